"""A plant file that names another as its base, and so holds only what it adds or changes."""

from typing import Any

from ppl_maint.core.messages import nearest
from ppl_maint.core.units import unit_name
from ppl_maint.plant.problems import Problem
from ppl_maint.plant.times import unit_of
from ppl_maint.plant.values import is_unknown

#: The keys of a node that each say the whole of how it ages, so that a new one takes the place of the old.
_WAYS_OF_AGEING = {"life", "rates", "transition", "transition_by_age"}


def on_base(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Return a base plant's plain data with a file's own entries laid over it.

    The two descriptions are joined, since that of a fitted base says where its numbers came from.
    """
    if base.get("time_unit") and unit_name(unit_of(base | own)) != unit_name(unit_of(base)):
        raise Problem(f"the base counts time in {base['time_unit']}. Leave this key out.", "time_unit")
    for name, entry in _inner(own, "components").items():
        close = nearest(name, _inner(base, "components"), cutoff=0.7)
        if (
            close
            and name not in base["components"]
            and not (_has_keys(entry) and _WAYS_OF_AGEING & entry.keys())
        ):
            hint = f"Did you mean {close!r}? If it is a new part, give it a life."
            raise Problem(f"the base has no such component. {hint}", "components", name)
    data = _merged(base, own)
    for name, part in base.get("components", {}).items():
        entry, working = _inner(_inner(data, "components"), name), part.get("initial")
        if entry.get("warning") and isinstance(working, int | float) and entry.get("initial") == working:
            entry["initial"] = [working, 0, 1 - working]  # a warning gives the part a third state
    if isinstance(own.get("description"), str):
        data["description"] = f"{own['description']} {base.get('description', '')}".strip()
    return data


def _merged(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Return two mappings as one. A null removes an entry, and a prior or a distribution is taken whole."""
    replaced = _WAYS_OF_AGEING - own.keys() if any(own.get(way) for way in _WAYS_OF_AGEING) else ()
    data = {key: value for key, value in base.items() if key not in replaced}
    for key, value in own.items():
        if value is None and key in data:
            del data[key]
        elif _has_keys(value) and "distribution" not in value and _has_keys(data.get(key)):
            data[key] = _merged(data[key], value)
        else:
            data[key] = value
    return data


def _inner(data: dict[str, Any], key: str) -> dict[str, Any]:
    return data[key] if isinstance(data.get(key), dict) else {}


def _has_keys(value: Any) -> bool:
    return isinstance(value, dict) and not is_unknown(value)
