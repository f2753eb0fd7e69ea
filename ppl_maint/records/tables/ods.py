"""The cells of an OpenDocument spreadsheet, as LibreOffice saves it."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from xml.parsers import expat

from openpyxl.utils import get_column_letter

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.grid import Book, Cell, Span
from ppl_maint.records.tables.workbook_size import survey

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"urn:oasis:names:tc:opendocument:xmlns:{space}:1.0 " for space in ("office", "style", "table", "text")
)
_CALC_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")
_BREAKS = {_TEXT + "p": "\n", _TEXT + "line-break": "\n", _TEXT + "s": " ", _TEXT + "tab": " "}
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class _Block(NamedTuple):
    """A value that fills a rectangle. The format stores equal neighbours once."""

    span: Span
    value: Any


@dataclass
class _Sheet:
    blocks: list[_Block] = field(default_factory=list)
    merged: list[Span] = field(default_factory=list)


class OdsBook(Book):
    def __init__(self, data: bytes, name: str) -> None:
        self.visible = {}
        self._name = name
        self._sheets: dict[str, _Sheet] = {}
        self._hidden_styles: set[str] = set()
        self._style = ""
        self._sheet = _Sheet()
        self._top = self._bottom = self._right = 0
        self._cell: dict[str, str] = {}
        self._texts: list[str] = []
        # The elements that are open, from the cell inwards.
        self._inside: list[str] = []
        self._depth = 0

        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            survey(data, name, "content.xml")
            if b"encryption-data" in archive.open("META-INF/manifest.xml").read(limits.MEGABYTE):
                raise InputError(f"{name} has a password. Save a copy without one.")
            parser = expat.ParserCreate(namespace_separator=" ")
            parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
            parser.CharacterDataHandler, parser.buffer_text = self._text, True
            parser.EntityDeclHandler = self._entity
            with archive.open("content.xml") as content:
                while block := content.read(1 << 22):
                    parser.Parse(block)
                parser.Parse(b"", True)

    def cells(self, title: str, last: int | None, merged: list[Span]) -> Iterator[Cell]:
        sheet = self._sheets[title]
        for (top, bottom, left, right), value in sheet.blocks:
            if last is not None and top > last:
                return
            bottom = min(bottom, last or bottom)
            # The far corner comes first, so that a block which is past the limits is refused at once.
            for down in range(bottom, top - 1, -1):
                for across in range(right, left - 1, -1):
                    yield down, across, value
        merged += sheet.merged

    def _entity(self, *_: Any) -> None:
        raise InputError(
            f"{self._name} defines XML entities, which are never expanded. Save the sheet as CSV."
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.XML_LEVELS:
            raise limits.too_many(self._name, limits.XML_LEVELS, "levels of XML", "Save the sheet as CSV.")
        if self._inside:
            self._inside.append(tag)
            self._text(_BREAKS.get(tag, ""))
        elif tag in _CELLS:
            self._inside, self._cell, self._texts = [tag], attributes, []
        elif tag == _TABLE + "table-row":
            self._top, self._right = self._bottom + 1, 0
            self._bottom += _count(attributes, "rows-repeated")
        elif tag == _TABLE + "table":
            self._sheet, self._bottom = _Sheet(), 0
            if title := attributes.get(_TABLE + "name"):
                self._sheets[title] = self._sheet
                self.visible[title] = attributes.get(_TABLE + "style-name") not in self._hidden_styles
        elif tag == _STYLE + "style":
            self._style = attributes.get(_STYLE + "name", "")
        elif tag == _STYLE + "table-properties" and attributes.get(_TABLE + "display") == "false":
            self._hidden_styles.add(self._style)

    def _text(self, text: str) -> None:
        if self._inside[1:2] == [_TEXT + "p"]:  # a comment or a drawing in the cell is no part of its value
            self._texts.append(text)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        is_cell = len(self._inside) == 1
        del self._inside[-1:]
        if not is_cell:
            return
        cell, top, left = self._cell, self._top, self._right + 1
        self._right += _count(cell, "columns-repeated")
        if (value := _value(cell, "".join(self._texts).strip())) != "":
            self._sheet.blocks.append(_Block(Span(top, self._bottom, left, self._right), value))
        elif _TABLE + "formula" in cell and not self._texts and not self.uncalculated:
            self.uncalculated = f"{get_column_letter(min(left, 16_384))}{top}"
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down * across > 1:
            self._sheet.merged.append(Span(top, top + down - 1, left, left + across - 1))


def _count(attributes: dict[str, str], what: str) -> int:
    return max(int(attributes.get(f"{_TABLE}number-{what}", 1)), 1)


def _value(cell: dict[str, str], text: str) -> Any:
    """Return what the same cell would hold in an xlsx workbook."""
    kind = cell.get(_CALC_TYPE) or cell.get(_OFFICE + "value-type")
    if kind in ("float", "percentage", "currency") and not text.startswith(("#", "Err:")):
        number = float(cell[_OFFICE + "value"])
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    if kind == "boolean":
        return cell[_OFFICE + "boolean-value"].lower() in ("true", "1")
    if kind == "date":
        try:
            return datetime.fromisoformat(cell[_OFFICE + "date-value"])
        except ValueError:
            return text
    if kind == "time" and (parts := _DURATION.fullmatch(cell[_OFFICE + "time-value"])):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        length = timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
        if parts[1] or length.days:
            return -length if parts[1] else length
        return (datetime.min + length).time()
    return text or cell.get(_OFFICE + "string-value", "")
