"""How long a part will last if it is left alone, from the belief about it now.

Weights are the probabilities of the states that have not failed, (draw, unit, ...). Every draw counts
equally.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.core.limits import PERIODS_AHEAD
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.plant.age_and_state import ByAge, WarnedLife
from ppl_maint.programs.plant.hidden_age import HiddenAge
from ppl_maint.programs.plant.wear import ByRates, Wear, hazard_between
from ppl_maint.programs.tables import Values, stacked

#: A part that may outlast 2**_DOUBLINGS steps is taken never to fail.
_DOUBLINGS = 48
#: Rates act in continuous time, which is followed in this many steps to a period.
_FINER = 4096
#: With a warning stage, the survival is followed at this many times, and the worn share at this many ages.
_TIMES = 192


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
    known = wear.known if isinstance(wear, HiddenAge) else wear
    if isinstance(wear, ByAge):
        result = _by_age(wear, values, weights, age, periods, levels)
    elif wear.node.life is None:

        def chain(matrix: Tensor, count: int, interval: float) -> Survival:
            matrix = matrix[..., :working, :working].reshape(-1, working, working)
            return _of_chain(matrix, weights, count, levels, interval)

        result = chain(wear.matrix(values, repair=False), periods, step)
        if isinstance(wear, ByRates) and wear.plant.jumps == "any" and values.dtype == torch.float64:
            finer = chain(wear.matrix(values, False, 1 / _FINER), 1, step / _FINER)
            result = finer._replace(reliability=result.reliability)
    else:
        ages = values.tensor([wear.working_ages]) * step if isinstance(wear, HiddenAge) else age[:, None]
        if isinstance(known, WarnedLife):
            result = _with_warning(known, values, weights, ages, periods, levels)
        else:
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

    total = weights.sum((0, 2))
    left = (life.log_excess(ages) - reached).exp().where(reached > -math.inf, 0.0)
    mean = (weights * left).where(weights > 0, 0.0).sum((0, 2)) / total
    return _of_curve(survival, mean, total, periods, levels, step)


def _of_curve(
    survival: Callable[[Tensor], Tensor],
    mean: Tensor,
    total: Tensor,
    periods: int,
    levels: Tensor,
    step: float,
) -> Survival:
    """Return the reliability and quantiles of a survival curve, whose sum over draws starts at `total`."""
    times = torch.arange(periods, dtype=total.dtype, device=total.device)[None] * step
    reliability = torch.cat([survival(part) for part in times.split(256, 1)], -1)
    power = total.new_zeros(len(total), len(levels))
    for halving in range(46):  # bisect on the logarithm of the time
        beyond = survival(step * power.exp2()).sum(0) > total[:, None] * (1 - levels)
        power = power + (2 * beyond.to(power.dtype) - 1) * _DOUBLINGS / 2 ** (halving + 1)
    return Survival(reliability, mean, step * power.exp2())


def _with_warning(
    wear: WarnedLife, values: Values, weights: Tensor, ages: Tensor, periods: int, levels: Tensor
) -> Survival:
    """Return the survival of a life with a warning stage, mixed over `ages`, (unit, age), and states."""
    life, step, delay = wear.life(values.spread), wear.plant.step, values.spread[f"{wear.name}.warning.time"]
    (good, worn), total = weights.unflatten(-1, (-1, 2)).unbind(-1), weights.sum((0, 2))
    longest = float(life.time_at(30 - life.log_survival(ages.max())).max())
    shortest = 1e-3 * min(float(delay.min()), step, longest)

    # The worn share takes a quadrature, so it is interpolated between ages that are even in their logarithm.
    ends = math.log(shortest), math.log(longest + shortest)
    logs = torch.linspace(*ends, 4 * _TIMES, dtype=ages.dtype, device=ages.device)
    table = wear.worn_share(values, (logs.exp() - shortest).clamp(min=0)).reshape(-1, len(logs))
    table = table.clamp(min=torch.finfo(table.dtype).tiny ** 0.25).log()

    def worn_share(age: Tensor) -> Tensor:
        place = ((age + shortest).log() - ends[0]) / (logs[1] - logs[0])
        below = place.long().clamp(0, len(logs) - 2)
        return table[:, below].lerp(table[:, below + 1], (place - below).clamp(max=1)).exp()

    now = worn_share(ages)
    # The survival is a part that follows the life alone, and a part that follows the defects that show now.
    plain = good / (1 - now).clamp(min=1e-12).where(ages > 0, 1.0)
    showing = worn / now - plain * (ages > 0)

    def survival(times: Tensor) -> Tensor:
        later = ages[..., None] + times[:, None]
        lasting = (-hazard_between(life, ages[..., None], later)).exp()
        still = worn_share(later) * (-times[:, None] / delay).exp()
        return (lasting * (plain[..., None] + showing[..., None] * still)).sum(-2).clamp(min=0)

    times = torch.linspace(*ends, _TIMES, dtype=ages.dtype, device=ages.device).exp()
    mean = torch.trapezoid(survival(times[None]).sum(0) * times, times.log()) / total + shortest
    return _of_curve(survival, mean, total, periods, levels, step)


def _by_age(
    wear: ByAge, values: Values, weights: Tensor, age: Tensor, periods: int, levels: Tensor
) -> Survival:
    """Return the survival of a chain that depends on age, in whole steps until it is first found failed."""
    step, total, curve = wear.plant.step, weights.sum((0, 2)), [weights.sum(-1)]
    while len(curve) < periods or (
        len(curve) < PERIODS_AHEAD and (len(curve) % 64 or curve[-1].max() > 1e-9)
    ):
        matrix = wear.matrix_at(values, age[:, None] + step * (len(curve) - 1))[..., 0, :-1, :-1]
        weights = (weights[..., None, :] @ matrix).squeeze(-2)
        curve.append(weights.sum(-1))
    reliability = stacked(curve, -1)
    left = reliability.sum(0) / total[:, None]
    steps = (left[:, None] > 1 - levels[:, None]).sum(-1).to(left.dtype)
    return Survival(
        reliability[..., :periods],
        (step * left.sum(-1)).where(left[:, -1] < 1e-6, math.inf),
        (step * steps).where(steps < len(curve), math.inf),
    )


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
