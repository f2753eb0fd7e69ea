"""Is the planner ever foolish? It meets the best tuned simple rule on random plants of 5 to 100 parts.

The plants are simulated: series parts, pairs, k-out-of-n groups and supports that several groups share. Each
policy meets the same failures, so the gap is a paired difference.

    python experiments/random_plants.py [--plants 40] [--first 0] [--most-parts 100] [--runs 200]
"""

import argparse
import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ppl_maint
from ppl_maint import Plant
from ppl_maint.policies.rules.simple import AgeLimit, BlockReplacement

PERIODS = 40
STATES = ["good", "worn", "failed"]


def random_part(rng: np.random.Generator) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """A part's keys, and its gauges by the ending of their names."""
    life, keys = rng.uniform(15, 80), {"replace_cost": rng.uniform(10, 60)}
    if rng.random() < 0.3:
        keys["failure_cost"] = rng.uniform(0, 150)
    if rng.random() < 0.6:
        keys["life"] = {"distribution": "weibull", "shape": rng.uniform(1, 3.5), "scale": life}
        keys["age"], rows = rng.uniform(0, 0.5) * life, {"working": [1, 0], "failed": [0, 1]}
        return keys, {"run": {"levels": ["on", "off"], "p_level": rows}}
    keys |= {"states": STATES, "rates": {"good": {"worn": 1.4 / life}, "worn": {"failed": 3.5 / life}}}
    gauges = {
        "run": {"levels": ["on", "off"], "p_level": dict(zip(STATES, [[1, 0], [1, 0], [0, 1]], strict=True))}
    }
    test = {
        "levels": ["low", "high"],
        "p_level": dict(zip(STATES, [[0.9, 0.1], [0.2, 0.8], [0, 1]], strict=True)),
    }
    return keys, gauges | {
        "test": test | ({"on_request": True, "read_cost": 1} if rng.random() < 0.5 else {})
    }


def random_plant(seed: int, most: int) -> Plant:
    rng = np.random.default_rng(seed)
    size, parts, processes, gauges = round(np.exp(rng.uniform(np.log(5), np.log(most)))), {}, {}, {}

    def alike(count: int) -> list[str]:
        (keys, own), names = random_part(rng), [f"part_{len(parts) + place}" for place in range(count)]
        parts.update(dict.fromkeys(names, keys))
        gauges.update(
            {f"{name}_{end}": gauge | {"measures": name} for name in names for end, gauge in own.items()}
        )
        return names

    supports, needed = alike(1 + size // 30), []
    while (room := size - len(parts)) > 0:
        members = alike(min(int(rng.choice([1, 2, 2, 3, 4, 6])), room))
        if len(members) == 1:
            needed += members
            continue
        if rng.random() < 0.3:  # the first member also needs a support
            processes[f"{members[0]}_fed"] = {
                "parents": [members[0], str(rng.choice(supports))],
                "gate": "and",
            }
            members[0] += "_fed"
        needed.append(f"group_{len(needed)}")
        processes[needed[-1]] = {"parents": members, "gate": {"at_least": int(rng.integers(1, len(members)))}}
    processes["output"] = {
        "parents": needed,
        "gate": "and",
        "loss": np.exp(rng.uniform(np.log(100), np.log(3000))),
    }
    setup = float(rng.choice([0, 20, 100]))
    return Plant(components=parts, processes=processes, gauges=gauges, output="output", setup_cost=setup)


def rules(plant: Plant) -> dict[str, Any]:
    """The simple rules, each with its setting to tune. The last goes by each part's own life and wear."""

    def by_condition(share: float) -> Any:
        def act(belief: ppl_maint.Belief) -> ppl_maint.Actions:
            due = {
                name: (belief.failed(name) > 0.5)
                | (
                    belief.age(name) >= share * part.life.scale
                    if part.life
                    else belief.marginal(name)[:, 1] > share
                )
                for name, part in plant.components.items()
            }
            return ppl_maint.Actions(
                due if belief.periods_left > 2 else {name: belief.failed(name) > 0.5 for name in due}
            )

        return act

    def by_calendar(kind: type[AgeLimit], interval: int) -> AgeLimit:
        return kind(dict.fromkeys(plant.components, interval))

    calendar = {
        name: ppl_maint.Tune(partial(by_calendar, kind), interval=[6, 10, 15, 22])
        for name, kind in (("block", BlockReplacement), ("age", AgeLimit))
    }
    return {
        "corrective": "corrective",
        **calendar,
        "own": ppl_maint.Tune(by_condition, share=[0.3, 0.5, 0.7, 0.9]),
    }


def meet(seed: int, most: int, runs: int) -> dict[str, Any]:
    plant, start = random_plant(seed, most), time.process_time()
    policies = {"planner": "planner", **rules(plant)}
    result = ppl_maint.compare(
        plant, policies, periods=PERIODS, runs=runs, tuning_runs=runs // 3, progress=False
    )
    costs = result.by_run().pivot(index="run", columns="policy", values="cost")
    rule = costs.drop(columns="planner").mean().idxmin()
    gap = costs["planner"] - costs[rule]
    return {
        "seed": seed,
        "parts": len(plant.components),
        "setup": plant.setup_cost,
        "best rule": rule,
        "planner over rule": costs["planner"].mean() / costs[rule].mean(),
        "standard errors": gap.mean() / gap.sem(),
        "seconds": time.process_time() - start,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plants", type=int, default=40)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--most-parts", type=int, default=100)
    parser.add_argument("--runs", type=int, default=200)
    asked, rows = parser.parse_args(), []
    for seed in range(asked.first, asked.first + asked.plants):
        rows.append(meet(seed, asked.most_parts, asked.runs))
        print(pd.DataFrame(rows[-1:]).round(2).to_string(index=False, header=len(rows) == 1), flush=True)
    table = pd.DataFrame(rows)
    lost = (table["standard errors"] > 2).sum()
    print(f"The planner loses by over two standard errors on {lost} of {len(table)}.")
    print(f"Its cost is a median of {table['planner over rule'].median():.0%} of the best rule's.")
