"""A policy's decision for each run, with what speaks for it and the next best choice."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

from torch import Tensor

from ppl_maint.policies.belief import Belief, Policy, decide
from ppl_maint.policies.planner.choice import choose
from ppl_maint.policies.planner.policy import Planner
from ppl_maint.policies.rules.lookahead import downtime_saved
from ppl_maint.policies.rules.simple import Inspecting
from ppl_maint.policies.rules.threshold import ThresholdRule, watched_by

#: "replace", "inspect" or a graded action, and a node.
Task = tuple[str, str]


class Reasons(NamedTuple):
    """One run's decision, and the next best choice.

    Only the planner gives the next best choice's `extra_cost`, and the `margins`. A task's margin is the rise
    in expected cost if that task were decided the other way, with the rest chosen anew.
    """

    advised: frozenset[Task]
    next_best: frozenset[Task] | None
    extra_cost: float = math.nan
    margins: Mapping[Task, float] = {}


def reasons(policy: Policy, belief: Belief) -> list[Reasons]:
    """Return the policy's decision and the next best choice, for each run."""
    if isinstance(policy, Planner):
        return list(_weighed(policy, belief))
    work = decide(policy, belief)
    flags = {("replace", name): each for name, each in work.replaced.items()}
    flags |= {("inspect", name): each for name, each in work.inspected.items()}
    for name, codes in work.acted.items():
        flags |= {
            (action, name): codes == code for code, action in enumerate(belief.plant.ageing[name].actions, 1)
        }
    tasks = {task: each.tolist() for task, each in flags.items()}
    merits = {part: values.tolist() for part, values in _merits(policy, belief).items()}
    return [
        _ranked(
            frozenset(task for task in tasks if tasks[task][run]),
            {part: merits[part][run] for part in merits},
        )
        for run in range(belief.runs)
    ]


def _merits(policy: Policy, belief: Belief) -> dict[str, Tensor]:
    """Return the merits by which a threshold rule ranks the parts that it may replace.

    For any other policy, the merits are the components' probabilities of having failed.
    """
    rule, setting = policy.policy if isinstance(policy, Inspecting) else policy, belief._setting
    if not isinstance(rule, ThresholdRule):
        return {
            part: belief.failed(part) for part in belief.plant.components if part in setting.costs.replace
        }
    return {
        part: merit
        for process, parts in watched_by(rule.rule, setting).items()
        if parts
        for part, merit in zip(parts, rule.merits(belief, process, parts).unbind(1), strict=True)
    }


def _ranked(advised: frozenset[Task], merits: Mapping[str, float]) -> Reasons:
    """Return the advice with its next best choice, by the merits.

    The next best choice takes the best candidate that was passed over, in place of the last one taken.
    """
    ranking = [("replace", part) for part in sorted(merits, key=lambda part: -merits[part])]
    taken, passed = (
        [task for task in ranking if task in advised],
        [task for task in ranking if task not in advised],
    )
    return Reasons(advised, advised.difference(taken[-1:]).union(passed[:1]) if ranking else None)


def _weighed(planner: Planner, belief: Belief) -> Iterator[Reasons]:
    """Yield the planner's reasons for each run.

    The alternatives that are weighed are to do nothing, and to change the action of any one group.
    """
    if not (belief := planner.facing(belief)).periods_left:
        yield from [Reasons(frozenset(), None)] * belief.runs
        return
    choice = choose(planner.solutions, belief, thorough=True)
    doing = [
        [frozenset(compress(each.model.tasks, row)) for row in each.model.doing.tolist()]
        for each in planner.solutions
    ]
    for run in range(belief.runs):
        actions = [int(each[run]) for each in choice.actions]
        chosen = [tasks[action] for tasks, action in zip(doing, actions, strict=True)]
        rises = [
            (costs[run] - costs[run, action]).tolist()
            for costs, action in zip(choice.costs, actions, strict=True)
        ]
        advised, alternatives = (
            frozenset[Task]().union(*chosen),
            [(frozenset[Task](), sum(each[0] for each in rises))],
        )
        for group, own in enumerate(rises):
            rest = frozenset[Task]().union(*chosen[:group], *chosen[group + 1 :])
            alternatives += [(rest | tasks, rise) for tasks, rise in zip(doing[group], own, strict=True)]
        extras = [
            (max(rise + float(choice.setup[run]) * (bool(tasks) - bool(advised)), 0.0), tasks)
            for tasks, rise in alternatives
            if tasks != advised and rise < math.inf
        ]
        extras.sort(key=lambda each: each[0])
        margins = {task: extra for extra, tasks in reversed(extras) for task in tasks ^ advised}
        yield Reasons(advised, extras[0][1], extras[0][0], margins) if extras else Reasons(advised, None)


def down_after(belief: Belief, found: Sequence[Reasons], nodes: Sequence[str]) -> dict[str, Tensor]:
    """Return each node's probability of being down once the advice has been followed.

    A node keeps its present probability if none of its parts is replaced.
    """
    setting, zeros = belief._setting, belief._zeros()
    flags = {
        part: zeros.new_tensor([("replace", part) in each.advised for each in found])
        for part in setting.costs.replace
    }
    after, down = belief.after({part: each > 0 for part, each in flags.items()}), {}
    for node in nodes:
        touched = sum((flags[name] for name in setting.network.ancestry([node]) if name in flags), zeros) > 0
        down[node] = after.failed(node).where(touched, belief.failed(node))
    return down


def loss_avoided(belief: Belief) -> dict[str, Tensor]:
    """Return the expected loss that is avoided in the next period by replacing each part alone."""
    setting = belief._setting
    avoided = {part: belief._zeros() for part in setting.costs.replace}
    for process, loss in setting.costs.loss.items():
        with_next, now = (downtime_saved(belief, process, list(avoided), ahead) for ahead in (1, 0))
        for part in now:
            avoided[part] += loss * (with_next[part] - now[part])
    return avoided
