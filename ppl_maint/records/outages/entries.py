"""The rows of an outage log, cleaned: one entry for each row that is not set aside."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, counted, fold, row_list, squash
from ppl_maint.records.outages.columns import holds_orders
from ppl_maint.records.outages.episodes import DAY, HOUR
from ppl_maint.records.outages.kinds import read_kinds, read_statuses
from ppl_maint.records.outages.labels import marks_failures
from ppl_maint.records.outages.samples import Samples, find_samples
from ppl_maint.records.outages.spans import read_spans
from ppl_maint.records.outages.vocabulary import (
    FORCED,
    LOG_HEADERS,
    PLANNED,
)
from ppl_maint.records.tables.dates import parse_stamp
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.numbers import parse_numbers
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import map_cells
from ppl_maint.records.tables.times import Times, time_cells

_COLUMNS = ["unit", "component", "kind", "start", "end", "capacity", "available", "lost", "id"]
#: The reasons for setting a row aside that put the reading in doubt, each with the role that it depends on.
_DOUBTS = {"no start": "start", "ends before it starts": "end", "no unit": "unit", "no type": "type"}


class Entries(NamedTuple):
    """A log's rows, cleaned.

    Attributes:
        rows: The entries, indexed by row number. An unknown end is NaT.
        untimed: Which entries are over, after a time that is not known. Others with no end are still going.
        times: Which clock the times are on.
        samples: How the rows sample each unit's state, or None if they are events.
        planned_too: The MW of planned work that some forced deratings give beside their own, by row number.
    """

    rows: pd.DataFrame
    untimed: pd.Series
    times: Times
    samples: Samples | None
    planned_too: pd.Series


def read_entries(table: Table, columns: Mapping[str, str], units: pd.Series, given: pd.Series) -> Entries:
    """Return the log's entries. `given` is the capacity in MW of units for which the log has none."""
    ids = table.text(columns.get("id"))
    when = columns.get("start") or columns.get("period") or columns["end"]
    _drop_superseded(table, columns, units, ids)
    done = read_statuses(table, columns)
    undated = table.is_blank(when)
    if "reported" in columns:
        undated &= table.is_blank(columns["reported"])
    table.set_aside(undated, "no start", warn=True)
    table.set_aside(units == "", "no unit", warn=True, remedy="Fill in the unit on every row.")
    table.require_rows()

    samples = find_samples(table, columns, units)
    entries = read_kinds(table, columns, units, given, samples is not None)
    table.require_rows()
    spans, times = read_spans(table, columns)
    if samples and not marks_failures(columns.get("type", "")):
        spans["end"] = samples.ends
    components = unify(table, table.text(columns.get("component")), "component")
    entries = entries.assign(unit=units, component=components, id=ids).join(spans, how="inner")
    table.set_aside(entries["start"].isna(), "no start", warn=True)
    entries["end"] = _in_minutes(table, columns, entries)
    if (backwards := entries["end"] < entries["start"]).any() and entries["end"].isna().mean() > 0.5:
        table.warnings.append(
            f"The end comes before the start in {row_list(entries.index[backwards])}, and was not used."
        )
        entries["end"] = entries["end"].mask(backwards)  # most rows do without one
    table.set_aside(entries["end"] < entries["start"], "ends before it starts", warn=True)
    table.set_aside(_duplicates(table, entries.loc[table.cells.index, _COLUMNS]), "duplicate")
    _refuse_if_most_are_lost(table, columns)
    table.require_rows()

    done = done.loc[table.cells.index] | entries["ended"].loc[table.cells.index]
    entries = _end_to_end(table, entries.loc[table.cells.index])
    planned_too = entries["planned_too"].dropna()
    entries = entries[_COLUMNS]
    has_ends = bool({"end", "duration", "period"} & columns.keys())
    if has_ends and not holds_orders(table):
        entries = _close_open_ends(table, entries)
        return Entries(
            entries, _untimed(table, entries, done.loc[entries.index]), times, samples, planned_too
        )
    return Entries(entries, entries["end"].isna(), times, samples, planned_too)


def _in_minutes(table: Table, columns: Mapping[str, str], entries: pd.DataFrame) -> pd.Series:
    """Return the ends, with bare durations taken as minutes if as hours they run into the next stop."""
    as_hours = [
        text for text in table.warnings if text.startswith(f"{columns.get('duration')!r} states no unit")
    ]
    lengths = entries["end"] - entries["start"]
    if not as_hours or "end" in columns or entries["by_day"].any() or (lengths.dropna() % HOUR).any():
        return entries["end"]
    rows = entries[entries["kind"].isin([FORCED, PLANNED])].sort_values("start")
    room = rows.groupby(["unit", "component"])["start"].shift(-1) - rows["start"]
    in_hours, in_minutes = ((lengths[rows.index] / scale > room).sum() for scale in (1, 60))
    if in_hours < max(3, 0.2 * len(rows), 5 * in_minutes):
        return entries["end"]
    table.warnings[table.warnings.index(as_hours[0])] = (
        f"{columns['duration']!r} states no unit and was read as minutes, since as hours {in_hours:,} stops "
        f"would run into their unit's next one. If that is wrong, head it '{columns['duration']} (h)'."
    )
    return (entries["start"] + lengths / 60).astype(entries["end"].dtype)


def _duplicates(table: Table, entries: pd.DataFrame) -> pd.Series:
    """Return which rows repeat an earlier row in every column, apart from a column that has no header."""
    # Few rows share both their times, and a hash finds those quickly.
    start, end = (pd.util.hash_array(entries[edge].to_numpy()) for edge in ("start", "end"))
    entries = entries[pd.Series(start + 3 * end, entries.index).duplicated(keep=False)]
    alike = entries.index[entries.duplicated(keep=False)]
    headers = [each for each in table.headers if not re.fullmatch(r"column 1|Unnamed: 0", each)]
    cells = {
        each: map_cells(table.cells.loc[alike, each], lambda cell: fold(as_text(cell))) for each in headers
    }
    return pd.DataFrame(cells).duplicated()


def _refuse_if_most_are_lost(table: Table, columns: Mapping[str, str]) -> None:
    """Refuse a reading that cannot use most rows, unless the user named the column that they lack."""
    named, counts = table.named(LOG_HEADERS), table.reasons.value_counts()
    lost = counts[[reason for reason, role in _DOUBTS.items() if reason in counts and role not in named]]
    if lost.sum() > len(table.cells) and lost.max() > 2:
        role = _DOUBTS[lost.idxmax()]
        column = columns.get(role) or columns.get("unit_id") or columns.get("plant", "")
        raise InputError(
            f"{table.source}: with {column!r} as the {role}, most rows cannot be used ({lost.idxmax()}: "
            f"{row_list(table.reasons.index[table.reasons == lost.idxmax()])}). Name the right column with "
            f'--column {role}=HEADER. If this one is right, give --column "{role}={column}" to go on without '
            "those rows." + " If no length is known, give --column end=." * (role == "end")
        )


def _end_to_end(table: Table, entries: pd.DataFrame) -> pd.DataFrame:
    """Return the entries, with a day's stops that have no time of day put one after another."""
    rows = entries[entries["by_day"] & entries["kind"].isin([FORCED, PLANNED])]
    lengths = (rows["end"] - rows["start"]).where(lambda each: each < DAY).dropna()
    if lengths.empty:
        return entries
    delay = lengths.groupby([rows["unit"], rows["start"].dt.normalize()]).cumsum() - lengths
    delay = delay.reindex(entries.index, fill_value=pd.Timedelta(0))
    if not (delay > pd.Timedelta(0)).any():
        return entries
    table.note(
        "Stops have no time of day, so those of one unit and day were put one after another. Their hours "
        "add up, and those that follow on in one component are one failure."
    )
    return entries.assign(start=entries["start"] + delay, end=entries["end"] + delay)


def _untimed(table: Table, entries: pd.DataFrame, done: pd.Series) -> pd.Series:
    """Return which rows with no end are over, and so have an unknown length.

    A row is over if its status says so, or if its unit stops again later. Where a log leaves such ends
    blank, so is any other row that would outlast every outage of known length.
    """
    blank = entries["end"].isna()
    if not blank.any():
        return blank
    stops = entries["start"].where(entries["kind"].isin([FORCED, PLANNED]))
    followed = blank & (stops.groupby(entries["unit"]).transform("max") > entries["start"])
    over = (blank & done) | (followed & stops.notna())
    if len(rows := entries.index[followed & ~over & entries["kind"].isin(["reserve", "inactive"])]):
        table.warnings.append(
            f"There is no end in {row_list(rows)}, yet the same unit has outages later. The unit counts as "
            "idle from then on, which hides them. Fill in the end, or remove the row."
        )
    if over.any():
        so_far, longest = entries["start"].max() - stops, (entries["end"] - stops).max()
        habit = over.sum() >= (~blank).sum()
        over |= blank & stops.notna() & (habit | ~(so_far <= longest))
    return over


def _drop_superseded(table: Table, columns: Mapping[str, str], units: pd.Series, ids: pd.Series) -> None:
    if "revision" not in columns:
        return
    if "id" not in columns:
        table.warnings.append(
            f"{columns['revision']!r} holds revisions, but no column says of which outage, so all were kept. "
            "Name it with --column id=HEADER."
        )
        return
    labels = map_cells(table.text(columns["revision"]), lambda text: re.sub(r"(?i)^(v|rev)\.? ?", "", text))
    revisions = parse_numbers(table, columns["revision"], labels, {}).fillna(-1)
    outage = [units.loc[revisions.index], ids.loc[revisions.index]]
    if squash(columns["id"]) in ("eventnumber", "eventno") and "start" in columns:
        # GADS numbers a unit's events afresh each year.
        outage.append(map_cells(time_cells(table, columns["start"]), _year, int))
    latest = revisions.groupby(outage).transform("max")
    table.set_aside((revisions < latest) & outage[1].ne(""), "superseded revision")
    if len(labels) > 1 and ids.is_unique and ids.str.isdecimal().all() and squash(columns["id"]) == "id":
        table.note(f"No {columns['id']!r} is repeated. If it only numbers the rows, give --column id=HEADER.")


def _year(cell: Any) -> int:
    stamp = parse_stamp(cell) if as_text(cell) else None
    moment = (stamp.day_first or stamp.month_first) if stamp else None
    return moment.year if moment else 0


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
