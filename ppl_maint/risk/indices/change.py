"""The change in the indices across a date, with its uncertainty from the spread between stretches of time.

On each side, leaving out one stretch at a time gives an index's standard error (the jackknife). The index
is then taken as Student's t about its estimate, and the change as the difference of the two sides. This is
the Behrens-Fisher solution, which remains valid with as few as two stretches.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.engine.sampling.options import ENDS
from ppl_maint.risk.indices.book import FLEET, Book
from ppl_maint.risk.indices.formulas import BETTER, INDICES, SHARES, ratio
from ppl_maint.risk.indices.log_hours import LogHours

FEWEST_STRETCHES, MOST_STRETCHES = 4, 12
#: A stretch of a log should be this many times as long as its usual outage, so that neighbouring stretches
#: are independent.
OUTAGES_IN_STRETCH = 5
_DRAWS = 20_000


def log_sides(hours: LogHours, moment: pd.Timestamp) -> tuple[Book, Book]:
    """Return the books before and after a moment, each cut into equal stretches."""
    shortest = pd.Timedelta(hours=max(OUTAGES_IN_STRETCH * min(hours.usual_outage(), 1e5), 1))

    def side(start: pd.Timestamp, end: pd.Timestamp) -> Book:
        count = int(np.clip((end - start) / shortest, FEWEST_STRETCHES, MOST_STRETCHES))
        edges = [start + (end - start) / count * step for step in range(count)]
        return hours.book([*edges, end], [str(step) for step in range(count)])

    return side(hours.log.window[0], moment), side(moment, hours.log.window[1])


def in_stretches(book: Book) -> Book:
    """Return the book with neighbouring periods joined if there are many, as one outage may fill several."""
    count = len(book.periods)
    return book.joined(np.arange(count) * min(count, MOST_STRETCHES) // count)


def on_one_side(before: Book, after: Book) -> NDArray:
    """Return whether each unit has hours on only one side of the change."""
    return before.terms["ph"].any(1) != after.terms["ph"].any(1)


def in_common(before: Book, after: Book) -> tuple[Book, Book]:
    """Return the two sides, with their fleets cut down to the units and the terms that both sides have."""
    kept = {
        name: np.where(np.isnan(hours.sum(1) + after.terms[name].sum(1)), np.nan, ~on_one_side(before, after))
        for name, hours in before.terms.items()
    }
    early, late = (
        replace(book, weighted={name: kept[name][:, None] * hours for name, hours in book.weighted.items()})
        for book in (before, after)
    )
    return early, late


def mix_differs(before: Book, after: Book) -> bool:
    """Return whether some unit's share of the fleet's capacity-hours differs between the two sides."""
    early, late = (book.weighted["ph"].sum(1) for book in (before, after))
    return not np.allclose(early * late.sum(), late * early.sum(), rtol=1e-6, atol=0)


def _same_mix(before: Book, after: Book) -> list[Book]:
    """Return the two sides with each unit weighted alike on both.

    The weight is the harmonic mean of the unit's capacity-hours on the two sides.
    """
    early, late = (book.weighted["ph"].sum(1, keepdims=True) for book in (before, after))
    scales = (np.nan_to_num(ratio(2 * other, early + late)) for other in (late, early))
    return [
        replace(book, weighted={name: scale * hours for name, hours in book.weighted.items()})
        for book, scale in zip((before, after), scales, strict=True)
    ]


def index_changes(before: Book, after: Book, seed: int) -> pd.DataFrame:
    """Return the change in each index, with a row for each index of each unit and of the fleet.

    A change has no interval if the index does not vary between the stretches of one side.
    """
    rng = np.random.default_rng(seed)
    sides = [_estimates(book) for book in _same_mix(before, after)]
    errors = [rng.permutation(_t_slices(len(book.periods) - 1)) for book in (before, after)]
    rows = []
    for place, unit in enumerate([*before.capacity.index, FLEET]):
        for name in INDICES:
            (old, old_se), (new, new_se) = (side[name][:, place] for side in sides)
            low = high = better = np.nan
            if old_se > 0 and new_se > 0:
                draws = _around(name, new, new_se * errors[1]) - _around(name, old, old_se * errors[0])
                low, high = np.quantile(draws, ENDS)
                if name in BETTER:
                    better = (1 + BETTER[name] * np.sign(draws).mean()) / 2
            rows.append((unit, name, old, new, new - old, low, high, better))
    columns = ["unit", "figure", "before", "after", "change", "low", "high", "probability_better"]
    return pd.DataFrame(rows, columns=columns)


@cache
def _t_slices(freedom: int) -> NDArray:
    """Return a value from each equally likely slice of Student's t, so that the seed matters little."""
    from scipy.special import stdtrit  # too slow to import for a plain `indices`

    return stdtrit(max(freedom, 1), (np.arange(_DRAWS) + 0.5) / _DRAWS)


def _around(name: str, value: float, errors: NDArray) -> NDArray:
    """Return draws of an index about its value.

    A share is kept within 0 to 1, and a time's errors multiply.
    """
    if name in SHARES:
        return (value + errors).clip(0, 1)
    return value * np.exp((errors / value).clip(-50, 50))


def _estimates(book: Book) -> dict[str, NDArray]:
    """Return each index over the whole book, and its jackknife standard error.

    Each array has those two rows, and a column for each unit and then for the fleet.
    """
    count = len(book.periods)
    others = ~np.eye(count, dtype=bool)
    without = book.map(lambda hours: np.where(others, hours[:, None], 0.0).sum(2), book.periods).indices()
    estimates = {}
    for name, values in book.whole().indices().items():
        se = np.sqrt((count - 1) * without[name].var(axis=1))
        estimates[name] = np.array([values[:, 0], np.where(se > 1e-12, se, 0.0)])
    return estimates
