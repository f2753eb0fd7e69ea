"""Parts that a log names only in its free text. All the orders here are made up."""

import numpy as np
import pandas as pd
import pytest
import yaml

from ppl_maint import InputError, events, study
from ppl_maint.records.free_text.matching import Matcher

PARTS = {
    "Cylinder": ["bucket cylinder"],
    "Bucket": ["tooth", "shroud"],
    "Hydraulics": ["hydraulic pump", "hose", "fitting"],
    "Pump": [],
    "Bearing": ["pin"],
    "Gearbox": ["oil cooler"],
    "Compressor": ["battery", "filter"],
    "Computer": ["hand rail", "filler"],
    "Valve": ["Kühler", "轴承"],
    "ignore": ["pump house", "cyl"],
}
TABLE = pd.DataFrame(
    {"part": ["Cylinder", "Bucket", "Engine"], "words": ["bucket cylinder; ram", "tooth", ""]}
)
TEXTS = ["L/H BUCKET CYL LEAKING", "2 teeth", "ENG won't start", "bukcet hit engine", "Wiper broken", ""]
FOUND = ["Cylinder", "Bucket", "Engine", "Bucket", "", ""]


def orders(texts=TEXTS, **more):
    days = pd.date_range("2024-01-15", periods=len(texts), freq="9D").strftime("%Y-%m-%d")
    return pd.DataFrame({"Asset": "A", "Date": days, "Order type": "corrective", **more, "Job": texts})


def components(log):
    return log.entries.sort_values("row")["component"].tolist()


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("spindle worn", ""),
        ("PUMP2 noisy", "Pump"),
        ("two hoses", "Hydraulics"),
        ("flat batteries", "Compressor"),
        ("lost teeth", "Bucket"),
        ("HYD. PUMP", "Hydraulics"),
        ("oil, cooler", ""),
        ("bucket cylinders", "Cylinder"),
        ("bucket cyl", "Bucket"),
        ("gear box", "Gearbox"),
        ("handrails", "Computer"),
        ("brgs hot", "Bearing"),
        ("vlv", "Valve"),
        ("SHD24 down", ""),
        ("fit mirror", ""),
        ("comp down", ""),
        ("compr down", "Compressor"),
        ("vavle", "Valve"),
        ("valce", ""),
        ("beering", "Bearing"),
        ("bearng", "Bearing"),
        ("bearring", "Bearing"),
        ("baerng", ""),
        ("wearing", ""),
        ("oil cooled", ""),
        ("filler", "Computer"),
        ("filder", ""),
        ("pump house door", ""),
        ("pump in pump house", "Pump"),
        ("KUHLER undicht", "Valve"),
        ("更换轴承一个", "Valve"),
        ("valve on pump", "Pump"),
    ],
)
def test_a_text_names_its_part(text, part):
    assert Matcher(PARTS, [text]).assign(text).part == part


def test_a_word_that_is_common_in_the_log_is_no_slip():
    headers, heaters = ([f"{word} {n}" for n in range(40)] for word in ("header", "heater"))
    assert Matcher({"Heater": []}, headers[:3] + heaters).assign("header").part == "Heater"
    assert Matcher({"Heater": []}, headers[:10] + heaters).assign("header").part == ""


def test_guesses_can_be_left_out():
    matcher = Matcher(PARTS, [], guess=False)
    assert [matcher.assign(text).part for text in ("vlv", "vavle", "valves")] == ["", "", "Valve"]


def test_the_notes_account_for_every_order():
    log = events(orders(), parts=TABLE)
    assert (components(log), log.failures) == (FOUND, 6)
    assert log.columns == events(orders()).columns | {"text": "Job"}
    notes = " ".join(log.notes)
    for words in (
        "4 of 6 rows (67%)",
        "2 rows with no part",
        "'broken' (1), 'wiper' (1)",
        "'Bucket' over 'Engine' (1)",
        "'cyl' as 'cylinder' (1)",
        "matched nothing: 'ram'.",
    ):
        assert words in notes


def test_only_the_blanks_of_a_column_of_components_are_filled():
    given = orders(Component=["Boom", "", "", "ENGINE", "", "Boom"])
    log = events(given, parts=TABLE)
    assert components(log) == ["Boom", "Bucket", "ENGINE", "ENGINE", "", "Boom"]
    assert log.columns["component"] == "Component"
    assert any("only its blanks" in note for note in log.notes)
    assert components(events(given, parts=TABLE, column={"component": ""})) == FOUND


def test_the_description_of_an_asset_is_not_taken_for_the_text():
    given = orders(**{"Equipment description": [f"Engine {n}" for n in range(6)]})
    log = events(given, parts=TABLE)
    assert components(log) == FOUND
    assert any("not in 'Equipment description'" in note for note in log.notes)
    assert set(components(events(given, parts=TABLE, column={"Text": "equipment description"}))) == {"Engine"}


@pytest.mark.parametrize("header", ["Equipment", "System", "Tag"])
def test_the_units_are_those_of_the_log_without_parts(header):
    given = orders().rename(columns={"Asset": header}).assign(**{header: ["North", "South"] * 3})
    log = events(given, parts=TABLE)
    assert (log.units, components(log)) == (("North", "South"), FOUND)


@pytest.mark.parametrize("column", [None, {"component": ""}])
@pytest.mark.parametrize("more", [{}, {"Component": ["Boom", "", "", "", "", ""]}])
def test_the_mapping_holds_the_table_of_parts(tmp_path, column, more):
    first = events(orders(**more), parts=TABLE, column=column, out=tmp_path / "out")
    mapping = tmp_path / "out" / "mapping.yaml"
    assert yaml.safe_load(mapping.read_text("utf-8"))["parts"]["Cylinder"] == "bucket cylinder; ram"
    assert components(events(orders(**more), mapping=mapping)) == components(first)
    other = events(orders(**more), mapping=mapping, parts=pd.DataFrame({"part": ["Wiper"]}))
    assert components(other)[1:] == ["", "", "", "Wiper", ""]


@pytest.mark.parametrize(
    "text",
    [
        "Component,Keyword\nCylinder,bucket cylinder\nBucket,tooth\ncylinder,ram\nEngine\n",
        'Words;Group\n"ram\nbucket cylinder";Cylinder\ntooth, lip;Bucket\neng;Engine\n',
        "Part,Word 1,Word 2,Owner\nCylinder,ram,bucket cylinder,x\nBucket,tooth,,wiper\nEngine,,,\n",
    ],
)
def test_a_table_of_parts_may_have_several_layouts(tmp_path, text):
    (tmp_path / "parts.csv").write_text(text, "utf-8")
    assert components(events(orders(), parts=tmp_path / "parts.csv")) == FOUND


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"column": {"text": "Job"}}, "Give --parts FILE"),
        ({"parts": TABLE, "column": {"text": ""}}, "needs a column of text"),
        ({"parts": TABLE, "column": {"text": "Nothing"}}, "no column 'Nothing'"),
        ({"parts": "absent.csv"}, "--parts: "),
        ({"parts": {"Bucket": ["tooth"]}}, "--parts: "),
        ({"parts": pd.DataFrame({"part": ["Rotor"]})}, "Give --column text=HEADER"),
        ({"parts": pd.DataFrame({"Bucket": ["Engine"], "tooth": ["eng"]})}, "no column of parts"),
        ({"parts": pd.DataFrame({"part": ["A", "B"], "words": ["ram", "Ram"]})}, "both 'A' and 'B'"),
        ({"parts": pd.DataFrame({"part": ["A", ""], "words": ["ram", "lip"]})}, "names no part"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(options, words):
    with pytest.raises(InputError, match=words):
        events(orders(), **options)


def test_a_life_table_takes_no_parts():
    with pytest.raises(InputError, match="--parts goes with a log"):
        study(pd.DataFrame({"time": [5, 8, 9], "event": [1, 0, 1]}), parts=TABLE)


def test_a_study_has_a_group_for_each_part_and_one_for_the_rest():
    texts = list(np.random.default_rng(0).choice(["lost tooth", "eng stalls", "wiper"], 60))
    costs = {"failure_cost": 500, "planned_cost": 100}
    result = study(orders(texts), parts=TABLE, **costs, method="laplace", progress=False)
    assert set(result.summary()["group"]) == {"Bucket", "Engine", "(no component)"}
    assert any("gave a part to" in note for note in result.fit.notes)
