"""What a user can say about a table that the table does not say itself."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import Literal, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ppl_maint.core.errors import InputError
from ppl_maint.core.options import Options, option
from ppl_maint.records.tables.sources import Source

DateOrder: TypeAlias = Literal["day-first", "month-first"]
Moment: TypeAlias = str | date

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIDE_TABLES = ("assets", "replacements", "parts")
_DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a file's byte order mark states."""
    return next((codec for mark, codec in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


class ReadOptions(Options, panel="Reading the table"):
    """How to read a table."""

    column: Mapping[str, str] | None = option(None, "ROLE=HEADER", repeatable=True)
    """Names the column that has a role, such as start or unit. By default the headers decide. A header "A+B"
    joins two columns, and an empty one says that there is no such column. In Python it is a dict from role to
    header."""
    where: Mapping[str, str | Sequence[str]] | None = option(None, "HEADER=VALUE", repeatable=True)
    """Keeps only the rows that have this value in this column, or any of several values. By default all rows
    are kept. In Python it is a dict from header to a value or a list of values."""
    from_: Moment | None = option(None, "DATE")
    """The start of the time that a log covers, such as 2024 or 2024-03-31. By default the log's own dates
    decide. In Python it may also be a date or a datetime."""
    to: Moment | None = option(None, "DATE")
    """The end of the time that a log covers, which is not itself included. By default the log's own dates
    decide. In Python it may also be a date or a datetime."""
    dates: DateOrder | None = option(None, "ORDER")
    """Whether a date such as 01/02/2024 is "day-first" or "month-first". By default the other dates
    decide."""
    decimal: str | None = option(None, "MARK")
    """The decimal mark, "point" or "comma". By default the table's numbers decide."""
    encoding: str | None = option(None, "NAME")
    """The encoding of a text file, such as cp1250. By default it is detected."""
    sheet: str | int | None = option(None, "NAME")
    """The sheet of a workbook, by name or by position from 1. Several sheets are read as one table by
    "all", or by a pattern such as "20*". By default the headers decide."""
    timezone: str | None = option(None, "ZONE")
    """The zone of clock times that state none, such as Europe/Paris. By default they are taken as they
    stand."""
    meaning: Mapping[str, str] | None = option(None, "WORD=KIND", repeatable=True)
    """Says what a word in a type, status or event column means, such as that Trip is forced. By default only
    the usual words are known. In Python it is a dict from word to kind."""

    mapping: str | PathLike[str] | None = option(None, "FILE")
    """The choices by which the records are read, as the events command saves them in mapping.yaml. An
    option that is given wins over the file. By default there is none."""
    assets: Source | None = option(None, "FILE")
    """An asset register, with a row for each unit and any dates of installation and retirement. Each unit
    then has its own time in service and its true age, and units that never failed count. By default the
    log's own units are taken. In Python it may also be a DataFrame."""
    replacements: Source | None = option(None, "FILE")
    """A table of replacements, with a unit, a date and any component. Each makes its part new, and those that
    are not at a failure are preventive. By default there is none. In Python it may also be a DataFrame."""
    parts: Source | None = option(None, "FILE")
    """A table of parts and their words, for a log that names the part only in free text. Each row of the log
    gets the part that its text names. By default the text is not read. In Python it may also be a
    DataFrame."""

    def __eq__(self, other: object) -> bool:
        """Return whether the options are the same. A DataFrame is the same only as itself."""
        return isinstance(other, ReadOptions) and all(
            mine is theirs or (name not in _SIDE_TABLES and mine == theirs)
            for name, mine, theirs in zip(vars(self), vars(self).values(), vars(other).values(), strict=True)
        )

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

    def without_window(self) -> ReadOptions:
        """Return these options without the window and the others that only outage records take."""
        return replace(
            self, from_=None, to=None, meaning=None, mapping=None, assets=None, replacements=None, parts=None
        )

    def without_formats(self) -> ReadOptions:
        """Return these options without the formats, which apply to every table that a command reads."""
        return replace(self, dates=None, timezone=None, decimal=None, encoding=None)

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark as "." or ",", or None if none was given."""
        return None if self.decimal is None else _DECIMAL_MARKS[self.decimal]


@contextmanager
def flags_of(table: str) -> Iterator[None]:
    """Make errors raised in the block name this table's own flags, such as --records-column for --column.

    This is for a command in which the plain flags belong to another table.
    """
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"--(column|where|sheet)\b", rf"--{table}-\1", str(error))) from None
