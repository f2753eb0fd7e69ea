"""An outage log as episodes within an observation window."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ppl_maint.records.outages.details import LogDetails
from ppl_maint.records.outages.episodes import HOUR, merge_spans
from ppl_maint.records.outages.vocabulary import FORCED, FORCED_DERATING, KINDS, PLANNED, PLANNED_DERATING
from ppl_maint.records.tables.table import Records, account
from ppl_maint.records.tables.texts import map_cells


@dataclass(frozen=True, eq=False)
class Background:
    """What the records say beside their episodes.

    Attributes:
        mapping: The text of a mapping file that reads the log in the same way.
        causes: The `failures` and `forced_hours` of each `cause`, if the log gives causes.
        costs: Each entry's actual cost by row number, if the log gives costs.
        installed: When each unit entered service, for the units of which that is known.
        renewals: The `unit`, `component` and `start` of each replacement, in the window or not, and whether
            it was `preventive`. It is None if no replacements are known.
        register: The asset register's further columns by unit and component, if there is a register.
    """

    mapping: str
    causes: pd.DataFrame | None
    costs: pd.Series | None
    installed: pd.Series
    renewals: pd.DataFrame | None
    register: pd.DataFrame | None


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
    _background: Background = field(repr=False)
    utc: bool = False

    def __post_init__(self) -> None:
        # Text is held in Arrow's arrays while a log is read. A caller gets Python's strings.
        texts = [label for label, dtype in self.entries.dtypes.items() if isinstance(dtype, pd.StringDtype)]
        plain = {label: map_cells(self.entries[label], str, object) for label in texts}
        object.__setattr__(self, "entries", self.entries.assign(**plain))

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
        causes = self._background.causes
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
            **({} if causes is None else {"by_cause": causes.to_dict("records")}),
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
