"""The figures published with the public data sets, from files read without any option."""

import pandas as pd
import pytest

from ppl_maint.analysis.events import events
from ppl_maint.records.read import read_records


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
