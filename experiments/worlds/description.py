"""What a world is made of. Times are in hours, unless a name or a comment says years."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Array = NDArray[np.float64]
Tag = Literal["clean", "age matters", "few failures", "age does not matter"]

YEAR = 8766.0
#: The mean and the standard deviation of the time of year at which an autumn failure comes.
AUTUMN = (283 * 24.0, 18 * 24.0)
#: A drifting rate is the sum of slow waves with these periods. Each asset has its own phases.
DRIFT_PERIODS = np.array([3.7, 8.3, 23.0]) * YEAR


@dataclass(frozen=True)
class Life:
    """A distribution of lives. A lognormal's shape is the deviation of its log, and its scale the median."""

    shape: float
    scale: float
    family: Literal["weibull", "lognormal", "gamma"] = "weibull"

    def survival(self, age: Array) -> Array:
        """Return the chance of outliving each age."""
        scaled = age / self.scale
        if self.family == "lognormal":
            return special.ndtr(-np.log(np.maximum(scaled, 1e-300)) / self.shape)
        if self.family == "gamma":
            return special.gammaincc(self.shape, scaled)
        return np.exp(-(scaled**self.shape))

    def age_at(self, hazard: ArrayLike) -> Array:
        """Return the age at which the cumulative hazard reaches each value."""
        hazard = np.asarray(hazard)
        if self.family == "lognormal":
            return self.scale * np.exp(-self.shape * special.ndtri_exp(-hazard))
        if self.family == "gamma":
            return self.scale * special.gammainccinv(self.shape, np.exp(-hazard))
        return self.scale * hazard ** (1 / self.shape)


@dataclass(frozen=True)
class Part:
    """A component and the ways in which it fails. A failure of any cause renews the part."""

    name: str
    life: Life | None = None
    #: The life of a second supplier's parts, and the share of new parts that come from that supplier.
    second_life: Life | None = None
    second_share: float = 0.0
    #: The share of renewals that do not hold, and the mean of the exponential life that follows one.
    repeats: float = 0.0
    repeat_hours: float = 60.0
    repeats_after: Literal["any renewal", "failures"] = "any renewal"
    #: The amplitudes of the season and of each wave of drift, in the log of the life's hazard.
    season: float = 0.0
    drift: float = 0.0
    #: Trips a year, which come at any age, and the amplitude of the season in the log of their rate.
    trips: float = 0.0
    trip_season: float = 0.0
    #: The chance of one failure in each autumn, whatever the age.
    autumn: float = 0.0
    #: Storms a year. A storm fails this part in every running unit within the same few hours.
    storms: float = 0.0
    #: Planned work in the log: renewal at an age, renewal by the calendar, and inspection with no renewal.
    replace_at: float = np.inf
    replace_every: float = np.inf
    inspect_every: float = np.inf

    def stretched(self, factor: float) -> "Part":
        """Return this part with its lives multiplied by a factor."""
        first, second = (
            life and replace(life, scale=life.scale * factor) for life in (self.life, self.second_life)
        )
        return replace(self, life=first, second_life=second)

    def repeat_chance(self, after_failure: ArrayLike) -> Array:
        """Return the chance that a renewal does not hold."""
        return self.repeats * np.logical_or(after_failure, self.repeats_after == "any renewal")

    @property
    def peak(self) -> float:
        """The most by which the season and the drift multiply the life's hazard."""
        return float(wave(self.season, 0.0) * wave(self.drift, 0.0) ** len(DRIFT_PERIODS))

    def factor(self, time: ArrayLike, phases: Array) -> Array:
        """Return the multiplier of the life's hazard at each calendar time. Its long-run mean is 1."""
        factor = seasonal(self.season, time)
        if self.drift:
            angles = 2 * np.pi * (np.asarray(time)[..., None] / DRIFT_PERIODS + phases)
            factor = factor * wave(self.drift, angles).prod(-1)
        return factor


@dataclass(frozen=True)
class Unit:
    """A unit of the fleet. One that enters during the log starts with new parts."""

    #: The factor by which this unit's lives are longer than the part's.
    stretch: float = 1.0
    #: Years from the start of the log. None means that the unit serves before, or after, the log.
    enters: float | None = None
    leaves: float | None = None


@dataclass(frozen=True)
class World:
    """A fleet of units that all have the same parts, and the way in which its log is kept."""

    name: str
    tag: Tag
    parts: tuple[Part, ...]
    units: tuple[Unit, ...] = (Unit(),) * 4
    years: int = 10
    #: The time between overhauls, which renew every part of a unit and are logged with no component.
    overhaul_every: float = np.inf
    #: The share of failures that are left out of the log.
    unrecorded: float = 0.0
    whole_days: bool = False
    names_components: bool = True
    #: The one part whose advice is scored. By default every part's advice is.
    judged: str | None = None

    @property
    def window(self) -> tuple[str, str]:
        """The dates on which the log starts and ends."""
        return f"{2025 - self.years}-01-01", "2025-01-01"

    @property
    def named_units(self) -> dict[str, Unit]:
        """The units, under the names that they have in the log."""
        return {f"U{number}": unit for number, unit in enumerate(self.units, 1)}


def wave(amplitude: float, angle: ArrayLike) -> Array:
    """Return a positive wave whose mean is 1, and whose peak is at angle 0."""
    return np.exp(amplitude * np.cos(angle)) / special.i0(amplitude)


def seasonal(amplitude: float, time: ArrayLike) -> Array:
    """Return a yearly wave that peaks late in July. Time 0 is a first of January."""
    return wave(amplitude, 2 * np.pi * (np.asarray(time) / YEAR - 0.56))
