"""What a history tells the program, as tensors."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.plant.history import History
from ppl_maint.programs.plant.ages import ages_in, idle_periods
from ppl_maint.programs.plant.network import READING, SEEN, Network
from ppl_maint.programs.plant.wear import KnownAge


@dataclass(frozen=True, eq=False)
class Evidence:
    """A history as tensors by site, whose leading dimensions are (unit, period) for a whole history.

    Attributes:
        observed: Levels with -1, or numbers with NaN, where nothing was read. For a sighting, which of the
            node's states are allowed, in a last dimension.
        replaced: Whether the part was replaced at the end of the period before.
        age: A part's age after any work at the end of the period before, for the parts whose age is known and
            matters.
        unrepaired: Whether the part's own repairs are switched off on the way into the period.
        acted: The graded action at the end of the period before, counted from 1, or 0 for none.
        running: The share of the period for which the part ran, for the parts that may have stood idle.
    """

    lengths: tuple[int, ...]
    observed: Mapping[str, Tensor]
    replaced: Mapping[str, Tensor]
    age: Mapping[str, Tensor]
    unrepaired: Mapping[str, Tensor] = field(default_factory=dict)
    acted: Mapping[str, Tensor] = field(default_factory=dict)
    running: Mapping[str, Tensor] = field(default_factory=dict)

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
        unrepaired = {}
        for name, logged in history.down.items():
            down, failed = longer(logged, -1), np.arange(1 - network.sites[name].size, 1) == 0
            allowed = (down[..., None] < 0) | ((down[..., None] == 1) == failed)
            observed[name + SEEN] = allowed & observed.get(name + SEEN, True)
            # The log has every repair, so none is left for the model to suppose.
            mending = (logged == 1) & ~history.replaced.get(name, np.False_)
            unrepaired[name] = (down >= 0) & ~((down == 0) & longer(mending, False, before=1)[:, :-1])
        replaced, acted = (
            {name: longer(values, 0, before=1)[:, :-1] for name, values in each.items()}
            for each in (history.replaced, history.actions)
        )
        running = {
            name: 1.0 - longer(values, False) for name, values in idle_periods(history, network.plant).items()
        }
        age = {
            name: ages_in(history, network.plant, name, ahead)[1]
            for name in network.carried
            if isinstance(network.wear(name), KnownAge)
        }
        return cls(
            tuple((history.lengths + ahead).tolist()),
            {name: tensor(values) for name, values in observed.items()},
            *(
                {network.carried[name]: tensor(values) for name, values in each.items()}
                for each in (replaced, age, unrepaired, acted, running)
            ),
        )

    @property
    def on_ageing(self) -> tuple[Mapping[str, Tensor], ...]:
        """All the evidence that changes how the parts pass from one period to the next."""
        return self.replaced, self.age, self.unrepaired, self.acted, self.running

    def map(self, change: Callable[[Tensor], Tensor]) -> "Evidence":
        """Return the evidence with `change` applied to every tensor."""
        parts = (self.observed, *self.on_ageing)
        return Evidence(
            self.lengths, *({name: change(values) for name, values in part.items()} for part in parts)
        )

    def only(self, sites: Collection[str]) -> "Evidence":
        """Return the evidence on these sites alone."""
        parts = (self.observed, *self.on_ageing)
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
