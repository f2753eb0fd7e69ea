"""The planner on the IMP-MARL k-out-of-n benchmark (Leroy et al. 2023), beside its heuristic.

Each case is written as an ordinary plant, and solved by the ordinary planner with a one-off cost of failure.
The policies are scored here alone by the benchmark's own rule, which is a function of the beliefs.

    python experiments/imp_marl.py FOLDER --case 48-of-50 [--campaign] [--runs N] [--json]

FOLDER has the benchmark's `bins.csv` and `transition.csv` (see docs/data.md).
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
import torch

import ppl_maint
from ppl_maint import Actions, Plant
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.belief import Policy
from ppl_maint.policies.planner.policy import Planner
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import Network

STEPS, DISCOUNT, FAILURE, REPAIR = 30, 0.95, 10_000, 20
#: By case, without and then with campaigns: the heuristic's interval and count, and the best published cost.
PUBLISHED = {
    "2-of-3": (((10, 2), 9.7), ((15, 3), 13.5)),
    "4-of-5": (((10, 5), 20.4), ((10, 5), 26.6)),
    "9-of-10": (((8, 10), 51.0), ((8, 10), 58.9)),
    "48-of-50": (((5, 25), 212.8), ((8, 50), 160.7)),
    "95-of-100": (((15, 100), 220.6), ((15, 100), 144.8)),
}


def imp_plant(folder: Path, needed: int, count: int, campaign: bool) -> Plant:
    """The benchmark as a plant. A repaired part spends its first period drawing its new crack."""
    bins, moves = pd.read_csv(folder / "bins.csv"), pd.read_csv(folder / "transition.csv")
    new, states = bins["p_new"].to_numpy(), [f"bin {place}" for place in bins["bin"]]
    matrices = np.zeros((STEPS + 1, len(states), len(states)))
    matrices[0] = np.eye(len(states))
    matrices[0, 0] = new
    moves = moves[moves["age"] < STEPS]
    matrices[moves["age"] + 1, moves["from"], moves["to"]] = moves["p"]
    part = {"states": states, "initial": new, "age": 1, "transition_by_age": matrices, "replace_cost": REPAIR}
    found = {state: [1 - p, p] for state, p in zip(states, bins["p_detect"], strict=True)}
    gauge = {"levels": ["sound", "crack"], "p_level": found, "on_request": True}
    names = [f"part_{place}" for place in range(count)]
    return Plant(
        name=f"{needed}-of-{count}",
        output="system",
        setup_cost=5 * campaign,
        components=dict.fromkeys(names, part),
        processes={"system": {"parents": names, "gate": {"at_least": needed}, "failure_cost": FAILURE}},
        gauges={
            f"{name}_test": gauge | {"measures": name, "read_cost": 0.2 if campaign else 1} for name in names
        },
    )


def failed_by_part(belief: ppl_maint.Belief) -> torch.Tensor:
    return torch.stack([belief.failed(name) for name in belief.plant.components], 1)


def heuristic(every: int, count: int) -> Policy:
    """Inspect the parts likeliest to have failed at each multiple of `every`, and repair any cracks."""

    def act(belief: ppl_maint.Belief) -> Actions:
        names, failed = list(belief.plant.components), failed_by_part(belief)
        order = failed.argsort(dim=1, descending=True, stable=True)
        due = torch.zeros_like(failed, dtype=torch.bool).scatter(1, order[:, :count], True)
        due &= belief.period > 0 and belief.period % every == 0
        cracked = {name: belief.reading(f"{name}_test") == 1 for name in names}
        return Actions(cracked, {f"{name}_test": due[:, place] for place, name in enumerate(names)})

    return act


class Scorer:
    """A policy that passes on another's actions, and keeps each run's cost by the benchmark's rule."""

    def __init__(self, policy: Policy, plant: Plant) -> None:
        self.policy, self.needed, self.costs = policy, plant.processes["system"].at_least, []
        self.inspection = next(iter(plant.gauges.values())).read_cost
        self.moves = torch.tensor(np.array(next(iter(plant.components.values())).transition_by_age))
        self.moves /= self.moves.sum(-1, keepdim=True)

    def system_failed(self, failed: torch.Tensor) -> torch.Tensor:
        """The chance that too many of these independent parts have failed."""
        counts = torch.zeros(len(failed), failed.shape[1] - self.needed + 1, dtype=failed.dtype)
        counts[:, 0] = 1
        for chance in failed.T[..., None]:
            counts = counts * (1 - chance) + torch.nn.functional.pad(counts, (1, -1)) * chance
        return (1 - counts.sum(1)).clamp(min=0)

    def __call__(self, belief: ppl_maint.Belief) -> Actions:
        if belief.period == STEPS:
            return Actions()
        actions, names, no = (
            self.policy(belief),
            belief.plant.components,
            torch.zeros(belief.runs, dtype=torch.bool),
        )
        repaired = torch.stack([no | actions.replace.get(name, False) for name in names], 1)
        inspected = (
            torch.stack([no | actions.inspect.get(f"{name}_test", False) for name in names], 1) & ~repaired
        )
        ahead = [
            (belief.marginal(name) * self.moves[belief.age(name).long(), :, -1]).sum(1) for name in names
        ]
        before = self.system_failed(failed_by_part(belief))
        after = self.system_failed(torch.stack(ahead, 1).masked_fill(repaired, self.moves[0, 0, -1]))
        risk = FAILURE * (after - before).where(after >= before, after)
        work = REPAIR * repaired.sum(1) + self.inspection * inspected.sum(1)
        if belief.period == 0:
            self.costs.append(torch.zeros_like(risk))
        self.costs[-1] += DISCOUNT**belief.period * (risk + work + belief.plant.setup_cost * (work > 0))
        return actions


def score(plant: Plant, policy: Policy, runs: int) -> dict[str, float]:
    scorer = Scorer(policy, plant)
    ppl_maint.compare(plant, scorer, periods=STEPS + 1, discount=DISCOUNT, runs=runs, progress=False)
    costs = torch.cat(scorer.costs)
    return {"mean": float(costs.mean()), "se": float(costs.std() / len(costs) ** 0.5)}


def run(folder: Path, case: str, campaign: bool, runs: int) -> dict[str, dict[str, float]]:
    plant = imp_plant(folder, *map(int, case.split("-of-")), campaign)
    planner = Planner(Setting.of(Engine(Network(plant)), STEPS + 1, DISCOUNT))
    planner.solve()
    return {
        "none": score(plant, lambda belief: Actions(), 2),
        "heuristic": score(plant, heuristic(*PUBLISHED[case][campaign][0]), runs),
        "planner": score(plant, planner, runs),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--case", choices=PUBLISHED, default="48-of-50")
    parser.add_argument("--campaign", action="store_true")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--json", action="store_true")
    asked = parser.parse_args()
    found = run(asked.folder, asked.case, asked.campaign, asked.runs)
    if asked.json:
        print(json.dumps(found))
    else:
        print(pd.DataFrame(found).T.round(2).to_string())
        print(f"The best published cost is {PUBLISHED[asked.case][asked.campaign][1]}.")
