"""The plant's budget for the work that a policy asks for."""

import math

import torch
from torch import Tensor

from ppl_maint.plant.history import History
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.policies.costs import Costs


def budget_span(plant: PlantSpec, time: float) -> int:
    """Return the number of the budget's span in which a time falls, counted from period 0."""
    every = plant.budget.every if plant.budget else None
    return math.floor((time + 1e-3 * plant.step) / (every or plant.step))


def within_budget(asked: Tensor, prices: Tensor, merits: Tensor, left: Tensor) -> Tensor:
    """Return which of the asked tasks can be paid for, all (run, task), given the money left, (run,).

    Tasks are taken by falling merit, and one that costs too much is passed over.
    """
    order = merits.where(asked, -math.inf).argsort(dim=1, descending=True, stable=True)
    paid, left = torch.zeros_like(asked), left[:, None] * (1 + 1e-9)
    for rank in range(int(asked.sum(1).max())):
        task = order[:, rank : rank + 1]
        price = prices.gather(1, task)
        fits = asked.gather(1, task) & (price <= left)
        paid, left = paid.scatter(1, task, fits), left - price.where(fits, 0.0)
    return paid


def spent_in(history: History, plant: PlantSpec, costs: Costs, unit: int, until: int) -> float:
    """Return what a unit's recorded work before a period has taken of the budget of its last period."""
    if plant.budget is None:
        return 0.0
    last, total = budget_span(plant, (history.lengths[unit] - 1) * plant.step), 0.0
    for period in reversed(range(until)):
        if budget_span(plant, period * plant.step) < last:
            break
        prices = [
            costs.replace.get(name, 0.0) for name, marks in history.replaced.items() if marks[unit, period]
        ]
        for name, codes in history.actions.items():
            if code := codes[unit, period]:
                prices.append(list(plant.ageing[name].actions.values())[code - 1].cost)
        total += sum(prices) + costs.setup * bool(prices)
    return total
