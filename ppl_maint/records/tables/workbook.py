"""Workbooks in any format: the sheets that hold the table, and their rows."""

import warnings
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from openpyxl.utils import get_column_letter

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import OLD_WORKBOOK, kind_of
from ppl_maint.core.words import quoted
from ppl_maint.records.tables.archives import ODS, XLSB, package_of
from ppl_maint.records.tables.grid import (
    HEADER_SEARCH_ROWS,
    Book,
    Grid,
    Header,
    Scorer,
    Span,
    filled,
    locate_header,
)
from ppl_maint.records.tables.headers import find_header
from ppl_maint.records.tables.sizes import SMALLER, check_expansion, check_shape


@dataclass(frozen=True)
class Sheet(Grid):
    """The grid of a worksheet.

    Attributes:
        merged: The row number and the column's position of each cell that is merged with the cell above.
        question: The refusal to give if several sheets, which nobody asked for, prove not to be one table.
    """

    title: str = ""
    merged: tuple[tuple[int, int], ...] = ()
    question: str = ""


def read_workbook(data: bytes, name: str, sheet: str | int | None, score: Scorer) -> list[Sheet]:
    """Read the sheets that `sheet` names, or else those whose headers score best."""
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops; only values matter here.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        try:
            book = _open(data, name)
            titles = _best_sheets(book, name, score) if sheet is None else _named_sheets(book, name, sheet)
            sheets, cells = [], 0
            for title in titles:
                sheets.append(read_sheet(book, title, name, score))
                if (cells := cells + sum(map(len, sheets[-1].rows))) > limits.CELLS:
                    raise limits.too_many(name, limits.CELLS, "cells", SMALLER)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged workbook raises errors of many unrelated classes
            raise InputError(
                f"{name} is not an xlsx workbook, an xls or ods one or a zip archive, or it is damaged. "
                "Copy it again, or save it as xlsx or CSV."
            ) from error
    others = [other for other in book.visible if other not in titles]
    read = f"Read the sheet{'s' * (len(titles) > 1)} {quoted(titles)}"
    notes = (f"{read}, and not {quoted(others)}; --sheet picks another.",) if others else ()
    warning = (
        f"The workbook has formulas without results, such as {book.uncalculated}, "
        "which were read as empty. Open it in a spreadsheet program and save it again."
    )
    every = "'*'" if find_header("all", list(book.visible)) else "all"
    question = (
        f"{name}: the sheets {quoted(titles)} could each be the table. "
        f"Pick one with --sheet, or give --sheet {every} to read them as one table."
    )
    question *= sheet is None and len(titles) > 1
    warned = (warning,) if book.uncalculated else ()
    return [replace(each, notes=notes, warnings=warned, question=question) for each in sheets]


def read_sheet(book: Book, title: str, name: str, score: Scorer) -> Sheet:
    """Read one sheet, with each cell that is merged downwards copied into its rows."""
    rows, ranges = _rows(book, title, name)
    merged = _fill_merged(rows, ranges, name)
    return Sheet(rows, locate_header(rows, score), title=title, merged=merged)


def _open(data: bytes, name: str) -> Book:
    if kind_of(data) == OLD_WORKBOOK:
        from ppl_maint.records.tables.xls import XlsBook

        return XlsBook(data, name)
    from ppl_maint.records.tables.ods import OdsBook
    from ppl_maint.records.tables.xlsb import XlsbBook
    from ppl_maint.records.tables.xlsx import XlsxBook

    books = {ODS: OdsBook, XLSB: XlsbBook}
    return books.get(package_of(data, name) or "", XlsxBook)(data, name)


def _named_sheets(book: Book, name: str, sheet: str | int) -> list[str]:
    titles, pattern = list(book.visible), str(sheet).strip().casefold()
    if "*" not in pattern:  # which no title may contain
        if isinstance(sheet, str) and (title := find_header(sheet, titles)):
            return [title]
        if pattern.isdecimal() and 1 <= int(pattern) <= len(titles):
            return [titles[int(pattern) - 1]]
    pattern = "*" if pattern == "all" else pattern
    if matching := [each for each in titles if book.visible[each] and fnmatchcase(each.casefold(), pattern)]:
        return matching
    raise InputError(f"{name} has no sheet {sheet!r}. Give --sheet one of {quoted(titles, 20)}.")


def _best_sheets(book: Book, name: str, score: Scorer) -> list[str]:
    headers: dict[str, Header] = {}
    for title in book.visible:
        rows = _rows(book, title, name, 2 * HEADER_SEARCH_ROWS)[0]
        header = locate_header(rows, score)
        if any(map(filled, rows[header.body :])):
            headers[title] = header
    if not headers:
        raise InputError(f"{name} has no sheet with rows below a header.")
    titles = [title for title in headers if book.visible[title] and headers[title].score]
    if titles:
        top = max((headers[title] for title in titles), key=lambda header: header.score)
    else:
        first = max(headers, key=lambda title: (headers[title].score, filled(headers[title].labels)))
        titles, top = [title for title in headers if book.visible[title] or title == first], headers[first]
    labels = set(filter(None, top.labels))
    # A log may have a sheet for each year, and such sheets often differ by a column or two.
    return [
        title
        for title in titles
        if headers[title].score == top.score > 0
        or len(labels & set(headers[title].labels)) >= 0.75 * len(labels)
    ]


def _rows(book: Book, title: str, name: str, last: int | None = None) -> tuple[list[list[Any]], list[Span]]:
    """Return the rectangle from A1 that holds every value, and the merged ranges.

    The merged ranges are known only if the sheet is read to its end.
    """
    found: dict[int, list[Any]] = {}
    ranges: list[Span] = []
    height = width = characters = 0
    for down, across, value in book.cells(title, last, ranges):
        if isinstance(value, str):
            characters += len(value)  # a shared string is stored once, however often it is used
            check_expansion(name, characters)
            value = value.strip()
        if value is None or value == "":
            continue
        if down > height or across > width:
            height, width = max(height, down), max(width, across)
            if height * width > limits.CELLS or height > limits.ROWS or width > limits.COLUMNS:
                stray = f"It reaches {get_column_letter(min(width, 18_278))}{height}: delete any stray cell."
                check_shape(name, height, width, f"{stray} {SMALLER}")
        row = found.setdefault(down, [])
        row += [""] * (across - len(row))
        row[across - 1] = value
    rows = [found.get(number, []) for number in range(1, height + 1)]
    for row in rows:
        row += [""] * (width - len(row))
    return rows, ranges


def _fill_merged(rows: list[list[Any]], ranges: list[Span], name: str) -> tuple[tuple[int, int], ...]:
    """Copy each cell that is merged downwards into all its rows, and return the places that were filled.

    An example is a station's name beside the rows of its outages.
    """
    height, width = len(rows), len(rows[0]) if rows else 0
    inside = [
        (range(each.top, min(each.bottom, height) + 1), each.left - 1, min(each.right, width))
        for each in ranges
        if each.top <= height and each.left <= width
    ]
    if sum(len(numbers) * (end - start) for numbers, start, end in inside) > 2 * height * width:
        raise InputError(f"{name} has merged cells that overlap, so it is damaged. Save the sheet as CSV.")
    for numbers, start, end in inside:
        shown = [rows[numbers[0] - 1][start], *[""] * (end - start - 1)]
        for number in numbers:
            rows[number - 1][start:end] = shown
    return tuple((number, start) for numbers, start, _ in inside for number in numbers[1:])
