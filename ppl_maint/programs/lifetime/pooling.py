"""Partial pooling, by which groups with few failures borrow from the others."""

from dataclasses import dataclass

import pyro
import pyro.distributions as dist
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.priors import parameter_of
from ppl_maint.programs.reparameterise import Normal


@dataclass(frozen=True, eq=False)
class Groups:
    """The groups that a built-in model is fitted to. Groups of one kind of component make a fleet."""

    likelihood: Likelihood
    pooled: bool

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
    """Sample a value for each group, around a typical value for its fleet."""
    if not groups.pooled:
        return independent(name, len(groups), prior)
    sd = pyro.sample(f"{parameter_of(name)}_spread", spread)
    typical = independent(f"fleet_{name}", groups.fleets, prior)
    return independent(name, len(groups), Normal(groups.of_fleet(typical), sd))


def independent(name: str, count: int, prior: Normal) -> Tensor:
    """Sample so many independent values."""
    with pyro.plate(f"{name}_plate", count):
        return pyro.sample(name, prior)
