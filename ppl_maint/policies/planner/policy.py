"""The policy that minimises expected cost over replacements and inspections."""

import math
from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import Report, silent
from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.plant.running import overhauled
from ppl_maint.policies.actions import Actions
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.chains.parts import Chain, ages_in_stages
from ppl_maint.policies.chains.prices import planning_costs
from ppl_maint.policies.planner.choice import choose
from ppl_maint.policies.planner.decomposition import Decomposition
from ppl_maint.policies.planner.grouping import MOST_STATES, PartGrouping
from ppl_maint.policies.planner.horizon import PlanHorizon
from ppl_maint.policies.planner.solution import GroupSolution
from ppl_maint.policies.setting import Setting

#: The number of multiplications that an effort of 1 stands for.
_WORK = 8e10


def can_plan(setting: Setting) -> bool:
    """Return whether the plant has both a cost of replacement and a cost of failure, as the planner needs."""
    return setting.costs.priced and bool(setting.costs.at_stake)


class Planner:
    """The policy that is found by point-based value iteration. Call `solve` once before using it.

    `effort` scales the work of planning. A group of parts has up to `most_states` joint states.
    """

    def __init__(self, setting: Setting, effort: float = 1.0, most_states: int = MOST_STATES) -> None:
        if not can_plan(setting):
            missing = (
                "a replace_cost to the parts"
                if setting.costs.at_stake
                else "a loss to a process, or a failure_cost to the parts,"
            )
            raise InputError(
                f"it weighs replacements against downtime. Give {missing} in {setting.plant.source}."
            )
        self._setting, self._effort, self._most_states = setting, effort, most_states
        self.solutions: list[GroupSolution] = []
        self._overhauled = False

    def _to_overhaul(self, belief: Belief) -> int:
        """Return how many periods after this one end before the next overhaul."""
        plant, start = self._setting.plant, self._setting.start
        assert plant.overhaul is not None
        now = belief.period * plant.step + (start.time if start else 0.0)
        return round((-now % plant.overhaul.every if now else plant.overhaul.every) / plant.step)

    def facing(self, belief: Belief) -> Belief:
        """Return the belief with its horizon cut at the next overhaul, if that renews every planned part."""
        if not self._overhauled:
            return belief
        left = min(belief.periods_left, self._to_overhaul(belief))
        return replace(belief, _setting=replace(belief._setting, periods=belief.period + 1 + left))

    def solve(self, report: Report = silent, starts: Sequence[Belief] = ()) -> list[str]:
        """Plan from the plant's first period, or from the beliefs in `starts`.

        Return notes for the user on what the plan simplifies or leaves out.
        """
        setting, tables = self._setting, PeriodTables(self._setting.filter.engine.at_middle())
        plant, costs, ahead = setting.plant, planning_costs(tables, setting.costs), setting.periods - 1
        chains = {}
        for part, node in plant.ageing.items():
            first = float(setting.start.ages[part].max()) if setting.start else node.age
            age = max((float(each.age(part).max()) for each in starts), default=first)
            space = ages_in_stages(setting.network, part, age + ahead * plant.step)
            chains[part] = Chain.of(tables.engine, costs, space)
        grouping = PartGrouping(setting.network, costs, chains, self._most_states)
        self._overhauled = bool(grouping.at_stake) and set(grouping.at_stake) <= set(overhauled(plant))
        if (
            self._overhauled and plant.overhaul
        ):  # an overhaul makes every part new, so no plan need look past the next
            ahead = min(
                ahead,
                max(map(self._to_overhaul, starts), default=math.ceil(plant.overhaul.every / plant.step)),
            )
        if not (ahead and grouping.at_stake):
            return []
        whole, at_stake = (
            PlanHorizon.of(ahead, setting.discount, bool(starts)),
            [chains[part] for part in grouping.at_stake],
        )
        horizon = whole.fitted_to(at_stake)
        with torch.no_grad():
            parts = Decomposition(tables, costs, chains, grouping, horizon, starts, report)
            self.solutions = parts.solutions(_WORK * self._effort)
        notes = [
            "The planner charges each replacement for the output that its 'maintenance' loses while all "
            "other parts work."
        ] * any(part.maintenance for part in plant.components.values())
        if (groups := sum(each.model.penalty is None for each in self.solutions)) > 1:
            notes.append(
                f"The parts are too many to plan together, so the planner takes them in {groups} groups."
            )
        planned = {part for each in self.solutions for part in each.model.chains}
        if left := [part for part in setting.costs.replace if part not in planned]:
            notes.append(f"The planner finds too little at stake in {quoted(left, 8)} ever to replace any.")
        asked = {name for each in self.solutions for name in each.model.gauges}
        if unasked := [
            name
            for name in grouping.reading(grouping.at_stake)
            if name in setting.costs.inspect and name not in asked
        ]:
            notes.append(
                f"There are too many inspections to weigh, so the planner leaves out {quoted(unasked, 8)}."
            )
        if whole.needed_for(at_stake) > horizon.depth:
            notes.append(
                f"The planner looks only {horizon.depth:,} periods ahead. A longer step would see further."
            )
        return notes

    def __call__(self, belief: Belief) -> Actions:
        found: dict[str, dict[str, Tensor]] = {"replace": {}, "inspect": {}}
        if (belief := self.facing(belief)).periods_left:
            for solution, action in zip(self.solutions, choose(self.solutions, belief).actions, strict=True):
                doing = zip(solution.model.tasks, solution.model.doing[action].unbind(1), strict=True)
                for (kind, name), flags in doing:
                    found[kind][name] = flags | found[kind].get(name, flags)
        return Actions(found["replace"], found["inspect"])
