"""From records to a replacement policy for each group."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from os import PathLike

import torch

from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.plan import FitPlan
from ppl_maint.analysis.fit.result import MOST_PLOTS, Fit
from ppl_maint.analysis.shared.command import check_out, command
from ppl_maint.analysis.study.costs import PriceList, check_positive
from ppl_maint.analysis.study.indices import study_indices
from ppl_maint.analysis.study.intervals import (
    CONFIDENCE,
    LEAST_SAVING,
    check_confidence,
    decide,
    lack_of_evidence,
)
from ppl_maint.analysis.study.report import Findings
from ppl_maint.analysis.study.result import STUDY_FILES, Study
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import track
from ppl_maint.core.provenance import current
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.engine.sampling.posterior import Sampling
from ppl_maint.execution.scheduler import Scheduler
from ppl_maint.programs.lifetime.priors import PriorChoice
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions, Source
from ppl_maint.report.numbers import figure, percent


@command(STUDY_FILES)
def study(
    source: "Source | OutageLog | Fit",
    *,
    failure_cost: float | None = None,
    planned_cost: float | None = None,
    failure_downtime: float | None = None,
    planned_downtime: float | None = None,
    costs: "Source | None" = None,
    confidence: float = CONFIDENCE,
    horizon: float | None = None,
    plots: int = MOST_PLOTS,
    by: str | None = None,
    life: str | None = None,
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
) -> Study:
    """Fit the records, and compare running to failure, age replacement and block replacement.

    Args:
        source: As for `fit`, whose options are those from `by` on; or a `Fit`, to try other costs on it.
        failure_cost: The whole cost of a failure, lost production included.
        planned_cost: The whole cost of a planned replacement. Without costs, downtime is minimised.
        failure_downtime: In the records' unit of time. By default the mean logged repair time.
        planned_downtime: By default the component's planned outages in the log, or else a fifth of that.
        costs: A table of those four figures by group. The arguments above fill in what it leaves out.
        confidence: The probability of wear-out that is needed before early replacement is advised.
        horizon: Unless repair is perfect, how far ahead to judge running to failure. By default as long
            as the group's record.
        plots: How many groups the report draws one by one.
        out: A folder for the report, the tables and the posterior.
        force: Save even if files that ppl-maint did not write are in the way. They are renamed.

    Raises:
        InputError: The records or an option cannot be used. The message says what to try.
    """
    sampling = Sampling(method, chains, draws, warmup, target_accept, seed)
    reading = ReadOptions(column, where, from_, to, dates, decimal, encoding, sheet, timezone, meaning)
    options = ModelOptions(
        by, life, repair, repair_time, compare, pool, prior, new_at_start, planned_renews, device
    )
    check_positive("--horizon", horizon)
    check_confidence(confidence)
    if not isinstance(plots, Integral) or plots < 0:
        raise InputError(f"--plots must be a whole number, zero or more, not {plots!r}.")
    if isinstance(source, Fit) and (sampling, reading, options) != (
        Sampling(),
        ReadOptions(),
        ModelOptions(),
    ):
        raise InputError(
            "This fit is already made. Give the options for reading and fitting to fit() instead."
        )

    if isinstance(source, Fit):
        current().options["seed"] = source._life.seed
    basis = source if isinstance(source, Fit) else FitPlan(read_records(source, reading), options)
    runs = basis._life.runs if isinstance(basis, Fit) else basis.runs
    flags = {
        "failure_cost": failure_cost,
        "planned_cost": planned_cost,
        "failure_downtime": failure_downtime,
        "planned_downtime": planned_downtime,
    }
    price_list = PriceList.of(basis.records, basis.by, runs, flags, costs, reading)
    check_out(dict.fromkeys(basis._data_writers(), True) if isinstance(basis, Fit) else basis.files)
    fitted = basis if isinstance(basis, Fit) else basis.run(sampling, progress, scheduler)
    return _conclude(fitted, price_list, confidence, horizon, progress)


@single_threaded()
def _conclude(
    fit: Fit, price_list: PriceList, confidence: float, horizon: float | None, progress: bool
) -> Study:
    life, repair_time, unit = fit._life, fit._repair_time, fit.time_unit
    renews = life.likelihood.repair == "perfect"
    decisions = []
    with track("Comparing policies", progress) as report:
        for index, group in enumerate(fit.groups):
            part = life.part(index, horizon)
            oldest = float((life.runs.longest if renews else life.runs.record_length)[index])
            prices = price_list.prices(group.name, life, repair_time)
            decisions.append(
                decide(
                    group,
                    part,
                    prices,
                    confidence=confidence,
                    oldest=oldest,
                    unit=unit,
                    no_evidence=lack_of_evidence(fit, index),
                )
            )
            report(index + 1, len(fit.groups))

    assumptions = price_list.assumptions(repair_time, unit)
    if not renews:
        ahead = f"{figure(horizon)} {unit}" if horizon else "stretch as long as the record (--horizon)"
        assumptions.append(
            "A repair does not make a part new, so age and block replacement are the same policy. Running to "
            f"failure means repairing the parts in service, from their present age, for another {ahead}. "
            "A part that is already older than its interval is due now."
        )
    assumptions.append(
        f"Early replacement is advised only where wear-out is at least {percent(confidence)} probable "
        f"(--confidence) and the expected saving is {percent(LEAST_SAVING)} or more. "
        "It makes a part as good as new."
    )
    each = f"operating {unit.removesuffix('s')}"
    if price_list.in_money:
        measure = "cost"
    else:
        measure = (
            f"{unit} down" if price_list.has_downtimes(repair_time).all() else "planned-stop equivalents"
        )
    indices, left_out = study_indices(fit.records)
    warnings = price_list.warnings + left_out
    if horizon is not None and renews:
        warnings += ("--horizon was not used: with perfect repair, policies are compared in the long run.",)
    return Study(
        fit,
        Findings(
            decisions, measure, f"{measure} per {each}", tuple(assumptions), warnings, confidence, indices
        ),
    )
