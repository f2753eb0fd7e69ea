"""The simulated records of one boiler: its outage log, its costs and its daily readings.

They are made without the library's models, and break their assumptions as real records do. A warning lasts
for a fixed or a lognormal time, a reading climbs through it, and one day's scatter carries into the next.
`python -m ppl_maint.examples.boiler FOLDER` writes the three files.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.examples.outage_log import TruePart, simulate_log


class TrueGauge(NamedTuple):
    """A gauge on a part, and the warning that it gives.

    A warning is lognormal, with a mean of `warning` days and a logarithm whose sd is `spread`. Meanwhile the
    reading climbs from `first` to `last`.
    """

    part: str
    warning: float
    spread: float
    healthy: float
    first: float
    last: float
    sd: float


PARTS = {
    "Feed pump": TruePart(shape=2.5, scale=7_000, repair_median=30),
    "Draught fan": TruePart(shape=3.0, scale=9_000, repair_median=20),
    "Controls": TruePart(shape=1.0, scale=9_000, repair_median=5),
}
GAUGES = {
    "vibration (mm/s)": TrueGauge("Feed pump", 45, 0.3, healthy=2.3, first=3.5, last=6.0, sd=0.35),
    "bearing (degC)": TrueGauge("Draught fan", 30, 0.0, healthy=62, first=69, last=80, sd=2.0),
}
COSTS = pd.DataFrame(
    {
        "component": list(PARTS),
        "failure_cost (EUR)": [90_000, 60_000, 20_000],
        "planned_cost (EUR)": [15_000, 12_000, 6_000],
    }
)
START, FIRST_READING, END = (pd.Timestamp(day) for day in ("2014-01-01", "2023-01-05", "2026-01-01"))
#: The records end when the feed pump has been worn for this long, so that there is something to find.
WORN_FOR = pd.Timedelta(days=14)
_CARRY_OVER, _BAD_SHARE = 0.6, 0.01


def boiler_records(seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the simulated log and the simulated readings of a boiler that was already old at the start."""
    rng = np.random.default_rng(seed)
    log = simulate_log(["Boiler"], PARTS, str(START), "2036", rng, hours_before=100_000)
    log["worn"] = pd.Series(pd.NaT, log.index, log["start"].dtype)
    for gauge in GAUGES.values():
        own = log[log["component"] == gauge.part]
        days = gauge.warning * rng.lognormal(-(gauge.spread**2) / 2, gauge.spread, len(own))
        onsets = own["start"] - pd.to_timedelta(days.round(), unit="D")
        log.loc[own.index, "worn"] = onsets.mask(onsets < own["end"].shift(), own["end"].shift())

    seen = (log["worn"] + WORN_FOR).dt.ceil("D")
    today = seen[(log["component"] == "Feed pump") & (seen >= END) & (seen < log["start"])].iloc[0]
    for column in ("start", "end", "worn"):
        log[column] -= today - END
    times = pd.date_range(FIRST_READING + pd.Timedelta(hours=8), END, freq="D")
    readings = pd.DataFrame({tag: _readings(gauge, log, times, rng) for tag, gauge in GAUGES.items()})
    readings.insert(0, "Timestamp", times)
    inside = log[(log["start"] >= START) & (log["start"] < END)].assign(end=log["end"].mask(log["end"] > END))
    return inside[["component", "type", "start", "end"]].reset_index(drop=True), readings


def _readings(
    gauge: TrueGauge, log: pd.DataFrame, times: pd.DatetimeIndex, rng: np.random.Generator
) -> NDArray[np.str_]:
    level, stopped = np.full(len(times), float(gauge.healthy)), np.zeros(len(times), dtype=bool)
    for part, start, end, worn in log[["component", "start", "end", "worn"]].to_numpy():
        stopped |= (times >= start) & (times < end)
        if part == gauge.part:
            during = (times >= worn) & (times < start)
            level[during] = np.linspace(gauge.first, gauge.last, during.sum())
    scatter = rng.normal(0, gauge.sd, len(times))
    for day in range(1, len(times)):
        scatter[day] = _CARRY_OVER * scatter[day - 1] + np.sqrt(1 - _CARRY_OVER**2) * scatter[day]
    cells = np.where(rng.random(len(times)) < _BAD_SHARE, "Bad Input", np.char.mod("%.2f", level + scatter))
    return np.where(stopped, "Shutdown", cells)


def boiler_files() -> dict[str, str]:
    """Return the text of each bundled file, by its name."""
    log, readings = boiler_records()
    tables = {
        "outages": ("Simulated outage log: no real plant is behind it", log),
        "costs": ("Illustrative costs for the simulated boiler", COSTS),
        "readings": ("Simulated readings: no real plant is behind them", readings),
    }
    return {
        f"boiler-{name}.csv": f"{title}\n\n"
        + table.to_csv(index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
        for name, (title, table) in tables.items()
    }


if __name__ == "__main__":
    for file, text in boiler_files().items():
        (Path(sys.argv[1]) / file).write_bytes(text.encode())
