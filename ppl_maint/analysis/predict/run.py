"""The `predict` function, which goes from records to the failures that lie ahead."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import torch

from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.plan import FitPlan
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.caveats import assumptions, weaknesses
from ppl_maint.analysis.predict.horizon import shifted
from ppl_maint.analysis.predict.options import HorizonOptions, PredictOptions
from ppl_maint.analysis.predict.outlook import remaining_lives, repaired_outlook, survivors_outlook
from ppl_maint.analysis.predict.result import PREDICT_FILES, Prediction
from ppl_maint.analysis.predict.state import fleet_state
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.study.result import Study
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import track
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.core.units import parse_time
from ppl_maint.core.words import counted
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.execution.scheduler import Scheduler
from ppl_maint.programs.lifetime.priors import PriorChoice
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.episodes import HOUR
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.truncation import log_as_of
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source


@command(PREDICT_FILES, PredictOptions)
def predict(
    source: "Source | OutageLog | Fit | Study",
    *,
    horizon: str | float,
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
) -> Prediction:
    """Predict each asset's failures and downtime, from its state when the records end.

    Returns:
        A Prediction, with the fleet's `failures` and `downtime`. `summary()` has a row for each asset.

    Example:
        >>> ahead = ppl_maint.predict("simulated-outages", horizon="1y", method="laplace")
        >>> ahead.summary().at[0, "component"]
        'Burner ignition'
    """
    sampling, reading, model = given(Sampling), given(ReadOptions), given(ModelOptions)
    options = given(HorizonOptions)
    if isinstance(source, Fit | Study):
        fit = made_fit(source, replace(sampling, seed=0), reading, model)
        records = fit.records
        _length(records, horizon)
        check_out()
    else:
        records = read_records(source, reading)
        _length(records, horizon)
        known = log_as_of(records, records.window[1]) if isinstance(records, OutageLog) else records
        plan = prediction_plan(known, model)
        check_out()
        fit = plan.run(sampling, progress, scheduler)
    with single_threaded(), torch.no_grad():
        return _predict(fit, records.units if isinstance(records, OutageLog) else (), options, seed, progress)


def prediction_plan(records: OutageLog | LifeTable, model: ModelOptions) -> FitPlan:
    """Return the plan of the fit that `predict` and `backtest` use, which is that of `study`."""
    return FitPlan(records, model, find=True)


def made_fit(source: Fit | Study, sampling: Sampling, reading: ReadOptions, model: ModelOptions) -> Fit:
    """Return the fit of a source, after checking that no option would have changed it."""
    if (sampling, reading, model) != (Sampling(), ReadOptions(), ModelOptions()):
        raise InputError(
            "This fit is already made. Give the options for reading and fitting to fit() instead."
        )
    return source.fit if isinstance(source, Study) else source


def _length(records: OutageLog | LifeTable, horizon: str | float) -> float:
    """Return the horizon in the records' unit of time."""
    if isinstance(records, OutageLog):
        return (shifted(records.window[1], horizon) - records.window[1]) / HOUR
    return parse_time(horizon, records.time_unit, "--horizon")


def _predict(
    fit: Fit, listed: tuple[str, ...], options: HorizonOptions, seed: int, progress: bool
) -> Prediction:
    records, fleet = fit.records, fleet_state(fit, seed)
    horizon, counts = (
        _length(records, options.horizon),
        np.maximum(fleet.assets["count"].round(), 1).astype(int),
    )
    with track("Predicting", progress) as report:
        if fit._life.runs.recurrent:
            outlook = repaired_outlook(fleet.state, horizon, options.runs, seed, report)
        else:
            outlook = survivors_outlook(fleet.state, counts.to_numpy(), horizon, options.runs, seed, report)
        remaining = remaining_lives(fleet.state, options.runs, seed)
    period, warnings = None, weaknesses(fleet, records, outlook)
    if isinstance(records, OutageLog):
        period = (records.window[1], shifted(records.window[1], options.horizon))
        if later := len(records.units) - len(log_as_of(records, period[0]).units):
            warnings.append(
                f"The fit counts {counted(later, 'unit')} that the records name only after the window's end. "
                "To keep them out of the fit too, give the file itself to predict()."
            )
    notes = (*fit.notes, *fit.findings, *assumptions(fleet, records, listed))
    assets = fleet.assets.assign(count=counts)
    return Prediction(
        fit, horizon, period, notes, (*fit.warnings, *warnings), assets, outlook, remaining, seed
    )
