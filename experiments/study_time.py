"""How long does the default `study` take, beside one with the plain Weibull model?

    python experiments/study_time.py demo
    python experiments/study_time.py entsoe_de_forced_2015_2019.csv
    python experiments/study_time.py --units 25 100

The last form studies simulated fleets of those sizes, with repeat failures and unlike units, to show how the
time grows. Times are CPU seconds on one thread, and leave out the imports and the report.
"""

import argparse
import time
from dataclasses import replace
from typing import Any

import numpy as np
from worlds.catalogue import WORLDS, unlike
from worlds.generator import generate

import ppl_maint

DEMO = {"costs": "simulated-costs", "from_": "2015", "to": "2025"}


def timed(source: Any, **options: Any) -> tuple[float, str]:
    began = time.process_time()
    model = ppl_maint.study(source, progress=False, **options).fit.model
    return time.process_time() - began, model


def race(name: str, source: Any, **options: Any) -> None:
    (plain, _), (default, model) = timed(source, life="weibull", **options), timed(source, **options)
    print(f"| {name} | {plain:.0f} s | {default:.0f} s | {default / plain:.1f} | {model} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("logs", nargs="*", help='files, or "demo"')
    parser.add_argument("--units", type=int, nargs="+", default=[], help="the sizes of simulated fleets")
    given = parser.parse_args()

    timed("simulated-outages", method="laplace", by="fleet")  # loads the libraries
    print("| Log | Plain | Default | Ratio | Model |\n" + "|---" * 5 + "|")
    for name in given.logs:
        race(name, "simulated-outages", **DEMO) if name == "demo" else race(name, name)
    for count in given.units:
        world = replace(WORLDS["repeats"], units=unlike(*np.geomspace(0.5, 2, count)))
        race(f"{count} simulated units", generate(world, 0), from_=world.window[0], to=world.window[1])


if __name__ == "__main__":
    main()
