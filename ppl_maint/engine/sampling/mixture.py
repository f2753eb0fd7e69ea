"""Importance sampling from a mixture that is fitted, round by round, to a posterior of any shape.

This is population Monte Carlo. The first round draws from a wide distribution, and each round's weights are
tempered so that the mixture closes in slowly and keeps every peak. It needs no gradient, and asks for
thousands of densities at a time, so it is far quicker than NUTS where there are few parameters.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ppl_maint.core.progress import Report
from ppl_maint.engine.sampling import arviz_adapter
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.gaussian import BATCH, Gaussian
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import BLOCK, Posterior

#: With more parameters than this, the mixture seldom fits.
MOST_PARAMETERS = 16
_COMPONENTS, _FREEDOM = 12, 8
_ROUNDS, _POINTS, _STEPS = 14, 4000, 4
#: The weights are tempered until they are worth this share of the points.
_WORTH = 0.35
#: The first, wide distribution keeps this share of the mixture, which bounds the weights.
_DEFENSIVE = 0.05
#: The last sample has this many points for each draw that is kept.
_SURPLUS = 6


@dataclass(frozen=True)
class _Mixture:
    """A mixture of Student's t distributions. Each point is a mean plus standard noise times a factor."""

    shares: NDArray
    means: NDArray
    factors: NDArray

    def sample(self, count: int, rng: np.random.Generator) -> NDArray:
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        noise = rng.standard_normal((count, self.means.shape[1]))
        noise /= np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        return self.means[chosen] + np.einsum("ni,nij->nj", noise, self.factors[chosen])

    def log_terms(self, points: NDArray) -> NDArray:
        """Return each component's log share plus its log density, (component, point), up to a constant."""
        squares = (((points - self.means[:, None]) @ np.linalg.inv(self.factors)) ** 2).sum(-1)
        sizes = np.log(self.shares) - np.linalg.slogdet(self.factors)[1]
        return sizes[:, None] - (_FREEDOM + points.shape[1]) / 2 * np.log1p(squares / _FREEDOM)

    def refitted(self, points: NDArray, weights: NDArray) -> "_Mixture":
        """Return the mixture after a step of expectation maximisation. A light component keeps its shape."""
        parts = special.softmax(self.log_terms(points), axis=0) * weights
        shares = parts.sum(1).clip(1e-4)
        kept = 1 / (1 + shares**2 / (parts**2).sum(1).clip(1e-12) / points.shape[1])
        kept = np.where(shares > 1e-4, kept, 1.0)[:, None]
        means = kept * self.means + (1 - kept) * (parts @ points) / shares[:, None]
        gaps = points - means[:, None]
        spreads = (gaps * (parts / shares[:, None])[..., None]).transpose(0, 2, 1) @ gaps
        spreads = (
            kept[..., None] * (self.factors.transpose(0, 2, 1) @ self.factors)
            + (1 - kept[..., None]) * spreads
        )
        return _Mixture(shares / shares.sum(), means, np.linalg.cholesky(spreads).transpose(0, 2, 1))

    def defended(self, wide: Gaussian) -> "_Mixture":
        shares = np.append((1 - _DEFENSIVE) * self.shares, _DEFENSIVE)
        return _Mixture(
            shares, np.vstack([self.means, wide.mean]), np.vstack([self.factors, wide.factor[None]])
        )


def _worth(weights: NDArray) -> float:
    return float(weights.sum() ** 2 / (weights * weights).sum())


def _tempered(log_ratios: NDArray) -> NDArray:
    """Return the weights, raised to the greatest power up to 1 that leaves them worth enough points."""
    low, high = 0.0, 1.0
    for _ in range(30):
        power = (low + high) / 2
        low, high = (
            (power, high) if _worth(np.exp(power * log_ratios)) > _WORTH * len(log_ratios) else (low, power)
        )
    return special.softmax(high * log_ratios)


def by_mixture(density: Density, wide: Gaussian, sampling: Sampling, report: Report) -> Posterior:
    """Return importance resampled draws. `wide` covers all that the posterior might, as the prior does."""
    rng, layout = np.random.default_rng(sampling.seed), (sampling.chains, sampling.draws or BLOCK)
    size = layout[0] * layout[1]
    batches = -(-_SURPLUS * max(size, _POINTS) // _POINTS)

    def weighed(mixture: _Mixture, done: int) -> tuple[NDArray, NDArray, NDArray]:
        proposal = mixture.defended(wide)
        points = proposal.sample(_POINTS, rng)
        values = np.nan_to_num(density.log_densities(points, BATCH), nan=-np.inf, neginf=-np.inf)
        report(done + 1, _ROUNDS + batches)
        return points, values, values - special.logsumexp(proposal.log_terms(points), axis=0)

    centres = wide.mean + 0.5 * rng.standard_normal((_COMPONENTS, len(wide.mean))) @ wide.factor
    mixture = _Mixture(np.full(_COMPONENTS, 1 / _COMPONENTS), centres, np.stack([wide.factor] * _COMPONENTS))
    for done in range(_ROUNDS):
        points, _, log_ratios = weighed(mixture, done)
        weights = _tempered(np.maximum(log_ratios - log_ratios.max(), -1e12))
        for _ in range(_STEPS):
            mixture = mixture.refitted(points, weights)
    last = [weighed(mixture, _ROUNDS + batch) for batch in range(batches)]
    points, values, log_ratios = map(np.concatenate, zip(*last, strict=True))
    log_ratios = np.maximum(log_ratios - log_ratios.max(), -500)
    weights = special.softmax(log_ratios)
    chosen = rng.permutation(np.searchsorted(weights.cumsum(), (np.arange(size) + 0.5) / size)).reshape(
        layout
    )
    draws = density.deterministic(points[chosen])
    worth = 1 / (1 / _worth(weights) + 1 / size)
    ess = {name: np.full(each.shape[2:], worth) for name, each in draws.items()}
    return Posterior(
        "mixture", draws, {"lp": values[chosen]}, ess, pareto_k=arviz_adapter.pareto_k(log_ratios)
    )
