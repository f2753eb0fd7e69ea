"""The models that a fit will sample, built and checked before the sampler starts."""

import pandas as pd

from ppl_maint.analysis.fit.model_choice import REPAIR_TIMES, candidates, choose
from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.posterior import Fitted
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_choice
from ppl_maint.core.progress import track
from ppl_maint.core.torch_state import single_threaded, usable_device
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.execution.scheduler import Scheduler, executor_for
from ppl_maint.experts.pooled_file import read_priors
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.model import LifetimeProgram, used_priors
from ppl_maint.programs.lifetime.priors import REPAIR_TIME, split_priors
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.runs.operating_time import grouping, life_runs, repair_runs


class FitPlan:
    """A fit with its records read and its options checked, so that no mistake waits for the sampler."""

    def __init__(self, records: OutageLog | LifeTable, options: ModelOptions) -> None:
        check_choice("--repair-time", options.repair_time, (*REPAIR_TIMES, "none"))
        self._pool, self._compare = options.pool, options.compare
        self._life_priors, self._repair_priors = split_priors(read_priors(options.prior))
        device = usable_device(options.device)
        self.records = records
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
