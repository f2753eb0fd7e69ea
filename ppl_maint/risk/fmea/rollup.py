"""The parts' risks, added up the functional tree."""

import numpy as np
import pandas as pd
from scipy import sparse

from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.risk.fmea.hierarchy import TreePath
from ppl_maint.risk.fmea.priorities import Priorities, Uncertain, chance_of_any

WHOLE = "All"


def roll_up(paths: list[TreePath], priorities: Priorities, horizon: float) -> pd.DataFrame:
    """Return a row for the whole plant and each branch above the parts, depth first and by falling risk.

    A branch fails if any of its parts does, and parts fail independently.
    """
    below: dict[TreePath, list[int]] = {(): []}
    for path in paths:
        below.update({path[:depth]: [] for depth in range(len(path))})
    for part, path in enumerate(paths):
        for depth in range(len(path) + 1):
            if path[:depth] in below:
                below[path[:depth]].append(part)
    branches, members = list(below), list(below.values())
    starts = np.cumsum([0, *map(len, members)])
    holds = sparse.csr_array((np.ones(starts[-1]), np.concatenate(members), starts), (len(below), len(paths)))

    def total(values: np.ndarray) -> np.ndarray:
        known = ~np.isnan(values)
        sums = (holds @ np.where(known, values, 0).T).T
        return np.where(holds @ np.atleast_2d(known)[0].astype(float) > 0, sums, np.nan)

    parts = priorities.parts
    risk = Uncertain(*map(total, priorities.risk))
    probability = chance_of_any(priorities.probability, total)
    places = parts["priority"].to_numpy()
    first = [member[places[member].argmin()] for member in members]
    table = pd.DataFrame(
        {
            "level": [len(path) for path in branches],
            "name": [path[-1] if path else WHOLE for path in branches],
            "path": [" / ".join(path) for path in branches],
            "parts": np.diff(starts),
            "critical_parts": total(parts["critical"].to_numpy(float)).astype(int),
            "failures_per_year": total(parts["failures_per_year"].to_numpy()),
            "loss_per_year": total(parts["expected_loss"].to_numpy()) * COMMON_YEAR / horizon,
            **probability.columns("probability"),
            **risk.columns("risk"),
            "share_of_risk": risk.value / (risk.value[0] or np.nan),
            "first_priority": places[first],
            "first_part": parts["part"].to_numpy()[first],
        }
    )
    weights = zip(-np.nan_to_num(risk.value), places[first], strict=True)
    keys = dict(zip(branches, weights, strict=True))

    def lineage(row: int) -> list[tuple]:
        return [keys[branches[row][: depth + 1]] for depth in range(len(branches[row]))]

    return table.iloc[sorted(range(len(table)), key=lineage)].reset_index(drop=True)
