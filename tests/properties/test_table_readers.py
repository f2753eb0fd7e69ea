"""Whatever a table holds, its reader gives a result or an InputError. The format does not change a result."""

import csv
import gzip
import io
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta, timezone

import openpyxl
import pandas as pd
import pytest
from generated import CELLS, damaged, edited_rows, edited_text, examples
from hypothesis import given
from hypothesis import strategies as st

import ppl_maint
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.experts.reading import read_answers
from ppl_maint.plant.history import read_history
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.costs import read_costs
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.dates import parse_stamp
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.stamps import parse_stamps
from ppl_maint.risk.fmea.readings import read_readings
from ppl_maint.risk.fmea.sheet import read_fmea

THERMAL = PlantSpec.load("thermal")


def sample(name, count, step=1):
    """The header and some rows of a bundled table."""
    header, *rows = (row for row in csv.reader(io.StringIO(bundled(name).read_text("utf-8"))) if len(row) > 1)
    return [header, *rows[::step][:count]]


def table(text):
    return [line.strip().split(",") for line in text.strip().splitlines()]


DERATINGS = table("""
    unit,type,start,end,capacity,available,id,revision,status
    A,forced,2023-01-14 06:00,2023-01-15 18:30,400,0,a,1,active
    A,forced,2023-01-14 06:00,2023-01-16 18:30,400,0,a,2,active
    A,forced,2023-02-20 00:00,2023-02-23 12:00,400,250,b,1,active
    B,planned,2023-03-01 08:00,,420,0,c,1,active
    B,forced,2023-02-25 13:15,2023-02-26 01:45,420,210.5,d,1,cancelled
""")
DURATIONS = table("""
    unit,start date,start time,duration (h),type,lost (MW)
    A,14/01/2023,06:00,36:30,U1,400
    A,20/02/2023,0830,12.5,D1,150
    B,01/03/2023,24:00,90 min,PO,420
""")
LIVES = table("""
    group,time (h),event,count,entry
    pump,1250.5,failed,1,0
    pump,12000,suspended,5,100
    fan,860,failed,2,0
""")
INSPECTIONS = table("""
    lower,upper,count
    0,6,5
    6,20,16
    20,,73
""")
RECURRENCES = table("""
    unit,time,event
    a,100,1
    a,250,1
    a,400,0
    b,300,0
""")


def indices(path):
    return ppl_maint.indices(path, curves=False, progress=False).to_dict()


READERS = {
    "log": (lambda path: read_records(path).summary(), sample("simulated-outages.csv", 6)),
    "deratings": (indices, DERATINGS),
    "durations": (lambda path: ppl_maint.events(path).to_dict(), DURATIONS),
    "lives": (read_records, LIVES),
    "inspections": (read_records, INSPECTIONS),
    "recurrences": (lambda path: read_records(path, ReadOptions({"unit": "unit"})), RECURRENCES),
    "costs": (read_costs, sample("simulated-costs.csv", 3)),
    "hours": (indices, sample("pariaman-hours.csv", 3)),
    "history": (lambda path: read_history(path, THERMAL), sample("thermal-history.csv", 5)),
    "answers": (read_answers, sample("experts.csv", 5)),
    "fmea": (read_fmea, sample("steam-unit-fmea.csv", 4, 7)),
    "readings": (read_readings, sample("steam-unit-readings.csv", 5)),
}


def as_csv(rows, separator=",", encoding="utf-8", ending="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


def as_parquet(rows):
    return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table"

    def holding(data):
        path.write_bytes(data)
        return path

    return holding


@pytest.mark.parametrize("kind", READERS)
def test_the_samples_are_read_as_they_stand(file, kind):
    read, rows = READERS[kind]
    assert read(file(as_csv(rows))) is not None


@pytest.mark.parametrize("kind", READERS)
@examples(20)
@given(st.data())
def test_a_table_with_slips_is_read_or_refused(file, kind, data):
    read, rows = READERS[kind]
    with suppress(InputError):
        read(file(as_csv(data.draw(edited_rows(rows)), data.draw(st.sampled_from(",;")))))


TYPED = st.one_of(
    CELLS,
    st.sampled_from([None, pd.NA, pd.NaT, 10**400, b"\xff", (1, 2), [1], {"a": 1}, 1j, pd.Period("2024")]),
    st.floats(),
    st.integers(),
    st.booleans(),
    st.decimals(),
    st.dates(),
    st.times(),
    st.timedeltas(),
    st.datetimes(timezones=st.none() | st.just(timezone(timedelta(hours=-9)))),
)


@pytest.mark.parametrize("kind", READERS)
@examples(8)
@given(st.data())
def test_a_frame_with_cells_of_any_type_is_read_or_refused(kind, data):
    read, rows = READERS[kind]
    frame = pd.read_csv(io.BytesIO(as_csv(rows)))
    column, cell = data.draw(st.sampled_from(rows[0])), data.draw(TYPED)
    cells = frame[column].tolist()
    for place in data.draw(st.just(range(len(cells))) | st.sets(st.integers(0, len(cells) - 1), min_size=1)):
        cells[place] = cell
    frame[column] = pd.Series(cells, dtype=object)
    if data.draw(st.booleans()):
        with suppress(OverflowError, ValueError):
            frame = frame.infer_objects()
    with suppress(InputError):
        read(frame)


FORMATS = {
    "csv": as_csv(DERATINGS),
    "utf-16": as_csv(DERATINGS, "\t", "utf-16"),
    "gzip": gzip.compress(as_csv(DERATINGS), mtime=0),
    "xlsx": as_workbook(DERATINGS),
    "parquet": as_parquet(DERATINGS),
}


@pytest.mark.parametrize("form", FORMATS)
@examples(20)
@given(st.data())
def test_a_damaged_file_is_read_or_refused(file, form, data):
    with suppress(InputError):
        read_records(file(data.draw(damaged(FORMATS[form]))))


@examples(20)
@given(st.data())
def test_a_workbook_with_wrong_xml_is_read_or_refused(file, data):
    wrong, changed = data.draw(st.sampled_from(["sheet1", "sheet1", "workbook", "styles"])), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(FORMATS["xlsx"])) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, data.draw(edited_text(text)) if name.endswith(f"/{wrong}.xml") else text)
    with suppress(InputError):
        read_records(file(changed.getvalue()))


@examples(50)
@given(st.binary(max_size=60) | st.text('ab1,;\t"\n\r é', max_size=60).map(str.encode))
def test_any_bytes_are_read_or_refused(file, data):
    with suppress(InputError):
        read_records(file(data))


NAMES = st.from_regex(r"Q[a-zéЖ泵,;\"'|]{0,6}", fullmatch=True)
WRITERS = st.sampled_from([as_workbook, as_parquet, lambda rows: gzip.compress(as_csv(rows))]) | st.builds(
    lambda *form: lambda rows: as_csv(rows, *form),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)


@examples(30)
@given(st.dictionaries(NAMES, st.integers(1, 10**9).map(lambda cents: cents / 100), min_size=1), WRITERS)
def test_names_and_numbers_come_back_from_every_format(file, costs, write):
    rows = read_costs(file(write([["group", "failure_cost"], *costs.items()]))).rows
    assert rows["failure_cost"].to_dict() == costs


ISO = st.builds(
    lambda moment, length, separator: moment.isoformat(separator, "seconds")[:length],
    st.datetimes(datetime(1900, 1, 1), datetime(2199, 12, 31)),
    st.sampled_from([16, 19]),
    st.sampled_from(" T"),
)


@examples(30)
@given(
    st.lists(st.tuples(ISO, st.sampled_from(["Z", "+01:00", "-09:30"])), min_size=1, max_size=5),
    st.booleans(),
)
def test_a_column_of_iso_times_is_read_as_its_cells_are(moments, zoned):
    texts = [text + zone * zoned for text, zone in moments] + ([] if zoned else [moments[0][0][:10]])
    stamps = parse_stamps(pd.Series([*texts, ""]))
    *typed, blank = stamps.day_first.tolist()
    assert blank is None
    assert list(stamps.zones) == ["UTC"] * zoned
    for found, stamp in zip(typed, map(parse_stamp, texts), strict=True):
        assert found == stamp.day_first - (stamp.offset or timedelta())
