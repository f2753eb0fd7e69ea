"""Partial pooling, by which groups with few failures borrow from the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pyro
import pyro.distributions as dist
import torch
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.priors import parameter_of
from ppl_maint.programs.reparameterise import Normal


class Apart(NamedTuple):
    """How far each group stands apart from its fleet, from 0 to 1, and the prior that it then has instead."""

    share: Tensor
    mean: float
    sd: float


@dataclass(frozen=True, eq=False)
class Groups:
    """The groups that a built-in model is fitted to. Groups of one kind of component make a fleet.

    Attributes:
        alike: Whether a fleet's groups are machines of one kind, rather than different components.
        shape: The shape of every group's life, if the user has fixed it.
        apart: For each pooled site, how far the groups that are unlike their fleet stand apart from it.
    """

    likelihood: Likelihood
    pooled: bool
    alike: bool = True
    shape: float | None = None
    apart: Mapping[str, Apart] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.likelihood.runs.groups)

    @property
    def fleets(self) -> int:
        return len(self.likelihood.runs.fleets)

    def of_fleet(self, values: Tensor) -> Tensor:
        """Return each group's entry of values that are given by fleet."""
        return (
            values.index_select(-1, self.likelihood.index(self.likelihood.runs.fleet))
            if self.fleets > 1
            else values
        )


def pooled(name: str, groups: Groups, prior: Normal, spread: dist.Distribution) -> Tensor:
    """Sample a value for each group, around its fleet's typical value unless the group stands apart."""
    if not groups.pooled:
        return independent(name, len(groups), prior)
    sd = pyro.sample(f"{parameter_of(name)}_spread", spread)
    mean = groups.of_fleet(independent(f"fleet_{name}", groups.fleets, prior))
    if apart := groups.apart.get(name):
        mean = (1 - apart.share) * mean + apart.share * apart.mean
        sd = torch.hypot((1 - apart.share) * sd, apart.share * apart.sd)
    return independent(name, len(groups), Normal(mean, sd))


def independent(name: str, count: int, prior: Normal) -> Tensor:
    """Sample so many independent values."""
    with pyro.plate(f"{name}_plate", count):
        return pyro.sample(name, prior)
