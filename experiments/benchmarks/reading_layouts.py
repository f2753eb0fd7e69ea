"""Simulated records in five usual layouts, each with the calls by which a user of pandas would load it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

_ROWS_PER_UNIT, _MINUTES = 1000, 10 * 365 * 24 * 60
_JOBS = ("Replaced seal", "Bearing hot, greased", "Reset after trip", "Leak at flange", "Cleaned filter")

Loader = Callable[[Path], pd.DataFrame]


class Layout(NamedTuple):
    """`simulate` returns so many rows, with the number of failures in them.

    The `loaders` read and then parse the dates, and, where pandas can, do both in one call.
    """

    title: str
    simulate: Callable[[int], tuple[pd.DataFrame, int]]
    loaders: tuple[Loader, ...]


def _units(rows: int) -> np.ndarray:
    return np.repeat([f"Unit {unit}" for unit in range(rows // _ROWS_PER_UNIT)], _ROWS_PER_UNIT)


def _outages(rows: int) -> tuple[pd.DataFrame, int]:
    """About ten years of outages, of which one in ten is planned. No two of a unit's outages touch."""
    rng, shape = np.random.default_rng(0), (rows // _ROWS_PER_UNIT, _ROWS_PER_UNIT)
    down = 1 + rng.exponential(240, shape).astype(int)
    ends = (1 + rng.exponential(_MINUTES / shape[1], shape).astype(int) + down).cumsum(axis=1)
    origin = np.datetime64("2010-01-01T00:00")
    columns = {
        "unit": _units(rows),
        "type": rng.choice(["forced", "planned"], rows, p=[0.9, 0.1]),
        "start": origin + (ends - down).ravel(),
        "end": origin + ends.ravel(),
    }
    return pd.DataFrame(columns).sort_values("start"), int((columns["type"] == "forced").sum())


def _remarks(rows: int) -> list[str]:
    """Free text, which differs in nearly every row."""
    rng = np.random.default_rng(1)
    pairs = zip(rng.choice(_JOBS, rows), rng.integers(10**7, size=rows), strict=True)
    return [f"{job} (permit {permit})" for job, permit in pairs]


def _shift_log(rows: int) -> tuple[pd.DataFrame, int]:
    log, failures = _outages(rows)
    columns = {"Machine": log["unit"], "Type": log["type"]}
    for side in ("Start", "End"):
        columns[f"{side} date"] = log[side.lower()].dt.strftime("%d/%m/%Y")
        columns[f"{side} time"] = log[side.lower()].dt.strftime("%H:%M")
    return pd.DataFrame(columns).assign(Remarks=_remarks(rows)), failures


def _load_shift_log(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path)
    for side in ("Start", "End"):
        frame[side] = pd.to_datetime(frame[f"{side} date"] + " " + frame[f"{side} time"], dayfirst=True)
    return frame


def _orders(rows: int) -> tuple[pd.DataFrame, int]:
    log, rng = _outages(rows)[0], np.random.default_rng(2)
    status = rng.choice(["CLOSE", "COMP", "CAN", "WAPPR"], rows, p=[0.7, 0.24, 0.04, 0.02])
    done, corrective = np.isin(status, ["CLOSE", "COMP"]), rng.random(rows) < 0.6
    columns = {
        "wonum": 1_000_000 + np.arange(rows),
        "description": _remarks(rows),
        "assetnum": log["unit"],
        "worktype": np.where(corrective, "CM", "PM"),
        "status": status,
        "reportdate": log["start"] - pd.Timedelta(hours=2),
        "actstart": log["start"].where(done),
        "actfinish": log["end"].where(done),
        "acttotalcost": (rng.lognormal(6, 1, rows) * done).round(2),
    }
    return pd.DataFrame(columns), int((done & corrective).sum())


def _states(rows: int) -> tuple[pd.DataFrame, int]:
    down = np.random.default_rng(3).random((rows // _ROWS_PER_UNIT, _ROWS_PER_UNIT)) < 0.05
    columns = {
        "Date": np.tile(np.datetime64("2020-01-01") + np.arange(_ROWS_PER_UNIT), len(down)),
        "Unit": _units(rows),
        "State": np.where(down.ravel(), "Down", "Running"),
    }
    return pd.DataFrame(columns).sort_values("Date", kind="stable"), int((down[:, 1:] & ~down[:, :-1]).sum())


def _lives(rows: int) -> tuple[pd.DataFrame, int]:
    rng = np.random.default_rng(4)
    life, seen = 9000 * rng.weibull(1.8, rows), rng.uniform(100, 15_000, rows)
    columns = {
        "Serial number": [f"SN{number:07}" for number in range(rows)],
        "Group": rng.choice(["Bearing", "Seal", "Impeller"], rows),
        "Age (h)": (1 + np.minimum(life, seen)).round(1),
        "Status": np.where(life < seen, "Failed", "Suspended"),
    }
    return pd.DataFrame(columns), int((life < seen).sum())


def _load_then_parse(dates: list[str], path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path)
    return frame.assign(**{column: pd.to_datetime(frame[column]) for column in dates})


def _loaders(*dates: str) -> tuple[Loader, ...]:
    return partial(_load_then_parse, list(dates)), partial(pd.read_csv, parse_dates=list(dates))


LAYOUTS = {
    "outages": Layout("Outages with ISO times", _outages, _loaders("start", "end")),
    "shifts": Layout("Day-first dates, clocks and remarks", _shift_log, (_load_shift_log,)),
    "orders": Layout("Work orders", _orders, _loaders("reportdate", "actstart", "actfinish")),
    "states": Layout("Daily states", _states, _loaders("Date")),
    "lives": Layout("A life table", _lives, (pd.read_csv,)),
}
