"""Point-based value iteration for one group, on beliefs that its own policy reaches."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from ppl_maint.policies.planner import backup
from ppl_maint.policies.planner.backup import Stage
from ppl_maint.policies.planner.horizon import PlanHorizon
from ppl_maint.policies.planner.model import GroupModel

#: Each round gathers its beliefs afresh, and takes this share of their final number.
_ROUNDS = (0.1, 0.3, 1.0)
_LEAST_POINTS = 30
#: This many times the wanted number of beliefs are gathered, since many of them are equal.
_POOL = 20
#: The chance that a run gathering beliefs tries a random action.
_EXPLORING = 0.1
#: Every stage is kept up to _EVERY_STAGE periods to come. Beyond that, a stage is kept each time the number
#: of periods has grown by the factor _STAGE_GROWTH.
_EVERY_STAGE, _STAGE_GROWTH = 64, 1.05


@dataclass(frozen=True, eq=False)
class GroupSolution:
    """One group's plans, for each number of periods to come.

    `stages` is keyed by the number of periods to come. `following` holds the plans that follow the deepest
    stage.
    """

    model: GroupModel
    horizon: PlanHorizon
    stages: dict[int, Stage]
    following: Tensor

    def ahead(self, after: Tensor, periods_left: int) -> Tensor:
        """Return the cost to come, (run, set replaced, set inspected), by the stored plans."""
        kept = list(self.stages)
        return self.stages[kept[bisect_right(kept, periods_left) - 1]].ahead(after)

    def ahead_of_every_action(self, after: Tensor) -> Tensor:
        """Return the deepest stage's cost to come, by a step of value iteration at these very beliefs."""
        if self.horizon.depth == 1 and self.model.costs.valued:
            return self.stages[1].ahead(after)
        predicted = after.flatten(0, 1) @ self.model.transition
        later = backup.after_readings(self.model.readings, predicted, self.following)
        now = predicted @ self.model.loss + after.flatten(0, 1) @ self.model.failure_costs
        return self.horizon.discount * (later + now[:, None]).unflatten(0, after.shape[:2])


class Visit(NamedTuple):
    """What simulated runs of one group met.

    `beliefs` are taken before the actions, with the likeliest to matter first. `usual` is the mean belief,
    and `acting` is the share of periods with an action. Both are means over the discounted periods.
    """

    beliefs: Tensor
    usual: Tensor
    acting: float


def solve(
    model: GroupModel, horizon: PlanHorizon, starts: Tensor | None, work: float, tick: Callable[[float], None]
) -> GroupSolution:
    """Return a group's solution, by rounds of gathering beliefs and iterating on them.

    `work` is roughly the number of multiplications to spend. The runs that gather beliefs begin from `starts`
    or, without any, as the plant does. `tick` is called with each share of the work as it is done.
    """
    rng, most, solution = np.random.default_rng(0), _points(model, horizon, work), None
    rounds = _ROUNDS if _ROUNDS[1] * most > _LEAST_POINTS else _ROUNDS[1:]
    for share in rounds:
        count = max(round(share * most), _LEAST_POINTS)
        reach = horizon if share == rounds[-1] else horizon.shallow()
        solution = _iterate(model, reach, visit(model, solution, reach, starts, count, rng).beliefs, rng)
        tick(share / sum(rounds))
    assert solution is not None
    return solution


def _points(model: GroupModel, horizon: PlanHorizon, work: float) -> int:
    """Return how many beliefs the work allows.

    Each belief brings a plan, so the work of a sweep is quadratic in the number of beliefs.
    """
    states, sizes = len(model.initial), [len(each) for each in model.readings]
    many = sizes[0] > backup.FEW_READINGS
    readings = (sum(sizes) if len(sizes) > 1 else 0) + (backup.SAMPLED_READINGS if many else sizes[0])
    sweeps = sum(horizon.discount**period for period in range(horizon.depth))
    square = sweeps * states * (readings + len(model.replacing))
    linear = sweeps * states * (100 * len(model.replacing) + many * 8 * sizes[0] * backup.SAMPLED_READINGS)
    affordable = (math.sqrt(linear**2 + 4 * square * work) - linear) / (2 * square)
    return round(min(affordable, 40 * states * max(work / 1e11, 1) ** 0.5))


def _iterate(model: GroupModel, horizon: PlanHorizon, beliefs: Tensor, rng: Generator) -> GroupSolution:
    stage, following = backup.last_stage(model, horizon.worth_of_next(1)), torch.zeros_like(beliefs[:1])
    stages = {1: stage}
    for left in range(2, horizon.depth + 1):
        # A period that is discounted more makes do with fewer beliefs.
        some = beliefs[
            : max(round(len(beliefs) * horizon.discount ** ((horizon.depth - left) / 2)), _LEAST_POINTS)
        ]
        following, costs = backup.decided(model, stage, some)
        # The second best set of replacements is backed up too, or it could never overtake the best.
        replaced = costs.topk(min(2, costs.shape[1]), largest=False).indices
        after = model.renewed(some.repeat_interleave(replaced.shape[1], 0), replaced.flatten())
        fresh = backup.distinct(after)
        stage = backup.backup(
            model, following, after[fresh], replaced.flatten()[fresh], horizon.worth_of_next(left), rng
        )
        if left <= _EVERY_STAGE or left >= _STAGE_GROWTH * max(stages) or left == horizon.depth:
            stages[left] = stage
    return GroupSolution(model, horizon, stages, following)


def visit(
    model: GroupModel,
    solution: GroupSolution | None,
    horizon: PlanHorizon,
    starts: Tensor | None,
    count: int,
    rng: Generator,
    exploring: float = _EXPLORING,
) -> Visit:
    """Simulate the group's own model, and return up to `count` of the beliefs that it meets.

    The runs follow the solution's policy or, without a solution, a rough myopic policy.
    """
    weights = horizon.discount ** np.arange(horizon.depth)
    runs = max(round(3 * count / weights.sum()), 32)
    rows = torch.arange(runs, device=model.initial.device)
    if starts is None:
        beliefs = _read(model.readings[0], model.initial.expand(runs, -1), rng)
    else:
        starts = starts[backup.distinct(starts)]
        beliefs = starts[_like(np.resize(rng.permutation(len(starts)), runs), rows)]
    # An exponential race orders the beliefs as draws without replacement would. Only the leaders are kept.
    race = rng.exponential(size=(len(weights), runs)) / weights[:, None] ** 0.75
    race[0] *= 1.0 if starts is None else 0.0
    leading = race <= np.quantile(race, min(_POOL * count / race.size, 1))
    seen, usual, acting = [], torch.zeros_like(model.initial), 0.0
    # A plant that wears slowly explores less, or random actions would upset it long before anything wore out.
    pace = min(1.0, 10 / min(chain.life for chain in model.chains.values()))
    for period, weight in enumerate(weights / weights.sum()):
        seen.append(beliefs[_like(leading[period], rows).bool()])
        after = model.after(beliefs)
        if solution is None:
            costs = model.charges + (after @ (model.loss + model.failure_costs))[..., None] * 5 / pace
        else:
            costs = model.charges + solution.ahead(backup.rough(after), horizon.ahead - period)
        action = costs.flatten(1).argmin(1)
        trying = _like(rng.random(len(rows)) < exploring * pace * (1 if solution else 4), rows).bool()
        action = _changed(model, action, rng).where(trying, action)
        replaced, inspected = action // len(model.inspecting), action % len(model.inspecting)
        beliefs = after[rows, replaced] @ model.transition
        usual, acting = usual + weight * beliefs.mean(0), acting + weight * float((action > 0).float().mean())
        for place in inspected.unique().tolist():
            beliefs[inspected == place] = _read(model.readings[place], beliefs[inspected == place], rng)
    every = torch.cat(seen)[_like(race[leading].argsort(), rows)]
    return Visit(every[backup.distinct(every)][:count], usual, acting)


def _like(values: np.ndarray, like: Tensor) -> Tensor:
    return torch.from_numpy(values).to(like)


def _changed(model: GroupModel, action: Tensor, rng: Generator) -> Tensor:
    """Return each action changed at random: one task is added or dropped, or nothing is done."""
    near = model.neighbours[action]
    return near.gather(1, _like(rng.integers(near.shape[1], size=(len(action), 1)), action)).squeeze(1)


def _read(readings: Tensor, predicted: Tensor, rng: Generator) -> Tensor:
    reached = (predicted @ readings.T).cumsum(1)
    spots = (1 - _like(rng.random((len(predicted), 1)), reached)) * reached[:, -1:]
    joint = predicted * readings[torch.searchsorted(reached, spots).squeeze(1)]
    return joint / joint.sum(1, keepdim=True)
