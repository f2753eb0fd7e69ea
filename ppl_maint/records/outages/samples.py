"""Rows that sample a unit's state by the day or by the interval, and do not each tell of one event."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import EXACT_HOURS
from ppl_maint.core.words import counted
from ppl_maint.records.lives.evidence import numbers_in
from ppl_maint.records.lives.readings import meters
from ppl_maint.records.outages.columns import holds_orders
from ppl_maint.records.outages.episodes import DAY, HOUR
from ppl_maint.records.outages.labels import is_flag, says_running
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.tables.profiles import header_says
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.times import TIME, read_times

_REGULAR = 0.6  # the least share of a unit's rows that come one step after the row before
_MANY, _CLOCKWORK = 20, 0.95  # so many rows that are so regular cannot be failures


class Samples(NamedTuple):
    """How rows sample their units' states.

    Attributes:
        ends: Until when each row's state holds, or NaT if that is not known.
        seen: When each unit was first seen (`since`) and last seen (`until`).
        regular: Whether the rows follow a clock. Otherwise there is one for each change of state.
        installed: When each unit was new, if a column gives its age.
    """

    ends: pd.Series
    seen: pd.DataFrame
    regular: bool
    installed: pd.Series | None = None


def find_samples(table: Table, columns: Mapping[str, str], units: pd.Series) -> Samples | None:
    """Return how a table samples its units' states, or None if its rows are events.

    Samples have a state and no end. They come once for each unit at each step of a regular clock, or at each
    change between running and not.
    """
    if {"end", "duration", "period"} & (columns.keys() | table.named(LOG_HEADERS).keys()) or holds_orders(
        table
    ):
        return None
    rows = pd.DataFrame({"unit": units, "time": read_times(table, columns["start"])}).dropna()
    rows = rows.sort_values("time", kind="stable")
    times = rows.groupby("unit")["time"]
    steps = times.diff().dropna()
    step = steps[steps > pd.Timedelta(0)].mode().min()
    regular = len(steps) >= 3 and step <= DAY and steps.eq(step).mean() >= _REGULAR
    length = "a day" if not regular or step == DAY else counted(max(round(step / HOUR * 60), 1), "minute")
    remedy = "If each row is an event of its own, give --column end=."
    if not {"available", "lost", "type"} & columns.keys():
        if regular and len(steps) >= _MANY and steps.eq(step).mean() >= _CLOCKWORK:
            raise InputError(
                f"{table.source}: the rows come at steps of {length}, as readings do and failures do not, "
                f"and "
                f"no column gives a state. Name one with --column type=HEADER or --column "
                f"available=HEADER. {remedy}"
            )
        return None
    states = columns.get("type", "")
    labels = table.text(states or None).unique()
    running = any(map(says_running, labels))
    # A few failures on days that follow one another look like samples, unless output or running is shown.
    plain = running or step < DAY or is_flag(states, labels) or bool({"available", "lost"} & columns.keys())
    if regular and (plain or len(steps) >= _MANY):
        (table.note if plain else table.warnings.append)(
            f"The rows sample each unit's state, so each holds for {length} and rows that follow on are "
            f"joined. {remedy}"
        )
        seen = pd.DataFrame({"since": times.min(), "until": times.max() + step})
        return Samples(rows["time"] + step, seen, True, _installed(table, columns, rows))
    if running and header_says(states, r"\bstate|status|^event$"):
        table.note(f"The rows are changes of state, so each holds until its unit's next row. {remedy}")
        return Samples(times.shift(-1), pd.DataFrame({"since": times.min(), "until": times.max()}), False)
    return None


def _installed(table: Table, columns: Mapping[str, str], rows: pd.DataFrame) -> pd.Series | None:
    """Return when each unit was new, by a meter that keeps pace with the calendar."""
    unit = columns.get("unit") or columns.get("unit_id")
    if not unit or not header_says(columns.get("type", ""), "fail"):
        return None
    found = meters(table, unit, columns["start"], table.unclaimed(columns.values()))
    for header, pace in found.items():
        if pace and (ages := numbers_in(table, header)) is not None:
            first = rows.assign(age=ages * EXACT_HOURS[pace]).dropna().groupby("unit").first()
            table.note(
                f"{header!r} keeps pace with the calendar, and was taken as each unit's age in {pace}. Units "
                f"enter at {first['age'].min():,.0f} to {first['age'].max():,.0f} hours. `fit` and `study` "
                "read the file itself as a life table with these ages."
            )
            return (first["time"] - first["age"] * HOUR).astype(TIME)
    return None
