"""The trend of a condition indicator, and the time until it reaches its alert level."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike

from ppl_maint.core.errors import InputError
from ppl_maint.risk.fmea.forecast import FARTHEST, Paths, draw_paths
from ppl_maint.risk.fmea.outliers import Floats, departure, ends_in_a_leap, spikes
from ppl_maint.risk.fmea.resets import last_reset

#: The fewest readings for a trend, and for the baseline of a control limit.
FEWEST, BASELINE = 4, 8
_HOUR = pd.Timedelta(hours=1)
_LEVELS = (0.05, 0.5, 0.95)


class Onset(NamedTuple):
    """When a flat trend began to move: the median, and the ends of the 90% interval."""

    low: pd.Timestamp
    middle: pd.Timestamp
    high: pd.Timestamp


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
        onset: When the trend began to move, if it probably did so between two of the readings.
        outliers: The times of the readings that were left out of the fit as spikes.
        departure: "above" or "below" if the last readings have left the trend, or else "".
        hinges: Whether the last reading has not clearly left the trend, but may well be an outlier.
        band: The hours from the latest reading, then the trend's 5%, 50% and 95% quantiles, (4, time).
    """

    alert: float
    alert_assumed: bool
    latest: float
    latest_time: pd.Timestamp
    since: pd.Timestamp
    readings: int
    rising: bool
    reached: bool
    hours_left: Floats | None = None
    heading: str = ""
    onset: Onset | None = None
    outliers: tuple[pd.Timestamp, ...] = ()
    departure: str = ""
    hinges: bool = False
    band: Floats | None = field(default=None, repr=False)

    def curve(self, hours_ahead: float) -> pd.DataFrame:
        """Return the trend's median and 90% interval, from `since` to `hours_ahead` after the last reading.

        The table is empty if there are too few readings, and goes no further ahead than 50 years.
        """
        hours, *bands = np.empty((4, 0)) if self.band is None else self.band
        if len(hours):
            end = min(hours_ahead, FARTHEST)
            known, hours = hours, np.append(hours[hours < end], end)
            bands = [np.interp(hours, known, each) for each in bands]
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
    spiked = spikes(series.to_numpy())
    series, outliers = series[~spiked], series.index[spiked]
    series = series.iloc[last_reset(series.to_numpy(), limit, rising) :]
    hours, used = ((series.index - series.index[-1]) / _HOUR).to_numpy(), series.to_numpy()
    if len(series) < (~spiked).sum():  # spikes before a reset no longer matter
        outliers = outliers[outliers > series.index[0]]

    assumed, known = math.isnan(limit), rising is not None or len(used) > 1
    if rising is None and assumed:
        rising = bool((hours - hours.mean()) @ (used - used[0]) >= 0)
    elif rising is None:
        rising = bool(limit >= np.median(used[: 3 if len(used) >= 8 else 1]))
    side = 1.0 if rising else -1.0
    if assumed:
        limit = _control_limit(used, side)

    trend = Trend(
        alert=limit,
        alert_assumed=assumed and not math.isnan(limit),
        latest=float(used[-1]),
        latest_time=series.index[-1],
        since=series.index[0],
        readings=len(used),
        rising=rising,
        reached=bool(known and side * (used[-1] - limit) >= 0),
        outliers=tuple(outliers),
    )
    if len(used) < FEWEST:
        return trend
    paths = draw_paths(
        torch.tensor(hours), torch.tensor(used), ends_in_a_leap(used), int(rng.integers(2**62))
    )
    return _with_paths(trend, paths, hours, used)


def _with_paths(trend: Trend, paths: Paths, hours: Floats, values: Floats) -> Trend:
    """Return the trend with what the draws of its path say, given the readings that they were fitted to."""
    side = 1.0 if trend.rising else -1.0
    hours_left = None if math.isnan(trend.alert) else paths.hours_to(trend.alert, side)
    moved = side * (paths.at(-hours[0]) - paths.at(0))
    shares = {"towards": np.mean(moved > 0), "away": np.mean(moved < 0)}

    ordered = np.sort(paths.values, axis=0)
    band = np.vstack([paths.hours, ordered[[round(level * (len(ordered) - 1)) for level in _LEVELS]]])
    residuals = values - np.interp(hours, band[0], band[2])
    left = np.sign(residuals[-1]) if paths.stray > 0.5 else departure(residuals, np.ptp(values) / 100 or 1.0)

    onset, began = None, paths.onsets[np.isfinite(paths.onsets)]
    if np.mean((paths.onsets > hours[0]) & np.isfinite(paths.onsets)) >= 0.9:
        seconds = np.round(3600 * np.quantile(began, _LEVELS).clip(hours[0]))
        onset = Onset(*trend.latest_time + pd.to_timedelta(seconds, unit="s"))
    return replace(
        trend,
        reached=trend.reached or (hours_left is not None and bool(np.mean(hours_left == 0) > 0.5)),
        hours_left=hours_left,
        heading=next((name for name, share in shares.items() if share >= 0.95), ""),
        onset=onset,
        departure={1: "above", 0: "", -1: "below"}[int(left)],
        hinges=not left and paths.stray > 0.25,
        band=band,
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
