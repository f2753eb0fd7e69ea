"""The engine beside pyAgrum's KTBNInference, on 50 periods of the thermal plant.

Both give the marginals of all 26 nodes in every period. Ours is the whole of `diagnose`, from a DataFrame,
with its plans not yet made. pyAgrum's network is built beforehand. The histories are simulated.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyagrum
import torch
from harness import Options, cap_memory, check, duration, quickest, ratio, table
from pyagrum import ktbn

import ppl_maint
from ppl_maint.core.bundled import bundled
from ppl_maint.engine.filtering import contraction
from ppl_maint.examples.histories import simulate_history
from ppl_maint.programs.plant.network import READING, Network
from ppl_maint.programs.tables import Values

PLANT = ppl_maint.Plant.load("thermal")
NODES = [*PLANT.ageing, *PLANT.processes]
PERIODS, TOLERANCE = 50, 1e-9


def peer_network() -> ktbn.KTBN:
    """A replacement is an intervention on a copy of the part at the start of the next period.

    That takes pyAgrum under half the time of a copy at the end of the period.
    """
    cap_memory()
    pyagrum.setNumberOfThreads(1)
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


def first_states(result: ppl_maint.Diagnosis, unit: str | None = None) -> np.ndarray:
    return np.array([result.marginals(name, unit).iloc[:, 0] for name in NODES])


def measure(options: Options) -> Iterator[str]:
    units, for_peer = (4, 1) if options.quick else (256, 4)
    peer, one = peer_network(), pd.read_csv(bundled("thermal-history.csv"))
    fleet = simulate_history(PLANT, PERIODS, units, replacing=0.12, gaps=0.2)[0].to_frame(PLANT)
    some = list(fleet.groupby("unit"))[:for_peer]
    their_one, our_one, their_fleet, our_fleet = quickest(
        lambda: by_peer(peer, one),
        lambda: ours(one, smooth=True),
        lambda: {unit: by_peer(peer, rows) for unit, rows in some},
        lambda: ours(fleet, smooth=False),
        turns=options.turns,
    )
    smoothed_gap = np.abs(their_one.result - first_states(our_one.result)).max()
    filtered_gap = np.max(  # in the last period, filtering and smoothing agree
        [
            np.abs(got - first_states(our_fleet.result, unit))[:, -1]
            for unit, got in their_fleet.result.items()
        ]
    )
    rows = []
    for task, mine, theirs, gap in (
        ("One history, smoothed", our_one.seconds, their_one.seconds, smoothed_gap),
        (
            f"Each of {units}, filtered",
            our_fleet.seconds / units,
            their_fleet.seconds / for_peer,
            filtered_gap,
        ),
    ):
        check(gap < TOLERANCE, f"a probability differs from pyAgrum's by {gap:.1e}")
        rows.append([task, duration(mine), duration(theirs), ratio(theirs, mine), f"{gap:.0e}"])
    yield table(["Task", "ppl_maint", "pyAgrum", "Ratio", "Largest difference"], rows)
