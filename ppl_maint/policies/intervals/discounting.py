"""Discounting, by which a cost that is an operating time t away counts exp(-rate * t) of its value.

A policy's *equivalent cost rate* is the steady rate that has the same present value as the policy's costs.
It tends to the long-run cost rate as the discount rate falls to zero.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution, gauss_legendre

#: Nothing after this many multiples of 1 / rate matters, since it counts under a 20,000th of its value.
REACH = 10.0
_NODES = 12


class DiscountedLife(LifeDistribution):
    """A life whose survival is multiplied by the discount factor.

    The discount acts as one more way for the life to end, which is free and comes at a steady rate. The mean
    of this life is the present value of the part's running time.
    """

    def __init__(self, life: LifeDistribution, rate: float) -> None:
        self._life, self._rate = life, rate
        super().__init__(life.zeros(), life.batch_shape)

    def log_survival(self, time: Tensor) -> Tensor:
        return self._life.log_survival(time) - self._rate * time


def failures_among(endings: Tensor, rate: Tensor | float) -> Tensor:
    """Return the equivalent rate of failures, from the rate at which discounted lives end.

    The floor keeps rounding from leaving a very long life with no cost to compare savings with.
    """
    return (endings - rate).clamp(min=1e-12 * rate)


def annuity(time: Tensor, rate: Tensor | float) -> Tensor:
    """Return the present value of running from now until `time`."""
    return torch.where(rate * time > 0, -(-rate * time).expm1() / rate, time)


def present_counts(counts: Tensor, times: Tensor, rate: float) -> Tensor:
    """Return the present value of the `counts` by each of many close `times`, (draw, time).

    The events between two times are taken to be evenly spread.
    """
    start = torch.zeros_like(times[:1])
    factors = annuity(times, rate).diff(prepend=start) / times.diff(prepend=start)
    return (counts.diff(prepend=torch.zeros_like(counts[:, :1])) * factors).cumsum(-1)


def equivalent_rate(count_by: Callable[[float], Tensor], horizon: float, rate: float) -> Tensor:
    """Return the equivalent rate of the events within `horizon`, given their expected count by any time.

    The present value is integrated by parts, so that only a few counts are needed.
    """
    horizon = min(horizon, REACH / rate)
    places, weights = map(np.array, gauss_legendre(_NODES))
    times = places * horizon
    shares = rate * np.exp(-rate * times) * weights * horizon
    value = count_by(horizon) * np.exp(-rate * horizon)
    for time, share in zip(times.tolist(), shares.tolist(), strict=True):
        value = value + share * count_by(time)
    return value / annuity(value.new_tensor(horizon), rate)
