"""Recognising a column by its header."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from ppl_maint.core.words import as_text, fold, is_value, squash
from ppl_maint.records.tables.glossary import english_words

# For each role, the headers that usually name it, best first. Case, accents and punctuation do not count.
Roles: TypeAlias = Mapping[str, Sequence[str]]

_BRACKETS = re.compile(r"\(.{0,200}?\)|\[.{0,200}?\]")
_MEASURE = re.compile(r"(in|en)?(mwe?|kw|gw|utc|gmt|cet|local|eur|usd|gbp|chf)$")


@lru_cache(maxsize=4096)
def _keys(header: str) -> tuple[str, ...]:
    """Return the forms under which a header is looked up, from the most exact to the least."""
    bare = squash(_BRACKETS.sub("", header))
    path_end = squash("".join(header.split(".")[-2:]))  # of a flattened XML or JSON path
    words = english_words(_BRACKETS.sub("", header))
    # Many languages put the words the other way round: "Tipo de parada" is "Outage type".
    english = () if "".join(words) == bare else ("".join(words), "".join(reversed(words)))
    return tuple(filter(None, (squash(header), bare, _MEASURE.sub("", bare), path_end, *english)))


class Vocabulary:
    """The header words of some roles, indexed for look-up. A role's own name is always one of its words."""

    def __init__(self, roles: Roles) -> None:
        self.roles = tuple(roles)
        self._ranks: dict[str, dict[str, int]] = {}
        for role, words in roles.items():
            for rank, word in enumerate((*words, role)):
                self._ranks.setdefault(squash(word), {}).setdefault(role, rank)

    def ranks(self, header: str) -> dict[str, int]:
        """Return the roles that a header could have, each with the rank of the word that it matches."""
        return next((self._ranks[key] for key in _keys(header) if key in self._ranks), {})

    def candidates(self, role: str, headers: Iterable[str]) -> list[str]:
        """Return the headers that could have a role, best first."""
        matching = [header for header in headers if role in self.ranks(header)]
        return sorted(matching, key=lambda header: self.ranks(header)[role])

    def score(self, row: Sequence[Any], named: Iterable[str] = ()) -> int:
        """Return a row's score as a header: its known or `named` labels, less its numbers and dates."""
        texts = [text for text in map(as_text, row) if text]
        wanted = {squash(part) for name in named for part in (name, *name.split("+"))} - {""}
        known = {text for text in texts if squash(text) in wanted or self.ranks(text)}
        return max(0, len(known) - sum(is_value(text) for text in texts if text not in known))


def find_header(name: str, headers: Sequence[str]) -> str | None:
    """Return the one header that a user means by `name`, however they typed it."""
    for form in (str, fold, squash):
        matching = [header for header in headers if form(header) == form(as_text(name))]
        if len(matching) == 1:
            return matching[0]
    return None


def label_columns(row: Sequence[Any]) -> list[str]:
    """Return distinct labels for a header row: a blank is "column 3" and a second "Time" is "Time (2)"."""
    labels: dict[str, None] = {}
    copies: dict[str, int] = {}
    for position, cell in enumerate(row, start=1):
        label = text = as_text(cell).removeprefix("# ") or f"column {position}"
        while label in labels:
            copies[text] = copies.get(text, 1) + 1
            label = f"{text} ({copies[text]})"
        labels[label] = None
    return list(labels)
