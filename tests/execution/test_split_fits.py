"""A fit in blocks of groups, or in batches of chains, has the posterior of the fit in one piece."""

import numpy as np
import pandas as pd
import pyro
import pyro.distributions as dist
import pytest
import torch
from pyro import poutine
from scipy import stats
from threadpoolctl import threadpool_limits

import ppl_maint
from ppl_maint.analysis.fit import separate_groups
from ppl_maint.analysis.fit.separate_groups import blocks_of
from ppl_maint.core.progress import silent
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import diagnosed
from ppl_maint.engine.sampling.tasks import Target, join_group_posteriors, posteriors
from ppl_maint.execution.executor import IN_PROCESS
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.program import LifetimeProgram


@pytest.fixture
def runs(make_runs, monkeypatch):
    """Groups of very different lives, whose rows are mixed. One of them never fails."""
    monkeypatch.setattr(separate_groups, "BLOCK_RUNS", 20)
    rng = np.random.default_rng(0)
    group = rng.permutation(np.arange(60) % 6)
    lives = 3.0**group * rng.weibull(2, 60)

    def make(**columns):
        upper = np.where(group == 4, np.inf, lives)
        return make_runs(lives, upper, group.astype(str), series=2 * group + np.arange(60) % 2, **columns)

    return make


@pytest.mark.parametrize(
    ("life", "repair"),
    [("weibull", "perfect"), ("weibull3", "perfect"), ("lognormal", "perfect"), ("weibull", "imperfect")],
)
def test_the_blocks_densities_multiply_to_the_whole(runs, life, repair):
    whole = LifetimeProgram(Likelihood(runs(), repair), life, pool=False)
    blocks = blocks_of(whole)
    assert [len(each.likelihood.runs.groups) for each in blocks] == [2, 2, 2]
    # Each site of the sampler has an entry for each group.
    point = np.random.default_rng(1).normal(0, 0.5, (len(Density(whole).start) // 6, 6))

    def at(program, point):
        density = Density(program)
        return float(density._log_density(torch.tensor(point.ravel()))), density.deterministic(point.ravel())

    value, sites = at(whole, point)
    parts = list(map(at, blocks, np.split(point, 3, axis=1)))
    assert sum(each for each, _ in parts) == pytest.approx(value, rel=1e-5)
    for name, values in sites.items():
        np.testing.assert_allclose(np.concatenate([each[name] for _, each in parts]), values, rtol=1e-4)


def test_groups_that_share_a_parameter_stay_together(runs):
    pooled = LifetimeProgram(Likelihood(runs()))
    of_unknown_age = LifetimeProgram(Likelihood(runs(start_age=np.nan), repair="minimal"), pool=False)
    assert "typical_start_age" in poutine.trace(of_unknown_age).get_trace()
    assert (blocks_of(pooled), blocks_of(of_unknown_age)) == ([pooled], [of_unknown_age])


def test_every_block_has_runs_and_every_group_a_block(monkeypatch):
    monkeypatch.setattr(separate_groups, "BLOCK_RUNS", 5)
    rng = np.random.default_rng(0)
    for _ in range(300):
        counts = rng.choice([0, 0, 1, 3, 30], rng.integers(1, 9))
        counts[rng.integers(len(counts))] += 1
        edges = separate_groups._edges(counts)
        assert (edges[0], edges[-1]) == (0, len(counts))
        assert all(part.sum() for part in np.split(counts, edges[1:-1]))


@pytest.mark.slow
def test_blocks_match_the_exact_posterior_and_are_independent(monkeypatch):
    monkeypatch.setattr(separate_groups, "BLOCK_RUNS", 10)
    lives = np.random.default_rng(0).exponential(50, 10)
    table = pd.DataFrame({"time": [*lives, *lives], "event": 1, "group": ["a"] * 10 + ["b"] * 10})
    prior = {"scale": dist.InverseGamma(torch.tensor(3.0).double(), 100.0)}
    fit = ppl_maint.fit(table, life="exponential", pool=False, prior=prior, chains=4, progress=False)
    posterior, exact = fit._life.posterior, stats.invgamma(13, scale=100 + lives.sum())
    draws = posterior.flat()["scale"]
    assert (np.abs(draws.mean(0) - exact.mean()) < 4 * exact.std() / posterior.ess["scale"] ** 0.5).all()
    assert abs(np.corrcoef(draws.T)[0, 1]) < 4 / posterior.least_ess**0.5


@pytest.mark.slow
def test_teams_have_numbers_of_their_own_and_one_posterior():
    def program():
        pyro.deterministic("rate", pyro.sample("draw", dist.Gamma(torch.tensor(5.0).double(), 2.0)))

    job = Target(Density, program), Sampling(chains=18, draws=100, warmup=60)
    (posterior,) = posteriors([job], IN_PROCESS, silent)
    draws, exact = posterior.draws["rate"], stats.gamma(5, scale=0.5)
    assert np.unique(draws, axis=0).shape == (18, 100)
    assert len(np.unique(posterior.statistics["step_size"])) == 3
    assert abs(draws.mean() - exact.mean()) < 4 * exact.std() / posterior.ess["rate"] ** 0.5


def test_a_longer_part_is_thinned_and_keeps_its_divergence():
    def part(length):
        names = ("lp", "energy", "acceptance_rate", "step_size", "tree_depth", "n_steps")
        statistics = {name: np.ones((2, length)) for name in names} | {
            "diverging": np.zeros((2, length), bool)
        }
        return diagnosed({"scale": np.random.default_rng(length).normal(size=(2, length, 1))}, statistics)

    short, long = part(100), part(200)
    long.statistics["diverging"][1, 7] = True
    whole = join_group_posteriors([short, long])
    np.testing.assert_equal(
        whole.draws["scale"], np.dstack([short.draws["scale"], long.draws["scale"][:, ::2]])
    )
    assert whole.divergences == 1
    assert whole.ess["scale"][1] < long.ess["scale"][0]
    assert (whole.statistics["lp"] == 2).all()


@pytest.mark.slow
def test_the_draws_do_not_depend_on_the_threads_that_numpy_has():
    """A worker has one, and a user's own process as many as there are cores."""

    def program():
        x = pyro.sample("draw", dist.Normal(torch.zeros(300).double(), 1.0).to_event(1))
        pyro.factor("tied", -pyro.deterministic("x", x).diff().square().sum())

    def draws(threads):
        with threadpool_limits(threads, "blas"):
            job = Target(Density, program), Sampling("laplace", draws=20)
            return posteriors([job], IN_PROCESS, silent)[0].draws["x"]

    np.testing.assert_equal(draws(2), draws(1))
