"""Each kind of part's best plans under given prices, by point-based value iteration at every stage of age.

A *plan* is an alpha vector: the expected cost to come from each state. Plans are kept for the moment after a
period's work, so that any job can be joined to any plan. All the kinds of a family are solved in one batch.
"""

from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.policies.priced.parts import Family, exposed

#: Plans are kept for each number of periods to come up to this, and beyond it at steps of _GROWTH.
EVERY_PERIOD, _GROWTH = 64, 1.05
#: The beliefs at which a part of two or of three states is planned, as the chances of its later states.
_GRIDS = {
    2: [(0,), (0.004,), (0.015,), (0.05,), (0.2,), (1,)],
    3: [*((worn, 0) for worn in (0, 0.03, 0.1, 0.25, 0.5, 1)), (0.1, 0.01), (0.25, 0.05), (0.4, 0.2), (0, 1)],
}
_POINTS = 40


class Prices(NamedTuple):
    """What the rest of the plant means to each kind of part, as costs of its states, (period, kind, state).

    The first dimension has size 1 if the prices do not change with time.

    Attributes:
        loss: The plant's loss in the next period.
        failing, failed: The costs of the processes' failures, as slopes in the next period and in this one.
    """

    loss: Tensor
    failing: Tensor
    failed: Tensor


@dataclass(frozen=True, eq=False)
class Plans:
    """A family's plans, (kind, stage, without or with inspection, plan, state), by the periods to come."""

    family: Family
    prices: Prices
    stages: dict[int, Tensor]

    def at(self, left: int) -> Tensor:
        kept = list(self.stages)
        return self.stages[kept[bisect_right(kept, max(left, 1)) - 1]]

    def prices_at(self, left: int) -> Prices:
        """Return the prices, (kind, state), of the period with this many after it."""
        return Prices(*(each[max(len(each) - left, 0) if len(each) > 1 else 0] for each in self.prices))


def belief_points(family: Family) -> Tensor:
    """Return the beliefs at which to plan, (kind, stage, point, state)."""
    tables = family.tables
    kinds, stages, size = tables.moves.shape[:3]
    if size in _GRIDS:
        later = tables.moves.new_tensor(_GRIDS[size])
        return torch.cat([1 - later.sum(1, keepdim=True), later], 1).expand(kinds, stages, -1, -1)
    # Parts are followed from new, each inspected at its own rate. Rare readings are favoured.
    rng, eye = np.random.default_rng(0), torch.eye(size).to(tables.moves)
    beliefs, found = eye[0].expand(kinds, _POINTS, size), []
    rates = np.linspace(0, 0.6, _POINTS)
    widths = tables.width if stages > 1 else (tables.life / _POINTS).clamp(1, 1000)
    for stage in range(stages if stages > 1 else _POINTS):
        found.append(beliefs)
        pairs = zip(tables.moves[:, min(stage, stages - 1)], widths.tolist(), strict=True)
        predicted = beliefs @ torch.stack(
            [torch.linalg.matrix_power(each, int(width)) for each, width in pairs]
        )
        joint = predicted[:, :, None] * tables.readings[:, (rng.random(_POINTS) < rates).astype(int)]
        reached = joint.sum(-1).pow(0.8).cumsum(-1)
        spots = reached[..., -1:] * reached.new_tensor(1 - rng.random((_POINTS, 1)))
        chosen = joint.take_along_dim(
            torch.searchsorted(reached, spots).clamp(max=joint.shape[2] - 1)[..., None], 2
        )[:, :, 0]
        beliefs = chosen / chosen.sum(-1, keepdim=True)
    points = torch.stack(found, 1)
    if stages == 1:
        points = points[:, rng.permutation(_POINTS), range(_POINTS)][:, None]
    corners = eye[np.unique(np.linspace(0, size - 1, 5).round().astype(int))]
    return torch.cat([points, corners.expand(kinds, stages, -1, -1)], 2)


def step_costs(family: Family, prices: Prices) -> Tensor:
    """Return the cost of the period after each state, (kind, stage, state), at prices (kind, state)."""
    tables = family.tables
    eye = torch.eye(tables.moves.shape[-1]).to(tables.moves)
    ahead = (
        exposed(eye, tables.moves, tables.down[:, None, None]) @ prices.loss[:, None, :, None]
        + tables.moves @ prices.failing[:, None, :, None]
    )
    return tables.own_costs + ahead[..., 0] - prices.failed[:, None]


def solve(
    family: Family,
    points: Tensor,
    prices: Prices,
    opportunity: Tensor,
    setup: float,
    depth: int,
    discount: float,
) -> Plans:
    """Return the family's plans for up to `depth` periods to come.

    `opportunity` is the chance that other work pays the setup, (period,), or of size 1 if it does not change.
    """
    tables, plans = family.tables, Plans(family, prices, {})
    kinds, stages = tables.moves.shape[:2]
    kind, stage = (
        torch.arange(kinds, device=points.device)[:, None],
        torch.arange(stages, device=points.device),
    )
    older, leaves = (stage + 1).clamp(max=stages - 1), (1 / tables.width)[:, None, None, None, None]
    landing = (stage * tables.kept[..., None] + 0.5).long()  # (kind, job, stage)
    mended, repaired = (stage * tables.repair_kept[:, None] + 0.5).long(), (tables.repair >= 0)[:, None, None]
    readings = tables.readings[:, : 1 + bool(tables.inspection.isfinite().any())]
    joint = (points @ tables.moves)[:, :, None, :, None] * readings[
        :, None, :, None
    ]  # (kind, stage, mode, point, reading, state)
    joint, after_jobs = joint.flatten(2, 4), points[:, None] @ tables.effects[:, :, None]
    values, wide = -tables.end_values[:, :, None], bool((tables.width > 1).any())

    def followed(values: Tensor) -> Tensor:
        """Return the cost from each next state, if each reading is followed by its best plan."""
        best = (joint @ values.mT).argmin(-1)
        chosen = values.take_along_dim(best[..., None], 2).unflatten(
            2, (readings.shape[1], -1, readings.shape[2])
        )
        return (chosen * readings[:, None, :, None]).sum(-2)

    def best_of(options: Tensor, beliefs: Tensor) -> tuple[Tensor, Tensor]:
        costs, best = (beliefs @ options.mT).min(-1)
        return costs, options.take_along_dim(best[..., None], -2)

    for left in range(1, depth + 1):
        now = plans.prices_at(left)
        later = followed(values[:, older])
        later = followed(values).lerp(later, leaves) if wide else later
        # A part that is repaired is seen to fail, and goes on from the age that the repair leaves.
        anew = values[..., 0].amin(-1)[kind, mended]
        later[..., -1] = anew[..., None, None].where(repaired[..., None], later[..., -1])
        after = discount * (later @ tables.moves.mT[:, :, None] + step_costs(family, now)[:, :, None, None])
        if left <= EVERY_PERIOD or left >= _GROWTH * max(plans.stages) or left == depth:
            plans.stages[left] = after

        idle_cost, idle = best_of(after[:, :, 0], points)
        prices_now = tables.prices + (tables.times * now.loss[:, -1:])[..., None]
        _, resumed = best_of(after[kind[..., None], landing, 0], after_jobs)
        work = resumed @ tables.effects.mT[:, :, None] + prices_now.nan_to_num(posinf=1e30)[:, :, None, None]
        work = work.movedim(1, 2)  # (kind, stage, job, point, state)
        if readings.shape[1] > 1:
            looked = (
                best_of(after[:, :, 1], points)[1]
                + tables.inspection.nan_to_num(posinf=1e30)[:, None, None, None]
            )
            work = torch.cat([work, looked[:, :, None]], 2)
        work_cost, best = (work * points[:, :, None]).sum(-1).min(2)
        busy = work.take_along_dim(best[:, :, None, :, None], 2)[:, :, 0]
        values = busy.where((work_cost < idle_cost)[..., None], idle)
        if setup:
            alone = (busy + setup).where((work_cost + setup < idle_cost)[..., None], idle)
            values = alone.lerp(values, opportunity[max(len(opportunity) - left, 0)])
    return plans
