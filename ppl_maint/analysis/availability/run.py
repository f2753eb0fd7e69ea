"""From a plant and a maintenance policy to its availability."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, cast

import numpy as np
import torch

from ppl_maint.analysis.availability import maintenance_ages
from ppl_maint.analysis.availability.caveats import availability_caveats
from ppl_maint.analysis.availability.maintenance_ages import Ages, Multiple, Multiples
from ppl_maint.analysis.availability.result import AVAILABILITY_FILES, Availability, Searched
from ppl_maint.analysis.shared.command import check_out, command, given, until_saved
from ppl_maint.analysis.shared.options import AvailabilityOptions, BeliefOptions, RunOptions
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.simulating import PRIOR_DRAWS
from ppl_maint.analysis.shared.today import from_today, start_notes
from ppl_maint.analysis.shared.variants import PlantSources, apart_from_history, side_by_side, variants_of
from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_count, check_number
from ppl_maint.core.progress import silent, track
from ppl_maint.execution.checkpoints import resuming
from ppl_maint.execution.scheduler import Scheduler, executor_for
from ppl_maint.plant.times import plant_time
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.unknowns import prior_draws
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.simulation.events.experiment import Experiment
from ppl_maint.simulation.events.history import fits_calendar
from ppl_maint.simulation.events.model import EventModel, MaintenanceRule
from ppl_maint.simulation.events.search import FREE_AGES, GOALS, Search
from ppl_maint.simulation.random_numbers import Stream

_MOST_LOGGED = 1000
_GRIDS = {
    "--opportunistic": (0.0, 0.1, 0.25, 0.5, 0.75, 1.0, math.inf),
    "--age-limit": (0.25, 0.5, 1.0, 1.5, math.inf),
}


@command(AVAILABILITY_FILES, AvailabilityOptions)
def availability(
    plant: PlantSources,
    *,
    horizon: str | float,
    history: "Source | None" = None,
    vary: Mapping[str, Any] | None = None,
    runs: int = 1000,
    opportunistic: Multiples = None,
    age_limit: Multiples = None,
    search: str | None = None,
    opportunistic_grid: Sequence[Multiple] | None = None,
    age_limit_grid: Sequence[Multiple] | None = None,
    goal: str = "availability",
    stronger_links: float | None = None,
    log_runs: int = 1,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    from_: Moment | None = None,
    to: Moment | None = None,
    dates: DateOrder | None = None,
    timezone: str | None = None,
    outages: "Source | OutageLog | None" = None,
    outages_column: Mapping[str, str] | None = None,
    outages_where: Mapping[str, str | Sequence[str]] | None = None,
    outages_sheet: str | int | None = None,
    meaning: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    planned_renews: bool = False,
    replacements: "Source | None" = None,
    progress: bool = True,
    scheduler: Scheduler = None,
    checkpoint: str | PathLike[str] | None = None,
) -> Availability:
    """Simulate a plant with standby, part load and planned maintenance, by the rules of docs/availability.md.

    Returns:
        An Availability, with the mean `availability`, its standard error, and tables of the `parts`, `loads`
        and `costs`. With several plants or `vary`, those are of the first variant, and `variants` compares
        them all.

    Example:
        >>> round(ppl_maint.availability("standby", horizon=1000, runs=50, opportunistic=0.5).availability, 1)
        0.7
    """
    _check_numbers(runs, stronger_links, log_runs, seed)
    plant, history = apart_from_history(plant, history)
    asked, running = given(AvailabilityOptions), given(RunOptions)
    return side_by_side(
        variants_of(plant, vary), lambda each: _simulate(each, history, asked, running), progress
    )


def _simulate(
    loaded: Plant, history: "Source | None", asked: AvailabilityOptions, running: RunOptions
) -> Availability:
    """Return the availability of one plant."""
    runs, search, goal, stronger_links = asked.runs, asked.search, asked.goal, asked.stronger_links
    horizon, seed, progress = plant_time(asked.horizon, loaded, "--horizon"), running.seed, running.progress
    check_number("--horizon", horizon, "a time above 0, in the plant's unit", lambda time: 0 < time <= 1e100)
    if not loaded.components:
        raise InputError(f"{loaded.source} has no components, so nothing in it can fail.")
    model, on_start, doubts = _model(loaded, history, seed)
    loaded, stated = cast(Plant, model.plant), model.own_limit
    early = Ages.of(asked.opportunistic, "--opportunistic", model)
    limit = Ages.of(asked.age_limit, "--age-limit", model, stated)
    _check_search(model, search, goal)
    early, soonest = _axis(
        "--opportunistic", early, asked.opportunistic_grid, search, loaded, model.maintainable
    )
    limit, latest = _axis("--age-limit", limit, asked.age_limit_grid, search, loaded, model.can_be_limited)
    axes = soonest, latest
    if search and max(map(len, axes)) == 1:
        raise InputError(
            "--search has only one policy to try. Leave out --opportunistic or --age-limit, or give a grid."
        )

    def rule(opportunistic: float, age_limit: float) -> MaintenanceRule:
        return MaintenanceRule(early.by_part(opportunistic, model), limit.by_part(age_limit, model))

    _check_events(model, rule(axes[0][0], axes[1][0]), horizon)
    experiment, searched = Experiment(model, float(horizon), int(runs), int(seed)), None
    check_out(
        {
            "links.csv": stronger_links is not None and len(model.links),
            "surface.csv": search,
            "outage_log.csv": fits_calendar(experiment),
        }
    )

    pair = axes[0][0], axes[1][0]
    job = (
        loaded,
        *[model.start] * bool(model.start),
        float(horizon),
        runs,
        seed,
        early,
        limit,
        search,
        axes,
        goal,
        stronger_links,
    )
    with executor_for(running.scheduler) as executor:
        executor = executor.keeping(until_saved(resuming(job, running.checkpoint, running.out)))
        if search:
            with track("Searching", progress) as report:
                seeker = Search(experiment, rule, goal, executor, report)
                (seeker.over_grid if search == "grid" else seeker.freely)(*axes)
                (unmaintained,) = experiment.scores([model.rule()], Stream.SCORING, executor, silent)
            surface = seeker.surface()
            pair = float(surface["opportunistic"].iloc[0]), float(surface["age_limit"].iloc[0])
            searched = Searched(goal, surface, unmaintained[goal])
        with track("Simulating", progress) as report:
            measured = experiment.measure(rule(*pair), stronger_links, executor, report)

        by_name = asked.age_limit if isinstance(asked.age_limit, Mapping) else ()
        own_limit = np.array([name in by_name for name in loaded.components]) | (limit.named == stated)
        notes, warnings = availability_caveats(experiment, rule(*pair), measured, stronger_links, own_limit)
        return Availability(
            plant=loaded,
            horizon=experiment.horizon,
            runs=experiment.runs,
            seed=experiment.seed,
            opportunistic=pair[0],
            age_limit=pair[1],
            notes=(*on_start, *notes),
            warnings=(*doubts, *warnings, *early.warnings, *limit.warnings),
            _experiment=experiment,
            _rule=rule(*pair),
            _measured=measured,
            _searched=searched,
            _stronger_links=stronger_links,
            _log_runs=int(asked.log_runs),
            _timed=tuple(
                name for name, ages in (("opportunistic", early), ("age_limit", limit)) if ages.timed
            ),
        )


def _model(plant: Plant, history: "Source | None", seed: int) -> tuple[EventModel, list[str], list[str]]:
    """Return the plant laid out for events, from the end of any history, with notes and warnings."""
    if history is None and given(ReadOptions) == ReadOptions() and given(OutageOptions) == OutageOptions():
        return EventModel(plant, _draws(plant, seed)), [], []
    prepared, start = from_today(plant, history, BeliefOptions(), seed)
    method = (
        Setting.of(prepared.engine, 1, 1.0, prepared.evidence().observed).filter.method if start else "exact"
    )
    return (
        EventModel(prepared.plant, prepared.engine.draws, start),
        start_notes(prepared, start),
        prepared.warnings(method),
    )


def _draws(plant: Plant, seed: int) -> dict[str, torch.Tensor]:
    if plant.draws:
        return {name: torch.tensor(values, dtype=torch.float64) for name, values in plant.draws.items()}
    return prior_draws(plant, PRIOR_DRAWS, seed) if plant.unknowns else {}


def _check_numbers(runs: Any, stronger_links: Any, log_runs: Any, seed: Any) -> None:
    if stronger_links is not None:
        what = "a factor from 0 to 100, such as 1.5"
        check_number("--stronger-links", stronger_links, what, lambda factor: 0 <= factor <= 100)
    check_count("--seed", seed, 0)
    check_count("--runs", runs, 1, limits.RUNS)
    check_count("--log-runs", log_runs, 1, _MOST_LOGGED)


def _check_search(model: EventModel, search: str | None, goal: str) -> None:
    if search not in (None, "grid", "free"):
        raise InputError(f"--search must be grid or free, not {search!r}.")
    if goal not in list(GOALS):
        raise InputError(f"--goal must be availability or cost, not {goal!r}.")
    if search:
        maintenance_ages.require_maintenance(model, "--search")
    if goal == "cost" and not search:
        raise InputError("--goal goes only with --search. Add --search free, or leave it out.")
    if goal == "cost" and not model.has_costs:
        raise InputError(
            f"--goal cost: {model.plant.source} has no costs. Give it a 'loss' and the 'cost' of work."
        )


def _axis(
    flag: str,
    ages: Ages,
    grid: Sequence[Multiple] | None,
    search: str | None,
    plant: Plant,
    applies: np.ndarray,
) -> tuple[Ages, Sequence[float]]:
    """Return one setting, and its values to try for the parts that were not named, in rising order."""
    if grid is not None:
        if search != "grid":
            raise InputError(f"{flag}-grid goes only with --search grid.")
        if ages.others is not None:
            raise InputError(f"{flag} and {flag}-grid both give a value for all parts. Keep one.")
        return ages.over_grid(grid, f"{flag}-grid", plant)
    if ages.others is not None:
        return ages, [ages.others]
    if not search or not (applies & np.isnan(ages.named)).any():
        return ages, [math.inf]
    if search == "grid":
        return ages, _GRIDS[flag]
    return ages, FREE_AGES if flag == "--opportunistic" else FREE_AGES[1:]


def _check_events(model: EventModel, rule: MaintenanceRule, horizon: float) -> None:
    """Raise an InputError, before any work, if a run would clearly have more events than the limit."""
    spells = np.minimum(
        model.mean_life + model.mean_repair,
        np.where(model.can_be_limited, rule.limit + model.mean_upkeep, np.inf),
    )
    shortest = min(spells.min(), model.plant.overhaul.every if model.plant.overhaul else math.inf)
    if horizon > shortest * limits.EVENTS / 2:
        raise InputError(
            f"--horizon {horizon:g} would give a run of {model.plant.source} more than {limits.EVENTS:,} "
            "events. Shorten it and raise --runs, or check the units of the lives and the age limit."
        )
