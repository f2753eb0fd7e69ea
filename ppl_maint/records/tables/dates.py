"""Parsing one date and time, in any usual spelling."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from ppl_maint.core.words import as_text, squash
from ppl_maint.records.tables.options import DateOrder

_MONTH_NAMES = (
    "january jan januar janvier janv enero ene",
    "february feb februar fevrier fevr fev febrero",
    "march mar marz maerz mrz mars marzo",
    "april apr avril avr abril abr",
    "may mai mayo",
    "june jun juni juin junio",
    "july jul juli juillet juil julio",
    "august aug aout agosto ago",
    "september sep sept septembre septiembre",
    "october oct oktober okt octobre octubre",
    "november nov novembre noviembre",
    "december dec dezember dez decembre diciembre dic",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLERS = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|er|of|at|de|a|um|t"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|mo|di|mi|do|fr|sa|so"
    r"|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
)
# Hours ahead of UTC. CST and IST are left out, since each names several zones.
_OFFSETS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cest": 2, "mesz": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11},
}
# Publishers write CET for the civil time of the zone, in summer too.
ZONES = {"cet/cest": "CET", "cet": "CET", "mez": "CET", "eet/eest": "EET", "eet": "EET", "wet/west": "WET"}

_CLOCK = (
    r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?= ?[ap]\.?m))"  # hour, minute, second, fraction
    r"(?: ?([ap])\.?m\.?)?(?: ?(?:uhr|hrs|h))?"
)
_ZONE = r"\(?([a-z]{1,4}(?:/[a-z]{4})?)? ?(?:([-+])(\d{1,2}):?(\d\d)?)?\)?"
_TIME_OF_DAY = re.compile(rf"(?<![\d:]){_CLOCK} ?{_ZONE}$")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d):?(\d\d):?(\d\d)?(z)?)?")
_YEAR_LAST = re.compile(r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)(?:[t _]?([0-2]\d):?([0-5]\d):?([0-5]\d)?)?")
_WORKBOOK_DAY = re.compile(r"(?:1899-12-3[01]|1900-01-0[01]|1904-01-01)(?:[T ]|$)")
_DOTTED_CLOCK = re.compile(r"(?<=\d{4} )(\d{1,2})\.(\d\d)(?:\.(\d\d))?$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:|$)")
_EXCEL_EPOCH, _UNIX_EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1)


class Stamp(NamedTuple):
    """A written time, read both with the day first and with the month first.

    A reading is None if the date does not exist in that order.
    """

    day_first: datetime | None
    month_first: datetime | None
    offset: timedelta | None = None
    zone: str | None = None

    def reading(self, order: DateOrder | None) -> datetime | None:
        """Return the time as read in this order, which is day first by default."""
        return self.month_first if order == "month-first" else self.day_first


def parse_stamp(cell: Any) -> Stamp | None:
    """Return the date and time in a cell, or None if it holds none."""
    if isinstance(cell, datetime):
        return _known(cell)
    if isinstance(cell, date):
        return _known(datetime(cell.year, cell.month, cell.day))
    text = as_text(cell).lstrip("'")
    if _ISO.match(text):
        try:
            return _known(datetime.fromisoformat(text))
        except ValueError:
            pass  # such as 24:00, or a zone by name
    text = text.casefold().replace("\N{MINUS SIGN}", "-")
    compact, year_last = _COMPACT.fullmatch(text), _YEAR_LAST.fullmatch(text)
    if year_last and not (compact and int(compact[2]) <= 12):  # 01152024 or 150120240800
        first, second, year, hour, minute, seconds = year_last.groups("")
        text = f"{first}/{second}/{year} {hour or 0}:{minute or '00'}:{seconds or '00'}"
    elif compact:
        year, month, day, hour, minute, second, utc = compact.groups("")
        text = f"{year}-{month}-{day} {hour or 0}:{minute or '00'}:{second or '00'}{utc}"
    elif re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_number(float(text.replace(",", ".")))
    return _from_words(_DOTTED_CLOCK.sub(lambda clock: ":".join(clock.groups("00")), text))


def clock_of(text: str) -> str:
    """Return a clock time without the day in 1900 that a workbook may keep with it."""
    if text in ("1 day, 0:00:00", "1900-01-01"):  # how workbooks hold 24:00
        return "24:00"
    return (text[day.end() :] or "0:00") if (day := _WORKBOOK_DAY.match(text)) else text


def is_time_of_day(cell: Any) -> bool:
    """Return whether a cell holds a clock time and no date."""
    return bool(_TIME_OF_DAY.match(as_text(cell).casefold()))


def _known(moment: datetime) -> Stamp:
    clock = moment if moment.tzinfo is None else moment.replace(tzinfo=None)
    return Stamp(clock, clock, moment.utcoffset())


def _from_number(number: float) -> Stamp | None:
    """Read a spreadsheet's day number (1970 to 2119), or Unix seconds or milliseconds (1989 to 2096)."""
    if 25_569 <= number < 80_000:
        return _known(_EXCEL_EPOCH + timedelta(seconds=round(number * 86_400)))
    for seconds in (number, number / 1000):
        if 6e8 <= seconds < 4e9:
            moment = _UNIX_EPOCH + timedelta(seconds=seconds)
            return Stamp(moment, moment, timedelta())
    return None


def _from_words(text: str) -> Stamp | None:
    clock = _TIME_OF_DAY.search(text)
    day_first, month_first = midnights(text[: clock.start()] if clock else text)
    reading = time_of_day(clock[0] if clock else "0:00")
    if reading is None or not (day_first or month_first):
        return None
    since_midnight, offset, zone = reading
    return Stamp(
        day_first and day_first + since_midnight, month_first and month_first + since_midnight, offset, zone
    )


# A long log has few distinct days and times of day, so each is worked out once.
@lru_cache(maxsize=8192)
def time_of_day(text: str) -> tuple[timedelta, timedelta | None, str | None] | None:
    """Return the time since midnight, with its offset from UTC or its zone."""
    clock = _TIME_OF_DAY.match(text)
    if clock is None:
        return None
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    fraction, half, name, sign, offset_hours, offset_minutes = clock.groups()[3:]
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or (half and hour > 12):
        return None
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{fraction or 0}"[:8]))
    if sign:
        offset = timedelta(hours=int(offset_hours), minutes=int(offset_minutes or 0))
        return since_midnight, -offset if sign == "-" else offset, None
    if name in _OFFSETS:
        return since_midnight, timedelta(hours=_OFFSETS[name]), None
    return None if name and name not in ZONES else (since_midnight, None, ZONES.get(name))


@lru_cache(maxsize=16384)
def midnights(text: str) -> tuple[datetime | None, datetime | None]:
    """Return the start of a day, read with the day first and with the month first."""
    readings: list[datetime | None] = []
    for year, month, day in _calendar_days(text):
        try:
            # The last day of the calendar, a common placeholder, leaves no room for 24:00.
            readings.append(datetime(min(year, 9998), month, day))
        except (ValueError, OverflowError):
            readings.append(None)
    return (readings[0], readings[-1]) if readings else (None, None)


def _calendar_days(text: str) -> list[tuple[int, int, int]]:
    """Return (year, month, day): once if the spelling is clear, or else day first and then month first."""
    numbers = re.findall(r"\d+", text)
    words = [word for word in map(squash, re.findall(r"[^\W\d_]+", text)) if not _FILLERS.fullmatch(word)]
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return [(_year(year), _MONTHS[words[0]], int(day))]
    if words or len(numbers) != 3:
        return []
    first, second, third = numbers
    if len(first) == 4:
        return [(int(first), int(second), int(third))]
    return [(_year(third), int(second), int(first)), (_year(third), int(first), int(second))]


def _year(digits: str) -> int:
    """Return the year that the digits stand for. Two digits mean 1969 to 2068, as in POSIX.

    Any length other than two or four digits gives the year 0, which no date has.
    """
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 69 else 2000)
    return int(digits) if len(digits) == 4 else 0
