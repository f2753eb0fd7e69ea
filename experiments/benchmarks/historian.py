"""Reading simulated minute readings of 20 gauges into weekly periods, wide and long.

Each file is read in a new process, so that the peak memory is that reading's own.
"""

import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from harness import Options, duration, megabytes, table, timed
from reading import _alone

_TAGS = [f"VIB_{number:02}" for number in range(20)]
_MINUTES = 1440


def _write(path: Path, days: int, is_long: bool) -> int:
    """Write the readings a day at a time, and return the number of rows."""
    random, rows = np.random.default_rng(0), 0
    with path.open("wb") as file:
        for day in range(days):
            times = (np.datetime64("2025-01-01T00:00") + day * _MINUTES + np.arange(_MINUTES)).astype("M8[s]")
            values = random.normal(2.3, 0.4, (_MINUTES, len(_TAGS))).round(2)
            columns = {"Time": times, **dict(zip(_TAGS, values.T, strict=True))}
            if is_long:
                columns = {"Tag": _TAGS * _MINUTES, "Time": times.repeat(len(_TAGS)), "Value": values.ravel()}
            options = pyarrow.csv.WriteOptions(include_header=not day, quoting_style="none")
            pyarrow.csv.write_csv(chunk := pa.table(columns), file, options)
            rows += len(chunk)
    return rows


def _read(short: Path, long: Path) -> tuple[int, float, float]:
    """Return the periods, the time, and the rise in peak memory over that of reading the short file."""
    from ppl_maint.plant.history import read_history
    from ppl_maint.plant.spec import PlantSpec

    normal = {"working": {"mean": 2.3, "sd": 0.4}, "failed": {"mean": 8, "sd": 2}}
    gauges = {tag: {"measures": "pump", "gaussian": normal} for tag in _TAGS}
    plant = PlantSpec(time_unit="days", step=7, components={"pump": {}}, gauges=gauges)
    read_history(short, plant)
    before = megabytes(resource.getrusage(resource.RUSAGE_SELF))
    seconds, history = timed(lambda: read_history(long, plant))
    assert all(np.isfinite(history.numbers[tag]).all() for tag in _TAGS)
    return int(history.lengths[0]), seconds, megabytes(resource.getrusage(resource.RUSAGE_SELF)) - before


def measure(options: Options) -> Iterator[str]:
    lines = []
    for is_long in (False, True):
        for days in (2,) if options.quick else (91, 365):
            with tempfile.TemporaryDirectory() as folder:
                short, long = Path(folder, "short.csv"), Path(folder, "long.csv")
                _write(short, 1, is_long)
                rows, size = _write(long, days, is_long), long.stat().st_size / 2**20
                periods, seconds, memory = _alone(_read, short, long)
            cells = f"{rows:,}", f"{size:,.0f} MB", str(periods), duration(seconds), f"{memory:,.0f} MB"
            lines.append(["Long" if is_long else "Wide", *cells])
    yield table(["Layout", "Rows", "File", "Periods", "Time", "Memory"], lines)
