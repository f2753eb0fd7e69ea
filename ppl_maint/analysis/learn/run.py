"""From histories and outage records to the posterior of a plant's parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np
import torch

from ppl_maint.analysis.learn.records import MatchedRecords, match_records
from ppl_maint.analysis.learn.result import LEARNED_FILES, Learned
from ppl_maint.analysis.learn.unknowns import mark_unknowns
from ppl_maint.analysis.shared.command import check_out, command
from ppl_maint.analysis.shared.inquiry import Inquiry
from ppl_maint.analysis.shared.plant import PlantSource, as_plant
from ppl_maint.analysis.shared.plant_caveats import plant_notes
from ppl_maint.analysis.study.to_plant import FROM_STUDY
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import track
from ppl_maint.engine.filtering.learning import VALUE, LearningProgram, SweptDensity
from ppl_maint.engine.filtering.partition import MEMORY, Limits, method_of
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.posterior import METHODS, PARETO_K_LIMIT, Posterior, Sampling
from ppl_maint.engine.sampling.teams import Target, posteriors
from ppl_maint.execution.executor import Executor
from ppl_maint.execution.scheduler import Scheduler, executor_for
from ppl_maint.programs.lifetime.priors import PriorChoice
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions, Source

#: For each chain, where every draw of an approximation costs a long sweep.
_FEWER_DRAWS = 200
_TRIALS = 128


@command(LEARNED_FILES)
def learn(
    plant: PlantSource,
    history: "Source | None" = None,
    *,
    unknown: str | Sequence[str] | None = None,
    prior: Mapping[str, PriorChoice] | None = None,
    records: "Source | OutageLog | None" = None,
    by: str | None = None,
    new_at_start: bool = False,
    planned_renews: bool = False,
    method: str = "auto",
    chains: int = Sampling.chains,
    draws: int | None = None,
    warmup: int = Sampling.warmup,
    target_accept: float | None = None,
    seed: int = 0,
    memory: float = MEMORY,
    device: str | torch.device = "cpu",
    progress: bool = True,
    scheduler: Scheduler = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    records_column: Mapping[str, str] | None = None,
    records_where: Mapping[str, str | Sequence[str]] | None = None,
    records_sheet: str | int | None = None,
    from_: Moment | None = None,
    to: Moment | None = None,
    dates: DateOrder | None = None,
    timezone: str | None = None,
    meaning: Mapping[str, str] | None = None,
) -> Learned:
    """The posterior of a plant's unknowns, from the histories of a unit or a fleet, outage records, or both.

    Args:
        plant: A `Plant`, a file or a bundled name. If nothing is marked unknown, its lives are learned.
        history: A file or a DataFrame, read with the options from `column` to `sheet`.
        unknown: More parameters to learn, by path or by a pattern such as "*.life.mean", each with a weak
            prior about its value in the plant.
        prior: A path or a pattern to a prior, as for `fit`.
        records: An outage log or a life table whose groups are named as parts of the plant, or the result of
            `events`. `by` to `planned_renews`, and the options after `sheet`, are as for `fit`.
        method: "nuts", "laplace" or "svi" as for `fit`. With a history, "auto" is Laplace, and then NUTS
            if that fails its check and the problem is small. For records alone it is NUTS.
        memory: As for `diagnose`.
        scheduler: As for `fit`.
        out: A folder for the fitted plant, the posterior, the table and a picture.
        force: Save even if files that ppl-maint did not write are in the way. They are renamed.

    Raises:
        InputError: The plant, the data or an option cannot be used, or the plant rules a reading out.
    """
    if history is None and records is None:
        raise InputError("Give a history to learn from, or outage records with --records.")
    if method not in ("auto", *METHODS):
        raise InputError(f"--method must be one of auto, {', '.join(METHODS)}, not {method!r}.")
    sampling = Sampling("nuts" if method == "auto" else method, chains, draws, warmup, target_accept, seed)
    given = as_plant(plant)
    marked, priors, notes = mark_unknowns(given, unknown, prior)
    reading = ReadOptions(column, where, decimal=decimal, encoding=encoding, sheet=sheet)
    if history is None:
        reading = replace(reading, decimal=None, encoding=None)
    inquiry = Inquiry.of(marked, history, reading, Limits("auto", memory), device, "float64")
    reading = ReadOptions(
        records_column, records_where, from_, to, dates, None, None, records_sheet, timezone, meaning
    )
    if records is not None:
        reading = replace(reading, decimal=decimal, encoding=encoding)
        matched = match_records(inquiry.engine, records, reading, by, new_at_start, planned_renews)
    elif reading != ReadOptions() or by or new_at_start or planned_renews:
        raise InputError("--by, --from, --to and the like are for outage records. Give those with --records.")
    else:
        matched = MatchedRecords()
    check_out()

    evidence = None if history is None else inquiry.evidence()
    program = LearningProgram(inquiry.engine, evidence, matched.parts, priors)
    with executor_for(scheduler) as executor:
        target = Target(_density, program, inquiry)
        posterior = _posterior(program, target, sampling, method == "auto", executor, progress)
    filtering = method_of(program.sections)
    fitted = marked.with_draws(posterior.flat())
    notes += [*inquiry.history.notes, *plant_notes(inquiry.network), *matched.notes]
    warnings = (*inquiry.warnings(filtering), *matched.warnings)
    if records is not None and FROM_STUDY in given.description:
        warnings += (
            "The plant's priors come from a study. If it had these same records, they now count twice.",
        )
    return Learned(fitted, tuple(notes), program, posterior, inquiry.history, seed, warnings)


def _density(program: LearningProgram, inquiry: Inquiry) -> Density:
    """It starts where the data are possible: a location can rule them out at the priors' centre."""
    engine = program.engine
    density = Density(program, engine.device) if program.evidence is None else SweptDensity(program)
    shifts = np.random.default_rng(0).normal(0, 1.5, (_TRIALS, len(density.start)))
    for candidates in (density.start[None], *([density.start + shifts] if inquiry.zeros_vary else [])):
        values = np.nan_to_num(
            density.log_densities(candidates, Sampling.chains), nan=-np.inf, neginf=-np.inf
        )
        if np.isfinite(values.max()):
            density.start = candidates[values.argmax()]
            return density
    if program.evidence is not None:
        inquiry.whole_history()
    raise InputError(
        f"The records are impossible in {inquiry.plant.source}: a failure or a repair comes before the "
        "`location` of its distribution. Lower that location, or its prior."
    )


def _posterior(
    program: LearningProgram,
    target: Target,
    sampling: Sampling,
    choose: bool,
    executor: Executor,
    progress: bool,
) -> Posterior:
    def run(method: str) -> Posterior:
        usual = None if method == "nuts" or program.small else _FEWER_DRAWS
        with track(f"Learning ({method})", progress) as report:
            job = target, replace(sampling, method=method, draws=sampling.draws or usual)
            (posterior,) = posteriors([job], executor, report)
        return posterior.renamed(lambda site: site.removesuffix(VALUE))

    if choose and program.evidence is not None:
        posterior = run("laplace")
        if (posterior.pareto_k or 0) <= PARETO_K_LIMIT or not program.small:
            return posterior
    return run(sampling.method)
