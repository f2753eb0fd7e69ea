"""An asset register: the units that exist, with or without failures, and when each was in service."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, counted, fold, map_distinct, quoted, row_list
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.time_headers import YEAR, holds_days, holds_years
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.tables.headers import find_header
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.profiles import header_says, profile_columns
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import NOT_SELECTED, Table, read_table
from ppl_maint.records.tables.times import TIME, Times, parse_times, time_cells

_IN_SERVICE = rf"{hints.INSTALLED}|\bstart|acquir|purchas|\bsince\b|\bcod\b|\bfrom\b"
_RETIRED = r"retir|remov|decommis|dispos|scrap|out of service|\bend\b|\buntil\b|stillleg|ausbau|abandon"


class Register(NamedTuple):
    """An asset register.

    Attributes:
        rows: The `unit`, the `component` (or ""), and when it was `installed` and `retired` (or NaT).
        others: The register's other columns, as text, on the same index.
    """

    rows: pd.DataFrame
    others: pd.DataFrame


def side_table(log: Table, source: Source) -> Table:
    """Read a table that goes with a log. It shares the log's formats, but not its columns or selection."""
    given = log.options
    options = ReadOptions(dates=given.dates, decimal=given.decimal, timezone=given.timezone)
    return read_table(source, LOG_HEADERS, options)


class UnitNames:
    """The log's name for each unit, by any name or id that the log's rows give that unit."""

    def __init__(self, table: Table, columns: Mapping[str, str], units: pd.Series) -> None:
        """This must be made before any of the log's rows are set aside."""
        self._source, self._columns = table.source, columns
        firsts = units[units != ""].drop_duplicates()
        own = [table.text(columns[role]).loc[firsts.index] for role in ("unit", "unit_id") if role in columns]
        pairs = pd.DataFrame({"key": pd.concat([firsts, *own]), "unit": pd.concat([firsts] * (1 + len(own)))})
        pairs = pairs[pairs["key"] != ""].assign(key=lambda rows: rows["key"].map(fold)).drop_duplicates()
        self._known = dict(pairs.drop_duplicates("key", keep=False).to_numpy())
        self._log = table

    def of(self, side: Table) -> tuple[pd.Series, str]:
        """Return the unit of each row of a side table, and the column that has it.

        That is the column that holds most of the log's units, whatever its header.
        """
        joined = "+".join(self._columns[role] for role in ("plant", "unit") if role in self._columns)
        candidates = [joined] * all(part in side.headers for part in joined.split("+")) + side.headers
        usual = {self._columns.get("unit"), self._columns.get("unit_id"), joined}

        def worth(column: str) -> tuple[int, bool, bool]:
            found = {self._known.get(fold(name)) for name in side.text(column).unique()} - {None}
            return len(found), column in usual, header_says(column, hints.MACHINE)

        # Ages and row numbers can pass for units that are numbered, so a header of units is tried first.
        headed = [each for each in candidates if all(worth(each)[:1]) and any(worth(each)[1:])]
        column = max(headed or candidates, key=worth)
        if not worth(column)[0]:
            raise InputError(
                f"No column of {side.source} has any unit of {self._source}, such as "
                f"{quoted(dict.fromkeys(self._known.values()), 3)}. Write the units alike in both."
            )
        names = side.text(column)
        side.set_aside(names == "", "no unit", warn=True)
        self._select(side, names)
        names = unify(side, side.text(column), "unit")
        return map_distinct(names, lambda name: self._known.get(fold(name), name)), column

    def _select(self, side: Table, names: pd.Series) -> None:
        """Apply the log's --where to a side table. A choice of events, as by cause, leaves all units in."""
        log = self._log
        whole = Table(log.source, log.options, log.whole, log.separator)
        naming = [self._columns[role] for role in ("unit", "unit_id") if role in self._columns]
        of_events = {self._columns.get(role) for role in ("type", "status", "cause", "component")}
        for name, values in (log.options.where or {}).items():
            header = log.header(name, "--where")
            several = isinstance(values, Iterable) and not isinstance(values, str)
            wanted = [fold(as_text(value)) for value in (values if several else [values])]
            keys = map_distinct(names.loc[side.cells.index], fold)
            chosen = keys.isin(self._known.keys())
            if header in of_events or not naming:
                continue
            if header in log.parts(naming[0]) + log.parts(naming[-1]):
                side.set_aside(~chosen & ~keys.isin(wanted), NOT_SELECTED)
            elif own := find_header(header, side.headers):
                side.set_aside(~map_distinct(side.text(own), fold).isin(wanted) & ~chosen, NOT_SELECTED)
            elif whole.text(header).groupby(whole.text(naming[0])).nunique().max() == 1:  # a unit's trait
                logged = keys.isin([fold(unit) for column in naming for unit in whole.text(column).unique()])
                side.set_aside(logged & ~chosen, NOT_SELECTED)
                if not logged.all():
                    side.warnings.append(
                        f"It has no column {header!r}, so every unit that is not in the log was kept, "
                        "whatever --where says. Add that column if some of them should be left out."
                    )


def pass_on(side: Table, log: Table) -> None:
    """Give a log the notes and warnings of a side table."""
    for note in side.notes:
        log.note(f"{side.source}: {note}")
    log.warnings += [f"{side.source}: {warning}" for warning in side.warnings]


def on_clock(side: Table, times: Times, utc: bool) -> None:
    """Say so if a side table's times and the log's do not both have a zone."""
    if times.utc != utc:
        side.note("Its times were taken to be on the log's clock, though only one of the two states a zone.")


def read_register(log: Table, source: Source, names: UnitNames, utc: bool) -> Register:
    """Read an asset register that goes with a log."""
    side = side_table(log, source)
    units, unit_column = names.of(side)
    profiles = {h: each for h, each in profile_columns(side).items() if h not in side.parts(unit_column)}
    dated = [each for each in profiles.values() if holds_days(each)]
    retired = next((p.header for p in dated if p.says(_RETIRED) and not p.says("warrant|life")), None)
    ranked = sorted(dated, key=lambda each: not each.says(hints.INSTALLED))
    installed = next((p.header for p in ranked if p.says(_IN_SERVICE) and not p.says(_RETIRED)), None)
    component = next((each.header for each in profiles.values() if each.says(hints.PART)), None)
    rows = pd.DataFrame({"unit": units, "component": side.text(component)})
    for role, column in (("installed", installed), ("retired", retired)):
        rows[role] = read_days(side, column, utc) if column else pd.Series(pd.NaT, rows.index, TIME)
    if retired:
        side.refuse(rows["retired"] < rows["installed"], retired, "is before the asset entered service.")
    others = side.unused(filter(None, [unit_column, installed, retired, component]))
    side.note(
        f"It lists {counted(units.nunique(), 'unit')} in {unit_column!r}, and each counts even if it "
        f"never failed."
    )
    if not installed:
        ages = [header for header in others if header_says(header, r"\bage\b")]
        unused = f"{quoted(ages)} is of no stated date, and is kept only as a trait of each unit. "
        side.warnings.append(
            "No column of dates says when each unit entered service, so all are taken as in service "
            f"throughout, at unknown ages. {unused * bool(ages)}To give true ages, head such a column "
            "'Installed'."
        )
    if others:
        side.note(f"The columns {quoted(others)} were kept, but do not change the result.")
    pass_on(side, log)
    return Register(rows, pd.DataFrame({header: side.text(header) for header in others}, index=rows.index))


def read_days(table: Table, column: str, utc: bool) -> pd.Series:
    """Return a column of dates or of years. A year stands for its first day."""
    texts = table.text(column)
    if holds_years([text for text in texts.unique() if text]):
        years = texts.where(map_distinct(texts, lambda text: bool(YEAR.fullmatch(text)), bool), "")
        table.note(f"{column!r} has years, and each was taken as its first day.")
        if len(rows := texts.index[texts != years]):
            table.warnings.append(f"{column!r} has no year in {row_list(rows)}, which was taken as unknown.")
        return pd.to_datetime(years, format="%Y").astype(TIME)
    times = parse_times(table, {"": (column, time_cells(table, column))})
    on_clock(table, times, utc)
    return times.values[""]
