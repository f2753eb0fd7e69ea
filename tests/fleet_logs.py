"""Simulated logs that a plain Weibull life gets wrong, and their studies, each of which is made once."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import ppl_maint

CASES = Path(__file__).parent / "cases" / "advice"
START, END, HOUR = pd.Timestamp("2015-01-01"), pd.Timestamp("2025-01-01"), pd.Timedelta(hours=1)
QUICK = {"from_": START, "to": END, "method": "laplace", "repair_time": "none", "progress": False}
COSTS = {"failure_cost": 10, "planned_cost": 1}


def log_of(failures):
    """A log of one mill in each unit, from the hours at which it failed. Each repair takes a minute."""
    rows = [
        (unit, hour) for unit, hours in failures.items() for hour in hours if 0 < hour < (END - START) / HOUR
    ]
    units, hours = zip(*rows, strict=True)
    start = (START + pd.to_timedelta(np.array(hours), "h")).round("s")
    columns = {"Unit": units, "Component": "Mill", "Type": "Forced", "Start": start, "End": start + HOUR / 60}
    return pd.DataFrame(columns)


def renewals(lives):
    """The hours of the failures of a part that was new long before the log begins."""
    return lives.cumsum() - 60_000


def drifting():
    """Six mills that fail at random. In each, the rate changes fivefold at a date of its own."""
    rng, failures = np.random.default_rng(1), {}
    for unit in range(6):
        hours = np.sort(rng.uniform(0, 87_672, 70))
        busy = (hours > 25_000 + 8000 * unit) == unit % 2
        failures[f"U{unit}"] = hours[busy | (rng.random(70) < 0.2)]
    return log_of(failures)


def retired():
    """Five mills with a life of 3 / 4,000 hours. The last is scrapped after four years."""
    rng = np.random.default_rng(0)
    failures = {f"U{unit}": renewals(4000 * rng.weibull(3, 60)) for unit in range(5)}
    return log_of(failures | {"U4": failures["U4"][failures["U4"] < 35_000]})


@cache
def studied(name, **options):
    """The study of a file in cases/advice, or of a log that a function here makes."""
    source = {"drifting": drifting, "retired": retired}.get(name, lambda: CASES / f"{name}.csv")()
    return ppl_maint.study(source, **QUICK | COSTS | options)
