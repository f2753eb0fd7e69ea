"""Excel workbooks: the sheet that holds the table, and its rows."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from typing import Any

import openpyxl

from ppl_maint.errors import InputError
from ppl_maint.records.grid import HEADER_SEARCH_ROWS, Grid, Header, Row, Scorer, filled, locate_header
from ppl_maint.records.headers import find_header
from ppl_maint.records.words import quoted

# Larger workbooks are streamed, which is quicker but does not show merged cells.
_STREAM_BYTES = 2_000_000
_NO_RESULT = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')


@dataclass(frozen=True)
class Sheet(Grid):
    """`merged` has the row number and the column's position of each cell that is part of the one above."""

    merged: tuple[tuple[int, int], ...] = ()


def read_workbook(data: bytes, name: str, sheet: str | int | None, score: Scorer) -> Sheet:
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops; only values matter here.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        try:
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=len(data) > _STREAM_BYTES, data_only=True
            )
        except Exception as error:  # a damaged archive raises errors of many unrelated classes
            raise InputError(
                f"{name} is not an xlsx workbook, or is damaged. If it is a zip archive, unpack it; "
                "otherwise save it as xlsx or CSV."
            ) from error
        sheets = {each.title: each for each in book.worksheets}
        title = _best_sheet(sheets, name, score) if sheet is None else _named_sheet(list(sheets), name, sheet)
        rows = _rows(sheets[title])
        merged = [
            (row, each.min_col - 1)
            for each in getattr(sheets[title], "merged_cells", ())
            for row in range(each.min_row + 1, min(each.max_row, len(rows)) + 1)
        ]
        book.close()
    others = [other for other in sheets if other != title]
    notes = (f"Read the sheet {title!r}, and not {quoted(others)}; --sheet picks another.",) if others else ()
    return Sheet(rows, locate_header(rows, score), None, notes, _uncalculated(data), tuple(merged))


def _uncalculated(data: bytes) -> tuple[str, ...]:
    """A warning of formulas that were saved without their results, and so read as empty cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part in archive.namelist():
            if part.startswith("xl/worksheets/") and (cell := _NO_RESULT.search(archive.read(part))):
                return (
                    f"The workbook has formulas without results, such as {cell[1].decode()}, "
                    "which were read as empty. Open it in a spreadsheet program and save it again.",
                )
    return ()


def _named_sheet(titles: list[str], name: str, sheet: str | int) -> str:
    if isinstance(sheet, str) and (title := find_header(sheet, titles)):
        return title
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise InputError(f"{name} has no sheet {sheet!r}. Give --sheet one of {quoted(titles, 20)}.")


def _best_sheet(sheets: dict[str, Any], name: str, score: Scorer) -> str:
    headers: dict[str, Header] = {}
    for title, sheet in sheets.items():
        rows = _rows(sheet, 2 * HEADER_SEARCH_ROWS)
        header = locate_header(rows, score)
        if any(map(filled, rows[header.body :])):
            headers[title] = header
    if not headers:
        raise InputError(f"{name} has no sheet with rows below a header.")
    titles = [title for title in headers if sheets[title].sheet_state == "visible" and headers[title].score]
    if not titles:
        return max(headers, key=lambda title: (headers[title].score, filled(headers[title].labels)))
    top = max((headers[title] for title in titles), key=lambda header: header.score)
    labels = set(filter(None, top.labels))
    # Sheets of one log, a year to each, often differ by a column or two.
    best = [
        title
        for title in titles
        if headers[title].score == top.score or len(labels & set(headers[title].labels)) >= 0.75 * len(labels)
    ]
    if len(best) > 1:
        raise InputError(f"{name}: the sheets {quoted(best)} could each be the table. Pick one with --sheet.")
    return best[0]


def _rows(sheet: Any, limit: int | None = None) -> list[Row]:
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # some writers state a wrong size, at which streaming would stop
    elif limit:
        limit = min(limit, sheet.max_row)
    rows = [
        ["" if cell is None else cell.strip() if isinstance(cell, str) else cell for cell in row]
        for row in sheet.iter_rows(min_row=1, min_col=1, max_row=limit, values_only=True)
    ]
    # A cell merged downwards, such as a station's name beside its outages, belongs to each of its rows.
    for merged in getattr(sheet, "merged_cells", ()):
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return list(rows)
