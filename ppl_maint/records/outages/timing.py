"""Which columns say when each event began and ended.

Every plausible reading is proposed: a start, an end and a duration, each date with its clock. Headers give
each reading a first score. The cells then add to it where end - start = duration, and take from it where
ends come before starts.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import EXACT_HOURS
from ppl_maint.core.words import quoted, squash
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.time_headers import (
    ANY_DATE,
    NAMED,
    PAPERWORK,
    USUAL,
    WORDED,
    date_columns,
    hint,
    is_return,
    names_a_length,
    side_of,
    without_side,
)
from ppl_maint.records.outages.vocabulary import LOG_HEADERS, SIDE_HEADERS
from ppl_maint.records.tables.dates import parse_stamp
from ppl_maint.records.tables.numbers import clock_hours, time_unit
from ppl_maint.records.tables.profiles import (
    CLOCKS,
    EMPTY,
    NUMBERS,
    SPANS,
    TEXT,
    Profile,
    header_says,
    header_words,
    sampled,
)
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.times import date_parts, time_cells

# Two headers that differ only in their words for the sides belong together.
_TWINS = 0.3
# What the cells are worth: a duration that agrees, and ends that come before their starts.
_AGREES, _BACKWARDS = 3.0, -2.5
_MOST_CANDIDATES = 6
_CLOCK_NUMBER = re.compile(r"[0-2]?\d{1,5}|0[.,]\d+|\d\d?\.\d\d")


class Reading(NamedTuple):
    """The columns of one reading, or "" where it has none, and how well headers and cells support it."""

    score: float
    start: str
    end: str = ""
    duration: str = ""


def scale_of(lengths: pd.Series, numbers: pd.Series, header: str) -> tuple[float, float]:
    """Return the hours in one of a column's units, and the share of rows in which it then gives `lengths`."""
    stated = EXACT_HOURS.get(time_unit(header) or "")
    rows = lengths.notna() & numbers.notna() & (lengths.ne(0) | numbers.ne(0))
    rows &= lengths[rows].ne(0).any()  # any number of seconds is about as long as no time
    lengths, numbers = lengths[rows], numbers[rows]

    def share(scale: float) -> float:
        slack = np.maximum(0.02 * lengths.abs(), max(0.051 * scale, 1.01 / 60))
        return float(((numbers * scale - lengths).abs() <= slack).mean()) if len(lengths) else 0.0

    scale = stated or max(sorted(EXACT_HOURS.values(), key=lambda hours: hours != 1), key=share)
    return scale, share(scale)


def register_flags(start: str, end: str, hours: pd.Series) -> str:
    """Return the flags that read two dates as an item's life, if most are over 60 days apart, or else ""."""
    flags = f', or --column "installed={start}" --column "removed={end}" if each row is an item\'s life'
    return flags * bool(hours.median() > 60 * 24)


class Timing:
    """The readings of a table's times."""

    def __init__(self, table: Table, profiles: Mapping[str, Profile], named: Mapping[str, str]) -> None:
        self._table, self._sample, self._named, self._all = table, sampled(table), named, profiles
        self._profiles = {header: profiles[header] for header in table.unclaimed(named.values())}
        self._dates = date_columns(self._profiles)
        self._hours: dict[str, np.ndarray] = {}

    def choose(self) -> dict[str, str]:
        """Return the columns of the best reading, by role. Two readings that stand equal are an error."""
        readings = sorted(self._readings(), key=lambda reading: -reading.score)
        if not readings:  # the cells of a column headed as a start are then refused, with their row
            headed = LOG_HEADERS.candidates("start", self._profiles) if "start" not in self._named else []
            return {"start": next(iter(headed), ""), "end": "", "duration": ""}
        best = readings[0]
        if not best.end and "end" not in self._named and (pair := self._only_pair(best)):
            best, readings = pair, []
        for other in readings[1:]:
            if best.score - other.score < 1e-9:
                self._refuse_tie(best, other)
        if not (best.end or "end" in self._named):
            best = self._with_unheaded_clocks(best)
        if not (best.end or best.duration or "end" in self._named):
            best = self._with_unheaded_end(best)
        return {"start": best.start, "end": best.end, "duration": self._needed_duration(best)}

    def spans(self, columns: Mapping[str, str]) -> pd.DataFrame:
        """Return the `start` and `end` of the sampled rows in hours. An unknown end is at its start."""
        start, end, duration = (columns.get(role, "") for role in ("start", "end", "duration"))
        hours = self._times(start or end or columns["period"])
        first = hours[int(np.isnan(hours[0]).sum() > np.isnan(hours[1]).sum())]
        lengths = np.zeros(len(first))
        if start and end:
            lengths = self._lengths(Reading(0, start, end)).to_numpy()
        elif duration in self._all and (first % 24).any():
            lengths = self._all[duration].numbers.to_numpy() * EXACT_HOURS[time_unit(duration) or "hours"]
        return pd.DataFrame({"start": first, "end": first + np.nan_to_num(lengths)})

    def _readings(self) -> Iterator[Reading]:
        length = self._named.get("duration", next(iter(self._durations()), ""))
        starts = self._candidates("start")
        if not starts and "start" not in self._named and (parts := date_parts(self._profiles)):
            clock = self._clock(parts[-1], "start")
            starts = {"+".join(filter(None, [*parts, clock])): ANY_DATE}
        for start, worth in starts.items():
            if not self._named.get("end"):
                yield Reading(worth, start, "", length)
            for end, end_worth in self._ends_for(start).items():
                if reading := self._checked(Reading(worth, start, end, length), end_worth):
                    yield reading
        # Counting back from an end is for a log that has no date of the event's own to count on from.
        own = [s for s, worth in starts.items() if worth > ANY_DATE and not header_says(s, hints.PLAN)]
        if length and not self._named.get("start") and (not own or self._named.get("end")):
            for end, worth in self._candidates("end").items():
                if worth and not header_says(end, hints.PLAN):
                    blank = 1 - self._all[self._table.parts(end)[0]].filled  # those rows would be lost
                    yield Reading(worth + 2 - 3 * blank, "", end, length)

    def _candidates(self, side: str) -> dict[str, float]:
        """Return the columns that could be this side, each with its clock, and what its header is worth."""
        if side in self._named:
            column = self._named[side]
            return {column: NAMED} if column else {}
        worth = {header: hint(header, side) for header in self._dates}
        if side == "start":
            worth = {
                h: each - 3 * each / USUAL * (1 - self._all[h].filled) for h, each in worth.items() if each
            }
        else:  # an end that is never filled in, or is badly written, is still the end
            for header in LOG_HEADERS.candidates(side, self._profiles):
                each = self._all[header]
                if each.holds == EMPTY or (each.holds == TEXT and each.says(r"\bend")):
                    worth[header] = PAPERWORK
        best = sorted(worth, key=lambda header: -worth[header])[:_MOST_CANDIDATES]
        return {self._with_clock(header, side): worth[header] for header in best}

    def _ends_for(self, start: str) -> dict[str, float]:
        if self._named.get("duration") and "end" not in self._named:
            return {}
        day, *clock = self._table.parts(start)
        ends = {e: worth for e, worth in self._candidates("end").items() if self._table.parts(e)[0] != day}
        if "end" not in self._named:
            ends |= {self._with_clock(h, "end"): USUAL + 0.5 for h in self._dates if is_return(day, h)}
        if "end" not in self._named and len(clock) < 2 and (clock or self._all[day].timed):
            own = self._clock(day, "end")
            if own and own not in clock and side_of(own) == "end" and self._ends_the_day(start, own):
                ends[f"{day}+{own}"] = min(hint(own, "end"), WORDED) - 0.5
        return ends

    def _ends_the_day(self, start: str, clock: str) -> bool:
        """Return whether a column could be the clock at each end. Bare numbers may as well be lengths."""
        if self._all[clock].holds != NUMBERS or self._all[clock].numbers.max() > 99:
            return True
        lengths = self._lengths(Reading(0, start, f"{self._table.parts(start)[0]}+{clock}")).dropna()
        return bool((lengths < 12).mean() >= 0.8)

    def _with_clock(self, day: str, side: str) -> str:
        if self._all[day].timed or self._all[day].holds == EMPTY:
            return day
        clock = self._clock(day, side_of(day) or side)
        return f"{day}+{clock}" if clock else day

    def _clock(self, day: str, side: str) -> str:
        """Return the column of clock times that goes with a column of dates, or ""."""
        headers, worth = self._table.headers, {}
        words = set(header_words(day).split())
        has_up_time = any(squash(h) == "uptime" and p.holds == CLOCKS for h, p in self._profiles.items())
        for header, each in self._profiles.items():
            own, before = side_of(header), headers[max(headers.index(header) - 1, 0)]
            numbered = (
                each.holds == NUMBERS and each.says(hints.CLOCK) and not each.says("hours|min|run|cycle")
            )
            numbered = (
                numbered and all(map(_CLOCK_NUMBER.fullmatch, each.values)) and header not in self._dates
            )
            if not (each.holds == CLOCKS or numbered) or own not in ("", side):
                continue
            if self._is_length(header) and not (has_up_time and squash(header) == "downtime"):
                continue
            if before != day and before in self._dates and own in ("", side_of(before)):
                continue  # it is the clock of the date beside it
            plain = "clock" in SIDE_HEADERS.ranks(re.sub(r"\(.*", "", header))
            worded = each.says(hints.CLOCK) or self._dates_have_clocks()
            beside = before == day and (plain or (worded and not numbered))
            if own or beside or (plain and len(self._dates) == 1 and side == "start"):
                shared = len(words & set(header_words(header).split()))
                worth[header] = 3 * bool(own) + 2 * (before == day) + shared - 3 * each.says(hints.PLAN)
        return max(worth, key=worth.__getitem__, default="")

    def _dates_have_clocks(self) -> bool:
        """Return whether there are several columns of dates, each with a column of clock times after it."""
        after = dict(pairwise(self._all))
        return sum(day in after and self._all[after[day]].holds == CLOCKS for day in self._dates) > 1

    def _is_length(self, header: str) -> bool:
        """Return whether a column is headed as a length, and is not the clock of a date headed like it."""
        each, twin = self._all[header], header_words(header).replace("time", "date")
        if each.holds == CLOCKS and twin in map(header_words, self._dates):
            of_day = self._dates_have_clocks() or each.cells.map(clock_hours).median() > 8
            return names_a_length(header) and not of_day
        return names_a_length(header)

    def _durations(self) -> list[str]:
        """Return the columns that are headed as lengths of time and hold some, best first."""
        headers = [
            header
            for header, each in self._profiles.items()
            if self._is_length(header)
            and header not in self._dates
            and (each.holds in (NUMBERS, CLOCKS, SPANS) or "duration" in LOG_HEADERS.ranks(header))
            and any(re.search("[1-9]", value) for value in each.values)
        ]
        usual = self._table.best("duration", LOG_HEADERS, headers) if len(self._dates) < 2 else None
        return sorted(headers, key=lambda h: (h != usual, LOG_HEADERS.ranks(h).get("duration", 10**6)))

    def _checked(self, reading: Reading, end_worth: float) -> Reading | None:
        """Return a reading with what its end and its cells are worth, or None if nothing speaks for it."""
        start, end = (self._table.parts(column)[0] for column in (reading.start, reading.end))
        score, lengths = reading.score, self._lengths(reading)
        if header_says(start, hints.EITHER_SIDE) and side_of(start) == "end" and side_of(end) == "start":
            score, end_worth = max(score, WORDED + 0.5), max(end_worth, WORDED + 0.5)
        if end_worth < NAMED and header_says(end, hints.PLAN) and not header_says(start, hints.PLAN):
            end_worth = 0.0  # a planned finish is not the end of what really happened
        if end_worth < NAMED and is_return(start, end) and (lengths.dropna() < 0).mean() > 0.5:
            return None  # it is the day of installation after all
        witness = self._witness(reading)
        usual = end_worth >= NAMED or "end" in LOG_HEADERS.ranks(self._table.parts(reading.end)[-1])
        usual = usual or is_return(start, end)
        if reading.duration and not (witness or usual or "end" in LOG_HEADERS.ranks(end)):
            return None  # a date such as "Closed" that the duration contradicts
        if not (end_worth or witness):
            return None
        score += end_worth + _AGREES * bool(witness) + _BACKWARDS * bool((lengths.dropna() < 0).mean() > 0.5)
        score += _TWINS * (without_side(start, hints.START) == without_side(end, hints.END))
        return reading._replace(score=score, duration=witness or reading.duration)

    def _witness(self, reading: Reading) -> str:
        """Return a column that gives end - start in most rows, or ""."""
        lengths = self._lengths(reading)
        if "duration" in self._named:
            headers = [header for header in [self._named["duration"]] if header in self._all]
        else:
            headers = self._durations()
            if lengths[lengths > 0].nunique() >= 3:  # then no other column agrees by chance
                headers += [
                    h for h, p in self._profiles.items() if not p.says(f"{hints.NOT_DURATION}|{hints.COUNT}")
                ]
        return next((header for header in headers if self._agreement(lengths, header) >= 0.7), "")

    def _agreement(self, lengths: pd.Series, header: str) -> float:
        each = self._all[header]
        if each.holds in (CLOCKS, SPANS):
            return scale_of(lengths, each.cells.map(clock_hours).astype(float), "hours")[1]
        return scale_of(lengths, each.numbers, header)[1] if each.holds == NUMBERS else 0.0

    def _lengths(self, reading: Reading) -> pd.Series:
        """Return the sampled rows' hours from start to end, in the order of day and month that suits them."""
        start, end = self._times(reading.start), self._times(reading.end)
        lengths = end - start
        if len(self._table.parts(reading.end)) > 1:  # a stop over midnight may have one date
            lengths = np.where((lengths < 0) & (start // 24 == end // 24), lengths + 24, lengths)
        order = min((0, 1), key=lambda i: (-np.sum(lengths[i] >= 0), np.nansum(np.abs(lengths[i]))))
        return pd.Series(lengths[order], index=self._sample.cells.index)

    def _times(self, column: str) -> np.ndarray:
        """Return the sampled rows as hours from a fixed midnight, read day first and month first."""
        if column not in self._hours:
            hours = np.full((2, len(self._sample.cells)), np.nan)
            for row, cell in enumerate(time_cells(self._sample, column)):
                stamp = None if pd.isna(cell) else parse_stamp(cell)
                for order, moment in enumerate(stamp[:2] if stamp else ()):
                    if stamp and moment:
                        offset = stamp.offset.total_seconds() if stamp.offset else 0
                        seconds = 60 * moment.minute + moment.second - offset
                        hours[order, row] = 24 * moment.toordinal() + moment.hour + seconds / 3600
            self._hours[column] = hours
        return self._hours[column]

    def _refuse_tie(self, best: Reading, other: Reading) -> None:
        for role, first, second in (("start", best.start, other.start), ("end", best.end, other.end)):
            if not (first and second) or np.array_equal(self._times(first), self._times(second), True):
                continue
            if not best.end and (self._follows(first, second) or self._follows(second, first)):
                start, end = (first, second) if self._follows(first, second) else (second, first)
                raise InputError(
                    f"{self._table.source}: {end!r} always follows {start!r}. If an event runs from the one "
                    f'to the other, give --column "start={start}" --column "end={end}"'
                    f"{register_flags(start, end, self._lengths(Reading(0, start, end)))}. If the log has no "
                    f'ends, give --column "start={start}" --column end=.'
                )
            raise InputError(
                f"{self._table.source}: {first!r} and {second!r} could each be the {role} column. "
                f'Pick one, as in --column "{role}={first}".'
            )

    def _follows(self, start: str, end: str) -> bool:
        lengths = self._lengths(Reading(0, start, end)).dropna()
        return bool((lengths >= 0).mean() >= 0.9 and (lengths > 0).any())

    def _only_pair(self, best: Reading) -> Reading | None:
        """Return a reading of an event's only two times, if one always follows the other."""
        days = [h for h in self._dates if hint(h, "start") >= ANY_DATE or h in best.start.split("+")]
        times = [self._with_clock(day, "start") for day in days]
        timed = all(self._all[day].timed or day != column for day, column in zip(days, times, strict=True))
        if best.duration or len(times) != 2 or not timed or "start" in self._named:
            return None
        for start, end in (times, times[::-1]):
            # An end's header does not speak of the event itself, as "Failure time" does.
            if self._follows(start, end) and hint(self._table.parts(end)[0], "start") < WORDED - 1:
                self._table.warnings.append(
                    f"{end!r} follows {start!r}, and was taken as when each event ended. If the log has no "
                    "ends, give --column end=."
                )
                return Reading(best.score, start, end)
        return None

    def _with_unheaded_clocks(self, reading: Reading) -> Reading:
        """Return a reading of bare days with two clocks, if the second is mostly a little after the first."""
        day = reading.start
        clocks = [h for h, each in self._profiles.items() if each.holds == CLOCKS and h != reading.duration]
        if day in self._all and not self._all[day].timed and "start" not in self._named:
            for first, second in pairwise(clocks):
                timed = reading._replace(start=f"{day}+{first}", end=f"{day}+{second}")
                if (self._lengths(timed).dropna() < 12).mean() >= 0.8:
                    self._table.note(
                        f"The clocks {first!r} and {second!r} were taken as the start and the end."
                    )
                    return timed
        return reading

    def _with_unheaded_end(self, reading: Reading) -> Reading:
        """Return a reading that has no end, unless some other date could be the end. That is asked about."""
        ends = [
            end
            for end in self._ends_for(reading.start)
            if ANY_DATE <= hint(self._table.parts(end)[0], "start") < WORDED - 1
            and self._follows(reading.start, end)
        ]
        if not ends:
            return reading
        end, *others = ends
        more = "".join(f', --column "end={other}" if that is' for other in others)
        more += register_flags(reading.start, end, self._lengths(reading._replace(end=end)))
        raise InputError(
            f"{self._table.source}: {end!r} follows {reading.start!r}, and could be when each event "
            f'ended. Give --column "end={end}" if it is{more}, or --column end= if the log has no ends.'
        )

    def _needed_duration(self, reading: Reading) -> str:
        """Return the reading's duration, unless its start and its end already say all that it could."""
        if not (reading.start and reading.end and reading.duration) or "duration" in self._named:
            return reading.duration
        lengths = self._lengths(reading)
        by_day = not (np.nan_to_num(self._times(reading.end)) % 24).any()
        if self._witness(reading):
            blank = any(self._table.is_blank(part).any() for part in self._table.parts(reading.end))
            return reading.duration if blank or (lengths < 0).any() else ""
        if by_day or lengths.isna().all():
            return reading.duration
        self._table.warnings.append(
            f"{reading.duration!r} is not the time from {quoted([reading.start])} to {quoted([reading.end])} "
            f'in many rows, and was not used. To use it instead, give --column "duration={reading.duration}".'
        )
        return ""
