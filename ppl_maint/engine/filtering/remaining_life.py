"""How long a part will last if it is left alone, from the belief about it now.

Weights are (draw, unit, ...): the probability of each state that has not failed. Draws count alike.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.plant.hidden_age import HiddenAge
from ppl_maint.programs.plant.wear import ByRates, Wear
from ppl_maint.programs.tables import Values

#: A part that may outlast 2 to this power of steps is taken never to fail.
_DOUBLINGS = 48
#: Rates act in continuous time, which is followed in this many steps to a period.
_FINER = 4096


class Survival(NamedTuple):
    """`reliability` (draw, unit, period) is the probability of no failure up to 0, 1, ... periods ahead.

    `mean` (unit,) and `quantiles` (unit, level) are of the time left, in the plant's unit, given that the
    part has not failed yet. They are NaN if it certainly has.
    """

    reliability: Tensor
    mean: Tensor
    quantiles: Tensor


def outlook(
    wear: Wear, values: Values, belief: Tensor, age: Tensor, periods: int, levels: Tensor
) -> Survival:
    """`values` have the batch (draw, 1, 1), `belief` is (draw, unit, state) and a known `age` is (unit,)."""
    working, step = wear.working, wear.plant.step
    weights = belief[..., :working]
    if wear.node.life is None:

        def chain(matrix: Tensor, count: int, interval: float) -> Survival:
            matrix = matrix[..., :working, :working].reshape(-1, working, working)
            return _of_chain(matrix, weights, count, levels, interval)

        result = chain(wear.matrix(values, repair=False), periods, step)
        if isinstance(wear, ByRates) and wear.plant.jumps == "any" and values.dtype == torch.float64:
            finer = chain(wear.matrix(values, False, 1 / _FINER), 1, step / _FINER)
            result = finer._replace(reliability=result.reliability)
    else:
        ages = values.tensor([wear.working_ages]) * step if isinstance(wear, HiddenAge) else age[:, None]
        result = _of_life(wear.life(values), weights, ages, periods, levels, step)
    alive = weights.sum((0, 2)) > 0
    return Survival(
        result.reliability,
        result.mean.where(alive, math.nan),
        result.quantiles.where(alive[:, None], math.nan),
    )


def _of_life(
    life: LifeDistribution, weights: Tensor, ages: Tensor, periods: int, levels: Tensor, step: float
) -> Survival:
    """A mixture over `ages`, (unit, age), in continuous time."""
    reached, spread = life.log_survival(ages), life.map(lambda parameter: parameter[..., None])

    def survival(times: Tensor) -> Tensor:
        """(unit, time) to (draw, unit, time)"""
        later = spread.log_survival(ages[..., None] + times[:, None]) - reached[..., None]
        return (weights[..., None, :] @ later.nan_to_num(-math.inf).clamp(max=0).exp()).squeeze(-2)

    times = torch.arange(periods, dtype=weights.dtype, device=weights.device)[None] * step
    reliability = torch.cat([survival(part) for part in times.split(256, 1)], -1)
    total = weights.sum((0, 2))
    left = (life.log_excess(ages) - reached).exp().where(reached > -math.inf, 0.0)
    mean = (weights * left).where(weights > 0, 0.0).sum((0, 2)) / total
    power = weights.new_zeros(len(total), len(levels))
    for halving in range(46):  # bisect on the logarithm of the time
        beyond = survival(step * power.exp2()).sum(0) > total[:, None] * (1 - levels)
        power = power + (2 * beyond.to(power.dtype) - 1) * _DOUBLINGS / 2 ** (halving + 1)
    return Survival(reliability, mean, step * power.exp2())


def _of_chain(matrix: Tensor, weights: Tensor, periods: int, levels: Tensor, step: float) -> Survival:
    """Whole steps until the part is first found failed, by repeated squaring of (draw, from, to)."""
    powers, lasting = [matrix], torch.ones_like(matrix[..., :1])
    while lasting.shape[-1] < periods:
        lasting = torch.cat([lasting, powers[-1] @ lasting], -1)
        powers.append(powers[-1] @ powers[-1])
    while len(powers) < _DOUBLINGS and powers[-1].max() > 1e-14:
        powers.append(powers[-1] @ powers[-1])
    stay = torch.ones_like(matrix[..., :1])
    for power in powers:
        stay = stay + power @ stay
    total = weights.sum((0, 2))
    for_ever = (weights @ powers[-1]).sum((0, 2)) / total

    rows = weights.expand(len(levels), -1, -1, -1)
    passed = weights.new_zeros(len(levels), len(total))
    for doubling, power in reversed(list(enumerate(powers))):
        later = rows @ power
        beyond = later.sum((1, 3)) > total * (1 - levels[:, None])
        rows, passed = later.where(beyond[:, None, :, None], rows), passed + beyond * 2.0**doubling
    return Survival(
        weights @ lasting[..., :periods],
        (step * (weights @ stay).sum((0, 2)) / total).where(for_ever < 1e-9, math.inf),
        (step * (passed.T + 1)).where(for_ever[:, None] <= 1 - levels, math.inf),
    )
