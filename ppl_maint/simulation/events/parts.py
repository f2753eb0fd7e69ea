"""The state of every part in a batch of runs, and what can be done to a part."""

import numpy as np

from ppl_maint.core.repairs import KIJIMA_1, KIJIMA_2
from ppl_maint.plant.layout import Flags, Floats, Places
from ppl_maint.programs.lives.repair import age_after_repair
from ppl_maint.simulation.events.jobs import NO_JOB, OVERHAUL, REPAIR, REPLACE
from ppl_maint.simulation.events.model import EventModel, MaintenanceRule
from ppl_maint.simulation.events.random_numbers import EventRandomNumbers, Use
from ppl_maint.simulation.events.wear import ANY_WORKING, WearProcess, choose
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers


def pairs(flags: Flags) -> tuple[Places, Places]:
    """Return the part and the run of each flag that is set, in the order of the parts."""
    return np.divmod(np.flatnonzero(flags), flags.shape[1])


class Parts:
    """The state of each part in each run. Times count down, and an event happens when one reaches zero.

    Attributes:
        draw: The draw of the plant's parameters that is true in each run, (run,).
        broken: Whether the part has failed and is not yet back. A part that is neither up nor broken is in
            planned work.
        in_hand: Whether a crew is at work on the part.
        job: The code of the work on a part that is down, if any has begun.
        left: The running time to the next event of a part that is up, or the time until work on it ends.
        to_limit: The running time until the age limit.
        finished: The code of the last job that has ended since `mark` was called.
    """

    def __init__(
        self, model: EventModel, rule: MaintenanceRule, random: PeriodRandomNumbers, horizon: float
    ) -> None:
        self._model, self._rule, self._horizon = model, rule, horizon
        self.random = EventRandomNumbers(random, model.count)
        shape = (model.count, len(random.runs))
        runs = np.arange(shape[1])
        self.draw = (self.random.uniform(Use.DRAW, 0 * runs, runs) * model.draws).astype(np.intp)
        self.up, self.broken, self.in_hand = (np.zeros(shape, bool) for _ in range(3))
        self.age, self.left, self.to_limit = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        #: The age that links have added to each part, and how often each link has struck since its affected
        #: part was renewed.
        self._shift, self._strikes = np.zeros(shape), np.zeros((len(model.links), shape[1]), np.intp)

        self.job, self.finished = np.zeros(shape, np.intp), np.zeros(shape, np.intp)
        #: A part's state when it was last drawn, the state that it changes to next, and the running time
        #: before its failure at which its defect shows.
        self._state, self._coming, self._delay = (
            np.zeros(shape, np.intp),
            np.zeros(shape, np.intp),
            np.zeros(shape),
        )

        numbers = [self.random.uniform(Use.STATE, 0 * runs + part, runs) for part in range(model.count)]
        #: Where each run begins, if the runs go on from a history.
        self.today = model.start.sample(self.draw, random.uniform) if model.start else None
        if self.today is None:
            state = np.stack(
                [choose(shares[self.draw], each) for shares, each in zip(model.initial, numbers, strict=True)]
            )
            state[model.starts_unseen] = ANY_WORKING
            self.age += model.first_age[:, None]
        else:
            state = np.stack([self.today.states[name] for name in model.layout.parts])
            self.age += [self.today.ages[name] for name in model.layout.parts]
        #: The age that repairs have removed since the part was new.
        self._removed = np.zeros(shape) + (model.first_real_age - model.first_age)[:, None]
        self._resume(*pairs(~self.up), state.ravel())
        self.mark()

    @property
    def state(self) -> Places:
        """Each part's state. A part that is not `stepwise` shows only its warning and its failure."""
        showing = self.up & (self.left < self._delay) & (self.age > 0)
        return np.where(showing, 1, self._state)

    @property
    def ran(self) -> Floats:
        """The time that each part has run since `mark` was called, or since its last job if that is later."""
        return self.age - self._marked

    def mark(self) -> None:
        self._marked = self.age.copy()
        self.finished[:] = NO_JOB

    def state_costs(self, time: Floats, ageing: Flags) -> Floats:
        """Return the cost of the parts' states over a span in which no event happens, (run,)."""
        costs = np.take_along_axis(self._model.state_cost, self.state, 1) * time
        for part in (each.part for each in self._model.warnings):
            good = ageing[part] & (self.state[part] == 0) & (self._delay[part] > 0)
            worn = (time[good] - (self.left[part, good] - self._delay[part, good]).clip(min=0)).clip(min=0)
            costs[part, good] += worn * np.diff(self._model.state_cost[part, :2])
        return costs.sum(0)

    def wear_on(self, ended: Flags) -> Flags:
        """Move the parts whose stay in a state has ended to their next, and return those that fail."""
        if not self._model.stepwise.any():
            return ended
        part, run = pairs(wearing := ended & (self._coming != self._model.last[:, None]))
        self._state[part, run] = self._coming[part, run]
        for wear in self._model.wear.values():
            if (own := run[part == wear.part]).size:
                self._next_change(wear, own)
        return ended & ~wearing

    def _next_change(self, wear: WearProcess, run: Places) -> None:
        place = wear.part, run
        # A watched part changes as a period begins, so its age is a period behind that change.
        age = self.age[place] + self._early(wear)
        self.left[place], self._coming[place] = wear.change(
            self._state[place], age, self.draw[run], run, self.random
        )

    def _early(self, wear: WearProcess) -> float:
        """Return how much sooner a part's changes come when it is watched.

        A matrix gives a part's state for a whole period, so a policy sees that state at the period's end.
        """
        return (wear.period or 0.0) * self._model.watched

    def fail(self, part: Places, run: Places) -> None:
        self.up[part, run], self.broken[part, run], self.left[part, run] = False, True, np.inf
        self._state[part, run] = self._model.last[part]

    def start_repair(self, part: Places, run: Places) -> None:
        draw, hazard = self.draw[run], self.random.hazard(Use.REPAIR, part, run)
        time = self._model.repairs.at(part, draw, hazard)
        for wear in self._model.wear_repairs:
            own = part == wear.part
            time[own] = wear.stay(wear.last, draw[own], hazard[own])
        self.in_hand[part, run], self.left[part, run], self.job[part, run] = True, time, REPAIR

    def start_maintenance(self, part: Places, run: Places, job: Places | int = REPLACE) -> None:
        """Begin a replacement or a graded action. It takes over any repair in hand."""
        model, draw, hazard = self._model, self.draw[run], self.random.hazard(Use.MAINTENANCE, part, run)
        time = np.where(model.maintainable[part], model.upkeep.at(part, draw, hazard), 0.0)
        if isinstance(job, np.ndarray):
            time = np.where(job > 0, model.actions.time(part, job, draw, hazard), time)
        if model.warnings:
            self._state[part, run] = self.state[part, run]
        self.up[part, run], self.in_hand[part, run], self.left[part, run] = False, True, time
        self.job[part, run] = job

    def hand_over(self, taken: Flags) -> None:
        """Hand these parts over to an overhaul, which takes over any work in hand."""
        if self._model.warnings:
            self._state[taken] = self.state[taken]
        for flags in (self.up, self.broken, self.in_hand):
            flags &= ~taken
        self.left[taken], self.job[taken] = np.inf, OVERHAUL

    def give_back(self, part: Places, run: Places) -> None:
        """Bring parts back from their jobs, in the state and at the age that each job leaves."""
        model, job, draw = self._model, self.job[part, run], self.draw[run]
        repaired, renewed = job == REPAIR, job < 0
        if (unsure := np.flatnonzero((job == REPLACE) & (model.success[part, draw] < 1))).size:
            numbers = self.random.uniform(Use.STATE, part[unsure], run[unsure])
            renewed[unsure] = numbers < model.success[part[unsure], draw[unsure]]
        state = np.where(renewed, ANY_WORKING, self._state[part, run])
        for wear in model.wear.values():
            own = repaired & (part == wear.part)
            state[own] = wear.after(wear.last, draw[own], self.random.uniform(Use.STATE, part[own], run[own]))
        if not renewed.all():
            for (place, code), outcomes in model.actions.outcomes.items():
                own = (part == place) & (job == code)
                numbers = self.random.uniform(Use.STATE, part[own], run[own])
                state[own] = choose(outcomes[draw[own], state[own]], numbers)
            for ages in (self.age, self._removed):
                ages[part, run] *= model.actions.kept[part, job.clip(min=0)]
        effectiveness = np.where(repaired, model.effectiveness[part, draw], 1.0)
        self._lower_age(part[renewed], run[renewed], effectiveness[renewed], repaired[renewed])
        self.broken[part, run] = self.in_hand[part, run] = False
        self.job[part, run], self.finished[part, run], self._marked[part, run] = (
            NO_JOB,
            job,
            self.age[part, run],
        )
        self._resume(part, run, state)
        # Nobody knows that a replacement did not work, so the age limit counts from it all the same.
        failed = ~renewed & (job == REPLACE)
        self.to_limit[part[failed], run[failed]] = self._rule.limit[part[failed]]

    def _resume(self, part: Places, run: Places, state: Places) -> None:
        failed = state == self._model.last[part]
        self.fail(part[failed], run[failed])
        self._start_life(part[~failed], run[~failed], state[~failed])

    def _lower_age(self, part: Places, run: Places, effectiveness: Floats, repaired: Flags) -> None:
        age = self.age[part, run]
        after = age_after_repair(KIJIMA_2, effectiveness, age, age)
        if self._model.kijima_1.any():
            real = repaired * (age + self._removed[part, run])
            after = np.where(
                self._model.kijima_1[part], age_after_repair(KIJIMA_1, effectiveness, age, real), after
            )
            self._removed[part, run] = real - after
        self.age[part, run] = after

    def _start_life(self, part: Places, run: Places, state: Places) -> None:
        model, draw, age = self._model, self.draw[run], self.age[part, run]
        hazard = self.random.hazard(Use.LIFE, part, run)
        if age.any():
            hazard += model.lives.hazard(part, draw, age)
        left = (model.lives.at(part, draw, hazard) - age).clip(min=0)
        known = state.clip(min=0)
        for warning in model.warnings:
            own = part == warning.part
            state = np.where(own & (state == 0) & (age == 0), ANY_WORKING, state)
            if (seen := own & (state != ANY_WORKING)).any():
                left[seen] = warning.life(
                    state[seen] == 1, age[seen], draw[seen], run[seen], model.lives, self.random
                )
            self._delay[warning.part, run[own]] = warning.delay(
                state[own], left[own], draw[own], run[own], self.random
            )
        self.up[part, run], self.left[part, run] = True, left
        self._state[part, run], self._coming[part, run] = known, model.last[part]
        for wear in model.wear.values():
            own = part == wear.part
            place, given = (wear.part, run[own]), (known[own], age[own], draw[own], run[own], self.random)
            if model.stepwise[wear.part]:
                stay, self._coming[place] = wear.change(*given)
                self.left[place] = stay - self._early(wear)
            else:
                self.left[place] = wear.life(*given, self._horizon)
        self.to_limit[part, run] = self._rule.limit[part] - age
        if model.links:
            self._shift[part, run] = 0
            for link, strikes in zip(model.links, self._strikes, strict=True):
                strikes[run[part == link.affected]] = 0

    def pass_on(self, failed: Flags) -> None:
        """Apply each failure's links to the affected parts that are up."""
        for link, strikes in zip(self._model.links, self._strikes, strict=True):
            if (run := np.flatnonzero(failed[link.cause] & self.up[link.affected])).size:
                age, shift, left = (each[link.affected] for each in (self.age, self._shift, self.left))
                strikes[run] += 1
                effective, left[run] = link.strike(
                    self._model.lives, self.draw[run], strikes[run], age[run] + shift[run], left[run]
                )
                shift[run] = effective - age[run]
