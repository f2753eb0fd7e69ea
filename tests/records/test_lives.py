from math import inf

import pandas as pd
import pytest

from ppl_maint.core.errors import InputError
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import ReadOptions


@pytest.fixture
def read(text_file):
    return lambda text, **options: read_records(text_file(text), ReadOptions(**options))


def lives(table):
    return table.rows[["entry", "lower", "upper", "count"]].to_numpy().tolist()


def history(table):
    return list(table.rows[["unit", "time", "event"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,event\n10,1\n20,0", {}),
        ("Age,Failed?\n10,yes\n20,no", {}),
        ("time,censored\n10,0.0\n20,1.0", {}),
        ("time,Suspended\n10,FALSE\n20,TRUE", {}),
        ("time,censored\n10,F\n20,T", {}),
        ("time,censored\n10,F\n20,C", {}),
        ("time,censored\n10,0\n20,1", {"column": {"event": "censored"}}),
        ("time,cens\n10,1\n20,0", {"meaning": {"1": "failed"}}),
        ("time,cens\n10,0\n20,1", {"meaning": {"0": "failed"}}),
        ("time,Status (0=failed)\n10,0\n20,1", {}),
        ("time,status\n10,2\n20,1", {"meaning": {"2": "failed", "1": "survived"}}),
        ("time,event\n10,x\n20,", {"meaning": {"x": "failed", "blank": "survived"}}),
        ("Number in State,State F or S,State End Time\n1,F,10\n1,S,20\n0,F,30", {}),
        ("Serial,Hours,Status\nP1,10 h,Failed\nP2,20 h,Running", {}),
        ("Date,Hours,Status\n2024-01-01,10,Failed\n2024-02-01,20,Suspended", {}),
        ("Betriebsstunden;Zustand\n10,0;Ausfall\n20,0;in Betrieb", {}),
        ("hours,failures,suspensions\n10,1,0\n20,0,1", {}),
        ("lower,upper\n10,10\n20,inf", {}),
        ("start,stop,event\n0,10,1\n0,20,0", {}),
        ("hours\n10\n20+", {}),
        ("a,b\n10,1\n20,0", {"column": {"time": "a", "event": "b"}}),
    ],
)
def test_ways_to_write_a_failure_at_10_and_a_survivor_at_20(read, text, options):
    table = read(text, **options)
    assert not table.recurrent
    assert lives(table) == [[0, 10, 10, 1], [0, 20, inf, 1]]


def test_intervals_left_censoring_and_late_entry(read):
    table = read("entry,lower,upper,count\n,,5,2\n0,5,9,1\n3,9,,4\n3,,6,1")
    assert lives(table) == [[0, 0, 5, 2], [0, 5, 9, 1], [3, 9, inf, 4], [3, 3, 6, 1]]
    assert lives(read("time,event\n5,left")) == [[0, 0, 5, 1]]


def test_equal_rows_and_zero_times_are_kept_and_no_event_column_is_a_warning(read):
    table = read("cycles\n0\n7,5\n7,5\n")
    assert lives(table) == [[0, 0, 0, 1], [0, 7.5, 7.5, 1], [0, 7.5, 7.5, 1]]
    assert "every row was taken as a failure" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Age (h)\n5", "hours"),
        ("lifeDays\n5", "days"),
        ("time,unit\n5,cycles\n6,cycles", "cycles"),
        ("time\n5", None),
    ],
)
def test_the_time_unit(read, text, unit):
    assert read(text).time_unit == unit


def test_timedeltas_are_hours():
    table = read_records(pd.DataFrame({"age": pd.to_timedelta([1.5], unit="D")}))
    assert (table.time_unit, lives(table)) == ("hours", [[0, 36, 36, 1]])


def test_groups(read):
    assert list(read("part,time\nFan,1\nfan ,2\nFan,3\nNA,4").rows["group"]) == ["Fan", "Fan", "Fan", "NA"]


def test_recurrent_failures_get_a_start_and_an_end(read):
    table = read("engine,days,event\nB,9,end\nA,7,repair\nB,4,repair\nB,4,repair\nB,1,start\nC,3,end")
    assert history(table) == [
        *[("A", 0, "start"), ("A", 7, "failure"), ("A", 7, "end")],
        *[("B", 1, "start"), ("B", 4, "failure"), ("B", 4, "failure"), ("B", 9, "end")],
        *[("C", 0, "start"), ("C", 3, "end")],
    ]
    assert "observed to its last failure: 'A'" in table.notes[0]


def test_cumulative_ages_of_one_unit(read):
    table = read("Cumulative hours\n5\n8")
    assert history(table) == [
        ("all", 0, "start"),
        ("all", 5, "failure"),
        ("all", 8, "failure"),
        ("all", 8, "end"),
    ]


def test_repeated_units_need_the_flag_unless_the_table_settles_it(read):
    text = "pump,hours,event\nA,5,F\nA,8,S\nB,3,F"
    with pytest.raises(InputError, match=r"row 3: 'A'.*unit=pump.*--column unit= "):
        read(text)
    assert read(text, column={"unit": "pump"}).recurrent
    assert not read(text, column={"unit": ""}).recurrent
    assert not read(text.replace("hours", "hours between failures")).recurrent
    assert not read(text.replace("A,8,S", "A,2,S")).recurrent


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time\n5\n-1", {}, "row 3: '-1' in 'time' is negative"),
        ("time,event\n5,1\n,1", {}, "row 3: the empty cell in 'time' needs an age"),
        ("time,event\n5,1\n6,", {}, "row 3: the empty cell in 'event'"),
        ("time,event\n5,1\n6,2", {}, "row 3: '2' in 'event' is not a known event"),
        ("time,censor\n5,1\n6,0", {}, "--meaning 1=failed or --meaning 1=survived"),
        ("time,entry\n5,6", {}, "row 2: '6' in 'entry' is later"),
        ("lower,upper\n5,4", {}, "row 2: '4' in 'upper' is below"),
        ("time,count\n5,1.5", {}, "row 2: '1.5' in 'count' is not a count"),
        ("lower_days,upper_hours\n1,48", {}, "in days and in hours"),
        ("unit,time,event\nA,5,end\nA,6,repair", {}, "row 2: '5' in 'time' ends a unit before it fails"),
        ("time\n5", {"to": "2024"}, "Leave out --from and --to"),
    ],
)
def test_bad_lives_are_named(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
