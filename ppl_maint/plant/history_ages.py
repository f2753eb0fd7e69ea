"""The ages of a plant's parts when a dated history begins, from their ages on the plant's own date."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from ppl_maint.core.units import hours_in
from ppl_maint.core.words import quoted
from ppl_maint.plant.history_arrays import History
from ppl_maint.plant.history_outages import FAILURE, RENEWAL, STOP, Work, job_table
from ppl_maint.plant.plain import plain
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.readings.calendar import HOUR, Calendar, Clock

Spec = TypeVar("Spec", bound=PlantSpec)

#: Two ages agree if they differ by less than a period, or by less than this share.
_SLACK = 0.1


def as_of(plant: PlantSpec, clock: Clock) -> int | None:
    """Return the time at which the plant's ages hold, in ticks, if the plant states it."""
    return None if plant.as_of is None else int(clock.from_local(pd.DatetimeIndex([plant.as_of]))[0])


def _aged(plant: PlantSpec) -> list[str]:
    """Return the parts whose age matters."""
    return [
        name
        for name, part in plant.ageing.items()
        if part.has_age and not (part.life and part.life.distribution == "exponential" and not part.warning)
    ]


@dataclass(frozen=True, eq=False)
class _Part:
    """One part of one unit, with the jobs on it. Times are in ticks, and ages in the plant's unit."""

    plant: PlantSpec
    name: str
    #: The kind and the end of each job on the part, and the start and the end of each stop of its unit.
    jobs: Sequence[tuple[str, int]]
    stops: Sequence[tuple[int, int]]
    #: The start of the log, if that has the part's failures.
    logged_from: int | None

    @property
    def stated(self) -> bool:
        return "age" in self.plant.ageing[self.name].model_fields_set

    @property
    def imperfect(self) -> bool:
        repair = self.plant.ageing[self.name].repair
        return repair is not None and repair.effectiveness not in (None, 1)

    def renewed(self, until: int, after: float = -np.inf) -> int | None:
        """Return when the part was last made new in some time, if it was."""
        kinds = (RENEWAL,) if self.imperfect else (RENEWAL, FAILURE)
        return max((end for kind, end in self.jobs if kind in kinds and after < end <= until), default=None)

    def worked_on(self, start: int, end: int) -> bool:
        return any(start < time <= end for _, time in self.jobs)

    def running(self, start: int, end: int) -> float:
        """Return the time for which the unit ran between two moments."""
        ticks, reached = end - start, start
        for first, last in self.stops:
            ticks -= max(min(last, end) - max(first, reached), 0)
            reached = max(reached, last)
        return ticks / HOUR / (hours_in(self.plant.time_unit) or 1)

    def agree(self, one: float, other: float) -> bool:
        return abs(one - other) <= max(self.plant.step, _SLACK * max(one, other))


def _parts(
    plant: PlantSpec, work: Work, jobs: pd.DataFrame, units: Collection[int]
) -> dict[str, list[_Part]]:
    """Return each part whose age matters, in each of these units."""
    own, stops = defaultdict(list), defaultdict(list)
    for unit, part, kind, end in jobs.loc[jobs["kind"].ne(STOP), ["unit", "part", "kind", "end"]].to_numpy():
        own[unit, part].append((kind, end))
    for unit, start, end in sorted(work.stops[["unit", "start", "end"]].to_numpy().tolist()):
        stops[unit].append((start, end))
    logged = dict.fromkeys(work.tracked, work.covered[0])
    return {
        name: [_Part(plant, name, own[unit, name], stops[unit], logged.get((unit, name))) for unit in units]
        for name in _aged(plant)
    }


def implied_renewals(plant: PlantSpec, calendar: Calendar, work: Work, jobs: pd.DataFrame) -> pd.DataFrame:
    """Return a renewal for each part that is younger than the history, though no job since has renewed it."""
    rows, now = [], as_of(plant, calendar.clock)
    if now is None or now <= calendar.start:
        return job_table()
    for name, parts in _parts(plant, work, jobs, sorted({0, *jobs["unit"]})).items():
        age, run = plant.ageing[name].age, parts[0].running(calendar.start, now)
        if (
            not parts[0].stated
            or parts[0].imperfect
            or _down_at_first(plant, name) == 1
            or any(part.worked_on(calendar.start, now) for part in parts)
        ):
            continue
        if age < run and not parts[0].agree(age, run):
            when = now - round(age / run * (now - calendar.start))
            rows.append((0, name, RENEWAL, when, when))
    return job_table(rows)


def _age_at(part: _Part, calendar: Calendar, now: int | None) -> tuple[float, str]:
    """Return a part's age as period 0 begins, and the key of any doubt about it in `_DOUBTS`."""
    start, age = calendar.start, part.plant.ageing[part.name].age
    last = part.renewed(start - 1)
    logged = None if last is None or part.worked_on(last, start - 1) else part.running(last, start)
    if now is None and part.stated:
        return age, "" if logged is None or part.agree(age, logged) else "differs"
    if now is None:
        return (age, "new") if logged is None else (logged, "")
    if now <= start:
        if last is not None and last > now:
            return part.running(last, start), "" if logged is not None else "repaired"
        return age + part.running(now, start), "repaired" if part.worked_on(now, start - 1) else ""
    run = part.running(start, now)
    if (latest := part.renewed(now, start - 1)) is None and (age >= run or part.agree(age, run)):
        return max(age - run, 0.0), "repaired" if part.worked_on(start, now) else ""
    if logged is not None:
        ran = part.stated and _down_at_first(part.plant, part.name) < 1
        later = latest is not None and ran and not part.worked_on(latest, now)
        return logged, "differs" if later and not part.agree(age, part.running(latest or 0, now)) else ""
    if part.logged_from is not None and part.logged_from < start and not part.imperfect:
        return part.running(part.logged_from, start), "older"
    return 0.0, "unknown"


_DOUBTS = {
    "differs": "The plant's age for {parts} does not fit the last renewal in the records. Check both.",
    "repaired": "The age of {parts} on {start} was found by adding or taking away running time, which leaves "
    "out what partial repairs did to it meanwhile.",
    "older": "The log has no renewal of {parts} before {start}, so the age then was counted from the log's "
    "start. It may be greater.",
    "unknown": "The plant gives ages as of {now}, from which that of {parts} on {start} cannot be found, so "
    "it was taken as 0. Give the earlier outage log with --outages, or start later with --from.",
    "units": "The units differ in the age of {parts} on {start}, and all were given the median. To give a "
    "unit its own ages, choose it with --where.",
}


def with_ages(history: History, plant: PlantSpec, work: Work, jobs: pd.DataFrame) -> History:
    """Return a dated history with the ages of the parts at period 0, and with any doubts about them."""
    calendar = history.calendar
    assert calendar is not None
    now, start = as_of(plant, calendar.clock), calendar.words(calendar.start)
    ages, doubts = {}, dict[str, dict[str, None]]()
    implied = jobs[jobs["implied"]]
    for name, parts in _parts(plant, work, jobs, range(len(history.units))).items():
        each, keys = zip(*(_age_at(part, calendar, now) for part in parts), strict=True)
        for key in {*keys, "" if parts[0].agree(min(each), max(each)) else "units"}:
            doubts.setdefault(key, {})[name] = None
        if (age := float(np.median(each))) != plant.ageing[name].age:
            ages[name] = age
    warnings = [
        text.format(parts=quoted(doubts[key]), start=start, now=plant.as_of)
        for key, text in _DOUBTS.items()
        if key in doubts
    ]
    warnings += [
        f"The plant's age for {part} means that it was renewed about {calendar.words(when)}, which the "
        "history does not show. It was taken as replaced then. Record the replacement, or correct the age."
        for part, when in zip(implied["part"], implied["start"], strict=True)
        if calendar.period(when) < history.rows.shape[1]
    ]
    staged = [name for name, part in plant.ageing.items() if part.rates or part.transition]
    if staged and now is not None and calendar.period(now) < -1:
        warnings.append(
            f"The plant is described as of {plant.as_of}, but {quoted(staged)} start in their initial state "
            "on "
            f'{start}. To count the wear in between, give --from "{plant.as_of}".'
        )
    listed = ", ".join(f"{name} {age:,.6g}" for name, age in list(ages.items())[:8]) + ", ..." * (
        len(ages) > 8
    )
    notes = [f"The ages on {start}, in {plant.time_unit}, are: {listed}."] * bool(ages)
    if "new" in doubts:
        notes.append(f"{quoted(doubts['new'])} count as new on {start}. If not, give an `age`, or --outages.")
    return replace(history, ages=ages).saying(notes, warnings)


def starts_sound(plant: PlantSpec, name: str) -> bool:
    """Return whether the plant rules out that a part is down in period 0."""
    return not _down_at_first(plant, name)


def _down_at_first(plant: PlantSpec, name: str) -> float:
    initial = plant.parameters[f"{name}.initial"].value
    return initial[-1] if isinstance(initial, tuple) else 1 - initial


def at_start(plant: Spec, history: History) -> Spec:
    """Return the plant as it stood when a history began: with the ages then, and any part that was down."""
    failed = [
        name for name, down in history.down.items() if down[:, 0].min() == 1 and starts_sound(plant, name)
    ]
    if history.calendar is None:
        return plant
    # A part that is down on the plant's own date was not down for that reason in some other period.
    now = as_of(plant, history.calendar.clock)
    since = 0 if now is None else history.calendar.period(now)
    logged = {name: down[:, 0].max() for name, down in history.down.items() if down.size}
    sound = [
        name
        for name in plant.components
        if _down_at_first(plant, name) == 1
        and logged.get(name) != 1
        and (since > 0 or (since < 0 and logged.get(name) == 0))
    ]
    if not (history.ages or failed or sound):
        return plant
    data = plain(plant._outline) | {"as_of": history.calendar.dates(0)[0].isoformat()}
    entries = data.get("components", {}) | data.get("gauges", {})
    for name in sound:
        del entries[name]["initial"]
    for name in failed:
        entries[name]["initial"] = [0] * (len(plant.states(name)) - 1) + [1]
    for name, age in history.ages.items():
        entry, part = entries[name], plant.ageing[name]
        entry["age"] = age
        if part.repair and part.repair.real_age is not None:
            entry["repair"]["real_age"] = max(part.repair.real_age + age - part.age, age)
    return plant._keeping_draws(plant._from_data(data, plant.source), ())
