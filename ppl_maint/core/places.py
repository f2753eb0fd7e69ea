"""Naming the file or sheet of a row, in a table that was stacked from several.

The rows of a stacked table are numbered on through its pieces, so that every reader can treat it as one.
Its messages are then reworded here, and so "row 212" becomes "row 12 of b.csv".
"""

import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import groupby
from typing import NamedTuple

from ppl_maint.core.errors import InputError

_QUOTED = r"""(?<!\w)'[^']*'(?!\w)|"[^"]*\""""
_ROWS = r"\b(row \d++|rows \d++(?:, \d++)*+(?: and \d++(?![\d,]* more))?+)(?! of \S)"


class Places(NamedTuple):
    """The pieces of the table `source`, each with its name and the number of the row before its first."""

    source: str
    names: tuple[str, ...]
    offsets: tuple[int, ...]

    def locate(self, message: str) -> str:
        """Return a message with each row named by its piece and its number there."""

        def reword(found: re.Match[str]) -> str:
            if not found[1]:
                return found[0]
            parts = []
            for piece, rows in groupby(map(int, re.findall(r"\d+", found[1])), self._piece):
                numbers = [str(row - self.offsets[piece]) for row in rows]
                parts.append(f"row{'s' * (len(numbers) > 1)} {', '.join(numbers)} of {self.names[piece]}")
            return ", ".join(parts)

        return re.sub(
            rf"{_QUOTED}|(?:{re.escape(self.source)}, )?{_ROWS}|{re.escape(self.source)}", reword, message
        )

    def _piece(self, row: int) -> int:
        return max(bisect_left(self.offsets, row) - 1, 0)


_STACKED: ContextVar[list[Places] | None] = ContextVar("stacked", default=None)


def note_places(places: Places) -> None:
    """Have the errors about this table name its pieces, until the end of the enclosing `locating_rows`."""
    if (stacked := _STACKED.get()) is not None:
        stacked.append(places)


@contextmanager
def locating_rows() -> Iterator[None]:
    """Reword an error about a table that was stacked inside this block."""
    stacked: list[Places] = []
    token = _STACKED.set(stacked)
    try:
        yield
    except InputError as error:
        for places in reversed(stacked):
            if (message := str(error)).startswith(tuple(places.source + mark for mark in ",: ")):
                message = places.locate(message)
                error.args = (re.sub("^row", "Row", message),)
                break
        raise
    finally:
        _STACKED.reset(token)
