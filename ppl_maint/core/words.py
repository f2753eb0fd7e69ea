"""Comparing and quoting what people type into cells."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import datetime, time
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.messages import first_few, listed

# What exports and people write in a cell that has no value.
MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "--", "\u2013", "\u2014"]
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_VALUE = re.compile(r"[-+]?[\d.,' ]*\d([eE][-+]?\d+)?|\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}([ T].*)?")


def as_text(cell: Any) -> str:
    """Return a cell as a person would type it, with single spaces: 3.0 is "3" and a missing value is ""."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        return " ".join(cell.split())
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    if isinstance(cell, datetime) and cell.tzinfo is None and cell.time() == time():
        return cell.date().isoformat()
    return str(cell)


def fold(name: str) -> str:
    """Return a key under which names that differ only in case, spacing or Unicode form are equal."""
    text = unicodedata.normalize("NFKC", name).casefold()
    # A space between digits stays: "Unit 1 1" is not "Unit 11".
    return re.sub(r"(?<!\d)\s+|\s+(?!\d)", "", text)


def loosely(name: str) -> str:
    """Return a key like that of `fold`, which also ignores separators: "feed_pump" equals "Feed pump"."""
    return fold(re.sub(r"[-_,;/#]", " ", name))


def squash(word: str) -> str:
    """Return only the letters and digits, without case or accents: "Date de début" is "datededebut"."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", word).casefold()))


def phrases(*slots: str) -> tuple[str, ...]:
    """Return every phrase with one word from each slot. Words are separated by "|", and may be empty."""
    combinations = product(*(slot.split("|") for slot in slots))
    return tuple(" ".join(filter(None, words)) for words in combinations)


def is_value(cell: Any) -> bool:
    """Return whether a cell looks like a number or a date rather than a label."""
    return bool(_VALUE.fullmatch(as_text(cell)))


def map_distinct(cells: pd.Series, function: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
    """Return `function` of each cell, calling it only once for each distinct value."""
    codes, distinct = pd.factorize(cells.to_numpy(dtype=object), use_na_sentinel=False)
    results = np.fromiter(map(function, distinct), dtype=dtype, count=len(distinct))
    return pd.Series(results[codes], index=cells.index, dtype=dtype)


def quoted(values: Iterable[Any], limit: int = 8) -> str:
    """Return the first few values in quotes, as a person would type them."""
    return listed(map(as_text, values), limit)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 row" or "3 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def row_list(rows: Iterable[int], limit: int = 5) -> str:
    """Return row numbers for a message: "row 4", or "rows 4, 7, 9 and 12 more"."""
    numbers = [str(row) for row in rows]
    return f"row{'' if len(numbers) == 1 else 's'} {first_few(numbers, limit)}"
