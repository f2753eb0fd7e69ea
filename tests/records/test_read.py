import pytest

import ppl_maint
from ppl_maint import InputError
from ppl_maint.records.read import read_records
from ppl_maint.records.tables import pieces

QUICK = {"method": "laplace", "progress": False}


@pytest.mark.parametrize(
    ("command", "source", "options"),
    [
        ("indices", "simulated-outages", {"every": "year"}),
        ("indices", "pariaman-hours", {}),
        ("study", "simulated-outages", {"where": {"unit": "Unit 1"}, "by": "fleet", **QUICK}),
    ],
)
def test_a_table_is_parsed_once(command, source, options, monkeypatch):
    parsed, parse = [], pieces.read_delimited
    monkeypatch.setattr(pieces, "read_delimited", lambda *given: parsed.append(given[1]) or parse(*given))
    getattr(ppl_maint, command)(source, **options).to_dict()
    assert parsed == [f"{source}.csv"]


def test_a_table_of_no_kind_is_told_the_kinds_that_would_do(tmp_path):
    (path := tmp_path / "t.csv").write_text("Colour,Shape\nred,round\n")
    with pytest.raises(InputError, match=r"as an outage log or a life table\. .* --column time=HEADER\.$"):
        read_records(path)
    with pytest.raises(InputError, match=r"as an outage log or a table of period hours\. .* foh=HEADER\.$"):
        ppl_maint.indices(path)


def test_reading_options_for_records_that_are_already_read_are_never_dropped_in_silence():
    log = ppl_maint.events("simulated-links")
    for command in (ppl_maint.fit, ppl_maint.study, ppl_maint.indices, ppl_maint.interactions):
        with pytest.raises(InputError, match="already read"):
            command(log, from_="2020")
    plant = ppl_maint.Plant(components={"any": {"life": {"distribution": "exponential", "mean": 900}}})
    learned = ppl_maint.learn(plant, records=log, by="fleet", from_="2020", **QUICK)
    assert any("already read" in each for each in learned.warnings)
