"""Groups that are unlike their fleet stand apart from it."""

import numpy as np
import pytest
from scipy import stats

from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.program import LifetimeProgram


@pytest.fixture
def shares(make_runs):
    def of(lives, survivors=(), site="log_shape", **options):
        """How far each group stands apart. The `survivors` are unfailed lives of the last group."""
        failed = np.concatenate(lives)
        group = np.repeat([*range(len(lives)), len(lives) - 1], [*map(len, lives), len(survivors)])
        runs = make_runs([*failed, *survivors], [*failed, *[np.inf] * len(survivors)], group)
        apart = LifetimeProgram(Likelihood(runs), **options).groups.apart
        return apart[site].share.numpy() if apart else np.zeros(len(lives))

    return of


def lives_of(shape, scale, count):
    return stats.weibull_min(shape, scale=scale).ppf((np.arange(count) + 0.5) / count)


def test_the_probability_matches_a_sum_over_draws_from_the_prior(shares):
    lives = [np.full(count, mean) for count, mean in [(30, 10.0), (20, 12), (25, 9), (40, 11), (12, 45)]]
    rng, logs = np.random.default_rng(0), np.linspace(-3, 4, 200)
    unit = np.concatenate(lives).mean()
    fits = np.array([-len(each) * logs - each.sum() / unit * np.exp(-logs) for each in lives])
    fits = np.exp(fits - fits.max(1, keepdims=True))
    typical, spread = rng.normal(0, 3, (40_000, 1)), np.abs(rng.normal(0, 1.5, (40_000, 1))).clip(0.03)
    pooled = 0.6 * stats.norm.pdf(logs, typical, spread) @ fits.T
    alone = 0.4 * fits @ stats.norm.pdf(logs, 0, 3)
    expected = np.average(alone / (pooled + alone), 0, (pooled + alone).prod(1))
    found = shares(lives, site="log_scale", life="exponential", alike=False) ** 0.5
    assert expected[-1] > 3 * expected[0]
    assert found == pytest.approx(expected, abs=0.05)


def test_a_part_of_another_shape_stands_apart_although_it_fails_as_often(shares):
    found = shares(
        [lives_of(3, 100 + 5 * place, 30) for place in range(8)] + [lives_of(1, 100, 30)], alike=False
    )
    assert found[-1] > 0.95 and found[:-1].max() < 0.05


def test_a_rare_part_whose_likelihood_has_no_peak_stands_apart_for_its_shape(shares):
    random = [lives_of(1, 100 + 10 * place, 40) for place in range(5)]
    assert shares([*random, np.array([300.0, 300])], survivors=[200, 250], alike=False)[-1] > 0.9


def test_machines_of_one_kind_are_pooled_in_full_unless_one_is_far_out(shares):
    machines = [lives_of(2, 100 + 4 * place, 20) for place in range(12)]
    assert not shares(machines).any()
    assert shares([*machines, lives_of(0.5, 3, 20)]).round(1).tolist() == [0] * 12 + [1]


def test_a_prior_that_allows_wide_spreads_keeps_an_unlike_part_in_the_fleet(shares):
    lives = [lives_of(3, 100, 30)] * 4 + [lives_of(1.5, 200, 30)]
    wide = {"shape_spread": (0.5, 0.6), "scale_spread": (0.5, 0.6)}
    assert shares(lives, alike=False, priors=wide)[-1] < 0.3 < 0.6 < shares(lives, alike=False)[-1]
