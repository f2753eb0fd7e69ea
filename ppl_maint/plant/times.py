"""Times that carry a unit, such as 3340h, in a plant and in the questions that are asked of it."""

import math
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import shown
from ppl_maint.core.units import has_unit, parse_time, unit_name
from ppl_maint.plant import values
from ppl_maint.plant.problems import Problem

if TYPE_CHECKING:
    from ppl_maint.plant.spec import PlantSpec

#: The keys of a component or a gauge that hold a time or its distribution. A * stands for any name.
_OF_A_PART = (
    *("age", "life", "warning", "repair.time", "repair.real_age", "maintenance.time"),
    *("maintenance.age_limit", "actions.*.time", "affected_by.*.added_age", "affected_by.*.time_shift.*"),
)
_PARTS = ("components", "gauges")
TIMES = (
    "step",
    "budget.every",
    "overhaul.every",
    "overhaul.time",
    *(f"{s}.*.{key}" for s in _PARTS for key in _OF_A_PART),
)
#: The mappings whose keys are times.
_KEYED_BY_TIME = tuple(f"{section}.*.transition_by_age" for section in _PARTS)
#: The keys that hold times inside a distribution or a prior. A shape or a share has no unit.
INNER_TIMES = ("time", "prior", "mean", "scale", "location", "edges", "ages")


def changed(data: Any, keys: list[str], change: Callable[[Any], Any]) -> Any:
    """Return plain data with `change` applied to whatever the keys lead to. A * stands for any key."""
    if not keys:
        return change(data)
    for key in [key for key in data if keys[0] in ("*", key)] if isinstance(data, dict) else ():
        data[key] = values.at(key, lambda inner: changed(inner, keys[1:], change), data[key])
    return data


def unit_of(data: Mapping[str, Any]) -> str | None:
    """Return the `time_unit` of a plant's plain data."""
    return None if data.get("time_unit") is None else values.at("time_unit", values.unit, data["time_unit"])


def without_units(data: dict[str, Any]) -> dict[str, Any]:
    """Turn each time in a plant's plain data into a number in the plant's `time_unit`."""
    unit = unit_of(data)

    def time(value: Any) -> Any:
        if isinstance(value, list):
            return list(values.list_of(time, "times")(value))
        if isinstance(value, dict):
            return value | {key: values.at(key, time, value[key]) for key in INNER_TIMES if key in value}
        return in_unit(value, unit)

    def keys(table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        result: dict[str, Any] = {}
        for key, value in table.items():
            if (age := values.text(values.at(key, time, key))) in result:
                raise Problem("this is the same time as an earlier key. Keep one.", key)
            result[age] = value
        return result

    for paths, change in ((TIMES, time), (_KEYED_BY_TIME, keys)):
        for path in paths:
            changed(data, path.split("."), change)
    return data


def in_unit(value: Any, unit: str | None) -> Any:
    """Return a time such as "90d" or "-2h" as a number in `unit`. Any other value is returned as it is."""
    found = isinstance(value, str) and re.fullmatch(r"\s*([-+\N{MINUS SIGN}]?)(\.?\d.*[^\W\d])\s*", value)
    if not found:
        return value
    if not has_unit(found[2]):
        raise Problem(f"expected a time such as 300, 2.5h, 90d, 2w, 6mo or 1y, not {shown(value)}.")
    if not unit:
        raise Problem(f"{shown(value)} has a unit, and the plant has none. Add one, as in 'time_unit: hour'.")
    try:
        size = parse_time(found[2], unit, "", zero=True)
    except InputError:
        raise Problem(
            f"{shown(value)} cannot be turned into the plant's time_unit, {unit}. Give a bare number."
        ) from None
    return size if found[1] in ("", "+") else -size


def plant_time(time: Any, plant: "PlantSpec", flag: str, *, zero: bool = False) -> Any:
    """Return the value of a flag in the plant's unit of time. A number is left for the caller to check."""
    return (
        parse_time(time, plant.time_unit, flag, plant=plant.source, zero=zero)
        if isinstance(time, str)
        else time
    )


def count_periods(periods: Any, plant: "PlantSpec", flag: str = "--periods") -> tuple[Any, list[str]]:
    """Return the number of periods in a count or in a time such as "5y", and a note if the time was rounded.

    A count, or None, is returned as it is, for the caller to check.
    """
    if not isinstance(periods, str):
        return periods, []
    if not has_unit(periods):
        raise InputError(f"{flag} must be a whole number, or a time such as 90d or 5y, not {periods!r}.")
    exact = plant_time(periods, plant, flag) / plant.step
    step = f"{plant.step:,.10g} {unit_name(plant.time_unit)}"
    if (count := math.floor(min(exact, 1e18) + 0.5)) < 1:
        raise InputError(f"{flag} {periods} is less than a period of {plant.source}, which is {step}.")
    note = f"{flag} {periods} is {exact:,.2f} periods of {step}, and was taken as {count:,}."
    return count, [note] * (not math.isclose(exact, count, rel_tol=1e-9))
