"""Units of time, of use and of power: the words for them, and the size of each."""

import math
import re
from numbers import Real
from typing import Any

from ppl_maint.core.errors import InputError

#: The hours in 365.25 days, which is the year of a life or of a span of records.
MEAN_YEAR = 8766.0
#: The hours in 365 days, which is the year of an FMEA's rates, risks and costs.
COMMON_YEAR = 8760.0

_WORDS = {
    "hours": "h hr hrs hour hours std stunden betriebsstunden heure heures horas eoh",
    "days": "d day days tag tage jour jours dias",
    "minutes": "min mins minute minutes minuten",
    "seconds": "sec secs second seconds sekunden",
    "weeks": "week weeks wochen semaines",
    "months": "month months monate mois",
    "years": "yr yrs year years jahre ans annees",
    "cycles": "cycle cycles zyklen",
    "starts": "starts",
    "km": "km kilometers kilometres",
    "miles": "miles",
}
TIME_UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
EXACT_HOURS = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0, "days": 24.0, "weeks": 168.0}
#: Months and years are average ones, which suit a life but not the length of an outage.
HOURS_IN = EXACT_HOURS | {"months": MEAN_YEAR / 12, "years": MEAN_YEAR}
MEGAWATTS_IN = {"kw": 1e-3, "mw": 1.0, "mwe": 1.0, "gw": 1e3}
#: These are clear after a number that a user types, but not in a table's header.
_SHORT_WORDS = {"s": "seconds", "w": "weeks", "wk": "weeks", "mo": "months", "y": "years"}
_SUFFIXES = {"hours": "h", "days": "d", "weeks": "w", "months": "mo", "years": "y", "minutes": "min"}
_TIME = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)")


def unit_name(word: str | None) -> str:
    """Return the usual name of a unit, such as "hours" for "Hrs". An unknown word is returned as it is."""
    return TIME_UNITS.get((word or "").casefold(), word or "")


def hours_in(word: str | None) -> float | None:
    """Return the hours in a unit, or None if the word is no unit of time."""
    return HOURS_IN.get(TIME_UNITS.get((word or "").casefold(), ""))


def typed_unit(word: str | None) -> str:
    """Return the usual name of a unit that a user typed, who may shorten it to a letter."""
    return _SHORT_WORDS.get((word or "").casefold()) or unit_name(word)


def has_unit(time: object) -> bool:
    """Return whether a value is a number with a known unit after it, such as "90d"."""
    found = isinstance(time, str) and _TIME.fullmatch(time.strip().casefold())
    return bool(found and typed_unit(found[2]) in _WORDS)


def suffix_of(unit: str | None) -> str | None:
    """Return what to write after a number for this unit, such as "h", or None if it is not a known unit."""
    name = typed_unit(unit)
    return _SUFFIXES.get(name, name) if name in _WORDS else None


def split_time(time: str | float, flag: str, *, zero: bool = False) -> tuple[float, str | None]:
    """Return the number and the unit of a time above zero, such as "6mo". A bare number has no unit."""
    number, word = math.nan, ""
    if isinstance(time, Real) and not isinstance(time, bool):
        number = float(time)
    elif isinstance(time, str) and (found := _TIME.fullmatch(time.strip().casefold())):
        number, word = float(found[1]), found[2]
    unit = _SHORT_WORDS.get(word) or TIME_UNITS.get(word)
    if not (0 < number < math.inf or (zero and number == 0)) or (word and not unit):
        least = "of zero or more" if zero else "above zero"
        raise InputError(f"{flag} must be a time {least}, such as 300, 300h, 90d, 6mo or 1y, not {time!r}.")
    return number, unit


def parse_time(
    time: str | float, unit: str | None, flag: str, *, plant: str = "", zero: bool = False
) -> float:
    """Return a time such as 300, "300h", "90d", "6mo" or "1y" in `unit`. A bare number is in that unit.

    `plant` names the plant that `unit` belongs to, if that is not the unit of some records.
    """
    number, given = split_time(time, flag, zero=zero)
    if given is None or given == typed_unit(unit):
        return number
    size, wanted = hours_in(given), hours_in(typed_unit(unit))
    if size is not None and wanted is not None:
        return number * size / wanted
    if plant:
        stated = f"is in {unit}. Give" if unit else "has no time_unit. Add one, or give"
        raise InputError(f"{flag} {time} is in {given}, but {plant} {stated} a bare number.")
    stated = f"are in {unit}" if unit else "state no unit"
    raise InputError(
        f"{flag} {time} is in {given}, but the records {stated}. Give a bare number in their unit."
    )


def as_hours(time: Any, flag: str, *, zero: bool = False, year: float = MEAN_YEAR) -> Any:
    """Return text such as "90d" in hours, with `year` hours in a year. Any other value is left as it is."""
    if not isinstance(time, str):
        return time
    number, unit = split_time(time, flag, zero=zero)
    if (size := hours_in(unit or "hours")) is None:
        raise InputError(f"{flag} must be a time, such as 300h or 90d, and not a number of {unit}.")
    return number * {"years": year, "months": year / 12}.get(unit or "", size)
