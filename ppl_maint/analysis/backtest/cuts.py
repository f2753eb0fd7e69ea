"""One cut of a log: the fit to what came before it, and the scores of what was predicted to follow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import torch

from ppl_maint.analysis.backtest.baselines import Counts, baselines, failures_of
from ppl_maint.analysis.backtest.scores import overall, scored
from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.plan import FitPlan
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.caveats import capped_futures, silent_end
from ppl_maint.analysis.predict.outlook import repaired_outlook
from ppl_maint.analysis.predict.run import prediction_plan
from ppl_maint.analysis.predict.state import fleet_state
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import Report, track
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import PARETO_K_LIMIT
from ppl_maint.execution.scheduler import Scheduler, executor_for
from ppl_maint.programs.lifetime.priors import REPAIR_TIME
from ppl_maint.records.outages.episodes import HOUR
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.truncation import log_as_of

#: Unless the user sets the draws, each chain of NUTS keeps this many, which is plenty for a prediction.
SHORT_RUN = 100
#: So short a run cannot meet the usual limit on R-hat, and gets a warning only beyond this one.
_R_HAT_LIMIT = 1.2


@dataclass(frozen=True, eq=False)
class Cut:
    """The task of predicting from a log's past. It holds nothing of what followed, but for the `end` date."""

    plan: FitPlan
    start: pd.Timestamp
    end: pd.Timestamp
    sampling: Sampling
    runs: int

    @classmethod
    def of(
        cls,
        log: OutageLog,
        period: tuple[pd.Timestamp, pd.Timestamp],
        model: ModelOptions,
        sampling: Sampling,
        runs: int,
    ) -> "Cut":
        """Return the task of predicting a period from the part of the log that comes before it."""
        past = log_as_of(log, period[0])
        if not past.failures:
            raise InputError(
                f"{log.source} has no failure before {period[0]:%Y-%m-%d}. Give a later cut with --at."
            )
        # The logged repair times are enough to stop the clock.
        if model.repair_time is None and not any(name.startswith(REPAIR_TIME) for name in model.prior or ()):
            model = replace(model, repair_time="none")
        if sampling.method == "nuts" and sampling.draws is None:
            sampling = replace(sampling, draws=SHORT_RUN)
        try:
            return cls(prediction_plan(past, model), *period, sampling, runs)
        except InputError as error:
            raise InputError(f"Before the cut of {period[0]:%Y-%m-%d}: {error}") from None


class Predicted(NamedTuple):
    """What the fitted model and the baselines predict at one cut. The model comes first in `counts`."""

    by: str
    assets: pd.DataFrame
    counts: dict[str, Counts]
    warnings: list[str]


class Scores(NamedTuple):
    """The scores of a backtest.

    Attributes:
        assets: The columns of `scored` for each `cut`, model (`name`), `unit` and `component`.
        cuts: The overall scores and the fleet's total for each cut and model.
    """

    assets: pd.DataFrame
    cuts: pd.DataFrame
    warnings: tuple[str, ...]


def score_cuts(log: OutageLog, cuts: Sequence[Cut], progress: bool, scheduler: Scheduler) -> Scores:
    """Fit and predict at each cut, and score the predictions against the whole log."""
    with executor_for(scheduler) as executor, track("Fitting and predicting at each cut", progress) as report:
        answers = list(executor.map(predicted, cuts, report))
    # A model that is chosen from the records may differ between the cuts.
    models = {next(iter(answer.counts)) for answer in answers}
    name = models.pop() if len(models) == 1 else "The model chosen at each cut"
    tables, totals, warnings = [], [], list[str]()
    for cut, (by, assets, counts, cautions) in zip(cuts, answers, strict=True):
        failures = failures_of(log, by, assets)
        places = failures.loc[failures["start"].between(cut.start, cut.end, inclusive="left"), "asset"]
        actual = np.bincount(places[places >= 0], minlength=len(assets))
        for place, (model, (pmfs, fleet)) in enumerate(counts.items()):
            scores, keys = scored(pmfs, actual), {"cut": cut.start, "name": model if place else name}
            tables.append(pd.concat([pd.DataFrame(keys, assets.index), assets, scores], axis=1))
            totals.append(
                {"cut": cut.start, "end": cut.end, **keys, "model": model, "assets": len(assets)}
                | overall(scores)
                | fleet._asdict()
                | {"actual": int(actual.sum()), "inside": bool(fleet.low <= actual.sum() <= fleet.high)}
                | {"other_failures": int((places < 0).sum())}
            )
        warnings += [f"At the cut of {cut.start:%Y-%m-%d}: {caution}" for caution in cautions]
    return Scores(pd.concat(tables, ignore_index=True), pd.DataFrame(totals), tuple(warnings))


@single_threaded()
def predicted(cut: Cut, report: Report) -> Predicted:
    """Fit the past, and predict each asset's failures up to the end of the horizon."""
    fit, hours = cut.plan.run(cut.sampling, progress=False), (cut.end - cut.start) / HOUR
    past = cast(OutageLog, fit.records)
    with torch.no_grad():
        fleet = fleet_state(fit, cut.sampling.seed)
        outlook = repaired_outlook(fleet.state, hours, cut.runs, cut.sampling.seed)
    assets = fleet.assets[["unit", "component"]]
    counts = {fit.model: Counts(outlook.pmfs, outlook.fleet_failures)} | baselines(
        past, fit.by, assets, hours
    )
    warnings = [*_poor_posterior(fit), *silent_end(past), *capped_futures(fleet, outlook)]
    return Predicted(fit.by, assets, counts, warnings)


def _poor_posterior(fit: Fit) -> list[str]:
    posterior = fit._life.posterior
    poor = (posterior.worst_r_hat or 1) > _R_HAT_LIMIT or (posterior.pareto_k or 0) > PARETO_K_LIMIT
    return posterior.warnings() if poor else []
