"""The indices as cells of a table, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

from ppl_maint.report.numbers import DASH, amount, chance, figure, percent
from ppl_maint.risk.indices.formulas import INDICES, LABELS, SHARES

_NAMES = LABELS | {
    "mtbf": "MTBF h",
    "mttr": "MTTR h",
    "capacity": "MW",
    "failures": "Failures",
    "mean_life": "Mean life h",
    "life_shape": "Life shape",
    "life_scale": "Life scale h",
    "median_repair": "Median repair h",
    "mean_repair": "Mean repair h",
    "repair_shape": "Repair shape",
}
CHANGE_HEADERS = ["Figure", "Before", "After", "Change", "90% interval", "P(better)"]


def shown(result: Mapping[str, Any]) -> list[str]:
    """Return the names of the figures for which some unit or period has a value."""
    rows = [*result["units"].values(), *(period["fleet"] for period in result["periods"])]
    return [name for name in ("capacity", *INDICES, "failures") if any(row[name] is not None for row in rows)]


def headers(names: list[str]) -> list[str]:
    """Return the column header of each named figure."""
    return [_NAMES[name] for name in names]


def cells(figures: Mapping[str, float | None], names: list[str]) -> list[str]:
    """Return each named figure as text, with an empty cell for a name that `figures` lacks."""
    return [_cell(name, figures[name]) if name in figures else "" for name in names]


def _cell(name: str, value: float | None) -> str:
    if value is None:
        return DASH
    if name in (*SHARES, "reliability"):
        return percent(value, 2)
    return amount(round(value, 1)) if name in ("capacity", "failures") else figure(value)


def change_rows(figures: Mapping[str, Mapping[str, Any]], horizon: float | None = None) -> list[list[str]]:
    """Return a row of cells under `CHANGE_HEADERS` for each figure. A share changes in percentage points."""
    rows = []
    for name, row in figures.items():
        if row["before"] is None and row["after"] is None:
            continue
        change, low, high = (_signed(name, row[key]) for key in ("change", "low", "high"))
        label = f"Reliability at {amount(horizon or 0)} h" if name == "reliability" else _NAMES[name]
        interval = DASH if row["low"] is None else f"{low} to {high}"
        sides = [_cell(name, row[side]) for side in ("before", "after")]
        rows.append([label, *sides, change, interval, chance(row["probability_better"])])
    return rows


def _signed(name: str, value: float | None) -> str:
    if value is None:
        return DASH
    return f"{100 * value:+.2f}" if name in (*SHARES, "reliability") else "+" * (value > 0) + figure(value)


def moment(iso: str) -> str:
    """Return an ISO timestamp as text to the minute, or as the date alone at midnight."""
    return iso[:16].replace("T", " ").removesuffix(" 00:00") + " UTC" * iso.endswith("Z")


def headline(result: Mapping[str, Any]) -> str:
    """Return one sentence with the source, its window and the fleet's indices."""
    start, end = result["window"].values()
    span = f", from {moment(start)} to {moment(end)}" if start else ""
    fleet, count = result["fleet"], len(result["units"])
    figures = [f"{LABELS[name]} {percent(fleet[name], 2)}" for name in SHARES if fleet[name] is not None]
    weighted = " weighted by capacity" if fleet["capacity"] else ""
    whose = f" for {count:,} units{weighted}" if count > 1 else ""
    nothing = "no known availability" if fleet["ph"] else "no active hours"
    return f"{result['source']}{span}: {', '.join(figures) or nothing}{whose}."
