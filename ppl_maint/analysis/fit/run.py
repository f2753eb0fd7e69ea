"""From records to a posterior."""

from collections.abc import Mapping, Sequence
from os import PathLike

import torch

from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.plan import FitPlan
from ppl_maint.analysis.fit.result import FIT_FILES, Fit
from ppl_maint.analysis.shared.command import check_out, command
from ppl_maint.engine.sampling.posterior import Sampling
from ppl_maint.execution.scheduler import Scheduler
from ppl_maint.programs.lifetime.priors import PriorChoice
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions, Source


@command(FIT_FILES)
def fit(
    source: "Source | OutageLog",
    *,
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
) -> Fit:
    """Fit lives and repair times to an outage log or a life table.

    Args:
        source: A file, a DataFrame, or the result of `events`, whose options are those from `column` on.
        by: What shares parameters: "component", "unit", "unit+component", "fleet" or, in a life table,
            "group". By default the components if the log names any, and otherwise the units.
        life: "weibull" (the default), "weibull3", "exponential" or "lognormal".
        repair: "perfect" (the default for a log), "minimal" (for a table of recurrences) or "imperfect".
        repair_time: "lognormal" (the default), "weibull" or "none".
        compare: Fit every choice of the three above that was not given, and compare them by LOO.
        pool: Let groups borrow from each other.
        prior: Parameter to a 90% range `(low, high)`, to a Pyro distribution, or to one that `elicit`
            saved, as "pooled.yaml:QUESTION".
        new_at_start: Everything was new when the log's window began.
        planned_renews: A planned outage renews the component that it names, or else its unit.
        method: "nuts", or the quick "laplace" or "svi".
        draws: For each chain. By default 500, and up to 2,000 if R-hat or ESS asks for more.
        target_accept: By default 0.9, and 0.98 after a divergence.
        scheduler: A Dask scheduler's address, or a Dask `Client`, whose workers do the sampling. The result
            is the same.
        out: A folder to save the result in.
        force: Save even if files that ppl-maint did not write are in the way. They are renamed.

    Raises:
        InputError: The records or an option cannot be used. The message says what to try.
    """
    sampling = Sampling(method, chains, draws, warmup, target_accept, seed)
    reading = ReadOptions(column, where, from_, to, dates, decimal, encoding, sheet, timezone, meaning)
    options = ModelOptions(
        by, life, repair, repair_time, compare, pool, prior, new_at_start, planned_renews, device
    )
    plan = FitPlan(read_records(source, reading), options)
    check_out(plan.files)
    return plan.run(sampling, progress, scheduler)
