"""One unit's state through time, from which its hours between any two moments follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

#: The states in order of precedence: where rows overlap, an hour goes to the earliest state listed. A unit
#: that is in none of these states is in service.
STATES = ("inactive", "foh", "moh", "poh", "rsh")
#: The classes of derating in order of precedence: where overlapping deratings take less than their sum, the
#: earliest class listed keeps its size.
DERATINGS = ("efdh", "emdh", "epdh")
_SUMMED = (*STATES, *DERATINGS, "efdhrs", "esedh", "overlapped")


@dataclass(frozen=True, eq=False)
class States:
    """One unit's cumulative hours in each state. Times are hours from the start of the window."""

    moments: NDArray  # (moment,): the times at which anything changes
    totals: NDArray  # (term, moment): the hours of each term up to each moment
    starts: NDArray  # when the unit came into service

    @classmethod
    def of(cls, rows: Mapping[str, NDArray], rule: str, length: float) -> Self:
        """Build the states from a unit's rows, which must be in order of start.

        The rows have `term`, `start`, `end` and `seasonal` (the share of capacity that is not dependable),
        and for deratings `size`, `outage` and `dominant`.
        """
        # An hour's margin shows a start at the very edge of the window.
        start, end = (rows[edge].clip(-1, length + 1) for edge in ("start", "end"))
        moments = np.unique(np.concatenate([start, end, [-1, length + 1]]))
        first, last = np.searchsorted(moments, start), np.searchsorted(moments, end)

        def covered(chosen: NDArray) -> NDArray:
            opened, closed = (np.bincount(edge[chosen], minlength=len(moments)) for edge in (first, last))
            return np.cumsum(opened - closed)[:-1] > 0

        listed = np.array([covered(rows["term"] == state) for state in STATES])
        state = listed & (listed.cumsum(0) == 1)
        available, reserve = ~listed[:-1].any(0), state[-1]
        overlapped = listed[1:].sum(0) > 1

        latest = (np.searchsorted(start, moments[:-1], side="right") - 1).clip(min=0)
        seasonal = rows["seasonal"][latest] if len(start) else np.zeros(len(latest))
        dominant = rows["dominant"] & (rule != "least")
        lost = _lost(rows, ~dominant, first, last, len(latest), adding=rule != "least")
        if dominant.any():
            alone = _lost(rows, dominant, first, last, len(latest), adding=False)
            lost = np.where(covered(dominant), alone, lost)
        derated = np.diff(np.minimum(lost, 1 - seasonal), axis=0, prepend=0) * available

        rates = np.vstack([state, derated, derated[0] * reserve, seasonal * available, overlapped])
        totals = np.pad(np.cumsum(rates * np.diff(moments), axis=1), [(0, 0), (1, 0)])
        serving = available & ~reserve
        return cls(moments, totals, moments[1:-1][serving[1:] & ~serving[:-1]])

    def between(self, edges: NDArray) -> dict[str, NDArray]:
        """Return the hours of each term, and the number of starts, from each edge to the next."""
        hours = {
            name: np.diff(np.interp(edges, self.moments, total))
            for name, total in zip(_SUMMED, self.totals, strict=True)
        }
        return hours | {"starts": np.diff(np.searchsorted(self.starts, edges)).astype(float)}


def _lost(
    rows: Mapping[str, NDArray], chosen: NDArray, first: NDArray, last: NDArray, spells: int, *, adding: bool
) -> NDArray:
    """Return the share of capacity lost, accumulated over the classes of derating, as (class, spell)."""
    lost = np.zeros((len(DERATINGS), spells))
    for total, term in zip(lost, DERATINGS, strict=True):
        outages: dict[int, list[int]] = {}
        taking = chosen & (rows["term"] == term) & (rows["size"] > 0) & (last > first)
        for row in np.flatnonzero(taking).tolist():
            outages.setdefault(rows["outage"][row] if adding else 0, []).append(row)
        for members in outages.values():
            origin = first[members].min()
            deepest = np.zeros(last[members].max() - origin)
            for row in members:
                part = deepest[first[row] - origin : last[row] - origin]
                np.maximum(part, rows["size"][row], out=part)
            total[origin : origin + len(deepest)] += deepest
    return lost.cumsum(0) if adding else np.maximum.accumulate(lost)
