"""The built-in models of `fit`, as plain Pyro programs. guesses.py tunes the sampler for them.

Times are in units of the records' typical time between failures, so no prior has a unit of its own.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import pyro
from pyro.distributions import HalfNormal
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Repairs
from ppl_maint.programs.lifetime.pooling import Groups, independent, pooled
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.lognormal import Lognormal
from ppl_maint.programs.lives.shape_scale import ShapeScale
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.programs.reparameterise import Normal

Lives = TypeVar("Lives", bound=LifeDistribution)


def log_shapes(groups: Groups) -> Tensor:
    """Sample the log of each group's shape, unless the user has fixed the shape."""
    if groups.shape is not None:
        return groups.likelihood.tensor([math.log(groups.shape)] * len(groups))
    return pooled("log_shape", groups, Normal(0.0, 1.0), HalfNormal(0.5))


def covariate_shift(groups: Groups) -> Tensor | None:
    """Sample each group's slopes, and return how far the covariates move each run's log scale, (run,).

    A slope is sampled as the log of the factor on life for one standard deviation of a number, or for one
    label against the commonest. It is reported for the column's own unit. With no covariates this is None.
    """
    likelihood = groups.likelihood
    if (covariates := likelihood.runs.covariates) is None:
        return None
    slopes = independent("log_covariate_factor", covariates.typical.size, Normal(0.0, 1.0))
    slopes = slopes.reshape(covariates.typical.shape)
    pyro.deterministic("covariate_slope", slopes / likelihood.tensor(covariates.spread))
    return likelihood.shift(slopes)


def weibull(groups: Groups) -> Weibull:
    log_shape = log_shapes(groups)
    log_scale = pooled("log_scale", groups, Normal(0.0, 3.0), HalfNormal(1.5))
    return Weibull(log_shape, log_scale)


def lognormal(groups: Groups) -> Lognormal:
    log_shape = log_shapes(groups)
    log_scale = pooled("log_scale", groups, Normal(0.0, 3.0), HalfNormal(1.5))
    return Lognormal(log_shape, log_scale)


def exponential(groups: Groups) -> Weibull:
    log_scale = pooled("log_scale", groups, Normal(0.0, 3.0), HalfNormal(1.5))
    return Weibull(log_scale.new_zeros(len(groups)), log_scale)


def weibull3(groups: Groups) -> Weibull:
    """No part fails before the location, which is a share of the age at its group's first failure."""
    log_shape = log_shapes(groups)
    share = independent("logit_location_share", len(groups), Normal(0.0, 1.6)).sigmoid()
    location = pyro.deterministic("#location", share * groups.likelihood.location_ceiling)
    log_scale = pooled("log_scale", groups, Normal(0.0, 3.0), HalfNormal(1.5))
    return Weibull(log_shape, log_scale, location)


LIFE_MODELS: dict[str, Callable[[Groups], ShapeScale]] = {
    model.__name__: model for model in (exponential, weibull, lognormal, weibull3)
}


def with_records(life_model: Callable[[Groups], Lives], groups: Groups) -> Lives:
    """The whole model: a life, built in or a user's own, the repairs, and the likelihood of the runs."""
    life = life_model(groups)
    pyro.factor("runs", groups.likelihood.total(life, virtual_ages(groups), covariate_shift(groups)))
    return life


def repaired_weibull(groups: Groups, prior_on_scale: bool) -> Weibull:
    """The whole model of a Weibull life whose repairs do not renew it.

    Here the shape is read from the trend in failures alone. A prior on the scale would let the level of the
    failure rate speak about the shape too, and would pull the shape down. So unless the user gives a prior on
    the scale, the prior is on the mean time between failures over the record.
    """
    log_shape = log_shapes(groups)
    ages, shift = virtual_ages(groups), covariate_shift(groups)
    if prior_on_scale:
        log_scale = pooled("log_scale", groups, Normal(0.0, 3.0), HalfNormal(1.5))
    else:
        log_mtbf = pooled("log_mtbf", groups, Normal(0.0, 3.0), HalfNormal(1.5))
        matching, _ = groups.likelihood.matching_log_scale(log_shape, None, ages, shift)
        log_scale = matching + (log_mtbf - groups.likelihood.log_time_between_failures) * (-log_shape).exp()
    life = Weibull(log_shape, log_scale)
    pyro.factor("runs", groups.likelihood.total(life, ages, shift))
    return life


def virtual_ages(groups: Groups) -> Tensor | None:
    """Sample what is unknown about the repairs, and return the age at which each run begins."""
    likelihood = groups.likelihood
    if likelihood.renews:
        return None
    effectiveness = start_age = since_repair = None
    if likelihood.kijima:
        log_odds = pooled("logit_effectiveness", groups, Normal(0.0, 1.6), HalfNormal(1.0))
        effectiveness = pyro.deterministic("effectiveness", log_odds.sigmoid())
    if parts := len(likelihood.unknown_ages):
        prior = Normal(math.log(likelihood.runs.record_length.max() / likelihood.unit), 1.0)
        if parts > 1:  # independent errors would average out over the parts, and the prior would seem certain
            typical = independent("typical_log_start_age", 1, prior)
            prior = Normal(typical, pyro.sample("start_age_spread", HalfNormal(0.5)))
        start_age = independent("log_start_age", parts, prior).exp()
        pyro.deterministic("start_age", start_age * likelihood.unit)
    if parts := len(likelihood.unknown_repairs):
        log_factor = independent("log_since_repair_factor", parts, Normal(0.0, 1.0))
        since_repair = pyro.deterministic("since_repair_factor", log_factor.exp())
    return pyro.deterministic("#ages", likelihood.ages(Repairs(effectiveness, start_age, since_repair)))
