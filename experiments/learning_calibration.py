"""Whether the 90% intervals of `learn` hold the truth, on simulated histories of the thermal plant.

    python experiments/learning_calibration.py [FLEETS [UNITS]]

For each fleet, the 13 mean lives and two table entries are drawn from their priors. If the posterior is
right, each interval then holds the truth with probability 0.9 (Cook, Gelman and Rubin 2006).
"""

import sys

import numpy as np
import pandas as pd

import ppl_maint
from ppl_maint.examples.histories import simulate_history
from ppl_maint.programs.plant.unknowns import prior_draws

PERIODS = 50
THERMAL = ppl_maint.Plant.load("thermal")
LIVES = {name: each.value for name, each in THERMAL.parameters.items() if name.endswith(".life.mean")}
PLANT = THERMAL.with_values(
    {name: {"prior": [mean / 3, mean * 3]} for name, mean in LIVES.items()}
    | {
        "cold_water.p_available.working": {"prior": [0.6, 0.95]},
        "ignition.p_available.available,working": {"prior": [0.7, 0.97]},
    }
)


def trial(seed: int, units: int) -> pd.DataFrame:
    truth = {name: float(draws[0]) for name, draws in prior_draws(PLANT, 1, 1000 + seed).items()}
    history, _ = simulate_history(PLANT.with_values(truth), PERIODS, units, seed, replacing=0.12, gaps=0.2)
    result = ppl_maint.learn(PLANT, history.to_frame(PLANT), seed=seed, progress=False)
    table = result.summary().assign(truth=lambda table: table["parameter"].map(truth), seed=seed)
    table["held"] = table["truth"].between(table["low"], table["high"])
    table["error"] = np.log(table["median"] / table["truth"]).abs()
    table["pareto_k"] = result.to_dict()["diagnostics"]["pareto_k"]
    return table


def main(fleets: int = 20, units: int = 6) -> None:
    tables = []
    for seed in range(fleets):
        tables.append(table := trial(seed, units))
        print(
            f"Fleet {seed}: {table['held'].sum()} of {len(table)} held; "
            f"Pareto k {table['pareto_k'][0]:.2f}, ESS {table['ess'][0]:.0f}",
            flush=True,
        )
    every = pd.concat(tables)
    print(every.groupby("parameter", sort=False)[["held", "error", "spread", "informed"]].mean().round(2))
    held = every.groupby("seed")["held"].mean()
    print(
        f"90% intervals held the truth in {held.mean():.1%} of {len(every)} cases "
        f"(standard error {held.sem():.1%})."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
