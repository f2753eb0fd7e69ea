"""Summing a Pyro program's hidden discrete sites out of its density.

Each hidden site takes all its values at once, along a dimension left of its plates. The factor that follows
it, in the same plates, is its evidence. The result is a program with continuous sites alone, which any
sampler can run, and which never branches on a value.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pyro
import torch
from pyro.poutine.messenger import Messenger
from pyro.poutine.util import site_is_subsample
from torch import Tensor

from ppl_maint.engine.filtering.algebra import PROBABILITIES
from ppl_maint.programs.hidden import LogLinear, MarkovChain

Returned = TypeVar("Returned")
#: A belief is rescaled after this many periods, which is too few for float64 to underflow in.
_RESCALE_EVERY = 4


@dataclass
class HiddenSite:
    """A hidden site with all its values, and the message of the factor that is its evidence."""

    distribution: Any
    values: Tensor
    plates: tuple[Any, ...]
    evidence: dict[str, Any] = field(default_factory=dict)

    def summed(self) -> tuple[Tensor, Tensor]:
        """Return each item's log-likelihood, and the posterior of its last state, (item, state)."""
        likelihood = self.evidence["fn"]
        if isinstance(self.distribution, MarkovChain):
            return _forward(self.distribution, likelihood)
        joint = likelihood.log_prob(self.evidence["value"]) + self.distribution.log_prob(self.values)
        return joint.logsumexp(0), joint.softmax(0).T


def _forward(chain: MarkovChain, likelihood: LogLinear) -> tuple[Tensor, Tensor]:
    """Run the forward algorithm, in probabilities that are scaled so that none is above 1."""
    belief, logs = chain.initial[:, None], []
    for period, terms in enumerate(likelihood.by_period(), 1):
        logs.append(terms.detach().amax(0))
        belief = (belief if period == 1 else chain.transition.T @ belief) * (terms - logs[-1]).exp()
        if period % _RESCALE_EVERY == 0 or period == chain.batch_shape[0]:
            total = PROBABILITIES.total(belief, 0)
            belief = PROBABILITIES.over(belief, total)
            logs.append(total.log())
    return torch.stack(logs).sum(0), belief.T


class _Enumerate(Messenger):
    """A Pyro handler that collects the hidden sites and their evidence, and hides them from the others."""

    def __init__(self) -> None:
        super().__init__()
        self.sites: dict[str, HiddenSite] = {}

    def _pyro_sample(self, message: dict[str, Any]) -> None:
        plates = tuple(sorted(message["cond_indep_stack"], key=lambda plate: plate.dim))
        if message["infer"].get("enumerate"):
            message["value"] = message["fn"].enumerate_support(expand=False)
            self.sites[message["name"]] = HiddenSite(message["fn"], message["value"], plates)
            message["stop"] = True
        elif self.sites and message["is_observed"] and not site_is_subsample(message):
            site = next(reversed(self.sites.values()))
            if not site.evidence:
                site.evidence, message["stop"] = message, True


def sum_out(program: Callable[[], Returned]) -> tuple[Returned, dict[str, Tensor]]:
    """Run a program, and put one factor in place of each hidden site and its evidence.

    Return the program's result, and each site's posterior, (item, state). That of a chain is for its last
    period. Hidden sites must not depend on one another.
    """
    with _Enumerate() as handler:
        result = program()
    posteriors = {}
    for name, site in handler.sites.items():
        likelihood, posteriors[name] = site.summed()
        with pyro.plate(f"{site.plates[-1].name}: summed", len(likelihood)):
            pyro.factor(name, likelihood)
    return result, posteriors
