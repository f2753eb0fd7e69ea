"""The trend of a condition indicator, and the time until it reaches its alert level."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.risk.fmea.regression import Floats, Lines, draw_lines
from ppl_maint.risk.fmea.resets import last_reset

DRAWS = 1000
#: The fewest readings for a trend, and for the baseline of a control limit.
FEWEST, BASELINE = 4, 8
# More readings than this are averaged in runs, which loses almost no information about a trend.
_MOST = 240
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Trend:
    """The trend of one indicator, from its readings since the last reset.

    Attributes:
        alert: The alert level that was given, or else a control limit (`alert_assumed`), or else NaN.
        since: The time of the first reading used. `readings` is the number of readings used.
        rising: Whether the alert is an upper limit.
        reached: Whether the latest reading, or the median trend at its time, is at or past the alert.
        hours_left: Draws of the hours from the latest reading until the trend is at the alert: 0 if the
            trend is past the alert, and inf if it never gets there. None with too few readings or no alert.
        heading: "towards" the alert or "away" from the alert, if that is at least 95% probable, or else "".
    """

    alert: float
    alert_assumed: bool
    latest: float
    latest_time: pd.Timestamp
    since: pd.Timestamp
    readings: int
    rising: bool
    reached: bool
    hours_left: Floats | None
    heading: str
    lines: Lines | None = field(repr=False)

    def curve(self, hours_ahead: float) -> pd.DataFrame:
        """Return the trend's median and 90% interval, from `since` to `hours_ahead` after the last reading.

        The table is empty if there are too few readings, and goes no further ahead than 100 years.
        """
        start, end = (self.since - self.latest_time) / _HOUR, min(hours_ahead, 100 * COMMON_YEAR)
        hours = np.linspace(start, end, 101 if self.lines else 0)
        bands = np.quantile(self.lines.at(hours), [0.05, 0.5, 0.95], axis=1) if self.lines else [hours] * 3
        times = self.latest_time + pd.to_timedelta(np.round(hours * 3600), unit="s")
        return pd.DataFrame({"time": times, **dict(zip(("low", "middle", "high"), bands, strict=True))})


def trend_of(
    times: pd.Series,
    values: ArrayLike,
    alert: float | None,
    rng: np.random.Generator,
    *,
    rising: bool | None = None,
) -> Trend:
    """Fit the trend of one part's readings of one indicator. The readings may be in any order.

    `rising` says whether the alert is an upper limit. By default the first readings are taken to be on the
    safe side of the alert.
    """
    series = pd.Series(np.asarray(values, dtype=float), pd.DatetimeIndex(times))
    series = series[np.isfinite(series) & series.index.notna()].groupby(level=0).mean()
    if series.empty:
        raise InputError("A trend needs readings, each with a date and a value.")
    limit = math.nan if alert is None else float(alert)
    series = series.iloc[last_reset(series.to_numpy(), limit, rising) :]
    hours, used = ((series.index - series.index[-1]) / _HOUR).to_numpy(), series.to_numpy()

    assumed, known = math.isnan(limit), rising is not None or len(used) > 1
    if rising is None and assumed:
        rising = bool((hours - hours.mean()) @ (used - used[0]) >= 0)
    elif rising is None:
        rising = bool(limit >= np.median(used[: 3 if len(used) >= 8 else 1]))
    side = 1.0 if rising else -1.0
    if assumed:
        limit = _control_limit(used, side)

    lines, hours_left, heading = None, None, ""
    reached = known and side * (used[-1] - limit) >= 0
    if len(used) >= FEWEST:
        # An exponential cannot cross zero, to a reading or to the alert.
        curved = bool((used * used[0] > 0).all()) and not limit * used[0] <= 0
        lines = draw_lines(_averaged(hours), _averaged(used), DRAWS, rng, curved=curved)
        towards = side * lines.direction
        heading = (
            "towards" if np.mean(towards > 0) >= 0.95 else "away" if np.mean(towards < 0) >= 0.95 else ""
        )
        if not math.isnan(limit):
            past = side * (lines.at(np.zeros(1))[0] - limit) >= 0
            hours_left = np.where(past, 0.0, np.where(towards > 0, lines.hours_to(limit), np.inf))
            reached = reached or past.mean() > 0.5
    return Trend(
        alert=limit,
        alert_assumed=assumed and not math.isnan(limit),
        latest=float(used[-1]),
        latest_time=series.index[-1],
        since=series.index[0],
        readings=len(used),
        rising=rising,
        reached=bool(reached),
        hours_left=hours_left,
        heading=heading,
        lines=lines,
    )


def _control_limit(values: Floats, side: float) -> float:
    """Return a limit three standard deviations from the mean of the first third of the readings.

    That baseline has at least BASELINE readings. The limit is NaN if the baseline is constant, or if too few
    readings follow it.
    """
    baseline = values[: max(BASELINE, len(values) // 3)]
    if len(values) < BASELINE + FEWEST or np.ptp(baseline) == 0:
        return math.nan
    return float(baseline.mean() + side * 3 * baseline.std(ddof=1))


def _averaged(values: Floats) -> Floats:
    starts = np.linspace(0, len(values), min(len(values), _MOST), endpoint=False).astype(int)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
