"""The hazards of a fleet's assets, given the values of the model's parameters."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.programs.fleet.records import MONTHS, FleetRecords
from ppl_maint.programs.lives.distribution import gauss_legendre
from ppl_maint.programs.lives.flaw import Flaw
from ppl_maint.programs.lives.weibull import Weibull

#: The log of a hazard that is absent. It is finite, so that gradients stay finite.
ABSENT = -60.0
#: An unknown age is integrated up to where the cumulative hazard is this, at so many nodes.
_OLDEST, _AGE_NODES = 8.0, 16


@cache
def nodes(count: int) -> tuple[NDArray, NDArray]:
    """Return places from 0 to 1, closest near 0, and their weights for integration (Gauss-Legendre)."""
    roots, weights = map(np.array, gauss_legendre(count))
    return roots**2, 2 * roots * weights


@dataclass(frozen=True, eq=False)
class Hazards:
    """The three causes of failure, whose hazards add up. Those that no asset has are None.

    Attributes:
        wear: Each asset's life against wear, (..., asset).
        log_trips: The log of each asset's rate of trips, on average over the year, (..., asset).
        log_season: The log of the multiplier of trips in each month of the year, (..., kind, month).
        flaws: The flaws of a repair, and then those of planned work, (..., 2 * kind).
    """

    records: FleetRecords
    wear: Weibull
    log_trips: Tensor | None
    log_season: Tensor | None
    flaws: Flaw | None

    def at_failures(self) -> Tensor:
        """Return the log hazard of each cause at each failure of known age, (cause, failure)."""
        rows = self.records.failures
        age, wear = self.records.times(rows["old"]), self._wear(rows)
        causes = [wear.log_hazard(age)]
        if self.log_trips is not None:
            causes.append(self._log_trips_at(rows))
        if self.flaws is not None:
            causes.append(self._flaws(rows).log_hazard(age))
        return torch.stack(torch.broadcast_tensors(*causes))

    def over_spells(self) -> Tensor:
        """Return the cumulative hazard of all causes over each spell of known age, (spell,)."""
        records, spells = self.records, self.records.spells
        reached = self._by_age(spells, spells["old"])
        # A spell mostly begins at zero, or at the age that the spell before it reached.
        continues = spells["run"].duplicated().to_numpy()
        gained = reached - reached.roll(1, -1) * records.tensor(continues) if continues.any() else reached
        if len(late := np.flatnonzero(~continues & (spells["young"] > 0))):
            entered = spells.iloc[late]
            gained = gained - records.total(self._by_age(entered, entered["young"]), late, len(spells))
        return gained + self._trips_over(spells, records.hours_by_season)

    def first_runs(self) -> Tensor:
        """Return the log-likelihood of each run that began before the records, (run,).

        The part had long been failing and being renewed, so the chance of each age at the start is in
        proportion to the chance of living so long. Its last repair is taken to have held.
        """
        records, rows = self.records, self.records.first_runs
        wear, length = self._wear(rows), records.times(rows["end"])
        trips = 0.0 if self.log_trips is None else records.pick(self.log_trips, rows["asset"]).exp()
        planned = records.times(records.oldest_at_start[records.kind_of(rows)])
        limits = wear.time_at(records.tensor(_OLDEST)) ** -2 + (trips / _OLDEST) ** 2 + planned**-2
        places, weights = (records.tensor(each)[:, None] for each in nodes(_AGE_NODES))
        age = places * limits.rsqrt()
        prior = weights.log() - trips * age
        joint = prior + self._log_ending(rows, wear, age + length)
        tripped = self._trips_over(rows, records.first_hours_by_season)
        return joint.logsumexp(0) - (prior + wear.log_survival(age)).logsumexp(0) - tripped

    def first_runs_from(self, entry: NDArray) -> Tensor:
        """Return the same if the part was new when its unit's clock read `entry`, (choice, run)."""
        records, rows = self.records, self.records.first_runs
        length = np.maximum(rows["end"].to_numpy() - entry, 1e-6)
        tripped = self._trips_over(rows, records.first_hours_by_season)
        ending = self._log_ending(rows, self._wear(rows), records.times(length))
        return ending - tripped * records.tensor(length / rows["end"].to_numpy())

    def _log_ending(self, rows: pd.DataFrame, wear: Weibull, age: Tensor) -> Tensor:
        """Return the log chance of not wearing out by this age, plus the log hazard if the run then fails."""
        hazard = wear.log_hazard(age)
        if self.log_trips is not None:
            hazard = hazard.logaddexp(self._log_trips_at(rows))
        return wear.log_survival(age) + hazard * self.records.tensor(rows["failed"])

    def _wear(self, rows: pd.DataFrame) -> Weibull:
        return self.wear.map(lambda values: self.records.pick(values, rows["asset"]))

    def _flaws(self, rows: pd.DataFrame) -> Flaw:
        assert self.flaws is not None
        records, kinds = self.records, len(self.records.terms)
        place = records.kind_of(rows) + kinds * rows["after_planned"].to_numpy()
        if not place.any():
            return self.flaws.map(lambda values: values[..., :1])
        return self.flaws.map(lambda values: records.pick(values, place))

    def _by_age(self, rows: pd.DataFrame, hours: pd.Series) -> Tensor:
        age = self.records.times(hours)
        survival = self._wear(rows).log_survival(age)
        return -(survival if self.flaws is None else survival + self._flaws(rows).log_survival(age))

    def _log_trips_at(self, rows: pd.DataFrame) -> Tensor:
        assert self.log_trips is not None
        records = self.records
        rate = records.pick(self.log_trips, rows["asset"])
        if self.log_season is None:
            return rate
        return rate + records.pick(
            self.log_season.flatten(-2), records.kind_of(rows) * MONTHS + rows["season"]
        )

    def _trips_over(self, rows: pd.DataFrame, hours: NDArray) -> Tensor | float:
        records = self.records
        if self.log_trips is None:
            return 0.0
        rate = records.pick(self.log_trips.exp(), rows["asset"])
        if self.log_season is None:
            return rate * records.times(hours.sum(1))
        season = records.pick(self.log_season.exp().mT, records.kind_of(rows))
        return rate * (season * records.times(hours.T)).sum(-2)
