"""The maintenance ages that a user gives, as times or as multiples of each part's mean life."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.core.units import has_unit, suffix_of, unit_name
from ppl_maint.core.words import quoted
from ppl_maint.plant.layout import Floats
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.plant.times import plant_time
from ppl_maint.simulation.events.model import EventModel

#: A multiple of a part's mean life: a number, a time such as "2000h" in its place, or "never".
Multiple: TypeAlias = float | str
Multiples: TypeAlias = Multiple | Mapping[str, Multiple] | None

OTHERS = "*"
_MOST_VALUES = 30
#: A bare number this large was probably meant as a time.
_MOST_LIVES = 10


class Age(NamedTuple):
    """An age: a time in the plant's unit if it is `timed`, and otherwise a multiple of the mean life."""

    value: float
    timed: bool = False


@dataclass(frozen=True)
class Ages:
    """The values of `opportunistic` or of `age_limit`.

    Attributes:
        named: The age of each part that has its own, in the plant's unit, (part,). It is NaN for the other
            parts.
        others: The value for the parts that were not named, or None if no such value was given.
        timed: Whether the values for the parts that were not named are times, and not multiples.
        warnings: A sentence for each bare number that was probably meant as a time.
    """

    named: Floats
    others: float | None
    timed: bool
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, given: Multiples, flag: str, model: EventModel, usual: Floats | float = np.nan) -> "Ages":
        """Return the values that a user gave, by part.

        A part's own value overrides a gate's value, and a smaller gate's value overrides a larger gate's.
        `usual` has the ages in the plant, which hold for the parts that the user gave no value.
        """
        entries = dict(given) if isinstance(given, Mapping) else {} if given is None else {OTHERS: given}
        values = {name: age_of(value, flag, model.plant) for name, value in entries.items()}
        warnings = _too_many_lives(values.values(), flag, model.plant)
        others, members, source = values.pop(OTHERS, None), model.layout.members, model.plant.source
        for name in values:
            if name not in members:
                raise InputError(
                    f"{flag}: {source} has no part or gate {name!r}. {choices(str(name), list(members))}"
                )
        named = np.full(model.count, usual if others is None else np.nan)
        for name in sorted(values, key=lambda name: (name in model.plant.components, -len(members[name]))):
            if math.isfinite(values[name].value):
                require_maintenance(model, flag, members[name])
            named[members[name]] = times_of(values[name], model)[members[name]]
        if others is None:
            return cls(named, None, False, warnings)
        if math.isfinite(others.value):
            require_maintenance(model, flag)
        return cls(named, *others, warnings)

    def by_part(self, others: float, model: EventModel) -> Floats:
        """Return each part's age in the plant's unit, with `others` for the parts that were not named."""
        return np.where(np.isnan(self.named), times_of(Age(others, self.timed), model), self.named)

    def over_grid(
        self, values: Sequence[Multiple], flag: str, plant: PlantSpec
    ) -> tuple["Ages", list[float]]:
        """Return these ages in the unit of a search grid, and the grid's distinct values in rising order."""
        if isinstance(values, str) or not hasattr(values, "__len__") or not 0 < len(values) <= _MOST_VALUES:
            raise InputError(f"{flag} takes a list of 1 to {_MOST_VALUES} values, such as 0.5,1,never.")
        ages = [age_of(value, flag, plant) for value in values]
        if len(timed := {age.timed for age in ages if 0 < age.value < math.inf}) > 1:
            raise InputError(f"{flag} mixes times with multiples of the mean life. Give each value a unit.")
        warnings = (*self.warnings, *_too_many_lives(ages, flag, plant))
        return replace(self, timed=any(timed), warnings=warnings), sorted({age.value for age in ages})


def times_of(age: Age, model: EventModel) -> Floats:
    """Return an age in the plant's unit for each part, with infinity for a part that is never maintained."""
    return np.where(model.maintainable, age.value, np.inf) if age.timed else model.rule(age.value).opportunity


def age_of(value: Any, flag: str, plant: PlantSpec) -> Age:
    """Return a user's time or multiple of the mean life, with infinity for "never".

    Zero is allowed only for `--opportunistic`, since an age limit of zero would never let a part run.
    """
    if isinstance(value, str) and value.strip().casefold() == "never":
        return Age(math.inf)
    zero = flag.startswith("--opportunistic")
    if has_unit(value):
        return Age(plant_time(value, plant, flag, zero=zero), timed=True)
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not (float(value) > 0 or (zero and value == 0))
    ):
        least = "0 or more" if zero else "above 0"
        raise InputError(
            f"{flag} takes a time such as 2000h or a multiple of the mean life, {least}, or never; "
            f"not {value!r}."
        )
    return Age(float(value))


def _too_many_lives(ages: Iterable[Age], flag: str, plant: PlantSpec) -> tuple[str, ...]:
    large = [age.value for age in ages if not age.timed and _MOST_LIVES <= age.value < math.inf]
    if not large:
        return ()
    number, suffix = f"{large[0]:.10g}", suffix_of(plant.time_unit)
    remedy = (
        f"For {large[0]:,.10g} {unit_name(plant.time_unit)}, write {number}{suffix}."
        if suffix
        else f"For a time, give the plant a time_unit such as hour, and write {number}h."
    )
    return (f"{flag} {number} means {large[0]:,.10g} mean lives, which hardly any part reaches. {remedy}",)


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
