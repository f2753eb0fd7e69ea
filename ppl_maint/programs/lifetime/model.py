"""The Pyro program of a lifetime fit: priors, partial pooling and the likelihood of the runs."""

import math
from collections.abc import Collection, Mapping

import numpy as np
import pyro
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Likelihood, Parameters
from ppl_maint.programs.lifetime.maximum_likelihood import maximise
from ppl_maint.programs.lifetime.pooling import Hierarchy, Hint
from ppl_maint.programs.lifetime.priors import Prior, as_normal, default_priors
from ppl_maint.programs.lives.life import safe_log


def used_priors(likelihood: Likelihood, pooled: bool, replaced: Collection[str]) -> set[str]:
    by_rate = likelihood.repair != "perfect" and not {"scale", "scale_spread"} & set(replaced)
    by_group = {
        "shape": likelihood.life != "exponential",
        "scale": not by_rate,
        "mtbf": by_rate,
        "effectiveness": likelihood.repair == "imperfect",
    }
    used = by_group | {f"{name}_spread": pooled and has for name, has in by_group.items()}
    used |= {
        "location_share": likelihood.life == "weibull3",
        "start_age": len(likelihood.unknown_ages) > 0,
        "start_age_spread": len(likelihood.unknown_ages) > 1,
        "since_repair_factor": len(likelihood.unknown_repairs) > 0,
    }
    return {name for name, has in used.items() if has}


class LifetimeProgram:
    """Call it with no arguments, under any Pyro handler.

    Its deterministic sites are what a user reads, in the user's time unit: `shape`, `scale` and, where the
    model has them, `location`, `effectiveness`, `mtbf`, `start_age`, `fleet_*` and `*_spread`.
    """

    def __init__(
        self, likelihood: Likelihood, priors: Mapping[str, Prior] | None = None, pool: bool = True
    ) -> None:
        runs = likelihood.runs
        self.likelihood = likelihood
        self.replaced_priors = tuple(priors or ())
        priors = default_priors(likelihood.unit, runs.record_length.max()) | dict(priors or {})
        usual_start_age = math.exp(as_normal("start_age", priors["start_age"]).mean)
        self.mle = maximise(likelihood, usual_start_age if len(likelihood.unknown_ages) else None)
        self.hierarchy = Hierarchy(
            priors=priors,
            membership=likelihood.tensor(np.arange(len(runs.fleets))[:, None] == runs.fleet),
            pooled=pool and len(runs.groups) > 1,
        )

    @property
    def sampled(self) -> set[str]:
        """The names of the priors that this model uses."""
        return used_priors(self.likelihood, self.hierarchy.pooled, self.replaced_priors)

    def __call__(self) -> None:
        likelihood, hierarchy = self.likelihood, self.hierarchy
        zeros = hierarchy.no_hint(len(likelihood.runs.groups))
        log_unit, log_shape = math.log(likelihood.unit), zeros.estimate
        location = effectiveness = start_age = since_repair = None
        if likelihood.life != "exponential":
            log_shape = hierarchy.sample_groups("shape", self._shape_hint())
            pyro.deterministic("shape", log_shape.exp())
        if likelihood.life == "weibull3":
            share = hierarchy.sample_each("location_share", "location_share", "group", zeros).sigmoid()
            location = share * likelihood.location_ceiling
            pyro.deterministic("location", location * likelihood.unit)
        if likelihood.repair == "imperfect":
            effectiveness = pyro.deterministic(
                "effectiveness", hierarchy.sample_groups("effectiveness").sigmoid()
            )
        if size := len(likelihood.unknown_ages):
            start_age = hierarchy.sample_series("start_age", size, log_unit).exp()
            pyro.deterministic("start_age", start_age * likelihood.unit)
        if size := len(likelihood.unknown_repairs):
            name = "since_repair_factor"
            since_repair = pyro.deterministic(
                name, hierarchy.sample_each(name, name, "series", hierarchy.no_hint(size)).exp()
            )

        parameters = Parameters(log_shape, zeros.estimate, location, effectiveness, start_age, since_repair)
        ages = likelihood.ages(parameters)
        if ages is not None and "mtbf" in self.sampled:
            log_scale = self._scale_from_mtbf(parameters, ages)
        else:
            sharpness = (-likelihood.family.log_width(log_shape)).exp()
            hint = self._with_walls(self._scale_hint(parameters, ages), sharpness)
            log_scale = hierarchy.sample_groups("scale", hint, shift=log_unit)
        # A tiny shape can put the scale beyond what a float holds.
        pyro.deterministic("scale", log_scale.clamp(-600, 600).exp() * likelihood.unit)
        pyro.factor("runs", likelihood.total(parameters._replace(log_scale=log_scale), ages))

    def parameters(self, draws: Mapping[str, NDArray]) -> Parameters:
        """Values of the deterministic sites, with any leading dimensions, as the likelihood takes them."""
        unit = self.likelihood.unit
        values = {name: self.likelihood.tensor(draws[name]) for name in draws}
        log_scale = (values["scale"] / unit).log()
        return Parameters(
            values["shape"].log() if "shape" in values else torch.zeros_like(log_scale),
            log_scale,
            values["location"] / unit if "location" in values else None,
            values.get("effectiveness"),
            values["start_age"] / unit if "start_age" in values else None,
            values.get("since_repair_factor"),
        )

    def _with_walls(self, hint: Hint, steepness: Tensor | float) -> Hint:
        runs = self.likelihood.runs
        unfailed = (runs.failures == 0) & (runs.exposure > 0)
        return (
            hint._replace(steepness=steepness * self.likelihood.tensor(unfailed)) if unfailed.any() else hint
        )

    def _scale_from_mtbf(self, parameters: Parameters, ages: Tensor) -> Tensor:
        """Sample the mean time between failures over the record, and return the log scale that gives it.

        Here the shape is read from a trend alone. A prior on the scale would let the level of the failure
        rate speak about the shape too, and pulls it down.
        """
        likelihood = self.likelihood
        level = Hint(likelihood.log_time_between_failures, likelihood.tensor(likelihood.runs.failures))
        log_unit = math.log(likelihood.unit)
        log_mtbf = self.hierarchy.sample_groups("mtbf", self._with_walls(level, 1.0), shift=log_unit)
        self.hierarchy.record("mtbf", "mtbf", log_mtbf + log_unit)
        matching = self._weibull_scale_hint(parameters, ages).estimate
        return matching + (log_mtbf - level.estimate) * (-parameters.log_shape).exp()

    def _shape_hint(self) -> Hint:
        information, exists = self.mle.information, self.mle.exists
        precision = information[:, 0, 0] - information[:, 0, 1] ** 2 / information[:, 1, 1]
        return Hint(self.mle.parameters.log_shape.where(exists, 0.0), precision.where(exists, 0.0))

    def _scale_hint(self, parameters: Parameters, ages: Tensor | None) -> Hint:
        """Where the data put the log scale, given the other parameters."""
        if ages is not None or parameters.location is not None:
            return self._weibull_scale_hint(parameters, ages)
        # Records fix one quantile of log life best, so the log scale is nearly linear in the width.
        likelihood, runs = self.likelihood, self.likelihood.runs
        information, exists, best = self.mle.information, self.mle.exists, self.mle.parameters
        log_width = likelihood.family.log_width
        # Without an estimate: the exponential's scale at width 1, and the longest run at width 0.
        rough, longest = likelihood.log_time_between_failures, likelihood.log_longest_run
        slope = log_width(-information[:, 0, 1] / information[:, 1, 1]).where(exists, rough - longest)
        precision = information[:, 1, 1].where(exists, likelihood.tensor(runs.failures.clip(max=1)))
        widening = log_width(parameters.log_shape - best.log_shape.where(exists, 0.0)).exp()
        return Hint(best.log_scale.where(exists, rough) + slope * (widening - 1), precision / widening**2)

    def _weibull_scale_hint(self, parameters: Parameters, ages: Tensor | None) -> Hint:
        """The scale at which the cumulative hazard of all runs equals the number of failures."""
        likelihood, runs = self.likelihood, self.likelihood.runs
        group = likelihood.index(runs.group)
        pivot = likelihood.log_longest_run
        life = likelihood.distribution(parameters._replace(log_scale=pivot))
        life = life.map(lambda values: values.index_select(-1, group))
        entry = likelihood.times(runs.entry) if ages is None else ages
        end = likelihood.times(runs.length) if ages is None else ages + likelihood.times(runs.length)
        hazard = (life.log_survival(entry) - life.log_survival(end)) * likelihood.tensor(runs.count)
        total = torch.zeros_like(pivot).index_add(0, group, hazard)
        failures = likelihood.tensor(runs.failures * (runs.exposure > 0))
        shape = parameters.log_shape.exp()
        return Hint(pivot + safe_log(total / failures.clamp(min=1)) / shape, failures * shape * shape)
