"""Availability indices from an outage log or a table of period hours."""

from collections.abc import Mapping, Sequence
from os import PathLike

import pandas as pd

from ppl_maint.analysis.indices.options import IndicesOptions
from ppl_maint.analysis.indices.result import INDEX_FILES, NO_CURVES, Change, Indices
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_choice, check_count, check_positive
from ppl_maint.core.units import MEAN_YEAR, as_hours
from ppl_maint.core.words import counted, quoted
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.records.hours.hours_table import HourTable, table_moment
from ppl_maint.records.outages.capacities import Capacity
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.risk.indices.book import Book
from ppl_maint.risk.indices.change import (
    in_common,
    in_stretches,
    index_changes,
    log_sides,
    mix_differs,
    on_one_side,
)
from ppl_maint.risk.indices.deratings import RULES
from ppl_maint.risk.indices.formulas import INDICES, LABELS
from ppl_maint.risk.indices.log_hours import FREQUENCIES, LogHours
from ppl_maint.risk.indices.table_hours import TableHours

#: With fewer failures than this on one side of a change, the intervals of the change are unreliable.
FEW_FAILURES = 10
_YEAR = pd.Timedelta(hours=MEAN_YEAR)


@command(INDEX_FILES, IndicesOptions)
def indices(
    source: "Source | OutageLog",
    *,
    every: str | None = None,
    overlap: str | None = None,
    capacity: Capacity | None = None,
    change: Moment | None = None,
    curves: bool = True,
    horizon: str | float | None = None,
    method: str = "nuts",
    seed: int = 0,
    progress: bool = True,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    from_: Moment | None = None,
    to: Moment | None = None,
    dates: DateOrder | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    timezone: str | None = None,
    meaning: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    assets: "Source | None" = None,
    replacements: "Source | None" = None,
    parts: "Source | None" = None,
) -> Indices:
    """Work out AF, EAF, SF, FOR, EFOR, EFORd, MTBF and MTTR, by unit and for the fleet weighted by capacity.

    Returns:
        The Indices. `summary()` has them by unit, `periods()` by period, and `change()` before and after.

    Example:
        >>> round(ppl_maint.indices("simulated-outages").to_dict()["fleet"]["af"], 2)
        0.95
    """
    check_choice("--every", every, FREQUENCIES)
    check_choice("--overlap", overlap, RULES)
    check_count("--seed", seed, 0)
    age: float | None = as_hours(horizon, "--horizon")
    check_positive("--horizon", age, "a number of hours above zero")
    reading = given(ReadOptions)
    records: OutageLog | HourTable = read_records(source, reading, (OutageLog, HourTable), capacity=capacity)
    if isinstance(source, OutageLog) and capacity is not None:
        _check_capacities(source)
    fits = change is not None and curves and isinstance(records, OutageLog)
    if not fits and (horizon is not None or method != "nuts"):
        raise InputError("--horizon and --method are for the curves of a log with --change. Leave them out.")
    is_table = isinstance(records, HourTable)
    check_out(
        {
            "periods.csv": every or is_table,
            "flags.csv": is_table,
            "change.csv": change is not None,
            "curves.csv": fits,
        }
    )

    if isinstance(records, HourTable):
        if overlap is not None:
            raise InputError(f"{records.source} is a table of hours, with no overlaps. Leave out --overlap.")
        return _of_table(TableHours(records, capacity), every, change, seed)
    hours = LogHours(records, overlap, capacity)
    compared = None if change is None else _log_change(hours, change, seed)
    if compared and fits:
        from ppl_maint.analysis.indices.curves import fit_curves  # only the fit needs torch

        fitted = fit_curves(records, compared.moment, age, given(Sampling), progress)
        compared = compared._replace(curves=fitted)
    return _of_log(hours, every, compared)


def _check_capacities(log: OutageLog) -> None:
    """Refuse a log that was already read without the capacities that its deratings need."""
    if (log.entries["lost"].notna() & log.entries["capacity"].isna()).any():
        raise InputError(
            f"{log.source} was read without capacities, so its deratings passed for full outages. "
            "Give indices() the log itself, not the result of events()."
        )


def _of_log(hours: LogHours, every: str | None, change: Change | None) -> Indices:
    log = hours.log
    book = hours.by_calendar(every) if every else hours.book(list(log.window), ["all"])
    notes, warnings = [*log.notes, str(hours.overlap), *hours.notes], [*log.warnings, *hours.warnings]
    if every:
        lengths = book.periods["end"] - book.periods["start"]
        full = [
            (pd.Period(name) + 1).start_time - pd.Period(name).start_time for name in book.periods["period"]
        ]
        if len(cut := book.periods["period"][lengths + pd.Timedelta(hours=1) < pd.Series(full)]):
            notes.append(f"The window takes in only part of {' and '.join(cut)}.")
    if change:
        counts = (len(change.before.periods), len(change.after.periods))
        notes.append(
            "The intervals of the change in the indices come from the spread between {} equal stretches of "
            "time before it and {} after.".format(*counts)
        )
        notes += [*_change_notes(change), *change.curves.notes]
        warnings += [*_change_warnings(change), *change.curves.warnings]
    return Indices(tuple(notes), tuple(warnings), log, book, bool(every), hours.overlap, (), change)


def _log_change(hours: LogHours, change: Moment, seed: int) -> Change:
    moment, (start, end) = hours.moment(change, "--change"), hours.log.window
    if not start < moment < end:
        raise InputError(
            f"--change {change} is not inside the window of {hours.log.source}, {start:%Y-%m-%d} to "
            f"{end:%Y-%m-%d}. Give a date within it, or widen it with --from and --to."
        )
    before, after = in_common(*log_sides(hours, moment))
    return Change(moment, before, after, index_changes(before, after, seed), NO_CURVES)


def _of_table(hours: TableHours, every: str | None, change: Moment | None, seed: int) -> Indices:
    table, compared = hours.table, None
    notes, warnings = [*table.notes, *hours.notes], [*table.warnings, *hours.warnings]
    if change is not None:
        moment = table_moment(table.source, table.rows, change, "--change", table.order)
        early = (hours.book.periods["start"] < moment).to_numpy()
        if early.all() or not early.any():
            raise InputError(
                f"--change {change}: {table.source} has no period {'after' if early.all() else 'before'} it. "
                "Give the start of the first period after the change."
            )
        before, after = in_common(hours.book.only(early), hours.book.only(~early))
        figures = index_changes(in_stretches(before), in_stretches(after), seed)
        compared = Change(moment, before, after, figures, NO_CURVES)
        notes += [
            f"The intervals of the change come from the spread between {counted(int(early.sum()), 'period')} "
            f"before it and {(~early).sum()} after.",
            *_change_notes(compared),
            "A table of hours has no failure times, so the curves of life and repair are left out.",
        ]
        if min(early.sum(), (~early).sum()) == 2:
            warnings.append("Two periods say little about the spread, so the intervals are very wide.")
        warnings += _change_warnings(compared)
    book = hours.by_calendar(every) if every else hours.book
    return Indices(tuple(notes), tuple(warnings), table, book, True, None, tuple(hours.flags), compared)


def _change_notes(change: Change) -> list[str]:
    mix = (
        "The units' shares of the fleet's capacity and hours differ between the sides, so the comparison "
        "gives each unit the same share on both."
    )
    no_proof = "A change in the figures does not show what caused it."
    return [*[mix] * mix_differs(change.before, change.after), no_proof]


def _change_warnings(change: Change) -> list[str]:
    warnings, fleet = [], change.figures[-len(INDICES) :]
    if (alone := on_one_side(change.before, change.after)).any():
        warnings.append(
            f"The fleet's change leaves out {counted(int(alone.sum()), 'unit')} with hours on only one side: "
            f"{quoted(change.before.capacity.index[alone], 4)}."
            + " The curves are of all units; --where selects some."
            * (change.curves.figures is not None)
        )
    if len(bare := fleet.loc[fleet["change"].notna() & fleet["low"].isna(), "figure"]):
        warnings.append(
            f"There is no interval for {', '.join(bare.map(LABELS))}: on one side, the periods are too few "
            "or too alike to show a spread."
        )
    sides = {"before": change.before, "after": change.after}
    for side, book in sides.items():
        if (failures := book.terms["failures"][~alone].sum()) < FEW_FAILURES and not alone.all():
            warnings.append(
                f"With {counted(int(failures), 'failure')} {side} the change, intervals may be too narrow."
            )
    first, second = (_length(book) / _YEAR for book in sides.values())
    if any(years < 3 and abs(years - max(round(years), 1)) > 0.05 for years in (first, second)):
        warnings.append(
            "The two sides are not whole years, so the seasons and the timing of overhauls are part of the "
            "change. --from and --to set their lengths."
        )
    return warnings


def _length(book: Book) -> pd.Timedelta:
    return book.periods["end"].max() - book.periods["start"].min()
