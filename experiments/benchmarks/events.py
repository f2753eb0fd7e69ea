"""The event simulation beside a plain Python loop, and beside RePyability.

Ours is the whole of `availability`, with its figures for each part. The plain loop is the twin that the tests
check it against, which adds up the same things. RePyability's parts age whether or not they are needed, so it
is given the standby plant at full load with parts that do that, and no maintenance. The quickest turn counts,
so compiling does not.
"""

import math
import random
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from harness import (
    ROOT,
    Options,
    cap_memory,
    check,
    duration,
    installed,
    left_out,
    quickest,
    ratio,
    table,
    timed,
)
from scipy import signal, stats

import ppl_maint

sys.path.append(str(ROOT / "tests"))  # last, since both folders have a commands.py
from event_twin import Twin

PLANT = ppl_maint.Plant.load("standby")
HORIZON = 9000
HEADERS = ["Task", "Peer", "ppl_maint", "Peer's time", "Ratio"]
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
        agree = abs(self.mean - other.mean) <= 4 * math.hypot(self.se, other.se)
        check(agree, f"the availabilities are {self} and {other}")


def ours(plant: ppl_maint.Plant, runs: int, horizon: float = HORIZON, **options: Any) -> Estimate:
    result = ppl_maint.availability(plant, horizon=horizon, runs=runs, progress=False, **options)
    return Estimate(result.availability, result.availability_se)


def by_plain_loop(runs: int, opportunistic: float, age_limit: float) -> Estimate:
    rng, twin = random.Random(0), Twin(PLANT.to_dict(), opportunistic, age_limit)
    return Estimate.of([twin.run(HORIZON, lambda *_: rng.expovariate(1)).availability for _ in range(runs)])


def row(task: str, peer: str, mine: float, theirs: float) -> list[str]:
    return [task, peer, duration(mine), duration(theirs), ratio(theirs, mine)]


def beside_plain_loop(runs: int, turns: int) -> Iterator[list[str]]:
    few = max(runs // 25, 20)
    for name, pair in (("no maintenance", (math.inf, math.inf)), ("opportunistic", (0.95, 1.3))):
        (theirs, plain), (mine, estimate) = quickest(
            partial(by_plain_loop, few, *pair),
            partial(ours, PLANT, runs, opportunistic=pair[0], age_limit=pair[1]),
            turns=turns,
        )
        estimate.check(plain)
        yield row(f"Each of {runs:,} runs, {name}", "A plain Python loop", mine / runs, theirs / few)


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


def beside_peer(runs: int, horizon: int, turns: int) -> Iterator[list[str]]:
    plant, diagram, truth = independent_plant(), peer_diagram(), Estimate(exact(horizon), 0)
    engines = ["python", "numba"] if installed("numba") else ["python"]
    (mine, estimate), *others = quickest(
        partial(ours, plant, runs, horizon),
        *(partial(by_peer, diagram, engine, runs, horizon) for engine in engines),
        turns=turns,
    )
    estimate.check(truth)
    task = f"{runs:,} runs of {horizon:,} h, independent parts"
    for engine, (theirs, peer) in zip(engines, others, strict=True):
        peer.check(truth)
        peer.check(estimate)
        yield row(task, f"RePyability, {engine.title()} engine", mine, theirs)
    theirs, value = timed(lambda: peer_diagram().mission_availability(horizon))
    Estimate(value, 1e-5).check(truth)
    yield row(task, "RePyability, with no simulation", mine, theirs)


def measure(options: Options) -> Iterator[str]:
    cap_memory()
    runs, peer = 50 if options.quick else 5000, installed("repyability")
    rows = list(beside_plain_loop(runs, options.turns))
    if peer:
        rows += beside_peer(runs, HORIZON, options.turns)
    if peer and not options.quick:
        rows += beside_peer(20, 10 * HORIZON, options.turns)
    yield table(HEADERS, rows, text_columns=2)
    if not peer:
        yield left_out("RePyability")
    seconds = timed(partial(ours, PLANT, runs, search="grid", **GRID)).seconds
    cells = math.prod(map(len, GRID.values()))
    yield f"A search of {cells} policies, with {runs:,} runs each, takes {duration(seconds)}."
