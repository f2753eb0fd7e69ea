"""How well a fit's model would have predicted the last year of its log, for a report."""

from typing import NamedTuple

import pandas as pd

from ppl_maint.analysis.backtest.cuts import Cut, score_cuts
from ppl_maint.analysis.backtest.result import against_baselines, model_scores
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.assets import model_options
from ppl_maint.analysis.predict.horizon import shifted
from ppl_maint.core.errors import InferenceError, InputError
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.execution.scheduler import Scheduler
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.truncation import log_as_of
from ppl_maint.report.numbers import figure, percent

#: A log is checked only if it has this many years, and this many failures before its last year.
FEWEST_YEARS, FEWEST_FAILURES = 3, 10
_RUNS = 4000


class LastYear(NamedTuple):
    """The check of a log's last year.

    Attributes:
        sentences: What was predicted and what came, in plain words.
        missed: Whether the fleet's total fell outside its 90% interval.
        models: The table of `Backtest.summary()`, or None if the earlier years could not be fitted.
    """

    sentences: tuple[str, ...]
    missed: bool = False
    models: pd.DataFrame | None = None


def last_year_check(
    fit: Fit, sampling: Sampling | None = None, progress: bool = False, scheduler: Scheduler = None
) -> LastYear | None:
    """Fit the same model to all but the log's last year, and compare its prediction with that year.

    Return None for a life table, or for a log that is too short. By default the fit's own method and seed
    are used, with a short run of the sampler.
    """
    log = fit.records
    if not isinstance(log, OutageLog) or shifted(log.window[1], "1y", -FEWEST_YEARS) < log.window[0]:
        return None
    period = (shifted(log.window[1], "1y", -1), log.window[1])
    if log_as_of(log, period[0]).failures < FEWEST_FAILURES:
        return None
    sampling = sampling or Sampling(fit._life.posterior.method, seed=fit._life.seed)
    try:
        scores = score_cuts(
            log, [Cut.of(log, period, model_options(fit), sampling, _RUNS)], progress, scheduler
        )
    except (InputError, InferenceError) as error:
        return LastYear((f"The model could not be checked on the log's last year. {error}",))
    models, total = model_scores(scores), scores.cuts.iloc[0]
    where = "inside" if total["inside"] else "above" if total["actual"] > total["high"] else "below"
    sentences = (
        f"Fitted only to the records before {period[0]:%Y-%m-%d}, the model expects {figure(total['mean'])} "
        f"failures in the following year (90%: {total['low']:,} to {total['high']:,}). There were "
        f"{total['actual']:,}, which is {where} that interval.",
        f"Of the assets' own numbers of failures, {percent(total['coverage'])} fell in their intervals, "
        f"where the model expects {percent(total['expected_coverage'])}.",
        against_baselines(models),
        *scores.warnings,
    )
    return LastYear(sentences, not total["inside"], models)
