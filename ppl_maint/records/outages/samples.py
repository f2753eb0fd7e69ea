"""Rows that sample a unit's state by the day or by the interval, and do not each tell of one event."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ppl_maint.core.words import counted
from ppl_maint.records.outages.columns import holds_orders
from ppl_maint.records.outages.episodes import DAY, HOUR
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.times import read_times

_REGULAR = 0.6  # the least share of a unit's rows that come one step after the row before


class Samples(NamedTuple):
    """The time for which each row holds, and when each unit was seen (`since`, `until`)."""

    step: pd.Timedelta
    seen: pd.DataFrame


def find_samples(table: Table, columns: Mapping[str, str], units: pd.Series) -> Samples | None:
    """Return how a table samples its units' states, or None if its rows are events.

    Samples have a state and no end, and come once for each unit at each step of a regular clock.
    """
    if {"end", "duration", "period"} & (columns.keys() | table.named(LOG_HEADERS).keys()):
        return None
    if holds_orders(table) or not {"available", "lost", "type"} & columns.keys():
        return None
    rows = pd.DataFrame({"unit": units, "time": read_times(table, columns["start"])}).dropna()
    steps = rows.sort_values("time").groupby("unit")["time"].diff().dropna()
    if len(steps) < 3 or steps.eq(pd.Timedelta(0)).mean() > 0.2:
        return None
    step = steps[steps > pd.Timedelta(0)].mode().iloc[0]
    if step > DAY or steps.eq(step).mean() < _REGULAR:
        return None
    length = "a day" if step == DAY else counted(round(step / HOUR * 60), "minute")
    table.note(
        f"The rows sample each unit's state, so each holds for {length} and rows that follow on are joined. "
        "If each row is an event of its own, give --column end=."
    )
    times = rows.groupby("unit")["time"]
    return Samples(step, pd.DataFrame({"since": times.min(), "until": times.max() + step}))
