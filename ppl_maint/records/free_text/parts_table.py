"""Reading a user's table of parts and the words that name them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, fold, phrases, quoted
from ppl_maint.records.free_text.matching import IGNORE, PartWords
from ppl_maint.records.free_text.spelling import words_of
from ppl_maint.records.outages.assets import pass_on
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.profiles import header_says
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import Table, read_table

_WORDS = "word|keyword|phrase|term|synonym|alias|abbreviation|wort|worter|stichwort|stichworter|mot"
_HEADERS = Vocabulary(
    {
        "part": phrases(
            "part|component|subsystem|system|assembly|item|bauteil|komponente|composant", "|s|name"
        ),
        "words": phrases(_WORDS, "|s|es"),
    }
)
_SEPARATORS = re.compile(r"[,;|\r\n]")
_FORM = "Head one column 'part' and another 'words', and separate several words in a cell by semicolons."


def read_parts(log: Table, source: Source) -> PartWords:
    """Return each part's words and phrases. A part may have several rows, and a cell several words."""
    try:
        table = read_table(source, _HEADERS, find_strays=_no_strays)
    except InputError as error:
        raise InputError(f"--parts: {error}") from None
    column = table.best("part", _HEADERS, table.headers)
    others = [header for header in table.headers if header != column]
    worded = [header for header in others if header_says(header, rf"\b({_WORDS})(e?s)?\b")]
    if column is None and len(rest := [header for header in others if header not in worded]) == 1 and worded:
        column = rest[0]
    if column is None:
        raise table.lacks("column of parts", _FORM)
    if not worded and len(worded := table.unused([column])) > 1:
        raise table.lacks("column of words", _FORM)
    if unused := table.unused([column, *worded]):
        table.note(f"The columns {quoted(unused)} were not used.")

    names = table.text(column)
    table.refuse(names == "", column, f"names no part. Write the part in every row, or {IGNORE!r} for none.")
    spelled = {IGNORE: IGNORE}
    parts: dict[str, list[str]] = {}
    owners: dict[tuple[str, ...], str] = {}
    for row, name in names.items():
        part = spelled.setdefault(fold(name), name)
        cells = (table.cells.at[row, header] for header in worded)
        texts = (cell if isinstance(cell, str) else as_text(cell) for cell in cells)
        parts.setdefault(part, [])
        for written in (as_text(each) for text in texts for each in _SEPARATORS.split(text)):
            if not (words := words_of(written)):
                continue
            if words not in owners:
                owners[words] = part
                parts[part].append(written)
            elif owners[words] != part:
                raise InputError(
                    f"{table.source}, row {row}: {written!r} is a word of both {owners[words]!r} and "
                    f"{part!r}. Keep it for one part, or tell the two apart by longer phrases."
                )
    pass_on(table, log)
    return parts


def _no_strays(cells: pd.DataFrame, present: np.ndarray, counters: Sequence[str]) -> pd.Series:
    """Take every row as data, since a part that has no words but its name looks like a note."""
    return pd.Series("", index=cells.index, dtype=object)
