"""Each part's risk priority number (RPN), risk, risk index and maintenance priority index (MPI).

They follow Pariaman et al., and are computed for every posterior draw.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.engine.sampling.options import ENDS
from ppl_maint.risk.fmea.options import Thresholds
from ppl_maint.risk.fmea.scores import occurrence_of


class Uncertain(NamedTuple):
    """Point estimates with shape (item,), and their draws with shape (draw, item). NaN means unknown."""

    value: NDArray
    draws: NDArray

    @classmethod
    def mean_of(cls, draws: NDArray) -> "Uncertain":
        """Return these draws with their mean as the point estimate."""
        exact = (draws == draws[0]).all(0)  # an average of equal numbers would round them
        return cls(np.where(exact, draws[0], draws.mean(0)), draws)

    def times(self, other: "Uncertain | NDArray | float") -> "Uncertain":
        """Return the product with `other`, draw by draw."""
        value, draws = other if isinstance(other, Uncertain) else (other, other)
        return Uncertain(self.value * value, self.draws * draws)

    def columns(self, name: str) -> dict[str, NDArray]:
        """Return the estimate and the ends of its interval as the columns NAME, NAME_low and NAME_high."""
        low, high = np.quantile(self.draws, ENDS, axis=0, method="nearest")
        return {name: self.value, f"{name}_low": low, f"{name}_high": high}


class ModeFigures(NamedTuple):
    """The figures of each failure mode from which priorities are computed.

    `rate` is in failures per hour, and `probability` is that of a failure within the horizon.
    """

    rate: Uncertain
    probability: Uncertain
    cost: Uncertain
    occurrence: Uncertain
    recorded: NDArray


class Grouping:
    """The failure modes of each part. Parts are numbered in the order of the sheet."""

    def __init__(self, modes: pd.DataFrame) -> None:
        self.part = pd.factorize(modes["part"])[0]
        self._order = np.argsort(self.part, kind="stable")
        self._starts = np.flatnonzero(np.diff(self.part[self._order], prepend=-1))
        self.members = np.split(self._order, self._starts[1:])
        self.first = self._order[self._starts]

    def highest(self, values: NDArray) -> NDArray:
        """Return each part's highest value among its modes, ignoring NaN."""
        return np.fmax.reduceat(values[..., self._order], self._starts, axis=-1)

    def total(self, values: NDArray) -> NDArray:
        """Return each part's sum over its modes. The sum is NaN only if none of the modes has a value."""
        sums = np.add.reduceat(np.where(np.isnan(values), 0, values)[..., self._order], self._starts, axis=-1)
        return np.where(np.isnan(self.highest(values)), np.nan, sums)


@dataclass(frozen=True, eq=False)
class Priorities:
    """Tables of the modes and of the parts, both in the order of the sheet, and the parts' draws."""

    modes: pd.DataFrame
    parts: pd.DataFrame
    grouping: Grouping
    risk: Uncertain
    probability: Uncertain


def priorities(
    modes: pd.DataFrame,
    figures: ModeFigures,
    *,
    horizon: float,
    count_repeats: bool,
    acceptable: float,
    thresholds: Thresholds,
) -> Priorities:
    """Return the RPN, risk, MPI and priority of every part, and the figures of every failure mode.

    Risk is the probability of a failure times its cost. With `count_repeats`, the expected number of failures
    takes the place of the probability.
    """
    by_part = Grouping(modes)
    severity, detection = modes["severity"].to_numpy(float), modes["detection"].to_numpy(float)
    worst_detection = 1.0 if np.isnan(detection).all() else np.nan_to_num(detection, nan=10.0)
    mode_rpn = figures.occurrence.times(severity * worst_detection)
    mode_risk = (figures.rate.times(horizon) if count_repeats else figures.probability).times(figures.cost)

    rpn = Uncertain(*map(by_part.highest, mode_rpn))
    risk, rate = (Uncertain(*map(by_part.total, each)) for each in (mode_risk, figures.rate))
    probability = chance_of_any(figures.probability, by_part.total)
    index = risk.times(1 / acceptable)
    mpi = rpn.times(index)
    # Records count a part's failures whatever their mode, so the part is scored on its recorded modes' total
    # rate.
    logged = by_part.total(np.where(figures.recorded, figures.rate.draws, np.nan))
    highest = map(by_part.highest, figures.occurrence)
    occurrence = Uncertain(*map(np.fmax, highest, scores_of(logged)))

    worst = by_part.highest(severity)

    def reasons(occurrence: NDArray, index: NDArray) -> dict[str, NDArray]:
        return {
            "severity": worst >= thresholds.severity,
            "occurrence": occurrence >= thresholds.occurrence,
            "risk": index > thresholds.risk_index,
        }

    why, why_by_draw = map(reasons, occurrence, index)
    critical, critical_draws = (reduce(np.logical_or, each.values()) for each in (why, why_by_draw))
    parts = pd.DataFrame(
        {
            **_places(mpi, rpn, worst).columns("priority"),
            "part": modes["part"].to_numpy()[by_part.first],
            "critical": critical,
            "critical_by": [", ".join(compress(why, holds)) for holds in zip(*why.values(), strict=True)],
            "probability_critical": critical_draws.mean(0),
            **mpi.columns("mpi"),
            **rpn.columns("rpn"),
            "severity": worst,
            "occurrence": occurrence.value,
            "detection": by_part.highest(detection),
            **risk.columns("risk"),
            "risk_index": index.value,
            **probability.columns("probability"),
            **rate.times(COMMON_YEAR).columns("failures_per_year"),
            "expected_loss": by_part.total(figures.rate.value * figures.cost.value) * horizon,
        }
    )
    table = pd.DataFrame(
        {
            "severity": severity,
            **figures.occurrence.columns("occurrence"),
            "sheet_occurrence": modes["occurrence"].to_numpy(float),
            "detection": detection,
            **mode_rpn.columns("rpn"),
            **figures.probability.columns("probability"),
            "failures_per_year": figures.rate.value * COMMON_YEAR,
            **mode_risk.columns("risk"),
            "risk_index": mode_risk.value / acceptable,
            "mpi": mode_rpn.value * mode_risk.value / acceptable,
        }
    )
    return Priorities(table, parts, by_part, risk, probability)


def scores_of(rates: NDArray) -> Uncertain:
    """Return occurrence scores for draws of failure rates. The estimate is the score of the median rate."""
    return Uncertain(occurrence_of(np.median(rates, axis=0)), occurrence_of(rates))


def chance_of_any(probability: Uncertain, total: Callable[[NDArray], NDArray]) -> Uncertain:
    """Return the probability of at least one of some independent events, in each group that `total` sums."""
    return Uncertain(*(-np.expm1(total(log_complement(each))) for each in probability))


def log_complement(probability: NDArray) -> NDArray:
    """Return log(1 - probability)."""
    with np.errstate(divide="ignore"):
        return np.log1p(-probability)


def _places(mpi: Uncertain, rpn: Uncertain, severity: NDArray) -> Uncertain:
    """Return each part's rank by MPI, counting from 1.

    Ties go by RPN, then severity, then the sheet's order. Parts with no MPI come last, in order of RPN.
    """

    def place(mpi: NDArray, rpn: NDArray) -> NDArray:
        keys = np.broadcast_arrays(*(-np.nan_to_num(key, nan=-1.0) for key in (severity, rpn, mpi)))
        return np.lexsort(keys).argsort() + 1

    return Uncertain(*map(place, mpi, rpn))
