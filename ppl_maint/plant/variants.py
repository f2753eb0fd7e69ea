"""The variants of a plant: copies in which some entries take each of several values."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from fnmatch import fnmatchcase
from itertools import product
from typing import Any, NamedTuple, TypeVar

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices, shown
from ppl_maint.core.units import has_unit, parse_time, split_time
from ppl_maint.plant import values
from ppl_maint.plant.links import SECTIONS, Outline
from ppl_maint.plant.plain import plain
from ppl_maint.plant.problems import Place, Problem
from ppl_maint.plant.spec import PlantSpec, reporting
from ppl_maint.plant.yaml_text import read_yaml

Spec = TypeVar("Spec", bound=PlantSpec)

MOST_VARIANTS = 100
#: A range with no count of its own has this many values.
_RANGE_VALUES = 5
_RANGE = re.compile(r"([^\s,:\[{][^,:]*?)\s*\.\.\s*([^,:]+?)\s*(?::\s*(\d{1,9}))?")
_NAMED = re.compile(r"[^,\[{:]+:\s")
_AS_A_WHOLE = "this is a list. Vary it as a whole, as in [1, 0],[0.5, 0.5]."
_FORMS = "Give a list such as 1,2,3, a range such as 0..2:9, or named values such as 'old: 1, new: 2'."


class Choice(NamedTuple):
    """One value of a varied path. `text` is the value as it is shown, and `label` names it by itself."""

    path: str
    value: Any
    text: str
    label: str


def combinations(vary: Mapping[str, Any] | None, plants: int) -> list[tuple[Choice, ...]]:
    """Return every combination of the values of each path, with the last path changing fastest."""
    if not isinstance(vary, Mapping | None):
        raise InputError(f"vary must be a dict from paths to lists of their values, not {shown(vary)}.")
    axes = []
    for path, given in (vary or {}).items():
        with reporting(f"--vary {path}"):
            axes.append(_choices(str(path), given))
    if (count := plants * math.prod(map(len, axes))) > MOST_VARIANTS:
        raise InputError(
            f"That makes {count:,} variants, and the limit is {MOST_VARIANTS}. Give fewer values."
        )
    return list(product(*axes))


def _choices(path: str, given: Any) -> list[Choice]:
    listed = _parsed(path, given.strip()) if isinstance(given, str) else plain(given)
    if not isinstance(listed, list | dict) or not listed:
        raise Problem(f"expected several values, not {shown(listed)}. {_FORMS}")
    if isinstance(listed, dict):
        return [Choice(path, value, name, name) for name, value in listed.items()]
    texts = list(map(_text, listed))
    if twice := [text for text in texts if texts.count(text) > 1]:
        raise Problem(f"{twice[0]} is given twice. Keep one.")
    return [Choice(path, value, text, f"{path}={text}") for value, text in zip(listed, texts, strict=True)]


def _parsed(path: str, text: str) -> Any:
    if found := _RANGE.fullmatch(text):
        is_count = path.endswith(("crews", "at_least")) or ".needs." in path
        return _spread(found[1], found[2], found[3], is_count)
    if re.search(r"\d,0\d\d\b", text):
        raise Problem("a comma separates values. Write a number such as 1000 without one.")
    flow = f"{{{text}}}" if _NAMED.match(text) else f"[{text}]"
    try:
        return read_yaml(flow.encode(errors="replace"), "").data
    except InputError:
        raise Problem(f"cannot read {shown(text)}. Check its brackets. {_FORMS}") from None


def _spread(first: str, last: str, count: str | None, is_count: bool) -> list[Any]:
    """Return evenly spaced values from one end of a range to the other."""
    suffix = ""
    if has_unit(first) != has_unit(last):
        raise Problem("give both ends of the range a unit, as in 0h..48h.")
    if has_unit(first):
        low, unit = split_time(first, "--vary", zero=True)
        high, suffix = parse_time(last, unit, "--vary", zero=True), re.sub(r".*[\d.]\s*", "", first)
    else:
        low, high = values.fixed(first), values.fixed(last)
    number = int(count) if count else round(abs(high - low)) + 1 if is_count else _RANGE_VALUES
    if low == high or not 2 <= number <= MOST_VARIANTS:
        raise Problem(f"a range has two different ends, and from 2 to {MOST_VARIANTS} values, as in 0..2:9.")
    return [f"{low + (high - low) * step / (number - 1):.10g}{suffix}" for step in range(number)]


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_text(each)}' for key, each in value.items())}}}"
    return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def varied(plant: Spec, chosen: Sequence[Choice]) -> Spec:
    """Return the plant with these values. It keeps the draws of the unknowns that are left as they were."""
    if not chosen:
        return plant
    data, taken = plain(plant._outline), dict[Place, str]()
    for choice in chosen:
        for place in _places(plant, choice.path):
            if taken.setdefault(place, choice.path) != choice.path:
                raise InputError(f"--vary {taken[place]} and {choice.path} set the same entry. Keep one.")
    by_path = {choice.path: choice.value for choice in chosen}
    with reporting(f"{plant.source} with {', '.join(choice.label for choice in chosen)}"):
        for place in sorted(taken, key=len):  # a whole entry goes before its own keys
            _set(data, place, deepcopy(by_path[taken[place]]))
        return plant._keeping_draws(plant._from_data(data, plant.source), ())


def _places(plant: PlantSpec, path: str) -> list[Place]:
    """Return the places that a path, a shared name or a pattern stands for."""
    known = dict(_written(plain(plant._outline), ())) | dict(plant._places)
    if shared := [known[each] for each, parameter in plant.parameters.items() if parameter.name == path]:
        return shared
    if found := [known[path]] if path in known else [known[key] for key in known if fnmatchcase(key, path)]:
        return found
    # A key that the plant leaves out can be added, and is checked with the rest of the plant.
    holder, _, key = path.rpartition(".")
    if path in Outline.model_fields or (holder in known and "*" not in key):
        return [(*known.get(holder, ()), key)]
    hint = choices(path, dict.fromkeys([*known, *Outline.model_fields]))
    raise InputError(f"--vary {path}: {plant.source} has no such entry. {hint}")


def _written(data: dict[str, Any], place: Place) -> Iterator[tuple[str, Place]]:
    """Yield the path and the place of every entry. A node's path starts with its name."""
    for key, value in data.items():
        inner = (*place, key)
        if path := ".".join(map(str, inner[inner[0] in SECTIONS :])):
            yield path, inner
        if isinstance(value, dict) and not values.is_unknown(value):
            yield from _written(value, inner)


def _set(data: Any, place: Place, value: Any) -> None:
    """Put a value at a place. "none" removes the entry, and a mapping changes only the keys that it has."""
    for key in place[:-1]:
        if isinstance(data, list) != isinstance(key, int):
            raise Problem(_AS_A_WHOLE, *place[:-1])
        data = data[key] if isinstance(key, int) else data.setdefault(key, {})
        if not (isinstance(data, list) or _has_keys(data)):
            raise Problem("this is a single value, and has no keys to vary.", *place[:-1])
    key = place[-1]
    if isinstance(data, list):
        if not isinstance(key, int):
            raise Problem(_AS_A_WHOLE, *place[:-1])
        data[key] = value
    elif value is None or value == "none":
        data.pop(key, None)
    elif _has_keys(value) and "distribution" not in value and _has_keys(data.get(key)):
        for inner, each in value.items():
            _set(data[key], (inner,), each)
    else:
        data[key] = value


def _has_keys(value: Any) -> bool:
    return isinstance(value, dict) and not values.is_unknown(value)
