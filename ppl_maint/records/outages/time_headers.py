"""What a header says of a column of times: which side of an event it dates, and how surely."""

import re
from collections.abc import Collection, Mapping

from ppl_maint.records.outages import hints
from ppl_maint.records.outages.vocabulary import LOG_HEADERS, SIDE_HEADERS
from ppl_maint.records.tables.numbers import time_unit
from ppl_maint.records.tables.profiles import (
    DATES,
    Profile,
    header_says,
    header_words,
)

# What a header is worth: a usual header of the role, a word for that side, any date, or a date of paperwork.
NAMED, USUAL, WORDED, ANY_DATE, PAPERWORK = 20.0, 4.0, 3.0, 1.5, 1.0
YEAR = re.compile(r"(18|19|20)\d\d")


def side_of(header: str) -> str:
    """Return "start" or "end" if a header has a word for that side, or else ""."""
    if header_says(header, hints.START):
        return "start"
    if header_says(header, hints.OUT_OF_SERVICE) and not header_says(header, hints.END):
        return "start"
    if header_says(header, hints.END):
        return "end"
    return next((side for side in ("start", "end") if side in LOG_HEADERS.ranks(header)), "")


def hint(header: str, side: str) -> float:
    """Return how strongly a header suggests that its dates are those of this side of an event."""

    def says(pattern: str) -> bool:
        return header_says(header, pattern)

    bonus = 1.5 * says(hints.ACTUAL) + 1.2 * says(hints.MALFUNCTION) + 2 * says(hints.SEGMENT)
    utc = 0.2 * says(r"\butc\b")
    if (rank := LOG_HEADERS.ranks(header).get(side)) is not None:
        return USUAL + bonus + utc - rank * 1e-5
    if says(hints.UNRELATED):
        return 0.0
    if says(hints.OUT_OF_SERVICE) and not says(hints.END) and not says(hints.PLAN):
        return USUAL * (side == "start")
    if own := side_of(header):
        planned = 1.2 if says(hints.BASIC) else 2.1 * says(hints.PLAN)
        return (
            WORDED + bonus + utc - planned - 0.6 * says(r"\bclos") if own == side else 0.5 * (side == "start")
        )
    if side == "end":
        return 0.0
    if says(hints.PLAN) or says(hints.HANDLING):
        return 0.7 + 0.1 * says(hints.HANDLING)
    if says(hints.EVENT) or bonus:
        return WORDED - 0.5 - 0.5 * says(hints.PAPERWORK)
    if says(hints.PAPERWORK):
        return PAPERWORK + 0.2 * says("report|notif")
    return ANY_DATE + 0.4 * ("date" in SIDE_HEADERS.ranks(header))


def dates_an_event(header: str) -> bool:
    """Return whether a header says that its dates are those of events, and not merely that they are dates."""
    return hint(header, "start") > ANY_DATE or header_says(header, "^time$")


def date_columns(profiles: Mapping[str, Profile]) -> list[str]:
    """Return the headers of the columns of dates. Numbers count as dates only under a header of time."""
    return [
        header
        for header, each in profiles.items()
        if each.holds == DATES
        or ((each.says(hints.TIME) or side_of(header)) and not names_a_length(header) and each.could_be_dates)
    ]


def holds_days(profile: Profile) -> bool:
    """Return whether a column holds dates, or years that stand for them."""
    return profile.could_be_dates or holds_years(profile.values)


def holds_years(values: Collection[str]) -> bool:
    """Return whether most of these values are years. Registers put 0 or a word where a year is not known."""
    return 2 * sum(bool(YEAR.fullmatch(value)) for value in values) > len(values)


def is_return(start: str, end: str) -> bool:
    """Return whether two headers are a pair such as "Date out of service" and "Date in service"."""
    outward = re.sub(hints.OUT_OF_SERVICE, "*", header_words(start))
    return "*" in outward and outward == re.sub(hints.IN_SERVICE, "*", header_words(end))


def without_side(header: str, side: str) -> list[str]:
    return [word for word in header_words(header).split() if not re.search(side, word)]


def names_a_length(header: str) -> bool:
    if "duration" in LOG_HEADERS.ranks(header):
        return True
    worded = header_says(header, hints.START) or header_says(header, hints.END)
    measured = header_says(header, r"durat|\bdur\b|dauer") or time_unit(header)
    return header_says(header, hints.DURATION) and not (
        header_says(header, hints.NOT_DURATION) or (worded and not measured)
    )
