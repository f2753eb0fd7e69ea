"""Discounted policies against closed forms, SciPy's quadrature and plain simulations."""

import numpy as np
import pytest
import torch
from scipy import integrate, optimize, stats

from ppl_maint.policies.intervals import by_asset, replacement
from ppl_maint.policies.intervals.by_asset import AssetLives
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.lives.weibull import Weibull

RATE, COSTS = 0.004, (6.0, 1.0)


def row(*values):
    return torch.tensor([values], dtype=torch.float64)


def weibull(shape, *scales):
    scale = row(*scales or [100.0])
    return Weibull.of(torch.full_like(scale, shape), scale)


def cost(outcome):
    return outcome.rates.cost(*COSTS).item()


def present(function, end, rate=RATE):
    return integrate.quad(lambda time: np.exp(-rate * time) * function(time), 0, end, epsabs=0)[0]


def fox(life, interval, rate=RATE):
    """Fox's expected discounted cost of age replacement, times the rate."""
    failing, lasting = present(life.pdf, interval, rate), np.exp(-rate * interval) * life.sf(interval)
    return rate * (COSTS[0] * failing + COSTS[1] * lasting) / (1 - failing - lasting)


def least(function):
    found = optimize.minimize_scalar(function, bounds=(5, 300), method="bounded")
    return found.x, found.fun


def simulated(after_repair, after_planned, interval, *, block=False, runs=40_000):
    """The equivalent cost rate of a part that has just been repaired, with four standard errors."""
    rng = np.random.default_rng(0)
    clock, total, failed = np.zeros(runs), np.zeros(runs), np.ones(runs, bool)
    due = np.full(runs, interval)
    while clock.min() < 12 / RATE:
        lives = [life.rvs(runs, random_state=rng) for life in (after_repair, after_planned)]
        end = clock + np.where(failed, *lives)
        failed, clock = end < due, np.minimum(end, due)
        due = due + interval * ~failed if block else clock + interval
        total += RATE * np.exp(-RATE * clock) * np.where(failed, *COSTS)
    return pytest.approx(total.mean(), abs=4 * stats.sem(total))


@pytest.mark.parametrize("scale", [1.0, 100.0, 1e5])
def test_an_exponential_life_costs_its_failure_rate_at_any_discount(scale):
    outcomes = replacement.compare(ReplaceablePart(weibull(1.0, scale), discount=RATE), *COSTS)
    assert [each.interval for each in outcomes] == [None] * 3
    assert cost(outcomes[0]) == pytest.approx(COSTS[0] / scale, rel=1e-6)


@pytest.mark.parametrize("scale", [10.0, 100.0, 1e4])
@pytest.mark.parametrize("shape", [0.4, 0.9])
def test_a_discount_makes_no_case_for_replacing_a_part_that_does_not_wear(shape, scale):
    outcomes = replacement.compare(ReplaceablePart(weibull(shape, scale), discount=RATE), 1000, 1)
    assert [each.interval for each in outcomes] == [None] * 3


@pytest.mark.parametrize(("shape", "rate"), [(2.5, RATE), (1.6, 0.001), (5.0, 0.03)])
def test_age_replacement_matches_fox(shape, rate):
    life = stats.weibull_min(shape, scale=100)
    never, age, _ = replacement.compare(ReplaceablePart(weibull(shape), discount=rate), *COSTS)
    interval, lowest = least(lambda interval: fox(life, interval, rate))
    assert age.interval == pytest.approx(interval, rel=1e-3)
    assert (cost(never), cost(age)) == pytest.approx((fox(life, 2000, rate), lowest), rel=1e-5)
    running = integrate.quad(life.sf, 0, age.interval)[0]
    actual = [each.item() for each in (*age.actual, never.actual.failures)]
    expected = [life.cdf(age.interval) / running, life.sf(age.interval) / running, 1 / life.mean()]
    assert actual == pytest.approx(expected, rel=1e-4)


def test_age_and_block_replacement_match_a_simulation():
    life = stats.weibull_min(2.5, scale=100)
    _, age, block = replacement.compare(ReplaceablePart(weibull(2.5), discount=RATE), *COSTS)
    assert cost(age) == simulated(life, life, age.interval)
    assert cost(block) == simulated(life, life, block.interval, block=True)


@pytest.mark.parametrize(("effectiveness", "tolerance"), [(None, 1e-3), (0.0, 0.01)])
def test_minimal_repair_matches_the_equivalent_annual_cost(effectiveness, tolerance):
    def hazard(age):
        return 2.5 * age**1.5 / 100**2.5

    def steady(value, time):
        return value / present(lambda _: 1, time)

    def column(value):
        return row(value).expand(200, 1)

    life, ages = Weibull.of(column(2.5), column(100.0)), column(150.0)
    removed = None if effectiveness is None else column(effectiveness)
    part = ReplaceablePart(life, removed, ages, ages, horizon=200, discount=RATE)
    never, block = replacement.compare(part, *COSTS)
    interval, lowest = least(lambda time: steady(COSTS[1] + COSTS[0] * present(hazard, time), time))
    repairing = steady(COSTS[0] * present(lambda time: hazard(150 + time), 200), 200)
    costs = [each.rates.cost(*COSTS).mean().item() for each in (never, block)]
    assert costs == pytest.approx([repairing, lowest], rel=tolerance)
    assert block.interval == pytest.approx(interval, rel=5 * tolerance)
    assert block.actual.planned[0].item() == pytest.approx(1 / block.interval, rel=1e-4)


def test_each_asset_has_foxs_interval_at_its_own_rate():
    scales, rates = (100.0, 100.0, 60.0), (0.001, 0.02, RATE)
    assets = AssetLives("abc", weibull(2.5, *scales), row(*scales)[0], discount=row(*rates)[0])
    (never, age, _), intervals, _ = by_asset.compare(
        assets, ReplaceablePart(weibull(2.5), discount=RATE), *COSTS, 0.01
    )
    lives = [stats.weibull_min(2.5, scale=scale) for scale in scales]
    best = np.array(
        [least(lambda time, a=each: fox(a[0], time, a[1])) for each in zip(lives, rates, strict=True)]
    )
    assert intervals.tolist() == pytest.approx(best[:, 0], rel=0.01)
    assert cost(age) == pytest.approx(best[:, 1].mean(), rel=0.005)
    assert never.actual.failures.item() == pytest.approx(
        np.mean([1 / each.mean() for each in lives]), rel=0.005
    )
    planned = [
        life.sf(time) / present(life.sf, time, 0)
        for life, time in zip(lives, intervals.tolist(), strict=True)
    ]
    assert age.actual.planned.item() == pytest.approx(np.mean(planned), rel=0.005)


def test_a_life_that_depends_on_the_last_stop_matches_a_simulation():
    assets = AssetLives("a", weibull(1.5, 60.0), row(80.0)[0], weibull(3.0), discount=row(RATE)[0])
    typical = ReplaceablePart(weibull(1.5, 60.0), discount=RATE)
    never, age, _ = by_asset.compare(assets, typical, *COSTS, 0.01).outcomes
    repaired, replaced = stats.weibull_min(1.5, scale=60), stats.weibull_min(3, scale=100)
    assert cost(age) == simulated(repaired, replaced, age.interval)
    assert cost(never) == pytest.approx(fox(repaired, 2000), rel=0.003)
