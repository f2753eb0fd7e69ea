"""Scoring the predicted distribution of a count against the count that came."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.analysis.predict.outlook import Range
from ppl_maint.engine.sampling.options import ENDS


def scored(pmfs: Sequence[NDArray], counts: NDArray) -> pd.DataFrame:
    """Return a row of scores for each distribution, which is the chances of 0, 1, 2 and so on.

    Columns:
        mean, low, high, probability: The prediction's mean, its interval, and its chance of one or more.
        actual: The count.
        crps: The sum over k of (F(k) - [k >= count]) squared, where F is the distribution function.
        covered: Whether the count is in the interval, both ends included.
        expected_coverage: The chance that the prediction itself gives to its interval.
        pit_low, pit_high: The predicted chances of less than the count, and of at most the count.
    """
    columns = ["mean", "low", "high", "probability", "actual", "crps", "covered", "expected_coverage"]
    rows = [_scores(pmf, int(count)) for pmf, count in zip(pmfs, counts, strict=True)]
    return pd.DataFrame(rows, columns=[*columns, "pit_low", "pit_high"])


def _scores(pmf: NDArray, count: int) -> tuple[float, ...]:
    mean, low, high = Range.of_counts(pmf)
    cdf = np.pad(pmf, (0, max(count + 1 - len(pmf), 0))).cumsum().clip(max=1)
    crps = float(((cdf - (np.arange(len(cdf)) >= count)) ** 2).sum())
    inside, below = float(pmf[int(low) : int(high) + 1].sum()), cdf[count - 1] if count else 0.0
    return mean, low, high, 1 - pmf[0], count, crps, low <= count <= high, inside, below, cdf[count]


def pit_shares(scores: pd.DataFrame, edges: Sequence[float] | NDArray) -> NDArray:
    """Return the share of the probability integral transform (PIT) between each two edges.

    A count's PIT is spread evenly from `pit_low` to `pit_high`, which is the mean of the randomised PIT. If
    the predictions are right, it is uniform from 0 to 1.
    """
    low = scores["pit_low"].to_numpy()[:, None].clip(max=1 - 1e-9)
    width = np.maximum(scores["pit_high"].to_numpy()[:, None] - low, 1e-9)
    return np.diff(((np.asarray(edges) - low) / width).clip(0, 1).mean(0))


def overall(scores: pd.DataFrame) -> dict[str, float]:
    """Return the mean CRPS of some predictions, and three measures of their intervals' coverage."""
    return {
        "crps": float(scores["crps"].mean()),
        "coverage": float(scores["covered"].mean()),
        "expected_coverage": float(scores["expected_coverage"].mean()),
        "pit_coverage": float(pit_shares(scores, ENDS)[0]),
    }
