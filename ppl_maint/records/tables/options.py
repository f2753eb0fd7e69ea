"""What a user can say about a table that the table does not say itself."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Literal, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ppl_maint.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame"
DateOrder: TypeAlias = Literal["day-first", "month-first"]
Moment: TypeAlias = str | date

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a file's byte order mark states."""
    return next((codec for mark, codec in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Each field is the flag of the same name.

    Attributes:
        column: Role to header. "A+B" joins two columns; "" says that there is no such column.
        where: Header to the value, or values, of the rows to keep.
        from_: Start of a log's observation window.
        to: End of that window, exclusive.
        dates: The order of day and month in a date such as 01/02/2024.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file.
        sheet: The sheet of a workbook, by name or by position from 1.
        timezone: The zone of clock times that carry none, such as "Europe/Paris".
        meaning: Word to what it means, for words in a type, status or event column.
    """

    column: Mapping[str, str] | None = None
    where: Mapping[str, str | Sequence[str]] | None = None
    from_: Moment | None = None
    to: Moment | None = None
    dates: DateOrder | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    timezone: str | None = None
    meaning: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        for name in ("column", "where", "meaning"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise InputError(f"{name} must be a dict, not {getattr(self, name)!r}.")
        if self.dates not in (None, "day-first", "month-first"):
            raise InputError(f"--dates must be day-first or month-first, not {self.dates!r}.")
        if self.decimal is not None and self.decimal not in _DECIMAL_MARKS:
            raise InputError(f"--decimal must be point or comma, not {self.decimal!r}.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
            except LookupError:
                raise InputError(
                    f"--encoding {self.encoding!r} is not known. Try utf-8, utf-16, cp1252 or cp1250."
                ) from None
        if self.timezone is not None:
            try:
                ZoneInfo(self.timezone)
            except (ZoneInfoNotFoundError, ValueError, OSError):
                raise InputError(
                    f"--timezone {self.timezone!r} is not known. "
                    "Give a name such as UTC, Europe/Paris or America/Los_Angeles."
                ) from None

    def without_formats(self) -> ReadOptions:
        """These options, less the ones that apply to every table of a command."""
        return replace(self, dates=None, timezone=None, decimal=None, encoding=None)

    @property
    def decimal_mark(self) -> str | None:
        return None if self.decimal is None else _DECIMAL_MARKS[self.decimal]


@contextmanager
def flags_of(table: str) -> Iterator[None]:
    """Where the plain flags are another table's, a message must name this one's, such as --records-column."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"--(column|where|sheet)\b", rf"--{table}-\1", str(error))) from None
