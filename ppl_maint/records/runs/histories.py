"""Each asset's runs on the calendar. An asset is one component of one unit, or else a whole unit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.runs.operating_time import OperatingClocks, run_rows

#: A record is cut into at most this many periods, in each of which a unit's condition is taken as steady.
MOST_PERIODS = 12


@dataclass(frozen=True, eq=False)
class Histories:
    """The runs of every asset, timed on the clock of its unit, which counts operating hours.

    Attributes:
        assets: The `unit`, `component`, `group` and `series_name` of each asset.
        unit: Each asset's place among the units, (asset,).
        runs: Each run's `asset`, its `start` and `end` on the clock, and its `entry`, which is the part's age
            at the start. `failed` says how the run ended, and `after_planned` whether planned work began it.
            A run that is `under_way` began before the records, at an unknown age. `fitted` marks the runs
            that a plain fit reads, which it has in the same order.
        months: The start of each calendar month in the window, and lastly the window's end.
        clock: Each unit's operating hours at those moments, (unit, month + 1).
        seen: Each unit's operating hours at its first and at its last event of any kind, (unit, 2).
    """

    assets: pd.DataFrame
    unit: NDArray[np.int64]
    runs: pd.DataFrame
    months: pd.DatetimeIndex
    clock: NDArray[np.float64]
    seen: NDArray[np.float64]

    @classmethod
    def of(cls, log: OutageLog, by: str, new_at_start: bool = False, planned_renews: bool = False) -> Self:
        rows = run_rows(log, by, new_at_start, planned_renews).query("~repeated")
        rows = rows.assign(after_planned=rows["part"].duplicated() & ~rows["failed"].shift(fill_value=True))
        asset, _ = pd.factorize(rows["part"])
        assets = rows.drop_duplicates("part")[["unit", "component", "group", "series_name"]].reset_index(
            drop=True
        )
        start = rows["time"] - (rows["lower"] - rows["entry"])
        runs = rows[["entry", "failed", "after_planned", "under_way"]].assign(
            asset=asset, start=start, end=rows["time"], fitted=~rows["skipped"]
        )
        unit, names = pd.factorize(assets["unit"])
        opening, closing = log.window
        months = pd.date_range(opening, closing, freq="MS", normalize=True)
        months = months[(months > opening) & (months < closing)].insert(0, opening)
        events = log.episodes[log.episodes["kind"].ne("inactive")].groupby("unit")
        first, last = events["start"].min().to_dict(), events["end"].max().to_dict()
        clocks, edges = OperatingClocks(log), pd.Series(months)
        clock = np.stack([clocks.read(name, edges) for name in names])
        moments = (pd.Series([first.get(name, closing), last.get(name, closing)]) for name in names)
        seen = np.stack([clocks.read(name, each)[:2] for name, each in zip(names, moments, strict=True)])
        runs = runs[rows["lower"] > rows["entry"]].reset_index(drop=True)
        return cls(assets, unit, runs, months.insert(len(months), closing), clock, seen)

    def unit_for_each_asset(self) -> Self:
        """Return the histories as if no two assets shared a unit, which makes the components independent."""
        unit = np.arange(len(self.unit))
        return replace(self, unit=unit, clock=self.clock[self.unit], seen=self.seen[self.unit])

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        """The components, or one empty name if the assets are whole units."""
        return tuple(self.assets["component"].unique())

    @cached_property
    def kind(self) -> NDArray[np.int64]:
        """Each asset's place among the `kinds`."""
        return pd.Index(self.kinds).get_indexer(self.assets["component"])

    @cached_property
    def row(self) -> NDArray[np.int64]:
        """The place of each run among those of a plain fit. It means nothing unless the run is `fitted`."""
        return self.runs["fitted"].cumsum().to_numpy() - 1

    @cached_property
    def failures(self) -> NDArray[np.float64]:
        """Each asset's number of failures."""
        return np.bincount(self.runs["asset"], self.runs["failed"], len(self.assets)).astype(float)

    @cached_property
    def exposure(self) -> NDArray[np.float64]:
        """Each asset's operating hours."""
        return self.clock[self.unit, -1]

    def groups_of(self, kind: int) -> tuple[str, ...]:
        return tuple(self.assets["group"][self.kind == kind].unique())

    def by_kind(self, values: NDArray) -> NDArray[np.float64]:
        """Return the sum of the assets' values over each kind."""
        return np.bincount(self.kind, values, len(self.kinds)).astype(float)

    @cached_property
    def months_in_period(self) -> int:
        months = len(self.months) - 1
        return max(-(-months // MOST_PERIODS), min(3, months // 8))

    @cached_property
    def period(self) -> NDArray[np.int64]:
        """The period of each month. Periods are counted back from the end, so that the last one is whole."""
        back = np.arange(len(self.months) - 1)[::-1] // self.months_in_period
        return back[0] - back

    @cached_property
    def last_seen(self) -> NDArray[np.int64]:
        """The period of each unit's last event."""
        return self.period[(self.clock[:, 1:-1] < self.seen[:, 1:]).sum(1)]

    @cached_property
    def spells(self) -> pd.DataFrame:
        """The runs in pieces, cut where a month ends and at the unit's last event.

        A spell has the columns of its `run`, with its own `start`, `end` and `failed`. It also has its ages
        `young` and `old`, its `month`, its `season` from 0 for January, and its `period`. The time after a
        unit's last event begins a new period, since the unit may have left service straight away.
        """
        runs, width = self.runs, self.clock.shape[1] + 1
        edges = np.sort(np.column_stack([self.clock, self.seen[:, 1]]), axis=1)
        unit, span = self.unit[runs["asset"]], 2 * edges.max() + 1
        # One sorted axis holds the edges of all units, so that one search finds every run's spells.
        axis = (edges + span * np.arange(len(edges))[:, None]).ravel()
        first = np.searchsorted(axis, runs["start"] + span * unit, side="right") - 1
        last = np.searchsorted(axis, runs["end"] + span * unit, side="left") - 1
        counts = np.maximum(last - first, 0) + 1
        run = np.repeat(np.arange(len(runs)), counts)
        cell = np.arange(len(run)) - np.repeat(counts.cumsum() - counts - first, counts)
        spells, unit = runs.iloc[run].reset_index(names="run"), unit[run]
        opens, closes = np.diff(run, prepend=-1) > 0, np.diff(run, append=len(runs)) > 0
        start = np.where(opens, spells["start"], edges.ravel()[cell])
        end = np.where(closes, spells["end"], edges.ravel().take(cell + 1, mode="clip"))
        unseen = cell % width > (self.clock < self.seen[:, 1:]).sum(1)[unit] - 1
        month = (cell % width - unseen).clip(0, len(self.period) - 1)
        period = np.where(
            unseen, np.maximum(self.period[month], self.last_seen[unit] + 1), self.period[month]
        )
        born = spells["start"] - spells["entry"]
        return spells.assign(
            start=start,
            end=end,
            young=start - born,
            old=end - born,
            failed=spells["failed"] & closes,
            month=month,
            season=self.months.month.to_numpy()[month] - 1,
            period=period.clip(max=self.period[-1]),
        )


def on_the_clock(log: OutageLog, rows: pd.DataFrame) -> NDArray[np.float64]:
    """Return the operating hours of each row's `unit` at the row's `start`."""
    clocks, hours = OperatingClocks(log), np.zeros(len(rows))
    for unit, places in rows.groupby("unit").indices.items():
        hours[places] = clocks.read(unit, rows["start"].iloc[places])[:-1]
    return hours
