"""Partial pooling of a parameter over groups, in a form that NUTS samples quickly.

A centred hierarchy suits groups with much data and a non-centred one suits groups with little. Here each
value is sampled as its distance from a normal approximation to its conditional posterior, which is the
one or the other as the data demand. That is an exact change of variable: a poor approximation costs
speed and never changes the posterior.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pyro
import pyro.distributions as dist
import torch
from torch import Tensor

from ppl_maint.programs.priors import HalfNormalPrior, NormalPrior, Prior, is_share


class Hint(NamedTuple):
    """Roughly where the data alone put a parameter, on the log or log-odds scale. Shapes are (group,)."""

    estimate: Tensor
    precision: Tensor


@dataclass(frozen=True)
class Hierarchy:
    """Samples parameters, and returns them on the log or log-odds scale.

    `membership` is a (fleet, group) matrix of ones and zeros. With `pooled` false the groups are independent.
    """

    priors: Mapping[str, Prior]
    membership: Tensor
    pooled: bool

    def sample_groups(self, name: str, hint: Hint | None = None, shift: float = 0.0) -> Tensor:
        """One value for each group, less `shift`, which carries a change of unit."""
        fleets, groups = self.membership.shape
        hint = hint or self.no_hint(groups)
        if not self.pooled:
            return self.sample_each(name, name, "group", hint, shift)
        spread = self._sample_spread(f"{name}_spread")
        weight = hint.precision / (1 + hint.precision * spread * spread)
        precision = (self.membership * weight).sum(-1)
        estimate = (self.membership * (weight * hint.estimate)).sum(-1) / (precision + 1e-12)
        typical = self.sample_each(f"fleet_{name}", name, "fleet", Hint(estimate, precision), shift)
        self.record(f"fleet_{name}", name, typical + shift)
        if fleets > 1:
            typical = typical.index_select(-1, self.membership.argmax(0))
        return _sample_near(name, "group", typical, spread, hint)

    def sample_each(self, site: str, name: str, plate: str, hint: Hint, shift: float = 0.0) -> Tensor:
        """Independent values from the prior of `name`, as many as the hint has."""
        prior = self.priors[name]
        if isinstance(prior, NormalPrior):
            mean, sd = self.membership.new_tensor([prior.mean - shift, prior.sd])
            return _sample_near(site, plate, mean, sd, hint)
        with pyro.plate(f"{site}_{plate}", len(hint.estimate), device=self.membership.device):
            value = pyro.sample(f"{site}_draw", prior).to(self.membership)
        return (value.logit() if is_share(name) else value.log()) - shift

    def no_hint(self, size: int) -> Hint:
        return Hint(self.membership.new_zeros(size), self.membership.new_zeros(size))

    @staticmethod
    def record(site: str, name: str, linked: Tensor) -> None:
        pyro.deterministic(site, linked.sigmoid() if is_share(name) else linked.exp())

    def _sample_spread(self, name: str) -> Tensor:
        prior = self.priors[name]
        if isinstance(prior, HalfNormalPrior):
            prior = dist.HalfNormal(self.membership.new_tensor(prior.sd))
        elif isinstance(prior, NormalPrior):
            prior = dist.LogNormal(*self.membership.new_tensor([prior.mean, prior.sd]))
        return pyro.deterministic(name, pyro.sample(f"{name}_draw", prior).to(self.membership))


class _Offset(dist.Normal):
    """Normal(-pull, 1 / shrink), with a density that reuses the operations of `_sample_near`."""

    def __init__(self, pull: Tensor, shrink: Tensor) -> None:
        super().__init__(-pull, shrink.reciprocal())
        self._pull, self._shrink = pull, shrink

    def log_prob(self, value: Tensor) -> Tensor:
        score = (value + self._pull) * self._shrink
        return self._shrink.log() - 0.5 * (score * score + math.log(2 * math.pi))

    def expand(self, batch_shape: torch.Size, _instance: None = None) -> "_Offset":
        return _Offset(self._pull.expand(batch_shape), self._shrink.expand(batch_shape))


def _sample_near(site: str, plate: str, mean: Tensor, sd: Tensor, hint: Hint) -> Tensor:
    """Values from Normal(mean, sd), through a site whose posterior is close to a standard normal."""
    weight = hint.precision * sd
    shrink = (1 + weight * sd).rsqrt()
    pull = weight * (hint.estimate - mean) * shrink
    with pyro.plate(f"{site}_{plate}", len(hint.estimate), device=mean.device):
        offset = pyro.sample(f"{site}_offset", _Offset(pull, shrink), infer={"start": 0.0})
    return mean + sd * ((offset + pull) * shrink)
