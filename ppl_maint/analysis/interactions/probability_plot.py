"""A Weibull life from whole lives, by the probability plot and the moment rule of Kostić et al. (2019)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import digamma, gammaln

#: With fewer lives, a parabola on the plot and the rule of the longest life mean nothing.
_FEWEST_LIVES = 4
#: Locations to try, as shares of the shortest life. The plot bends fastest just short of it.
_LOCATION_SHARES = 1 - np.geomspace(1, 1e-9, 120)


class PlottedLife(NamedTuple):
    """A Weibull life, with the name of the way in which it was fitted."""

    shape: float
    scale: float
    location: float
    fitted_by: str


def plotted_life(lives: NDArray) -> PlottedLife:
    """Return the Weibull that fits these lives, which must not all be equal.

    It has three parameters if a location straightens the probability plot, and otherwise two.
    """
    lives = np.sort(lives)
    if len(lives) >= _FEWEST_LIVES:
        if (location := _straightening_location(lives)) is not None:
            return PlottedLife(*_line(lives - location), location, "plot, 3 parameters")
        if (shape := _shape_from_longest(lives)) is not None:
            return PlottedLife(
                shape, float(lives.mean()) / math.gamma(1 + 1 / shape), 0.0, "mean and longest"
            )
    return PlottedLife(*_line(lives), 0.0, "plot, 2 parameters")


def _heights(count: int) -> NDArray:
    """Return the log cumulative hazard at Benard's median ranks."""
    return np.log(-np.log1p(-(np.arange(1, count + 1) - 0.3) / (count + 0.4)))


def _line(lives: NDArray) -> tuple[float, float]:
    """Return the Weibull shape and scale of the straight line through the probability plot."""
    logs, heights = np.log(lives), _heights(len(lives))
    shape = np.cov(logs, heights)[0, 1] / logs.var(ddof=1)
    return float(shape), math.exp(logs.mean() - heights.mean() / shape)


def _straightening_location(lives: NDArray) -> float | None:
    """Return the least location at which a parabola through the plot has no curvature, or None."""
    if len(np.unique(lives)) < 3:
        return None
    heights = _heights(len(lives))

    def curvature(share: float) -> float:
        logs = np.log(lives - share * lives[0])
        return np.linalg.lstsq(np.vander((logs - logs.mean()) / logs.std(), 3), heights)[0][0]

    changes = np.flatnonzero(np.diff(np.sign([curvature(share) for share in _LOCATION_SHARES])))
    if not len(changes):
        return None
    return float(lives[0] * brentq(curvature, *_LOCATION_SHARES[changes[0] : changes[0] + 2]))


def _shape_from_longest(lives: NDArray) -> float | None:
    """Return the larger shape at which the mean life and the longest life give the same scale, or None.

    The longest life is taken as a quantile. The paper's eq. 6 has no real value as printed, so this solves
    `mean / gamma(1 + 1 / shape) = longest / log(2 * (count - 2)) ** (1 / shape)`. It has two roots or none.
    """
    log_hazard = math.log(math.log(2 * (len(lives) - 2)))

    def gap(width: float) -> float:
        return math.log(lives.mean() / lives[-1]) - gammaln(1 + width) + width * log_hazard

    peak = brentq(lambda width: digamma(1 + width) - log_hazard, 0, 100)
    return 1 / brentq(gap, 0, peak) if gap(0) < 0 < gap(peak) else None
