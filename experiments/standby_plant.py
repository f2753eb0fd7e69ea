"""The standby plant of Zulkarnain (2000): the published availabilities beside ours.

    python experiments/standby_plant.py [--runs 5000] [--emulated-runs 200]

Run it from a checkout, because it borrows the plain simulator in tests/event_twin.py, which shares no code
with the library. That twin gives a second opinion on our figures, with random numbers of its own. It also
emulates two faults of the published program. That program is partly illegible in the copy at hand, so this
is an emulation and not a port.
"""

import argparse
import math
import random
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ppl_maint

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from event_twin import MAINTENANCE, Part, Twin

PLANT, HORIZON, CHOSEN = ppl_maint.Plant.load("standby"), 9000, (0.95, 1.3)
#: Table 5.1, in per cent. Each cell is one simulated history.
PUBLISHED = pd.DataFrame(
    [
        [67.83, 66.35, 66.52, 68.45],
        [68.96, 67.33, 67.59, 67.48],
        [67.81, 68.95, 69.45, 69.80],
        [68.86, 68.93, 67.18, 68.90],
        [67.79, 67.94, 68.53, 68.90],
    ],
    pd.Index([0.85, 0.9, 0.95, 1.0, 1.1], name="opportunistic"),
    pd.Index([1.1, 1.2, 1.25, 1.3], name="age_limit"),
)
WIDER_GRID = {"opportunistic_grid": [0, 0.02, 0.05, 0.2, 0.5, 1], "age_limit_grid": [1.3, math.inf]}
#: Without any one of these the plant stops.
VITAL = ("boiler_control", "turbine_bearing", "generator_seal")


class SlowOpportunities(Twin):
    """Maintenance at an opportunity takes as long as a repair."""

    def maintenance_takes(self, part: Part, reason: str) -> float:
        time = part.repair_time if reason == "opportunity" else part.maintenance_time
        return time.time_at(self.hazard(MAINTENANCE, part.index))


def emulated(runs: int, *, reciprocal: bool, slow: bool) -> np.ndarray:
    """Availabilities in per cent at the paper's choice. With `reciprocal`, a uniform number is 1/k."""
    rng, twin = random.Random(0), (SlowOpportunities if slow else Twin)(PLANT.to_dict(), *CHOSEN)

    def hazard(use: str, part: int) -> float:
        return math.log(rng.randint(1, 999)) if reciprocal else rng.expovariate(1)

    return np.array([100 * twin.run(HORIZON, hazard).availability for _ in range(runs)])


def by_twin(result: ppl_maint.Availability, runs: int, seed: int) -> str:
    """The plain simulator's availability in per cent, under the policy of one of our results."""
    ages = (math.inf if age is None else age for age in (result.opportunistic, result.age_limit))
    rng, twin = random.Random(seed), Twin(PLANT.to_dict(), *ages)
    values = [100 * twin.run(HORIZON, lambda *_: rng.expovariate(1)).availability for _ in range(runs)]
    return f"{np.mean(values):.2f} ± {np.std(values, ddof=1) / math.sqrt(runs):.2f}"


def ours(runs: int, **options: object) -> ppl_maint.Availability:
    return ppl_maint.availability(PLANT, horizon=HORIZON, runs=runs, progress=False, **options)


def shown(result: ppl_maint.Availability) -> str:
    return f"{100 * result.availability:.2f} ± {100 * result.availability_se:.2f}"


def print_grid(runs: int) -> pd.DataFrame:
    grid = {"opportunistic_grid": list(PUBLISHED.index), "age_limit_grid": list(PUBLISHED.columns)}
    surface = ours(runs, search="grid", **grid).surface
    table = 100 * surface.pivot_table("availability", "opportunistic", "age_limit")
    print(f"Availability in per cent, published / ours (± {100 * surface['availability_se'].max():.2f})")
    print((PUBLISHED.map("{:.2f} / ".format) + table.map("{:.2f}".format)).to_string())
    return table


def print_policies(runs: int) -> None:
    best = ours(runs, search="grid", **WIDER_GRID)
    results = (ours(runs), ours(runs, opportunistic=CHOSEN[0], age_limit=CHOSEN[1]), best)
    table = {
        "opportunistic": [result.opportunistic for result in results],
        "age limit": [result.age_limit for result in results],
        "published": ["", f"{PUBLISHED.loc[CHOSEN]:.2f}", ""],
        "plain twin": [by_twin(result, runs, seed) for seed, result in enumerate(results)],
        "ours": map(shown, results),
    }
    names = ["no maintenance", "the paper's choice", "the plateau"]
    print(f"\n{pd.DataFrame(table, names).to_string()}\n{best.verdict}")


def print_closed_form(runs: int) -> None:
    """Parts in series that rest while the plant is stopped have availability 1 / (1 + Σ MTTR / MTTF)."""
    entries = PLANT.to_dict()["components"]
    series = ppl_maint.Plant(components={name: entries[name] for name in VITAL})
    exact = 1 / (1 + sum(part.repair_time.mean / part.life.mean for part in Twin(series.to_dict()).parts))
    # Long runs, so that the start from new hardly counts.
    result = ppl_maint.availability(series, horizon=1e6, runs=max(runs // 10, 2), progress=False)
    print(f"\nIf only {', '.join(VITAL)} can fail, in the long run:")
    print(f"closed form {100 * exact:.3f}, ours {shown(result)}")


def print_faults(runs: int, table: pd.DataFrame) -> None:
    cases = {
        "neither fault": emulated(runs, reciprocal=False, slow=False),
        "1/k for a uniform number": emulated(runs, reciprocal=True, slow=False),
        "opportunities as slow as repairs": emulated(runs, reciprocal=False, slow=True),
        "both faults": (both := emulated(runs, reciprocal=True, slow=True)),
    }
    print(f"\nThe published program's faults, emulated at {CHOSEN}")
    for name, values in cases.items():
        spread = values.std(ddof=1)
        print(f"{name:34}{values.mean():.1f} ± {spread / math.sqrt(runs):.1f}; one run has sd {spread:.1f}")
    published, gaps = PUBLISHED.to_numpy(), (PUBLISHED - table).to_numpy()
    print(
        f"\nThe published table does not reproduce: it is {gaps.min():.1f} to {gaps.max():.1f} points above "
        "the model that the paper describes.\n"
        "Its program takes 1/k, for a random whole k below 1,000, in place of a uniform number, which\n"
        "lengthens lives and repairs. It also draws the time of opportunistic maintenance from the repair\n"
        f"times. With both faults we get {both.mean():.1f}, and the published cells average "
        f"{published.mean():.1f}.\n"
        f"Each cell is one history. The cells have sd {published.std(ddof=1):.1f}, and one emulated history "
        f"at a fixed policy has sd {both.std(ddof=1):.1f},\n"
        "so chance is enough to explain which cell is best."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=5000)
    parser.add_argument("--emulated-runs", type=int, default=200)
    arguments = parser.parse_args()
    table = print_grid(arguments.runs)
    print_policies(arguments.runs)
    print_closed_form(arguments.runs)
    print_faults(arguments.emulated_runs, table)
