"""What a user's own model of wear returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from torch import Tensor


@dataclass(frozen=True)
class Stages:
    """The states through which a part wears, and the rates at which it moves between them.

    Your own Pyro model of wear returns one. Give that model to `Plant` as a component, or under a component's
    key `wear` beside its other keys. `learn` then estimates the model's own parameters.
    docs/guides/own-model.md has a worked example.

    Args:
        states: The names of the states, from new to failed.
        rates: The rates, for each unit of the plant's time. Give a mapping such as
            `{"good": {"worn": rate}}`, or a square matrix from each state to each, or a list with one rate
            from each state to the next.

    Example:
        >>> import pyro, pyro.distributions as dist
        >>> def bearing():  # a worn bearing fails some times faster than a good one wears
        ...     onset = pyro.sample("onset", dist.LogNormal(-3.0, 0.5))
        ...     speed_up = pyro.sample("speed_up", dist.LogNormal(1.0, 0.5))
        ...     return ppl_maint.Stages(["good", "worn", "failed"], [onset, onset * speed_up])
        >>> plant = ppl_maint.Plant(components={"bearing": {"wear": bearing, "replace_cost": 5}})
        >>> list(plant.unknowns)
        ['bearing.rates.good.worn', 'bearing.rates.worn.failed']
    """

    states: Sequence[str]
    rates: (
        Mapping[str, Mapping[str, Tensor | float]]
        | Sequence[Tensor | float]
        | Sequence[Sequence[Tensor | float]]
        | Tensor
    )
