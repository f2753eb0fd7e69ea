"""Dynamic programming over a horizon of any length, in a limited number of steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

_CHECK_EVERY = 4


class Recursion(NamedTuple):
    """One step of value iteration, and the values from which the iteration starts.

    Attributes:
        step: A function of the values with some periods to go. It returns the cost from the plant's start,
            and the values with one more period to go. Both results rise with the values, and rise by the
            discount if every value rises by 1.
        zeros: The values with no period to go, (draw, ...).
        work: The work of one step.
    """

    step: Callable[[Tensor], tuple[Tensor, Tensor]]
    zeros: Tensor
    work: int


@dataclass
class WorkBudget:
    """The work that may still be done, and the most numbers that one table may hold."""

    work: int
    numbers: int

    def take(self, numbers: int, passes: int) -> bool:
        """Charge for `passes` over a table of `numbers` if the budget allows, and return whether it does."""
        fits = numbers <= self.numbers and numbers * passes <= self.work
        self.work -= fits * numbers * passes
        return fits


class Solved(NamedTuple):
    """The result of value iteration. `cost` is by draw, and is an underestimate unless it is `exact`."""

    cost: Tensor
    exact: bool
    steps: int


def discounted(count: int, discount: float) -> float:
    """Return the sum of the first `count` powers of the discount, starting from the power 0."""
    return count if discount == 1 else (1 - discount**count) / (1 - discount)


def steps_needed(periods: int, discount: float, tolerance: float) -> int:
    """Return the steps until the horizon ends, or until the discount factor falls to `tolerance`."""
    if discount == 1:
        return periods
    return min(periods, 1 + math.ceil(math.log(tolerance) / math.log(max(discount, tolerance))))


def solve(recursion: Recursion, periods: int, discount: float, most_steps: int, tolerance: float) -> Solved:
    """Return the least cost over `periods`, or a lower bound on it, by value iteration.

    The iteration stops once the cost is known to the relative `tolerance`, or after `most_steps`. The
    remaining periods are extrapolated: if some steps raised every value by at least an amount, as many steps
    again raise it by at least that amount, discounted (MacQueen 1966, Odoni 1969). The rise is also measured
    over strides of many steps, which gives a better bound where costs come in cycles.
    """
    last = max(min(periods, most_steps), 1)
    # Keeping a small tensor from each step would stop the large tensors' memory from being used again.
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
