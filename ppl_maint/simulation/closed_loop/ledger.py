"""What a batch of runs cost and did, period by period."""

from collections.abc import Callable, Collection
from functools import reduce
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.policies.actions import Work
from ppl_maint.policies.setting import Setting

#: The totals of a run. Cost is loss, maintenance and failure costs, less the end value. Components, gauges,
#: inspections and actions are counts.
MEASURES = (
    *("cost", "loss", "maintenance", "availability", "components", "gauges", "inspections"),
    *("failure_costs", "end_value", "actions"),
)


class BatchOutcome(NamedTuple):
    """What one batch of runs cost and did.

    `totals` is (run, measure). `counts`, (run, task), says how often each task was done in each run, and
    `by_period`, (period, task), says in how many runs it was done in each period.
    """

    totals: NDArray[np.float64]
    counts: NDArray[np.int64]
    by_period: NDArray[np.int64]


class Spent(NamedTuple):
    """One period's costs in each run, apart from the prices of its tasks, and its share of output lost."""

    loss: Tensor
    downtime: Tensor
    failure_costs: Tensor
    upkeep: Tensor


def tasks_of(setting: Setting) -> list[tuple[str, str]]:
    """Return every task as its action and its node: replacements, inspections, and then graded actions."""
    replacements = [("replace", name) for name in setting.plant.ageing]
    return [*replacements, *(("inspect", name) for name in setting.costs.inspect), *setting.costs.actions]


def measures_of(setting: Setting) -> list[str]:
    """Return the measures that can differ from zero in this plant, and those that every plant reports."""
    costs = setting.costs
    unused = {"failure_costs": not costs.failure, "end_value": not costs.valued, "actions": not costs.actions}
    return [measure for measure in MEASURES if not unused.get(measure)]


def losses(
    setting: Setting, share: Callable[[str, int], Tensor], nodes: Collection[str] | None = None
) -> Tensor | float:
    """Return one period's losses and costs of states, of these nodes or of all.

    `share` takes a node and a state, and returns whether the node was in that state, or the chance of it.
    """
    prices = [(name, len(setting.plant.states(name)) - 1, loss) for name, loss in setting.costs.loss.items()]
    prices += [(name, *each) for name, costs in setting.costs.state.items() for each in enumerate(costs)]
    return sum(
        price * share(name, state)
        for name, state, price in prices
        if price and (nodes is None or name in nodes)
    )


def downtime(setting: Setting, down: Callable[[str], Tensor]) -> Tensor:
    """Return the share of output that is lost, given whether each node is down, or the chance that it is.

    For a plant with no output, it is the mean over the components.
    """
    plant = setting.plant
    nodes = [plant.output] if plant.output else list(plant.components or plant.processes)
    return reduce(torch.add, map(down, nodes)) / len(nodes)


class Ledger:
    """The running totals of a batch's costs, downtime and tasks."""

    def __init__(self, setting: Setting, runs: int) -> None:
        self._setting, self._tasks, costs = setting, tasks_of(setting), setting.costs
        prices = {("replace", name): cost for name, cost in costs.replace.items()} | dict(costs.actions)
        prices |= {("inspect", name): cost for name, cost in costs.inspect.items()}
        self._prices = setting.filter.tables.values.tensor([prices.get(task, 0.0) for task in self._tasks])
        self._loss, self._maintenance, self._failure_costs, self._downtime = self._prices.new_zeros(4, runs)
        self._counts = self._prices.new_zeros(runs, len(self._tasks), dtype=torch.int64)
        self._by_period = self._counts.new_zeros(setting.periods, len(self._tasks))

    def charge(self, period: int, spent: Spent, work: Work) -> None:
        """Add one period's costs, downtime and tasks to the totals."""
        plant, weight = self._setting.plant, self._setting.discount**period
        done = torch.zeros_like(self._counts)
        for place, (action, name) in enumerate(self._tasks):
            if action in ("replace", "inspect"):
                done[:, place] = (work.replaced if action == "replace" else work.inspected).get(name, 0)
            elif name in work.acted:
                done[:, place] = work.acted[name] == 1 + list(plant.ageing[name].actions).index(action)
        self._loss += weight * spent.loss
        self._failure_costs += weight * spent.failure_costs
        self._maintenance += weight * (
            (done * self._prices).sum(1) + spent.upkeep + self._setting.costs.reading
        )
        self._downtime += spent.downtime
        self._counts += done
        self._by_period[period] = done.sum(0)

    def outcome(self, end_value: Tensor) -> BatchOutcome:
        """Return the totals, given what the parts were worth in the last period."""
        setting, counts = self._setting, self._counts.cpu().numpy()
        worth = end_value * setting.discount ** (setting.periods - 1)
        loss, maintenance, failure_costs, lost, value = (
            each.cpu().numpy().astype(float)
            for each in (self._loss, self._maintenance, self._failure_costs, self._downtime, worth)
        )
        ends = (
            len(setting.plant.components),
            len(setting.plant.ageing),
            len(self._tasks) - len(setting.costs.actions),
        )
        *counted, actions = (group.sum(1) for group in np.split(counts, ends, axis=1))
        cost, availability = loss + maintenance + failure_costs - value, 1 - lost / setting.periods
        totals = [cost, loss, maintenance, availability, *counted, failure_costs, value, actions]
        return BatchOutcome(np.stack(totals, 1), counts, self._by_period.cpu().numpy())
