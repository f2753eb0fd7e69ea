"""Paths of failures, repairs and planned renewals, for all draws and many assets at once.

Every path goes to its own next event in each step, and leaves the batch when it has none left in the period.
The work is therefore in proportion to the number of events, and the memory is that of one chunk of assets.
"""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.core import limits
from ppl_maint.core.repairs import PERFECT
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.repair import age_after_repair
from ppl_maint.simulation.fleet.state import FleetState, Period, exponentials, time_to_gain, uniforms

#: A path ends at this many failures, and its count and its downtime stay as they are then.
MOST_FAILURES = limits.FUTURE_FAILURES
#: The paths that are in memory at once.
CELLS = 250_000


class Outcome(NamedTuple):
    """The failures and the downtime of some assets within the horizon, (path, draw, asset in the slice)."""

    assets: slice
    failures: Tensor
    downtime: Tensor


def simulate(state: FleetState, horizon: float, paths: int, generator: torch.Generator) -> Iterator[Outcome]:
    """Yield the outcomes of so many paths for each draw, one chunk of assets after another."""
    periods = state.periods(horizon)
    for assets in state.chunks(paths, CELLS):
        chunk = _Chunk(state, assets, horizon, paths, generator)
        for period in periods:
            chunk.advance(period)
        shape = (paths, len(state.age), -1)
        yield Outcome(assets, chunk.failures.reshape(shape), chunk.downtime.reshape(shape))


class _Chunk:
    """The paths of some assets, flattened from (path, draw, asset). A cell is one draw of one asset."""

    def __init__(
        self, state: FleetState, assets: slice, horizon: float, paths: int, generator: torch.Generator
    ) -> None:
        self.state, self.assets, self.horizon, self.generator = state, assets, horizon, generator
        self.width = assets.stop - assets.start
        self.cells = len(state.age) * self.width

        def by_path(tensor: Tensor | None) -> Tensor:
            return self._flat(tensor).repeat(paths)

        real_age, serving = state.repair.real_age, by_path(state.in_service)
        self.age, self.real_age = by_path(state.age), by_path(state.age if real_age is None else real_age)
        self.after_planned = by_path(state.after_planned)
        self.clock = by_path(state.down_for).where(serving, torch.inf)
        self.downtime = by_path(state.repair_left).clamp(max=horizon).where(serving, 0.0)
        self.failures = torch.zeros_like(self.age, dtype=torch.int64)
        self.share, self.effectiveness = self._flat(state.share, 1.0), self._flat(state.repair.effectiveness)
        self.lives = [
            (self._lives(risk.life), risk.after_planned and self._lives(risk.after_planned))
            for risk in state.risks
        ]
        self.planned = state.planned and self._lives(state.planned)

    def _flat(self, tensor: Tensor | None, default: float = 0.0) -> Tensor:
        return self.state.values(tensor, self.assets, default).flatten()

    def _lives(self, life: LifeDistribution) -> LifeDistribution:
        return self.state.lives(life, self.assets).map(torch.flatten)

    def advance(self, period: Period) -> None:
        """Take every path to the end of the period, or of a repair that outlasts the period."""
        factors = [
            risk.factor(period.moment, self.assets).expand(-1, self.width).flatten() if risk.factor else None
            for risk in self.state.risks
        ]
        rows = (self.clock < period.end).nonzero()[:, 0]
        while len(rows):
            cells = rows % self.cells
            age, real_age, share = self.age[rows], self.real_age[rows], self.share[cells]
            to_failure = self._time_to_failure(rows, cells, age, factors)
            to_plan = torch.full_like(age, torch.inf)
            if self.planned is not None:
                to_plan = _time_to_gain(self.planned, cells, real_age, exponentials(age, self.generator))
            clock = self.clock[rows]
            room, wait = (period.end - clock) * share, to_failure.minimum(to_plan)
            ran, stops = wait.minimum(room), wait < room
            self.age[rows], self.real_age[rows] = age + ran, real_age + ran
            self.clock[rows] = (clock + ran / share).where(stops, period.end)
            failed = to_failure <= to_plan
            self._repair(rows[stops & failed])
            if self.planned is not None:
                renewed = rows[stops & ~failed]
                self.age[renewed], self.real_age[renewed], self.after_planned[renewed] = 0.0, 0.0, True
            rows = rows[self.clock[rows] < period.end]

    def _time_to_failure(
        self, rows: Tensor, cells: Tensor, age: Tensor, factors: list[Tensor | None]
    ) -> Tensor:
        soonest = torch.full_like(age, torch.inf)
        for (life, after_planned), factor in zip(self.lives, factors, strict=True):
            gain = exponentials(age, self.generator)
            gain = gain if factor is None else gain / factor[cells]
            time = _time_to_gain(life, cells, age, gain)
            if after_planned is not None:
                some = self.after_planned[rows].nonzero()[:, 0]
                time[some] = _time_to_gain(after_planned, cells[some], age[some], gain[some])
            soonest = soonest.minimum(time)
        return soonest

    def _repair(self, rows: Tensor) -> None:
        cells, repair, clock = rows % self.cells, self.state.repair, self.clock[rows]
        if repair.model == PERFECT:
            self.age[rows], self.real_age[rows] = 0.0, 0.0
        elif repair.effectiveness is not None:
            self.age[rows] = age_after_repair(
                repair.model, self.effectiveness[cells], self.age[rows], self.real_age[rows]
            )
        self.after_planned[rows] = False
        self.failures[rows] += 1
        if (times := self.state.repair_times) is not None:
            draw, asset = cells // self.width, cells % self.width + self.assets.start
            length = times.at(draw, asset, uniforms(clock, self.generator))
            self.downtime[rows] += length.minimum(self.horizon - clock)
            clock = clock + length
        self.clock[rows] = clock.where(self.failures[rows] < MOST_FAILURES, torch.inf)


def _time_to_gain(life: LifeDistribution, cells: Tensor, age: Tensor, gain: Tensor) -> Tensor:
    return time_to_gain(life.map(lambda values: values[cells]), age, gain)
