"""Life tables: the ages at which items failed, or at which they were last seen working."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import TIME_UNITS
from ppl_maint.core.words import as_text, fold, quoted, squash
from ppl_maint.records.lives.columns import life_columns
from ppl_maint.records.lives.events import read_events
from ppl_maint.records.lives.evidence import age_unit, numbers_in
from ppl_maint.records.lives.leftovers import settle_leftovers
from ppl_maint.records.lives.modes import find_modes, read_modes
from ppl_maint.records.lives.readings import are_readings, join_readings, meters
from ppl_maint.records.lives.recurrences import is_recurrent, recurrent_rows
from ppl_maint.records.lives.register import register_lives
from ppl_maint.records.lives.vocabulary import END, FAILED, LEFT, START, SURVIVED
from ppl_maint.records.tables.names import WHOLE, unify
from ppl_maint.records.tables.numbers import parse_numbers, read_hours, single_column
from ppl_maint.records.tables.table import Records, Table
from ppl_maint.records.tables.texts import at_rows, beyond_digits, map_cells

_AGES = ("time", "lower", "upper", "entry")


@dataclass(frozen=True, eq=False)
class LifeTable(Records):
    """A life table after reading: the lives of separate items, or the recurrent failures of some units.

    Attributes:
        rows: Separate lives have the columns group, entry, lower, upper and count. The life ended between
            `lower` and `upper`: they are equal for an exact failure, `upper` is infinite for a survivor,
            and `lower` is 0 if the failure was found at the first inspection. If the table has failure
            modes, `mode` has each failure's. Recurrent failures have group, unit, time, event ("start",
            "failure" or "end") and count, with one start and one end per unit.
        recurrent: Whether the times are the cumulative ages of units that were repaired.
        time_unit: The unit of the times, if the table states it.
        other_columns: The name of each item and the cells of the columns that have no role, with a row for
            each of `rows`. It is None for recurrent failures.
    """

    rows: pd.DataFrame = field(repr=False)
    recurrent: bool
    time_unit: str | None
    other_columns: pd.DataFrame | None = field(default=None, repr=False)
    #: The columns that could be covariates, as numbers or as text, with a row for each of `rows`.
    _traits: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)

    @property
    def failures(self) -> int:
        """The number of failures in the table."""
        failed = self.rows["event"] == "failure" if self.recurrent else np.isfinite(self.rows["upper"])
        return int(self.rows.loc[failed, "count"].sum())


def life_table(table: Table) -> LifeTable:
    """Read a table that holds lives, or the recurrent failures of some units."""
    columns = life_columns(table)
    options = table.options
    if (options.from_ is not None or options.to is not None) and not columns.keys() & {"installed", "date"}:
        raise InputError(
            f"{table.source} is a life table, which has ages and no dates. "
            "Leave out --from and --to; --where selects rows."
        )
    settle_leftovers(table, columns)
    measure: str | None
    if "installed" in columns:
        measure, lives = "years", register_lives(table, columns).assign(lower=np.nan, upper=np.nan)
    else:
        measure = _measure(table, columns)
        lives = _stated_lives(table, columns, measure)
    if readings := are_readings(table, columns, lives):
        if measure is None and "date" in columns:
            measure = _pace(table, columns)
        lives = join_readings(table, columns, lives)
    table.require_rows()

    find_modes(table, columns, lives)
    if "group" not in columns:
        lives["group"] = WHOLE
    else:
        groups = unify(table, table.text(columns["group"], literal=True), "group")
        groups = at_rows(groups.mask(groups == "", "(blank)"), lives.index)
        lives["group"] = groups.to_numpy() if groups.dtype == object else groups.array

    recurrent = not readings and is_recurrent(table, columns, lives)
    rows = recurrent_rows(table, columns, lives) if recurrent else _separate_lives(table, columns, lives)
    if "mode" in columns and not recurrent:
        rows["mode"] = read_modes(table, columns["mode"], lives)
    elif header := columns.pop("mode", None):
        table.warnings.append(
            f"Did not use the failure modes in {header!r}: recurrent failures are fitted whatever their mode."
        )
    if not (recurrent or readings or "installed" in columns):
        columns.pop("unit", None)
    if unused := table.unused(columns.values()):
        table.note(
            f"Did not use {quoted(unused)}. --column group=HEADER or count=HEADER gives a column a role."
        )
    kept = [header for header in table.headers if header in unused or header == columns.get("unit")]
    others = None if recurrent else at_rows(table.cells[kept], lives.index).reset_index(drop=True)
    traits = _traits(table, [*unused, *filter(None, [columns.get("group")])])
    if recurrent or readings:
        units = table.text(columns.get("unit") or columns.get("group")).map(fold)
        own = rows["unit"].map(fold) if recurrent else units.loc[lives.index]
        traits = _steady(traits, units).reindex(own)
    else:
        traits = at_rows(traits, lives.index)
    return LifeTable(rows, recurrent, measure, others, traits.reset_index(drop=True), **table.report(columns))


def _traits(table: Table, headers: list[str]) -> pd.DataFrame:
    """Return these columns as numbers where they hold nothing else, and otherwise as text. A blank is NaN."""
    traits = pd.DataFrame(index=table.cells.index)
    for header in headers:
        numbers = numbers_in(table, header)
        traits[header] = table.text(header).replace("", np.nan) if numbers is None else numbers
    return traits


def _steady(traits: pd.DataFrame, units: pd.Series) -> pd.DataFrame:
    """Return each unit's value in the columns that do not change between a unit's rows."""
    by_unit = traits.groupby(units)
    return by_unit.first().loc[:, (by_unit.nunique() <= 1).all()] if traits.size else pd.DataFrame()


def _stated_lives(table: Table, columns: Mapping[str, str], measure: str | None) -> pd.DataFrame:
    """Return each row's event, count and ages, for a table that states its ages."""
    ages = pd.DataFrame({role: _read_ages(table, columns, role, measure) for role in _AGES}, copy=False)
    events = read_events(table, columns)
    table.require_rows()
    lives = events.join(ages)
    if "time" in columns and len(beyond_digits(table.text(columns["time"]))):
        # In the literature "450+" is an item that was still working at 450.
        starred = table.text(columns["time"]).str.endswith("+").loc[lives.index].to_numpy(dtype=bool)
        problem = "is marked as a survivor, but its row says otherwise. Correct one of them."
        table.refuse(~lives["event"].isin(["", SURVIVED, END]) & starred, columns["time"], problem)
        lives["event"] = lives["event"].mask(starred, SURVIVED)
    if lives["event"].eq("").all() and "upper" not in columns:
        table.warnings.append(
            "There is no event column, so every row was taken as a failure. Leaving out the items that are "
            "still working makes lives look shorter; --column event=HEADER names the column that marks them."
        )
    return lives


def _pace(table: Table, columns: Mapping[str, str]) -> str | None:
    """Return the unit of time in which the ages of dated readings keep pace with the calendar."""
    column = columns["time"]
    if measure := meters(table, columns["unit"], columns["date"], [column]).get(column):
        table.note(f"{column!r} keeps pace with the dates as {measure} do, so the ages are in {measure}.")
    return measure


def _measure(table: Table, columns: dict[str, str]) -> str | None:
    """Return the unit of the ages, from their headers, a column of units, or cells such as "450 h"."""
    headers = [columns[role] for role in _AGES if role in columns]
    stated = {"hours" if _holds_spans(table, header) else age_unit(header) for header in headers}
    for header in table.unclaimed(headers):
        if re.fullmatch("(time)?units?|uom|einheit", squash(header)):
            words = {squash(word) for word in table.text(header).unique()}
            if words <= TIME_UNITS.keys() and all(len(word) > 1 or word == "h" for word in words):
                stated |= {TIME_UNITS[word] for word in words}
                if columns.get("unit") == header:
                    del columns["unit"]
    for header in headers:
        texts = beyond_digits(table.text(header)).unique()
        suffixes = (re.fullmatch(r"[\d., ]+([^\W\d]+)\.?", text) for text in texts)
        stated |= {TIME_UNITS.get(suffix[1].casefold()) for suffix in suffixes if suffix}
    measures = sorted(filter(None, stated))
    if len(measures) > 1:
        raise InputError(
            f"{table.source} has ages in {' and in '.join(measures)}. Give them all in one unit."
        )
    return measures[0] if measures else None


def _holds_spans(table: Table, column: str) -> bool:
    return any(isinstance(cell, timedelta) for cell in beyond_digits(single_column(table, column)))


def _read_ages(table: Table, columns: Mapping[str, str], role: str, measure: str | None) -> pd.Series:
    if role not in columns:
        return pd.Series(np.nan, index=table.cells.index)
    column = columns[role]
    cells = (read_hours if _holds_spans(table, column) else single_column)(table, column)
    cells = cells if cells.dtype.kind == "O" else cells.astype(object)

    def bare(cell: Any) -> Any:
        if role == "time":
            return as_text(cell).removesuffix("+") if isinstance(cell, str) else cell
        # Minitab writes "*" for an interval's open end, and SurPyval "-inf".
        return "" if as_text(cell).casefold() in ("*", "-inf") else cell

    if len(marked := beyond_digits(cells)):
        cells = cells.mask(cells.index.isin(marked.index), map_cells(marked, bare, object))
    ages = parse_numbers(
        table, column, cells, {word: 1.0 for word, unit in TIME_UNITS.items() if unit == measure}
    )
    table.refuse(ages < 0, column, "is negative, which an age cannot be. Correct it or remove the row.")
    if role != "upper":
        table.refuse(
            np.isinf(ages), column, "is not a finite age. Give the age at which the item was last seen."
        )
    return ages


def _separate_lives(table: Table, columns: Mapping[str, str], lives: pd.DataFrame) -> pd.DataFrame:
    event, entry = lives["event"], lives["entry"].fillna(0.0)
    column = columns.get("time") or columns.get("upper") or columns["installed"]
    latest = lives["upper"].fillna(lives["time"])
    table.refuse(latest.isna() & lives["lower"].isna(), column, "needs an age. Fill it in or remove the row.")
    table.refuse(event == START, column, "starts a unit's record, so the table needs --column unit=HEADER.")
    table.refuse(
        lives["lower"] > latest, column, "is below the lower end of its interval. Correct one of them."
    )

    # A lone time is exact. A lone upper bound says only that the item had failed by then.
    lower = lives["lower"].fillna(lives["time"]).fillna(0.0).mask(event == LEFT, 0.0)
    upper = latest.fillna(lives["lower"].where(event.eq(FAILED) | event.eq(LEFT), np.inf))
    survived = event.eq(SURVIVED) | event.eq(END)
    lower = lower.mask(survived & np.isfinite(upper), upper)
    upper = upper.mask(survived, np.inf)
    table.refuse(event.eq(FAILED) & np.isinf(upper), column, "is infinite for a failure. Correct the row.")
    lower = lower.mask(lower.eq(0) & np.isfinite(upper) & (upper > entry), entry)
    if "entry" in columns:
        table.refuse(
            entry > lower, columns["entry"], "is later than the row's last age. Correct one of them."
        )
    rows = {"group": lives["group"], "entry": entry, "lower": lower, "upper": upper, "count": lives["count"]}
    return pd.DataFrame(rows, copy=False).reset_index(drop=True)
