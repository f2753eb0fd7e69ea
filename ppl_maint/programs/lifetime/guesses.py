"""Where the records put each parameter of a built-in model.

These guesses tune the sampler, and show which groups are unlike the rest.
"""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.maximum_likelihood import MaximumLikelihood
from ppl_maint.programs.lifetime.pooling import Groups
from ppl_maint.programs.lifetime.priors import parameter_of
from ppl_maint.programs.reparameterise import LikelihoodGuess


class Guesses:
    """The guesses for the sites in one call of a model. A user's own life has no `mle`, and needs none."""

    def __init__(self, groups: Groups, mle: MaximumLikelihood | None) -> None:
        self._likelihood, self._apart, self._mle = groups.likelihood, groups.apart, mle
        self._made: dict[str, LikelihoodGuess] = {}

    def __call__(self, site: str, shape: torch.Size, values: Mapping[str, Tensor]) -> LikelihoodGuess:
        name, runs = site.removeprefix("fleet_"), self._likelihood.runs
        if name not in self._made:
            self._made[name] = self.of_groups(name, shape[0] if name == site else len(runs.groups), values)
        guess = self._made[name]
        if name == site:
            return guess
        # A fleet's typical value is near the weighted mean of its groups.
        spread = values[f"{parameter_of(name)}_spread"]
        members = self._likelihood.tensor(np.arange(len(runs.fleets))[:, None] == runs.fleet)
        estimate, precision = guess[:2]
        if apart := self._apart.get(name):
            kept = (1 - apart.share).clamp(min=1e-6)
            estimate = (estimate - apart.share * apart.mean) / kept
            precision = kept * kept * precision / (1 + precision * (apart.share * apart.sd) ** 2)
        weight = precision / (1 + precision * spread * spread)
        precision = (members * weight).sum(-1)
        return LikelihoodGuess((members * (weight * estimate)).sum(-1) / (precision + 1e-12), precision)

    def of_groups(self, site: str, size: int, values: Mapping[str, Tensor]) -> LikelihoodGuess:
        """Return what each group's own records say of a site, given the `values` of the earlier sites."""
        likelihood, mle = self._likelihood, self._mle
        if site == "log_shape" and mle:
            information = mle.information
            precision = information[:, 0, 0] - information[:, 0, 1] ** 2 / information[:, 1, 1]
            guess = without_prior(mle.life.log_shape, precision, mle.ridge)
            return LikelihoodGuess(*(each.where(mle.exists, 0.0) for each in guess[:2]))
        if site == "log_scale" and mle:
            log_shape = values.get("log_shape", mle.life.log_shape)  # a shape that is not sampled is fixed
            steepness = (-mle.life.log_width(log_shape)).exp()
            if "#ages" in values or "#location" in values:
                guess = _weibull_scale(likelihood, log_shape, values.get("#location"), values.get("#ages"))
            else:
                guess = _scale_near_mle(likelihood, mle, log_shape)
            return self._with_lower_limits(guess, steepness)
        if site == "log_covariate_factor" and mle:
            known = mle.slope_precision > 0
            return LikelihoodGuess(mle.slopes.where(known, 0.0).flatten(), mle.slope_precision.flatten())
        if site == "log_mtbf":
            failures = likelihood.tensor(likelihood.runs.failures)
            return self._with_lower_limits(
                LikelihoodGuess(likelihood.log_time_between_failures, failures), 1.0
            )
        return LikelihoodGuess(*likelihood.tensor(np.zeros((2, size))))

    def _with_lower_limits(self, guess: LikelihoodGuess, steepness: Tensor | float) -> LikelihoodGuess:
        runs = self._likelihood.runs
        unfailed = (runs.failures == 0) & (runs.exposure > 0)
        return (
            guess._replace(steepness=steepness * self._likelihood.tensor(unfailed))
            if unfailed.any()
            else guess
        )


def without_prior(peak: Tensor, precision: Tensor, ridge: float) -> LikelihoodGuess:
    """Return the likelihood behind a posterior whose prior was normal around zero, of precision `ridge`."""
    if not ridge:
        return LikelihoodGuess(peak, precision)
    own = (precision - ridge).clamp(min=ridge / 4)  # a likelihood with no peak still has a slope
    return LikelihoodGuess(peak * (1 + ridge / own), own)


def _scale_near_mle(likelihood: Likelihood, mle: MaximumLikelihood, log_shape: Tensor) -> LikelihoodGuess:
    """Return a guess at the log scale for a given shape, from the maximum-likelihood fit.

    The records fix one quantile of log life best, so the log scale is nearly linear in the width of log life.
    """
    information, exists, best = mle.information, mle.exists, mle.life
    # Without an estimate, take the exponential's scale at width 1, and the longest run at width 0.
    rough, longest = likelihood.log_time_between_failures, likelihood.log_longest_run
    slope = best.log_width(-information[:, 0, 1] / information[:, 1, 1]).where(exists, rough - longest)
    precision = information[:, 1, 1].where(exists, likelihood.tensor(likelihood.runs.failures.clip(max=1)))
    widening = best.log_width(log_shape - best.log_shape.where(exists, 0.0)).exp()
    estimate = best.log_scale.where(exists, rough) + slope * (widening - 1)
    return LikelihoodGuess(estimate, precision / widening**2)


def _weibull_scale(
    likelihood: Likelihood, log_shape: Tensor, location: Tensor | None, ages: Tensor | None
) -> LikelihoodGuess:
    runs = likelihood.runs
    estimate, shape = likelihood.matching_log_scale(log_shape, location, ages)
    return LikelihoodGuess(estimate, likelihood.tensor(runs.failures * (runs.exposure > 0)) * shape * shape)
