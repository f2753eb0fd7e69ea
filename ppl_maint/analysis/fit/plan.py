"""The models that a fit will sample, built and checked before the sampler starts."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import pandas as pd

from ppl_maint.analysis.fit.figures import Wanted
from ppl_maint.analysis.fit.fleet_posterior import FleetPosterior
from ppl_maint.analysis.fit.model_choice import REPAIR_TIMES, candidates, choose, chosen_life
from ppl_maint.analysis.fit.needs import Needs
from ppl_maint.analysis.fit.options import AUTO, ModelOptions
from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_choice, check_number
from ppl_maint.core.messages import choices
from ppl_maint.core.progress import track
from ppl_maint.core.repairs import MINIMAL, PERFECT
from ppl_maint.core.torch_state import single_threaded, usable_device
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.execution.scheduler import Scheduler, executor_for
from ppl_maint.experts.pooled_file import read_priors
from ppl_maint.programs.fleet.program import FleetProgram
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.priors import REPAIR_TIME, split_priors
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.programs.own.fit import OwnLifetimeProgram
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.runs.covariates import chosen
from ppl_maint.records.runs.operating_time import NOT_RENEWING, grouping, life_runs, repair_runs

_OTHER_WORK = "Planned work is taken to renew a part only where the findings say so."
_NO_SEARCH = (
    "--life auto searches the dates and the units of an outage log, and a life table has none. So a plain "
    "Weibull life was fitted. To choose between lives, give --compare instead."
)


class FitPlan:
    """A fit whose records are read and whose options are checked, so that mistakes show before sampling."""

    def __init__(self, records: OutageLog | LifeTable, options: ModelOptions, find: bool = False) -> None:
        """Plan the fit. With `find`, options that name no model ask for the one that the records need."""
        check_choice("--repair-time", options.repair_time, (*REPAIR_TIMES, "none"))
        self._finds = options.asks_for_search(find)
        life, device = (
            chosen_life(None if options.life == AUTO else options.life),
            usable_device(options.device),
        )
        if (shape := options.shape) is not None:
            check_number("--shape", shape, "a number from 0.05 to 50", lambda value: 0.05 <= value <= 50)
            if (life := life or "weibull") not in ("weibull", "weibull3"):
                raise InputError("--shape fixes the shape of a Weibull life. Leave out --shape or --life.")
        covariates = chosen(records, options.covariate)
        # A unit's covariates can be told from its own scale only if units share a group.
        preferred = ["mode", "group", "component", *["fleet"] * bool(covariates)]
        self._compare, self.records, self.by = (
            options.compare,
            records,
            grouping(records, options.by, preferred),
        )
        self._runs_of = partial(
            life_runs,
            by=self.by,
            covariates=covariates,
            new_at_start=options.new_at_start,
            planned_renews=options.planned_renews,
        )
        self.runs = runs = self._runs_of(records)
        priors = read_priors(options.prior, runs.time_unit, own_model=not isinstance(life, str | None))
        life_priors, repair_priors = split_priors(priors)
        self._needs = Needs(records, self.by, options) if isinstance(records, OutageLog) else None
        self._unused = (_NO_SEARCH,) * (options.life == AUTO and self._needs is None)
        self._wanted = Wanted.of(options.b_life, options.at_age, runs.time_unit)
        # Cumulative ages in a table are the classical data of the power law.
        usual_repair = MINIMAL if isinstance(records, LifeTable) else PERFECT
        alike = _groups_alike(records, self.by)
        # One mode says nothing about another, so modes borrow only from the same mode of other items.
        pool = options.pool and not (runs.items and len(runs.fleets) == len(runs.groups))
        self._lives = [
            LifetimeProgram(
                Likelihood(runs, repair, device), each, life_priors, pool, alike=alike, shape=shape
            )
            if isinstance(each, str)
            else OwnLifetimeProgram(Likelihood(runs, repair, device), each, life_priors, pool)
            for each, repair in candidates(runs, life, options.repair, usual_repair, options.compare)
        ]
        self._repair_times = []
        wanted = options.repair_time != "none"
        if wanted and isinstance(records, OutageLog) and (repairs := repair_runs(records, self.by)):
            self._repair_times = [
                LifetimeProgram(
                    Likelihood(repairs, device=device), name, repair_priors, options.pool, REPAIR_TIME
                )
                for name in (
                    [options.repair_time] if options.repair_time else REPAIR_TIMES[: 1 + options.compare]
                )
            ]
        elif wanted and options.repair_time:
            raise InputError(
                f"--repair-time: {records.source} shows no repair from start to end. Leave it out."
            )
        self._refuse_unused_priors(options.prior or ())

    def _refuse_unused_priors(self, given: Iterable[str]) -> None:
        used = {name for program in self._lives for name in program.priors}
        used |= {REPAIR_TIME + name for program in self._repair_times for name in program.priors}
        for name in given:
            if name not in used:
                raise InputError(
                    f"--prior {name}: this model has no such parameter. {choices(name, sorted(used))}"
                )

    @property
    def files(self) -> dict[str, bool]:
        """Whether the fit will save each of its data files."""
        return dict.fromkeys(("posterior.nc", "parameters.csv", "life_figures.csv", "rows.csv"), True) | {
            "repair_time.nc": bool(self._repair_times),
            "models.csv": self._compare,
            "episodes.csv": isinstance(self.records, OutageLog),
        }

    @property
    def may_renew(self) -> bool:
        """Whether any of the planned models has repairs that make a part new."""
        return any(program.likelihood.renews for program in self._lives)

    @single_threaded()
    def run(self, sampling: Sampling, progress: bool, scheduler: Scheduler = None) -> Fit:
        """Sample every planned model, and return the fit, with the chosen models if they were compared."""
        lives, needs = self._lives, self._needs
        if needs and self._finds:
            with track("Finding the model", progress) as report:
                needs = needs.found(lives[0].likelihood, report)
            plain = lives[0]
            if needs.log is not self.records:
                notes = tuple(_OTHER_WORK if note == NOT_RENEWING else note for note in self.runs.notes)
                plain = plain.with_runs(replace(self._runs_of(needs.log), notes=notes))
            lives = [needs.program(plain)]
        label = "Fitting life" + " and repair time" * bool(self._repair_times)
        with executor_for(scheduler) as executor, track(label, progress) as report:
            fitted = LifePosterior.each_of([*lives, *self._repair_times], sampling, executor, report)
        if isinstance(lives[0], FleetProgram):
            fitted[0] = FleetPosterior(lives[0], fitted[0].posterior, sampling.seed)
        for each in fitted:
            each.tables  # noqa: B018 (a hazard that the posterior takes below zero is refused now)
        tables = []

        def best(part: str, models: list[LifePosterior]) -> LifePosterior:
            if not self._compare:
                return models[0]
            kept, table = choose(models, part)
            tables.append(table)
            return kept

        life = best("life", fitted[: len(self._lives)])
        repair_time = best("repair_time", fitted[len(self._lives) :]) if self._repair_times else None
        comparison = pd.concat(tables, ignore_index=True) if tables else None
        return Fit(self.records, self.by, comparison, life, repair_time, self._wanted, needs, self._unused)


def _groups_alike(records: OutageLog | LifeTable, by: str) -> bool:
    """Return whether the groups are machines or batches of one kind, rather than different components."""
    header = records.columns.get("group", "") if by == "group" else by
    return not re.match(r"(?i)component|part\b|(sub)?(system|assembly)", header)
