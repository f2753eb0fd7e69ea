"""Each part's own decision problem, as tables by age and state, stacked for parts of the same shape.

A part's age is known, so its belief is over its few states alone. Parts with the same tables and the same
place in the plant are one *kind*, and are solved once.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.plant.running import announced, fails_midway, overhauled
from ppl_maint.policies.chains.dependence import ancestors
from ppl_maint.policies.chains.parts import BINS, over_draws
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.age_and_state import ByAge
from ppl_maint.programs.plant.network import READING, wear_of
from ppl_maint.programs.plant.wear import KnownAge, Wear, mean_time

#: A life is cut into this many stages of age, and a chain by age into no more than _MOST_STAGES.
_STAGES, _MOST_STAGES = 40, 64
#: A part is planned with up to this many gauges that are always read, and this many of their joint readings.
_GAUGES, _OUTCOMES = 3, 24
_LONGEST = 1e6
#: Over its life, a gauge that ages is taken to be worth this many times its price.
_GAUGE_WORTH = 20


class PartTables(NamedTuple):
    """The tables of one part, or with a first dimension more, of several kinds of part.

    A *job* is a replacement, which comes first, or a graded action. Times and ages are in periods.

    Attributes:
        width: The width of a stage of age.
        moves: A period's transition matrix with no repair, (stage, from, to).
        readings: The chance of each joint reading, without and with an inspection, (2, reading, state).
        inspection: The price of an inspection, which is infinite if there is none.
        effects, kept: Each job's matrix, (job, from, to), and the share of the age that it leaves.
        prices, times: Each job's price in each state, (job, state), and its mean time.
        own_costs: The part's own costs in the period after each state, (stage, state).
        end_values: What the part is worth at the horizon, (stage, state).
        repair, repair_kept: The mean time of the part's own repair, or -1, and the share of age left.
        down: The time for which the part is down if it fails in the next period, and if it has already.
        life: The mean time from new to failed.
        overhauled: Whether an overhaul renews the part, as 1 or 0.
    """

    width: Tensor
    moves: Tensor
    readings: Tensor
    inspection: Tensor
    effects: Tensor
    kept: Tensor
    prices: Tensor
    times: Tensor
    own_costs: Tensor
    end_values: Tensor
    repair: Tensor
    repair_kept: Tensor
    down: Tensor
    life: Tensor
    overhauled: Tensor


@dataclass(frozen=True, eq=False)
class Family:
    """The parts that have the same numbers of stages and of states.

    Attributes:
        kind: Each part's kind, (part,), which is its place along the first dimension of `tables`.
        jobs: The names of each part's jobs.
        gauges: The gauge by which each part is inspected, if any.
    """

    names: tuple[str, ...]
    kind: Tensor
    tables: PartTables
    jobs: tuple[tuple[str, ...], ...]
    gauges: tuple[str | None, ...]

    def stage(self, age: Tensor, kind: Tensor) -> Tensor:
        """Return the stage of each age, for parts of these kinds."""
        return (age / self.tables.width[kind] + 1e-3).long().clamp(max=self.tables.moves.shape[1] - 1)


def exposed(before: Tensor, predicted: Tensor, down: Tensor) -> Tensor:
    """Return the next period's probabilities, but with the expected periods down for the failed state.

    `before` are the probabilities now, and `down` has its two times along the last dimension.
    """
    failed = before[..., -1:]
    periods = (predicted[..., -1:] - failed) * down[..., :1] + failed * down[..., 1:]
    return torch.cat([predicted[..., :-1], periods], -1)


def families(
    tables: PeriodTables,
    posterior: Engine,
    costs: Costs,
    oldest: Mapping[str, float],
    places: Mapping[str, object],
) -> list[Family]:
    """Return the parts in `oldest`, which has the greatest age in periods that each may reach, by family.

    `places` tells apart the parts that matter to the plant in different ways.
    """
    maker, found = _Maker(tables, posterior, costs), dict[tuple[int, ...], list[tuple[str, PartTables]]]()
    for name, age in oldest.items():
        own = maker.tables(name, age)
        found.setdefault(own.moves.shape, []).append((name, own))
    made = []
    for members in found.values():
        kinds: dict[object, int] = {}
        distinct, kind = list[PartTables](), list[int]()
        for name, own in members:
            key = (places[name], *(each.cpu().numpy().round(12).tobytes() for each in own))
            kind.append(kinds.setdefault(key, len(kinds)))
            distinct += [own] * (len(kinds) > len(distinct))
        stacked = PartTables(
            *(
                _stacked(field, each)
                for field, each in zip(PartTables._fields, zip(*distinct, strict=True), strict=True)
            )
        )
        names = tuple(name for name, _ in members)
        jobs = tuple(("replace", *tables.network.plant.ageing[name].actions) for name in names)
        made.append(
            Family(
                names,
                torch.tensor(kind, device=stacked.moves.device),
                stacked,
                jobs,
                tuple(map(maker.inspection, names)),
            )
        )
    return made


def _stacked(field: str, tensors: Sequence[Tensor]) -> Tensor:
    """Return the tensors stacked, padded with readings that never come and jobs that cannot be paid for."""
    shape = np.max([each.shape for each in tensors], 0).astype(int)
    blank = math.inf if field == "prices" else 0.0
    return torch.stack(
        [
            pad(each, [end for gap in (shape - each.shape)[::-1] for end in (0, int(gap))], value=blank)
            if each.dim()
            else each
            for each in tensors
        ]
    )


class _Maker:
    """A builder of each part's tables, with its wear averaged over the posterior."""

    def __init__(self, tables: PeriodTables, posterior: Engine, costs: Costs) -> None:
        self._tables, self._costs, self._plant = tables, costs, tables.network.plant
        self._draws, self._values = posterior.values(), tables.values
        self._announced, self._overhauled = set(announced(self._plant)), set(overhauled(self._plant))
        self._under = {name: ancestors(tables.network, [name + READING]) for name in self._plant.gauges}
        self._gauges: dict[str, list[str]] = {}
        for name in sorted(self._under, key=lambda name: len(self._under[name].parts)):
            for part in self._under[name].parts:
                self._gauges.setdefault(part, []).append(name)

    def inspection(self, part: str) -> str | None:
        """Return the cheapest gauge on request that measures the part."""
        own = [
            name
            for name in self._gauges.get(part, ())
            if name in self._costs.inspect and self._plant.gauges[name].measures == part
        ]
        return min(own, key=self._costs.inspect.__getitem__, default=None)

    def tables(self, name: str, oldest: float) -> PartTables:
        plant, costs, values = self._plant, self._costs, self._values
        wear, tensor = wear_of(plant, name, False, repairs_seen=True), values.tensor
        ages, width = self._stages(wear, oldest)
        moves, size, node = self._moves(wear, ages), len(wear.states), wear.node
        failed, part = values.eye(size)[-1], plant.components.get(name)

        def time(path: str, given: object) -> float:
            return float(mean_time(values, f"{name}.{path}")) / plant.step if given else 0.0

        effects = [wear.replacement(values), *(wear.outcomes(values, action) for action in node.actions)]
        prices = [costs.replace.get(name, math.inf) + costs.replace_failed.get(name, 0.0) * failed]
        prices += [action.cost + 0 * failed for action in node.actions.values()]
        times = [time("maintenance.time", part and part.maintenance)]
        times += [time(f"actions.{title}.time", action.time) for title, action in node.actions.items()]
        own = moves @ tensor(costs.state.get(name, [0.0] * size)) + costs.failure.get(name, 0.0) * moves[
            ..., -1
        ] * (1 - failed)
        life = _mean_life(moves, width)
        if part is None:  # a gauge's readings are taken to be well worth its upkeep
            own = own + moves[..., -1] * _GAUGE_WORTH * (costs.replace[name] + costs.setup) / life
        worth = wear.end_values(values, ages).reshape(-1, size) if name in costs.valued else 0 * failed
        rate = float(wear.way_back(values)) * plant.step
        share = plant.parameters.get(f"{name}.repair.effectiveness")
        gauge, share_down = self.inspection(name), 0.5 if fails_midway(plant, name) else 1.0
        return PartTables(
            width=tensor(width),
            moves=moves,
            readings=self._readings(name, size, gauge),
            inspection=tensor(costs.inspect[gauge] if gauge else math.inf),
            effects=torch.stack([each.reshape(size, size) for each in effects]),
            kept=tensor([0.0, *(1 - action.effectiveness for action in node.actions.values())]),
            prices=torch.stack(prices),
            times=tensor(times),
            own_costs=own,
            end_values=worth.expand(len(moves), -1),
            repair=tensor(1 / rate if rate > 1 / _LONGEST else -1.0),
            repair_kept=tensor(1 - float(values[f"{name}.repair.effectiveness"]) if share else 0.0),
            down=tensor([1 / rate] * 2 if rate > 1 / _LONGEST else [share_down, 1.0]),
            life=life,
            overhauled=tensor(float(name in self._overhauled)),
        )

    def _stages(self, wear: Wear, oldest: float) -> tuple[Tensor, int]:
        """Return the age of each stage, in the plant's unit, and the stages' width in periods."""
        step, values = self._plant.step, self._values
        if isinstance(wear, ByAge):
            periods = math.ceil(max(wear.starts.values()) / step) + 1
            count = min(periods, _MOST_STAGES)
        elif isinstance(wear, KnownAge):
            hazard = 8 if wear.node.repair is None or wear.node.repair.effectiveness is None else 30
            longest = float(wear.life(values).time_at(values.tensor(hazard))) / step
            typical = float(wear.life(values).time_at(values.tensor(1.0))) / step
            periods, count = math.ceil(min(oldest + 1, longest, 6 * typical)), _STAGES
        else:
            periods = count = 1
        width = max(math.ceil(periods / count), 1)
        return values.tensor((np.arange(count) * width + (width - 1) / 2) * step), width

    def _moves(self, wear: Wear, ages: Tensor) -> Tensor:
        """Return the predictive matrix of each stage, (stage, from, to)."""
        size = len(wear.states)
        if not isinstance(wear, KnownAge):
            return wear.matrix(self._draws, False).reshape(-1, 1, size, size).mean(0)
        moves = wear.matrix_at(self._draws, ages).flatten(-2)
        return over_draws(wear, self._draws, moves, ages).unflatten(-1, (size, size))

    def _readings(self, part: str, size: int, inspection: str | None) -> Tensor:
        eye = self._values.eye(size)
        table = torch.stack([1 - eye[-1], eye[-1]]) if part in self._announced else eye.sum(0)[None]
        always = [name for name in self._gauges.get(part, ()) if name not in self._costs.inspect]
        for name in always[:_GAUGES]:
            if len(joined := _joint(table, self._of_gauge(name, part))) <= _OUTCOMES:
                table = joined
        inspected = _joint(table, self._of_gauge(inspection, part)) if inspection else table
        return _stacked("readings", [table, inspected])

    def _of_gauge(self, gauge: str, part: str) -> Tensor:
        """Return the chance of each of a gauge's readings while all other parts are new, (reading, state)."""
        tables, site, (processes, parts) = self._tables, gauge + READING, self._under[gauge]
        own = tables.table(site) if tables.sizes[site] else tables.binned(site, BINS)
        factors = [tables.table(name) for name in processes if name != site]
        factors += [tables.in_state(other, 0) for other in parts if other != part]
        return tables.product([own, *factors], [own.sites[-1], part]).values[0, 0, 0]


def _joint(first: Tensor, second: Tensor) -> Tensor:
    """Return the table of two independent readings, with the readings that say the same thing merged."""
    rows = (first[:, None] * second).flatten(0, 1)
    rows = rows[rows.amax(1) > 1e-9]
    _, same = (rows / rows.sum(1, keepdim=True)).round(decimals=4).unique(dim=0, return_inverse=True)
    return rows.new_zeros(int(same.max()) + 1, rows.shape[1]).index_add_(0, same, rows)


def _mean_life(moves: Tensor, width: int) -> Tensor:
    """Return the mean number of periods from new to failed, which is about a million if it never fails."""
    working = moves[:, :-1, :-1].double() * (1 - 1 / _LONGEST)
    eye, total = torch.eye(working.shape[-1]).to(working), working.new_zeros(())
    stays, row = (
        torch.linalg.solve(eye - working, eye.sum(1).expand(len(working), -1)[..., None])[..., 0],
        eye[0],
    )
    for stay, through in zip(stays[:-1], torch.linalg.matrix_power(working[:-1], width), strict=True):
        total, row = total + row @ (stay - through @ stay), row @ through
    return (total + row @ stays[-1]).to(moves.dtype)
