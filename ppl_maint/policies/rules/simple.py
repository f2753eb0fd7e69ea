"""Policies that go by the calendar, or by what is known for certain."""

from collections.abc import Mapping
from dataclasses import dataclass

from torch import Tensor

from ppl_maint.policies.actions import Actions
from ppl_maint.policies.belief import Belief, Policy, below

#: A part counts as known to have failed at this probability.
KNOWN = 0.999
#: Times that are sums of steps are compared with this share of a step to spare.
_SLACK = 1e-3


def do_nothing(belief: Belief) -> Actions:
    return Actions()


@dataclass(frozen=True)
class Corrective:
    certainty: float = KNOWN

    def __call__(self, belief: Belief) -> Actions:
        return Actions(self.failures(belief))

    def failures(self, belief: Belief) -> dict[str, Tensor]:
        marginals = belief._marginals(belief._setting.costs.replace, {})
        return {part: ~below(values[:, -1], self.certainty) for part, values in marginals.items()}


@dataclass(frozen=True)
class AgeLimit:
    """Replaces each part at an age, in the plant's time unit, and sooner if it is known to have failed."""

    intervals: Mapping[str, float]

    def __call__(self, belief: Belief) -> Actions:
        failures = Corrective().failures(belief)
        due = {part: failures[part] | self._due(belief, part, each) for part, each in self.intervals.items()}
        return Actions(failures | due)

    def _due(self, belief: Belief, part: str, interval: float) -> Tensor | bool:
        return belief.age(part) >= interval - _SLACK * belief.plant.step


class BlockReplacement(AgeLimit):
    """Replaces each part at multiples of its interval, whatever its age, and when known to have failed."""

    def _due(self, belief: Belief, part: str, interval: float) -> bool:
        now, before = ((belief.period + _SLACK - back) * belief.plant.step // interval for back in (0, 1))
        return belief.period > 0 and now > before


@dataclass(frozen=True)
class Inspecting:
    """Adds to a policy a reading of every gauge that is on request, in each so many periods."""

    policy: Policy
    every: int

    def __call__(self, belief: Belief) -> Actions:
        return Actions(self.policy(belief).replace, self.requests(belief))

    def requests(self, belief: Belief) -> dict[str, bool]:
        due = (belief.period + 1) % self.every == 0 and belief.periods_left > 0
        return dict.fromkeys(belief._setting.costs.inspect, due)
