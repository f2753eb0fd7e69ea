"""Tables as an xlsx workbook in which text stays text, whatever it looks like."""

import math
import re
from collections.abc import Mapping
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import pandas as pd

from ppl_maint.core.staging import Writer

# XML cannot hold these characters. The format writes them as _xHHHH_, so that pattern needs escaping too.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NARROWEST, _WIDEST = 9, 60


def workbook_writer(sheets: Mapping[str, pd.DataFrame]) -> Writer:
    """Return a writer that saves tables as an xlsx workbook.

    Each table gets a sheet, with its header frozen and a filter. Numbers keep all their digits.
    """

    def write(path: Path) -> None:
        from openpyxl import Workbook

        book = Workbook(write_only=True)
        for title, table in sheets.items():
            _fill(book.create_sheet(title), table)
        book.save(path)

    return write


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    def cell(value: Any, decimals: int | None = None) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else "never"
        elif isinstance(value, datetime):
            value = None if pd.isna(value) else value.replace(tzinfo=None)
        elif not isinstance(value, int | float | str | date | time):
            value = None if pd.isna(value) is True else str(value)
        if isinstance(value, str) and value:
            made = WriteOnlyCell(sheet, _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
            made.data_type = "s"  # never a formula or an error code
            if value.lstrip()[:1] in tuple("=+-@'") or value[0].isdigit():
                made.quotePrefix = True  # so that the cell stays text even after it is edited
            return made
        if isinstance(value, float) and decimals is not None:
            made = WriteOnlyCell(sheet, value)
            shown = max(decimals, 0 if value.is_integer() else _decimals(abs(value)))
            made.number_format = f"#,##0.{'0' * shown}".removesuffix(".")
            return made
        return None if value == "" else value

    columns = [column for _, column in table.items()]
    for place, column in enumerate(columns, 1):
        sheet.column_dimensions[get_column_letter(place)].width = _width(column)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(max(len(columns), 1))}{len(table) + 1}"
    header = [cell(str(name) or " ") for name in table.columns]
    for each in header:
        each.font, each.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="bottom")
    sheet.append(header)
    decimals = list(map(_usual_decimals, columns))
    for row in zip(*(column.tolist() for column in columns), strict=True):
        sheet.append(list(map(cell, row, decimals)))


def _usual_decimals(column: pd.Series) -> int | None:
    """Return the number of decimals to show in a column, or None if the column needs no format."""
    if not pd.api.types.is_float_dtype(column):
        return None
    sizes = column[column.abs().between(0, math.inf, inclusive="neither")].abs()
    if sizes.empty or ((sizes % 1 == 0).all() and sizes.max() < 1000):
        return None
    return _decimals(sizes.median())


def _decimals(size: float) -> int:
    """Return the number of decimals that shows three significant digits of a number of this size."""
    return min(max(2 - math.floor(math.log10(size)), 0), 8)


def _width(column: pd.Series) -> float:
    longest_word = max(map(len, str(column.name).split()), default=0) + 3
    if pd.api.types.is_numeric_dtype(column):
        return max(longest_word, 12)
    usual = column.astype(object).map(str).map(len).quantile(0.9) if len(column) else 0
    return min(max(usual + 2, longest_word, _NARROWEST), _WIDEST)
