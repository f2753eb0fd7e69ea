"""The occurrence scale: Table 2 of Pariaman et al., carried on below 6 by doubling."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppl_maint.core.units import COMMON_YEAR

# A rate above the n-th of these scores more than n: one failure in 64 years, in 32, ... in 3 months.
_EDGES = 1 / (COMMON_YEAR * 2.0 ** np.arange(6, -3, -1))


def occurrence_of(rate: ArrayLike) -> NDArray[np.float64]:
    """The score, 1 to 10, of failures per hour. NaN stays NaN.

    Bands are "under" a time between failures, so exactly four years scores 5.
    """
    rates = np.asarray(rate, dtype=float)
    return np.where(np.isnan(rates), np.nan, 1.0 + np.searchsorted(_EDGES * (1 + 1e-12), rates))


def rate_of(occurrence: ArrayLike) -> NDArray[np.float64]:
    """Failures per hour at the geometric middle of a score's band. The end bands are as wide as the rest."""
    return np.asarray(2.0 ** (np.asarray(occurrence, dtype=float) - 7.5) / COMMON_YEAR)
