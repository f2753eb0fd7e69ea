import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats

from ppl_maint.engine.sampling import arviz_adapter, convergence


@pytest.fixture(scope="module")
def draws():
    """Independent, sticky and alternating chains; then one chain off centre, and one too wide."""
    noise = np.random.default_rng(0).normal(size=(5, 4, 601))
    series = [
        signal.lfilter([1], [1, -memory], x) for memory, x in zip([0, 0.9, -0.5, 0, 0], noise, strict=True)
    ]
    series[3][0] += 0.3
    series[4][0] *= 3
    return np.stack(series, -1)


def test_r_hat_and_ess_match_arviz(draws, arviz):
    data = xr.Dataset({"x": (("chain", "draw", "case"), draws)})
    np.testing.assert_allclose(convergence.r_hat(draws), arviz.rhat(data)["x"], rtol=1e-4)
    np.testing.assert_allclose(convergence.bulk_ess(draws), arviz.ess(data, method="bulk")["x"], rtol=0.005)
    tail = arviz.ess(data, method="tail", prob=(0.05, 0.95))["x"]
    np.testing.assert_allclose(convergence.tail_ess(draws), tail, rtol=0.005)


def test_leave_one_out_matches_the_closed_form_for_a_normal_mean():
    rng = np.random.default_rng(1)
    data, size = rng.normal(size=20), 20
    means = rng.normal(data.mean(), size**-0.5, (4, 2000, 1))
    density, pareto_k = arviz_adapter.leave_one_out(stats.norm.logpdf(data, means))
    exact = stats.norm.logpdf(data, (data.sum() - data) / (size - 1), np.sqrt(size / (size - 1)))
    np.testing.assert_allclose(density, exact, atol=4 * abs(data - data.mean()).max() / np.sqrt(size * 8000))
    assert pareto_k.max() < 0.5


@pytest.mark.parametrize("index", [0.3, 1.0])
def test_pareto_k_is_the_tail_index(index):
    ratios = stats.pareto(1 / index).rvs(40_000, np.random.default_rng(2))
    standard_error = (1 + index) / np.sqrt(3 * np.sqrt(40_000))
    assert arviz_adapter.pareto_k(np.log(ratios)) == pytest.approx(index, abs=4 * standard_error)


def test_equal_draws_share_their_rank_as_in_scipy(draws):
    rounded = np.moveaxis(draws.round(1), -1, 0)
    ranks = stats.rankdata(rounded.reshape(len(rounded), -1), axis=-1)
    expected = stats.norm.ppf((ranks - 0.375) / (ranks.shape[1] + 0.25)).reshape(rounded.shape)
    np.testing.assert_allclose(convergence._normal_scores(rounded), expected, rtol=1e-12)
