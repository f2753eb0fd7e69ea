"""The `backtest` function, which tests a model on the part of a log that it was not fitted to."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import pandas as pd
import torch

from ppl_maint.analysis.backtest.cuts import Cut, Scores, score_cuts
from ppl_maint.analysis.backtest.options import USUAL_CUTS, BacktestOptions, CutOptions
from ppl_maint.analysis.backtest.result import BACKTEST_FILES, Backtest
from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.assets import model_options
from ppl_maint.analysis.predict.caveats import silent_end
from ppl_maint.analysis.predict.horizon import shifted
from ppl_maint.analysis.predict.options import HorizonOptions
from ppl_maint.analysis.predict.run import made_fit
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.study.result import Study
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.execution.scheduler import Scheduler
from ppl_maint.programs.lifetime.priors import PriorChoice
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.times import Times, parse_moment


@command(BACKTEST_FILES, BacktestOptions)
def backtest(
    source: "Source | OutageLog | Fit | Study",
    *,
    horizon: str | float,
    cuts: int | None = None,
    at: Moment | Sequence[Moment] | None = None,
    runs: int = HorizonOptions.runs,
    by: str | None = None,
    life: str | Callable[..., Any] | None = None,
    shape: float | None = None,
    covariate: str | Sequence[str] | None = None,
    repair: str | None = None,
    repair_time: str | None = None,
    compare: bool = False,
    pool: bool = True,
    prior: Mapping[str, PriorChoice] | None = None,
    new_at_start: bool = False,
    planned_renews: bool = False,
    method: str = "nuts",
    chains: int = Sampling.chains,
    draws: int | None = None,
    warmup: int = Sampling.warmup,
    target_accept: float | None = None,
    seed: int = 0,
    device: str | torch.device = "cpu",
    progress: bool = True,
    scheduler: Scheduler = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    from_: Moment | None = None,
    to: Moment | None = None,
    dates: DateOrder | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    timezone: str | None = None,
    meaning: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    assets: "Source | None" = None,
    replacements: "Source | None" = None,
    parts: "Source | None" = None,
) -> Backtest:
    """Fit a log up to earlier dates, and score the predictions against what followed.

    Returns:
        A Backtest. `summary()` has the scores of the model and of two baselines, and `cuts()` has the fleet's
        totals.

    Example:
        >>> test = ppl_maint.backtest("simulated-outages", horizon="1y", cuts=1, method="laplace")
        >>> test.summary()["baseline"].tolist()
        [False, True, True]
    """
    sampling, reading, model = given(Sampling), given(ReadOptions), given(ModelOptions)
    options, cutting = given(HorizonOptions), given(CutOptions)
    if isinstance(source, Fit | Study):
        fit = made_fit(source, Sampling(), reading, model)  # it is fitted again, by the sampler's options
        log, model = fit.records, model_options(fit)
    else:
        log = read_records(source, reading)
    if not isinstance(log, OutageLog):
        raise InputError(
            f"{log.source} is a life table, which has no dates to cut it at. Give a log of dated failures."
        )
    periods = (
        _named_periods(log, horizon, at) if at is not None else _last_periods(log, horizon, cutting.cuts)
    )
    tasks = [Cut.of(log, period, model, sampling, options.runs) for period in periods]
    check_out()
    scores = score_cuts(log, tasks, progress, scheduler)
    silent = silent_end(log) if periods[-1][1] == log.window[1] else []
    return Backtest(
        log, (*log.notes, *_notes(scores)), (*log.warnings, *silent, *scores.warnings), scores, seed
    )


def _last_periods(
    log: OutageLog, horizon: str | float, count: int | None
) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """Return the last so many horizons of the window, the earliest first."""
    (first, last), failures = log.window, log._of_kind(FORCED).query("~began_before")["start"]
    periods: list[tuple[pd.Timestamp, pd.Timestamp]] = []
    for back in range(count or USUAL_CUTS):
        cut = shifted(last, horizon, -back - 1)
        if not (failures < cut).any() or (count is None and shifted(last, horizon, -back - 2) < first):
            break
        periods.insert(0, (cut, shifted(last, horizon, -back)))
    if len(periods) < (count or 1):
        fewer = f"--cuts {len(periods)}" if periods else "a cut with --at"
        raise InputError(
            f"{log.source} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, which leaves too little to fit "
            f"before {counted(count or 1, 'horizon')} of {horizon}. Give a shorter --horizon, or {fewer}."
        )
    return periods


def _named_periods(
    log: OutageLog, horizon: str | float, at: Moment | Sequence[Moment]
) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """Return the horizon that follows each of the dates, the earliest first."""
    times, (first, last) = Times({}, {}, log.utc, log._details.order), log.window
    dates = at if isinstance(at, Sequence) and not isinstance(at, str) else [at]
    cuts = sorted({pd.Timestamp(parse_moment(date, "--at", times, log._details.timezone)) for date in dates})
    if not cuts:
        raise InputError("--at has no date. Give at least one, or leave it out.")
    for cut in cuts:
        if cut <= first or shifted(cut, horizon) > last:
            raise InputError(
                f"--at {cut:%Y-%m-%d}: a cut must come after the window's start, {first:%Y-%m-%d}, and at "
                f"least a horizon before its end, {last:%Y-%m-%d %H:%M}. Give another date, or give the "
                "window as --from and --to."
            )
    return [(cut, shifted(cut, horizon)) for cut in cuts]


def _notes(scores: Scores) -> list[str]:
    notes = [
        "At each cut, the model and the baselines saw only what the records held by then.",
        "An interval of a count includes both its ends, so a sound model covers more than 90%.",
    ]
    if others := int(scores.cuts.drop_duplicates("cut")["other_failures"].sum()):
        notes.append(
            f"Did not score {counted(others, 'failure')} of assets that the records did not show in service "
            "by the cut."
        )
    return notes
