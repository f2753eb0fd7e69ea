"""The single entry point for reading records of any kind. A new reader is added to `KINDS`."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, cast

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import TIME_UNITS
from ppl_maint.core.words import quoted, squash
from ppl_maint.records.free_text.components import log_with_parts, text_column
from ppl_maint.records.hours.hours_table import HourTable, hour_table, is_hours
from ppl_maint.records.hours.vocabulary import HOUR_ROLES
from ppl_maint.records.lives.life_table import LifeTable, life_table
from ppl_maint.records.lives.recognition import has_readings, is_life_table
from ppl_maint.records.lives.vocabulary import LIFE_ROLES, SPAN_ROLES
from ppl_maint.records.outages.assembly import outage_log
from ppl_maint.records.outages.columns import has_dates
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.time_headers import date_columns
from ppl_maint.records.outages.vocabulary import LOG_HEADERS, LOG_ROLES, SIDE_ROLES
from ppl_maint.records.tables.headers import Roles, Vocabulary
from ppl_maint.records.tables.mapping import with_mapping
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.profiles import profile_columns
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import Table, read_table
from ppl_maint.records.tables.times import date_parts


class RecordKind(NamedTuple):
    """A kind of records.

    Attributes:
        noun: What messages call this kind.
        remedy: How a user names the columns, if they are not recognised.
        roles: The header words of this kind, by which the header row is found.
        recognises: Returns whether a table is of this kind.
        read: Makes the records from a table.
        takes: The names of the extra options of `read_records` that are passed on to `read`.
    """

    noun: str
    remedy: str
    roles: tuple[Roles, ...]
    recognises: Callable[[Table], bool]
    read: Callable[..., Any]
    takes: tuple[str, ...] = ()


def read_records(
    source: "Source | OutageLog",
    options: ReadOptions | None = None,
    kinds: tuple[type, ...] = (OutageLog, LifeTable),
    **more: Any,
) -> Any:
    """Read a table as whichever of the `kinds` it is. Records that are already read are returned as they are.

    `more` has the options that only some kinds take, such as the `capacity` of a log's units.
    """
    if isinstance(source, kinds):
        if options not in (None, ReadOptions()):
            raise InputError("These records are already read. Give the reading options to events() instead.")
        return source
    options = with_mapping(options or ReadOptions())
    table = read_table(cast(Source, source), _headers(kinds), options, may_be_log=True)
    for made, kind in KINDS.items():
        # Daily readings with an age are a life table, and serve as a log where only that will do.
        if made in kinds and (
            kind.recognises(table) or (kinds == (made,) == (OutageLog,) and has_readings(table))
        ):
            if made is not OutageLog and (options.assets is not None or options.replacements is not None):
                raise InputError(
                    f"{table.source} is {kind.noun}, and --assets and --replacements go with a log of dated "
                    "failures. Leave them out."
                )
            read = partial(kind.read, **{name: more[name] for name in kind.takes if name in more})
            if made is OutageLog and (options.parts is not None or text_column(options) is not None):
                return log_with_parts(table, read)
            if options.parts is not None:
                raise InputError(
                    f"{table.source} is {kind.noun}, and --parts goes with a log of dated failures. "
                    "Leave it out."
                )
            return read(table)
    nouns, remedies = zip(*((KINDS[made].noun, KINDS[made].remedy) for made in kinds), strict=True)
    lives = " It looks like a life table, with a life on each row; `fit` and `study` read those."
    raise InputError(
        f"{table.source} is not recognised as {' or '.join(nouns)}.{lives * is_life_table(table)} "
        f"Its columns are {quoted(table.headers, 40)}. For {'; for '.join(remedies)}."
    )


def read_outage_log(source: "Source | OutageLog", options: ReadOptions | None = None) -> OutageLog:
    """Read a table that must be an outage log."""
    return read_records(source, options, (OutageLog,))


@cache
def _headers(kinds: tuple[type, ...]) -> Vocabulary:
    """Return the header words of these kinds, and always a life table's, so as to tell one from a log."""
    tables = [roles for made in (*kinds, LifeTable) for roles in KINDS[made].roles]
    return Vocabulary(
        {"record": [word for roles in tables for role in roles for word in (role, *roles[role])]}
    )


def _is_log(table: Table) -> bool:
    if is_life_table(table):
        return False
    if table.given_roles(LOG_ROLES) - table.given_roles(LIFE_ROLES):
        return True
    if has_dates(table):
        _refuse_bare_hours(table)
        return True
    dates = date_parts(table.headers) or date_columns(profile_columns(table))
    return bool(dates or table.headed(LOG_HEADERS, "start", "end"))


def _refuse_bare_hours(table: Table) -> None:
    """Refuse a table that has only a date and a column such as "Hours".

    That column may be the length of an outage or the age at a failure.
    """
    if table.headed(LOG_HEADERS, "end", "period", "type", "available", "lost"):
        return
    for header in table.headed(LOG_HEADERS, "duration")[:1]:
        if squash(header) in TIME_UNITS and not squash(header).startswith(("min", "sec")):
            raise InputError(
                f"{table.source}: {header!r} could be the length of an outage or the age at a failure. "
                f'Give --column "duration={header}" or --column "time={header}".'
            )


#: Each kind of records, by the class that it is read into. A table is of the first kind that recognises it.
KINDS: dict[type, RecordKind] = {
    HourTable: RecordKind(
        "a table of period hours",
        "hours, name such roles as --column ah=HEADER and --column foh=HEADER",
        (HOUR_ROLES,),
        is_hours,
        hour_table,
    ),
    OutageLog: RecordKind(
        "an outage log",
        "a log, give --column start=HEADER and --column end=HEADER",
        (LOG_ROLES, SIDE_ROLES),
        _is_log,
        outage_log,
        takes=("capacity",),
    ),
    LifeTable: RecordKind(
        "a life table",
        "a life table, --column time=HEADER",
        (LIFE_ROLES, SPAN_ROLES),
        is_life_table,
        life_table,
    ),
}
