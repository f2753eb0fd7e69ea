"""How often do the 90% intervals of `rank` hold a part's true risk and true priority?

    python experiments/rank_calibration.py [PLANTS]

Each simulated plant has 40 parts with lives of their own, and a log of four units over ten years. The truth
is the ranking of the same sheet with the true lives written in. Errors are from the spread between plants.
"""

import sys

import numpy as np
import pandas as pd

import ppl_maint
from ppl_maint.examples.outage_log import TruePart, simulate_log

PARTS, UNITS, WINDOW = 40, ["A", "B", "C", "D"], ("2015-01-01", "2025-01-01")


def coverage(seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    shapes, scales = rng.lognormal(0.4, 0.4, PARTS), rng.lognormal(np.log(30_000), 0.7, PARTS)
    names = [f"Part {number}" for number in range(PARTS)]
    lives = {name: TruePart(*life) for name, *life in zip(names, shapes, scales, strict=True)}
    log = simulate_log(UNITS, lives, *WINDOW, rng, hours_before=1e6)
    scores = {name: rng.integers(3, 9, PARTS) for name in ("Severity", "Detection")}
    sheet = pd.DataFrame({"Part": names, **scores, "Spares cost": rng.lognormal(11, 0.5, PARTS)})
    known = sheet.assign(**{"Weibull shape": shapes, "Weibull scale (h)": scales})
    truth = ppl_maint.rank(known, progress=False).summary().set_index("part")
    # A part that never failed is in no log, and keeps this score.
    guessed = sheet.assign(Occurrence=2)
    found = ppl_maint.rank(guessed, records=log, from_=WINDOW[0], to=WINDOW[1], seed=seed, progress=False)
    parts = found.summary().set_index("part").loc[truth.index]
    held = {
        name: truth[name].between(parts[f"{name}_low"], parts[f"{name}_high"]).mean()
        for name in ("risk", "mpi", "priority")
    }
    return held | {"true top ten found": (parts["priority"].iloc[:10] <= 10).mean()}


if __name__ == "__main__":
    table = pd.DataFrame(map(coverage, range(int(sys.argv[1]) if len(sys.argv) > 1 else 8)))
    print(table.agg(["mean", "sem"]).T.map("{:.1%}".format).to_string())
