"""How far the planner looks ahead."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ppl_maint.policies.bound.horizon import steps_needed
from ppl_maint.policies.chains.parts import Chain

#: Plans look this many of their parts' longest mean life ahead, within these numbers of periods.
_LIVES, _LEAST_DEPTH, _MOST_DEPTH = 3, 60, 2000
#: They stop sooner where the discount leaves less than this.
_NEGLIGIBLE = 1e-3


class PlanHorizon(NamedTuple):
    """So many periods come after the first, and a plan looks `depth` of them ahead.

    It is for `once` if only the first period's decision will be taken by it.
    """

    ahead: int
    depth: int
    discount: float
    once: bool

    @classmethod
    def of(cls, ahead: int, discount: float, once: bool) -> "PlanHorizon":
        return cls(ahead, steps_needed(ahead + 1, discount, _NEGLIGIBLE) - 1, discount, once)

    def worth_of_next(self, left: int) -> float:
        """The discount, with so many periods to come.

        Where the plant runs on past the depth, a sharp end would favour the ages that happen to suit it. So
        a plan for once lets the later half of its periods fade out.
        """
        fading = self.once and self.depth < self.ahead and 2 * left < self.depth
        return self.discount * (left / (left + 1) if fading else 1)

    def needed_for(self, chains: Iterable[Chain]) -> int:
        return min(self.depth, max(math.ceil(_LIVES * max(chain.life for chain in chains)), _LEAST_DEPTH))

    def fitted_to(self, chains: Iterable[Chain]) -> "PlanHorizon":
        return self._replace(depth=min(self.needed_for(chains), _MOST_DEPTH))

    def shallow(self) -> "PlanHorizon":
        """For a plan that only prepares a better one."""
        return self._replace(depth=min(self.depth, max(self.depth // _LIVES, _LEAST_DEPTH)))
