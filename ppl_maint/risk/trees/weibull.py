"""The Weibull life in NumPy, so that a fault tree is read without importing torch."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def cumulative_hazard(time: ArrayLike, shape: NDArray, scale: NDArray) -> NDArray:
    """Return the cumulative hazard at this time, which is 0 at any time before 0."""
    return (np.maximum(time, 0) / scale) ** shape
