"""The engine beside pyAgrum's KTBNInference, on 50 periods of the thermal plant.

    python experiments/benchmarks/filtering.py [THREADS]

Both give the marginals of all 26 nodes in every period, and must agree. Ours is the whole of `diagnose`, from
a DataFrame, with its plans not yet made. pyAgrum's network is built beforehand. The two take turns, and the
quickest turn of each counts. The histories of the fleet are simulated.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyagrum
import torch
from pyagrum import ktbn

import ppl_maint
from ppl_maint.bundled import bundled
from ppl_maint.engine import contraction
from ppl_maint.programs.network import READING, Network
from ppl_maint.programs.tables import Values
from ppl_maint.simulation.histories import simulate_history

PLANT = ppl_maint.Plant.load("thermal")
NODES = [*PLANT.ageing, *PLANT.processes]
PERIODS, FLEET, PEER_HISTORIES, TURNS = 50, 256, 4, 5


def peer_network() -> ktbn.KTBN:
    """A replacement is an intervention on a copy of the part at the start of the next period.

    That takes pyAgrum under half the time of a copy at the end of the period.
    """
    peer, network, values = ktbn.KTBN(2), Network(PLANT), Values(PLANT, {}, "cpu", torch.float64)

    def fill(name: str, moment: int, parents: list[tuple[str, int]], table: torch.Tensor) -> None:
        for parent in reversed(parents):
            peer.addArc(*parent, name, moment)
        peer.cpt(name, moment).fillWith(table.ravel().tolist())

    for name, site in network.sites.items():
        if site.wear:
            for each in (name, f"{name}_start"):
                peer.addTemporal(pyagrum.LabelizedVariable(each, "", site.size))
                fill(each, 0, [], site.wear.initial(values))
            fill(f"{name}_start", 1, [(name, 0)], values.eye(site.size))
            fill(name, 1, [(f"{name}_start", 1)], site.wear.matrix(values, repair=True))
        elif site.table:
            peer.addTemporal(pyagrum.LabelizedVariable(name, "", site.size))
            for moment in (0, 1):
                fill(name, moment, [(parent, moment) for parent in site.parents], site.table(values))
    return peer


def by_peer(peer: ktbn.KTBN, history: pd.DataFrame) -> np.ndarray:
    """The smoothed probability of each node's first state, (node, period). It has no quicker filter."""
    inference = ktbn.KTBNInference(peer)
    for period, row in enumerate(history.fillna("").to_dict("records")):
        for name, gauge in PLANT.gauges.items():
            if row[name]:
                inference.addObservation(name + READING, period, gauge.levels.index(row[name]))
        for name in row["replaced"].split() if period < PERIODS - 1 else ():
            inference.addIntervention(f"{name}_start", period + 1, 0)
    for name in NODES:
        inference.addTarget(name)
    inference.makeInference(PERIODS)
    return np.array([[marginal[0] for marginal in inference.posteriors(name)] for name in NODES])


def ours(history: pd.DataFrame, smooth: bool) -> ppl_maint.Diagnosis:
    contraction._plan.cache_clear()
    return ppl_maint.diagnose(PLANT, history, smooth=smooth)


def quickest(*tasks: Callable[[], object]) -> np.ndarray:
    def seconds(task: Callable[[], object]) -> float:
        start = time.perf_counter()
        task()
        return time.perf_counter() - start

    return np.min([[seconds(task) for task in tasks] for _ in range(TURNS)], axis=0)


def main(threads: int) -> None:
    torch.set_num_threads(threads)
    pyagrum.setNumberOfThreads(threads)
    peer, one = peer_network(), pd.read_csv(bundled("thermal-history.csv"))
    fleet = simulate_history(PLANT, PERIODS, FLEET, replacing=0.12, gaps=0.2)[0].to_frame(PLANT)
    some = list(fleet.groupby("unit"))[:PEER_HISTORIES]

    smoothed, filtered = ours(one, smooth=True), ours(fleet, smooth=False)
    gaps = [np.abs(by_peer(peer, one) - [smoothed.marginals(name).iloc[:, 0] for name in NODES]).max()]
    for unit, rows in some:  # in the last period, filtering and smoothing agree
        gaps.append(
            np.abs(
                by_peer(peer, rows)[:, -1] - [filtered.marginals(name, unit).iloc[-1, 0] for name in NODES]
            ).max()
        )
    print(f"{threads} thread(s); the largest difference in a probability is {max(gaps):.1e}")
    if max(gaps) > 1e-9:
        sys.exit("The two disagree.")

    single = quickest(lambda: by_peer(peer, one), lambda: ours(one, smooth=True))
    batch = quickest(lambda: [by_peer(peer, rows) for _, rows in some], lambda: ours(fleet, smooth=False))
    for task, (theirs, mine), target in (
        ("One history, smoothed", single, 5),
        (f"Each of {FLEET}, filtered", batch / [PEER_HISTORIES, FLEET], 50),
    ):
        print(
            f"{task}: pyAgrum {theirs * 1e3:,.0f} ms, ours {mine * 1e3:.1f} ms, "
            f"{theirs / mine:.1f} times (target {target})"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
