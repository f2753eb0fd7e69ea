"""A fit as a plant: a component for each group, with the posterior's draws."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.core.repairs import KIJIMA_1
from ppl_maint.plant.from_draws import as_table, as_unknown, rounded, step_for
from ppl_maint.plant.names import node_name
from ppl_maint.programs.fleet.terms import DRIFT, REPEATS, SEASON, UNITS

FROM_STUDY = "Its priors and draws are the posterior of a study"
_SITES = ("shape", "scale", "location")
_WEEK_OR_DAY = (168.0, 24.0)
_NOT_KEPT = {
    UNITS: "the lives of a typical unit rather than each unit's own",
    DRIFT: "the usual failure rates rather than today's",
    SEASON: "seasonal failures spread evenly over the year",
    REPEATS: "repeat failures after planned work as often as after a repair",
}


class StopPrices(NamedTuple):
    """The costs and the planned downtime that the study used for a group, each None if there was none."""

    failure_cost: float | None
    planned_cost: float | None
    planned_downtime: float | None


def not_in_plant(life: LifePosterior) -> list[str]:
    """Return a sentence on the terms of the fleet model that a plant cannot hold, if there are any."""
    terms = {term for group in range(len(life.runs.groups)) for term in life.terms_of(group)}
    if not life.runs.renewed_by_plan.any():  # then the model has no other rate of repeats to lose
        terms.discard(REPEATS)
    if not (lost := [text for term, text in _NOT_KEPT.items() if term in terms]):
        return []
    return [f"The saved plant cannot hold all of this model. It has {' and '.join(lost)}."]


def fitted_plant(
    life: LifePosterior, repair_time: LifePosterior | None, stops: Mapping[str, StopPrices]
) -> Plant:
    """Return a plant with a component for each group, and the posterior's draws.

    Each unknown's prior is its posterior's 90% interval, from which `learn` can go on.
    """
    draws: dict[str, NDArray] = {}

    def unknown(path: str, values: NDArray) -> dict[str, list[float]]:
        draws[path] = np.resize(values, life.draw_count).clip(1e-300)
        return as_unknown(draws[path])

    def distribution(fitted: LifePosterior, group: str, path: str) -> dict[str, Any]:
        index = fitted.runs.groups.index(group)
        if fitted.tables and fitted.tabled(index):
            ages, hazards = (each[index].cpu().numpy() for each in fitted.tables[:2])
            entry = as_table(ages, hazards)
            if isinstance(entry["cumulative_hazard"], dict):
                draws[f"{path}.cumulative_hazard"] = hazards
            return entry
        keys = (
            {"scale": "mean"}
            if fitted.family == "exponential"
            else {key: key for key in _SITES if key in fitted.thinned}
        )
        return {"distribution": fitted.program.life.removesuffix("3")} | {
            key: unknown(f"{path}.{key}", fitted.thinned[site][:, index]) for site, key in keys.items()
        }

    likelihood = life.likelihood
    components: dict[str, dict[str, Any]] = {}
    for index, group in enumerate(life.runs.groups):
        name = node_name(group.replace(".", "_"), components)
        part = components[name] = {"label": group} if name != group else {}
        part["life"] = distribution(life, group, f"{name}.life")
        in_service = life.part(index, None)
        if in_service.ages is not None and in_service.ages.numel():
            part["age"] = rounded(float(in_service.ages.median()))
        if repair_time or likelihood.kijima:
            time = distribution(repair_time, group, f"{name}.repair.time") if repair_time else 0
            repair = part["repair"] = {"time": time, "cost": stops[group].failure_cost}
            if likelihood.kijima:
                shares = life.thinned["effectiveness"][:, index]
                prior = unknown(f"{name}.repair.effectiveness", shares)["prior"]
                repair["effectiveness"] = {"prior": [min(prior[0], 1 - 2e-5), min(prior[1], 1 - 1e-5)]}
                repair["model"] = likelihood.kijima
                if likelihood.kijima == KIJIMA_1 and "age" in part and in_service.real_ages is not None:
                    repair["real_age"] = max(part["age"], rounded(float(in_service.real_ages.median())))
            elif not likelihood.renews:
                repair["effectiveness"] = 0
        part["replace_cost"] = stops[group].planned_cost
        if (downtime := stops[group].planned_downtime) is not None:
            part["maintenance"] = {"time": rounded(downtime), "waits_for_spare": False}
    runs = life.runs
    between = (runs.exposure / np.maximum(runs.failures, 1))[runs.exposure > 0].min()
    start = (
        "new" if likelihood.renews else "at its group's typical virtual age, which the fit knows only roughly"
    )
    untimed = ", and its repairs take no time" if likelihood.kijima else ", and is not repaired"
    sentences = [
        f"{FROM_STUDY} ({life.name}).",
        f"Each part starts {start}{'' if repair_time else untimed}.",
        *not_in_plant(life),
        *life.posterior.warnings(),
    ]
    return Plant(
        name="fitted",
        description=" ".join(sentences),
        time_unit=runs.time_unit,
        step=step_for(float(between), _WEEK_OR_DAY if runs.time_unit == "hours" else ()),
        components=components,
        draws=draws,
    )
