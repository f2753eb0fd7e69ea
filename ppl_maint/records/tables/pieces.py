"""The pieces of a table. A piece is what one file, sheet or DataFrame holds, whatever its format."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.inputs import OLD_WORKBOOK, PARQUET, WORKBOOK, kind_of, wrong_kind
from ppl_maint.core.words import as_text, is_value, quoted, squash
from ppl_maint.records.tables import entsoe
from ppl_maint.records.tables.delimited import decode, read_delimited
from ppl_maint.records.tables.grid import Grid, Scorer, locate_header
from ppl_maint.records.tables.headers import label_columns
from ppl_maint.records.tables.json_records import read_json, starts_as_json
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sizes import TABLE, check_shape
from ppl_maint.records.tables.texts import as_arrow, filled_with, stripped
from ppl_maint.records.tables.web_page import WebPage, is_web_page

JSON, ENTSOE = "JSON", "ENTSO-E"


@dataclass(frozen=True, eq=False)
class Piece:
    """The cells of one file, sheet or DataFrame.

    Attributes:
        file: The file's name, or "DataFrame".
        cells: The rows below the header that are not empty, indexed by row number.
        present: Which of the `cells` are not empty.
        sheet: The sheet's title, if the file is a workbook.
        document: JSON or ENTSOE for those formats, which have no totals or notes among their rows.
        merged: The row number and the column's position of each cell that is merged with the one above.
        overlong: The numbers of the rows that have more cells than the header.
        question: The refusal to give if this sheet and the workbook's like ones prove not to be one table.
        fault: Why the cells cannot be used, or "".
    """

    file: str
    cells: pd.DataFrame
    present: np.ndarray
    sheet: str = ""
    document: str = ""
    separator: str | None = None
    facts: Mapping[str, str] = field(default_factory=dict)
    merged: Sequence[tuple[int, int]] = ()
    overlong: Sequence[int] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    question: str = ""
    fault: str = ""

    @property
    def name(self) -> str:
        return f"{self.file} [{self.sheet}]" if self.sheet else self.file

    @property
    def is_entsoe(self) -> bool:
        return self.document == ENTSOE

    @cached_property
    def headers(self) -> dict[str, str]:
        """The headers, each under a key that ignores case and punctuation. Spacer columns are left out."""
        headers: dict[str, str] = {}
        for header, used in zip(self.cells.columns, np.ravel(self.present.any(axis=0)), strict=True):
            if used or not re.fullmatch(r"column \d+", header):
                key = squash(header) + "".join(re.findall(r"[%$€£]", header))
                headers[header + "!" if key in headers else key] = header
        return headers


def is_workbook(content: bytes | pd.DataFrame) -> bool:
    return isinstance(content, bytes) and kind_of(content) in (WORKBOOK, OLD_WORKBOOK)


def read_pieces(name: str, content: bytes | pd.DataFrame, options: ReadOptions, score: Scorer) -> list[Piece]:
    """Read a file or a DataFrame. The content decides the format, since exports are often misnamed."""
    if isinstance(content, pd.DataFrame):
        return [_from_frame(name, content, score)]
    if is_workbook(content):
        from ppl_maint.records.tables.workbook import read_workbook

        return [
            replace(_from_grid(name, sheet), sheet=sheet.title, merged=sheet.merged, question=sheet.question)
            for sheet in read_workbook(content, name, options.sheet, score)
        ]
    if (kind := kind_of(content)) == PARQUET:
        from ppl_maint.records.tables.parquet import read_parquet

        return [_from_frame(name, read_parquet(content, name), score)]
    if kind:
        raise wrong_kind(name, kind, TABLE)
    text, warnings = decode(content, name, options.encoding)
    if is_web_page(text):
        from ppl_maint.records.tables.workbook import read_sheet

        page = WebPage(content, text, name, options.encoding)
        sheet = read_sheet(page, "", name, score)
        return [replace(_from_grid(name, sheet), merged=sheet.merged, warnings=(*warnings, *page.warnings))]
    if re.match(r"\s*<[?!a-zA-Z]", text):
        return [_from_rows(name, entsoe.HEADERS, entsoe.read_entsoe(content, text, name), document=ENTSOE)]
    if starts_as_json(text):
        labels, rows, facts, unread = read_json(text, name, score)
        return [_from_rows(name, labels, rows, document=JSON, facts=facts, warnings=(*warnings, *unread))]
    return [replace(_from_grid(name, read_delimited(text, name, score)), warnings=warnings)]


def _piece(name: str, cells: pd.DataFrame, **more: Any) -> Piece:
    if more.get("document"):  # of which there may be thousands, and whose only empty value is ""
        present = (cells.to_numpy() != "").reshape(cells.shape)
    else:
        present = (cells.notna() & cells.ne("")).to_numpy(dtype=bool, na_value=False)
    if not (filled := present.any(axis=1)).all():
        cells, present = cells[filled], present[filled]
    return Piece(name, cells, present, **more)


def _from_rows(name: str, labels: Sequence[Any], rows: Sequence[Any], **more: Any) -> Piece:
    index = pd.RangeIndex(1, 1 + len(rows))
    return _piece(name, pd.DataFrame(rows, index=index, columns=label_columns(labels), dtype=object), **more)


def _from_grid(name: str, grid: Grid) -> Piece:
    labels, body = list(grid.header.labels), grid.rows[grid.header.body :]
    if not grid.header.score and any(map(is_value, labels)):
        fault = (
            f"{name} seems to have no header: row {grid.header.body} holds {quoted(filter(None, labels))}. "
            "Add a first row that names the columns."
        )
        return _from_rows(name, (), (), fault=fault)
    width, bulk = len(labels), pd.DataFrame() if grid.bulk is None else grid.bulk
    check_shape(name, len(body) + len(bulk), width)
    numbers = pd.RangeIndex(len(body) + len(bulk)) + grid.header.body + 1
    own = numbers[~np.isin(numbers, bulk.index)] if len(bulk) else numbers
    spilling = [
        number for number, row in zip(own, body, strict=True) if len(row) > width and any(row[width:])
    ]
    rows = [row if len(row) == width else [*row, *[""] * width][:width] for row in body]
    in_arrow = grid.separator and len(numbers) >= width  # not a sheet's typed cells, or a wide table's few
    cells = pd.DataFrame(rows, index=own, columns=label_columns(labels), dtype=None if in_arrow else object)
    if len(bulk):
        spilling = sorted([*spilling, *bulk.index[bulk.iloc[:, width:].apply(stripped).ne("").any(axis=1)]])
        columns = chain((column for _, column in bulk.items()), repeat(filled_with("", bulk.index)))
        more = pd.DataFrame(dict(zip(cells, columns, strict=False)))
        cells = pd.concat([cells.astype(more.dtypes), more]).sort_index().set_axis(numbers)
        cells = cells.apply(stripped)
    told = {"facts": grid.facts, "notes": grid.notes, "warnings": grid.warnings}
    return _piece(name, cells, separator=grid.separator, overlong=spilling if grid.separator else [], **told)


def _from_frame(name: str, frame: pd.DataFrame, score: Scorer) -> Piece:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    labels = [" ".join(map(as_text, label)) if isinstance(label, tuple) else label for label in frame.columns]
    frame = frame.set_axis(label_columns(labels), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    for label in frame.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        if isinstance(frame[label].dtype, pd.StringDtype) and as_arrow(texts := frame[label].fillna("")):
            frame[label] = stripped(texts)
            continue
        cells = [cell.strip() if isinstance(cell, str) else _plain(cell) for cell in frame[label].tolist()]
        frame[label] = pd.Series(cells, index=frame.index, dtype=object)
    if not score(labels):  # as when pandas took a title for the header
        rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
        if (header := locate_header(rows, score)).score > 1:
            return _from_grid(name, Grid(rows, header))
    return _piece(name, frame)


def _plain(cell: Any) -> Any:
    if isinstance(cell, list | dict | set | np.ndarray):
        return str(cell)
    if isinstance(cell, Decimal) and cell.is_nan():  # pandas raises on a signalling NaN
        return ""
    return "" if pd.isna(cell) is True else cell
