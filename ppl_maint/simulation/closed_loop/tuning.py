"""The search for a policy's best parameters, on runs that are kept apart from those that score it."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ppl_maint.core.progress import Report, part_of
from ppl_maint.execution.executor import Executor
from ppl_maint.policies.belief import Policy
from ppl_maint.policies.tunable import Tune
from ppl_maint.simulation.closed_loop.ledger import MEASURES
from ppl_maint.simulation.closed_loop.trial import Trial

#: For each parameter, the place of its value among its choices.
_Point = tuple[int, ...]
#: The coarse grid has about this many points, and is tried on this share of the runs.
_FIRST_POINTS, _FIRST_SHARE = 36, 0.25


class Tuned(NamedTuple):
    """The best values that the search found, their cost, and the number of points that it tried.

    The cost is measured on the tuning runs, which flatter the winner.
    """

    values: dict[str, Any]
    cost: float
    tried: int


def tune(rule: Tune, trial: Trial, runs: int, executor: Executor, report: Report, stage: str) -> Tuned:
    """Return the cheapest values found by a coarse grid, and then a pattern search from its best point.

    Every point is tried on the same runs. `stage` tells this search from the other searches of its job.
    """
    sizes, make = [len(each) for each in rule.choices.values()], partial(_made, rule)
    grid, steps = _grid(sizes)
    tried: set[_Point] = set()

    def costs(points: list[_Point], runs: int) -> dict[_Point, float]:
        done = len(tried)
        tried.update(points)
        share = part_of(report, done, len(tried) - done, max(len(grid) + 8 * len(sizes), len(tried) + 1))
        tallies = trial.try_out(make, points, runs, executor, share, stage)
        means = [float(tally.moments()[0][MEASURES.index("cost"), 0]) for tally in tallies]
        return dict(zip(points, means, strict=True))

    def cost(point: _Point) -> float:
        if point not in known:
            known.update(costs([point], runs))
        return known[point]

    first_look = costs(grid, math.ceil(runs * _FIRST_SHARE))
    known = costs(sorted(grid, key=first_look.__getitem__)[:2], runs)
    best = descend(min(known, key=cost), steps, sizes, cost)
    return Tuned(_values(rule, best), cost(best), len(tried))


def _values(rule: Tune, point: _Point) -> dict[str, Any]:
    return {name: each[place] for (name, each), place in zip(rule.choices.items(), point, strict=True)}


def _made(rule: Tune, point: _Point) -> Policy:
    return rule.make(**_values(rule, point))


def _grid(sizes: Sequence[int]) -> tuple[list[_Point], list[int]]:
    """Return the points of the coarse grid, and half their spacing along each parameter.

    With many parameters, the points lie on the diagonal, where all the parameters rise together.
    """
    across = min(round(_FIRST_POINTS ** (1 / len(sizes))), 9)
    places = [
        np.linspace(0, size - 1, across if across >= 3 else 9).round().astype(int).tolist() for size in sizes
    ]
    points = product(*places) if across >= 3 else zip(*places, strict=True)
    return list(dict.fromkeys(points)), [max((each[1] + 1) // 2, 1) for each in places]


def descend(best: _Point, steps: list[int], sizes: Sequence[int], cost: Callable[[_Point], float]) -> _Point:
    """Return the best point that a pattern search finds from `best`.

    The search steps along each parameter while that lowers the cost, and halves its steps when no step does.
    """
    while True:
        start = best
        for axis, sign in product(range(len(sizes)), (-1, 1)):
            place = min(max(best[axis] + sign * steps[axis], 0), sizes[axis] - 1)
            best = min(best, (*best[:axis], place, *best[axis + 1 :]), key=cost)
        if best == start:
            if max(steps) == 1:
                return best
            steps = [max(step // 2, 1) for step in steps]
