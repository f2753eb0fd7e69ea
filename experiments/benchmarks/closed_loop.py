"""The closed loop with scp:0.5 on the thermal plant, beside pyAgrum's KTBNInference.

Ours is the whole of `compare`: the true plant, the filter, the rule and the statistics. pyAgrum gives the
marginals of one finished run's history, in one pass, which is less than a closed loop would ask of it.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from filtering import NODES, PERIODS, PLANT, TOLERANCE, by_peer, peer_network
from harness import Options, check, duration, quickest, ratio, table

import ppl_maint


def watched_run() -> tuple[pd.DataFrame, np.ndarray]:
    """The history of a run in which suspect parts are replaced, and what was believed at its end."""
    rows, beliefs = {}, {}

    def watching(belief: ppl_maint.Belief) -> ppl_maint.Actions:
        suspect = {name: belief.failed(name) > 0.5 for name in PLANT.ageing}
        rows[belief.period] = {
            name: gauge.levels[int(belief.reading(name)[0])] for name, gauge in PLANT.gauges.items()
        } | {"replaced": " ".join(name for name in suspect if suspect[name][0])}
        beliefs[belief.period] = np.array([float(belief.marginal(name)[0, 0]) for name in NODES])
        return ppl_maint.Actions(replace=suspect)

    ppl_maint.compare(PLANT, watching, periods=PERIODS, runs=2, progress=False)
    return pd.DataFrame(rows.values()), beliefs[PERIODS - 1]


def measure(options: Options) -> Iterator[str]:
    runs = 4 if options.quick else 256
    peer, (history, believed) = peer_network(), watched_run()
    theirs, ours = quickest(
        lambda: by_peer(peer, history),
        lambda: ppl_maint.compare(PLANT, "scp:0.5", periods=PERIODS, runs=runs, progress=False),
        turns=options.turns,
    )
    gap = np.abs(theirs.result[:, -1] - believed).max()
    check(gap < TOLERANCE, f"a belief in the closed loop differs from pyAgrum's by {gap:.1e}")
    mine, peers = ours.seconds / runs / PERIODS, theirs.seconds / PERIODS
    row = [
        f"A period of each of {runs} runs",
        duration(mine),
        duration(peers),
        ratio(peers, mine),
        f"{gap:.0e}",
    ]
    yield table(["Task", "ppl_maint", "pyAgrum", "Ratio", "Largest difference"], [row])
