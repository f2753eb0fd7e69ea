"""The cells of an xlsx workbook."""

import io
from collections.abc import Iterator

import openpyxl
from openpyxl.worksheet._reader import WorkSheetParser

from ppl_maint.records.tables.grid import Book, Cell, Span
from ppl_maint.records.tables.workbook_size import survey


class XlsxBook(Book):
    def __init__(self, data: bytes, name: str) -> None:
        self.uncalculated = survey(data, name)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        self._sheets = {each.title: each for each in book.worksheets}
        self.visible = {title: each.sheet_state == "visible" for title, each in self._sheets.items()}
        # Trim the sheets' shared strings once, or each cell would get its own trimmed copy.
        for each in book.worksheets[:1]:
            each._shared_strings[:] = map(str.strip, each._shared_strings)

    def cells(self, title: str, last: int | None, merged: list[Span]) -> Iterator[Cell]:
        # openpyxl's own rows fill the size that a sheet declares, and include every cell that has only a
        # format, which can make billions of cells. Its parser gives just the cells that are in the file.
        sheet = self._sheets[title]
        book = sheet.parent
        with sheet._get_source() as source:
            parser = WorkSheetParser(
                source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
            )
            for number, cells in parser.parse():
                if last is not None and number > last:
                    return
                for cell in cells:
                    yield cell["row"], cell["column"], cell["value"]
        for each in parser.merged_cells.mergeCell if parser.merged_cells else ():
            merged.append(Span(each.min_row, each.max_row, each.min_col, each.max_col))
