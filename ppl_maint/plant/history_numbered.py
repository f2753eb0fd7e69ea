"""A history whose rows give their periods by number."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, counted, quoted
from ppl_maint.plant.history_arrays import History
from ppl_maint.plant.history_cells import read_codes, read_levels, read_parts, read_readings
from ppl_maint.plant.history_columns import match_columns, work_roles
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.table import Table

_LATE_START = 1000


def numbered_history(table: Table, plant: PlantSpec) -> History:
    """Read a table with `period`, and any of `unit`, the lists of work and a column for each node."""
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
    work = {role: grid.marks(role, roles[role], plant) for role in work_roles(plant) if role in roles}
    replaced, idle = work.pop("replaced", {}), work.pop("idle", {})
    actions: dict[str, NDArray[np.int8]] = {}
    for action, parts in work.items():
        for name, marks in parts.items():
            taken = actions.setdefault(name, np.zeros(grid.rows.shape, dtype=np.int8))
            if (twice := marks & (taken > 0)).any():
                raise InputError(
                    f"{table.source}, row {grid.rows[twice][0]}: {name} has {action!r} and another action in "
                    "one period. Keep the greater of them, or give the plant a shorter step."
                )
            taken[marks] = 1 + list(plant.ageing[name].actions).index(action)
    if not (states or levels or numbers or replaced or actions or idle):
        table.warnings.append(f"{table.source} has no reading and no replacement.")
    seen = grid.lengths, states, levels, numbers, replaced, grid.rows
    history = History(table.source, grid.units, *seen, actions=actions, idle=idle)
    return history.saying(table.notes, table.warnings)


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

    def marks(self, role: str, column: str, plant: PlantSpec) -> dict[str, NDArray[np.bool_]]:
        """Return, for each part that a column of work lists, the units and periods in which it does."""
        found = {}
        for name, positions in read_parts(self.table, column, plant, role).items():
            found[name] = np.zeros(self.rows.shape, dtype=bool)
            found[name].flat[self.cells[positions]] = True
        return found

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
