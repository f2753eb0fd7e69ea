"""From records to a posterior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike

import pandas as pd
import torch

from ppl_maint.analysis.fit.model_choice import REPAIR_TIMES, candidates, check_choice, choose
from ppl_maint.analysis.fit.posterior import Fitted
from ppl_maint.analysis.fit.result import FIT_FILES, Fit
from ppl_maint.analysis.shared.command import check_out, command
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import track
from ppl_maint.core.torch_state import single_threaded, usable_device
from ppl_maint.engine.sampling.posterior import Sampling
from ppl_maint.execution.scheduler import Scheduler, executor_for
from ppl_maint.experts.pooled_file import read_priors
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.model import LifetimeProgram, used_priors
from ppl_maint.programs.lifetime.priors import REPAIR_TIME, PriorChoice, split_priors
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import check_no_options, read_records
from ppl_maint.records.runs.operating_time import grouping, life_runs, repair_runs
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions, Source


@dataclass(frozen=True)
class ModelOptions:
    """Each field is the option of `fit` that has its name."""

    by: str | None = None
    life: str | None = None
    repair: str | None = None
    repair_time: str | None = None
    compare: bool = False
    pool: bool = True
    prior: Mapping[str, PriorChoice] | None = None
    new_at_start: bool = False
    planned_renews: bool = False
    device: str | torch.device = "cpu"


class FitPlan:
    """A fit with its records read and its options checked, so that no mistake waits for the sampler."""

    def __init__(self, source: "Source | OutageLog", reading: ReadOptions, options: ModelOptions) -> None:
        check_choice("--repair-time", options.repair_time, (*REPAIR_TIMES, "none"))
        self._pool, self._compare = options.pool, options.compare
        self._life_priors, self._repair_priors = split_priors(read_priors(options.prior))
        device = usable_device(options.device)
        self.records = records = _read(source, reading)
        self.by = grouping(records, options.by)
        self.runs = runs = life_runs(
            records, self.by, new_at_start=options.new_at_start, planned_renews=options.planned_renews
        )
        # Cumulative ages in a table are the classical data of the power law.
        usual_repair = "minimal" if isinstance(records, LifeTable) else "perfect"
        self._lives = [
            Likelihood(runs, life, repair, device)
            for life, repair in candidates(runs, options.life, options.repair, usual_repair, options.compare)
        ]
        self._repair_times = []
        wanted = options.repair_time != "none"
        if wanted and isinstance(records, OutageLog) and (repairs := repair_runs(records, self.by)):
            names = [options.repair_time] if options.repair_time else REPAIR_TIMES[: 1 + options.compare]
            self._repair_times = [Likelihood(repairs, name, device=device) for name in names]
        elif wanted and options.repair_time:
            raise InputError(
                f"--repair-time: {records.source} shows no repair from start to end. Leave it out."
            )
        self._refuse_unused_priors()

    @property
    def files(self) -> dict[str, bool]:
        """Whether the fit will save each of its data files."""
        return dict.fromkeys(("posterior.nc", "parameters.csv", "rows.csv"), True) | {
            "repair_time.nc": bool(self._repair_times),
            "models.csv": self._compare,
            "episodes.csv": isinstance(self.records, OutageLog),
        }

    def _refuse_unused_priors(self) -> None:
        pooled = self._pool and len(self.runs.groups) > 1
        for prefix, priors, models in (
            ("", self._life_priors, self._lives),
            (REPAIR_TIME, self._repair_priors, self._repair_times),
        ):
            used = {name for model in models for name in used_priors(model, pooled, priors)}
            for name in priors.keys() - used:
                others = f" It has {', '.join(sorted(prefix + other for other in used))}." if used else ""
                raise InputError(f"--prior {prefix}{name}: this model has no such parameter.{others}")

    @single_threaded()
    def run(self, sampling: Sampling, progress: bool, scheduler: Scheduler = None) -> Fit:
        label = "Fitting life" + " and repair time" * bool(self._repair_times)
        with executor_for(scheduler) as executor, track(label, progress) as report:
            programs = [LifetimeProgram(each, self._life_priors, self._pool) for each in self._lives]
            programs += [
                LifetimeProgram(each, self._repair_priors, self._pool) for each in self._repair_times
            ]
            fitted = Fitted.each_of(programs, sampling, executor, report)
        tables = []

        def best(part: str, models: list[Fitted]) -> Fitted:
            if not self._compare:
                return models[0]
            chosen, table = choose(models, part)
            tables.append(table)
            return chosen

        life = best("life", fitted[: len(self._lives)])
        repair_time = best("repair_time", fitted[len(self._lives) :]) if self._repair_times else None
        comparison = pd.concat(tables, ignore_index=True) if tables else None
        return Fit(self.records, self.by, comparison, life, repair_time)


def _read(source: "Source | OutageLog", reading: ReadOptions) -> OutageLog | LifeTable:
    if not isinstance(source, OutageLog | LifeTable):
        return read_records(source, reading)
    check_no_options(reading)
    return source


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
    plan = FitPlan(source, reading, options)
    check_out(plan.files)
    return plan.run(sampling, progress, scheduler)
