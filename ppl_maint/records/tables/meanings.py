"""Looking up the words of a type, status or event column."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, map_distinct, quoted, squash
from ppl_maint.records.tables.table import Table


def word_key(word: str) -> str:
    """Return the form in which a word is looked up: 1.0 is "1", and an empty cell is "blank".

    A number keeps its sign, however that is typed.
    """
    word = re.sub("^[\u2212\u2013\u2014] ?(?=\\d)", "-", unicodedata.normalize("NFKC", word))
    if re.fullmatch(r"[-+]?\d(\.\d*)?[eE][-+]?\d{1,2}|\+\d(\.\d*)?|-?\d\.\d*", word):
        word = as_text(float(word))
    if number := re.fullmatch(r"(-?\d+)([.,]0*)?", word):
        return number[1]
    return word if re.fullmatch(r"-?[\d.,]+", word) else squash(word) or word or "blank"


def part_keys(label: str, marks: str = ":(") -> list[str]:
    """Return the `word_key` of each part of a label, which is split at a dash or at one of the `marks`."""
    parts = re.split(rf" [-\u2013] |[{marks}]", label)
    return [word_key(part.strip(" )")) for part in parts if squash(part)]


def given_meanings(table: Table, allowed: Sequence[str]) -> dict[str, str]:
    """Return the meanings that --meaning gives, keyed by `word_key`."""
    by_key = {squash(meaning): meaning for meaning in allowed}
    meanings = {}
    for word, meaning in (table.options.meaning or {}).items():
        if squash(as_text(meaning)) not in by_key:
            raise InputError(
                f"--meaning {word}={meaning}: in {table.source} a word can mean {quoted(allowed, 12)}."
            )
        meanings[word_key(as_text(word))] = by_key[squash(as_text(meaning))]
    return meanings


def look_up(word: str, known: Mapping[str, str]) -> str:
    """Return a word's meaning, or "". A phrase such as "U1 - Immediate" means what its known parts share."""
    if word_key(word) in known:
        return known[word_key(word)]
    parts = {known.get(key) for key in part_keys(word)} - {None}
    return str(parts.pop()) if len(parts) == 1 else ""


def translate(
    table: Table, role: str, column: str, known: Mapping[str, str], allowed: Sequence[str]
) -> pd.Series:
    """Return the meaning of each cell, or "" for an empty cell. An unknown word is an error."""
    words = table.text(column)
    meanings = map_distinct(words, lambda word: look_up(word, known))
    unknown = words[meanings.eq("") & words.ne("")]
    if len(unknown):
        first, *others = unknown.unique()
        raise InputError(
            f"{table.source}, row {unknown.index[0]}: {quoted([first])} in {column!r} is not a known {role}"
            + (f", nor is {quoted(others)}" if others else "")
            + f'. Say what it means, with --meaning "{first}=KIND" (one of {", ".join(allowed)}). '
            f"If this is the wrong column, give --column {role}=HEADER, or --column {role}= for none."
        )
    return meanings
