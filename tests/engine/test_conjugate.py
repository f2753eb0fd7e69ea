"""The closed-form posterior of the trend model, against plain Pyro enumeration of the same program."""

import itertools
import math
from functools import partial

import numpy as np
import pyro
import pyro.distributions as dist
import pytest
import torch
from pyro import poutine
from scipy import stats
from tensor_watch import Elsewhere, ProductTypes

from ppl_maint.engine.conjugate import Branch, draw_posterior, enumerate_branches
from ppl_maint.programs.trend import growth, model
from ppl_maint.programs.trend.noise import noises
from ppl_maint.programs.trend.series import MOST_BATCHES, Series
from ppl_maint.risk.fmea.forecast import draw_paths

tensor = partial(torch.tensor, dtype=torch.float64)
HOURS, VALUES = tensor([0, 5, 12, 17, 24.0]), tensor([2.0, 2.2, 1.9, 3.1, 4.4])
#: These sites do not affect the readings.
FREE = {"log pace": tensor(0.7), "timing": tensor(-0.4)}


@pytest.fixture
def program(monkeypatch):
    """Five readings with a daily cycle, proportional noise and a last outlier among the possibilities."""
    for module in (growth, model):  # finite differences cannot take a precision of 1e12
        monkeypatch.setattr(module, "ABSENT", 0.05)
    return partial(model.trend_model, Series.of(HOURS, VALUES, tensor([9.0]), leap=True))


class Twin:
    """Pyro's log joint for each combination of discrete sites, with the continuous sites integrated out.

    The log joint is `c + power * log(precision) - precision * quadratic(coefficients)`, so a few of its
    values give it exactly.
    """

    def __init__(self, program, kind):
        self.program = poutine.condition(program, {"kind": torch.tensor(kind), **FREE})
        sites = poutine.trace(poutine.condition(self.program, {"precision": tensor(1.0)})).get_trace()
        latent = dict(sites.iter_stochastic_nodes())
        self.shapes = {name: site["value"].shape for name, site in latent.items() if not site["infer"]}
        self.discrete = [name for name in latent if name not in self.shapes]
        count = sum(shape.numel() for shape in self.shapes.values())
        steps, zero = torch.eye(count, dtype=torch.float64), tensor([0.0] * count)

        one, two, four = (self.log_joint(zero, precision) for precision in (1.0, 2.0, 4.0))
        at_zero = (two - one) - (four - two)
        power = (two - one + at_zero) / math.log(2)
        moved = [self.log_joint(step) for step in steps]
        hessian = one.new_empty(*one.shape, count, count)
        for i, j in itertools.combinations_with_replacement(range(count), 2):
            second = moved[i] + moved[j] - one - self.log_joint(steps[i] + steps[j])
            hessian[..., i, j] = hessian[..., j, i] = second
        gradient = torch.stack(moved, -1) - one[..., None] + hessian.diagonal(dim1=-2, dim2=-1) / 2
        self.possible = one.isfinite()
        self.root = torch.linalg.cholesky(torch.where(self.possible[..., None, None], hessian, steps))
        self.mean = torch.cholesky_solve(gradient[..., None], self.root)[..., 0]
        self.shape, self.rate = power + 1 - count / 2, at_zero - (gradient * self.mean).sum(-1) / 2
        volume = count / 2 * math.log(2 * math.pi) - self.root.diagonal(dim1=-2, dim2=-1).log().sum(-1)
        marginal = one + at_zero + volume + self.shape.lgamma() - self.shape * self.rate.log()
        self.marginal = torch.where(self.possible, marginal, -torch.inf)

    def log_joint(self, coefficients, precision=1.0):
        parts = coefficients.split([shape.numel() for shape in self.shapes.values()])
        values = {
            name: part.reshape(self.shapes[name]) for name, part in zip(self.shapes, parts, strict=True)
        }
        given = poutine.condition(self.program, values | {"precision": tensor(precision)})
        trace = poutine.trace(poutine.enum(given, first_available_dim=-1)).get_trace()
        trace.compute_log_prob()
        sites = [site for name, site in trace.nodes.items() if site["type"] == "sample" and name not in FREE]
        return sum(site["log_prob"] for site in sites)


@pytest.mark.parametrize("kind", range(len(model.KINDS)), ids=[each.__name__ for each in model.KINDS])
def test_the_posterior_is_that_of_pyros_enumeration(program, kind):
    twin, branch, count = Twin(program, kind), Branch(program, kind), 4000
    assert {"day cycle", "stray", "noise"} <= set(twin.discrete)
    torch.testing.assert_close(branch.log_joint, twin.marginal, atol=1e-4, rtol=0)

    (draws,) = draw_posterior([branch], count, torch.Generator().manual_seed(kind))
    cell, chances = tuple(draws[name] for name in reversed(twin.discrete)), twin.marginal.exp()
    for dim, drawn in enumerate(cell):
        expected = chances.movedim(dim, 0).flatten(1).sum(1) / chances.sum()
        shares = drawn.bincount(minlength=len(expected)) / count
        assert shares.tolist() == pytest.approx(expected.tolist(), abs=4 * 0.5 / math.sqrt(count))
    gamma = stats.gamma(float(twin.shape[cell][0]))
    assert stats.kstest(draws["precision"] * twin.rate[cell], gamma.cdf).pvalue > 0.001
    errors = torch.cat([draws[name].reshape(count, -1) for name in twin.shapes], 1) - twin.mean[cell]
    white = draws["precision"].sqrt()[:, None] * (errors[:, None] @ twin.root[cell])[:, 0]
    np.testing.assert_allclose(white.mean(0), 0, atol=4 / math.sqrt(count))
    np.testing.assert_allclose(white.T @ white / count, np.eye(white.shape[1]), atol=4 * math.sqrt(2 / count))


def test_each_kind_gets_its_share_of_the_draws_and_a_free_site_keeps_its_prior(program):
    branches, count = enumerate_branches(program), 40_000
    batches = {int(each["kind"]): each for each in draw_posterior(branches, count, torch.Generator())}
    chances = torch.stack([each.log_joint.flatten().logsumexp(0) for each in branches]).softmax(0)
    assert [len(batches[kind]["level"]) for kind in batches] == pytest.approx(
        (count * chances).tolist(), abs=1
    )
    paces = batches[list(model.KINDS).index(growth.exponential)]["log pace"]
    assert stats.kstest(paces, stats.norm(growth.STEEPENING, growth.PACE).cdf).pvalue > 0.001


def test_a_site_with_no_closed_form_is_refused():
    with pytest.raises(TypeError, match="'share' must be enumerated, Normal or Gamma"):
        enumerate_branches(lambda: pyro.sample("share", dist.Beta(1.0, 1.0)))


def test_the_covariance_of_batches_is_that_of_the_means_of_their_readings():
    count = 1500
    hours = torch.arange(count, dtype=torch.float64)
    series = Series.of(hours, hours.sin(), tensor([1.0]))
    assert len(series.times) <= MOST_BATCHES and series.counts[-3:].tolist() == [1, 1, 1]
    means = torch.block_diag(*(tensor([[1 / size] * int(size)]) for size in series.counts.tolist()))
    memory = (count / 2) ** (1 / 3) * (count - 1) / count
    readings = 0.6 * (-(hours - hours[:, None]).abs() / memory).exp() + 0.4 * torch.eye(count)
    torch.testing.assert_close(
        noises(series, True).covariance[2], means @ readings @ means.T, rtol=0.05, atol=1e-3
    )


@pytest.mark.parametrize("dtype", [torch.float64, torch.float32])
def test_tensors_keep_to_the_device_and_dtype_of_the_readings(dtype):
    state = torch.get_rng_state()
    with Elsewhere(), ProductTypes() as products:
        paths = draw_paths(HOURS.to(dtype), VALUES.to(dtype), True, 0)
    assert products.seen == {dtype} and np.isfinite(paths.at(10)).all()
    assert torch.equal(state, torch.get_rng_state())
