from datetime import datetime, time, timedelta

import pandas as pd
import pytest

from ppl_maint.analysis.events import events
from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.table import read_table
from ppl_maint.records.tables.times import read_times


def times(*cells, header="When", **options):
    frame = pd.DataFrame({header: pd.Series(cells, dtype=object)})
    table = read_table(frame, Vocabulary({"when": []}), ReadOptions(**options))
    return [str(moment) for moment in read_times(table, header)]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-15 14:30",
        "2024/3/15 14:30:00.000",
        "15/03/2024 14:30",
        "15.03.24 14:30 Uhr",
        "15.03.2024 14.30",
        "3/15/2024 2:30 PM",
        "15-Mar-24 14:30",
        "15MAR2024 14:30",
        "Friday, March 15th, 2024 at 2:30 p.m.",
        "15 mars 2024 14h30",
        "15. März 2024, 14:30",
        "20240315T143000Z",
        "202403151430",
        "2024-03-15T15:30:00+01:00",
        "Fri, 15 Mar 2024 09:00:00 -0530",
        "15.03.2024 15:30 (CET/CEST)",
        "2024-03-15 07:30 PDT",
        45366.604166667,
        1710513000,
        1710513000000,
        datetime(2024, 3, 15, 14, 30),
        pd.Timestamp("2024-03-15 23:30", tz="Asia/Tokyo"),
    ],
)
def test_usual_spellings_of_one_moment(cell):
    assert times(cell) == ["2024-03-15 14:30:00"]


def test_midnight_and_noon():
    assert times("2024-02-28 24:00", "2/13/2024 12:00 AM", "2/13/2024 12 PM") == [
        "2024-02-29 00:00:00",
        "2024-02-13 00:00:00",
        "2024-02-13 12:00:00",
    ]


@pytest.mark.parametrize(
    "cell", ["2023-02-29", "March 2024", "2024-03-15 25:00", "2024-03-15 10:00 XYZ", "12"]
)
def test_an_unreadable_time_is_never_blank(cell):
    with pytest.raises(InputError, match=f"row 2: '{cell}' in 'When' is not a date"):
        times("2024-01-01", cell)


def test_day_and_month_are_settled_by_a_value_or_the_flag_and_never_guessed():
    assert times("01/02/2024", "13/02/2024")[0] == "2024-02-01 00:00:00"
    assert times("01/02/2024", "02/13/2024")[0] == "2024-01-02 00:00:00"
    assert times("01/02/2024", dates="month-first") == ["2024-01-02 00:00:00"]
    with pytest.raises(InputError, match=r"row 2: '01/02/2024'.*--dates"):
        times("01/01/2024", "01/02/2024")
    with pytest.raises(InputError, match=r"row 3: '02/15/2024'.*day-first"):
        times("13/02/2024", "14/02/2024", "02/15/2024")


def test_a_row_that_is_not_selected_still_settles_the_order(text_file):
    path = text_file("Unit,Start,End\nA,01/02/2024,03/02/2024\nB,20/02/2024,21/02/2024\n")
    assert events(path, where={"Unit": "A"}).forced_hours == 48


@pytest.mark.parametrize(
    ("header", "hour"), [("When (UTC)", 12), ("When (CET/CEST)", 10), ("When (UTC+3)", 9), ("When", 16)]
)
def test_a_zone_in_the_header_comes_before_the_flag(header, hour):
    assert times("2024-07-01 12:00", header=header, timezone="America/New_York") == [
        f"2024-07-01 {hour:02}:00:00"
    ]


def test_times_with_and_without_a_zone_need_the_flag():
    cells = ("2024-07-01T12:00+02:00", "2024-07-01 12:00")
    with pytest.raises(InputError, match=r"row 2.*--timezone"):
        times(*cells)
    assert times(*cells, timezone="Europe/Paris") == ["2024-07-01 10:00:00"] * 2


@pytest.mark.parametrize(
    ("start", "end", "hours", "remark"),
    [
        ("2024-03-31 00:00", "2024-03-31 06:00", 5, "Europe/Paris"),
        ("2024-10-27 00:00", "2024-10-27 06:00", 7, "Europe/Paris"),
        ("2024-03-31 02:30", "2024-03-31 06:00", 2.5, "skipped"),
        ("2024-10-27 02:45", "2024-10-27 02:15", 0.5, "twice"),
    ],
)
def test_hours_across_a_clock_change(start, end, hours, remark):
    log = events(pd.DataFrame({"start": [start], "end": [end]}), timezone="Europe/Paris")
    assert log.forced_hours == hours
    assert remark in " ".join(log.notes + log.warnings)


def test_the_window_is_given_on_the_local_clock():
    frame = pd.DataFrame({"start": ["2024-06-30 20:00"], "end": ["2024-07-01 03:00"]})
    assert events(frame, timezone="Europe/Paris", from_="2024-07").forced_hours == 3
    with pytest.raises(InputError, match="--timezone"):
        events(frame, from_="2024-07-01T00:00Z")


@pytest.mark.parametrize(
    "text",
    [
        "Start date,Start time,End date,End time\n2024-01-15,22:30,2024-01-16,04:00",
        "Start date,Time,End date,Time\n15/01/2024,2230,16/01/2024,400",
        "Date,From,To\n2024-01-15,22:30,04:00",
        "Start,,End,\nDate,Time,Date,Time\n2024-01-15,10:30 PM,2024-01-16,4:00 AM",
        "Start,Duration (min)\n2024-01-15 22:30,330",
        "Start;Dauer [h]\n2024-01-15 22:30;5,5",
        "Date,Time,Downtime\n2024-01-15,22:30,5:30",
        "Start,Duration (days)\n2024-01-15 22:30,5.5 h",
        "Period\n2024-01-15 22:30/2024-01-16 04:00",
    ],
)
def test_ways_to_give_a_start_and_an_end(text_file, text):
    assert events(text_file(text)).window == (
        pd.Timestamp("2024-01-15 22:30"),
        pd.Timestamp("2024-01-16 04:00"),
    )


def test_whole_hours_beside_a_date_are_not_minutes(text_file):
    assert (
        events(text_file("Start date,Start hour,End date,End hour\n2024-01-15,8,2024-01-15,24")).forced_hours
        == 16
    )


def test_date_time_and_duration_cells_of_a_workbook(workbook):
    rows = [
        ["Start date", "Start time", "Duration"],
        [datetime(2024, 1, 15), time(22, 30), timedelta(hours=30)],
    ]
    log = events(workbook(Log=rows))
    assert log.window == (pd.Timestamp("2024-01-15 22:30"), pd.Timestamp("2024-01-17 04:30"))


def test_dates_that_a_spreadsheet_may_have_swapped_are_a_warning(workbook):
    rows = [["Start", "End"], [datetime(2024, 1, 2), datetime(2024, 3, 2)], ["20/03/2024", "21/03/2024"]]
    assert any("swapped" in warning for warning in events(workbook(Log=rows)).warnings)
