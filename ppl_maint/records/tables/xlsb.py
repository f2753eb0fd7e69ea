"""The cells of an xlsb workbook, which is an xlsx one with binary records in place of its XML.

The records are streamed, as Microsoft's specification [MS-XLSB] lays them out. Readers that hold a sheet as
one rectangle cannot be kept within the limits on size, since one stray cell makes that rectangle vast.
"""

import io
import posixpath
import struct
import zipfile
from collections.abc import Iterator
from typing import Any

from openpyxl.packaging.relationship import get_dependents
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel
from xlrd import error_text_from_code

from ppl_maint.core import limits
from ppl_maint.records.tables.grid import Book, Cell, Span
from ppl_maint.records.tables.sizes import SMALLER
from ppl_maint.records.tables.workbook_size import survey

# The numbers of the records that are read.
_ROW, _SHARED_STRING, _MERGED, _PROPERTIES, _SHEET = 0, 19, 176, 153, 156
_FORMAT, _STYLE, _CELL_STYLES = 44, 47, 617
#: What each record of a cell holds. Those from 8 to 11 are formulas, which begin with their results.
_CELLS = {1: "blank", 2: "short number", 3: "error", 4: "truth", 5: "number", 6: "text", 7: "shared text"}
#: The same seven again, without a column. Such a cell is next to the one before it.
_NEXT_CELLS = {number + 11: holds for number, holds in _CELLS.items()}
_CELLS |= {8: "text", 9: "number", 10: "truth", 11: "error", 62: "rich text"}


class XlsbBook(Book):
    def __init__(self, data: bytes, name: str) -> None:
        survey(data, name)
        self._archive, self._name = zipfile.ZipFile(io.BytesIO(data)), name
        self._epoch, self.visible, self._parts = WINDOWS_EPOCH, {}, {}
        links = get_dependents(self._archive, "xl/_rels/workbook.bin.rels")
        sheets = {link.Id: link.Target for link in links if posixpath.basename(link.Type) == "worksheet"}
        for record, body in self._records("xl/workbook.bin"):
            if record == _PROPERTIES and body[0] & 1:
                self._epoch = MAC_EPOCH
            elif record == _SHEET and (link := _text(body, 8)) in sheets:
                title = _text(body, 12 + 2 * len(link))
                self.visible[title], self._parts[title] = not _integer(body, 0), sheets[link]
        parts = {posixpath.basename(link.Type): link.Target for link in links}
        strings = self._records(parts.get("sharedStrings"))
        self._strings = [_text(body, 1).strip() for record, body in strings if record == _SHARED_STRING]
        self._times = self._time_styles(parts.get("styles"))

    def cells(self, title: str, last: int | None, merged: list[Span]) -> Iterator[Cell]:
        down = across = 0
        for record, body in self._records(self._parts[title]):
            if record == _ROW:
                down, across = _integer(body, 0) + 1, 0
                if last is not None and down > last:
                    return
            elif record in _CELLS:
                across = _integer(body, 0) + 1
                yield down, across, self._value(_CELLS[record], body[4:])
            elif record in _NEXT_CELLS:
                across += 1
                yield down, across, self._value(_NEXT_CELLS[record], body)
            elif record == _MERGED:
                merged.append(Span(*(edge + 1 for edge in struct.unpack_from("<4I", body))))

    def _records(self, part: str | None) -> Iterator[tuple[int, bytes]]:
        """Yield the number and the body of each record in a part of the archive."""
        data, at, count = self._archive.read(part) if part else b"", 0, 0
        while at < len(data):
            record, at = _packed(data, at)
            size, at = _packed(data, at)
            if at + size > len(data):
                raise ValueError("a record is cut short")
            if (count := count + 1) > limits.WORKBOOK_ELEMENTS // 2:
                raise limits.too_many(self._name, limits.WORKBOOK_ELEMENTS // 2, "records", SMALLER)
            yield record, data[at : at + size]
            at += size

    def _time_styles(self, part: str | None) -> dict[int, bool]:
        """Return the styles that show a number as a time, each with whether that is a length of time."""
        formats, styles = dict(BUILTIN_FORMATS), list[int]()
        for record, body in self._records(part):
            if record == _FORMAT:
                formats[int.from_bytes(body[:2], "little")] = _text(body, 2)
            elif record == _CELL_STYLES:  # those before it are named styles, to which no cell points
                styles.clear()
            elif record == _STYLE:
                styles.append(int.from_bytes(body[2:4], "little"))
        times = {key: is_timedelta_format(shown) for key, shown in formats.items() if is_date_format(shown)}
        return {style: times[key] for style, key in enumerate(styles) if key in times}

    def _value(self, holds: str, body: bytes) -> Any:
        """Return what the same cell would hold in an xlsx workbook. The body begins with the cell's style."""
        match holds:
            case "blank":
                return None
            case "error":
                return error_text_from_code.get(body[4], "#VALUE!")
            case "truth":
                return bool(body[4])
            case "text" | "rich text":
                return _text(body, 4 if holds == "text" else 5)
            case "shared text":
                return self._strings[_integer(body, 4)]
        number = struct.unpack_from("<d", body, 4)[0] if holds == "number" else _short_number(body[4:8])
        if (style := _integer(body, 0) & 0xFFFFFF) in self._times:
            try:
                return from_excel(number, self._epoch, timedelta=self._times[style])
            except (OverflowError, ValueError):
                return "#VALUE!"
        return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _packed(data: bytes, at: int) -> tuple[int, int]:
    """Return a number that is written seven bits to a byte, and the position after it."""
    number = 0
    for place in range(4):
        number |= (data[at + place] & 0x7F) << 7 * place
        if data[at + place] < 0x80:
            break
    return number, at + place + 1


def _integer(body: bytes, at: int) -> int:
    return int(struct.unpack_from("<I", body, at)[0])


def _text(body: bytes, at: int) -> str:
    return body[at + 4 : at + 4 + 2 * _integer(body, at)].decode("utf-16-le", errors="replace")


def _short_number(four: bytes) -> float:
    """Return an "RK" number, whose two lowest bits say if it is in hundredths and if it is whole."""
    (bits,) = struct.unpack("<i", four)
    number = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return float(number / 100 if bits & 1 else number)
