"""The streamed statistics of a comparison, against SciPy on all the runs at once."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from ppl_maint.simulation.closed_loop.ledger import MEASURES, BatchOutcome
from ppl_maint.simulation.closed_loop.tally import KEPT_RUNS, Tally


def tally_of(costs, chunk=10**9, counts=None):
    """`costs` is (policy, run), and stands for every measure."""
    tally, counts = Tally(), np.zeros((*costs.shape, 1), int) if counts is None else counts
    for first in range(0, costs.shape[1], chunk):
        runs = slice(first, first + chunk)
        tally.add(
            [
                BatchOutcome(np.tile(own[runs, None], len(MEASURES)), done[runs], done[runs].sum(0)[None])
                for own, done in zip(costs, counts, strict=True)
            ]
        )
    return tally


def paired(runs, policies=3):
    rng = np.random.default_rng(runs)
    return rng.normal(0, 3, runs) + rng.normal(0, 1, (policies, runs))


@pytest.mark.parametrize("offset", [0, 1e7])
@pytest.mark.parametrize("runs", [2, 30, 1000, 2500])
def test_errors_paired_differences_and_anova_match_scipy(runs, offset):
    costs = paired(runs)
    tally = tally_of(costs + offset, 333)
    means, covariances = tally.moments()
    assert_allclose(means[0] - offset, costs.mean(1), 0, 1e-7)
    assert_allclose(np.sqrt(np.diag(covariances[0])), stats.sem(costs, 1), 1e-6)
    difference, error = (each[0, 2] for each in tally.differences("cost"))
    assert difference / error == pytest.approx(stats.ttest_rel(costs[0], costs[2]).statistic, 1e-5)
    anova = tally.anova("availability")
    assert (anova.f, anova.p) == pytest.approx(tuple(stats.f_oneway(*costs)), 1e-5)
    assert (anova.df_between, anova.df_within) == (2, 3 * runs - 3)
    assert anova.between + anova.within == pytest.approx(costs.size * costs.var(), 1e-6)


def test_counts_match_scipy():
    counts = np.random.default_rng(0).poisson(3, (2, 70, 4))
    tally = tally_of(paired(70, 2), 16, counts)
    assert_allclose(tally.tasks(), [counts.mean(1), stats.sem(counts, 1)])
    assert_allclose(tally.tasks_by_period()[:, 0], counts.mean(1))


def test_batches_change_no_bit_and_only_the_first_runs_are_kept():
    costs = paired(KEPT_RUNS + 1234)
    whole, split = tally_of(costs), tally_of(costs, 777)
    for left, right in zip(whole.moments(), split.moments(), strict=True):
        assert_array_equal(left, right)
    assert_array_equal(split.first_runs()[:, 0].T, costs[:, :KEPT_RUNS])


@pytest.mark.parametrize("runs", [3, 8, 500])
def test_the_chance_of_being_best_is_students_t_and_duplicates_share_it(runs):
    costs = paired(runs, 2)
    costs[1] += (costs[0] - costs[1]).mean() + 1.8 * stats.sem(costs[0] - costs[1])
    first = stats.t.cdf(1.8, runs - 1)
    error = 4 * np.sqrt(first * (1 - first) / 100_000)
    assert_allclose(tally_of(costs).chance_of_best(), [first, 1 - first], 0, error)
    assert_allclose(tally_of(costs[[0, 1, 0]]).chance_of_best(), [first / 2, 1 - first, first / 2], 0, error)


def test_a_policy_with_wild_costs_does_not_blur_the_others():
    costs, wild = paired(100, 2)
    assert tally_of(np.stack([costs, costs + 0.1, 1e9 + 1e6 * wild])).chance_of_best().tolist() == [1, 0, 0]


def test_costs_that_never_vary():
    tally = tally_of(np.array([[0.1] * 5, [0.3] * 5, [0.1] * 5]))
    assert tally.chance_of_best().tolist() == [0.5, 0, 0.5]
    assert not tally.differences("cost")[1].any()
    assert tally.anova("cost").p == 0
    assert np.isnan(tally_of(np.full((3, 7), 0.1)).anova("cost").p)


def test_one_run_has_means_and_no_errors():
    tally = tally_of(np.array([[1.0], [2.0]]))
    assert tally.moments()[0][0].tolist() == [1, 2]
    assert np.isnan(
        [*tally.chance_of_best(), tally.anova("cost").p, tally.differences("cost")[1][0, 1]]
    ).all()
