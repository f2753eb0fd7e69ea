"""What follows from a cumulative hazard alone, as a function and as a table, against SciPy."""

from itertools import pairwise

import numpy as np
import pytest
import torch
from own_lives import PEERS
from scipy import integrate, stats

from ppl_maint.core.torch_state import seeded
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lives.function import FunctionLife
from ppl_maint.programs.lives.table import TableLife
from ppl_maint.programs.lives.tabulation import table_ages, table_hazards
from ppl_maint.programs.lives.weibull import Weibull

CHANCES = np.array([0.01, 0.2, 0.5, 0.9, 0.999])


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


@pytest.fixture(params=[(name, form) for name in PEERS for form in ("function", "table")], ids="-".join)
def pair(request):
    """A life of batch shape (1, 1), its peer, and the relative error allowed."""
    (function, peer), form = PEERS[request.param[0]], request.param[1]
    life = FunctionLife(function, tensor(0.0), (1, 1))
    if form == "function":
        return life, peer, 3e-4
    ages, errors = table_ages(life)
    assert errors.item() < 1e-3
    return TableLife(ages[:, 0], table_hazards(life, ages)), peer, 1e-3


def at(method, values):
    return method(tensor(values)[:, None, None]).numpy().ravel()


def area(peer, start, end):
    """Under the survival curve, in pieces between quantiles."""
    cuts = np.unique(
        np.clip(
            [start, *peer.ppf([1e-12, 1e-6, 0.1, 0.5, 0.9, 0.999, *(1 - np.logspace(-4, -14, 11))]), end],
            start,
            end,
        )
    )
    return sum(
        integrate.fixed_quad(lambda root: 4 * root**3 * peer.sf(root**4), *np.power(ends, 0.25), n=200)[0]
        for ends in pairwise(cuts)
    )


def test_survival_density_and_quantiles(pair):
    life, peer, error = pair
    ages = peer.ppf(CHANCES)
    np.testing.assert_allclose(at(life.log_survival, ages), peer.logsf(ages), rtol=error)
    np.testing.assert_allclose(at(life.icdf, CHANCES), ages, rtol=error)
    np.testing.assert_allclose(at(life.cdf, at(life.icdf, CHANCES)), CHANCES, rtol=1e-8)
    exact = isinstance(life, FunctionLife)
    np.testing.assert_allclose(at(life.log_prob, ages), peer.logpdf(ages), atol=1e-9 if exact else 0.02)
    assert at(life.log_survival, [0.0]) == 0


def test_means_and_integrals(pair):
    life, peer, error = pair
    ages, last = peer.ppf(CHANCES), peer.isf(1e-15) if peer.dist.name != "bathtub" else 8000
    assert life.mean.item() == pytest.approx(area(peer, 0, last), rel=error)
    np.testing.assert_allclose(at(life.mean_until, ages), [area(peer, 0, age) for age in ages], rtol=error)
    excess = [area(peer, age, last) for age in ages]
    np.testing.assert_allclose(np.exp(at(life.log_excess, ages)), excess, rtol=5 * error)


def test_the_wait_from_a_random_moment(pair):
    life = pair[0]
    with seeded(0):
        many = FunctionLife(lambda age: -life.log_survival(age[..., None])[..., 0], tensor(0.0), (1500, 1))
        waits = many.sample_wait().numpy().ravel()
    assert stats.kstest(at(life.mean_until, waits) / life.mean.item(), "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("hazard", "wears_out"),
    [
        (lambda age: age, False),
        (lambda age: age**0.8, False),
        (lambda age: age**1.2, True),
        (lambda age: 2 * age**0.3 + age**8, True),  # its lives vary more than random ones do
    ],
)
def test_wear_out_is_less_life_left_in_an_old_part(hazard, wears_out):
    assert FunctionLife(hazard, tensor(0.0), (1,)).wears_out.item() is wears_out


def test_a_table_of_two_points_is_a_weibull_life():
    weibull, ages = Weibull.of(tensor(2.5), tensor(100.0)), tensor([1e-3, 30.0, 90.0, 400.0])
    table = TableLife(tensor([50.0, 100.0]), tensor([0.5**2.5, 1.0]))
    for method in ("log_survival", "log_prob", "mean_until", "log_excess", "time_at"):
        np.testing.assert_allclose(getattr(table, method)(ages), getattr(weibull, method)(ages), rtol=1e-6)
    assert table.variation.item() == pytest.approx(weibull.variation.item(), rel=1e-5)


def test_a_table_never_falls_between_its_points_and_inverts_across_a_flat_stretch():
    hazards = tensor([[0.1, 0.5, 0.5, 0.51, 40.0], [0.01, 0.02, 3.0, 3.1, 3.2]])
    table = TableLife(tensor([1.0, 2.0, 5.0, 5.5, 6.0]), hazards)
    curves = -table.log_survival(torch.linspace(0, 9, 2000, dtype=torch.float64)[:, None])
    assert (curves.diff(dim=0) > -1e-12).all()
    targets = tensor(np.geomspace(1e-3, 50, 300))[:, None]
    np.testing.assert_allclose(-table.log_survival(table.time_at(targets)), targets.expand(-1, 2), rtol=1e-3)


@pytest.mark.parametrize("repair", ["perfect", "minimal"])
def test_a_function_gives_the_likelihood_and_the_gradient_of_the_closed_form(make_runs, repair):
    """With every kind of run, and with groups of unequal size, one of which has no failure."""
    unknown = np.nan if repair == "perfect" else 40
    runs = make_runs(
        [30, 70, 20, 120, 10, 45, 60, 15],
        [30, 70, np.inf, np.inf, 25, 45, 60, np.inf],
        group=list("aaabcccc"),
        series=[0, 0, 0, 1, 2, 2, 2, 2],
        start_age=[unknown] * 4 + [0] * 4,
    )
    likelihood = Likelihood(runs, repair)
    ages = None if likelihood.renews else likelihood.times(runs.elapsed + 40 * (runs.series < 2))
    point = tensor([[2.5, 0.7, 1.4], [1.5, 3.0, 0.8]]).requires_grad_()
    shape, scale = point
    own = FunctionLife(lambda age: (age / scale) ** shape, point, (3,))
    ours, closed = (likelihood.pointwise(life, ages) for life in (own, Weibull.of(shape, scale)))
    np.testing.assert_allclose(ours.detach(), closed.detach(), atol=1e-5)
    slopes = (torch.autograd.grad(each.sum(), point, retain_graph=True)[0] for each in (ours, closed))
    np.testing.assert_allclose(*slopes, atol=1e-4)
