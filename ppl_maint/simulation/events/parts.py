"""The state of every part in a batch of runs, and what can be done to a part."""

import numpy as np

from ppl_maint.core.repairs import KIJIMA_1, KIJIMA_2
from ppl_maint.programs.lives.repair import age_after_repair
from ppl_maint.simulation.events.layout import Flags, Floats, Places
from ppl_maint.simulation.events.model import EventModel, MaintenanceRule
from ppl_maint.simulation.events.random_numbers import EventRandomNumbers, Use
from ppl_maint.simulation.events.wear import choose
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
        left: The running time to failure of a part that is up, or the time until work on the part ends.
        to_limit: The running time until the age limit.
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

        state = np.stack(
            [
                choose(shares[self.draw], self.random.uniform(Use.STATE, 0 * runs + part, runs))
                for part, shares in enumerate(model.initial)
            ]
        )
        self.age += model.first_age[:, None]
        #: The age that repairs have removed since the part was new.
        self._removed = np.zeros(shape) + (model.first_real_age - model.first_age)[:, None]
        failed = state == np.array([shares.shape[1] - 1 for shares in model.initial])[:, None]
        self.fail(*pairs(failed))
        self._start_life(*pairs(~failed), state[~failed])

    def fail(self, part: Places, run: Places) -> None:
        self.up[part, run], self.broken[part, run], self.left[part, run] = False, True, np.inf

    def start_repair(self, part: Places, run: Places) -> None:
        draw, hazard = self.draw[run], self.random.hazard(Use.REPAIR, part, run)
        time = self._model.repairs.at(part, draw, hazard)
        for wear in self._model.wear_repairs:
            own = part == wear.part
            time[own] = wear.stay(wear.last, draw[own], hazard[own])
        self.in_hand[part, run], self.left[part, run] = True, time

    def start_maintenance(self, part: Places, run: Places) -> None:
        time = self._model.upkeep.at(part, self.draw[run], self.random.hazard(Use.MAINTENANCE, part, run))
        self.up[part, run], self.in_hand[part, run], self.left[part, run] = False, True, time

    def hand_over(self, taken: Flags) -> None:
        """Hand these parts over to an overhaul, which takes over any work in hand."""
        for flags in (self.up, self.broken, self.in_hand):
            flags &= ~taken
        self.left[taken] = np.inf

    def give_back(self, part: Places, run: Places) -> None:
        """Bring parts back from a repair, which may leave some wear, or planned work, which leaves none."""
        repaired, draw, state = self.broken[part, run], self.draw[run], np.zeros(len(run), np.intp)
        self._lower_age(part, run, np.where(repaired, self._model.effectiveness[part, draw], 1.0), repaired)
        for wear in self._model.wear.values():
            own = repaired & (part == wear.part)
            state[own] = wear.after(wear.last, draw[own], self.random.uniform(Use.STATE, part[own], run[own]))
        self.broken[part, run] = self.in_hand[part, run] = False
        self._start_life(part, run, state)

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
        for wear in model.wear.values():
            own = part == wear.part
            left[own] = wear.life(state[own], draw[own], run[own], self.random, self._horizon)
        self.up[part, run], self.left[part, run] = True, left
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
