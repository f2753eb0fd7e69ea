"""One decision from the costs of a plant's group of parts, and of each supporting part that is apart."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.policies.belief import Belief, settled
from ppl_maint.policies.planner.model import GroupModel
from ppl_maint.policies.planner.solution import GroupSolution


class Choice(NamedTuple):
    """The decision for a whole plant, group by group.

    For each group, `actions` has its action in each run, and `costs` has each action's cost now and later,
    without the setup. `setup` is what acting now adds in each run, given that a later setup may be spared.
    """

    actions: list[Tensor]
    costs: list[Tensor]
    setup: Tensor


def choose(solutions: Sequence[GroupSolution], belief: Belief, thorough: bool = False) -> Choice:
    """Return each group's action in each run.

    With `thorough`, each action is valued by a fresh step of value iteration. That is for a belief like the
    ones from which planning began.
    """
    models = [each.model for each in solutions]
    now = [model.of_belief(belief) for model in models]

    def weighed(solution: GroupSolution, beliefs: Tensor) -> Tensor:
        ahead = [
            solution.ahead_of_every_action(after) if thorough else solution.ahead(after, belief.periods_left)
            for after in map(solution.model.after, solution.model.slices(beliefs))
        ]
        return (solution.model.prices + torch.cat(ahead)).flatten(1)

    usual = list(map(weighed, solutions, now))
    best = list(map(_best, usual))
    savings = [saving for saving, _ in best]
    setup = _setup_due(models, savings, belief)
    return Choice([action * (sum(savings) > setup) for _, action in best], usual, setup)


def _best(costs: Tensor) -> tuple[Tensor, Tensor]:
    """Return the greatest saving over doing nothing, and its action. A tie goes to the first action."""
    scale = torch.ldexp(torch.ones_like(costs[:, :1]), costs[:, :1].frexp().exponent)
    return (settled((costs[:, :1] - costs) / scale) * scale).max(1)


def _setup_due(models: Sequence[GroupModel], savings: Sequence[Tensor], belief: Belief) -> Tensor:
    """Return the setup cost, less what overdue groups would lose by waiting for others to share it."""
    waiting, owed = belief._zeros(), belief._zeros()
    for model, saving in zip(models, savings, strict=True):
        overdue = (saving - model.setup.share).clamp(min=0)
        waiting += overdue * (min(model.setup.wait, belief.periods_left) - 1)
        owed = owed.add(overdue > 0, alpha=model.setup.share)
    return torch.maximum(belief._setting.costs.setup - waiting, owed.clamp(max=belief._setting.costs.setup))
