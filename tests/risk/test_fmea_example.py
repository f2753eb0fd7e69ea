import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import weibull_min

from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.examples.example_fmea import LIVES, example_files, example_sheet
from ppl_maint.risk.fmea.readings import read_readings
from ppl_maint.risk.fmea.scores import occurrence_of
from ppl_maint.risk.fmea.sheet import read_fmea
from ppl_maint.risk.fmea.trends import trend_of

MODELS = Path(__file__).parents[2] / "models"


@pytest.fixture(scope="module")
def fmea():
    return read_fmea(MODELS / "steam-unit-fmea.csv")


def test_the_bundled_files_are_the_generators():
    for name, text in example_files().items():
        assert (MODELS / name).read_text("utf-8") == text
        assert text.startswith(("Illustrative", "Simulated"))


def test_the_sheet_reads_as_it_does_with_every_level_written_out(fmea):
    assert fmea.notes == fmea.warnings == ()
    assert fmea.modes.drop(columns="row").equals(read_fmea(example_sheet()).modes.drop(columns="row"))


def test_the_sheet_has_modes_that_are_critical_by_risk_alone(fmea):
    modes = fmea.modes
    cost = modes.eval("fixed_cost + downtime * (variable_cost + lost_mw * price)")
    risky = -np.expm1(-modes["rate"] * COMMON_YEAR) * cost > 0.8 * 2_080_000
    assert modes["part"][risky & (modes["severity"] < 6) & (modes["occurrence"] < 6)].tolist() == [
        "Fan rotor",
        "Pump shaft",
    ]


def test_the_log_contradicts_the_sheet_on_three_parts(fmea):
    gaps = {}
    for name, life in LIVES.items():
        rate = fmea.modes["rate"][[name in path for path in fmea.modes["path"]]].sum(min_count=1)
        gaps[name] = occurrence_of(1 / weibull_min.mean(life.shape, scale=life.scale)) - occurrence_of(rate)
    assert [name for name, gap in gaps.items() if not abs(gap) <= 1] == [
        *("Mechanical seal", "Level transmitter", "Voltage regulator")
    ]


def test_the_readings_show_what_they_were_made_to(fmea):
    rows, rng = read_readings(MODELS / "steam-unit-readings.csv").rows, np.random.default_rng(0)
    assert set(zip(rows["part"], rows["indicator"], strict=True)) <= set(
        zip(fmea.modes["part"], fmea.modes["indicator"], strict=True)
    )
    trends = {
        part: (trend_of(own["time"], own["value"], own["alert"].iloc[0], rng), len(own))
        for part, own in rows.groupby("part")
    }
    assert [part for part, (trend, _) in trends.items() if trend.reached] == ["Heater baskets"]
    assert [part for part, (trend, count) in trends.items() if trend.readings < count] == ["Fan bearing"]
    assert [part for part, (trend, _) in trends.items() if not trend.rising] == [
        "Hydrogen seal",
        "Reheater tube",
    ]
    assert [part for part, (trend, _) in trends.items() if not trend.heading] == [
        "Turbine shaft / Thrust bearing"
    ]


def test_the_large_example():
    script = MODELS.parent / "experiments" / "benchmarks" / "large_fmea.py"
    sheet, log = runpy.run_path(str(script))["large_example"]()
    large = read_fmea(sheet)
    assert (len(large.modes), large.modes["part"].nunique(), large.warnings) == (2000, 1664, ())
    assert len({path[0] for path in large.modes["path"]}) == 13
    assert len(set(log["component"]) & set(large.modes["part"])) == 150
