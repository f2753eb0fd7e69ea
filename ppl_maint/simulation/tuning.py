"""The search for a policy's best parameters, on runs that are kept apart from those that score it."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ppl_maint.policies.tunable import Tune
from ppl_maint.progress import Report, silent
from ppl_maint.simulation.chances import Stream
from ppl_maint.simulation.ledger import MEASURES
from ppl_maint.simulation.trial import Trial

#: For each parameter, the place of its value among its choices.
_Point = tuple[int, ...]
#: The first look is at about this many points, with this share of the runs.
_FIRST_POINTS, _FIRST_SHARE = 36, 0.25


class Tuned(NamedTuple):
    """`cost` is on the tuning runs, which flatter the winner. `tried` counts the points."""

    values: dict[str, Any]
    cost: float
    tried: int


def tune(rule: Tune, trial: Trial, runs: int, report: Report = silent) -> Tuned:
    """A coarse grid, and then a pattern search from its best point. Every point meets the same runs."""
    sizes, tried = [len(each) for each in rule.choices.values()], set()
    grid, steps = _grid(sizes)

    def values(point: _Point) -> dict[str, Any]:
        return {name: each[place] for (name, each), place in zip(rule.choices.items(), point, strict=True)}

    @cache
    def cost(point: _Point, runs: int) -> float:
        tried.add(point)
        report(len(tried), max(len(grid) + 8 * len(sizes), len(tried) + 1))
        tally = trial.run([rule.make(**values(point))], runs, Stream.TUNING)
        return float(tally.moments()[0][MEASURES.index("cost"), 0])

    leaders = sorted(grid, key=lambda point: cost(point, math.ceil(runs * _FIRST_SHARE)))[:2]
    best = min(leaders, key=lambda point: cost(point, runs))
    best = descend(best, steps, sizes, lambda point: cost(point, runs))
    return Tuned(values(best), cost(best, runs), len(tried))


def _grid(sizes: Sequence[int]) -> tuple[list[_Point], list[int]]:
    """The points, and half their spacing. With many parameters they all rise together."""
    across = min(round(_FIRST_POINTS ** (1 / len(sizes))), 9)
    places = [
        np.linspace(0, size - 1, across if across >= 3 else 9).round().astype(int).tolist() for size in sizes
    ]
    points = product(*places) if across >= 3 else zip(*places, strict=True)
    return list(dict.fromkeys(points)), [max((each[1] + 1) // 2, 1) for each in places]


def descend(best: _Point, steps: list[int], sizes: Sequence[int], cost: Callable[[_Point], float]) -> _Point:
    """Step along each parameter while that helps, and halve the steps when nothing does."""
    while True:
        start = best
        for axis, sign in product(range(len(sizes)), (-1, 1)):
            place = min(max(best[axis] + sign * steps[axis], 0), sizes[axis] - 1)
            best = min(best, (*best[:axis], place, *best[axis + 1 :]), key=cost)
        if best == start:
            if max(steps) == 1:
                return best
            steps = [max(step // 2, 1) for step in steps]
