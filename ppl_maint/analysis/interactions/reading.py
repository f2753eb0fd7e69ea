"""Turning an outage log into a timeline, with notes on what was assumed and left out."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ppl_maint.analysis.interactions.silences import check_silences
from ppl_maint.core.errors import InputError
from ppl_maint.core.units import MEAN_YEAR
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.outages.episodes import HOUR
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED, PLANNED
from ppl_maint.records.runs.operating_time import part_stops, single_parts
from ppl_maint.records.runs.timeline import Timeline

#: The limit on parts x parts x failures, the product that sets the memory and the time needed.
_MOST_CELLS = 20_000_000
#: If more than this share of the failures coincide with another failure, there is a warning.
_MANY_TOGETHER = 0.05


class Reading(NamedTuple):
    """What the search for links takes from a log.

    Attributes:
        year: A unit's mean operating hours in a calendar year.
        repairs: The `component` and `hours` of each failure's outage that ended in the window.
        doubts: Warnings that put the whole result in doubt.
    """

    timeline: Timeline
    year: float
    repairs: pd.DataFrame
    doubts: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_timeline(log: OutageLog, new_at_start: bool, planned_renews: bool) -> Reading:
    """Return a log's timeline and its caveats, or raise an InputError if no two parts could be linked."""
    alone = single_parts(log)
    log = _without_units(log, set(alone))
    failures = log.episodes[log.episodes["kind"].eq(FORCED) & ~log.episodes["began_before"]]
    named = failures.loc[failures["component"].ne(""), "component"]
    _check_parts(log, sorted(named.unique()), len(named))
    if named.groupby(failures["unit"]).nunique().max() < 2:
        raise InputError(
            f"{log.source}: only failures in the same unit can be linked, and no unit has failures of two "
            "components. Give parts that run together one unit, or name another column with --column "
            "unit=HEADER."
        )
    stops = part_stops(log, planned_renews)
    timeline = Timeline.of(stops, new_at_start)
    if len(timeline.parts) < 2:
        raise InputError(
            f"{log.source}: there is no running time in which two parts could affect each other. "
            "Give the dates that the log covers as --from and --to."
        )
    doubts = check_silences(log)

    notes = [
        "Time is operating time. Every unit is taken to have one of each part, and only failures in the same "
        "unit interact. A failure renews its part, which undoes what other failures did to it."
    ]
    if alone:
        notes.append(
            f"Left out {counted(len(alone), 'unit')} named as UNIT / COMPONENT, each a part alone with "
            f"nothing to be linked to: {quoted(alone, 3)}."
        )
    if planned_renews:
        notes.append("A planned outage renews the component that it names.")
    elif log.episodes["kind"].eq(PLANNED).any():
        notes.append("Planned outages are taken to renew nothing; give --planned-renews if they do.")
    if unnamed := len(failures) - len(named):
        notes.append(
            f"Left out {counted(unnamed, 'failure')} with no component, except as time out of service."
        )
    if repeats := len(named) - int(timeline.failures.sum()):
        notes.append(f"Left out {counted(repeats, 'failure')} with no running since the part's last stop.")
    if sound := sorted(set(stops["part"]) - set(timeline.parts)):
        notes.append(f"Left out {counted(len(sound), 'part')} with no failure: {quoted(sound)}.")
    warnings: list[str] = []
    at_once = timeline.failed.sum(axis=0)
    if together := int(at_once[at_once > 1].sum()):
        (warnings if together > _MANY_TOGETHER * at_once.sum() else notes).append(
            f"{together:,} of {at_once.sum():,} failures came together, with no running between them. None "
            "is taken as the cause of another, so a common cause or an instant knock-on shows as no link."
        )
    years = (log.window[1] - log.window[0]) / HOUR / MEAN_YEAR
    year = float(timeline.record_lengths.mean() / years)
    repairs = failures.loc[~failures["open"] & failures["component"].ne(""), ["component", "hours"]].dropna()
    return Reading(timeline, year, repairs, tuple(doubts), tuple(notes), tuple(warnings))


def _without_units(log: OutageLog, alone: set[str]) -> OutageLog:
    """Return the log without the units in `alone`, each of which is a single part."""
    episodes = log.episodes[~log.episodes["unit"].isin(alone)]
    if alone and not episodes["kind"].eq(FORCED).any():
        raise InputError(
            f"{log.source}: only failures in the same unit can be linked, and no unit holds two parts. One "
            f"named as UNIT / COMPONENT, such as {quoted([min(alone)])}, is that part alone on a clock of "
            "its own. Take a log of parts that run and stop together, or `fit` the lives alone."
        )
    return replace(log, episodes=episodes, units=tuple(unit for unit in log.units if unit not in alone))


def _check_parts(log: OutageLog, parts: list[str], failures: int) -> None:
    if len(parts) < 2:
        if "component" not in log.columns:
            fault, remedy = "it has no column of components", "Name it with --column component=HEADER."
        else:
            fault = f"only {quoted(parts)} fails in it" if parts else "no failure in it names a component"
            remedy = "Check --column component=HEADER, --where, --from and --to."
        raise InputError(
            f"{log.source}: links need failures of two or more components, but {fault}. {remedy}"
        )
    if len(parts) ** 2 * failures > _MOST_CELLS:
        raise InputError(
            f"{log.source}: {len(parts):,} components with {failures:,} failures are too many to pair. "
            "Take a coarser column with --column component=HEADER, or select rows with --where."
        )
