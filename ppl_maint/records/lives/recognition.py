"""Telling a life table from an outage log."""

import re

import pandas as pd

from ppl_maint.core.words import as_text, squash
from ppl_maint.records.lives.columns import age_candidates, interval_columns, item_column, plain_event
from ppl_maint.records.lives.events import is_surpyval
from ppl_maint.records.lives.evidence import (
    code_set,
    has_fractions,
    header_words,
    holds_dates,
    is_flag,
    names_survivors,
    said,
    sample,
    scratch,
)
from ppl_maint.records.lives.readings import meters, reading_date
from ppl_maint.records.lives.register import dated, register_dates, trial_dates
from ppl_maint.records.lives.vocabulary import (
    EVENT_WORDS,
    FAILED,
    FAILURE_STEMS,
    LIFE_HEADERS,
    LIFE_ROLES,
    SPAN_HEADERS,
    SURVIVED,
)
from ppl_maint.records.outages.columns import has_dates, holds_orders
from ppl_maint.records.outages.labels import says_running
from ppl_maint.records.outages.vocabulary import LOG_HEADERS, LOG_ROLES
from ppl_maint.records.tables.dates import clock_of, is_time_of_day
from ppl_maint.records.tables.meanings import word_key
from ppl_maint.records.tables.profiles import header_says
from ppl_maint.records.tables.table import Table

#: Spans from a bare "Start" to a bare "End" are lives if half are longer than this, or if all overlap.
LONGER_THAN_OUTAGES = pd.Timedelta(days=60)
LONGER_THAN_CLOSURES = pd.Timedelta(days=3 * 365)


def is_life_table(table: Table) -> bool:
    """Return whether a table holds the ages of items, and not the outages of units."""
    if (of_log := table.given_roles(LOG_ROLES)) != (of_life := table.given_roles(LIFE_ROLES)):
        return not of_log - of_life
    if _has_ages(table) and _has_survivors(table):
        return True
    # A table with a "Duration" and a column of MW is a log whose dates were not found, not a life table.
    if any(not holds_dates(table, header) for header in table.headed(LOG_HEADERS, "available", "lost")):
        return False
    if _is_register(table):
        return True
    dates = [header for header in table.headers if holds_dates(table, header)]
    # Beside dates, a "Duration" is the length of a stop, and the hours on a work order are a meter's.
    logged = bool(dates) and (_has_only_durations(table) or holds_orders(table) or _logs_states(table))
    if _has_ages(table) and not logged and not _has_dates_of_stops(table):
        return True
    return has_readings(table) if dates else _has_unheaded_ages(table)


def _has_ages(table: Table) -> bool:
    """Return whether some column is headed like the ages of a life table, and does not hold dates."""

    def undated(headers: list[str]) -> bool:
        return any(not (holds_dates(table, header) or _holds_clocks(table, header)) for header in headers)

    return undated(table.headed(LIFE_HEADERS, "time", "lower", "upper")) or all(
        undated(table.headed(SPAN_HEADERS, role)) for role in SPAN_HEADERS.roles
    )


def _holds_clocks(table: Table, header: str) -> bool:
    """Return whether a column holds the times of day of some other column's dates."""
    cells = sample(table, header)
    clocks = sum(":" in as_text(cell) and is_time_of_day(clock_of(as_text(cell))) for cell in cells)
    return 2 * clocks > len(cells) and any(holds_dates(table, each) for each in table.headers)


def _has_dates_of_stops(table: Table) -> bool:
    """Return whether a table has a log's dates, and not only those on which parts were fitted and removed."""
    if not has_dates(table):
        return False
    of_parts = [*dated(table, "installed", table.headers), *dated(table, "removed", table.headers)]
    of_parts = [header for header in of_parts if not re.search("(from|outof)service", squash(header))]
    return not of_parts or any(holds_dates(table, header) for header in table.unclaimed(of_parts))


def _has_only_durations(table: Table) -> bool:
    """Return whether the would-be ages are all headed "Duration", as the lengths of stops are."""
    ages = [h for h in table.headed(LIFE_HEADERS, "time", "lower", "upper") if not holds_dates(table, h)]
    return bool(ages) and all(squash(header).startswith(("duration", "duree")) for header in ages)


def _logs_states(table: Table) -> bool:
    """Return whether a table gives a state at each date, and only a letter such as "T" speaks of ages."""
    ages = [h for h in table.headed(LIFE_HEADERS, "time", "lower", "upper") if not holds_dates(table, h)]
    states = [header for header in table.headers if header_says(header, r"\bstate|status")]
    if not ages or any(len(squash(header)) > 1 for header in ages):
        return False
    return any(says_running(as_text(cell)) for header in states for cell in sample(table, header))


def _has_survivors(table: Table) -> bool:
    """Return whether a table marks items that have not failed, whatever dates it also has."""
    given = (table.options.meaning or {}).items()
    known = EVENT_WORDS.keys() | {
        word_key(as_text(word)) for word, meaning in given if meaning in (FAILED, SURVIVED)
    }
    for header in table.headed(LIFE_HEADERS, "event", "censored"):
        keys = code_set(table, header)
        if any(EVENT_WORDS.get(key) == SURVIVED for key in keys) or keys == {"0", "1"}:
            # A log of states has "Running" too, beside states such as "Stopped" that end no life.
            states = _has_only_durations(table) and not (is_flag(keys) or keys <= known)
            return not (_has_dates_of_stops(table) and (states or table.headed(LOG_HEADERS, "type")))
    return False


def _event_column(table: Table) -> str | None:
    """Return a column that tells failures from survivors. A bare "Status" of 0 and 1 could be anything."""
    for header in table.headed(LIFE_HEADERS, "event", "censored"):
        keys, name = code_set(table, header), squash(header)
        asks = name not in ("status", "state", "condition", "result", "zustand", "etat", "statut")
        if names_survivors(keys) or (asks and any(is_flag({key}) for key in keys) and len(keys) < 5):
            return header
    found = plain_event(table, table.headers)
    return found[1] if found else None


def _is_register(table: Table) -> bool:
    """Return whether each row is one item's life, from a date of installation."""
    if not (columns := register_dates(table)):
        return False
    others, installed = table.unclaimed(columns.values()), columns["installed"]
    # A log may give the date of installation too, beside the start, the end or the length of each stop.
    times = [*LOG_HEADERS.candidates("start", others), *LOG_HEADERS.candidates("end", others)]
    lengths = [h for h in LOG_HEADERS.candidates("duration", others) if not LIFE_HEADERS.ranks(h)]
    plainly_installed = bool(said(table, "installed") or dated(table, "installed", [installed]))
    ends = [columns[role] for role in ("removed", "event") if role in columns]
    plainly_removed = bool(dated(table, "removed", ends))
    if not (plainly_installed and plainly_removed) and (lengths or any(holds_dates(table, h) for h in times)):
        return False
    unit, failure_dates = item_column(table, others), dated(table, "event", ends)
    if not ends:
        alone = not any(holds_dates(table, header) for header in others)
        return plainly_installed and bool(_event_column(table)) and (alone or not _has_repeats(table, unit))
    if (spans := _spans(table, installed, ends[0])) is None:
        if not plainly_installed:  # otherwise the reader says which date is wrong
            return False
    elif not _could_be_lives(table, spans, unit, plainly_installed):
        return False
    plain = plainly_installed and (plainly_removed or failure_dates)
    if not (plain or _event_column(table) or (spans is not None and _last_years(table, spans, unit))):
        return False
    if unit and (failure_dates or ("replac" in squash(ends[0]) and not _event_column(table))):
        # An item that is listed again with the same installation, but other dates, has failed again.
        rows = pd.concat([table.text(each) for each in (unit, installed, *ends)], axis=1).drop_duplicates()
        return not rows.iloc[:, :2][rows.iloc[:, 0] != ""].duplicated().any()
    return True


def _spans(table: Table, start: str, end: str) -> pd.DataFrame | None:
    """Return the `start`, `end` and `length` of some of the rows that have both dates."""
    some = scratch(table)
    some.whole = some.cells = table.cells.iloc[:: 1 + len(table.cells) // 500]
    dates = trial_dates(some, {"start": start, "end": end})
    return None if dates is None else dates.dropna().assign(length=dates["end"] - dates["start"]).dropna()


def _could_be_lives(table: Table, spans: pd.DataFrame, unit: str, plainly_installed: bool) -> bool:
    if plainly_installed:
        return not (spans["length"] < pd.Timedelta(0)).mean() > 0.5
    together = len(spans) > 2 and spans["start"].max() < spans["end"].min()
    # A storm stops many units together too, but a test of lives has survivors.
    event = _event_column(table)
    tested = event is not None and len(code_set(table, event)) + table.is_blank(event).any() > 1
    return bool(
        spans["length"].median() > LONGER_THAN_OUTAGES
        or (together and tested and not _has_repeats(table, unit))
    )


def _last_years(table: Table, spans: pd.DataFrame, unit: str) -> bool:
    """Return whether each item has one span of years, which is a life even if no column tells of failures."""
    if not unit or len(spans) < 3 or table.headed(LOG_HEADERS, "type"):
        return False
    return bool(spans["length"].median() > LONGER_THAN_CLOSURES) and not _has_repeats(table, unit)


def _has_repeats(table: Table, unit: str) -> bool:
    return bool(unit) and bool(table.text(unit).duplicated().any())


def has_readings(table: Table) -> bool:
    """Return whether the rows give each item's failure flag, and a meter that keeps pace with the date."""
    dates = [header for header in table.headers if holds_dates(table, header)]
    flags = [
        header for header in table.headers if FAILURE_STEMS.search(squash(header)) and header not in dates
    ]
    if table.headed(LOG_HEADERS, "end", "duration") or not any(is_flag(code_set(table, h)) for h in flags):
        return False
    unit = item_column(table, table.unclaimed(dates))
    date = reading_date(table, unit, dates) if unit else None
    return bool(date and any(meters(table, unit, date, table.unclaimed([unit, *dates, *flags])).values()))


def _has_unheaded_ages(table: Table) -> bool:
    """Return whether a table without dates has ages under an unusual header, and says what happened then."""
    if is_surpyval(table) or interval_columns(table, table.headers):
        return True
    of_failures = [h for h in table.headed(LIFE_HEADERS, "event") if has_fractions(table, h)]  # their ages
    times = [
        h for h in table.headed(LOG_HEADERS, "start", "end", "duration", "period") if h not in of_failures
    ]
    if not all(is_flag(code_set(table, header)) for header in times):  # "Failed" may be a date or a flag
        return False
    found = plain_event(table, table.headers)
    events = [*table.headed(LIFE_HEADERS, "event", "censored"), *(found[1:] if found else ())]
    events = [header for header in events if header not in of_failures]
    ages = age_candidates(table, table.unclaimed(events), bool(events))
    if not events and len(table.headers) > 2:
        return any(re.search("fail|life", " ".join(header_words(header))) for header in ages)
    return bool(ages)
