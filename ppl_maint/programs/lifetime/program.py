"""A lifetime model joined to its records, its priors and the sampler's tuning."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import pyro
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.core.torch_state import seeded, single_threaded, tensor_defaults
from ppl_maint.programs.lifetime.guesses import Guesses
from ppl_maint.programs.lifetime.likelihood import Likelihood, Repairs
from ppl_maint.programs.lifetime.maximum_likelihood import MaximumLikelihood, maximise
from ppl_maint.programs.lifetime.model import LIFE_MODELS, repaired_weibull, with_records
from ppl_maint.programs.lifetime.pooling import Groups
from ppl_maint.programs.lifetime.priors import (
    TIMES,
    GivenPrior,
    ReplacePriors,
    linked_moments,
    parameter_of,
    prior_quantiles,
    prior_range,
)
from ppl_maint.programs.lifetime.unlike import SPREAD_QUANTILES, PooledPrior, stand_apart
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.families import FAMILIES
from ppl_maint.programs.lives.shape_scale import ShapeScale
from ppl_maint.programs.reparameterise import Reparameterise, unlinked
from ppl_maint.records.runs.runs import Runs

#: The sites, besides each group's own life, that are reported without their logarithm.
_SUMMARIES = (
    "fleet_log_shape",
    "fleet_log_scale",
    "fleet_log_mtbf",
    "fleet_logit_effectiveness",
    "typical_log_start_age",
    "log_mtbf",
)


class LifetimeProgram:
    """The Pyro program of a fit with a built-in life. Call it with no arguments, under any Pyro handler.

    Its deterministic sites are what a user reads, in the user's time unit: `shape`, `scale` and, where the
    model has them, `location`, `effectiveness`, `mtbf`, `start_age`, `covariate_slope` and `fleet_*`.

    Attributes:
        life: The name of the life.
        given_priors: The priors that the user chose, by parameter.
        priors: The prior of every parameter that the model samples.
        mle: Each group's maximum-likelihood fit.
    """

    built_in: ClassVar[bool] = True
    mle: MaximumLikelihood | None = None
    #: The fit that tunes the sampler.
    _peak: MaximumLikelihood | None = None

    @single_threaded()
    def __init__(
        self,
        likelihood: Likelihood,
        life: str = "weibull",
        priors: Mapping[str, GivenPrior] | None = None,
        pool: bool = True,
        prefix: str = "",
        alike: bool = True,
        shape: float | None = None,
    ) -> None:
        """Build the program. `prefix` comes before a parameter's name in messages. See also `Groups`."""
        self.likelihood, self.life, self.given_priors = likelihood, life, dict(priors or {})
        self._prefix = prefix
        pooled = pool and len(likelihood.runs.groups) > 1
        self.groups = Groups(likelihood, pooled, alike, shape)
        self._like = likelihood.tensor(0.0)
        self._replace_priors = ReplacePriors(
            self.given_priors, likelihood.unit, self._like, prefix, self.built_in
        )
        self.priors = self._replace_priors.used
        with seeded(0), pyro.validation_enabled(False):
            self._prepare()

    def with_runs(self, runs: Runs) -> "LifetimeProgram":
        """Return the same model of other runs."""
        likelihood, groups = replace(self.likelihood, runs=runs), self.groups
        return LifetimeProgram(likelihood, self.life, self.given_priors, groups.pooled, alike=groups.alike)

    @property
    def coordinates(self) -> dict[str, list[str]]:
        """The labels along any dimensions that only this kind of program has."""
        return {}

    def _prepare(self) -> None:
        with pyro.poutine.mask(mask=False):  # only the priors are wanted
            self.untuned()
        start_age = None
        if len(self.likelihood.unknown_ages):
            start_age = math.exp(linked_moments(self.priors["start_age"], "positive")[0])
        groups, covariates = self.groups, self.likelihood.runs.covariates
        self.mle = self._peak = maximise(self.likelihood, self.life, start_age, groups.shape)
        # A few failures, or a label that never failed, can leave the likelihood without a peak.
        if groups.pooled or covariates:
            self._peak = maximise(self.likelihood, self.life, start_age, groups.shape, ridge=1.0)
        if groups.pooled:
            self.groups = replace(groups, apart=stand_apart(groups, self._guesses(), self._pooled_priors()))
        if not (self.groups.apart or covariates):
            self._peak = self.mle

    def _pooled_priors(self) -> dict[str, PooledPrior]:
        """Return the priors of the sites in which a group may stand apart, in the likelihood's unit."""
        found = {}
        for name in [name for name in ("shape", "scale", "mtbf") if name in self.priors]:
            mean, sd = linked_moments(self.priors[name], "positive")
            # Rounded, so that records in another unit give the same draws.
            mean = round(mean - math.log(self.likelihood.unit) * (name in TIMES), 10)
            spreads = prior_quantiles(self.priors[f"{name}_spread"], SPREAD_QUANTILES)
            found[f"log_{name}"] = PooledPrior(mean, round(sd, 10), spreads)
        return found

    def _guesses(self) -> Guesses:
        return Guesses(self.groups, self._peak)

    def untuned(self) -> LifeDistribution:
        """Run the model as it is written, with the user's priors, and return the lives."""
        with tensor_defaults(self._like), self._replace_priors:
            return self._model()

    def _model(self) -> LifeDistribution:
        if self.likelihood.renews:
            return with_records(LIFE_MODELS[self.life], self.groups)
        return repaired_weibull(self.groups, bool({"scale", "scale_spread"} & self.given_priors.keys()))

    def __call__(self) -> None:
        with Reparameterise(self._guesses()) as sampled:
            life = self.untuned()
        self._report(life, sampled.values)

    def _report(self, life: LifeDistribution, values: Mapping[str, Tensor]) -> None:
        """Record the parameters in the form, and the unit of time, that users read."""
        unit = self.likelihood.unit
        for site in [site for site in _SUMMARIES if site in values]:
            name, value = parameter_of(site), values[site]
            value = (value[0] if site.startswith("typical_") else value) + math.log(unit) * (name in TIMES)
            pyro.deterministic(unlinked(site), value.sigmoid() if "logit_" in site else value.exp())
        if isinstance(life, ShapeScale):
            if self.groups.shape is not None:
                pyro.deterministic("shape", self.likelihood.tensor([self.groups.shape] * len(self.groups)))
            elif self.life != "exponential":
                pyro.deterministic("shape", life.log_shape.exp())
            if life.location is not None:
                pyro.deterministic("location", life.location * unit)
            # A tiny shape can put the scale beyond what a float holds.
            pyro.deterministic("scale", life.log_scale.clamp(-600, 600).exp() * unit)

    def lives(self, draws: Mapping[str, NDArray]) -> LifeDistribution:
        """Return the lives, (draw, group), that posterior draws stand for, in the likelihood's unit."""
        tensor, unit = self.likelihood.tensor, self.likelihood.unit
        log_scale = (tensor(draws["scale"]) / unit).log()
        log_shape = tensor(draws["shape"]).log() if "shape" in draws else torch.zeros_like(log_scale)
        location = tensor(draws["location"]) / unit if "location" in draws else None
        return FAMILIES[self.life](log_shape, log_scale, location)

    def repairs(self, draws: Mapping[str, NDArray]) -> Repairs:
        """Return the parameters of the repairs in posterior draws, in the likelihood's unit."""
        likelihood, tensor = self.likelihood, self.likelihood.tensor
        return Repairs(
            tensor(draws["effectiveness"]) if likelihood.kijima else None,
            tensor(draws["start_age"]) / likelihood.unit if len(likelihood.unknown_ages) else None,
            tensor(draws["since_repair_factor"]) if len(likelihood.unknown_repairs) else None,
        )

    def slopes(self, draws: Mapping[str, NDArray]) -> Tensor | None:
        """Return the slopes in posterior draws, (draw, group, term), per spread of each term, or None."""
        covariates = self.likelihood.runs.covariates
        return self.likelihood.tensor(draws["covariate_slope"] * covariates.spread) if covariates else None

    def dimensions(self, site: str) -> tuple[str, ...]:
        """Return the names of a reported site's dimensions."""
        if site.endswith("_spread") or site.startswith("typical_"):
            return ()
        if site == "covariate_slope":
            return ("group", "covariate")
        if site in ("start_age", "since_repair_factor"):
            return ("series",)
        return ("fleet",) if site.startswith("fleet_") else ("group",)

    def group_parameters(self, group: int) -> dict[str, tuple[str, tuple[int, ...]]]:
        """Return the site and the index of each parameter that describes one group's life and repair."""
        names = (
            ["shape"] * (self.life != "exponential") + ["scale"] + ["location"] * (self.life == "weibull3")
        )
        return {name: (name, (group,)) for name in names + ["effectiveness"] * bool(self.likelihood.kijima)}

    def prior_ranges(self) -> dict[str, list[float]]:
        """Return the central 90% range of each prior."""
        return {name: prior_range(prior) for name, prior in self.priors.items()}
