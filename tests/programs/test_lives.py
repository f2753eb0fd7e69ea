import numpy as np
import pytest
import torch
from scipy import integrate, special, stats

from ppl_maint.core.torch_state import seeded
from ppl_maint.programs.lives.lognormal import Lognormal
from ppl_maint.programs.lives.weibull import Weibull


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


CASES = [
    (Weibull, stats.weibull_min, 0.6, None),
    (Weibull, stats.weibull_min, 1.0, None),
    (Weibull, stats.weibull_min, 4.5, None),
    (Weibull, stats.weibull_min, 1.8, 30.0),
    (Lognormal, stats.lognorm, 0.3, None),
    (Lognormal, stats.lognorm, 1.2, None),
]
TIMES = np.array([0.5, 20.0, 45.0, 100.0, 180.0])


@pytest.fixture(params=CASES, ids=lambda case: f"{case[0].__name__}-{case[2]}")
def pair(request):
    family, peer, shape, location = request.param
    life = family.of(tensor(shape), tensor(100.0), location and tensor(location))
    return life, peer(shape, loc=location or 0, scale=100)


def test_density_survival_quantiles_and_moments_match_scipy(pair):
    life, peer = pair
    np.testing.assert_allclose(life.log_prob(tensor(TIMES)), peer.logpdf(TIMES), rtol=1e-11)
    np.testing.assert_allclose(life.log_survival(tensor(TIMES)), peer.logsf(TIMES), rtol=1e-11, atol=1e-100)
    chances = [1e-9, 0.3, 0.9, 0.999]
    np.testing.assert_allclose(life.icdf(tensor(chances)), peer.ppf(chances), rtol=1e-9)
    assert life.mean.item() == pytest.approx(peer.mean())
    assert life.variation.item() == pytest.approx(peer.std() / peer.mean())
    between = life.log_prob_between(tensor(45.0), tensor(100.0)).exp().item()
    assert between == pytest.approx(peer.cdf(100) - peer.cdf(45))


def test_integrals_of_survival_match_quadrature(pair):
    life, peer = pair
    until = np.array([integrate.quad(peer.sf, 0, time, points=[min(30, time)])[0] for time in TIMES])
    np.testing.assert_allclose(life.mean_until(tensor(TIMES)), until, rtol=1e-7)
    np.testing.assert_allclose(
        life.log_excess(tensor(TIMES)).exp(), peer.mean() - until, rtol=1e-6, atol=1e-6
    )


@pytest.mark.parametrize("shape", [0.15, 0.5, 1, 3, 25])
def test_weibull_excess_matches_the_incomplete_gamma_function(shape):
    hazard = np.geomspace(1e-12, 500, 40)
    exact = np.log(special.gammaincc(1 / shape, hazard)) + special.gammaln(1 + 1 / shape)
    ours = Weibull.of(tensor(float(shape)), tensor(1.0)).log_excess(tensor(hazard ** (1 / shape)))
    np.testing.assert_allclose(ours, exact, atol=1e-6)


@pytest.mark.parametrize("family", [Weibull, Lognormal])
def test_tails_are_finite_and_so_are_their_gradients(family):
    parameters = tensor([0.7, 0.0]).requires_grad_()
    life, times = family(*parameters), tensor([1e-200, 1e-8, 1e8, 1e30])
    values = [life.log_prob(times), life.log_survival(times), life.log_survival(tensor([0.0]))]
    values.append(life.log_prob_between(tensor([0.0, 1e-3, 1e4]), tensor([1e-4, 1e6, 2e4])))
    assert torch.cat(values).isfinite().all()
    assert torch.autograd.grad(torch.cat(values).sum(), parameters)[0].isfinite().all()


@pytest.mark.parametrize("family", [Weibull, Lognormal])
def test_gradients_match_finite_differences(family):
    def everything(parameters):
        life, times = family(*parameters), tensor([0.6, 1.0, 4.0])
        return life.log_prob(times), life.log_survival(times), life.log_excess(times), life.log_mean

    assert torch.autograd.gradcheck(everything, tensor([0.3, 0.1, 0.4]).requires_grad_())


def test_draws_follow_the_life_and_the_wait_from_a_random_moment(pair):
    life, peer = pair
    with seeded(0):
        lives, waits = life.sample((4000,)), life.expand((4000,)).sample_wait()
    assert stats.kstest(lives, peer.cdf).pvalue > 0.001
    assert stats.kstest(life.mean_until(waits) / life.mean, "uniform").pvalue > 0.001
