"""What does each policy cost on the thermal plant, in closed loop against a hidden truth?

The plant is that of Abushanap (2013), with illustrative costs, over 50 undiscounted years. The script first
checks our figures against the constants in REFERENCE and against two exact results. It then compares every
kind of policy, with the rules tuned on runs of their own. QMDP (Littman, Cassandra and Kaelbling 1995) is
written here as a user's policy would be.

    python experiments/thermal_policies.py [--runs 2000] [--tuning-runs 256] [--out DIR]
"""

import argparse
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import torch

import ppl_maint
from ppl_maint import Actions, Belief

PLANT, PERIODS = ppl_maint.Plant.load("thermal"), 50
PARTS = list(PLANT.components)
#: Cost, availability, and components and gauges replaced, each with its standard error where one was given.
#: These are typed constants. They come from a separate closed-loop simulation with a dense exact filter,
#: whose number of runs was not recorded. That program is not distributed, so this repository cannot
#: regenerate them. tests/dense_loop.py checks the same filter and rules on small plants.
REFERENCE = {
    "scp:0.5": [(2345, 6), (0.633, np.nan), (22.34, 0.05), (144.1, 0.2)],
    "scp:0.75": [(2461, 5), (0.699, np.nan), (46.73, 0.09), (136.9, 0.2)],
    "qmdp": [(2153, 6), (0.618, np.nan), (12.51, 0.04), (21.0, np.nan)],
}
RULES = [f"{rule}:tune" for rule in ("scp", "fem", "fel", "rem", "rel", "mcp")]
EXTENDED = ["scp:tune,tune", "mcp:tune,tune", "rem:tune,by_cost"]
OTHERS = ["corrective", "corrective:tune", "age:tune", "block:tune", "age:generator=tune,transformer=tune"]


def do_nothing_exactly() -> tuple[float, float]:
    """The cost and the availability."""
    down = ppl_maint.forecast(PLANT, periods=PERIODS).marginals("high_voltage")["unavailable"]
    return PLANT.processes["high_voltage"].loss * down.sum(), 1 - down.mean()


class Qmdp:
    """Acts as if the components would be in plain sight from the next period on. It keeps up one gauge."""

    name = "qmdp"

    def __init__(self) -> None:
        self.sets = torch.tensor(
            list(product([0, 1], repeat=len(PARTS)))
        )  # of failed parts, or replaced ones
        seen = pd.DataFrame(np.where(self.sets, "failed", "working"), columns=PARTS)
        beliefs = ppl_maint.diagnose(PLANT, seen.assign(period=0, unit=seen.index), node="high_voltage")
        down = [beliefs.marginals("high_voltage", str(unit)).iloc[0, -1] for unit in seen.index]
        loss = PLANT.processes["high_voltage"].loss * torch.tensor(down)
        kept = [np.exp(-1 / PLANT.components[part].life.mean) for part in PARTS]
        ageing = torch.tensor(reduce(np.kron, [[[each, 1 - each], [0, 1]] for each in kept]))
        prices = self.sets.double() @ loss.new_tensor([PLANT.components[part].replace_cost for part in PARTS])
        codes = torch.arange(len(self.sets))
        #: By periods left, the cost of each set of replacements in each state.
        self.costs = [prices.expand(len(codes), -1)]
        for _ in range(PERIODS - 1):
            later = ageing @ (loss + self.costs[-1].amin(1))
            self.costs.append(prices + later[codes[:, None] & ~codes])
        working = [PLANT.parameters[f"{part}.initial"].value for part in PARTS]
        start = reduce(np.kron, [[each, 1 - each] for each in working])
        #: The least expected cost if every component's state were always known.
        self.in_plain_sight = float(torch.tensor(start) @ (loss + self.costs[-1].amin(1)))

    def __call__(self, belief: Belief) -> Actions:
        best = (belief.joint(*PARTS).flatten(1) @ self.costs[belief.periods_left]).argmin(1)
        replace = dict(zip(PARTS, self.sets[best].bool().unbind(1), strict=True))
        return Actions(replace | {"voltmeter": belief.failed("voltmeter") > 0.1})


def beside_reference(summary: pd.DataFrame) -> pd.DataFrame:
    """Where the reference gives no error, ours stands in for it."""
    rows, table = [], summary.set_index("policy")
    for policy, figures in REFERENCE.items():
        for measure, (value, error) in zip(
            ("cost", "availability", "components", "gauges"), figures, strict=True
        ):
            ours, se = table.loc[policy, [measure, f"{measure}_se"]]
            both = np.hypot(se, se if np.isnan(error) else error)
            rows.append((policy, measure, value, ours, se, (ours - value) / both if both else 0.0))
    return pd.DataFrame(rows, columns=["policy", "measure", "reference", "ours", "±", "errors apart"])


def main(runs: int, tuning_runs: int, out: Path | None) -> None:
    qmdp = Qmdp()
    policies = ["none", "scp:0.5", "scp:0.75", qmdp, *OTHERS, *RULES, *EXTENDED, "planner"]
    result = ppl_maint.compare(PLANT, policies, periods=PERIODS, runs=runs, tuning_runs=tuning_runs, out=out)
    summary, bound = result.summary(), result.to_dict()["lower_bound"]
    print(f"{runs:,} simulated runs of {PERIODS} years\n")
    print(beside_reference(summary).to_string(index=False, float_format="{:.3f}".format))
    print("\nDoing nothing, exactly: cost {:.3f}, availability {:.5f}".format(*do_nothing_exactly()))
    print(f"With every state in plain sight, by the lower bound: {bound['in_plain_sight']:.2f}")
    print(f"The same by this script's own dynamic programming: {qmdp.in_plain_sight:.2f}\n")

    summary["tuned"] = [
        ", ".join(map("{:g}".format, result.tuned.get(name, {}).values())) for name in summary["policy"]
    ]
    columns = ["policy", "tuned", "cost", "cost_se", "over_best", "over_best_se", "components", "gauges"]
    table = summary.sort_values("cost")
    print(table[columns].round(1).assign(availability=table["availability"].round(3)).to_string(index=False))
    print(f"\nNo policy can cost less than {bound['cost']:.0f} ({bound['method']}).")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--tuning-runs", type=int, default=256)
    parser.add_argument("--out", type=Path)
    main(**vars(parser.parse_args()))
