"""What a user's own model of a life returns."""

from collections.abc import Callable
from dataclasses import dataclass

from torch import Tensor


@dataclass(frozen=True)
class Life:
    """A part's life, described by its cumulative hazard. Your own Pyro model returns one.

    The library works out everything else from the cumulative hazard, and adds the censoring, the late entry
    and the repairs that are in the records. docs/guides/own-model.md has a worked example.

    Args:
        cumulative_hazard: A function from ages to the cumulative hazard at those ages, which is minus the
            log of the chance of surviving. It gets a tensor of ages in the records' unit of time, with one
            column for each group, and returns a tensor of the same shape. It must start at zero, never
            fall, and be written with torch operations.

    Example:
        >>> import pyro, pyro.distributions as dist
        >>> def mill_life(groups):  # random trips, and wear on top
        ...     shape = pyro.sample("shape", dist.LogNormal(1.0, 0.4))
        ...     with pyro.plate("group", len(groups)):
        ...         scale = pyro.sample("scale", dist.LogNormal(8.5, 1.0))
        ...         trips = pyro.sample("trips", dist.LogNormal(-10.0, 1.0))
        ...     return ppl_maint.Life(cumulative_hazard=lambda age: trips * age + (age / scale) ** shape)
        >>> fitted = ppl_maint.fit("simulated-outages", life=mill_life, method="laplace")
        >>> list(fitted.groups[0].life)
        ['shape', 'scale', 'trips']
    """

    cumulative_hazard: Callable[[Tensor], Tensor]
