"""The tables of a web page, which SAP, Maximo and other programs export under the ending .xls or .mhtml."""

import email
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.delimited import decode
from ppl_maint.records.tables.grid import Book, Cell, Span
from ppl_maint.records.tables.sizes import SMALLER, check_shape

_MIME = re.compile(r"(?i)\s*(?:[\w-]+:.*\n(?:[ \t].*\n)*){0,10}MIME-Version:")
_BREAKS = ("br", "p", "div", "li")


def is_web_page(text: str) -> bool:
    """Return whether a file's text is HTML with a table in it, by itself or wrapped as MHTML."""
    return bool((re.match(r"\s*<", text) or _MIME.match(text[:2000])) and re.search(r"(?i)<t[dh][\s>]", text))


@dataclass
class _OpenTable:
    """A table that is being read. `taken` has the last row that a tall cell covers in each column."""

    row: int = 0
    column: int = 1
    cell: list[str] | None = None
    taken: dict[int, int] = field(default_factory=dict)


class WebPage(Book, HTMLParser):
    """A page as a workbook of one sheet, in which each table is below the one before."""

    def __init__(self, data: bytes, text: str, name: str, encoding: str | None) -> None:
        HTMLParser.__init__(self)
        self.visible, self._name = {"": True}, name
        self.warnings: list[str] = []
        self._tables: list[_OpenTable] = []
        self._cells: list[tuple[Span, list[str]]] = []
        self._rows = self._area = 0
        pages = [text]
        if _MIME.match(text[:2000]):
            parts = email.message_from_bytes(data.lstrip(b"\xef\xbb\xbf \r\n")).walk()
            pages = []
            for part in (each for each in parts if each.get_content_type() == "text/html"):
                if isinstance(content := part.get_payload(decode=True), bytes):
                    page, warnings = decode(content, name, encoding or part.get_content_charset())
                    pages.append(page)
                    self.warnings += warnings
        try:
            for page in pages:
                self.feed(page)
            self.close()
        except AssertionError:  # which is how the parser refuses a declaration that it does not know
            raise InputError(f"{name} is a damaged web page. Export it again, or save it as CSV.") from None
        if self._tables:
            self.warnings.append("The page's table is not closed. Check that the export was not cut short.")

    def cells(self, title: str, last: int | None, merged: list[Span]) -> Iterator[Cell]:
        for span, words in self._cells:
            yield span.top, span.left, " ".join("".join(words).split())
            if span.bottom > span.top:
                merged.append(span)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self._tables.append(_OpenTable())
        elif tag in _BREAKS:
            self.handle_data(" ")
        elif self._tables and tag in ("tr", "td", "th"):
            table = self._tables[-1]
            if tag == "tr" or not table.row:
                self._rows += 1
                table.row, table.column, table.cell = self._rows, 1, None
            if tag != "tr":
                self._begin_cell(table, dict(attrs))

    def handle_endtag(self, tag: str) -> None:
        if self._tables and tag in ("table", "tr", "td", "th"):
            table = self._tables.pop() if tag == "table" else self._tables[-1]
            table.cell = None
            table.row *= tag != "tr"

    def handle_data(self, data: str) -> None:
        if self._tables and (cell := self._tables[-1].cell) is not None and not self.cdata_elem:
            cell.append(data)

    def _begin_cell(self, table: _OpenTable, attributes: dict[str, str | None]) -> None:
        sizes = (re.match(r"\s*([1-9]\d{0,4})", attributes.get(key) or "") for key in ("rowspan", "colspan"))
        height, width = (int(size[1]) if size else 1 for size in sizes)
        while table.taken.get(table.column, 0) >= table.row:
            table.column += 1
        span = Span(table.row, table.row + height - 1, table.column, table.column + width - 1)
        check_shape(self._name, span.top, span.right)
        self._area += height * width
        if self._area > limits.CELLS:
            raise limits.too_many(self._name, limits.CELLS, "cells", SMALLER)
        if height > 1:
            table.taken |= dict.fromkeys(range(span.left, span.right + 1), span.bottom)
        table.column, table.cell = span.right + 1, []
        self._cells.append((span, table.cell))
