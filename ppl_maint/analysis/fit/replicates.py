"""Simulated lives, cut short and rounded as the records' own lives were.

A model's lives cannot be set beside the records as they stand. The records stop watching a part at some
age, and may know a failure only to lie between two inspections.
"""

import numpy as np
from numpy.typing import NDArray

from ppl_maint.records.runs.runs import Runs

#: So many lives are treated at a time.
_CELLS = 1_000_000


def as_recorded(lives: NDArray, runs: Runs, renews: bool, seed: int) -> tuple[NDArray, NDArray]:
    """Return the length that the records would show for each life, (..., run), and whether it failed.

    `renews` says whether a repair makes a part new. The lengths are written over `lives`.
    """
    rng, flat = np.random.default_rng(seed), lives.reshape(-1, len(runs.count))
    failed = np.empty(flat.shape, np.int8)
    for group in np.unique(runs.group):
        rows = np.flatnonzero(runs.group == group)
        # Planned renewals may go by age, so the end of a series does not say when an earlier run would end.
        in_series = runs.recurrent and not (renews and runs.renewed_by_plan[group])
        step = max(1, _CELLS // len(rows))
        for first in range(0, len(flat), step):
            place = slice(first, first + step), rows
            some = flat[place].astype(float)
            ends = _end_of_record(runs, rows) if in_series else _likely_ends(runs, rows, len(some), rng)
            ends = np.where(runs.failed[rows], ends, runs.lower[rows])
            flat[place], failed[place] = _as_inspected(some, ends, runs, rows, rng)
    return flat.reshape(lives.shape), failed.reshape(lives.shape)


def _end_of_record(runs: Runs, rows: NDArray) -> NDArray:
    """Return the length at which each run would have met the end of its series.

    A series that ends with a failure was watched until that failure, whenever it came.
    """
    last = runs.last[runs.series[rows]]
    return np.where(runs.failed[last], np.inf, runs.elapsed[last] + runs.length[last] - runs.elapsed[rows])


def _likely_ends(runs: Runs, rows: NDArray, draws: int, rng: np.random.Generator) -> NDArray:
    """Sample the age at which each failed item would have ceased to be watched, (draw, run).

    The records do not hold that age. It is drawn from the Kaplan-Meier estimate of the time for which items
    are watched, given that this item was watched until it failed (a conditional bootstrap).
    """
    entry, failed, count = runs.entry[rows], runs.failed[rows], runs.count[rows]
    watched = np.where(failed, runs.upper[rows], runs.lower[rows]) - entry
    times, place = np.unique(watched[~failed], return_inverse=True)
    ended, order = np.bincount(place, count[~failed], len(times)), np.argsort(watched)
    longer = count.sum() - np.append(0, count[order].cumsum())[watched[order].searchsorted(times, "right")]
    still = np.append(1.0, np.cumprod(longer / (longer + ended)))
    levels = still[times.searchsorted(watched)] * rng.random((draws, len(rows)))
    return entry + np.append(times, np.inf)[(-still[1:]).searchsorted(-levels)]


def _as_inspected(
    lives: NDArray, ends: NDArray, runs: Runs, rows: NDArray, rng: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """Cut lives at their `ends`, and move a failure to the middle of its interval between inspections."""
    entry, lower, upper, failed = (each[rows] for each in (runs.entry, runs.lower, runs.upper, runs.failed))
    if (lower == upper)[failed].all():
        return np.minimum(lives, ends), lives <= ends
    last_seen = np.where(failed, upper, lower)
    edges = np.unique(np.concatenate([[0], lower, last_seen]))
    if (edges.searchsorted(upper) - edges.searchsorted(lower) == 1)[failed].all():
        # No item's inspection falls inside another's interval, so all were inspected at the same ages.
        ends = ends.clip(max=edges[-1])
        place = edges.searchsorted(lives).clip(1, len(edges) - 1)
        before, after = edges[place - 1], edges[place]
    elif (lower == entry)[failed].all():  # each item was inspected once
        before, after, ends = entry, last_seen, last_seen
    else:
        # Each item is inspected at even intervals. A survivor borrows its interval from a failed item.
        weights = runs.count[rows][failed]
        borrowed = rng.choice((upper - lower)[failed], lives.shape, p=weights / weights.sum())
        width = np.where(failed, upper - lower, borrowed)
        steps = np.ceil((lives - last_seen) / np.where(width > 0, width, 1))
        after = np.where(width > 0, last_seen + steps * width, lives)
        before = after - width
    middle = (np.maximum(before, entry) + np.minimum(after, ends)) / 2
    return np.where(lives <= ends, middle, ends), lives <= ends
