"""An outage log as hours by state, with notes on what had to be assumed."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, quoted, row_list
from ppl_maint.records.outages.capacities import Capacity, given_capacities
from ppl_maint.records.outages.episodes import HOUR, number_episodes
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED, FORCED_DERATING, PLANNED, PLANNED_DERATING
from ppl_maint.records.tables.options import Moment
from ppl_maint.records.tables.times import Times, parse_moment
from ppl_maint.risk.indices.book import Book, settle_capacity
from ppl_maint.risk.indices.deratings import choose_rule, derating_sizes
from ppl_maint.risk.indices.formulas import DERATED
from ppl_maint.risk.indices.states import DERATINGS, States

FREQUENCIES = {"month": "M", "year": "Y"}
_TERMS = {
    FORCED: "foh",
    PLANNED: "poh",
    FORCED_DERATING: "efdh",
    PLANNED_DERATING: "epdh",
    "reserve": "rsh",
    "inactive": "inactive",
}
#: A unit has no indices if more than this share of its outages have an unknown length.
_FEW_UNTIMED = 0.05
_OF_MAINTENANCE = {"poh": "moh", "epdh": "emdh"}


class LogHours:
    """Every unit's states through the window, worked out once and then read between any edges."""

    def __init__(self, log: OutageLog, overlap: str | None, capacity: Capacity | None) -> None:
        self.log, details = log, log._details
        if details.problem:
            raise InputError(details.problem)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.length = float(self._hours(pd.Series([log.window[1]]))[0])
        self.overlap = choose_rule(details.rows, log.columns, overlap)

        rows = self._classed(details.rows)
        self.capacity = self._capacities(rows, given_capacities(capacity, log.units))
        self._rows = rows = self._sized(rows)
        names = ("term", "start", "end", "seasonal", "size", "outage", "dominant")
        columns, of_unit = {name: rows[name].to_numpy() for name in names}, rows.groupby("unit").indices
        self._states = [
            States.of(
                {name: values[of_unit.get(unit, [])] for name, values in columns.items()},
                self.overlap.rule,
                self.length,
            )
            for unit in log.units
        ]
        self._lists_reserve = bool(rows["term"].eq("rsh").any())
        self._unsized = self._check_deratings()
        self._untimed = self._check_lengths()
        self._failures = self._find_failures()
        self._state_assumptions()

    def moment(self, moment: Moment, flag: str) -> pd.Timestamp:
        """Return the value of a date flag on the log's clock."""
        details = self.log._details
        return parse_moment(moment, flag, Times({}, {}, self.log.utc, details.order), details.timezone)

    def by_calendar(self, every: str) -> Book:
        """Return the book by month or by year, on the clock of --timezone.

        The first and the last period are cut to the window.
        """
        zone, (first, last) = self.log._details.timezone or "UTC", self.log.window
        local = pd.DatetimeIndex([first, last], tz="UTC").tz_convert(zone).tz_localize(None)
        periods = pd.period_range(*local, freq=FREQUENCIES[every])
        if len(periods) * len(self.log.units) > limits.INDEX_ROWS:
            remedy = "Check its dates, narrow it with --from and --to, or select units with --where."
            raise limits.too_many(self.log.source, limits.INDEX_ROWS, f"units times {every}s", remedy)
        starts = periods.start_time.tz_localize(
            zone, ambiguous=np.ones(len(periods), bool), nonexistent="shift_forward"
        )
        starts = starts.tz_convert("UTC").tz_localize(None)
        begun = starts < last
        return self.book([first, *starts[begun][1:], last], list(periods[begun].astype(str)))

    def book(self, edges: list[pd.Timestamp], labels: list[str]) -> Book:
        """Return the book whose periods run from each edge to the next."""
        times = self._hours(pd.Series(edges))
        by_unit = [states.between(times) for states in self._states]
        terms = {name: np.array([each[name] for each in by_unit]).round(9) for name in by_unit[0]}
        terms["ph"] = np.diff(times) - terms["inactive"]
        terms["ah"] = terms["ph"] - terms["foh"] - terms["moh"] - terms["poh"]
        terms["sh"] = terms["ah"] - terms["rsh"]
        for name in ("ph", "ah", "sh"):  # rounding must not leave a sliver to divide by
            terms[name] = np.where(terms[name] < 1e-7, 0.0, terms[name])
        terms["esdh"] = terms["emdh"] + terms["epdh"]
        terms["pumping"] = terms["condensing"] = np.zeros_like(terms["ph"])
        for name in DERATED:
            terms[name][self._unsized] = np.nan
        for name in ("ah", "sh", "foh", "moh", "poh"):
            terms[name][self._untimed] = np.nan
        terms["failures"] = self._count(self._failures, times)
        if not self._lists_reserve:
            terms["starts"] = np.full_like(terms["ph"], np.nan)
        failed_starts = self._rows[self._rows["subclass"].eq("failed start") & self._rows["term"].eq("foh")]
        terms["attempted_starts"] = terms["starts"] + self._count(
            failed_starts[failed_starts["start"] < self.length], times
        )
        periods = pd.DataFrame({"period": labels, "start": edges[:-1], "end": edges[1:]})
        return Book.of(self.capacity, periods, terms)

    def usual_outage(self) -> float:
        """Return the median length of an outage in hours, with each outage weighted by its length."""
        episodes = self.log.episodes
        lengths = np.sort(episodes.loc[episodes["kind"].isin([FORCED, PLANNED]), "hours"].dropna().to_numpy())
        return float(lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)]) if len(lengths) else 0.0

    def _hours(self, moments: pd.Series) -> NDArray:
        return ((moments - self.log.window[0]) / HOUR).to_numpy(float)

    def _count(self, events: pd.DataFrame, times: NDArray) -> NDArray:
        """Count events by unit and period. An event at the very end of the window is in the last period."""
        start = np.minimum(events["start"].to_numpy(float), np.nextafter(self.length, 0))
        place = np.searchsorted(times, start, side="right") - 1
        inside = (place >= 0) & (place < len(times) - 1)
        counts = np.zeros((len(self.capacity), len(times) - 1))
        np.add.at(counts, (self.capacity.index.get_indexer(events["unit"])[inside], place[inside]), 1)
        return counts

    def _classed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows in order of start, with times in hours and the term that each counts toward."""
        end = np.nan_to_num(self._hours(rows["end"]), nan=np.inf)
        rows = rows.assign(start=self._hours(rows["start"]), end=end).sort_values("start", kind="stable")
        own = rows["subclass"].mask(rows["subclass"].eq("extension"))
        maintenance = own.groupby([rows["unit"], rows["kind"]]).ffill().eq("maintenance")
        term = rows["kind"].map(_TERMS)
        return rows.assign(
            term=term.mask(maintenance, term.replace(_OF_MAINTENANCE)),
            dominant=rows["dominant"] & term.isin(DERATINGS),
            capacity=rows["capacity"].where(rows["capacity"] > 0).fillna(rows["dependable"]),
        )

    def _capacities(self, rows: pd.DataFrame, given: pd.Series) -> pd.Series:
        """Return each unit's mean capacity over the window.

        A row's capacity holds until the unit's next row.
        """
        details = self.log._details
        rated = rows[rows["capacity"].gt(0) & (not details.relative)]
        by_unit = rated.groupby("unit")["start"]
        since = rated["start"].where(by_unit.cumcount() > 0, 0.0).clip(0, self.length)
        held = by_unit.shift(-1).fillna(self.length).clip(0, self.length) - since
        stated = ((rated["capacity"] * held).groupby(rated["unit"]).sum() / self.length).round(6)
        sizes = rated[held > 0].groupby("unit")["capacity"]
        growth = sizes.max() / sizes.min()
        if len(unlike := growth.index[growth > 1.5]):
            self.warnings.append(
                f"The capacity of {quoted(unlike, 3)} differs by more than half between rows. If several "
                "machines share the name, tell them apart with --column unit=HEADER."
            )
        if len(varying := growth.index[growth > 1]):
            self.notes.append(
                f"The capacity of {counted(len(varying), 'unit')} varies ({quoted(varying, 3)}). A derating "
                "is a share of its own row's capacity, and a unit's weight is its mean over the window."
            )
        stated = stated.reindex(given.index).fillna(details.spare_capacity.reindex(given.index))
        capacity, notes, warnings = settle_capacity(stated, given)
        self.notes += notes
        self.warnings += warnings
        return capacity

    def _sized(self, rows: pd.DataFrame) -> pd.DataFrame:
        capacity = rows["capacity"].fillna(rows["unit"].map(self.capacity).astype(float))
        share = (rows["dependable"].where(rows["dependable"] > 0) / capacity).clip(upper=1)
        share = share.groupby(rows["unit"]).ffill().groupby(rows["unit"]).bfill().fillna(1.0)
        rows = rows.assign(
            capacity=capacity,
            dependable=share * capacity,
            seasonal=1 - share,
            available=rows["available"].fillna(capacity - rows["lost"]),
            lost=rows["lost"].fillna(capacity - rows["available"]),
        )
        deratings = rows[rows["term"].isin(DERATINGS)]
        sized = derating_sizes(deratings, self.overlap.rule, self.log.columns)
        return rows.assign(
            size=sized["size"].reindex(rows.index),
            outage=sized["outage"].reindex(rows.index, fill_value=-1),
            swallowed=sized["swallowed"].reindex(rows.index, fill_value=False),
        )

    def _check_deratings(self) -> NDArray:
        """Warn of deratings that cannot be sized, and return which units have only such deratings.

        Only deratings in the window count.
        """
        rows = self._rows.sort_index()
        rows = rows[rows["term"].isin(DERATINGS) & (rows["end"] > 0) & (rows["start"] < self.length)]
        sized = rows.groupby("unit")["size"].count()
        if len(blind := sized.index[sized == 0]):
            rated = self.capacity[blind].notna().all() or not {"available", "lost"} & self.log.columns.keys()
            remedy = "Fill in their MW and the unit's capacity" if rated else "Give --capacity"
            self.warnings.append(
                f"EAF, EFOR and EFORd are left out for {quoted(blind, 4)}, whose deratings have no size, and "
                f"the fleet's are without them. {remedy}."
            )
        if len(unknown := rows.index[rows["size"].isna() & ~rows["unit"].isin(blind)]):
            self.warnings.append(
                f"The derating in {row_list(unknown)} has no MW and was counted as no loss, so EAF is too "
                "high and EFOR too low. Fill them in."
            )
        if (self.log.entries["lost"].notna() & self.log.entries["capacity"].isna()).any():
            self.warnings.append("Without a capacity, the MW lost cannot be used. Give --capacity.")
        if len(swallowed := rows.index[rows["swallowed"]]):
            self.warnings.append(
                f"The derating in {row_list(swallowed)} leaves more MW than were available when it began, so "
                "the GADS rule gives it no size. Mark the deeper one as dominant, or give --overlap least."
            )
        return self.capacity.index.isin(blind)

    def _check_lengths(self) -> NDArray:
        """Warn of outages of unknown length, and return which units have too many for any availability."""
        episodes = self.log.episodes
        outages = episodes[episodes["kind"].isin([FORCED, PLANNED]) & (episodes["rows"] > 0)]
        shares = outages["hours"].isna().groupby(outages["unit"]).mean()
        blind = shares.index[shares > _FEW_UNTIMED]
        if len(blind) and len(blind) == len(
            shares
        ):  # the units that never stopped do not speak for the fleet
            blind = self.capacity.index
        if len(blind):
            rest = ", and the fleet's are without them" * (len(blind) < len(self.capacity))
            self.warnings.append(
                f"The indices are left out for {quoted(blind, 4)}, since outages of unknown length hide how "
                f"long they were down{rest}. Fill in the ends, or name a column with --column "
                f"duration=HEADER."
            )
        if len(few := shares.index[(shares > 0) & (shares <= _FEW_UNTIMED)]):
            self.warnings.append(
                f"A few outages of {quoted(few, 4)} have an unknown length and add no hours, so AF and EAF "
                "are too high, and FOR and MTTR too low. Fill in their ends."
            )
        return self.capacity.index.isin(blind)

    def _find_failures(self) -> pd.DataFrame:
        """Return the failures.

        A unit's forced outages that overlap or touch are one, whatever their components.
        """
        forced = self.log.episodes[self.log.episodes["kind"] == FORCED]
        rules = {"unit": "first", "start": "min", "began_before": "any"}
        failures = forced.groupby(number_episodes(forced, ["unit"])).agg(rules).query("~began_before")
        failures = failures.assign(start=self._hours(failures["start"]))
        inactive = self._rows.loc[self._rows["term"] == "inactive", ["unit", "start", "end"]]
        pairs = failures.reset_index(names="failure").merge(inactive, on="unit", suffixes=("", "_inactive"))
        hidden = pairs["start"].between(pairs["start_inactive"], pairs["end"], inclusive="left")
        return failures.drop(index=pairs.loc[hidden, "failure"].unique())

    def _state_assumptions(self) -> None:
        whole = {name: hours[:, 0] for name, hours in self.book(list(self.log.window), [""]).terms.items()}
        units = self.capacity.index
        if self._lists_reserve:
            self.notes.append(
                "A unit is in service whenever no row says otherwise. Each return to service is a start, and "
                "each startup failure one more attempt."
            )
        else:
            self.notes.append(
                "The log lists no reserve shutdowns, so every available hour is taken as service. SF is then "
                "AF, and FOR and EFOR are too low for a unit that often stands idle. EFORd is left out."
            )
        if not self._rows["term"].isin(["poh", "moh", "epdh", "emdh"]).any():
            self.notes.append("The log lists no planned outages, so AF and EAF show forced losses alone.")
        if (twice := whole["overlapped"]).any():
            (self.warnings if self._rows["gads"].any() else self.notes).append(
                f"Rows of different kinds overlap for {twice.sum():,.1f} h ({quoted(units[twice > 0], 3)}). "
                "Each hour counts once: as forced, or else maintenance, planned or reserve, in that order."
            )
        if whole["inactive"].any():
            self.notes.append(
                f"{whole['inactive'].sum():,.1f} inactive hours are left out of the period hours."
            )
        if len(quiet := units[~units.isin(self.log.entries["unit"].unique())]):
            self.warnings.append(
                f"The window has no row for {counted(len(quiet), 'unit')} ({quoted(quiet, 3)}), taken as "
                "fully available. If not yet built or already closed, leave them out with --where."
            )
        if len(dead := units[(whole["ah"] == 0) & (whole["ph"] > 0)]) and len(units) > 1:
            self.warnings.append(
                f"The fleet includes {counted(len(dead), 'unit')} never available in the window "
                f"({quoted(dead, 3)}). If closed, give their rows the type 'retired', or use --where."
            )
