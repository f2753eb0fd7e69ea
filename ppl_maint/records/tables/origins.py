"""Checking that a stacked table does not merge what its files or sheets kept apart.

A file for each year is one log, but a file for each turbine is several units, and only the names and the
dates of the files tell which is the case.
"""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, fold, quoted, squash
from ppl_maint.records.tables.stacking import Stack
from ppl_maint.records.tables.table import NOT_SELECTED, Table
from ppl_maint.records.tables.texts import map_cells
from ppl_maint.records.tables.times import read_times

_MONTHS = (
    "jan(uary?|vier)?|feb(ruary?)?|f[eé]v(rier)?|m[aä]r(ch|z|s)?|apr(il)?|avr(il)?|ma[yi]|jun[ei]?|juin|"
    "jul[yi]?|juil(let)?|aug(ust)?|ao[uû]t|sept?(ember|embre)?|o[ck]t(ober|obre)?|nov(ember|embre)?|"
    "d[eé][cz](ember|embre)?"
)
#: A year or a date, a month or a quarter, or a file's ending.
_PERIOD = re.compile(
    r"(?<!\d)(19|20)\d\d([-_. ]?\d\d){0,5}(?!\d)"
    rf"|(?<![a-z])({_MONTHS}|q[1-4]|fy)([-_ ]?\d\d(\d\d)?)?(?![a-z\d])"
    r"|\.[a-z]{2,7}(?=$|\.gz$|/| \[)"
)
_UNIT_ROLES = ("plant", "unit", "unit_id")
#: The dates of this many rows in each piece are enough to show the time that it covers.
_SAMPLE = 200
#: Pieces cover the same time if their lengths add up to this much more than the length of them all.
_OVERLAP = 1.2


def check_origins(table: Table, stack: Stack, columns: Mapping[str, str]) -> None:
    """Refuse, or warn, if units or groups that were in different pieces may have been taken as one."""
    if stack.pieces[0].is_entsoe:  # whose documents name their units
        return
    start = columns.get("start") or columns.get("period")
    unit_columns = [columns[role] for role in _UNIT_ROLES if columns.get(role)]
    view = table.view(table.whole[table.reasons.loc[table.whole.index] != NOT_SELECTED])
    pieces = stack.piece_of(view.cells.index)
    # A name without its dates: the files "T1 2023" and "T1 2024" are of one series.
    series = np.array([squash(_PERIOD.sub("", name.casefold())) for name in stack.places.names])
    by_date = len(set(series[pieces])) == 1
    shared = _in_several(view, unit_columns, series[pieces])
    together = _cover_the_same_time(table, stack, columns.get("start"))

    if question := next((piece.question for piece in stack.pieces if piece.question), ""):
        if not start or (together if by_date else shared or not unit_columns):
            raise InputError(question)
        return
    plain = ["File"] * stack.several_files + ["Sheet"] * stack.several_sheets
    origin, noun = "+".join(map(stack.origin_header, plain)), stack.noun
    role = "unit" if start else "group"
    if any(squash(name) in (role, "unit") for name in table.options.column or {}):
        return
    if unit_columns:
        if shared and (together or noun == "sheet"):
            table.warnings.append(
                f"The rows of {quoted(shared, 4)} in different {noun}s were taken as those of one unit. "
                f'If each {noun} has its own units, give --column "unit={"+".join([origin, *unit_columns])}".'
            )
    elif together:
        raise InputError(
            f"{table.source}: the {noun}s cover the same dates, and no column names the unit. If each {noun} "
            f'is a unit, give --column "unit={origin}"; if all are of one unit, give --column unit=.'
        )
    elif not by_date and (start or ({"time", "lower"} & columns.keys() and "group" not in columns)):
        table.warnings.append(
            f"The rows of {counted(len(stack.pieces), noun)} were taken as one {role}. "
            f'If each {noun} is a {role}, give --column "{role}={origin}".'
        )


def _in_several(view: Table, columns: list[str], origins: np.ndarray) -> list[str]:
    """Return the units that have rows of more than one origin."""
    if not columns:
        return []
    names = view.text("+".join(columns))
    pairs = pd.DataFrame({"name": names, "key": map_cells(names, fold), "origin": origins})
    pairs = pairs[names != ""].drop_duplicates(["key", "origin"])
    return list(pairs[pairs["key"].duplicated()].drop_duplicates("key")["name"])


def _cover_the_same_time(table: Table, stack: Stack, start: str | None) -> bool:
    # Rows that were set aside may have no sound date, but those that repeat another piece's are evidence.
    rows = table.reasons.index[table.reasons.isin(["", "duplicate"])]
    if not start or rows.empty:
        return False
    pieces = stack.piece_of(rows)
    chosen = np.arange(len(rows)) % np.maximum(np.bincount(pieces) // _SAMPLE, 1)[pieces] == 0
    sample = table.view(table.whole.loc[rows[chosen]])
    with suppress(InputError):
        spans = read_times(sample, start).groupby(pieces[chosen]).agg(["min", "max"]).dropna()
        whole = (spans["max"].max() - spans["min"].min()).total_seconds() if len(spans) else 0
        return bool((spans["max"] - spans["min"]).dt.total_seconds().sum() > _OVERLAP * whole)
    return False
