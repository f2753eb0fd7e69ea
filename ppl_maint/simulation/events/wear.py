"""A part that wears through states, by `rates` or a `transition` matrix, until it reaches the last."""

import numpy as np

from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.plant.network import wear_of
from ppl_maint.programs.plant.wear import ByRates
from ppl_maint.programs.tables import Values
from ppl_maint.simulation.events.layout import Floats, Places
from ppl_maint.simulation.events.random_numbers import EventRandomNumbers, Use


def choose(shares: Floats, uniform: Floats) -> Places:
    """Return the place of one entry in each row, chosen by the shares with a uniform random number."""
    reached = shares.cumsum(-1)
    return (uniform[:, None] * reached[:, -1:] >= reached[:, :-1]).sum(-1)


class WearProcess:
    """One part's Markov process over its wear states.

    `moves`, (draw, from, to), holds the rates between states. If there is a `period`, it holds the chances of
    a change at the end of each period.
    """

    def __init__(self, plant: PlantSpec, name: str, values: Values, draws: int) -> None:
        wear = wear_of(plant, name, replaced=False)
        self.part, self.last = list(plant.components).index(name), len(wear.states) - 1
        self.period = None if isinstance(wear, ByRates) else plant.step
        moves = wear._rates(values, True) if isinstance(wear, ByRates) else wear.matrix(values, True)
        self.moves = moves.expand(draws, -1, -1).numpy() * (1 - np.eye(self.last + 1))
        self._leaving = self.moves.sum(-1)

    @property
    def comes_back(self) -> bool:
        """Whether the part can leave its failed state by its own rates or matrix."""
        return bool(self._leaving[:, self.last].any())

    def stay(self, state: Places | int, draw: Places, hazard: Floats) -> Floats:
        """Return the time spent in a state, given a unit exponential `hazard`."""
        leaving = self._leaving[draw, state]
        with np.errstate(divide="ignore"):
            if self.period is None:
                return hazard / leaving
            return self.period * np.ceil(hazard / np.abs(np.log1p(-leaving.clip(max=1)))).clip(min=1)

    def after(self, state: Places | int, draw: Places, uniform: Floats) -> Places:
        """Return the state that follows `state`, given a uniform random number."""
        return choose(self.moves[draw, state], uniform)

    def life(
        self, state: Places, draw: Places, run: Places, random: EventRandomNumbers, horizon: float
    ) -> Floats:
        """Return the simulated time to the last state. A path is given up once it passes the horizon."""
        time, state, part = np.zeros(len(run)), state.copy(), np.full(len(run), self.part)
        while (on := np.flatnonzero((state != self.last) & (time <= horizon))).size:
            time[on] += self.stay(state[on], draw[on], random.hazard(Use.LIFE, part[on], run[on]))
            state[on] = self.after(state[on], draw[on], random.uniform(Use.LIFE, part[on], run[on]))
        return time

    def mean_life(self) -> Floats:
        """Return the mean life from new, (draw,). It is infinite if the part may never fail."""
        size = self.last
        linked = self.moves.any(0) | np.eye(size + 1, dtype=bool)
        linked[size, :size] = False
        reaches = np.linalg.matrix_power(linked, size + 1)
        met = np.flatnonzero(reaches[0, :size])
        if not reaches[met, size].all():
            return np.full(len(self.moves), np.inf)
        flow = self._leaving[:, met, None] * np.eye(len(met)) - self.moves[:, met[:, None], met]
        return np.linalg.inv(flow)[:, 0].sum(-1) * (self.period or 1.0)
