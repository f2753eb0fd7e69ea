"""Each step that works on whole columns, beside its slow twin that takes a cell at a time."""

import random
from datetime import timedelta
from itertools import product

import numpy as np
import pandas as pd
import pytest

from ppl_maint import events
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import MISSING, as_text
from ppl_maint.records.tables import delimited, numbers
from ppl_maint.records.tables.dates import parse_stamp
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.pieces import read_pieces
from ppl_maint.records.tables.stamps import parse_stamps
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import all_differ, tidy

CELLS = [
    "",
    "a",
    " a ",
    "é\u00a0",
    "\ufeffa",
    '"a{0}b"',
    '"a""b"',
    '"a\nb"',
    '"a\r\n"',
    '2" pipe',
    '""',
    "\t",
]
FAULTY = [' "a{0}b"', '"a" ', '"a"b', '"open']


def outcome(read):
    try:
        return read()
    except InputError as error:
        return str(error)


def text_file(seed: int) -> bytes:
    """A header after some title lines, and rows that are now and then short, long, empty or badly quoted."""
    rng = random.Random(seed)
    separator, end = rng.choice(",;|"), rng.choice(["\n", "\r\n", "\r"])
    usual, cells = rng.choice([1, 2, 3, 3, 3, 4]), rng.sample(CELLS, 4)
    widths = rng.choices([usual, 0, 1, 2, 3, 4, 5], [60, 1, 1, 1, 1, 1, 1], k=rng.choice([59, 60, 150]))
    lines = [separator.join(rng.choices(cells, k=width)) for width in widths]
    if seed % 4 == 0:
        lines[-rng.randint(1, 20)] = rng.choice(FAULTY) + separator * (usual - 1)
    top = ["Größe"] * rng.randint(0, 2) + ["unit{0}start{0}end"]
    return (end.join(top + lines).format(separator) + end * rng.randint(0, 2)).encode()


def test_arrow_splits_a_text_as_the_csv_module_does(monkeypatch):
    score, in_bulk = Vocabulary({"unit": [], "start": [], "end": []}).score, delimited._split_in_bulk
    tried = []

    def read(data, split):
        monkeypatch.setattr(delimited, "_split_in_bulk", split)
        (piece,) = read_pieces("log.csv", data, ReadOptions(), score)
        return piece.cells.to_dict("split"), piece.present.tolist(), list(piece.overlong)

    for data in map(text_file, range(80)):
        quick = outcome(
            lambda data=data: read(data, lambda *given: tried.append(in_bulk(*given)) or tried[-1])
        )
        assert quick == outcome(lambda data=data: read(data, lambda *_: None))
    assert sum(each is not None for each in tried) > 40


DAYS = [
    "2024-03-31",
    "2024-02-30",
    "31/03/2024",
    "3/4/24",
    "12.13.2024",
    "5 Mär 2024",
    "Tue 5 Mar 2024",
    "20240331",
]
CLOCKS = [
    "",
    " 08:30",
    "T08:30:15",
    " 8:30 PM",
    " 24:00",
    " 25:00",
    "T08",
    "T08+01",
    " 08:30:15.1234567",
    " 08.30",
]
ZONES = ["", "Z", "+01:00", "-0930", " CEST", " CET", " XYZ"]
OTHERS = ["", "ongoing", "08:30", "45366.5", "1711873800", "0000-01-01", "é:é", "a é:10"]


@pytest.mark.parametrize("together", [True, False])
def test_a_column_of_times_is_read_as_its_cells_are(together):
    texts = ["".join(parts) for parts in product(DAYS if together else DAYS[:2], CLOCKS, ZONES)] + OTHERS
    for column in [texts] if together else [[text] for text in texts]:
        stamps = parse_stamps(pd.Series(column))
        for row, text in enumerate(column):
            first, second, offset, zone = parse_stamp(text) or [None] * 4
            expected = [moment and moment - (offset or timedelta()) for moment in (first, second)]
            assert [stamps.day_first[row].item(), stamps.month_first[row].item()] == expected, text
            zones = [name for name, marks in stamps.zones.items() if marks[row]]
            assert zones == (["UTC"] if offset is not None else [zone] * bool(zone)), text


@pytest.mark.parametrize(
    "odd", ["a", " a", "a ", "a  b", "ab  c", "a\tb", "e\u0301\u200b", "N/A", "\u2014", "\ud800", 3.0]
)
def test_a_column_of_text_is_tidied_as_its_cells_are(odd):
    cells = pd.Series(["Pump 1", "", odd, "null", "Seal"], dtype=object)
    texts = list(map(as_text, cells))
    assert tidy(cells, literal=True).tolist() == texts
    assert tidy(cells).tolist() == ["" if text.casefold() in MISSING else text for text in texts]


def test_patterns_still_know_letters_beyond_ascii():
    assert tidy(pd.Series(["Mär"])).str.fullmatch(r"\w{3}").all()


@pytest.mark.parametrize("late", ["1.5", "1,5", "1,234", "1.234,5", "-3", "007", "3 h", "NA", "x"])
@pytest.mark.parametrize("early", ["12", "12.25", "12,25", "1.234"])
def test_a_long_column_of_numbers_is_read_as_its_cells_are(early, late, monkeypatch):
    def read():
        table = Table("t", ReadOptions(), pd.DataFrame({"n": [early, "7"] * 1001 + [late]}), ",")
        return numbers.read_numbers(table, "n", units={"h": 2.0}).fillna(-1).tolist(), table.notes

    quick = outcome(read)
    monkeypatch.setattr(numbers, "_plain_numbers", lambda cells, mark: np.full(len(cells), np.nan))
    monkeypatch.setattr(numbers, "_TOP", 10**6)
    slow = outcome(read)
    # Where the two marks are mixed, either kind of cell may be the one that is refused.
    assert quick == slow or all("is not a number" in each for each in (quick, slow))


def test_a_log_gives_its_text_as_python_strings():
    log = events(pd.DataFrame({"unit": ["A"], "start": ["2024-01-01 08:00"], "end": ["2024-01-01 09:00"]}))
    for frame in (log.entries, log.episodes):
        assert frame.dtypes[["unit", "component", "kind"]].eq(object).all()


@pytest.mark.parametrize("form", ["SN{:07}", "{}", "a long serial number {:05}", "ü{}"])
def test_one_repeat_among_many_names_is_found(form):
    names = [form.format(number) for number in range(3000)]
    assert all_differ(pd.Series(names))
    assert not all_differ(pd.Series([*names, names[1500]]))
