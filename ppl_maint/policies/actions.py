"""What a policy decides."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices

#: "replace", "inspect" or a graded action, and a node.
Task = tuple[str, str]
_NEEDS = {"replace": "a part that ages, with a replace_cost", "inspect": "a gauge with on_request"}


@dataclass(frozen=True, eq=False)
class Actions:
    """What a policy decides to do at the end of a period. A policy returns one for each `Belief`.

    Each choice is a bool, which holds for every run, or a boolean tensor with an entry for
    each run. Nothing is done to a node that is left out, so `Actions()` does nothing.

    Args:
        replace: Whether to replace each component or gauge, by its name. If any part of the plant has a
            `replace_cost`, only the parts that have one can be replaced.
        inspect: Whether to read each `on_request` gauge, by its name. The reading comes in the next period. A
            request is dropped if the part that the gauge measures is replaced.
        do: The graded actions, by the action's name and then the part's, as in `{"service": {"pump": True}}`.
            A part gets one job in a period: its replacement, or else the action that its file lists last.

    Example:
        >>> def mine(belief):  # inspect one unit, and replace it once it has probably failed
        ...     failed = belief.failed("unit_1") > 0.5
        ...     return ppl_maint.Actions(replace={"unit_1": failed}, inspect={"inspection_1": True})
        >>> compared = ppl_maint.compare("2-out-of-4", {"mine": mine}, periods=5, runs=20)
        >>> compared.summary()["policy"].tolist()
        ['mine']
    """

    replace: Mapping[str, Tensor | bool] = field(default_factory=dict)
    inspect: Mapping[str, Tensor | bool] = field(default_factory=dict)
    do: Mapping[str, Mapping[str, Tensor | bool]] = field(default_factory=dict)


class Work(NamedTuple):
    """A period's checked decisions, by node, each (run,).

    `acted` has each graded action's place among its part's, counted from 1, and 0 for none.
    """

    replaced: Mapping[str, Tensor] = {}
    inspected: Mapping[str, Tensor] = {}
    acted: Mapping[str, Tensor] = {}


class Reasons(NamedTuple):
    """One run's decision, and the next best choice.

    Only the planner gives the next best choice's `extra_cost`, and the `margins`. A task's margin is the rise
    in expected cost if that task were decided the other way, with the rest chosen anew.
    """

    advised: frozenset[Task]
    next_best: frozenset[Task] | None
    extra_cost: float = math.nan
    margins: Mapping[Task, float] = {}

    @classmethod
    def among(cls, advised: frozenset[Task], others: Iterable[tuple[float, frozenset[Task]]]) -> "Reasons":
        """Return the reasons for some advice, given other choices that each come after their extra cost."""
        ranked = sorted(others, key=lambda each: each[0])
        margins = {task: extra for extra, tasks in reversed(ranked) for task in tasks ^ advised}
        return cls(advised, ranked[0][1], ranked[0][0], margins) if ranked else cls(advised, None)


def as_flags(given: object, allowed: Collection[str], verb: str, like: Tensor) -> dict[str, Tensor]:
    """Return a policy's choices, checked, each as a boolean tensor with the shape and device of `like`."""
    if not isinstance(given, Mapping):
        raise InputError(f"What to {verb} must be a dict from names to booleans, not {type(given).__name__}.")
    flags = {}
    for name, value in given.items():
        if name not in allowed:
            needs = _NEEDS.get(verb, "a part with that entry under 'actions'")
            raise InputError(
                f"A policy cannot {verb} {name!r}: that needs {needs}. {choices(str(name), allowed)}"
            )
        try:
            flag = torch.as_tensor(value, device=like.device)
        except (TypeError, ValueError, RuntimeError):
            flag = None
        if flag is None or flag.dtype != torch.bool or flag.shape not in ((), like.shape):
            found = type(value).__name__ if flag is None else f"{flag.dtype} of shape {tuple(flag.shape)}"
            raise InputError(
                f"Whether to {verb} {name!r} must be a bool, or a boolean tensor of shape "
                f"{tuple(like.shape)} with an entry for each run, not {found}."
            )
        flags[name] = flag.expand(like.shape)
    return flags


def any_work(work: Work, like: Tensor) -> Tensor:
    """Return 1 for each run in which anything is done, and otherwise 0."""
    return (sum((each for kind in work for each in kind.values()), torch.zeros_like(like)) > 0).to(like.dtype)
