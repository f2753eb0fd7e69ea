"""Possibility distributions: what they say of an interval, and the transforms to and from probability."""

from collections.abc import Sequence

import numpy as np

from ppl_maint.experts.steps import TIE, Steps


def from_intervals(intervals: Sequence[tuple[float, float, float]], domain: tuple[float, float]) -> Steps:
    """Return the possibility distribution of nested intervals (low, high, confidence).

    Outside each interval, the possibility is at most 1 - confidence.
    """
    low, high, confidence = np.array(intervals).T[..., None]
    edges = np.unique(np.r_[domain, low.ravel(), high.ravel()])
    outside = (edges[:-1] < low) | (high < edges[1:])
    return Steps.of(edges, 1 - (outside * confidence).max(0))


def from_density(density: Steps) -> Steps:
    """Return the possibility distribution of a density.

    A value's possibility is the probability of drawing a value whose density is no higher.
    """
    no_denser = density.levels <= density.levels[:, None] * (1 + TIE)
    levels = no_denser @ density.areas
    return Steps.of(density.edges, levels / levels.max())


def to_density(curve: Steps) -> Steps:
    """Return the density of a possibility distribution.

    It is the density of picking a level at random, and then any value whose possibility reaches that level.
    This does not undo `from_density`. A curve that stays below 1 is scaled up to 1 first, and must not be
    zero everywhere.
    """
    cuts = np.unique(curve.levels)
    within = curve.levels >= cuts[:, None]
    weights = np.diff(cuts, prepend=0.0) / curve.height
    return Steps.of(curve.edges, weights / (within @ curve.widths) @ within)


def possibility(curve: Steps, low: float, high: float) -> float:
    """Return the possibility of an interval: the highest level from `low` to `high`, ends included.

    On an edge between two levels, the higher level counts.
    """
    meets = (curve.edges[:-1] <= high) & (low <= curve.edges[1:])
    return float(curve.levels.max(where=meets, initial=0.0))


def necessity(curve: Steps, low: float, high: float) -> float:
    """Return the necessity of an interval: one less the possibility of the values outside it."""
    escapes = (curve.edges[:-1] < low) | (high < curve.edges[1:])
    return 1 - float(curve.levels.max(where=escapes, initial=0.0))
