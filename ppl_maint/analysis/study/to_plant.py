"""A fit as a plant: a component for each group, with the posterior's draws."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppl_maint.analysis.fit.posterior import Fitted
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.plant_numbers import as_unknown, rounded, step_for
from ppl_maint.plant.names import node_name

FROM_STUDY = "Its priors and draws are the posterior of a study"
_DRAWS = 1000
_WEEK_OR_DAY = (168.0, 24.0)


class StopPrices(NamedTuple):
    """What the study took for a group, where it had anything."""

    failure_cost: float | None
    planned_cost: float | None
    planned_downtime: float | None


def fitted_plant(life: Fitted, repair_time: Fitted | None, stops: Mapping[str, StopPrices]) -> Plant:
    """Each unknown's prior is its posterior's 90% interval, from which `learn` can go on."""
    draws: dict[str, NDArray] = {}

    def described(fitted: Fitted, flat: Mapping[str, NDArray], group: str, path: str) -> dict[str, Any]:
        family, index = fitted.likelihood.life, fitted.runs.groups.index(group)
        entry: dict[str, Any] = {"distribution": family.removesuffix("3")}
        for site in ("shape", "scale", "location"):
            if site in flat:
                key = "mean" if family == "exponential" else site
                values = np.resize(flat[site][:, index], len(lives["scale"]))
                draws[f"{path}.{key}"] = values = values.clip(1e-300)
                entry[key] = as_unknown(values)
        return entry

    lives, repairs = life.posterior.flat(_DRAWS), repair_time.posterior.flat(_DRAWS) if repair_time else {}
    kind = life.likelihood.repair
    components: dict[str, dict[str, Any]] = {}
    for group in life.runs.groups:
        name = node_name(group.replace(".", "_"), components)
        part = components[name] = {"label": group} if name != group else {}
        part["life"] = described(life, lives, group, f"{name}.life")
        if (ages := life.part(life.runs.groups.index(group), None).ages) is not None and ages.numel():
            part["age"] = rounded(float(ages.median()))
        # A plant's imperfect repair removes a share of the whole age, which is not what a fit estimates.
        if repair_time and kind != "imperfect":
            part["repair"] = {"time": described(repair_time, repairs, group, f"{name}.repair.time")}
            if kind == "minimal" and life.likelihood.life != "exponential":
                part["repair"]["effectiveness"] = 0
            part["repair"]["cost"] = stops[group].failure_cost
        part["replace_cost"] = stops[group].planned_cost
        if (downtime := stops[group].planned_downtime) is not None:
            part["maintenance"] = {"time": rounded(downtime), "waits_for_spare": False}
    runs = life.runs
    between = (runs.exposure / np.maximum(runs.failures, 1))[runs.exposure > 0].min()
    start = (
        "new" if kind == "perfect" else "at its group's typical virtual age, which the fit knows only roughly"
    )
    unrepaired = "" if any("repair" in part for part in components.values()) else ", and is not repaired"
    sentences = [
        f"{FROM_STUDY} ({life.name}).",
        f"Each part starts {start}{unrepaired}.",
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
