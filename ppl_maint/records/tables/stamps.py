"""Parsing a whole column of dates and times, with the same result as `parse_stamp` of each cell."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ppl_maint.records.tables.dates import Stamp, midnights, parse_stamp, time_of_day
from ppl_maint.records.tables.texts import STRING, as_arrow, bytes_of, distinct_cells

TIME = "datetime64[us]"
_EPOCH, _TICK, _NOT_A_TIME = datetime(1970, 1, 1), timedelta(microseconds=1), np.iinfo(np.int64).min


class Stamps(NamedTuple):
    """A column of times, read both with the day first and with the month first.

    A reading is NaT if the cell is no date in that order. A time with an offset is already moved to UTC.
    `zones` marks the cells that state each zone.
    """

    day_first: np.ndarray
    month_first: np.ndarray
    zones: dict[str, np.ndarray]

    @property
    def dated(self) -> np.ndarray:
        """Which cells are a date in either order."""
        return ~(np.isnat(self.day_first) & np.isnat(self.month_first))


def parse_stamps(cells: pd.Series) -> Stamps:
    """Return the date and time in each cell."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        zoned = cells.dt.tz is not None
        return _in_one_order((cells.dt.tz_convert(None) if zoned else cells).to_numpy(dtype=TIME), zoned)
    if (array := as_arrow(cells)) is None:
        return _by_distinct(cells)
    if stamps := _as_iso(array):
        return stamps
    stamps = _by_halves(array)
    rest = ~stamps.dated
    others = _by_distinct(cells[rest])
    stamps.day_first[rest], stamps.month_first[rest] = others.day_first, others.month_first
    for zone in stamps.zones.keys() | others.zones.keys():
        stamps.zones.setdefault(zone, np.zeros(len(cells), dtype=bool))[rest] = others.zones.get(zone, False)
    return stamps


def _in_one_order(times: np.ndarray, zoned: bool) -> Stamps:
    return Stamps(times, times, {"UTC": ~np.isnat(times)} if zoned else {})


def _spread(stamps: Sequence[Stamp | None], codes: np.ndarray) -> Stamps:
    """Return a column that has the stamp `stamps[code]` for each code."""

    def ticks(moment: datetime | None, offset: timedelta | None) -> int:
        return (moment - _EPOCH - (offset or timedelta())) // _TICK if moment else _NOT_A_TIME

    known = [stamp or Stamp(None, None) for stamp in stamps]
    day_first = np.array([ticks(stamp.day_first, stamp.offset) for stamp in known], np.int64)
    month_first = np.array([ticks(stamp.month_first, stamp.offset) for stamp in known], np.int64)
    zones = np.array([stamp.zone or "" if stamp.offset is None else "UTC" for stamp in known], dtype=object)
    marks = {zone: (zones == zone)[codes] for zone in set(zones) - {""}}
    return Stamps(day_first.view(TIME)[codes], month_first.view(TIME)[codes], marks)


def _by_distinct(cells: pd.Series) -> Stamps:
    codes, distinct = distinct_cells(cells)
    return _spread([None if cell is pd.NaT else parse_stamp(cell) for cell in distinct], codes)


def _as_iso(array: pa.Array) -> Stamps | None:
    """Return a column of ISO 8601 times, of which all or none have an offset. Any other column gives None."""
    data, edges = bytes_of(array)
    lengths = np.diff(edges)
    timed = lengths > 10
    # Arrow would also take a bare hour, and the year 0.
    if (lengths[timed] < 16).any() or (data[edges[:-1][timed] + 13] != ord(":")).any():
        return None
    if not lengths.all():
        array = pc.if_else(lengths > 0, array, None)
    for zone in (None, "UTC"):
        try:
            # A cast that fails is slow, so the first cells are tried by themselves.
            _, whole = (each.cast(pa.timestamp("us", zone)) for each in (array[:1000], array))
        except pa.ArrowInvalid:
            continue
        times = whole.to_numpy(zero_copy_only=False)
        return None if (times < np.datetime64("0002")).any() else _in_one_order(times, bool(zone))
    return None


def _by_halves(array: pa.Array) -> Stamps:
    """Return the cells that are a day, a space or a T, and a time of day. Any other cell is left as NaT.

    Nearly every time in a long log is different, but its days are few, and so are its times of day.
    """
    data, edges = bytes_of(array)
    colons, cuts = pc.find_substring(array, ":").to_numpy(), edges[1:]
    for back in (3, 2) if len(data) else ():  # the hour has two digits or one
        before = edges[:-1] + colons - back
        mark = data.take(before, mode="clip")
        cuts = np.where((colons > back) & ((mark == ord(" ")) | (mark == ord("T"))), before, cuts)
    offsets = np.append(np.column_stack([edges[:-1], cuts]), edges[-1])
    halves = pa.Array.from_buffers(STRING, 2 * len(array), [None, pa.py_buffer(offsets), pa.py_buffer(data)])
    encoded = halves.dictionary_encode()
    (days, day_codes), (clocks, clock_codes) = (
        (encoded.dictionary.take(used).to_pylist(), codes)
        for codes, used in (pd.factorize(encoded.indices.to_numpy()[half::2]) for half in (0, 1))
    )
    by_day = _spread([Stamp(*midnights(day.casefold())) for day in days], day_codes)
    by_clock = _spread([_clock_stamp(clock) for clock in clocks], clock_codes)
    since = by_clock.day_first - np.datetime64(_EPOCH)
    return Stamps(by_day.day_first + since, by_day.month_first + since, by_clock.zones)


def _clock_stamp(text: str) -> Stamp | None:
    """Return a time of day, which follows its space or T, as a time on the first day of 1970."""
    reading = time_of_day(text[1:].casefold()) if text.isascii() else None
    return reading and Stamp(_EPOCH + reading[0], None, *reading[1:])
