"""The indicators that watch each part, and how long their trends take to reach the alert level."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.core.words import loosely, quoted
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.report.numbers import figure
from ppl_maint.risk.fmea.figures import measure_key
from ppl_maint.risk.fmea.forecast import FARTHEST
from ppl_maint.risk.fmea.matching import match_names
from ppl_maint.risk.fmea.readings import Readings
from ppl_maint.risk.fmea.trends import Trend, trend_of
from ppl_maint.risk.fmea.units import bracketed

_STATED = ("reading", "trend", "alert_side")
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Condition:
    """One indicator of one part, and the time until it reaches its alert level.

    Attributes:
        modes: The part's failure modes that the indicator watches, by their places in the sheet.
        hours_left: Draws of the time from the latest reading to the alert, with infinity for never.
        unclear: Whether the indicator is moving away from the alert level with no bad side stated, so that it
            is either improving or already past the alert.
        taken_as_falling: Whether lower readings were assumed to be worse, because nothing says which side of
            the alert level is bad.
    """

    part: str
    indicator: str
    modes: NDArray
    alert: float
    latest: float
    hours_left: NDArray | None
    trend: Trend | None = None
    readings: pd.DataFrame | None = None
    unclear: bool = False
    taken_as_falling: bool = False

    @property
    def time_to_alert(self) -> tuple[float, ...]:
        """The hours to the alert level, as the median and the two ends of the 90% interval."""
        if self.hours_left is None:
            return (np.nan,) * 3
        levels = [0.5, (1 - INTERVAL) / 2, (1 + INTERVAL) / 2]
        hours = np.quantile(self.hours_left, levels, method="nearest")
        return tuple(np.where(hours > FARTHEST, np.inf, hours).tolist())

    @property
    def outlook(self) -> str:
        """When the indicator will reach its alert level, in words."""
        doubtful = self.taken_as_falling and not self.unclear and self.time_to_alert[0] != 0
        side = "That takes lower as worse; if higher is, act now." if doubtful else ""
        return " ".join(filter(None, [self._outlook, self._onset, side, self.caution]))

    @property
    def caution(self) -> str:
        """A warning if the last readings have left the trend, or if the last one alone has turned it."""
        if not (self.trend and (self.trend.departure or self.trend.hinges) and self.time_to_alert[0] > 0):
            return ""
        if self.trend.hinges:
            return f"The last reading, {self.latest:g}, may be an outlier, so read the gauge again soon."
        return (
            f"The last reading, {self.latest:g}, is well {self.trend.departure} the fitted trend, so do not "
            "rely on that trend: check the gauge, and read it again soon."
        )

    @property
    def _onset(self) -> str:
        if not (self.trend and self.trend.onset and self.trend.heading == "towards"):
            return ""
        verb = "rise" if self.trend.rising else "fall"
        return f"It began to {verb} about {self.trend.onset.middle.date()}."

    @property
    def _outlook(self) -> str:
        name, (middle, low, high) = self.indicator or "The indicator", self.time_to_alert
        if np.isnan(self.alert):
            return f"{name} has no alert level yet."
        level = (
            f"{figure(self.alert)} (assumed)"
            if self.trend and self.trend.alert_assumed
            else f"{self.alert:g}"
        )
        if self.unclear:
            side, worse = ("below", "lower") if self.latest < self.alert else ("above", "higher")
            return (
                f"{name} is {side} its alert level of {level}, and moving away. If {worse} is worse, act now."
            )
        if np.isnan(middle):
            latest = "" if np.isnan(self.latest) else f" and stands at {self.latest:g}"
            return f"{name} alerts at {level}{latest}; there are too few readings for a trend."
        if middle == 0:
            return f"{name} has reached its alert level of {level} (last read as {self.latest:g}): act now."
        if np.isinf(middle):
            soonest = f", or at the soonest in {days(low)}" if np.isfinite(low) else ""
            return f"{name} is not heading for its alert level of {level}{soonest}."
        spread = "" if low == high else f" ({days(low)} to {days(high)})"
        return f"{name} reaches its alert level of {level} in {days(middle)}{spread} from the last reading."

    def row(self, horizon: float) -> dict[str, object]:
        """Return this indicator's row in the table of trends."""
        middle, low, high = self.time_to_alert
        last = self.trend.latest_time if self.trend else pd.NaT
        return {
            "part": self.part,
            "indicator": self.indicator,
            "alert": self.alert,
            "alert_assumed": bool(self.trend and self.trend.alert_assumed),
            "latest": self.latest,
            "latest_time": last,
            "hours_to_alert": middle,
            "hours_to_alert_low": low,
            "hours_to_alert_high": high,
            "alert_time": (last + pd.Timedelta(hours=middle)).floor("h") if np.isfinite(middle) else pd.NaT,
            "probability_in_horizon": np.nan
            if self.hours_left is None
            else (self.hours_left <= horizon).mean(),
            "outlook": self.outlook,
        }


class Conditions(NamedTuple):
    """The indicators of all parts, with the warnings from matching the readings to the sheet."""

    found: tuple[Condition, ...]
    warnings: tuple[str, ...]


def days(hours: float) -> str:
    """Return a time in words: in hours if it is under two days, in days otherwise, or "never"."""
    if np.isinf(hours):
        return "never"
    return f"{figure(hours, 2)} hours" if hours < 48 else f"{figure(hours / 24, 2)} days"


def conditions(modes: pd.DataFrame, readings: Readings | None, seed: int) -> Conditions:
    """Return each indicator's condition, from the readings or else from the sheet's own reading and trend."""
    with single_threaded():
        found, warnings = _from_readings(modes, readings, seed) if readings else ([], [])
    read = {int(mode) for condition in found for mode in condition.modes}
    stated = modes[modes["alert"].notna() & ~modes.index.isin(read)]
    for (part, indicator, alert), rows in stated.groupby(
        ["part", "indicator", "alert"], sort=False
    ).indices.items():
        latest, slope, side = (_first(stated[name].to_numpy()[rows]) for name in _STATED)
        unclear = np.isnan(side) and latest < alert and slope < 0
        falling = np.isnan(side) and latest > alert
        hours = np.nan if unclear else _hours_left(latest, slope, alert, side)
        left, places = None if np.isnan(hours) else np.array([hours]), stated.index.to_numpy()[rows]
        found.append(Condition(part, indicator, places, alert, latest, left, None, None, unclear, falling))
    return Conditions(tuple(found), tuple(warnings))


def _from_readings(modes: pd.DataFrame, readings: Readings, seed: int) -> tuple[list[Condition], list[str]]:
    by_name = dict(list(readings.rows.groupby("part", sort=False)))
    names = list(by_name)
    claims, warnings = match_names(modes, names, readings.source, branches=False)
    if not claims:
        raise InputError(
            f"{readings.source}: none of its parts ({quoted(names, 5)}) is one part of the FMEA. Use the "
            "FMEA's names or tags, or name the right column with --readings-column part=HEADER."
        )
    found: list[Condition] = []
    for claim in claims:
        own = modes.iloc[claim.modes]
        series = by_name[names[claim.name]].groupby("indicator", sort=False)
        for indicator, rows in series:
            watched = _watched(own, indicator, alone=len(series) == 1)
            alert, side = (_first(rows[name].to_numpy()[::-1]) for name in ("alert", "alert_side"))
            if np.isnan(alert) and (clash := _other_unit(watched, rows)):
                warnings.append(f"{readings.source}: the readings of {names[claim.name]!r} {clash}")
            elif np.isnan(alert):
                alert = _first(watched["alert"].to_numpy())
            side = _first(np.array([side, *watched["alert_side"]]))
            rng = np.random.default_rng([seed, len(found)])
            trend = trend_of(
                rows["time"],
                rows["value"].to_numpy(),
                alert,
                rng,
                rising=None if np.isnan(side) else side > 0,
            )
            left = np.zeros(1) if trend.reached else trend.hours_left
            guessed = np.isnan(side) and not np.isnan(alert)
            away = guessed and trend.heading == "away" and not trend.reached
            falling = guessed and not trend.rising
            name = next(filter(None, [*watched["indicator"], indicator]), "")
            part, places = (watched if len(watched) else own)["part"].iloc[0], watched.index.to_numpy()
            found.append(
                Condition(part, name, places, trend.alert, trend.latest, left, trend, rows, away, falling)
            )
    warnings += [f"{each.part}: {each.outlook}" for each in found if each.caution and not each.unclear]
    return found, warnings + _outliers(found, readings.source)


def _outliers(found: list[Condition], source: str) -> list[str]:
    """Return one warning that names the readings which the trends left out, if there are any."""
    cases = [
        f"{len(each.trend.outliers):,} of {each.part!r} "
        f"({each.indicator or 'its indicator'}, most recently on {each.trend.outliers[-1].date()})"
        for each in found
        if each.trend and each.trend.outliers
    ]
    more = f", and some of {len(cases) - _MOST_NAMED:,} more indicators" * (len(cases) > _MOST_NAMED)
    text = (
        f"{source}: readings that leap away from those on both sides were left out of the trends: "
        f"{', '.join(cases[:_MOST_NAMED])}{more}. Check them if a brief excursion matters."
    )
    return [text] if cases else []


def _other_unit(watched: pd.DataFrame, readings: pd.DataFrame) -> str:
    """Return why the sheet's alert level does not apply if its unit is not the readings' unit, or else ""."""
    read = next(filter(None, readings["unit"]), "")
    for mode in watched.dropna(subset="alert").head(1).itertuples():
        stated = mode.alert_unit or measure_key(bracketed(mode.indicator))
        # "mm/s rms" matches "mm/s", but "mm/s" does not match "mm".
        short, long = sorted((read, stated), key=len)
        if short and (not long.startswith(short) or long.count("/") != short.count("/")):
            return (
                f"are in {read!r} and the alert of row {mode.row} is in {stated!r}, so that alert was not "
                "used. Give both in one unit."
            )
    return ""


def _watched(modes: pd.DataFrame, indicator: str, alone: bool) -> pd.DataFrame:
    """Return the modes that an indicator watches: those that name it, or else those that name none.

    `alone` says that the part has readings of no other indicator. Such readings, if they are unnamed, are
    taken to be of the sheet's indicator when the sheet names just one.
    """
    named = modes["indicator"].map(_plain)
    if indicator and (same := named == _plain(indicator)).any():
        return modes[same]
    if not indicator and alone and named[named != ""].nunique() == 1:
        return modes[named != ""]
    return modes[(named == "") & (modes["monitoring"] != "none") & (alone | modes["alert"].isna())]


def _plain(indicator: str) -> str:
    return loosely(re.sub(r"[(\[].*[)\]]", "", indicator))


def _first(values: NDArray) -> float:
    return float(next((value for value in values if not np.isnan(value)), np.nan))


def _hours_left(latest: float, slope: float, alert: float, side: float) -> float:
    """Return the hours until a straight trend reaches the alert level, with infinity for never.

    If `side` is NaN, the trend is taken to be heading towards the bad side.
    """
    side = np.sign(slope) if np.isnan(side) else side
    if latest == alert or side * (latest - alert) > 0:
        return 0.0
    if np.isnan(latest + slope):
        return np.nan
    return (alert - latest) / slope if side * slope > 0 else np.inf
