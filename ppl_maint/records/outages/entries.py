"""The rows of an outage log, cleaned: one entry for each row that is not set aside."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ppl_maint.core.words import as_text, counted, map_distinct, squash
from ppl_maint.records.outages.kinds import drop_cancelled, read_kinds
from ppl_maint.records.tables.dates import parse_stamp
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.numbers import parse_numbers, read_hours
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.times import FAR_FUTURE, TIME, Times, parse_times, time_cells

_PERIOD = re.compile(r"(.+?)(?: (?:-|\u2013|to|bis)(?: |$)|/(?=\d{4}-))(.*?)( ?\([A-Za-z/]+\))?")
_COLUMNS = ["unit", "component", "kind", "start", "end", "capacity", "available", "lost", "id"]


def read_entries(
    table: Table, columns: Mapping[str, str], units: pd.Series, given: pd.Series
) -> tuple[pd.DataFrame, Times]:
    """Return the log's entries, indexed by row number, and the `Times` that says which clock they are on.

    An unknown end is NaT. `given` is the capacity in MW of units for which the log has none.
    """
    ids = table.text(columns.get("id"))
    when = columns.get("start") or columns["period"]
    _drop_superseded(table, columns, units, ids)
    drop_cancelled(table, columns)
    table.set_aside(table.is_blank(when), "no start", warn=True)
    table.set_aside(units == "", "no unit", warn=True, remedy="Fill in the unit on every row.")
    table.require_rows()

    entries = read_kinds(table, columns, units, given)
    table.require_rows()
    components = table.text(columns.get("component"))
    start, end, times = _read_spans(table, columns)
    entries = entries.assign(unit=units, component=unify(table, components, "component"), id=ids)
    entries = entries.assign(start=start, end=end)[_COLUMNS]
    table.set_aside(start.isna(), "no start", warn=True)
    table.set_aside(end < start, "ends before it starts", warn=True)
    table.set_aside(entries.loc[table.cells.index].duplicated(), "duplicate")
    table.require_rows()
    return _close_open_ends(table, entries.loc[table.cells.index]), times


def _drop_superseded(table: Table, columns: Mapping[str, str], units: pd.Series, ids: pd.Series) -> None:
    if "revision" not in columns:
        return
    if "id" not in columns:
        table.warnings.append(
            f"{columns['revision']!r} holds revisions, but no column says of which outage, so all were kept. "
            "Name it with --column id=HEADER."
        )
        return
    labels = map_distinct(
        table.text(columns["revision"]), lambda text: re.sub(r"(?i)^(v|rev)\.? ?", "", text)
    )
    revisions = parse_numbers(table, columns["revision"], labels, {}).fillna(-1)
    outage = [units.loc[revisions.index], ids.loc[revisions.index]]
    if squash(columns["id"]) in ("eventnumber", "eventno") and "start" in columns:
        # GADS numbers a unit's events afresh each year.
        outage.append(map_distinct(time_cells(table, columns["start"]), _year))
    latest = revisions.groupby(outage).transform("max")
    table.set_aside((revisions < latest) & outage[1].ne(""), "superseded revision")
    if len(labels) > 1 and ids.is_unique and ids.str.isdecimal().all() and squash(columns["id"]) == "id":
        table.note(f"No {columns['id']!r} is repeated. If it only numbers the rows, give --column id=HEADER.")


def _year(cell: Any) -> int:
    stamp = parse_stamp(cell) if as_text(cell) else None
    moment = (stamp.day_first or stamp.month_first) if stamp else None
    return moment.year if moment else 0


def _period_edge(text: str, edge: int) -> str:
    """Return the start (1) or the end (2) of "01.03.2024 08:00 - 02.03.2024 10:00 (UTC)", with the zone."""
    match = _PERIOD.fullmatch(text)
    if match is None:
        return text and f"{text} (not a period)"
    return match[edge] and match[edge] + (match[3] or "")


def _read_spans(table: Table, columns: Mapping[str, str]) -> tuple[pd.Series, pd.Series, Times]:
    cells = {
        role: (columns[role], time_cells(table, columns[role]))
        for role in ("start", "end")
        if role in columns
    }
    if "start" not in columns:
        periods = table.text(columns["period"])
        cells["start"] = (columns["period"], map_distinct(periods, lambda text: _period_edge(text, 1)))
        cells["end"] = (columns["period"], map_distinct(periods, lambda text: _period_edge(text, 2)))
    end_parts = table.parts(columns["end"]) if "end" in columns and "start" in columns else []
    one_date = len(end_parts) == 2 and end_parts[0] == table.parts(columns["start"])[0]
    if one_date:
        cells["end"] = (columns["end"], cells["end"][1].mask(table.is_blank(end_parts[1]), ""))

    times = parse_times(table, cells)
    start = times.values["start"]
    end = pd.Series(pd.NaT, index=start.index, dtype=TIME)
    if "end" in cells:
        end = times.values["end"].mask(times.values["end"] < start, times.latest["end"])
    if one_date and (overnight := end < start).any():
        table.note(
            f"Start and end share a date, so {counted(int(overnight.sum()), 'outage')} ended next day."
        )
        end = end.mask(overnight, end + pd.Timedelta(days=1))
    if "duration" in columns:
        seconds = (read_hours(table, columns["duration"]) * 3600).round()
        lengths = seconds.fillna(0).to_numpy(dtype="int64").astype("timedelta64[s]")
        end = end.fillna((start + lengths).where(seconds.notna()).clip(upper=FAR_FUTURE)).astype(TIME)
    elif (end == start).any() and start.dropna().eq(start.dropna().dt.normalize()).all():
        table.warnings.append(
            "The dates have no time of day, so an outage that ends on the day it began lasts 0 h."
        )
    if not times.utc:
        table.note("Times have no zone and were taken as they stand; --timezone allows for clock changes.")
    return start, end, times


def _close_open_ends(table: Table, entries: pd.DataFrame) -> pd.DataFrame:
    """Resolve the rows that have no end, from other rows of the same outage.

    Daily reports list an outage without an end while it lasts, and again when it has changed or ended.
    """
    if entries["end"].notna().all():
        return entries
    outage = ["unit", "component", "id"]
    closed = entries.groupby([*outage, "kind", "start"])["end"].transform("count") > 0
    table.set_aside(entries["end"].isna() & closed, "closed by another row")
    entries = entries.loc[table.cells.index]

    starts = entries.loc[entries["id"] != "", [*outage, "start"]].drop_duplicates().sort_values("start")
    starts["next"] = starts.groupby(outage)["start"].shift(-1)
    following = entries.merge(starts, how="left", on=[*outage, "start"])["next"].set_axis(entries.index)
    # An id that comes back in another year may be an event number used again.
    following = following.where(following - entries["start"] < pd.Timedelta(days=180))
    if count := int((entries["end"].isna() & following.notna()).sum()):
        table.note(f"{counted(count, 'row')} without an end ran until the next row of the same outage.")
    return entries.assign(end=entries["end"].fillna(following))
