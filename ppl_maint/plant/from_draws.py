"""The entries of a plant that stand for draws of a posterior, or of a user's own prior."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_ENDS = ((1 - 0.9) / 2, (1 + 0.9) / 2)
#: A step is at most this share of the shortest time between failures.
_STEP_SHARE = 0.05


def rounded(value: float) -> float:
    """Return a value rounded to five significant digits."""
    return float(f"{value:.5g}")


def as_unknown(draws: NDArray) -> dict[str, list[float]]:
    """Return an unknown whose prior is the draws' 90% interval, widened to keep its ends apart."""
    low, high = np.quantile(draws, _ENDS).tolist()
    return {"prior": [rounded(low - 1e-4 * abs(low)), rounded(high + 1e-4 * abs(high))]}


def as_number(draws: NDArray) -> float | dict[str, list[float]]:
    """Return an unknown, or a plain number if the draws are all the same."""
    return as_unknown(draws) if np.ptp(draws) else float(draws[0])


def as_table(ages: NDArray, hazards: NDArray) -> dict[str, Any]:
    """Return a life with these cumulative hazards, (draw, age). Its prior is their 90% band."""
    low, high = ([rounded(each) for each in curve] for curve in np.quantile(hazards, _ENDS, axis=0))
    curve = {"prior": {"low": low, "high": high}} if np.ptp(hazards, axis=0).any() else hazards[0].tolist()
    return {"distribution": "table", "ages": ages.tolist(), "cumulative_hazard": curve}


def step_for(between_failures: float, usual: tuple[float, ...] = ()) -> float:
    """Return the first of the `usual` steps that is short enough, and otherwise a power of ten."""
    longest = between_failures * _STEP_SHARE
    return next((step for step in usual if step <= longest), float(10.0 ** np.floor(np.log10(longest))))
