"""What happened at each time in a life table, and to how many items."""

import re
from collections.abc import Mapping

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import squash
from ppl_maint.records.lives.vocabulary import EVENT_WORDS, FAILED, LIFE_HEADERS, MEANINGS, SURVIVED
from ppl_maint.records.outages.vocabulary import YES_NO
from ppl_maint.records.tables.meanings import given_meanings, translate, word_key
from ppl_maint.records.tables.numbers import read_numbers
from ppl_maint.records.tables.table import Table

# Under these headers some programs write 1 for a failure and others for a survivor.
_EITHER_WAY = re.compile(r"(censor|cens|censoring)(indicator|code|type|status|flag)?")


def read_events(table: Table, columns: Mapping[str, str]) -> pd.DataFrame:
    """Return each row's `event` ("" if none is given) and `count`, indexed by row number.

    A row that counts both failures and survivors appears twice.
    """
    if "count" not in columns and _is_tally(table, columns):
        table.note(f"{columns['event']!r} and {columns['censored']!r} count the failures and the survivors.")
        tallies = [
            pd.DataFrame({"event": event, "count": _counts(table, columns[role]).fillna(0)})
            for role, event in (("event", FAILED), ("censored", SURVIVED))
        ]
        events = pd.concat(tallies).sort_index(kind="stable")
    else:
        column = columns.get("event") or columns.get("censored")
        events = pd.DataFrame({"event": "", "count": 1.0}, index=table.cells.index)
        if column:
            events["event"] = _meanings(table, column, "event" not in columns)
            table.set_aside(events["event"] == "ignore", "ignored by --meaning")
        if "count" in columns:
            counts = _counts(table, columns["count"])
            table.refuse(counts.isna(), columns["count"], "needs a count. Write 1 for a single item.")
            events["count"] = counts
    table.set_aside(events["count"].groupby(level=0).sum() == 0, "count of zero")
    return events[events.index.isin(table.cells.index) & (events["count"] > 0)].astype({"count": int})


def _is_tally(table: Table, columns: Mapping[str, str]) -> bool:
    return all(
        role in columns
        and all(word_key(word).isdecimal() for word in table.text(columns[role]).unique() if word)
        for role in ("event", "censored")
    )


def _counts(table: Table, column: str) -> pd.Series:
    counts = read_numbers(table, column)
    wrong = (counts < 0) | (counts % 1 > 0) | (counts > 1e12)
    table.refuse(
        wrong, column, "is not a count. Give a whole number, or --column count= if these are not counts."
    )
    return counts


def _meanings(table: Table, column: str, marks_survivors: bool) -> pd.Series:
    # A header may carry its own key, as in "Status (0=failed)".
    legend = {
        code: EVENT_WORDS.get(squash(word)) for code, word in re.findall(r"(\d) ?= ?([^\W\d]+)", column)
    }
    given = {code: meaning for code, meaning in legend.items() if meaning} | given_meanings(table, MEANINGS)
    keys = {word_key(word) for word in table.text(column).unique()}
    marks_survivors = marks_survivors or "censored" in LIFE_HEADERS.ranks(column)
    yes, no = (SURVIVED, FAILED) if marks_survivors else (FAILED, SURVIVED)
    answers = YES_NO | ({"f": False} if "t" in keys else {})
    if said := [(answers[key], meaning) for key, meaning in given.items() if key in answers]:
        # Once the meaning of yes or of no is given, the other answer means the opposite.
        failure_is_yes = said[0][0] == (said[0][1] == FAILED)
        yes, no = (FAILED, SURVIVED) if failure_is_yes else (SURVIVED, FAILED)
    elif keys & {"0", "1"} and _EITHER_WAY.fullmatch(squash(column)):
        raise InputError(
            f"{table.source}: in {column!r}, 1 could mean a failure or a survivor. "
            "Give --meaning 1=failed or --meaning 1=survived."
        )
    elif "2" in keys & given.keys() and "1" in keys:
        answers = {}  # as in R, where 1 and 2 stand for 0 and 1
    known = EVENT_WORDS | {word: yes if answer else no for word, answer in answers.items()} | given
    meanings = translate(table, "event", column, known, MEANINGS)
    table.refuse(
        meanings == "",
        column,
        "does not say what happened. Fill it in, or give --meaning blank=survived or blank=failed.",
    )
    if used := sorted(keys & answers.keys()):
        table.note(f"In {column!r}, " + " and ".join(f"{word} means {known[word]}" for word in used) + ".")
    return meanings
