"""Reading a plant's history, whether its rows have period numbers or dates, with any outage log."""

from dataclasses import replace

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import hours_in
from ppl_maint.core.words import as_text
from ppl_maint.plant.history_ages import as_of, with_ages
from ppl_maint.plant.history_arrays import History as History
from ppl_maint.plant.history_columns import header_spellings, period_column, vocabulary
from ppl_maint.plant.history_dated import DatedReading, dated_vocabulary
from ppl_maint.plant.history_numbered import numbered_history
from ppl_maint.plant.history_outages import WorkRecords, read_work
from ppl_maint.plant.history_work import calendar_of, jobs_of, with_jobs
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.readings.calendar import Clock
from ppl_maint.records.readings.chunks import Chunks
from ppl_maint.records.readings.layout import time_columns
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.readings.reader import moment
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import Table, read_table

_DEFAULTS, _NO_LOG = ReadOptions(), OutageOptions()


def read_history(
    source: "Source | None",
    plant: PlantSpec,
    options: ReadOptions = _DEFAULTS,
    log: OutageOptions = _NO_LOG,
    *,
    shared: bool = False,
) -> History:
    """Read a history, and add to it the failures and replacements of any outage log.

    Without a `source`, the history has only what the log says. If the options are `shared` with other
    records, the window and the replacements are theirs alone, unless the history has dates or a log.
    """
    own = replace(options.without_window(), from_=options.from_, to=options.to)
    found = None if source is None else _table_or_chunks(source, plant, own)
    if shared and log.outages is None:
        log = _NO_LOG
        kept = replace(own, replacements=options.replacements)
        options = kept if isinstance(found, Chunks) else own.without_window()
    formats = (options.decimal or options.encoding) and log.outages is None and options.replacements is None
    if found is None and (
        options.column or options.where or options.sheet is not None or (formats and not shared)
    ):
        raise InputError("--column, --where and the like are for a history, and none was given.")
    records = read_work(plant, options, log)
    if isinstance(found, Chunks):
        return DatedReading(found, plant, records).history()
    return _given_dates(None if found is None else numbered_history(found, plant), plant, options, records)


def _table_or_chunks(source: Source, plant: PlantSpec, options: ReadOptions) -> Table | Chunks:
    """Return the table of a history whose periods are numbered, or the chunks of one that has dates."""
    probe = Chunks(source, vocabulary(plant), options)
    fault = None
    try:
        table = probe.first() if probe.is_large else _numbered(probe.source, plant, options)
        if _is_numbered(table, plant):
            return _numbered(source, plant, options) if probe.is_large else table
    except InputError as error:  # a header that only the words of dated readings can find
        fault = error
    chunks = Chunks(probe.source, dated_vocabulary(plant, options), options)
    first = chunks.first()
    if _names_time(first, plant) or time_columns(first, first.headers):
        if fault and _is_numbered(first, plant):
            raise fault
        return chunks
    if fault:
        raise fault
    return table


def _numbered(source: Source, plant: PlantSpec, options: ReadOptions) -> Table:
    return read_table(source, vocabulary(plant), options, counters=["period"])


def _is_numbered(table: Table, plant: PlantSpec) -> bool:
    column = None if _names_time(table, plant) else period_column(table, plant)
    if column is None:
        return False
    return table.text(column).iloc[:9].str.isdecimal().any() or not time_columns(table, [column])


def _names_time(table: Table, plant: PlantSpec) -> bool:
    given = (as_text(name).casefold() for name, header in (table.options.column or {}).items() if header)
    return "time" in given and header_spellings(plant).get("time") is None


def _given_dates(
    history: History | None, plant: PlantSpec, options: ReadOptions, records: WorkRecords
) -> History:
    """Return a history of numbered periods, or none, with the dates and the work that the options give it."""
    clock = Clock(bool(options.timezone) or records.utc, options.timezone)
    start, end = (
        moment(*pair, clock, options.dates) for pair in ((options.from_, "--from"), (options.to, "--to"))
    )
    if end is not None and (history is not None or not records.given):
        raise InputError(
            "--to is for a history that has dates, or for --outages with no history. Leave it out."
        )
    if start is None and history is None and records.given:
        start = records.span[0]
    if start is None and (records.given or (history is None and hours_in(plant.time_unit))):
        start = as_of(plant, clock)
    if start is None and records.given:
        raise InputError(
            "The history has no dates by which to place the outages. Give --from, the date of period 0."
        )
    if start is None:
        return history or History.blank(0)

    calendar = calendar_of(plant, start, clock)
    if history is None:
        last = (end - 1 if end is not None else records.span[1]) if records.given else start - 1
        if records.given and last < start:
            raise InputError(
                f"The history would end on {clock.words(last)}, before it begins. Check --from and --to."
            )
        history = History.blank(calendar.period(last) + 1)
        history = replace(history, source=records.source or history.source, latest=(max(last, start),))
        ends = [last + 1]
    else:
        history = replace(history, latest=tuple(calendar.starts(history.lengths - 1).tolist()))
        ends = calendar.starts(history.lengths).tolist()
    history = replace(history, calendar=calendar)
    work = records.of_units(history.units, clock, (start if options.from_ else None, end))
    jobs = jobs_of(plant, calendar, work, history=history)
    return with_ages(with_jobs(history, plant, work, jobs, ends), plant, work, jobs)
