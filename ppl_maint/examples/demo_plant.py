"""The plant behind the demo's simulated log. `python -m ppl_maint.examples.demo_plant` prints that log."""

import sys

import numpy as np
import pandas as pd

from ppl_maint.examples.outage_log import TruePart, simulate_log

UNITS = ("Unit 1", "Unit 2", "Unit 3", "Unit 4")
PARTS = {
    "Boiler tubes": TruePart(shape=2.4, scale=16_000, repair_median=70),
    "Coal mill": TruePart(shape=3.2, scale=7_000, repair_median=20),
    "Feed pump": TruePart(shape=1.9, scale=12_000, repair_median=30),
    "Control system": TruePart(shape=1.0, scale=9_000, repair_median=5),
    "Burner ignition": TruePart(shape=0.7, scale=5_000, repair_median=3),
    "Transformer": TruePart(shape=1.0, scale=150_000, repair_median=200),
}


def demo_log(seed: int = 0) -> pd.DataFrame:
    """Return a simulated log of ten years, for four units that had already run for about twenty."""
    return simulate_log(
        UNITS,
        PARTS,
        "2015-01-01",
        "2025-01-01",
        np.random.default_rng(seed),
        hours_before=175_000,
        planned_every=17_000,
        planned_hours=500,
    )


if __name__ == "__main__":
    print("Simulated outage log: no real plant is behind it\n")
    demo_log().to_csv(sys.stdout, index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
