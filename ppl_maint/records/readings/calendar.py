"""The dates of a history's periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ppl_maint.core.units import HOURS_IN
from ppl_maint.records.tables.stamps import TIME

#: An hour in microseconds, which are the ticks of every time here.
HOUR = 3_600_000_000
DAY = 24 * HOUR
_LAST = np.datetime64("9999-01-01", "us").astype(np.int64)


def ticks(times: "pd.Series | pd.DatetimeIndex") -> NDArray[np.int64]:
    """Return times as microseconds since 1970."""
    return times.to_numpy(dtype=TIME).view(np.int64)


def tick(time: pd.Timestamp) -> int:
    return int(time.to_datetime64().astype(TIME).view(np.int64))


@dataclass(frozen=True)
class Clock:
    """The clock of some times. They are in UTC if `utc`, and are then shown in `zone` if there is one."""

    utc: bool = False
    zone: str | None = None

    def local(self, times: ArrayLike) -> pd.DatetimeIndex:
        """Return ticks as the clock on the wall shows them, without a zone."""
        return self._zoned(times).tz_localize(None)

    def _zoned(self, times: ArrayLike) -> pd.DatetimeIndex:
        index = pd.DatetimeIndex(np.atleast_1d(np.asarray(times, np.int64)).view(TIME))
        return index.tz_localize("UTC").tz_convert(self.zone or "UTC") if self.utc else index

    def from_local(self, times: pd.DatetimeIndex) -> NDArray[np.int64]:
        """Return the ticks of times on the wall. A time that was shown twice is taken as the first."""
        if self.utc and self.zone:
            summer = np.ones(len(times), dtype=bool)
            times = times.tz_localize(self.zone, ambiguous=summer, nonexistent="shift_forward")
            times = times.tz_convert("UTC").tz_localize(None)
        return ticks(times)

    def iso(self, times: ArrayLike) -> list[str]:
        """Return ticks in ISO 8601, with their offset from UTC if that is known."""
        return [time.isoformat(timespec="seconds") for time in self._zoned(times)]

    def words(self, time: int, *, day_only: bool = False) -> str:
        """Return a time for a message, such as "2025-07-01 08:00". Midnight is left out."""
        local = self.local(time)[0]
        if day_only or local == local.normalize():
            return f"{local:%Y-%m-%d}"
        return f"{local:%Y-%m-%d %H:%M}" + " UTC" * (self.utc and not self.zone)


@dataclass(frozen=True)
class Calendar:
    """Periods of equal length, of which period 0 begins at `start`.

    Periods of whole days follow the local clock through its changes, and whole months follow the calendar.

    Attributes:
        start: The beginning of period 0, in ticks.
        hours: The length of a period.
    """

    start: int
    hours: float
    clock: Clock = Clock()

    def starts(self, periods: ArrayLike) -> NDArray[np.int64]:
        """Return the beginning of each of these periods, in ticks."""
        counts = np.atleast_1d(np.asarray(periods, np.int64)).clip(max=self.most)
        months, first = self.hours / HOURS_IN["months"], self.clock.local(self.start)[0]
        if abs(months - round(months)) < 1e-9 * months:
            month = np.datetime64(first, "M") + counts * round(months)
            days = (month + 1).astype("datetime64[D]") - month.astype("datetime64[D]")
            local = month.astype(TIME) + (np.minimum(days.astype(np.int64), first.day) - 1) * DAY
            local += tick(first) % DAY
        elif self.hours % 24 == 0:
            local = (tick(first) + counts * round(self.hours) * HOUR).view(TIME)
        else:
            return self.start + np.round(counts * (self.hours * HOUR)).astype(np.int64)
        return np.where(counts == 0, self.start, self.clock.from_local(pd.DatetimeIndex(local)))

    @property
    def most(self) -> int:
        """The last period that has a date before the year 9999."""
        return int((_LAST - self.start) / (self.hours * HOUR))

    def periods(self, times: ArrayLike) -> NDArray[np.int64]:
        """Return the period that holds each time. A time before the start has a negative period."""
        moments = np.atleast_1d(np.asarray(times, np.int64))
        guess = np.floor((moments - self.start) / (self.hours * HOUR)).astype(np.int64)
        codes, distinct = pd.factorize(guess)
        early, late = moments < self.starts(distinct)[codes], moments >= self.starts(distinct + 1)[codes]
        return guess - early + late

    def period(self, time: int) -> int:
        return int(self.periods(time)[0])

    def dates(self, periods: ArrayLike) -> pd.DatetimeIndex:
        """Return the beginning of each period on the local clock."""
        return self.clock.local(self.starts(periods))

    def iso(self, periods: ArrayLike) -> list[str]:
        """Return the beginning of each period in ISO 8601."""
        return self.clock.iso(self.starts(periods))

    def span(self, first: int, last: int | None = None) -> str:
        """Return the time that some periods cover, as in "2025-07-08 to 2025-07-15"."""
        edges = self.starts([first, (first if last is None else last) + 1])
        return " to ".join(self.words(edge) for edge in edges)

    def words(self, time: int) -> str:
        """Return a time for a message, which has the time of day only if periods are shorter than a day."""
        return self.clock.words(time, day_only=self.hours >= 24)
