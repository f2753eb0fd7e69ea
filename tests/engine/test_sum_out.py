"""Summing out hidden sites, against every path in turn and against Pyro's own enumeration."""

import itertools
from functools import partial

import pyro
import pyro.distributions as dist
import pytest
import torch
from pyro import poutine
from pyro.infer import TraceEnum_ELBO
from torch.testing import assert_close

from ppl_maint.engine.filtering.sum_out import sum_out
from ppl_maint.programs.hidden import MarkovChain, hidden, in_state, log_linear_factor

STATES, ITEMS = 3, 2


def randoms(*shape):
    return torch.randn(shape, dtype=torch.float64, generator=torch.Generator().manual_seed(sum(shape)))


def summed(program):
    """The log density with the hidden sites summed out, and those sites' posteriors."""
    trace = poutine.trace(sum_out).get_trace(program)
    return trace.log_prob_sum(), trace.nodes["_RETURN"]["value"][1]


def enumerated(program):
    return -TraceEnum_ELBO(max_plate_nesting=1).differentiable_loss(program, lambda: None)


class Counts:
    """Poisson counts whose log rate is a hidden level. The last state is never left, nor is it the first."""

    def __init__(self, periods, exposure=1.0):
        self.periods, self.levels = periods, randoms(STATES).requires_grad_()
        self.initial = torch.tensor([0.3, 0.7, 0], dtype=torch.float64)
        self.moves = torch.tensor([[0.6, 0.3, 0.1], [0.2, 0.5, 0.3], [0, 0, 1]], dtype=torch.float64)
        self.exposure = exposure * randoms(periods, ITEMS).exp()
        self.counts = (self.exposure * randoms(periods, ITEMS, 1)[..., 0].exp()).round()

    def __call__(self):
        with pyro.plate("period", self.periods, dim=-2), pyro.plate("item", ITEMS, dim=-1):
            level = self.levels[hidden("state", MarkovChain(self.initial, self.moves))]
            log_linear_factor("counts", (level, self.counts), (level.exp(), -self.exposure))

    def evidence(self, period, state):
        return self.counts[period] * self.levels[state] - self.exposure[period] * self.levels[state].exp()

    def unrolled(self):
        chances = self.initial
        with pyro.plate("item", ITEMS):
            for period in pyro.markov(range(self.periods)):
                state = hidden(f"state {period}", dist.Categorical(logits=chances.log()))
                pyro.factor(f"counts {period}", self.evidence(period, state))
                chances = self.moves[state]

    def of_path(self, path):
        chance = self.initial[path[0]].log() + sum(
            self.moves[step].log() for step in itertools.pairwise(path)
        )
        return chance + sum(itertools.starmap(self.evidence, enumerate(path)))


@pytest.mark.parametrize(("periods", "exposure"), [(1, 1), (2, 1), (4, 1), (5, 1), (5, 30)])
def test_a_chain_matches_the_sum_over_all_its_paths(periods, exposure):
    model = Counts(periods, exposure)
    paths = list(itertools.product(range(STATES), repeat=periods))
    joint = torch.stack([model.of_path(path) for path in paths])
    last = torch.zeros_like(joint[:STATES]).index_add(0, torch.tensor(paths)[:, -1], joint.softmax(0))
    density, posteriors = summed(model)
    assert_close(density, joint.logsumexp(0).sum())
    assert_close(posteriors["state"], last.T)


def test_a_long_chain_and_its_gradient_match_pyros_enumeration():
    model = Counts(23, exposure=3)
    ours, pyros = summed(model)[0], enumerated(model.unrolled)
    assert_close(ours, pyros)
    assert_close(*(torch.autograd.grad(each, model.levels) for each in (ours, pyros)))


def test_a_chain_that_is_not_summed_out_scores_one_path():
    model, paths = Counts(4), torch.tensor([[0, 1], [1, 1], [1, 0], [2, 0]])
    trace = poutine.trace(poutine.condition(model, {"state": paths})).get_trace()
    expected = sum(model.of_path(path)[item] for item, path in enumerate(paths.T.tolist()))
    assert_close(trace.log_prob_sum(), expected)


def test_a_chain_samples_its_own_marginals():
    model = Counts(3)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        last = MarkovChain(model.initial, model.moves, (3, 20_000)).sample()[-1]
    expected = model.initial @ model.moves @ model.moves
    assert (last.bincount() / len(last)).tolist() == pytest.approx(expected.tolist(), abs=0.012)


def test_separate_sites_match_pyros_enumeration_and_leave_other_sites_alone():
    tables = {"cause": randoms(3, 5).requires_grad_(), "entry": randoms(4, 2).requires_grad_()}
    priors = {"cause": randoms(5, 3).softmax(-1), "entry": randoms(4).softmax(-1)}

    def site(name):
        with pyro.plate(f"{name} items", tables[name].shape[1]):
            state = hidden(name, dist.Categorical(priors[name]))
            pyro.factor(f"{name} evidence", in_state(tables[name], state))

    def program():
        pyro.factor("before", randoms(1)[0])
        for name in tables:
            site(name)
        pyro.factor("after", randoms(2)[0])

    density, posteriors = summed(program)
    joints = {name: table.exp().T * priors[name] for name, table in tables.items()}
    others = randoms(1)[0] + randoms(2)[0]
    assert_close(density, others + sum(each.sum(1).log().sum() for each in joints.values()))
    assert_close(posteriors, {name: each / each.sum(1, keepdim=True) for name, each in joints.items()})
    assert_close(density, others + sum(enumerated(partial(site, name)) for name in tables))
