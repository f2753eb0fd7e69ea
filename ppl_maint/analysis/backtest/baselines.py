"""Two simple predictions from each asset's own count of failures, which a model has to beat."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from ppl_maint.analysis.predict.outlook import Range
from ppl_maint.analysis.predict.stops import YEARLY_WEIGHT
from ppl_maint.core.units import MEAN_YEAR
from ppl_maint.engine.sampling.options import ENDS
from ppl_maint.records.outages.episodes import HOUR
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED
from ppl_maint.records.runs.operating_time import full_outages

POISSON, NEGATIVE_BINOMIAL = "Poisson at its own mean", "Negative binomial, recent years first"
#: The negative binomial's variance is its mean, plus the mean squared over this size.
SIZE = 2.0
#: Each asset's record gains so many years at the median asset's rate, so that a quiet one may still fail.
BORROWED_YEARS = 0.25
_TOTALS, _TAIL = 20_000, 1e-9


class Counts(NamedTuple):
    """A prediction of failures: each asset's chances of 0, 1, 2 and so on, and the fleet's total."""

    pmfs: list[NDArray]
    fleet: Range


def failures_of(log: OutageLog, by: str, assets: pd.DataFrame) -> pd.DataFrame:
    """Return the `start` of each failure in the log, and its `asset`: a row of `assets`, or else -1."""
    keys, stops = ["unit", "component"], full_outages(log, by, FORCED).query("~began_before")
    places = pd.MultiIndex.from_frame(assets[keys]).get_indexer(pd.MultiIndex.from_frame(stops[keys]))
    return stops[["start"]].assign(asset=places)


def baselines(past: OutageLog, by: str, assets: pd.DataFrame, hours: float) -> dict[str, Counts]:
    """Return the baselines' predictions for so many hours after a log's end, by name."""
    (first, cut), episodes = past.window, past.episodes
    waits = episodes[episodes["kind"].eq("inactive") & episodes["start"].eq(first)]
    entered = waits.groupby("unit")["end"].max().reindex(assets["unit"]).fillna(first)
    served = ((cut - entered) / HOUR).to_numpy(float).clip(min=1e-9)
    # The years are counted back from the cut, and `edges` has their hours before it.
    years = range(cut.year - first.year + 2)
    edges = np.array([(cut - (cut - pd.DateOffset(years=back))) / HOUR for back in years])
    weights = YEARLY_WEIGHT ** np.arange(len(edges) - 1)
    failures = failures_of(past, by, assets).query("asset >= 0")
    year = np.searchsorted(edges[1:], (cut - failures["start"]) / HOUR)

    rate = np.bincount(failures["asset"], minlength=len(assets)) / served
    recent = np.bincount(failures["asset"], weights[year], len(assets))
    exposure, borrowed = np.diff(np.minimum(edges, served[:, None])) @ weights, BORROWED_YEARS * MEAN_YEAR
    mean = hours * (recent + borrowed * np.median(rate)) / (exposure + borrowed)
    return {
        POISSON: _counts(stats.poisson, hours * rate),
        NEGATIVE_BINOMIAL: _counts(stats.nbinom, np.full_like(mean, SIZE), SIZE / (SIZE + mean)),
    }


def _counts(family: Any, *parameters: NDArray) -> Counts:
    """Return the prediction of independent counts, given each asset's parameters of a SciPy family."""
    random, totals, pmfs = np.random.default_rng(0), np.zeros(_TOTALS), []
    for most, *own in zip(family.isf(_TAIL, *parameters).clip(min=1), *parameters, strict=True):
        pmfs.append(family.pmf(np.arange(most + 1), *own))
        totals += family.rvs(*own, size=_TOTALS, random_state=random)
    low, high = np.quantile(totals, ENDS, method="inverted_cdf").astype(int).tolist()
    return Counts(pmfs, Range(float(family.mean(*parameters).sum()), low, high))
