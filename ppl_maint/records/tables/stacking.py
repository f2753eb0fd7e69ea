"""Stacking the pieces of a table, and the columns that say where each row came from."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate

import numpy as np
import pandas as pd

from ppl_maint.core.places import Places
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.tables.common_facts import common_facts
from ppl_maint.records.tables.headers import find_header
from ppl_maint.records.tables.pieces import JSON, Piece
from ppl_maint.records.tables.sizes import check_shape

_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|\d:\d\d")
_ENDINGS = re.compile(r"(\.[A-Za-z]{2,7})?(\.gz)?$")


class Stack:
    """Pieces with the same layout, one below the other. Row numbers go on from one to the next."""

    def __init__(self, name: str, pieces: Sequence[Piece]) -> None:
        self.pieces = pieces
        self.offsets = list(accumulate((int(piece.cells.index[-1]) for piece in pieces[:-1]), initial=0))
        self._headers: dict[str, str] = {}
        for piece in sorted(pieces, key=lambda piece: -len(piece.headers)):
            for key, header in piece.headers.items():
                if key not in self._headers:
                    self._headers[key] = header + " (again)" * (header in self._headers.values())
        self.several_files = len({piece.file for piece in pieces}) > 1
        self.several_sheets = len({piece.sheet for piece in pieces} - {""}) > 1
        names = (piece.name if self.several_sheets else piece.file for piece in pieces)
        self.places = Places(name, tuple(names), tuple(self.offsets))
        self.noun = "sheet" if self.several_sheets and all(piece.sheet for piece in pieces) else "file"
        self.facts, self._fact_warnings = common_facts([piece.facts for piece in pieces])
        separators = {piece.separator for piece in pieces} - {None}
        self.separator = separators.pop() if len(separators) == 1 else None

    @property
    def is_plural(self) -> bool:
        return len(self.pieces) > 1

    def piece_of(self, rows: pd.Index) -> np.ndarray:
        """Return the position of each row's piece."""
        return np.searchsorted(self.offsets, rows) - 1

    def whereabouts(self, rows: pd.Index) -> dict[str, np.ndarray]:
        """Return the `file` of each row, its `sheet` if there are workbooks, and its `source_row` there."""
        pieces = self.piece_of(rows)
        found = {"file": np.array([piece.file for piece in self.pieces], dtype=object)[pieces]}
        if any(piece.sheet for piece in self.pieces):
            found["sheet"] = np.array([piece.sheet for piece in self.pieces], dtype=object)[pieces]
        return found | {"source_row": rows.to_numpy() - np.array(self.offsets)[pieces]}

    def renumbered(self, of_piece: Callable[[Piece], Iterable[int]]) -> list[int]:
        """Return some rows of each piece by their numbers in the stack."""
        pairs = zip(self.pieces, self.offsets, strict=True)
        return [offset + row for piece, offset in pairs for row in of_piece(piece)]

    def cells(self) -> pd.DataFrame:
        """Return all the cells. A column that a piece lacks is empty in that piece's rows."""
        if not self.is_plural:
            return self.pieces[0].cells
        index = np.concatenate(
            [each.cells.index + offset for each, offset in zip(self.pieces, self.offsets, strict=True)]
        )
        check_shape(self.places.source, len(index), len(self._headers))
        columns = {}
        tables = [each.cells.to_numpy() if each.document else None for each in self.pieces]
        for key, header in self._headers.items():
            parts = [
                np.full(len(each.cells), "", dtype=object)
                if key not in each.headers
                else each.cells[each.headers[key]]
                if table is None
                else table[:, each.cells.columns.get_loc(each.headers[key])]
                for each, table in zip(self.pieces, tables, strict=True)
            ]
            columns[header] = _joined(parts).set_axis(index)
        return pd.DataFrame(columns)

    def merged(self) -> Sequence[tuple[int, int]]:
        """Return the row number and the column's position of each cell that is merged with the one above."""
        if not self.is_plural:
            return self.pieces[0].merged
        positions, found = {key: position for position, key in enumerate(self._headers)}, []
        for piece, offset in zip(self.pieces, self.offsets, strict=True):
            if piece.merged:
                moved = {
                    piece.cells.columns.get_loc(own): positions[key] for key, own in piece.headers.items()
                }
                last = piece.cells.index[-1]
                found += [
                    (offset + row, moved[at]) for row, at in piece.merged if at in moved and row <= last
                ]
        return found

    def origin_header(self, plain: str) -> str:
        """Return the header for "File" or "Sheet" that no column of the pieces has."""
        return f"Source {plain.lower()}" if find_header(plain, list(self._headers.values())) else plain

    def origin_columns(self, asked: Iterable[str]) -> dict[str, list[str]]:
        """Return further columns, each as its value in every piece.

        A fact that differs between pieces is always a column, unless it holds dates, which could pass for
        those of the rows. Such facts, the file and the sheet are columns only if they are `asked` for.
        """
        keys = pd.Series([key for piece in self.pieces for key in piece.facts], dtype=object).value_counts(
            sort=False
        )
        columns = {key: [piece.facts.get(key, "") for piece in self.pieces] for key in keys.index}
        wanted = [
            key
            for key, count in keys.items()
            if key not in self.facts
            and count > max(1, len(self.pieces) / 2)
            and not any(map(_DATE.search, columns[key]))
        ]
        columns[self.origin_header("File")] = [_ENDINGS.sub("", each.file, count=1) for each in self.pieces]
        if any(piece.sheet for piece in self.pieces):
            columns[self.origin_header("Sheet")] = [piece.sheet for piece in self.pieces]
        wanted += filter(None, (find_header(name, list(columns)) for name in asked))
        own = list(self._headers.values())
        return {header: columns[header] for header in wanted if not find_header(header, own)}

    def told(self, sentences: Callable[[Piece], Iterable[str]]) -> list[str]:
        """Return the pieces' notes or warnings, each once, with the files that it is about."""
        about: dict[str, dict[str, None]] = {}
        for piece in self.pieces:
            for sentence in sentences(piece):
                about.setdefault(sentence, {})[piece.file] = None
        return [f"{quoted(files, 3)}: " * self.several_files + each for each, files in about.items()]

    def notes(self) -> list[str]:
        if not self.is_plural:
            return []
        names = (piece.name if self.several_files else piece.sheet for piece in self.pieces)
        shown = quoted(names if self.several_sheets else self.places.names, 3)
        return [f"Read {counted(len(self.pieces), self.noun)} as one table: {shown}."]

    def warnings(self) -> list[str]:
        """Return a warning for each way in which the pieces are unlike."""
        lacking: dict[tuple[str, ...], list[str]] = {}
        for piece, name in zip(self.pieces, self.places.names, strict=True):
            headers = tuple(header for key, header in self._headers.items() if key not in piece.headers)
            if headers and piece.document != JSON:  # in which any record may leave out a field
                lacking.setdefault(headers, []).append(name)
        found = [
            f"There is no column {quoted(headers)} in {quoted(names, 4)}, so those cells were taken as empty."
            for headers, names in lacking.items()
        ]
        if {",", ";"} <= {piece.separator for piece in self.pieces}:
            found.append(
                "Some files are separated by commas and others by semicolons. "
                "Check that they write numbers and dates alike, as all were read in one way."
            )
        return found + self._fact_warnings


def _joined(parts: Sequence[pd.Series | np.ndarray]) -> pd.Series:
    """Return one column from its parts. Parts of different types give a column of plain cells."""
    if len({str(part.dtype) for part in parts}) == 1 and parts[0].dtype != object:
        return pd.concat(parts)
    plain = [part if part.dtype == object else _as_cells(part) for part in parts]
    return pd.Series(np.concatenate(plain), dtype=object)


def _as_cells(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "")
