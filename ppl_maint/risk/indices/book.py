"""Units' hours by period, whichever records they came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.words import counted, quoted
from ppl_maint.risk.indices.formulas import (
    INDICES,
    TERMS,
    Terms,
    fleet_indices,
    fleet_ratio,
    lost_hours,
    ratio,
    unit_indices,
)

FLEET = "(fleet)"


@dataclass(frozen=True, eq=False)
class Book:
    """The hours and counts of each unit in each period, from which the indices are computed.

    Each array in `terms` has shape (unit, period). `periods` has the `period`, `start` and `end` of each
    period, in order.
    """

    capacity: pd.Series  # mean MW by unit, NaN if unknown
    periods: pd.DataFrame
    terms: Terms
    weighted: Terms  # each term times the unit's weight in the fleet at the time

    @classmethod
    def of(
        cls, capacity: pd.Series, periods: pd.DataFrame, terms: Terms, rated: NDArray | None = None
    ) -> Self:
        """Build a book whose units are weighted by capacity.

        `rated` has the MW of each unit in each period. Where it is NaN, the unit's mean capacity is used.
        """
        weights = capacity.fillna(0.0 if capacity.notna().any() else 1.0).to_numpy(float)[:, None]
        if rated is not None:
            weights = np.where(rated > 0, rated, weights)
        return cls(capacity, periods, terms, {name: weights * hours for name, hours in terms.items()})

    def map(self, change: Callable[[NDArray], NDArray], periods: pd.DataFrame) -> Self:
        """Return a book for other `periods`, with `change` applied to the array of every term."""
        terms, weighted = (
            {name: change(hours) for name, hours in each.items()} for each in (self.terms, self.weighted)
        )
        return replace(self, periods=periods, terms=terms, weighted=weighted)

    def joined(self, labels: Sequence[str] | NDArray | pd.Series) -> Self:
        """Return a book in which the periods that share a label are summed."""
        group, names = pd.factorize(np.asarray(labels, dtype=object))
        edges = self.periods.groupby(group).agg({"start": "min", "end": "max"})
        order = np.argsort(group, kind="stable")
        firsts = np.searchsorted(group[order], np.arange(len(names)))
        return self.map(lambda hours: np.add.reduceat(hours[:, order], firsts, 1), edges.assign(period=names))

    def whole(self) -> Self:
        """Return a book in which all periods are summed into one."""
        return self.joined([""] * len(self.periods))

    def only(self, chosen: NDArray) -> Self:
        """Return a book of only the `chosen` periods."""
        return self.map(lambda hours: hours[:, chosen], self.periods[chosen].reset_index(drop=True))

    def indices(self) -> dict[str, NDArray]:
        """Return each index with shape (unit, period), and a last row for the fleet."""
        fleet = fleet_indices(self.terms, self.weighted)
        return {name: np.vstack([values, fleet[name]]) for name, values in unit_indices(self.terms).items()}

    def _capacities(self) -> NDArray:
        """Return each unit's MW in each period, and a last row that sums the units with hours in it."""
        active, mean = self.terms["ph"] > 0, self.capacity.to_numpy(float)[:, None]
        units = np.where(active & (mean > 0), ratio(self.weighted["ph"], self.terms["ph"]), mean)
        fleet = pd.DataFrame(np.where(active, units, np.nan)).sum(min_count=1).to_numpy()
        return np.vstack([units, fleet]).round(6)

    def table(self) -> pd.DataFrame:
        """Return a row for each unit and period, followed by the fleet's rows.

        The fleet's hours and counts are plain sums.
        """
        units, size = [*self.capacity.index, FLEET], len(self.periods)
        figures = self.indices() | {
            name: np.vstack([self.terms[name], self.terms[name].sum(0)]).round(9) for name in TERMS
        }
        return pd.DataFrame(
            {"unit": np.repeat(np.array(units, dtype=object), size)}
            | {
                name: np.tile(self.periods[name].to_numpy(), len(units))
                for name in ("period", "start", "end")
            }
            | {"capacity": self._capacities().ravel()}
            | {name: figures[name].ravel() for name in (*INDICES, *TERMS)}
        )

    def mean_of_periods(self) -> dict[str, float]:
        """Return the plain mean of each fleet index, over the periods in which the index is known."""
        by_period = pd.DataFrame(fleet_indices(self.terms, self.weighted))
        return {str(name): float(mean) for name, mean in by_period.mean().items()}

    def fleet_losses(self) -> pd.DataFrame:
        """Return the fleet's 1 - EAF in each period, split by cause."""
        shares = {
            cause: fleet_ratio(hours, self.weighted["ph"])
            for cause, hours in lost_hours(self.weighted).items()
        }
        return pd.DataFrame(shares, index=self.periods["period"])


def settle_capacity(stated: pd.Series, given: pd.Series) -> tuple[pd.Series, list[str], list[str]]:
    """Return each unit's MW, from the records or else from the user, with notes and warnings."""
    stated = stated.reindex(given.index).astype(float)
    stated = stated.where(stated > 0)
    capacity, notes, warnings = stated.fillna(given), [], []
    if len(both := given.index[(stated - given).abs() > 1e-6]):
        warnings.append(f"--capacity was not used for {quoted(both, 3)}, whose records give another.")
    unknown = capacity.index[capacity.isna()]
    if len(unknown) == len(capacity) > 1:
        notes.append(
            "No capacity is known, so the units count equally in the fleet; --capacity weights them."
        )
    elif len(unknown) and len(capacity) > 1:
        warnings.append(
            f"The fleet's indices leave out {counted(len(unknown), 'unit')} with no capacity: "
            f"{quoted(unknown, 4)}. Give --capacity UNIT=MW."
        )
    return capacity, notes, warnings
