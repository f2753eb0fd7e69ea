"""The `fit` function, which goes from records to a posterior."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import torch

from ppl_maint.analysis.fit.options import FitOptions, ModelOptions
from ppl_maint.analysis.fit.plan import FitPlan
from ppl_maint.analysis.fit.result import FIT_FILES, Fit
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.execution.scheduler import Scheduler
from ppl_maint.programs.lifetime.priors import PriorChoice
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source


@command(FIT_FILES, FitOptions)
def fit(
    source: "Source | OutageLog",
    *,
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
) -> Fit:
    """Fit lives and repair times to an outage log or a life table.

    Returns:
        A Fit, with the posterior of each of its `groups`. `summary()` is the table of estimates.

    Example:
        >>> fit = ppl_maint.fit("simulated-outages", by="fleet", method="laplace")
        >>> fit.summary()["parameter"].tolist()
        ['shape', 'scale', 'repair_time_shape', 'repair_time_scale']
    """
    sampling, reading, model = given(Sampling), given(ReadOptions), given(ModelOptions)
    plan = FitPlan(read_records(source, reading), model)
    check_out(plan.files | {"probability.png": plan.may_renew})
    return plan.run(sampling, progress, scheduler)
