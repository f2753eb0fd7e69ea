"""What a policy decides."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import torch
from torch import Tensor

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices


@dataclass(frozen=True, eq=False)
class Actions:
    """What to do at the end of a period. Each value is a bool, or a boolean tensor with one for each run.

    Attributes:
        replace: By component or gauge.
        inspect: By `on_request` gauge. The reading comes in the next period. A request is dropped if the
            part that the gauge measures is replaced.
    """

    replace: Mapping[str, Tensor | bool] = field(default_factory=dict)
    inspect: Mapping[str, Tensor | bool] = field(default_factory=dict)


def as_flags(given: object, allowed: Collection[str], verb: str, like: Tensor) -> dict[str, Tensor]:
    """A policy's choices, checked, each as a boolean tensor with the shape and device of `like`."""
    if not isinstance(given, Mapping):
        raise InputError(f"What to {verb} must be a dict from names to booleans, not {type(given).__name__}.")
    flags = {}
    for name, value in given.items():
        if name not in allowed:
            needs = (
                "a part that ages, with a replace_cost" if verb == "replace" else "a gauge with on_request"
            )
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
