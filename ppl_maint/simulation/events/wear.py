"""How a part passes through its states from event to event: by rates or matrices, or with a warning."""

import numpy as np

from ppl_maint.plant.layout import Flags, Floats, Places
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.plant.age_and_state import ByAge
from ppl_maint.programs.plant.network import wear_of
from ppl_maint.programs.plant.wear import ByRates
from ppl_maint.programs.tables import Values
from ppl_maint.simulation.events.random_numbers import EventRandomNumbers, Use
from ppl_maint.simulation.events.times import PartTimes

#: The state of a part whose defect, if it has one, is as likely as in any working part of its age.
ANY_WORKING = -1
#: The edges of the bins in which a remaining life is weighed, in mean warning times.
_BINS = np.concatenate([[0], np.geomspace(1e-3, 1, 40), np.linspace(1, 12, 56)[1:]])


def choose(shares: Floats, uniform: Floats) -> Places:
    """Return the place of one entry in each row, chosen by the shares with a uniform random number."""
    reached = shares.cumsum(-1)
    return (uniform[:, None] * reached[:, -1:] >= reached[:, :-1]).sum(-1)


class WearProcess:
    """One part's Markov process over its wear states.

    `moves`, (draw, range of ages, from, to), holds the rates between states. If there is a `period`, it holds
    the chances of a change at the end of each period. Only `transition_by_age` has several ranges of ages.
    """

    def __init__(self, plant: PlantSpec, name: str, values: Values, draws: int) -> None:
        wear = wear_of(plant, name, replaced=False)
        self.part, self.last = list(plant.components).index(name), len(wear.states) - 1
        self.period = None if isinstance(wear, ByRates) else plant.step
        self._by_age = wear if isinstance(wear, ByAge) else None
        if isinstance(wear, ByAge):
            moves = wear.matrices(values)
        else:
            moves = wear._rates(values, True) if isinstance(wear, ByRates) else wear.matrix(values, True)
            moves = moves.unsqueeze(-3)
        self.moves = np.broadcast_to(moves.numpy() * (1 - np.eye(self.last + 1)), (draws, *moves.shape[-3:]))
        self._leaving = self.moves.sum(-1)

    @property
    def comes_back(self) -> bool:
        """Whether the part can leave its failed state by its own rates or matrix."""
        return bool(self._leaving[..., self.last].any())

    def stay(self, state: Places | int, draw: Places, hazard: Floats) -> Floats:
        """Return the time spent in a state at the greatest age, given a unit exponential `hazard`."""
        leaving = self._leaving[draw, -1, state]
        with np.errstate(divide="ignore"):
            if self.period is None:
                return hazard / leaving
            return self.period * np.ceil(hazard / np.abs(np.log1p(-leaving.clip(max=1)))).clip(min=1)

    def after(self, state: Places | int, draw: Places, uniform: Floats, ages: Places | int = -1) -> Places:
        """Return the state that follows `state` in a range of ages, given a uniform random number."""
        return choose(self.moves[draw, ages, state], uniform)

    def change(
        self, state: Places, age: Floats, draw: Places, run: Places, random: EventRandomNumbers
    ) -> tuple[Floats, Places]:
        """Return the running time to the part's next change of state, and the state that it changes to."""
        part = np.full(len(run), self.part)
        hazard, uniform = random.hazard(Use.LIFE, part, run), random.uniform(Use.LIFE, part, run)
        if self._by_age is None:
            return self.stay(state, draw, hazard), self.after(state, draw, uniform)
        first, rows = self._by_age.first_periods(age), np.arange(len(run))
        each = -np.log1p(-self._leaving[draw, :, state].clip(max=1 - 1e-15))
        met = np.pad((np.diff(first) * each[:, :-1]).cumsum(1), [(0, 0), (1, 0)])
        ages = (met[:, 1:] < hazard[:, None]).sum(1)
        with np.errstate(divide="ignore"):
            periods = np.ceil((hazard - met[rows, ages]) / np.abs(each[rows, ages])).clip(min=1)
        return self._by_age.plant.step * (first[rows, ages] + periods), self.after(state, draw, uniform, ages)

    def life(
        self,
        state: Places,
        age: Floats,
        draw: Places,
        run: Places,
        random: EventRandomNumbers,
        horizon: float,
    ) -> Floats:
        """Return the simulated time to the last state. A path is given up once it passes the horizon."""
        time, state = np.zeros(len(run)), state.copy()
        while (on := np.flatnonzero((state != self.last) & (time <= horizon))).size:
            stay, state[on] = self.change(state[on], age[on] + time[on], draw[on], run[on], random)
            time[on] += stay
        return time

    def mean_life(self) -> Floats:
        """Return the mean life from new, (draw,). It is infinite if the part may never fail."""
        size, moves, leaving = self.last, self.moves[:, -1], self._leaving[:, -1]
        start, before = np.zeros((len(moves), size)), np.zeros(len(moves))
        start[:, 0] = 1
        for ages, count in enumerate(
            np.diff(self._by_age.first_periods(np.zeros(1))[0]) if self._by_age else ()
        ):
            lasting = self.moves[:, ages, :size, :size] + (1 - self._leaving[:, ages, :size, None]) * np.eye(
                size
            )
            for _ in range(int(count)):
                before, start = before + start.sum(1), (start[:, None] @ lasting)[:, 0]
        linked = moves.any(0) | np.eye(size + 1, dtype=bool)
        linked[size, :size] = False
        reaches = np.linalg.matrix_power(linked, size + 1)
        met = np.flatnonzero(start.any(0) @ reaches[:size, :size])
        if not reaches[met, size].all():
            return np.full(len(moves), np.inf)
        flow = leaving[:, met, None] * np.eye(len(met)) - moves[:, met[:, None], met]
        return (before + (start[:, met] * np.linalg.inv(flow).sum(-1)).sum(1)) * (self.period or 1.0)


class WarningProcess:
    """The time for which one part's defect shows before its failure. `WarnedLife` has the model."""

    def __init__(self, plant: PlantSpec, name: str, values: Values, draws: int) -> None:
        self.part = list(plant.components).index(name)
        self._mean, self._share = (
            values[f"{name}.warning.{key}"].expand(draws).numpy() for key in ("time", "share")
        )

    def life(
        self,
        worn: Flags,
        age: Floats,
        draw: Places,
        run: Places,
        lives: PartTimes,
        random: EventRandomNumbers,
    ) -> Floats:
        """Return the time to failure of parts that are known to be worn, or known to be good."""
        part, rows = np.full(len(run), self.part), np.arange(len(run))
        edges = age[:, None] + self._mean[draw, None] * _BINS
        met = lives.hazard(part.repeat(len(_BINS)), draw.repeat(len(_BINS)), edges.ravel()).reshape(
            edges.shape
        )
        with np.errstate(invalid="ignore"):
            gained = np.nan_to_num(met - met[:, :1], nan=np.inf, posinf=700).clip(0, 700)
        failed = np.pad(-np.expm1(-gained), [(0, 0), (0, 1)], constant_values=1)
        showing = self._share[draw, None] * np.append(np.exp(-(_BINS[1:] + _BINS[:-1]) / 2), 1e-300)
        weights = np.diff(failed) * np.where(worn[:, None], showing, 1 - showing)
        chosen = choose(weights, random.uniform(Use.STATE, part, run))
        low, high = failed[rows, chosen], failed[rows, chosen + 1]
        reached = (low + (high - low) * random.uniform(Use.STATE, part, run)).clip(max=1 - 1e-16)
        return (lives.at(part, draw, met[:, 0] - np.log1p(-reached)) - age).clip(min=0)

    def delay(
        self, state: Places, left: Floats, draw: Places, run: Places, random: EventRandomNumbers
    ) -> Floats:
        """Return how long before its failure each part shows a defect, given its state and its life left."""
        mean, share = self._mean[draw], self._share[draw]
        # This is a point of the delay's survival curve. A part that is good now has a delay below `left`.
        lowest = np.where(state == 0, share * np.exp(-left / mean), 0.0)
        point = lowest + (1 - lowest) * random.uniform(Use.STATE, np.full(len(run), self.part), run)
        return np.where(state == 1, np.inf, mean * np.log(share.clip(min=1e-300) / point).clip(min=0))
