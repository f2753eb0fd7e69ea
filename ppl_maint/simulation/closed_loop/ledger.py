"""What a batch of runs cost and did, period by period."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.policies.setting import Setting

#: The totals of a run. Cost is loss plus maintenance, and the last three are counts.
MEASURES = ("cost", "loss", "maintenance", "availability", "components", "gauges", "inspections")


class BatchOutcome(NamedTuple):
    """What one batch of runs cost and did.

    `totals` is (run, measure). `counts`, (run, task), says how often each task was done in each run, and
    `by_period`, (period, task), says in how many runs it was done in each period.
    """

    totals: NDArray[np.float64]
    counts: NDArray[np.int64]
    by_period: NDArray[np.int64]


def tasks_of(setting: Setting) -> list[tuple[str, str]]:
    """Return every task as its action and its node: the replacements, and then the inspections."""
    return [("replace", name) for name in setting.plant.ageing] + [
        ("inspect", name) for name in setting.costs.inspect
    ]


def delivering(setting: Setting) -> list[str]:
    """Return the nodes whose mean availability is the plant's availability."""
    plant = setting.plant
    return [plant.output] if plant.output else list(plant.components or plant.processes)


class Ledger:
    """The running totals of a batch's costs, downtime and tasks."""

    def __init__(self, setting: Setting, runs: int) -> None:
        self._setting, self._tasks, costs = setting, tasks_of(setting), setting.costs
        values = setting.filter.tables.values
        self._prices = values.tensor(
            [
                (costs.replace if action == "replace" else costs.inspect).get(name, 0.0)
                for action, name in self._tasks
            ]
        )
        self._loss, self._maintenance, self._downtime = self._prices.new_zeros(3, runs)
        self._counts = self._prices.new_zeros(runs, len(self._tasks), dtype=torch.int64)
        self._by_period = self._counts.new_zeros(setting.periods, len(self._tasks))

    def charge(
        self,
        period: int,
        down: Callable[[str], Tensor],
        replaced: Mapping[str, Tensor],
        inspected: Mapping[str, Tensor],
    ) -> None:
        """Add one period's costs, downtime and tasks to the totals.

        `down` takes a node, and returns whether it was in its last state, or the probability that it was.
        """
        costs, weight = self._setting.costs, self._setting.discount**period
        for name, loss in costs.loss.items():
            self._loss += weight * loss * down(name).to(self._loss.dtype)
        for name in delivering(self._setting):
            self._downtime += down(name)
        done = torch.zeros_like(self._counts)
        for place, (action, name) in enumerate(self._tasks):
            done[:, place] = (replaced if action == "replace" else inspected).get(name, 0)
        setup = costs.setup * done.any(1).to(self._loss.dtype)
        self._maintenance += weight * ((done * self._prices).sum(1) + setup + costs.reading)
        self._counts += done
        self._by_period[period] = done.sum(0)

    def outcome(self) -> BatchOutcome:
        setting, counts = self._setting, self._counts.cpu().numpy()
        loss, maintenance, downtime = (
            each.cpu().numpy().astype(float) for each in (self._loss, self._maintenance, self._downtime)
        )
        availability = 1 - downtime / (setting.periods * len(delivering(setting)))
        groups = np.split(counts, [len(setting.plant.components), len(setting.plant.ageing)], axis=1)
        totals = [loss + maintenance, loss, maintenance, availability, *(group.sum(1) for group in groups)]
        return BatchOutcome(np.stack(totals, 1), counts, self._by_period.cpu().numpy())
