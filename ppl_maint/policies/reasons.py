"""A policy's decision for each run, with what speaks for it and the next best choice."""

from collections.abc import Mapping, Sequence

from torch import Tensor

from ppl_maint.policies.actions import Reasons, Task
from ppl_maint.policies.belief import Belief, Policy, decide
from ppl_maint.policies.planner.policy import Planner
from ppl_maint.policies.rules.lookahead import downtime_saved
from ppl_maint.policies.rules.simple import Inspecting
from ppl_maint.policies.rules.threshold import ThresholdRule, watched_by


def reasons(policy: Policy, belief: Belief) -> list[Reasons]:
    """Return the policy's decision and the next best choice, for each run."""
    if isinstance(policy, Planner):
        return (
            list(policy.plan.reasons(belief)) if policy.plan else [Reasons(frozenset(), None)] * belief.runs
        )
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
