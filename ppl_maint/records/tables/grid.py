"""Rows of cells as a file holds them, and the place of the table among them."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from ppl_maint.core.words import as_text, is_value

Row: TypeAlias = Sequence[Any]
#: A row number and a column number, both from 1, and the value there.
Cell: TypeAlias = tuple[int, int, Any]
Scorer: TypeAlias = Callable[[Row], int]

HEADER_SEARCH_ROWS = 60
_FACT = re.compile(r"#+ ?([^:=#]*[^\W\d_][^:=]*?) ?(?:: |=|(?<!\d):(?!//)) ?(.+)")


@dataclass(frozen=True)
class Header:
    """A table's labels, how many of them are known, and the index of the first row below them."""

    labels: Row
    score: int
    body: int


@dataclass(frozen=True)
class Grid:
    """The rows of a text file or a sheet, with the header found among them. An empty cell is "".

    `bulk` has further rows below the header, which are all of one width and are indexed by row number. Its
    cells may have spaces around them. The `rows` take the other numbers, in order.
    """

    rows: Sequence[Row]
    header: Header
    separator: str | None = None
    bulk: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def facts(self) -> dict[str, str]:
        """The facts in lines such as "# Turbine: T3" above the header. A key counts only once."""
        facts: dict[str, str] = {}
        joint = f"{self.separator} " if self.separator in (",", ";") else " "
        for row in self.rows[: max(self.header.body - 1, 0)]:
            line = re.sub(r"([:=])[,;] ", r"\1 ", joint.join(filter(None, map(as_text, row))), count=1)
            if fact := _FACT.fullmatch(line[:1000]):
                facts.setdefault(fact[1], fact[2])
        return facts


class Span(NamedTuple):
    """A rectangle of cells, by its first and last row and column, counted from 1."""

    top: int
    bottom: int
    left: int
    right: int


class Book(ABC):
    """A workbook in any format.

    Attributes:
        visible: Whether each sheet is shown, by title and in the workbook's order.
        uncalculated: A cell, such as "B3", whose formula has no result, if there is one.
    """

    visible: dict[str, bool]
    uncalculated: str | None = None

    @abstractmethod
    def cells(self, title: str, last: int | None, merged: list[Span]) -> Iterator[Cell]:
        """Yield a sheet's cells down to row `last`. At the sheet's end, add its merged ranges to `merged`."""


def filled(row: Row) -> int:
    """Return the number of cells in a row that are not empty."""
    return sum(1 for cell in row if as_text(cell))


def locate_header(rows: Sequence[Row], score: Scorer) -> Header:
    """Return the row that looks most like the header. A tie goes to the most words, and then to the first."""
    top = rows[:HEADER_SEARCH_ROWS]
    if not top:
        return Header((), 0, 0)
    scores = [score(row) for row in top]
    index = max(range(len(top)), key=lambda i: (scores[i], filled(top[i]) - sum(map(is_value, top[i])), -i))
    best = Header(top[index], scores[index], index + 1)
    for upper in (index - 1, index):
        if upper >= 0 and upper + 1 < len(top) and _is_two_tier(top[upper], top[upper + 1]):
            labels = _stack(top[upper], top[upper + 1])
            if score(labels) > best.score:
                best = Header(labels, score(labels), upper + 2)
    return best


def _is_two_tier(upper: Row, lower: Row) -> bool:
    return filled(upper) > 1 and filled(lower) > 1 and not any(map(is_value, (*upper, *lower)))


def _stack(upper: Row, lower: Row) -> list[str]:
    """Return one label for each column of a two-row header, such as "Start" above "Date" and "Time"."""
    labels = []
    spanning = ""
    for above, below in zip_longest(map(as_text, upper), map(as_text, lower), fillvalue=""):
        spanning = above or (spanning if below else "")
        labels.append(below if spanning == below else f"{spanning} {below}".strip())
    return labels
