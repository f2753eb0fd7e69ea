"""An outage log as episodes within an observation window."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, row_list
from ppl_maint.records.outages.capacities import Capacity, given_capacities
from ppl_maint.records.outages.columns import log_columns
from ppl_maint.records.outages.details import LogDetails, read_details
from ppl_maint.records.outages.entries import read_entries
from ppl_maint.records.outages.episodes import HOUR, clip_episodes, merge_spans, within
from ppl_maint.records.outages.vocabulary import FORCED, FORCED_DERATING, KINDS, PLANNED, PLANNED_DERATING
from ppl_maint.records.outages.window import choose_window
from ppl_maint.records.tables.names import unit_names
from ppl_maint.records.tables.table import Records, Table, account
from ppl_maint.records.tables.times import FAR_FUTURE, parse_moment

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
            of the log's rows in the window that were merged into the episode.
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

    @property
    def failures(self) -> int:
        """The number of full forced outages that began in the window. Deratings are not counted."""
        return int((~self._of_kind(FORCED)["began_before"]).sum())

    @property
    def forced_hours(self) -> float:
        """The total hours that units spent in full forced outages within the window.

        Where outages of one unit overlap, the shared hours count once.
        """
        return float(self._hours(FORCED).sum())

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
            "window": {"from": start, "to": end},
            "episodes": {kind: len(self._of_kind(kind)) for kind in KINDS},
            "columns": dict(self.columns),
            "rows": account(self.ledger),
            "by_unit": self.summary().to_dict("records"),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _of_kind(self, *kinds: str) -> pd.DataFrame:
        return self.episodes[self.episodes["kind"].isin(kinds)]

    def _hours(self, *kinds: str) -> pd.Series:
        spans = merge_spans(self._of_kind(*kinds), ["unit"])
        return ((spans["end"] - spans["start"]) / HOUR).groupby(spans["unit"]).sum()


def outage_log(table: Table, capacity: Capacity | None = None) -> OutageLog:
    """Read a table that holds an outage log. `capacity` is the MW of units for which the log has none."""
    options = table.options
    columns = log_columns(table)
    units = unit_names(table, columns)
    entries, times = read_entries(table, columns, units, given_capacities(capacity, units))
    details = read_details(table, columns, entries, units, times.order)

    from_ = parse_moment(options.from_, "--from", times, options.timezone)
    to = parse_moment(options.to, "--to", times, options.timezone)
    starts = merge_spans(entries.assign(end=entries["end"].fillna(entries["start"])))["start"]
    try:
        window = choose_window(starts, pd.concat([entries["start"], entries["end"].dropna()]), from_, to)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    edges = (window.start, window.end)

    spans = entries.assign(end=entries["end"].fillna(FAR_FUTURE + HOUR))
    used = within(spans, edges, closed=window.closed)
    table.set_aside(~used, "outside the window")
    table.warnings.extend(window.warnings)
    if not used.any():
        first, last = entries["start"].min(), entries["start"].max()
        table.warnings.append(
            f"No row is in the window. Outages start from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )
    _report_open_ends(table, entries[used])
    _report_long_outages(table, entries[used])
    if (from_ is None or to is None) and len(starts) < FEW_EPISODES:
        table.note(
            "The window runs from the first outage to the last, without the running before and after. "
            "With so few outages that matters: give the dates that the log covers as --from and --to."
        )
    episodes = clip_episodes(spans, used, edges)
    if earlier := int((episodes["began_before"] & episodes["kind"].eq(FORCED)).sum()):
        table.note(
            f"{counted(earlier, 'forced outage')} began before the window: hours count, but not as failures."
        )

    listed = units[~table.reasons.loc[units.index].eq("no start") & units.ne("")]
    entries, named = entries[used].rename_axis("row").reset_index(), tuple(sorted(listed.unique()))
    return OutageLog(episodes, entries, named, edges, details, times.utc, **table.report(columns))


def _report_open_ends(table: Table, entries: pd.DataFrame) -> None:
    unended = entries["end"].isna()
    if not unended.any():
        return
    table.note(
        f"There is no end in {row_list(entries.index[unended])}: taken as still going at the window's end."
    )
    failures = entries["start"].where(entries["kind"] == FORCED)
    last_failure = failures.groupby(entries["unit"]).transform("max")
    down = ~entries["kind"].isin([FORCED_DERATING, PLANNED_DERATING])
    if len(rows := entries.index[unended & down & (last_failure > entries["start"])]):
        table.warnings.append(
            f"There is no end in {row_list(rows)}, yet the same unit fails again later. "
            "The unit counts as down from then on, which hides those failures. "
            "Fill in the end, or remove the row."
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
