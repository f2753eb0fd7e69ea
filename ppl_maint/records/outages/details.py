"""What a log says that only the indices use: GADS classes, dominant deratings and dependable capacity."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.records.outages.kinds import IN_PER_CENT, read_mw
from ppl_maint.records.outages.vocabulary import (
    CLASS_WORDS,
    DETAIL_ROLES,
    DOMINANT_WORDS,
    GADS_CODES,
    LOG_HEADERS,
)
from ppl_maint.records.tables.meanings import look_up, word_key
from ppl_maint.records.tables.options import DateOrder
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import map_cells


@dataclass(frozen=True, eq=False)
class LogDetails:
    """The details of an outage log that only the indices use.

    A mistake in these details must not stop the log from being read, so its message is kept in `problem` for
    the analysis that needs the details.

    Attributes:
        rows: The entries by row number, including entries outside the window. They gain the columns
            `subclass` ("maintenance", "extension", "failed start" or ""), `gads` (whether the type is a GADS
            code), `dominant` and `dependable`.
            An entry of unknown length ends as it starts. Time out of service has a negative row number.
        spare_capacity: The capacity in MW of each unit whose rows were all set aside.
        relative: Whether the figures for power are percentages of an unknown capacity, rather than MW.
        problem: Why the columns of details could not be read, or "".
    """

    rows: pd.DataFrame
    columns: dict[str, str]
    spare_capacity: pd.Series
    relative: bool
    timezone: str | None
    order: DateOrder | None
    problem: str


def read_details(
    table: Table, columns: Mapping[str, str], entries: pd.DataFrame, units: pd.Series, order: DateOrder | None
) -> LogDetails:
    """Read a log's GADS classes, dominant deratings and dependable capacities."""
    words = table.text(columns.get("type")).reindex(entries.index, fill_value="")
    rows = entries.assign(
        subclass=map_cells(words, lambda word: look_up(word, CLASS_WORDS)),
        gads=map_cells(words, lambda word: bool(look_up(word, GADS_CODES)), bool),
        dominant=map_cells(words, lambda word: word.casefold().endswith("(dominant)"), bool),
        dependable=np.nan,
    )
    view, found, problem = _view(table, entries.index[entries.index >= 0]), table.named(LOG_HEADERS), ""
    try:
        for role in DETAIL_ROLES:
            if role not in found:
                found[role] = view.best(role, LOG_HEADERS, table.unclaimed(columns.values())) or ""
        if column := found["dependable"]:
            rows["dependable"] = read_mw(view, column)
            too_large = rows["dependable"] > rows["capacity"]
            view.refuse(too_large | (rows["dependable"] < 0), column, _NOT_DEPENDABLE)
        if column := found["dominant"]:
            marks = map_cells(view.text(column), lambda word: DOMINANT_WORDS.get(word_key(word)), object)
            view.refuse(marks.isna(), column, "does not say whether a derating is dominant. Write yes or no.")
            rows["dominant"] |= marks.astype(bool).reindex(rows.index, fill_value=False)
    except InputError as error:
        problem = str(error)

    spare = pd.Series(dtype=float)
    unlisted = units[~units.isin(entries["unit"].unique())]
    if "capacity" in columns and len(unlisted):
        with suppress(InputError):  # such a unit is then reported as having no capacity
            spare = read_mw(_view(table, unlisted.index), columns["capacity"]).groupby(unlisted).max()
    used = {role: found[role] for role in DETAIL_ROLES if found.get(role)}
    return LogDetails(rows, used, spare, IN_PER_CENT in table.notes, table.options.timezone, order, problem)


_NOT_DEPENDABLE = "is not between zero and the unit's capacity. Correct it, or give --column dependable=."


def _view(table: Table, rows: pd.Index) -> Table:
    """Return a table of only these rows, whose notes and warnings are kept apart from the original's."""
    return table.view(table.cells if rows.equals(table.cells.index) else table.whole.loc[rows])
