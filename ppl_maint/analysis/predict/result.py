"""The result of `predict`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.caveats import labels
from ppl_maint.analysis.predict.outlook import Outlook, Range
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.staging import Writer
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.report import prediction_plots
from ppl_maint.report.files import csv_writer, png_writer
from ppl_maint.report.numbers import amount, figure

PREDICT_FILES = Files(("assets.csv", "fleet.csv", "failure_counts.csv", "risk.png"))
_ENDS = ("", "_low", "_high")


@dataclass(frozen=True, eq=False)
class Prediction(Result):
    """The failures and the downtime to expect within a horizon, for each asset and for the fleet.

    An asset is a component of a unit, or a whole unit if the fit has no components. In a life table it is a
    row of survivors. Times are in the fit's `time_unit`, and every interval is the central 90%.

    Attributes:
        fit: The fit from which the prediction was made.
        horizon: The length of time that is predicted.
        period: The start and the end of that time, or None if the records have no dates.
        notes: Sentences on how the records were read, and on what was assumed.
        warnings: Sentences on what weakens the prediction or its fit.
    """

    fit: Fit = field(repr=False)
    horizon: float
    period: tuple[pd.Timestamp, pd.Timestamp] | None
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _assets: pd.DataFrame = field(repr=False)
    _outlook: Outlook = field(repr=False)
    _remaining: NDArray = field(repr=False)
    _seed: int = field(repr=False)

    @property
    def failures(self) -> Range:
        """The whole fleet's number of failures, with its `mean` and its interval from `low` to `high`."""
        return self._outlook.fleet_failures

    @property
    def downtime(self) -> Range | None:
        """The downtime of all those failures, as `mean`, `low` and `high`, or None if it is not known."""
        return self._outlook.fleet_downtime

    @property
    def verdict(self) -> str:
        """One sentence on what the whole fleet can expect."""
        failures, downtime, unit = self.failures, self.downtime, self.fit.time_unit
        when = f"In the next {amount(float(f'{self.horizon:.6g}'))} {unit}"
        if self.period:
            form = "%Y-%m-%d" if self.horizon >= 7 * 24 else "%Y-%m-%d %H:%M"
            when = f"From {self.period[0]:{form}} to {self.period[1]:{form}}"
        text = f"{when}, expect {figure(failures.mean)} failures (90%: {failures.low:,} to {failures.high:,})"
        if downtime:
            mean, low, high = map(figure, downtime)
            text += f" and {mean} {unit} of downtime ({low} to {high})"
        return text + "."

    @cached_property
    def _table(self) -> pd.DataFrame:
        """The summary, indexed by each asset's place in the outlook."""
        outlook = self._outlook
        table = self._assets[["unit", "component", "group", "count", "age", "age_known"]]
        table = table.assign(probability=outlook.probability)
        downtime = np.full((len(table), 3), np.nan) if outlook.downtime is None else outlook.downtime
        for name, values in (
            ("failures", list(zip(*map(Range.of_counts, outlook.pmfs), strict=True))),
            ("downtime", downtime.T),
            ("remaining_life", self._remaining.T),
        ):
            columns = zip((*_ENDS, "_median"), values, strict=False)
            table = table.assign(**{name + end: np.asarray(column) for end, column in columns})
        return table.sort_values(["failures", "probability"], ascending=False, kind="stable")

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each asset, the one with the most expected failures first.

        Columns:
            unit, component, group: The asset's names, and the group of the fit that it belongs to.
            count: The number of like items in a life table's row, and otherwise 1.
            age: The operating time since the part was last new.
            age_known: False if the part was last new before the records begin. It is then at least `age` old.
            probability: The chance that the asset, or any one item, fails at least once within the horizon.
            failures, failures_low, failures_high: The mean number of failures, of all the row's items
                together, and its interval. Both ends belong to the interval.
            downtime, downtime_low, downtime_high: The time that those failures keep the asset down within
                the horizon, or NaN if the records give no repair times.
            remaining_life, remaining_life_low, remaining_life_high, remaining_life_median: The operating time
                to the next failure if the part is left to fail, as its mean, its interval and its median.
        """
        return self._table.reset_index(drop=True)

    def failure_counts(self) -> pd.DataFrame:
        """Return the `probability` of each number of `failures`, for each `asset`.

        `asset` is the number of the asset's row in `summary()`, from 0, with its `unit` and `component`.
        """
        pmfs = [self._outlook.pmfs[place] for place in self._table.index]
        rows = self.summary()[["unit", "component"]].rename_axis("asset").reset_index()
        rows = rows.loc[rows.index.repeat(list(map(len, pmfs)))].reset_index(drop=True)
        return rows.assign(failures=rows.groupby("asset").cumcount(), probability=np.concatenate(pmfs))

    def plot(self) -> Figure:
        """Return a figure of the assets with the most expected failures, with their chances and downtime."""
        table = self._table.set_axis(labels(self._table))
        return prediction_plots.risks(table, self.verdict, self.fit.time_unit)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `predict --json` prints."""

        def ranged(row: dict[str, Any], name: str) -> dict[str, Any]:
            return {key: row[name + end] for key, end in zip(Range._fields, _ENDS, strict=True)}

        assets = [
            {name: row[name] or None for name in ("unit", "component")}
            | {name: row[name] for name in ("group", "count", "age", "age_known", "probability")}
            | {
                "failures": ranged(row, "failures") | {"pmf": self._outlook.pmfs[place].tolist()},
                "downtime": ranged(row, "downtime") if self.downtime else None,
                "remaining_life": ranged(row, "remaining_life") | {"median": row["remaining_life_median"]},
            }
            for place, row in self._table.to_dict("index").items()
        ]
        fit, records = self.fit.to_dict(), self.fit.records
        zone = "Z" * (isinstance(records, OutageLog) and records.utc)
        return {
            **{key: fit[key] for key in ("source", "columns", "rows", "window", "by", "time_unit", "model")},
            "horizon": self.horizon,
            "period": self.period
            and {"from": self.period[0].isoformat() + zone, "to": self.period[1].isoformat() + zone},
            "interval": INTERVAL,
            "seed": self._seed,
            "verdict": self.verdict,
            "fleet": {
                "failures": self.failures._asdict(),
                "downtime": self.downtime and self.downtime._asdict(),
            },
            "assets": assets,
            "diagnostics": fit["diagnostics"],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        totals = {"failures": self.failures, "downtime": self.downtime}
        fleet = pd.DataFrame([{"total": name, **each._asdict()} for name, each in totals.items() if each])
        tables = {
            "assets.csv": self.summary(),
            "fleet.csv": fleet,
            "failure_counts.csv": self.failure_counts(),
        }
        return {name: csv_writer(table) for name, table in tables.items()} | {
            "risk.png": png_writer(self.plot())
        }
