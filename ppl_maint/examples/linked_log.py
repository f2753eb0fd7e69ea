"""Simulated outage logs with planted links, made with no code from the methods that look for links.

`python -m ppl_maint.examples.linked_log` prints the bundled sample.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

START = pd.Timestamp("2005-01-01")


@dataclass(frozen=True)
class LinkedPart:
    """A part with a Weibull life in operating hours, which other parts' failures affect.

    Each failure of a named part multiplies this part's hazard, or adds to its age, until this part fails.
    """

    shape: float
    scale: float
    hazard_factors: Mapping[str, float] = field(default_factory=dict)
    added_ages: Mapping[str, float] = field(default_factory=dict)

    def wait(self, age: float, factor: float, rng: np.random.Generator) -> float:
        """Return a random time to failure from this age, with the hazard multiplied by `factor`."""
        hazard = (age / self.scale) ** self.shape + rng.exponential() / factor
        return self.scale * hazard ** (1 / self.shape) - age


def linked_log(
    parts: Mapping[str, LinkedPart],
    hours: float,
    rng: np.random.Generator,
    *,
    units: Sequence[str] = ("Unit 1",),
    repair_hours: float = 12.0,
) -> pd.DataFrame:
    """Return a simulated log of `hours` calendar hours from `START`, when every part is new.

    Parts age only while their unit runs.
    """
    rows = []
    for unit in units:
        now, ages, factors = 0.0, dict.fromkeys(parts, 0.0), dict.fromkeys(parts, 1.0)
        while True:
            waits = {name: part.wait(ages[name], factors[name], rng) for name, part in parts.items()}
            failed = min(waits, key=waits.__getitem__)
            now += waits[failed]
            if now >= hours:
                break
            for name, part in parts.items():
                ages[name] = max(ages[name] + waits[failed] + part.added_ages.get(failed, 0.0), 0.0)
                factors[name] *= part.hazard_factors.get(failed, 1.0)
            ages[failed], factors[failed] = 0.0, 1.0
            down = repair_hours * rng.lognormal(0, 0.5)
            rows.append((unit, failed, "forced", now, now + down))
            now += down
    log = pd.DataFrame(rows, columns=["unit", "component", "type", "start", "end"])
    for edge in ("start", "end"):
        log[edge] = (START + pd.to_timedelta(log[edge].astype(float), unit="h")).dt.round("min")
    return log.sort_values(["start", "unit"], ignore_index=True)


#: A mill's failure strains the boiler tubes, and the crew who mend the feed pump also service the valves.
SAMPLE_PARTS = {
    "Boiler tubes": LinkedPart(1.8, 4_000, hazard_factors={"Coal mill": 2.0}),
    "Coal mill": LinkedPart(1.5, 2_500),
    "Feed pump": LinkedPart(2.0, 3_500),
    "Valves": LinkedPart(2.0, 1_200, hazard_factors={"Feed pump": 0.4}),
    "Control system": LinkedPart(1.0, 5_000),
}

if __name__ == "__main__":
    print("Simulated outage log: no real plant is behind it\n")
    sample = linked_log(SAMPLE_PARTS, 15 * 8766, np.random.default_rng(0), units=("Unit 1", "Unit 2"))
    sample.to_csv(sys.stdout, index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
