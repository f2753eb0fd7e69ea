"""How a component or a gauge passes from one period to the next.

Matrices are (..., from, to). State 0 is always a new part, which is what a replacement leaves.
"""

import math

import numpy as np
import torch
from torch import Tensor

from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.lifetime.likelihood import FAMILIES
from ppl_maint.programs.lives.histogram import Histogram
from ppl_maint.programs.lives.life import Life
from ppl_maint.programs.tables import Values, stacked

#: A hidden age is followed period by period up to this many ages, and in as many widening stages beyond.
MOST_AGES = 120
#: A repair that takes no time is given this share of a period.
_INSTANT = 1e-6


def life_of(values: Values, path: str, distribution: str) -> Life:
    """The life, or the repair time, whose parameters are under this path."""
    if distribution == "histogram":
        bins = values.histograms[path]
        return Histogram(bins.edges, bins.shares, like=values.tensor(0.0))
    if distribution == "exponential":
        mean = values[f"{path}.mean"]
        return FAMILIES[distribution].of(torch.ones_like(mean), mean)
    return FAMILIES[distribution].of(*(values[f"{path}.{name}"] for name in ("shape", "scale", "location")))


class Wear:
    """A part that never changes, and the base of the others."""

    def __init__(self, plant: PlantSpec, name: str) -> None:
        self.plant, self.name, self.node = plant, name, plant.ageing[name]
        self.states = plant.states(name)
        #: For each state that is carried, the state that it shows.
        self.shown = list(range(len(self.states)))

    @property
    def working(self) -> int:
        """How many of the carried states, which come first, are those of a part that has not failed."""
        return self.shown.index(len(self.states) - 1)

    def initial(self, values: Values) -> Tensor:
        return values.row(f"{self.name}.initial")

    def matrix(self, values: Values, repair: bool) -> Tensor:
        return values.eye(len(self.states))

    def recovery(self, values: Values) -> float:
        """The greatest chance that the part leaves its last state in a period without being replaced."""
        return float(self.matrix(values, True)[..., self.working :, : self.working].sum(-1).max())

    def replacement(self, values: Values) -> Tensor:
        eye = values.eye(len(self.shown))
        return eye + values[f"{self.name}.replace_success"][..., None, None] * (eye[0] - eye)

    def life(self, values: Values) -> Life:
        assert self.node.life is not None
        return life_of(values, f"{self.name}.life", self.node.life.distribution)

    def _repair_rate(self, values: Values, repair: bool) -> Tensor:
        if self.node.repair is None or not repair:
            return values.tensor(0.0)
        if self.node.repair.time is None:
            return values[f"{self.name}.repair.rate"]
        if self.node.repair.time.distribution == "fixed":
            return 1 / values[f"{self.name}.repair.time.mean"].clamp(min=_INSTANT * self.plant.step)
        return 1 / life_of(values, f"{self.name}.repair.time", self.node.repair.time.distribution).mean


class ByMatrix(Wear):
    def matrix(self, values: Values, repair: bool) -> Tensor:
        *rows, last = (values[f"{self.name}.transition.{state}"] for state in self.states)
        return stacked([*rows, last if repair else values.eye(len(self.states))[-1]], -2)


class ByRates(Wear):
    """A Markov chain in continuous time. An exponential life is one with two states."""

    def matrix(self, values: Values, repair: bool, periods: float = 1.0) -> Tensor:
        jumps = self._rates(values, repair) * (self.plant.step * periods)
        total, eye = jumps.sum(-1, keepdim=True), values.eye(len(self.states))
        if self.plant.jumps == "one":
            return (-total).exp() * eye + jumps * _share_left(total)
        if len(self.states) == 2:
            both = total.sum(-2, keepdim=True)
            moved = jumps * _share_left(both)
            return moved + eye * ((-both).exp() + moved.sum(-2, keepdim=True))
        return torch.linalg.matrix_exp(jumps - total * eye).clamp(min=0)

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
        back = torch.nn.functional.pad(mended[..., None] * values[f"{name}.repair.to"], (0, 1))
        return rates + values.eye(len(self.states))[:, -1:] * back[..., None, :]


def _share_left(hazard: Tensor) -> Tensor:
    """(1 - exp(-hazard)) / hazard, which is 1 at zero."""
    some = hazard > 1e-12
    safe = hazard.where(some, 1.0)
    return (-(-safe).expm1() / safe).where(some, 1 - hazard / 2)


def _hazard(life: Life, start: Tensor, end: Tensor) -> Tensor:
    return (life.log_survival(start) - life.log_survival(end)).nan_to_num(math.inf).clamp(min=0)


class KnownAge(Wear):
    """A life whose age follows from the replacements."""

    def matrix_at(self, values: Values, age: Tensor) -> Tensor:
        hazard = _hazard(self.life(values), age, age + self.plant.step)
        return stacked([torch.stack([(-hazard).exp(), -(-hazard).expm1()], -1), values.eye(2)[1]], -2)


class HiddenAge(Wear):
    """A life that an unseen repair or a failed replacement leaves at an unknown age, so the age is a state.

    The states are the ages while working, and then failed: at each age, if a repair leaves some of it.
    """

    def __init__(self, plant: PlantSpec, name: str, oldest: int | None = None) -> None:
        """`oldest` is an age in periods that will not be passed, if one is known."""
        super().__init__(plant, name)
        self._imperfect = f"{name}.repair.effectiveness" in plant.parameters
        #: The age of each stage in periods, and the end of the last.
        self.ages = _stages(self._oldest() if oldest is None else min(oldest, self._oldest()))
        count = len(self.ages) - 1
        self.shown = [0] * count + [1] * (count if self._imperfect else 1)

    def _oldest(self) -> int:
        """An age in periods that hardly any part reaches, for the longest lives that the plant allows."""
        plant, given, plain = self.plant, {}, Values(self.plant, {}, "cpu", torch.float64)
        assert self.node.life is not None
        for name in self.node.life.numbers:
            parameter = plant.parameters[f"{self.name}.life.{name}"]
            if parameter.prior is not None:
                ends = (
                    np.quantile(plant.draws[parameter.name], [0.05, 0.95]) if plant.draws else parameter.prior
                )
                given[parameter.name] = plain.tensor(ends if name == "shape" else ends[1])
        life = self.life(Values(plant, given, "cpu", torch.float64))
        start = plain.tensor(self.node.age)
        # A part that is repaired without being renewed outlives many failures.
        oldest = life.time_at((1000 if self._imperfect else 28) - life.log_survival(start)).max()
        # A heavy tail would spend the stages on ages that no forecast reaches.
        enough = max(1e5 * plant.step, 100 * float(life.time_at(1 - life.log_survival(start)).max()))
        return math.ceil(min(float(oldest), enough, 1e12 * plant.step) / plant.step) + 1

    def blur(self, values: Values) -> float:
        """The share by which stages wider than a period widen the spread of the life, for one draw."""
        life, count = self.life(values), self.working
        leaving = values.eye(count) - self.matrix(values, False)[..., :count, :count].reshape(count, count)
        means = torch.linalg.solve(leaving, torch.ones_like(leaving[0]))
        variance = 2 * torch.linalg.solve(leaving, means)[0] - means[0] - means[0] ** 2
        in_whole_periods = (life.variation * life.mean / self.plant.step) ** 2 + 1 / 12
        return float((variance / in_whole_periods).sqrt() - 1)

    def _between(self, values: Values, periods: Tensor) -> Tensor:
        """An age as weights on the two stages beside it, (..., stage)."""
        ages = values.tensor(self.ages[:-1])
        passed = ((periods[..., None] - ages[:-1]) / ages.diff()).clamp(0, 1)
        return torch.nn.functional.pad(passed, (1, 0), value=1.0) - torch.nn.functional.pad(passed, (0, 1))

    def at_age(self, values: Values, age: Tensor) -> Tensor:
        """From working and failed, at a known age, to the states: (..., 2, state)."""
        stage = self._between(values, age / self.plant.step)[..., None, :]
        working, failed = values.eye(2).split(1, -1)
        return _joined([working * stage, failed * stage if self._imperfect else failed], -1)

    def initial(self, values: Values) -> Tensor:
        return super().initial(values) @ self.at_age(values, values.tensor(self.node.age))

    def matrix(self, values: Values, repair: bool) -> Tensor:
        step, edges = self.plant.step, values.tensor(self.ages)
        ages, life = edges[:-1], self.life(values).map(lambda parameter: parameter[..., None])
        hazard = (_hazard(life, ages * step, edges[1:] * step) / edges.diff())[..., None]
        older = self._between(values, ages + 1)
        if self._imperfect:
            broken = -(-hazard).expm1() * older
            kept = 1 - values[f"{self.name}.repair.effectiveness"][..., None]
            repaired = self._between(values, kept * ages)
        else:
            broken, repaired = -(-hazard).expm1(), values.eye(len(ages))[:1]
        repairs = self._repair_rate(values, repair)[..., None, None] * step
        # A part fails at a uniform time in the step, and may be back before its end.
        still_down = torch.ones_like(repairs) if self.plant.jumps == "one" else _share_left(repairs)
        working = [(-hazard).exp() * older + (1 - still_down) * (broken @ repaired), still_down * broken]
        failed = [-(-repairs).expm1() * repaired, (-repairs).exp() * values.eye(repaired.shape[-2])]
        return _joined([_joined(working, -1), _joined(failed, -1)], -2)


def _joined(matrices: list[Tensor], dimension: int) -> Tensor:
    batch = np.broadcast_shapes(*(matrix.shape[:-2] for matrix in matrices))
    return torch.cat([matrix.expand(*batch, -1, -1) for matrix in matrices], dimension)


def _stages(oldest: int) -> list[int]:
    """Ages from 0 to at least `oldest`: every one, or in stages that widen no more than they must."""
    for growth in (0.0, *np.geomspace(0.005, 0.5, 80)):
        ages = [0]
        while ages[-1] < max(oldest, 2) and len(ages) <= MOST_AGES:
            ages.append(ages[-1] + max(1, round(growth * ages[-1])))
        if ages[-1] >= oldest:
            break
    return ages


def wear_of(plant: PlantSpec, name: str, replaced: bool) -> Wear:
    node = plant.ageing[name]
    if node.life is not None and node.life.distribution != "exponential":
        success = plant.parameters[f"{name}.replace_success"]
        certain = node.repair is None and (not replaced or (success.value == 1 and success.prior is None))
        return (KnownAge if certain else HiddenAge)(plant, name)
    if node.life is not None or node.rates is not None:
        return ByRates(plant, name)
    return (Wear if node.transition is None else ByMatrix)(plant, name)
