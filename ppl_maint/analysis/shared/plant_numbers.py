"""The numbers of a plant that is made from a fit, as its file shows them."""

import numpy as np
from numpy.typing import NDArray

from ppl_maint.engine.sampling.posterior import Estimate

#: A step is at most this share of the shortest time between failures.
_STEP_SHARE = 0.05


def rounded(value: float) -> float:
    return float(f"{value:.5g}")


def as_unknown(draws: NDArray) -> dict[str, list[float]]:
    """Its prior is the draws' 90% interval, a little wider so that rounding leaves its ends apart."""
    estimate = Estimate.of(draws)
    ends = (estimate.low - 1e-4 * abs(estimate.low), estimate.high + 1e-4 * abs(estimate.high))
    return {"prior": [rounded(end) for end in ends]}


def step_for(between_failures: float, usual: tuple[float, ...] = ()) -> float:
    """The first of the `usual` steps that fits, and otherwise a power of ten."""
    longest = between_failures * _STEP_SHARE
    return next((step for step in usual if step <= longest), float(10.0 ** np.floor(np.log10(longest))))
