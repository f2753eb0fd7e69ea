"""Invented logs whose roles have to be found from the cells, since the headers do not tell."""

import pandas as pd
import pytest

from ppl_maint import InputError
from ppl_maint.analysis.events import events

DAYS = ["2024-01-13", "2024-02-14", "2024-03-15", "2024-04-16"]
STARTS, ENDS = ([f"{day} {clock}" for day in DAYS] for clock in ("08:00", "10:00"))
LOG = {"Start": STARTS, "End": ENDS}


def read(columns, **options):
    return events(pd.DataFrame(columns), **options)


def test_stops_that_overlap_show_which_column_has_the_units():
    starts = pd.date_range("2024-01-13", periods=8, freq="h")
    spans = {"Start": starts, "End": starts + pd.Timedelta(hours=3)}
    log = read(spans | {"Zone": [*"NNNNSSSS"], "Kiln": ["Ash", "Elm", "Oak", "Yew"] * 2})
    assert (log.columns["unit"], log.failures, log.forced_hours) == ("Kiln", 8, 24)


@pytest.mark.parametrize("names", [["CB1", "CB2"], ["North", "South"]])
def test_a_plain_log_whose_stops_never_overlap_is_of_one_unit(names):
    log = read(LOG | {"Breaker": names * 2})
    assert len(log.units) == 1
    assert any('--column "unit=Breaker"' in warning for warning in log.warnings)


def test_names_beside_bare_dates_are_asked_about():
    rows = {"Date": DAYS, "Kiln": ["Ash", "Elm"] * 2, "Comment": ["leak", "noise"] * 2}
    with pytest.raises(InputError, match=r'give --column "unit=Kiln" \(such as \'Ash\'\)\. If'):
        read(rows)
    assert [len(read(rows, column={"unit": unit}).units) for unit in ("Kiln", "")] == [2, 1]


def test_breaks_on_one_day_in_different_streets_are_different_failures():
    assert read({"Date": [DAYS[0], *DAYS[:3]], "Street": ["Ash", "Elm", "Oak", "Yew"]}).failures == 4


def test_kinds_of_machine_are_told_apart_by_their_tags_or_sites():
    kinds = LOG | {"Asset": ["Pump", "Pump", "Fan", "Fan"]}
    assert len(read(kinds | {"Item": ["P1", "P2", "F1", "F1"]}).units) == 3
    assert read(kinds | {"Farm": ["R1", "R2"] * 2}).units == ("R1 Fan", "R1 Pump", "R2 Fan", "R2 Pump")


def test_two_clocks_under_unknown_headers_are_the_start_and_the_end():
    log = read({"Päivä": DAYS, "Alku": ["08:00", "22:00"] * 2, "Loppu": ["09:30", "01:00"] * 2})
    assert log.forced_hours == 9


def test_a_count_of_hourly_details_does_not_choose_the_start():
    starts = pd.to_datetime(STARTS) + pd.Timedelta(minutes=1)
    rows = {"detailStart": STARTS, "caseStart": starts, "detailCount": [2, 3, 4, 5]}
    log = read(rows | {"caseEnd": pd.to_datetime(STARTS) + pd.to_timedelta([2, 3, 4, 5], "h")})
    assert log.columns["start"] == "caseStart"


def test_a_column_of_power_below_a_rating_is_asked_about():
    rows = LOG | {"operatorPower": 50, "powerInCase": [0, 20, 0, 45]}
    with pytest.raises(InputError, match='"available=powerInCase"'):
        read(rows)
    assert read(rows, column={"available": "powerInCase"}).failures == 2


def test_a_mistyped_end_loses_no_failure_where_ends_are_rare():
    log = read({"Start": STARTS, "End": ["2023-01-13 09:00", "", "", ""]})
    assert log.failures == 4
    assert any("end comes before the start in row 1" in warning for warning in log.warnings)


@pytest.mark.parametrize(
    "rows",
    [
        {"Date": DAYS, "Duration": 2, "Closed": DAYS},
        {"Date": DAYS, "Start": "08:00", "End": "10:00", "Closed": [f"{day} 17:00" for day in DAYS]},
    ],
)
def test_closing_on_the_same_day_is_not_the_end(rows):
    assert read(rows).forced_hours == 8


def test_a_rejected_approval_keeps_its_outage_and_is_named():
    log = read(LOG | {"Approval status": ["approved", "rejected"] * 2})
    assert log.failures == 4
    assert any('--column "status=Approval status"' in warning for warning in log.warnings)
    assert read(LOG | {"Stop status": ["approved", "rejected"] * 2}).failures == 2


def test_a_log_that_leads_with_order_numbers_is_no_list_of_orders():
    rows = {"WO": [1, 2, 3, 4], **LOG, "End": [*ENDS[:3], ""], "Type": "Unplanned", "Status": "Approved"}
    assert read(rows, to="2024-04-17").forced_hours == 6 + 16
    orders = read(rows | {"Status": ["TECO", "TECO", "CRTD", "INPRG"]})
    assert (orders.failures, orders.forced_hours) == (3, 4)
    assert not any("is over" in warning for warning in orders.warnings)


def test_costs_that_stray_separators_have_moved_are_not_used():
    orders = {"Order": [1, 2, 3, 4], "Order type": "CM", "Asset": "A", "Date": DAYS}
    sound = orders | {"Warranty": "no", "Fault": "leak", "Cost": 500}
    assert read(sound).columns["cost"] == "Cost"
    log = read(sound | {"Warranty": ["no", "5"] * 2, "Fault": ["leak", "no"] * 2})
    assert "cost" not in log.columns
    assert any("From 'Warranty' on" in warning for warning in log.warnings)


def test_each_turbine_is_observed_for_as_long_as_its_own_files_cover(text_file):
    files = [
        text_file(
            f"# Turbine: {name}\n# Time interval: {year}-01-01 - {year + 1}-01-01\n"
            f"Start,End\n{year}-03-15 08:00,{year}-03-15 10:00\n",
            name=f"{name} {year}.csv",
        )
        for name, years in (("T1", (2021, 2022, 2023)), ("T2", (2021, 2023)), ("T3", (2023,)))
        for year in years
    ]
    idle = events(files).episodes.query("kind == 'inactive'")
    assert idle.groupby("unit")["hours"].sum().to_dict() == {"T2": 8760, "T3": 2 * 8760}


FAILED = {"Date": DAYS, "Unit": [*"AABC"], "Cause": ["wear", "dirt", "dirt", "wear"], "Make": [*"xxxy"]}
FLEET = {"Unit": [*"ABCDE"], "age": [3, 9, 4, 7, 5]}


@pytest.mark.parametrize(
    ("where", "more", "units"),
    [
        ({"Cause": "wear"}, {}, "ABCDE"),
        ({"Unit": "A"}, {}, "A"),
        ({"Make": "x"}, {"Make": [*"xxyxy"]}, "ABD"),
        ({"Make": "x"}, {}, "ABDE"),
    ],
)
def test_units_that_never_failed_still_count_under_where(where, more, units):
    log = read(FAILED, where=where, assets=pd.DataFrame(FLEET | more))
    assert log.units == tuple(units)
    assert any("has no column 'Make'" in warning for warning in log.warnings) == (units == "ABDE")


def test_a_bare_age_in_a_register_is_named():
    log = read(FAILED, assets=pd.DataFrame(FLEET))
    assert any("'age' is of no stated date" in warning for warning in log.warnings)


def test_daily_readings_with_a_failure_flag_are_a_log_with_true_ages():
    rows = [
        (f"2024-01-{13 + day}", unit, int((unit, day) == ("A", 3)), age + 24 * day)
        for unit, age, days in (("A", 9000, 4), ("B", 18000, 6))
        for day in range(days)
    ]
    log = events(pd.DataFrame(rows, columns=["date", "serial_number", "failure", "meter"]))
    assert (log.units, log.failures, log.forced_hours) == (("A", "B"), 1, 0)
    assert any("enter at 9,000 to 18,000 hours" in note for note in log.notes)
    ages = (log.window[0] - log._background.installed) / pd.Timedelta(hours=1)
    assert list(ages) == [9000, 18000]


def test_planned_work_among_the_reasons_is_no_failure(tmp_path):
    rows = LOG | {"Reason": ["Planned_Maintenance", "Belt snapped", "Motor failure", "Under review"]}
    log = read(rows, out=tmp_path)
    assert (log.failures, log.forced_hours, log.columns["cause"]) == (3, 6, "Reason")
    assert any("'Planned_Maintenance' is no failure" in warning for warning in log.warnings)
    assert read(rows, mapping=tmp_path / "mapping.yaml").failures == 3
    assert read(rows, meaning={"Under review": "ignore"}).failures == 2


def test_the_categories_of_a_shop_floor():
    log = read(LOG | {"Downtime category": ["Mechanical", "Electrical", "Changeover", "Planned"]})
    assert list(log.episodes["kind"]) == ["forced", "forced", "reserve", "planned"]


def test_a_catch_all_for_assets_is_told_apart_by_the_site():
    log = read({"siteid": [1, 2, 1, 2], "Event start": STARTS, "Asset": "Other"})
    assert len(log.units) == 2


def test_an_outage_time_beside_an_outage_date_is_a_clock():
    rows = {"Outage date": DAYS, "Outage time": "08:00", "Revival date": DAYS, "Revival time": "10:00"}
    assert read(rows).forced_hours == 8
    assert read({"Outage date": DAYS, "Outage time": "01:30"}).forced_hours == 6


def test_the_later_of_two_unexplained_times_is_the_end():
    days = [*DAYS[:3], "2024-04-17"]
    for rows, hours in (
        ({"T2": ENDS, "T1": STARTS}, 8),
        ({"AV": DAYS, "ZV": "08:00", "AB": days, "ZB": "10:00"}, 32),
        ({"Raised": STARTS, "Acknowledged": [f"{day} 09:00" for day in DAYS], "Cleared": ENDS}, 8),
    ):
        assert read(rows).forced_hours == hours


def test_the_power_before_each_event_is_no_sample_of_output():
    rows = {"Unit": "A", "Event date": DAYS, "Power": [100, 100, 85, 100]}
    with pytest.raises(InputError, match="--column lost= to ignore it"):
        read(rows)
    assert read(rows, column={"lost": ""}).failures == 4


def test_the_devices_of_a_plant_are_its_units():
    rows = {"Plant": "Sol", "Device name": ["A", "B"] * 2, "Occurrence time": STARTS, "Recovery time": ENDS}
    assert read(rows).units == ("Sol A", "Sol B")


def test_breaks_with_only_coordinates_and_the_status_of_their_pipes():
    rows = {"Break date": [DAYS[0], *DAYS[:3]], "Status": ["ACTIVE", "RETIRED"] * 2}
    assert read(rows | {"X": [1.5, 2.5, 3.5, 4.5], "Y": 7.5}).failures == 4


def test_machines_of_one_name_on_several_lines():
    assert read(LOG | {"Line": ["A", "B"] * 2, "Machine": "Filler"}).units == ("A Filler", "B Filler")


def test_a_finer_unit_is_asked_about_if_it_hides_failures():
    rows = {"System": 2, "Node": [1, 2, 3, 4], "Problem started": STARTS[0], "Problem fixed": ENDS[0]}
    with pytest.raises(InputError, match=r'"unit=System\+Node"; if not, give --column "unit=System"'):
        read(rows)
    assert read(rows, column={"unit": "System+Node"}).failures == 4


def test_warnings_among_alarms_are_no_stops():
    assert read(LOG | {"Event type": ["Alarm log", "Warning log", "Fault", "Info"]}).failures == 2


def test_of_the_same_times_on_two_clocks_those_in_utc_are_used():
    starts, ends = ([f"{day} {clock}Z" for day in DAYS] for clock in ("13:00", "15:00"))
    log = read({"inicio_local": STARTS, "fim_local": ENDS, "inicio_utc": starts, "fim_utc": ends})
    assert (log.columns["start"], log.columns["end"], log.forced_hours) == ("inicio_utc", "fim_utc", 8)


def test_ends_that_all_come_before_their_starts_can_be_left_out():
    rows = {"Reported": STARTS, "Resolved": "2023-12-31 10:00"}
    with pytest.raises(InputError, match=r"give --column end=\.$"):
        read(rows)
    assert read(rows, column={"end": ""}).failures == 4


@pytest.mark.parametrize("labels", [("Active", "Cleared"), ("ON", "OFF"), ("Failure", "Repair")])
def test_a_row_for_each_end_of_an_alarm_is_asked_about(labels):
    rows = {"Timestamp": sorted(STARTS + ENDS), "Alarm code": 12, "State": labels * 4}
    with pytest.raises(InputError, match=f'--where "State={labels[0]}" --column type='):
        read(rows)
    assert read(rows, where={"State": labels[0]}, column={"type": ""}).failures == 4


def test_a_flag_of_failure_among_readings():
    assert read({"Time": STARTS, "Machine": "A", "Machine failure": [0, 1, 0, 1]}).failures == 2


def test_daily_mw_under_a_bare_heading_of_outage():
    days = pd.date_range("2024-01-13", periods=5)
    log = read({"period": days, "facility": "A", "capacity": 900, "outage": [0, 900, 900, 100, 0]})
    assert (log.failures, log.forced_hours) == (1, 48)


TOGETHER = {"Start": STARTS * 2, "End": ENDS * 2}


def test_a_bare_id_that_comes_back_after_gaps_is_the_unit():
    assert read(TOGETHER | {"id": [7] * 4 + [8] * 4}).failures == 8
    merged = read({"Start": STARTS[0], "End": ENDS, "id": [1, 2, 3, 4]})
    assert merged.failures == 1
    assert any("Most rows overlap" in warning for warning in merged.warnings)


def test_tagged_equipment_whose_stops_overlap_is_a_fleet_and_no_plant():
    tags = {"Site": "K1", "Equipment ID": ["T-1"] * 4 + ["T-2"] * 4}
    assert read(TOGETHER | tags).units == ("K1 T-1", "K1 T-2")
    assert read(LOG | {"Site": "K1", "Equipment ID": ["T-1", "T-2"] * 2}).units == ("K1",)


def test_a_line_is_the_unit_where_many_rows_name_no_vehicle():
    assert read(LOG | {"Vehicle": ["V1", "", "V2", ""], "Line": ["red", "blue"] * 2}).failures == 4


def test_a_bare_duration_is_in_minutes_if_as_hours_the_stops_would_overlap():
    starts = pd.date_range("2024-01-13 08:00", periods=6, freq="2h")
    log = read({"Start": starts, "Duration": 10})
    assert (log.failures, log.forced_hours) == (6, pytest.approx(1))
    assert [warning for warning in log.warnings if "read as hours" in warning] == []
    assert read({"Start": starts, "Duration (h)": 10}).failures == 1
    assert read({"Start": STARTS, "Duration": 10}).forced_hours == 40


def test_whole_numbers_that_keep_overlapping_stops_apart_are_units():
    rows = {"Start": STARTS * 3, "End": ENDS * 3}
    assert read(rows | {"Queue": [1] * 4 + [2] * 4 + [3] * 4}).failures == 12
    assert read(rows | {"Queue": [1, 2] * 6}).failures == 4


def test_an_order_runs_from_its_assignment_if_it_has_no_other_start():
    assert read({"Work order": [1, 2, 3, 4], "Assigned": STARTS, "Resolution time": ENDS}).forced_hours == 8
