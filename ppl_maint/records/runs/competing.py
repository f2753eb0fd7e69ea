"""Failure modes as competing risks: an item fails in whichever of its modes comes first."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ppl_maint.records.runs.runs import Runs


def mode_runs(items: Runs, modes: pd.Series) -> Runs:
    """Return runs with a group for each mode. `modes` has the mode at each of the items' `origin`, or ""."""
    assert items.origin is not None
    mode = modes.to_numpy(object)[items.origin]
    frames, owners = [], []
    for group, name in enumerate(items.groups):
        rows = np.flatnonzero(items.group == group)
        # Items that never failed show no mode, and stay one group.
        for label in dict.fromkeys(filter(None, mode[rows])) or [""]:
            own = mode[rows] == label
            columns = {
                "group": " / ".join(filter(None, [name * (len(items.groups) > 1), label])) or name,
                "fleet": label or name,
                "entry": items.entry[rows],
                "lower": np.where(own, items.lower[rows], items.length[rows]),
                "upper": np.where(own, items.upper[rows], np.inf),
                "count": items.count[rows],
                "origin": rows,
            }
            frames.append(pd.DataFrame(columns))
            owners.append(group)
    runs = Runs.from_frame(pd.concat(frames, ignore_index=True), recurrent=False, time_unit=items.time_unit)
    notes = [
        "The failure modes are taken to compete independently. Each mode's life is the one that an item "
        "would have if the other modes were cured. --by group fits one life to all the failures instead."
    ]
    if (items.failed & ~items.exact).any():
        notes.append("A failure between two ages is taken to outlast the other modes up to the middle age.")
    assert runs.origin is not None
    return replace(
        runs,
        notes=tuple(dict.fromkeys((*notes, *items.notes, *runs.notes))),
        origin=items.origin[runs.origin],
        covariates=items.covariates and items.covariates.taken(runs.origin, np.array(owners)),
        items=items,
        item=np.array(owners),
    )
