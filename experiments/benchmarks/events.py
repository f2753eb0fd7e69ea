"""The event simulation beside a plain Python loop, and beside RePyability.

    python -m pip install --constraint constraints.txt --editable '.[benchmarks]'
    python experiments/benchmarks/events.py

Ours is the whole of `availability`, with its figures for each part. The plain loop is the twin that the tests
check it against, which adds up the same things. RePyability's parts age whether or not they are needed, so it
is given the standby plant at full load with parts that do that, and no maintenance. Times are CPU time on one
thread. The programs take turns, and the quickest turn of each counts, so compiling does not.
"""

import importlib.util
import math
import random
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy import signal, stats

import ppl_maint

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from event_twin import Twin

PLANT = ppl_maint.Plant.load("standby")
HORIZON, RUNS, PLAIN_RUNS, TURNS = 9000, 5000, 200, 3
TARGET, TARGET_SECONDS = 20, 30
GRID = {"opportunistic_grid": [0.85, 0.9, 0.95, 1, 1.1], "age_limit_grid": [1.1, 1.2, 1.25, 1.3]}
#: The groups that are in series at full load, and how many parts of each must be up.
GROUPS = [
    *(([name], 1) for name in PLANT.processes[PLANT.output].parents if name in PLANT.components),
    *((list(PLANT.processes[name].parents), count) for name, count in PLANT.loads["full"].needs.items()),
]


class Estimate(NamedTuple):
    mean: float
    se: float

    @classmethod
    def of(cls, runs: Any) -> "Estimate":
        return cls(np.mean(runs), stats.sem(runs))

    def __str__(self) -> str:
        return f"{100 * self.mean:.2f} ± {100 * self.se:.2f}%"

    def check(self, other: "Estimate") -> None:
        if not abs(self.mean - other.mean) <= 4 * math.hypot(self.se, other.se):
            sys.exit(f"The availabilities disagree: {self} and {other}.")


def quickest(*tasks: Callable[[], Any], turns: int = TURNS) -> list[tuple[float, Any]]:
    """The least time of each task, and its result."""

    def timed(task: Callable[[], Any]) -> tuple[float, Any]:
        start = time.process_time()
        result = task()
        return time.process_time() - start, result

    rounds = [[timed(task) for task in tasks] for _ in range(turns)]
    return [min(each, key=lambda turn: turn[0]) for each in zip(*rounds, strict=True)]


def ours(plant: ppl_maint.Plant, runs: int = RUNS, horizon: float = HORIZON, **options: Any) -> Estimate:
    result = ppl_maint.availability(plant, horizon=horizon, runs=runs, progress=False, **options)
    return Estimate(result.availability, result.availability_se)


def by_plain_loop(opportunistic: float, age_limit: float) -> Estimate:
    rng, twin = random.Random(0), Twin(PLANT.to_dict(), opportunistic, age_limit)
    runs = (twin.run(HORIZON, lambda use, part: rng.expovariate(1)) for _ in range(PLAIN_RUNS))
    return Estimate.of([run.availability for run in runs])


def beside_plain_loop() -> None:
    for name, pair in (("No maintenance", (math.inf, math.inf)), ("At (0.95, 1.3)", (0.95, 1.3))):
        (theirs, plain), (mine, estimate) = quickest(
            partial(by_plain_loop, *pair), partial(ours, PLANT, opportunistic=pair[0], age_limit=pair[1])
        )
        estimate.check(plain)
        theirs, mine = theirs / PLAIN_RUNS, mine / RUNS
        print(
            f"{name}, for a run: plain loop {theirs * 1e3:.1f} ms ({plain}), ours {mine * 1e3:.3f} ms "
            f"({estimate}), {theirs / mine:.1f} times (target {TARGET})"
        )


def independent_plant() -> ppl_maint.Plant:
    parts = {name: part | {"ages_when_idle": True} for name, part in PLANT.to_dict()["components"].items()}
    gates = {f"group_{i}": {"parents": names, "gate": {"at_least": k}} for i, (names, k) in enumerate(GROUPS)}
    gates["all"] = {"parents": list(gates), "gate": "and"}
    return ppl_maint.Plant(components=parts, processes=gates, output="all")


def weibulls(name: str) -> list[Any]:
    """The entries of a part's life and of its repair time."""
    return [PLANT.components[name].life, PLANT.components[name].repair.time]


def peer_diagram() -> Any:
    import surpyval
    from repyability import PerfectReliability, RepairableRBD

    parts, edges, needs, before = {}, [], {}, "start"
    for name in PLANT.components:
        life, repair = (
            surpyval.Weibull.from_params([each.scale, each.shape], gamma=each.location)
            for each in weibulls(name)
        )
        parts[name] = {"reliability": life, "repairability": repair}
    for names, count in GROUPS:
        edges += [(before, name) for name in names]
        before = names[0]
        if len(names) > 1:
            before = f"after {before}"
            parts[before], needs[before] = PerfectReliability, count
            edges += [(name, before) for name in names]
    return RepairableRBD([*edges, (before, "end")], parts, k=needs)


def by_peer(diagram: Any, engine: str, runs: int, horizon: float) -> Estimate:
    """A plain simulation, with no exact shortcut and only a coarse curve over time."""
    plain = {"control_variate": False, "conditional": False, "curve_points": 200}
    result = diagram.availability(horizon, mc_samples=runs, seed=0, engine=engine, **plain)
    return Estimate.of(np.asarray(result.uptimes) / horizon)


def system_up(parts_up: dict[str, Any]) -> Any:
    """The chance that the plant is up, from that of each of its independent parts."""
    chance = 1
    for names, count in GROUPS:
        counts = [1]  # the chance of each number of parts being up
        for up in map(parts_up.get, names):
            counts = [
                same * (1 - up) + fewer * up for same, fewer in zip([*counts, 0], [0, *counts], strict=True)
            ]
        chance = chance * sum(counts[count:])
    return chance


def exact(horizon: float, step: float = 2) -> float:
    """The mean availability from new, by the renewal equation of each part. Its error is of order step²."""
    times, parts_up = np.arange(0, horizon + step / 2, step), {}
    for name in PLANT.components:
        life, repair = (stats.weibull_min(each.shape, each.location, each.scale) for each in weibulls(name))
        masses = (each.cdf(times + step / 2) - each.cdf(times - step / 2) for each in (life, repair))
        cycle = signal.fftconvolve(*masses)[: len(times)]
        up = life.sf(times)
        up[0] = 0.5  # half of the renewals that are rounded to a time come after it
        while cycle.sum() > 1e-12:  # each turn doubles the number of cycles that are counted
            up = up + signal.fftconvolve(up, cycle)[: len(times)]
            cycle = signal.fftconvolve(cycle, cycle)[: len(times)]
        parts_up[name] = np.r_[1, up[1:]]
    return np.trapezoid(system_up(parts_up), times) / horizon


def beside_peer() -> None:
    if not importlib.util.find_spec("repyability"):
        print("RePyability is not installed, so it is left out. The extra 'benchmarks' installs it.")
        return
    plant, diagram, engines = independent_plant(), peer_diagram(), ["python"]
    if importlib.util.find_spec("numba"):
        engines.append("numba")
    else:
        print("Numba is not installed, so RePyability's compiled engine is left out.")
    for runs, horizon in ((RUNS, HORIZON), (20, 10 * HORIZON)):
        truth = Estimate(exact(horizon), 0)
        (mine, estimate), *others = quickest(
            partial(ours, plant, runs, horizon),
            *(partial(by_peer, diagram, engine, runs, horizon) for engine in engines),
        )
        estimate.check(truth)
        print(f"Independent parts, {runs:,} runs of {horizon:,} hours; renewal theory gives {truth.mean:.3%}")
        print(f"  ours: {estimate}, {mine:.2f} s")
        for engine, (theirs, peer) in zip(engines, others, strict=True):
            peer.check(truth)
            peer.check(estimate)
            winner = f"{'ours' if mine < theirs else 'it'} is {max(mine / theirs, theirs / mine):.1f} times"
            print(f"  RePyability, {engine} engine: {peer}, {theirs:.2f} s; {winner} as quick")
        [(seconds, value)] = quickest(
            lambda horizon=horizon: peer_diagram().mission_availability(horizon), turns=1
        )
        Estimate(value, 1e-5).check(truth)
        print(f"  RePyability, with no simulation: {value:.3%}, {seconds:.2f} s")


def main() -> None:
    torch.set_num_threads(1)
    beside_plain_loop()
    beside_peer()
    [(seconds, _)] = quickest(partial(ours, PLANT, search="grid", **GRID), turns=1)
    cells = math.prod(map(len, GRID.values()))
    print(f"A search of {cells} cells, with {RUNS:,} runs each: {seconds:.1f} s (target {TARGET_SECONDS})")


if __name__ == "__main__":
    main()
