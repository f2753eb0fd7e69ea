"""The distributions of each asset's failures, downtime and remaining life, and of the fleet's totals."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from scipy import special

from ppl_maint.core.progress import Report, silent
from ppl_maint.engine.sampling.options import ENDS
from ppl_maint.simulation.fleet.paths import CELLS, MOST_FAILURES, simulate
from ppl_maint.simulation.fleet.present_part import failure_chance, remaining_life
from ppl_maint.simulation.fleet.state import FleetState

#: An exact distribution of counts stops where no more than this is left of its probability.
_TAIL = 1e-9


class Range(NamedTuple):
    """A mean, and the central 90% interval from `low` to `high`."""

    mean: float
    low: float
    high: float

    @classmethod
    def of_counts(cls, pmf: NDArray) -> "Range":
        """Return the range of a count from the chances of 0, 1, 2 and so on. Both ends belong to it."""
        low, high = np.searchsorted(pmf.cumsum(), np.array(ENDS) - 1e-12).tolist()
        return cls(float(pmf @ np.arange(len(pmf))), low, high)


@dataclass(frozen=True, eq=False)
class Outlook:
    """What the horizon holds for each asset and for the fleet.

    Attributes:
        probability: The chance that an asset, or one item of a life table's row, fails at all, (asset,).
        pmfs: For each asset, the chances of 0, 1, 2 and more failures.
        downtime: The mean, low and high of each asset's downtime, (asset, 3), or None if it is not known.
        capped: The share of each asset's paths that ended at the cap on failures.
    """

    probability: NDArray
    pmfs: list[NDArray]
    downtime: NDArray | None
    fleet_failures: Range
    fleet_downtime: Range | None
    capped: NDArray


def repaired_outlook(
    state: FleetState, horizon: float, runs: int, seed: int, report: Report = silent
) -> Outlook:
    """Return the outlook of assets that are repaired when they fail, from about so many paths of each."""
    generator, paths = _generator(state, seed, 1), _paths(state, runs)
    failures_in_all, downtime_in_all = np.zeros((2, paths * len(state.age)))
    pmfs, downtimes, capped = [], [], []
    for outcome in simulate(state, horizon, paths, generator):
        failures, downtime = (
            each.flatten(0, 1).cpu().numpy() for each in (outcome.failures, outcome.downtime)
        )
        failures_in_all += failures.sum(1)
        downtime_in_all += downtime.sum(1)
        some = [np.bincount(counts, minlength=2) / len(counts) for counts in failures.T]
        if state.planned is None:
            exact = failure_chance(state, outcome.assets, horizon).mean(0).tolist()
            some = list(map(_with_chance, some, exact))
        pmfs += some
        downtimes.append(_ranges(downtime))
        capped.append((failures >= MOST_FAILURES).mean(0))
        report(outcome.assets.stop, state.age.shape[1])
    timed = state.repair_times is not None
    return Outlook(
        np.array([min(pmf[1:].sum(), 1.0) for pmf in pmfs]),
        pmfs,
        np.concatenate(downtimes) if timed else None,
        _total(failures_in_all, pmfs),
        Range(*_ranges(downtime_in_all[:, None])[0].tolist()) if timed else None,
        np.concatenate(capped),
    )


def survivors_outlook(
    state: FleetState, counts: NDArray, horizon: float, runs: int, seed: int, report: Report = silent
) -> Outlook:
    """Return the outlook of items that fail only once. Each asset stands for a whole number of like items."""
    random, paths = np.random.default_rng([seed, 1]), _paths(state, runs)
    in_all, probability, pmfs = np.zeros((paths, len(state.age))), [], list[NDArray]()
    for assets in state.chunks(paths, CELLS):
        chances = failure_chance(state, assets, horizon).double().cpu().numpy()
        in_all += random.binomial(counts[assets], chances, (paths, *chances.shape)).sum(-1)
        probability.append(chances.mean(0))
        pmfs += map(_binomial_mixture, counts[assets], chances.T)
        report(assets.stop, len(counts))
    total = _total(in_all.ravel(), pmfs)
    return Outlook(np.concatenate(probability), pmfs, None, total, None, np.zeros(len(counts)))


def remaining_lives(state: FleetState, runs: int, seed: int) -> NDArray:
    """Return the mean, low, high and median of each asset's remaining life, (asset, 4)."""
    generator, paths, found = _generator(state, seed, 2), _paths(state, runs), []
    for assets in state.chunks(paths, CELLS):
        times = remaining_life(state, assets, paths, generator).flatten(0, 1).cpu().numpy()
        found.append(_ranges(times, 0.5))
    return np.concatenate(found)


def _paths(state: FleetState, runs: int) -> int:
    return math.ceil(runs / len(state.age))


def _generator(state: FleetState, seed: int, stream: int) -> torch.Generator:
    return torch.Generator(state.age.device).manual_seed(
        int(np.random.default_rng([seed, stream]).integers(2**62))
    )


def _ranges(samples: NDArray, *more: float) -> NDArray:
    """Return each column's mean, the ends of its interval and any more quantiles, as one row."""
    return np.vstack([samples.mean(0), np.quantile(samples, [*ENDS, *more], 0, method="inverted_cdf")]).T


def _total(samples: NDArray, pmfs: list[NDArray]) -> Range:
    """Return the range of the fleet's failures. Its mean is the sum of the assets' means."""
    low, high = _ranges(samples[:, None])[0, 1:].astype(int).tolist()
    return Range(sum(Range.of_counts(pmf).mean for pmf in pmfs), low, high)


def _with_chance(pmf: NDArray, chance: float) -> NDArray:
    """Return the simulated chances of each count, scaled to the exact chance of failing at all."""
    failing = pmf[1:] if pmf[1:].any() else np.ones(1)
    return np.append(1 - chance, chance * failing / failing.sum())


def _binomial_mixture(count: int, chances: NDArray) -> NDArray:
    """Return the chances that 0, 1, 2 and more of so many items fail, given each draw's chance for one."""
    if count == 1:
        return np.array([1 - chances.mean(), chances.mean()])
    most = count * chances.max()
    failed = np.arange(min(count, math.ceil(most + 7 * math.sqrt(most) + 12)) + 1)
    ways = -np.log1p(count) - special.betaln(failed + 1, count - failed + 1)
    pmf = np.zeros(len(failed))
    for some in np.array_split(chances[:, None], math.ceil(len(chances) * len(failed) / CELLS)):
        pmf += np.exp(ways + special.xlogy(failed, some) + special.xlog1py(count - failed, -some)).sum(0)
    pmf /= pmf.sum()
    return pmf[: max(int(np.searchsorted(pmf.cumsum(), 1 - _TAIL)), 1) + 1]
