"""A table of period hours as a `Book`, with notes on what had to be assumed and what does not add up."""

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, quoted, row_list
from ppl_maint.records.hours.hours_table import HourTable
from ppl_maint.records.hours.vocabulary import DERATED_ROLES
from ppl_maint.records.outages.capacities import Capacity, given_capacities
from ppl_maint.records.outages.episodes import HOUR
from ppl_maint.risk.indices.book import Book, settle_capacity
from ppl_maint.risk.indices.flags import find_flags
from ppl_maint.risk.indices.formulas import TERMS
from ppl_maint.risk.indices.identities import OUTAGES, complete, label, maintenance_outage
from ppl_maint.risk.indices.log_hours import FREQUENCIES

#: At most this many flags are also given as warnings.
MOST_WARNINGS = 10
_CLOCK_MONTHS = (3, 4, 9, 10, 11)


class TableHours:
    """A table's hours, completed and checked, as a `book` with `flags`, `notes` and `warnings`."""

    def __init__(self, table: HourTable, capacity: Capacity | None) -> None:
        self.table, rows = table, _with_calendar(table)
        terms = complete(rows)
        for term, name in (("ph", "period"), ("ah", "available")):
            if len(unknown := terms.index[terms[term].isna()]):
                raise InputError(
                    f"{table.source}, {row_list(unknown)}: the {name} hours are not given, and do not follow "
                    f"from the others. Fill them in, or name their column with --column {term}=HEADER."
                )
        self.flags = find_flags(rows)
        units = sorted(rows["unit"].unique())
        stated, self.notes = _mean_capacity(rows, terms["ph"])
        capacities, notes, self.warnings = settle_capacity(stated, given_capacities(capacity, units))
        self.notes += [*notes, *_assumed(rows, terms)]
        self.warnings += [flag.message for flag in self.flags[:MOST_WARNINGS]]
        if (more := len(self.flags) - MOST_WARNINGS) > 0:
            self.warnings.append(f"There are {counted(more, 'more flag')}: --json and --out list them all.")
        follows = rows["start"] > rows.groupby("unit")["end"].shift()
        if follows.any():
            self.notes.append(f"Time is missing before {row_list(rows.index[follows])}, and is left out.")

        periods = rows.drop_duplicates("period")[["period", "start", "end"]].reset_index(drop=True)
        place = (
            pd.Index(units).get_indexer(rows["unit"]),
            pd.Index(periods["period"]).get_indexer(rows["period"]),
        )
        grids = {}
        for name in TERMS:
            # A unit has no hours in a period for which it has no row.
            grids[name] = np.full((len(units), len(periods)), 0.0 if terms[name].notna().any() else np.nan)
            grids[name][place] = terms[name]
        rated = np.full(grids["ph"].shape, np.nan)
        rated[place] = rows.get("capacity", np.nan)
        self.book = Book.of(capacities, periods, grids, rated)

    def by_calendar(self, every: str) -> Book:
        """Return the book summed by month or by year. A period that spans two of them is refused."""
        periods = self.book.periods
        first = periods["start"].dt.to_period(FREQUENCIES[every])
        last = (periods["end"] - pd.Timedelta(seconds=1)).dt.to_period(FREQUENCIES[every])
        if (astride := first.ne(last)).any():
            raise InputError(
                f"--every {every}: the period {quoted(periods['period'][astride].iloc[:1])} of "
                f"{self.table.source} is not within one {every}. Leave the flag out."
            )
        return self.book.joined(first.astype(str))


def _with_calendar(table: HourTable) -> pd.DataFrame:
    start, end = table.rows["start"], table.rows["end"]
    may_change = (end - start).between(HOUR, 360 * 24 * HOUR) & (
        start.dt.month.isin(_CLOCK_MONTHS) | (end - start > 31 * 24 * HOUR)
    )
    if zone := table.timezone:
        start, end = (
            edge.dt.tz_localize(zone, ambiguous=np.ones(len(edge), bool), nonexistent="shift_forward")
            for edge in (start, end)
        )
    return table.rows.assign(calendar=(end - start) / HOUR, clock_may_change=may_change & (zone is None))


def _mean_capacity(rows: pd.DataFrame, hours: pd.Series) -> tuple[pd.Series, list[str]]:
    if "capacity" not in rows:
        return pd.Series(dtype=float), []
    capacity, units = rows["capacity"].where(rows["capacity"] > 0), rows["unit"]
    mean = (capacity * hours).groupby(units).sum() / hours.where(capacity.notna()).groupby(units).sum()
    varying = mean.index[capacity.groupby(units).nunique() > 1]
    note = f"The capacity of {quoted(varying, 3)} varies. Each period is weighted by its own."
    return mean.round(6), [note] * bool(len(varying))


def _assumed(rows: pd.DataFrame, terms: pd.DataFrame) -> list[str]:
    notes, has = [], set(rows)
    no_reserve = not {"sh", "rsh"} & has
    derived = [
        label(name)
        for name in ("ph", "ah", *(() if no_reserve else ("sh", "rsh")), *OUTAGES)
        if name not in has and terms[name].gt(0).any()
    ]
    if derived:
        notes.append(
            f"Worked out from the other hours and the calendar, so not checked: {', '.join(derived)}."
        )
    if none := [label(name) for name in OUTAGES if name not in has and terms[name].eq(0).all()]:
        notes.append(f"With no column, taken as zero: {', '.join(none)}.")
    hours = rows[[name for name in (*TERMS, *DERATED_ROLES) if name in has]]
    if len(blank := rows.index[hours.isna().any(axis=1)]):
        notes.append(
            f"There are empty cells in {row_list(blank)}. PH, AH, SH and RSH were worked out, other hours "
            "taken as zero, and counts as unknown."
        )
    if no_reserve:
        notes.append(
            "There are no service or reserve hours, so every available hour is taken as service. SF is then "
            "AF, and FOR and EFOR are too low for a unit that often stands idle."
        )
    if terms["foh"].isna().any():
        notes.append("The forced outage hours are not known, so FOR, EFOR and EFORd are left out.")
    if not has & DERATED_ROLES.keys():
        notes.append("There are no derated hours, so none are counted: EAF is AF, and EFOR is FOR.")
    elif "efdhrs" not in has and (terms["efdh"] * terms["rsh"]).gt(0).any():
        notes.append("There is no EFDHRS, so EFOR takes every forced derating as in service, not in reserve.")
    notes += _unsplit(has, maintenance_outage(rows).rename("moh"), "outage", "uoh", "soh")
    notes += _unsplit(has, terms["emdh"], "derated", "eudh", "esdh")
    if terms["failures"].isna().any():
        notes.append("Where the number of forced outages is not given, MTBF, MTTR and EFORd are left out.")
    elif terms["starts"].isna().any():
        notes.append("Where the number of starts is not given, EFORd is left out.")
    elif not {"starts", "attempted_starts"} <= has:
        notes.append("Every attempt to start is taken to have succeeded.")
    return notes


def _unsplit(has: set[str], maintenance: pd.Series, kind: str, unplanned: str, scheduled: str) -> list[str]:
    """Return notes on what is assumed when the maintenance hours within two subtotals are not known."""
    if maintenance.notna().all():
        return []
    notes = [f"Unplanned {kind} hours are all taken as forced."] * (unplanned in has)
    if {unplanned, scheduled} <= has:
        notes.append(
            f"Any maintenance hours are in both {label(unplanned)} and {label(scheduled)}, and so count "
            f"twice. Add a column of {label(str(maintenance.name))} to prevent that."
        )
    elif scheduled in has and kind == "outage":
        notes.append("Scheduled outage hours are all taken as planned.")
    return notes
