"""The tightest bound on a group of parts that a budget of work pays for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

from torch import Tensor

from ppl_maint.policies.bound.grid import actions_on, grid_of, grid_work, on_grids, step_work
from ppl_maint.policies.bound.groups import Subproblem
from ppl_maint.policies.bound.horizon import Recursion, WorkBudget, solve, steps_needed
from ppl_maint.policies.bound.informed import Informed
from ppl_maint.policies.bound.joint import Joint
from ppl_maint.policies.bound.readings import Gauges, ReadingModel
from ppl_maint.policies.chains.parts import Chain, every_age
from ppl_maint.programs.plant.network import READING

ONE_LATE, TWO_LATE = "states known one period late", "states known two periods late"
ON_GRID = "beliefs on a grid"
_TOLERANCE = 1e-4
#: A method is tried if the budget pays for `_FEWEST_STEPS` of it. A grid is sized for `_GRID_STEPS`.
_FEWEST_STEPS, _GRID_STEPS = 16, 60
_MOST_ADDED_POINTS = 60

#: A cost for each draw, and the method.
Found = tuple[Tensor, str]


@dataclass(frozen=True, eq=False)
class Tightener:
    """A chooser of the methods that raise the fully observed bound, within a budget of work."""

    gauges: Gauges
    periods: int
    discount: float
    budget: WorkBudget

    def bounds(self, piece: Subproblem) -> list[Found]:
        """Return the bounds on one group that the budget pays for.

        A grid of beliefs is tried first if no gauge depends on two parts. Otherwise the informed bounds,
        which reveal the state late, are tried first.
        """
        parts, names = piece.joint.parts, [part.name for part in piece.joint.parts]
        if any(part.space.is_cut for part in parts) or all(part.price is None for part in parts):
            return []
        apart = len(self.gauges.within(names)) == sum(len(self.gauges.within([name])) for name in names)
        first, second = (self._on_grid, self._late) if apart else (self._late, self._on_grid)
        return list(first(piece)) or list(second(piece))

    def _readings(self, joint: Joint) -> ReadingModel | None:
        draws, budget = len(joint.initial), self.budget
        if not budget.take(1, self.gauges.work(joint)):
            return None
        return self.gauges.readings(joint, min(budget.numbers, budget.work // 200) // draws)

    def _solved(self, recursion: Recursion | None, method: str, share: float = 1.0) -> Iterator[Found]:
        if recursion is None or not self._affords(recursion.work):
            return
        steps = max(int(share * self.budget.work) // recursion.work, _FEWEST_STEPS)
        solved = solve(recursion, self.periods, self.discount, steps, _TOLERANCE)
        self.budget.work -= solved.steps * recursion.work
        yield solved.cost, method

    def _affords(self, step: int) -> bool:
        return min(self.periods, _FEWEST_STEPS) * step <= self.budget.work

    def _on_grid(self, piece: Subproblem) -> Iterator[Found]:
        parts, draws = [], len(piece.loss)
        for part in piece.joint.parts:
            if (readings := self._readings(Joint((part,)))) is None:
                return
            parts.append((part, readings, not readings.tell_all(Joint((part,)))))
        processes = [name for _, readings, _ in parts for name in readings.processes]
        # A process that two parts' readings share makes them dependent.
        if len(set(processes)) < len(processes) or not any(hidden for *_, hidden in parts):
            return
        steps = min(steps_needed(self.periods, self.discount, 100 * _TOLERANCE), _GRID_STEPS)
        for added in range(_MOST_ADDED_POINTS, max(part.size for part, _, hidden in parts if hidden) - 1, -1):
            sized = [(part, readings, part.size + added * hidden) for part, readings, hidden in parts]
            tables, making = zip(*(grid_work(*each) for each in sized), strict=True)
            shape = [(count, actions_on(part, readings)) for part, readings, count in sized]
            largest = max(*tables, draws * (len(parts) + 3) * math.prod(count for count, _ in shape) // 2)
            work = sum(making) + steps * step_work(shape, draws)
            if largest <= self.budget.numbers and work <= self.budget.work:
                self.budget.work -= sum(making)
                grids = [grid_of(*each, self.discount) for each in sized]
                yield from self._solved(on_grids(piece, grids, self.discount), ON_GRID)
                return

    def _late(self, piece: Subproblem) -> Iterator[Found]:
        """Yield the informed bounds, with the state revealed one period late and then two.

        With a delay of two periods a gauge's own wear matters, so gauges are added to the state while the
        budget lasts.
        """
        readings = self._readings(piece.joint)
        if readings is None or readings.tell_all(piece.joint):
            return
        informed = Informed(piece, readings, self.discount)
        if informed.size > self.budget.numbers:
            return
        yield from self._solved(informed.fast_informed(), ONE_LATE, 0.5)
        for each in chain([informed], self._with_gauges(piece)):
            if each.size > self.budget.numbers or not self._affords(10 * each.size):
                return
            found = list(self._solved(each.tighter_informed(self.budget), TWO_LATE))
            if not found:
                return
            yield from found

    def _with_gauges(self, piece: Subproblem) -> Iterator[Informed]:
        """Yield the problem with one more ageing gauge in its state each time, furthest downstream first."""
        gauges, engine = self.gauges, self.gauges.tables.engine
        order, sizes = list(engine.network.sites), gauges.tables.sizes
        names = gauges.within([part.name for part in piece.joint.parts])
        for name in sorted(names, key=lambda name: -order.index(gauges.measures[name])):
            if name not in engine.network.carried or not sizes[name + READING]:
                continue
            space = every_age(engine, gauges.costs, name, self.periods)
            if piece.loss.numel() * piece.joint.size * space.size**2 > self.budget.numbers:
                continue
            joint = Joint((*piece.joint.parts, Chain.of(engine, gauges.costs, space)))
            piece = replace(piece, joint=joint, loss=piece.loss.repeat_interleave(space.size, 1))
            if (readings := self._readings(joint)) is None:
                return
            yield Informed(piece, readings, self.discount)
