"""Which columns of a table of dated readings hold the times, the tags, the values and their quality."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, phrases, squash
from ppl_maint.records.tables.dates import clock_of, is_time_of_day, parse_stamp
from ppl_maint.records.tables.headers import Vocabulary, find_header
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.times import date_parts

#: A function that returns the name of what a tag stands for, or None if the tag is not wanted.
Namer = Callable[[str], str | None]

_TIMES = "timestamp|time stamp|date time|date and time|time|date|zeitstempel|zeit|datum|ts"
_VALUES = "value|valuey|values|val|pv|reading|snapshot|average|avg|mean|wert|messwert|valeur"
_QUALITIES = (
    "quality|opc quality|quality code|quality detail|status code|status|questionable|is good|good|flag|q"
)
ROLES: Mapping[str, tuple[str, ...]] = {
    "time": phrases(_TIMES, "|utc|local")
    + phrases("local|utc|source|sample|reading|measurement|inspection", "time|timestamp|date")
    + phrases("epoch|unix time|taken|when|day|week|month|period"),
    "tag": phrases(
        "tag|point|pi point|signal|sensor|gauge|variable|var|parameter|item|channel", "|name|id|path"
    )
    + phrases("attribute|measurement|measuring point|kks|name|node id|indicator|metric"),
    "value": phrases(_VALUES) + phrases("var|measured|float|numeric|tag", "value") + phrases("result"),
    "quality": phrases("|data|value", _QUALITIES) + phrases("validity|valid|qualitat"),
    "unit": phrases("unit|asset|machine|engine|plant", "|id|name|no|number") + phrases("units"),
    "measure": phrases("uom|unit of measure|units of measure|unit of measurement|engineering units|eng units")
    + phrases("eu|einheit"),
}
_WORDS = Vocabulary(ROLES)
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_ENDINGS = {
    role: re.compile(rf"(?i)(.*?\S)[\s._:/|-]+(?:{words.replace(' ', '[ _]?')})")
    for role, words in (("time", _TIMES), ("value", _VALUES), ("quality", _QUALITIES))
}
_MEASURE = re.compile(
    r"(?i).*[°%µ\u03bc].*|[a-z]{1,3}\d?/[a-z]{1,3}\d?( ?(rms|pk))?|deg ?[cf]|m?bar ?[ga]?|[km]?pa|psi[ga]?"
    r"|rpm|k?hz|[km][vwa]|[mu]m|mils|ips|pp[mb]|amps?|volts?|db"
)
_SAMPLE = 60


class Column(NamedTuple):
    """A column of values, with the columns of its times and of its quality.

    `name` is what the values are of. It is "" in a long table, where each row's tag says so.
    """

    name: str
    values: str
    time: str
    quality: str | None


@dataclass
class Layout:
    """The columns of a table of readings. It is long if it has a `tag`, and otherwise wide.

    Attributes:
        measure: The column of a long table that has each reading's unit of measure.
        unused: The headers of the other columns that have values.
    """

    columns: list[Column]
    tag: str | None = None
    unit: str | None = None
    measure: str | None = None
    unused: list[str] = field(default_factory=list)


def vocabulary(tags: Iterable[str]) -> Vocabulary:
    """Return the headers of dated readings. A tag may stand in a row above "Time" and "Value"."""
    return Vocabulary({"tags": [f"{tag} {word}" for tag in tags for word in ("", "time", "value")], **ROLES})


def spellings(tag: str) -> list[str]:
    r"""Return the names that a tag may stand for, the closest first: "\\PI\FAN.PV (mm/s)" may be "FAN"."""
    bare = _BRACKETS.sub("", unicodedata.normalize("NFKC", tag)).strip()
    first, _, last = bare.rpartition(" ")
    bare = first if first and _MEASURE.fullmatch(last) else bare
    stem = found[1] if (found := _ENDINGS["value"].fullmatch(bare)) else bare
    ends = (re.split(r"[\\|/]|;s=", each)[-1] for each in (bare, stem))
    return list(dict.fromkeys(filter(None, (tag, bare, stem, *ends))))


def is_role(header: str) -> bool:
    """Return whether a header names a role, or a tag's time or quality, and so is not itself a tag."""
    bare = _BRACKETS.sub("", header).strip()
    beside = any(_ENDINGS[role].fullmatch(bare) for role in ("time", "quality"))
    return beside or bool(_WORDS.ranks(bare) or re.fullmatch(r"(?i)column \d+|year|hour", bare))


def is_long(headers: Sequence[str], given: Mapping[str, str]) -> bool:
    """Return whether a table has a column of tags and a column of values."""
    return all(given.get(role, _WORDS.candidates(role, headers)) for role in ("tag", "value"))


def time_columns(table: Table, headers: Iterable[str]) -> list[str]:
    """Return the columns of times among these. A date and a clock that stand apart are joined as "A+B"."""
    headers = list(headers)
    parts = date_parts(headers)
    dates = ["+".join(parts)] if parts else [header for header in headers if _holds_dates(table, header)]
    clocks = [header for header in headers if header not in dates and _holds_clocks(table, header)]
    hours = [header for header in headers if squash(header) in ("hour", "hr", "stunde", "heure")]
    clocks = clocks or [header for header in hours if len(dates) == 1 and _holds_hours(table, header)]
    if len(clocks) != len(dates):
        return [f"{dates[0]}+{clocks[0]}", *dates[1:]] if dates and clocks else dates
    return [f"{date}+{clock}" for date, clock in zip(dates, clocks, strict=True)]


def _sample(table: Table, header: str) -> list[object]:
    cells = table.cells[header].iloc[:_SAMPLE]
    if not any(map(as_text, cells.iloc[3:] if len(cells) > 3 else cells)):
        cells = table.cells[header][~table.is_blank(header)].iloc[:_SAMPLE]
    return [cell for cell in cells if re.search(r"\d", as_text(cell))]


def _holds_dates(table: Table, header: str) -> bool:
    """Return whether most cells are dates. A plain number is one only under a header such as "Time"."""
    cells, bare = _sample(table, header), re.sub(r" \(\d+\)$", "", header)
    headed = "time" in _WORDS.ranks(bare) or bool(_ENDINGS["time"].fullmatch(bare))
    dated = [cell for cell in cells if headed or not re.fullmatch(r"[-+]?\d+([.,]\d+)?", as_text(cell))]
    return 2 * sum(parse_stamp(cell) is not None for cell in dated) > len(cells) and not _holds_clocks(
        table, header
    )


def _holds_clocks(table: Table, header: str) -> bool:
    texts = [as_text(cell) for cell in _sample(table, header)]
    headed = squash(header) in ("time", "timeofday", "clock", "uhrzeit", "zeit")
    clocks = (
        is_time_of_day(clock_of(text)) or (headed and re.fullmatch(r"0([.,]\d+)?|[0-2]?\d[0-5]\d", text))
        for text in texts
    )
    return 2 * sum(map(bool, clocks)) > len(texts)


def _holds_hours(table: Table, header: str) -> bool:
    return all(text.isdecimal() and int(text) <= 24 for text in map(as_text, _sample(table, header)))


def find_layout(table: Table, name_of: Namer, given: Mapping[str, str]) -> Layout:
    """Return a table's layout. `given` has the headers that the user gave to some of the `ROLES`."""
    roles = {role: "+".join(table.parts(header)) if header else "" for role, header in given.items()}
    free = table.unclaimed(roles.values())
    named = {header: name for header in free if (name := name_of(header))}
    others = [header for header in free if header not in named]
    # A tag may head the column of its own times, with its values beside them.
    candidates = [header for header in free if header in others or _holds_dates(table, header)]
    times = [roles["time"]] if roles.get("time") else time_columns(table, candidates)
    if not times:
        raise table.lacks("column of dates", "Head one 'Time', or give --column time=HEADER.")
    taken = {part for time in times for part in table.parts(time)}
    named = {header: name for header, name in named.items() if header not in taken}
    others = [header for header in others if header not in taken]
    selecting = [table.header(name, "--where") for name in table.options.where or {}]

    def claim(role: str) -> str | None:
        if role not in roles:
            roles[role] = table.best(role, _WORDS, others) or ""
        if roles[role] in others:
            others.remove(roles[role])
        return roles[role] or None

    in_pairs = len(_WORDS.candidates("value", others)) > 1 and len(times) > 1
    if is_long(others, roles) and not in_pairs and (tag := claim("tag")) and (values := claim("value")):
        time = min(times, key=lambda each: _WORDS.ranks(each).get("time", 999))
        columns = [Column("", values, time, claim("quality"))]
        columns += [Column(name, header, time, None) for header, name in named.items()]
        layout = Layout(columns, tag, measure=claim("measure"))
        for header in [] if "unit" in roles else _WORDS.candidates("unit", others):
            if any(map(_MEASURE.fullmatch, table.text(header).unique())):
                layout.measure = layout.measure or header
                others.remove(header)
        layout.unit = claim("unit")
    else:
        unit = claim("unit")
        layout = Layout(_wide(table, times, named, others, name_of, roles.get("quality")), unit=unit)
    layout.unused = [header for header in others if header not in selecting and table.has_values(header)]
    return layout


def _wide(
    table: Table,
    times: list[str],
    named: dict[str, str],
    others: list[str],
    name_of: Namer,
    given_quality: str | None,
) -> list[Column]:
    """Return the columns of values in a wide table, and take those that are used out of `others`."""
    place = {header: index for index, header in enumerate(table.headers)}
    place |= {time: place[table.parts(time)[0]] for time in times}
    leading = place[times[0]] < min((place[header] for header in (*named, *others)), default=0) or not named

    def stem(header: str, role: str) -> str | None:
        found = _ENDINGS[role].fullmatch(_BRACKETS.sub("", header).strip())
        return name_of(found[1]) if found else None

    def time_of(header: str) -> str:
        own = [time for time in times if header in named and stem(time, "time") == named[header]]
        side = [time for time in times if (place[time] < place[header]) == leading]
        return min(own or side or times, key=lambda time: abs(place[time] - place[header]))

    for header in list(others):  # a bare "Value", or no header at all, beside the times that a tag heads
        if "value" in _WORDS.ranks(header) or re.fullmatch(r"column \d+", header):
            time = time_of(header)
            name = name_of(time) or stem(time, "time")
            if name and name not in named.values() and table.has_values(header):
                named[header] = name
                others.remove(header)

    marks = [] if given_quality is not None else _WORDS.candidates("quality", others)
    shared = given_quality or (marks[0] if len(marks) == 1 else None)
    quality = dict.fromkeys(named, shared)
    for header in [] if given_quality is not None else list(others):
        if name := stem(header, "quality"):
            owners = [each for each in named if named[each] == name]
        else:
            left = [each for each in (*named, *others) if each not in marks and place[each] < place[header]]
            owners = [max(left, key=place.__getitem__)] if left and header in marks else []
        if owners or header in marks:
            quality |= dict.fromkeys(owners, header)
            others.remove(header)
    columns: dict[str, Column] = {}
    for header, name in named.items():
        first = columns.setdefault(name, Column(name, header, time_of(header), quality[header]))
        if first.values != header and not table.has_values(first.values):
            columns[name] = Column(name, header, time_of(header), quality[header])
        elif first.values != header and table.has_values(header):
            raise InputError(
                f"{table.source}: {first.values!r} and {header!r} could each be the column of {name}. "
                f'Pick one, as in --column "{name}={first.values}".'
            )
    return list(columns.values())


def given_roles(column: Mapping[str, str] | None, is_name: Callable[[str], bool]) -> dict[str, str]:
    """Return the entries of --column that give one of the `ROLES` its header."""
    roles = {name: find_header(as_text(name), list(ROLES)) for name in column or {}}
    return {
        role: as_text((column or {})[name])
        for name, role in roles.items()
        if role and not is_name(as_text(name))
    }


def is_preamble(table: Table, time: str) -> pd.Series:
    """Return which rows stand between the header and the data, such as the units and the descriptions."""
    first, marks = table.parts(time)[0], pd.Series(False, table.cells.index)
    for row, cells in table.cells.head(5).iterrows():
        texts = [as_text(cell) for cell in cells]
        if parse_stamp(cells[first]) or any(re.fullmatch(r"[-+]?\d[\d.,]*", text) for text in texts):
            break
        marks[row] = True
    return marks
