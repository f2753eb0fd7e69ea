"""What the `#` lines above a log's header say of its unit, its time zone and the time that it covers."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.episodes import DAY
from ppl_maint.records.tables.dates import parse_stamp
from ppl_maint.records.tables.profiles import header_says
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.times import Times, parse_moment

_INTERVAL = re.compile(r"(.+?) (?:-|\u2013|to) (.+?)(?: \(.*\))?")


class Facts(NamedTuple):
    """The unit and the edges of the window that a file states, or "" for each that it does not."""

    unit: str = ""
    start: str = ""
    end: str = ""


def use_facts(table: Table) -> Facts:
    """Return a table's facts, and make a time zone among them the table's, unless the user gave one."""
    facts = Facts()
    for key, value in table.facts.items():
        if header_says(key, r"^(time ?)?zone$") and table.options.timezone is None:
            try:
                table.options = replace(table.options, timezone=value)
                table.note(f"The time zone is {value}, as the file states above its header.")
            except InputError:
                table.warnings.append(f"The file's time zone, {value!r}, is not known. Give --timezone.")
        elif interval := _interval(key, value):
            facts = facts._replace(start=interval[0], end=interval[1])
        elif header_says(key, f"^{hints.MACHINE}") and not facts.unit:
            facts = facts._replace(unit=value)
    return facts


def uncovered(
    table: Table, units: pd.Series, times: Times, window: tuple[pd.Timestamp, pd.Timestamp]
) -> pd.DataFrame:
    """Return inactive spans for the times that a unit's files do not cover, if the units differ in that."""
    stated, gaps = [], []
    for piece in table.stack.pieces if table.stack else ():
        interval = next(filter(None, (_interval(*fact) for fact in piece.facts.items())), ())
        stated.append(
            tuple(parse_moment(text, "The interval", times, table.options.timezone) for text in interval)
        )
    covers: dict[str, set[Any]] = {}
    if table.stack and all(stated):
        pairs = pd.DataFrame({"unit": units, "piece": table.stack.piece_of(units.index)}).drop_duplicates()
        for unit, piece in pairs[pairs["unit"] != ""].itertuples(index=False):
            covers.setdefault(unit, set()).add(stated[piece])
    for unit, intervals in covers.items() if len(set(map(frozenset, covers.values()))) > 1 else ():
        reached = window[0]
        for start, end in [*sorted(intervals), (window[1], window[1])]:
            if min(start, window[1]) > reached + DAY:  # one file may end on the day before the next begins
                gaps.append((unit, reached, min(start, window[1])))
            reached = max(reached, end)
    spans = pd.DataFrame(gaps, columns=["unit", "start", "end"])
    if gaps:
        table.note(
            f"The files of {quoted(spans['unit'].unique(), 5)} cover less of the window, and the rest is "
            "inactive."
        )
    return spans.assign(component="", kind="inactive", id="")


def _interval(key: str, value: str) -> tuple[str, ...]:
    """Return the start and the end that a fact states, or nothing if it is no interval of time."""
    found = _INTERVAL.fullmatch(value) if header_says(key, "interval|period|range") else None
    return found.groups() if found and all(map(parse_stamp, found.groups())) else ()
