"""Lives whose age is hidden, because a repair that nobody saw or a failed replacement may have changed it."""

import math
from collections.abc import Mapping
from itertools import accumulate

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from ppl_maint.core.repairs import KIJIMA_1, KIJIMA_2
from ppl_maint.plant.condition import GradedAction
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.repair import age_after_repair
from ppl_maint.programs.plant.age_and_state import ByAge, WarnedLife
from ppl_maint.programs.plant.wear import KnownAge, Wear, hazard_between, share_left
from ppl_maint.programs.tables import Values

#: A hidden age is followed period by period up to this many ages, and in as many widening stages beyond.
MOST_AGES = 120
#: A part with many states has fewer stages, so that it has about this many pairs of a stage and a state.
_MOST_PAIRS = 1000
#: Under Kijima I: the ages that a repair may leave, and the stages of a run from each and of a first run.
_REPAIR_AGES, _RUN_STAGES, _FIRST_RUN_STAGES = 24, 12, 60


def with_known_age(plant: PlantSpec, name: str) -> KnownAge:
    """Return the model of a part whose wear depends on its age, for when that age is known."""
    node = plant.ageing[name]
    return (ByAge if node.transition_by_age else WarnedLife if node.warning else KnownAge)(plant, name)


def with_hidden_age(plant: PlantSpec, name: str, oldest: int | None = None) -> "HiddenAge":
    """Return the model of such a part with its age in its state, up to `oldest` periods if that is given."""
    repair = plant.ageing[name].repair
    return (
        KijimaOneAge(plant, name) if repair and repair.model == KIJIMA_1 else HiddenAge(plant, name, oldest)
    )


class HiddenAge(Wear):
    """A life whose virtual age is part of its state.

    The states are the ages while working, each with every working state of the node, and then failed. If a
    repair or an action may leave some of the age, there is a failed state for each age too.

    Attributes:
        known: The model of the same part at a known age.
        ages: The age of each stage in periods, and the end of the last stage.
    """

    def __init__(self, plant: PlantSpec, name: str, oldest: int | None = None) -> None:
        """Lay out the stages of age. `oldest` is an age in periods that will not be passed, if known."""
        super().__init__(plant, name)
        self.known, self._conditions = with_known_age(plant, name), len(self.states) - 1
        self._imperfect = f"{name}.repair.effectiveness" in plant.parameters or any(
            action.effectiveness < 1 and _may_restore(action, self.states[-1])
            for action in self.node.actions.values()
        )
        oldest = self._oldest() if oldest is None else min(oldest, self._oldest())
        self.ages = _stages(oldest, min(MOST_AGES, max(_MOST_PAIRS // self._conditions, 10)))
        count = len(self.ages) - 1
        self._lay_out(count, count if self._imperfect else 1)

    def _lay_out(self, stages: int, failed: int) -> None:
        self.shown = [*range(self._conditions)] * stages + [self._conditions] * failed

    @property
    def working_ages(self) -> list[float]:
        """The virtual age, in periods, of each stage in which the part works."""
        return list(self.ages[:-1])

    @property
    def state_ages(self) -> list[float]:
        """The virtual age of each carried state, in the plant's time unit."""
        periods = [age for age in self.working_ages for _ in range(self._conditions)] + self._failed_ages
        return [age * self.plant.step for age in periods]

    @property
    def _failed_ages(self) -> list[float]:
        return self.working_ages if self._imperfect else [0.0]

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
        if isinstance(self.known, ByAge):  # from the last matrix on, age no longer matters
            return math.ceil(max(self.known.starts.values()) / self.plant.step) + 1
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
        """Return the map from the node's states at a known age to the carried states, (..., from, to)."""
        periods, eye = age / self.plant.step, values.eye(len(self.states))
        working = self._starting_at(values, periods)[..., None, :, None] * eye[:, None, :-1]
        failed = _between(values.tensor(self._failed_ages), periods)[..., None, :] * eye[:, -1:]
        return _joined([working.flatten(-2), failed], -1)

    def _starting_at(self, values: Values, periods: Tensor) -> Tensor:
        """Return an age in periods as weights on the working stages, (..., stage)."""
        return _between(values.tensor(self.working_ages), periods)

    def initial(self, values: Values) -> Tensor:
        return self.known.initial(values) @ self.at_age(values, values.tensor(self.node.age))

    def effect(self, values: Values, action: str) -> Tensor:
        kept = 1 - self.node.actions[action].effectiveness
        landing = self.at_age(values, values.tensor(self.state_ages) * kept)
        return (self.outcomes(values, action)[..., self.shown, None, :] @ landing).squeeze(-2)

    def matrix(self, values: Values, repair: bool) -> Tensor:
        edges = values.tensor(self.ages)
        ages = edges[:-1]
        older = _between(ages, ages + 1)
        if not self._imperfect:
            return self._whole(
                values, repair, edges.diff(), older, torch.ones_like(older[:, :1]), values.eye(len(ages))[:1]
            )
        path = f"{self.name}.repair.effectiveness"
        effectiveness = (values[path] if path in self.plant.parameters else values.tensor(1.0))[..., None]
        repaired = _between(ages, age_after_repair(KIJIMA_2, effectiveness, ages, ages))
        return self._whole(values, repair, edges.diff(), older, older, repaired)

    def _within_stages(self, values: Values, widths: Tensor) -> Tensor:
        """Return a period's chances from the node's working states in each stage, (..., stage, from, to)."""
        step, starts = self.plant.step, values.tensor(self.working_ages)
        if type(self.known) is not KnownAge:
            return self.known.matrix_at(values.spread, (starts + (widths - 1) / 2) * step)[..., :-1, :]
        hazard = hazard_between(self.life(values.spread), starts * step, (starts + widths) * step) / widths
        return torch.stack([(-hazard).exp(), -(-hazard).expm1()], -1)[..., None, :]

    def _whole(
        self, values: Values, repair: bool, widths: Tensor, older: Tensor, failing: Tensor, restart: Tensor
    ) -> Tensor:
        """Return the whole matrix, given the moves between stages as a part lasts, fails and is repaired."""
        moves = self._within_stages(values, widths)
        lasting = (moves[..., None, :-1] * older[:, None, :, None]).flatten(-2).flatten(-3, -2)
        broken = (moves[..., -1:] * failing[..., None, :]).flatten(-3, -2)
        fresh = self.known.repaired(values.spread, values.tensor(self.working_ages) * self.plant.step)
        repaired = (restart[..., None] * torch.atleast_2d(fresh)[..., None, :, :-1]).flatten(-2)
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
        self._lay_out(self._firsts[-1], _REPAIR_AGES)

    @property
    def working_ages(self) -> list[float]:
        return [
            start + time for start, run in zip(self._starts, self._runs, strict=True) for time in run[:-1]
        ]

    @property
    def _failed_ages(self) -> list[float]:
        return self._repair_ages

    def _starting_at(self, values: Values, periods: Tensor) -> Tensor:
        """Return an age as the start of a run, which is right just after work and otherwise a little old."""
        firsts = values.eye(self._firsts[-1])[self._firsts[:_REPAIR_AGES]]
        return _between(values.tensor(self._repair_ages), periods) @ firsts

    def initial(self, values: Values) -> Tensor:
        stage = values.eye(self._firsts[-1])[self._firsts[-2] if self.node.real_age else 0]
        effectiveness = values[f"{self.name}.repair.effectiveness"]
        age, real_age = (
            values.tensor(each / self.plant.step) for each in (self.node.age, self.node.real_age)
        )
        failed = _between(
            values.tensor(self._repair_ages), age_after_repair(KIJIMA_1, effectiveness, age, real_age)
        )
        shares = self.known.initial(values)[..., None, :]
        working = (stage[:, None] * shares[..., None, :-1]).flatten(-2)
        return _joined([working, shares[..., -1:] * failed[..., None, :]], -1)[..., 0, :]

    def matrix(self, values: Values, repair: bool) -> Tensor:
        runs = [values.tensor(run) for run in self._runs]
        times, widths = torch.cat([run[:-1] for run in runs]), torch.cat([run.diff() for run in runs])
        ages = values.tensor(self.working_ages)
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
        failing = _between(values.tensor(self._repair_ages), landing)
        repaired = values.eye(len(ages))[self._firsts[:_REPAIR_AGES]]
        return self._whole(values, repair, widths, older, failing, repaired)


def _may_restore(action: GradedAction, failed: str) -> bool:
    """Return whether an action does anything for a part that has failed."""
    return failed in action.to if isinstance(action.to, Mapping) else action.to is not None


def _between(grid: Tensor, ages: Tensor) -> Tensor:
    """Return each age as weights on the two points of the grid beside it, (..., point)."""
    passed = ((ages[..., None] - grid[:-1]) / grid.diff()).clamp(0, 1)
    return pad(passed, (1, 0), value=1.0) - pad(passed, (0, 1))


def _joined(matrices: list[Tensor], dimension: int) -> Tensor:
    batch = np.broadcast_shapes(*(matrix.shape[:-2] for matrix in matrices))
    return torch.cat([matrix.expand(*batch, -1, -1) for matrix in matrices], dimension)


def _stages(oldest: int, most: int) -> list[int]:
    """Return ages from 0 to at least `oldest`: every one, or stages that widen no more than they must."""
    for growth in (0.0, *np.geomspace(0.005, 0.5, 80)):
        ages = [0]
        while ages[-1] < max(oldest, 2) and len(ages) <= most:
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
