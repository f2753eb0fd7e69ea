"""The posterior of any Pyro program with continuous latent sites, and how far to trust it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.progress import Report, silent, tell
from ppl_maint.engine.sampling import arviz_adapter, convergence, gaussian
from ppl_maint.engine.sampling.chains import Chains
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.nuts import MAX_DEPTH
from ppl_maint.engine.sampling.options import ENDS, Sampling

R_HAT_LIMIT = 1.01
#: The worst of several hundred R-hats passes that limit by chance, and is held to this one.
_LARGE_R_HAT_LIMIT = 1.02
ESS_LIMIT = 400
PARETO_K_LIMIT = 0.7
#: Unless the user sets the draws, NUTS takes blocks of this many until R-hat and ESS meet their limits.
BLOCK = 500
MOST_BLOCKS = 4
#: Unless the user sets the target acceptance rate, NUTS aims at the first of these rates. After a divergence
#: it starts again with the second.
TARGETS = (0.9, 0.98)
#: A fleet's posterior of this many parameters is close to normal, and paths at a lower rate are half as long.
_LARGE, _LARGE_TARGETS = 300, (0.85, 0.98)
#: There, up to so many divergences are reported, but do not make the sampler start again.
_LARGE_DIVERGENT = 8
_WEIGHED_TOGETHER = 128
_MOST_ATTEMPTS = 3


class Estimate(NamedTuple):
    """A summary of one parameter's posterior.

    `low` to `high` is the central 90% interval. R-hat needs chains, so only NUTS gives it.
    """

    median: float
    mean: float
    low: float
    high: float
    r_hat: float | None
    ess: float | None

    @classmethod
    def of(cls, draws: NDArray, r_hat: float | None = None, ess: float | None = None) -> "Estimate":
        median, low, high = np.quantile(draws, [0.5, *ENDS]).tolist()
        return cls(median, float(draws.mean()), low, high, r_hat, ess)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Posterior draws of a program's deterministic and reported sites, with their diagnostics.

    A site's draws are (chain, draw, ...), and its diagnostics are (...).
    """

    method: str
    draws: Mapping[str, NDArray]
    statistics: Mapping[str, NDArray]
    ess: Mapping[str, NDArray]
    tail_ess: Mapping[str, NDArray] = field(default_factory=dict)
    r_hat: Mapping[str, NDArray] = field(default_factory=dict)
    pareto_k: float | None = None

    def estimate(self, name: str, *index: int) -> Estimate:
        """Return the summary of a site, or of its element at `index`."""
        place: Any = (..., *index)
        r_hat = float(self.r_hat[name][index]) if self.r_hat else None
        return Estimate.of(self.draws[name][place], r_hat, float(self.ess[name][index]))

    def renamed(self, name: Callable[[str], str]) -> "Posterior":
        """Return this posterior with each site's name passed through the function `name`."""
        fields = ("draws", "ess", "tail_ess", "r_hat")
        parts: dict[str, Any] = {
            key: {name(site): values for site, values in getattr(self, key).items()} for key in fields
        }
        return replace(self, **parts)

    def flat(self, most: int | None = None) -> dict[str, NDArray]:
        """Return the draws of all chains together, (draw, ...), evenly thinned to at most `most`."""
        chains, length = self.statistics["lp"].shape
        keep = np.linspace(0, chains * length - 1, min(most or chains * length, chains * length)).astype(int)
        return {name: values[keep // length, keep % length] for name, values in self.draws.items()}

    @property
    def worst_r_hat(self) -> float | None:
        return max((float(values.max()) for values in self.r_hat.values()), default=None)

    @property
    def r_hat_limit(self) -> float:
        many = sum(values.size for values in self.r_hat.values()) >= _LARGE
        return _LARGE_R_HAT_LIMIT if many else R_HAT_LIMIT

    @property
    def least_ess(self) -> float:
        return min(float(values.min()) for values in (*self.ess.values(), *self.tail_ess.values()))

    @property
    def divergences(self) -> int:
        return int(np.sum(self.statistics.get("diverging", 0)))

    def diagnostics(self) -> dict[str, str | float | None]:
        """Return the method, the number of draws and the worst value of each diagnostic."""
        chains, draws = self.statistics["lp"].shape
        return {
            "method": self.method,
            "chains": chains,
            "draws": draws,
            "r_hat": self.worst_r_hat,
            "ess": self.least_ess,
            "divergences": self.divergences,
            "pareto_k": self.pareto_k,
        }

    def warnings(self) -> list[str]:
        """Return a message in plain words for each diagnostic that failed."""
        found = []
        total = self.statistics["lp"].size
        if self.pareto_k is not None and self.pareto_k > PARETO_K_LIMIT:
            found.append(
                f"The quick {self.method} approximation failed its check (Pareto k is {self.pareto_k:.2f}, "
                f"above {PARETO_K_LIMIT}), so its intervals may be too narrow or off centre. "
                "Confirm with --method nuts."
            )
        elif self.least_ess < ESS_LIMIT:
            found.append(
                f"The draws are worth only {self.least_ess:.0f} independent ones (ESS; {ESS_LIMIT} are "
                "wanted), so the ends of the intervals are rough. Raise --draws."
            )
        if (self.worst_r_hat or 1) > self.r_hat_limit:
            found.append(
                f"The chains disagree (R-hat is {self.worst_r_hat:.3f}, above {self.r_hat_limit}), so the "
                "estimates may change from run to run. Raise --draws and --warmup, or fit a simpler model."
            )
        if self.divergences:
            found.append(
                f"The sampler lost its way in {self.divergences} of {total:,} draws (divergences), so it may "
                "have missed extreme values. Raise --target-accept towards 0.999, or give a firmer --prior."
            )
        if np.mean(np.asarray(self.statistics.get("tree_depth", 0)) >= MAX_DEPTH) > 0.05:
            found.append(
                "The sampler often stopped at its longest path (tree depth): the records hardly tell some "
                "parameters apart. Fit a simpler model, or give a firmer --prior."
            )
        return found


def infer(
    density: Density, sampling: Sampling, report: Report = silent, large_block: int = BLOCK
) -> Posterior:
    """Return the posterior of a density, by the method that `sampling` names.

    With 300 parameters or more, NUTS checks its convergence after every `large_block` draws.
    """
    if sampling.method != "nuts":
        return _by_approximation(density, sampling, report)
    return _by_nuts(density, sampling, report, large_block if len(density.start) >= _LARGE else BLOCK)


def _by_nuts(density: Density, sampling: Sampling, report: Report, block: int) -> Posterior:
    done, total = count(1), 0
    gradient = density.gradient(sampling.chains)
    chains = Chains(
        gradient, density.start, sampling.chains, sampling.seed, lambda: report(next(done), total)
    )
    length = sampling.draws or block
    usual, borne = (TARGETS, 0) if len(density.start) < _LARGE else (_LARGE_TARGETS, _LARGE_DIVERGENT)
    for target in (sampling.target_accept,) if sampling.target_accept else usual:
        total += sampling.chains * (sampling.warmup + length)
        chains.warm_up(sampling.warmup, target)
        sample = chains.sample(length)
        if sample.statistics["diverging"].sum() <= borne:
            break
    posterior = diagnosed(density.deterministic(sample.positions), sample.statistics)
    for _ in range(0 if sampling.draws else MOST_BLOCKS * BLOCK // length - 1):
        if (posterior.worst_r_hat or 1) < posterior.r_hat_limit and posterior.least_ess >= ESS_LIMIT:
            break
        total += sampling.chains * length
        sample = chains.sample(length)
        posterior = diagnosed(
            _extended(posterior.draws, density.deterministic(sample.positions)),
            _extended(posterior.statistics, sample.statistics),
        )
    return posterior


def diagnosed(draws: dict[str, NDArray], statistics: dict[str, NDArray]) -> Posterior:
    """Return the posterior of these NUTS draws, with each site's R-hat and effective sample sizes."""
    ess, tail_ess, r_hat = (
        {name: measure(values) for name, values in draws.items()}
        for measure in (convergence.bulk_ess, convergence.tail_ess, convergence.r_hat)
    )
    return Posterior("nuts", draws, statistics, ess, tail_ess, r_hat)


def _extended(earlier: Mapping[str, NDArray], later: dict[str, NDArray]) -> dict[str, NDArray]:
    return {name: np.concatenate([earlier[name], later[name]], axis=1) for name in later}


def _by_approximation(density: Density, sampling: Sampling, report: Report) -> Posterior:
    """Return draws from a normal approximation, importance resampled if their weights allow it."""
    if len(density.start) > gaussian.MANY_PARAMETERS:
        tell(
            f"--method {sampling.method} keeps a full covariance of {len(density.start):,} parameters. "
            "At this size --method nuts is usually quicker, and more accurate."
        )
    rng = np.random.default_rng(sampling.seed)
    gradient = density.gradient(gaussian.BATCH)
    approximation = gaussian.laplace(gradient, density.start)
    if sampling.method == "svi":
        approximation = gaussian.variational(gradient, approximation, rng, report)
    layout = (sampling.chains, sampling.draws or BLOCK)
    size = layout[0] * layout[1]
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        points, log_density, weights, pareto_k = _weighed(density, approximation, size, rng, report)
        effective = weights.sum() ** 2 / (weights * weights).sum()
        # Weights too uneven to correct the draws can still show where a skewed posterior has its mass.
        poor = pareto_k > PARETO_K_LIMIT or effective < size / 4
        if not poor or effective < 3 * len(density.start) or attempt == _MOST_ATTEMPTS:
            break
        approximation = gaussian.matched(approximation, points, weights / weights.sum())
    weights = (weights if pareto_k <= PARETO_K_LIMIT else 1.0) * np.isfinite(log_density)
    weights /= weights.sum()
    chosen = rng.permutation(np.searchsorted(weights.cumsum(), (np.arange(size) + 0.5) / size)).reshape(
        layout
    )
    draws = density.deterministic(points[chosen])
    ess = {name: np.full(values.shape[2:], effective) for name, values in draws.items()}
    return Posterior(sampling.method, draws, {"lp": log_density[chosen]}, ess, pareto_k=pareto_k)


def _weighed(
    density: Density, approximation: gaussian.Gaussian, size: int, rng: np.random.Generator, report: Report
) -> tuple[NDArray, NDArray, NDArray, float]:
    """Return points from the approximation, their log densities, their importance weights and Pareto k."""
    points, log_proposal = approximation.sample(size, rng)
    pieces = []
    for first in range(0, size, _WEIGHED_TOGETHER):
        pieces.append(density.log_densities(points[first : first + _WEIGHED_TOGETHER], gaussian.BATCH))
        report(min(first + _WEIGHED_TOGETHER, size), size)
    log_density = np.nan_to_num(np.concatenate(pieces), nan=-np.inf, neginf=-np.inf)
    log_ratios = log_density - log_proposal
    log_ratios = np.maximum(log_ratios - log_ratios.max(), -500)
    weights = np.minimum(np.exp(log_ratios), np.exp(log_ratios).mean() * np.sqrt(size))  # Ionides 2008
    return points, log_density, weights, arviz_adapter.pareto_k(log_ratios)
