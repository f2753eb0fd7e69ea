"""Readings that stand apart from their neighbours, or from the trend that was fitted to them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A spike is at least this many standard deviations from the median of the five readings about it.
_SPIKE = 4.0
# The last readings have left a trend if the last one, two or three are each this many deviations to one side.
_LEFT = (4.0, 3.0, 2.5)
# The scatter near a reading is judged from this many readings.
_NEAR = 21


def spikes(values: Floats) -> NDArray[np.bool_]:
    """Return whether each reading leaps away from those on both sides of it.

    The last reading is never a spike, because it may be the first sign of a fault.
    """
    if len(values) < 8:
        return np.zeros(len(values), dtype=bool)
    usual = np.median(sliding_window_view(np.pad(values, 2, mode="reflect"), 5), axis=1)
    usual[-2:] = np.median(values[-3:]), values[-1]
    # Plain noise goes further in a long series, and its size is uncertain in a short one.
    limit = max(_SPIKE * (1 + 5 / len(values)), np.sqrt(2 * np.log(50 * len(values))))
    return np.abs(values - usual) > limit * _scatter(values)


def ends_in_a_leap(values: Floats) -> bool:
    """Return whether the last reading is far enough from those before it that it may be an outlier."""
    return bool(abs(values[-1] - np.median(values[-4:-1])) > 2 * _scatter(values)[-1])


def departure(residuals: Floats, least: float) -> int:
    """Return 1 or -1 if the last readings lie clearly above or below their trend, and otherwise 0.

    `residuals` are the readings less the trend, and `least` is the smallest scatter that is believed.
    """
    before = np.abs(residuals[:-1])
    # The scatter of a few readings is itself uncertain.
    scatter = max(1.48 * np.median(before[-200:]), 1.48 * np.median(before[-_NEAR:]), least)
    scores = np.sign(residuals[-1]) * residuals[::-1][: len(_LEFT)] / (scatter * (1 + 4 / len(before)))
    return int(np.sign(residuals[-1])) if (np.minimum.accumulate(scores) > _LEFT).any() else 0


def _scatter(values: Floats) -> Floats:
    """Return a robust standard deviation at each reading, from the changes between readings.

    It is that of the whole series, or that nearby if that is more, and at least the gauge's last digit.
    """
    changes = np.abs(np.diff(values))
    digit = changes[changes > 0].min() if changes.any() and not changes.all() else 0.0
    width = min(_NEAR, len(changes))
    near = np.median(sliding_window_view(changes, width), axis=1)
    near = near[(np.arange(len(values)) - width // 2).clip(0, len(near) - 1)]
    return np.maximum(1.05 * near, max(1.05 * np.median(changes), digit / 2))
