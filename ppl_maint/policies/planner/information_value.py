"""What a period's readings are worth to a group: how much more it would pay with other readings, or fewer."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from ppl_maint.policies.chains.parts import Chain
from ppl_maint.policies.planner import backup
from ppl_maint.policies.planner.model import GroupModel, site_factor
from ppl_maint.policies.planner.solution import GroupSolution, visit

#: Planning may leave out gauges that together hold up to this share of the value of all the free gauges.
_DISPENSABLE = 0.02


class InformationValue:
    """The value of information for one group.

    It is measured at beliefs that the solution's policy reaches, with the solution's plans for the later
    periods.
    """

    def __init__(self, solution: GroupSolution) -> None:
        self.model, self._solution = solution.model, solution
        model, horizon = self.model, solution.horizon
        beliefs = visit(model, solution, horizon, None, 100, np.random.default_rng(2), 0.0).beliefs
        ahead = solution.ahead(model.after(beliefs), horizon.depth)
        self._replaced = (model.charges + ahead).amin(-1).argmin(1)
        self._predicted = model.renewed(beliefs, self._replaced) @ model.transition

    def _cost(self, model: GroupModel) -> Tensor:
        later = backup.after_readings(model.readings, self._predicted, self._solution.following)
        return (model.charges[self._replaced] + self._solution.horizon.discount * later).amin(1).mean()

    def lost_in(self, chain: Chain) -> Tensor:
        """Return the extra cost with a part outside the group in each of its states, in place of new."""
        model, wear, costs = self.model, chain.space.wear, []
        for state in range(len(wear.states)):
            certain = site_factor(chain, model.tables.values.eye(chain.size)[wear.shown.index(state)])
            costs.append(self._cost(replace(model, others={**model.others, chain.site: certain})))
        return (torch.stack(costs) - costs[0]).clamp(min=0)[wear.shown]

    def dispensable(self, model: GroupModel) -> list[str]:
        """Return the free gauges that this version of the model can do without.

        The least valuable gauges are dropped first, until the joint readings are few.
        """

        def without(names: list[str]) -> GroupModel:
            return replace(model, gauges=[name for name in model.gauges if name not in names])

        free, dropped = [name for name in model.gauges if name not in model.costs.inspect], list[str]()
        if len(model.readings[0]) <= backup.FEW_READINGS:
            return dropped
        most = self._cost(model).lerp(self._cost(without(free)), _DISPENSABLE)
        for name in sorted(free, key=lambda name: float(self._cost(without([name])))):
            if (
                len(without(dropped).readings[0]) > backup.FEW_READINGS
                and self._cost(without([*dropped, name])) <= most
            ):
                dropped.append(name)
        return dropped
