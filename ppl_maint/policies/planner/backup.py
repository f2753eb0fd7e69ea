"""One step of point-based value iteration (Pineau, Gordon and Thrun 2003).

A *plan* is what the paper calls an alpha vector: the expected cost, from each state, of one way to go on.
Here costs are minimised, and plans are kept for the moment after the replacements, so that any set of
replacements can be joined to any plan. Where the joint readings are many, the backup samples them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from ppl_maint.policies.planner.model import GroupModel

#: With more than FEW_READINGS joint readings, each reading chooses only among the plans that are best for a
#: sample of SAMPLED_READINGS of them.
FEW_READINGS, SAMPLED_READINGS = 48, 16
#: Products are made this many numbers at a time, to stay in the cache.
_SLICE = 1 << 19


class Stage(NamedTuple):
    """The plans, (plan, state), for some number of periods to come.

    The plans are sorted by the set of inspections that they begin with, and `counts` has the number of plans
    for each set.
    """

    plans: Tensor
    counts: list[int]

    def ahead(self, after: Tensor) -> Tensor:
        """Return the least cost to come from each belief, with a last dimension for the set inspected."""
        rows, never = after.reshape(-1, after.shape[-1]), after.new_full((), torch.inf)
        plans = self.plans.to(after.dtype).split(self.counts)
        least = [_least(rows, each) if len(each) else never.expand(len(rows)) for each in plans]
        return torch.stack(least, -1).reshape(*after.shape[:-1], -1)


def _slices(rows: Tensor, width: int) -> Sequence[Tensor]:
    return rows.split(max(_SLICE // width, 1))


def _least(rows: Tensor, plans: Tensor) -> Tensor:
    return torch.cat([(each @ plans.T).amin(-1) for each in _slices(rows, len(plans))])


def _best(rows: Tensor, plans: Tensor) -> Tensor:
    return torch.cat([(each @ plans.T).argmin(-1) for each in _slices(rows, len(plans))])


def rough(probabilities: Tensor) -> Tensor:
    """Return probabilities in single precision, which is enough for choosing a plan.

    Tiny values become zero, since arithmetic on them is slow.
    """
    return probabilities.where(probabilities > 1e-15, 0.0).float()


def _centred(plans: Tensor) -> Tensor:
    """Return the plans less their mean, in single precision. The shift changes no choice between them."""
    return (plans - plans.mean(0)).float()


def distinct(rows: Tensor) -> Tensor:
    """Return the place of the first of each set of equal rows, in order."""
    weights = torch.arange(1, rows.shape[1] + 1, device=rows.device).to(rows.dtype).sqrt()
    keys = (rows @ weights).float().cpu().numpy()
    return torch.from_numpy(np.sort(np.unique(keys, return_index=True)[1])).to(rows.device)


def last_stage(model: GroupModel, discount: float) -> Stage:
    """Return the stage with one period to come, in which no reading can be of use."""
    plan = model.transition @ (model.loss - model.end_value) + model.failure_costs
    return Stage(discount * plan[None], [1] + [0] * (len(model.inspecting) - 1))


def decided(model: GroupModel, stage: Stage, beliefs: Tensor) -> tuple[Tensor, Tensor]:
    """Return the beliefs' best plans from before the replacements, without repeats, and their costs.

    The costs are each belief's least cost with each set of replacements, (belief, set replaced).
    """
    after, centre = model.after(beliefs), stage.plans.mean(0)
    ahead = Stage(_centred(stage.plans), stage.counts).ahead(rough(after)) + (after @ centre)[..., None]
    costs, inspected = (model.charges + ahead).min(-1)
    rows, replaced = torch.arange(len(beliefs), device=beliefs.device), costs.argmin(1)
    inspected, plans = inspected[rows, replaced], torch.empty_like(beliefs)
    for place, own in enumerate(stage.plans.split(stage.counts)):
        if len(chosen := rows[inspected == place]):
            plans[chosen] = own[_best(rough(after[chosen, replaced[chosen]]), _centred(own))]
    plans = model.renewed(plans, replaced, backwards=True) + model.charges[replaced, inspected][:, None]
    return plans[distinct(plans)], costs


def after_readings(readings: list[Tensor], predicted: Tensor, plans: Tensor) -> Tensor:
    """Return the expected least cost once the readings are in, (belief, set inspected)."""
    table, centred = rough(torch.cat(readings)), _centred(plans)
    least = torch.cat(
        [
            _least((each[:, None] * table).flatten(0, 1), centred).reshape(len(each), -1)
            for each in _slices(rough(predicted), table.numel())
        ]
    )
    totals = [each.sum(1) for each in least.to(plans.dtype).split([len(each) for each in readings], 1)]
    return torch.stack(totals, 1) + (predicted @ plans.mean(0))[:, None]


def backup(
    model: GroupModel, plans: Tensor, after: Tensor, replaced: Tensor, discount: float, rng: Generator
) -> Stage:
    """Return the stage one period before these plans (the point-based backup).

    The stage has the best plan for each belief in `after`, which follows the set of replacements in
    `replaced`.
    """
    predicted = after @ model.transition
    inspected = torch.zeros_like(replaced)
    if len(model.inspecting) > 1:
        inspected = (
            model.charges[replaced] + discount * after_readings(model.readings, predicted, plans)
        ).argmin(1)
    found = []
    for place, readings in enumerate(model.readings):
        # Every belief has a plan with no inspection, which spares the setup and goes with any replacement.
        own = predicted if place == 0 else predicted[inspected == place]
        later = _followed(readings, own, plans, rng) if len(own) else own
        found.append(
            discount * (model.loss + later[distinct(later)]) @ model.transition.T
            + discount * model.failure_costs
        )
    return Stage(torch.cat(found), [len(each) for each in found])


def _followed(readings: Tensor, predicted: Tensor, plans: Tensor, rng: Generator) -> Tensor:
    """Return, for each belief, the cost from each state if every reading is followed by its best plan."""
    table, centred, found = rough(readings), _centred(plans), []
    many = len(readings) > FEW_READINGS
    for beliefs in _slices(rough(predicted), len(table) * (SAMPLED_READINGS if many else table.shape[1])):
        if not many:
            best = _best((beliefs[:, None] * table).flatten(0, 1), centred).reshape(len(beliefs), -1)
            found.append((plans[best] * readings).sum(1))
            continue
        # The square root gives rare readings, which often call for action, a larger share of the sample.
        reached = (beliefs @ table.T).sqrt().cumsum(1)
        spots = (np.arange(SAMPLED_READINGS) + rng.random((len(beliefs), 1))) / SAMPLED_READINGS
        sample = torch.searchsorted(reached, torch.from_numpy(spots).to(reached) * reached[:, -1:])
        few = _best((beliefs[:, None] * table[sample]).flatten(0, 1), centred).reshape(len(beliefs), -1)
        scores = (centred[few] * beliefs[:, None]) @ table.T  # (belief, plan, reading)
        shares = torch.zeros_like(scores).scatter_(1, scores.min(1, keepdim=True).indices, 1.0)
        found.append(plans.mean(0) + (centred[few] * (shares @ table)).sum(1))
    return torch.cat(found)
