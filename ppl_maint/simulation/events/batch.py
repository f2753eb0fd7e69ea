"""The rules by which a plant is run. Each step takes every run of a batch to its next event."""

from collections.abc import Callable
from itertools import count

import numpy as np

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.plant.layout import Flags, Floats, Places
from ppl_maint.simulation.events.jobs import NO_JOB, REPAIR
from ppl_maint.simulation.events.model import EventModel, MaintenanceRule
from ppl_maint.simulation.events.parts import Parts, pairs
from ppl_maint.simulation.events.random_numbers import Use
from ppl_maint.simulation.events.totals import Totals
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers

_PACE_STEPS = 4000
#: This is added to the countdown of a clock that stands still, which is much quicker than a masked minimum.
_PAUSED = 1e300
#: Events closer than this share of the horizon count as simultaneous, so that rounding splits no tie.
_INSTANT = 1e-12
_ALL = slice(None)


class Batch:
    """A batch of runs of one plant under one maintenance rule.

    Without `detail`, the parts' running time, downtime and lost output are not added up.
    """

    def __init__(
        self,
        model: EventModel,
        rule: MaintenanceRule,
        random: PeriodRandomNumbers,
        horizon: float,
        *,
        detail: bool,
    ) -> None:
        self.model, self.layout, self.rule, self.horizon = model, model.layout, rule, horizon
        self._instant = _INSTANT * horizon
        self.parts, size = Parts(model, rule, random, horizon), len(random.runs)
        self.totals = Totals(model, size, detail)
        self.now, self.level = np.zeros(size), np.zeros(size, np.intp)
        self.fit = self.layout.fit(self.parts.up)
        self._running = np.zeros_like(self.fit[0])
        self.running = self._running[: model.count]
        self._failed_at = np.zeros((model.count, size))
        self.in_overhaul = np.zeros(size, bool)
        #: The time until the next overhaul starts, or until this one ends.
        self._to_overhaul = np.full(size, np.inf)
        #: The time that the plant had run before these runs began, from which overhauls are counted.
        self._before = model.start.time if model.start else 0.0
        if model.plant.overhaul:
            self._to_overhaul[:] = model.plant.overhaul.every - self._before % model.plant.overhaul.every
        #: The job that a policy has asked for on each part, until it begins.
        self._asked = np.zeros_like(self.parts.job)
        #: The job that began on each part since the policy last asked, and whether the part had failed.
        self.begun, self.begun_failed = np.zeros_like(self._asked), np.zeros_like(self.parts.up)
        self._steps = count(1)
        self._limited, self._opportunistic = (
            bool(np.isfinite(ages).any()) for ages in (rule.limit, rule.opportunity)
        )

    def run(self, watch: "Callable[[Batch], None] | None" = None) -> Totals:
        """Simulate to the horizon, and return the totals.

        `watch` is called at the start, and after each step.
        """
        self.run_until(self.horizon, watch)
        if any(part.end_value for part in self.model.plant.components.values()):
            self.totals.end_value = self.model.end_value(self.parts.state, self.parts.age, self.parts.draw)
        return self.totals

    def run_until(self, time: Floats | float, watch: "Callable[[Batch], None] | None" = None) -> None:
        """Simulate up to a time. The events at that very time are left for the next call."""
        self._act(np.zeros_like(self.parts.up))
        while True:
            if watch:
                watch(self)
            ended = self._advance(time)
            if (self.now >= time).all():
                return
            self._act(self._happen(ended, self.now < time))
            if not (step := next(self._steps)) % _PACE_STEPS:
                self._check_pace(step)

    def ask(self, jobs: Places) -> None:
        """Take a policy's jobs, (part, run). Each begins when a crew and, if it waits, a spare allow it."""
        planned = self.parts.job.astype(bool) & (self.parts.job != REPAIR)
        np.copyto(self._asked, jobs, where=(jobs != NO_JOB) & ~planned)
        self.begun[:] = NO_JOB

    def _check_pace(self, steps: int) -> None:
        """Refuse as soon as the slowest run is bound to have too many events."""
        run = self.now.argmin()
        if steps * self.horizon > limits.EVENTS * self.now[run]:
            busiest = self.layout.parts[(self.totals.failures + self.totals.maintenance)[:, run].argmax()]
            raise InputError(
                f"A run of {self.model.plant.source} would have more than {limits.EVENTS:,} events, most of "
                f"them of {busiest!r}. Check its life, priors, links and age limit, or shorten --horizon."
            )

    @property
    def ageing(self) -> Flags:
        """Whether each part is ageing: it is running, or it is up and ages when idle."""
        return self.running | (self.parts.up & self.model.ages_when_idle[:, None])

    def _advance(self, until: Floats | float) -> Flags:
        """Let time pass to each run's next event, and return the parts whose life or work has ended."""
        parts, ageing = self.parts, self.ageing
        ticking = ageing | parts.in_hand
        wait = np.minimum(_soonest(parts.left, ticking), self._to_overhaul)
        if self._limited:
            wait = np.minimum(wait, _soonest(parts.to_limit, ageing & (parts.to_limit > self._instant)))
        remaining = until - self.now
        live = wait < remaining - self._instant
        wait = np.where(live, wait, remaining)

        self.totals.elapse(wait, self.level, self.fit, self.running, parts.up, self.in_overhaul)
        if self.model.state_cost.any():
            self.totals.state_costs += parts.state_costs(wait, ageing)
        worn = ageing * wait
        parts.age += worn
        parts.left -= ticking * wait
        if self._limited:
            parts.to_limit -= worn
        self._to_overhaul -= wait
        self.now = np.where(live, self.now + wait, until)
        return (parts.left <= self._instant) & ticking & live

    def _happen(self, ended: Flags, live: Flags) -> Flags:
        """Apply the wear, the ends of work and the overhauls, and return the parts that failed."""
        parts, done = self.parts, ended & ~self.parts.up
        failed = parts.wear_on(ended & parts.up)
        parts.give_back(*pairs(done))
        if self.model.watched:  # a job that was asked for is dropped once the part has had other work
            self._asked[done | (failed & self.model.repairable[:, None])] = NO_JOB
        part, run = pairs(failed)
        parts.fail(part, run)
        parts.pass_on(failed)
        self.totals.count_failures(part, run, self.now)
        if self.model.plant.overhaul:
            self._overhaul(live & (self._to_overhaul <= self._instant))
        return failed

    def _act(self, failed: Flags) -> None:
        self._call_crews(failed)
        were_up = self.fit[-1].copy() if self.layout.failure_costs or self.model.watched else None
        self._dispatch(_ALL)
        if were_up is not None:
            self.totals.count_falls(were_up & ~self.fit[-1] & failed.any(0))
        if self.model.watched and self._asked.any():
            self._start_asked()
        if self._opportunistic:
            self._take_opportunities(failed.any(0) & (self.level > 0))
        if self._limited:
            self._apply_age_limits()

    def _call_crews(self, failed: Flags) -> None:
        """Start the repairs that have a crew. With too few crews, the earliest failure goes first."""
        parts = self.parts
        waiting = parts.broken & ~parts.in_hand & self.model.repairable[:, None]
        if self.model.plant.crews is None:
            parts.start_repair(*pairs(waiting))
            return
        np.copyto(self._failed_at, self.now, where=failed)
        while (run := np.flatnonzero(waiting.any(0) & (self._free_crews() > 0))).size:
            part = np.where(waiting[:, run], self._failed_at[:, run], np.inf).argmin(0)
            waiting[part, run] = False
            parts.start_repair(part, run)

    def _free_crews(self) -> Places:
        return (self.model.plant.crews or self.model.count) - self.parts.in_hand.sum(0, dtype=np.intp)

    def _dispatch(self, run: Places | slice) -> None:
        """Decide the load in these runs, and which parts run."""
        up, age, ran = (_of_runs(each, run) for each in (self.parts.up, self.parts.age, self._running))
        fit = self.layout.fit(up)
        level = np.where(self.in_overhaul[run], self.layout.stop, self.layout.level(fit))
        self.fit[..., run], self.level[run] = fit, level
        self._running[:, run] = self.layout.running(fit, level, ran, age > 0)

    def _take_opportunities(self, offered: Flags) -> None:
        parts = self.parts
        old = parts.age >= self.rule.opportunity.clip(min=np.finfo(float).tiny)[:, None]
        chosen = old & parts.up & ~self.running & offered
        if self.model.plant.crews is not None:
            chosen &= chosen.cumsum(0) <= self._free_crews()
        self._maintain(*pairs(chosen))
        # Only idle parts were taken, so the load and the running parts do not change.
        self.fit = self.layout.fit(parts.up)

    def _apply_age_limits(self) -> None:
        """Maintain the parts that have reached their age limit, where a spare and a crew allow it.

        Each run takes one part at a time, because each part that is taken out uses up a spare.
        """
        parts, waits, open_runs = self.parts, self.model.waits_for_spare, self.now < self.horizon
        while True:
            if self.model.plant.crews is not None:
                open_runs &= self._free_crews() > 0
            part, run = pairs(
                (parts.to_limit <= self._instant) & (self.running | (parts.up & ~waits[:, None])) & open_runs
            )
            spared = self._spared(part, run) & (self.layout.in_standby[part] | (self.level[run] == 0))
            allowed = ~waits[part] | spared
            run, first = np.unique(run[allowed], return_index=True)
            if not run.size:
                return
            self._maintain(part[allowed][first], run)
            self._dispatch(run)
            open_runs = np.zeros_like(open_runs)
            open_runs[run] = True

    def _spared(self, part: Places, run: Places) -> Flags:
        """Return whether each run would hold its load without that part."""
        without = self.parts.up.take(run, 1)
        without[part, np.arange(len(run))] = False
        return self.layout.level(self.layout.fit(without)) == self.level[run]

    def _start_asked(self) -> None:
        """Begin the jobs that a policy has asked for.

        Those that need no spare go first and together. The others go one at a time, as each uses up a spare.
        """
        parts, waiting = self.parts, self.model.waits_when_asked[:, None] & self.parts.up
        chosen = self._asked.astype(bool) & ~waiting
        while True:
            if self.model.plant.crews is not None:  # a job that takes over a repair has that repair's crew
                needs_crew = chosen & ~parts.in_hand
                chosen &= ~needs_crew | (needs_crew.cumsum(0) <= self._free_crews())
            part, run = pairs(chosen)
            self.begun[chosen], self.begun_failed[chosen] = self._asked[chosen], parts.broken[chosen]
            parts.start_maintenance(part, run, self._asked[chosen])
            self._asked[chosen] = NO_JOB
            self.totals.call_out(run)
            self._dispatch(np.unique(run))
            part, run = pairs(self._asked.astype(bool) & waiting & (self._free_crews() > 0))
            spared = self._spared(part, run)
            run, first = np.unique(run[spared], return_index=True)
            if not run.size:
                return
            chosen = np.zeros_like(chosen)
            chosen[part[spared][first], run] = True

    def _maintain(self, part: Places, run: Places) -> None:
        self.parts.start_maintenance(part, run)
        self.totals.count_maintenance(part, run)

    def _overhaul(self, due: Flags) -> None:
        model, parts = self.model, self.parts
        if not (due.any() and model.plant.overhaul):
            return
        starting, ending, every = due & ~self.in_overhaul, due & self.in_overhaul, model.plant.overhaul.every
        self.in_overhaul ^= due
        parts.give_back(*pairs(model.overhauled[:, None] & ending))
        ended = self._before + self.now[ending]
        self._to_overhaul[ending] = ((ended + self._instant) // every + 1) * every - ended

        run = np.flatnonzero(starting)
        parts.hand_over(taken := model.overhauled[:, None] & starting)
        self._asked[taken] = NO_JOB
        hazard = parts.random.hazard(Use.OVERHAUL, 0 * run, run)
        self._to_overhaul[run] = model.overhaul.at(0 * run, parts.draw[run], hazard)
        self.totals.count_overhauls(run)


def _of_runs(array: np.ndarray, run: Places | slice) -> np.ndarray:
    """Return these runs' columns in C order. A plain index gives Fortran order, in which rows are slow."""
    return array[:, run] if isinstance(run, slice) else array.take(run, 1)


def _soonest(left: Floats, ticking: Flags) -> Floats:
    waits = ~ticking * _PAUSED
    waits += left
    return waits.min(0)
