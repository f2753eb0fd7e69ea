"""How a component or a gauge passes from one period to the next.

Matrices are (..., from, to). State 0 is always a new part, which is what a replacement leaves.
"""

import math
from collections.abc import Mapping

import torch
from torch import Tensor
from torch.nn.functional import pad

from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.families import FAMILIES
from ppl_maint.programs.lives.histogram import Histogram
from ppl_maint.programs.lives.table import TableLife
from ppl_maint.programs.tables import Values, stacked

#: A repair that takes no time is given this share of a period.
_INSTANT = 1e-6


def life_of(values: Values, path: str) -> LifeDistribution:
    """Return the life, or the repair time, whose parameters are under this path."""
    entry = values.lives[path]
    if entry.bins:
        return Histogram(entry.edges, entry.shares, like=values.tensor(0.0))
    if entry.distribution == "table":
        return TableLife(values.tensor(entry.ages), values[f"{path}.cumulative_hazard"])
    family, numbers = FAMILIES[entry.distribution], [values[f"{path}.{name}"] for name in entry.numbers]
    return family.of(torch.ones_like(numbers[0]), *numbers) if len(numbers) == 1 else family.of(*numbers)


def mean_time(values: Values, path: str) -> Tensor:
    """Return the mean of the time of some work, which may be fixed."""
    return (
        values[f"{path}.mean"] if values.lives[path].distribution == "fixed" else life_of(values, path).mean
    )


class Wear:
    """The base class of the models of ageing. By itself it describes a part that never changes."""

    def __init__(self, plant: PlantSpec, name: str) -> None:
        self.plant, self.name, self.node = plant, name, plant.ageing[name]
        self.states = plant.states(name)
        #: For each state that is carried between periods, the index of the node's state that it stands for.
        self.shown = list(range(len(self.states)))

    @property
    def working(self) -> int:
        """How many of the carried states, which come first, are those of a part that has not failed."""
        return self.shown.index(len(self.states) - 1)

    def initial(self, values: Values) -> Tensor:
        """Return the probabilities of the carried states in period 0."""
        return values.row(f"{self.name}.initial")

    def matrix(self, values: Values, repair: bool) -> Tensor:
        """Return one period's transition matrix, with the part's own repairs only if `repair` is set."""
        return values.eye(len(self.states))

    def recovery(self, values: Values) -> float:
        """Return the greatest chance that the part leaves its last state in a period with no replacement."""
        return float(self.matrix(values, True)[..., self.working :, : self.working].sum(-1).max())

    def replacement(self, values: Values) -> Tensor:
        """Return the transition matrix of a replacement, which changes nothing if it does not succeed."""
        eye = values.eye(len(self.shown))
        return eye + values[f"{self.name}.replace_success"][..., None, None] * (eye[0] - eye)

    def outcomes(self, values: Values, action: str) -> Tensor:
        """Return the matrix by which a graded action changes the node's state."""
        to, path, eye = (
            self.node.actions[action].to,
            f"{self.name}.actions.{action}.to",
            values.eye(len(self.states)),
        )

        def row(place: int, state: str) -> Tensor:
            outcome = to.get(state) if isinstance(to, Mapping) else to
            if outcome is None:
                return eye[place]
            if not isinstance(outcome, str):
                return values[f"{path}.{state}" if isinstance(to, Mapping) else path]
            # One state for all never makes a part worse.
            return eye[
                self.states.index(outcome)
                if isinstance(to, Mapping)
                else min(self.states.index(outcome), place)
            ]

        return stacked((row(place, state) for place, state in enumerate(self.states)), -2)

    def effect(self, values: Values, action: str) -> Tensor:
        """Return the matrix by which a graded action changes the carried state."""
        return self.outcomes(values, action)

    def repaired(self, values: Values, age: Tensor) -> Tensor:
        """Return the probabilities of the states in which the part's own repair leaves it, at this age."""
        back = self._ways_back(values)[..., :-1]
        total = back.sum(-1, keepdim=True)
        return pad((back / total).where(total > 0, values.eye(back.shape[-1])[0]), (0, 1))

    def _ways_back(self, values: Values) -> Tensor:
        return self.matrix(values, True)[..., -1, :] / self.plant.step

    def way_back(self, values: Values) -> Tensor:
        """Return the rate at which the part leaves its failed state by itself."""
        return (
            self._repair_rate(values, True) if self.node.life else self._ways_back(values)[..., :-1].sum(-1)
        )

    def end_values(self, values: Values, age: Tensor) -> Tensor:
        """Return what a component of this age is worth at the horizon, in each of the node's states."""
        worth = self.plant.components[self.name].end_value
        if isinstance(worth, Mapping):
            return values.tensor([worth.get(state, 0.0) for state in self.states])
        life = self.life(values)
        left = (life.log_excess(age) - life.log_survival(age) - life.log_mean).exp().nan_to_num(0.0)
        return worth * left.clamp(max=1)[..., None] * (1 - values.eye(len(self.states))[-1])

    def slowed(self, values: Values, matrix: Tensor, running: Tensor) -> Tensor:
        """Return a period's matrix for a part that runs for only this share of the period."""
        eye = values.eye(len(self.shown))
        share = running[..., None, None].where(eye[:, : self.working].any(1, keepdim=True), 1.0)
        return eye + share * (matrix - eye)

    def life(self, values: Values) -> LifeDistribution:
        return life_of(values, f"{self.name}.life")

    def _repair_rate(self, values: Values, repair: bool) -> Tensor:
        if self.node.repair is None or not repair:
            return values.tensor(0.0)
        if self.node.repair.time is None:
            return values[f"{self.name}.repair.rate"]
        if self.node.repair.time.distribution == "fixed":
            return 1 / values[f"{self.name}.repair.time.mean"].clamp(min=_INSTANT * self.plant.step)
        return 1 / life_of(values, f"{self.name}.repair.time").mean


class ByMatrix(Wear):
    """A Markov chain whose transition matrix for one period is given in the plant."""

    def matrix(self, values: Values, repair: bool) -> Tensor:
        *rows, last = (values[f"{self.name}.transition.{state}"] for state in self.states)
        return stacked([*rows, last if repair else values.eye(len(self.states))[-1]], -2)


class ByRates(Wear):
    """A Markov chain in continuous time. An exponential life is one with two states."""

    def matrix(self, values: Values, repair: bool, periods: float = 1.0) -> Tensor:
        jumps = self._rates(values, repair) * (self.plant.step * periods)
        total, eye = jumps.sum(-1, keepdim=True), values.eye(len(self.states))
        if self.plant.jumps == "one":
            return (-total).exp() * eye + jumps * share_left(total)
        if len(self.states) == 2:
            both = total.sum(-2, keepdim=True)
            moved = jumps * share_left(both)
            return moved + eye * ((-both).exp() + moved.sum(-2, keepdim=True))
        return torch.linalg.matrix_exp(jumps - total * eye).clamp(min=0)

    def _ways_back(self, values: Values) -> Tensor:
        return self._rates(values, True)[..., -1, :]

    def _rates(self, values: Values, repair: bool) -> Tensor:
        name, zero = self.name, values.tensor(0.0)
        mended = self._repair_rate(values, repair)
        if self.node.life is not None:
            return stacked(
                [stacked([zero, 1 / values[f"{name}.life.mean"]], -1), stacked([mended, zero], -1)], -2
            )
        paths = [[f"{name}.rates.{start}.{end}" for end in self.states] for start in self.states]
        rows = [
            stacked((values[path] if path in self.plant.parameters else zero for path in row), -1)
            for row in paths
        ]
        rates = stacked(rows, -2) * values[f"{name}.base_rate"][..., None, None]
        if not repair:  # a rate out of the last state is a repair too
            return rates * (1 - values.eye(len(self.states))[:, -1:])
        if self.node.repair is None:
            return rates
        back = pad(mended[..., None] * values[f"{name}.repair.to"], (0, 1))
        return rates + values.eye(len(self.states))[:, -1:] * back[..., None, :]


def share_left(hazard: Tensor) -> Tensor:
    """Return (1 - exp(-hazard)) / hazard, which is 1 at zero."""
    some = hazard > 1e-12
    safe = hazard.where(some, 1.0)
    return (-(-safe).expm1() / safe).where(some, 1 - hazard / 2)


def hazard_between(life: LifeDistribution, start: Tensor, end: Tensor) -> Tensor:
    """Return the cumulative hazard from one age to another."""
    return (life.log_survival(start) - life.log_survival(end)).nan_to_num(math.inf).clamp(min=0)


class KnownAge(Wear):
    """A life whose age follows from the work that was done. Its subclasses have more than two states."""

    def matrix_at(self, values: Values, age: Tensor, running: Tensor | float = 1.0) -> Tensor:
        """Return the transition matrix of a part of this age, which runs for this share of a period."""
        hazard = hazard_between(self.life(values), age, age + self.plant.step * running)
        return stacked([torch.stack([(-hazard).exp(), -(-hazard).expm1()], -1), values.eye(2)[1]], -2)
