"""The decision maker's side of a closed loop: its filter, and the ages that it counts."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import Factor
from ppl_maint.engine.filtering.period_belief import PeriodBelief
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.policies.actions import Work, any_work
from ppl_maint.policies.belief import Belief, task_prices
from ppl_maint.policies.budget import budget_span
from ppl_maint.policies.setting import Setting

ByPart = Mapping[str, Tensor]
_NONE: ByPart = MappingProxyType({})


class Clocks:
    """The ages of some parts in a batch of runs, as they follow from the work that is done."""

    def __init__(self, plant: PlantSpec, ages: ByPart) -> None:
        self._plant, self.ages = plant, dict(ages)
        # An age is worked out from a count of steps, because a running sum drifts in single precision.
        self._first, self._steps = dict(ages), {name: torch.zeros_like(age) for name, age in ages.items()}

    def work(self, replaced: ByPart, acted: ByPart) -> dict[str, Tensor]:
        """Apply this work, and return the ages just after it."""
        ages = self.ages = dict(self.ages)
        for name in acted.keys() & ages.keys():
            shares = [1 - action.effectiveness for action in self._plant.ageing[name].actions.values()]
            ages[name] = self._first[name] = ages[name] * ages[name].new_tensor([1, *shares])[acted[name]]
            self._steps[name] = torch.zeros_like(ages[name])
        for name in replaced.keys() & ages.keys():
            for each in (ages, self._first, self._steps):
                each[name] = each[name].masked_fill(replaced[name], 0.0)
        return ages

    def tick(self) -> None:
        self._steps = {name: steps + 1 for name, steps in self._steps.items()}
        self.ages = {name: age + self._plant.step * self._steps[name] for name, age in self._first.items()}


class Controller:
    """The follower of a batch of runs through the periods, who knows only their readings and their work."""

    def __init__(self, setting: Setting, runs: int, beliefs: ByPart = _NONE, ages: ByPart = _NONE) -> None:
        """Begin as the plant does, except for the parts in `beliefs`, (run, carried state), and in `ages`."""
        self._setting, self._runs, self._period = setting, runs, 0
        zeros, carried = setting.filter.tables.one.values.new_zeros(runs), setting.network.carried
        self._spent = zeros + (setting.start.spent if setting.start else 0.0)
        self._clocks = Clocks(
            setting.plant,
            {name: zeros + ages.get(name, node.age) for name, node in setting.plant.ageing.items()},
        )
        self._clusters: list[Factor] = setting.filter.start(
            {carried[name]: beliefs[name] for name in beliefs}
        )

    @classmethod
    def at_start(cls, setting: Setting, runs: int) -> "Controller":
        """Return a controller that begins as the plant does, or from the setting's history if it has one."""
        if (start := setting.start) is None:
            return cls(setting, runs)
        tensor, beliefs = setting.filter.tables.values.tensor, {}
        for name, shown in start.shown.items():
            shares = start.marginal(name)
            # Where the setting knows each age, it carries only the part's own states.
            known = len(shown) != len(setting.network.wear(name).shown)
            beliefs[name] = tensor(np.bincount(shown, shares) if known else shares)[None]
        return cls(setting, runs, beliefs, {name: tensor(age) for name, age in start.since.items()})

    @property
    def ages(self) -> dict[str, Tensor]:
        return self._clocks.ages

    def unread(self) -> Belief:
        """Return the belief before this period's readings."""
        current = PeriodBelief(self._setting.filter.tables, self._clusters)
        return Belief(self._period, self._runs, self._setting, current, {}, self.ages, self._spent)

    def read(self, seen: ByPart) -> Belief:
        """Return the belief given a reading for every site that the filter takes in.

        The controller does not change until `advance` is called.
        """
        current = self._setting.filter.read(self._clusters, seen)
        return Belief(self._period, self._runs, self._setting, current, seen, self.ages, self._spent)

    def replace_now(self, replaced: ByPart) -> None:
        """Replace these parts before this period's readings, so that the readings are of the new parts."""
        self._clusters = self.unread().after(replaced)._current.whole()
        self._clocks.work(replaced, {})

    def pay(self, belief: Belief, work: Work) -> None:
        """Count this work against the plant's budget. Call this before `advance`."""
        if belief.plant.budget:
            cost = sum(task_prices(work, belief), self._setting.costs.setup * any_work(work, self._spent))
            self._spent = self._spent + cost

    def advance(
        self,
        belief: Belief,
        replaced: ByPart,
        acted: ByPart = _NONE,
        moves: ByPart = _NONE,
        ages: ByPart = _NONE,
    ) -> None:
        """End the belief's period with this work.

        More may be known of some parts than their work. `moves` then gives the matrix by which each passes to
        the next period after any replacement, (draw, run, 1, from, to), and `ages` its age in that period.
        """
        setting, carried = self._setting, self._setting.network.carried
        after = self._clocks.work(replaced, acted)
        traced = {
            name: setting.filter.tables.move(carried[name], after[name], acted=codes)
            for name, codes in acted.items()
            if name not in moves
        }
        self._clusters = setting.filter.aged(
            belief._current.clusters,
            *(
                {carried[name]: each[name] for name in each}
                for each in (replaced, after, {**traced, **moves})
            ),
        )
        self._clocks.tick()
        if ages:
            self._clocks = Clocks(setting.plant, {**self.ages, **ages})
        self._period += 1
        if budget_span(setting.plant, belief._time + setting.plant.step) > budget_span(
            setting.plant, belief._time
        ):
            self._spent = torch.zeros_like(self._spent)
