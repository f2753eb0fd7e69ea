"""Running to failure, age replacement and block replacement of one part, over its posterior.

A policy is judged by its failures and its planned replacements for each unit of operating time. The true
parameters do not change from cycle to cycle, so these rates are worked out for each draw and then averaged.
With a discount they are the equivalent rates of `discounting`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.core.repairs import KIJIMA_1
from ppl_maint.policies.intervals import discounting, failure_counts
from ppl_maint.programs.lives.distribution import LifeDistribution

RUN_TO_FAILURE = "run-to-failure"

# The search tries _STEPS evenly spaced intervals, then as many in the shortest 1/_ZOOM of that range, and so
# on.
_STEPS, _ZOOM, _LEAST_ZOOMS, _MOST_ZOOMS, _FINE_STEPS = 64, 8, 3, 14, 192


@dataclass(frozen=True, eq=False)
class ReplaceablePart:
    """Posterior draws of one part, shaped (draw, 1).

    Give no ages for perfect repair, and no `effectiveness` for minimal repair.
    Unless repair is perfect the failure rate depends on age, so running to failure is judged from the
    present virtual and real ages of the parts in service, (draw, part), over the next `horizon`.
    `discount` is the continuous discount rate for a unit of operating time.
    """

    life: LifeDistribution
    effectiveness: Tensor | None = None
    ages: Tensor | None = None
    real_ages: Tensor | None = None
    horizon: float = 0.0
    seed: int = 0
    kijima: str = KIJIMA_1
    discount: float = 0.0

    @cached_property
    def discounted_life(self) -> LifeDistribution:
        """The life with its survival multiplied by the discount factor."""
        return discounting.DiscountedLife(self.life, self.discount) if self.discount else self.life

    def failures_by(self, upper: float, steps: int, *, from_new: bool = True) -> Tensor:
        """Return the expected failures by each step, (draw, step), from new or from the present ages."""
        if self.ages is None or self.real_ages is None:
            return failure_counts.under_perfect_repair(self.life, upper, steps)
        new = self.life.zeros()
        ages, real_ages = (new, new) if from_new else (self.ages, self.real_ages)
        if self.effectiveness is None:
            return failure_counts.under_minimal_repair(self.life, ages, upper, steps)
        return failure_counts.under_imperfect_repair(
            self.life, self.kijima, self.effectiveness, ages, real_ages, upper, steps, self.seed
        )

    @property
    def renews(self) -> bool:
        """Whether a repair makes the part as good as new."""
        return self.ages is None

    @property
    def longest_interval(self) -> float:
        """The longest interval to search, beyond which a planned replacement changes next to nothing."""
        longest = 5 * float(self.life.mean.median())
        if self.real_ages is not None:
            reach = float(self.real_ages.mean(1).median()) + self.horizon
            longest = max(3 * reach, min(longest, 100 * reach))
        return min(longest, discounting.REACH / self.discount) if self.discount else longest


class Rates(NamedTuple):
    """Failures and planned replacements for each unit of operating time, (draw, ...)."""

    failures: Tensor
    planned: Tensor

    def cost(self, failure: Tensor | float, planned: Tensor | float) -> Tensor:
        """Return the cost for each unit of operating time, given the cost of each kind of stop."""
        return failure * self.failures + planned * self.planned

    def times(self, factor: Tensor) -> "Rates":
        return Rates(self.failures * factor, self.planned * factor)


class CostCurve(NamedTuple):
    """A policy's rates at each of several replacement intervals."""

    intervals: Tensor
    rates: Rates


class Outcome(NamedTuple):
    """A policy at its best interval. The interval is None if no interval beats running to failure.

    The `rates` and the `curve` are discounted, if there is a discount. The `actual` rates never are.
    """

    policy: str
    interval: float | None
    rates: Rates
    curve: CostCurve | None
    actual: Rates


IntervalPolicy = Callable[[ReplaceablePart, float, int], CostCurve]


def run_to_failure(part: ReplaceablePart) -> Rates:
    """Return the rates of a part that has no planned replacements."""

    def failures_by(time: float) -> Tensor:
        return part.failures_by(time, 1, from_new=False)[:, 0]

    if part.renews:
        failures = discounting.failures_among((-part.discounted_life.log_mean[:, 0]).exp(), part.discount)
    elif part.discount:
        failures = discounting.equivalent_rate(failures_by, part.horizon, part.discount)
    else:
        failures = failures_by(part.horizon) / part.horizon
    return Rates(failures, torch.zeros_like(failures))


def age(part: ReplaceablePart, upper: float, steps: int) -> CostCurve:
    """Return the cost curve of age replacement (Barlow and Hunter 1960, and Fox 1966 with a discount).

    The part is replaced at failure, or when the interval has passed since its last replacement.
    """
    intervals = failure_counts.even_times(part.life, upper, steps)
    cycle = failure_counts.running_times(part.discounted_life, upper, steps)
    log_survival = part.discounted_life.log_survival(intervals)
    failures = discounting.failures_among(-log_survival.expm1() / cycle, part.discount)
    return CostCurve(intervals, Rates(failures, log_survival.exp() / cycle))


def block(part: ReplaceablePart, upper: float, steps: int) -> CostCurve:
    """Return the cost curve of block replacement.

    The part is replaced at every multiple of the interval, and failures in between are repaired. A part
    that repairs do not renew is compared with the old parts in service, so its first replacement is now.
    """
    intervals = failure_counts.even_times(part.life, upper, steps)
    counts, cycle = part.failures_by(upper, steps), discounting.annuity(intervals, part.discount)
    if part.discount:
        counts = discounting.present_counts(counts, intervals, part.discount)
    planned = (-part.discount * intervals).exp() / cycle if part.discount and part.renews else 1 / cycle
    return CostCurve(intervals, Rates(counts / cycle, planned.expand_as(counts)))


def compare(
    part: ReplaceablePart,
    failure_cost: float,
    planned_cost: float,
    *,
    brief: bool = False,
    policies: Sequence[IntervalPolicy] = (),
) -> list[Outcome]:
    """Return the outcome of running to failure, and then that of each policy at its best interval.

    If a repair does not renew the part, age replacement is the same as block replacement, and only block is
    listed. If a repair does renew it, block replacement can at best equal age replacement, and `brief` leaves
    block out. `policies` names the policies to try in place of those.
    """
    baseline, undiscounted = run_to_failure(part), replace(part, discount=0.0)
    actual = run_to_failure(undiscounted) if part.discount else baseline
    outcomes = [Outcome(RUN_TO_FAILURE, None, baseline, None, actual)]

    def mean_cost(rates: Rates) -> Tensor:
        return rates.cost(failure_cost, planned_cost).mean(0).nan_to_num(nan=torch.inf, posinf=torch.inf)

    policies = policies or ((age, block) if part.renews else (block,))
    for policy in policies[:1] if brief else policies:
        curve = _search(policy, part, mean_cost)
        cost, best = mean_cost(curve.rates).min(0)
        # In the long run a renewed part can always be left to fail, which bounds what an interval may cost.
        pointless = part.renews and cost >= mean_cost(baseline) * (1 - 1e-6)
        if pointless or best == len(curve.intervals) - 1:
            outcomes.append(outcomes[0]._replace(policy=policy.__name__, curve=curve))
            continue
        upper = float(curve.intervals[best + 1])
        fine = policy(part, upper, _FINE_STEPS)
        costs = mean_cost(fine.rates)
        interval, rates = _vertex(fine, costs)
        actual = _vertex(policy(undiscounted, upper, _FINE_STEPS), costs)[1] if part.discount else rates
        outcomes.append(Outcome(policy.__name__, interval, rates, curve, actual))
    return outcomes


def _search(policy: IntervalPolicy, part: ReplaceablePart, mean_cost: Callable[[Rates], Tensor]) -> CostCurve:
    """Return a cost curve that zooms in on short intervals until the cheapest is well resolved."""
    upper, covered = part.longest_interval, _STEPS // _ZOOM
    curve = policy(part, upper, _STEPS)
    for zoom in range(1, _MOST_ZOOMS):
        if zoom >= _LEAST_ZOOMS and mean_cost(curve.rates).argmin() >= covered:
            break
        upper /= _ZOOM
        finer = policy(part, upper, _STEPS)
        intervals, failures, planned = (
            torch.cat([short, long[..., covered:]], -1)
            for short, long in zip(
                (finer.intervals, *finer.rates), (curve.intervals, *curve.rates), strict=True
            )
        )
        curve = CostCurve(intervals, Rates(failures, planned))
    return curve


def _vertex(curve: CostCurve, costs: Tensor) -> tuple[float, Rates]:
    """Return the interval and the rates at the lowest point of a parabola fitted to the costs.

    The parabola passes through the cheapest point and its two neighbours.
    """
    middle = int(costs.argmin().clamp(1, len(costs) - 2))
    around = slice(middle - 1, middle + 2)
    weights = vertex_weights(costs[around])
    rates = Rates(*((values[:, around] @ weights).clamp(min=0) for values in curve.rates))
    return float(curve.intervals[around] @ weights), rates


def vertex_weights(costs: Tensor) -> Tensor:
    """Return weights that interpolate three evenly spaced points where their costs' parabola is lowest."""
    before, at, after = costs
    shift = ((before - after) / (2 * (before - 2 * at + after))).nan_to_num(0.0).clamp(-1, 1)
    return torch.stack([shift * (shift - 1) / 2, 1 - shift * shift, shift * (shift + 1) / 2])
