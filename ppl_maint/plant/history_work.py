"""Putting dated failures, replacements and graded actions into a history's periods."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import hours_in
from ppl_maint.core.words import counted, quoted
from ppl_maint.plant.history_ages import implied_renewals, starts_sound
from ppl_maint.plant.history_arrays import History
from ppl_maint.plant.history_outages import FAILURE, OPEN, RENEWAL, STOP, Work, job_table
from ppl_maint.plant.running import renewed_by_repair
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.readings.calendar import HOUR, Calendar, Clock

#: The start and the end of some times, by node and then by unit.
Blackouts = dict[str, dict[Hashable, list[tuple[int, int]]]]


def calendar_of(plant: PlantSpec, start: int, clock: Clock) -> Calendar:
    """Return the calendar of a plant's periods."""
    if (hours := hours_in(plant.time_unit)) is None:
        fault = f"counts time in {plant.time_unit}" if plant.time_unit else "has no time_unit"
        raise InputError(
            f"Dates cannot be turned into periods, as {plant.source} {fault}. Give it a unit of time and a "
            "step, as in 'time_unit: hours' and 'step: 168' for weeks, or number the history's rows in a "
            "column 'period'."
        )
    if hours * plant.step * HOUR < 1000:
        raise InputError(f"{plant.source} has a step of under a millisecond. Give it a longer one.")
    return Calendar(start, hours * plant.step, clock)


def affected_by(plant: PlantSpec, part: str) -> set[str]:
    """Return a part, the processes that depend on it, and the gauges that read any of those."""
    nodes = {part}
    for name, process in plant.processes.items():
        nodes |= {name} if nodes.intersection(process.parents) else set()
    return nodes | {name for name, gauge in plant.gauges.items() if gauge.measures in nodes}


def jobs_of(
    plant: PlantSpec,
    calendar: Calendar,
    work: Work,
    own: Sequence[tuple[int, str, str, int]] = (),
    history: History | None = None,
) -> pd.DataFrame:
    """Return every job: the records', the history's `own`, and the renewals that the plant's ages imply.

    `own` has each job's unit, part, kind and time. A `history` of numbered periods gives its replacements.
    """
    for part, marks in history.replaced.items() if history else ():
        units, periods = np.nonzero(marks)
        ends = calendar.starts(periods + 1) - 1
        own = [*own, *((int(unit), part, RENEWAL, int(end)) for unit, end in zip(units, ends, strict=True))]
    jobs = pd.concat([work.jobs, job_table([(*job, job[-1]) for job in sorted(own)])], ignore_index=True)
    implied = implied_renewals(plant, calendar, work, jobs)
    return pd.concat([jobs.assign(implied=False), implied.assign(implied=True)], ignore_index=True)


def blackouts(plant: PlantSpec, calendar: Calendar, jobs: pd.DataFrame) -> Blackouts:
    """Return the times in which each node's readings must not be used.

    A period's readings are of the part as it was before that period's work. A stopped machine shows nothing.
    """
    found: Blackouts = {}
    jobs = jobs[jobs["end"] >= calendar.start]
    ends = np.where(jobs["kind"].eq(STOP), jobs["end"], calendar.starts(calendar.periods(jobs["end"]) + 1))
    starts = jobs["start"] + jobs["start"].eq(
        jobs["end"]
    )  # a reading on the row of a replacement precedes it
    nodes = {part: affected_by(plant, part) if part else plant.gauges for part in jobs["part"].unique()}
    for unit, part, start, end in zip(jobs["unit"], jobs["part"], starts, ends.tolist(), strict=True):
        for node in nodes[part] if start < end else ():
            found.setdefault(node, {}).setdefault(unit, []).append((start, end))
    return found


def with_jobs(
    history: History, plant: PlantSpec, work: Work, jobs: pd.DataFrame, ends: Sequence[int]
) -> History:
    """Return a history with the jobs in its periods. `ends` has the end of each unit's history."""
    calendar, shape = history.calendar, history.rows.shape
    assert calendar is not None
    replaced = {name: marks.copy() for name, marks in history.replaced.items()}
    actions = {name: codes.copy() for name, codes in history.actions.items()}
    down = _covered(history, calendar, work, ends)
    late, twice, failures = set(), set(), 0
    renewed = {name for name in plant.ageing if renewed_by_repair(plant, name)}
    jobs = jobs[jobs["kind"].ne(STOP) & (jobs["end"] >= calendar.start)].sort_values("end", kind="stable")
    # An outage that ends as a period begins is not in that period.
    last_ticks = np.where(jobs["end"] >= OPEN, work.covered[1], jobs["end"]) - jobs["end"].gt(jobs["start"])
    spans = calendar.periods(jobs["start"]), calendar.periods(np.maximum(last_ticks, jobs["start"]))
    job: Any
    for job, first, last in zip(jobs.itertuples(), *spans, strict=True):
        units = range(shape[0]) if job.implied else [job.unit]
        for unit in units:
            if job.start >= ends[unit]:
                late |= set() if job.implied else {job.start}
                continue
            ended = 0 <= last < history.lengths[unit] and job.end < OPEN
            if job.kind == FAILURE and last >= 0:
                marks = down.setdefault(job.part, np.full(shape, -1, dtype=np.int8))
                marks[unit, max(first, 0) : min(last + 1, history.lengths[unit])] = 1
                failures += 1
            if ended and (job.kind == RENEWAL or (job.kind == FAILURE and job.part in renewed)):
                replaced.setdefault(job.part, np.zeros(shape, dtype=bool))[unit, last] = True
            elif ended and job.kind != FAILURE:
                codes = actions.setdefault(job.part, np.zeros(shape, dtype=np.int8))
                code = 1 + list(plant.ageing[job.part].actions).index(job.kind)
                twice |= {job.part} if codes[unit, last] not in (0, code) else set()
                codes[unit, last] = code
    replaced = {name: replaced[name] for name in plant.ageing if name in replaced}
    history = _blanked(replace(history, replaced=replaced, actions=actions, down=down, log=work.log), plant)

    notes, warnings = list(work.notes), list(work.warnings)
    for part, marks in down.items():
        if marks[:, 0].max() == 1 > marks[:, 0].min() and starts_sound(plant, part):
            marks[marks[:, 0] == 1, 0] = -1
            warnings.append(
                f"Some units' {part} is down in period 0, where the plant has it working, so that period "
                "says nothing of it. Give an earlier --from, or give the part an `initial`."
            )
    ends_at = np.arange(shape[0]), history.lengths - 1
    if fresh := [part for part in replaced if shape[1] and replaced[part][ends_at].any()]:
        notes.append(
            f"{quoted(fresh)} had a replacement in the last period, whose probabilities are from before it."
        )
    if work.tracked:
        start, end = work.covered
        notes.append(
            f"The outage log covers {calendar.words(start)} to {calendar.words(end)}, and has "
            f"{counted(failures, 'failure')} within the history."
            + " If it is complete up to a later date, give that as --to."
            * (end < max(ends) - 1)
        )
    if late:
        warnings.append(
            f"The records have {counted(len(late), 'job')} after the end of the history, the last on "
            f"{calendar.words(max(late))}. Such failures and replacements count only if --to is later."
        )
    if twice:
        warnings.append(
            f"{quoted(sorted(twice))} had two kinds of action in one period, and only the later counts. "
            "A shorter step would keep both."
        )
    return history.saying(notes, warnings)


def _covered(
    history: History, calendar: Calendar, work: Work, ends: Sequence[int]
) -> dict[str, NDArray[np.int8]]:
    """Return `History.down` before any failure: 0 in each period that the log covers whole, or else -1."""
    down: dict[str, NDArray[np.int8]] = {}
    edges = calendar.starts(np.arange(history.rows.shape[1] + 1)) if work.tracked else np.zeros(0)
    for unit, part in sorted(work.tracked):
        inside = (edges[:-1] >= work.covered[0]) & (np.minimum(edges[1:], ends[unit] - 1) <= work.covered[1])
        inside[history.lengths[unit] :] = False
        down.setdefault(part, np.full(history.rows.shape, -1, dtype=np.int8))[unit, inside] = 0
    return down


def _blanked(history: History, plant: PlantSpec) -> History:
    """Return a history without what was seen of a part in a period in which it was down.

    Such a reading may be from before the failure, from the standstill or from after the repair.
    """
    seen: list[dict[str, NDArray[Any]]] = [dict(history.states), dict(history.levels), dict(history.numbers)]
    count = 0
    for part, down in history.down.items():
        for arrays, blank in zip(seen, (-1, -1, np.nan), strict=True):
            # A gauge's own health is seen whatever has become of what it measures.
            nodes = affected_by(plant, part) - (set(plant.gauges) - {part} if arrays is seen[0] else set())
            for name in nodes & arrays.keys():
                values = arrays[name]
                count += int(((down == 1) & (values >= 0 if blank == -1 else ~np.isnan(values))).sum())
                arrays[name] = np.where(down == 1, blank, values).astype(values.dtype)
    history = replace(history, states=seen[0], levels=seen[1], numbers=seen[2])
    note = (
        f"The log's word that a part was down stands in for {counted(count, 'reading')} of the same period."
    )
    return history.saying([note] * bool(count))
