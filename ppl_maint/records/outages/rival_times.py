"""Unused columns that could say when each event began or ended."""

from collections.abc import Iterator

import numpy as np

from ppl_maint.records.outages import hints
from ppl_maint.records.outages.labels import (
    is_yes_no,
    says_running,
)
from ppl_maint.records.outages.rivals import (
    MINUTE,
    Evidence,
    Remainder,
    Rival,
    column_flag,
    numbers_rows,
)
from ppl_maint.records.outages.time_headers import hint, holds_years, side_of
from ppl_maint.records.outages.timing import register_flags
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.tables.numbers import clock_hours, time_unit
from ppl_maint.records.tables.profiles import CLOCKS, DATES, NUMBERS, SPANS, header_says

_YEAR = 8766  # in hours
_EVENT_DATE = 2.0  # a header whose `hint` is below this says only that it holds dates


def rival_clocks(read: Remainder) -> Iterator[Rival]:
    """A date with no time of day, beside an unused column of clock times."""
    roles = read.roles
    clocks = [each for each in read.unexplained(CLOCKS) if each.filled > 0.5]
    for side in ("start", "end") if roles.has("end", "duration") else ():
        day = roles.profiles.get(read.columns.get(side, ""))
        if day and not day.timed and side not in roles.named and clocks:
            column, keep = f"{day.header}+{clocks[0].header}", f'--column "{side}={day.header}"'
            yield Rival(Evidence.PLAIN, side, clocks, f"be the clock of {day.header!r}", column, keep)


def rival_dates(read: Remainder) -> Iterator[Rival]:
    """An unused date that is not the start or the end over again."""
    roles, start, end = read.roles, read.columns.get("start", ""), read.columns.get("end", "")
    if roles.has("period"):
        return
    day, (end_day, *clock) = roles.table.parts(start or end)[0], roles.table.parts(end or start)
    weak = hint(day, "start") < _EVENT_DATE or header_says(day, f"{hints.PLAN}|{hints.PAPERWORK}")
    began, ended = "be when each event began", "be when each event ended"
    keep_start, keep_end = column_flag("start", start), column_flag("end", end)
    for each in read.unexplained(DATES, NUMBERS):
        if not each.could_be_dates or min(map(len, each.values)) < 8 or read.is_trait(each):
            continue
        after = (roles.timing.spans({"start": each.header})["start"] - read.spans["start"]).dropna()
        if after.empty or (each.holds == NUMBERS and after.abs().max() > _YEAR):
            continue
        if after.between(-MINUTE if each.timed else -24, MINUTE).all():
            continue  # it is the start itself, or the start's day
        later = "end" not in roles.named and (after >= (0 if each.timed else -24)).mean() >= 0.9
        later = later and ((after > 0).mean() > 0.5 or not each.timed)
        if later and not roles.has("end", "duration") and side_of(day) != "end":
            yield Rival(Evidence.LIKELY, "end", [each], ended)
        elif later and clock and end and end_day == day:
            yield Rival(Evidence.LIKELY, "end", [each], ended, f"{each.header}+{clock[0]}", keep_end)
        elif "start" not in roles.named and side_of(day) == "end" and not (start and end):
            other = f' --column "end={start or end}"{register_flags(each.header, day, -after)}'
            yield Rival(Evidence.LIKELY, "start", [each], began, accept=keep_start, other=other)
        elif "start" not in roles.named and weak:
            near = Evidence.LIKELY if after.abs().median() < 30 * 24 else Evidence.POSSIBLE
            yield Rival(near, "start", [each], began, accept=keep_start)
        elif later and not (end and LOG_HEADERS.ranks(end_day)):
            yield Rival(Evidence.POSSIBLE, "end", [each], ended, accept=keep_end)


def rival_lives(read: Remainder) -> Iterator[Rival]:
    """Stops that last for years and never recur, as the lives in a register do."""
    roles, (start, end) = read.roles, (read.columns.get(side, "") for side in ("start", "end"))
    lengths = read.spans["end"] - read.spans["start"]
    if start in roles.profiles and end and "start" not in roles.named and not roles.has("available", "lost"):
        once = len(set(read.units)) == len(lengths) or not read.names
        found = [roles.profiles[start]] * bool(once and lengths[lengths > 0].median() > _YEAR)
        other, keep = f' --column "removed={end}"', f'--column "start={start}"'
        claim = "be when each item was installed, since most stops last over a year"
        yield Rival(Evidence.LIKELY, "installed", found, claim, accept=keep, other=other)


def rival_lengths(read: Remainder) -> Iterator[Rival]:
    """Events with no length, beside a column of lengths of time, clock times or amounts."""
    roles, claim = read.roles, "be how long each event lasted"
    types = roles.profiles.get(read.columns.get("type", ""))
    states = types and (is_yes_no(types.values) or any(map(says_running, types.values)))
    if not read.lacks("end", "duration", "period") or roles.has("available", "lost"):
        return
    yield Rival(Evidence.PLAIN, "duration", read.unexplained(SPANS), claim)
    start = read.columns["start"]
    for each in read.unexplained(CLOCKS):
        hours = each.cells.map(clock_hours).to_numpy(dtype=float)
        if not np.nanmedian(np.abs(hours - read.spans["start"].to_numpy() % 24)) < MINUTE:
            day = roles.table.parts(start)[0]
            side = "end" if (read.spans["start"] % 24).any() else "start"
            other = ", or " + f'--column "start={start}" ' * (side == "end")
            other += f'--column "{side}={day}+{each.header}" if it is the clock at the {side}'
            yield Rival(Evidence.LIKELY, "duration", [each], claim, other=other)
    amounts = [
        each
        for each in read.unexplained(NUMBERS)
        if not states and len(each.values) > 1 and each.numbers.min() >= 0 and each.numbers.median() < 10_000
        if not each.says(f"{hints.POSITION}|{hints.NUMBERED}|{hints.MACHINE}")
        if not (numbers_rows(each) or holds_years(each.values) or read.is_trait(each))
    ]
    timed = [each for each in amounts if time_unit(each.header) or each.says(r"\btime\b")]
    yield Rival(Evidence.LIKELY, "duration", timed, claim)
    yield Rival(Evidence.POSSIBLE, "duration", sorted(amounts, key=lambda each: -len(each.values)), claim)
