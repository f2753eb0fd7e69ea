"""Partial pooling of a parameter over groups, in a form that NUTS samples quickly.

A centred hierarchy suits groups with much data and a non-centred one suits groups with little. Here each
value is sampled as its distance from a normal approximation to its conditional posterior, which is the
one or the other as the data demand. That is an exact change of variable: a poor approximation costs
speed and never changes the posterior.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import pyro
import pyro.distributions as dist
from pyro.distributions import constraints
from torch import Tensor
from torch.nn.functional import softplus

from ppl_maint.programs.lifetime.priors import HalfNormalPrior, NormalPrior, Prior, is_share


class Hint(NamedTuple):
    """Roughly where the data alone put a parameter, on the log or log-odds scale. Shapes are (group,).

    Data with no failure have no precision. They only rule out values below the estimate, as a wall whose
    log-likelihood falls like `-exp(steepness * distance)`.
    """

    estimate: Tensor
    precision: Tensor
    steepness: Tensor | None = None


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

    def sample_series(self, name: str, size: int, shift: float) -> Tensor:
        """Values around a shared one. Independent errors would average out, and the prior seem certain."""
        if size == 1:
            return self.sample_each(name, name, "series", self.no_hint(1), shift)
        typical = self.sample_each(f"typical_{name}", name, "one", self.no_hint(1), shift)
        self.record(f"typical_{name}", name, typical[0] + shift)
        return _sample_near(
            name, "series", typical, self._sample_spread(f"{name}_spread"), self.no_hint(size)
        )

    def sample_each(self, site: str, name: str, plate: str, hint: Hint, shift: float = 0.0) -> Tensor:
        """Independent values from the prior of `name`, as many as the hint has."""
        prior = self.priors[name]
        if isinstance(prior, NormalPrior):
            mean, sd = self.membership.new_tensor([round(prior.mean - shift, 10), round(prior.sd, 10)])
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


class _Offset(dist.TorchDistribution):
    """The distribution of an offset whose `score` is standard normal.

    The score is `(offset + pull) * shrink`. Where there is a wall, it first passes through a hyperbola that
    leaves it alone well above the wall, and multiplies its slope by `ease` below.
    """

    arg_constraints: ClassVar[dict] = {}
    support = constraints.real

    def __init__(
        self, pull: Tensor, shrink: Tensor, wall: Tensor | None = None, ease: Tensor | None = None
    ) -> None:
        self.pull, self.shrink, self.wall, self.ease = pull, shrink, wall, ease
        super().__init__(pull.shape, validate_args=False)

    def _bend(self, offset: Tensor) -> tuple[Tensor, Tensor]:
        """The offset after the hyperbola, and the slope of the score."""
        if self.wall is None or self.ease is None:
            return offset, self.shrink
        bend = (1 - self.ease) / 2
        past = offset - self.wall + 2 * bend * softplus(self.wall)
        root = (past * past + 1).sqrt()
        return self.wall + past + bend * (root - past), self.shrink * (1 + bend * (past / root - 1))

    def score(self, offset: Tensor) -> Tensor:
        return (self._bend(offset)[0] + self.pull) * self.shrink

    def log_prob(self, value: Tensor) -> Tensor:
        score = self.score(value)
        return self._bend(value)[1].log() - 0.5 * (score * score + math.log(2 * math.pi))

    def sample(self, sample_shape: tuple[int, ...] = ()) -> Tensor:
        bent = self.pull.new_empty(*sample_shape, *self.batch_shape).normal_() / self.shrink - self.pull
        if self.wall is None or self.ease is None:
            return bent.detach()
        bend, above = (1 - self.ease) / 2, bent - self.wall
        past = ((1 - bend) * above - bend * (above * above + self.ease).sqrt()) / self.ease
        return (past + self.wall - 2 * bend * softplus(self.wall)).detach()


def _sample_near(site: str, plate: str, mean: Tensor, sd: Tensor, hint: Hint) -> Tensor:
    """Values from Normal(mean, sd), through a site whose posterior is close to a standard normal."""
    weight, distance = hint.precision * sd, hint.estimate - mean
    shrink = (1 + weight * sd).rsqrt()
    wall = () if hint.steepness is None else (distance / sd, (1 + (hint.steepness * sd) ** 2).rsqrt())
    offsets = _Offset(weight * distance * shrink, shrink, *wall)
    with pyro.plate(f"{site}_{plate}", len(hint.estimate), device=mean.device):
        offset = pyro.sample(f"{site}_offset", offsets, infer={"start": 0.0})
    return mean + sd * offsets.score(offset)
