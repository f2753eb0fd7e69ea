"""The maintenance ages that a user gives, as a multiple of the mean life for each part."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.core.words import quoted
from ppl_maint.simulation.events.layout import Floats
from ppl_maint.simulation.events.model import EventModel

#: A multiple of a part's mean life: a number, or "never".
Multiple: TypeAlias = float | str
Multiples: TypeAlias = Multiple | Mapping[str, Multiple] | None

OTHERS = "*"
_MOST_VALUES = 30


@dataclass(frozen=True)
class Ages:
    """The values of `opportunistic` or of `age_limit`, as multiples of the mean life.

    Attributes:
        named: The value of each part that was named, itself or through a gate, (part,). It is NaN for the
            other parts.
        others: The value for the parts that were not named, or None if no such value was given.
    """

    named: Floats
    others: float | None

    @classmethod
    def of(cls, given: Multiples, flag: str, model: EventModel) -> "Ages":
        """Return the values that a user gave, by part.

        A part's own value overrides a gate's value, and a smaller gate's value overrides a larger gate's.
        """
        entries = dict(given) if isinstance(given, Mapping) else {} if given is None else {OTHERS: given}
        values = {name: multiple(value, flag) for name, value in entries.items()}
        others, members, source = values.pop(OTHERS, None), model.layout.members, model.plant.source
        for name in values:
            if name not in members:
                raise InputError(
                    f"{flag}: {source} has no part or gate {name!r}. {choices(str(name), list(members))}"
                )
        named = np.full(model.count, np.nan)
        for name in sorted(values, key=lambda name: (name in model.plant.components, -len(members[name]))):
            if math.isfinite(values[name]):
                require_maintenance(model, flag, members[name])
            named[members[name]] = values[name]
        if others is not None and math.isfinite(others):
            require_maintenance(model, flag)
        return cls(named, others)

    def by_part(self, others: float) -> Floats:
        """Return each part's multiple, with `others` for the parts that were not named."""
        return np.where(np.isnan(self.named), others, self.named)


def multiple(value: Any, flag: str) -> float:
    """Return a user's multiple of the mean life as a float, with infinity for "never".

    Zero is allowed only for `--opportunistic`, since an age limit of zero would never let a part run.
    """
    if isinstance(value, str) and value.strip().casefold() == "never":
        return math.inf
    zero = flag.startswith("--opportunistic")
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not (float(value) > 0 or (zero and value == 0))
    ):
        least = "0 or more" if zero else "above 0"
        raise InputError(f"{flag} takes a multiple of the mean life, {least}, or never; not {value!r}.")
    return float(value)


def grid(values: Sequence[Multiple], flag: str) -> list[float]:
    """Return the distinct multiples of a search grid, in rising order."""
    if isinstance(values, str) or not hasattr(values, "__len__") or not 0 < len(values) <= _MOST_VALUES:
        raise InputError(f"{flag} takes a list of 1 to {_MOST_VALUES} values, such as 0.5,1,never.")
    return sorted({multiple(value, flag) for value in values})


def require_maintenance(model: EventModel, flag: str, parts: Sequence[int] | None = None) -> None:
    """Raise an InputError if none of `parts`, which are by default all parts, can be maintained."""
    if not model.maintainable[parts or slice(None)].any():
        whose = (
            "no part"
            if parts is None
            else f"none of {quoted([model.layout.parts[part] for part in parts], 4)}"
        )
        raise InputError(
            f"{flag}: in {model.plant.source}, {whose} can be maintained. Say how long that takes, as in "
            "maintenance: {time: 24}."
        )
