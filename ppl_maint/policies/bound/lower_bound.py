"""A lower bound on the expected cost of any policy: the least cost of a controller that is told more."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.policies.bound.fully_observed import fallible, fully_observed_bound, fully_observed_work
from ppl_maint.policies.bound.groups import Group, Losses, Relaxation, states_of
from ppl_maint.policies.bound.horizon import WorkBudget, discounted, solve, steps_needed
from ppl_maint.policies.bound.joint import CALL
from ppl_maint.policies.bound.readings import Gauges
from ppl_maint.policies.bound.tighter import Tightener
from ppl_maint.policies.chains.parts import StateSpace, every_age
from ppl_maint.policies.costs import Costs

#: The default budget of work, in passes over one number.
WORK = 2_000_000_000
#: Groups are made small enough to afford this many draws, and this many steps of a long horizon.
_FEWEST_DRAWS, _FEWEST_STEPS = 12, 200
#: Few tables of the largest size are held at once, so they may be this many times as large as the filter's.
_ROOM = 4
#: The work of tracing a site and of planning its contraction.
_SITE = 200 * CALL
#: With more sites or more work than this, finding the losses alone would take too long.
_MOST_SITES, _MOST_EFFORT = 4000, WORK
_TOLERANCE = 1e-10
FULLY_OBSERVED = "states in plain sight"


class Bound(NamedTuple):
    """A lower bound on a plant's expected cost.

    Attributes:
        cost: The bound. No policy has a lower expected cost.
        se: The bound's standard error, which is 0 unless the bound is a mean over a sample of the plant's
            draws.
        method: What the controller was told, in a few words.
        in_plain_sight: The least cost with every part's state fully observed. It is None unless it was found
            exactly for each draw of the sample.
    """

    cost: float
    se: float
    method: str
    in_plain_sight: float | None


def lower_bound(engine: Engine, periods: int, discount: float, work: int = WORK) -> Bound | None:
    """Return a lower bound on the expected cost of periods 0 to `periods` - 1, under any policy.

    The controller is taken to know which draw is true. The result is None if the plant is too large for any
    bound.
    """
    costs = Costs.of(engine.network.plant)
    losses = Losses(engine.network, costs)
    if len(losses.sites) > _MOST_SITES:
        return None
    whole = {name: every_age(engine, costs, name, periods) for each in losses.coupled for name in each}
    steps = steps_needed(periods, discount, _TOLERANCE)
    groups = _groups(engine, losses, whole, steps, work // 2)
    count = _sample_size(engine, losses, groups, steps, work // 4)
    if count is None:
        return None
    sample = engine.of_draws(_thinned(engine.draw_count, count))
    tables = PeriodTables(sample)
    split = losses.split(tables, groups)
    seen, exact, spent = _fully_observed(split, groups, periods, discount, work // 2)
    totals = sum(seen, split.first + split.later * (discounted(periods, discount) - 1))

    # The extra cost of hidden states varies less between draws than the cost does, so a few draws are enough
    # to estimate it.
    few = _thinned(count, min(count, _FEWEST_DRAWS))
    if len(few) < count:
        tables = PeriodTables(sample.of_draws(few))
        split = losses.split(tables, groups)
    left = work - spent - len(losses.sites) * _SITE
    added, method = _tightened(split, [cost[few] for cost in seen], tables, periods, discount, left)

    variance = 0.0
    if len(few) > 1:  # the variance of a two-phase sample (Cochran 1977)
        spread = max(float(totals.var() + (totals[few] + added).var() - totals[few].var()), 0.0)
        variance = spread * (1 / count - 1 / engine.draw_count)
        variance += float(added.var()) * (1 / len(few) - 1 / count)
    in_sight = float(totals.mean())
    method += "" if split.exact else ", with the plant taken in pieces"
    return Bound(in_sight + float(added.mean()), math.sqrt(variance), method, in_sight if exact else None)


def _thinned(total: int, count: int) -> list[int]:
    return [(2 * place + 1) * total // (2 * count) for place in range(count)]


def _work(groups: Sequence[Group], draws: int) -> int:
    return sum(fully_observed_work(group, draws) for group in groups)


def _groups(
    engine: Engine, losses: Losses, whole: Mapping[str, StateSpace], steps: int, work: int
) -> list[Group]:
    """Return the largest groups that fit in the memory and can afford enough steps to show their costs."""
    draws, numbers = min(engine.draw_count, _FEWEST_DRAWS), engine.limits.numbers
    most = max(numbers // draws, 2)
    while True:
        spaces = {name: part.cut(most) for name, part in whole.items()}
        groups = losses.groups(spaces, most)
        enough = min(steps, max([_FEWEST_STEPS, *(2 * part.size for part in spaces.values())]))
        # A group whose time goes mostly on starting tensor operations gains nothing by being smaller.
        quick = _work(groups, draws) <= max(work // enough, 1.25 * _work(groups, 0))
        if most <= 2 or (quick and draws * sum(map(states_of, groups)) <= _ROOM * numbers):
            break
        most = min(most, max(map(states_of, groups))) * 2 // 3
    peak, effort = losses.effort(groups)
    fits = draws * peak <= _ROOM * numbers and 2 * draws * effort <= _MOST_EFFORT
    return groups if fits else losses.groups(spaces, 1)


def _sample_size(
    engine: Engine, losses: Losses, groups: Sequence[Group], steps: int, work: int
) -> int | None:
    """Return how many draws the work and the memory allow, or None if they allow too few."""
    peak, effort = losses.effort(groups)
    matrices = sum(part.size**2 for group in groups for part in group if not part.tracks)
    fit = _ROOM * engine.limits.numbers // max(peak, matrices, _ROOM * max(map(states_of, groups), default=1))
    fewest = min(engine.draw_count, _FEWEST_DRAWS, fit, _MOST_EFFORT // max(effort, 1))
    if fewest < min(engine.draw_count, 2):
        return None
    fixed = _work(groups, 0)
    each = steps * (_work(groups, 1) - fixed) + effort + 20 * matrices + 1
    affordable = (work - steps * fixed - len(losses.sites) * _SITE) // each
    return max(min(engine.draw_count, fit, affordable), fewest)


def _fully_observed(
    split: Relaxation, groups: Sequence[Group], periods: int, discount: float, work: int
) -> tuple[list[Tensor], bool, int]:
    """Return each piece's fully observed cost, whether their sum is the exact optimum, and the work done."""
    draws, found, exact, spent = len(split.first), [], split.exact, 0
    steps = work // max(_work(groups, draws), 1)
    enough = min(steps_needed(periods, discount, _TOLERANCE), _FEWEST_STEPS)
    for piece, group in zip(split.pieces, groups, strict=True):
        share, together = steps * fully_observed_work(group, draws), fallible(piece.joint)
        while together and enough * fully_observed_work(group, draws, len(together)) > share:
            together.pop()
        recursion = fully_observed_bound(piece, discount, together)
        solved = solve(recursion, periods, discount, share // recursion.work, _TOLERANCE)
        found.append(solved.cost)
        exact &= solved.exact and together == fallible(piece.joint)
        spent += solved.steps * recursion.work
    return found, exact, spent


def _tightened(
    split: Relaxation, seen: list[Tensor], tables: PeriodTables, periods: int, discount: float, work: int
) -> tuple[Tensor, str]:
    """Return what hidden states add to the fully observed cost, by draw, and the method that adds most."""
    gauges = Gauges(tables, Costs.of(tables.network.plant))
    added, methods = torch.zeros_like(split.first), {FULLY_OBSERVED: 0.0}
    for place, (piece, plain) in enumerate(zip(split.pieces, seen, strict=True)):
        budget = WorkBudget(work // (len(seen) - place), _ROOM * tables.engine.limits.numbers)
        work -= budget.work
        found = Tightener(gauges, periods, discount, budget).bounds(piece)
        work += budget.work
        gain = torch.stack([plain, *(cost for cost, _ in found)]).amax(0) - plain
        if gain.sum() > 1e-6 * plain.sum():
            method = max(found, key=lambda each: float(each[0].sum()))[1]
            added, methods[method] = added + gain, methods.get(method, 0.0) + float(gain.sum())
    return added, max(methods, key=methods.__getitem__)
