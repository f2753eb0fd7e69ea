"""A table of period hours: a row for each unit and period, as GADS reports and annual reviews give them."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted, row_list
from ppl_maint.records.hours.periods import read_periods
from ppl_maint.records.hours.vocabulary import (
    COUNT_ROLES,
    DERATED_ROLES,
    HOUR_HEADERS,
    HOUR_ROLES,
    STATE_ROLES,
    STATED_ROLES,
)
from ppl_maint.records.outages.columns import has_dates
from ppl_maint.records.outages.kinds import read_mw
from ppl_maint.records.outages.vocabulary import LOG_HEADERS, LOG_ROLES, TYPE_WORDS
from ppl_maint.records.tables.meanings import look_up
from ppl_maint.records.tables.names import unit_names
from ppl_maint.records.tables.numbers import read_hours, read_numbers, time_unit
from ppl_maint.records.tables.options import DateOrder, Moment
from ppl_maint.records.tables.table import Records, Table
from ppl_maint.records.tables.times import Times, parse_moment

_TOTAL = r"(sub ?)?(total|average|mean)( .*)?|(whole )?fleet( total)?|all units"


@dataclass(frozen=True, eq=False)
class HourTable(Records):
    """The hours that each unit spent in each state, with a row for each unit and period.

    `rows` is indexed by row number. Its columns are unit, period, start and end, and one for each numeric
    role that the table has, with NaN for an empty cell. Times are on the table's own clock.
    """

    rows: pd.DataFrame
    timezone: str | None
    order: DateOrder | None


def is_hours(table: Table) -> bool:
    """Return whether a table has period hours, and is not an outage log."""
    of_hours, of_log = table.given_roles(HOUR_ROLES), table.given_roles(LOG_ROLES)
    if of_hours != of_log:
        return bool(of_hours - of_log)
    # A bare "Forced" or "Planned" is no evidence: in a log it is a column of yes and no.
    found = {role for role in (*STATE_ROLES, *DERATED_ROLES) if table.headed(HOUR_HEADERS, role)}
    if not has_dates(table):
        return bool(found)
    typed = any(
        look_up(word, TYPE_WORDS)
        for header in table.headed(LOG_HEADERS, "type")
        for word in table.text(header).unique()
    )
    return len(found) > 1 and bool(found & {"ph", "ah", "sh", "rsh", "efdh"}) and not typed


def hour_table(table: Table) -> HourTable:
    """Read a table that holds period hours."""
    if table.options.meaning:
        raise InputError(f"{table.source} is a table of hours, and has no types. Leave out --meaning.")
    columns = table.match(HOUR_HEADERS)
    for role in {"unit", "year", "month", "period"} & columns.keys():
        totals = table.text(columns[role]).str.fullmatch(_TOTAL, case=False)
        table.set_aside(totals & (not totals.all()), "total", warn=True)
    # Totals, averages and a row of units of measure are usual in a table of hours, so they get only a note.
    expected = [text for text in table.warnings if "(total)" in text or "(units of measure)" in text]
    table.notes += expected
    table.warnings = [text for text in table.warnings if text not in expected]
    if unused := table.unused(columns.values()):
        table.warnings.append(
            f"Did not use {quoted(unused)}. If one holds hours, give its role, as in --column rsh=HEADER."
        )
    hour_roles = [role for role in (*STATE_ROLES, *DERATED_ROLES) if role in columns]
    if not set(hour_roles) & STATE_ROLES.keys() - {"ph", "inactive"}:
        remedy = "Name one, as in --column ah=HEADER."
        raise table.lacks("column of available, service or outage hours", remedy)
    numbers = pd.DataFrame({role: _read_hours(table, columns[role]) for role in hour_roles})
    table.set_aside(numbers.drop(columns="ph", errors="ignore").isna().all(axis=1), "no hours", warn=True)
    table.require_rows()
    for role in (*COUNT_ROLES, *STATED_ROLES):
        if role in columns:
            numbers[role] = read_numbers(
                table, columns[role], units={"%": 1.0} if role in STATED_ROLES else {}
            )
    if "capacity" in columns:
        numbers["capacity"] = read_mw(table, columns["capacity"])
    for role, values in numbers.loc[table.cells.index].items():
        table.refuse(values < 0, columns[role], "is below zero. Correct it.")

    units = unit_names(table, columns)
    if units.iloc[0] and units.eq("").any():
        table.warnings.append(
            f"There is no unit in {row_list(units.index[units.eq('')])}: took the one above. "
            "Remove any such row that is a total."
        )
        units = units.mask(units.eq("")).ffill()
    if units.eq("").any():
        raise InputError(f"{table.source}, row {units.index[0]}: there is no unit. Fill it in on every row.")
    periods, order = read_periods(table, columns, units)
    rows = periods.assign(unit=units).join(numbers)
    _refuse_repeats(table, rows)
    _select_window(table, rows, order)
    rows = rows.loc[table.cells.index].sort_values("start", kind="stable")
    return HourTable(rows, table.options.timezone, order, **table.report(columns))


def _read_hours(table: Table, column: str) -> pd.Series:
    """Return a column in hours. Its numbers are taken as hours unless the header states another unit."""
    if time_unit(column) is not None or table.text(column).str.contains(":").any():
        before = len(table.warnings)
        hours = read_hours(table, column)
        del table.warnings[before:]  # drop the warning that the header states no unit
        return hours
    return read_numbers(table, column, units=dict.fromkeys(["h", "hr", "hrs", "hours"], 1.0))


def _refuse_repeats(table: Table, rows: pd.DataFrame) -> None:
    ordered = rows.sort_values("start", kind="stable")
    repeats = ordered.duplicated(["unit", "period"]) | (
        ordered["start"] < ordered.groupby("unit")["end"].shift()
    )
    if repeats.any():
        row = repeats.idxmax()
        raise InputError(
            f"{table.source}, row {row}: {quoted([rows.at[row, 'period']])} repeats or overlaps another "
            f"period of {quoted([rows.at[row, 'unit']])}. Remove one of them, or tell the units apart with "
            "--column unit=HEADER."
        )


def table_moment(
    source: str, rows: pd.DataFrame, moment: Moment, flag: str, order: DateOrder | None
) -> pd.Timestamp:
    """Return the time that a date flag such as --from gives. A time inside a period is refused."""
    if rows["start"].isna().any():
        raise InputError(
            f"{flag}: the periods of {source} have no dates. Write them like 2024 or 2024-03, or give them a "
            "start and an end."
        )
    when = parse_moment(moment, flag, Times({}, {}, False, order), None)
    if len(cut := rows[(rows["start"] < when) & (when < rows["end"])]):
        period, start, end = cut.iloc[0][["period", "start", "end"]]
        raise InputError(
            f"{flag} {moment} falls inside the period {period} of {source}, whose hours cannot be divided. "
            f"Give {start:%Y-%m-%d} or {end:%Y-%m-%d}."
        )
    return when


def _select_window(table: Table, rows: pd.DataFrame, order: DateOrder | None) -> None:
    edges: Mapping[str, Moment | None] = {"--from": table.options.from_, "--to": table.options.to}
    for flag, moment in edges.items():
        if moment is not None:
            early = rows["start"] < table_moment(table.source, rows, moment, flag, order)
            table.set_aside(early if flag == "--from" else ~early, "outside the window")
    table.require_rows()
