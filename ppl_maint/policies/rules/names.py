"""The built-in policies by name, as in `scp:0.5`, `age:pump=5,boiler=8` or `scp:tune,ceiling=0.9`."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.core.own_code import load_own
from ppl_maint.core.units import has_unit
from ppl_maint.plant.times import count_periods, plant_time
from ppl_maint.policies.belief import Policy
from ppl_maint.policies.planner.policy import Planner
from ppl_maint.policies.rules.simple import AgeLimit, BlockReplacement, Corrective, Inspecting, do_nothing
from ppl_maint.policies.rules.threshold import MERITS, ThresholdRule, watched_by
from ppl_maint.policies.setting import Setting
from ppl_maint.policies.tunable import Tune

NAMES = ("none", "corrective", "age", "block", *MERITS, "planner")
_BY_COST = "by_cost"


class _Option(NamedTuple):
    """One option of a named policy. `usual` is what `tune` searches, or None if it cannot be tuned."""

    meaning: str
    allowed: Callable[[float], bool]
    usual: tuple[float, float] | list[float] | None
    whole: bool = False
    #: Turns a time with a unit into the option's number.
    convert: Callable[[str], float] | None = None


_PROBABILITY = _Option("a probability from 0 to 1", lambda value: 0 <= value <= 1, (0.0, 1.0))
_EFFORT = _Option("a number from 0.01 to 100", lambda value: 0.01 <= value <= 100, None)


def named_policy(text: str, setting: Setting) -> Policy | Tune:
    """Return the policy that a `--policy` text names, or a `Tune` if any of its values is to be searched."""
    if (
        own := load_own("--policy", text, "policy", lambda each: callable(each) or isinstance(each, Tune))
    ) is not None:
        return own
    name, _, rest = (part.strip() for part in text.partition(":"))
    try:
        if name.lower() not in NAMES:
            raise InputError(f"there is no such policy. {choices(name, NAMES)} Your own is FILE.py:NAME.")
        make, options, positional = _kind(name.lower(), setting)
        values = _values(
            [item.strip() for item in re.split("[,:]", rest)] if rest else [], options, positional
        )
        fixed = {key: value for key, value in values.items() if not isinstance(value, tuple | list)}
        ranges = {key: value for key, value in values.items() if key not in fixed}
        policy = make(**fixed, **{key: ends[0] for key, ends in ranges.items()})
    except InputError as error:
        raise InputError(f"--policy {text}: {error}") from None
    return Tune(partial(make, **fixed), **ranges) if ranges else policy


def _kind(name: str, setting: Setting) -> tuple[Callable[..., Policy], dict[str, _Option], list[str]]:
    """Return the function that makes a policy, its options, and the options that may go by position."""
    if name == "none":
        return lambda: do_nothing, {}, []
    if name == "planner":
        return partial(Planner, setting), {"effort": _EFFORT}, ["effort"]
    if name == "corrective":
        make: Callable[..., Policy] = Corrective
        options, positional = {"certainty": _PROBABILITY}, ["certainty"]
    elif name in MERITS:
        _check_watched(name, setting)
        make, positional = partial(ThresholdRule, name), ["threshold", "ceiling"]
        options = dict.fromkeys(positional, _PROBABILITY) | {
            _BY_COST: _Option("0 or 1", (0, 1).__contains__, [0, 1], whole=True)
        }
    else:
        times = [float(f"{each * setting.plant.step:.10g}") for each in _spread(setting.periods)]
        interval = _Option("a time above 0", lambda value: value > 0, times, convert=partial(_time, setting))
        kind = AgeLimit if name == "age" else BlockReplacement
        make, positional = partial(_by_calendar, kind, setting), ["interval"]
        options = dict.fromkeys(["interval", *setting.costs.replace], interval)
    every = _Option(
        "a whole number of periods, or a time",
        lambda value: value >= 1,
        _spread(setting.periods),
        whole=True,
        convert=partial(_periods, setting),
    )

    def inspecting(**values: Any) -> Policy:
        if "inspect" in values and not setting.costs.inspect:
            raise InputError(f"{setting.plant.source} has no gauge with on_request. Leave out inspect.")
        period = values.pop("inspect", None)
        return make(**values) if period is None else Inspecting(make(**values), period)

    return inspecting, options | {"inspect": every}, positional


def _time(setting: Setting, text: str) -> float:
    return float(plant_time(text, setting.plant, "the interval"))


def _periods(setting: Setting, text: str) -> int:
    count, rounded = count_periods(text, setting.plant, "inspect")
    if rounded:
        raise InputError(f"{text} is not a whole number of periods. Give a count, such as inspect={count}.")
    return int(count)


def _spread(periods: int) -> list[float]:
    """Return whole numbers of periods up to the horizon, closer together where they are small."""
    return np.unique(np.geomspace(1, periods, 50).round().astype(int)).tolist()


def _check_watched(rule: str, setting: Setting) -> None:
    watched = watched_by(rule, setting)
    if not watched:
        key = "critical" if rule == "mcp" else "output"
        raise InputError(f"it watches the plant's '{key}', and {setting.plant.source} has none. Add it.")
    if not any(watched.values()):
        raise InputError("none of the components that it would replace has a replace_cost. Add them.")


def _by_calendar(
    kind: type[AgeLimit], setting: Setting, /, interval: float | None = None, **parts: float
) -> Policy:
    if interval is None and not parts:
        unit = f" in {setting.plant.time_unit}" if setting.plant.time_unit else ""
        raise InputError(f"give the interval{unit} after a colon, as a number, as PART=NUMBER, or as tune.")
    components = [name for name in setting.plant.components if name in setting.costs.replace]
    return kind((dict.fromkeys(components, interval) if interval else {}) | parts)


def _values(items: list[str], options: Mapping[str, _Option], positional: list[str]) -> dict[str, Any]:
    values, places = {}, iter(positional)
    for item in items:
        key, equals, text = (
            part.strip() for part in (item.rpartition if "=" in item else item.partition)("=")
        )
        if not equals and key.replace("-", "_") == _BY_COST:
            key, text = _BY_COST, "1"
        elif not equals:
            key, text = next(places, ""), key
        if key not in options:
            known = f"Its options are {', '.join(list(options)[:12])}." if options else "It has no options."
            raise InputError(f"{item!r} is not one of its options. {known}")
        if key in values:
            raise InputError(f"{key} is given twice. Keep one.")
        values[key] = _value(key, text, options[key])
    return values


def _value(key: str, text: str, option: _Option) -> Any:
    """Return an option's number, or else the range or the list of values to search."""
    if text.lower() == "tune" and option.usual:
        return option.usual
    texts, ends = text.split(".."), list[Any]()
    if option.convert and any(map(has_unit, texts)):
        if not all(map(has_unit, texts)):
            raise InputError(f"give both ends of {text} a unit, as in 10w..30w.")
        ends = list(map(option.convert, texts))
    else:
        with suppress(ValueError):
            ends = [int(end) if option.whole else float(end) for end in texts]
    if ends and all(end < math.inf and option.allowed(end) for end in ends):
        if len(ends) == 1:
            return ends[0]
        if len(ends) == 2 and ends[0] < ends[1] and option.usual:
            return tuple(ends)
    tuning = ", a range LOW..HIGH to search, or tune" if option.usual else ""
    raise InputError(f"{key} must be {option.meaning}{tuning}, not {text!r}.")
