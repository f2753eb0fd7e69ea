"""An outage log as episodes within an observation window."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, row_list
from ppl_maint.records.outages.capacities import Capacity, given_capacities
from ppl_maint.records.outages.causes import failures_by_cause
from ppl_maint.records.outages.columns import holds_orders, log_columns
from ppl_maint.records.outages.details import LogDetails, read_details
from ppl_maint.records.outages.entries import Entries, read_entries
from ppl_maint.records.outages.episodes import DAY, HOUR, clip_episodes, merge_spans, within
from ppl_maint.records.outages.facts import Facts, use_facts
from ppl_maint.records.outages.service import out_of_service, own_spans
from ppl_maint.records.outages.vocabulary import FORCED, FORCED_DERATING, KINDS, PLANNED, PLANNED_DERATING
from ppl_maint.records.outages.window import Window, choose_window
from ppl_maint.records.tables.names import unit_names
from ppl_maint.records.tables.numbers import read_numbers
from ppl_maint.records.tables.table import Records, Table, account
from ppl_maint.records.tables.times import FAR_FUTURE, TIME, parse_moment

FEW_EPISODES = 20


@dataclass(frozen=True, eq=False)
class OutageLog(Records):
    """An outage log after reading: each unit's outages and deratings within the observation window.

    An episode is one continuous event. Rows of the same unit, component and kind make one episode if they
    overlap or touch.

    Attributes:
        episodes: A DataFrame with a row for each episode, cut to the window. Its columns are `unit`,
            `component`, `kind`, `start`, `end`, `hours`, `began_before`, `open` and `rows`. An episode that
            `began_before` the window adds its hours, but is not counted as a failure. An `open` episode was
            still going at the window's end, so its full length is unknown (censored). `rows` is the number
            of the log's rows in the window that were merged into the episode. An episode of unknown length
            ends as it starts, and its `hours` are NaN.
        entries: A DataFrame of the log's rows that were used, neither merged nor cut to the window. Its
            columns are `row` (the row number), `unit`, `component`, `kind`, `start`, `end` (NaT if unknown),
            `capacity`, `available` and `lost` (all three in MW, and NaN if unknown), and `id`.
        units: The name of every unit in the selected rows, with or without failures.
        window: The start and the end of the observation window, which is the time that the log covers.
        utc: Whether times are UTC, rather than on the log's own clock.
        source: The name of the file that was read, or "DataFrame".
        ledger: A DataFrame that accounts for every data row of the log. Its columns are `row` (the row
            number), `used`, and the `reason` why an unused row was set aside.
        columns: The header of the column that was taken for each role, such as "start" or "unit".
        notes: Sentences that say what was assumed in reading the log.
        warnings: Sentences about possible mistakes in the log, which are worth checking.
    """

    episodes: pd.DataFrame = field(repr=False)
    entries: pd.DataFrame = field(repr=False)
    units: tuple[str, ...] = field(repr=False)
    window: tuple[pd.Timestamp, pd.Timestamp]
    _details: LogDetails = field(repr=False)
    utc: bool = False
    _causes: pd.DataFrame | None = field(default=None, repr=False)
    _costs: pd.Series | None = field(default=None, repr=False)  # each entry's actual cost, by row number

    @property
    def failures(self) -> int:
        """The number of full forced outages that began in the window. Deratings are not counted."""
        return int((~self._of_kind(FORCED)["began_before"]).sum())

    @property
    def forced_hours(self) -> float:
        """The total hours that units spent in full forced outages within the window.

        Where outages of one unit overlap, the shared hours count once. Failures of unknown length add none.
        """
        return float(self._hours(FORCED).sum())

    @property
    def _untimed(self) -> int:
        """The number of failures whose length is not known."""
        return int(self._of_kind(FORCED)["hours"].isna().sum())

    def summary(self) -> pd.DataFrame:
        """Return a DataFrame of each unit's failures, planned outages and deratings, and the hours of each.

        An episode that began before the window adds its hours in the window, but is not counted.
        """
        table = pd.DataFrame(index=pd.Index(self.units, name="unit"))
        for count, hours, kinds in (
            ("failures", "forced_hours", [FORCED]),
            ("planned_outages", "planned_hours", [PLANNED]),
            ("deratings", "derated_hours", [FORCED_DERATING, PLANNED_DERATING]),
        ):
            episodes = self._of_kind(*kinds)
            begun = episodes.loc[~episodes["began_before"], "unit"].value_counts()
            table[count] = begun.reindex(table.index, fill_value=0)
            table[hours] = self._hours(*kinds).reindex(table.index, fill_value=0.0)
        return table.reset_index()

    def to_dict(self) -> dict[str, Any]:
        """Return the totals, the window and each unit's summary as the dict that `events --json` prints."""
        start, end = (edge.isoformat() + ("Z" if self.utc else "") for edge in self.window)
        return {
            "source": self.source,
            "units": int(self._of_kind(FORCED)["unit"].nunique()),
            "units_listed": len(self.units),
            "failures": self.failures,
            "forced_hours": self.forced_hours,
            **({"failures_of_unknown_length": self._untimed} if self._untimed else {}),
            "window": {"from": start, "to": end},
            "episodes": {kind: len(self._of_kind(kind)) for kind in KINDS},
            "columns": dict(self.columns),
            "rows": account(self.ledger),
            "by_unit": self.summary().to_dict("records"),
            **({} if self._causes is None else {"by_cause": self._causes.to_dict("records")}),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _episodes_to_save(self) -> pd.DataFrame:
        """Return the episodes with no end where the length is unknown, so that they read back the same."""
        return self.episodes.assign(end=self.episodes["end"].where(self.episodes["hours"].notna()))

    def _of_kind(self, *kinds: str) -> pd.DataFrame:
        return self.episodes[self.episodes["kind"].isin(kinds)]

    def _hours(self, *kinds: str) -> pd.Series:
        spans = merge_spans(self._of_kind(*kinds), ["unit"])
        return ((spans["end"] - spans["start"]) / HOUR).groupby(spans["unit"]).sum()


def outage_log(table: Table, capacity: Capacity | None = None) -> OutageLog:
    """Read a table that holds an outage log. `capacity` is the MW of units for which the log has none."""
    facts = use_facts(table)
    columns = log_columns(table)
    units = _units(table, columns, facts)
    read = read_entries(table, columns, units, given_capacities(capacity, units))
    entries, untimed = read.rows, read.untimed
    spans = entries.assign(end=entries["end"].mask(untimed, entries["start"]))
    window = _window(table, read, facts)
    edges = (window.start, window.end)

    if read.samples:
        # A state that the first sample shows began at some time before it.
        under_way = spans["start"].eq(read.samples.seen["since"].min()) & _lists_running(table) & ~untimed
        spans["start"] = spans["start"].mask(under_way, spans["start"] - read.samples.step)
    idle = out_of_service(_service(table, read, edges), edges)
    spans = pd.concat([spans, idle.astype(spans.dtypes[idle.columns])]) if len(idle) else spans
    details = read_details(table, columns, spans, units, read.times.order)
    spans = spans.assign(
        end=spans["end"].fillna(FAR_FUTURE + HOUR), untimed=untimed.reindex(spans.index, fill_value=False)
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
    costs = _read_costs(table, columns)

    listed = units[~table.reasons.loc[units.index].eq("no start") & units.ne("")]
    entries, named = entries.rename_axis("row").reset_index(), tuple(sorted(listed.unique()))
    return OutageLog(
        episodes, entries, named, edges, details, read.times.utc, causes, costs, **table.report(columns)
    )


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


def _window(table: Table, read: Entries, facts: Facts) -> Window:
    """Return the window: as the user gives it, or else as the file states it, or else from the rows."""
    options, entries = table.options, read.rows
    from_ = parse_moment(options.from_ or facts.start or None, "--from", read.times, options.timezone)
    to = parse_moment(options.to or facts.end or None, "--to", read.times, options.timezone)
    if facts.start and None in (options.from_, options.to):
        table.note(f"The file states above its header that it covers {facts.start} to {facts.end}.")
    if read.samples and _lists_running(table):
        from_, to = from_ or read.samples.seen["since"].min(), to or read.samples.seen["until"].max()
    starts = merge_spans(entries.assign(end=entries["end"].fillna(entries["start"])))["start"]
    try:
        window = choose_window(starts, pd.concat([entries["start"], entries["end"].dropna()]), from_, to)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    if (from_ is None or to is None) and len(starts) < FEW_EPISODES:
        table.note(
            "The window runs from the first outage to the last, without the running before and after. "
            "With so few outages that matters: give the dates that the log covers as --from and --to."
        )
    # Samples of running show that a quiet stretch was watched.
    return replace(window, warnings=()) if read.samples and _lists_running(table) else window


def _service(table: Table, read: Entries, window: tuple[pd.Timestamp, pd.Timestamp]) -> pd.DataFrame:
    """Return when units entered (`since`) and left (`until`) service, for those that the records show."""
    if read.samples and _lists_running(table):
        return read.samples.seen
    if holds_orders(table):
        return own_spans(table, read.rows, window)
    return pd.DataFrame(columns=["since", "until"], dtype=TIME)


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
            f"There is no end in {row_list(entries.index[untimed])}, though the event is over. Each has an "
            "unknown length, and adds no hours."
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
    forced = entries[entries["kind"] == FORCED].sort_values("start")
    following = forced.groupby(["unit", "component"])[["start", "end"]].shift(-1)
    long = forced["end"] - forced["start"] > pd.Timedelta(days=360)
    inside = (following["start"] > forced["start"]) & (following["end"] < forced["end"])
    if len(rows := forced.index[long & inside].sort_values()):
        table.warnings.append(
            f"The outage in {row_list(rows)} lasts about a year or more, and takes in later failures of the "
            "same unit. Check the year of its end."
        )
