"""Lives whose age is hidden, because a repair that nobody saw or a failed replacement may have changed it."""

import math
from itertools import accumulate

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from ppl_maint.core.repairs import KIJIMA_1, KIJIMA_2
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.repair import age_after_repair
from ppl_maint.programs.plant.wear import Wear, hazard_between, share_left
from ppl_maint.programs.tables import Values

#: A hidden age is followed period by period up to this many ages, and in as many widening stages beyond.
MOST_AGES = 120
#: Under Kijima I: the ages that a repair may leave, and the stages of a run from each and of a first run.
_REPAIR_AGES, _RUN_STAGES, _FIRST_RUN_STAGES = 24, 12, 60


class HiddenAge(Wear):
    """A life whose virtual age is part of its state.

    The states are the ages while working, and then failed. If a repair leaves some of the age, there is a
    failed state for each age too.

    Attributes:
        ages: The age of each stage in periods, and the end of the last stage.
    """

    def __init__(self, plant: PlantSpec, name: str, oldest: int | None = None) -> None:
        """Lay out the stages of age. `oldest` is an age in periods that will not be passed, if known."""
        super().__init__(plant, name)
        self._imperfect = f"{name}.repair.effectiveness" in plant.parameters
        self.ages = _stages(self._oldest() if oldest is None else min(oldest, self._oldest()))
        count = len(self.ages) - 1
        self.shown = [0] * count + [1] * (count if self._imperfect else 1)

    @property
    def working_ages(self) -> list[float]:
        """The virtual age, in periods, of each state in which the part works."""
        return list(self.ages[:-1])

    def _longest_lives(self) -> LifeDistribution:
        """Return the longest lives that the plant's unknowns allow."""
        plant, given, plain = self.plant, {}, Values(self.plant, {}, "cpu", torch.float64)
        for name in ("shape", "scale", "location", "cumulative_hazard"):
            parameter = plant.parameters.get(f"{self.name}.life.{name}")
            if parameter and parameter.prior is not None:
                ends = np.reshape(parameter.prior, (2, -1) if parameter.labels else 2)
                if plant.draws:
                    ends = np.quantile(plant.draws[parameter.name], [0.05, 0.95], axis=0)
                given[parameter.name] = plain.tensor(
                    ends if name == "shape" else ends[0 if parameter.labels else 1]
                )
        return self.life(Values(plant, given, "cpu", torch.float64))

    def _oldest(self) -> int:
        """Return an age in periods that hardly any part reaches."""
        life, step = self._longest_lives(), self.plant.step
        reached = life.log_survival(life.tensor(self.node.age))
        # A part that is repaired without being renewed outlives many failures.
        oldest = life.time_at((1000 if self._imperfect else 28) - reached).max()
        # A heavy tail would spend the stages on ages that no forecast reaches.
        enough = max(1e5 * step, 100 * float(life.time_at(1 - reached).max()))
        return math.ceil(min(float(oldest), enough, 1e12 * step) / step) + 1

    def blur(self, values: Values) -> float:
        """Return the share by which stages wider than a period widen the spread of the life, for one draw."""
        life, count = self.life(values), self.working
        leaving = values.eye(count) - self.matrix(values, False)[..., :count, :count].reshape(count, count)
        means = torch.linalg.solve(leaving, torch.ones_like(leaving[0]))
        variance = 2 * torch.linalg.solve(leaving, means)[0] - means[0] - means[0] ** 2
        in_whole_periods = (life.variation * life.mean / self.plant.step) ** 2 + 1 / 12
        return float((variance / in_whole_periods).sqrt() - 1)

    def at_age(self, values: Values, age: Tensor) -> Tensor:
        """Return the map from working and failed, at a known age, to the states, (..., 2, state)."""
        stage = _between(values.tensor(self.ages[:-1]), age / self.plant.step)[..., None, :]
        working, failed = values.eye(2).split(1, -1)
        return _joined([working * stage, failed * stage if self._imperfect else failed], -1)

    def initial(self, values: Values) -> Tensor:
        return super().initial(values) @ self.at_age(values, values.tensor(self.node.age))

    def matrix(self, values: Values, repair: bool) -> Tensor:
        edges = values.tensor(self.ages)
        ages = edges[:-1]
        hazard, older = self._hazard(values, ages, edges[1:]), _between(ages, ages + 1)
        if self._imperfect:
            broken = -(-hazard).expm1() * older
            effectiveness = values[f"{self.name}.repair.effectiveness"][..., None]
            repaired = _between(ages, age_after_repair(KIJIMA_2, effectiveness, ages, ages))
        else:
            broken, repaired = -(-hazard).expm1(), values.eye(len(ages))[:1]
        return self._with_repairs(values, repair, (-hazard).exp() * older, broken, repaired)

    def _hazard(self, values: Values, starts: Tensor, ends: Tensor) -> Tensor:
        """Return the mean hazard of a period in each stage, (..., stage, 1). The ends are in periods."""
        step, life = self.plant.step, self.life(values).map(lambda parameter: parameter[..., None])
        return (hazard_between(life, starts * step, ends * step) / (ends - starts))[..., None]

    def _with_repairs(
        self, values: Values, repair: bool, lasting: Tensor, broken: Tensor, repaired: Tensor
    ) -> Tensor:
        """Return the whole matrix from the moves of working to working, working to failed, and a repair."""
        repairs = self._repair_rate(values, repair)[..., None, None] * self.plant.step
        # A part fails at a uniform time in the step, and may be back before its end.
        still_down = torch.ones_like(repairs) if self.plant.jumps == "one" else share_left(repairs)
        working = [lasting + (1 - still_down) * (broken @ repaired), still_down * broken]
        failed = [-(-repairs).expm1() * repaired, (-repairs).exp() * values.eye(repaired.shape[-2])]
        return _joined([_joined(working, -1), _joined(failed, -1)], -2)


class KijimaOneAge(HiddenAge):
    """A life under Kijima I, where the age after a repair depends on the age after the repair before it.

    A working state is therefore a pair: the age at which the run began, and the time that it has run. Both
    are followed on coarse grids. A failed state is the age that the repair will leave.
    """

    def __init__(self, plant: PlantSpec, name: str) -> None:
        super().__init__(plant, name)
        life, step = self._longest_lives(), plant.step

        def run_length(age: float, hazard: float) -> float:
            reached = life.log_survival(life.tensor(age * step))
            return min(float(life.time_at(hazard - reached).max()) / step - age, 1e9)

        # The grid ends where a run is shorter than a period, which periods cannot follow, or after 20 lives.
        present, typical = self.node.age / step, run_length(0, 1)
        ends = present + typical * np.geomspace(1, 20, 30)
        last = next((float(end) for end in ends if run_length(end, 1) < 1), float(ends[-1]))
        near = 0.6 * typical
        self._repair_ages = (np.geomspace(near, near + last, _REPAIR_AGES) - near).tolist()
        #: The age at which each kind of run begins. The last is that of the present part, unless it is new.
        self._starts = self._repair_ages + [present] * bool(self.node.real_age)
        self._runs = [
            _run_stages(
                min(run_length(start, 6), 100 * typical),
                _RUN_STAGES if 0 < place < _REPAIR_AGES else _FIRST_RUN_STAGES,
            )
            for place, start in enumerate(self._starts)
        ]
        #: The first state of each kind of run, and then the first failed state.
        self._firsts = [0, *accumulate(len(run) - 1 for run in self._runs)]
        self.shown = [0] * self._firsts[-1] + [1] * _REPAIR_AGES

    @property
    def working_ages(self) -> list[float]:
        return [
            start + time for start, run in zip(self._starts, self._runs, strict=True) for time in run[:-1]
        ]

    def initial(self, values: Values) -> Tensor:
        working = values.eye(self.working)[self._firsts[-2] if self.node.real_age else 0]
        effectiveness = values[f"{self.name}.repair.effectiveness"]
        age, real_age = (
            values.tensor(each / self.plant.step) for each in (self.node.age, self.node.real_age)
        )
        failed = _between(
            values.tensor(self._repair_ages), age_after_repair(KIJIMA_1, effectiveness, age, real_age)
        )
        shares = values.row(f"{self.name}.initial")[..., None]
        return _joined([shares[..., :1, :] * working, shares[..., 1:, :] * failed[..., None, :]], -1)[
            ..., 0, :
        ]

    def matrix(self, values: Values, repair: bool) -> Tensor:
        runs = [values.tensor(run) for run in self._runs]
        times, widths = torch.cat([run[:-1] for run in runs]), torch.cat([run.diff() for run in runs])
        ages = values.tensor(self.working_ages)
        hazard = self._hazard(values, ages, ages + widths)
        older = torch.block_diag(*(_between(run[:-1], run[:-1] + 1) for run in runs))
        # A repair keeps the age at which the run began, and a share of the time that it ran.
        kept, effectiveness = ages - times, values[f"{self.name}.repair.effectiveness"][..., None]
        if self.node.real_age:  # when the present part was last repaired is not known, but its real age is
            present = torch.arange(len(ages), device=ages.device) >= self._firsts[-2]
            kept, times = (
                kept * ~present,
                times + present * values.tensor(self.node.real_age / self.plant.step),
            )
        landing = kept + age_after_repair(KIJIMA_1, effectiveness, ages + 1, times + 1)
        broken = -(-hazard).expm1() * _between(values.tensor(self._repair_ages), landing)
        repaired = values.eye(len(ages))[self._firsts[:_REPAIR_AGES]]
        return self._with_repairs(values, repair, (-hazard).exp() * older, broken, repaired)


def _between(grid: Tensor, ages: Tensor) -> Tensor:
    """Return each age as weights on the two points of the grid beside it, (..., point)."""
    passed = ((ages[..., None] - grid[:-1]) / grid.diff()).clamp(0, 1)
    return pad(passed, (1, 0), value=1.0) - pad(passed, (0, 1))


def _joined(matrices: list[Tensor], dimension: int) -> Tensor:
    batch = np.broadcast_shapes(*(matrix.shape[:-2] for matrix in matrices))
    return torch.cat([matrix.expand(*batch, -1, -1) for matrix in matrices], dimension)


def _stages(oldest: int) -> list[int]:
    """Return ages from 0 to at least `oldest`: every one, or stages that widen no more than they must."""
    for growth in (0.0, *np.geomspace(0.005, 0.5, 80)):
        ages = [0]
        while ages[-1] < max(oldest, 2) and len(ages) <= MOST_AGES:
            ages.append(ages[-1] + max(1, round(growth * ages[-1])))
        if ages[-1] >= oldest:
            break
    return ages


def _run_stages(longest: float, most: int) -> list[int]:
    """Return times from 0 to about `longest`, in at most `most` stages that widen gently."""
    shares = np.linspace(0, 1, most + 1) ** 1.5
    return (
        np.unique(np.ceil(shares * max(longest, 2))).astype(int).tolist()
        if longest > most
        else list(range(max(math.ceil(longest), 2) + 1))
    )
