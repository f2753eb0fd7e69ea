"""Silences: stretches in which a running unit has so few failures that it was probably not being logged.

All the unit's parts seem to survive such a stretch together, which can be mistaken for links between them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED
from ppl_maint.records.runs.operating_time import clocked_episodes

#: A silence gets a warning, or is refused, if its p-value over the whole log is below these.
_DOUBTFUL, _IMPLAUSIBLE = 1e-3, 1e-6
#: Each unit is tested at its start, at its end, in between, and against the other units.
_TESTS = 4
#: A unit with fewer failures than this shows too little of its own rate, so it is compared with the others.
_FEW = 5
#: New parts that wear out seldom fail at first, so a log may open with a silence of up to this many mean
#: lives of the part that fails most.
_QUIET_WHEN_NEW = 2
_MOST_NAMED = 3
_RESERVE = "reserve"
_REMEDY = (
    "Time that was not logged counts as running, which makes false links and rates that are too low, and "
    "--calibrate does not mend that. Cover it with a row of type 'retired' or 'inactive', leave the unit out "
    "with --where, or set --from and --to."
)


class _Silence(NamedTuple):
    """One silence of a unit, with the `chance` that it would occur at random.

    It is `unattested` if it reaches an end of the window, so that no row shows that the unit was there.
    """

    chance: float
    unattested: bool
    unit: str
    text: str


def check_silences(log: OutageLog) -> list[str]:
    """Return a warning about the log's silences that chance hardly explains, if there are any.

    Raises:
        InputError: A unit's log almost certainly begins late, ends early or is missing.
    """
    episodes, lengths = clocked_episodes(log)
    lengths = lengths[lengths > 0]
    episodes = episodes.assign(failure=episodes["kind"].eq(FORCED) & ~episodes["began_before"])
    counts = episodes[episodes["failure"]].groupby("unit")["stopped"].nunique()
    counts = counts.reindex(lengths.index, fill_value=0)
    found = list(_quiet_units(counts, lengths, set(episodes["unit"][episodes["kind"].eq(_RESERVE)])))
    for unit, rows in episodes.groupby("unit"):
        if counts.get(unit, 0):
            found += _gaps(str(unit), rows, lengths[unit], log.window)
    found.sort()
    tests = _TESTS * len(lengths)
    if refused := [each for each in found if each.unattested and each.chance * tests < _IMPLAUSIBLE]:
        proof = " If it did run, a row of type 'reserve' and no length, just inside the window, says so."
        raise InputError(f"{log.source}: {_listed(refused)} {_REMEDY}{proof}")
    doubted = [each for each in found if each.chance * tests < _DOUBTFUL]
    return [f"The links and lives may be wrong: {_listed(doubted)} {_REMEDY}"] if doubted else []


def _listed(silences: list[_Silence]) -> str:
    named = silences[:_MOST_NAMED]
    text = "; ".join(f"unit {quoted([each.unit])} {each.text}" for each in named)
    others = sorted({each.unit for each in silences} - {each.unit for each in named})
    return f"{text}." + (f" There are such silences in {quoted(others)} too." if others else "")


def _quiet_units(counts: pd.Series, lengths: pd.Series, attested: set[str]) -> Iterator[_Silence]:
    """Yield a silence for each unit with very few failures.

    Its chance is the larger of two: given the unit's share of the operating time, and given the median rate
    of the other units.
    """
    rates = (counts / lengths)[counts > 0]
    for unit, count in counts[counts < _FEW].items():
        if (others := rates.drop(unit, errors="ignore")).empty:
            continue
        expected = others.median() * lengths[unit]
        chance = max(
            scipy.stats.binom.cdf(count, counts.sum(), lengths[unit] / lengths.sum()),
            scipy.stats.poisson.cdf(count, expected),
        )
        text = (
            f"has {counted(count, 'failure')} in {lengths[unit]:,.0f} operating hours, where the other "
            f"units' rate gives about {expected:,.0f}"
        )
        yield _Silence(float(chance), not count and unit not in attested, str(unit), text)


def _gaps(
    unit: str, rows: pd.DataFrame, length: float, window: tuple[pd.Timestamp, pd.Timestamp]
) -> Iterator[_Silence]:
    """Yield a unit's silences: before its first row, after its last, and the longest between two rows."""
    failures = rows[rows["failure"]]
    times = np.unique(failures["stopped"])
    clock = np.sort(np.r_[0.0, rows["stopped"], rows["restarted"], length])
    dates = [window[0], *sorted([*rows["start"], *rows["end"]]), window[1]]
    gaps = np.diff(clock)
    shortest_life = length / failures["component"].value_counts().max()
    gaps[(clock[:-1] == 0) & (gaps < _QUIET_WHEN_NEW * shortest_life)] = 0
    last = len(gaps) - 1
    for index in (0, 1 + int(gaps[1:-1].argmax()), last):
        if not 0 < (gap := gaps[index]) < length:
            continue
        # Of n failures at random times, none falls in a given share s of the time with chance (1 - s)^n.
        chance = (1 - gap / length) ** (len(times) / _bunching(times, clock[index]))
        since, until = (f"{date:%Y-%m-%d}" for date in dates[index : index + 2])
        place = {0: f"before {until}", last: f"after {since}"}.get(index, f"from {since} to {until}")
        text = (
            f"has no row {place}, in {gap:,.0f} operating hours, where its own rate gives about "
            f"{len(times) * gap / (length - gap):,.0f} failures"
        )
        at_end = index in (0, last)
        yield _Silence(chance if at_end else chance * len(times), at_end, unit, text)


def _bunching(times: NDArray, left_out: float) -> float:
    """Return how many bunched failures count as one independent failure, which is at least 1.

    That is the squared coefficient of variation of the gaps between failures, without the gap that holds the
    time `left_out`.
    """
    gaps = np.diff(times)[(times[1:] <= left_out) | (times[:-1] > left_out)]
    return max(float(gaps.var() / gaps.mean() ** 2), 1.0) if len(gaps) else 1.0
