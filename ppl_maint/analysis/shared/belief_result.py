"""What the results of `diagnose` and `forecast` have in common."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.analysis.shared.result import Result
from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.core.staging import Writer
from ppl_maint.engine.filtering.sensitivity import Effect, sensitivity
from ppl_maint.engine.filtering.sweep import Mode
from ppl_maint.engine.sampling.options import ENDS
from ppl_maint.plant.history import History
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.records.readings.calendar import Calendar
from ppl_maint.report import belief_plots
from ppl_maint.report.files import csv_writer, png_writer


class Curve(NamedTuple):
    """A probability by period, as its mean over the plant's draws and its 90% interval.

    `band` has the two ends of the interval, (2, period). It is None if there is only one draw.
    """

    mean: NDArray
    band: NDArray | None

    @classmethod
    def of(cls, draws: NDArray) -> "Curve":
        """Return the curve that summarises an array of probabilities, (draw, period)."""
        return cls(_mean(draws), np.quantile(draws, ENDS, axis=0) if len(draws) > 1 else None)

    def at(self, index: int, name: str) -> dict[str, float]:
        """Return the curve at one index as the columns `name` and, with a band, `name`_low and _high."""
        ends = (
            {}
            if self.band is None
            else {f"{name}_low": self.band[0, index], f"{name}_high": self.band[1, index]}
        )
        return {name: self.mean[index], **ends}


def as_arrays(probabilities: Mapping[str, Tensor]) -> dict[str, NDArray]:
    """Return tensors of probabilities as NumPy arrays of doubles, clipped to lie from 0 to 1."""
    return {name: values.double().clamp(0, 1).cpu().numpy() for name, values in probabilities.items()}


def _mean(draws: NDArray) -> NDArray:
    return draws.mean(0) if len(draws) > 1 else draws[0]


@dataclass(frozen=True, eq=False)
class UnitBeliefs:
    """The probabilities of one unit's states, by node.

    Each array in `marginals` is (period, state). `down` has the probability of each node's last state.
    """

    name: str
    periods: range
    log_likelihood: float
    marginals: Mapping[str, NDArray]
    down: Mapping[str, Curve]

    @classmethod
    def of(
        cls, name: str, periods: range, log_likelihood: float, marginals: Mapping[str, NDArray]
    ) -> "UnitBeliefs":
        """Return a unit's beliefs in `periods`, from arrays (draw, period, state) that start at period 0."""
        cut = {node: values[:, periods.start : periods.stop] for node, values in marginals.items()}
        means = {node: _mean(values) for node, values in cut.items()}
        return cls(
            name,
            periods,
            log_likelihood,
            means,
            {node: Curve.of(values[..., -1]) for node, values in cut.items()},
        )


def unit_place(names: list[str], unit: str | None) -> int:
    """Return the index of a unit in `names`. If there is only one name, `unit` may be None."""
    if unit is None and len(names) == 1:
        return 0
    if str(unit) not in names:
        raise InputError(f"Name one of the result's units, not {unit!r}. {choices(str(unit), names)}")
    return names.index(str(unit))


def with_dates(table: pd.DataFrame, calendar: Calendar | None) -> pd.DataFrame:
    """Return a table with a column `date`, the start of each row's `period`, if there is a calendar."""
    if calendar is None or "date" in table:  # which may be a node's name
        return table
    dated = table.copy()
    dated.insert(list(table).index("period") + 1, "date", calendar.dates(table["period"]))
    return dated


def sensitivity_table(
    prepared: PreparedPlant, evidence: Evidence, node: str, periods: Sequence[int], mode: Mode
) -> pd.DataFrame:
    """Return how each parameter moves the probability that `node` is down, for each unit.

    `periods` has the period to look at in each unit.
    """
    rows = []
    for unit, (name, period) in enumerate(zip(prepared.history.units, periods, strict=True)):
        probability, effects = sensitivity(prepared.engine, evidence.of_units([unit]), node, period, mode)
        rows += [(name, node, period, probability, *effect) for effect in effects]
    table = pd.DataFrame(rows, columns=["unit", "node", "period", "probability", *Effect._fields])
    return with_dates(table, prepared.history.calendar)


@dataclass(frozen=True, eq=False)
class BeliefResult(Result):
    """The probability of each state of each node, for each unit and period.

    `Diagnosis` and `Forecast` describe the attributes.
    """

    plant: Plant
    method: str
    sensitivity: pd.DataFrame | None = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _labels: Mapping[str, tuple[str, ...]] = field(repr=False)
    _units: tuple[UnitBeliefs, ...] = field(repr=False)
    _history: History = field(repr=False)

    def dates(self, unit: str | None = None) -> pd.Series | None:
        """Return the local time at which each period begins, by period, or None if there are no dates.

        Args:
            unit: The name of a unit in the history. It may be left out if there is only one unit.
        """
        calendar, periods = self._history.calendar, self._units[self._place(unit)].periods
        index = pd.Index(periods, name="period")
        return None if calendar is None else pd.Series(calendar.dates(periods), index, name="date")

    @property
    def log_likelihood(self) -> dict[str, float]:
        """The log-likelihood of each unit's history under the plant, by the unit's name."""
        return {unit.name: unit.log_likelihood for unit in self._units}

    def marginals(self, node: str, unit: str | None = None) -> pd.DataFrame:
        """Return a node's state probabilities, with a row for each period and a column for each state.

        Args:
            node: The name of a node that the result covers.
            unit: The name of a unit in the history. It may be left out if there is only one unit.
        """
        if node not in self._labels:
            raise InputError(f"This result has no node {node!r}. {choices(str(node), self._labels)}")
        beliefs = self._units[self._place(unit)]
        index = pd.Index(beliefs.periods, name="period")
        return pd.DataFrame(beliefs.marginals[node], index, self._labels[node], copy=True)

    def _place(self, unit: str | None) -> int:
        place = None if unit is None else self._places.get(str(unit))
        return unit_place(list(self._places), unit) if place is None else place

    @cached_property
    def _places(self) -> dict[str, int]:
        return {unit.name: place for place, unit in enumerate(self._units)}

    def _kind(self, node: str) -> str:
        kinds = {
            "component": self.plant.components,
            "process": self.plant.processes,
            "gauge": self.plant.gauges,
        }
        return next((kind for kind, nodes in kinds.items() if node in nodes), "reading")

    def _heading(self) -> dict[str, Any]:
        return {
            "plant": self.plant.name,
            "method": self.method,
            "time_unit": self.plant.time_unit,
            "step": self.plant.step,
            "sensitivity": None
            if self.sensitivity is None
            else self.sensitivity.drop(columns="date", errors="ignore").to_dict("records"),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _unit_dicts(self) -> Iterator[dict[str, Any]]:
        calendar = self._history.calendar
        for unit in self._units:
            yield {
                "name": unit.name,
                "first_period": unit.periods.start,
                **({"dates": calendar.iso(unit.periods)} if calendar else {}),
                "log_likelihood": unit.log_likelihood,
                "marginals": {
                    node: dict(zip(self._labels[node], values.T.tolist(), strict=True))
                    for node, values in unit.marginals.items()
                },
            }

    def _with_beliefs(
        self, tables: Mapping[str, pd.DataFrame | None], pictures: Mapping[str, Figure]
    ) -> dict[str, Writer]:
        """Return the writers of these tables and pictures, and of the marginals and any sensitivity."""
        columns = [f"{node}={state}" for node, states in self._labels.items() for state in states]
        marginals = pd.DataFrame(
            np.vstack([np.hstack(list(unit.marginals.values())) for unit in self._units]), columns=columns
        )
        marginals.insert(0, "period", np.concatenate([unit.periods for unit in self._units]))
        marginals.insert(0, "unit", [unit.name for unit in self._units for _ in unit.periods])
        marginals = with_dates(marginals, self._history.calendar)
        tables = {**tables, "marginals.csv": marginals, "sensitivity.csv": self.sensitivity}
        writers: dict[str, Writer] = {
            name: csv_writer(table) for name, table in tables.items() if table is not None
        }
        if self.sensitivity is not None and len(self.sensitivity):
            pictures = {**pictures, "sensitivity.png": belief_plots.tornado(self.sensitivity)}
        return writers | {name: png_writer(figure) for name, figure in pictures.items()}


SENSITIVITY_FILES = ("sensitivity.csv", "sensitivity.png")
