"""The policy that minimises expected cost over replacements, graded actions and inspections."""

import math
from collections.abc import Sequence

import torch

from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import Report, silent
from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.plant.running import overhauled
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.policies.actions import Actions
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.chains.parts import ages_in_stages
from ppl_maint.policies.planner.grouping import MOST_STATES, PartGrouping
from ppl_maint.policies.planner.horizon import PlanHorizon
from ppl_maint.policies.planner.joint import JointPlan
from ppl_maint.policies.priced.plan import PricedPlan
from ppl_maint.policies.setting import Setting

#: The parts' wear is averaged over up to this many draws.
_DRAWS = 100


def can_plan(setting: Setting) -> bool:
    """Return whether the plant has both a cost of work and a cost of failure, as the planner needs."""
    return (setting.costs.priced or bool(setting.costs.actions)) and bool(setting.costs.at_stake)


def _needs_prices(plant: PlantSpec) -> bool:
    """Return whether the plant has a key that only planning under prices can weigh."""
    partly = plant.overhaul is not None and len(overhauled(plant)) < len(plant.components)
    few_crews = plant.crews is not None and plant.crews < len(plant.components)
    return bool(partly or few_crews or plant.budget or any(node.actions for node in plant.ageing.values()))


class Planner:
    """The policy that is found by dynamic programming. Call `solve` once before using it.

    Parts with up to `most_states` joint states are planned together, and any more are planned one by one
    under prices. `effort` scales the work of planning.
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
        self.plan: JointPlan | PricedPlan | None = None

    @torch.no_grad()
    def solve(
        self, report: Report = silent, starts: Sequence[Belief] = (), posterior: Engine | None = None
    ) -> list[str]:
        """Plan from the plant's first period, or from the beliefs in `starts`, and return notes for the user.

        `posterior` has the draws to plan under, if the setting has only their middle.
        """
        setting, plant, ahead = self._setting, self._setting.plant, self._setting.periods - 1
        spaces = {}
        for part, node in plant.ageing.items():
            first = float(setting.start.ages[part].max()) if setting.start else node.age
            age = max((float(each.age(part).max()) for each in starts), default=first)
            spaces[part] = ages_in_stages(setting.network, part, age + ahead * plant.step)
        grouping = PartGrouping(setting.network, setting.costs, spaces, self._most_states)
        if not (ahead and grouping.at_stake):
            return []
        draws = posterior or setting.filter.engine
        draws = draws.of_draws(list(range(0, draws.draw_count, math.ceil(draws.draw_count / _DRAWS))))
        given = (
            setting,
            draws,
            PlanHorizon.of(ahead, setting.discount, bool(starts)),
            starts,
            self._effort,
            report,
        )
        group = None if _needs_prices(plant) else grouping.group()
        self.plan = plan = JointPlan.of(*given, grouping, group) if group else PricedPlan.of(*given)
        left = [part for part in setting.costs.replace if part not in plan.parts]
        notes = {
            "The planner charges each replacement for the output that its 'maintenance' loses.": any(
                part.maintenance for part in plant.components.values()
            ),
            "The planner averages each part's wear over the draws, and takes the other unknowns at their "
            "medians.": draws.draw_count > 1,
            f"The planner finds too little at stake in {quoted(left, 8)} ever to replace any.": left,
        }
        return [*plan.notes, *(text for text in notes if notes[text])]

    def __call__(self, belief: Belief) -> Actions:
        return self.plan(belief) if self.plan and belief.periods_left else Actions()
