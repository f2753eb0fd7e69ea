"""The figures published with the public data sets, from files read without any option."""

import pandas as pd
import pytest

from ppl_maint.analysis.events import events
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import life_runs


def test_german_log_matches_3837_failures_of_208_units(public_data):
    result = events(public_data / "outages/entsoe_de_forced_2015_2019.csv").to_dict()
    assert (result["failures"], result["units"], result["units_listed"]) == (3837, 208, 216)
    assert result["forced_hours"] == pytest.approx(292_653.5, abs=0.05)
    assert result["rows"]["used"] + sum(result["rows"]["set_aside"].values()) == 12_399


def test_caiso_log_matches_112_failures(public_data):
    log = events(public_data / "outages/caiso_2024_coastal_units.csv")
    assert (log.failures, len(log.units), len(log.ledger)) == (112, 13, 3441)
    assert log.forced_hours == pytest.approx(27_503.6, abs=0.05)


def test_french_log_is_trimmed_to_where_it_is_complete(public_data):
    start, end = events(public_data / "outages/entsoe_fr_outages.parquet").window
    assert abs(start - pd.Timestamp("2024-06-01")).days < 7
    assert abs(end - pd.Timestamp("2026-06-01")).days < 7


def test_french_availability_in_2025_matches_for_bugey_2(public_data):
    path = public_data / "outages/entsoe_fr_outages.parquet"
    log = events(path, where={"unit_name": "BUGEY 2"}, from_="2025", to="2026", meaning={"planned": "forced"})
    assert 1 - log.forced_hours / 8760 == pytest.approx(0.73807, abs=5e-6)


@pytest.mark.parametrize(
    ("name", "failures", "items", "time_unit"),
    [
        ("fan", 12, 70, "hours"),
        ("bearingcage", 6, 1703, "hours"),
        ("turbine_part_cracks", 94, 167, "days"),
        ("relife_power_transformer", 318, 1650, None),
        ("valveseat", 48, 41, "days"),
        ("halfbeak", 71, 1, "hours"),
    ],
)
def test_life_tables(public_data, name, failures, items, time_unit):
    table = read_records(public_data / f"life/{name}.csv")
    assert table.recurrent == (name in ("valveseat", "halfbeak"))
    counted = table.rows["unit"].nunique() if table.recurrent else table.rows["count"].sum()
    assert (table.failures, counted, table.time_unit, table.warnings) == (failures, items, time_unit, ())


@pytest.mark.parametrize(
    ("name", "units", "rows", "episodes", "hours"),
    [
        ("outages/nrc_2009_daily_power.txt", 104, 3552, 178, 85_248),
        ("maintenance/edp_failures_2016.csv", 5, 16, 16, 0),
        ("maintenance/azure_failures.csv", 98, 761, 761, 0),
    ],
)
def test_samples_and_dates_alone(public_data, name, units, rows, episodes, hours):
    log = events(public_data / name)
    forced = [table["kind"].eq("forced").sum() for table in (log.entries, log.episodes)]
    assert (len(log.units), *forced, log.forced_hours) == (units, rows, episodes, hours)


def test_excavators_have_3002_failures_in_32_7_years_of_their_own(public_data):
    log = events(public_data / "maintenance/excavators.csv")
    assert (len(log.units), log.failures) == (5, 3002)
    assert life_runs(log, "unit").exposure.sum() / 8766 == pytest.approx(32.7, abs=0.06)


def test_chillers_have_720_orders_that_are_not_preventive(public_data):
    log = events(public_data / "maintenance/chiller_orders.csv")
    assert (len(log.units), len(log.entries), log.entries["kind"].eq("forced").sum()) == (11, 4249, 720)


def test_azure_has_743_replacements_at_a_failure(public_data):
    files = [public_data / f"maintenance/azure_{name}.csv" for name in ("failures", "machines", "maint")]
    log = events(files[0], assets=files[1], replacements=files[2])
    assert (len(log.units), log.failures) == (100, 761)
    assert any("3,286 replacements, 743 are at a failure" in note for note in log.notes)


def test_caiso_has_41_failures_from_plant_trouble(public_data):
    _, cause, *_ = events(public_data / "outages/caiso_2024_coastal_units.csv").to_dict()["by_cause"]
    assert (cause["cause"], cause["failures"], round(cause["forced_hours"])) == ("PLANT_TROUBLE", 41, 991)
