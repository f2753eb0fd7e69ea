"""The part that is in place now: its unknown age, its chance of failing, and its remaining life."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import torch
from torch import Tensor

from ppl_maint.core.units import MEAN_YEAR
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.simulation.fleet.state import FleetState, Risk, exponentials, time_to_gain, uniforms

#: The survival curve is taken as exponential between the ages at which the hazard has grown by these amounts.
_GAINS = np.concatenate([np.geomspace(1e-3, 0.4, 12), np.geomspace(0.5, 40, 30)])
_LONGEST = 1e30
_CELLS = 10_000


def stationary_age(lives: Sequence[LifeDistribution], at_least: Tensor, generator: torch.Generator) -> Tensor:
    """Sample the age of a part that is met at a random moment, given an age that it has surely reached.

    The age's density is in proportion to the survival function under all the `lives`, which compete. They and
    `at_least` are (draw, asset).
    """
    step = max(1, _CELLS // len(at_least))

    def of(some: slice) -> Tensor:
        chunk = [life.map(lambda values: values.expand(at_least.shape)[:, some]) for life in lives]
        return _stationary_age(chunk, at_least[:, some], generator)

    return torch.cat([of(slice(first, first + step)) for first in range(0, at_least.shape[1], step)], 1)


def _stationary_age(lives: Sequence[LifeDistribution], least: Tensor, generator: torch.Generator) -> Tensor:
    gains = least.new_tensor(_GAINS)[:, None, None]
    times = reduce(torch.minimum, (time_to_gain(life, least, gains) for life in lives)).clamp(max=_LONGEST)
    ends = least + torch.cat([torch.zeros_like(times[:1]), times])
    # The hazard is read just short of each end, so that a jump at the end stays out of the panel before it.
    begins, widths = ends[:-1], ends.diff(dim=0)
    before, after = (
        torch.stack([-life.log_survival(ages) for life in lives]).sum(0)
        for ages in (begins, begins + widths * (1 - 1e-6))
    )
    rise = (after - before).nan_to_num(1.0).clamp(min=1e-9)
    areas = ((before[:1] - before).exp() * widths * -(-rise).expm1() / rise).nan_to_num(0.0).cumsum(0)
    panel = (areas[:-1] < uniforms(least, generator) * areas[-1]).sum(0, keepdim=True)
    begin, width, rise = (each.gather(0, panel)[0] for each in (begins, widths, rise))
    return begin - width * (uniforms(least, generator) * (-rise).expm1()).log1p() / rise


def failure_chance(state: FleetState, assets: slice, horizon: float) -> Tensor:
    """Return the exact chance of a failure within the horizon, (draw, asset), if no planned work is done."""
    age, down_for = state.values(state.age, assets), state.values(state.down_for, assets)
    share, total = state.values(state.share, assets, 1.0), torch.zeros_like(age)
    for period in state.periods(horizon):
        begin, end = (age + share * (time - down_for).clamp(min=0) for time in (period.begin, period.end))

        def gain(life: LifeDistribution, begin: Tensor = begin, end: Tensor = end) -> Tensor:
            gained = (life.log_survival(begin) - life.log_survival(end)).nan_to_num(torch.inf)
            return gained.where(end > begin, 0.0)

        for risk in state.risks:
            factor = risk.factor(period.moment, assets) if risk.factor else 1.0
            total = total + _of_present_part(state, risk, assets, gain) * factor
    return -(-total).expm1() * state.values(state.in_service, assets)


def remaining_life(state: FleetState, assets: slice, paths: int, generator: torch.Generator) -> Tensor:
    """Sample the operating time to the next failure if no planned work is done, (path, draw, asset).

    A factor is taken at its mean over the coming year.
    """
    age, times = state.values(state.age, assets), []
    for risk in state.risks:
        gain = exponentials(age, generator, paths)
        if risk.factor:
            months = state.periods(MEAN_YEAR)
            weighted = (risk.factor(month.moment, assets) * (month.end - month.begin) for month in months)
            gain = gain * MEAN_YEAR / reduce(torch.add, weighted)

        def time(life: LifeDistribution, gain: Tensor = gain) -> Tensor:
            return time_to_gain(life, age, gain)

        times.append(_of_present_part(state, risk, assets, time))
    return reduce(torch.minimum, times)


def _of_present_part(
    state: FleetState, risk: Risk, assets: slice, function: Callable[[LifeDistribution], Tensor]
) -> Tensor:
    """Return a function of the life that applies to the part in place."""
    usual = function(state.lives(risk.life, assets))
    if risk.after_planned is None:
        return usual
    planned = function(state.lives(risk.after_planned, assets))
    return planned.where(state.values(state.after_planned, assets), usual)
