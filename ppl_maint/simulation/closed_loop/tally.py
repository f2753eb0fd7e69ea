"""The statistics of a comparison, gathered batch by batch in memory that does not grow with the runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ppl_maint.simulation.closed_loop.ledger import MEASURES, BatchOutcome
from ppl_maint.simulation.events.means import variance_of_mean

#: The totals of the first this many runs are kept one by one.
KEPT_RUNS = 10_000
#: Sums are taken over fixed blocks of runs, so that their rounding does not depend on the batches.
_BLOCK = 1000
_SAMPLES = 100_000


class Anova(NamedTuple):
    """A one-way analysis of variance of one measure, with sums of squares between and within policies."""

    between: float
    within: float
    df_between: int
    df_within: int
    f: float
    p: float


class Tally:
    """The running statistics of several policies, which all have the same runs in the same order."""

    def __init__(self) -> None:
        self.runs = 0
        self._kept: list[NDArray] = []
        self._waiting: NDArray | None = None
        self._sums: NDArray | float = 0.0
        self._products: NDArray | float = 0.0
        self._counts: NDArray | int = 0
        self._squares: NDArray | int = 0
        self._by_period: NDArray | int = 0

    def add(self, outcomes: Sequence[BatchOutcome]) -> None:
        """Add one batch of runs, with an outcome for each policy."""
        totals, counts, by_period = (np.stack(each) for each in zip(*outcomes, strict=True))
        totals = totals.transpose(1, 2, 0)  # (run, measure, policy)
        if self.runs < KEPT_RUNS:
            self._kept.append(totals[: KEPT_RUNS - self.runs])
        self.runs += len(totals)
        self._counts, self._squares = self._counts + counts.sum(1), self._squares + (counts**2).sum(1)
        self._by_period = self._by_period + by_period
        deviations = totals - self._kept[0][0]
        waiting = deviations if self._waiting is None else np.concatenate([self._waiting, deviations])
        while len(waiting) >= _BLOCK:
            self._sums, self._products = self._with(waiting[:_BLOCK])
            waiting = waiting[_BLOCK:]
        self._waiting = waiting

    def _with(self, deviations: NDArray) -> tuple[NDArray, NDArray]:
        rows = np.ascontiguousarray(deviations)
        return self._sums + rows.sum(0), self._products + np.einsum("rmp,rmq->mpq", rows, rows)

    def moments(self) -> tuple[NDArray, NDArray]:
        """Return the means, (measure, policy), and their covariance, (measure, policy, policy).

        The covariance is NaN if there is only one run.
        """
        assert self._waiting is not None
        sums, products = self._with(self._waiting)
        spread = products - sums[:, :, None] * sums[:, None, :] / self.runs
        return self._kept[0][0] + sums / self.runs, variance_of_mean(spread, self.runs)

    def first_runs(self) -> NDArray:
        """Return the totals of the runs that were kept, (run, measure, policy)."""
        return np.concatenate(self._kept)

    def tasks(self) -> tuple[NDArray, NDArray]:
        """Return the mean number of times that a run does each task, and its standard error.

        Both are (policy, task).
        """
        mean = np.asarray(self._counts) / self.runs
        return mean, np.sqrt(variance_of_mean(self._squares - self._counts * mean, self.runs).clip(0))

    def tasks_by_period(self) -> NDArray:
        """Return the share of runs in which each task is done, (policy, period, task)."""
        return np.asarray(self._by_period) / self.runs

    def differences(self, measure: str) -> tuple[NDArray, NDArray]:
        """Return the mean paired difference of each policy from each other one, and its standard error.

        Both are (policy, other).
        """
        mean, covariance = (each[MEASURES.index(measure)] for each in self.moments())
        own = np.diag(covariance)
        return mean[:, None] - mean, np.sqrt((own[:, None] + own - 2 * covariance).clip(0))

    def chance_of_best(self) -> NDArray:
        """Return the probability that each policy has the least expected cost.

        The expected costs are taken to follow a multivariate t about the means. Tied policies share the
        probability.
        """
        mean, covariance = (each[MEASURES.index("cost")] for each in self.moments())
        if self.runs < 2:
            return np.full(len(mean), np.nan)
        rng = np.random.default_rng(0)
        noise = rng.multivariate_normal(np.zeros(len(mean)), covariance, _SAMPLES, check_valid="ignore")
        costs = mean + noise / np.sqrt(rng.chisquare(self.runs - 1, (_SAMPLES, 1)) / (self.runs - 1))
        gap, error = self.differences("cost")
        same = (np.abs(gap) <= 1e-12 * np.abs(mean)) & (error**2 <= 1e-12 * np.abs(np.diag(covariance)))
        costs = costs[:, same.argmax(1)]  # policies that cost the same in every run tie in every sample
        best = costs == costs.min(1, keepdims=True)
        return (best / best.sum(1, keepdims=True)).mean(0)

    def anova(self, measure: str) -> Anova:
        """Return a one-way analysis of variance, which takes the policies' runs to be independent."""
        mean, covariance = (each[MEASURES.index(measure)] for each in self.moments())
        # The first mean is subtracted, so that equal means give exactly zero.
        between = float(self.runs * len(mean) * (mean - mean[0]).var())
        within = float(max(np.trace(covariance), 0) * self.runs * (self.runs - 1))
        df_between, df_within = len(mean) - 1, len(mean) * (self.runs - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            f = float(np.float64(between * df_within) / (within * df_between))
        return Anova(
            between, within, df_between, df_within, f, float(special.fdtrc(df_between, df_within, f))
        )
