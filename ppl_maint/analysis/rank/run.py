"""From an FMEA to a programme of failure defence tasks, in order of priority."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path

from ppl_maint.analysis.fit.model_choice import check_choice
from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.plan import FitPlan
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.rank.assessment import PLANNED_SHARE, Settings, assess
from ppl_maint.analysis.rank.conditions import conditions
from ppl_maint.analysis.rank.result import RANK_FILES, Ranking
from ppl_maint.analysis.saved_lives.known_lives import KnownLives, PosteriorSource, read_posterior
from ppl_maint.analysis.saved_lives.life_matching import match_groups, match_lives
from ppl_maint.analysis.shared.command import check_out, command
from ppl_maint.analysis.study.costs import check_positive
from ppl_maint.analysis.study.intervals import CONFIDENCE, check_confidence
from ppl_maint.analysis.study.result import Study
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import track
from ppl_maint.core.units import COMMON_YEAR, hours_in
from ppl_maint.engine.sampling.posterior import Sampling
from ppl_maint.execution.scheduler import Scheduler
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions, Source, flags_of
from ppl_maint.risk.fmea.consequences import UsualCosts, consequences
from ppl_maint.risk.fmea.matching import Matches
from ppl_maint.risk.fmea.priorities import Thresholds
from ppl_maint.risk.fmea.readings import read_readings
from ppl_maint.risk.fmea.sheet import read_fmea

EXAMPLE = "steam-unit"
#: The yearly maintenance spending of the unit in Pariaman et al., which the example's unit is like.
_EXAMPLE_ACCEPTABLE_RISK = 2_080_000.0
_PAPER = Thresholds()


@command(RANK_FILES)
def rank(
    source: "Source",
    *,
    records: "Source | OutageLog | None" = None,
    posterior: PosteriorSource | None = None,
    readings: "Source | None" = None,
    acceptable_risk: float | None = None,
    critical_severity: float = _PAPER.severity,
    critical_occurrence: float = _PAPER.occurrence,
    critical_risk_index: float = _PAPER.risk_index,
    risk: str = "probability",
    horizon: float = COMMON_YEAR,
    price: float | None = None,
    loss_rate: float | None = None,
    variable_cost: float | None = None,
    confidence: float = CONFIDENCE,
    by: str | None = None,
    life: str | None = None,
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
    dates: DateOrder | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Ranking:
    """Rank the parts of an FMEA by MPI (Pariaman et al.), and choose a task for each critical one.

    Args:
        source: An FMEA, as a file or a DataFrame; or "steam-unit", an illustrative example.
        records: An outage log or a life table to fit, with the options from `by` to `method` as for `fit`.
        posterior: In place of records: a `Fit`, a `Study`, a `Plant`, or the folder that one was saved in.
        readings: A table of part, date and value, for the trends of monitored parts.
        acceptable_risk: What the risk index divides by. By default the expected cost of all repairs.
        critical_severity: A part is critical from this severity, from `critical_occurrence`, or above
            `critical_risk_index`.
        risk: A failure's cost is multiplied by its "probability", as in the paper, or its "frequency".
        horizon: The operating hours that a risk is for.
        price: Of a MWh lost, where the sheet gives none.
        loss_rate: The production lost in an hour down, in money, where the sheet gives none.
        variable_cost: What an hour of repair costs, where the sheet gives none.
        confidence: As for `study`.
        scheduler: As for `fit`, if there are records to fit.
        out: A folder for the report and the workbook, and for the posterior if records were fitted.
        force: Save even if files that ppl-maint did not write are in the way. They are renamed.

    Raises:
        InputError: A table or an option cannot be used. The message says what to try.
    """
    example = isinstance(source, str) and source == EXAMPLE and not Path(source).exists()
    if example:
        source, readings = bundled(f"{EXAMPLE}-fmea.csv"), _or_example(readings, "readings")
        records = _or_example(records, "outages") if posterior is None else records
        acceptable_risk = _EXAMPLE_ACCEPTABLE_RISK if acceptable_risk is None else acceptable_risk
    thresholds = Thresholds(critical_severity, critical_occurrence, critical_risk_index)
    usual = UsualCosts(price, loss_rate, variable_cost)
    settings = _checked(Settings(acceptable_risk, thresholds, usual, horizon, risk, confidence, seed))
    sampling = Sampling(method, seed=seed)
    model = ModelOptions(by, life, repair, new_at_start=new_at_start, planned_renews=planned_renews)
    for_records = ReadOptions(records_column, records_where, from_, to, sheet=records_sheet, meaning=meaning)
    for_readings = ReadOptions(readings_column, readings_where, sheet=readings_sheet)
    if isinstance(records, Fit | Study) and posterior is None:
        records, posterior = None, records
    if records is not None and posterior is not None:
        raise InputError("Give either --records or --posterior, not both.")
    if records is None and (for_records, model, method) != (ReadOptions(), ModelOptions(), "nuts"):
        raise InputError(
            "--by, --life, --from and the like are for records to fit. Give those with --records."
        )
    if readings is None and for_readings != ReadOptions():
        raise InputError(
            "--readings-column and the like are for a table of readings. Give it with --readings."
        )

    def with_format(options: ReadOptions) -> ReadOptions:
        return replace(options, dates=dates, timezone=timezone, decimal=decimal, encoding=encoding)

    fmea = read_fmea(source, with_format(ReadOptions(column, where, sheet=sheet)))
    # No mistake in the costs or the readings should wait for the sampler.
    consequences(fmea.modes, fmea.modes["downtime"], usual, PLANNED_SHARE, fmea.source)
    with flags_of("readings"):
        read = None if readings is None else read_readings(readings, with_format(for_readings))
    watching = conditions(fmea.modes, read, seed)

    fit: Fit | None = None
    lives: KnownLives | None = None
    matches = Matches([], [])
    if records is not None:
        with flags_of("records"):
            plan = FitPlan(
                read_records(
                    records, for_records if isinstance(records, OutageLog) else with_format(for_records)
                ),
                model,
            )
        units = plan.records.units if isinstance(plan.records, OutageLog) else ()
        unit_warnings = _check_time_unit(plan.records.source, plan.runs.time_unit)
        matches = match_groups(fmea, plan.runs.groups, plan.records.source, units)
        matches.warnings.extend(unit_warnings)
        check_out(plan.files)
        lives = read_posterior(fit := plan.run(sampling, progress, scheduler))
    elif posterior is not None:
        lives = read_posterior(posterior, seed)
        fit = (
            posterior.fit
            if isinstance(posterior, Study)
            else posterior
            if isinstance(posterior, Fit)
            else None
        )
        unit_warnings = _check_time_unit(lives.source, lives.time_unit)
        matches = match_lives(fmea, lives)
        matches.warnings.extend(unit_warnings)
    check_out()
    with track("Choosing tasks", progress) as report:
        assessment = assess(fmea, fit, lives, matches, watching, settings, report)
    return Ranking(fit if records is not None else None, fmea, lives, read, assessment, example)


def _or_example(given: "Source | OutageLog | None", name: str) -> "Source":
    return bundled(f"{EXAMPLE}-{name}.csv") if given is None else given


def _checked(settings: Settings) -> Settings:
    check_choice("--risk", settings.risk or "nothing", ("probability", "frequency"))
    check_positive("--acceptable-risk", settings.acceptable_risk)
    check_positive("--horizon", settings.horizon or 0)
    numbers = settings.usual._asdict() | {
        f"critical_{k}": v for k, v in settings.thresholds._asdict().items()
    }
    for name, value in numbers.items():
        optional = value is None and name in UsualCosts._fields
        if not (optional or (isinstance(value, Real) and 0 <= float(value) < math.inf)):
            raise InputError(f"--{name.replace('_', '-')} must be a number, zero or more, not {value!r}.")
    check_confidence(settings.confidence)
    return settings


def _check_time_unit(source: str, time_unit: str | None) -> list[str]:
    """A warning, if there is none."""
    if time_unit and not hours_in(time_unit):
        raise InputError(f"{source} is in {time_unit}, and a ranking needs time. Give the lives in hours.")
    return [] if time_unit else [f"{source} states no unit of time, so hours were assumed."]
