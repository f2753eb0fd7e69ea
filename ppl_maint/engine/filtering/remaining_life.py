"""How long a part will last if it is left alone, from the belief about it now.

Weights are the probabilities of the states that have not failed, (draw, unit, ...). Every draw counts
equally.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.plant.hidden_age import HiddenAge
from ppl_maint.programs.plant.wear import ByRates, Wear
from ppl_maint.programs.tables import Values

#: A part that may outlast 2**_DOUBLINGS steps is taken never to fail.
_DOUBLINGS = 48
#: Rates act in continuous time, which is followed in this many steps to a period.
_FINER = 4096


class Survival(NamedTuple):
    """A part's reliability over the periods ahead, and its remaining life.

    `reliability`, (draw, unit, period), is the probability of no failure up to 0, 1, ... periods ahead.
    `mean`, (unit,), and `quantiles`, (unit, level), describe the remaining life in the plant's time unit,
    given that the part has not failed yet. They are NaN if the part has certainly failed.
    """

    reliability: Tensor
    mean: Tensor
    quantiles: Tensor


def outlook(
    wear: Wear, values: Values, belief: Tensor, age: Tensor, periods: int, levels: Tensor
) -> Survival:
    """Return the reliability and the remaining life of a part that is left alone.

    `values` has the batch shape (draw, 1, 1), `belief` is (draw, unit, state), and `age` is (unit,) if the
    age is known. `levels` are the probabilities of the quantiles.
    """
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
    """Return the survival of a life distribution in continuous time, mixed over `ages`, (unit, age)."""
    reached, spread = life.log_survival(ages), life.map(lambda parameter: parameter[..., None])

    def survival(times: Tensor) -> Tensor:
        """Return the chance of surviving each of `times`, (unit, time), as (draw, unit, time)."""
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
    """Return the survival of a Markov chain, in whole steps until the part is first found failed.

    The matrix, (draw, from, to), is raised to powers by repeated squaring.
    """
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
