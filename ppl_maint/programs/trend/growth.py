"""The ways in which a trend can grow from its onset. Each is a small Pyro program that returns its terms.

A curve is scaled to rise by 1 over the readings, so its coefficient is the rise so far. `scale` is the
standard deviation of the noise.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import pyro
import pyro.distributions as dist
import torch
from torch import Tensor

from ppl_maint.programs.hidden import hidden
from ppl_maint.programs.linear import Term, shocks, term
from ppl_maint.programs.trend.series import MOST_BATCHES, Series

#: The rise so far, in standard deviations of the noise, and the prior weight of each.
SIZES = {3.0: 0.5, 10.0: 2, 35.0: 2, 150.0: 1, 2000.0: 0.3}
#: The powers of time, and the number of times that an exponential's rate has grown e-fold over the readings.
POWERS = {0.5: 2, 0.7: 1, 1.4: 1, 2.0: 2, 2.6: 1, 3.3: 1, 4.5: 0.5}
FOLDINGS = {0.6: 1.0, 1.1: 1, 1.8: 1, 2.7: 1, 3.8: 1, 5.2: 1, 7.0: 1}
#: Readings that have shrunk towards zero may also be decaying. Others are never taken to level off so.
DECAYS = {-2.4: 2, -1.6: 2, -1.0: 2}
#: How far a walk strays by the last reading, in standard deviations of the noise, and its drift beside that.
ROUGHNESS = {1.5: 1, 5.0: 1, 15.0: 1, 60.0: 0.5}
DRIFTS = {4.0: 1, 12.0: 1, 40.0: 0.5}
#: No curve is the true law, so the future runs faster or slower, by a log-normal factor with this spread. The
#: second spread is for a line through large batches.
PACE, BLURRED_PACE = 0.25, 0.08
#: The spread of the pace for each of the DRIFTS. The rougher a walk, the less its drift can be trusted.
WALKING_PACES = (0.55, 0.4, 0.03)
#: Growth that looks exponential often steepens further, as a crack's does. This is the mean log of its pace.
STEEPENING = 0.25
#: The standard deviation of a coefficient that is switched off.
ABSENT = 1e-6
# The stretches in which an onset may lie: many for a curve, and few where other terms can make up for them.
_FINE, _COARSE = 22, 9


class Stretch(NamedTuple):
    """The stretch of time in which the growth began."""

    earliest: Tensor
    latest: Tensor


class Growth(NamedTuple):
    """The terms of a trend at the times of `Series.grid`.

    `onset` is the time at which the growth began, or None if it has not begun. Only a walk has a `roughness`.
    """

    terms: list[Term]
    onset: Tensor | None
    roughness: Tensor | None = None


def not_yet(series: Series, scale: Tensor) -> Growth:
    """The onset has not come, and the trend is flat."""
    return Growth([], None)


def straight(series: Series, scale: Tensor) -> Growth:
    """The trend grows at a constant rate from its onset."""
    onset, size = _onset(series, MOST_BATCHES), choice("size", SIZES, scale)
    return _curve("rise", scale * size, _line, onset, _steady(series))


def power(series: Series, scale: Tensor) -> Growth:
    """The trend grows as a power of the time since its onset, so it speeds up or slows down."""
    onset = _onset(series, _FINE, before=(1.03, 1.3, 3.0))
    exponent, size = choice("power", POWERS, scale)[..., None], choice("size", SIZES, scale)
    return _curve("rise", scale * size, partial(_power, exponent), onset, _paced(series))


def exponential(series: Series, scale: Tensor) -> Growth:
    """The trend grows exponentially from its onset, as damage does that feeds on itself, or decays."""
    onset = _onset(series, _FINE)
    first, last = series.origin + series.unit * series.values[[0, -1]]
    foldings = FOLDINGS | DECAYS if 0 < last / first < 0.7 else FOLDINGS
    rate, size = choice("foldings", foldings, scale), choice("size", SIZES, scale)
    times = _paced(series, STEEPENING * rate.sign().clamp(min=0))
    return _curve("rise", scale * size, partial(_exponential, rate[..., None]), onset, times)


def second_knee(series: Series, scale: Tensor) -> Growth:
    """The trend grows at one rate from its onset, and at another from a later time."""
    onset, knees = _onset(series, _COARSE), series.onsets(_FINE)
    later = knees.earliest >= onset.latest[..., None].clamp(max=knees.earliest[0])
    at = hidden("second knee", dist.Categorical(logits=(knees.prior * later).log()))
    sd, times = scale * choice("size", SIZES, scale), _paced(series)
    first = _curve("rise", sd, _line, onset, times)
    second = _curve("second rise", sd, _line, Stretch(knees.earliest[at], knees.latest[at]), times)
    return Growth(first.terms + second.terms, first.onset)


def step(series: Series, scale: Tensor) -> Growth:
    """The trend jumps at its onset, and then grows at a constant rate or stays where it is."""
    onset, sd = _onset(series, MOST_BATCHES), scale * choice("size", SIZES, scale)
    grows = choice("grows", {ABSENT: 1, 1.0: 2}, scale)
    since = _steady(series) - onset.latest[..., None]
    terms = [
        term("jump", sd, (since >= 0).to(since.dtype)),
        term("rise", sd * grows, since.clamp(min=0) / _seen(onset)),
    ]
    # The readings cannot say when the jump came within its stretch.
    within = torch.special.ndtr(pyro.sample("timing", dist.Normal(series.tensor(0.0), 1)))
    return Growth(terms, onset.earliest + within * (onset.latest - onset.earliest))


def random_walk(series: Series, scale: Tensor) -> Growth:
    """The trend grows by random amounts from its onset, with a drift."""
    effects = torch.ones_like(series.grid).expand(len(series.grid), -1).tril()
    return _walk(series, scale, effects, 1, WALKING_PACES)


def wandering_rate(series: Series, scale: Tensor) -> Growth:
    """The rate of growth is a random walk from the onset, so the trend may bend in any way."""
    middles = series.grid - series.grid.diff(prepend=series.grid[:1]) / 2
    effects = 3**0.5 * (series.grid[:, None] - middles).clamp(min=0)
    return _walk(series, scale, effects, 3, WALKING_PACES[-1:] * len(DRIFTS))


def choice(name: str, weights: Mapping[float, float], like: Tensor) -> Tensor:
    """Sample one of a few numbers, which have these prior weights, as an enumerated site."""
    numbers, prior = like.new_tensor([list(weights), list(weights.values())])
    return numbers[hidden(name, dist.Categorical(prior, validate_args=False))]


def _curve(name: str, sd: Tensor, law: Callable[[Tensor], Tensor], onset: Stretch, times: Tensor) -> Growth:
    """Return a curve that follows a law of the time since the onset.

    The first term is the mean of the curves that begin at the two ends of the onset's stretch. The second is
    their difference, which moves the onset within its stretch.
    """
    seen = _seen(onset)

    def from_(start: Tensor, times: Tensor) -> Tensor:
        start = start[..., None]
        return law((times - start).clamp(min=0) / seen) - law((-1 - start).clamp(min=0) / seen)

    early, late = from_(onset.earliest, times), from_(onset.latest, times)
    now = sum(from_(start, times.new_zeros(1)) for start in onset)
    rise, timing = term(name, sd, (early + late) / now), term(f"{name} timing", sd / 2, (early - late) / now)
    earliness = (1 + (timing.coefficient / rise.coefficient).clamp(-1, 1)) / 2
    return Growth([rise, timing], onset.latest + earliness * (onset.earliest - onset.latest))


def _walk(series: Series, scale: Tensor, effects: Tensor, order: int, paces: tuple[float, ...]) -> Growth:
    """Return a drift and shocks, whose summed variance grows as this power of the time since the onset."""
    onset, roughness = _onset(series, _COARSE), choice("roughness", ROUGHNESS, scale)
    sd = scale * roughness
    since = (series.grid - onset.earliest[..., None]).clamp(min=0)
    variances = since.diff(prepend=since[..., :1]) / _seen(onset) ** order + ABSENT**2
    walk = shocks("shocks", sd[..., None] * variances.sqrt(), effects)
    at = hidden("drift", dist.Categorical(series.tensor(list(DRIFTS.values()))))
    size, pace = series.tensor(list(DRIFTS))[at], series.tensor(paces)[at]
    drift = _curve("rise", sd * size, _line, onset, _paced(series, 0, pace))
    return Growth([walk, *drift.terms], drift.onset, roughness)


def _onset(series: Series, stretches: int, before: tuple[float, ...] = (1.5,)) -> Stretch:
    onsets = series.onsets(stretches, before)
    at = hidden("onset", dist.Categorical(onsets.prior, validate_args=False))
    return Stretch(onsets.earliest[at], onsets.latest[at])


def _paced(series: Series, mean: float | Tensor = 0, spread: float | Tensor = PACE) -> Tensor:
    """Return the times of the grid, with those ahead stretched by an unknown pace."""
    pace = pyro.sample("log pace", dist.Normal(series.tensor(0.0) + mean, spread)).exp()
    return series.grid * torch.where(series.grid > 0, pace[..., None], 1)


def _steady(series: Series) -> Tensor:
    """Return the times for a straight line, whose pace is in doubt only if large batches blur its onset."""
    return _paced(series, 0, BLURRED_PACE) if series.coarse else series.grid


def _seen(onset: Stretch) -> Tensor:
    """Return for how long the readings have seen the growth, (..., 1)."""
    return -onset.earliest.clamp(min=-1)[..., None]


def _line(age: Tensor) -> Tensor:
    return age


def _power(exponent: Tensor, age: Tensor) -> Tensor:
    return (age.clamp(min=1e-30).log() * exponent).exp()


def _exponential(rate: Tensor, age: Tensor) -> Tensor:
    return (rate * age).clamp(max=60).expm1()
