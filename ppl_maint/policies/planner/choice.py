"""One decision for the whole plant from each group's costs."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import Factor
from ppl_maint.policies.belief import Belief, settled
from ppl_maint.policies.planner.model import GroupModel
from ppl_maint.policies.planner.solution import GroupSolution

#: With up to this many groups, each group reckons the next period's loss from what the other groups are about
#: to do.
CONSULTING = 12
#: A group switches to its `strained` solution once its stake has risen this share of the way from the usual
#: stake to the strained one.
_STRAINED = 0.25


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
    actions, costs = [action * (sum(savings) > setup) for _, action in best], list(usual)
    places = [place for place, model in enumerate(models) if model.penalty is None]
    if not 1 < len(places) <= CONSULTING:
        return Choice(actions, costs, setup)

    # Each group was planned with the other groups in their usual states. Here each group is told what states
    # the others are in now, and what they will do.
    def predicted(place: int) -> Factor:
        model, replaced = models[place], actions[place] // len(models[place].inspecting)
        return model.as_factor(model.renewed(now[place], replaced) @ model.transition)

    expected = {place: predicted(place) for place in places}
    # Of two groups that can stand in for each other, the dearer has the first chance to do nothing.
    places.sort(key=lambda place: -float(models[place].prices[-1, 0]) / len(models[place].chains))
    for place in places * (3 if thorough else 1):
        solution, model = solutions[place], models[place]
        loss = model.loss_given([each for other, each in expected.items() if other != place])
        costs[place] = usual[place] + _next_period(solution, now[place], loss)
        if strained := solution.strained:
            risen = stake(loss) > stake(model.loss).lerp(stake(strained.model.loss), _STRAINED)
            if risen.any():
                instead = weighed(strained, now[place]) + _next_period(strained, now[place], loss)
                costs[place] = instead.where(risen[:, None], costs[place])
        savings[place], action = _best(costs[place])
        alone = sum(each for other, each in enumerate(actions) if other != place) == 0
        worth_it = savings[place] > _setup_due([model], [savings[place]], belief) * alone
        actions[place] = action * worth_it
        expected[place] = predicted(place)
    return Choice(actions, costs, _setup_due(models, savings, belief))


def stake(loss: Tensor) -> Tensor:
    """Return how much of a period's loss depends on a group's state: its greatest less its least."""
    return loss.amax(-1) - loss.amin(-1)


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


def _next_period(solution: GroupSolution, beliefs: Tensor, loss: Tensor) -> Tensor:
    """Return how much more each action costs than the solution expects, if the next period has this loss."""
    model = solution.model
    change = (solution.horizon.discount * (loss - model.loss) @ model.transition.T).expand_as(beliefs)
    slices = zip(model.slices(beliefs), model.slices(change), strict=True)
    by_set = torch.cat([(model.after(some) @ own[..., None]).squeeze(2) for some, own in slices])
    return by_set.repeat_interleave(len(model.inspecting), 1)
