"""Sampling a model's normal sites in coordinates that suit NUTS, without a change to the model.

A centred hierarchy suits groups with much data, and a non-centred one suits groups with little. Here each
value is sampled as its distance from a guess at its conditional posterior, which is centred or non-centred
as the data demand. This is an exact change of variable, so a poor guess costs time and never changes the
posterior.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, TypeAlias

import pyro
import pyro.distributions as dist
import torch
from pyro.distributions import constraints
from pyro.poutine.messenger import Messenger
from torch import Tensor
from torch.nn.functional import softplus

#: Marks a site that stands in for one of the model's own.
AUXILIARY = "stands_in"


def unlinked(site: str) -> str:
    """Return a site's name without its link function, such as "fleet_shape" for "fleet_log_shape"."""
    return re.sub("(log|logit)_", "", site, count=1)


class Normal(dist.Normal):
    """A normal distribution that `Reparameterise` acts on. It keeps its arguments as they were given."""

    def __init__(self, loc: Tensor | float, scale: Tensor | float) -> None:
        super().__init__(loc, scale, validate_args=False)
        self.given = loc, scale

    def expand(self, batch_shape: torch.Size, _instance: None = None) -> "Normal":
        expanded = Normal(self.loc.expand(batch_shape), self.scale.expand(batch_shape))
        expanded.given = self.given
        return expanded


class LikelihoodGuess(NamedTuple):
    """Roughly where the data alone put a parameter, and how precisely.

    A group with no failure has no precision. Its data only rule out values below the estimate, with a
    log-likelihood that falls like `-exp(steepness * distance)`.
    """

    estimate: Tensor
    precision: Tensor
    steepness: Tensor | None = None

    def sample(self, name: str, mean: Any, sd: Any) -> Tensor:
        if not isinstance(mean, Tensor):  # rounded, so that records in another unit give the same draws
            mean, sd = self.estimate.new_tensor([round(mean, 10), round(sd, 10)])
        weight, distance = self.precision * sd, self.estimate - mean
        shrink = (1 + weight * sd).rsqrt()
        limit = () if self.steepness is None else (distance / sd, (1 + (self.steepness * sd) ** 2).rsqrt())
        offsets = _Offset(weight * distance * shrink, shrink, *limit)
        return mean + sd * offsets.score(_sample_from_zero(f"{unlinked(name)}_offset", offsets))


class PosteriorGuess(NamedTuple):
    """Roughly the mean and the standard deviation of a parameter's conditional posterior."""

    mean: Tensor
    sd: Tensor

    def sample(self, name: str, mean: Any, sd: Any) -> Tensor:
        distances = dist.Normal((mean - self.mean) / self.sd, sd / self.sd).to_event(self.mean.dim())
        return self.mean + self.sd * _sample_from_zero(f"{name}_distance", distances)


#: From a site's name, its shape and the values of the earlier sites to a guess.
Guesser: TypeAlias = Callable[[str, torch.Size, Mapping[str, Tensor]], LikelihoodGuess | PosteriorGuess]


class Reparameterise(Messenger):
    """A Pyro handler that samples each `Normal` site through its distance from a guess.

    Attributes:
        values: The value of every site so far. Sites whose names start with "#" pass values from the model
            to the guesser, and outer handlers do not see them.
    """

    def __init__(self, guesser: Guesser) -> None:
        super().__init__()
        self._guesser = guesser
        self.values: dict[str, Tensor] = {}

    def _pyro_sample(self, site: dict[str, Any]) -> None:
        name, normal = site["name"], getattr(site["fn"], "base_dist", site["fn"])
        if isinstance(normal, Normal):
            guess = self._guesser(name, normal.batch_shape, self.values)
            site["value"] = guess.sample(name, *normal.given)
        site["stop"] = isinstance(normal, Normal) or name.startswith("#")

    def _pyro_post_sample(self, site: dict[str, Any]) -> None:
        self.values[site["name"]] = site["value"]


def _sample_from_zero(name: str, distribution: dist.TorchDistribution) -> Tensor:
    return pyro.sample(name, distribution, infer={"start": 0.0, AUXILIARY: True})


class _Offset(dist.TorchDistribution):
    """The distribution of an offset whose `score` is standard normal.

    The score is `(offset + pull) * shrink`. Where the data set a lower `limit`, the offset first passes
    through a hyperbola that leaves it alone well above the limit, and
    multiplies its slope by `ease` below.
    """

    arg_constraints: ClassVar[dict] = {}
    support = constraints.real

    def __init__(
        self, pull: Tensor, shrink: Tensor, limit: Tensor | None = None, ease: Tensor | None = None
    ) -> None:
        self.pull, self.shrink, self.limit, self.ease = pull, shrink, limit, ease
        super().__init__(pull.shape, validate_args=False)

    def _bend(self, offset: Tensor) -> tuple[Tensor, Tensor]:
        """The offset after the hyperbola, and the slope of the score."""
        if self.limit is None or self.ease is None:
            return offset, self.shrink
        bend = (1 - self.ease) / 2
        past = offset - self.limit + 2 * bend * softplus(self.limit)
        root = (past * past + 1).sqrt()
        return self.limit + past + bend * (root - past), self.shrink * (1 + bend * (past / root - 1))

    def score(self, offset: Tensor) -> Tensor:
        return (self._bend(offset)[0] + self.pull) * self.shrink

    def log_prob(self, value: Tensor) -> Tensor:
        score = self.score(value)
        return self._bend(value)[1].log() - 0.5 * (score * score + math.log(2 * math.pi))

    def sample(self, sample_shape: tuple[int, ...] = ()) -> Tensor:
        bent = self.pull.new_empty((*sample_shape, *self.batch_shape)).normal_() / self.shrink - self.pull
        if self.limit is None or self.ease is None:
            return bent.detach()
        bend, above = (1 - self.ease) / 2, bent - self.limit
        past = ((1 - bend) * above - bend * (above * above + self.ease).sqrt()) / self.ease
        return (past + self.limit - 2 * bend * softplus(self.limit)).detach()
