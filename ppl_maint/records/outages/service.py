"""Each unit's own time in service, outside which it is inactive and its clock does not run."""

import pandas as pd

from ppl_maint.core.words import counted, quoted
from ppl_maint.records.outages.episodes import DAY
from ppl_maint.records.tables.table import Table

_BY_CHANCE = 1e-3


def too_silent(gap: pd.Series, span: pd.Series | pd.Timedelta, events: pd.Series | int) -> pd.Series:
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


def registered_spans(table: Table, assets: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """Return each unit's `since` and `until`, from rows that say when it was `installed` and `retired`.

    A date that the unit's own events contradict is not used.
    """
    by_unit = assets.groupby("unit")
    until = by_unit["retired"].max().where(by_unit["retired"].count() == by_unit.size())
    service = pd.DataFrame({"since": by_unit["installed"].min(), "until": until})
    events = entries.groupby("unit")["start"].agg(["min", "max"]).reindex(service.index)
    wrong = pd.DataFrame(
        {"since": events["min"] < service["since"], "until": events["max"] >= service["until"] + DAY}
    )
    if len(units := service.index[wrong.any(axis=1)]):
        table.warnings.append(
            f"The log has events of {quoted(units, 5)} before the day of installation or after that of "
            "retirement, so those days were not used. Check them."
        )
    # A unit that is retired on the day that it fails was in service until it failed.
    last = events["max"] + pd.Timedelta(seconds=1)
    return service.assign(until=service["until"].mask(last > service["until"], last)).mask(wrong)


def out_of_service(service: pd.DataFrame, window: tuple[pd.Timestamp, pd.Timestamp]) -> pd.DataFrame:
    """Return inactive spans for the parts of the window before each unit's `since` and after its `until`."""
    since, until = (service[edge].clip(*window) for edge in ("since", "until"))
    before = pd.DataFrame({"start": window[0], "end": since})
    spans = pd.concat([before, pd.DataFrame({"start": until, "end": window[1]})])
    spans = spans[spans["end"] > spans["start"]].rename_axis("unit").reset_index()
    return spans.assign(component="", kind="inactive", id="")
