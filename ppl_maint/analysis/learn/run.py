"""The `learn` function, which goes from histories and outage records to a plant's posterior."""

from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np
import torch

from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.learn.methods import find_posterior
from ppl_maint.analysis.learn.options import LearnOptions
from ppl_maint.analysis.learn.records import MatchedRecords, match_records
from ppl_maint.analysis.learn.result import LEARNED_FILES, Learned
from ppl_maint.analysis.learn.unknowns import fitted_to_keep, held_at, mark_unknowns
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.shared.options import BeliefOptions
from ppl_maint.analysis.shared.plant import PlantSource, as_plant
from ppl_maint.analysis.shared.plant_caveats import plant_notes
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.analysis.study.to_plant import FROM_STUDY
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_choice
from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.learning import LearningProgram
from ppl_maint.engine.filtering.partition import method_of
from ppl_maint.engine.sampling.options import METHODS, Sampling
from ppl_maint.execution.scheduler import Scheduler, executor_for
from ppl_maint.plant.draws import count_draws
from ppl_maint.programs.lifetime.priors import PriorChoice
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source


@command(LEARNED_FILES, LearnOptions)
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
    memory: float = BeliefOptions.memory,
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
    outages: "Source | OutageLog | None" = None,
    outages_column: Mapping[str, str] | None = None,
    outages_where: Mapping[str, str | Sequence[str]] | None = None,
    outages_sheet: str | int | None = None,
    records_column: Mapping[str, str] | None = None,
    records_where: Mapping[str, str | Sequence[str]] | None = None,
    records_sheet: str | int | None = None,
    from_: Moment | None = None,
    to: Moment | None = None,
    dates: DateOrder | None = None,
    timezone: str | None = None,
    meaning: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    assets: "Source | None" = None,
    replacements: "Source | None" = None,
    parts: "Source | None" = None,
) -> Learned:
    """Learn a plant's parameters from histories, outage records, or both.

    Returns:
        A Learned. `summary()` has the estimates, and `plant` is the plant with the posterior's draws, for any
        other command.

    Example:
        >>> learned = ppl_maint.learn("thermal", "thermal-history", unknown="pump", method="laplace")
        >>> learned.summary()["parameter"].tolist()
        ['pump.initial', 'pump.life.mean']
    """
    if history is None and records is None and outages is None:
        raise InputError("Give a history to learn from, or outage records with --records.")
    check_choice("--method", method, ("auto", *METHODS), required=True)
    sampling = given(Sampling, method="nuts" if method == "auto" else method)
    loaded = as_plant(plant)
    marked, priors, notes = mark_unknowns(loaded, unknown, prior)
    studied = FROM_STUDY in loaded.description
    keeps = records is None and (loaded._unfitted or (studied and outages is not None))
    kept = fitted_to_keep(loaded, marked, unknown, prior) if keeps else {}
    held = held_at(marked, kept)
    for_lives = by, new_at_start, records_column, records_where, records_sheet
    if records is None and (any(for_lives) or assets is not None or (outages is None and parts is not None)):
        raise InputError("--by, --assets and the like are for outage records. Give those with --records.")
    prepared = PreparedPlant.of(
        held,
        history,
        given(ReadOptions),
        given(BeliefOptions, method="auto"),
        outages=given(OutageOptions),
        shared=records is not None,
    )
    matched = MatchedRecords()
    if records is not None:
        matched = match_records(prepared.engine, records, given(ReadOptions, "records"), given(ModelOptions))
    check_out()

    evidence = None if history is None and outages is None else prepared.evidence()
    program = LearningProgram(prepared.engine, evidence, matched.parts, priors)
    with executor_for(scheduler) as executor:
        posterior = find_posterior(program, prepared, sampling, method == "auto", executor, progress)
    filtering = method_of(program.sections)
    learned = {name: each for name, each in posterior.flat().items() if name in held.unknowns}
    places = np.linspace(0, count_draws(kept) - 1, count_draws(learned)).round().astype(int)
    fitted = marked.with_draws(learned | {name: each[places] for name, each in kept.items()})
    if kept:
        notes.append(
            f"The fitted draws of {quoted(kept, 3)} are kept, so no record counts twice. Those numbers were "
            "held at their medians while the others were learned. Name one with --unknown to learn it too."
        )
    elif loaded.draws:
        notes.append(
            "The plant's earlier draws are replaced. What is learned starts from the priors in its file."
        )
    notes += [*prepared.history.notes, *plant_notes(prepared.network), *matched.notes]
    warnings = (*prepared.warnings(filtering), *matched.warnings)
    again = [
        name
        for name in held.unknowns
        if name in (loaded.draws or loaded.unknowns) and name not in loaded._unfitted
    ]
    if studied and again and (records is not None or outages is not None):
        warnings += (
            "The plant's priors come from a study. If it had these same records, they now count twice.",
        )
    if records is not None and outages is not None:
        warnings += ("A failure that is in both --records and --outages counts twice. Give it in only one.",)
    return Learned(
        fitted, tuple(notes), held.with_draws(learned), program, posterior, prepared.history, seed, warnings
    )
