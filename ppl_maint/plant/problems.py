"""What is wrong with a plant and where, in words for its author."""

from collections.abc import Iterable
from typing import TypeAlias

from ppl_maint.core.messages import choices, shown

#: The keys and list positions that lead to an entry of a plant.
Place: TypeAlias = tuple[str | int, ...]


class Problem(ValueError):
    """A fault at a place in a plant. `PlantSpec` adds the file and line, and raises it as an InputError."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.message = message
        self.place: Place = place

    def under(self, *place: str | int) -> "Problem":
        """Return this problem with `place` put in front of its own place."""
        return Problem(self.message, *place, *self.place)

    def describe(self, source: str, line: int | None = None) -> str:
        """Return the message, after the file, the line and the path of the entry at fault."""
        path = "".join(f", item {key + 1}" if isinstance(key, int) else f".{key[:80]}" for key in self.place)
        where = [source, f"line {line}" if line else "", path.lstrip("., ")]
        return f"{', '.join(filter(None, where))}: {self.message}"


def require_known(name: str, valid: Iterable[str], what: str, *place: str | int) -> None:
    """Refuse a name that is not among the `valid` ones, and suggest the nearest."""
    if name not in valid:
        raise Problem(f"{shown(name)} is not {what}. {choices(name, valid)}", *place)
