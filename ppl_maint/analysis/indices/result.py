"""The result of `indices`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.staging import Writer
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.records.hours.hours_table import HourTable
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.tables.table import account
from ppl_maint.report.files import csv_writer, png_writer
from ppl_maint.risk.indices.book import FLEET, Book
from ppl_maint.risk.indices.deratings import Overlap
from ppl_maint.risk.indices.flags import Flag
from ppl_maint.risk.indices.formulas import COUNTS, INDICES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INDEX_FILES = Files(
    ("indices.csv", "rows.csv", "indices.png"), ("periods.csv", "flags.csv", "change.csv", "curves.csv")
)


class Curves(NamedTuple):
    """The curves that were fitted before and after a change.

    `horizon` is the age at which reliability is compared.
    """

    figures: pd.DataFrame | None
    bands: pd.DataFrame | None  # curve, side, time, low, middle, high
    observed: pd.DataFrame | None  # curve, side, time, share
    horizon: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


NO_CURVES = Curves(None, None, None, None, (), ())


class Change(NamedTuple):
    """A comparison across a date: the hours on each side, the change in each index, and the fitted curves."""

    moment: pd.Timestamp
    before: Book
    after: Book
    figures: pd.DataFrame
    curves: Curves


@dataclass(frozen=True, eq=False)
class Indices(Result):
    """The availability indices of each unit and of the fleet, by the definitions of NERC GADS.

    Factors and rates are fractions, and MTBF and MTTR are in hours. A figure that the records cannot give is
    NaN. In the tables, the fleet is the unit "(fleet)".

    Attributes:
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
    """

    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _records: OutageLog | HourTable = field(repr=False)
    _book: Book = field(repr=False)
    _by_period: bool = field(repr=False)
    _overlap: Overlap | None = field(repr=False)
    _flags: tuple[Flag, ...] = field(repr=False)
    _change: Change | None = field(repr=False)

    @property
    def overlap(self) -> str | None:
        """The rule used for deratings that overlap: "gads", "least" or "add". None for a table of hours."""
        return self._overlap.rule if self._overlap else None

    def summary(self) -> pd.DataFrame:
        """Return the indices and the hours behind them, with a row for each unit and a last for the fleet.

        The fleet's indices are weighted by capacity, and its hours and counts are plain sums. docs/methods.md
        has the formulas.

        Columns:
            unit, capacity: The unit, and its capacity in MW.
            af, eaf: The availability factor, and the equivalent availability factor, which counts deratings.
            sf: The service factor.
            for, efor, eford: The forced outage rate, the equivalent forced outage rate, and the equivalent
                forced outage rate in demand.
            mtbf, mttr: The service hours, and the forced outage hours, for each failure.
            ph, ah, sh, rsh: The period, available, service and reserve shutdown hours.
            foh, moh, poh: The forced, maintenance and planned outage hours.
            pumping, condensing, inactive: The hours spent pumping, as a synchronous condenser, and inactive.
            efdh, emdh, epdh: The equivalent forced, maintenance and planned derated hours.
            esdh, esedh: The equivalent scheduled (maintenance plus planned) and seasonal derated hours.
            efdhrs: The part of `efdh` that fell in reserve shutdowns.
            failures, starts, attempted_starts: The numbers of failures, of starts and of attempts to start.
        """
        return self._book.whole().table().drop(columns=["period", "start", "end"])

    def periods(self) -> pd.DataFrame:
        """Return the indices by period, with a row for each unit and period and then the fleet's rows.

        The columns are those of `summary()`, with the `period`, its `start` and its `end`. The periods are
        the months or years of `every`, or those of a table of hours. Otherwise the whole window is one
        period.
        """
        table = self._book.table()
        return table[table["ph"].gt(0) | table["inactive"].gt(0)].reset_index(drop=True)

    def flags(self) -> pd.DataFrame:
        """Return a table of the sums that do not hold in a table of hours. It is empty for an outage log.

        Columns:
            row, unit, period: Where the fault is.
            identity, gap: The equation that does not hold, and its left side minus its right side.
            cell, stated, likely: The column that is most likely wrong, its stated value and its likely value.
                They are missing unless one cell is the likeliest.
            touches: The indices that the fault may affect.
            message: The fault, in words.
        """
        return pd.DataFrame(list(self._flags), columns=Flag._fields)

    def change(self) -> pd.DataFrame | None:
        """Return a table of each figure before and after the date in `change`, or None without that date.

        Columns:
            unit: The unit, or "(fleet)".
            figure: An index such as "eaf", or a figure of the fitted curves such as "mean_life".
            before, after: The figure on each side of the date.
            change, low, high: After minus before, and the 90% interval of that difference.
            probability_better: The probability that the change is an improvement. It is NaN for a figure that
                has no better direction, such as the service factor.
        """
        if self._change is None:
            return None
        return pd.concat([self._change.figures, self._change.curves.figures], ignore_index=True)

    def plot(self) -> "Figure":
        """Return a figure of where availability was lost, by period and by unit, and of any change."""
        from ppl_maint.analysis.indices import (
            plots as index_plots,  # Matplotlib would double the time of a plain `indices`
        )

        change, periods = self._change, self._book.periods
        return index_plots.overview(
            self._book.fleet_losses() if self._by_period else None,
            self.summary(),
            _change_place(periods, change.moment) if change else None,
            change.figures[change.figures["unit"] == FLEET] if change else None,
            change.curves.bands if change else None,
            change.curves.observed if change else None,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `indices --json` prints."""
        records, whole = self._records, self._book.whole()
        by_period = dict(iter(self.periods().groupby("period", sort=False))) if self._by_period else {}
        periods = [
            {"period": period} | self._span(start, end) | _by_unit(by_period[period])
            for period, start, end in self._book.periods[["period", "start", "end"]].itertuples(index=False)
            if period in by_period
        ]
        return {
            "source": records.source,
            "records": "log" if isinstance(records, OutageLog) else "hours",
            "window": self._span(*whole.periods.loc[0, ["start", "end"]]),
            "overlap": self.overlap,
            "overlap_reason": self._overlap.reason if self._overlap else None,
            **_by_unit(self.summary()),
            "periods": periods,
            "mean_of_periods": _plain(self._book.mean_of_periods()) if self._by_period else None,
            "flags": [flag._asdict() | {"touches": list(flag.touches)} for flag in self._flags],
            "change": self._change_dict(self._change) if self._change else None,
            "columns": records.columns | (records._details.columns if isinstance(records, OutageLog) else {}),
            "rows": account(records.ledger),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        flags = self.flags()
        tables = {
            "indices.csv": self.summary(),
            "periods.csv": self.periods() if self._by_period else None,
            "flags.csv": None
            if self._overlap
            else flags.assign(touches=list(map(" ".join, flags["touches"]))),
            "change.csv": self.change(),
            "curves.csv": self._change.curves.bands if self._change else None,
            "rows.csv": self._records.ledger,
        }
        writers = {name: csv_writer(table) for name, table in tables.items() if table is not None}
        return writers | {"indices.png": png_writer(self.plot())}

    def _iso(self, moment: pd.Timestamp) -> str | None:
        utc = isinstance(self._records, OutageLog) and self._records.utc
        return None if pd.isna(moment) else moment.isoformat() + "Z" * utc

    def _span(self, start: pd.Timestamp, end: pd.Timestamp) -> dict[str, str | None]:
        return {"from": self._iso(start), "to": self._iso(end)}

    def _change_dict(self, change: Change) -> dict[str, Any]:
        def by_figure(rows: pd.DataFrame) -> dict[str, Any]:
            return {row.pop("figure"): _plain(row) for row in rows.drop(columns="unit").to_dict("records")}

        figures, curves, size = change.figures, change.curves, len(INDICES)
        sides = {"before": change.before, "after": change.after}
        return {
            "date": self._iso(change.moment),
            "interval": INTERVAL,
            "units": {unit: by_figure(rows) for unit, rows in figures[:-size].groupby("unit", sort=False)},
            "fleet": by_figure(figures[-size:]),
            "mean_of_periods": None
            if self._overlap
            else {side: _plain(book.mean_of_periods()) for side, book in sides.items()},
            "curves": None if curves.figures is None else by_figure(curves.figures),
            "horizon": curves.horizon,
        }


def _change_place(periods: pd.DataFrame, moment: pd.Timestamp) -> float:
    """Return the number of periods before a moment, with a fraction for the period that holds the moment."""
    return float(((moment - periods["start"]) / (periods["end"] - periods["start"])).clip(0, 1).sum())


def _by_unit(table: pd.DataFrame) -> dict[str, Any]:
    """Return the figures of each unit and of the fleet, from a table whose last row is the fleet's."""
    figures = table.drop(columns=["unit", "period", "start", "end"], errors="ignore").to_dict("records")
    *units, fleet = map(_plain, figures)
    return {"units": dict(zip(table["unit"], units, strict=False)), "fleet": fleet}


def _plain(figures: Mapping[str, float]) -> dict[str, float | None]:
    return {
        name: None if not math.isfinite(value) else int(value) if name in COUNTS and not value % 1 else value
        for name, value in figures.items()
    }
