"""Reading a table of records, whichever kind it is."""

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import TIME_UNITS
from ppl_maint.core.words import quoted, squash
from ppl_maint.records.lives.life_table import LifeTable, has_ages, life_table
from ppl_maint.records.lives.vocabulary import EVENT_WORDS, LIFE_HEADERS, LIFE_ROLES, SPAN_ROLES, SURVIVED
from ppl_maint.records.outages.capacities import Capacity
from ppl_maint.records.outages.columns import has_dates
from ppl_maint.records.outages.log import OutageLog, outage_log
from ppl_maint.records.outages.vocabulary import LOG_HEADERS, LOG_ROLES, SIDE_ROLES
from ppl_maint.records.tables.headers import Vocabulary, find_header
from ppl_maint.records.tables.meanings import word_key
from ppl_maint.records.tables.options import ReadOptions, Source
from ppl_maint.records.tables.table import Table, read_table

_ANY_HEADER = Vocabulary(
    {
        "record": [
            word
            for roles in (LOG_ROLES, SIDE_ROLES, LIFE_ROLES, SPAN_ROLES)
            for role, words in roles.items()
            for word in (role, *words)
        ]
    }
)


def read_records(source: Source, options: ReadOptions | None = None) -> OutageLog | LifeTable:
    """Read an outage log (rows with dates) or a life table (rows with ages)."""
    table = read_table(source, _ANY_HEADER, options)
    return outage_log(table) if _is_log(table) else life_table(table)


def read_outage_log(
    source: Source, options: ReadOptions | None = None, capacity: Capacity | None = None
) -> OutageLog:
    """Read a table that must be an outage log."""
    table = read_table(source, _ANY_HEADER, options)
    if not _is_log(table):
        raise InputError(
            f"{table.source} looks like a life table, with ages and no dates; `fit` and `study` read those. "
            "If it is an outage log, name its dates with --column start=HEADER and --column end=HEADER."
        )
    return outage_log(table, capacity)


def check_no_options(options: ReadOptions) -> None:
    """For records that are already read."""
    if options != ReadOptions():
        raise InputError("These records are already read. Give the reading options to events() instead.")


def _is_log(table: Table) -> bool:
    named = [name for name, column in (table.options.column or {}).items() if column]
    of_log = {name for name in named if find_header(name, list(LOG_ROLES))}
    of_life = {name for name in named if find_header(name, list(LIFE_ROLES))}
    if of_log != of_life:
        return bool(of_log - of_life)
    if _has_survivors(table):
        return False
    if has_dates(table):
        _refuse_bare_hours(table)
        return True
    if has_ages(table) and not _has_log_words(table):
        return False
    if any(LOG_HEADERS.candidates(role, table.headers) for role in ("start", "end")):
        return True
    raise InputError(
        f"{table.source} is not recognised as an outage log or a life table. Its columns are "
        f"{quoted(table.headers, 40)}. For a log, give --column start=HEADER and --column end=HEADER; "
        "for a life table, --column time=HEADER."
    )


def _has_survivors(table: Table) -> bool:
    """Whether a table of ages marks items that have not failed, whatever dates it also has."""
    for header in (
        *LIFE_HEADERS.candidates("event", table.headers),
        *LIFE_HEADERS.candidates("censored", table.headers),
    ):
        words = {word_key(word) for word in table.text(header).unique()}
        if any(EVENT_WORDS.get(word) == SURVIVED for word in words) or words == {"0", "1"}:
            return has_ages(table) and not (
                has_dates(table) and LOG_HEADERS.candidates("type", table.headers)
            )
    return False


def _refuse_bare_hours(table: Table) -> None:
    """Beside a date and nothing else, "Hours" may be the length of an outage or the age at a failure."""
    if any(
        LOG_HEADERS.candidates(role, table.headers) for role in ("end", "period", "type", "available", "lost")
    ):
        return
    for header in LOG_HEADERS.candidates("duration", table.headers)[:1]:
        if squash(header) in TIME_UNITS:
            raise InputError(
                f"{table.source}: {header!r} could be the length of an outage or the age at a failure. "
                f'Give --column "duration={header}" or --column "time={header}".'
            )


def _has_log_words(table: Table) -> bool:
    """Whether a table with a column such as "Duration" is a log all the same, whose dates were not found."""
    return any(LOG_HEADERS.candidates(role, table.headers) for role in ("available", "lost"))
