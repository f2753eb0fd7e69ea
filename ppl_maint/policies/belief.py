"""What a policy is shown: beliefs about a batch of runs, and never their true states."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import torch
from torch import Tensor

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.engine.filtering.algebra import Factor
from ppl_maint.engine.filtering.period_belief import PeriodBelief
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.policies.actions import Actions, as_flags
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import READING


def _grain(values: Tensor) -> float:
    return 2.0 ** -(36 if values.dtype == torch.float64 else 18)


def settled(values: Tensor) -> Tensor:
    """Without the last bits, which depend on the size of the batch, so that ties and thresholds do not."""
    return (values / _grain(values)).round() * _grain(values)


def below(values: Tensor, limit: float) -> Tensor:
    """By more than `settled` rounds away, so that a probability that equals the limit is not."""
    return values < limit - _grain(values)


@dataclass(frozen=True, eq=False)
class Belief:
    """A period after its readings and before its actions. Tensors have a first dimension for the runs.

    Attributes:
        period: From 0.
        runs: How many there are in the batch.
    """

    period: int
    runs: int
    _setting: Setting = field(repr=False)
    _current: PeriodBelief = field(repr=False)
    _seen: Mapping[str, Tensor] = field(repr=False)
    _ages: Mapping[str, Tensor] = field(repr=False)

    @property
    def plant(self) -> PlantSpec:
        return self._setting.plant

    @property
    def periods_left(self) -> int:
        """How many come after this one."""
        return self._setting.periods - 1 - self.period

    def failed(self, node: str, given: Mapping[str, str] | None = None) -> Tensor:
        """The probability that a part has failed or a process is unavailable: that of its last state."""
        return self.marginal(node, given)[:, -1]

    def marginal(self, node: str, given: Mapping[str, str] | None = None) -> Tensor:
        """The probability of each of a node's states, (run, state).

        Args:
            given: Nodes and the states that they are supposed to be in now. In a run where that is
                impossible, it is ignored.
        """
        if not isinstance(node, str):
            raise InputError(f"Ask about one node at a time, by its name, not {node!r}.")
        if not isinstance(given, Mapping | None):
            raise InputError(f"What is given must be a dict from nodes to their states, not {given!r}.")
        return self._marginals([node], given or {})[node]

    def joint(self, *parts: str) -> Tensor:
        """The probability of each combination of these parts' states, (run, state, state, ...)."""
        tables = self._current.tables
        if len(set(parts)) < len(parts) or not set(parts) <= self._ages.keys():
            raise InputError(f"joint takes components and gauges that age, each once, not {parts!r}.")
        factors = self._current.parts(tables.network.parts_under(parts)) + tables.tables(parts)
        return self._by_run(tables.product(factors, parts).values).clone()

    def age(self, part: str) -> Tensor:
        """In the plant's time unit, since the part was last replaced, whether or not that worked."""
        if part not in self._ages:
            raise InputError(f"{part!r} is not a part that ages. {choices(str(part), self._ages)}")
        return self._ages[part].clone()

    def reading(self, gauge: str) -> Tensor:
        """This period's level, 0 being the first listed, or -1 if unread. For a number, NaN if unread."""
        if gauge not in self.plant.gauges:
            raise InputError(f"{gauge!r} is not a gauge. {choices(str(gauge), self.plant.gauges)}")
        return self._seen[gauge + READING].clone()

    def after(self, replaced: Mapping[str, Tensor | bool]) -> "Belief":
        """With these parts replaced. Processes then take their values afresh, with no new reading."""
        flags = as_flags(replaced, self._setting.costs.replace, "replace", self._zeros())
        ages = {name: self._ages[name].where(~flag, 0.0) for name, flag in flags.items()}
        carried = self._setting.network.carried
        current = self._current.after({carried[name]: flag for name, flag in flags.items()})
        return replace(self, _current=current, _ages={**self._ages, **ages})

    def _of_runs(self, runs: list[int]) -> "Belief":
        seen, ages = (
            {name: values[runs] for name, values in each.items()} for each in (self._seen, self._ages)
        )
        return replace(self, runs=len(runs), _current=self._current.of_runs(runs), _seen=seen, _ages=ages)

    def _zeros(self) -> Tensor:
        return self._current.tables.one.values.new_zeros(self.runs)

    def _by_run(self, values: Tensor) -> Tensor:
        """From (draw, run, 1, ...) to the mean over the controller's draws, (run, ...)."""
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
        """A supposition speaks for each of several draws by its probability under that draw."""
        weights: Tensor | float = 1.0
        if self._current.tables.engine.draw_count > 1:
            earlier: dict[str, int] = {}
            for node, state in supposed.items():
                weights = weights * self._current.marginals([node], earlier)[node][..., [state]]
                earlier[node] = state
        return weights


#: Anything that takes a batch of beliefs and returns its actions.
Policy: TypeAlias = Callable[[Belief], Actions]


class Controller:
    """Follows a batch of runs through the periods, knowing only their readings and what was done."""

    def __init__(self, setting: Setting, runs: int) -> None:
        self._setting, self._runs, self._period = setting, runs, 0
        zeros = setting.filter.tables.one.values.new_zeros(runs)
        self.ages = {name: zeros + node.age for name, node in setting.plant.ageing.items()}
        # An age is worked out from a count of steps, because a running sum drifts in single precision.
        self._first_ages, self._steps = dict(self.ages), dict.fromkeys(self.ages, zeros)
        self._clusters: list[Factor] = setting.filter.start()

    def unread(self) -> Belief:
        """Before the period's readings."""
        current = PeriodBelief(self._setting.filter.tables, self._clusters)
        return Belief(self._period, self._runs, self._setting, current, {}, self.ages)

    def read(self, seen: Mapping[str, Tensor]) -> Belief:
        """Given a reading for every site that the filter takes in. Nothing changes until `advance`."""
        current = self._setting.filter.read(self._clusters, seen)
        return Belief(self._period, self._runs, self._setting, current, seen, self.ages)

    def replace_now(self, replaced: Mapping[str, Tensor]) -> None:
        """Before the period's readings, so that they are of the new parts."""
        self._clusters = self.unread().after(replaced)._current.whole()
        self.ages = self._renew(replaced)

    def _renew(self, replaced: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Start these parts' clocks again, and return the ages that this leaves."""
        ages = dict(self.ages)
        for name, flags in replaced.items():
            for each in (ages, self._first_ages, self._steps):
                each[name] = each[name].masked_fill(flags, 0.0)
        return ages

    def advance(self, belief: Belief, replaced: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """End the period of this belief with these replacements, and return the ages that they leave."""
        carried, step = self._setting.network.carried, self._setting.plant.step
        ages = self._renew(replaced)
        self._clusters = self._setting.filter.aged(
            belief._current.clusters,
            {carried[name]: flags for name, flags in replaced.items()},
            {carried[name]: age for name, age in ages.items()},
        )
        self._steps = {name: steps + 1 for name, steps in self._steps.items()}
        self.ages = {name: age + step * self._steps[name] for name, age in self._first_ages.items()}
        self._period += 1
        return ages


def misfit(function: Callable[..., object], /, *arguments: object, **keywords: object) -> str | None:
    """Why the function cannot be called with these arguments, if its signature shows that."""
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError as error:
        return str(error)
    except ValueError:  # some built-in functions have no signature
        pass
    return None


def decide(policy: Policy, belief: Belief) -> tuple[dict[str, Tensor], dict[str, Tensor]]:
    """A policy's replacements, and its inspections of parts that are not replaced."""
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


def checked(actions: Actions, belief: Belief) -> tuple[dict[str, Tensor], dict[str, Tensor]]:
    """As `decide`, for actions that are already chosen."""
    costs, like = belief._setting.costs, belief._zeros()
    replaced = as_flags(actions.replace, costs.replace, "replace", like)
    inspected = as_flags(actions.inspect, costs.inspect, "inspect", like)
    for name in inspected:
        if (part := belief.plant.gauges[name].measures) in replaced:
            inspected[name] = inspected[name] & ~replaced[part]
    return replaced, inspected
