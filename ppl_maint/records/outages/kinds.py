"""What kind of event each row of a log is, from its type and its MW."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ppl_maint.core.units import MEGAWATTS_IN
from ppl_maint.core.words import counted, map_distinct, quoted, row_list, squash
from ppl_maint.records.outages.vocabulary import (
    BARE_DERATINGS,
    FORCED,
    FORCED_DERATING,
    FULL_OUTAGE_CODES,
    MEANINGS,
    PLANNED,
    PLANNED_DERATING,
    STATUS_WORDS,
    TYPE_WORDS,
    YES_NO,
)
from ppl_maint.records.tables.meanings import given_meanings, translate, word_key
from ppl_maint.records.tables.numbers import read_numbers
from ppl_maint.records.tables.table import Table

_ROUNDING_MW = 0.01
IN_PER_CENT = "There is no capacity column, so each unit's capacity was taken as 100 (per cent)."


def drop_cancelled(table: Table, columns: Mapping[str, str]) -> None:
    """Set aside the rows whose status says that they were cancelled, or are not outages."""
    if "status" not in columns:
        return
    known = dict.fromkeys(TYPE_WORDS, "active") | STATUS_WORDS
    if "revision" in columns and "id" in columns:
        # Publishers mark both old revisions and finished events as inactive. The old revisions are already
        # set aside.
        known |= dict.fromkeys(["inactive", "inaktiv"], "active")
    known |= given_meanings(table, MEANINGS)
    status = translate(table, "status", columns["status"], known, ("active", "cancelled"))
    table.set_aside(status == "cancelled", "cancelled")
    table.set_aside(status == "ignore", "not an outage")


def read_kinds(table: Table, columns: Mapping[str, str], units: pd.Series, given: pd.Series) -> pd.DataFrame:
    """Return the kind of each row still in use, with its capacity, available and lost MW where known.

    `given` is the capacity in MW of units for which the log has none.
    """
    kinds = _stated_kinds(table, columns.get("type"))
    power = _read_power(table, columns, units.loc[kinds.index], given)
    code = table.text(columns["type"]) if "type" in columns else kinds
    open_to_power = kinds.isin([FORCED, PLANNED]) & ~map_distinct(
        code, lambda word: squash(word) in FULL_OUTAGE_CODES, bool
    )
    full = power["available"] <= _ROUNDING_MW
    partial = open_to_power & (power["available"] > _ROUNDING_MW)
    kinds = kinds.mask(partial & kinds.eq(FORCED), FORCED_DERATING).mask(
        partial & kinds.eq(PLANNED), PLANNED_DERATING
    )
    table.set_aside(open_to_power & ~full & (power["lost"] <= 0), "no capacity lost")

    unsure = open_to_power & power["available"].isna() & ~(power["lost"] <= 0)
    says_derating = kinds[~partial].isin([FORCED_DERATING, PLANNED_DERATING]).any()
    if unsure.any() and not says_derating and {"available", "lost"} & columns.keys():
        if "capacity" in columns or "available" in columns:
            cause, remedy = f"The MW are missing in {row_list(unsure.index[unsure])}", ""
        else:
            cause = f"There is no capacity to compare {columns['lost']!r} with"
            remedy = (
                " To tell deratings apart, add a column of capacities or name it with --column capacity=."
            )
        table.warnings.append(
            f"{cause}, so {counted(int(unsure.sum()), 'row')} counted as full outages.{remedy}"
        )
    return power.assign(kind=kinds).loc[table.cells.index]


def _stated_kinds(table: Table, column: str | None) -> pd.Series:
    given = given_meanings(table, MEANINGS)
    if column is None:
        table.warnings.append(
            "There is no type column, so every row was taken as forced. "
            "If some were planned, name the column that says so with --column type=HEADER."
        )
        return pd.Series(FORCED, index=table.cells.index, dtype=object)

    known = TYPE_WORDS | {word: status for word, status in STATUS_WORDS.items() if status == "cancelled"}
    if (yes := TYPE_WORDS.get(squash(column).removeprefix("is"))) in (FORCED, PLANNED):
        no = PLANNED if yes == FORCED else FORCED
        known |= {word: str(yes) if answer else no for word, answer in YES_NO.items()}
    known["inactive"] = "inactive"
    allowed = [meaning for meaning in MEANINGS if meaning != "active"]
    known |= {word: meaning for word, meaning in given.items() if meaning in allowed}
    kinds = translate(table, "type", column, known, allowed)
    bare = [word for word in table.text(column).unique() if word_key(word) in BARE_DERATINGS - given.keys()]
    if bare:
        table.note(f"{quoted(bare)} does not say forced or planned, and was taken as a forced derating.")
    table.set_aside(kinds == "cancelled", "cancelled")
    table.set_aside(kinds == "ignore", "not an outage")
    table.set_aside(kinds == "", "no type", warn=True, remedy="To use them, give --meaning blank=forced.")
    return kinds.loc[table.cells.index]


def _read_shares(table: Table, column: str) -> pd.Series:
    values = read_numbers(table, column, units={"%": 1.0})
    if 0 < values.max() <= 1 and not table.text(column).str.endswith("%").any():
        # A workbook holds 50% as 0.5.
        table.note(f"{column!r} is never above 1, so 1 was taken as 100%.")
        return values
    return values / 100


def read_mw(table: Table, column: str) -> pd.Series:
    """Return a column of power in MW, whatever unit its header or its cells state."""
    stated = re.search(r"(?<![a-z])[kg]w(?![a-z])", column.casefold())
    factor = MEGAWATTS_IN[stated[0]] if stated else 1.0
    units = {unit: size / factor for unit, size in MEGAWATTS_IN.items()}
    return read_numbers(table, column, units=units) * factor


def _read_power(table: Table, columns: Mapping[str, str], units: pd.Series, given: pd.Series) -> pd.DataFrame:
    power = pd.DataFrame(np.nan, index=table.cells.index, columns=["capacity", "available", "lost"])
    shares = pd.DataFrame(np.nan, index=power.index, columns=["available", "lost"])
    for role in power.columns:
        column = columns.get(role, "")
        if role != "capacity" and re.search("%|percent|pct", column.casefold()):
            shares[role] = _read_shares(table, column)
        elif column:
            power[role] = read_mw(table, column)
    negative = power["available"].fillna(power["lost"]) < 0
    table.set_aside(negative, "negative MW", warn=True, remedy="Correct the MW to count them.")

    capacity = power["capacity"].fillna(power["available"] + power["lost"])
    capacity = capacity.fillna(capacity.groupby(units).transform("max"))
    if shares.notna().any(axis=None) and capacity.isna().all():
        table.note(IN_PER_CENT)
        capacity = capacity.fillna(100.0)
    capacity = capacity.fillna(units.map(given).astype(float))
    available = power["available"].fillna(shares["available"] * capacity)
    lost = power["lost"].fillna(shares["lost"] * capacity)
    rated = capacity.where(capacity > 0)
    return pd.DataFrame(
        {
            "capacity": capacity,
            "available": available.fillna(rated - lost).clip(lower=0),
            "lost": lost.fillna(rated - available).clip(lower=0),
        }
    )
