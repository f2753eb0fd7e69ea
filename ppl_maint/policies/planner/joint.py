"""A plan over the joint states of a few parts, and the advice that it gives for a belief."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

from torch import Tensor

from ppl_maint.core.progress import Report
from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.plant.running import to_overhaul
from ppl_maint.policies.actions import Actions, Reasons, Task
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.chains.parts import Chain
from ppl_maint.policies.chains.prices import planning_costs
from ppl_maint.policies.planner.choice import choose
from ppl_maint.policies.planner.grouping import PartGrouping, Parts
from ppl_maint.policies.planner.horizon import PlanHorizon
from ppl_maint.policies.planner.solution import GroupSolution
from ppl_maint.policies.planner.support import JointSolver
from ppl_maint.policies.setting import Setting

#: The number of multiplications that an effort of 1 stands for.
_WORK = 8e10


@dataclass(frozen=True, eq=False)
class JointPlan:
    """The solution of the plant's group of parts, and then those of any supporting parts."""

    solutions: Sequence[GroupSolution]
    notes: Sequence[str]

    @classmethod
    def of(
        cls,
        setting: Setting,
        posterior: Engine,
        horizon: PlanHorizon,
        starts: Sequence[Belief],
        effort: float,
        report: Report,
        grouping: PartGrouping,
        group: Parts,
    ) -> "JointPlan":
        """Plan from these beliefs, or with none from the plant's first period."""
        tables, plant = PeriodTables(setting.filter.engine.at_middle()), setting.plant
        costs = planning_costs(tables, setting.costs)
        chains = {
            part: Chain.of(tables.engine, costs, grouping.spaces[part]).predictive(posterior)
            for part in plant.ageing
            if part in (*grouping.at_stake, *grouping.supporting)
        }
        if plant.overhaul:  # an overhaul makes every part new, so no plan need look past the next
            ahead = max(
                (to_overhaul(plant, each._time)[0] for each in starts),
                default=math.ceil(plant.overhaul.every / plant.step),
            )
            horizon = PlanHorizon.of(max(min(horizon.ahead, ahead), 1), horizon.discount, horizon.once)
        at_stake = [chains[part] for part in grouping.at_stake]
        fitted = horizon.fitted_to(at_stake)
        solutions = JointSolver(tables, costs, chains, grouping, fitted, starts, report).solutions(
            group, _WORK * effort
        )
        asked = {name for each in solutions for name in each.model.gauges}
        unasked = [
            name
            for name in grouping.reading(grouping.at_stake)
            if name in costs.inspect and name not in asked
        ]
        short = horizon.needed_for(at_stake) > fitted.depth
        notes = {
            "There are too many inspections to weigh, so the planner leaves out "
            f"{quoted(unasked, 8)}.": unasked,
            f"The planner looks only {fitted.depth:,} periods ahead. A longer step would see further.": short,
        }
        return cls(solutions, [text for text in notes if notes[text]])

    @property
    def parts(self) -> set[str]:
        return {part for each in self.solutions for part in each.model.chains}

    def _facing(self, belief: Belief) -> Belief:
        """Return the belief with its horizon cut at the next overhaul."""
        left = min(belief.periods_left, to_overhaul(belief.plant, belief._time)[0])
        return (
            belief
            if left == belief.periods_left
            else replace(belief, _setting=replace(belief._setting, periods=belief.period + 1 + left))
        )

    def __call__(self, belief: Belief) -> Actions:
        found: dict[str, dict[str, Tensor]] = {"replace": {}, "inspect": {}}
        if (belief := self._facing(belief)).periods_left:
            for solution, action in zip(self.solutions, choose(self.solutions, belief).actions, strict=True):
                doing = zip(solution.model.tasks, solution.model.doing[action].unbind(1), strict=True)
                for (kind, name), flags in doing:
                    found[kind][name] = flags | found[kind].get(name, flags)
        return Actions(found["replace"], found["inspect"])

    def reasons(self, belief: Belief) -> Iterator[Reasons]:
        """Yield the reasons for each run.

        The alternatives that are weighed are to do nothing, and to change the action of any one group.
        """
        if not (belief := self._facing(belief)).periods_left:
            yield from [Reasons(frozenset(), None)] * belief.runs
            return
        choice = choose(self.solutions, belief, thorough=True)
        doing = [
            [frozenset(compress(each.model.tasks, row)) for row in each.model.doing.tolist()]
            for each in self.solutions
        ]
        for run in range(belief.runs):
            actions = [int(each[run]) for each in choice.actions]
            chosen = [tasks[action] for tasks, action in zip(doing, actions, strict=True)]
            rises = [
                (costs[run] - costs[run, action]).tolist()
                for costs, action in zip(choice.costs, actions, strict=True)
            ]
            advised, alternatives = (
                frozenset[Task]().union(*chosen),
                [(frozenset[Task](), sum(each[0] for each in rises))],
            )
            for group, own in enumerate(rises):
                rest = frozenset[Task]().union(*chosen[:group], *chosen[group + 1 :])
                alternatives += [(rest | tasks, rise) for tasks, rise in zip(doing[group], own, strict=True)]
            extras = [
                (max(rise + float(choice.setup[run]) * (bool(tasks) - bool(advised)), 0.0), tasks)
                for tasks, rise in alternatives
                if tasks != advised and rise < math.inf
            ]
            yield Reasons.among(advised, extras)
