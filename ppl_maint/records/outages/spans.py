"""When each row of a log began and ended."""

import re
from collections.abc import Mapping

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import EXACT_HOURS
from ppl_maint.core.words import counted, row_list
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.columns import holds_orders
from ppl_maint.records.outages.episodes import DAY, HOUR
from ppl_maint.records.outages.time_headers import side_of
from ppl_maint.records.outages.timing import scale_of
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.tables.numbers import read_hours, time_unit
from ppl_maint.records.tables.profiles import header_says
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import map_cells
from ppl_maint.records.tables.times import FAR_FUTURE, TIME, Times, parse_times, time_cells

_PERIOD = re.compile(r"(.+?)(?: (?:-|\u2013|to|bis)(?: |$)|/(?=\d{4}-))(.*?)( ?\([A-Za-z/]+\))?")


def read_spans(table: Table, columns: Mapping[str, str]) -> tuple[pd.DataFrame, Times]:
    """Return each row's `start` and `end`, NaT where unknown, and the `Times` that says which clock they use.

    The column `by_day` marks the rows that have a length but no time of day, and `ended` marks those that
    are over even if their length is unknown. Rows that tell of no stop are set aside.
    """
    times = parse_times(table, _cells(table, columns))
    unknown = pd.Series(pd.NaT, index=table.cells.index, dtype=TIME)
    start, end = times.values.get("start", unknown), times.values.get("end", unknown)
    if "end" in times.values:
        end = end.mask(end < start, times.latest["end"])
    if "reported" in times.values and (borrowed := start.isna() & times.values["reported"].notna()).any():
        table.note(
            f"{counted(int(borrowed.sum()), 'row')} with no start took it from {columns['reported']!r}."
        )
        start, end = start.fillna(times.values["reported"]), end.mask(borrowed)
    end = _over_midnight(table, columns, start, end)
    by_day = _at_midnight(times, table, start) and _at_midnight(times, table, end)
    spans = pd.DataFrame({"start": start, "end": end, "by_day": False, "ended": end.notna()})
    if "duration" in columns:
        spans = _with_durations(table, columns, spans, by_day)
    elif by_day and (same := end == start).any():
        if holds_orders(table) or same[end.notna()].all():
            table.note(
                "The dates have no time of day, so a row that ends on its first day has no known length."
            )
            spans["end"] = end.mask(same)
        else:
            table.warnings.append(
                "The dates have no time of day, so an outage that ends on the day it began lasts 0 h."
            )
    if not times.utc:
        table.note("Times have no zone and were taken as they stand; --timezone allows for clock changes.")
    spans = spans.loc[table.cells.index]
    _check_lengths(table, columns, spans)
    return spans, times


def _at_midnight(times: Times, table: Table, moments: pd.Series) -> bool:
    moments = moments.dropna()
    if times.utc and table.options.timezone:
        local = moments.dt.tz_localize("UTC").dt.tz_convert(table.options.timezone).dt.tz_localize(None)
        if local.eq(local.dt.normalize()).all():
            return True
    return all(each.eq(each.dt.normalize()).all() for each in (moments.iloc[:100], moments))


def _period_edge(text: str, edge: int) -> str:
    """Return the start (1) or the end (2) of "01.03.2024 08:00 - 02.03.2024 10:00 (UTC)", with the zone."""
    match = _PERIOD.fullmatch(text)
    if match is None:
        return text and f"{text} (not a period)"
    return match[edge] and match[edge] + (match[3] or "")


def _cells(table: Table, columns: Mapping[str, str]) -> dict[str, tuple[str, pd.Series]]:
    if "period" in columns and "start" not in columns:
        periods = table.text(columns["period"])
        return {
            "start": (columns["period"], map_cells(periods, lambda text: _period_edge(text, 1))),
            "end": (columns["period"], map_cells(periods, lambda text: _period_edge(text, 2))),
        }
    roles = [role for role in ("start", "end", "reported") if role in columns]
    cells = {role: (columns[role], time_cells(table, columns[role])) for role in roles}
    if {"start", "end"} <= columns.keys() and len(parts := table.parts(columns["end"])) == 2:
        ends, (day, clock), first_day = cells["end"][1], parts, table.parts(columns["start"])[0]
        if day == first_day:
            ends = ends.mask(table.is_blank(clock), "")
        elif (undated := table.is_blank(day) & table.text(clock).str.contains("[1-9]")).any():
            # A stop that ends on its first day is often given no second date. Midnight there means no end.
            ends = ends.mask(undated, time_cells(table, f"{first_day}+{clock}"))
        cells["end"] = (columns["end"], ends)
    return cells


def _over_midnight(table: Table, columns: Mapping[str, str], start: pd.Series, end: pd.Series) -> pd.Series:
    """Return the ends, a day later where a clock before the start's was given the start's own date."""
    if not {"start", "end"} <= columns.keys() or len(parts := table.parts(columns["end"])) != 2:
        return end
    first_day = table.parts(columns["start"])[0]
    one_date = table.is_blank(parts[0]) | table.text(parts[0]).eq(table.text(first_day))
    if (overnight := one_date & (end < start) & ~table.is_blank(parts[1])).any():
        table.note(
            f"Start and end share a date, so {counted(int(overnight.sum()), 'outage')} ended next day."
        )
        return end.mask(overnight, end + DAY)
    return end


def _with_durations(
    table: Table, columns: Mapping[str, str], spans: pd.DataFrame, by_day: bool
) -> pd.DataFrame:
    """Return the spans completed by the column of durations."""
    column, start, end = columns["duration"], spans["start"], spans["end"]
    stated, unit = (end - start) / HOUR, None
    if time_unit(column) is None and stated.notna().any():
        scale, share = scale_of(stated, read_hours(table, column, "hours"), column)
        unit = next(name for name, hours in EXACT_HOURS.items() if hours == scale) if share >= 0.5 else None
    hours = read_hours(table, column, unit)
    seconds = (hours * 3600).round().fillna(0).to_numpy(dtype="int64").astype("timedelta64[s]")
    lengths = pd.Series(seconds, index=hours.index).where(hours.notna())
    if "start" not in columns:
        table.note(f"There is no start, so each row began its {column!r} before its {columns['end']!r}.")
        start = (end - lengths).fillna(end).astype(TIME)
        return spans.assign(start=start, end=end.where(hours.notna()), by_day=by_day)

    nothing = hours.eq(0) & ((end.isna() & ("end" in columns)) | (by_day & ~stated.gt(0)))
    stopped = header_says(columns.get("start", ""), hints.OUT_OF_SERVICE)
    if stopped or (holds_orders(table) and not header_says(column, hints.STOPPAGE)):
        lengths, end = lengths.mask(nothing), end.mask(nothing)  # the time spent was not filled in
    elif nothing.any() and _zero_is_no_stop(table, columns, nothing):
        table.set_aside(nothing, "no stop")
        table.note(f"Set aside {counted(int(nothing.sum()), 'row')} in which {column!r} is zero, as no stop.")
    timed = (start + lengths).clip(upper=FAR_FUTURE)
    better = end.isna() | (end < start) | (by_day & ((stated - hours).abs() <= 24))
    if len(rows := hours.index[~better & ((stated - hours).abs() > 0.05 * stated + 0.1)]):
        table.warnings.append(
            f"{column!r} is not the time from the start to the end in {row_list(rows)}. The end was used."
        )
    used = better & timed.notna()
    return spans.assign(end=end.mask(used, timed).astype(TIME), by_day=used & by_day)


def _zero_is_no_stop(table: Table, columns: Mapping[str, str], zero: pd.Series) -> bool:
    """Return whether rows of no length are notices or days without a stop, and not very short stops."""
    if holds_orders(table) or header_says(columns["duration"], "breakdown"):
        return True
    return "start" not in LOG_HEADERS.ranks(table.parts(columns["start"])[0]) and zero.mean() >= 0.25


def _check_lengths(table: Table, columns: Mapping[str, str], spans: pd.DataFrame) -> None:
    """Refuse a reading that gives every stop no length, and say if the dates only stand in for others."""
    named, ended = table.named(LOG_HEADERS), spans.dropna()
    if len(ended) > 2 and ended["start"].eq(ended["end"]).all() and "end" in columns:
        problem = f"From {columns.get('start')!r} to {columns['end']!r}, every stop has no length."
        remedy = (
            "Give --column end=HEADER or --column duration=HEADER, or --column end= if no length is known."
        )
        if "end" not in named:
            raise InputError(f"{table.source}: {problem} {remedy}")
        table.warnings.append(f"{problem} {remedy}")
    start = columns.get("start", "")
    if "start" in named or not start or "start" in LOG_HEADERS.ranks(start):
        return
    if header_says(start, hints.PLAN):
        table.note(f"{start!r} is a planned date, and stands in for the day of the work.")
    elif header_says(start, hints.PAPERWORK) and "end" in columns:
        table.warnings.append(
            f"Lengths run from {start!r} to {columns['end']!r}, which may be the time that the paperwork "
            "took. If the unit was not down for all of it, give --column end=."
        )
    elif side_of(start) == "end" and "end" not in columns:
        table.note(f"There is no start, so each event is dated by {start!r}.")
