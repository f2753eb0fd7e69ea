"""Run as a script, this prints the table of coverage in docs/measurements.md."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.risk.fmea import regression
from ppl_maint.risk.fmea.resets import last_reset
from ppl_maint.risk.fmea.trends import trend_of

START = pd.Timestamp("2020-01-01")


def line(years):
    return 2 + 3 * years


def growth(years):
    return 2 * np.exp(years)


def flat(years):
    return 2 + 0 * years


def white(rng, true):
    return 0.3 * rng.normal(size=len(true))


def relative(rng, true):
    return true * white(rng, true) / 3


def correlated(rng, true, memory=0.9):
    shocks = white(rng, true)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], shocks)


# A year of readings; the alert is where the truth will be half a year later.
CALIBRATED = {
    "straight, 6 readings": (6, line, white),
    "straight, 24": (24, line, white),
    "falling, 24": (24, lambda years: 8 - 3 * years, white),
    "exponential, 24, noise in proportion": (24, growth, relative),
    "exponential, 100, noise of one size": (100, growth, white),
    "straight, 365, correlation 0.9": (365, line, correlated),
}
OTHERS = {
    "straight, 2,000, correlation 0.99 and gauge error": (
        2000,
        line,
        lambda rng, true: correlated(rng, true, 0.99) + white(rng, true),
    ),
    "straight, 30, correlation 0.9": (30, line, correlated),
    "flat, 24": (24, flat, white),
    "flat, 365, correlation 0.9": (365, flat, correlated),
    "random walk with drift, 100": (100, line, lambda rng, true: white(rng, true).cumsum() / 5),
    "slowing as a square root, 24": (24, lambda years: line(np.sqrt(years)), white),
    "flat, then steep for the last 30%, 24": (24, lambda years: 2 + 8 * np.maximum(years - 0.7, 0), white),
    "speeding up as a cube, 50": (50, lambda years: line(years**3), white),
}


def dated(years):
    return pd.Series(START + pd.to_timedelta(np.asarray(years) * COMMON_YEAR, unit="h"))


def daily(values, alert, **options):
    return trend_of(dated(np.arange(len(values)) / 365), values, alert, np.random.default_rng(0), **options)


def coverage(case, series):
    """The shares of series with the truth inside the interval, before it, and with a false reset."""
    count, truth, noise = case
    rng, years = np.random.default_rng(0), np.linspace(0, 1, count)
    alert, left = (4.0, np.inf) if truth is flat else (truth(1.5), COMMON_YEAR / 2)
    outcomes = []
    for _ in range(series):
        trend = trend_of(dated(years), truth(years) + noise(rng, truth(years)), alert, rng)
        draws = [np.nan] if trend.hours_left is None else trend.hours_left
        low, high = np.quantile(draws, [0.05, 0.95], method="nearest")
        outcomes.append((low <= left <= high, left < low, trend.readings < count))
    return np.mean(outcomes, axis=0)


@pytest.mark.parametrize("name", CALIBRATED)
def test_the_interval_covers_the_truth(name):
    series = 120
    assert coverage(CALIBRATED[name], series)[0] == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / series))


def test_flat_correlated_noise_is_seldom_a_trend():
    series, rng, years = 100, np.random.default_rng(1), np.linspace(0, 1, 200)
    noises = [correlated(rng, years) for _ in range(series)]
    ours = np.mean([trend_of(dated(years), 2 + noise, 4, rng).heading != "" for noise in noises])
    naive = np.mean([stats.linregress(years, noise).pvalue < 0.1 for noise in noises])
    assert ours < 0.1 + 3 * np.sqrt(0.09 / series) < naive


def test_with_independent_noise_the_slope_is_that_of_scipy(monkeypatch):
    monkeypatch.setattr(regression, "_noise_grid", lambda _: (np.ones(1), np.zeros(1), np.ones(1)))
    rng = np.random.default_rng(2)
    hours = np.sort(rng.uniform(-5000, 0, 9))
    values = 1 + hours / 1000 + rng.normal(size=9)
    lines, fit = (
        regression.draw_lines(hours, values, 20_000, rng, curved=False),
        stats.linregress(hours, values),
    )
    assert stats.kstest(lines.slope, stats.t(7, fit.slope, fit.stderr).cdf).pvalue > 0.001
    assert stats.kstest(lines.level, stats.t(7, fit.intercept, fit.intercept_stderr).cdf).pvalue > 0.001


def test_an_exponential_is_that_of_scipy():
    rng, years = np.random.default_rng(3), np.linspace(-3, 0, 200)
    values = 20 * growth(years) + white(rng, years)
    (_, slope), covariance = optimize.curve_fit(lambda x, a, b: np.exp(a + b * x), years, values)
    lines = regression.draw_lines(years, values, 1000, rng, curved=True)
    assert lines.exponential.all()
    assert np.median(lines.slope) == pytest.approx(slope, abs=0.2 * np.sqrt(covariance[1, 1]))


def test_the_filter_whitens_as_a_cholesky_factor_does():
    rng = np.random.default_rng(4)
    hours, columns = np.sort(rng.uniform(0, 100, 15)), rng.normal(size=(15, 3))
    factor = np.linalg.cholesky(0.7 * np.exp(-np.abs(hours - hours[:, None]) / 20) + 0.3 * np.eye(15))
    ours, log_determinant = regression._whiten(hours, columns, np.array([20.0]), np.array([0.7]))
    np.testing.assert_allclose(ours[0], np.linalg.solve(factor, columns), atol=1e-10)
    assert log_determinant[0] == pytest.approx(2 * np.log(factor.diagonal()).sum())


@pytest.mark.parametrize(
    ("values", "alert", "days"),
    [
        ([1, 2, 3, 4, 5], 8, 3),
        ([3, 2, 1, 0, -1], -3, 2),
        ([1, 2, 4, 8, 16], 64, 2),
        ([-16, -8, -4, -2], -0.5, 2),
        ([1, 2, 3, 4, 5], 4.5, 0),
        ([5, 4, 3, 2, 1], 9, np.inf),
        ([2, 2, 2, 2, 2], 9, np.inf),
    ],
)
def test_exact_series(values, alert, days):
    trend = daily(values, alert)
    assert trend.hours_left == pytest.approx(np.full(1000, 24 * days))
    assert trend.reached == (days == 0)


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


if __name__ == "__main__":
    print("Series | covered | alert came sooner | false reset")
    for name, case in (CALIBRATED | OTHERS).items():
        print(name, *(f"{share:.1%}" for share in coverage(case, 1000)), sep=" | ", flush=True)
