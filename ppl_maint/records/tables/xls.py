"""The cells of an xls workbook, the format of Excel until 2003."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.grid import Book, Cell, Span

#: An xlsx workbook with a password is wrapped in the container of an xls one, under this name.
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")


class XlsBook(Book):
    def __init__(self, data: bytes, name: str) -> None:
        try:
            self._book = xlrd.open_workbook(
                file_contents=data,
                logfile=io.StringIO(),
                formatting_info=True,  # without which there are no merged cells
                on_demand=True,
                ragged_rows=True,
            )
        except xlrd.XLRDError as error:
            if "encrypted" in str(error) or _ENCRYPTED_XLSX in data:
                raise InputError(f"{name} has a password. Save a copy without one.") from None
            raise
        self.visible = {}
        for title in self._book.sheet_names():
            self.visible[title] = not self._book.sheet_by_name(title).visibility
            if self._book.nsheets > 1:  # so that only one sheet is in memory at a time
                self._book.unload_sheet(title)

    def cells(self, title: str, last: int | None, merged: list[Span]) -> Iterator[Cell]:
        sheet = self._book.sheet_by_name(title)
        for down in range(min(sheet.nrows, last or sheet.nrows)):
            for across, cell in enumerate(sheet.row(down), 1):
                yield down + 1, across, self._value(cell)
        merged += [Span(top + 1, bottom, left + 1, right) for top, bottom, left, right in sheet.merged_cells]
        if self._book.nsheets > 1:
            self._book.unload_sheet(title)

    def _value(self, cell: Any) -> Any:
        """Return what the same cell would hold in an xlsx workbook."""
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            shown = self._book.format_map[self._book.xf_list[cell.xf_index].format_key].format_str
            epoch = MAC_EPOCH if self._book.datemode else WINDOWS_EPOCH
            try:
                return from_excel(cell.value, epoch, timedelta=is_timedelta_format(shown))
            except (OverflowError, ValueError):
                return "#VALUE!"
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer() and abs(cell.value) < 2**53:
            return int(cell.value)
        return cell.value
