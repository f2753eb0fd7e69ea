"""The true long-run cost of a policy, per operating hour.

A policy takes the place of whatever planned work the log shows. Stops are short, so the seasons are taken to
pass in operating time. The costs come from quadrature unless the part's failures follow the calendar.
"""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy import integrate, interpolate, optimize, signal

from .description import AUTUMN, DRIFT_PERIODS, YEAR, Array, Life, Part, seasonal, wave

Policy = Literal["age", "block"]
FAILURE_COST, PLANNED_COST = 10.0, 1.0
#: The intervals that are simulated or searched, in mean times between failures.
GRID = np.geomspace(0.04, 6, 36)


class Best(NamedTuple):
    """The cheapest age of replacement, which is None for running to failure, and its cost."""

    interval: float | None
    cost: float


def cost(part: Part, interval: float | None = None, policy: Policy = "age") -> float:
    """Return the cost of replacing a part at an interval, or of running it to failure if there is none."""
    if policy not in ("age", "block") and interval is not None:
        raise ValueError(f"The worlds can cost age and block replacement, but not {policy!r}.")
    if _follows_calendar(part):
        return _interpolated(part, interval, policy)
    if interval is None or policy == "age":
        return _age_cost(part, interval or np.inf)
    return _block_cost(part, interval)


@cache
def best(part: Part) -> Best:
    """Return the best age at which to replace a part."""
    to_failure = cost(part)
    # With no rising hazard, any saving that a simulation shows is noise.
    if not any(life and _wears(life) for life in (part.life, part.second_life)):
        return Best(None, to_failure)
    ages = GRID * FAILURE_COST / to_failure
    index = int(np.argmin([cost(part, age) for age in ages]))
    bounds = ages[max(index - 1, 0)], ages[min(index + 1, len(ages) - 1)]
    found = optimize.minimize_scalar(lambda age: cost(part, age), bounds=bounds, method="bounded")
    return Best(float(found.x), float(found.fun)) if found.fun < to_failure else Best(None, to_failure)


def _wears(life: Life) -> bool:
    return life.family == "lognormal" or life.shape > 1


def _follows_calendar(part: Part) -> bool:
    return any((part.season, part.drift, part.trip_season, part.autumn))


def _survival(part: Part, age: Array, after_failure: bool) -> Array:
    """Return the chance that a new part runs to each age with no failure of any cause."""
    held = part.life.survival(age) if part.life else np.ones_like(age)
    if part.second_life:
        held = held + part.second_share * (part.second_life.survival(age) - held)
    survival = held + part.repeat_chance(after_failure) * (np.exp(-age / part.repeat_hours) - held)
    return survival * np.exp(-age * (part.trips + part.storms) / YEAR)


def _age_cost(part: Part, interval: float) -> float:
    """Apply the renewal-reward theorem to the chain of runs, which start after a failure or a planned job."""
    ages = np.geomspace(1e-4, min(interval, 1e9), 4001)
    curves = np.array([_survival(part, ages, after_failure) for after_failure in (False, True)])
    lengths = integrate.simpson(curves * ages, x=np.log(ages))
    fails_after_job, fails_after_failure = 1 - curves[:, -1]
    failing = fails_after_job / (1 - fails_after_failure + fails_after_job)
    shares = np.array([1 - failing, failing])
    return float(shares @ [PLANNED_COST, FAILURE_COST] / (shares @ lengths))


def _block_cost(part: Part, interval: float, steps: int = 2000) -> float:
    """Solve the renewal equation for the failures in one interval, with lives rounded to a fine grid."""
    edges = np.r_[0, np.arange(steps + 1) + 0.5] * interval / steps
    first, later = (-np.diff(_survival(part, edges, after_failure)) for after_failure in (False, True))
    renewals = signal.lfilter([1.0], np.r_[1 - later[0], -later[1:]], first)
    return float((PLANNED_COST + FAILURE_COST * (renewals.sum() - renewals[-1] / 2)) / interval)


def _interpolated(part: Part, interval: float | None, policy: Policy) -> float:
    to_failure = _simulated_to_failure(part)
    if interval is None:
        return to_failure
    intervals, costs = _simulated_curve(part, policy)
    if interval < intervals[0]:
        return float(costs[0] + PLANNED_COST * (1 / interval - 1 / intervals[0]))
    if interval > intervals[-1]:
        return float(to_failure + (costs[-1] - to_failure) * intervals[-1] / interval)
    return float(np.exp(interpolate.CubicSpline(np.log(intervals), np.log(costs))(np.log(interval))))


@cache
def _simulated_to_failure(part: Part) -> float:
    return float(simulate(part, np.array([np.inf]), "age", assets=4000)[0])


@cache
def _simulated_curve(part: Part, policy: Policy) -> tuple[Array, Array]:
    intervals = GRID * FAILURE_COST / _simulated_to_failure(part)
    return intervals, simulate(part, intervals, policy)


def simulate(part: Part, intervals: Array, policy: Policy, assets: int = 1000, steps: int = 400) -> Array:
    """Return the simulated cost at each interval. All the intervals meet the same random numbers.

    The arrays have a row for each interval and a column for each asset. A step takes every asset to its
    next planned job or proposed failure. The first tenth of the steps is not counted.
    """
    rng = np.random.default_rng(0)
    interval = intervals[:, None]
    lives = (part.life, part.second_life, Life(1, part.repeat_hours))
    phases = rng.random((assets, len(DRIFT_PERIODS)))
    trip_peak = float(wave(part.trip_season, 0.0))
    trip_rate = trip_peak * (part.trips + part.storms) / YEAR
    if part.storms and part.trip_season:
        raise ValueError("Storms beside seasonal trips cannot be costed. Give the part only one of them.")

    def autumn_after(time: Array) -> Array:
        years = np.round((time - AUTUMN[0]) / YEAR) + rng.geometric(part.autumn, assets)
        return years * YEAR + rng.normal(*AUTUMN, assets)

    now = np.tile(rng.uniform(0, YEAR, assets), (len(intervals), 1))
    born, due, never = now, now + interval, np.full_like(now, np.inf)
    autumn = autumn_after(now + YEAR / 2) if part.autumn else never
    hazard, source, wear = np.zeros_like(now), np.zeros(now.shape, int), never
    failed = np.zeros(now.shape, bool)
    renewed = proposed = ~failed
    spent, hours = np.zeros(len(intervals)), np.zeros(len(intervals))
    for step in range(steps):
        supplier, holds, thinning = rng.random((3, assets))
        fitted = np.where(holds < part.repeat_chance(failed), 2, supplier < part.second_share)
        source, born = np.where(renewed, fitted, source), np.where(renewed, now, born)
        hazard = hazard * ~renewed + (renewed | proposed) * rng.exponential(size=assets) / part.peak
        wear = never.copy()
        for index, life in enumerate(lives):
            if life and (chosen := source == index).any():
                wear[chosen] = born[chosen] + life.age_at(hazard[chosen])
        trip = now + rng.exponential(size=assets) / trip_rate if trip_rate else never
        before, now = now, np.minimum(np.minimum(wear, trip), np.minimum(autumn, due))
        proposed, planned, failed = now == wear, now == due, now == autumn
        if part.autumn:
            autumn = np.where(failed, autumn_after(now), autumn)
        failed |= proposed & (thinning * part.peak < part.factor(now, phases))
        if trip_rate:
            failed |= (now == trip) & (thinning * trip_peak < seasonal(part.trip_season, now))
        renewed = failed | planned
        due = np.where(renewed if policy == "age" else planned, now + interval, due)
        if step >= steps // 10:
            spent += FAILURE_COST * failed.sum(1) + PLANNED_COST * planned.sum(1)
            hours += (now - before).sum(1)
    return spent / hours
