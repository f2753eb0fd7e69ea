"""A life table as the peers' models take it, read with NumPy alone so that they import nothing of ours."""

from typing import Any, NamedTuple

import numpy as np


class Lives(NamedTuple):
    """`fit` centres its prior of the scale on the typical time. The arrays have an entry for each life."""

    units: int
    log_typical_time: float
    unit: Any
    log_hours: Any
    failed: Any

    @classmethod
    def read(cls, path: str) -> "Lives":
        unit, hours, failed = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
        typical = min(hours.sum() / failed.sum(), hours.max())
        return cls(int(unit.max()) + 1, float(np.log(typical)), unit.astype(int), np.log(hours), failed)
