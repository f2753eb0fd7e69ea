"""From an FMEA to a programme of failure defence tasks, in order of priority."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.plan import FitPlan
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.rank.assessment import PLANNED_SHARE, assess
from ppl_maint.analysis.rank.conditions import conditions
from ppl_maint.analysis.rank.options import RankOptions, Settings
from ppl_maint.analysis.rank.result import RANK_FILES, Ranking
from ppl_maint.analysis.rank.to_plant import STEMS
from ppl_maint.analysis.saved_lives.known_lives import KnownLives, PosteriorSource, read_posterior
from ppl_maint.analysis.saved_lives.life_matching import match_groups, match_lives
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.study.result import Study
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import track
from ppl_maint.core.units import COMMON_YEAR, as_hours, hours_in
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.execution.scheduler import Scheduler
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions, flags_of
from ppl_maint.records.tables.sources import Source
from ppl_maint.risk.fmea.consequences import consequences
from ppl_maint.risk.fmea.matching import Matches
from ppl_maint.risk.fmea.options import UsualCosts
from ppl_maint.risk.fmea.readings import read_readings
from ppl_maint.risk.fmea.sheet import read_fmea

EXAMPLE = "steam-unit"
#: The yearly maintenance spending of the unit in Pariaman et al., which the example's unit resembles.
_EXAMPLE_ACCEPTABLE_RISK = 2_080_000.0


@command(RANK_FILES, RankOptions)
def rank(
    source: "Source",
    *,
    records: "Source | OutageLog | None" = None,
    posterior: PosteriorSource | None = None,
    readings: "Source | None" = None,
    acceptable_risk: float | None = None,
    critical_severity: float = Settings.critical_severity,
    critical_occurrence: float = Settings.critical_occurrence,
    critical_risk_index: float = Settings.critical_risk_index,
    risk: str = "probability",
    horizon: str | float = Settings.horizon,
    price: float | None = None,
    loss_rate: float | None = None,
    variable_cost: float | None = None,
    confidence: float = Settings.confidence,
    by: str | None = None,
    life: str | Callable[..., Any] | None = None,
    repair: str | None = None,
    new_at_start: bool = False,
    planned_renews: bool = False,
    method: str = "nuts",
    seed: int = 0,
    progress: bool = True,
    scheduler: Scheduler = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | int | None = None,
    records_column: Mapping[str, str] | None = None,
    records_where: Mapping[str, str | Sequence[str]] | None = None,
    records_sheet: str | int | None = None,
    readings_column: Mapping[str, str] | None = None,
    readings_where: Mapping[str, str | Sequence[str]] | None = None,
    readings_sheet: str | int | None = None,
    from_: Moment | None = None,
    to: Moment | None = None,
    meaning: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    assets: "Source | None" = None,
    replacements: "Source | None" = None,
    parts: "Source | None" = None,
    dates: DateOrder | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Ranking:
    """Rank the parts of an FMEA by MPI (Pariaman et al.), and choose a task for each critical one.

    Returns:
        A Ranking. `summary()` has the parts in order of priority, and `programme()` has the task of each
        critical part.

    Example:
        >>> ppl_maint.rank("steam-unit", method="laplace").summary().at[0, "part"]
        'Last stage blades'
    """
    example = isinstance(source, str) and source == EXAMPLE and not Path(source).exists()
    if example:
        source, readings = bundled(f"{EXAMPLE}-fmea.csv"), _or_example(readings, "readings")
        records = _or_example(records, "outages") if posterior is None else records
        acceptable_risk = _EXAMPLE_ACCEPTABLE_RISK if acceptable_risk is None else acceptable_risk
    horizon = as_hours(horizon, "--horizon", year=COMMON_YEAR)
    settings = given(Settings, horizon=horizon, acceptable_risk=acceptable_risk, usual=given(UsualCosts))
    sampling, model, for_records = given(Sampling), given(ModelOptions), given(ReadOptions, "records")
    for_readings = given(ReadOptions, "readings").without_window()
    if isinstance(records, Fit | Study) and posterior is None:
        records, posterior = None, records
    if records is not None and posterior is not None:
        raise InputError("Give either --records or --posterior, not both.")
    for_fitting = for_records.without_formats(), model, method
    if records is None and for_fitting != (ReadOptions(), ModelOptions(), Sampling.method):
        raise InputError(
            "--by, --life, --from and the like are for records to fit. Give those with --records."
        )
    if readings is None and for_readings.without_formats() != ReadOptions():
        raise InputError(
            "--readings-column and the like are for a table of readings. Give it with --readings."
        )

    fmea = read_fmea(source, given(ReadOptions).without_window())
    # The costs and the readings are checked now, so that a mistake in them shows before the slow sampling.
    consequences(fmea.modes, fmea.modes["downtime"], settings.usual, PLANNED_SHARE, fmea.source)
    with flags_of("readings"):
        read = None if readings is None else read_readings(readings, for_readings)
    watching = conditions(fmea.modes, read, seed)

    plants = {f"{stem}.yaml": True for stem in STEMS.values()}
    fit: Fit | None = None
    lives: KnownLives | None = None
    matches, unit_warnings = Matches([], []), []
    if records is not None:
        reading = for_records.without_formats() if isinstance(records, OutageLog) else for_records
        with flags_of("records"):
            known = read_records(records, reading)
            # The groups of a life table name the FMEA's items, so they are not split by failure mode.
            named = model.by is None and {"group", "mode"} <= known.columns.keys()
            plan = FitPlan(known, replace(model, by="group") if named else model, find=True)
        units = plan.records.units if isinstance(plan.records, OutageLog) else ()
        unit_warnings = _check_time_unit(plan.records.source, plan.runs.time_unit)
        matches = match_groups(fmea, plan.runs.groups, plan.records.source, units)
        check_out({**plan.files, **plants})
        lives = read_posterior(fit := plan.run(sampling, progress, scheduler))
    elif posterior is not None:
        lives = read_posterior(posterior, seed)
        if isinstance(posterior, Fit | Study):
            fit = posterior if isinstance(posterior, Fit) else posterior.fit
        unit_warnings = _check_time_unit(lives.source, lives.time_unit)
        matches = match_lives(fmea, lives)
    matches.warnings.extend(unit_warnings)
    check_out(plants)
    with track("Choosing tasks", progress) as report:
        assessment = assess(fmea, fit, lives, matches, watching, settings, report)
    return Ranking(fit if records is not None else None, fmea, lives, read, assessment, example)


def _or_example(table: "Source | OutageLog | None", name: str) -> "Source":
    return bundled(f"{EXAMPLE}-{name}.csv") if table is None else table


def _check_time_unit(source: str, time_unit: str | None) -> list[str]:
    """Return a warning if the lives state no unit, and raise an InputError if their unit is not of time."""
    if time_unit and not hours_in(time_unit):
        raise InputError(f"{source} is in {time_unit}, and a ranking needs time. Give the lives in hours.")
    return [] if time_unit else [f"{source} states no unit of time, so hours were assumed."]
