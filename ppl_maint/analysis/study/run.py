"""The `study` function, which goes from records to a replacement policy for each group."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

import torch

from ppl_maint.analysis.backtest.last_year import last_year_check
from ppl_maint.analysis.fit.group_life import GroupLife
from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.plan import FitPlan
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.study.costs import PriceList
from ppl_maint.analysis.study.discount import Discount
from ppl_maint.analysis.study.indices import study_indices
from ppl_maint.analysis.study.intervals import AMPLE_SAVING, LEAST_SAVING, Decision, decide
from ppl_maint.analysis.study.options import CostOptions, DecisionOptions, StudyOptions
from ppl_maint.analysis.study.present import Present, unit_of_log
from ppl_maint.analysis.study.report import Findings
from ppl_maint.analysis.study.result import STUDY_FILES, Study
from ppl_maint.analysis.study.to_plant import about_plant
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import track
from ppl_maint.core.provenance import current
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.execution.scheduler import Scheduler
from ppl_maint.programs.lifetime.priors import PriorChoice
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.report.numbers import figure, percent


@command(STUDY_FILES, StudyOptions)
def study(
    source: "Source | OutageLog | Fit",
    *,
    failure_cost: float | None = None,
    planned_cost: float | None = None,
    failure_downtime: str | float | None = None,
    planned_downtime: str | float | None = None,
    costs: "Source | None" = None,
    confidence: float = DecisionOptions.confidence,
    horizon: str | float | None = None,
    discount_rate: str | float | None = None,
    plots: int = DecisionOptions.plots,
    unit: str | None = None,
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
    b_life: float | Sequence[float] | None = None,
    at_age: float | str | Sequence[float | str] | None = None,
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
) -> Study:
    """Fit the records, and compare running to failure, age replacement and block replacement.

    Returns:
        A Study, with its `fit`, the `advice` for each group, a one-sentence `verdict`, and a `plant` for the
        other commands.

    Example:
        >>> study = ppl_maint.study("simulated-outages", costs="simulated-costs", method="laplace")
        >>> study.summary().set_index("group").at["Coal mill", "policy"]
        'age'
    """
    sampling, reading, model = given(Sampling), given(ReadOptions), given(ModelOptions)
    deciding, pricing = given(DecisionOptions), given(CostOptions)
    if isinstance(source, Fit):
        if (sampling, reading, model) != (Sampling(), ReadOptions(), ModelOptions()):
            raise InputError(
                "This fit is already made. Give the options for reading and fitting to fit() instead."
            )
        fit = source
        current().options["seed"] = fit._life.seed
        price_list = PriceList.of(fit.records, fit.by, fit._items._life.runs, pricing, reading)
        timing = deciding.timing(fit._life.runs.time_unit)
        check_out(dict.fromkeys(fit._data_writers(), True))
    else:
        plan = FitPlan(read_records(source, reading), model, find=True)
        # The costs and the folder are checked first, so that a mistake shows before the sampler runs.
        price_list = PriceList.of(plan.records, plan.by, plan.runs.items or plan.runs, pricing, reading)
        timing = deciding.timing(plan.runs.time_unit)
        if unit is not None and isinstance(plan.records, OutageLog):
            unit_of_log(plan.records, unit)
        check_out(plan.files)
        fit = plan.run(sampling, progress, scheduler)
    with single_threaded():
        discount = Discount.of(timing.discount_rate, fit) if timing.discount_rate else None
        terms = _Terms(price_list, deciding.confidence, timing.horizon, discount, Present.of(fit, unit))
        return Study(fit, _findings(fit, _decide_each(fit._items, terms, progress), terms, progress))


class _Terms(NamedTuple):
    """The terms on which the policies are compared."""

    price_list: PriceList
    confidence: float
    horizon: float | None
    discount: Discount | None
    present: Present


def _decide_each(fit: Fit, terms: _Terms, progress: bool) -> list[Decision]:
    """Return the advice for each group, from its posterior and its prices."""
    decisions = []
    with track("Comparing policies", progress) as report:
        for index, group in enumerate(fit.groups):
            life = GroupLife.of_fit(fit, index, terms.horizon)
            if terms.discount:
                life = terms.discount.applied_to(life)
            prices = terms.price_list.prices(group.name, fit._life, fit._repair_time)
            decisions.append(decide(life, prices, terms.confidence, fit.time_unit))
            report(index + 1, len(fit.groups))
    return decisions


def _findings(fit: Fit, decisions: list[Decision], terms: _Terms, progress: bool) -> Findings:
    """Return what the report needs beside the fit: the advice, what it assumes, and the log's indices."""
    repair_time, unit = fit._repair_time, fit.time_unit
    price_list, confidence, horizon, discount, present = terms
    renews = fit._life.likelihood.renews
    assumptions = price_list.assumptions(repair_time, unit)
    if discount:
        assumptions.append(discount.assumption("cost" if price_list.in_money else "downtime", renews))
    if fit._life.runs.items:
        assumptions.append(
            "The advice is for the whole item, which fails in whichever mode comes first. Replacing it "
            "renews every mode, and a failure costs the same in every mode."
        )
    if fit._life.runs.covariates:
        assumptions.append(
            "Each asset's interval follows its own covariates. The notes describe a group's typical item."
        )
    assumptions += about_plant(fit, present)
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
        f"A saving of under {percent(AMPLE_SAVING)} needs wear-out to be surer still. "
        "It makes a part as good as new."
    )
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
    quick = Sampling(fit._life.posterior.method, chains=4, warmup=100, seed=fit._life.seed)
    last_year = partial(last_year_check, fit, quick, progress)
    currency = price_list.currency if price_list.in_money else None
    counted_in = f"cost in {currency}" if currency else measure
    cost_unit = f"{'equivalent ' if discount else ''}{counted_in} per operating {unit.removesuffix('s')}"
    return Findings(
        decisions,
        measure,
        cost_unit,
        tuple(assumptions),
        warnings,
        confidence,
        indices,
        price_list,
        present,
        last_year,
    )
