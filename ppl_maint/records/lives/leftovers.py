"""The columns of a life table that have no role by their headers, but could change the answer.

Such a column is used if the evidence is plain, asked about if two readings stand, and otherwise named.
"""

import re
from collections.abc import Container, Mapping

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import is_value, quoted, squash
from ppl_maint.records.lives.columns import age_candidates, item_column
from ppl_maint.records.lives.events import is_tally, is_total
from ppl_maint.records.lives.evidence import (
    age_unit,
    code_set,
    codes,
    header_words,
    holds_dates,
    is_flag,
    names_survivors,
    numbers_in,
    numbers_rows,
    said,
    sample,
)
from ppl_maint.records.lives.register import dated, only_says_removed
from ppl_maint.records.lives.vocabulary import (
    EVENT_WORDS,
    FAILURE_STEMS,
    LIFE_HEADERS,
    MODE_STEMS,
)
from ppl_maint.records.tables.table import Table

PLAIN, DOUBTFUL, POSSIBLE = "plain", "doubtful", "possible"
_COUNT_WORDS = {"count", "counts", "freq", "frequency", "qty", "quantity", "number", "num", "n", "anzahl"}
_COUNT_WORDS |= {"weight", "weights", "wt", "wts", "wgt", "w", "units", "items", "cases", "many"}
_COUNT_FILLERS = {"of", "no", "in", "how", "case", "unit", "item", "parts", "group", "obs", "observations"}
_ENTRY = re.compile(r"\b(entry|enter\w*|trunc\w*|ltrunc)\b|(?=.*\bage\b).*\b(start|first|initial|begin\w*)\b")
_MAYBE_ENTRY = re.compile(r"\b(start|begin\w*|first|initial|from|since|install\w*|t0|tl|time0|age0|tstart)\b")
# A header of entry ages has only such words beside those. "Start temperature" has another.
_OF_AGES = re.compile(
    rf"{_MAYBE_ENTRY.pattern}|.{{1,3}}$|age|time|life|obs|watch|seen|stud|test|record|monitor|servic|join|meter"
)
# Things that an item has or undergoes, whose number is not that of the items.
_PER_ITEM = re.compile(
    r"repair|inspect|overhaul|visit|restart|trips|\bhand\b|stock|order|previous|prior|blade"
)
_EVENT_CODES = ({"1", "2"}, {"-1", "1"}, {"-1", "0", "1"}, {"0", "1", "2"}, {"x"})
# Codes under these headers describe an item, its place or its duty.
_TRAITS = re.compile(
    r"\b(site|plant|line|location|area|zone|region|side|position|shift|crew|operator|batch|lot|supplier|vendor"
    r"|oem|brand|design|version|variant|material|grade|size|stage|phase|level|load|stress|speed|duty|spare"
    r"|standby|critical|priority|(in|out)door|(on|off)shore|coastal|sex|gender|trt|arm|new)s?\b"
    r"|\b(coat|treat|lubric|seal|harden|refurb|recondition|upgrad|temp|volt|humid|pressur|insulat|galvani)"
)
_FATES = re.compile(
    r"stat|event|cens|suspen|surviv|outcome|result|replac|remov|leak|worn|crack|\b(ok|used|running)\b"
)
_HOLDS = {"count": "the number of items in each row", "entry": "the ages at which observation began"}
_MOST_HISTORY_ROWS = 100_000  # a larger table is not searched for machines, to keep it quick
BY_CHANCE = 1e-3  # a column that stays below the ages is remarkable if chance would do that less often


def settle_leftovers(table: Table, columns: dict[str, str]) -> None:
    """Give roles to the columns that plainly hold counts or entry ages, and ask about the doubtful ones."""
    if "date" in columns and "installed" not in columns:
        return  # the other columns of daily readings are measurements
    questions = _event_questions(table, columns) + _row_number_questions(table, columns)
    questions += _machine_questions(table, columns)
    numeric = {
        h: values for h in table.unused(columns.values()) if (values := numbers_in(table, h)) is not None
    }
    for role, judge in (("count", _as_counts), ("entry", _as_entries)):
        if role in columns or said(table, role) is not None:
            continue
        free = [header for header in numeric if header not in columns.values()]
        verdicts = {header: judge(table, columns, header, numeric[header]) for header in free}
        verdicts |= dict.fromkeys(_spoilt(table, columns, role, numeric), DOUBTFUL)
        likely = [header for header in verdicts if verdicts[header] in (PLAIN, DOUBTFUL)]
        plain = [header for header in likely if verdicts[header] == PLAIN]
        if len(plain) == 1:
            columns[role] = plain[0]
            table.note(f"{plain[0]!r} was read as {_HOLDS[role]}. If it is not, give --column {role}=.")
        elif likely:
            questions.append(
                f'{quoted(likely)} could be {_HOLDS[role]}: give --column "{role}={likely[0]}", '
                f"or --column {role}= if there is no such column."
            )
        elif possible := [header for header in free if verdicts[header] == POSSIBLE]:
            table.warnings.append(
                f"Did not use {quoted(possible)}, which could be {_HOLDS[role]}. "
                f'If so, give --column "{role}={possible[0]}"; if not, --column {role}= says so.'
            )
    if questions:
        raise InputError(f"{table.source}: {' Also, '.join(questions)}")
    _warn_of_other_ages(table, columns)
    _warn_of_repeated_items(table, columns)


def _event_questions(table: Table, columns: Mapping[str, str]) -> list[str]:
    """Return the question about columns that could say which items failed, in a table that has none."""
    if columns.keys() & {"event", "censored", "upper"} or "" in (
        said(table, "event"),
        said(table, "censored"),
    ):
        return []
    if "time" in columns and table.text(columns["time"]).str.endswith("+").any():
        return []
    if "removed" in columns and dated(table, "event", [columns["removed"]]):
        return []
    flags, worded, traits = [], [], []
    for header in table.unused(columns.values()):
        partly_blank = bool(table.is_blank(header).any())
        if holds_dates(table, header):
            ends = dated(table, "removed", [header]) or dated(table, "event", [header])
            worded += [header] * (bool(ends) and partly_blank and "installed" not in columns)
        elif "removed" in columns and only_says_removed(table, header, columns):
            continue
        elif len(sample(table, header)) < 50:
            keys = code_set(table, header)
            varies = len(keys) + partly_blank > 1
            coded = is_flag(keys) or keys in _EVENT_CODES
            telling = {key for key in keys if key in EVENT_WORDS and len(key) > 1} - {"left", "right"}
            if varies and ((coded and _is_trait(header)) or (telling == {"ok"} and len(keys) > 2)):
                traits.append(header)
            elif varies and is_flag(keys):
                flags.append(header)
            elif varies and (
                coded or telling or (MODE_STEMS.search(squash(header)) and (partly_blank or "0" in keys))
            ):
                worded.append(header)
    every = "every removal" if "installed" in columns else "every row"
    flags.sort(key=lambda header: (not _FATES.search(header.casefold()), table.is_blank(header).any()))
    if not (headers := flags + worded):
        if traits:
            table.warnings.append(
                f"Did not use {quoted(traits)}, and took {every} as a failure. If such a column says which "
                f'items failed, give --column "event={traits[0]}"; if not, --column event= says so.'
            )
        return []
    reverse = f' if 1 or yes is a failure, --column "censored={headers[0]}" if it is a survivor' * bool(flags)
    return [
        f'{quoted(headers)} could say which items failed: give --column "event={headers[0]}"{reverse}, '
        f"or --column event= if {every} is a failure."
    ]


def _is_trait(header: str) -> bool:
    """Return whether a header names what an item is or how it is used, and not what became of it."""
    words = " ".join(header_words(header))
    return bool(_TRAITS.search(words)) and not (_FATES.search(words) or FAILURE_STEMS.search(words))


def _row_number_questions(table: Table, columns: Mapping[str, str]) -> list[str]:
    """Return the question about a column such as "N" that is headed like counts, but runs 1, 2, 3."""
    column = columns.get("count")
    if not column or said(table, "count") or (values := numbers_in(table, column)) is None:
        return []
    if not numbers_rows(values) or values.iloc[0] > 1:
        return []
    return [
        f'{column!r} could count the items or only number the rows: give --column "count={column}", '
        "or --column count= if each row is one item."
    ]


def _machine_questions(table: Table, columns: Mapping[str, str]) -> list[str]:
    """Return the question about a column whose values each have one survivor, older than their failures.

    That is how the histories of repaired machines look, and separate lives hardly ever do.
    """
    if not {"time", "event"} <= columns.keys() or columns.keys() & {"unit", "entry", "count"}:
        return []
    if said(table, "unit") is not None or len(table.cells) > _MOST_HISTORY_ROWS:
        return []
    if (ages := numbers_in(table, columns["time"])) is None:
        return []
    events = codes(table, columns["event"])
    for header in table.unused(columns.values()):
        names = table.text(header)
        last = ages.iloc[::-1].groupby(names).idxmax() if ages.notna().all() else ages.index[:0]
        ends, before = set(events[last]), set(events.drop(last))
        survive = len(ends) == 1 and (ends == {"0"} or names_survivors(ends))
        if 5 <= len(last) <= len(ages) - 5 and survive and not ends & before:
            return [
                f"{header!r} could name machines that fail again and again. If the times are each machine's "
                f'total age, give --column "unit={header}"; if each row is a separate life, give '
                "--column unit=."
            ]
    return []


def _spoilt(table: Table, columns: Mapping[str, str], role: str, numeric: Container[str]) -> list[str]:
    """Return the columns that are headed like counts or entry ages, but hold some other text."""
    found = []
    for header in table.unused(columns.values()):
        words, cells = header_words(header), sample(table, header)
        hinted = _is_bare_count(set(words)) if role == "count" else _ENTRY.search(" ".join(words))
        mostly = 2 * sum(map(is_value, cells)) > len(cells)
        if hinted and mostly and header not in numeric and not holds_dates(table, header):
            found.append(header)
    return found


def _is_bare_count(words: set[str]) -> bool:
    """Return whether a header speaks of a count, and of nothing else. "Unit number" is a name."""
    is_name = words & {"unit", "item", "case", "group", "obs"} and words & {"number", "num", "no"}
    if is_name and not words & {"of", "in"}:
        return False
    return (bool(words & _COUNT_WORDS) or {"no", "of"} <= words) and words <= _COUNT_WORDS | _COUNT_FILLERS


def _as_counts(table: Table, columns: Mapping[str, str], header: str, values: pd.Series) -> str | None:
    """Return how strongly a column looks like the number of items in each row."""
    if is_total(table, columns, header):
        return PLAIN
    words = set(header_words(header))
    hinted = bool(words & _COUNT_WORDS) or {"no", "of"} <= words
    bare = _is_bare_count(words) or (words <= {"fail", "fails", "failed"} and "event" not in columns)
    if values.min() < 0 or values.eq(1).all() or numbers_rows(values) or is_tally(table, columns):
        return None
    if age_unit(header) or LIFE_HEADERS.ranks(header).keys() & {"unit", "group"}:
        return None
    if (values % 1 > 0).any():
        return POSSIBLE if bare else None
    # "Weight" may be a mass and "Number" a name. Neither is often 1, or ten times more in survivors.
    ones = int(values.eq(1).sum())
    mass = bool(words & {"weight", "wt", "wgt"}) or words == {"w"}
    seldom_one = ones < 2 and 4 * ones < len(values)
    other = seldom_one and (mass or (words <= {"number", "num"} and values.is_unique))
    if other and not _is_lopsided(table, columns, values, 4 if ones else 10):
        return POSSIBLE if bare else None
    if values.isna().any():
        return DOUBTFUL if bare else None
    if bare:
        return PLAIN if ones > 1 or (ones and _is_lopsided(table, columns, values)) else DOUBTFUL
    if "upper" in columns and "unit" not in columns and values.min() >= 1 and not ones:
        intervals = pd.concat([table.text(columns[r]) for r in ("lower", "upper") if r in columns], axis=1)
        return None if intervals.duplicated().any() else POSSIBLE  # inspections find several items at once
    if values.min() < 1 or not ones or (words & {"id", "serial", "no"} and not hinted):
        return None
    likely = POSSIBLE if _is_trait(header) or _PER_ITEM.search(" ".join(header_words(header))) else DOUBTFUL
    if hinted:
        return likely if words & {"of", "qty", "quantity", "count", "freq"} else None
    # Rows that stand for several items all differ from each other.
    described = [columns[role] for role in columns if role != "unit"]
    if "unit" in columns or pd.concat([table.text(each) for each in described], axis=1).duplicated().any():
        return None
    if _is_lopsided(table, columns, values) and values.duplicated().any():
        return likely
    return POSSIBLE if 2 * ones >= len(values) and values.nunique() > 2 else None


def _is_lopsided(table: Table, columns: Mapping[str, str], values: pd.Series, times: int = 4) -> bool:
    """Return whether some numbers are far larger for one kind of event, as counts are for survivors."""
    if not (event := columns.get("event") or columns.get("censored")):
        return False
    usual = values.groupby(codes(table, event)).median()
    return bool(usual.max() >= times * usual.min())


def _as_entries(table: Table, columns: Mapping[str, str], header: str, values: pd.Series) -> str | None:
    """Return how strongly a column looks like the ages at which items came under observation."""
    column = columns.get("time") or columns.get("upper")
    ages = numbers_in(table, column, infinite=True) if column else None
    if column is None or ages is None or values.min() < 0 or not values.max() > 0:
        return None
    words, unit = " ".join(header_words(header)), age_unit(header)
    above = values > ages
    if above.mean() > 0.5 or is_flag(code_set(table, header)):
        return None
    other_unit = bool(unit and age_unit(column) and unit != age_unit(column))
    if _ENTRY.search(words):
        # Beside a duration, the age at entry may have to be added to it.
        return DOUBTFUL if above.any() or other_unit or "duration" in squash(column) else PLAIN
    if above.any() or other_unit:
        return None
    likely = DOUBTFUL if all(_OF_AGES.match(word) or age_unit(word) for word in words.split()) else POSSIBLE
    if _MAYBE_ENTRY.search(words) or (words == "t" and "time" not in columns):
        return likely
    # The chance that each value would be below the age of a row picked at random.
    known = np.sort(ages.dropna().to_numpy())
    shares = 1 - np.searchsorted(known, values[ages.notna()].dropna().to_numpy()) / len(known)
    if np.log(shares).sum() > np.log(BY_CHANCE) or numbers_rows(values) or values.eq(ages).mean() > 0.5:
        return None
    # A second measure of the same life rises in step with the age, and is never zero.
    in_step = values.min() > 0 and values.nunique() > 1 and values.corr(ages.where(np.isfinite(ages))) > 0.95
    return POSSIBLE if in_step else DOUBTFUL if values.min() == 0 else likely


def _warn_of_other_ages(table: Table, columns: Mapping[str, str]) -> None:
    """Warn if another column measures life too, as starts do beside hours."""
    if "time" not in columns or said(table, "time"):
        return
    if others := age_candidates(table, table.unused(columns.values()), False):
        table.warnings.append(
            f"The ages are those in {columns['time']!r}, but {quoted(others)} could be ages too. "
            f'To choose, give --column "time={others[0]}" or --column "time={columns["time"]}".'
        )


def _warn_of_repeated_items(table: Table, columns: Mapping[str, str]) -> None:
    """Warn if an unused column names items that come back, each time at a greater age."""
    if "time" not in columns or columns.keys() & {"unit", "entry", "lower", "count"}:
        return
    header = "" if said(table, "unit") is not None else item_column(table, table.unused(columns.values()))
    if header and len(table.cells) <= _MOST_HISTORY_ROWS:
        ages = numbers_in(table, columns["time"])
        steps = pd.Series() if ages is None else ages.groupby(table.text(header)).diff().dropna()
        if len(steps) >= 3 and (steps >= 0).all():
            table.warnings.append(
                f"Each row was taken as a separate life, but {header!r} repeats at rising ages. If the times "
                f'are total ages, give --column "unit={header}"; if not, --column unit= says so.'
            )
