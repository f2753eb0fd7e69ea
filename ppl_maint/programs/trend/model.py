"""The Pyro program of a condition trend: flat, then growing from a hidden onset, and read with noise."""

from collections.abc import Callable
from typing import NamedTuple

import pyro
import pyro.distributions as dist
import torch
from torch import Tensor

from ppl_maint.programs.hidden import hidden
from ppl_maint.programs.linear import Regression, term
from ppl_maint.programs.trend import growth
from ppl_maint.programs.trend.growth import ABSENT, Growth, choice
from ppl_maint.programs.trend.noise import noises
from ppl_maint.programs.trend.series import Series

#: The kinds of growth, and the prior probability of each.
KINDS: dict[Callable[[Series, Tensor], Growth], float] = {
    growth.not_yet: 0.55,
    growth.straight: 0.13,
    growth.power: 0.08,
    growth.exponential: 0.09,
    growth.second_knee: 0.02,
    growth.step: 0.02,
    growth.random_walk: 0.08,
    growth.wandering_rate: 0.03,
}
#: The sizes of the first level and of a cycle, in standard deviations of the noise.
LEVEL, CYCLE = 30.0, 5.0
#: The sizes of a last reading's error if it is an outlier, and the prior probability of each.
OUTLIERS = {12.0: 0.09, 100.0: 0.03}


class Condition(NamedTuple):
    """The true condition: its growth, whose terms include the first level, and the scale of the noise."""

    growth: Growth
    scale: Tensor


def condition_model(series: Series) -> Condition:
    """Sample the true condition, at the times of the readings and at those ahead."""
    # The prior of the noise is vague, except that the noise cannot be much finer than the gauge's resolution.
    least = series.tensor(len(series.times) * series.resolution**2)
    scale = pyro.sample("precision", dist.Gamma(series.tensor(0.01), least / 2)).rsqrt()

    prior = dist.Categorical(series.tensor(list(KINDS.values())))
    kind = pyro.sample("kind", prior, infer={"enumerate": "sequential"})
    grown = list(KINDS)[int(kind)](series, scale)

    # A rough walk leaves little to the noise, and would be favoured if that narrowed the prior of the level.
    spread = scale if grown.roughness is None else scale * (grown.roughness / 3).clamp(min=1)
    level = term("level", LEVEL * spread, torch.ones_like(series.grid))
    return Condition(grown._replace(terms=[level, *grown.terms]), scale)


def trend_model(series: Series) -> None:
    """Sample the true condition, and observe its readings through cycles, an outlier at the end and noise."""
    grown, scale = condition_model(series)
    terms = [each.first(len(series.times)) for each in grown.terms]

    for name, (cosine, sine) in series.cycles.items():
        sd = scale * choice(f"{name} cycle", {ABSENT: 3, CYCLE: 1}, scale)
        terms[1:1] = [term(f"{name} cosine", sd, cosine), term(f"{name} sine", sd, sine)]
    if series.leap:
        sd = scale * choice("stray", {ABSENT: 1 - sum(OUTLIERS.values()), **OUTLIERS}, scale)
        terms.insert(1, term("outlier", sd, (series.times == 0).to(scale.dtype)))

    kinds = noises(series, brief=grown.roughness is not None)
    covariance = kinds.covariance[hidden("noise", dist.Categorical(kinds.prior))]
    readings = Regression(torch.zeros_like(series.values), terms, covariance, scale)
    pyro.sample("readings", readings, obs=series.values)
