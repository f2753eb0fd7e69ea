"""The period of each row in a table of hours: a year, a quarter, a month, two dates, or only a label."""

import re
from collections.abc import Mapping
from datetime import datetime

import pandas as pd

from ppl_maint.core.words import map_distinct, quoted, squash
from ppl_maint.records.tables.dates import parse_stamp
from ppl_maint.records.tables.options import DateOrder
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.times import TIME, parse_times, time_cells

_YEAR = r"((?:18|19|20|21)\d\d)"
_DAY = pd.Timedelta(days=1)
_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first")


def read_periods(
    table: Table, columns: Mapping[str, str], units: pd.Series
) -> tuple[pd.DataFrame, DateOrder | None]:
    """Return each row's `period`, `start` and `end`, and the order of day and month if one was needed.

    The end is exclusive. Times are on the table's own clock, and are NaT for a period that is only a label.
    """
    if "start" in columns and "end" in columns:
        return _between_dates(table, columns)
    within = next((columns[role] for role in ("month", "period", "start", "end") if role in columns), "")
    if not (within or "year" in columns):
        table.note(
            "There is no column of years, months or dates, so each unit's rows are numbered as periods."
        )
        return _undated((units.groupby(units).cumcount() + 1).astype(str)), None
    column = within or columns["year"]
    labels = table.text(column)
    if within and "year" in columns:
        years = table.text(columns["year"])
        if years.iloc[0] and years.eq("").any():
            table.note(f"An empty {columns['year']!r} was taken from the row above.")
            years = years.mask(years.eq("")).ffill()
        labels = _with_years(labels, years, quarters=squash(column) == "quarter")
    table.refuse(labels.eq(""), column, "should name a period. Fill it in, or remove the row.")

    periods = map_distinct(labels, _calendar_period)
    if periods.isna().all() and all(map(parse_stamp, labels.unique())):
        periods = _around_dates(table, column, monthly="month" in columns)
    if periods.isna().all():
        table.note(
            f"Periods such as {quoted(labels.iloc[:1])} are only labels, with no place in the calendar."
        )
        return _undated(labels), None
    table.refuse(periods.isna(), column, "is not a period as the others are. Write it like 2024 or 2024-03.")
    edges = [(str(period), period.start_time, (period + 1).start_time) for period in periods]
    frame = pd.DataFrame(edges, index=labels.index, columns=["period", "start", "end"])
    return frame.astype({"start": TIME, "end": TIME}), None


def _with_years(labels: pd.Series, years: pd.Series, *, quarters: bool) -> pd.Series:
    if quarters:
        labels = labels.mask(labels.str.isdecimal(), "Q" + labels)
    has_year = labels.str.contains(r"\d{4}|[^\W\d]{3}\W\d\d$")
    joined = labels.where(has_year, (years + " " + labels).str.strip())
    # A word such as "before" that is the same throughout each year adds nothing, so the year is the period.
    only_words = not has_year.any() and map_distinct(joined, _calendar_period).isna().all()
    return years if only_words and labels.groupby(years).nunique().eq(1).all() else joined


def _undated(labels: pd.Series) -> pd.DataFrame:
    never = pd.Series(pd.NaT, index=labels.index, dtype=TIME)
    return pd.DataFrame({"period": labels, "start": never, "end": never})


def _calendar_period(label: str) -> pd.Period | None:
    """Parse a label such as 2024, 2024 Q1, 2024-03, 03/2024, 202403, March 2024 or Mar-24, or return None."""
    text = label.casefold().lstrip("'")
    if year := re.fullmatch(rf"{_YEAR}([.,]0+)?", text):
        return pd.Period(year=int(year[1]), freq="Y")
    year = re.match(_YEAR, text) or re.search(rf"{_YEAR}$", text) or re.search(r"(?<=\w{3}\W)(\d\d)$", text)
    if year is None:
        return None
    rest = (text[: year.start()] + text[year.end() :]).strip(" -/.,")
    if (quarter := re.fullmatch(r"q([1-4])", rest)) and len(year[1]) == 4:
        return pd.Period(year=int(year[1]), quarter=int(quarter[1]), freq="Q")
    if number := re.fullmatch(r"m?(\d\d?)([.,]0+)?", rest):
        stamp = parse_stamp(f"{year[1]}-{number[1]}-1") if len(year[1]) == 4 else None
    else:
        stamp = parse_stamp(f"1 {rest} {year[1]}") if rest.isalpha() else None
    return pd.Period(stamp.day_first, "M") if stamp and isinstance(stamp.day_first, datetime) else None


def _around_dates(table: Table, column: str, *, monthly: bool) -> pd.Series:
    """Return the calendar period that each date stands for, or missing values if the dates show none.

    Spreadsheets hold a month, a quarter or a year as its first or last day. Consecutive dates stand for days.
    """
    stamps = map_distinct(table.text(column), parse_stamp)
    readings = [
        pd.to_datetime(pd.Series([stamp and stamp.reading(order) for stamp in stamps], stamps.index))
        for order in ([table.options.dates] if table.options.dates else _ORDERS)
    ]
    for days in readings:
        if days.notna().all() and (days.dt.is_month_start.all() or days.dt.is_month_end.all()):
            months = days.dt.month
            yearly = not monthly and len(days.unique()) > 1 and months.nunique() == 1
            quarterly = not monthly and not yearly and months.nunique() > 1 and (months % 3).nunique() == 1
            periods = days.dt.to_period("Y" if yearly else "Q" if quarterly else "M")
            if (days.eq(periods.dt.start_time) | days.eq(periods.dt.end_time.dt.normalize())).all():
                return periods.astype(object)
    for days in readings:
        if (
            not monthly
            and days.notna().all()
            and days.drop_duplicates().sort_values().diff().median() == _DAY
        ):
            return days.dt.to_period("D").astype(object)
    return pd.Series(None, index=stamps.index, dtype=object)


def _between_dates(table: Table, columns: Mapping[str, str]) -> tuple[pd.DataFrame, DateOrder | None]:
    cells = {role: (columns[role], time_cells(table, columns[role])) for role in ("start", "end")}
    times = parse_times(table, cells)
    start, end = times.values["start"], times.values["end"]
    if times.utc and (zone := table.options.timezone):
        start, end = (
            edge.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None) for edge in (start, end)
        )
    for role, edge in (("start", start), ("end", end)):
        table.refuse(edge.isna(), columns[role], "should be a date. Fill it in, or remove the row.")
    end = end.mask(end.dt.strftime("%H:%M").eq("23:59"), end.dt.ceil("D"))
    follows_on = end.isin(start).sum()
    last_days = (end + _DAY).isin(start).sum() > follows_on or (not follows_on and end.dt.is_month_end.all())
    if last_days and end.eq(end.dt.normalize()).all():
        table.note(f"{columns['end']!r} is the last day of each period, and was counted in it.")
        end = end + _DAY
    table.refuse(end <= start, columns["end"], "is not after the period's start. Correct it.")
    labels = [_name(first, last) for first, last in zip(start, end, strict=True)]
    return pd.DataFrame({"period": labels, "start": start, "end": end}), times.order


def _name(start: pd.Timestamp, end: pd.Timestamp) -> str:
    for frequency in "YQM":
        period = start.to_period(frequency)
        if (period.start_time, (period + 1).start_time) == (start, end):
            return str(period)
    return " to ".join(f"{edge:%Y-%m-%d %H:%M}".removesuffix(" 00:00") for edge in (start, end))
