"""The probability that each group is unlike the rest of its fleet, and so should stand apart from it.

A group either has the fleet's distribution or has the prior alone. Those two cases are summed out here, on a
grid of the fleet's typical values and spreads, with each group's likelihood taken as normal. A sampler that
had to move between the two cases would need twice the steps, and would still cross seldom.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from scipy import special

from ppl_maint.programs.lifetime.guesses import Guesses
from ppl_maint.programs.lifetime.pooling import Apart, Groups
from ppl_maint.programs.reparameterise import LikelihoodGuess

#: The share of groups that stand apart, among different components and among machines of one kind.
_OF_COMPONENTS, _OF_MACHINES = 0.4, 0.005
#: A group that is less likely than this to stand apart is pooled in full.
_NEGLIGIBLE = 0.02
#: The quantiles of a spread's prior that are tried.
SPREAD_QUANTILES = ((np.arange(6) + 0.5) / 6).tolist()
_TYPICAL_VALUES = 21
#: A scale is judged at its group's shape, after that is drawn towards the fleet's with this precision.
_SHAPE_PRECISION = 4.0
#: The variance of the soft lower limit that a group with no failure sets, at a steepness of 1.
_LIMIT_VARIANCE = np.pi**2 / 6


class PooledPrior(NamedTuple):
    """The mean and the standard deviation of a pooled site's prior, and some equally likely spreads."""

    mean: float
    sd: float
    spreads: Sequence[float]


class _Evidence(NamedTuple):
    """What each group's records say of one site, as in `LikelihoodGuess`."""

    estimate: NDArray
    precision: NDArray
    steepness: NDArray

    def log_likelihood(self, mean: NDArray | float, variance: NDArray | float) -> NDArray:
        """Return the log-likelihood of each group's records, if its value is normal with these moments."""
        distance, widening = mean - self.estimate, 1 + self.precision * variance
        limit = distance * self.steepness / np.sqrt(_LIMIT_VARIANCE + self.steepness**2 * variance)
        return special.log_ndtr(limit) - (self.precision * distance**2 / widening + np.log(widening)) / 2


def stand_apart(groups: Groups, guesses: Guesses, priors: Mapping[str, PooledPrior]) -> dict[str, Apart]:
    """Return how far the groups stand apart in each site of `priors`, or nothing if all are alike.

    One probability serves all the sites, so a part that fails far more rarely than the rest is not given
    their shape either.
    """
    runs, evidence = groups.likelihood.runs, _evidence(groups, guesses, list(priors))
    chance = np.zeros(len(groups))
    for fleet in np.flatnonzero(np.bincount(runs.fleet) > 1):
        own = runs.fleet == fleet
        grids = [_grid(_Evidence(*np.array(evidence[site])[:, own]), priors[site]) for site in priors]
        chance[own] = _chance_apart(grids, _OF_MACHINES if groups.alike else _OF_COMPONENTS)
    share = groups.likelihood.tensor(chance.round(3) * (chance >= _NEGLIGIBLE))
    if not share.any():
        return {}
    # The prior of a scale is so wide that a small share of it would undo the pooling.
    return {
        site: Apart(share if site == "log_shape" else share * share, prior.mean, prior.sd)
        for site, prior in priors.items()
    }


def _evidence(groups: Groups, guesses: Guesses, sites: Sequence[str]) -> dict[str, _Evidence]:
    likelihood, size = groups.likelihood, len(groups)

    def plain(guess: LikelihoodGuess) -> _Evidence:
        parts = (torch.zeros_like(guess.estimate) if each is None else each for each in guess)
        return _Evidence(*(each.double().cpu().numpy() for each in parts))

    def level(log_shape: NDArray) -> _Evidence:
        return plain(guesses.of_groups(sites[-1], size, {"log_shape": likelihood.tensor(log_shape)}))

    if "log_shape" not in sites:
        return {sites[-1]: level(np.full(size, np.log(groups.shape or 1.0)))}
    shape, fleet = plain(guesses.of_groups("log_shape", size, {})), likelihood.runs.fleet
    precision = shape.precision + _SHAPE_PRECISION
    weight = shape.precision * _SHAPE_PRECISION / precision
    typical = np.bincount(fleet, weight * shape.estimate) / (np.bincount(fleet, weight) + 1)
    drawn = (shape.precision * shape.estimate + _SHAPE_PRECISION * typical[fleet]) / precision
    scale = level(drawn)
    doubt = (level(drawn + precision**-0.5).estimate - scale.estimate) ** 2
    return {
        "log_shape": shape,
        sites[-1]: scale._replace(precision=scale.precision / (1 + scale.precision * doubt)),
    }


def _grid(evidence: _Evidence, prior: PooledPrior) -> tuple[NDArray, NDArray]:
    """Return the prior weight of each typical value and spread, (point,), and the evidence for being pooled.

    That evidence is a group's likelihood in the fleet over its likelihood apart, (point, group).
    """
    seen = evidence.estimate.clip(prior.mean - 4 * prior.sd, prior.mean + 4 * prior.sd)
    edges, step = np.linspace(seen.min() - 0.5, seen.max() + 0.5, _TYPICAL_VALUES + 1, retstep=True)
    # Two far points stand for the prior's tails.
    typical = np.r_[edges[0] - prior.sd, edges[1:] - step / 2, edges[-1] + prior.sd]
    weights = np.diff(special.ndtr((edges - prior.mean) / prior.sd), prepend=0, append=1)
    variance = np.square(prior.spreads)[:, None] + step**2 / 4
    pooled = evidence.log_likelihood(typical[:, None, None], variance).reshape(-1, len(seen))
    ratios = np.exp((pooled - evidence.log_likelihood(prior.mean, prior.sd**2)).clip(-200, 200))
    return weights.repeat(len(prior.spreads)), ratios


def _chance_apart(grids: Sequence[tuple[NDArray, NDArray]], prior: float) -> NDArray:
    """Return each group's posterior probability of standing apart, from the grids of one site or of two."""
    (weights, ratios), (other_weights, other_ratios) = [*grids, (np.ones(1), np.ones((1, 1)))][:2]
    odds = ratios * (1 - prior) / prior
    posterior = np.array([np.log1p(row * other_ratios).sum(1) for row in odds])
    posterior += np.log(np.outer(weights, other_weights).clip(1e-300))
    rows = zip(special.softmax(posterior), odds, strict=True)
    return np.sum([weight @ (1 / (1 + row * other_ratios)) for weight, row in rows], axis=0)
