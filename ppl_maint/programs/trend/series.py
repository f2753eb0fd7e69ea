"""One indicator's readings, in the units and batches that the trend model works in."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.core.units import COMMON_YEAR

#: More readings than this are averaged in batches, which are single readings at the end and grow with age.
MOST_BATCHES = 48
#: The hours in which readings may go round with the weather or the load.
CYCLES = {"year": COMMON_YEAR, "day": 24.0}
# Of growth that has begun, this share began before the first reading.
_BEFORE = 0.35
# No gauge is taken to be more exact than this share of the range of its readings.
_FINEST = 1e-4


class Onsets(NamedTuple):
    """Stretches of time in which growth may have begun, and the prior probability of each."""

    earliest: Tensor
    latest: Tensor
    prior: Tensor


@dataclass(frozen=True, eq=False)
class Series:
    """Batches of readings. Time runs from -1 at the first reading to 0 at the last.

    Attributes:
        times, starts, ends, counts: The mean, first and last time of each batch, and its number of readings.
        values: The mean of each batch, less `origin` and divided by `unit`.
        ahead: The times after the last reading at which the trend is wanted.
        cycles: The mean cosine and sine in each batch, for each cycle that the readings could show.
        resolution: The least noise, in the unit of `values`, as from rounding to the gauge's last digit.
        leap: Whether the last reading is far enough from those before it to be a possible outlier.
    """

    times: Tensor
    starts: Tensor
    ends: Tensor
    counts: Tensor
    values: Tensor
    ahead: Tensor
    cycles: dict[str, Tensor]
    origin: float
    unit: float
    resolution: float
    leap: bool

    @classmethod
    def of(cls, hours: Tensor, values: Tensor, ahead: Tensor, leap: bool = False) -> "Series":
        """Batch three or more readings at increasing hours. `ahead` is in hours after the last reading."""
        span, gap = float(hours[-1] - hours[0]), float(hours.diff().median())
        times = (hours - hours[-1]) / span
        batch, counts = _batches(times)
        last = counts.cumsum(0) - 1

        def means(each: Tensor) -> Tensor:
            return times.new_zeros(len(counts)).index_add(0, batch, each) / counts

        origin, unit = float(values[0]), float(values.max() - values.min()) or 1.0
        # Equal neighbours show that the gauge rounds, and its smallest change is then its last digit.
        changes = values.diff().abs()
        digit = float(changes[changes > 0].min()) if changes.any() and not changes.all() else 0.0
        angles = {
            name: 2 * math.pi / period * hours
            for name, period in CYCLES.items()
            if 3 * gap <= period <= 1.25 * span
        }
        return cls(
            times=means(times),
            starts=times[last - counts + 1],
            ends=times[last],
            counts=counts.to(times.dtype),
            values=means((values - origin) / unit),
            ahead=ahead / span,
            cycles={name: torch.stack([means(at.cos()), means(at.sin())]) for name, at in angles.items()},
            origin=origin,
            unit=unit,
            resolution=max(digit / unit / math.sqrt(12), _FINEST),
            leap=leap,
        )

    def tensor(self, values: Any) -> Tensor:
        """Return numbers as a tensor with the readings' dtype and device."""
        return self.times.new_tensor(values)

    @property
    def coarse(self) -> bool:
        """Whether some batches are so large that their means are more exact than a curve can follow."""
        return bool(self.counts.max() > 60)

    @cached_property
    def grid(self) -> Tensor:
        """The times of the batches, and then the times ahead."""
        return torch.cat([self.times, self.ahead])

    def onsets(self, stretches: int, before: tuple[float, ...] = (1.5,)) -> Onsets:
        """Return at most this many stretches between the readings, narrowest at the end, and those before.

        `before` has the ages, in spans of the readings, that bound the stretches before the first reading.
        """
        gaps = len(self.times) - 1
        count = min(stretches, gaps)
        back = np.arange(count + 1) + np.round((gaps - count) * np.linspace(0, 1, count + 1) ** 2.5)
        ages = -self.times.flip(0)[back.astype(int).tolist()]
        # Half of the prior is even in time, and half is even in the logarithm of the time since the onset.
        logs = (ages + ages[1]).log()
        within = (ages.diff() / ages[-1] + logs.diff() / (logs[-1] - logs[0])) / 2
        prior = torch.cat([(1 - _BEFORE) * within, self.tensor([_BEFORE / len(before)] * len(before))])
        edges = -torch.cat([ages, self.tensor(before)])
        return Onsets(edges[1:], edges[:-1], prior)


def _batches(times: Tensor) -> tuple[Tensor, Tensor]:
    """Return the batch of each reading, and the number of readings in each batch."""
    back = torch.arange(len(times) - 1, -1, -1, dtype=times.dtype, device=times.device)
    if len(times) > MOST_BATCHES:
        depth = 0.6 * back.log1p() / math.log(len(times)) - 0.4 * times
        # The latest readings skip some batches, so the finest division that fits is searched for.
        for divisions in range(3 * MOST_BATCHES, MOST_BATCHES - 2, -1):
            if len((back := (depth * divisions).ceil()).unique_consecutive()) <= MOST_BATCHES:
                break
    return back.unique_consecutive(return_inverse=True, return_counts=True)[1:]
