"""The observation window: the time for which a log can be taken as complete.

A log that is downloaded for some dates also holds long outages that began years before or end decades after.
Taking the log's extreme dates would count all those years as running time without a failure.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError

_DAY = pd.Timedelta(days=1)
_YEAR = 365 * _DAY
THIN = 0.2  # a stretch is thin if its rate of episodes is below this share of the usual rate
VERY_THIN = 0.1  # an edge of the log is trimmed only if its rate is below this share of the usual rate
LONG_EDGE = 0.25  # an edge is trimmed only if it is longer than this share of the log's dense part
FEWEST_TO_TRIM = 100  # a log with fewer episodes is not trimmed
FEWEST_MISSING = 20  # a thin stretch gets a warning only if the usual rate would give it this many episodes
FEWEST_FOR_STRAYS = 4  # a log with fewer episodes is not checked for stray dates
SHORTEST_THIN = 0.03  # a thin stretch gets a warning only if it is at least this share of the window


@dataclass(frozen=True)
class Window:
    """An observation window, with any warnings about its choice.

    `closed` says that the end was taken from the log and not from --to, and so belongs to the window.
    """

    start: pd.Timestamp
    end: pd.Timestamp
    closed: bool
    warnings: tuple[str, ...]


def choose_window(
    starts: pd.Series, ends: pd.Series, from_: pd.Timestamp | None, to: pd.Timestamp | None
) -> Window:
    """Return the window of a log, from the starts of its episodes and the ends that are known."""
    starts = pd.Series(np.sort(starts.to_numpy().view(np.int64)).view(starts.dtype))
    first, last = starts.iloc[0], _latest(starts, ends)
    start, end = _default_edges(starts, ends)
    warnings = []
    if from_ is None and start > first:
        warnings.append(
            f"The log goes back to {first:%Y-%m-%d} but is very thin before {start:%Y-%m-%d}, "
            "so the window starts there. Give --from to choose the start."
        )
    if to is None and end < last:
        warnings.append(
            f"The log runs on to {last:%Y-%m-%d} but is very thin after {end:%Y-%m-%d}, "
            "so the window ends there. Give --to to choose the end."
        )
    start, end = start if from_ is None else from_, end if to is None else to
    if start >= end:
        raise InputError(
            f"The window from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} is empty. "
            f"Give --from and a later --to; the log runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )
    inside = starts[starts.between(start, end)]
    warnings += _thin_stretches(inside, start, end) + _stray_dates(inside)
    return Window(start, end, to is None, tuple(warnings))


def _latest(starts: pd.Series, ends: pd.Series) -> pd.Timestamp:
    return max(starts.iloc[-1], ends.max())  # no time is less than NaT, so having no ends does no harm


def _stray_dates(starts: pd.Series) -> list[str]:
    """Return a warning for a first or last episode far from all the others, as a mistyped year would be."""
    if len(starts) < FEWEST_FOR_STRAYS:
        return []
    whole = starts.iloc[-1] - starts.iloc[0]
    return [
        f"One outage, on {lone:%Y-%m-%d}, is {abs(lone - nearest).days:,} days from all the others, and that "
        "time counts as running. Check its year, or set the window with --from and --to."
        for lone, nearest in (starts.iloc[[0, 1]], starts.iloc[[-1, -2]])
        if abs(lone - nearest) > max(0.8 * whole, 300 * _DAY)
    ]


def _usual_rate(days: np.ndarray) -> float:
    """Return the episodes per day over the middle 80% of the episodes, or 0 if there are too few to say."""
    if len(days) < 10:
        return 0.0
    low, high = np.quantile(days, [0.1, 0.9])
    return 0.8 * len(days) / (high - low) if high > low else 0.0


def _thin_edge(days: np.ndarray, rate: float) -> int:
    """Return the number of episodes in the opening stretch that falls furthest short of the thin rate."""
    return int(np.argmax(THIN * rate * (days - days[0]) - np.arange(len(days))))


def _default_edges(starts: pd.Series, ends: pd.Series) -> tuple[pd.Timestamp, pd.Timestamp]:
    days = ((starts - starts.iloc[0]) / _DAY).to_numpy()
    rate = _usual_rate(days) if len(days) >= FEWEST_TO_TRIM else 0.0
    before, after = _thin_edge(days, rate), _thin_edge(-days[::-1], rate)
    if before + after >= len(days) - 1:
        before = after = 0
    dense_start, dense_end = starts.iloc[before], starts.iloc[-1 - after]
    dense = dense_end - dense_start

    # An end this far beyond the last start is a closure or a placeholder, in a log of any size.
    horizon = starts.iloc[-1] + min(max(dense, _YEAR), 5 * _YEAR)
    first, last = starts.iloc[0], _latest(starts, ends[ends <= horizon])

    def is_trimmed(length: pd.Timedelta, episodes: int) -> bool:
        return bool(length > LONG_EDGE * dense and episodes < VERY_THIN * rate * (length / _DAY))

    return (
        max(first, dense_start.floor("D")) if is_trimmed(dense_start - first, before) else first,
        min(last, dense_end.ceil("D")) if is_trimmed(last - dense_end, after) else last,
    )


def _thin_stretches(starts: pd.Series, start: pd.Timestamp, end: pd.Timestamp) -> list[str]:
    """Return a warning of the stretch furthest short of the thin rate, unless chance could explain it."""
    days = ((starts - start) / _DAY).to_numpy()
    rate = _usual_rate(days)
    edges = np.concatenate([[0.0], days, [(end - start) / _DAY]])
    shortfall = THIN * rate * edges - np.arange(len(edges))
    right = int(np.argmax(shortfall - np.minimum.accumulate(shortfall)))
    left = int(np.argmin(shortfall[: right + 1]))
    length = edges[right] - edges[left]
    if rate * length < FEWEST_MISSING or length < SHORTEST_THIN * edges[-1]:
        return []
    since, until = (start + pd.to_timedelta(round(edges[edge] * 86_400), unit="s") for edge in (left, right))
    return [
        f"The log is much thinner from {since:%Y-%m-%d} to {until:%Y-%m-%d}: "
        f"{right - left - 1:,} episodes begin where its usual rate gives about {rate * length:,.0f}. "
        "If records are missing there, units will look more reliable than they are; "
        "--from and --to set the window."
    ]
