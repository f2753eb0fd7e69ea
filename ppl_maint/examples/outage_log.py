"""Simulated outage logs with known parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class TruePart:
    """A Weibull life in operating hours, and a lognormal repair time in hours.

    `effectiveness` is the share of the age gained since the last repair that a repair removes.
    """

    shape: float
    scale: float
    repair_median: float = 24.0
    repair_shape: float = 0.6
    effectiveness: float = 1.0

    def next_failure_age(self, age: float, rng: np.random.Generator) -> float:
        return self.scale * ((age / self.scale) ** self.shape + rng.exponential()) ** (1 / self.shape)


def simulate_log(
    units: Sequence[str],
    parts: Mapping[str, TruePart],
    start: str,
    end: str,
    rng: np.random.Generator,
    *,
    hours_before: float = 0.0,
    planned_every: float = np.inf,
    planned_hours: float = 0.0,
) -> pd.DataFrame:
    """Return a simulated log from `start` to `end`, of units that were new `hours_before` the start.

    Parts age only while their unit runs. A planned outage comes after every `planned_every` operating
    hours, and renews nothing.
    """
    origin = pd.Timestamp(start)
    length = (pd.Timestamp(end) - origin) / pd.Timedelta(hours=1)
    rows = []
    for unit in units:
        now, running = -hours_before, 0.0
        lives = {name: part.next_failure_age(0.0, rng) for name, part in parts.items()}
        due = {"": planned_every * rng.uniform(0.1, 1), **lives}  # operating hours to go
        while now + min(due.values()) < length:
            name = min(due, key=due.__getitem__)
            wait = due[name]
            now, due = now + wait, {other: left - wait for other, left in due.items()}
            running += wait
            if part := parts.get(name):
                down = part.repair_median * rng.lognormal(0, part.repair_shape)
                age = running * (1 - part.effectiveness)
                due[name] = part.next_failure_age(age, rng) - age
            else:
                down, due[name] = planned_hours, planned_every
            if now + down > 0:
                rows.append((unit, name, "forced" if name else "planned", now, now + down))
            now += down
    log = pd.DataFrame(rows, columns=["unit", "component", "type", "start", "end"])
    for edge in ("start", "end"):
        log[edge] = (origin + pd.to_timedelta(log[edge].astype(float), unit="h")).dt.round("min")
    return log.sort_values(["start", "unit"], ignore_index=True)
