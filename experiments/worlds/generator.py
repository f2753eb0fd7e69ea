"""Write a world's outage log, one event at a time."""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .description import AUTUMN, DRIFT_PERIODS, YEAR, Array, Life, Part, Unit, World, seasonal, wave

#: The hours that each kind of planned work takes. A repair takes from 6 to 18 hours.
PLANNED_HOURS = {"replacement": 6.0, "inspection": 4.0, "overhaul": 120.0}


class Event(NamedTuple):
    """Something that is due at a calendar time. An overhaul has no asset."""

    time: float
    kind: str
    asset: "Asset | None"


class Asset:
    """One part in one unit, with its age in operating hours."""

    def __init__(self, part: Part, rng: np.random.Generator) -> None:
        self.part, self.rng = part, rng
        self.phases = rng.random(len(DRIFT_PERIODS))
        self.renew(after_failure=False)

    def renew(self, after_failure: bool) -> None:
        """Fit a new part, which may be from the second supplier or may not hold."""
        part = self.part
        self.life = part.second_life if self.rng.random() < part.second_share else part.life
        if self.rng.random() < part.repeat_chance(after_failure):
            self.life = Life(1, part.repeat_hours)
        self.age = self.hazard = 0.0
        self._propose()

    def next_event(self, now: float) -> Event:
        """Return what this part's age brings next, if the unit keeps running."""
        if self.part.replace_at < self.proposed_age:
            return Event(now + self.part.replace_at - self.age, "replacement", self)
        return Event(now + self.proposed_age - self.age, "proposal", self)

    def fails(self, now: float) -> bool:
        """Decide on a proposed failure. Proposals come at the peak hazard, and are thinned."""
        if self.rng.random() * self.part.peak < self.part.factor(now, self.phases):
            return True
        self._propose()
        return False

    def _propose(self) -> None:
        self.hazard += self.rng.exponential() / self.part.peak
        self.proposed_age = float(self.life.age_at(self.hazard)) if self.life else np.inf


def generate(world: World, seed: int) -> pd.DataFrame:
    """Return a simulated log with the columns Unit, Component, Type, Start and End."""
    rng = np.random.default_rng([seed, zlib.crc32(world.name.encode())])
    opens, closes = map(pd.Timestamp, world.window)
    hours = (closes - opens) / pd.Timedelta(hours=1)
    # Units run for several lives before the log opens, so that their parts are of all ages by then.
    stretch = max(unit.stretch for unit in world.units)
    lives = [float(part.life.age_at(1.0)) * stretch for part in world.parts if part.life]
    past = 8 * max([YEAR, *lives])
    storms = {part.name: _poisson(part.storms, -past, hours, rng) for part in world.parts}
    rows = [
        (name, *row)
        for name, unit in world.named_units.items()
        for row in _stops(world, unit, past, hours, storms, rng)
    ]
    log = pd.DataFrame(rows, columns=["Unit", "Component", "Type", "Start", "End"])
    missed = (log["Type"] == "Forced") & (rng.random(len(log)) < world.unrecorded)
    log = log[(log["Start"] >= 0) & ~missed].sort_values("Start", ignore_index=True)
    for column in ("Start", "End"):
        times = opens + pd.to_timedelta(log[column], unit="h")
        log[column] = times.dt.strftime("%Y-%m-%d" if world.whole_days else "%Y-%m-%d %H:%M")
    return log if world.names_components else log.drop(columns="Component")


def _stops(
    world: World, unit: Unit, past: float, hours: float, storms: dict[str, Array], rng: np.random.Generator
) -> Iterator[tuple[str | None, str, float, float]]:
    """Yield the component, type, start and end of each stop of one unit. No part ages during a stop."""
    now = -past * rng.uniform(0.5, 1) if unit.enters is None else unit.enters * YEAR
    end = hours if unit.leaves is None else unit.leaves * YEAR
    assets = [Asset(part.stretched(unit.stretch), rng) for part in world.parts]
    diary = [Event(time, "overhaul", None) for time in _regular(world.overhaul_every, now, end, rng)]
    for each in assets:
        diary += _dated_events(each, now, end, storms[each.part.name], rng)
    diary = [Event(np.inf, "nothing", None), *sorted(diary, key=lambda event: -event.time)]
    while True:
        event = min(diary[-1], *(each.next_event(now) for each in assets), key=lambda event: event.time)
        time, kind, asset = event
        if time >= end:
            return
        if event is diary[-1]:
            diary.pop()
        # A unit that is down cannot fail, and its planned work waits until the stop is over.
        if kind == "shock" and time < now:
            continue
        for each in assets:
            each.age += max(time - now, 0.0)
        now = max(time, now)
        if kind == "proposal" and asset and not asset.fails(now):
            continue
        forced = kind not in PLANNED_HOURS
        start, now = now, now + (rng.uniform(6, 18) if forced else PLANNED_HOURS[kind])
        yield asset.part.name if asset else None, "Forced" if forced else "Planned", start, now
        if kind != "inspection":
            for each in [asset] if asset else assets:
                each.renew(after_failure=forced)


def _dated_events(
    asset: Asset, start: float, end: float, storms: Array, rng: np.random.Generator
) -> list[Event]:
    """Return the failures and the planned work that follow the calendar, whatever the part's age."""
    part = asset.part
    peak = float(wave(part.trip_season, 0.0))
    trips = _poisson(part.trips * peak, start, end, rng)
    trips = trips[rng.random(len(trips)) * peak < seasonal(part.trip_season, trips)]
    years = np.arange(start // YEAR, end / YEAR)
    autumns = (years * YEAR + rng.normal(*AUTUMN, len(years)))[rng.random(len(years)) < part.autumn]
    times = {
        "shock": np.concatenate([trips, autumns, storms + rng.uniform(0, 3, len(storms))]),
        "replacement": _regular(part.replace_every, start, end, rng),
        "inspection": _regular(part.inspect_every, start, end, rng),
    }
    return [Event(time, kind, asset) for kind in times for time in times[kind]]


def _poisson(per_year: float, start: float, end: float, rng: np.random.Generator) -> Array:
    return rng.uniform(start, end, rng.poisson(per_year * (end - start) / YEAR))


def _regular(every: float, start: float, end: float, rng: np.random.Generator) -> Array:
    return np.arange(start + every * rng.random(), end, every) if np.isfinite(every) else np.empty(0)
