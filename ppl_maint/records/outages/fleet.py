"""Which column tells the units of a log apart, when no header says so.

A machine cannot go down while it is down already. So stops that overlap are the sign of several units, and
the column of units is one in which such stops differ.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.labels import is_yes_no, read_type, type_words
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.tables.profiles import NUMBERS, TEXT, Profile, header_words
from ppl_maint.records.tables.table import Table

_TAG = re.compile(r"[^\W\d_]{1,20}[-_ #]{0,2}\d{1,5}[A-Za-z]?")
_NO_UNIT = "|".join(
    [hints.NOT_A_MACHINE, hints.CODE, hints.TYPE, hints.STATUS, hints.REVISION, hints.NOT_A_NAME]
)
_NO_THING = (
    f"{hints.EXPLAINED}|{hints.EVENT}|{hints.DURATION}|{hints.STATUS}|stop|delay|loss|task|activity|remedy"
)
_LONGEST_NAME = 40
#: So many overlaps are no slips of the pen, and a column of units leaves at most this share of them.
_MANY_OVERLAPS, _LEFT_OVER = 3, 0.15


def is_numbered(profile: Profile) -> bool:
    """Return whether a column holds numbers or tags such as "EL12" that repeat, as machines have."""
    if profile.holds not in (TEXT, NUMBERS) or len(profile.values) < 2 or profile.says(_NO_UNIT):
        return False
    tags = all(map(_TAG.fullmatch, profile.values))
    if profile.repeats:
        return tags or profile.says(hints.NUMBERED)
    # In a large fleet, few tags repeat.
    of_rows = profile.says(rf"{hints.OF_ROWS}|^(id|no|ref\w*|key)\b")
    return tags and not of_rows and profile.filled == 1 and len(profile.values) <= 0.9 * len(profile.cells)


def unheaded_unit(
    table: Table, free: Sequence[Profile], spans: pd.DataFrame, familiar: bool, dated: bool
) -> str:
    """Return the column of units, or "" if the log is of one unit. Thin evidence is asked about.

    Args:
        free: The columns that have no role.
        spans: The `start` and `end` of the sampled rows, in hours.
        familiar: Whether the log has the usual headers, so that the lack of one for units is evidence too.
        dated: Whether its times have the usual headers, if only a bare "Date" and a duration.
    """
    headed = [each for each in free if _is_headed(each, hints.LOOSE_MACHINE)]
    headed += [each for each in free if each.says(hints.NUMBERED) and is_numbered(each)]
    likely = headed + [each for each in free if is_numbered(each) or _is_headed(each, hints.PLACE)]
    likely = list(dict.fromkeys(likely + [each for each in free if not dated and _codes_things(each)]))
    names = likely + [
        each for each in free if each not in likely and (_could_be_names(each) or _comes_back(each, spans))
    ]
    if (
        not likely
        and not familiar
        and (place := [p.header for p in free if p.says(hints.COORDINATE) and p.filled > 0.8])
    ):
        table.note(f"No column names the unit, so each place in {quoted(place[:2])} was taken as one.")
        return "+".join(place[:2])
    overlap = _overlaps(spans)
    if any(each.repeats for each in free):  # a stop that is logged twice is no sign of anything
        times = [np.equal.outer(*[spans[side].to_numpy()] * 2) for side in ("start", "end")]
        alike = [_same(each) for each in free if not each.says("^id$") or each.repeats]
        overlap &= ~np.all(times + alike, axis=0)
    names += [each for each in free if each not in names and _numbers_units(each, overlap)]
    if not names:
        derates = table.headed(LOG_HEADERS, "lost")  # the deratings of one unit often overlap
        if not derates and overlap.any(axis=0).mean() > 0.5 and _are_many(overlap):
            table.warnings.append(
                "Most rows overlap, and were merged as those of one unit. If they are of several machines, "
                "give --column unit=HEADER."
            )
        return ""
    apart = [each for each in names if (overlap & _same(each)).sum() <= _LEFT_OVER * overlap.sum()]
    several = _are_many(overlap) and bool(apart)
    # Deratings of one unit may overlap. Otherwise, a reading that merges a fifth of the stops is in doubt.
    hiding = [each for each in names if (overlap & ~_same(each)).any(axis=0).mean() >= 0.2]
    hiding *= _are_many(overlap) and not table.headed(LOG_HEADERS, "lost", "available")
    if headed or (likely and (overlap.any() or not familiar)):
        chosen = min(likely, key=lambda each: each not in apart)
    elif several and len(apart) == 1:
        chosen = apart[0]
    elif not (several or hiding) and (familiar or (dated and not overlap.any())):
        table.warnings.append(
            f"All rows were taken as one unit, and {quoted([each.header for each in names], 4)} was not "
            "used. If "
            f'such a column tells machines apart, give --column "unit={names[0].header}".'
        )
        return ""
    else:
        ranked = sorted(apart or hiding or names, key=lambda each: -len(each.values))[:4]
        shown = " or ".join(f'--column "unit={p.header}" (such as {quoted(p.values[:1])})' for p in ranked)
        raise InputError(
            f"{table.source}: no column is headed as the unit. If one tells machines apart, give {shown}. "
            "If all rows are of one unit, give --column unit=. You may also name any other column."
        )
    table.warnings.append(
        f"No column is headed as the unit. Took {chosen.header!r}, which holds names such as "
        f"{quoted(chosen.values, 3)}. If that is wrong, give --column unit=HEADER, or --column unit= for one "
        "unit."
    )
    return chosen.header


def hides_failures(finer: Profile, names: Sequence[Profile], spans: pd.DataFrame) -> bool:
    """Return whether many stops that differ in a `finer` column would merge, under the columns of `names`."""
    return _are_many(np.all([_overlaps(spans), ~_same(finer), *map(_same, names)], axis=0))


def keeps_apart(finer: Profile, names: Sequence[Profile], spans: pd.DataFrame) -> bool:
    """Return whether the stops that overlap within one unit differ in a column, where chance would not."""
    overlap, same = np.all([_overlaps(spans), *map(_same, names)], axis=0), _same(finer)
    return _are_many(overlap) and _beats_chance(overlap, same)


def mostly_overlap(spans: pd.DataFrame) -> bool:
    """Return whether most stops would be merged with an earlier row, if all were of one unit."""
    overlap = _overlaps(spans)
    return bool(overlap.any(axis=0).mean() > 0.5) and _are_many(overlap)


def _beats_chance(overlap: np.ndarray, same: np.ndarray) -> bool:
    by_chance, left = overlap.sum() * same.mean(), (overlap & same).sum()
    return bool(by_chance >= _MANY_OVERLAPS and left <= min(_LEFT_OVER * overlap.sum(), by_chance / 3))


def _overlaps(spans: pd.DataFrame) -> np.ndarray:
    """Return which pairs of rows overlap or start together, with each pair counted once."""
    start, end = (spans[side].to_numpy() for side in ("start", "end"))
    return np.triu((start[:, None] == start) | ((start[:, None] < end) & (start < end[:, None])), 1)


def _are_many(pairs: np.ndarray) -> bool:
    return bool(pairs.any(axis=0).sum() >= max(_MANY_OVERLAPS, 0.05 * len(pairs)))


def _same(profile: Profile) -> np.ndarray:
    codes = pd.factorize(profile.cells)[0]
    return codes[:, None] == codes


def _is_headed(profile: Profile, pattern: str) -> bool:
    """Return whether a column holds several names or whole numbers, under a header that matches a pattern."""
    if not profile.says(pattern) or profile.says(hints.NOT_A_NAME) or profile.filled < 0.5:
        return False
    whole = profile.holds == NUMBERS and not (profile.numbers % 1 > 0).any()
    return (whole or profile.holds == TEXT) and len(profile.values) > 1 and not is_yes_no(profile.values)


def _codes_things(profile: Profile) -> bool:
    """Return whether a column has many tags that come back, headed as the code of something unknown."""
    thing = re.fullmatch(r"code (\w{4,})|(\w{4,}) code", header_words(profile.header))
    if not thing or re.search(_NO_THING, thing[1] or thing[2]) or profile.filled < 1:
        return False
    return 5 <= len(profile.values) < len(profile.cells) and all(map(_TAG.fullmatch, profile.values))


def _comes_back(profile: Profile, spans: pd.DataFrame) -> bool:
    """Return whether a bare "ID" comes back after gaps, as a unit does. The rows of one outage have none."""
    if not profile.says("^id$") or len(profile.values) < 2:
        return False
    rows = spans.assign(id=profile.cells.to_numpy()).sort_values("start")
    gaps = (rows["start"] - rows.groupby("id")["end"].shift()).dropna()
    return len(gaps) >= _MANY_OVERLAPS and bool((gaps > 1).mean() > 0.6)


def _numbers_units(profile: Profile, overlap: np.ndarray) -> bool:
    """Return whether a column's few whole numbers keep overlapping stops apart, where chance would not."""
    measure = profile.says(f"{_NO_UNIT}|{hints.POWER}|{hints.COUNT}") or LOG_HEADERS.ranks(profile.header)
    if measure or not all(map(str.isdecimal, profile.values)) or profile.filled < 1:
        return False
    return _beats_chance(overlap, _same(profile))


def _could_be_names(profile: Profile) -> bool:
    """Return whether a column has short texts that come back, under a header that does not explain them."""
    if profile.holds != TEXT or profile.filled < 0.8 or profile.says(f"{_NO_UNIT}|{hints.DESCRIBES}"):
        return False
    if not 1 < len(profile.values) < profile.cells.ne("").sum() or is_yes_no(profile.values):
        return False
    known, labels = type_words(profile.header, profile.values), profile.values[:60]
    events = np.mean([bool(read_type(label, known).meaning) for label in labels])
    return bool(events < 0.3 and np.median(list(map(len, labels))) <= _LONGEST_NAME)
