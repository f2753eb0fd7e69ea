"""Asset registers: lives that are given by the dates on which items were installed and removed."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import MEAN_YEAR
from ppl_maint.core.words import as_text, counted, map_distinct, row_list, squash
from ppl_maint.records.lives.events import read_events
from ppl_maint.records.lives.evidence import (
    code_set,
    header_words,
    holds_dates,
    is_flag,
    is_placeholder,
    is_year,
    said,
    sample,
    scratch,
)
from ppl_maint.records.lives.vocabulary import END, FAILED, FAILURE_STEMS, LEFT, LIFE_HEADERS, START, SURVIVED
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.times import FAR_FUTURE, Times, parse_moment, parse_times, time_cells

_YEAR, _DAY = pd.Timedelta(hours=MEAN_YEAR), pd.Timedelta(days=1)
_FILLERS = {"date", "time", "datum", "dt", "year", "yr", "jahr", "annee", "on", "of", "at", "de", "d"}
_FATES = {"event", "censored"}
_AT_WORK = "(in)?(operat(ion(al|s)?|ing|ed)|use)"
# For each kind of date, the stems of its headers, from the plainest to the loosest.
_STEMS = {
    "installed": (
        "(?<!un)(?<!de)(install|commission)|in(to)?(service|operation)(?!to$|until|end)|inbetrieb|einbau|enservice|fitted"
        f"|^{_AT_WORK}(from|since|start|begin)$|commercialoperation|^(life(time)?(start|begin)|startlife)",
        "energi[sz]|deploy|startup|servicestart|^cod$|^laid$|^(operating|online)$",
        "built|baujahr|vintage|manufactur|construct|purchase|acqui",
    ),
    "removed": (
        "remov|retire|decommission|dispos|scrap|(un|de)install|ausbau|stilll?eg|depose|abandon|pulled"
        f"|^({_AT_WORK}|inservice)(to|until|end)$|(permanent|final)shutdown"
        "|^(life(time)?end|endlife)",
        "replac|outofservice|endofservice|serviceend|ausserbetrieb",
    ),
    "event": (FAILURE_STEMS.pattern,),
    "date": ("lastseen|asof|censor|observ|extract|export|snapshot",),
    "start": ("^(start|started|begin|beginn|from|in|debut)$",),
    "end": ("^(end|ended|ende|stop|finish|to|until|out|fin)$",),
}
_GONE = re.compile("(permanent(ly)?)?(shutdown|closed)|retired|removed|decommissioned|inactive|outofservice")
# Dates of plans, and of returns to service, are not the dates of a life.
_NOT_A_LIFE = re.compile("plann|expect|due|next|sched|target|warrant|forecast|estimat|back|return")


def dated(table: Table, kind: str, headers: Iterable[str]) -> list[str]:
    """Return the headers that are named like a kind of date and hold dates or years, best first."""
    found = {}
    for header in headers:
        words = header_words(header)
        stem = "".join(word for word in words if word not in _FILLERS)
        ranks = [rank for rank, stems in enumerate(_STEMS[kind]) if re.search(stems, stem)]
        if ranks and not _NOT_A_LIFE.search(stem):
            cells = [cell for cell in sample(table, header) if not is_placeholder(cell)]
            # Under "Failure hours" or "Installed MW", 1990 is no year.
            yearly = bool({"year", "yr", "jahr", "annee", "date"} & set(words)) or (
                kind in ("installed", "removed") and len(words) == 1
            )
            if holds_dates(table, header) or (yearly and bool(cells) and all(map(is_year, cells))):
                found[header] = ranks[0]
    return sorted(found, key=found.__getitem__)


def register_dates(table: Table) -> dict[str, str]:
    """Return the columns of dates that a table would have as a register, or {} if it has no first date.

    The roles are `installed`, `removed`, `event` for a date of failure, and `date` for when an item was seen.
    """
    columns = {role: column for role in ("installed", "removed", "date") if (column := said(table, role))}
    if (event := said(table, "event")) and holds_dates(table, event):
        columns["event"] = event

    def choose(role: str, kind: str) -> None:
        if role not in columns and said(table, role) is None:
            for header in dated(table, kind, table.unclaimed(columns.values()))[:1]:
                columns[role] = header

    choose("installed", "installed")
    choose("installed", "start")
    if "installed" not in columns:
        return {} if columns or said(table, "installed") == "" else _unheaded_dates(table)
    for role in ("removed", "event", "date"):
        choose(role, role)
    if "event" not in columns:
        choose("removed", "end")
    elif "removed" not in columns:
        columns["removed"] = columns.pop("event")
    return columns


def _unheaded_dates(table: Table) -> dict[str, str]:
    """Return a table's only two dates as `installed` and `removed`, if its rows also say which failed."""
    flags = [
        h for h in table.headers if FAILURE_STEMS.search(squash(h)) or LIFE_HEADERS.ranks(h).keys() & _FATES
    ]
    if table.headed(LIFE_HEADERS, "time", "upper") or not any(is_flag(code_set(table, h)) for h in flags):
        return {}
    days = [header for header in table.headers if holds_dates(table, header)]
    if len(days) != 2 or any(LOG_HEADERS.ranks(header) for header in days):
        return {}
    dates = trial_dates(table.view(table.cells.iloc[:500]), dict(zip(("a", "b"), days, strict=True)))
    if dates is not None:
        for order, (first, last) in ((days, "ab"), (days[::-1], "ba")):
            if (dates[last] > dates[first]).any() and (dates[last] < dates[first]).mean() < 0.05:
                return dict(zip(("installed", "removed"), order, strict=True))
    return {}


def only_says_removed(table: Table, column: str, columns: Mapping[str, str]) -> bool:
    """Return whether a status such as "Retired" marks the items with a date of removal, and says no more."""

    def undated(role: str) -> pd.Series:
        cells = table.text(table.parts(columns[role])[0])
        return cells.eq("") | map_distinct(cells, is_placeholder, bool)

    gone = map_distinct(table.text(column), lambda word: bool(_GONE.fullmatch(squash(word))), bool)
    return bool(gone.any() and gone.ne(undated("removed"))[~undated("installed")].all())


def trial_dates(table: Table, columns: Mapping[str, str]) -> pd.DataFrame | None:
    """Return some columns as dates, for a trial: either order of day and month will do. None if they fail."""
    trial = scratch(table)
    for order in (table.options.dates, "day-first"):
        trial.options = replace(table.options, dates=order)
        try:
            return pd.DataFrame(_read_dates(trial, columns).values)
        except InputError:
            continue
    return None


def register_lives(table: Table, columns: Mapping[str, str]) -> pd.DataFrame:
    """Return each item's `event` and `count`, and its ages in years at `entry` and at the end (`time`)."""
    roles = [role for role in ("installed", "removed", "date") if role in columns]
    if failure_dates := "event" in columns and bool(
        dated(table, "event", [columns["event"]]) or holds_dates(table, columns["event"])
    ):
        roles.append("event")
    _set_aside_repeats(table, columns)
    times = _read_dates(table, {role: columns[role] for role in roles})
    dates = pd.DataFrame(times.values)
    for role in {"removed", "date", "event"} - set(roles):
        dates[role] = dates["installed"].where(pd.Series(False, index=dates.index))
    table.set_aside(
        dates["installed"].isna(),
        "no date of installation",
        warn=True,
        remedy="Fill it in to count the item.",
    )
    table.require_rows()
    dates = dates.loc[table.cells.index]
    dates["removed"] = _without_plans(table, columns["removed"], dates)
    ended = dates["event"].fillna(dates["removed"])

    others = {role: column for role, column in columns.items() if not (failure_dates and role == "event")}
    lives = read_events(table, others, blank=ended.isna()).join(dates.drop(columns="event").assign(end=ended))
    if not others.keys() & {"event", "censored"}:
        failed = dates["event" if failure_dates else "removed"].notna().loc[lives.index]
        lives["event"] = failed.map({True: FAILED, False: SURVIVED}).astype(object)
        _tell_of_removals(table, columns, failure_dates)
    lives["event"] = lives["event"].astype(object).replace(END, SURVIVED)
    _check_dates(table, columns, lives)
    return _ages(table, columns, lives, times)


def _read_dates(table: Table, columns: Mapping[str, str]) -> Times:
    def clean(cell: Any) -> Any:
        return "" if is_placeholder(cell) else f"{as_text(cell)[:4]}-07-01" if is_year(cell) else cell

    cells = {}
    for role, column in columns.items():
        cells[role] = (column, map_distinct(time_cells(table, column).astype(object), clean))
        if _in_years(table, column):
            table.note(f"{column!r} gives years, each of which was taken as its 1 July.")
    return parse_times(table, cells)


def _in_years(table: Table, column: str) -> bool:
    return any(map(is_year, sample(table, column)))


def _set_aside_repeats(table: Table, columns: Mapping[str, str]) -> None:
    if "unit" in columns and "count" not in columns:
        repeats = table.cells.duplicated() & ~table.is_blank(columns["unit"])
        table.set_aside(
            repeats, "duplicate", warn=True, remedy="If they are other items, give --column unit=."
        )


def _without_plans(table: Table, column: str, dates: pd.DataFrame) -> pd.Series:
    """Return the dates of removal, without those that are still to come, such as 9999-12-31."""
    removed, today = dates["removed"], pd.Timestamp.now() + _DAY
    if dates["installed"].max() > today + 5 * _YEAR:  # the register itself is set in the future
        today = FAR_FUTURE - _DAY
    if (ahead := removed > today).any():
        table.note(
            f"{column!r} is in the future in {row_list(removed.index[ahead])}, so those items are in service."
        )
    return removed.mask(ahead)


def _tell_of_removals(table: Table, columns: Mapping[str, str], failure_dates: bool) -> None:
    removed = columns["removed"]
    if failure_dates:
        table.note(
            f"An item with a date in {removed!r} and none in {columns['event']!r} left without failing."
        )
    elif not FAILURE_STEMS.search(squash(removed)):
        table.warnings.append(
            f"Every date in {removed!r} was taken as a failure. Counting planned removals as failures makes "
            "lives look shorter; --column event=HEADER names the column that tells them apart."
        )


def _check_dates(table: Table, columns: Mapping[str, str], lives: pd.DataFrame) -> None:
    removed, event = columns["removed"], columns.get("event") or columns.get("censored") or columns["removed"]
    table.refuse(lives["event"] == START, event, "starts a record, which a register's row cannot do.")
    if (undated := lives["end"].isna() & lives["event"].ne(SURVIVED)).any():
        word = table.text(event).loc[undated.idxmax()]
        table.refuse(
            undated,
            event,
            f"marks a failure, but {removed!r} has no past date. Fill that in, or give "
            f'--meaning "{word}=survived" if such items are still in service.',
        )
    last = lives["end"].fillna(lives["date"])
    early = last < lives["installed"]
    if _in_years(table, columns["installed"]) or _in_years(table, removed):
        early = last.dt.year < lives["installed"].dt.year
    table.refuse(early, columns["installed"], "is later than the item's last date. Correct one of them.")


def _ages(table: Table, columns: Mapping[str, str], lives: pd.DataFrame, times: Times) -> pd.DataFrame:
    """Return the lives as they were seen between --from and --to."""
    options, installed = table.options, lives["installed"]
    from_ = parse_moment(options.from_, "--from", times, options.timezone)
    to = parse_moment(options.to, "--to", times, options.timezone)
    end = lives["end"].fillna(lives["date"])
    # The register's own last date does not depend on --where, which only picks some of its items.
    last = _last_date(table, columns, lives) if to is None else to
    if from_ is not None and from_ >= last:
        raise InputError(
            f"The window from {from_:%Y-%m-%d} to {last:%Y-%m-%d} is empty. Give --from and a later --to."
        )
    table.note(
        f"{table.source} is an asset register. Ages are the years from {columns['installed']!r} to "
        f"{columns['removed']!r}."
    )
    if (in_service := end.isna() & (installed <= last)).any():
        items = counted(int(lives["count"][in_service].sum()), "item")
        source = (
            "as --to says"
            if to is not None
            else "the register's latest date. If it was kept longer, give --to"
        )
        table.note(f"With no date of removal, {items} survived to {last:%Y-%m-%d}, {source}.")
    if lives["event"].eq(FAILED).all() and to is None:
        table.warnings.append(
            "Every item in the register has failed. Leaving out the items that are still in service makes "
            f"lives look shorter; add them, with {columns['removed']!r} empty."
        )
    event, end = lives["event"], end.fillna(last)
    if to is not None:
        if (end < to).all():
            table.note("Every item's record ends before --to, which therefore changes nothing.")
        table.set_aside(installed >= to, "installed after --to")
        if (later := (end >= to) & (installed < to) & event.ne(SURVIVED)).any():
            table.note(
                f"Failures from {to:%Y-%m-%d} on count as survivors then: {row_list(end.index[later])}."
            )
        event, end = event.mask(end >= to, SURVIVED), end.clip(upper=to)
    else:
        table.set_aside(installed > last, "not yet installed", warn=True)
    entry = pd.Series(0.0, index=lives.index)
    if from_ is None:
        table.note(
            f"The register is taken to list every item installed since {installed.min():%Y-%m-%d}. If it "
            "lacks those removed before some date, give that date as --from."
        )
    else:
        table.set_aside(end < from_, "removed before --from")
        entry = ((from_ - installed) / _YEAR).clip(lower=0)
        table.note(f"Items installed before {from_:%Y-%m-%d} enter at the age that they had then.")
    age = ((end - installed) / _YEAR).clip(lower=0)

    # An item that failed on the day or in the year of its installation lasted some part of that time.
    if (at_once := age.eq(0) & event.eq(FAILED)).any():
        yearly = _in_years(table, columns["installed"]) or _in_years(table, columns["removed"])
        age, event = age.mask(at_once, 1.0 if yearly else _DAY / _YEAR), event.mask(at_once, LEFT)
        table.note(
            f"A failure with no time in service is taken to be within a {'year' if yearly else 'day'}: "
            f"{row_list(age.index[at_once])}."
        )
    lives = pd.DataFrame({"event": event, "count": lives["count"], "time": age, "entry": entry})
    return lives[lives.index.isin(table.cells.index)]


def _last_date(table: Table, columns: Mapping[str, str], lives: pd.DataFrame) -> pd.Timestamp:
    """Return the latest past date of the whole register."""
    dates = [lives[role] for role in ("installed", "removed", "end", "date")]
    if len(table.cells) < len(table.whole):
        whole = scratch(table)
        whole.cells = table.whole
        found = trial_dates(whole, {role: columns[role] for role in ("installed", "removed")})
        dates += [] if found is None else [found["installed"], found["removed"]]
    every = pd.concat([each.dropna() for each in dates if each.notna().any()])
    limit = max(pd.Timestamp.now() + _DAY, lives["end"].fillna(lives["installed"].min()).max())
    return every[every <= limit].max()
