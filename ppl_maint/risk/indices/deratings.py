"""The size of each derating, under the rule for overlapping deratings that suits the log."""

import heapq
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.words import squash

RULES = {
    "gads": "Overlapping deratings follow the GADS rule: each keeps the size that it had at its start, and "
    "they add, unless one is dominant",
    "least": "Overlapping deratings follow the rule of least available MW",
    "add": "Overlapping deratings of separate outages add their MW lost, up to the unit's capacity",
}
_ROUNDING = 1e-9


class Overlap(NamedTuple):
    """A rule for overlapping deratings, and the reason why it was chosen."""

    rule: str
    reason: str

    def __str__(self) -> str:
        return f"{RULES[self.rule]} ({self.reason})."


def choose_rule(rows: pd.DataFrame, columns: Mapping[str, str], asked: str | None) -> Overlap:
    """Return the rule for overlapping deratings that was asked for, or else the rule that suits the log."""
    if asked:
        return Overlap(asked, "as --overlap asks")
    available = squash(columns.get("available", ""))
    if rows["gads"].any():
        return Overlap("gads", "the log has GADS event codes")
    if rows["dominant"].any():
        return Overlap("gads", "the log marks dominant deratings")
    if available.removesuffix("mw") == "nac" or available.startswith("netavailablecapacity"):
        return Overlap("gads", "the log gives net available capacity, as GADS does")
    if available:
        return Overlap("least", "the log gives the MW available and has no GADS codes, like REMIT messages")
    if "lost" in columns:
        return Overlap("add", "the log gives only the MW lost")
    return Overlap("least", "the log gives no MW, so the rule changes nothing")


def derating_sizes(deratings: pd.DataFrame, rule: str, columns: Mapping[str, str]) -> pd.DataFrame:
    """Return the deratings with the columns `size`, `outage` and `swallowed` added.

    `size` is a share of capacity, or NaN if it is not known. Of overlapping rows with the same `outage` only
    the largest counts, while different outages add. `swallowed` marks a row that leaves more MW than were
    available when it began.
    """
    capacity = deratings["capacity"].where(deratings["capacity"] > 0)
    depth = ((deratings["dependable"] - deratings["available"]) / capacity).clip(lower=0)
    by_available = "available" in columns
    if not by_available or (rule == "add" and "lost" in columns):
        depth = deratings["lost"] / capacity
    size, outage = depth.to_numpy(float, copy=True), np.arange(len(deratings))
    if rule == "gads" and by_available:
        ordinary = np.flatnonzero(~deratings["dominant"].to_numpy(bool) & np.isfinite(size))
        start, end = (deratings[edge].to_numpy(float)[ordinary] for edge in ("start", "end"))
        size[ordinary] = _fixed_at_start(deratings["unit"].to_numpy()[ordinary], start, end, size[ordinary])
    else:
        named = pd.factorize(deratings["id"])[0] + len(deratings)
        outage = np.where(deratings["id"].eq(""), outage, named)
    return deratings.assign(size=size.clip(min=0), outage=outage, swallowed=size < -_ROUNDING)


def _fixed_at_start(units: NDArray, start: NDArray, end: NDArray, depth: NDArray) -> NDArray:
    """Return each derating's depth below dependable capacity, less what deratings under way already take."""
    sizes = np.zeros(len(depth))
    under_way: dict[str, list[tuple[float, float]]] = {}
    taken: dict[str, float] = {}
    for row in np.lexsort((-end, depth, start)):  # of two that start together, the shallower is first
        unit = units[row]
        active = under_way.setdefault(unit, [])
        while active and active[0][0] <= start[row]:
            taken[unit] -= heapq.heappop(active)[1]
        before = taken[unit] if active else 0.0
        sizes[row] = depth[row] - before
        heapq.heappush(active, (end[row], max(sizes[row], 0.0)))
        taken[unit] = before + max(sizes[row], 0.0)
    return sizes
