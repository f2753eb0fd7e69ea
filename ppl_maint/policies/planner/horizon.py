"""How far the planner looks ahead."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ppl_maint.policies.bound.horizon import steps_needed
from ppl_maint.policies.chains.parts import Chain

#: A plan looks ahead _LIVES times its parts' longest mean life, but for no fewer than _LEAST_DEPTH periods
#: and no more than _MOST_DEPTH.
_LIVES, _LEAST_DEPTH, _MOST_DEPTH = 3, 60, 2000
#: A plan stops sooner where the discount factor falls below this.
_NEGLIGIBLE = 1e-3


class PlanHorizon(NamedTuple):
    """The periods over which a plan is made.

    `ahead` periods come after the first, and a plan looks `depth` of them ahead. `once` says that the plan
    will be used only for the first period's decision.
    """

    ahead: int
    depth: int
    discount: float
    once: bool

    @classmethod
    def of(cls, ahead: int, discount: float, once: bool) -> "PlanHorizon":
        return cls(ahead, steps_needed(ahead + 1, discount, _NEGLIGIBLE) - 1, discount, once)

    def worth_of_next(self, left: int) -> float:
        """Return the discount factor for the next period, when `left` periods are to come.

        Where the plant runs on past the depth, a sharp end would favour the ages that happen to suit that
        end. So a plan that is used only once fades out the later half of its periods.
        """
        fading = self.once and self.depth < self.ahead and 2 * left < self.depth
        return self.discount * (left / (left + 1) if fading else 1)

    def needed_for(self, chains: Iterable[Chain]) -> int:
        """Return the depth that these parts' lives call for."""
        return min(self.depth, max(math.ceil(_LIVES * max(chain.life for chain in chains)), _LEAST_DEPTH))

    def for_life(self, life: float) -> int:
        """Return the depth that a mean life of this many periods calls for, up to `_MOST_DEPTH`."""
        return min(self.depth, max(math.ceil(_LIVES * life), _LEAST_DEPTH), _MOST_DEPTH)

    def fitted_to(self, chains: Iterable[Chain]) -> "PlanHorizon":
        """Return this horizon with the depth that these parts call for, up to `_MOST_DEPTH`."""
        return self._replace(depth=min(self.needed_for(chains), _MOST_DEPTH))

    def shallow(self) -> "PlanHorizon":
        """Return a shorter horizon, for a plan that only prepares a better one."""
        return self._replace(depth=min(self.depth, max(self.depth // _LIVES, _LEAST_DEPTH)))
