"""Partial pooling, by which groups with few failures borrow from the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pyro
import pyro.distributions as dist
import torch
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.priors import parameter_of
from ppl_maint.programs.reparameterise import Normal

#: A group stands apart where its standard normal score is above the first figure, and the second says how
#: abruptly. Two in five different components do. Machines of one kind seldom do, and only by degrees.
_APART = {False: (0.25, 4.0), True: (2.6, 2.0)}


@dataclass(frozen=True, eq=False)
class Groups:
    """The groups that a built-in model is fitted to. Groups of one kind of component make a fleet.

    Attributes:
        alike: Whether a fleet's groups are machines of one kind, rather than different components.
        given: The mean and the standard deviation of each site whose prior the user has replaced.
        shape: The shape of every group's life, if the user has fixed it.
    """

    likelihood: Likelihood
    pooled: bool
    alike: bool = True
    given: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    shape: float | None = None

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


def stands_apart(groups: Groups) -> Tensor | None:
    """Sample how far each group stands apart from its fleet, from 0 (one of them) to 1 (unlike them).

    This is a smooth version of a yes or a no. A sampler could not cross the gap between the two answers.
    """
    if not groups.pooled:
        return None
    score = independent("apart_score", len(groups), Normal(0.0, 1.0))
    above, sharpness = _APART[groups.alike]
    return pyro.deterministic("#apart", (sharpness * (score - above)).sigmoid())


def pooled(
    name: str, groups: Groups, prior: Normal, spread: dist.Distribution, apart: Tensor | None = None
) -> Tensor:
    """Sample a value for each group, around its fleet's typical value unless the group stands apart."""
    if not groups.pooled:
        return independent(name, len(groups), prior)
    sd = pyro.sample(f"{parameter_of(name)}_spread", spread)
    mean = groups.of_fleet(independent(f"fleet_{name}", groups.fleets, prior))
    if apart is not None:
        if name != "log_shape" and not groups.alike:  # a part whose scale stands apart has its own shape too
            apart = apart * apart
        own_mean, own_sd = groups.given.get(name, prior.given)
        mean, sd = mean + apart * (own_mean - mean), torch.hypot((1 - apart) * sd, apart * own_sd)
    return independent(name, len(groups), Normal(mean, sd))


def independent(name: str, count: int, prior: Normal) -> Tensor:
    """Sample so many independent values."""
    with pyro.plate(f"{name}_plate", count):
        return pyro.sample(name, prior)
