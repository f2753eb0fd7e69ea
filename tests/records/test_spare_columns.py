"""Invented records whose further columns could be mistaken for a role, or could hide one."""

import pandas as pd
import pytest

from ppl_maint import InputError
from ppl_maint.analysis.events import events
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.meanings import look_up, word_key

DAYS = ["2024-01-13", "2024-02-14", "2024-03-15", "2024-04-16"]
STARTS, ENDS = ([f"{day} {clock}" for day in DAYS] for clock in ("08:00", "10:00"))
LOG = {"Start": STARTS, "End": ENDS}


@pytest.mark.parametrize("minus", ["-1", "\u22121", "\u2013 1", "-1.0"])
def test_minus_one_is_never_one(minus):
    assert word_key(minus) == "-1"
    assert look_up(minus, {"1": "failed"}) == look_up(f"{minus} (left)", {"1": "failed"}) == ""
    for role, meaning in (("Type", "forced"), ("Status", "active")):
        with pytest.raises(InputError, match="is not a known"):
            events(pd.DataFrame(LOG | {role: ["1", "1", "1", minus]}), meaning={"1": meaning})


def test_a_date_in_service_ends_a_date_out_of_service():
    orders = {
        "Work order": [1, 2, 3, 4],
        "Job type": "Repair",
        "Vehicle": list("ABCD"),
        "DT_OUT_SVC": DAYS,
        "DT_IN_SVC": ["2024-01-15", "2024-02-15", "2024-03-16", ""],
        "DT_FINISHED": ["2024-01-20", "2024-02-20", "2024-03-20", ""],
        "Downtime hrs": [48, 24, 24, 0],
    }
    log = events(pd.DataFrame(orders))
    assert (log.columns["start"], log.columns["end"]) == ("DT_OUT_SVC", "DT_IN_SVC")
    assert (log.failures, log.forced_hours) == (4, 96)


def test_tags_that_seldom_repeat_name_the_units_of_a_fleet():
    starts = pd.date_range("2024-01-13", periods=10, freq="h")
    tags = [f"CR{number}" for number in (1, 2, 3, 4, 5, 6, 7, 8, 1, 2)]
    log = events(pd.DataFrame({"Hoist": tags, "Start": starts, "End": starts + pd.Timedelta(hours=3)}))
    assert (len(log.units), log.failures) == (8, 10)


def test_a_machine_comes_before_its_group_and_a_position_is_named():
    places = {"Rack id": [1, 1, 2, 2], "Server": [1, 2, 3, 3], "Slot": [5, 6, 7, 8]}
    log = events(pd.DataFrame({"Timestamp": STARTS, **places}))
    assert log.units == ("1", "2", "3")
    assert any('"unit=Server+Slot"' in warning for warning in log.warnings)


def test_reasons_that_are_both_repairs_and_maintenance_are_types():
    log = events(pd.DataFrame(LOG | {"Reason": ["Repair", "Maintenance", "Repair", "Repair"]}))
    assert log.failures == 3


def test_changes_of_state_in_phrases_beside_a_column_headed_t():
    states = ["Pump in operation", "Fault", "Pump in operation", "Maintenance", "Pump in operation"]
    times = ["2024-01-13 08:00", *(f"2024-01-14 {clock}" for clock in ("08:00", "11:00", "12:30", "20:00"))]
    log = events(pd.DataFrame({"DateTime": times, "Status Text": states, "T": [1, 6, 1, 6, 1]}))
    assert (log.failures, log.forced_hours) == (1, 3)
    with pytest.raises(InputError, match="'Not in operation'"):
        events(pd.DataFrame({"DateTime": times, "Status Text": [*states[:4], "Not in operation"]}))


def test_a_register_of_spans_in_operation_with_a_status_that_says_no_more():
    register = {
        "Name": list("ABCD"),
        "Status": ["Shutdown", "Operational", "Shutdown", "Planned"],
        "ConstructionStart": ["1970-01-01", "1971-01-01", "1972-01-01", ""],
        "OperationalFrom": ["1980-01-01", "1990-01-01", "1985-01-01", ""],
        "OperationalTo": ["2000-01-01", "", "2015-01-01", ""],
    }
    table = read_records(pd.DataFrame(register))
    assert (list(table.rows["lower"].round()), table.failures) == ([20, 25, 30], 2)
    assert any("Every date in 'OperationalTo'" in warning for warning in table.warnings)
    with pytest.raises(InputError, match="'Shutdown'"):  # one that is shut down has no date
        read_records(pd.DataFrame(register | {"Status": ["Shutdown"] * 4}))


@pytest.mark.parametrize(
    "columns",
    [
        {"Work order": ["WO-1", "WO-2", "WO-3", "WO-4"]},
        {"Report status": ["final", "draft", "final", "final"]},
        {"Warranty status": ["approved", "rejected", "approved", "approved"]},
        {"Part no": ["P-1", "P-2", "P-1", "P-2"]},
        {"Failure": ["leak", "noise", "leak", "noise"]},
        {"Serial no": [111, 222, 333, 444]},
        {"Technician": ["T1", "T2", "T1", "T2"]},
        {"Permit no": [5, 6, 5, 6]},
    ],
)
def test_a_column_that_describes_outages_changes_nothing(columns):
    plain = LOG | {"End": [*ENDS[:3], ""]}
    found, expected = (events(pd.DataFrame(each), to="2024-05-01") for each in (plain | columns, plain))
    pd.testing.assert_frame_equal(found.episodes, expected.episodes)
    assert found.episodes["open"].sum() == 1


def test_units_that_a_storm_stops_together_are_no_life_test():
    storm = {"Unit": list("ABCD"), "Start": STARTS[0], "End": ENDS[0], "Failure": "yes"}
    assert events(pd.DataFrame(storm)).forced_hours == 8


def test_a_hyphen_after_letters_makes_no_unit():
    log = events(pd.DataFrame(LOG | {"Unit": ["Saw 1", "SAW-1", "Saw 1", "Saw 1-1"]}))
    assert log.units == ("Saw 1", "Saw 1-1")


def test_a_stray_full_stop_makes_no_unit():
    log = events(pd.DataFrame(LOG | {"Unit": ["GT1", "GT1.", "GT1.1", "GT11"]}))
    assert log.units == ("GT1", "GT1.1", "GT11")
    assert any("Took 'GT1.' as 'GT1'" in note for note in log.notes)


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Coated", [0, 1, 1]), ("Spare", ["yes", "no", "no"]), ("Site", [1, 2, 1]), ("Notes", ["ok", "a", "b"])],
)
def test_codes_that_describe_items_get_a_warning_and_no_question(header, cells):
    table = read_records(pd.DataFrame({"Hours": [10, 25, 30], header: cells}))
    assert table.failures == 3
    assert f'--column "event={header}"' in table.warnings[0]


def test_codes_that_could_be_an_items_fate_are_still_asked_about():
    with pytest.raises(InputError, match="could say which items failed"):
        read_records(pd.DataFrame({"Hours": [10, 25, 30], "Seal replaced": [0, 1, 1]}))


@pytest.mark.parametrize("start", ["Start", "Date", "Failure date"])
def test_a_later_date_of_closing_does_not_displace_the_start(start):
    closed = [f"{day[:-2]}25 12:00" for day in DAYS]
    log = events(pd.DataFrame({start: STARTS, "Duration (h)": [2, 3, 4, 5], "Closed": closed}))
    assert list(log.episodes["start"]) == list(map(pd.Timestamp, STARTS))


def test_forced_outages_that_lead_with_their_work_orders_are_a_log():
    rows = {"Work order": [1, 2, 3, 4], **LOG, "End": [*ENDS[:3], ""], "Type": "Forced"}
    assert events(pd.DataFrame(rows), to="2024-04-17").forced_hours == 6 + 16


@pytest.mark.parametrize("masses", [[12, 15, 14], [12.5, 15.1, 14.0], [12, None, 14]])
def test_a_weight_that_could_be_a_mass_gets_a_warning_and_no_question(masses):
    table = read_records(pd.DataFrame({"Hours": [10, 25, 30], "Failed": [1, 0, 1], "Weight": masses}))
    assert table.failures == 2
    assert '--column "count=Weight"' in table.warnings[0]


@pytest.mark.parametrize("survivor", [0, 1])
def test_the_code_that_ends_a_test_is_that_of_its_survivors(survivor):
    rows = pd.DataFrame({"time": [10, 25, 30, 40, 90, 90, 90], "cens": [1 - survivor] * 4 + [survivor] * 3})
    table = read_records(rows)
    assert table.failures == 4
    assert f"{survivor} was taken as a survivor" in table.warnings[0]
    with pytest.raises(InputError, match="could mean a failure or a survivor"):
        read_records(rows.iloc[:6])


def test_numbers_that_failed_at_each_age_are_asked_about():
    with pytest.raises(InputError, match='"count=fail"'):
        read_records(pd.DataFrame({"days": [100, 200, 300], "fail": [5, 16, 12]}))
