"""How close is the planner to the best known policies for the k-out-of-4 benchmark?

The plants and the published figures are the imprl project's: expected cost over 20 periods at discount 0.8.
The planner is scored on as many simulated runs as bring its standard error to the given share of its cost.
It is also made to plan under prices, as it must for a plant that is too large, to show what that loses.

    python experiments/k_out_of_4.py [--error 0.0025]
"""

import argparse
import math
import time

import pandas as pd

import ppl_maint
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.planner.policy import Planner
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import Network

PERIODS, DISCOUNT, PILOT_RUNS, PRICED_RUNS = 20, 0.8, 2000, 20_000
#: By k: doing nothing, the best heuristic, and SARSOP. From github.com/prateekbhustali/imprl (Apache-2.0).
PUBLISHED = {
    1: (222.24, 70.19, 50.41),
    2: (640.79, 159.32, 138.59),
    3: (1231.83, 358.51, 303.93),
    4: (2039.28, 913.03, 747.54),
}


def do_nothing_exactly(plant: ppl_maint.Plant) -> float:
    down = ppl_maint.forecast(plant, periods=PERIODS).marginals("system")["unavailable"]
    return plant.processes["system"].loss * (down * DISCOUNT ** down.index.to_numpy()).sum()


def planned(plant: ppl_maint.Plant, **options: int) -> Planner:
    planner = Planner(Setting.of(Engine(Network(plant)), PERIODS, DISCOUNT), **options)
    planner.solve()
    return planner


def score(k: int, error: float) -> dict[str, object]:
    plant, (nothing, heuristic, sarsop) = ppl_maint.Plant.load(f"{k}-out-of-4"), PUBLISHED[k]

    def compared(policies: list, runs: int, seed: int) -> ppl_maint.Comparison:
        return ppl_maint.compare(plant, policies, periods=PERIODS, discount=DISCOUNT, runs=runs, seed=seed)

    start = time.perf_counter()
    planner = planned(plant)
    seconds = time.perf_counter() - start
    pilot = compared([planner], PILOT_RUNS, seed=1).summary().iloc[0]
    runs = 1000 * math.ceil(PILOT_RUNS * (pilot["cost_se"] / (error * pilot["cost"])) ** 2 / 1000)
    result = compared([planner], runs, seed=2)
    cost, se = result.summary().loc[0, ["cost", "cost_se"]]
    whole, singly = compared([planner, planned(plant, most_states=1)], PRICED_RUNS, seed=3).summary()["cost"]
    return {
        "do nothing, published": f"{nothing:.2f}",
        "do nothing, exact": f"{do_nothing_exactly(plant):.2f}",
        "best published heuristic": f"{heuristic:.2f}",
        "SARSOP": f"{sarsop:.2f}",
        "planner": f"{cost:.2f} ± {se:.2f}",
        "over SARSOP": f"{cost / sarsop - 1:+.2%} ± {se / sarsop:.2%}",
        "lower bound": f"{result.lower_bound:.2f}",
        "runs": f"{runs:,}",
        "seconds to plan": f"{seconds:.1f}",
        "under prices": f"{singly / whole - 1:+.1%}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--error", type=float, default=0.0025)
    error = parser.parse_args().error
    print(pd.DataFrame({f"k = {k}": score(k, error) for k in PUBLISHED}).to_string())
