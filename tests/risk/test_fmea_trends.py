"""Trends of simulated readings. The series and their scores are those of experiments/trends.py."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ppl_maint import rank
from ppl_maint.core.errors import InputError
from ppl_maint.risk.fmea.outliers import departure, spikes
from ppl_maint.risk.fmea.resets import last_reset
from ppl_maint.risk.fmea.trends import trend_of

simulated = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "experiments" / "trends.py")))
START, dated, line, white = simulated.START, simulated.dated, simulated.line, simulated.white
SHEET = pd.DataFrame(
    [["Pump", 6, 7, 4, "Vibration", "> 7.1"]],
    columns=["Part", "Severity", "Occurrence", "Detection", "Indicator", "Alert level"],
)


def daily(values, alert, **options):
    return trend_of(dated(np.arange(len(values)) / 365), values, alert, np.random.default_rng(0), **options)


def ranked(values, every="D", **options):
    dates = pd.date_range("2025-01-06", periods=len(values), freq=every)
    readings = pd.DataFrame({"Part": "Pump", "Date": dates, "Value": values})
    return rank(SHEET, readings=readings, progress=False, **options)


def noisy(true, sd=0.1, seed=0):
    return true + np.random.default_rng(seed).normal(0, sd, len(true))


def scores(cases, series):
    return pd.DataFrame([simulated.measure(case, series, seed) for seed, case in enumerate(cases, 500)])


@pytest.mark.parametrize("cases", [simulated.STEADY, simulated.KNEES], ids=["steady", "knees"])
def test_the_intervals_hold_the_truth_and_say_something(cases):
    series = 3
    found = scores(cases.values(), series)
    assert found["covered"].mean() > 0.9 - 3 * np.sqrt(0.09 / (series * len(cases)))
    assert 0.7 < found["median"].median() < 1.4
    assert found["low"].median() > 0.25 and found["high"].median() < 4


def test_flat_series_seldom_raise_an_alarm():
    series = 5
    alarms = scores(simulated.FLAT.values(), series)["alarm"].mean()
    assert alarms < 0.05 + 2 * np.sqrt(0.05 * 0.95 / (series * len(simulated.FLAT)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "Speeding up as a cube, 50",
        "Slowing as a square root, 24",
        "Paris's law, last 60%, 100",
        "Gamma process, last 40%, 100",
    ],
)
def test_growth_that_is_far_from_straight_is_covered(name):
    series = 50
    assert scores([simulated.CASES[name]], series)["covered"][0] > 0.9 - 3 * np.sqrt(0.09 / series)


def test_flat_correlated_noise_is_seldom_a_trend():
    series, rng, years = 30, np.random.default_rng(1), np.linspace(0, 1, 200)
    noises = [simulated.correlated(0.9)(rng, years) for _ in range(series)]
    ours = np.mean([trend_of(dated(years), 2 + noise, 4, rng).heading != "" for noise in noises])
    naive = np.mean([stats.linregress(years, noise).pvalue < 0.1 for noise in noises])
    assert ours < 0.05 + 2 * np.sqrt(0.05 * 0.95 / series) < naive


@pytest.mark.parametrize(
    ("every", "days", "count", "rising", "slope", "sd"),
    [("D", 1, 365, 30, 0.14, 0.2), ("7D", 7, 26, 6, 0.65, 0.08)],
)
def test_a_bearing_that_was_flat_and_now_rises(every, days, count, rising, slope, sd, tmp_path):
    true = 2.3 + slope * np.maximum(np.arange(count) - (count - 1 - rising), 0)
    result = ranked(noisy(true, sd), every, out=tmp_path)
    row, left = result.trends().iloc[0], 24 * days * (7.1 - true[-1]) / slope
    assert left / 3 < row["hours_to_alert_low"] < left < row["hours_to_alert_high"] < 2 * left
    assert row["hours_to_alert"] == pytest.approx(left, rel=0.3)
    began = pd.Timestamp(row["outlook"].split("It began to rise about ")[1][:10])
    assert (row["latest_time"] - began).days == pytest.approx(days * rising, abs=4)
    assert not any("last reading" in text for text in result.warnings)


def test_the_onset_is_given_only_if_the_readings_saw_it():
    knee = daily(noisy(8 - 0.1 * np.maximum(np.arange(100) - 70, 0)), 2)
    assert knee.onset.low < START + pd.Timedelta(days=70) < knee.onset.high
    assert knee.onset.high - knee.onset.low < pd.Timedelta(days=10)
    assert daily(noisy(np.linspace(2, 5, 100)), 7).onset is None
    assert daily(noisy(np.full(100, 2.0)), 7).onset is None


@pytest.mark.parametrize(
    ("true", "leap", "side"), [((2, 4), 2, "above"), ((2, 2), 0.7, "above"), ((2, 5), -1, "below")]
)
def test_a_last_reading_that_has_left_the_trend_is_warned_of(true, leap, side):
    values = noisy(np.linspace(*true, 60))
    values[-1] += leap
    result, words = ranked(values), f"is well {side} the fitted trend"
    assert words in result.trends()["outlook"][0]
    assert any(text.startswith("Pump: ") and words in text for text in result.warnings)


@pytest.mark.parametrize("leap", [0.6, 1, 2, 4])
def test_one_high_reading_gives_a_warning_and_a_second_gives_a_date(leap):
    values = noisy(np.append(np.full(60, 2.0), [2 + leap, 2 + 2 * leap]))
    once, twice = ranked(values[:-1]), ranked(values)
    assert any(text.startswith("Pump: ") and "The last reading" in text for text in once.warnings)
    assert twice.trends()["hours_to_alert"][0] < 24 * 10
    assert "The last reading" not in twice.trends()["outlook"][0]


@pytest.mark.parametrize("readings", [1, 2, 3, 5])
@pytest.mark.parametrize("level", [np.full(80, 2.0), np.linspace(2, 3, 80)], ids=["flat", "rising"])
def test_after_a_sudden_rise_the_trend_follows_or_says_that_it_does_not(level, readings):
    values = noisy(level + 0.8 * np.maximum(np.arange(80) - 79 + readings, 0))
    trend = daily(values, 9)
    assert trend.departure == "above" or trend.curve(0)["middle"].iloc[-1] > values[-1] - 0.4


@pytest.mark.parametrize(
    ("last", "side"),
    [([0, 0, 8], 1), ([0, -5.5, -5.5], -1), ([4.5] * 3, 1), ([0, 0, 4.5], 0), ([-5, 5, -5], 0)],
)
def test_a_run_of_residuals_counts_for_more_than_one(last, side):
    assert departure(np.array([1.0, -1.0] * 50 + last), 0.01) == side


def test_spikes_are_left_out_and_named():
    values = noisy(np.linspace(2, 4, 60))
    clean = ranked(values).trends()["hours_to_alert"][0]
    values[[10, 40, 41]] += [6, -2, -2]
    result = ranked(values)
    assert result.trends()["hours_to_alert"][0] == pytest.approx(clean, rel=0.05)
    assert any("3 of 'Pump' (Vibration, most recently on 2025-02-16)" in text for text in result.warnings)


def test_a_step_or_a_knee_is_no_spike():
    assert not spikes(noisy(np.repeat([2.0, 6.0], 30))).any()
    assert not spikes(noisy(np.append(np.full(40, 2.0), [3, 5, 9, 17]))).any()


@pytest.mark.parametrize(
    ("values", "alert", "days"),
    [
        ([1, 2, 3, 4, 5], 8, 3),
        ([3, 2, 1, 0, -1], -3, 2),
        ([1, 2, 3, 4, 5], 4.5, 0),
        ([5, 4, 3, 2, 1], 9, np.inf),
        ([2, 2, 2, 2, 2], 9, np.inf),
    ],
)
def test_exact_lines(values, alert, days):
    trend = daily(values, alert)
    assert np.median(trend.hours_left) == pytest.approx(24 * days, rel=0.01)
    assert trend.reached == (days == 0)


@pytest.mark.parametrize(("values", "alert"), [([1, 2, 4, 8, 16], 64), ([-16, -8, -4, -2], -0.5)])
def test_exact_exponentials_are_within_the_interval(values, alert):
    low, high = np.quantile(daily(values, alert).hours_left, [0.05, 0.95], method="nearest")
    assert 0 < low < 48 < high


def test_the_units_of_time_and_of_the_readings_change_nothing():
    values, years = noisy(2 + 0.1 * np.maximum(np.arange(40) - 25, 0)), np.arange(40) / 365
    one = trend_of(dated(years), values, 6, np.random.default_rng(0))
    other = trend_of(dated(2 * years), 1e6 * values, 6e6, np.random.default_rng(0))
    levels = [0.05, 0.5, 0.9]
    assert np.quantile(other.hours_left, levels) == pytest.approx(
        2 * np.quantile(one.hours_left, levels), rel=0.01
    )


def test_monthly_rounds_and_then_hourly_readings():
    hours = np.append(730.0 * np.arange(24), 730 * 24 + np.arange(500))
    true = 2 + np.maximum(hours - hours[-1] + 1500, 0) / 500
    trend = trend_of(dated(hours / 8760), noisy(true), 6, np.random.default_rng(0))
    low, high = np.quantile(trend.hours_left, [0.05, 0.95])
    assert 250 < low < 500 < high < 1000


def test_the_curve_meets_the_alert_when_the_draws_say():
    rng, years = np.random.default_rng(5), np.linspace(0, 1, 30)
    order = rng.permutation(30)
    values = line(years) + white(rng, years)
    trend = trend_of(dated(years[order]), values[order], 7, rng)
    assert (trend.latest, trend.since) == (values[-1], START)
    for share, edge in ((0.05, "high"), (0.5, "middle"), (0.95, "low")):
        assert trend.curve(np.quantile(trend.hours_left, share))[edge].iloc[-1] == pytest.approx(7, abs=0.01)
    assert np.isfinite(trend.curve(np.inf)["high"]).all()


def test_too_few_readings():
    trend = daily([2, np.nan, 5, 8], 7)
    assert (trend.hours_left, trend.reached, trend.readings) == (None, True, 3)
    assert trend.curve(100).empty
    assert not daily([4], 2.8).reached
    assert daily([4], 2.8, rising=True).reached
    with pytest.raises(InputError, match="needs readings"):
        daily([np.nan], 7)


def test_readings_that_began_past_the_alert():
    assert daily([8, 9, 10, 11], 7).heading == "away"
    assert daily([8, 9, 10, 11], 7, rising=True).reached


def test_a_control_limit_stands_in_for_the_alert():
    values = np.random.default_rng(6).normal(10, 1, 30) - np.maximum(np.arange(30) - 15, 0)
    trend = daily(values, None)
    assert trend.alert == pytest.approx(values[:10].mean() - 3 * values[:10].std(ddof=1))
    assert (trend.alert_assumed, trend.reached) == (True, True)
    short = daily(values[:11], None)
    assert (np.isnan(short.alert), short.hours_left, short.reached) == (True, None, False)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("pieces", "start"),
    [
        ([(2, 6, 20), (2, 4, 10)], 20),
        ([(2, 6, 20), (2, 6, 20), (2, 3, 5)], 40),
        ([(2, 9, 20), (2, 2, 1)], 20),  # past the alert, and just replaced
        ([(6, 6, 15), (2, 3, 15)], 15),  # already worn when readings began
        ([(2, 2, 15), (6, 6, 8), (2, 2, 8)], 23),  # a fault and its repair
        ([(2, 3, 15), (6, 6.5, 15)], 0),  # a step towards the alert
        ([(2, 2, 15), (9, 9, 15)], 0),  # and past it
        ([(2, 4, 15), (9, 9, 1), (4, 6, 15)], 0),  # a spike
        ([(2, 4, 15), (0, 0, 1), (4, 6, 15)], 0),  # a dropout
        ([(2, 4, 30), (0, 0, 4), (4, 6, 30)], 0),  # a stop
        ([(2, 4, 40), (0, 0, 2), (4, 6, 40)], 0),
    ],
)
def test_resets(pieces, start, sign):
    values = np.concatenate([np.linspace(*piece) for piece in pieces])
    values += np.random.default_rng(7).normal(0, 0.05, len(values))
    assert last_reset(sign * values, sign * 7.0) == start


def test_a_reset_within_the_scatter_of_frequent_readings():
    values = np.tile(np.linspace(2, 5, 500), 2)[:900] + np.random.default_rng(8).normal(0, 0.6, 900)
    assert daily(values, 7).readings == pytest.approx(400, abs=2)


def test_a_gauge_that_flickers_in_its_last_digit_is_not_reset():
    assert last_reset(np.repeat([2.0, 2.1, 2.0, 2.1, 2.0], 30), 7.0) == 0
