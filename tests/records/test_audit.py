"""The audit of unused columns, on invented records whose headers are in no known language."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from ppl_maint import InputError
from ppl_maint.analysis.events import events
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import ReadOptions

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases" / "records"
ablation = SimpleNamespace(**runpy.run_path(str(ROOT / "experiments" / "reading_ablation.py")))

STARTS = pd.date_range("2024-01-13 08:00", periods=8, freq="107h")
UNUSUAL = {"Machine": list("ABABABAB"), "Stoppage began": STARTS, "Downtime (h)": 2}


@pytest.mark.parametrize(
    "name",
    ["alarms.csv", "compact-dates.csv", "date-and-clock.csv", "maximo.csv", "three-files-failures.csv"],
)
def test_no_variant_of_a_case_is_misread_in_silence_and_every_remedy_works(name):
    results = [
        (variant.change, variant.detail, *ablation.judge(variant, reference))
        for _, variant, reference in ablation.trials([CASES / name])
    ]
    assert len(results) >= 6
    assert [each for each in results if each[2] == ablation.SILENT or not each[3]] == []


@pytest.mark.parametrize(
    ("role", "cells", "failures"),
    [("type", ["U1", "U1", "PO", "U2"] * 2, 6), ("status", ["closed", "cancelled"] * 2 + ["open"] * 4, 6)],
)
def test_plain_cells_correct_the_reading_unless_the_user_declines(role, cells, failures):
    frame = pd.DataFrame(UNUSUAL | {"Zuvo": sorted(cells)})
    assert (events(frame).columns[role], events(frame).failures) == ("Zuvo", failures)
    assert events(frame, column={role: ""}).failures == 8


def test_one_question_covers_every_likely_column_and_its_flags_keep_the_reading():
    frame = pd.DataFrame(
        {"Zuvo": STARTS, "Kagi": [7, 9] * 4, "Bexu (min)": [30, 45, 30, 90, 15, 60, 120, 90]}
    )
    with pytest.raises(InputError, match=r'"unit=Kagi".* Also, .*"duration=Bexu \(min\)"') as asked:
        events(frame)
    kept = dict.fromkeys(re.findall(r"if not, give --column (\w+)=", str(asked.value)), "")
    assert (len(events(frame, column=kept).units), events(frame, column=kept).forced_hours) == (1, 0)
    log = events(frame, column={"unit": "Kagi", "duration": "Bexu (min)"})
    assert (log.units, log.forced_hours) == (("7", "9"), 8)


def test_a_log_with_the_usual_headers_is_warned_of_and_never_refused():
    rows = {"Site": "North", "Downtime (h)": 2, "Kagi": ["x", "y"] * 4}
    with pytest.raises(InputError, match=r'"unit=Site\+Kagi"'):
        events(pd.DataFrame(rows | {"Stoppage began": STARTS}))
    for start, named in (("Start", {}), ("Date", {}), ("Datum", {}), ("Zuvo", {"start": "Zuvo"})):
        log = events(pd.DataFrame(rows | {start: STARTS}), column=named)
        assert len(log.units) == 1
        assert any('"unit=Site+Kagi"' in warning for warning in log.warnings)


def test_columns_that_are_explained_or_describe_a_unit_are_not_named():
    more = {"Shift": list("DDNNDDNN"), "Cost": range(5, 85, 10), "Zuvo": ["old", "new"] * 4}
    assert events(pd.DataFrame(UNUSUAL | more)).warnings == events(pd.DataFrame(UNUSUAL)).warnings


def test_stops_that_last_for_years_are_asked_about_as_lives():
    frame = pd.read_csv(CASES.parent / "life" / "asset-register.csv").rename(columns={"Start date": "Zuvo"})
    with pytest.raises(InputError, match='"installed=Zuvo" --column "removed=End date"'):
        read_records(frame)
    assert read_records(frame, ReadOptions(column={"installed": "Zuvo", "removed": "End date"})).failures == 3


def test_histories_of_machines_under_an_unknown_header_are_asked_about():
    frame = pd.DataFrame(
        {"Zuvo": list("ABCDE") * 2, "Hours": range(10, 110, 10), "Failed": [1] * 5 + [0] * 5}
    )
    with pytest.raises(InputError, match='"unit=Zuvo"'):
        read_records(frame)
    assert read_records(frame, ReadOptions(column={"unit": "Zuvo"})).recurrent
    assert not read_records(frame, ReadOptions(column={"unit": ""})).recurrent


def test_a_zero_duration_is_a_short_stop_except_in_a_daily_sheet():
    rows = {"Machine": "A", "Downtime (h)": [2, 0, 3, 0, 1, 0, 1, 1]}
    assert events(pd.DataFrame(rows | {"Start": STARTS.normalize()})).failures == 8
    assert events(pd.DataFrame(rows | {"Date": STARTS.normalize()})).failures == 5


def test_an_empty_failure_mode_is_a_survivor_if_nothing_else_says():
    frame = pd.DataFrame({"Hours": [10, 20, 30, 40], "Failure mode": ["Seal", "", "Bearing", ""]})
    assert list(read_records(frame).rows["mode"]) == ["Seal", "", "Bearing", ""]
    assert read_records(frame, ReadOptions(meaning={"blank": "failed"})).failures == 4


def test_work_orders_with_the_day_numbers_of_a_spreadsheet():
    frame = pd.read_csv(CASES / "maximo.csv")
    for header in frame.loc[:, "reportdate":"actfinish"]:
        days = pd.to_datetime(frame[header]).dt.tz_localize(None) - pd.Timestamp("1899-12-30")
        frame[header] = days / pd.Timedelta(days=1)
    assert (events(frame).failures, events(frame).forced_hours) == (4, 16)


def test_of_planned_and_forced_mw_the_forced_are_the_failures():
    power = {"Capacity": 100, "Planned outage MW": [100, 0] * 4, "Forced outage MW": [0, 100] * 4}
    summary = events(pd.DataFrame(UNUSUAL | power)).summary()
    assert (summary["failures"].sum(), summary["planned_outages"].sum()) == (4, 4)
    assert events(pd.DataFrame(UNUSUAL | power), column={"lost": "Forced outage MW"}).failures == 4


def test_stops_that_mostly_overlap_are_asked_about_though_no_name_repeats():
    starts = pd.date_range("2024-01-13 08:00", periods=8, freq="10min")
    frame = pd.DataFrame({"Stoppage began": starts, "Downtime (h)": 3, "Postcode": list("ABCDEFGH")})
    with pytest.raises(InputError, match=r'since most stops overlap.*"unit=Postcode"'):
        events(frame)
    assert events(frame, column={"unit": "Postcode"}).failures == 8


def test_a_grade_of_normal_is_no_state_of_running():
    assert events(pd.DataFrame(UNUSUAL | {"Impact class": ["Normal", "High"] * 4})).failures == 8


def test_one_column_of_numbers_is_a_list_of_ages():
    assert list(read_records(pd.DataFrame({"Zuvo": [43.5, 60, 71]})).rows["lower"]) == [43.5, 60, 71]


def test_a_row_that_is_labelled_as_units_is_set_aside(text_file):
    rows = "Item,Start,Duration (min)\nUnits,Year and day,whole minutes\nA,2024-01-13 08:00,90\n"
    log = events(text_file(rows))
    assert (log.forced_hours, list(log.ledger["reason"])) == (1.5, ["units of measure", ""])


def test_a_log_of_one_unit_whose_times_are_named_is_not_refused_for_its_other_labels():
    start = pd.date_range("2020-01-01", periods=12, freq="20D")
    labels = {"Who": ["ann", "bob"] * 6, "Shift": [1, 2, 3] * 4}
    frame = pd.DataFrame({"Zzz": start, "Yyy": start + pd.Timedelta("5h"), **labels})
    log = events(frame, column={"start": "Zzz", "end": "Yyy"})
    assert (len(log.units), log.failures) == (1, 12)
    assert any("'Who'" in warning for warning in log.warnings)
