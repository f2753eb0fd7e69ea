"""What the columns of a life table hold. Nothing here refuses a table, or adds a note to it."""

import copy
import re
from typing import Any

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import MISSING, as_text, is_value, squash
from ppl_maint.records.lives.vocabulary import END, EVENT_WORDS, LIFE_ROLES, SURVIVED
from ppl_maint.records.outages.vocabulary import YES_NO
from ppl_maint.records.tables.dates import parse_stamp
from ppl_maint.records.tables.glossary import english_word
from ppl_maint.records.tables.headers import find_header
from ppl_maint.records.tables.meanings import word_key
from ppl_maint.records.tables.numbers import read_numbers, time_unit
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import spread

_DATE_WORDS = {"date", "datum", "dt", "timestamp"}
# What databases write where there is no date.
_NO_DATE = re.compile(
    r"[0\W]+|9999|(9999-?12-?31|1899-12-3[01]|1900-01-01|0?1[./]0?1[./]1900)([ t].*)?"
    r"|in service|active|running"
)
_NUMBER = re.compile(r"[-+]?[\d.,]+")


def header_words(header: str) -> list[str]:
    """Return the words of a header in lower case: "AgeAtEntry_h" has age, at, entry and h."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    return [english_word(squash(word)) for word in words]


def age_unit(header: str) -> str | None:
    """Return the unit that a header states for its ages. "Kilohours" and "kcycles" are in thousands."""
    return time_unit(re.sub(r"(?i)(?<![a-z])k(?:ilo)?[-_ ]?(?=hour|cycle|mile)", "k ", header))


def said(table: Table, role: str) -> str | None:
    """Return the column that the user gave a role, "" if the user said that there is none, or else None."""
    for name, column in (table.options.column or {}).items():
        if find_header(name, list(LIFE_ROLES)) == role:
            return "+".join(table.parts(as_text(column))) if as_text(column) else ""
    return None


def sample(table: Table, column: str) -> list[Any]:
    """Return the first few distinct cells of a column that are not empty."""
    cells = table.whole[table.parts(column)[0]]
    for part in (cells.iloc[:2000], cells):
        distinct = part.dropna().unique()[:100]
        if found := [cell for cell in distinct if as_text(cell).casefold() not in MISSING]:
            return found
    return []


def holds_dates(table: Table, column: str) -> bool:
    """Return whether most cells are dates. Bare numbers count only under a header that says "date"."""
    cells = [cell for cell in sample(table, column) if not is_placeholder(cell)]
    numbers_too = any(word in _DATE_WORDS or word.endswith("date") for word in header_words(column))

    def is_date(cell: Any) -> bool:
        text = as_text(cell)
        if _NUMBER.fullmatch(text) and text.count(".") < 2 and not numbers_too:
            return bool(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", text))
        return parse_stamp(cell) is not None

    return 2 * sum(map(is_date, cells)) > len(cells)


def is_placeholder(cell: Any) -> bool:
    """Return whether a cell stands for no date, as 00.00.0000, 1900-01-01 and 9999-12-31 do."""
    return bool(_NO_DATE.fullmatch(as_text(cell).casefold()))


def is_year(cell: Any) -> bool:
    """Return whether a cell is a bare year, such as 1998."""
    return bool(re.fullmatch(r"(1[89]|20)\d\d(\.0+)?", as_text(cell)))


def numbers_in(table: Table, column: str, *, infinite: bool = False) -> pd.Series | None:
    """Return a column as floats, or None if it holds anything but numbers and empty cells."""
    cells = sample(table, column)
    if not cells or not all(
        is_value(cell) or (infinite and squash(as_text(cell)) == "inf") for cell in cells
    ):
        return None
    try:
        return read_numbers(scratch(table), column, infinite=infinite)
    except InputError:
        return None


def has_fractions(table: Table, column: str) -> bool:
    """Return whether a column has numbers such as 3.7, which are neither codes nor counts."""
    return any(re.fullmatch(r"\d+[.,](?!\d{3}$)0*[1-9]\d*", as_text(cell)) for cell in sample(table, column))


def scratch(table: Table) -> Table:
    """Return a copy of a table on which a reading can be tried, without leaving notes on the table itself."""
    trial = copy.copy(table)
    trial.notes, trial.warnings, trial.reasons = [], [], table.reasons.copy()
    return trial


def codes(table: Table, column: str) -> pd.Series:
    """Return the `word_key` of each cell, which is "blank" for an empty one."""
    positions, texts = table.distinct(column)
    return spread(list(map(word_key, texts)), positions, table.cells.index)


def code_set(table: Table, column: str) -> set[str]:
    """Return the distinct codes of a column, without "blank"."""
    return {word_key(text) for text in table.distinct(column)[1] if text}


def is_flag(keys: set[str]) -> bool:
    """Return whether some codes are all answers to a question, such as 1 and 0, or yes and no."""
    return bool(keys) and (keys <= YES_NO.keys() or keys == {"t", "f"})


def names_survivors(keys: set[str]) -> bool:
    """Return whether some of the codes are words for an item that has not failed."""
    return any(EVENT_WORDS.get(key) in (SURVIVED, END) for key in keys)


def numbers_rows(values: pd.Series) -> bool:
    """Return whether a column only numbers the rows, as 1, 2, 3 and so on."""
    return len(values) > 3 and bool(values.diff().iloc[1:].eq(1).all())
