"""Dynamic programming over a horizon of any length, in a limited number of steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

_CHECK_EVERY = 4


class Recursion(NamedTuple):
    """
    Attributes:
        step: From the values with some periods to go, to the cost from the plant's start and the values with
            one period more. Both rise with the values, and by the discount if all of those rise by 1.
        zeros: The values with no period to go, (draw, ...).
        work: Of one step.
    """

    step: Callable[[Tensor], tuple[Tensor, Tensor]]
    zeros: Tensor
    work: int


@dataclass
class WorkBudget:
    """The work that is left, and the most numbers in a table."""

    work: int
    numbers: int

    def take(self, numbers: int, passes: int) -> bool:
        """Charge for so many passes over a table, if they can be afforded."""
        fits = numbers <= self.numbers and numbers * passes <= self.work
        self.work -= fits * numbers * passes
        return fits


class Solved(NamedTuple):
    """`cost` is by draw. If it is not `exact` it is too low."""

    cost: Tensor
    exact: bool
    steps: int


def discounted(count: int, discount: float) -> float:
    """The sum of so many powers of the discount, from 0."""
    return count if discount == 1 else (1 - discount**count) / (1 - discount)


def steps_needed(periods: int, discount: float, tolerance: float) -> int:
    """Until the end of the horizon, or until the discount has left this share."""
    if discount == 1:
        return periods
    return min(periods, 1 + math.ceil(math.log(tolerance) / math.log(max(discount, tolerance))))


def solve(recursion: Recursion, periods: int, discount: float, most_steps: int, tolerance: float) -> Solved:
    """The recursion stops once the rest is known to this relative tolerance, or after `most_steps`.

    If some steps raised every value by at least an amount, as many more raise it by at least that amount,
    discounted (MacQueen 1966, Odoni 1969). Long strides serve where costs come in cycles.
    """
    last = max(min(periods, most_steps), 1)
    # Small tensors kept from each step would stop the large ones' memory from being used again.
    costs = recursion.zeros.new_empty(last, len(recursion.zeros))
    values, earlier = recursion.zeros, {0: recursion.zeros}

    def extended(since: int, done: int, rise: Tensor) -> Tensor:
        stride = done - since
        strides, odd = divmod(periods - 1 - since, stride)
        return costs[since + odd] + rise * discount ** (1 + odd) * discounted(strides, discount**stride)

    for done in range(1, last + 1):
        before = values
        costs[done - 1], values = recursion.step(before)
        if done == periods:
            return Solved(costs[-1], True, done)
        if done % _CHECK_EVERY == 0:
            low, high = (
                extended(done - 1, done, rise) for rise in (values - before).flatten(1).aminmax(dim=1)
            )
            if (high - low <= tolerance * low).all():
                return Solved(low, True, done)
        if done in (last // 2, last - 1):
            earlier[done] = values
    bounds = [extended(since, last, (values - then).flatten(1).amin(1)) for since, then in earlier.items()]
    return Solved(torch.stack(bounds).amax(0), False, last)
