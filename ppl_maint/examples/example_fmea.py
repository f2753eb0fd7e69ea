"""The worked example of `rank`: an illustrative FMEA sheet, with a simulated log and simulated readings.

`python -m ppl_maint.examples.example_fmea models` writes the bundled files.
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ppl_maint.examples.example_fmea_modes import MODES
from ppl_maint.examples.outage_log import TruePart, simulate_log

START, END = "2013-01-01", "2025-01-01"
UNITS = ("Unit 1", "Unit 2", "Unit 3", "Unit 4")
PRICE = 59.2

#: The lives behind the log. The governing system is a piece of equipment, with three parts in the sheet.
LIVES = {
    "Waterwall tube": TruePart(shape=2.8, scale=24_000, repair_median=65),
    "Superheater tube": TruePart(shape=3.2, scale=28_000, repair_median=85),
    "Economiser tube": TruePart(shape=1.0, scale=14_000, repair_median=35),
    "Flame scanner": TruePart(shape=0.8, scale=6_000, repair_median=3.5),
    "Drive coupling": TruePart(shape=3.0, scale=26_000, repair_median=18),
    "Brush gear": TruePart(shape=2.6, scale=14_000, repair_median=15),
    "Hydraulic coupling": TruePart(shape=1.0, scale=26_000, repair_median=22),
    "Condenser tube": TruePart(shape=0.9, scale=12_000, repair_median=17),
    "Fan bearing": TruePart(shape=2.0, scale=27_000, repair_median=30),
    "Governing system": TruePart(shape=1.0, scale=14_000, repair_median=7),
    # The next two parts fail far more often than the sheet says.
    "Mechanical seal": TruePart(shape=2.5, scale=8_000, repair_median=19),
    "Level transmitter": TruePart(shape=1.0, scale=11_000, repair_median=4),
    # The next part fails far less often than the sheet says.
    "Voltage regulator": TruePart(shape=1.0, scale=70_000, repair_median=7),
}

_LEVELS = ("System", "Equipment", "Component")
_WORDS = ("Failure mode", "Effect", "Cause", "Task")
SCORE_HEADERS = ("S", "O", "D")
FAILURE_HEADERS = ("Spares (k$)", "Labour cost ($/h)", "Downtime (h)", "Production loss (MW)")
PLANNED_HEADERS = ("Planned cost (k$)", "Planned downtime (h)")
_LIFE = ("Weibull shape", "Weibull scale (h)")
_WATCH = ("Alert level", "P-F interval (days)", "Monitoring cost (k$/year)")
_NOW = ("Present reading", "Trend (per month)")
_PRICE = "Price ($/MWh)"


class TrueCondition(NamedTuple):
    """An indicator that goes from `first` to `last`, and starts again if it was `renewed` on the way."""

    days_between: int
    readings: int
    first: float
    last: float
    noise: float
    exponential: bool = False
    memory: float = 0.0  # the correlation of one reading's noise with the next's
    renewed: float | None = None  # the share of the readings before the replacement


#: The true condition behind the readings, by the part's name in a ranking.
CONDITIONS = {
    "Fan bearing": TrueCondition(7, 104, 2.2, 4.9, 0.05, exponential=True, renewed=0.6),
    "Mill gearbox": TrueCondition(30, 30, 18, 105, 0.08, exponential=True),
    "Reheater tube": TrueCondition(182, 14, 4.5, 3.2, 0.06),
    "Turbine shaft / Thrust bearing": TrueCondition(2, 180, 84, 84, 1.2, memory=0.6),
    "Hydrogen seal": TrueCondition(7, 52, 0.62, 0.47, 0.012, memory=0.3),
    "Heater baskets": TrueCondition(7, 60, 10.5, 17.0, 0.25),
}


def example_sheet() -> pd.DataFrame:
    """Return the FMEA sheet, with the system, the equipment and the component written in every row."""
    rows: list[dict[str, Any]] = []
    part: dict[str, str] = {}
    for line in MODES.strip().splitlines():
        cells = [cell.strip() for cell in line.lstrip("~ ").split("|")]
        if not line.startswith(" "):
            part = dict(zip(_LEVELS, cells[0].split(" > "), strict=True)) | {"KKS": cells[1]}
        elif line.lstrip().startswith("~"):
            rows[-1] |= {"Monitoring": cells[0], "Indicator": cells[1]} | _numbers((_WATCH, _NOW), cells[2:])
        elif cells[0][0].isdigit():
            rows[-1] |= _numbers((SCORE_HEADERS, FAILURE_HEADERS, PLANNED_HEADERS, _LIFE), cells)
        else:
            rows.append(part | dict(zip(_WORDS, cells, strict=True)) | {"Monitoring": "none", _PRICE: PRICE})
    sheet = pd.DataFrame(rows)
    sheet["RPN"] = sheet[list(SCORE_HEADERS)].prod(axis=1)
    costs = (*FAILURE_HEADERS, _PRICE, *PLANNED_HEADERS)
    watch = ("Monitoring", "Indicator", _WATCH[0], *_NOW, *_WATCH[1:])
    return sheet[[*_LEVELS, "KKS", *_WORDS[:3], *SCORE_HEADERS, "RPN", *_LIFE, *costs, *watch, "Task"]]


def _numbers(groups: tuple[tuple[str, ...], ...], cells: list[str]) -> dict[str, float]:
    return {
        header: float(number)
        for headers, cell in zip(groups, cells, strict=False)
        for header, number in zip(headers, cell.split(), strict=True)
    }


def example_log(seed: int = 0) -> pd.DataFrame:
    """Return a simulated log of twelve years, for four sister units that had run for about fifteen."""
    rng = np.random.default_rng(seed)
    return simulate_log(
        UNITS, LIVES, START, END, rng, hours_before=130_000, planned_every=17_000, planned_hours=500
    )


def example_readings(seed: int = 0) -> pd.DataFrame:
    """Return simulated condition readings of one unit, up to the end of the log."""
    rng = np.random.default_rng(seed)
    sheet = example_sheet().dropna(subset="Indicator")
    paths = " / " + sheet["Equipment"] + " / " + sheet["Component"]
    frames = []
    for name, true in CONDITIONS.items():
        row = sheet[paths.str.endswith(f" / {name}")].iloc[0]
        steps = np.arange(true.readings, dtype=float)
        before = round(true.readings * (true.renewed or 0))
        progress = np.where(steps < before, steps, steps - before) / (true.readings - before - 1)
        noise = rng.normal(0, true.noise, true.readings)
        for step in range(1, true.readings):
            noise[step] = true.memory * noise[step - 1] + np.sqrt(1 - true.memory**2) * noise[step]
        if true.exponential:
            values = true.first * (true.last / true.first) ** progress * np.exp(noise)
        else:
            values = true.first + (true.last - true.first) * progress + noise
        dates = pd.Timestamp(END) - pd.to_timedelta(1 + true.days_between * steps[::-1], unit="D")
        readings = {"date": dates, "value": [float(f"{value:.3g}") for value in values]}
        frames.append(pd.DataFrame({"part": name, "indicator": row["Indicator"], **readings}))
        frames[-1]["alert"] = row[_WATCH[0]]
    return pd.concat(frames, ignore_index=True)


def _as_kept(sheet: pd.DataFrame) -> pd.DataFrame:
    """Return the sheet with the names that repeat the row above left blank, as engineers keep it."""
    kept = sheet.copy()
    for depth, header in enumerate((*_LEVELS, "KKS"), start=1):
        kept[header] = sheet[header].mask(sheet.duplicated([*_LEVELS, "KKS"][:depth]), "")
    return kept


def example_files() -> dict[str, str]:
    """Return the text of each bundled file, by name."""
    files = {
        "fmea": ("Illustrative FMEA of a 200 MW steam unit", _as_kept(example_sheet()), None),
        "outages": ("Simulated outage log", example_log(), "%Y-%m-%d %H:%M"),
        "readings": ("Simulated condition readings", example_readings(), "%Y-%m-%d"),
    }
    return {
        f"steam-unit-{name}.csv": f"{title}: no real plant is behind it\n\n"
        + frame.to_csv(index=False, date_format=dates, float_format="%g", lineterminator="\n")
        for name, (title, frame, dates) in files.items()
    }


if __name__ == "__main__":
    for name, text in example_files().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8", newline="\n")
