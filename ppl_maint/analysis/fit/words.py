"""Phrases that the checks and the findings share."""

import calendar

import numpy as np
from numpy.typing import NDArray

from ppl_maint.report.numbers import figure

_SPANS = {
    1: "an hour",
    8: "eight hours",
    24: "a day",
    72: "three days",
    168: "a week",
    336: "two weeks",
    730: "a month",
}


def soon(about: float, unit: str | None) -> float:
    """Return a round span of time near this one. In hours it is a month at most."""
    if unit != "hours":
        return float(f"{about:.1g}")
    return min(_SPANS, key=lambda hours: abs(np.log(hours / max(about, 1e-9))))


def repeats(count: int, total: int, span: float, unit: str | None) -> str:
    within = _SPANS[int(span)] if unit == "hours" else f"{figure(span, 1)} {unit or 'time units'}"
    return f"{count:,} of {total:,} failures came within {within} of a repair."


def season(failures: NDArray) -> str:
    """Return how many of the failures, which are given by month, came in the busiest three months."""
    threes = failures + np.roll(failures, -1) + np.roll(failures, -2)
    first = int(threes.argmax())
    months = " to ".join(calendar.month_name[(first + later) % 12 + 1] for later in (0, 2))
    return f"{threes[first]:,.0f} of {failures.sum():,.0f} failures came from {months}."
