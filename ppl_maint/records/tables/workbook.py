"""Excel workbooks: the sheet that holds the table, and its rows."""

import io
import warnings
from dataclasses import dataclass
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import WorkSheetParser

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted
from ppl_maint.records.tables.grid import HEADER_SEARCH_ROWS, Grid, Header, Scorer, filled, locate_header
from ppl_maint.records.tables.headers import find_header
from ppl_maint.records.tables.sizes import SMALLER, check_expansion, check_shape
from ppl_maint.records.tables.workbook_size import survey


@dataclass(frozen=True)
class Sheet(Grid):
    """The grid of a worksheet, with its merged cells.

    `merged` has the row number and the column's position of each cell that is merged with the cell above.
    """

    merged: tuple[tuple[int, int], ...] = ()


def read_workbook(data: bytes, name: str, sheet: str | int | None, score: Scorer) -> Sheet:
    """Read the sheet that `sheet` names, or else the sheet whose header scores best."""
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops; only values matter here.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        try:
            uncalculated = survey(data, name)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = {each.title: each for each in book.worksheets}
            # Trim the sheets' shared strings once, or each cell would get its own trimmed copy.
            for each in book.worksheets[:1]:
                each._shared_strings[:] = map(str.strip, each._shared_strings)
            title = (
                _best_sheet(sheets, name, score) if sheet is None else _named_sheet(list(sheets), name, sheet)
            )
            rows, ranges = _rows(sheets[title], name)
            merged = _fill_merged(rows, ranges, name)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged archive raises errors of many unrelated classes
            raise InputError(
                f"{name} is not an xlsx workbook, or is damaged. If it is a zip archive, unpack it; "
                "otherwise save it as xlsx or CSV."
            ) from error
    others = [other for other in sheets if other != title]
    notes = (f"Read the sheet {title!r}, and not {quoted(others)}; --sheet picks another.",) if others else ()
    warning = (
        f"The workbook has formulas without results, such as {uncalculated}, "
        "which were read as empty. Open it in a spreadsheet program and save it again."
    )
    return Sheet(rows, locate_header(rows, score), None, notes, (warning,) if uncalculated else (), merged)


def _named_sheet(titles: list[str], name: str, sheet: str | int) -> str:
    if isinstance(sheet, str) and (title := find_header(sheet, titles)):
        return title
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise InputError(f"{name} has no sheet {sheet!r}. Give --sheet one of {quoted(titles, 20)}.")


def _best_sheet(sheets: dict[str, Any], name: str, score: Scorer) -> str:
    headers: dict[str, Header] = {}
    for title, sheet in sheets.items():
        rows = _rows(sheet, name, 2 * HEADER_SEARCH_ROWS)[0]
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
    # A log may have a sheet for each year, and such sheets often differ by a column or two.
    best = [
        title
        for title in titles
        if headers[title].score == top.score or len(labels & set(headers[title].labels)) >= 0.75 * len(labels)
    ]
    if len(best) > 1:
        raise InputError(f"{name}: the sheets {quoted(best)} could each be the table. Pick one with --sheet.")
    return best[0]


def _rows(sheet: Any, name: str, last: int | None = None) -> tuple[list[list[Any]], list[Any]]:
    """Return the rectangle from A1 that holds every value, and the merged ranges.

    The merged ranges are known only if the sheet is read to its end. openpyxl's own rows fill the size that a
    sheet declares, and include every cell that has only a format, which can make billions of cells. Its
    parser, used here, gives just the cells that are in the file.
    """
    book = sheet.parent
    found: dict[int, list[Any]] = {}
    height = width = characters = 0
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        for number, cells in parser.parse():
            if last is not None and number > last:
                break
            for cell in cells:
                if isinstance(value := cell["value"], str):
                    characters += len(value)  # a shared string is stored once, however often it is used
                    value = value.strip()
                if value is None or value == "":
                    continue
                down, across = cell["row"], cell["column"]
                if down > height or across > width:
                    height, width = max(height, down), max(width, across)
                    if height * width > limits.CELLS or height > limits.ROWS or width > limits.COLUMNS:
                        stray = f"It reaches {get_column_letter(width)}{height}: delete any stray cell."
                        check_shape(name, height, width, f"{stray} {SMALLER}")
                row = found.setdefault(down, [])
                row += [""] * (across - len(row))
                row[across - 1] = value
            check_expansion(name, characters)
    rows = [found.get(number, []) for number in range(1, height + 1)]
    for row in rows:
        row += [""] * (width - len(row))
    return rows, list(parser.merged_cells.mergeCell) if parser.merged_cells else []


def _fill_merged(rows: list[list[Any]], ranges: list[Any], name: str) -> tuple[tuple[int, int], ...]:
    """Copy each cell that is merged downwards into all its rows, and return the places that were filled.

    An example is a station's name beside the rows of its outages.
    """
    height, width = len(rows), len(rows[0]) if rows else 0
    inside = [
        (range(each.min_row, min(each.max_row, height) + 1), each.min_col - 1, min(each.max_col, width))
        for each in ranges
        if each.min_row <= height and each.min_col <= width
    ]
    if sum(len(numbers) * (end - start) for numbers, start, end in inside) > 2 * height * width:
        raise InputError(f"{name} has merged cells that overlap, so it is damaged. Save the sheet as CSV.")
    for numbers, start, end in inside:
        shown = [rows[numbers[0] - 1][start], *[""] * (end - start - 1)]
        for number in numbers:
            rows[number - 1][start:end] = shown
    return tuple((number, start) for numbers, start, _ in inside for number in numbers[1:])
