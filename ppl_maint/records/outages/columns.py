"""Which column of a log has which role. Headers suggest a role, and the cells have to bear it out."""

import re
from collections.abc import Iterable

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, quoted, squash
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.audit import audit
from ppl_maint.records.outages.choice import Choice
from ppl_maint.records.outages.labels import (
    dropped_statuses,
    is_flag,
    no_failures,
    read_status,
    read_type,
    status_words,
    type_words,
)
from ppl_maint.records.outages.naming import UNIT_ROLES, choose_names
from ppl_maint.records.outages.power import choose_power
from ppl_maint.records.outages.time_headers import date_columns, dates_an_event, holds_days
from ppl_maint.records.outages.vocabulary import (
    CLOSING_WORDS,
    FORCED,
    KINDS,
    LOG_HEADERS,
    MEANINGS,
    OPENING_WORDS,
    ORDER_STATUS_WORDS,
    STATUS_WORDS,
    TYPE_WORDS,
)
from ppl_maint.records.tables.glossary import english_keys
from ppl_maint.records.tables.meanings import given_meanings, word_key
from ppl_maint.records.tables.profiles import (
    EMPTY,
    NUMBERS,
    TEXT,
    Profile,
    header_says,
    header_words,
    profile_columns,
)
from ppl_maint.records.tables.table import Table

_PLAIN_TYPES = re.compile(r"((un)?(planned|scheduled|geplant)|forced|corrective|prevent(at)?ive)(outage)?")
_LOOSE_TYPE_HEADERS = r"^(event|outage|nature|code|kategorie)$"
_FEW_LABELS = 20


def log_columns(table: Table) -> dict[str, str]:
    """Return the header of the column for each role that the log has."""
    roles = Choice(table, holds_orders(table))
    for step in (_times, _refuse_paired_rows, _type, _status, choose_names, choose_power, _others):
        step(roles)
    audit(roles)
    return {role: roles.columns[role] for role in LOG_HEADERS.roles if roles.columns.get(role)}


def has_dates(table: Table) -> bool:
    """Return whether a table's rows are events at dates, rather than lives with ages."""
    profiles = profile_columns(table)
    dates = [header for header in date_columns(profiles) if dates_an_event(header)]
    dated_times = any(header_says(header, "^time$") for header in dates)
    return bool(dates and (dated_times or table.headed(LOG_HEADERS, "end", "duration"))) or any(
        profiles[header].values and min(map(len, profiles[header].values)) > 16
        for header in table.headed(LOG_HEADERS, "period")
    )


def holds_orders(table: Table) -> bool:
    """Return whether a table is a list of work orders or notifications, and not a log that refers to some."""

    def has(pattern: str) -> bool:
        return any(header_says(header, pattern) for header in table.headers)

    if not has(hints.ORDER) or has(hints.ORDER_TYPE):
        return has(hints.ORDER)

    def words(headers: Iterable[str]) -> set[str]:
        labels = {as_text(cell) for header in headers for cell in table.whole[header].iloc[:400].unique()}
        return {word for label in labels for word in header_words(label).split()}

    if has(hints.OF_OUTAGES) or FORCED in words(table.headed(LOG_HEADERS, "type")):
        return False  # outages are forced, and work is not
    if not all(table.headed(LOG_HEADERS, side) for side in ("start", "end")):
        return True
    # Beside a plain start and end, an order's number makes no list of orders without some other sign.
    statuses = words(header for header in table.headers if header_says(header, hints.STATUS))
    of_orders = statuses & (ORDER_STATUS_WORDS.keys() - STATUS_WORDS.keys())
    return bool(of_orders) or has(f"{hints.ACTUAL}|{hints.MALFUNCTION}|^funct|{hints.COST}")


def _times(roles: Choice) -> None:
    if not roles.named.get("period"):
        roles.columns = roles.timing.choose() | roles.named
    start = roles.columns.get("start", "")
    if not (roles.has("end", "duration") or (start and roles.named.get("start"))):
        roles.usual("period", lambda each: not start or len(each.values[0] if each.values else "") > 16)
        if roles.has("period"):
            roles.columns["start"] = ""
    if not (roles.has("start", "period") or (roles.has("end") and roles.has("duration"))):
        raise InputError(
            f"{roles.table.source} has no column for an outage's start. Name it with --column "
            f"start=HEADER, or start=DATE+TIME for two columns. Its columns are "
            f"{quoted(roles.table.headers, 40)}."
        )


def _refuse_paired_rows(roles: Choice) -> None:
    """Ask about a log with no ends in which half the rows may close the events that the others open."""
    if roles.orders or roles.has("end", "duration", "period") or "end" in roles.named:
        return
    of_alarms = any(header_says(header, "alarm") for header in roles.table.headers)
    for each in roles.free("", TEXT):
        opening = [label for label in each.values if word_key(label) in OPENING_WORDS]
        closing = [label for label in each.values if word_key(label) in CLOSING_WORDS]
        if len(opening) == len(closing) == 1 and (of_alarms or word_key(opening[0]) != "on"):
            halves = all(each.cells.eq(label).mean() > 0.4 for label in opening + closing)
            if halves and (roles.timing.spans(roles.columns)["start"] % 24).any():
                raise InputError(
                    f"{roles.table.source}: the rows with {closing[0]!r} in {each.header!r} may end the "
                    f'events that those with {opening[0]!r} begin. If so, give --where "{each.header}='
                    f'{opening[0]}" --column type= to count each event once. If each row is an event '
                    "of its own, give --column end=."
                )


def _type_share(roles: Choice, profile: Profile) -> float:
    """Return the share of a column's labels that are kinds of event. One at least must be an outage."""
    known = type_words(profile.header, profile.values) | given_meanings(roles.table, MEANINGS)
    kinds = [read_type(label, known).meaning for label in profile.values[:200]]
    understood = sum(kind in (*KINDS, "ignore") for kind in kinds)
    return understood / len(kinds) if set(kinds) & set(KINDS[:4]) else 0.0


def _type(roles: Choice) -> None:
    if "type" in roles.named:
        return
    free = [each for each in roles.free() if each.holds != EMPTY]
    if roles.orders:  # "Scheduled" among an order's statuses is no kind of work
        free = [
            p for p in free if not (p.says(hints.STATUS) and _status_share(roles, p) > _type_share(roles, p))
        ]
    headers = [each.header for each in free]
    usual = [roles.profiles[header] for header in LOG_HEADERS.candidates("type", headers)]
    statuses = [roles.profiles[header] for header in LOG_HEADERS.candidates("status", headers)]
    flags = [each for each in free if is_flag(each.header, each.values)]
    others = [
        each
        for each in free
        if each.holds == TEXT
        and not each.says(rf"{hints.CAUSE}|fail|fault")
        and (
            each.says(f"{hints.TYPE}|{hints.STATUS}|{_LOOSE_TYPE_HEADERS}")
            or any(_PLAIN_TYPES.fullmatch(squash(label)) for label in each.values)
        )
    ]
    for profiles, least in ((usual + statuses, 1e-9), (flags, 1e-9), (others, 0.5)):
        shares = {each: 1.0 if each in flags else _type_share(roles, each) for each in profiles}
        roles.offer(
            "type", [each for each in sorted(shares, key=lambda p: -shares[p]) if shares[each] >= least]
        )
    # A notification's own length of breakdown says whether it was one, whatever the site calls its type.
    stopped = header_says(roles.columns.get("duration", ""), hints.STOPPAGE)
    own = [each for each in free if each.says(hints.ORDER_TYPE) and not (stopped and each.says("notif"))]
    # The labels of another language cannot be passed over as mere causes, so they are asked about.
    work = [
        p for p in free if english_keys(p.header) and p.says(hints.TYPE) and p.says("repair|maint|outage")
    ]
    roles.offer("type", usual + own + work)
    if roles.has("type"):
        return
    # A column that shows some rows to be no failures must not be passed over.
    for each in free:
        few = 1 < len(each.values) <= _FEW_LABELS or (each.says(hints.CAUSE) and each.repeats)
        if each.holds == TEXT and few and (sound := no_failures(each.header, each.values)):
            has_ends = roles.has("end", "duration", "period")
            meant = {read_type(label, TYPE_WORDS).meaning for label in each.values}
            # A bare "Maintenance" could be the cause of a failure, unless it stands beside "Repair".
            plainly = any(header_says(label, hints.PLANNED_WORK) for label in sound)
            of_both = each.says(hints.CAUSE) and (plainly or (each.says("reason") and FORCED in meant))
            of_both = of_both or (plainly and len(each.values) <= 6 and each.repeats)
            if of_both or each.says(f"{hints.TYPE}|label") or not (has_ends or each.says(hints.CAUSE)):
                roles.offer("type", [each])


def _cause(roles: Choice) -> None:
    causes = [p for p in roles.free(hints.CAUSE, TEXT, NUMBERS) if p.repeats or len(p.values) <= 8]
    types = roles.profiles.get(roles.columns.get("type", ""))
    if types and types.says(hints.CAUSE) and (sound := no_failures(types.header, types.values)):
        causes.append(types)
        roles.table.warnings.append(
            f"By {types.header!r}, {quoted(sound, 4)} is no failure. Any reason that is not known was "
            "taken as "
            'a forced stop; to say otherwise, give a flag such as --meaning "REASON=planned".'
        )
    roles.offer("cause", sorted(causes, key=lambda each: each.holds != TEXT))


def _status_share(roles: Choice, profile: Profile) -> float:
    known = status_words(roles.orders)
    return sum(bool(read_status(label, known).meaning) for label in profile.values) / len(profile.values)


def _status(roles: Choice) -> None:
    roles.usual("status")
    shares = {each: _status_share(roles, each) for each in roles.free(hints.STATUS, TEXT)}
    if roles.is_plain_log():
        shares = {
            each: share
            for each, share in shares.items()
            if each.says(hints.OWN_STATUS) and (share == 1 or dropped_statuses(each.values))
        }
    worded = sorted(shares, key=lambda each: (-shares[each], not each.says("sys")))
    roles.offer("status", [each for each in worded if shares[each] >= 0.5])


def _others(roles: Choice) -> None:
    roles.usual("id")
    roles.usual("revision", lambda each: not (roles.orders and each.holds != NUMBERS))
    roles.offer("revision", (p for p in roles.free(hints.REVISION, NUMBERS) if not p.could_be_dates))
    units = [
        roles.profiles[h].cells for role in UNIT_ROLES if (h := roles.columns.get(role)) in roles.profiles
    ]
    installed = [p for p in roles.free(hints.INSTALLED) if holds_days(p) and not p.says(hints.POWER)]
    roles.offer(
        "installed",
        (p for p in installed if p.repeats or (units and p.cells.groupby(units).nunique().max() == 1)),
    )
    _cause(roles)
    if roles.orders:
        costs = [each for each in roles.free(hints.COST, NUMBERS) if not each.says(f"{hints.PLAN}|cent|code")]
        costs.sort(key=lambda each: (not each.says("total"), not each.says(hints.ACTUAL)))
        if costs and "cost" not in roles.named and not _is_shifted(roles, costs[0].header):
            roles.offer("cost", costs)
        start = roles.columns.get("start", "")
        if start in roles.profiles and roles.has("status") and roles.table.is_blank(start).any():
            dates = date_columns({each.header: each for each in roles.free(hints.PAPERWORK)})
            roles.offer("reported", map(roles.profiles.__getitem__, dates))


def _is_shifted(roles: Choice, cost: str) -> bool:
    """Return whether stray separators have moved a column of costs in many rows, and warn if so.

    The sign is a column of words that has numbers in some rows, with those rows' words further right.
    """
    headers = roles.table.headers
    for place, header in enumerate(headers[: headers.index(cost)]):
        here = roles.profiles[header]
        words, numbers = set(here.cells[here.numbers.isna()]) - {""}, here.numbers.notna()
        moved = pd.concat(
            [roles.profiles[h].cells.isin(words) for h in headers[place + 1 : place + 4]], axis=1
        )
        if (moved.any(axis=1) & numbers).mean() > 0.05:
            roles.table.warnings.append(
                f"From {header!r} on, many rows have their cells too far to the right, as stray "
                "separators "
                f'leave them, so the costs were not used. If they are sound, give --column "cost={cost}".'
            )
            return True
    return False
