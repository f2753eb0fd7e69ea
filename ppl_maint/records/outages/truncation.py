"""An outage log as it stood at an earlier moment, with nothing that came to be known later."""

from dataclasses import replace

import pandas as pd

from ppl_maint.records.outages.episodes import DAY, HOUR, clip_episodes, within
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.service import too_silent
from ppl_maint.records.outages.vocabulary import FORCED, PLANNED
from ppl_maint.records.tables.times import FAR_FUTURE


def log_as_of(log: OutageLog, cut: pd.Timestamp) -> OutageLog:
    """Return the log up to `cut`, which is within its window or at the window's end.

    Later rows and replacements are gone, and so are the units that only they name or that were installed
    later. An outage that is under way at the cut is open. The log's notes and warnings are kept as they are.
    """
    background, rows = log._background, log._details.rows
    if cut == log.window[1] and not _goes_on(log):
        return log
    window = (log.window[0], cut)
    renewals = background.renewals
    if renewals is not None:
        renewals = renewals[renewals["start"] < cut]
    own = _with_ends_as_known(log, rows[(rows.index >= 0) & (rows["start"] < cut)], cut)
    units = _named(log, own, renewals, cut)
    added = rows[(rows.index < 0) & (rows["start"] < cut) & rows["unit"].isin(units)]
    added = added[~_guessed_from_later_rows(log, added, own)]
    added = added.assign(end=added["end"].clip(upper=cut), untimed=added["kind"].eq(PLANNED))
    spans = pd.concat([own, added]) if len(added) else own
    used = within(spans, window, closed=False) & (spans.index >= 0)

    later = log.ledger["used"] & ~log.ledger["row"].isin(spans.index[used])
    entries = log.entries[log.entries["row"].isin(spans.index[used])]
    over = spans.index[spans["end"] <= cut]
    costs, register = background.costs, background.register
    return replace(
        log,
        episodes=clip_episodes(spans, used, window),
        entries=entries.assign(end=entries["end"].where(entries["end"] <= cut)).reset_index(drop=True),
        units=tuple(unit for unit in log.units if unit in units),
        window=window,
        ledger=log.ledger.assign(
            used=log.ledger["used"] & ~later, reason=log.ledger["reason"].mask(later, "outside the window")
        ),
        _details=replace(log._details, rows=spans.drop(columns="untimed")),
        _background=replace(
            background,
            causes=None,
            # A job's cost is known only when the job is over.
            costs=None if costs is None else costs[costs.index.isin(over)],
            installed=background.installed[background.installed.index.isin(units)],
            renewals=None if renewals is None else renewals[renewals["unit"].isin(units)],
            register=None if register is None else register[register.index.isin(units, level="unit")],
        ),
    )


def _goes_on(log: OutageLog) -> bool:
    """Return whether the records have anything that began after the window."""
    rows, renewals, end = log._details.rows, log._background.renewals, log.window[1]
    later = (rows["start"] >= end) & (rows.index >= 0) & ~rows.index.isin(log.entries["row"])
    replaced = renewals is not None and (renewals["start"] >= end).any()
    return bool(later.any() or replaced or (log._background.installed >= end).any())


def _samples_running(log: OutageLog) -> bool:
    """Return whether the rows are samples of each unit's state, so that a unit with no outage was watched."""
    running = log.ledger["reason"].isin(["no capacity lost", "not an outage"]).any()
    return bool(running and not {"end", "duration", "period"} & log.columns.keys())


def _with_ends_as_known(log: OutageLog, rows: pd.DataFrame, cut: pd.Timestamp) -> pd.DataFrame:
    """Return the rows with the column `untimed`, and with a far end for those that were not over by the cut.

    Whether a stop with a blank end is over is judged from the earlier rows alone. It is over if its unit has
    stopped again, if most ends are blank, or if it has outlasted every stop of known length.
    """
    stated = rows.index.isin(log.entries.loc[log.entries["end"].notna(), "row"])
    untimed = rows["end"].eq(rows["start"]) & ~stated
    blank, is_stop = untimed | rows["end"].isna(), rows["kind"].isin([FORCED, PLANNED])
    stops = rows["start"].where(is_stop)
    followed = stops.groupby(rows["unit"]).transform("max") > stops
    longest = (rows["end"] - stops)[~blank & (rows["end"] <= cut)].max()
    over = followed | ~(cut - stops <= longest) | (blank.sum() >= (~blank).sum())
    untimed = (blank & over).where(is_stop, untimed)
    known = rows["end"].where(~blank & (rows["end"] <= cut), FAR_FUTURE + HOUR)
    return rows.assign(end=known.mask(untimed, rows["start"]), untimed=untimed)


def _named(log: OutageLog, rows: pd.DataFrame, renewals: pd.DataFrame | None, cut: pd.Timestamp) -> set[str]:
    """Return the units that the records had named by the cut, and that were installed by then."""
    background, spans = log._background, log._details.rows
    named = set(log.units if _samples_running(log) else rows["unit"])
    if renewals is not None:
        named |= set(renewals["unit"])
    if background.register is not None:
        named |= set(background.register.index.get_level_values("unit"))
    waits = spans[(spans.index < 0) & spans["kind"].eq("inactive") & spans["start"].eq(log.window[0])]
    unseen = set(waits.loc[waits["end"] >= cut, "unit"]) - set(rows["unit"])
    return named - unseen - set(background.installed.index[background.installed >= cut])


def _guessed_from_later_rows(log: OutageLog, added: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """Return which spans out of service were guessed from work orders, and need later rows to show them.

    That a unit's orders have stopped for good is known only afterwards. That they began late must be plain
    from the orders before the cut.
    """
    if added.empty or rows.empty or _samples_running(log):
        return pd.Series(False, added.index)
    days = rows["start"].dt.normalize().groupby(rows["unit"])
    first = rows.groupby("unit")["start"].min()
    ends = rows["end"].mask(rows["untimed"] | (rows["end"] > FAR_FUTURE), rows["start"] + DAY)
    last = ends.groupby(rows["unit"]).max().clip(lower=days.max() + DAY)
    late = too_silent(first - log.window[0], last - first, days.nunique())
    unit = added["unit"]
    undated = added["kind"].eq("inactive") & ~unit.isin(log._background.installed.index)
    begins_late = added["start"].eq(log.window[0]) & added["end"].eq(unit.map(first))
    stops_early = added["start"].eq(unit.map(last)) & added["end"].eq(log.window[1])
    return undated & (~unit.isin(late.index[late])).where(begins_late, stops_early)
