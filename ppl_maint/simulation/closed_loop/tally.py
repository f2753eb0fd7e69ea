"""The statistics of a comparison, gathered batch by batch in memory that does not grow with the runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ppl_maint.simulation.closed_loop.ledger import MEASURES, BatchOutcome
from ppl_maint.simulation.events.means import variance_of_mean

#: The totals of this many runs are kept one by one.
KEPT_RUNS = 10_000
#: Sums are taken over fixed blocks of runs, so that their rounding does not depend on the batches.
_BLOCK = 1000
_SAMPLES = 100_000


class Anova(NamedTuple):
    """Of one measure. The sums of squares are between the policies and within them."""

    between: float
    within: float
    df_between: int
    df_within: int
    f: float
    p: float


class Tally:
    """All policies have the same runs, in the same order."""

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
        """One batch of runs, with an outcome for each policy."""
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
        """The means, (measure, policy), and their covariance, (measure, policy, policy). NaN for one run."""
        assert self._waiting is not None
        sums, products = self._with(self._waiting)
        spread = products - sums[:, :, None] * sums[:, None, :] / self.runs
        return self._kept[0][0] + sums / self.runs, variance_of_mean(spread, self.runs)

    def first_runs(self) -> NDArray:
        """(run, measure, policy)"""
        return np.concatenate(self._kept)

    def tasks(self) -> tuple[NDArray, NDArray]:
        """How often each task is done in a run: the mean and its standard error, (policy, task)."""
        mean = np.asarray(self._counts) / self.runs
        return mean, np.sqrt(variance_of_mean(self._squares - self._counts * mean, self.runs).clip(0))

    def tasks_by_period(self) -> NDArray:
        """The share of runs in which each is done, (policy, period, task)."""
        return np.asarray(self._by_period) / self.runs

    def differences(self, measure: str) -> tuple[NDArray, NDArray]:
        """Each policy less each other, run for run: the mean and its standard error, (policy, other)."""
        mean, covariance = (each[MEASURES.index(measure)] for each in self.moments())
        own = np.diag(covariance)
        return mean[:, None] - mean, np.sqrt((own[:, None] + own - 2 * covariance).clip(0))

    def chance_of_best(self) -> NDArray:
        """That each policy has the least expected cost, by the means' multivariate t. Ties are shared."""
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
        """One-way, which takes the policies' runs to be independent."""
        mean, covariance = (each[MEASURES.index(measure)] for each in self.moments())
        # About the first mean, so that equal means leave nothing to rounding.
        between = float(self.runs * len(mean) * (mean - mean[0]).var())
        within = float(max(np.trace(covariance), 0) * self.runs * (self.runs - 1))
        df_between, df_within = len(mean) - 1, len(mean) * (self.runs - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            f = float(np.float64(between * df_within) / (within * df_between))
        return Anova(
            between, within, df_between, df_within, f, float(special.fdtrc(df_between, df_within, f))
        )
