"""Whole units' lives and repairs on the two sides of a change.

A life or a repair that is under way at the change is censored there. It then enters the later side at the age
that it had reached (left truncation).
"""

import numpy as np
import pandas as pd

from ppl_maint.records.outages.episodes import HOUR
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.runs.operating_time import clocked_failures

BEFORE, AFTER = SIDES = ("before", "after")
_COLUMNS = ["group", "entry", "lower", "upper", "under_way"]


def split_runs(log: OutageLog, moment: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the lives in operating hours and the repairs in hours, as frames for `Runs.from_frame`."""
    failures, clocks = clocked_failures(log, moment)
    failures = failures.assign(early=failures["start"] < moment)
    ends = pd.DataFrame({"unit": clocks.index, "clock": clocks["at_end"].to_numpy(), "early": False})
    stops = pd.concat(
        [failures[["unit", "clock", "early"]].assign(failed=True), ends.assign(failed=False)],
        ignore_index=True,
    )
    by_unit = stops.groupby("unit")
    born = by_unit["clock"].shift(fill_value=0.0)
    lives = pd.DataFrame(
        {
            "length": stops["clock"] - born,
            "failed": stops["failed"],
            "began_early": by_unit["early"].shift(fill_value=True),
            "ended_early": stops["early"],
            "age_then": stops["unit"].map(clocks["then"]) - born,
            "first": by_unit.cumcount() == 0,
        }
    )
    repairs = pd.DataFrame(
        {
            "length": failures["hours"],
            "failed": ~failures["open"].astype(bool),
            "began_early": failures["early"],
            "ended_early": failures["early"] & (failures["end"] <= moment),
            "age_then": (moment - failures["start"]) / HOUR,
            "first": False,
        }
    )
    # As in `fit`, a failure with no running since the last one is part of that stop.
    return _split(lives[lives["length"] > 0]), _split(repairs.dropna(subset="length"))


def _split(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs in the groups BEFORE and AFTER. A run that spans the change is in both groups.

    The `first` run of a unit began at an unknown age. If that run outlasts the change, it enters the later
    group at the age that it is known to have reached.
    """
    runs = runs.assign(entry=0.0, lower=runs["length"], upper=runs["length"].where(runs["failed"], np.inf))
    astride = runs["began_early"] & ~runs["ended_early"]
    before = runs.assign(
        group=BEFORE,
        lower=runs["lower"].mask(astride, runs["age_then"]),
        upper=runs["upper"].mask(astride, np.inf),
        under_way=runs["first"],
    )[runs["began_early"]]
    entry = runs["age_then"].where(astride, 0.0)
    after = runs.assign(group=AFTER, entry=entry, under_way=runs["first"] & entry.eq(0))[~runs["ended_early"]]
    both = pd.concat([before, after], ignore_index=True)[_COLUMNS]
    return both[np.isfinite(both["upper"]) | (both["lower"] > both["entry"])]
