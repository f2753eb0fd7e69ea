"""Merging a log's entries into episodes. Rows that overlap or touch make one episode."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

EPISODE_KEYS = ("unit", "component", "kind")
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


class _Episodes:
    """Spans divided into episodes, which are in order of their keys and then of their starts.

    Attributes:
        ranks: For each key, the rank of each span's value among that key's distinct values.
        heads: The position of each episode's first span.
        tails: The positions of the other spans, whose episodes are their `owners`.
    """

    def __init__(self, spans: pd.DataFrame, keys: Sequence[str]) -> None:
        self._spans, self._values, self.ranks = spans, {}, {}
        groups = np.zeros(len(spans), dtype=np.uint8)
        for key in keys:
            ranks, values = pd.factorize(spans[key], sort=True, use_na_sentinel=False)
            self.ranks[key], self._values[key] = _narrow(ranks), np.asarray(values)
            groups = _narrow(groups.astype(int) * len(values) + ranks)
        starts = spans["start"].to_numpy()
        order = _order(groups, starts)
        begins = np.diff(groups[order], prepend=-1) != 0
        runs = pd.Categorical.from_codes(begins.cumsum() - 1, range(begins.sum()))
        reach = pd.Series(spans["end"].to_numpy()[order]).groupby(runs, observed=False).cummax().to_numpy()
        begins[1:] |= ~(starts[order[1:]] <= reach[:-1])
        later = np.flatnonzero(~begins)
        self.heads, self.tails, self.owners = order[begins], order[later], later - np.arange(len(later)) - 1

    def gathered(self, how: np.ufunc, values: pd.Series) -> np.ndarray:
        """Return the values, with that of each episode's first span standing for all, as their sum might."""
        combined = values.to_numpy(copy=True)
        how.at(combined, self.heads[self.owners], combined[self.tails])
        return combined

    def frame(self, heads: np.ndarray) -> pd.DataFrame:
        """Return the keys, the start and the end of the episodes that have these first spans."""
        keys = {
            key: pd.Series(values[self.ranks[key][heads]], dtype=values.dtype, copy=False)
            for key, values in self._values.items()
        }
        start, end = self._spans["start"].to_numpy(), self.gathered(np.fmax, self._spans["end"])
        return pd.DataFrame(keys | {"start": start[heads], "end": end[heads]}, copy=False)


def _narrow(ranks: np.ndarray) -> np.ndarray:
    """Return ranks in the smallest type that holds them. NumPy sorts the small types in linear time."""
    return ranks.astype(np.min_scalar_type(-1 - ranks.max(initial=0)))


def _order(ranks: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return positions in order of rank and then of start. Ties stay in their order."""
    by_start = np.argsort(starts, kind="stable")
    return by_start[np.argsort(ranks[by_start], kind="stable")]


def number_episodes(spans: pd.DataFrame, keys: Sequence[str] = EPISODE_KEYS) -> pd.Series:
    """Return each span's episode number, in O(n log n) time.

    Spans share a number if they have equal keys and they overlap or touch.
    """
    episodes, numbers = _Episodes(spans, keys), np.empty(len(spans), dtype=int)
    numbers[episodes.heads], numbers[episodes.tails] = np.arange(len(episodes.heads)), episodes.owners
    return pd.Series(numbers + 1, spans.index)


def merge_spans(spans: pd.DataFrame, keys: Sequence[str] = EPISODE_KEYS) -> pd.DataFrame:
    """Return the union of the spans for each value of the keys. The columns are the keys, start and end."""
    episodes = _Episodes(spans, keys)
    return episodes.frame(episodes.heads)


def within(spans: pd.DataFrame, window: tuple[pd.Timestamp, pd.Timestamp], *, closed: bool) -> pd.Series:
    """Return which spans are in the window. A span that starts at its very end counts only if `closed`."""
    first, last = window
    begun = spans["start"] <= last if closed else spans["start"] < last
    return begun & ((spans["end"] > first) | (spans["start"] >= first))


def clip_episodes(
    spans: pd.DataFrame, used: pd.Series, window: tuple[pd.Timestamp, pd.Timestamp]
) -> pd.DataFrame:
    """Return the episodes that have a `used` span, cut to the window.

    A span with a negative index is from no row of the log, and is always kept.
    Spans outside the window are merged too, since they show that an episode began before the window or goes
    on after the window. An episode whose spans are all `untimed` has NaN for its hours.
    """
    first, last = window
    episodes = _Episodes(spans, EPISODE_KEYS)
    heads = episodes.heads[episodes.gathered(np.logical_or, used | (spans.index < 0))[episodes.heads]]
    starts = spans["start"].clip(lower=first).to_numpy()
    heads = heads[_order(episodes.ranks["unit"][heads], starts[heads])]
    whole = episodes.frame(heads)
    start, end = whole["start"].clip(lower=first), whole["end"].clip(upper=last)
    return whole.assign(
        start=start,
        end=end,
        hours=((end - start) / HOUR).mask(episodes.gathered(np.logical_and, spans["untimed"])[heads]),
        began_before=whole["start"] < first,
        open=whole["end"] > last,
        rows=episodes.gathered(np.add, used.astype(int))[heads],
    )
