"""Keeping only the last few readings of each period, and choosing the one that stands for the period."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

#: A period's reading is the median of at most this many, which lie within this share of a period of its last.
KEPT, RECENT = 5, 0.1
#: A run of equal readings is frozen if it is this long, and chance would give it less often than this.
_SHORTEST_RUN, _CHANCE = 6, 1e-6
#: Only a gauge that has changed this often shows how seldom its readings repeat.
_FEWEST_CHANGES = 5


class Kept(NamedTuple):
    """Readings of one gauge. `cell` numbers each reading's unit and period, in order of time within a unit.

    A reading also speaks for earlier ones of its cell that were dropped: `count` is their number with itself,
    and `low` and `high` are the least and the greatest of them.
    """

    cell: NDArray[np.int64]
    time: NDArray[np.int64]
    row: NDArray[np.int64]
    value: NDArray[np.float64]
    count: NDArray[np.int64]  # type: ignore[assignment]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    def at(self, places: NDArray[np.intp] | NDArray[np.bool_]) -> "Kept":
        columns: list[Any] = [each[places] for each in self]
        return Kept(*columns)

    @property
    def ends(self) -> NDArray[np.intp]:
        """The place of each cell's last reading, once the readings are in order."""
        return np.flatnonzero(np.diff(self.cell, append=-1))


class Tails:
    """The last few readings in each cell, in whatever order they come. Memory grows only with the cells."""

    def __init__(self) -> None:
        self._parts: list[Kept] = []

    def add(
        self,
        cell: NDArray[np.int64],
        time: NDArray[np.int64],
        row: NDArray[np.int64],
        value: NDArray[np.float64],
    ) -> None:
        if len(cell):
            self._parts.append(_shortened([Kept(cell, time, row, value, np.ones_like(cell), value, value)]))
            if sum(len(part.cell) for part in self._parts) > 2 * len(self._parts[0].cell):
                self._parts = [_shortened(self._parts)]

    def kept(self) -> Kept | None:
        """Return the readings in order, with each cell's totals on its last. With no readings, it is None."""
        return _shortened(self._parts) if self._parts else None


def _shortened(parts: list[Kept]) -> Kept:
    every = Kept(*map(np.concatenate, zip(*parts, strict=True)))
    every = every.at(np.lexsort((every.row, every.time, every.cell)))
    repeats = (np.diff(every.cell, append=-1) == 0) & (np.diff(every.time, append=0) == 0)
    repeats &= np.diff(every.value, append=np.nan) == 0
    ends = every.ends
    starts = np.append(0, ends[:-1] + 1)
    totals = np.add.reduceat(every.count, starts)
    every.count[:] = 0
    every.count[ends] = totals
    every.low[ends], every.high[ends] = (
        np.minimum.reduceat(every.low, starts),
        np.maximum.reduceat(every.high, starts),
    )
    every = every.at(~repeats)
    ends = every.ends
    return every.at(np.repeat(ends, np.diff(ends, prepend=-1)) - np.arange(len(every.cell)) < KEPT)


def medians(kept: Kept, length: float) -> NDArray[np.intp]:
    """Return the place of the reading that stands for each cell. `length` is that of a period, in ticks.

    It is the median of the cell's last readings. Of an even number the earliest is left out, so that the
    median is a real reading and a tie goes to the later ones.
    """
    ends = kept.ends
    places = ends[:, None] - np.arange(KEPT)
    recent = (places >= 0) & (kept.cell[places.clip(0)] == kept.cell[ends, None])
    recent &= kept.time[ends, None] - kept.time[places.clip(0)] <= RECENT * length
    half = (recent.sum(1) - 1) // 2
    values = np.where(np.arange(KEPT) <= 2 * half[:, None], kept.value[places.clip(0)], np.inf)
    return ends - np.argsort(values, axis=1, kind="stable")[np.arange(len(ends)), half]


def clashes(kept: Kept) -> NDArray[np.intp]:
    """Return the places of the readings that the next one contradicts at the very same time."""
    return np.flatnonzero((np.diff(kept.cell) == 0) & (np.diff(kept.time) == 0))


def frozen(kept: Kept, units: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Return which cells only repeat the reading before them, in a run too long for chance.

    `units` has each cell's unit. The chance of a repeat is that which the gauge shows outside the run.
    """
    ends = kept.ends
    last, counts = kept.value[ends], kept.count[ends]
    stale = (kept.low[ends] == kept.high[ends]) & (np.diff(last, prepend=np.nan) == 0)
    stale &= np.diff(units, prepend=-1) == 0
    run = np.cumsum(~stale)
    lengths = np.bincount(run, counts * stale)[run]
    long = stale & (lengths >= _SHORTEST_RUN - 1)
    steps = np.diff(kept.value)
    if (changes := np.count_nonzero(steps)) < _FEWEST_CHANGES:
        return np.zeros(len(ends), dtype=bool)
    repeats = len(steps) - changes - np.bincount(run, np.diff(ends, prepend=-1) * stale)[run]
    return long & (lengths * np.log((repeats + 1) / (repeats + changes + 2)) < np.log(_CHANCE))
