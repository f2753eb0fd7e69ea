"""Text files: their encoding, their separator and their rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from statistics import mode

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.grid import HEADER_SEARCH_ROWS, Grid, Scorer, filled, locate_header
from ppl_maint.records.tables.options import marked_encoding
from ppl_maint.records.tables.sizes import SMALLER, check_shape
from ppl_maint.records.tables.texts import STRING, matches

_SEPARATORS = (",", ";", "\t", "|")
_NO_SEPARATOR = "\x1f"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_WESTERN_PAGES = ("cp1252", "cp850", "mac_roman")
_USUAL_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gb18030", "cp932", "cp949", "cp950"]
_WESTERN_LETTERS = re.compile("[àáâãäåæçèéêëíîïñóôõöøùúûüßÄÅÉÖØÜ°€£\u00a0\u2013\u2019]")


def read_delimited(text: str, name: str, score: Scorer) -> Grid:
    """Read the text of a CSV or similar file, detecting its separator and its header row."""
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{name}, row {line}: a NUL byte, so the file is damaged or is not text. Export it again."
        )
    if re.search(r"^format: *\d+\s*$", text[:2000], re.MULTILINE):
        raise InputError(
            f"{name} is a plant or another YAML file, not a table. Check the order of the files."
        )
    lines = max(text.count(end) if end in text else 0 for end in "\n\r")
    check_shape(name, lines, 1)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda each: _merit(text, each, score))
    if len(text) > limits.CELLS and text.count(separator) > limits.CELLS:
        raise limits.too_many(name, limits.CELLS, "cells", SMALLER)
    for mark in (separator, _NO_SEPARATOR):
        rows, bulk = _split_in_bulk(text, mark, lines) or (_split(text, mark, name), None)
        header = locate_header(rows, score)
        if len(header.labels) != 1 or mark != ",":  # in a single column, a comma belongs to the number
            break
    return Grid(rows, header, mark, bulk)


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """Return a file's text, with a warning if its encoding had to be guessed."""
    text, warnings = _decode(data, name, encoding)
    return text.lstrip("\ufeff").rstrip("\x1a\x00"), warnings


def _decode(data: bytes, name: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    stated = marked_encoding(data) or encoding
    head = data[:200]
    if stated is None and head.count(0) > len(head) // 4:
        stated = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(stated or "utf-8"), ()
    except (UnicodeError, LookupError) as error:
        if stated or _is_mostly_utf8(data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, row {line}: the text is not {stated or 'UTF-8 like the rest'}. "
                "Correct the row, save the file as CSV UTF-8, or give its encoding with --encoding."
            ) from None
    page = _code_page(data, name)
    text = data.decode(page, errors="replace")
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    return text, (
        f"The file is not UTF-8 and was read as {page}, which gives {example[0] if example else ''!r}. "
        "If names look wrong, give --encoding.",
    )


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", errors="replace")
    return len(re.findall("[^\x00-\x7f\ufffd]", text)) >= text.count("\ufffd")


def _code_page(data: bytes, name: str) -> str:
    high = re.findall(rb"[\x80-\xff]+", data)
    if sum(len(run) > 2 for run in high) <= len(high) // 10:
        # Scattered accents in Latin text are too little for a statistical detector, which picks exotic pages.
        accents = b"".join(high)
        return max(_WESTERN_PAGES, key=lambda page: _western_letters(accents, page))

    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=_USUAL_PAGES).best()
    if best is None:
        raise InputError(
            f"{name} is not text in a known encoding. Save it as CSV UTF-8 or xlsx, or give --encoding."
        )
    return best.encoding


def _western_letters(accents: bytes, page: str) -> int:
    return len(_WESTERN_LETTERS.findall(accents.decode(page, errors="replace")))


def _merit(text: str, separator: str, score: Scorer) -> tuple[int, bool, int, int]:
    """Return a key that ranks separators: first by the known headers revealed, then by regular row widths."""
    reader = _reader(io.StringIO(text[:100_000], newline=""), separator, strict=False)
    rows = list(islice(reader, 2 * HEADER_SEARCH_ROWS))
    header = locate_header(rows, score)
    regular = sum(len(row) == len(header.labels) for row in rows[header.body :])
    return header.score, len(header.labels) > 1, regular, filled(header.labels)


def _split_in_bulk(text: str, separator: str, lines: int) -> tuple[list[list[str]], pd.DataFrame] | None:
    """Return the rows as `_split` does, but with those of the usual width apart, as a `Grid.bulk`.

    Arrow splits those, and leaves their cells unstripped. The result is None for a text that is short or
    faulty, or that Arrow might split differently.
    """
    if separator not in (*_SEPARATORS, _NO_SEPARATOR):
        return None
    odd: dict[int, str] = {}

    def keep(row: pyarrow.csv.InvalidRow) -> str:
        odd[HEADER_SEARCH_ROWS + row.number] = row.text
        return "skip"

    try:
        found = _LINE.finditer(text)
        top = list(islice(_reader((line[0] for line in found), separator), HEADER_SEARCH_ROWS))
        if (first := next(found, None)) is None or first[0].startswith("\ufeff"):  # which Arrow would drop
            return None
        below = _reader((line[0] for line in _LINE.finditer(text, first.start())), separator)
        widths = [len(row) for row in islice(below, HEADER_SEARCH_ROWS) if row]
        # Arrow has a fixed cost for each column, which only a long table repays.
        if not widths or (width := mode(widths)) > lines or width * lines > limits.CELLS:
            return None
        body = pa.py_buffer(text.encode())[len(text[: first.start()].encode()) :]
        if (quotes := '"' in text) and not _is_well_quoted(body, separator):
            return None
        # Arrow's parser ends the process if memory runs out. Asking for ample room first raises MemoryError.
        pa.allocate_buffer(2 * len(body) + 16 * width * lines + 32 * limits.MEGABYTE)
        labels = list(map(str, range(width)))
        columns = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=labels),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=quotes,
                ignore_empty_lines=False,
                invalid_row_handler=keep,
            ),
            pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(labels, STRING)),
        ).columns
        rows = [[cell.strip() for cell in row] for row in (*top, *_reader(odd.values(), separator))]
    except (csv.Error, pa.ArrowInvalid, UnicodeError):
        return None
    longest = max(pc.max(pc.binary_length(column)).as_py() or 0 for column in columns)
    if longest > limits.CELL_CHARACTERS or max(width, *map(len, rows)) > limits.COLUMNS:
        return None
    numbers = pd.RangeIndex(len(columns[0]) + len(odd)) + HEADER_SEARCH_ROWS + 1
    bulk = pa.table(columns, labels).to_pandas(use_threads=False)
    return rows, bulk.set_axis(numbers[~np.isin(numbers, list(odd))] if odd else numbers)


def _is_well_quoted(body: pa.Buffer, separator: str) -> bool:
    """Return whether every quoted cell is closed, and has nothing outside its quotation marks."""
    end = rf"\x{ord(separator):02x}\r\n"
    cell = rf'(?:"(?:[^"]|"")*"| *(?:[^" {end}][^{end}]*)?)'
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, pa.array([0, len(body)]).buffers()[1], body])
    return bool(matches(whole, f"{cell}(?:[{end}]{cell})*")[0])


def _reader(lines: Iterable[str], separator: str, *, strict: bool = True) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _split(text: str, separator: str, name: str) -> list[list[str]]:
    # Spaces after a closing quote are harmless. Any other stray quote could swallow the rows below it.
    for strict in (True, False):
        rows: list[list[str]] = []
        try:
            for row in _reader(io.StringIO(text, newline=""), separator, strict=strict):
                if not strict and any("\n" in cell or "\r" in cell for cell in row):
                    break
                if len(row) > limits.COLUMNS:
                    check_shape(name, 1, len(row), f"See row {len(rows) + 1}: each row needs its own line.")
                rows.append([cell.strip() for cell in row])
            else:
                return rows
        except csv.Error as error:
            if "field limit" in str(error):
                remedy = "Close any open quotation mark, or shorten the text."
                where = f"{name}, row {len(rows) + 1}: a cell"
                raise limits.too_many(where, limits.CELL_CHARACTERS, "characters", remedy) from None
    raise InputError(
        f"{name}, row {len(rows) + 1}: a quotation mark is opened and not closed. Close it or remove it."
    )
