"""Columns of dates and times: the order of day and month, time zones and clock changes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import MISSING, as_text, row_list, squash
from ppl_maint.records.tables.dates import ZONES, clock_of, parse_stamp
from ppl_maint.records.tables.options import DateOrder, Moment
from ppl_maint.records.tables.stamps import TIME as TIME
from ppl_maint.records.tables.stamps import Stamps, parse_stamps
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import map_cells

# Placeholders such as 9999-12-31 are capped at this date, on which every library can do arithmetic.
FAR_FUTURE = pd.Timestamp("2200-01-01")
_DATE_PARTS = (("year", "month", "day"), ("jahr", "monat", "tag"), ("annee", "mois", "jour"))
_DAY_OR_MONTH = re.compile(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d\b)")
_HEADER_ZONE = re.compile(r"(?<![a-z])(utc|gmt|cet|mez|eet)(?![a-z])(?: ?([-+]\d\d?)(?::00)?(?![\d:]))?")
_NOT_YET = {
    "ongoing",
    "open",
    "stillout",
    "inprogress",
    "tbd",
    "tba",
    "tbc",
    "unknown",
    "encours",
    "offen",
    "laufend",
}


@dataclass(frozen=True)
class Times:
    """Columns of times on one clock, without a zone: UTC if `utc`, and otherwise the table's own.

    `latest` differs from `values` only for a clock time in the hour that is repeated in autumn.
    """

    values: dict[str, pd.Series]
    latest: dict[str, pd.Series]
    utc: bool
    order: DateOrder | None


def date_parts(headers: Iterable[str]) -> list[str]:
    """Return the headers of a year, a month and a day that make a date together, or none."""
    keys = {squash(header): header for header in headers}
    return next(([keys[word] for word in words] for words in _DATE_PARTS if keys.keys() >= set(words)), [])


def time_cells(table: Table, column: str) -> pd.Series:
    """Return a column's cells, with the date and the time of day of "A+B" or "Year+Month+Day" joined."""
    first, *others = table.parts(column)
    if not others:
        return table.cells[first]
    if date_parts([first, *others[:2]]) == [first, *others[:2]]:
        year, month, day = (table.text(part) for part in (first, *others[:2]))
        joined, others = (year + "-" + month + "-" + day).mask(day == "", ""), others[2:]
    else:
        joined = map_cells(table.cells[first], _day_text)
    for other in others:
        clocks = table.text(other)
        if all(
            text.isdecimal() and int(text) <= 24 for text in map(as_text, table.whole[other].unique()) if text
        ):
            clocks = map_cells(clocks, lambda hour: hour and f"{hour}:00")
        joined = (joined + " " + map_cells(clocks, _clock_text)).mask(joined == "", "")
    return joined.str.strip()


def _day_text(cell: Any) -> str:
    text = as_text(cell)
    stamp = parse_stamp(cell) if text.isdecimal() else None
    if stamp and stamp.day_first and stamp.day_first == stamp.month_first:
        return as_text(stamp.day_first)
    return (
        "" if text.casefold() in MISSING else re.sub(r"[ T]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?$", "", text)
    )


def _clock_text(text: str) -> str:
    if re.fullmatch(r"0[.,]\d+", text):  # a spreadsheet's fraction of a day
        return str(timedelta(seconds=min(round(float(text.replace(",", ".")) * 86_400), 86_399)))
    if text.isdecimal() and len(text) <= 4:  # 830 for 08:30
        return f"{int(text) // 100}:{int(text) % 100:02}"
    if text.isdecimal() and len(text) <= 6:  # 83000 for 08:30:00
        return f"{text[:-4]}:{text[-4:-2]}:{text[-2:]}"
    return clock_of(text)


def read_times(table: Table, column: str) -> pd.Series:
    """Return one column as times without a zone, with NaT for an empty cell. Zoned times are moved to UTC."""
    return parse_times(table, {"": (column, time_cells(table, column))}).values[""]


def parse_times(table: Table, columns: Mapping[str, tuple[str, pd.Series]]) -> Times:
    """Read several columns of times together, since they share a date order and a clock.

    `columns` maps each role to a header and its cells.
    """
    stamps = {role: _stamps(table, column, cells, role) for role, (column, cells) in columns.items()}
    order = _date_order(table, columns, stamps)
    times, zones, unzoned = {}, {}, {}
    for role, (column, cells) in columns.items():
        read = stamps[role]
        time = pd.Series(read.month_first if order == "month-first" else read.day_first, cells.index)
        problem = f"is not a date when read {order}. Correct it, or check --dates."
        table.refuse(time.isna() & read.dated, column, problem)
        table.refuse(time < pd.Timestamp("1800-01-01"), column, "is too long ago. Correct the year.")
        times[role] = time.mask(time > FAR_FUTURE, FAR_FUTURE)
        zones[role], unzoned[role] = dict(read.zones), time.notna() & ~np.any([*read.zones.values()], axis=0)
        if usual := _header_zone(column) or table.options.timezone:
            zones[role][usual] = read.zones.get(usual, False) | unzoned.pop(role).to_numpy()

    utc = any(marks.any() for column in zones.values() for marks in column.values())
    values, latest = {}, {}
    for role, (column, _) in columns.items():
        if utc and role in unzoned:
            problem = (
                "has no time zone, though other times in the table have one. Give its zone with --timezone."
            )
            table.refuse(unzoned[role], column, problem)
        values[role], latest[role] = _to_utc(table, column, times[role], zones[role])
    return Times(values, latest, utc, order)


def _stamps(table: Table, column: str, cells: pd.Series, role: str) -> Stamps:
    """Return a column's stamps. A cell that is neither a date nor empty is refused."""

    def is_unreadable(cell: Any) -> bool:
        return as_text(cell).casefold() not in MISSING and squash(as_text(cell)) not in _NOT_YET

    stamps = parse_stamps(cells)
    dated = stamps.dated
    or_empty = ", or leave it empty if the outage has not ended" if role == "end" else ""
    problem = f"is not a date. Write it like 2024-03-31 14:30{or_empty}."
    table.refuse(map_cells(cells[~dated], is_unreadable, bool), column, problem)
    number = as_text(cells.iloc[dated.argmax()]) if dated.any() else ""
    stamp = parse_stamp(number) if number.replace(".", "").isdecimal() else None
    if stamp and stamp.day_first == stamp.month_first:
        table.note(f"{column!r} holds numbers, read as dates: {number} is {stamp.day_first}.")
    return stamps


def _orders_shown(cells: pd.Series, stamps: Stamps) -> dict[DateOrder, pd.Series]:
    """Return the cells that are a date in only one order, under that order, if it has any."""
    day_first, month_first = ~np.isnat(stamps.day_first), ~np.isnat(stamps.month_first)
    only: dict[DateOrder, np.ndarray] = {
        "day-first": day_first > month_first,
        "month-first": month_first > day_first,
    }
    return {order: cells[marks] for order, marks in only.items() if marks.any()}


def _date_order(
    table: Table, columns: Mapping[str, tuple[str, pd.Series]], stamps: Mapping[str, Stamps]
) -> DateOrder | None:
    if table.options.dates:
        return table.options.dates
    shown = [_orders_shown(cells, stamps[role]) for role, (_, cells) in columns.items()]
    if orders := sorted({order for each in shown for order in each}):
        _warn_of_swapped_dates(table, [cells for _, cells in columns.values()])
        if len(orders) == 1:
            return orders[0]
        return max(orders, key=lambda order: sum(each[order].nunique() for each in shown if order in each))
    for role, (header, cells) in columns.items():
        if (unclear := stamps[role].dated & (stamps[role].day_first != stamps[role].month_first)).any():
            written = (cell for _, other in table.whole.items() for cell in other.unique())
            dated = pd.Series(
                [c for c in written if isinstance(c, str) and _DAY_OR_MONTH.match(c)], dtype=object
            )
            if len(elsewhere := _orders_shown(dated, parse_stamps(dated))) == 1:
                return next(iter(elsewhere))
            problem = (
                "could have the day or the month first, and no date in the table settles it. "
                "Give --dates day-first or --dates month-first."
            )
            table.refuse(cells.isin([cells.iloc[unclear.argmax()]]), header, problem)
    return None


def _warn_of_swapped_dates(table: Table, columns: Iterable[pd.Series]) -> None:
    """Warn if a spreadsheet may have swapped the day and the month of some dates.

    A spreadsheet set to the other order wrongly converts the dates that it can, and leaves the rest as text.
    """
    mixed = (cells.dropna().unique() for cells in columns if cells.dtype == object)
    converted = [cell for cells in mixed for cell in cells if isinstance(cell, datetime)]
    if converted and all(cell.day <= 12 for cell in converted):
        table.warnings.append(
            "Some dates are text and the others are date cells with a day of 12 or less. The spreadsheet may "
            f"have swapped their day and month: check that {converted[0]:%d %B %Y} is right."
        )


def _header_zone(header: str) -> str | None:
    match = _HEADER_ZONE.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())
    if match is None:
        return None
    if match[1] in ZONES:
        return ZONES[match[1]]
    hours = int(match[2] or 0)
    return (
        f"Etc/GMT{-hours:+}" if 0 < abs(hours) <= 12 else None if hours else "UTC"
    )  # Etc/ reverses the sign


def _localize(times: pd.Series, zone: str, *, summer: bool, gap: Any = timedelta(hours=1)) -> pd.Series:
    local = times.dt.tz_localize(zone, ambiguous=np.full(len(times), summer), nonexistent=gap)
    return local.dt.tz_convert("UTC").dt.tz_localize(None).astype(TIME)


def _to_utc(
    table: Table, column: str, clock: pd.Series, zones: Mapping[str, np.ndarray]
) -> tuple[pd.Series, pd.Series]:
    earliest = latest = clock
    for zone in sorted(zone for zone, marks in zones.items() if zone != "UTC" and marks.any()):
        times = clock[zones[zone]]
        summer, winter = _localize(times, zone, summer=True), _localize(times, zone, summer=False)
        earliest = earliest.mask(zones[zone], np.minimum(summer, winter))
        latest = latest.mask(zones[zone], np.maximum(summer, winter))
        table.note(f"Clock times were read as {zone} and are shown in UTC.")
        if len(skipped := times.index[_localize(times, zone, summer=True, gap="NaT").isna()]):
            table.warnings.append(
                f"{column!r}, {row_list(skipped)}: the clocks of {zone} skipped this time, so it was moved "
                "an hour on. Check that the log follows summer time."
            )
        if len(repeated := times.index[summer != winter]):
            table.note(
                f"{column!r}, {row_list(repeated)}: the clocks of {zone} showed this time twice. "
                "Took the first, unless an outage would then end before it starts."
            )
    return earliest, latest


def parse_moment(moment: Moment | None, flag: str, times: Times, timezone: str | None) -> pd.Timestamp | None:
    """Return the value of --from or --to on the clock of `times`. A year or a month means its first day."""
    if moment is None:
        return None
    text = as_text(moment)
    stamp = parse_stamp((text + "-01-01")[:10] if re.fullmatch(r"\d{4}(-\d\d)?", text) else moment)
    if stamp and stamp.day_first and stamp.month_first and stamp.day_first != stamp.month_first:
        reading = stamp.reading(times.order) if times.order else None
    else:
        reading = stamp and (stamp.day_first or stamp.month_first)
    if stamp is None or not isinstance(reading, datetime) or not 1800 <= reading.year < FAR_FUTURE.year:
        raise InputError(
            f"{flag} {text!r} is not a clear date. Write it like 2024-03-31 or '2024-03-31 14:30'."
        )
    if not times.utc and (stamp.offset is not None or stamp.zone):
        raise InputError(
            f"{flag} {text!r} has a time zone and the log has none. Leave it out, or give --timezone."
        )
    if stamp.offset is not None:
        return pd.Timestamp(reading - stamp.offset)
    return _localize(pd.Series([reading], dtype=TIME), stamp.zone or timezone or "UTC", summer=True).iloc[0]
