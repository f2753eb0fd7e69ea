"""One replacement interval for a part that wears out in several ways.

A repair renews only the mode that failed, and a planned replacement renews them all. So the modes' ages
differ, and the part is replaced at fixed times: block replacement (Barlow and Hunter 1960).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppl_maint.analysis.rank.occurrences import Recorded
from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.policies.intervals.replacement import block, run_to_failure

_STEPS, _MOST_ZOOMS = 128, 6


class SharedInterval(NamedTuple):
    """A block replacement interval, its expected saving in a year, and the probability that it saves."""

    hours: float
    yearly_saving: float
    probability_better: float


def shared_interval(lives: Sequence[tuple[Recorded, float]], planned_cost: float) -> SharedInterval:
    """Return the block replacement interval that saves most over all these lives together.

    Each life comes with what its failures cost in a year if nothing is done.
    """
    upper = max(known.life.part.longest_interval * known.hours for known, _ in lives)
    for _ in range(_MOST_ZOOMS):
        hours = upper * np.arange(1, _STEPS + 1) / _STEPS
        avoided = sum(yearly * _share_avoided(known, upper) for known, yearly in lives)
        savings = np.asarray(avoided) - planned_cost * COMMON_YEAR / hours
        best = int(savings.mean(0).argmax())
        if best >= _STEPS // 2:
            break
        upper = hours[best + 1]
    draws = savings[:, best]
    return SharedInterval(hours[best], draws.mean(), (draws > 0).mean() if len(draws) > 1 else np.nan)


def _share_avoided(known: Recorded, upper: float) -> NDArray:
    """Return the share of the expected failures that block replacement avoids, (draw, interval)."""
    part = known.life.part
    usual, left = run_to_failure(part).failures, block(part, upper / known.hours, _STEPS).rates.failures
    return ((usual[:, None] - left) / usual.mean()).cpu().numpy()
