"""What a history tells the program, as tensors."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.plant.history import History
from ppl_maint.programs.plant.network import READING, SEEN, Network
from ppl_maint.programs.plant.wear import KnownAge


@dataclass(frozen=True, eq=False)
class Evidence:
    """A history as tensors by site, whose leading dimensions are (unit, period) for a whole history.

    Attributes:
        observed: Levels with -1, or numbers with NaN, where nothing was read. For a sighting, which of the
            node's states are allowed, in a last dimension.
        replaced: Whether the part was replaced at the end of the period before.
        age: A part's age after any such replacement, for the parts whose age is known and matters.
        unrepaired: Whether the part's own repairs are switched off on the way into the period.
    """

    lengths: tuple[int, ...]
    observed: Mapping[str, Tensor]
    replaced: Mapping[str, Tensor]
    age: Mapping[str, Tensor]
    unrepaired: Mapping[str, Tensor] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        network: Network,
        history: History,
        device: torch.device | str,
        dtype: torch.dtype,
        ahead: int = 0,
        asked: Collection[str] = (),
    ) -> "Evidence":
        """Return a history's evidence, with `ahead` blank periods after each unit's last.

        A reading that is `asked` about stays an enumerated state, which a sighting then constrains.
        """

        def longer(values: NDArray, blank: float, before: int = 0) -> NDArray:
            return np.pad(values, [(0, 0), (before, ahead)], constant_values=blank)

        def tensor(values: NDArray) -> Tensor:
            kind = {"b": torch.bool, "i": torch.int64}.get(values.dtype.kind, dtype)
            return torch.tensor(values, dtype=kind, device=device)

        observed = {name + READING: longer(numbers, np.nan) for name, numbers in history.numbers.items()}
        levels = {name + READING: values for name, values in history.levels.items()}
        for name, values in (dict(history.states) | levels).items():
            values = longer(values, -1)
            if name in levels and name not in asked:
                observed[name] = values
            else:
                states = np.arange(network.sites[name].size)
                observed[name + SEEN] = (values[..., None] == states) | (values[..., None] < 0)
        replaced = {
            node: longer(values, False, before=1)[:, :-1] for node, values in history.replaced.items()
        }
        periods = np.arange(history.rows.shape[1] + ahead)
        age = {}
        for node in network.carried:
            if isinstance(wear := network.wear(node), KnownAge):
                flags = replaced.get(node, np.zeros((len(history.units), len(periods)), bool))
                renewed = np.maximum.accumulate(flags * periods, axis=1)
                steps = np.maximum(periods - np.maximum(renewed, 1), 0)
                age[node] = tensor(steps * float(network.plant.step) + (renewed == 0) * wear.node.age)
        return cls(
            tuple((history.lengths + ahead).tolist()),
            {name: tensor(values) for name, values in observed.items()},
            {network.carried[node]: tensor(values) for node, values in replaced.items()},
            age,
        )

    def map(self, change: Callable[[Tensor], Tensor]) -> "Evidence":
        """Return the evidence with `change` applied to every tensor."""
        parts = (self.observed, self.replaced, self.age, self.unrepaired)
        return Evidence(
            self.lengths, *({name: change(values) for name, values in part.items()} for part in parts)
        )

    def only(self, sites: Collection[str]) -> "Evidence":
        """Return the evidence on these sites alone."""
        parts = (self.observed, self.replaced, self.age, self.unrepaired)
        return Evidence(
            self.lengths, *({name: part[name] for name in sites if name in part} for part in parts)
        )

    def of_units(self, units: list[int]) -> "Evidence":
        """Return the evidence of these units, cut to the longest of their histories."""
        lengths = tuple(self.lengths[unit] for unit in units)
        return replace(self.map(lambda values: values[units, : max(lengths)]), lengths=lengths)

    def during(self, periods: slice | int) -> "Evidence":
        """Return the evidence of one period, or of a slice of periods."""
        return self.map(lambda values: values[:, periods])
