"""Assets' histories as the arrays that the fleet model reads. Times are in multiples of `unit` hours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from ppl_maint.programs.fleet.terms import DRIFT, LEFT, Terms, having
from ppl_maint.records.runs.histories import Histories

MONTHS = 12


@dataclass(frozen=True, eq=False)
class FleetRecords:
    """The histories, the terms of each kind of asset, and the place of each asset's `group`.

    `like` is any tensor on the right device and of the right dtype.
    """

    histories: Histories
    terms: Terms
    group: NDArray[np.int64]
    unit: float
    like: Tensor

    def tensor(self, values: ArrayLike) -> Tensor:
        return self.like.new_tensor(np.array(values, dtype=float))

    def index(self, values: ArrayLike) -> Tensor:
        return torch.tensor(np.array(values), dtype=torch.int64, device=self.like.device)

    def times(self, hours: ArrayLike) -> Tensor:
        return self.tensor(np.asarray(hours, dtype=float) / self.unit)

    def has(self, *terms: str) -> bool:
        return bool(having(self.terms, *terms).any())

    def assets_with(self, *terms: str) -> NDArray[np.bool_]:
        return having(self.terms, *terms)[self.histories.kind]

    def units_with(self, *terms: str) -> NDArray[np.bool_]:
        return np.bincount(self.histories.unit, self.assets_with(*terms)) > 0

    def kind_of(self, rows: pd.DataFrame) -> NDArray[np.int64]:
        return self.histories.kind[rows["asset"]]

    def pick(self, values: Tensor, places: ArrayLike) -> Tensor:
        """Return the values at these places of their last dimension. A single value is left to broadcast."""
        return values.index_select(-1, self.index(places)) if values.shape[-1] > 1 else values

    def total(self, values: Tensor, places: ArrayLike, size: int) -> Tensor:
        """Return the sum of the values, (..., item), at each of `size` places."""
        return self.like.new_zeros(*values.shape[:-1], size).index_add(-1, self.index(places), values)

    def by_period(self, values: Tensor, rows: pd.DataFrame, assets: NDArray[np.bool_]) -> Tensor:
        """Return the sum of the rows' values over the chosen `assets`, (period, unit)."""
        chosen = assets[rows["asset"]]
        if not chosen.any():
            return self.tensor(np.zeros((self.periods, self.units)))
        cell = rows["period"] * self.units + self.histories.unit[rows["asset"]]
        values = values if chosen.all() else values * self.tensor(chosen)
        return self.total(values, cell, self.periods * self.units).reshape(self.periods, self.units)

    @cached_property
    def stays(self) -> NDArray[np.bool_]:
        """Whether each unit is known not to have left service by each period, (period, unit)."""
        return (np.arange(self.periods)[:, None] <= self.histories.last_seen) | ~self.units_with(LEFT)

    @property
    def units(self) -> int:
        return len(self.histories.clock)

    @cached_property
    def periods(self) -> int:
        """The number of periods. There is one unless something changes from period to period."""
        return int(self.histories.period[-1]) + 1 if self.has(DRIFT, LEFT) else 1

    @cached_property
    def log_rate(self) -> NDArray[np.float64]:
        """The log of each kind's failures for each unit of time."""
        histories = self.histories
        failures, hours = histories.by_kind(histories.failures), histories.by_kind(histories.exposure)
        return np.log(np.maximum(failures, 0.5) * self.unit / np.maximum(hours, 1e-9))

    @cached_property
    def _known(self) -> pd.DataFrame:
        spells = self.histories.spells
        spells = spells[~spells["under_way"]]
        return spells.assign(period=spells["period"] * (self.periods > 1))

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The spells that end in a failure at a known age."""
        return self._known[self._known["failed"]]

    @cached_property
    def spells(self) -> pd.DataFrame:
        """The runs of known age, in one piece for each period."""
        ends = {"young": "first", "old": "last", "asset": "first", "after_planned": "first"}
        return self._known.groupby(["run", "period"], as_index=False).agg(ends)

    @cached_property
    def hours_by_season(self) -> NDArray[np.float64]:
        """The operating hours of each of the `spells` in each month of the year, (spell, month)."""
        return _by_season(self._known, self._known.groupby(["run", "period"]).ngroup())

    @cached_property
    def first_runs(self) -> pd.DataFrame:
        """The last spell of each run that began before the records. Its `end` is the run's length."""
        return self._unknown.drop_duplicates("run", keep="last")

    @cached_property
    def first_hours_by_season(self) -> NDArray[np.float64]:
        return _by_season(self._unknown, self._unknown.groupby("run").ngroup())

    @cached_property
    def _unknown(self) -> pd.DataFrame:
        """The spells of unknown age, less those in which a unit of several parts may have left service."""
        histories = self.histories
        spells = histories.spells[histories.spells["under_way"]]
        unit = histories.unit[spells["asset"]]
        unsure = self.units_with(LEFT) & (np.bincount(histories.unit) > 1)
        return spells[~(unsure[unit] & (spells["start"] >= histories.seen[unit, 1]))]

    @cached_property
    def renewed_by_plan(self) -> NDArray[np.bool_]:
        """Whether planned work begins any run of each kind."""
        runs = self.histories.runs
        return np.bincount(self.kind_of(runs), runs["after_planned"], len(self.histories.kinds)) > 0

    @cached_property
    def oldest_at_start(self) -> NDArray[np.float64]:
        """The greatest age that a part of each kind can have had, which planned renewals limit."""
        runs = self.histories.runs
        longest = (runs["end"] - runs["start"] + runs["entry"]).groupby(self.kind_of(runs)).max()
        return np.where(self.renewed_by_plan, longest.reindex(range(len(self.terms))), 1e9 * self.unit)


def _by_season(spells: pd.DataFrame, row: pd.Series) -> NDArray[np.float64]:
    size = (int(row.max()) + 1 if len(row) else 0) * MONTHS
    hours = np.bincount(row * MONTHS + spells["season"], spells["end"] - spells["start"], size)
    return hours.astype(float).reshape(-1, MONTHS)
