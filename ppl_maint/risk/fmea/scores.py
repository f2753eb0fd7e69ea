"""The occurrence scale: Table 2 of Pariaman et al., carried on below 6 by doubling."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppl_maint.core.units import COMMON_YEAR

# The edges of the bands, from one failure in 64 years, 32 years and so on to one in 3 months. A rate above
# the n-th edge scores more than n.
_EDGES = 1 / (COMMON_YEAR * 2.0 ** np.arange(6, -3, -1))


def occurrence_of(rate: ArrayLike) -> NDArray[np.float64]:
    """Return the occurrence score, 1 to 10, of a rate in failures per hour. NaN stays NaN.

    Each band is defined as "under" a time between failures, so exactly four years scores 5.
    """
    rates = np.asarray(rate, dtype=float)
    return np.where(np.isnan(rates), np.nan, 1.0 + np.searchsorted(_EDGES * (1 + 1e-12), rates))


def rate_of(occurrence: ArrayLike) -> NDArray[np.float64]:
    """Return the failures per hour at the geometric middle of a score's band.

    The two end bands are taken to be as wide as the others.
    """
    return np.asarray(2.0 ** (np.asarray(occurrence, dtype=float) - 7.5) / COMMON_YEAR)
