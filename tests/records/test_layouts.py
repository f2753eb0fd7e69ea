"""Invented records in the layouts that plants keep: alarm logs, work orders, dates alone and samples."""

from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest

import ppl_maint
from ppl_maint import InputError
from ppl_maint.analysis.events import events
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import life_runs, repair_runs

CASES = Path(__file__).parents[1] / "cases" / "records"
DAYS = ["2024-01-13", "2024-02-14", "2024-03-15", "2024-04-16"]


def said(result):
    return " ".join(result.notes + result.warnings)


def at(clock):
    return [f"{day} {clock}" for day in DAYS]


@pytest.mark.parametrize(
    ("name", "units", "failures", "hours", "others"),
    [
        ("alarms.csv", 2, 10, 5, {}),
        ("compact-dates.csv", 1, 3, 304, {}),
        ("daily-power.txt", 3, 3, 240, {"forced derating": 2}),
        ("date-and-clock.csv", 1, 12, 15, {}),
        ("failure-dates.csv", 4, 12, 0, {}),
        ("forced-by-cause.csv", 1, 4, 747, {}),
        ("labelled-codes.csv", 1, 3, 72, {}),
        ("maximo.csv", 3, 4, 16, {"planned": 6}),
        ("mostly-blank-ends.csv", 4, 13, 16, {}),
        ("orders-by-day.csv", 2, 10, 0, {"planned": 2, "inactive": 2}),
        ("over-midnight.xlsx", 1, 11, 40 / 3, {}),
        ("partial-words.csv", 1, 1, 24, {"forced derating": 2}),
        ("revision-code.csv", 1, 1, 24, {"planned": 1}),
        ("sap-notifications.csv", 3, 9, 13.5, {}),
        ("three-files-failures.csv", 3, 12, 0, {}),
        ("three-mw-columns.xlsx", 2, 4, 20, {"forced derating": 8}),
        ("turbine-status.csv", 1, 3, 6, {"planned": 3, "reserve": 3}),
    ],
)
def test_each_layout_is_read_with_no_flags(name, units, failures, hours, others):
    log = events(CASES / name)
    assert (len(log.units), log.failures, log.forced_hours) == (units, failures, pytest.approx(hours))
    assert log.episodes["kind"].value_counts().to_dict() == {"forced": failures, **others}


def test_a_sites_own_order_types_are_asked_about_once():
    with pytest.raises(InputError, match='--meaning "PRM=KIND" --meaning "CRM=KIND"'):
        events(CASES / "sap-orders.xlsx")
    found = events(CASES / "sap-orders.xlsx", meaning={"CRM": "forced", "PRM": "planned"}).to_dict()
    assert [found[key] for key in ("units", "failures", "forced_hours")] == [2, 9, 168]
    assert (found["failures_of_unknown_length"], found["episodes"]["planned"]) == (2, 6)
    assert found["rows"]["set_aside"] == {"cancelled": 2, "never done": 1}


def test_orders_of_one_day_are_distinct_rows_and_one_failure_within_each_units_own_span():
    log = events(CASES / "orders-by-day.csv")
    assert log.entries["kind"].eq("forced").sum() == 18
    assert "18 corrective rows make 10 failures" in said(log)
    assert life_runs(log, "unit").exposure / 24 == pytest.approx([241, 240])


def test_causes_that_are_no_faults_get_a_warning_whose_flag_works():
    log = events(CASES / "forced-by-cause.csv")
    assert '--where "NATURE OF WORK=PLANT_TROUBLE"' in log.warnings[0]
    assert {"cause": "PLANT_TROUBLE", "failures": 1, "forced_hours": 24} in log.to_dict()["by_cause"]
    assert events(CASES / "forced-by-cause.csv", where={"NATURE OF WORK": "PLANT_TROUBLE"}).forced_hours == 24


def test_the_unknown_half_of_a_label_is_reported_and_a_negation_is_asked_about():
    assert "'Trip (test)' as forced" in events(CASES / "partial-words.csv").warnings[0]
    with pytest.raises(InputError, match="'No fault found'"):
        events(pd.DataFrame({"Start": DAYS, "Type": ["Trip", "Trip", "Trip", "No fault found"]}))


def test_facts_above_the_header_give_the_unit_the_zone_and_the_window():
    log = events(CASES / "turbine-status.csv")
    assert (log.units, log.utc) == (("Hilltop 3",), True)
    assert log.window == (pd.Timestamp("2020-04-01"), pd.Timestamp("2020-06-01"))


def test_a_named_column_wins():
    duration = {"duration": "Equipment Downtime (Minutes)"}
    assert events(CASES / "date-and-clock.csv", column=duration).forced_hours == pytest.approx(15)
    assert (
        events(CASES / "maximo.csv", column={"start": "schedstart", "end": "schedfinish"}).forced_hours == 40
    )
    assert (
        events(CASES / "three-mw-columns.xlsx", column={"lost": "MW REDUCTION FROM OUTAGE/DERATE"}).failures
        == 4
    )


@pytest.mark.parametrize(
    "columns",
    [
        {"Kezdet": at("08:00"), "Veg": at("10:00"), "Duration": 120},
        {"Stop time": at("08:00"), "Start time": at("10:00")},
        {"Year": 2024, "Month": [1, 2, 3, 4], "Day": 5, "Downtime (h)": 2},
        {"Start": at("08:00"), "Downtime (h)": 2, "Closed": at("20:00")},
        {"Finished": at("10:00"), "Duration (h)": 2},
        {"Date": DAYS, "Down time": "23:00", "Up time": "01:00"},
        {"Start": at("08:00"), "End time": "10:00"},
        {"Start date": DAYS, "Start time": "08:00", "End date": ["", "", *DAYS[2:]], "End time": "10:00"},
        {"Date": DAYS, "From": datetime(1900, 1, 1, 8), "To": datetime(1900, 1, 1, 10)},
        {"Start date": DAYS, "End date": DAYS, "Downtime (min)": 120},
        {
            "Created": at("06:00"),
            "Planned start": at("07:00"),
            "Work began": at("08:00"),
            "Restored": at("10:00"),
        },
    ],
)
def test_times_in_any_arrangement(columns):
    log = events(pd.DataFrame(columns))
    assert (log.failures, log.forced_hours) == (4, 8)


@pytest.mark.parametrize(
    ("columns", "question"),
    [
        ({"Kezdet": DAYS, "Veg": [*DAYS[1:], DAYS[3]]}, '--column "start=Kezdet" --column "end=Veg"'),
        ({"Failure date": DAYS, "Veg": [*DAYS[1:], DAYS[3]]}, '--column "end=Veg"'),
        ({"Start": at("08:00"), "End": at("08:00")}, "every stop has no length"),
        ({"Start": at("08:00"), "End": [*at("07:00")[:3], at("09:00")[3]]}, "most rows cannot be used"),
    ],
)
def test_a_doubtful_reading_is_a_question(columns, question):
    with pytest.raises(InputError, match=question):
        events(pd.DataFrame(columns))


def test_stops_of_one_day_with_no_clock_keep_all_their_hours():
    frame = pd.DataFrame({"Date": DAYS * 2, "Machine": "A", "Downtime (min)": 30, "Remark": [*"aaaabbbb"]})
    assert (events(frame).failures, events(frame).forced_hours) == (4, 4)


def test_an_unused_finer_unit_is_a_warning():
    frame = pd.DataFrame({"Unit": "A", "Inverter no": [1, 2, 1, 2], "Start": at("08:00"), "End": at("10:00")})
    assert '--column "unit=Unit+Inverter no"' in said(events(frame))


def test_samples_of_a_status_are_joined():
    times = pd.date_range("2024-01-01", periods=8, freq="30min")
    states = ["Down", "Running", "Down", "Down", "Running", "Running", "Down", "Running"]
    log = events(pd.DataFrame({"Timestamp": times, "Machine": "A", "State": states}))
    assert (log.failures, log.forced_hours, log.episodes["began_before"].sum()) == (2, 2, 1)


def test_changes_of_state_hold_until_the_next_row():
    frame = pd.DataFrame(
        {"Time": at("08:00") + at("10:00"), "Machine": "A", "State": ["Down"] * 4 + ["Up"] * 4}
    )
    assert (events(frame).failures, events(frame).forced_hours) == (4, 8)


def test_only_a_negated_status_is_never_done():
    statuses = ["Completed - no fault found", "Not completed", "TECO CNF", "REL PRC"]
    log = events(pd.DataFrame({"Order": range(4), "Date": DAYS, "Status": statuses}))
    assert log.ledger["reason"].tolist() == ["", "never done", "", "never done"]


def test_ages_beside_a_date_of_removal_stay_a_life_table():
    frame = pd.DataFrame({"Removed on": DAYS, "Hours": [410, 950, 1200, 1800]})
    assert read_records(frame).rows["lower"].tolist() == [410, 950, 1200, 1800]


def test_a_year_of_installation_that_is_not_known_is_a_warning():
    frame = pd.DataFrame({"Date": DAYS * 2, "Asset": [*"ABCCABCC"], "Year installed": [1990, 1995, 0, 0] * 2})
    assert "'Year installed' has no year in rows 3, 4" in said(events(frame))


def test_stops_that_all_end_on_their_first_day_are_over_and_of_unknown_length():
    log = events(pd.DataFrame({"Unit": [*"ABCD"], "Start": DAYS, "End": DAYS}))
    assert (log.to_dict()["failures_of_unknown_length"], log.forced_hours) == (4, 0)


def test_readings_with_no_state_are_not_failures():
    frame = pd.DataFrame({"Timestamp": pd.date_range("2024", periods=30, freq="h"), "Temperature": range(30)})
    with pytest.raises(InputError, match="no column gives a state"):
        events(frame)
    assert events(frame, column={"end": ""}).failures == 30


def test_labels_that_are_no_failures_are_never_passed_over():
    frame = pd.DataFrame({"Date": DAYS, "Activity": ["Repair", "Inspection", "Repair", "Painting"]})
    with pytest.raises(InputError, match="'Painting' in 'Activity'"):
        events(frame)
    assert events(frame.assign(Activity=["Machine_Failure", "No_Machine_Failure"] * 2)).failures == 2
    assert '--column "type=Activity"' in said(events(frame.assign(Downtime=2)))


@pytest.mark.parametrize(
    "columns",
    [
        {"name": [*"wxyz"], "workstation": [*"ABAB"]},
        {"StationNr": [7, 8, 7, 8]},
        {"Line": "L1", "M/C No": [*"ABAB"]},
        {"Work order": range(4), "Equipment": ["A", "", "A", ""], "Functional Loc.": "Hall"},
    ],
)
def test_units_under_other_headers(columns):
    assert len(events(pd.DataFrame({"Start": at("08:00"), "End": at("10:00"), **columns})).units) == 2


def test_unknown_lengths_give_no_repair_time_and_no_availability(tmp_path):
    log = events(CASES / "failure-dates.csv", out=tmp_path)
    assert repair_runs(log, "component") is None
    assert repair_runs(events(CASES / "mostly-blank-ends.csv"), "fleet").length.tolist() == [8, 8]
    result = ppl_maint.indices(log, every="year", out=tmp_path / "indices")
    assert result.summary()[["af", "eaf", "mttr"]].isna().all(axis=None)
    assert "unknown length" in said(result)
    assert events(tmp_path / "episodes.csv").to_dict()["failures_of_unknown_length"] == 12
