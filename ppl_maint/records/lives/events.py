"""What happened at each time in a life table, and to how many items."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted, row_list, squash
from ppl_maint.records.lives.evidence import (
    code_set,
    codes,
    header_words,
    holds_dates,
    numbers_in,
    said,
    scratch,
)
from ppl_maint.records.lives.vocabulary import (
    EVENT_TYPE,
    EVENT_WORDS,
    FAILED,
    FAILURE_STEMS,
    LEFT,
    LIFE_HEADERS,
    MEANINGS,
    MODE_STEMS,
    SURVIVED,
)
from ppl_maint.records.outages.vocabulary import YES_NO
from ppl_maint.records.tables.meanings import given_meanings, part_keys, word_key
from ppl_maint.records.tables.numbers import read_numbers
from ppl_maint.records.tables.table import Table

# Under these headers some programs write 1 for a failure and others for a survivor.
_EITHER_WAY = re.compile(r"c|.*cens(?!ored|ure$).*")
_INSPECTED, _AT_RISK = re.compile(r"\b(inspected|examined|tested|checked)\b"), re.compile(r"\b(at|n) ?risk\b")
_OPPOSITE = {FAILED: SURVIVED, SURVIVED: FAILED}
_SURPYVAL = {"0": FAILED, "1": SURVIVED, "-1": LEFT, "2": FAILED}
# The codes that other programs write, which a question offers when the cells fit them.
_CONVENTIONS = {
    "1 is a failure and -1 a survivor": {"1": FAILED, "-1": SURVIVED},
    "they are R's codes": {"1": SURVIVED, "2": FAILED},
    "they are SurPyval's codes": _SURPYVAL,
    "they are R's codes for intervals": {"0": SURVIVED, "1": FAILED, "2": LEFT, "3": FAILED},
}
_IN_SERVICE = dict.fromkeys(["active", "installed", "aktiv", "actif"], SURVIVED)


def read_events(table: Table, columns: Mapping[str, str], blank: pd.Series | None = None) -> pd.DataFrame:
    """Return each row's `event` ("" if none is given) and `count`, indexed by row number.

    A row that counts both failures and survivors appears twice. `blank` marks the rows that are known to be
    survivors if their event is left empty.
    """
    if "count" not in columns and is_tally(table, columns):
        table.note(f"{columns['event']!r} and {columns['censored']!r} count the failures and the survivors.")
        tallies = [
            pd.DataFrame({"event": event, "count": _counts(table, columns[role]).fillna(0)})
            for role, event in (("event", FAILED), ("censored", SURVIVED))
        ]
        events = pd.concat(tallies).sort_index(kind="stable")
    elif "count" in columns and is_total(table, columns, columns["count"]):
        events = _out_of_totals(table, columns)
    else:
        role = "event" if "event" in columns else "censored"
        none = pd.Categorical.from_codes(np.zeros(len(table.cells), np.int8), dtype=EVENT_TYPE)
        events = pd.DataFrame({"event": none, "count": 1.0}, index=table.cells.index)
        if role in columns:
            events["event"] = _meanings(table, columns, role, blank)
            if role == "event" and "censored" in columns:
                _require_agreement(table, columns, events["event"])
            table.set_aside(events["event"] == "ignore", "ignored by --meaning")
        if "count" in columns:
            counts = _counts(table, columns["count"])
            table.refuse(counts.isna(), columns["count"], "needs a count. Write 1 for a single item.")
            events["count"] = counts
    if not (events["count"] > 0).all():
        table.set_aside(events["count"].groupby(level=0).sum() == 0, "count of zero")
        events = events[events["count"] > 0]
    if not events.index.equals(table.cells.index):
        events = events[events.index.isin(table.cells.index)]
    return events.astype({"event": EVENT_TYPE, "count": int})


def is_tally(table: Table, columns: Mapping[str, str]) -> bool:
    """Return whether one column counts the failures of each row, and another its survivors."""
    if not {"event", "censored"} <= columns.keys():
        return False
    failed, survived = columns["event"], columns["censored"]
    if _EITHER_WAY.fullmatch(squash(survived)):  # "Censor" heads a code, and not a count
        return False
    keys = code_set(table, failed) | code_set(table, survived)
    one_flag_twice = keys == {"0", "1"} and codes(table, failed).equals(codes(table, survived))
    return all(key.isdecimal() for key in keys) and not one_flag_twice


def is_total(table: Table, columns: Mapping[str, str], header: str) -> bool:
    """Return whether a column has the items inspected or at risk, of which the event counts those failed."""
    event, words = columns.get("event"), " ".join(header_words(header))
    if not event or "time" not in columns or columns.keys() & {"lower", "upper", "censored"}:
        return False
    if not (_INSPECTED.search(words) or _AT_RISK.search(words) or said(table, "count") == header):
        return False
    failed, total = numbers_in(table, event), numbers_in(table, header)
    if failed is None or total is None or given_meanings(table, MEANINGS):
        return False
    # Some programs have codes up to 3.
    counted = failed.max() > 3 or (
        failed.max() > 1 and bool(_INSPECTED.search(words) or _AT_RISK.search(words))
    )
    return bool(counted and failed.between(0, total).all())


def _out_of_totals(table: Table, columns: Mapping[str, str]) -> pd.DataFrame:
    """Return the events of rows that each count the failures among some items."""
    event, count = columns["event"], columns["count"]
    failed, total, words = _counts(table, event), _counts(table, count), " ".join(header_words(count))
    ages = numbers_in(table, columns["time"])
    by_age = total if ages is None else total.loc[ages.sort_values(kind="stable").index]
    left = total - failed - by_age.groupby(table.text(columns.get("group"))).shift(-1, fill_value=0)
    # Items that are followed from age to age can only grow fewer, by their failures at least.
    if _AT_RISK.search(words) or not (_INSPECTED.search(words) or (left < 0).any()):
        table.refuse(left < 0, count, "less its failures is fewer than at the next age. Correct one of them.")
        table.note(f"{count!r} counts the items at risk at each age, and {event!r} those that failed then.")
        counts = {FAILED: failed, SURVIVED: left}
    else:
        table.warnings.append(
            f"Each row was taken as other items, inspected once: of {count!r}, {event!r} had failed by that "
            "age. If the same items were inspected again, give each failure's interval instead."
        )
        counts = {LEFT: failed, SURVIVED: total - failed}
    rows = [pd.DataFrame({"event": name, "count": each}) for name, each in counts.items()]
    return pd.concat(rows).sort_index(kind="stable")


def is_surpyval(table: Table) -> bool:
    """Return whether the headers are SurPyval's. Its "x" and "c" alone are too common to show that."""
    headers = {header.casefold() for header in table.headers}
    has_ages = "x" in headers or {"xl", "xr"} <= headers
    coded = "c" in headers and bool(headers & {"n", "t", "tl", "tr", "xl"})
    return has_ages and (coded or headers == {"x", "n"})


def _counts(table: Table, column: str) -> pd.Series:
    counts = read_numbers(table, column)
    wrong = (counts < 0) | (counts % 1 > 0) | (counts > 1e12)
    table.refuse(
        wrong, column, "is not a count. Give a whole number, or --column count= if these are not counts."
    )
    return counts


def _require_agreement(table: Table, columns: Mapping[str, str], events: pd.Series) -> None:
    """Refuse a table whose event column and censored column tell different stories."""
    try:
        others = _meanings(scratch(table), columns, "censored", None)
    except InputError:
        table.warnings.append(
            f"{columns['censored']!r} was not understood, so {columns['event']!r} says which items failed. "
            f'Give --column "censored={columns["censored"]}" to use it instead.'
        )
        return
    table.refuse(
        events.astype(object).map(_OPPOSITE).eq(others.astype(object)),
        columns["censored"],
        f"disagrees with {columns['event']!r}. Pick one, with "
        f'--column "event={columns["event"]}" or --column "censored={columns["censored"]}".',
    )


def _meanings(table: Table, columns: Mapping[str, str], role: str, blank: pd.Series | None) -> pd.Series:
    column = columns[role]
    if holds_dates(table, column):
        dated, undated = (FAILED, SURVIVED) if role == "event" else (SURVIVED, FAILED)
        table.note(f"In {column!r}, a date means {dated} and an empty cell means {undated}.")
        return table.is_blank(column).map({False: dated, True: undated}).astype(object)
    keys = code_set(table, column)
    given = _given(table, column)
    answers = _answers(table, columns, role, keys, given)
    known = EVENT_WORDS | (_IN_SERVICE if "installed" in columns else {}) | answers | given
    positions, words = table.distinct(column)
    meaning = {word: known.get(word_key(word), "") for word in words}
    _complete_labels(table, column, meaning, known)
    if unknown := [word for word in meaning if word and not meaning[word]]:
        raise _question(table, column, role, unknown, given)
    intervals = {"interval", "intervalcensored", *["2"] * (answers == _SURPYVAL)} - given.keys()
    if keys & intervals and not columns.keys() & {"lower", "upper"}:
        table.refuse(
            codes(table, column).isin(intervals),
            column,
            "marks an interval, which needs two ages. Name them with --column lower= and --column upper=.",
        )
    meanings = pd.Series(
        pd.Categorical(list(meaning.values()), dtype=EVENT_TYPE)[positions], table.cells.index
    )
    only_modes = role == "event" and "mode" in squash(column) and SURVIVED not in meaning.values()
    if only_modes and blank is None and meanings.eq("").any():
        blank = meanings.eq("")
        table.warnings.append(
            f"{column!r} is empty in {row_list(blank.index[blank])}, so those items were taken as "
            "survivors. If they failed in an unknown way, give --meaning blank=failed."
        )
    if blank is not None:
        meanings = meanings.mask(meanings.eq("") & blank.reindex(meanings.index), SURVIVED)
    table.refuse(
        meanings == "",
        column,
        "does not say what happened. Fill it in, or give --meaning blank=survived or blank=failed.",
    )
    if used := sorted(keys & answers.keys()):
        table.note(f"In {column!r}, " + " and ".join(f"{word} means {known[word]}" for word in used) + ".")
    return meanings


def _given(table: Table, column: str) -> dict[str, str]:
    """Return the meanings that the user gives, and those in a header such as "Status (0=failed)"."""
    pairs = re.findall(r"(-?\d) ?= ?([^\W\d]+)", column)
    legend = {key: EVENT_WORDS[squash(word)] for key, word in pairs if squash(word) in EVENT_WORDS}
    return legend | given_meanings(table, MEANINGS)


def _answers(
    table: Table, columns: Mapping[str, str], role: str, keys: set[str], given: Mapping[str, str]
) -> dict[str, str]:
    """Return the meanings of codes such as 1, 0, yes and no, where the header or the user settles them."""
    column = columns[role]
    answers = YES_NO | ({"f": False} if "t" in keys else {})
    stated = {key: meaning for key, meaning in given.items() if meaning in _OPPOSITE}
    if len(keys) == 2 and all(map(_is_number, keys)) and len(both := keys & stated.keys()) == 1:
        # Once one of two codes is given, the other means the opposite.
        (key,), (other,) = both, keys - both
        return {key: stated[key], other: _OPPOSITE[stated[key]]}
    if said_of := [key for key in stated if key in answers]:
        yes = stated[said_of[0]] if answers[said_of[0]] else _OPPOSITE[stated[said_of[0]]]
    elif is_surpyval(table) and column.casefold() == "c":
        return dict(_SURPYVAL)
    elif ("2" in keys and "1" in keys) or ("-1" in keys and given.get("-1", LEFT) == LEFT):
        return {}  # beside these codes, programs disagree on what 0 and 1 mean
    elif role == "censored" and said(table, role):
        yes = SURVIVED
    elif keys & {"0", "1"} and _EITHER_WAY.fullmatch(squash(re.sub(r"\(.*", "", column))):
        if not (last := _code_at_the_end(table, columns, column)):
            raise _either_way(table, column, "")
        yes = SURVIVED if last == "1" else FAILED
        table.warnings.append(
            f"In {column!r}, {last} was taken as a survivor, since every item of the greatest age has it. "
            f"If that is wrong, give --meaning {last}=failed."
        )
    else:
        yes = SURVIVED if role == "censored" or "censored" in LIFE_HEADERS.ranks(column) else FAILED
        if yes == FAILED and keys == {"0", "1"} and _ones_end_the_test(table, columns, column):
            raise _either_way(table, column, ", since every 1 is at the greatest age")
    return {word: yes if answer else _OPPOSITE[yes] for word, answer in answers.items()}


def _is_number(key: str) -> bool:
    return key.removeprefix("-").isdecimal()


def _either_way(table: Table, column: str, why: str) -> InputError:
    return InputError(
        f"{table.source}: in {column!r}, 1 could mean a failure or a survivor{why}. "
        "Give --meaning 1=failed or --meaning 1=survived."
    )


def _code_at_the_end(table: Table, columns: Mapping[str, str], column: str) -> str:
    """Return the code of a test's survivors: the one that several items share at the greatest age, or ""."""
    ages = numbers_in(table, columns["time"]) if "time" in columns and "lower" not in columns else None
    keys = codes(table, column)
    if ages is None or set(keys.unique()) != {"0", "1"}:
        return ""
    last = keys[ages.eq(ages.max())]
    plain = len(last) >= 3 and last.nunique() == 1 and ages[keys.ne(last.iloc[0])].nunique() >= 3
    return str(last.iloc[0]) if plain else ""


def _ones_end_the_test(table: Table, columns: Mapping[str, str], column: str) -> bool:
    """Return whether the rows marked 1 look like the survivors of a test: several, all at the last age."""
    if FAILURE_STEMS.search(squash(column)) or "time" not in columns or "lower" in columns:
        return False
    ages, ones = numbers_in(table, columns["time"]), codes(table, column) == "1"
    if ages is None or ones.sum() < 3 or ages[~ones].nunique() < 3:
        return False
    return bool(ages[ones].eq(ages.max()).all())


def _complete_labels(table: Table, column: str, meaning: dict[str, str], known: Mapping[str, str]) -> None:
    """Fill in the meanings of labels such as "Failed - seal", and of failure modes, and say so."""
    halves = []
    for word in meaning:
        parts = [known.get(key, "") for key in part_keys(word)]
        if word and not meaning[word] and len(understood := set(parts) - {""}) == 1:
            meaning[word] = understood.pop()
            halves += [word] * ("" in parts)
    if halves:
        table.warnings.append(
            f"In {column!r}, only a part of {quoted(halves)} was understood: {halves[0]!r} was taken as "
            f'{meaning[halves[0]]}. If that is wrong, give --meaning "{halves[0]}=KIND".'
        )
    modes = [word for word in meaning if word and not meaning[word]]
    of_modes = MODE_STEMS.search(squash(column)) or said(table, "mode") == column
    if modes and of_modes and not any(_is_number(word_key(word)) for word in modes):
        meaning.update(dict.fromkeys(modes, FAILED))
        table.warnings.append(
            f"In {column!r}, {quoted(modes)} were taken as failures. "
            f'For a cause that is no failure, give a flag such as --meaning "{modes[0]}=survived".'
        )


def _question(
    table: Table, column: str, role: str, unknown: list[str], given: Mapping[str, str]
) -> InputError:
    """Return the one question that asks what all the unknown codes of a column mean."""
    keys, words = code_set(table, column), table.text(column)
    # A code that is strange by itself is named before the 0 and 1 that it casts doubt on.
    first, *others = sorted(unknown, key=lambda word: word_key(word) in YES_NO)
    offers = [
        f"If {name}, give {' '.join(f'--meaning {key}={convention[key]}' for key in sorted(keys))}. "
        for name, convention in _CONVENTIONS.items()
        if len(keys) > 1 and keys <= convention.keys() and all(convention.get(k) == given[k] for k in given)
    ]
    flags = " ".join(f'--meaning "{word}=KIND"' for word in [first, *others][:8])
    counts = ""
    if len(keys) > 2 and all(key.isdecimal() for key in keys):
        counts = (
            f'If the column counts failures, give --column "count={column}", or --column count=HEADER for '
            "a column of the items among which they were found. "
        )
    return InputError(
        f"{table.source}, {row_list(words.index[words == first][:1])}: "
        f"{quoted([first])} in {column!r} is not a known event"
        + (f", nor is {quoted(others)}" if others else "")
        + f". {''.join(offers[:1] if len(keys) == 2 else offers)}{'Otherwise say' if offers else 'Say'} "
        f"what {'each' if others else 'it'} means, with {flags} (one of {', '.join(MEANINGS)}). {counts}"
        f"If this is the wrong column, give --column {role}=HEADER, or --column {role}= for none."
    )
