"""What is wrong with a plant and where, in words for its author."""

import difflib
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

#: The keys and list positions that lead to an entry of a plant.
Place: TypeAlias = tuple[str | int, ...]


class Problem(ValueError):
    """A fault at a place in a plant. `PlantSpec` adds the file and line, and raises it as an InputError."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.message = message
        self.place: Place = place

    def under(self, *place: str | int) -> "Problem":
        return Problem(self.message, *place, *self.place)

    def describe(self, source: str, line: int | None = None) -> str:
        path = "".join(f", item {key + 1}" if isinstance(key, int) else f".{key[:80]}" for key in self.place)
        where = [source, f"line {line}" if line else "", path.lstrip("., ")]
        return f"{', '.join(filter(None, where))}: {self.message}"


def shown(value: Any) -> str:
    """A user's value, short enough for a message."""
    if value is None:
        return "nothing"
    if isinstance(value, str):
        return repr(value if len(value) <= 80 else value[:77] + "...")
    if isinstance(value, Mapping):
        return f"a mapping of {listed(value, 4)}" if value else "an empty mapping"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}" if value else "an empty list"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "a huge number" if isinstance(value, int) and abs(value) > 1e30 else reprlib.repr(value)


def listed(names: Iterable[Any], limit: int = 16) -> str:
    every = list(names)
    more = f" and {len(every) - limit:,} more" if len(every) > limit else ""
    return ", ".join(map(shown, every[:limit])) + more


def nearest(name: str, valid: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_key = {each.casefold(): each for each in valid}
    close = difflib.get_close_matches(name.casefold()[:200], by_key, n=1, cutoff=cutoff)
    return by_key[close[0]] if close else None


def choices(name: str, valid: Iterable[str]) -> str:
    """The sentences that follow an unknown name: the nearest valid one, and the others."""
    names = list(valid)
    if not names:
        return "There are none."
    close = nearest(name, names)
    if close and len(names) > 16:
        return f"Did you mean {close!r}?"
    return f"{f'Did you mean {close!r}? ' if close else ''}The choices are {listed(names)}."


def require_known(name: str, valid: Iterable[str], what: str, *place: str | int) -> None:
    if name not in valid:
        raise Problem(f"{shown(name)} is not {what}. {choices(name, valid)}", *place)
