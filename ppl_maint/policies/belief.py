"""What a policy is shown: beliefs about a batch of runs, and never their true states."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import torch
from torch import Tensor

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.engine.filtering.period_belief import PeriodBelief
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.policies.actions import Actions, Work, as_flags
from ppl_maint.policies.budget import within_budget
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import READING


def _grain(values: Tensor) -> float:
    return 2.0 ** -(36 if values.dtype == torch.float64 else 18)


def settled(values: Tensor) -> Tensor:
    """Return the values with their last bits rounded away.

    Those bits depend on the size of the batch, and ties and thresholds must not.
    """
    return (values / _grain(values)).round() * _grain(values)


def below(values: Tensor, limit: float) -> Tensor:
    """Return whether each value is below the limit by more than `settled` rounds away.

    A probability that equals the limit therefore never counts as below it.
    """
    return values < limit - _grain(values)


@dataclass(frozen=True, eq=False)
class Belief:
    """What a policy knows about the plant in one period, after the readings and before the actions.

    A policy is a function from a Belief to `Actions`. `compare` and `advise` make the Belief and pass it to
    the policy, so you never build one. A Belief covers a batch of runs at once, and each tensor that it
    returns has a first dimension for the runs. It holds probabilities, and never the true states.
    docs/guides/own-policy.md has a worked example.

    Attributes:
        period: The number of the present period, counted from 0.
        runs: The number of runs in the batch.

    Example:
        >>> def mine(belief):  # replace the unit when it has probably failed, or is four years old
        ...     due = (belief.failed("unit_1") > 0.5) | (belief.age("unit_1") >= 4)
        ...     return ppl_maint.Actions(replace={"unit_1": due})
        >>> compared = ppl_maint.compare("2-out-of-4", {"mine": mine}, periods=5, runs=20)
        >>> compared.summary()["policy"].tolist()
        ['mine']
    """

    period: int
    runs: int
    _setting: Setting = field(repr=False)
    _current: PeriodBelief = field(repr=False)
    _seen: Mapping[str, Tensor] = field(repr=False)
    _ages: Mapping[str, Tensor] = field(repr=False)
    _spent: Tensor = field(repr=False)

    @property
    def plant(self) -> PlantSpec:
        """The description of the plant, with its `components`, `processes` and `gauges` by name."""
        return self._setting.plant

    @property
    def periods_left(self) -> int:
        """The number of periods that come after this one."""
        return self._setting.periods - 1 - self.period

    @property
    def budget_left(self) -> Tensor:
        """The money left of the plant's present budget, for each run. With no budget it is infinite."""
        return (self.plant.budget.amount if self.plant.budget else math.inf) - self._spent

    @property
    def _time(self) -> float:
        """The time since period 0 of the plant, or of the history from which the runs go on."""
        return self.period * self.plant.step + (self._setting.start.time if self._setting.start else 0.0)

    def failed(self, node: str, given: Mapping[str, str] | None = None) -> Tensor:
        """Return the probability that a part has failed or that a process is unavailable, for each run.

        This is the probability of the node's last state.

        Args:
            node: The name of a component, a process, or a gauge that ages.
            given: States to suppose for this period, by node, as in `{"flow": "unavailable"}`. They are
                ignored in a run where they are impossible.
        """
        return self.marginal(node, given)[:, -1]

    def marginal(self, node: str, given: Mapping[str, str] | None = None) -> Tensor:
        """Return the probability of each of a node's states, as a tensor of shape (run, state).

        Args:
            node: The name of a component, a process, or a gauge that ages.
            given: States to suppose for this period, by node, as in `{"flow": "unavailable"}`. They are
                ignored in a run where they are impossible.
        """
        if not isinstance(node, str):
            raise InputError(f"Ask about one node at a time, by its name, not {node!r}.")
        if not isinstance(given, Mapping | None):
            raise InputError(f"What is given must be a dict from nodes to their states, not {given!r}.")
        return self._marginals([node], given or {})[node]

    def joint(self, *parts: str) -> Tensor:
        """Return the probability of each combination of some parts' states, (run, state, state, ...).

        Args:
            *parts: The names of components, or of gauges that age, each given once. The result has a
                dimension for each part, in this order.
        """
        tables = self._current.tables
        if len(set(parts)) < len(parts) or not set(parts) <= self._ages.keys():
            raise InputError(f"joint takes components and gauges that age, each once, not {parts!r}.")
        factors = self._current.parts(tables.network.parts_under(parts)) + tables.tables(parts)
        return self._by_run(tables.product(factors, parts).values).clone()

    def age(self, part: str) -> Tensor:
        """Return the time since a part was last replaced, in the plant's time unit, for each run.

        A replacement sets the age to zero even if it did not work, and a graded action removes its share. A
        part that has had no work counts from its `age` in the plant file. Where `compare` runs the plant from
        event to event, this is the part's true virtual age, which repairs lower and idle time does not raise.

        Args:
            part: The name of a component, or of a gauge that ages.
        """
        if part not in self._ages:
            raise InputError(f"{part!r} is not a part that ages. {choices(str(part), self._ages)}")
        return self._ages[part].clone()

    def reading(self, gauge: str) -> Tensor:
        """Return what a gauge shows in this period, for each run.

        A gauge with levels gives the place of its level, where 0 is the first level listed, or -1 if it was
        not read. A gauge that shows a number gives that number, or NaN if it was not read.

        Args:
            gauge: The name of the gauge.
        """
        if gauge not in self.plant.gauges:
            raise InputError(f"{gauge!r} is not a gauge. {choices(str(gauge), self.plant.gauges)}")
        return self._seen[gauge + READING].clone()

    def after(self, replaced: Mapping[str, Tensor | bool]) -> "Belief":
        """Return the belief as it would be with some parts replaced. Nothing is done to the plant.

        The processes then take their values afresh from the parts, with no new reading.

        Args:
            replaced: Whether to replace each part, by its name. Each value is a bool, or a boolean tensor
                with an entry for each run.
        """
        flags = as_flags(replaced, self._setting.costs.replace, "replace", self._zeros())
        ages = {name: self._ages[name].where(~flag, 0.0) for name, flag in flags.items()}
        carried = self._setting.network.carried
        current = self._current.after({carried[name]: flag for name, flag in flags.items()})
        return replace(self, _current=current, _ages={**self._ages, **ages})

    def _of_runs(self, runs: list[int]) -> "Belief":
        seen, ages = (
            {name: values[runs] for name, values in each.items()} for each in (self._seen, self._ages)
        )
        return replace(
            self,
            runs=len(runs),
            _current=self._current.of_runs(runs),
            _seen=seen,
            _ages=ages,
            _spent=self._spent[runs],
        )

    def _zeros(self) -> Tensor:
        return self._current.tables.one.values.new_zeros(self.runs)

    def _by_run(self, values: Tensor) -> Tensor:
        """Return the mean of values (draw, run, 1, ...) over the controller's draws, (run, ...)."""
        return values.mean(0).squeeze(1).expand(self.runs, *values.shape[3:])

    def _marginals(self, nodes: Collection[str], given: Mapping[str, str]) -> dict[str, Tensor]:
        for node in (*nodes, *given):
            if not self.plant.states(node):
                raise InputError(f"The gauge {node!r} does not age, so it has no state. Use its reading.")
        for node, state in given.items():
            if state not in self.plant.states(node):
                raise InputError(
                    f"{node!r} has no state {state!r}. {choices(str(state), self.plant.states(node))}"
                )
        sites = self._setting.network.sites
        found = {node: self._current.part(node) for node in nodes if sites[node].wear}
        if others := [node for node in nodes if node not in found]:
            found |= self._current.marginals(others, {})
        if given:
            supposed = {node: self.plant.states(node).index(state) for node, state in given.items()}
            weights = self._weights(supposed)
            for node, values in self._current.marginals(nodes, supposed).items():
                values = (values * weights).sum(0, keepdim=True)
                total = values.sum(-1, keepdim=True)
                found[node] = (values / total).where(total > 0, found[node])
        return {node: settled(self._by_run(found[node])) for node in nodes}

    def _weights(self, supposed: Mapping[str, int]) -> Tensor | float:
        """Return each draw's weight given the supposed states, which is their probability in that draw."""
        weights: Tensor | float = 1.0
        if self._current.tables.engine.draw_count > 1:
            earlier: dict[str, int] = {}
            for node, state in supposed.items():
                weights = weights * self._current.marginals([node], earlier)[node][..., [state]]
                earlier[node] = state
        return weights


#: Anything that takes a batch of beliefs and returns its actions.
Policy: TypeAlias = Callable[[Belief], Actions]


def misfit(function: Callable[..., object], /, *arguments: object, **keywords: object) -> str | None:
    """Return why the function's signature does not fit these arguments, or None if no misfit shows."""
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError as error:
        return str(error)
    except ValueError:  # some built-in functions have no signature
        pass
    return None


def decide(policy: Policy, belief: Belief) -> Work:
    """Call a policy, and return the work that it asks for."""
    try:
        actions = policy(belief)
    except TypeError:
        if fault := misfit(policy, belief):
            raise InputError(
                f"A policy is a function from a Belief to Actions, with that one argument: {fault}."
            ) from None
        raise
    if not isinstance(actions, Actions):
        raise InputError(f"A policy must return ppl_maint.Actions, not {type(actions).__name__}.")
    return checked(actions, belief)


def checked(actions: Actions, belief: Belief) -> Work:
    """Return the work that `actions` asks for, checked. A part that is replaced has no other work."""
    costs, like = belief._setting.costs, belief._zeros()
    replaced = as_flags(actions.replace, costs.replace, "replace", like)
    inspected = as_flags(actions.inspect, costs.inspect, "inspect", like)
    for name in inspected:
        if (part := belief.plant.gauges[name].measures) in replaced:
            inspected[name] = inspected[name] & ~replaced[part]
    if not isinstance(actions.do, Mapping):
        raise InputError(
            f"What to do must be a dict such as {{'service': {{'pump': True}}}}, not {actions.do!r}."
        )
    acted: dict[str, Tensor] = {}
    for action, parts in actions.do.items():
        allowed = [part for title, part in costs.actions if title == action]
        if not allowed:
            known = choices(str(action), {title: None for title, _ in costs.actions}) if costs.actions else ""
            raise InputError(f"No part of {belief.plant.source} has the action {action!r}. {known}".strip())
        for part, flags in as_flags(parts, allowed, action, like).items():
            code = flags * (1 + list(belief.plant.ageing[part].actions).index(action))
            code = code * ~replaced[part] if part in replaced else code
            acted[part] = code.maximum(acted.get(part, code))
    work = Work(replaced, inspected, acted)
    return _affordable(work, belief) if belief.plant.budget and any(work) else work


def task_prices(work: Work, belief: Belief) -> list[Tensor]:
    """Return the price of each entry of the work, in order, which is 0 in a run where it is not done."""
    costs, zeros = belief._setting.costs, belief._zeros()
    prices = [
        flags
        * (
            zeros
            + costs.replace.get(name, 0.0)
            + (extra * belief.failed(name) if (extra := costs.replace_failed.get(name)) else 0)
        )
        for name, flags in work.replaced.items()
    ]
    prices += [flags * (zeros + costs.inspect[name]) for name, flags in work.inspected.items()]
    for name, codes in work.acted.items():
        prices.append(
            zeros.new_tensor([0, *(each.cost for each in belief.plant.ageing[name].actions.values())])[codes]
        )
    return prices


def _affordable(work: Work, belief: Belief) -> Work:
    """Return as much of the work as the budget allows, with the parts likeliest to have failed first."""
    asked = torch.stack([each.bool() for kind in work for each in kind.values()], 1)
    merits = [
        *map(belief.failed, work.replaced),
        *[belief._zeros()] * len(work.inspected),
        *map(belief.failed, work.acted),
    ]
    left = belief.budget_left - belief._setting.costs.setup
    paid = iter(
        within_budget(asked, torch.stack(task_prices(work, belief), 1), torch.stack(merits, 1), left).unbind(
            1
        )
    )
    return Work(*({name: each * next(paid) for name, each in kind.items()} for kind in work))
