"""Reading a long outage log, beside pandas reading the same file and parsing its dates.

pandas only makes a table of it. `events` also finds the columns, checks every cell, merges the rows into
episodes and accounts for each row. The log is simulated, and no two of a unit's outages touch.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Options, check, duration, figure, quickest, table

from ppl_maint import events

_ROWS_PER_UNIT, _MINUTES = 1000, 10 * 365 * 24 * 60


def simulated_log(rows: int) -> pd.DataFrame:
    """About ten years of outages, of which one in ten is planned, with times to the minute."""
    rng, shape = np.random.default_rng(0), (rows // _ROWS_PER_UNIT, _ROWS_PER_UNIT)
    down = 1 + rng.exponential(240, shape).astype(int)
    ends = (1 + rng.exponential(_MINUTES / shape[1], shape).astype(int) + down).cumsum(axis=1)
    origin = np.datetime64("2010-01-01T00:00")
    columns = {
        "unit": np.repeat([f"Unit {unit}" for unit in range(shape[0])], shape[1]),
        "type": rng.choice(["forced", "planned"], rows, p=[0.9, 0.1]),
        "start": origin + (ends - down).ravel(),
        "end": origin + ends.ravel(),
    }
    return pd.DataFrame(columns).sort_values("start")


def by_pandas(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path)
    return frame.assign(start=pd.to_datetime(frame["start"]), end=pd.to_datetime(frame["end"]))


def measure(options: Options) -> Iterator[str]:
    rows = 5000 if options.quick else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        simulated_log(rows).to_csv(path, index=False)
        (mine, log), (theirs, frame) = quickest(
            partial(events, path), partial(by_pandas, path), turns=options.turns
        )
    forced = int(frame["type"].eq("forced").sum())
    check(log.failures == forced, f"the failures are {log.failures} and {forced}")
    yield table(
        ["Simulated log", "`events`", "pandas", "Multiple of pandas"],
        [
            [
                f"{rows:,} rows, of {rows // _ROWS_PER_UNIT:,} units",
                duration(mine),
                duration(theirs),
                figure(mine / theirs),
            ]
        ],
    )
