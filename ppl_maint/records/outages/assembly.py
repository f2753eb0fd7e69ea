"""Putting an outage log together from its table, its asset register and its replacements."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, fold, quoted, row_list
from ppl_maint.records.outages.assets import Register, UnitNames, read_days, read_register
from ppl_maint.records.outages.capacities import Capacity, given_capacities
from ppl_maint.records.outages.causes import failures_by_cause
from ppl_maint.records.outages.columns import holds_orders, log_columns
from ppl_maint.records.outages.details import read_details
from ppl_maint.records.outages.entries import Entries, read_entries
from ppl_maint.records.outages.episodes import DAY, HOUR, clip_episodes, merge_spans, within
from ppl_maint.records.outages.facts import Facts, uncovered, use_facts
from ppl_maint.records.outages.log import Background, OutageLog
from ppl_maint.records.outages.replacements import at_failures, read_replacements
from ppl_maint.records.outages.service import out_of_service, own_spans, registered_spans, too_silent
from ppl_maint.records.outages.vocabulary import FORCED, FORCED_DERATING, PLANNED, PLANNED_DERATING
from ppl_maint.records.outages.window import Window, choose_window
from ppl_maint.records.tables.mapping import mapping_text
from ppl_maint.records.tables.names import unit_names, without_stray_stops
from ppl_maint.records.tables.numbers import read_numbers
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.times import FAR_FUTURE, TIME, parse_moment

FEW_EPISODES = 20
_SECOND = pd.Timedelta(seconds=1)


def outage_log(table: Table, capacity: Capacity | None = None) -> OutageLog:
    """Read a table that holds an outage log. `capacity` is the MW of units for which the log has none."""
    options, facts = table.options, use_facts(table)
    columns = log_columns(table)
    units = without_stray_stops(table, _units(table, columns, facts))
    has_sides = options.assets is not None or options.replacements is not None
    names = UnitNames(table, columns, units) if has_sides else None
    read = read_entries(table, columns, units, given_capacities(capacity, units.unique()))
    entries, untimed, utc = read.rows, read.untimed, read.times.utc
    register = renewals = None
    if names and options.assets is not None:
        register = read_register(table, options.assets, names, utc)
    if names and options.replacements is not None:
        renewals = read_replacements(table, options.replacements, names, entries, utc)
    spans = entries.assign(end=entries["end"].mask(untimed, entries["start"]))
    window = _window(table, read, facts, renewals)
    edges = (window.start, window.end)
    installed, service = _service(table, columns, read, register, edges)

    if read.samples and read.samples.regular:
        # A state that the first sample shows began at some time before it.
        under_way = spans["start"].eq(read.samples.seen["since"].min()) & _lists_running(table) & ~untimed
        spans["start"] = spans["start"].mask(under_way, spans["start"] - _SECOND)
    added = [out_of_service(service, edges), uncovered(table, units, read.times, edges)]
    added.append(_planned_beside(spans, read.planned_too))
    if renewals is not None:
        planned = renewals[renewals["preventive"] & renewals["start"].between(*edges)]
        added.append(planned.drop(columns="preventive").assign(end=planned["start"], kind=PLANNED, id=""))
    for more in filter(len, added):  # these are from no row of the log, and are numbered below zero
        more = more.astype(spans.dtypes[more.columns]).set_axis(-1 - len(spans) - np.arange(len(more)))
        spans = pd.concat([spans, more])
    details = read_details(table, columns, spans, units, read.times.order)
    spans = spans.assign(
        end=spans["end"].fillna(FAR_FUTURE + HOUR),
        untimed=untimed.reindex(spans.index, fill_value=False)
        | ((spans.index < 0) & spans["kind"].eq(PLANNED)),
    )
    used = within(spans, edges, closed=window.closed) & (spans.index >= 0)
    table.set_aside(~used, "outside the window")
    table.warnings.extend(window.warnings)
    if not used.any():
        first, last = entries["start"].min(), entries["start"].max()
        table.warnings.append(
            f"No row is in the window. Outages start from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )
    entries = entries.loc[table.cells.index]
    episodes = clip_episodes(spans, used, edges)
    _report_missing_ends(table, columns, entries, untimed.loc[entries.index], episodes)
    _report_long_outages(table, entries)
    if earlier := int((episodes["began_before"] & episodes["kind"].eq(FORCED)).sum()):
        table.note(
            f"{counted(earlier, 'forced outage')} began before the window: hours count, but not as failures."
        )
    causes = None
    if "cause" in columns:
        causes = failures_by_cause(table, columns["cause"], spans[used], edges, details.rows["gads"].any())
    background = Background(
        mapping_text(replace(options, dates=read.times.order), columns),
        causes,
        _read_costs(table, columns),
        installed,
        _with_later_parts(renewals, register, entries),
        register and register.others.set_axis(pd.MultiIndex.from_frame(register.rows[["unit", "component"]])),
    )
    listed = set(units[~table.reasons.loc[units.index].eq("no start") & units.ne("")].unique())
    listed |= set() if renewals is None else set(renewals["unit"])
    if register and (absent := sorted(listed - set(register.rows["unit"]))):
        table.warnings.append(
            f"The asset register lacks {counted(len(absent), 'unit')} ({quoted(absent, 5)}), taken as in "
            "service throughout, at unknown ages."
        )
    named = tuple(sorted(listed | set(register.rows["unit"] if register else ())))
    entries = entries.rename_axis("row").reset_index()
    return OutageLog(episodes, entries, named, edges, details, background, utc, **table.report(columns))


def _planned_beside(spans: pd.DataFrame, lost: pd.Series) -> pd.DataFrame:
    """Return the planned deratings that share their rows with forced ones. A full outage leaves no room."""
    rows = spans.loc[lost.index.intersection(spans.index)]
    rows = rows[rows["kind"].eq(FORCED_DERATING)]
    lost = lost.loc[rows.index]
    return rows.assign(kind=PLANNED_DERATING, lost=lost, available=(rows["capacity"] - lost).clip(lower=0))


def _with_later_parts(
    renewals: pd.DataFrame | None, register: Register | None, entries: pd.DataFrame
) -> pd.DataFrame | None:
    """Return the replacements, with the day on which the register says that each component was fitted."""
    if (
        register is None
        or (fitted := register.rows.query("component != ''").dropna(subset="installed")).empty
    ):
        return renewals
    known = {fold(name): name for name in entries["component"].unique()}
    parts = fitted["component"].map(lambda name: known.get(fold(name), name))
    rows = fitted[["unit"]].assign(component=parts, start=fitted["installed"])
    rows = rows.sort_values("start", ignore_index=True)
    rows["preventive"] = ~at_failures(rows, entries[entries["kind"] == FORCED], by_part=True)
    return pd.concat([renewals, rows], ignore_index=True)


def _units(table: Table, columns: Mapping[str, str], facts: Facts) -> pd.Series:
    """Return each row's unit: from its own columns, or else its location, or else the file's facts."""
    if not {"unit", "unit_id"} & columns.keys():
        if "location" in columns:
            return unit_names(table, {**columns, "unit": columns["location"]})
        if facts.unit and "plant" not in columns:
            table.note(f"The unit is {facts.unit!r}, as the file states above its header.")
            return table.text(None) + facts.unit
    units, places = unit_names(table, columns), table.text(columns.get("location"))
    if (unnamed := table.text(columns.get("unit") or columns.get("unit_id")).eq("") & places.ne("")).any():
        table.note(f"{counted(int(unnamed.sum()), 'row')} with no unit took it from {columns['location']!r}.")
    return units.mask(unnamed, places)


def _lists_running(table: Table) -> bool:
    """Return whether a table of samples also has rows for the times at which units were running."""
    return bool(table.reasons.isin(["no capacity lost", "not an outage"]).any())


def _window(table: Table, read: Entries, facts: Facts, renewals: pd.DataFrame | None) -> Window:
    """Return the window: as the user gives it, or else as the file states it, or else from the rows."""
    options, entries = table.options, read.rows
    from_ = parse_moment(options.from_ or facts.start or None, "--from", read.times, options.timezone)
    to = parse_moment(options.to or facts.end or None, "--to", read.times, options.timezone)
    if facts.start and None in (options.from_, options.to):
        table.note(f"The file states above its header that it covers {facts.start} to {facts.end}.")
    if read.samples and _lists_running(table):
        last = read.samples.seen["until"].max() + _SECOND * int(not read.samples.regular)
        from_, to = from_ or read.samples.seen["since"].min(), to or last
    starts = merge_spans(entries.assign(end=entries["end"].fillna(entries["start"])))["start"]
    ends = pd.concat([entries["start"], entries["end"].dropna()])
    if renewals is not None:
        # Replacements show that the units were watched, unless the log is too silent for that to be so.
        first, last = renewals["start"].min(), renewals["start"].max()
        gaps = pd.Series([starts.min() - first, last - ends.max()]).clip(lower=pd.Timedelta(0))
        span = max(ends.max() - starts.min(), HOUR)
        early, late = gaps.gt(pd.Timedelta(0)) & ~too_silent(gaps, span, starts.dt.normalize().nunique())
        from_, to = from_ or (first if early else None), to or (last + _SECOND if late else None)
        if from_ is None and first < starts.min():
            table.note("The replacements begin long before the failures, so the early ones only give ages.")
    try:
        window = choose_window(starts, ends, from_, to)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    if (from_ is None or to is None) and len(starts) < FEW_EPISODES:
        table.note(
            "The window runs from the first outage to the last, without the running before and after. "
            "With so few outages that matters: give the dates that the log covers as --from and --to."
        )
    # Samples of running show that a quiet stretch was watched.
    return replace(window, warnings=()) if read.samples and _lists_running(table) else window


def _service(
    table: Table,
    columns: Mapping[str, str],
    read: Entries,
    register: Register | None,
    window: tuple[pd.Timestamp, pd.Timestamp],
) -> tuple[pd.Series, pd.DataFrame]:
    """Return when units were installed, and when they were in service (`since`, `until`), where known."""
    service = pd.DataFrame(columns=["since", "until"], dtype=TIME)
    stated = service
    if register:
        stated = registered_spans(table, register.rows, read.rows)
    elif "installed" in columns:
        days = read_days(table, columns["installed"], read.times.utc)
        rows = read.rows[["unit"]].assign(installed=days, retired=pd.Series(dtype=TIME))
        stated = registered_spans(table, rows, read.rows)
    elif read.samples and read.samples.installed is not None:
        stated = read.samples.installed.to_frame("since").assign(until=pd.Series(dtype=TIME))
        return stated["since"], read.samples.seen
    if read.samples and read.samples.regular and _lists_running(table):
        service = read.samples.seen
    elif holds_orders(table):
        service = own_spans(table, read.rows[~read.rows["unit"].isin(stated.dropna(how="all").index)], window)
    return stated["since"].dropna(), stated.combine_first(service).astype(TIME)


def _read_costs(table: Table, columns: Mapping[str, str]) -> pd.Series | None:
    """Return each row's actual cost. A fault in the costs does not stop the log from being read."""
    try:
        return read_numbers(table, columns["cost"]) if "cost" in columns else None
    except InputError as error:
        table.warnings.append(f"The costs were not used. {error}")
        return None


def _report_missing_ends(
    table: Table,
    columns: Mapping[str, str],
    entries: pd.DataFrame,
    untimed: pd.Series,
    episodes: pd.DataFrame,
) -> None:
    if len(rows := entries.index[entries["end"].isna() & ~untimed]):
        table.note(f"There is no end in {row_list(rows)}: taken as still going at the window's end.")
    if untimed.any() and {"end", "duration", "period"} & columns.keys():
        table.warnings.append(
            f"There is no end in {row_list(entries.index[untimed])}"
            + (". " if holds_orders(table) else ", though the event is over. ")
            + "Each has an unknown length, and adds no hours."
        )
    elif untimed.any():
        table.note(
            "The log has no ends, so each event has an unknown length and adds no hours. If a column has "
            "them, give --column end=HEADER or --column duration=HEADER."
        )
    forced, failures = entries["kind"].eq(FORCED), episodes["kind"].eq(FORCED)
    if (holds_orders(table) or untimed.any()) and forced.sum() > failures.sum():
        by_day = entries["start"].dt.floor(DAY).eq(entries["start"]).mean() > 0.5
        table.note(
            f"{counted(int(forced.sum()), 'corrective row')} make {counted(int(failures.sum()), 'failure')}: "
            f"rows of one unit and component are one failure if they "
            f"{'share a day, ' * bool(by_day)}overlap or "
            "touch."
        )


def _report_long_outages(table: Table, entries: pd.DataFrame) -> None:
    """Warn of a forced outage that lasts about a year or more and contains later failures.

    The likely cause is a mistyped year in its end, which merges all those failures into one.
    """
    year = pd.Timedelta(days=360)
    if not (entries["end"] - entries["start"] > year).any():
        return
    forced = entries[entries["kind"] == FORCED].sort_values("start")
    following = forced.groupby(["unit", "component"])[["start", "end"]].shift(-1)
    long = forced["end"] - forced["start"] > year
    inside = (following["start"] > forced["start"]) & (following["end"] < forced["end"])
    if len(rows := forced.index[long & inside].sort_values()):
        table.warnings.append(
            f"The outage in {row_list(rows)} lasts about a year or more, and takes in later failures of the "
            "same unit. Check the year of its end."
        )
