"""What was seen of a plant and what was replaced, period by period, for one unit or a fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, counted, quoted
from ppl_maint.plant.history_cells import read_codes, read_levels, read_readings, read_replaced
from ppl_maint.plant.history_columns import match_columns, vocabulary
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import Table, read_table

_LATE_START = 1000
_DEFAULTS = ReadOptions()


@dataclass(frozen=True, eq=False)
class History:
    """The readings, seen states and replacements of each unit, period by period.

    The arrays have shape (unit, period), and a shorter history is padded with blanks. A mapping holds only
    the nodes that have an entry.

    Attributes:
        units: The units' names, in order of first appearance.
        lengths: Each unit's number of periods, which is its last period plus 1.
        states: The state of a component or process, or a gauge's own health; -1 where it was not seen.
        levels: The level that a gauge showed; -1 where it was not read.
        numbers: The reading of a Gaussian gauge; NaN where it was not read.
        replaced: Whether an ageing node was replaced at the end of the period.
        rows: The row in the file; 0 for a period with none.
        down: 1 where an outage log has a part failing or still under repair, 0 in the other periods that
            the log covers, and -1 outside the log.
        actions: The graded action on a part at the end of the period. It is 0 for none, or else 1 plus the
            action's place among the part's `actions`.
        idle: Whether a part stood by through the period.
    """

    source: str
    units: tuple[str, ...]
    lengths: NDArray[np.int64]
    states: Mapping[str, NDArray[np.int16]]
    levels: Mapping[str, NDArray[np.int16]]
    numbers: Mapping[str, NDArray[np.float64]]
    replaced: Mapping[str, NDArray[np.bool_]]
    rows: NDArray[np.int64]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    down: Mapping[str, NDArray[np.int8]] = field(default_factory=dict)
    actions: Mapping[str, NDArray[np.int8]] = field(default_factory=dict)
    idle: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)

    @classmethod
    def blank(cls, periods: int, units: Sequence[str] = ("unit",)) -> "History":
        """Return a history of this many periods, in which nothing was seen or replaced."""
        if not 0 <= periods * len(units) <= limits.PERIODS:
            raise InputError(
                f"Units times periods must be from 0 to {limits.PERIODS:,}, not {periods * len(units):,}."
            )
        lengths = np.full(len(units), periods, dtype=np.int64)
        rows = np.zeros((len(units), periods), dtype=np.int64)
        return cls("no history", tuple(units), lengths, {}, {}, {}, {}, rows)

    def to_frame(self, plant: PlantSpec) -> pd.DataFrame:
        """Return the table that `read_history` reads, with a row for every period of every unit."""
        inside = np.arange(self.rows.shape[1]) < self.lengths[:, None]
        unit, period = np.nonzero(inside)
        columns: dict[str, NDArray[Any]] = {
            "unit": np.array(self.units, dtype=object)[unit],
            "period": period,
        }
        if self.units == ("unit",):
            del columns["unit"]

        def words(labels: Sequence[str], codes: NDArray[np.int16]) -> NDArray[np.object_]:
            return np.array([*labels, ""], dtype=object)[codes[inside]]

        for name in (*plant.components, *plant.processes, *plant.gauges):
            if name in self.levels:
                columns[name] = words(plant.gauges[name].levels, self.levels[name])
            if name in self.numbers:
                columns[name] = self.numbers[name][inside]
            if name in self.states:
                header = f"{name}.state" if name in plant.gauges else name
                columns[header] = words(plant.states(name), self.states[name])
        replaced = np.full(len(period), "", dtype=object)
        for name, marks in self.replaced.items():
            replaced[marks[inside]] += f" {name}"
        return pd.DataFrame({**columns, "replaced": [names[1:] for names in replaced]})


def read_history(source: Source, plant: PlantSpec, options: ReadOptions = _DEFAULTS) -> History:
    """Read a table with `period`, and any of `unit`, `replaced` and a column for each node."""
    table = read_table(source, vocabulary(plant), options, counters=["period"])
    roles, nodes = match_columns(table, plant)
    grid = _Grid(table, roles, len(nodes))
    states: dict[str, NDArray[np.int16]] = {}
    levels: dict[str, NDArray[np.int16]] = {}
    numbers: dict[str, NDArray[np.float64]] = {}
    for (name, is_state), column in nodes.items():
        if is_state:
            codes = read_codes(table, column, plant.states(name), f"a state of {name}")
            states |= grid.spread(name, column, codes, codes >= 0, -1)
        elif plant.gauges[name].levels:
            codes = read_levels(table, column, name, plant.gauges[name])
            levels |= grid.spread(name, column, codes, codes >= 0, -1)
        else:
            readings = read_readings(table, column)
            numbers |= grid.spread(name, column, readings, ~np.isnan(readings), np.nan)
    replaced = {}
    if "replaced" in roles:
        for name, positions in read_replaced(table, roles["replaced"], plant).items():
            replaced[name] = np.zeros(grid.rows.shape, dtype=bool)
            replaced[name].flat[grid.cells[positions]] = True
    if not (states or levels or numbers or replaced):
        table.warnings.append(f"{table.source} has no reading and no replacement.")
    notes, warnings = tuple(table.notes), tuple(table.warnings)
    return History(
        table.source, grid.units, grid.lengths, states, levels, numbers, replaced, grid.rows, notes, warnings
    )


class _Grid:
    """The place of each row of a table in an array of shape (unit, period). `cells` has the flat indices."""

    def __init__(self, table: Table, roles: Mapping[str, str], width: int) -> None:
        self.table = table
        unit, self.units = _read_units(table, roles.get("unit"))
        most = min(limits.PERIODS, limits.HISTORY_CELLS // max(width, 1))
        period = _read_periods(table, roles["period"], len(self.units), most)
        spans = pd.Series(period).groupby(unit).agg(["min", "max"])
        self.lengths = spans["max"].to_numpy(dtype=np.int64) + 1
        self.rows = np.zeros((len(self.units), self.lengths.max()), dtype=np.int64)
        self.cells = unit * self.rows.shape[1] + period
        self.numbers = table.cells.index.to_numpy(dtype=np.int64)
        distinct, first = np.unique(self.cells, return_index=True)
        self.rows.flat[distinct] = self.numbers[first]
        if repeats := len(self.cells) - len(distinct):
            table.note(f"Merged {counted(repeats, 'row')} with an earlier one of the same unit and period.")
        late = spans["min"][(spans["min"] >= _LATE_START) & (2 * spans["min"] > spans["max"])]
        if len(late):
            whose = f" of {quoted([self.units[late.index[0]]])}" if len(self.units) > 1 else ""
            table.warnings.append(
                f"The first period{whose} is {late.iloc[0]}, so the plant is taken to have run unseen "
                "until then. Periods count from 0: if these are calendar years, subtract the first."
            )

    def spread(
        self, name: str, column: str, values: NDArray[Any], seen: NDArray[np.bool_], blank: float
    ) -> dict[str, NDArray[Any]]:
        """Return {name: array} with a column's values in their places, or {} if nothing was seen.

        Rows of the same unit and period must agree.
        """
        if not seen.any():
            return {}
        cells, values, numbers = self.cells[seen], values[seen], self.numbers[seen]
        array = np.full(self.rows.shape, blank, dtype=values.dtype)
        array.flat[cells] = values
        if (clashes := array.flat[cells] != values).any():
            same = np.flatnonzero(cells == cells[clashes.argmax()])
            pair = numbers[[same[0], same[(values[same] != values[same[0]]).argmax()]]]
            found = " and ".join(quoted([self.table.text(column, literal=True)[row]]) for row in pair)
            unit, period = divmod(int(cells[same[0]]), self.rows.shape[1])
            whose, remedy = f" of {quoted([self.units[unit]])}", ""
            if self.units == ("unit",):
                whose, remedy = "", ", or if they are of different units, give --column unit=HEADER"
            raise InputError(
                f"{self.table.source}, rows {pair[0]} and {pair[1]}: {column!r} is both {found} "
                f"in period {period}{whose}. Keep one{remedy}."
            )
        return {name: array}


def _read_units(table: Table, column: str | None) -> tuple[NDArray[np.intp], tuple[str, ...]]:
    names = table.text(column, literal=True) if column else None
    if column is None or names is None or names.eq("").all():
        return np.zeros(len(table.cells), dtype=np.intp), ("unit",)
    table.refuse(names.eq(""), column, "should name a unit. Fill it in on every row.")
    codes, units = pd.factorize(unify(table, names, "unit"))
    return codes, tuple(map(as_text, units))


def _read_periods(table: Table, column: str, units: int, most: int) -> NDArray[np.int64]:
    periods = pd.Series(read_readings(table, column), index=table.cells.index)
    table.refuse(periods.isna(), column, "should give the period. Fill it in, or remove the row.")
    table.refuse(periods < 0, column, "is negative. Periods count from 0.")
    table.refuse(
        periods % 1 != 0, column, "is not a whole number. Count periods, not time: 0, 1, 2 and so on."
    )
    table.refuse(
        periods >= most // units,
        column,
        f"is too large: units times periods may be at most {most:,}, and this has {counted(units, 'unit')}. "
        "Count periods from 0, or give the plant a longer step.",
    )
    return periods.to_numpy(dtype=np.int64)
