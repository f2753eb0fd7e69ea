"""Each part as a plain Markov chain. A life whose age is known has the age in its state."""

import math
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import Factor
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.programs.plant.wear import HiddenAge, KnownAge, Wear


@dataclass(frozen=True, eq=False)
class Chain:
    """`site` is the one that the filter carries, and `to_site` is (state, that site's state).

    A replacement leaves the first state with the probability `success`, and otherwise changes nothing.
    """

    site: str
    wear: Wear
    initial: Tensor
    matrix: Tensor
    success: float
    to_site: Tensor

    @classmethod
    def of(cls, tables: PeriodTables, part: str, oldest: float) -> "Chain":
        """For a part that will be no older than this, in the plant's time unit. The tables have one draw."""
        network, values = tables.network, tables.values
        wear, site = network.wear(part), network.carried[part]
        to_site = values.eye(tables.sizes[site])
        if isinstance(wear, KnownAge):
            wear = HiddenAge(network.plant, part, math.ceil(oldest / network.plant.step) + 1)
            to_site = to_site[wear.shown]
        size, success = len(to_site), float(wear.replacement(values)[..., -1, 0])
        matrix = wear.matrix(values, True).reshape(size, size)
        return cls(site, wear, wear.initial(values).reshape(size), matrix, success, to_site)

    @property
    def size(self) -> int:
        return len(self.initial)

    @cached_property
    def life(self) -> float:
        """The mean periods from new to failed, and about a million if it never fails."""
        working = self.matrix[: self.wear.working, : self.wear.working] * (1 - 1e-6)
        ones = torch.ones_like(working[0])
        return float(torch.linalg.solve(ones.diag() - working, ones)[0])

    def from_site(self, tables: PeriodTables, age: Tensor) -> Tensor:
        """(1, run, 1, the site's state, state)"""
        if isinstance(self.wear, HiddenAge) and self.site == self.wear.name:
            return self.wear.at_age(tables.values, age)[None, :, None]
        return self.to_site[None, None, None]

    def as_factor(self, shares: Tensor) -> Factor:
        """A distribution over its states, as one over the site's."""
        return Factor((self.site,), (shares @ self.to_site)[None, None, None])

    def left_alone(self, start: Tensor, periods: int) -> Tensor:
        """The mean distribution over so many periods."""
        rows = [start]
        for _ in range(periods - 1):
            rows.append(rows[-1] @ self.matrix)
        return torch.stack(rows).mean(0)
