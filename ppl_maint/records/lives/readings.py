"""Tables with a row for each item and day, which give the item's age and say whether it failed."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ppl_maint.core.words import counted, quoted, row_list, squash
from ppl_maint.records.lives.evidence import holds_dates, numbers_in, said, scratch
from ppl_maint.records.lives.register import trial_dates
from ppl_maint.records.lives.vocabulary import FAILED, SEPARATE_STEMS, SURVIVED
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import all_differ, at_rows
from ppl_maint.records.tables.times import parse_moment, parse_times, time_cells

_PER_DAY = {"hours": 24.0, "days": 1.0, "minutes": 1440.0, "seconds": 86_400.0}
MOSTLY_RISING = 0.9  # an age may fall in the other steps, as when an item is replaced
FEWEST_UNDATED_STEPS = 10  # without dates, fewer rising steps could be separate lives in sorted order


def reading_date(table: Table, unit: str, headers: Iterable[str]) -> str | None:
    """Return the column that dates the readings: an item has several rows, and nearly always one a date."""
    if named := said(table, "date"):
        return named
    units = table.text(unit)
    dated = [header for header in headers if holds_dates(table, header) and not table.is_blank(header).any()]
    if said(table, "date") == "" or not dated or 2 * units.nunique() > len(units):
        return None
    for header in dated:
        if pd.DataFrame({"unit": units, "date": table.cells[header]}).duplicated().mean() < 0.1:
            return header
    return None


def meters(table: Table, unit: str, date: str, headers: Iterable[str]) -> dict[str, str | None]:
    """Return the columns that rise with the date within each item.

    Each comes with the unit of time in which it keeps pace with the calendar, or None if it does not.
    Of a long table, only some of the items are looked at.
    """
    items = pd.Series(pd.factorize(table.text(unit))[0], index=table.cells.index)
    table = scratch(table)
    table.whole = table.cells = table.cells[items % min(1 + len(items) // 5000, 1 + items.max() // 20) == 0]
    dates = trial_dates(table, {"date": date})
    if dates is None:
        return {}
    rows = dates.assign(unit=items).sort_values(["unit", "date"], kind="stable")
    days = (rows["date"].diff() / pd.Timedelta(days=1)).where(rows["unit"].diff() == 0)
    found: dict[str, str | None] = {}
    for header in headers:
        if (values := numbers_in(table, header)) is None:
            continue
        pace = (values.loc[rows.index].diff() / days.where(days > 0)).dropna()
        if len(pace) and (pace >= 0).mean() >= MOSTLY_RISING and (pace > 0).mean() >= 0.5:
            usual = pace.median()
            found[header] = next(
                (name for name, day in _PER_DAY.items() if abs(usual / day - 1) < 0.05), None
            )
    return found


def are_readings(table: Table, columns: Mapping[str, str], lives: pd.DataFrame) -> bool:
    """Return whether the rows follow each item as it ages, and so are not lives of their own."""
    if not {"unit", "time"} <= columns.keys() or columns.keys() & {"lower", "upper", "entry", "count"}:
        return False
    if lives.index.has_duplicates or not lives["event"].isin([FAILED, SURVIVED]).all():
        return False
    if "date" in columns:
        return True
    units = at_rows(table.text(columns["unit"]), lives.index)
    if SEPARATE_STEMS.search(squash(columns["time"])) or all_differ(units.iloc[: 1 + len(units) // 3]):
        return False  # readings come to three or more for each item
    by_unit = lives.groupby(units)
    steps = by_unit["time"].diff().dropna()
    return (
        len(steps) >= max(FEWEST_UNDATED_STEPS, 2 * by_unit.ngroups)
        and bool((steps > 0).all())
        and not by_unit["event"].shift().eq(FAILED).any()
    )


def join_readings(table: Table, columns: Mapping[str, str], lives: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each stretch of an item's readings, from its first age to its failure or last age."""
    units = unify(table, table.text(columns["unit"]), "unit")
    table.refuse(units == "", columns["unit"], "needs an item. Fill it in on every row.")
    dates = _dates_in_window(table, columns["date"]) if "date" in columns else lives["time"]
    rows = lives.assign(unit=pd.Series(pd.factorize(units)[0], index=units.index), date=dates)
    rows = rows.loc[table.cells.index].sort_values(["unit", "date"], kind="stable")

    if (unread := rows["time"].isna() & rows["event"].eq(FAILED)).any():
        rows["time"] = rows["time"].mask(unread, rows.groupby("unit")["time"].ffill())
        table.note(
            f"A failure with no age is put at the item's last reading: {row_list(rows.index[unread])}."
        )
    table.set_aside(rows["time"].isna(), "no age", warn=True)
    table.require_rows()
    rows = rows.dropna(subset="time")

    failed, same = rows["event"].eq(FAILED), rows["unit"].diff().eq(0)
    fell = same & (rows["time"].diff() < 0)
    after_failure = same & failed.shift(fill_value=False)
    if (unexplained := fell & ~after_failure).any():
        table.warnings.append(
            f"{columns['time']!r} falls without a failure in {row_list(rows.index[unexplained])}. Each "
            "fall was taken as a replacement by another item. Correct the age if it is a slip."
        )
    if (repaired := after_failure & ~failed & ~fell).any():
        table.note(
            f"{quoted(units.loc[rows.index[repaired]].unique())} ran again after failing, and went on from "
            "the same age."
        )
    still_down = after_failure & failed & ~fell
    table.set_aside(still_down, "still failed")
    stretch = (~same | fell | repaired).cumsum()[~still_down]
    rows = rows[~still_down]
    rows["entry"] = rows.groupby(stretch)["time"].transform("first")
    joined = rows[~stretch.duplicated(keep="last")].drop(columns=["unit", "date"])
    table.note(
        f"The rows are readings of {counted(rows['unit'].nunique(), 'item')}, whose age is "
        f"{columns['time']!r}. Each enters at its first age, and is followed to its failure or its last age."
        + " If each row is a separate life, give --column unit= instead."
        * ("date" not in columns)
    )
    return joined.sort_index()


def _dates_in_window(table: Table, column: str) -> pd.Series:
    """Return the dates of the readings, having set aside those outside --from and --to."""
    options = table.options
    times = parse_times(table, {"date": (column, time_cells(table, column))})
    dates = times.values["date"]
    table.refuse(dates.isna(), column, "needs a date. Fill it in or remove the row.")
    for flag, moment, outside in (("--from", options.from_, np.less), ("--to", options.to, np.greater_equal)):
        if (edge := parse_moment(moment, flag, times, options.timezone)) is not None:
            table.set_aside(outside(dates, edge), "outside the window")
    table.require_rows()
    return dates
