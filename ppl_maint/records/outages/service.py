"""Each unit's own time in service, outside which it is inactive and its clock does not run."""

import pandas as pd

from ppl_maint.core.words import counted, quoted
from ppl_maint.records.outages.episodes import DAY
from ppl_maint.records.tables.table import Table

_BY_CHANCE = 1e-3


def too_silent(gap: pd.Series, span: pd.Series, events: pd.Series) -> pd.Series:
    """Return whether chance cannot explain a gap with no event, beside so many events over a span of time.

    Events at a steady but unknown rate leave such a gap with probability (span / (span + gap))^(events - 1).
    """
    return (span / (span + gap)) ** (events - 1) < _BY_CHANCE


def own_spans(table: Table, entries: pd.DataFrame, window: tuple[pd.Timestamp, pd.Timestamp]) -> pd.DataFrame:
    """Return when each unit is in service (`since`, `until`), judged from its orders. NaT is no limit."""
    days = entries["start"].dt.normalize().groupby(entries["unit"])
    first = entries.groupby("unit")["start"].min()
    last = entries["end"].fillna(entries["start"] + DAY).groupby(entries["unit"]).max()
    last = last.clip(lower=days.max() + DAY)
    seen = pd.DataFrame(
        {
            "since": first.where(too_silent(first - window[0], last - first, days.nunique())),
            "until": last.where(too_silent(window[1] - last, last - first, days.nunique())),
        }
    ).dropna(how="all")
    if len(seen):
        table.note(
            f"The orders of {counted(len(seen), 'unit')} ({quoted(seen.index, 5)}) begin too late or stop "
            f"too "
            "early for chance, so each is taken as in service only from its first order or until its last."
        )
    return seen


def out_of_service(service: pd.DataFrame, window: tuple[pd.Timestamp, pd.Timestamp]) -> pd.DataFrame:
    """Return inactive spans for the parts of the window before each unit's `since` and after its `until`."""
    since, until = (service[edge].clip(*window) for edge in ("since", "until"))
    before = pd.DataFrame({"start": window[0], "end": since})
    spans = pd.concat([before, pd.DataFrame({"start": until, "end": window[1]})])
    spans = spans[spans["end"] > spans["start"]].rename_axis("unit").reset_index()
    return spans.assign(component="", kind="inactive", id="").set_axis(-1 - spans.index)
