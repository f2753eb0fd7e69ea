"""What kind of event each row of a log is, from its type and its MW."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ppl_maint.core.units import MEGAWATTS_IN
from ppl_maint.core.words import counted, quoted, row_list, squash
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.columns import holds_orders
from ppl_maint.records.outages.labels import (
    Label,
    gads_code,
    read_labels,
    read_status,
    read_type,
    status_words,
    type_words,
)
from ppl_maint.records.outages.power import is_percent, planned_parts
from ppl_maint.records.outages.vocabulary import (
    BARE_DERATINGS,
    DONE,
    FORCED,
    FORCED_DERATING,
    FULL_OUTAGE_CODES,
    MEANINGS,
    NOT_DONE,
    OUTSIDE_STOPS,
    PLANNED,
    PLANNED_DERATING,
    STATUS_WORDS,
    STOPPED_WORDS,
    TYPE_WORDS,
)
from ppl_maint.records.tables.meanings import given_meanings, word_key
from ppl_maint.records.tables.numbers import read_numbers
from ppl_maint.records.tables.profiles import header_says, profile_columns
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import filled_with, map_cells

_ROUNDING_MW = 0.01
_POWER = ("capacity", "available", "lost")
_ASSUMED = (
    (BARE_DERATINGS, "{} does not say forced or planned, and was taken as a forced derating."),
    (STOPPED_WORDS, "{} does not say forced or planned, and was taken as forced."),
    ({"pm01", "pm02"}, "Took {} as SAP delivers them: PM01 is corrective, and PM02 is preventive."),
    (set(map(squash, OUTSIDE_STOPS)), "{} is no fault of the unit, and was taken as time in reserve."),
)
IN_PER_CENT = "There is no capacity column, so each unit's capacity was taken as 100 (per cent)."


def read_statuses(table: Table, columns: Mapping[str, str]) -> pd.Series:
    """Set aside the rows that were cancelled, never done or no outage. Return which rows are finished."""
    if "status" not in columns:
        return pd.Series(False, index=table.cells.index)
    known = status_words(holds_orders(table))
    if "revision" in columns and "id" in columns:
        # Publishers mark both old revisions and finished events as inactive. The old revisions are already
        # set aside.
        known |= dict.fromkeys(["inactive", "inaktiv"], "active")
    known |= given_meanings(table, MEANINGS)

    def read(label: str) -> Label:
        status = read_status(label, known)
        return status if status.meaning else Label("active" * bool(read_type(label, TYPE_WORDS).meaning))

    status = read_labels(table, "status", columns["status"], read, ("active", "cancelled", "ignore"))
    table.set_aside(status == "cancelled", "cancelled")
    table.set_aside(status == "ignore", "not an outage")
    waiting = status == NOT_DONE
    if header_says(start := columns.get("start", ""), f"{hints.ACTUAL}|{hints.MALFUNCTION}"):
        waiting &= table.is_blank(table.parts(start)[0]).reindex(status.index, fill_value=False)
    table.set_aside(waiting, "never done")
    return status == DONE


def read_kinds(
    table: Table, columns: Mapping[str, str], units: pd.Series, given: pd.Series, sampled: bool
) -> pd.DataFrame:
    """Return the kind of each row still in use, with its capacity, available and lost MW where known.

    `given` is the capacity in MW of units for which the log has none. `sampled` says that the rows sample
    each unit's state, and so show its full output too. The column `planned_too` has the MW of planned work
    that a row gives beside its forced MW, or else NaN.
    """
    planned = [] if "type" in columns else planned_parts(table, columns.get("lost", ""))
    kinds = filled_with(FORCED, table.cells.index) if planned else _stated_kinds(table, columns.get("type"))
    table.require_rows()
    if not columns.keys() & set(_POWER) and given.isna().all():
        return pd.DataFrame(np.nan, index=kinds.index, columns=[*_POWER, "planned_too"]).assign(kind=kinds)
    power = _read_power(table, columns, units.loc[kinds.index], given, sampled).assign(planned_too=np.nan)
    if planned:
        kinds, power = _by_planned_mw(table, planned, kinds, power)
    code = table.text(columns["type"]) if "type" in columns else kinds
    open_to_power = kinds.isin([FORCED, PLANNED]) & ~map_cells(
        code, lambda word: gads_code(word) in FULL_OUTAGE_CODES, bool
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


def _by_planned_mw(
    table: Table, headers: list[str], kinds: pd.Series, power: pd.DataFrame
) -> tuple[pd.Series, pd.DataFrame]:
    """Return the kinds and the MW of rows whose MW lost include the planned MW under these headers."""
    table.note(f"The MW in {quoted(headers)} were taken as planned, and the other MW lost as forced.")
    planned = _summed_mw(table, headers).reindex(power.index)
    forced = power["lost"] - planned
    both = (planned > 0) & (forced > _ROUNDING_MW)
    return kinds.mask((planned > 0) & ~both, PLANNED), power.assign(
        available=power["available"].mask(both, (power["capacity"] - forced).clip(lower=0)),
        lost=power["lost"].mask(both, forced),
        planned_too=planned.where(both),
    )


def _summed_mw(table: Table, headers: list[str]) -> pd.Series:
    """Return the sum of several columns of MW, in which an empty cell is none."""
    return sum((read_mw(table, header).fillna(0) for header in headers), pd.Series(0.0, table.cells.index))


def _stated_kinds(table: Table, column: str | None) -> pd.Series:
    given = given_meanings(table, MEANINGS)
    if column is None:
        table.warnings.append(
            "There is no type column, so every row was taken as forced. "
            "If some were planned, name the column that says so with --column type=HEADER."
        )
        return filled_with(FORCED, table.cells.index)

    labels = list(table.text(column).unique())
    known = type_words(column, labels)
    known |= {word: status for word, status in STATUS_WORDS.items() if status == "cancelled"}
    known["inactive"] = "inactive"
    allowed = [meaning for meaning in MEANINGS if meaning != "active"]
    known |= {word: meaning for word, meaning in given.items() if meaning in allowed}
    if unknown := [label for label in labels if not read_type(label, known).meaning]:
        _drop_shifted(table, column, unknown, set(labels) - {*unknown, ""})
        labels = list(table.text(column).unique())
    known |= _rare_order_types(table, column, labels, known)
    kinds = read_labels(table, "type", column, lambda label: read_type(label, known), allowed)
    labels = [label for label in labels if word_key(label) not in given]
    for words, sentence in _ASSUMED:
        if found := [label for label in labels if word_key(label) in words]:
            table.note(sentence.format(quoted(found)))
    table.set_aside(kinds == "cancelled", "cancelled")
    table.set_aside(kinds == "ignore", "not an outage")
    table.set_aside(kinds == "", "no type", warn=True, remedy="To use them, give --meaning blank=forced.")
    return kinds.loc[table.cells.index]


def _drop_shifted(table: Table, column: str, unknown: Collection[str], known: Collection[str]) -> None:
    """Set aside the odd row whose type is in the next column, where a stray separator has pushed it."""
    if column not in table.headers[:-1]:
        return
    here, beside = table.text(column), table.text(table.headers[table.headers.index(column) + 1])
    shifted = here.isin(unknown) & beside.isin(known)
    if shifted.mean() <= 0.05:
        remedy = "Put quotes around any text that contains the separator."
        table.set_aside(shifted, "cells in the wrong columns", warn=True, remedy=remedy)


def _rare_order_types(
    table: Table, column: str, distinct: Collection[str], known: Mapping[str, str]
) -> dict[str, str]:
    """Return SAP's further order types, such as PM04, as planned work, if they are few beside PM01."""
    labels = table.text(column)
    others = [each for each in distinct if re.fullmatch(r"pm\d\d", key := squash(each)) and key not in known]
    if not others or labels.isin(others).sum() > 0.1 * labels.str.casefold().eq("pm01").sum():
        return {}
    table.warnings.append(
        f"The {counted(int(labels.isin(others).sum()), 'order')} of the site's own types "
        f"{quoted(sorted(others))} "
        f"were taken as planned work. For any that are repairs, give a flag such as --meaning "
        f'"{others[0]}=forced".'
    )
    return dict.fromkeys(map(squash, others), PLANNED)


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


def _read_power(
    table: Table, columns: Mapping[str, str], units: pd.Series, given: pd.Series, sampled: bool
) -> pd.DataFrame:
    power = pd.DataFrame(np.nan, index=table.cells.index, columns=_POWER)
    shares = pd.DataFrame(np.nan, index=power.index, columns=["available", "lost"])
    for role in power.columns:
        column = columns.get(role, "")
        relative = sampled and role == "available" and "capacity" not in columns and column in table.headers
        relative = (
            relative and not header_says(column, r"\b[kmg]w") and is_percent(profile_columns(table)[column])
        )
        if role != "capacity" and (relative or re.search("%|percent|pct", column.casefold())):
            shares[role] = _read_shares(table, column)
        elif role == "lost" and planned_parts(table, column):
            power[role] = _summed_mw(table, table.parts(column))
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
    if sampled and (highest := power["available"].groupby(units).transform("max"))[capacity.isna()].any():
        table.note("Each unit's capacity was taken as the most that it ever had available.")
        capacity = capacity.fillna(highest)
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
