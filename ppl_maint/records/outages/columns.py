"""Which column of an outage log has which role. Where headers leave doubt, the cells decide."""

import re
from collections.abc import Callable
from typing import Any

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import MISSING, as_text, quoted, squash
from ppl_maint.records.outages.vocabulary import (
    DETAIL_ROLES,
    EQUIPMENT,
    LOG_HEADERS,
    MACHINES,
    MEANINGS,
    SIDE_HEADERS,
    TYPE_WORDS,
    YES_NO,
)
from ppl_maint.records.tables.dates import is_time_of_day, parse_stamp
from ppl_maint.records.tables.meanings import given_meanings, look_up, word_key
from ppl_maint.records.tables.table import Table

_MEASURES = {"mw", "maw", "kw", "mwh"}
_YES_NO_HEADERS = {"planned", "forced", "unplanned", "scheduled", "geplant", "ungeplant"}
_PLAIN_TYPES = _YES_NO_HEADERS | {"corrective", "preventive", "preventative"}
_LOOSE_TYPE_HEADERS = {
    "event",
    "outage",
    "category",
    "class",
    "classification",
    "nature",
    "code",
    "kategorie",
}


def log_columns(table: Table) -> dict[str, str]:
    """Return the header of the column for each role that the log has."""
    named = table.named(LOG_HEADERS)
    columns = dict(named)

    def free() -> list[str]:
        return table.unclaimed(columns.values())

    for role in ("start", "end"):
        if role not in columns and not (role == "end" and named.get("duration")):
            columns[role] = _time_column(table, role, free())
    if named.get("unit") or named.get("unit_id"):  # the user has said what a unit is
        columns = {"unit": "", "unit_id": "", "plant": "", **columns}
    if columns["start"]:
        columns.setdefault("period", "")
    if columns.get("end"):
        columns.setdefault("duration", "")
    if "type" not in columns:
        columns["type"] = _type_column(table, free())
    for role in LOG_HEADERS.roles:
        if role not in columns and role not in DETAIL_ROLES:
            headers = LOG_HEADERS.candidates(role, free())
            if role == "unit":
                headers = [header for header in headers if not _mostly(table, header, _is_measure)]
            if role in ("capacity", "available", "lost"):  # energy is not power
                headers = [header for header in headers if not re.search("[kmg]wh", header.casefold())]
            columns[role] = table.best(role, LOG_HEADERS, headers) or ""

    if not columns["type"] and "type" not in named:
        columns["type"] = _unheaded_type_column(table, free())
    if not (columns["unit"] or columns["unit_id"] or columns["plant"]) and "component" not in named:
        machine = squash(columns["component"]) in map(squash, EQUIPMENT)
        if machine and "unit" not in named:
            columns["unit"], columns["component"] = columns["component"], ""
    if not (columns["unit"] or columns["unit_id"] or columns["plant"] or "unit" in named):
        columns["unit"] = next((each for each in free() if squash(each) in map(squash, MACHINES)), "")
    if not (columns["available"] or columns["lost"] or {"available", "lost"} & named.keys()):
        columns["available"] = _bare_power(table, columns, free())
    _require_times(table, columns)
    return {role: columns[role] for role in LOG_HEADERS.roles if columns.get(role)}


def has_dates(table: Table) -> bool:
    """Return whether a column headed like the start of an outage holds dates, rather than ages."""
    headers = [*table.headed(LOG_HEADERS, "start"), *table.headed(SIDE_HEADERS, "date")]
    has_end = bool(table.headed(LOG_HEADERS, "end", "duration"))
    return (has_end and any(_mostly(table, header, _is_date) for header in headers)) or any(
        _mostly(table, header, lambda cell: len(as_text(cell)) > 16)
        for header in table.headed(LOG_HEADERS, "period")
    )


def _is_date(cell: Any) -> bool:
    return parse_stamp(cell) is not None


def _is_measure(cell: Any) -> bool:
    return squash(as_text(cell)) in _MEASURES


def _is_clock(cell: Any) -> bool:
    """Return whether a cell looks like a time of day: 08:30, 830, or a spreadsheet's fraction of a day."""
    return is_time_of_day(cell) or bool(re.fullmatch(r"[0-2]?\d{1,3}|0[.,]\d+|\d\d?\.\d\d", as_text(cell)))


def _sample(table: Table, header: str) -> list[Any]:
    distinct = table.whole[header].dropna().unique()[:200]
    return [cell for cell in distinct if as_text(cell).casefold() not in MISSING]


def _mostly(table: Table, header: str, test: Callable[[Any], bool]) -> bool:
    sample = _sample(table, header)
    return bool(sample) and 2 * sum(map(test, sample)) >= len(sample)


def _time_column(table: Table, role: str, free: list[str]) -> str:
    """Return the column of starts or of ends: one header, a date and a time of day as "A+B", or ""."""
    # "Down time" is a start only if it holds dates; otherwise it is a length of time.
    candidates = [
        header
        for header in LOG_HEADERS.candidates(role, free)
        if not squash(header).startswith(("downtime", "uptime")) or _mostly(table, header, _is_date)
    ]
    clocks = [header for header in candidates if _mostly(table, header, _is_clock)]
    others = [header for header in candidates if header not in clocks]
    days = [header for header in others if _mostly(table, header, _is_date)] or others
    days = [header for header in days if "utc" in header.casefold()] or days
    if not days and (role == "start" or clocks):
        days = table.headed(SIDE_HEADERS, "date")[:1]
    if not days:
        return clocks[0] if clocks and role == "start" else ""
    day = table.best(role, LOG_HEADERS, days) or days[0]
    if any(":" in text and "00:00" not in text for text in map(as_text, _sample(table, day))):
        return day
    beside = SIDE_HEADERS.candidates("clock", table.headers[table.headers.index(day) + 1 :][:1])
    clocks += [header for header in beside if _mostly(table, header, _is_clock)]
    return f"{day}+{clocks[0]}" if clocks else day


def _known_share(table: Table, header: str) -> float:
    known = TYPE_WORDS | given_meanings(table, MEANINGS)
    known = {word: meaning for word, meaning in known.items() if meaning not in ("active", "cancelled")}
    sample = _sample(table, header)
    return sum(bool(look_up(as_text(cell), known)) for cell in sample) / max(len(sample), 1)


def _type_column(table: Table, free: list[str]) -> str:
    """Return the column, among those headed like a type or a status, richest in words such as "forced"."""
    types = [header for header in LOG_HEADERS.candidates("type", free) if _sample(table, header)]
    shares = {
        header: _known_share(table, header) for header in types + LOG_HEADERS.candidates("status", free)
    }
    if any(shares.values()):
        return max(shares, key=shares.__getitem__)
    return _unheaded_type_column(table, [h for h in free if not LOG_HEADERS.ranks(h)]) or next(
        iter(types), ""
    )


def _unheaded_type_column(table: Table, free: list[str]) -> str:
    """Return a column that is not headed like a type but plainly says which outages were planned, or ""."""
    for header in free:
        keys = {word_key(as_text(cell)) for cell in _sample(table, header)}
        if keys and keys <= YES_NO.keys() and squash(header).removeprefix("is") in _YES_NO_HEADERS:
            return header
        plain = any(key.removesuffix("outage") in _PLAIN_TYPES for key in keys)
        if (plain or squash(header) in _LOOSE_TYPE_HEADERS) and _known_share(table, header) >= 0.5:
            return header
    return ""


def _bare_power(table: Table, columns: dict[str, str], free: list[str]) -> str:
    """Return the column of MW still available, for a log whose headers say neither "lost" nor "available".

    Only ENTSO-E's `quantity` is accepted. Any other such column of MW is ambiguous, and is refused. The
    result is "" if there is no such column.
    """
    in_mw = [header for header in free if re.search(r"(?<![a-z])mw(?![a-z])", header.casefold())]
    in_mw = [header for header in in_mw if "dependable" not in LOG_HEADERS.ranks(header)]
    for header in SIDE_HEADERS.candidates("power", free) + in_mw:
        # ENTSO-E's schema, known by its nominalP, defines `quantity` as the capacity left.
        if squash(header).endswith("quantity") and squash(columns["capacity"]).endswith("nominalp"):
            table.note(f"{header!r} is the MW still available, as in ENTSO-E's documents.")
            return header
        if _sample(table, header):
            raise InputError(
                f"{table.source}: {header!r} could be the MW lost or the MW still available. "
                f'Give --column "lost={header}" or --column "available={header}"; '
                f'--column "capacity={header}" if it is the size of the unit; or --column lost= to ignore it.'
            )
    return ""


def _require_times(table: Table, columns: dict[str, str]) -> None:
    if columns["period"]:
        return
    if not columns["start"]:
        missing = "start. Name it with --column start=HEADER, or start=DATE+TIME for two columns"
    elif not (columns.get("end") or columns["duration"]):
        missing = "end. Name it with --column end=HEADER or --column duration=HEADER"
    else:
        return
    raise InputError(
        f"{table.source} has no column for an outage's {missing}. "
        f"Its columns are {quoted(table.headers, 40)}."
    )
