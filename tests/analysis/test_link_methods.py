"""The paper's regression and probability plot, and the permutation test."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ppl_maint.analysis.interactions.permutation import permutation_test, shifted
from ppl_maint.analysis.interactions.probability_plot import plotted_life
from ppl_maint.analysis.interactions.regression import AcceptanceRule, by_regression, parabolas
from ppl_maint.records.runs.timeline import Timeline


def timeline_of(*units):
    """Each unit is its length, and a dict from parts to the times of their failures."""
    rows = []
    for unit, (length, failures) in enumerate(units):
        for part, times in failures.items():
            rows += [(unit, part, time, True, True) for time in times] + [(unit, part, length, False, False)]
    return Timeline.of(pd.DataFrame(rows, columns=["unit", "part", "time", "failed", "renewed"]))


def poisson_unit(counts, rng):
    return 1e4, {
        f"p{part}": rng.uniform(0, 1e4, rng.poisson(count) or 1) for part, count in enumerate(counts)
    }


def median_ranks(count):
    return (np.arange(1, count + 1) - 0.3) / (count + 0.4)


def test_lives_on_a_weibull_line_give_back_its_three_parameters():
    lives = stats.weibull_min(1.7, loc=40, scale=300).ppf(median_ranks(25))
    assert plotted_life(lives[::-1]) == pytest.approx((1.7, 300, 40, "plot, 3 parameters"))


def test_the_location_leaves_no_curvature_and_the_line_is_least_squares():
    lives = np.sort(200 + 500 * np.random.default_rng(0).weibull(1.4, 60))
    life = plotted_life(lives)
    x, y = np.log(lives - life.location), np.log(-np.log(1 - median_ranks(60)))
    line = stats.linregress(x, y)
    assert np.polyfit(x, y, 2)[0] == pytest.approx(0, abs=1e-8)
    assert (life.shape, life.scale) == pytest.approx((line.slope, math.exp(-line.intercept / line.slope)))


def test_with_no_location_the_mean_and_the_longest_life_decide():
    lives = stats.weibull_min(3, loc=-30, scale=300).ppf(median_ranks(25))
    life = plotted_life(lives)
    fitted = stats.weibull_min(life.shape, scale=life.scale)
    assert (life.location, life.fitted_by) == (0, "mean and longest")
    assert (fitted.mean(), fitted.sf(lives.max())) == pytest.approx((lives.mean(), 1 / (2 * 23)))
    assert life.shape > 1  # the other root is near 0.1


def test_three_lives_get_the_straight_line():
    lives = stats.weibull_min(2, scale=50).ppf(median_ranks(3))
    assert plotted_life(lives) == pytest.approx((2, 50, 0, "plot, 2 parameters"))


def test_regression_recovers_a_parabola_and_fits_the_life_where_no_cause_failed():
    counts = np.array([0, 3, 1, 0, 5, 2, 4, 0, 1])
    lengths = 2.0 * counts**2 + 30 * counts + 100 + np.array([-20, 0, 7, 0, 0, 0, 0, 20, -7])
    ends = lengths.cumsum()
    causes = [end - step for end, count in zip(ends, counts, strict=True) for step in range(1, count + 1)]
    timeline = timeline_of((ends[-1] + 50, {"pump": ends, "fan": [*causes, ends[-1] + 10]}))
    assert parabolas(timeline)[0, 1] == pytest.approx([6, 1, 2, 30, 100])

    findings = by_regression(timeline, AcceptanceRule(), np.random.default_rng(0))
    assert findings.links == {(0, 1): {"time_shift": pytest.approx({"quadratic": 2, "linear": 30})}}
    assert findings.lives[0]["scale"] == pytest.approx(plotted_life(np.array([80.0, 100, 120])).scale)
    assert not by_regression(timeline, AcceptanceRule(min_points=7), np.random.default_rng(0)).links


def test_the_rule_accepts_17_of_90_links_among_independent_parts():
    rng = np.random.default_rng(0)
    table_1 = [231, 197, 135, 60, 60, 2, 5, 8, 41, 13]
    accepted = [
        AcceptanceRule().accepts(parabolas(timeline_of(poisson_unit(table_1, rng)))).sum() for _ in range(40)
    ]
    assert np.mean(accepted) == pytest.approx(17.4, abs=4 * stats.sem(accepted))


def test_a_shift_keeps_the_gaps_between_a_parts_failures():
    rng = np.random.default_rng(0)
    timeline = timeline_of(poisson_unit([9, 5], rng), poisson_unit([4, 7], rng))
    moved = shifted(timeline, rng)

    def gaps(each, part, unit):
        times = each.end[each.failed[part] & (each.unit == unit)]
        return np.sort(np.diff(times, append=times[0] + 1e4))

    assert not np.allclose(moved.end, timeline.end)
    for part, unit in np.ndindex(2, 2):
        assert gaps(moved, part, unit) == pytest.approx(gaps(timeline, part, unit))


def test_the_permutation_test_keeps_its_level_although_units_differ():
    rng = np.random.default_rng(0)
    tables = [
        permutation_test(timeline_of(poisson_unit([30, 20, 8], rng), poisson_unit([6, 4, 2], rng)), rng, 99)
        for _ in range(150)
    ]
    level = 0.2
    error = math.sqrt(level * (1 - level) / len(tables))
    any_confirmed = [(table["adjusted_p_value"] <= level).any() for table in tables]
    assert np.mean(any_confirmed) == pytest.approx(level, abs=3.5 * error)
    assert np.mean([table["p_value"] <= level for table in tables]) == pytest.approx(level, abs=2 * error)


def test_the_permutation_test_tells_cause_from_effect():
    rng = np.random.default_rng(0)
    length, failures = poisson_unit([60, 60, 60], rng)
    failures["p1"] = np.append(
        failures["p1"], (failures["p0"] + rng.exponential(10, len(failures["p0"]))) % length
    )
    table = permutation_test(timeline_of((length, failures)), rng)
    assert table.index[table["adjusted_p_value"] <= 0.05].tolist() == [(1, 0)]
    assert table.loc[(1, 0), "score"] > 0
