"""Which column of a life table has which role. Headers are hints, and the cells must bear them out."""

import re
from collections.abc import Mapping

import numpy as np

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, is_value, quoted, squash
from ppl_maint.records.lives.events import is_surpyval
from ppl_maint.records.lives.evidence import (
    age_unit,
    code_set,
    has_fractions,
    header_words,
    holds_dates,
    is_flag,
    is_year,
    names_survivors,
    numbers_in,
    numbers_rows,
    said,
    sample,
)
from ppl_maint.records.lives.readings import meters, reading_date
from ppl_maint.records.lives.register import dated, only_says_removed, register_dates
from ppl_maint.records.lives.vocabulary import (
    DATE_ROLES,
    EVENT_WORDS,
    FAILED,
    FAILURE_STEMS,
    LIFE_HEADERS,
    MODE_STEMS,
    REASON_STEMS,
    SPAN_HEADERS,
)
from ppl_maint.records.tables.table import Table

_SURPYVAL = {
    "x": "time",
    "c": "censored",
    "n": "count",
    "t": "entry",
    "tl": "entry",
    "xl": "lower",
    "xr": "upper",
}
_AGE_WORDS = {
    "age",
    "life",
    "lifetime",
    "time",
    "ttf",
    "futime",
    "survival",
    "survtime",
    "odometer",
    "revolutions",
}
# A length of time with one of these words is not how long an item lasted.
_OTHER_TIMES = re.compile(
    "down|repair|outage|labou?r|lead|design|expect|rated|warrant|remain|entry|trunc|start(?!s)|install"
    r"|\bper\b"
)
_NEGATIONS = {"no", "not", "non", "never", "without", "free", "prior", "previous", "past"}
_ITEM_WORDS = {"id", "serial", "tag", "sn", "asset", "equipment"}


def life_columns(table: Table) -> dict[str, str]:
    """Return the header of the column for each role that the table has."""
    named = table.named(LIFE_HEADERS)
    columns = {**named, "mode": ""}  # the column of modes may also be the one that says which items failed
    for role, rival in (("event", "censored"), ("censored", "event"), ("time", "upper"), ("upper", "time")):
        if named.get(role):
            columns.setdefault(rival, "")
    if is_surpyval(table):
        _surpyval_columns(table, columns)
    dates = register_dates(table)
    if named.get("installed") or named.get("removed"):
        columns = {"time": "", "upper": "", **dates, **columns}
    for role in LIFE_HEADERS.roles:
        if role not in columns and role not in DATE_ROLES:
            columns[role] = _headed(table, role, table.unclaimed(columns.values()))
    _settle_events(table, columns, named)

    if _is_register(table, columns, named, dates):
        _register_columns(table, columns, named, dates)
    else:
        _reading_columns(table, columns, named)
        _unheaded_interval(table, columns, named)
        if "time" not in named and _is_covariate_age(table, columns):
            columns["time"] = ""
        if not (columns["time"] or columns["upper"]):
            _unheaded_ages(table, columns)
    return {role: columns[role] for role in LIFE_HEADERS.roles if columns.get(role)}


def plain_event(table: Table, headers: list[str]) -> tuple[str, str] | None:
    """Return the role and the header of the one column that plainly says which items failed."""
    found = []
    for header in headers:
        if not 0 < len(sample(table, header)) < 50:
            continue
        keys, name, words = code_set(table, header), squash(header), set(header_words(header))
        coded = len(keys) > 1 and (is_flag(keys) or keys <= {"-1", "0", "1", "2"})
        if names_survivors(keys):
            # Single letters could be anything, but for the usual F and S.
            worded = keys == {"f", "s"} or any(len(key) > 1 for key in keys)
            known = worded and keys <= EVENT_WORDS.keys() and _names_failures(keys)
            if known or (MODE_STEMS.search(name) and any(re.match("censor|suspen", key) for key in keys)):
                found.append(("event", header))
        elif coded and not words & _NEGATIONS:
            if re.search("(?<!li)(?<!un)cens|suspen", name) or (
                name == "c" and "x" in map(squash, table.headers)
            ):
                found.append(("censored", header))
            elif is_flag(keys) and (
                FAILURE_STEMS.search(name) or "event" in words or _is_lifelines(table, name)
            ):
                found.append(("event", header))
    return found[0] if len(found) == 1 else None


def age_candidates(table: Table, headers: list[str], has_events: bool) -> list[str]:
    """Return the columns that could be ages, though their headers are not the usual ones."""
    numeric = []
    for header in headers:
        values = numbers_in(table, header)
        if values is None or (values < 0).any() or numbers_rows(values) or is_flag(code_set(table, header)):
            continue
        years = all(map(is_year, sample(table, header))) and age_unit(header) in (None, "years")
        if not (years or holds_dates(table, header) or _OTHER_TIMES.search(" ".join(header_words(header)))):
            numeric.append(header)
    alone = len(table.headers) == 1 and not is_value(table.headers[0])  # a bare list, headed by its part
    failures = [h for h in LIFE_HEADERS.candidates("event", numeric) if has_fractions(table, h)]
    hinted = [header for header in numeric if alone or _hints_at_age(header) or header in failures]
    return hinted or [
        header for header in numeric if has_events and not _ITEM_WORDS & set(header_words(header))
    ]


def item_column(table: Table, headers: list[str]) -> str:
    """Return the column that names the items of a table with dates, or ""."""
    if (named := said(table, "unit")) is not None:
        return named
    hinted = [header for header in headers if _ITEM_WORDS & set(header_words(header)[-1:])]
    return next(iter(LIFE_HEADERS.candidates("unit", headers) + hinted), "")


def _hints_at_age(header: str) -> bool:
    """Return whether a header speaks of age or of time. A lone "h", "d" or "min" may be anything."""
    words = [word.rstrip("0123456789") for word in header_words(header)]
    words = [
        word for word in words if word.isalpha() and (len(word) > 3 or word in ("age", "ttf", "hrs", "km"))
    ]
    in_unit = re.search(r"[(\[](h|d|min|yr)[)\]]", header)
    return bool(in_unit or _AGE_WORDS & set(words) or age_unit(" ".join(words)))


def _is_lifelines(table: Table, name: str) -> bool:
    return name == "e" and "t" in map(squash, table.headers)


def _names_failures(keys: set[str]) -> bool:
    return any(EVENT_WORDS.get(key) == FAILED for key in keys)


def _is_understood(table: Table, header: str) -> bool:
    keys = code_set(table, header)
    return is_flag(keys) or (bool(keys) and keys <= EVENT_WORDS.keys())


def _surpyval_columns(table: Table, columns: dict[str, str]) -> None:
    for header in table.unused(columns.values()):
        if header.casefold() in _SURPYVAL:
            columns.setdefault(_SURPYVAL[header.casefold()], header)
        elif header.casefold() == "tr":
            table.refuse(
                ~table.text(header).str.casefold().isin(["", "inf", "infinity"]),
                header,
                "is an age of right truncation, which cannot be fitted. Remove the column to fit without it.",
            )


def _headed(table: Table, role: str, free: list[str]) -> str:
    """Return the best column that is headed like a role, among those whose cells could have that role."""
    headers = LIFE_HEADERS.candidates(role, free)
    if role not in ("group", "unit"):
        headers = [header for header in headers if not holds_dates(table, header)]
    if role == "event":
        headers = [header for header in headers if not has_fractions(table, header)]
        headers = [header for header in headers if _is_understood(table, header)] or headers
    return table.best(role, LIFE_HEADERS, headers) or ""


def _settle_events(table: Table, columns: dict[str, str], named: Mapping[str, str]) -> None:
    """Find a column of events under an unusual header, unless one under a usual header holds events."""
    event = columns["event"]
    if named.keys() & {"event", "censored"}:
        return
    keys = code_set(table, event) if event else set()
    if any(key in EVENT_WORDS or is_flag({key}) or key.lstrip("-").isdecimal() for key in keys):
        return
    if columns["censored"]:
        columns["event"] = event if event and not keys else ""
    elif found := plain_event(table, table.unclaimed(columns.values())):
        columns["event"] = ""
        columns[found[0]] = found[1]
        table.note(f"{found[1]!r} says which items failed. If it does not, give --column event=HEADER.")
    elif not event and not register_dates(table):
        modes = [h for h in table.unused(columns.values()) if re.fullmatch("fail(ure)?mode", squash(h))]
        columns["event"] = next((h for h in modes if table.is_blank(h).any()), "")


def _is_register(
    table: Table, columns: Mapping[str, str], named: Mapping[str, str], dates: Mapping[str, str]
) -> bool:
    """Return whether ages come from dates. A column of ages comes first, if it has an age for every item."""
    if named.get("installed") or named.get("removed"):
        return True
    if not dates or named.get("time") or columns["upper"]:
        return False
    if not (ages := columns["time"]):
        return "removed" in dates or not age_candidates(table, table.unclaimed(columns.values()), False)
    return "removed" in dates and (table.is_blank(ages).any() or len(sample(table, ages)) == 1)


def _register_columns(
    table: Table, columns: dict[str, str], named: Mapping[str, str], dates: Mapping[str, str]
) -> None:
    for role in ("time", "lower", "upper", "entry"):
        if named.get(role):
            raise InputError(
                f"{table.source}: ages come from the dates of a register or from --column {role}=, and not "
                "from both. Leave one of them out."
            )
        columns[role] = ""
    columns.update({role: dates[role] for role in DATE_ROLES if role in dates})
    for role, noun in (("installed", "installed"), ("removed", "removed, or failed")):
        if not columns.get(role):
            others = [header for header in table.unclaimed(columns.values()) if holds_dates(table, header)]
            choices = f", with one of {quoted(others)}" * (len(others) > 1)
            raise table.lacks(
                f"column of the dates on which items were {noun},",
                f'Name it, as in --column "{role}={others[0] if len(others) == 1 else "HEADER"}"{choices}. '
                "If the table has ages instead, give --column time=HEADER.",
            )
    columns["unit"] = columns["unit"] or item_column(table, table.unclaimed(columns.values()))
    if named.keys() & {"event", "censored"} or columns["censored"]:
        return
    if columns["event"] and _is_understood(table, columns["event"]):
        if "event" in dates:
            table.warnings.append(
                f"Lives end at {columns['removed']!r}. If they end at {dates['event']!r}, give "
                f'--column "event={dates["event"]}".'
            )
        return
    # A status such as "Retired" says less than a date of failure, or the reason for a removal.
    free = [header for header in table.unused(columns.values()) if not holds_dates(table, header)]
    reasons = [header for header in free if REASON_STEMS.search(squash(header))]
    reasons += [
        header
        for header in free
        if len(sample(table, header)) < 50 and _names_failures(code_set(table, header))
    ]
    if "event" in dates or reasons:
        columns["event"] = dates.get("event") or reasons[0]
    elif (
        columns["event"] and not table.options.meaning and only_says_removed(table, columns["event"], columns)
    ) or (
        dated(table, "event", [columns["removed"]])
        and not _names_failures(code_set(table, columns["event"] or columns["removed"]))
    ):
        columns["event"] = ""


def _reading_columns(table: Table, columns: dict[str, str], named: Mapping[str, str]) -> None:
    """Find the date and the age of a table that has a row for each item and day."""
    event = columns["event"] or columns["censored"]
    unit = columns["unit"] or item_column(table, table.unclaimed(columns.values()))
    separate = any(columns[role] for role in ("lower", "upper", "entry", "count"))
    date = reading_date(table, unit, table.unclaimed(columns.values())) if unit and event else None
    if separate or not date:
        if named.get("date"):
            raise InputError(
                f"{table.source}: --column date= is for a register, or for readings with an item, an age and "
                "an event on each row and no counts or intervals. Leave it out, or name those columns."
            )
        return
    free = table.unclaimed([date, unit, *columns.values()])
    rising = meters(table, unit, date, [columns["time"]] if columns["time"] else free)
    if not named.get("date") and not (rising and _seen_working_twice(table, unit, event)):
        return
    if not columns["time"]:
        ages = [header for header in rising if rising[header] or _hints_at_age(header)]
        if len(ages) != 1:
            choices = ages or list(rising)
            raise InputError(
                f"{table.source} has a row for each item and date. Which column is the item's age"
                + (f": {quoted(choices)}" if choices else "")
                + f'? Name it, as in --column "time={next(iter(choices), "HEADER")}".'
            )
        columns["time"] = ages[0]
    columns.update(unit=unit, date=date)


def _seen_working_twice(table: Table, unit: str, event: str) -> bool:
    """Return whether most rows show an item at work, unlike a list of repairs with one end for each unit."""
    words = table.text(event)
    usual = words.value_counts().index[0]
    keys = code_set(table, event)
    if not is_flag(keys) and not names_survivors({squash(usual)}):
        return False
    working = words.eq(usual)
    # Under a flag the usual answer may be the failure, as in a list of repairs.
    if is_flag(keys) and squash(usual) not in ("0", "00", "no", "n", "false", "f"):
        return "censored" in LIFE_HEADERS.ranks(event)
    return bool(table.text(unit)[working].duplicated().any())


def interval_columns(table: Table, headers: list[str]) -> tuple[str, str] | None:
    """Return the one pair of columns that bound each life: "L" and "U" or "R", or a pair with "inf"."""
    pairs = []
    for upper in headers:
        endless = any(squash(as_text(cell)) == "inf" for cell in sample(table, upper))
        lowers = [h for h in headers if h != upper and squash(h) == "l" and squash(upper) in ("u", "r")]
        for lower in lowers or [header for header in headers if endless and header != upper]:
            low, high = numbers_in(table, lower), numbers_in(table, upper, infinite=True)
            if low is not None and high is not None and not (low > high).any():
                pairs += [(lower, upper)] * bool(lowers or low.corr(high.where(np.isfinite(high))) > 0.8)
    return pairs[0] if len(pairs) == 1 else None


def _unheaded_interval(table: Table, columns: dict[str, str], named: Mapping[str, str]) -> None:
    """Find the bounds of the lives in a table that has no events, and at most a letter to head its ages."""
    settled = named.keys() & {"time", "lower", "upper"} or len(columns["time"]) > 1
    if settled or any(columns[role] for role in ("event", "censored", "lower", "upper")):
        return
    if pair := interval_columns(table, table.unclaimed(columns.values())):
        columns.update(time="", lower=pair[0], upper=pair[1])
        table.note("Items failed between {!r} and {!r}. If not, give --column time=HEADER.".format(*pair))


def _is_covariate_age(table: Table, columns: Mapping[str, str]) -> bool:
    """Return whether "Age" only describes the items of a table whose lives run from "Start" to "Stop"."""
    free = table.unclaimed(columns.values())
    spans = [header for role in SPAN_HEADERS.roles for header in SPAN_HEADERS.candidates(role, free)[:1]]
    if squash(columns["time"]) != "age" or len(spans) < 2 or not (columns["event"] or columns["censored"]):
        return False
    age, start, stop = (numbers_in(table, header) for header in (columns["time"], *spans))
    if age is None or start is None or stop is None or any(holds_dates(table, header) for header in spans):
        return False
    # An age that rises with the length of the span is that length, in some unit.
    return bool((start <= stop).all()) and not age.rank().equals((stop - start).rank())


def _unheaded_ages(table: Table, columns: dict[str, str]) -> None:
    """Find the ages of a table in which no header names them in the usual way."""
    free, has_events = table.unclaimed(columns.values()), bool(columns["event"] or columns["censored"])
    start, stop = (table.best(role, SPAN_HEADERS, free) for role in SPAN_HEADERS.roles)
    if start and stop and has_events:
        columns.update(time=stop, entry=columns["entry"] or start)
    elif start and stop and columns["count"] and table.text(stop).isin(["", "*"]).any():
        columns.update(lower=start, upper=stop)  # as in Minitab: only an interval can have no end
        table.note(f"Items failed between {start!r} and {stop!r}, and those with no {stop!r} survived.")
    elif start and stop:
        raise InputError(
            f"{table.source}: {start!r} and {stop!r} do not hold dates, which an outage log needs. "
            "If they are the ages between which an item failed, "
            f'give --column "lower={start}" --column "upper={stop}".'
        )
    elif len(ages := age_candidates(table, free, has_events)) == 1 and said(table, "time") is None:
        columns["time"] = ages[0]
        table.note(f"The ages are in {ages[0]!r}. If they are not, give --column time=HEADER.")
    elif len(ages) > 1:
        raise InputError(
            f"{table.source}: which of {quoted(ages)} holds the ages? "
            f'Name it, as in --column "time={ages[0]}".'
        )
    else:
        remedy = (
            "Name it with --column time=HEADER, or name an interval with --column lower= and --column upper="
        )
        raise InputError(
            f"{table.source} has no column of ages. {remedy}. Its columns are {quoted(table.headers, 40)}."
        )
