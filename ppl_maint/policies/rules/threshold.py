"""The rules of Abushanap (2013): replace components while a critical process is unlikely to be available."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import torch
from torch import Tensor

from ppl_maint.policies.actions import Actions
from ppl_maint.policies.belief import Belief, below
from ppl_maint.policies.rules.lookahead import downtime_saved, failed_given_downtime
from ppl_maint.policies.setting import Setting

#: A function that says how much each part deserves to be replaced, given the process that is watched.
_Merit: TypeAlias = Callable[[Belief, str, Sequence[str]], Mapping[str, Tensor]]
#: A function that returns the belief once some parts are replaced.
Renew: TypeAlias = Callable[[Belief, Mapping[str, Tensor]], Belief]


def _failed(belief: Belief, process: str, parts: Sequence[str], if_down: bool = False) -> dict[str, Tensor]:
    given = {process: belief.plant.states(process)[-1]} if if_down else {}
    return {part: values[:, -1] for part, values in belief._marginals(parts, given).items()}


MERITS: Mapping[str, _Merit] = {
    "scp": _failed,
    "fem": lambda belief, process, parts: _failed(belief, process, parts, if_down=True),
    "fel": lambda belief, process, parts: failed_given_downtime(belief, process, parts, belief.periods_left),
    "rem": lambda belief, process, parts: downtime_saved(belief, process, parts, 0),
    "rel": lambda belief, process, parts: downtime_saved(belief, process, parts, belief.periods_left),
    "mcp": _failed,
}


def watched_by(rule: str, setting: Setting) -> dict[str, list[str]]:
    """Return each process that a rule watches, with the components that may be replaced for its sake."""
    plant, lists = setting.plant, dict[str, Sequence[str]]()
    if rule == "mcp":
        lists.update(plant.critical)
    elif plant.output:
        under = setting.network.ancestry([plant.output])
        lists[plant.output] = [name for name in plant.components if name in under]
    return {
        process: [part for part in parts if part in setting.costs.replace] for process, parts in lists.items()
    }


@dataclass(frozen=True)
class ThresholdRule:
    """A policy that replaces components, in order of merit, while a watched process is likely to be down.

    Attributes:
        rule: The name of the merit, which is a key of `MERITS`.
        threshold: The rule acts while a process's probability of being available is below this.
        ceiling: A component whose probability of working is above this is never replaced.
        by_cost: Whether to rank the components by their merit divided by their cost.
    """

    rule: str
    threshold: float = 0.5
    ceiling: float = 1.0
    by_cost: bool = False

    def __call__(self, belief: Belief) -> Actions:
        return Actions(suspect_gauges(belief) | self.components(belief, Belief.after))

    def merits(self, belief: Belief, process: str, parts: Sequence[str]) -> Tensor:
        """Return each part's merit, (run, part), divided by its cost if `by_cost` is set."""
        merits, costs = MERITS[self.rule](belief, process, parts), belief._setting.costs.replace
        return torch.stack(
            [merits[part] / (max(costs[part], 1e-12) if self.by_cost else 1) for part in parts], 1
        )

    def components(self, belief: Belief, renew: Renew) -> dict[str, Tensor]:
        """Return whether to replace each component, choosing the components one at a time.

        A run stays with one process until that process reaches the threshold, and then takes the weakest
        process that is left.
        """
        watched = {
            process: parts for process, parts in watched_by(self.rule, belief._setting).items() if parts
        }
        parts = list(dict.fromkeys(part for each in watched.values() for part in each))
        if not parts:
            return {}
        zeros, number = belief._zeros(), torch.arange(len(watched), device=belief._zeros().device)
        listed = zeros.new_tensor([[part in each for part in parts] for each in watched.values()]).bool()
        replaced = zeros.new_zeros(belief.runs, len(parts), dtype=torch.bool)
        left, current = number.expand(belief.runs, -1) >= 0, number.expand(belief.runs, -1) < 0
        for _ in parts:
            sound = 1 - torch.stack([each[:, -1] for each in belief._marginals(watched, {}).values()], 1)
            allowed = ~replaced
            if self.ceiling < 1:
                allowed &= ~below(torch.stack([belief.failed(part) for part in parts], 1), 1 - self.ceiling)
            weak = left & below(sound, self.threshold) & (allowed[:, None] & listed).any(2)
            if not weak.any():
                break
            left = (left & ~(current & ~weak)) & weak.any(1, keepdim=True)
            weakest = number == sound.where(weak, math.inf).argmin(1, keepdim=True)
            current = current.where((current & weak).any(1, keepdim=True), weakest) & weak
            merits = zeros.new_full(replaced.shape, -math.inf)
            for place, (process, own) in enumerate(watched.items()):
                if current[:, place].any():
                    columns = [parts.index(part) for part in own]
                    merits[:, columns] = self.merits(belief, process, own).where(
                        current[:, [place]], merits[:, columns]
                    )
            best = merits.where(allowed, -math.inf).argmax(1, keepdim=True)
            chosen = torch.zeros_like(replaced).scatter_(1, best, current.any(1, keepdim=True))
            replaced = replaced | chosen
            belief = renew(belief, dict(zip(parts, chosen.unbind(1), strict=True)))
        return dict(zip(parts, replaced.unbind(1), strict=True))


def suspect_gauges(belief: Belief) -> dict[str, Tensor]:
    """Return whether to replace each gauge that can be replaced.

    A gauge with levels is replaced if it shows any level but its first. A gauge that shows numbers is
    replaced if it has more likely failed than not.
    """
    return {
        name: belief.reading(name) > 0 if gauge.levels else belief.failed(name) > 0.5
        for name, gauge in belief.plant.gauges.items()
        if name in belief._setting.costs.replace
    }
