"""Merging a log's entries into episodes. Rows that overlap or touch make one episode."""

from collections.abc import Sequence

import pandas as pd

EPISODE_KEYS = ("unit", "component", "kind")
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_COUNTS = {"rows": "sum", "used": "max", "untimed": "min"}


def number_episodes(spans: pd.DataFrame, keys: Sequence[str] = EPISODE_KEYS) -> pd.Series:
    """Return each span's episode number, in O(n log n) time.

    Spans share a number if they have equal keys and they overlap or touch.
    """
    group = spans.groupby(list(keys)).ngroup()
    ordered = spans[["start", "end"]].assign(group=group).sort_values(["group", "start"], kind="stable")
    reach = ordered.groupby("group")["end"].cummax().groupby(ordered["group"]).shift()
    return (~(ordered["start"] <= reach)).cumsum().reindex(spans.index)


def merge_spans(spans: pd.DataFrame, keys: Sequence[str] = EPISODE_KEYS) -> pd.DataFrame:
    """Return the union of the spans for each value of the keys. The columns are the keys, start and end."""
    rules = {**dict.fromkeys(keys, "first"), "start": "min", "end": "max"}
    return spans.groupby(number_episodes(spans, keys)).agg(rules).reset_index(drop=True)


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
    episodes = (
        spans.assign(rows=used.astype(int), used=used | (spans.index < 0))
        .groupby(number_episodes(spans))
        .agg({**dict.fromkeys(EPISODE_KEYS, "first"), "start": "min", "end": "max", **_COUNTS})
    )
    episodes = episodes[episodes["used"]]
    start, end = episodes["start"].clip(lower=first), episodes["end"].clip(upper=last)
    episodes = episodes.assign(
        began_before=episodes["start"] < first,
        open=episodes["end"] > last,
        start=start,
        end=end,
        hours=((end - start) / HOUR).mask(episodes["untimed"]),
    )
    columns = [*EPISODE_KEYS, "start", "end", "hours", "began_before", "open", "rows"]
    return episodes[columns].sort_values(["unit", "start", "component", "kind"], ignore_index=True)
