"""Policies that go by the calendar, or by what is known for certain."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from torch import Tensor

from ppl_maint.plant.running import never_spared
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
    """The policy that replaces a part once its probability of having failed reaches `certainty`."""

    certainty: float = KNOWN

    def __call__(self, belief: Belief) -> Actions:
        return Actions(self.failures(belief))

    def failures(self, belief: Belief) -> dict[str, Tensor]:
        """Return whether each part counts as failed, for each run.

        A part whose repair has a time or a cost is left to that repair, which is its corrective work.
        """
        repairs = {part: belief.plant.ageing[part].repair for part in belief._setting.costs.replace}
        parts = [part for part, repair in repairs.items() if not (repair and repair._given("time", "cost"))]
        return {
            part: ~below(values[:, -1], self.certainty)
            for part, values in belief._marginals(parts, {}).items()
        }


@dataclass(frozen=True)
class AgeLimit:
    """The policy that replaces each part at a set age, or sooner if it is known to have failed.

    The ages are in the plant's time unit. As in `availability`, a part that waits for a spare is never due if
    the plant cannot do without it.
    """

    intervals: Mapping[str, float]

    def __call__(self, belief: Belief) -> Actions:
        failures = Corrective().failures(belief)
        due = {part: self._due(belief, part, each) for part, each in self.intervals.items()}
        for part in due:
            due[part] = (
                due[part] | failures[part]
                if part in failures
                else below(belief.failed(part), KNOWN) & due[part]
            )
        return Actions(failures | due)

    def _due(self, belief: Belief, part: str, interval: float) -> Tensor | bool:
        if never_spared not in (kept := belief._setting.kept):
            kept[never_spared] = never_spared(belief.plant)
        return part not in kept[never_spared] and belief.age(part) >= interval - _SLACK * belief.plant.step


class BlockReplacement(AgeLimit):
    """The policy that replaces each part at multiples of its interval, whatever its age.

    A part is also replaced when it is known to have failed.
    """

    def _due(self, belief: Belief, part: str, interval: float) -> bool:
        now, before = ((belief.period + _SLACK - back) * belief.plant.step // interval for back in (0, 1))
        return belief.period > 0 and now > before


@dataclass(frozen=True)
class Inspecting:
    """A policy with routine inspections: every gauge that is on request is read once in `every` periods."""

    policy: Policy
    every: int

    def __call__(self, belief: Belief) -> Actions:
        return replace(self.policy(belief), inspect=self.requests(belief))

    def requests(self, belief: Belief) -> dict[str, bool]:
        """Return whether to ask now for each gauge's reading, which comes in the next period."""
        due = (belief.period + 1) % self.every == 0 and belief.periods_left > 0
        return dict.fromkeys(belief._setting.costs.inspect, due)
