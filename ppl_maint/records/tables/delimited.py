"""Text files: their encoding, their separator and their rows."""

import csv
import io
import re
from itertools import islice

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.grid import HEADER_SEARCH_ROWS, Grid, Scorer, filled, locate_header
from ppl_maint.records.tables.options import marked_encoding
from ppl_maint.records.tables.sizes import SMALLER, check_shape

_SEPARATORS = (",", ";", "\t", "|")
_NO_SEPARATOR = "\x1f"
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
    check_shape(name, max(text.count("\n"), text.count("\r")), 1)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda each: _merit(text, each, score))
    if text.count(separator) > limits.CELLS:
        raise limits.too_many(name, limits.CELLS, "cells", SMALLER)
    rows = _split(text, separator, name)
    header = locate_header(rows, score)
    if len(header.labels) == 1 and separator == ",":
        # In a single column, a comma belongs to the number.
        separator = _NO_SEPARATOR
        rows = _split(text, separator, name)
    return Grid(rows, header, separator)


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
    reader = csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=separator, skipinitialspace=True)
    rows = list(islice(reader, 2 * HEADER_SEARCH_ROWS))
    header = locate_header(rows, score)
    regular = sum(len(row) == len(header.labels) for row in rows[header.body :])
    return header.score, len(header.labels) > 1, regular, filled(header.labels)


def _split(text: str, separator: str, name: str) -> list[list[str]]:
    # Spaces after a closing quote are harmless. Any other stray quote could swallow the rows below it.
    for strict in (True, False):
        lines = io.StringIO(text, newline="")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
        rows: list[list[str]] = []
        try:
            for row in reader:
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
