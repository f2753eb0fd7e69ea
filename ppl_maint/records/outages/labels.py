"""What the labels in a log's type and status columns mean, whole or by their parts."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted, squash
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.vocabulary import (
    BARE_DERATINGS,
    DONE,
    FORCED,
    FORCED_DERATING,
    GADS_CODES,
    NOT_DONE,
    ORDER_STATUS_WORDS,
    PLANNED,
    PLANNED_DERATING,
    RUNNING_WORDS,
    STATUS_WORDS,
    STOP_WORDS,
    STOPPED_WORDS,
    TELLING_WORDS,
    TYPE_WORDS,
    YES_NO,
)
from ppl_maint.records.tables.glossary import english_keys
from ppl_maint.records.tables.meanings import part_keys, word_key
from ppl_maint.records.tables.profiles import header_says, header_words
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import map_cells

_NEGATIONS = frozenset(["no", "not", "non", "without", "false", "kein", "keine", "nicht", "sans", "pas"])
_DERATED = {FORCED: FORCED_DERATING, PLANNED: PLANNED_DERATING}
_FLAGS = {
    **dict.fromkeys(
        ["planned", "scheduled", "geplant", "preventive", "preventative", "pm"], (PLANNED, FORCED)
    ),
    **dict.fromkeys(["forced", "unplanned", "ungeplant", "corrective"], (FORCED, PLANNED)),
    **dict.fromkeys(["breakdown", "failure", "failed", "fault", "ausfall"], (FORCED, "ignore")),
}
_MARKS = YES_NO | {"x": True}
_SEPARATORS = ":(/,;"
_RUNNING = re.compile(r"((\w+) )?(in operation|operational|operating|running|in service)( normally)?")
_NOT_RUNNING = _NEGATIONS | {
    "partly",
    "partially",
    "stopped",
    "failed",
    "failure",
    "fault",
    "trip",
    "tripped",
}


class Label(NamedTuple):
    """A label's meaning, or "" if it is not known, and whether a part of the label was not understood."""

    meaning: str
    in_part: bool = False


def is_flag(header: str, labels: Iterable[str]) -> bool:
    """Return whether a column answers yes or no to a header such as "Planned?" or "Breakdown"."""
    keys = {word_key(label) for label in labels}
    return bool(keys) and keys <= _MARKS.keys() and _question(header) in _FLAGS


def marks_failures(header: str) -> bool:
    """Return whether a header is that of a flag for the moment of a failure, such as "Machine failure"."""
    return _question(header) in ("failure", "failed")


def _question(header: str) -> str:
    """Return what a header asks, without the words that any flag may have: "Is PM flag" asks "pm"."""
    return re.sub(r"^(is|machine|equipment)|(flag|indicator|occurred)$", "", squash(header))


def is_yes_no(labels: Collection[str]) -> bool:
    """Return whether a column's labels are all answers of yes or no."""
    return bool(labels) and all(word_key(label) in YES_NO for label in labels)


def says_running(label: str) -> bool:
    """Return whether a label says that a unit runs, as "OK" and "Pump in operation" do."""
    phrase = _RUNNING.fullmatch(header_words(label))
    return word_key(label) in RUNNING_WORDS or bool(phrase and phrase[2] not in _NOT_RUNNING)


def type_words(header: str, labels: Iterable[str]) -> dict[str, str]:
    """Return the words that are known in this column of types, each with its kind."""
    labels, known, name = list(labels), dict(TYPE_WORDS), _question(header)
    keys, running = set(map(word_key, labels)), set(map(word_key, filter(says_running, labels)))
    if running:  # a column of states, in which "down" is the only word for a stop
        known |= dict.fromkeys(RUNNING_WORDS | running, "ignore") | dict.fromkeys(STOPPED_WORDS, FORCED)
    answers = _FLAGS.get(name) or {FORCED: (FORCED, PLANNED), PLANNED: (PLANNED, FORCED)}.get(
        known.get(name, "")
    )
    if header_says(header, hints.CAUSE) and not running:
        # Causes are countless, and any that is not planned work is that of a forced stop.
        kinds = {label: read_type(label, known) for label in labels if label}
        if any(kind.meaning == PLANNED for kind in kinds.values()):
            known |= {word_key(label): kind.meaning or FORCED for label, kind in kinds.items()}
    elif not header_says(header, hints.ORDER_TYPE):
        known = STOP_WORDS | known
    for key in keys:  # "No failure" beside "Failure"
        if key.startswith("no") and key[2:] in keys:
            known.setdefault(key, "ignore")
    if answers:
        known |= {word: answers[not answer] for word, answer in _MARKS.items()}
        if "x" in keys:
            known["blank"] = answers[1]
    return known


def read_type(label: str, known: Mapping[str, str]) -> Label:
    """Return the kind of a label such as "U1 - Immediate", "Forced (partial)" or "fault_pitch"."""
    words = header_words(label).split()
    for key in (word_key(label), *english_keys(label)):
        if key in known:
            return Label(known[key])
    parts = part_keys(label, _SEPARATORS)
    if not any(part in known for part in parts):
        if _NEGATIONS.intersection(words):
            return Label("")
        parts, known = words, {word: known[word] for word in TELLING_WORDS}
    kinds = {known[part] for part in parts if part in known and part not in BARE_DERATINGS}
    code = any(part in GADS_CODES and part in known for part in parts)
    if not code and BARE_DERATINGS.intersection([*parts, *words]):
        kinds = {_DERATED.get(kind, kind) for kind in kinds or [FORCED]}
    if len(kinds) != 1:
        return Label("")
    return Label(kinds.pop(), not code and any(part not in known and part != "dominant" for part in parts))


def gads_code(label: str) -> str:
    """Return the GADS code that a label is or has as a part, such as "u1", or ""."""
    return next((key for key in part_keys(label, _SEPARATORS) if key in GADS_CODES), "")


def status_words(orders: bool) -> dict[str, str]:
    """Return the words that are known in a column of statuses, in a log or among work orders."""
    return STATUS_WORDS | (ORDER_STATUS_WORDS if orders else {})


def read_status(label: str, known: Mapping[str, str]) -> Label:
    """Return the status of a label. Of several codes, as in "CLSD NCMP", the most final counts."""
    if word_key(label) in known:
        return Label(known[word_key(label)])
    words = header_words(
        re.sub(r"((?<!\w)[-\u2212\u2013]|^[-\u2212\u2013] )\d+", "", label)
    ).split()  # -1 is not 1
    found = {known.get(word) for word in (*words, *part_keys(label))}
    negated = {known.get(word) for before, word in pairwise(words) if before in _NEGATIONS} - {None}
    if negated:
        return Label(NOT_DONE if negated == {DONE} else "")
    return Label(
        next((each for each in ("cancelled", "ignore", DONE, "active", NOT_DONE) if each in found), "")
    )


def no_failures(header: str, labels: Collection[str]) -> list[str]:
    """Return a column's labels that say planned work, running, or that nothing failed."""
    known = type_words(header, labels)
    if not any(word_key(label) in known for label in labels if word_key(label) != "normal"):
        return []  # "Normal" is as often a priority or a grade as a state
    return [label for label in labels if known.get(word_key(label)) in (PLANNED, "ignore") and len(label) > 2]


def dropped_statuses(labels: Iterable[str]) -> list[str]:
    """Return the statuses that say that a row is no outage."""
    return [label for label in labels if read_status(label, STATUS_WORDS).meaning in ("cancelled", "ignore")]


def read_labels(
    table: Table, role: str, column: str, read: Callable[[str], Label], allowed: Iterable[str]
) -> pd.Series:
    """Return each row's meaning, or "" for an empty cell. All unknown labels are asked about at once."""
    words = table.text(column)
    labels = {word: read(word) for word in words.unique()}
    spellings = {word_key(word): word for word in reversed(labels) if word and not labels[word].meaning}
    if unknown := [word for word in labels if spellings.get(word_key(word)) == word]:
        first, *others = unknown
        flags = " ".join(f'--meaning "{word}=KIND"' for word in unknown[:21])
        raise InputError(
            f"{table.source}, row {words.index[words == first][0]}: {quoted([first])} in {column!r} is not a "
            f"known {role}{f', nor is {quoted(others, 20)}' * bool(others)}. Say what "
            f"{'each' if others else 'it'} means, with {flags} (one of {', '.join(allowed)}). "
            f"If this is the wrong column, give --column {role}=HEADER, or --column {role}= for none."
        )
    if halves := [word for word, label in labels.items() if label.in_part]:
        taken = "; ".join(f"{quoted([word])} as {labels[word].meaning}" for word in halves[:8])
        more = f", and {len(halves) - 8:,} more" * (len(halves) > 8)
        table.warnings.append(
            f"Only a part of some labels in {column!r} was understood. Took {taken}{more}. "
            f'To say otherwise, give a flag such as --meaning "{halves[0]}=ignore".'
        )
    return map_cells(words, lambda word: labels[word].meaning)
