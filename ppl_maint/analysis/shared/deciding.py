"""What `compare` and `advise` share: a policy as a user gives it, and the caveats of a plant's costs."""

from collections.abc import Collection
from typing import TypeAlias

from ppl_maint.analysis.shared.plant_keys import in_planning
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import PERIODS_AHEAD, check_count, check_number
from ppl_maint.core.words import quoted
from ppl_maint.plant.running import comes_back, never_spared
from ppl_maint.policies.belief import Policy
from ppl_maint.policies.planner.policy import Planner
from ppl_maint.policies.rules.names import named_policy
from ppl_maint.policies.rules.simple import AgeLimit, Inspecting
from ppl_maint.policies.setting import Setting
from ppl_maint.policies.tunable import Tune

PolicySource: TypeAlias = str | Policy | Tune


def check_horizon(periods: int, discount: float) -> None:
    """Raise an InputError unless the number of periods and the discount can be used."""
    check_count("--periods", periods, 1)
    if periods > PERIODS_AHEAD:
        raise InputError(f"--periods must be at most {PERIODS_AHEAD:,}. Give the plant a longer step.")
    meaning = "It is what a cost one period later is worth: 0.95 for about 5% a period."
    check_number("--discount", discount, "above 0 and at most 1", lambda worth: 0 < worth <= 1, meaning)


def name_of(policy: PolicySource) -> str:
    """Return the name by which a policy is shown: its text, its `name`, or its function's or class's name."""
    if isinstance(policy, str):
        return policy
    named = policy.make if isinstance(policy, Tune) else policy
    return str(getattr(named, "name", None) or getattr(named, "__name__", type(named).__name__))


def as_policy(policy: PolicySource, setting: Setting) -> Policy | Tune:
    """Return the policy that a user named or gave, or raise an InputError if it is not a policy."""
    found = named_policy(policy, setting) if isinstance(policy, str) else policy
    if isinstance(found, type):
        raise InputError(f"The policy {found.__name__} is a class. Give an instance of it.")
    if not (callable(found) or isinstance(found, Tune)):
        raise InputError(
            f"A policy is a name such as 'scp:0.5', or a function from a Belief to Actions, not {policy!r}."
        )
    return found


def cost_caveats(setting: Setting) -> tuple[list[str], list[str]]:
    """Return notes and warnings on the plant's costs. Raise an InputError if no part can be replaced."""
    plant, costs, notes, warnings = setting.plant, setting.costs, [], []
    if not plant.ageing:
        raise InputError(f"{plant.source} has nothing to replace. Add a component.")
    if not costs.priced:
        warnings.append("No part has a replace_cost, so replacements are counted and cost nothing.")
    elif fixed := [name for name in plant.ageing if name not in costs.replace]:
        notes.append(f"Without a replace_cost, {quoted(fixed, 4)} cannot be replaced.")
    if not costs.at_stake:
        warnings.append(
            "No process has a loss, so downtime costs nothing and no policy is cheaper than none. Give the "
            "plant a process with a `loss`, or its parts a `failure_cost`."
        )
    free = [
        name
        for name, part in plant.components.items()
        if comes_back(plant, name) and part.replace_cost and name not in costs.prepaid and not part.repair
    ]
    if free:
        notes.append(
            f"By periods, {quoted(free, 4)} recovers at no cost, where `availability` charges its "
            "replace_cost. Give a 'failure_cost' for what each failure costs."
        )
    return notes + borrowed_costs(costs.prepaid), warnings


def borrowed_costs(parts: Collection[str]) -> list[str]:
    """Return a note on the parts whose repairs are charged at the cost of a replacement."""
    return [f"With no repair.cost, a failure of {quoted(parts, 4)} costs its replace_cost."] * bool(parts)


def policy_warnings(policy: Policy, setting: Setting) -> list[str]:
    """Return the warnings on the keys of the plant that a built-in policy does not follow."""
    rule = policy.policy if isinstance(policy, Inspecting) else policy
    if isinstance(rule, Planner):
        return in_planning(setting.plant)
    never = [
        name for name in never_spared(setting.plant) if type(rule) is AgeLimit and name in rule.intervals
    ]
    return [
        f"The age limit does nothing for {quoted(never, 4)}, which the plant cannot spare. To stop it for a "
        "part, give that part's maintenance 'waits_for_spare: false'."
    ] * bool(never)
