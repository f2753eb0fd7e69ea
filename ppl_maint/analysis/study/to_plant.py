"""A fit as a plant: a component for each group, with the posterior's draws and the present ages."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ppl_maint.analysis.fit.fleet_posterior import FleetPosterior
from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.assets import departures
from ppl_maint.analysis.shared.drawn_entries import DrawnEntries
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.study.present import Present
from ppl_maint.plant.from_draws import rounded, step_for
from ppl_maint.plant.names import node_name
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.fleet.terms import DRIFT, REPEATS, SEASON, UNITS
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.first_of import FirstOf

FROM_STUDY = "Its priors and draws are the posterior of a study"
_WEEK_OR_DAY = (168.0, 24.0)
_NOT_KEPT = {
    UNITS: "the lives of a typical unit rather than each unit's own",
    DRIFT: "the usual failure rates rather than today's",
    SEASON: "seasonal failures spread evenly over the year",
    REPEATS: "repeat failures after planned work as often as after a repair",
}


class StopPrices(NamedTuple):
    """The costs and the downtimes that the study used for a group, each None if there was none.

    The `failure_downtime` is also None if it came from the fitted repair times.
    """

    failure_cost: float | None
    planned_cost: float | None
    failure_downtime: float | None
    planned_downtime: float | None


def about_plant(fit: Fit, present: Present) -> list[str]:
    """Return sentences on where the saved plant starts, and on any terms of the model that it cannot hold."""
    life, texts = fit._items._life, dict(_NOT_KEPT)
    start = " ".join(present.sentences(life.runs.groups, life.likelihood.renews))
    terms = {term for group in range(len(life.runs.groups)) for term in life.terms_of(group)}
    if not life.runs.renewed_by_plan.any():  # then the model has no other rate of repeats to lose
        terms.discard(REPEATS)
    if len(present.assets):
        terms.discard(UNITS)
        texts[DRIFT] = "today's failure rates, which do not drift back"
    if not (lost := [text for term, text in texts.items() if term in terms]):
        return [start]
    return [start, f"The saved plant cannot hold all of this model. It has {' and '.join(lost)}."]


def fitted_plant(fit: Fit, present: Present, stops: Mapping[str, StopPrices], currency: str | None) -> Plant:
    """Return a plant with a component for each group, or for each group of the chosen unit."""
    life, repair_time = fit._items._life, fit._repair_time
    entries, components = DrawnEntries(life.draw_count), dict[str, dict[str, Any]]()
    for index, group in enumerate(life.runs.groups):
        asset = present.assets.loc[group] if group in present.assets.index else None
        if asset is None and present.unit:
            continue
        # The unit's name would be the same in front of each of its components.
        label = (asset["component"] or group) if present.unit and asset is not None else group
        name, prices = node_name(label.replace(".", "_"), components), stops[group]
        part = components[name] = {"label": label} if name != label else {}
        own = None if asset is None else _own_life(fit, index, present)
        part["life"] = (
            entries.life(f"{name}.life", own)
            if own is not None
            else _entry(entries, life, group, f"{name}.life")
        )
        in_service = life.part(index, None)
        age, real_age = (
            _ages(life, in_service, asset) if asset is not None or present.assets.empty else (None, None)
        )
        if age is not None:
            part["age"] = rounded(age)
        if asset is not None and asset["down"]:
            part["initial"] = 0
        time: Any = rounded(prices.failure_downtime or 0)
        if repair_time and not time:
            time = _entry(entries, repair_time, group, f"{name}.repair.time")
        if time or prices.failure_cost is not None or not life.likelihood.renews:
            part["repair"] = {"time": time, "cost": prices.failure_cost}
            if part["life"]["distribution"] != "exponential":
                part["repair"] |= entries.imperfect_repair(name, in_service, real_age)
        part["replace_cost"] = prices.planned_cost
        if prices.planned_downtime is not None or prices.planned_cost is not None:
            part["maintenance"] = {"time": rounded(prices.planned_downtime or 0), "waits_for_spare": False}
    runs, repairs = life.runs, [part.get("repair") for part in components.values()]
    between = (runs.exposure / np.maximum(runs.failures, 1))[runs.exposure > 0].min()
    sentences = [
        f"{FROM_STUDY} ({life.name}).",
        *about_plant(fit, present),
        *["A part with no known repair time is repaired at once."] * any(not r["time"] for r in repairs if r),
        *["A part with no known repair time or cost is not repaired."] * (not all(repairs)),
        *life.posterior.warnings(),
    ]
    return Plant(
        name=present.unit or "fitted",
        description=" ".join(sentences),
        time_unit=runs.time_unit,
        step=step_for(float(between), _WEEK_OR_DAY if runs.time_unit == "hours" else ()),
        as_of=None if present.as_of is None else present.as_of.tz_localize(None).floor("s").to_pydatetime(),
        currency=currency,
        components=components,
        draws=entries.draws,
    )


def _entry(entries: DrawnEntries, fitted: LifePosterior, group: str, path: str) -> dict[str, Any]:
    """Return the entry of a group's typical life or repair time."""
    index = fitted.runs.groups.index(group)
    if fitted.tables and fitted.tabled(index):
        return entries.table(path, fitted.tables.ages[index], fitted.tables.hazards[index])
    return entries.life(path, fitted.life(index), exponential=fitted.family == "exponential")


def _own_life(fit: Fit, index: int, present: Present) -> LifeDistribution | None:
    """Return the life of a group's asset, (draw, 1), or None if it is the group's typical life."""
    life = fit._items._life
    asset = present.assets.loc[[life.runs.groups[index]]]
    if not isinstance(life, FleetPosterior):
        return life._lives_with(index, departures(fit, asset)) if life.runs.covariates else None
    differs = present.unit or life.runs.covariates or life.terms_of(index) & {DRIFT, UNITS}
    lives, name = life.asset_lives(index) if differs else None, asset["series_name"].item()
    if lives is None or name not in lives.names:
        return None
    own = lives.repaired.select(np.array([lives.names.index(name)]))
    return own.causes[0] if isinstance(own, FirstOf) and not life.tabled(index) else own


def _ages(life: LifePosterior, part: ReplaceablePart, asset: Any) -> tuple[float | None, float | None]:
    """Return the virtual age and the real age of an asset, or else those of a typical part in its group."""
    if part.ages is None or part.real_ages is None:
        return (None if asset is None else 0.0 if asset["down"] else float(asset["age"])), None
    places: Any = slice(None)
    if asset is not None:
        latest = life.runs.latest
        places = latest[life.runs.group[latest] == life.runs.groups.index(asset["group"])] == asset["run"]
        if not places.any():
            return float(asset["age"]), None
    ages, real_ages = part.ages[:, places], part.real_ages[:, places]
    if not ages.numel():
        return None, None
    return float(ages.median()), max(float(ages.median()), float(real_ages.median()))
