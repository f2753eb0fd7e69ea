import numpy as np
import pytest
import torch
from scipy import integrate, optimize, stats

from ppl_maint.policies.intervals import failure_counts, replacement
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.lives.lognormal import Lognormal
from ppl_maint.programs.lives.weibull import Weibull


def column(values):
    return torch.tensor(np.reshape(values, (-1, 1)), dtype=torch.float64)


def weibull(shape, scale=100.0, location=None):
    return Weibull.of(column(shape), column(scale), location and column(location))


def best(part, policy, failure_cost, planned_cost=1.0):
    outcome = next(o for o in replacement.compare(part, failure_cost, planned_cost) if o.policy == policy)
    return outcome.interval, outcome.rates.cost(failure_cost, planned_cost).mean().item()


def age_cost(life, interval, failure_cost):
    return (failure_cost * life.cdf(interval) + life.sf(interval)) / integrate.quad(life.sf, 0, interval)[0]


@pytest.mark.parametrize(("shape", "failure_cost"), [(2.5, 5), (1.3, 20), (8, 3), (2, 1e6)])
def test_age_policy_meets_barlow_and_proschans_condition(shape, failure_cost):
    life = stats.weibull_min(shape, scale=100)

    def hazard(time):
        return life.pdf(time) / life.sf(time)

    def condition(time):
        return hazard(time) * integrate.quad(life.sf, 0, time)[0] - life.cdf(time) - 1 / (failure_cost - 1)

    exact = optimize.brentq(condition, 1e-3, life.isf(1e-9))
    interval, cost = best(ReplaceablePart(weibull(shape)), "age", failure_cost)
    assert interval == pytest.approx(exact, rel=1e-3)
    assert cost == pytest.approx((failure_cost - 1) * hazard(exact), rel=1e-6)


def test_the_interval_minimises_the_average_of_the_draws_cost_rates():
    shapes, scales = [1.2, 2.0, 4.0], [60.0, 100.0, 300.0]
    lives = [stats.weibull_min(shape, scale=scale) for shape, scale in zip(shapes, scales, strict=True)]
    exact = optimize.minimize_scalar(
        lambda t: np.mean([age_cost(life, t, 8) for life in lives]), bounds=(5, 200)
    )
    assert best(ReplaceablePart(weibull(shapes, scales)), "age", 8) == pytest.approx(
        (exact.x, exact.fun), rel=1e-3
    )


LIVES = {
    "weibull": (weibull(2.5), stats.weibull_min(2.5, scale=100)),
    "location": (weibull(1.2, 60.0, 40.0), stats.weibull_min(1.2, loc=40, scale=60)),
    "lognormal": (Lognormal.of(column(0.4), column(100.0)), stats.lognorm(0.4, scale=100)),
}


@pytest.mark.parametrize("name", LIVES)
def test_both_policies_match_simulation(name):
    life, peer = LIVES[name]
    lives = peer.rvs((100_000, 8), np.random.default_rng(0))

    interval, cost = best(ReplaceablePart(life), "age", 6)
    spent, lasted = np.where(lives[:, 0] < interval, 6, 1), np.minimum(lives[:, 0], interval)
    assert spent.sum() / lasted.sum() == pytest.approx(
        cost, abs=4 * stats.sem(spent - cost * lasted) / lasted.mean()
    )

    interval, cost = best(ReplaceablePart(life), "block", 6)
    rates = (1 + 6 * (lives.cumsum(1) < interval).sum(1)) / interval
    assert rates.mean() == pytest.approx(cost, abs=4 * stats.sem(rates))


@pytest.mark.parametrize("shape", [0.6, 1.0, 3.0])
def test_renewal_function_matches_simulation_over_many_lives(shape):
    failures = (100 * np.random.default_rng(1).weibull(shape, (40_000, 60))).cumsum(1)
    ours = failure_counts.under_perfect_repair(weibull(shape), 600, 192)[0]
    for step in (24, 48, 192):
        counts = (failures < 600 * step / 192).sum(1)
        assert ours[step - 1].item() == pytest.approx(counts.mean(), abs=4 * stats.sem(counts))


@pytest.mark.parametrize("shape", [0.3, 0.9, 1.0])
def test_without_wear_out_no_interval_is_best(shape):
    outcomes = replacement.compare(ReplaceablePart(weibull(shape)), 1000, 1)
    assert [outcome.interval for outcome in outcomes] == [None] * 3
    assert outcomes[1].rates.failures.item() == pytest.approx(1 / stats.weibull_min(shape, scale=100).mean())


def test_a_planned_replacement_as_dear_as_a_failure_never_pays():
    assert [outcome.interval for outcome in replacement.compare(ReplaceablePart(weibull(4.0)), 1, 1)] == [
        None
    ] * 3


def test_minimal_repair_matches_barlow_and_hunter():
    part = ReplaceablePart(weibull(2.5), ages=column([300.0]), real_ages=column([300.0]), horizon=200)
    exact = 100 * (1 / (0.2 * 1.5)) ** (1 / 2.5)
    assert best(part, "block", 0.2) == pytest.approx((exact, 2.5 / (1.5 * exact)), rel=1e-3)
    assert best(part, "run-to-failure", 1)[1] == pytest.approx((5**2.5 - 3**2.5) / 200)


def imperfect(effectiveness, upper, start_age=0.0, draws=300):
    life, ages = weibull([2.5] * draws, [100.0] * draws), column([start_age] * draws)
    counts = failure_counts.under_imperfect_repair(
        life, "kijima1", column([effectiveness] * draws), ages, 1.5 * ages, upper, 4, seed=0
    )
    return counts[:, -1].numpy()


def test_imperfect_repair_matches_a_plain_simulation():
    rng, counts = np.random.default_rng(2), []
    for _ in range(8000):
        clock, age, count = 0.0, 50.0, -1
        while clock < 400:
            reached = 100 * ((age / 100) ** 2.5 + rng.exponential()) ** 0.4
            clock, count = clock + reached - age, count + 1
            age = 0.6 * (75 + clock)
        counts.append(count)
    ours = imperfect(0.4, 400, start_age=50)
    assert ours.mean() == pytest.approx(np.mean(counts), abs=4 * np.hypot(stats.sem(counts), stats.sem(ours)))


def test_imperfect_repair_at_its_ends_and_far_beyond_the_failures_that_it_follows():
    minimal, perfect = imperfect(0.0, 300), imperfect(1.0, 300_000, draws=20)
    assert minimal.mean() == pytest.approx(3**2.5, abs=4 * stats.sem(minimal))
    life = stats.weibull_min(2.5, scale=100)
    renewals = 300_000 / life.mean() + (life.var() / life.mean() ** 2 - 1) / 2
    # Going on at an even pace from the last failure followed is off by under half a failure.
    assert perfect.mean() == pytest.approx(renewals, abs=0.5 + 4 * stats.sem(perfect))
