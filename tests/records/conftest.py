from textwrap import dedent

import openpyxl
import pytest


@pytest.fixture
def text_file(tmp_path):
    """Writes an indented block of text as a file."""

    def write(text, encoding="utf-8", name="table.csv"):
        path = tmp_path / name
        path.write_bytes(dedent(text).lstrip("\n").encode(encoding))
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Writes sheets, each a list of rows, as a workbook. `merged` ranges are of the last sheet."""

    def write(merged=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write
