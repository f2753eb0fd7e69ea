"""Choosing the ages at which a table gives a life's cumulative hazard."""

import math

import numpy as np
import torch
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.table import TableLife

#: A table aims at this relative error in the cumulative hazard, on average over the draws.
TOLERANCE = 2e-4
MOST_AGES = 97
_FIRST_AGES, _ADDED_AGES = 17, 8
#: A table spans at least these cumulative hazards. The second is for parts that are repaired many times.
_SPAN = (1e-6, 1e3)
#: Errors count in full between these cumulative hazards, and in proportion less outside them.
_IMPORTANT = (1e-2, 30.0)
#: A table reaches at most this many times beyond, or short of, the age that a typical part survives.
_MOST_RATIO = 1e9


@torch.no_grad()
def table_ages(life: LifeDistribution, most: int = MOST_AGES) -> tuple[Tensor, Tensor]:
    """Return ages (age, group) that suit lives (draw, group), and the error that is left in each group.

    The ages start evenly spaced in log age. The pieces with the greatest errors are then halved.
    """
    first, middle, last = life.time_at(life.tensor([_SPAN[0], 0.5, _SPAN[1]])[:, None, None])
    middle = middle.quantile(0.1, 0)  # some draws may have parts that never fail
    low, high = first.amin(0).maximum(middle / _MOST_RATIO), last.amax(0).minimum(middle * _MOST_RATIO)
    shares = life.tensor(np.linspace(0, 1, _FIRST_AGES))[:, None]
    ages = _rounded((low / 1.1).log().lerp((high * 1.1).log(), shares).exp())
    while True:
        errors = _errors(life, ages)
        if len(ages) >= most or errors.max() < TOLERANCE:
            return ages, errors.amax(0)
        wide = ages[1:] > 1.0002 * ages[:-1]  # a narrower piece would not survive the rounding
        worst = errors.where(wide, -1.0).topk(_ADDED_AGES, 0).indices
        added = _rounded(ages[:-1].gather(0, worst).sqrt() * ages[1:].gather(0, worst).sqrt())
        ages = torch.cat([ages, added]).sort(0).values


def table_hazards(life: LifeDistribution, ages: Tensor) -> Tensor:
    """Return the cumulative hazards (group, draw, age) at ages (age, group), finite and never falling."""
    return as_table_rows(-life.log_survival(ages[:, None]), ages)


def as_table_rows(hazards: Tensor, ages: Tensor) -> Tensor:
    """Return cumulative hazards (age, draw, group) as (group, draw, age), finite and never falling.

    The bounds rise with age, so that a part which has overrun the upper bound goes on failing.
    """
    share = (ages / ages[-1])[:, None]
    bounded = hazards.nan_to_num(math.inf, math.inf).clamp(1e-14 * share.sqrt(), 1e30 * share)
    return bounded.cummax(0).values.permute(2, 1, 0)


def _errors(life: LifeDistribution, ages: Tensor) -> Tensor:
    """Return the error of each piece, (piece, group), at a third and at two thirds of its width."""
    thirds = torch.cat([ages[:-1].log().lerp(ages[1:].log(), share).exp() for share in (1 / 3, 2 / 3)])
    hazards = -life.log_survival(ages[:, None])
    tables = map(TableLife, ages.T, as_table_rows(hazards, ages))
    tabled = torch.stack(
        [-table.log_survival(at[:, None]) for table, at in zip(tables, thirds.T, strict=True)], -1
    )
    true = (-life.log_survival(thirds[:, None])).nan_to_num(1e30, 1e30)
    small, large = true.minimum(tabled), true.maximum(tabled)
    weight = (_IMPORTANT[1] / small.clamp(min=_IMPORTANT[1])) / large.clamp(min=_IMPORTANT[0])
    # Where the function overflows after all parts have failed, a finite table is as good.
    overflows = hazards[1:].isinf().repeat(2, 1, 1) & (small > _IMPORTANT[1] / 2)
    return ((large - small) * weight).masked_fill(overflows, 0).mean(1).unflatten(0, (2, -1)).amax(0)


def _rounded(ages: Tensor) -> Tensor:
    """Round ages to the six digits that a plant file shows."""
    return ages.new_tensor([[float(f"{age:.6g}") for age in row] for row in ages.tolist()])
