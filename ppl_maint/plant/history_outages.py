"""An outage log and a table of replacements, as jobs on the parts and the units of a history."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import is_folder, is_missing, user_path
from ppl_maint.core.names import Names
from ppl_maint.core.words import counted, phrases, quoted
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.outages.episodes import merge_spans
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED, FORCED_DERATING, PLANNED, PLANNED_DERATING
from ppl_maint.records.read import read_outage_log
from ppl_maint.records.readings.calendar import DAY, Clock, tick, ticks
from ppl_maint.records.readings.layout import ROLES, time_columns
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.expansion import open_table
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.options import ReadOptions, flags_of
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import read_table
from ppl_maint.records.tables.times import FAR_FUTURE, parse_times, time_cells

#: The kinds of job, beside the graded actions. A stop changes no part.
FAILURE, RENEWAL, STOP = "#failure", "replaced", "#stop"
#: The end of work that has not ended is at least this.
OPEN = tick(FAR_FUTURE)
_COLUMNS = {"unit": object, "part": object, "kind": object, "start": np.int64, "end": np.int64}
_REPLACEMENTS = Vocabulary(
    {
        "time": (*ROLES["time"], *phrases("replaced|replacement|renewed|installed", "on|at|date")),
        "unit": ROLES["unit"],
        "part": phrases("component|part|item|equipment", "|name") + phrases("replaced"),
    }
)


def job_table(rows: Any = ()) -> pd.DataFrame:
    """Return jobs as a table of `unit`, `part`, `kind`, `start` and `end`. Times are in ticks."""
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


@dataclass(frozen=True, eq=False)
class Work:
    """What the records say of a history's units.

    Attributes:
        jobs: A `job_table`, whose units are places in the history. A stop of a whole unit has no part.
        stops: The same for each unit's time out of service, whatever the cause.
        covered: The start and the end of the time in which the log is taken to have every failure.
        tracked: The pairs of unit and part whose failures the log has.
        log: The log's name.
    """

    jobs: pd.DataFrame
    stops: pd.DataFrame
    covered: tuple[int, int] = (0, 0)
    tracked: frozenset[tuple[int, str]] = frozenset()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    log: str = ""


@dataclass(frozen=True, eq=False)
class _Listing:
    """One file's jobs. Their unit is "" if it is no unit of the history's, as when it names a part."""

    source: str
    jobs: pd.DataFrame
    units: tuple[str, ...]
    utc: bool
    remedy: str
    window: tuple[int, int] | None = None


@dataclass
class WorkRecords:
    """The outage log and the replacements, with their parts matched, but not yet their units."""

    plant: PlantSpec
    listings: list[_Listing] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def given(self) -> bool:
        return bool(self.listings)

    @property
    def source(self) -> str:
        return " and ".join(each.source for each in self.listings)

    @property
    def utc(self) -> bool:
        return any(each.utc for each in self.listings)

    @property
    def span(self) -> tuple[int, int]:
        """The first and the last time that the records show."""
        times = [time for each in self.listings for time in each.window or each.jobs["start"]]
        return min(times), max(times)

    def of_units(self, units: Sequence[str], clock: Clock, window: tuple[int | None, int | None]) -> Work:
        """Return the work on these units. The log is complete within the `window` that the user gave."""
        work = Work(job_table(), job_table(), notes=tuple(self.notes))
        warnings = list(self.warnings)
        for listing in self.listings:
            places = self._places(listing, units, warnings)
            pairs = [(name, place) for name, each in places.items() for place in each]
            jobs = listing.jobs.merge(pd.DataFrame(pairs, columns=["unit", "place"], dtype=object))
            jobs = jobs.assign(unit=jobs.pop("place"))
            if listing.utc != clock.utc:
                warnings.append(
                    f"Only one of {listing.source} and the history states a time zone, so both were read as "
                    "UTC. Give the other's zone with --timezone."
                )
            if listing.window:
                start, end = (
                    listing.window[side] if window[side] is None else window[side] for side in (0, 1)
                )
                covered = min(start or 0, listing.window[0]), max(end or 0, listing.window[1])
                named = listing.jobs[listing.jobs["part"].isin(list(self.plant.ageing))]
                tracked = {(place, part) for _, place in pairs for part in named["part"].unique()}
                work = replace(
                    work,
                    stops=jobs[jobs["stops"]],
                    covered=covered,
                    tracked=frozenset(tracked),
                    log=listing.source,
                )
            known = jobs["part"].isin(["", *self.plant.ageing])
            work = replace(work, jobs=pd.concat([work.jobs, job_table(jobs[known])], ignore_index=True))
        return replace(work, jobs=_joined(work.jobs), warnings=tuple(warnings))

    def _places(self, listing: _Listing, units: Sequence[str], warnings: list[str]) -> dict[str, list[int]]:
        """Return the places in the history for which each of a listing's units stands."""
        theirs, every = listing.units, list(range(len(units)))
        places = {"": every} if not theirs or listing.jobs["unit"].eq("").any() else {}
        if len(units) > 1 and places:
            raise InputError(
                f"{listing.source} does not say which of {quoted(units)} each row is about. Give it a column "
                "of units, or choose one unit of the history with --where."
            )
        names = Names(theirs, listing.source)
        if list(units) == ["unit"] and len(theirs) > 1:
            if (own := names.find(self.plant.name)) is None:
                raise InputError(
                    f"{listing.source} has the units {quoted(theirs)}, and the history does not say which it "
                    f"is of. {listing.remedy}, or give the history a column of units."
                )
            return places | {own: every}
        if list(units) == ["unit"] or not theirs:
            return places | dict.fromkeys(theirs, every)
        found = {unit: names.find(unit) for unit in units}
        if absent := [unit for unit, name in found.items() if name is None]:
            warnings.append(
                f"{listing.source} has no row of {quoted(absent)}, so it says nothing of their parts. Its "
                f"units are {quoted(theirs)}."
            )
        return places | {name: [units.index(unit)] for unit, name in found.items() if name}


def _joined(jobs: pd.DataFrame) -> pd.DataFrame:
    """Return the jobs, with each replacement lasting as long as the outage of its part that it falls in."""
    jobs, outages = jobs.copy(), jobs[jobs["kind"].ne(RENEWAL)]
    by_part = dict(iter(outages.groupby(["unit", "part"])))
    for row, job in jobs[jobs["kind"].eq(RENEWAL) & jobs["start"].eq(jobs["end"])].iterrows():
        own = by_part.get((job["unit"], job["part"]), outages[:0])
        until = own["end"] + DAY * own["kind"].eq(FAILURE)  # the paperwork may be a day late
        during = own[
            (own["start"] // DAY * DAY <= job["start"]) & (job["start"] <= until) & (own["end"] < OPEN)
        ]
        if len(during):
            jobs.loc[[row], ["start", "end"]] = during[["start", "end"]].to_numpy()[-1]
    return jobs


def read_work(plant: PlantSpec, options: ReadOptions, log: OutageOptions) -> WorkRecords:
    """Read the outage log and the replacements that the options name."""
    records = WorkRecords(plant)
    formats = replace(options.without_window(), column=None, where=None, sheet=None)
    if log.outages is not None:
        reading = replace(
            formats, column=log.outages_column, where=log.outages_where, sheet=log.outages_sheet
        )
        reading = replace(reading, meaning=options.meaning, mapping=options.mapping, parts=options.parts)
        _add_log(records, _read_log(log.outages, reading, records.warnings), log.planned_renews)
    elif log != OutageOptions() or options.meaning or options.mapping:
        raise InputError(
            "--planned-renews, --meaning and the like are for an outage log. Give it with --outages."
        )
    if options.replacements is not None:
        _add_replacements(records, options.replacements, formats)
    return records


def _read_log(source: "Source | OutageLog", options: ReadOptions, warnings: list[str]) -> OutageLog:
    if isinstance(source, OutageLog):
        if options.without_formats() != ReadOptions():
            warnings.append("The outages are already read, so the options for reading them were not used.")
        return source
    folder = user_path(source) if isinstance(source, str | PathLike) else None
    if folder and is_folder(folder) and not is_missing(saved := folder / "episodes.csv"):
        source, options = saved, ReadOptions(where=options.where, timezone=options.timezone)
    with flags_of("outages"):
        table = open_table(source)
        try:
            return read_outage_log(table, options)
        except InputError as error:
            if "is empty. Give --from" not in str(error):
                raise
        # A log whose rows share one instant has no window of its own.
        log = read_outage_log(table, replace(options, from_="1900", to="2199"))
    return replace(log, window=(log.entries["start"].min(), log.entries["start"].max()))


def _part_names(plant: PlantSpec, source: str) -> Names:
    return Names(plant.ageing, source, {name: part.label for name, part in plant.ageing.items()})


def _with_ends(log: OutageLog) -> pd.DataFrame:
    """Return a log's rows. One with no end either goes on, or is over and is taken to have had no length."""
    rows, keys = log._details.rows, ["unit", "component", "kind"]
    since = log.episodes.query("open").astype(dict.fromkeys(keys, object)).groupby(keys)["start"].min()
    opened = since.reindex(pd.MultiIndex.from_frame(rows[keys].astype(object))).to_numpy()
    return rows.assign(end=rows["end"].fillna(rows["start"].mask(rows["start"] >= opened, FAR_FUTURE)))


def _add_log(records: WorkRecords, log: OutageLog, planned_renews: bool) -> None:
    plant, rows = records.plant, _with_ends(log)
    rows = rows[~rows["kind"].isin([FORCED_DERATING, PLANNED_DERATING])]
    spans = merge_spans(rows.astype(dict.fromkeys(["unit", "component", "kind"], object)))
    if (renewals := log._background.renewals) is not None:
        spans = pd.concat([spans, renewals.assign(kind=RENEWAL, end=renewals["start"])], ignore_index=True)
    names, pairs = _part_names(plant, log.source), list(zip(spans["unit"], spans["component"], strict=True))
    matched: dict[tuple[str, str], tuple[str, str]] = {}
    for unit, component in dict.fromkeys(pairs):
        if own := names.find(f"{unit} / {component}" if component else unit):
            matched[unit, component] = "", own
        elif part := names.find(component):
            matched[unit, component] = unit, part
        elif own := names.find(unit):
            matched[unit, component] = "", own
    groups = {component for _, component in pairs} - {""} or {""}
    if not matched and len(groups) == len(plant.components) == 1:
        matched = {pair: (pair[0], *plant.components) for pair in pairs if pair[1] in groups}  # type: ignore[misc]
    if not matched:
        raise InputError(
            f"{log.source}: none of {quoted(dict.fromkeys(component or unit for unit, component in pairs))} "
            f"is a part of {plant.source} ({quoted(plant.ageing)}). Give a part the log's name for it as its "
            "`label`, or name the log's column of parts with --outages-column component=HEADER."
        )
    by_unit = all(not unit for unit, _ in matched.values())
    found = [
        matched.get(pair, ("", f"#{pair[0]}") if by_unit else (pair[0], pair[1] and f"#{pair[1]}"))
        for pair in pairs
    ]
    jobs = pd.DataFrame(found, columns=["unit", "part"], dtype=object)
    renewing = spans["kind"].eq(RENEWAL) | (planned_renews & spans["kind"].eq(PLANNED) & jobs["part"].ne(""))
    failing = spans["kind"].eq(FORCED) & jobs["part"].ne("")
    jobs["kind"] = np.where(failing, FAILURE, np.where(renewing, RENEWAL, STOP))
    jobs = jobs.assign(start=ticks(spans["start"]), end=ticks(spans["end"]), stops=jobs["unit"].ne(""))
    whole = jobs["kind"].eq(RENEWAL) & jobs["part"].eq("")
    jobs = pd.concat([jobs[~whole], *(jobs[whole].assign(part=part) for part in plant.components)])

    records.notes += log.notes
    records.warnings += log.warnings
    parts = [part for part in plant.ageing if part in set(jobs["part"])]
    records.notes.append(f"{log.source} gives the failures of {quoted(parts)}.")
    if silent := [part for part in plant.components if part not in parts]:
        records.notes.append(f"It never names {quoted(silent)}, so their failures are not taken as known.")
    if others := [part[1:] for part in jobs["part"].unique() if part and part not in plant.ageing]:
        records.warnings.append(
            f"{log.source}: the plant has no part for {quoted(others)}. Give a part the log's name as its "
            "`label`."
        )
    if unnamed := int((spans["kind"].eq(FORCED) & ~failing).sum()):
        records.warnings.append(
            f"{log.source}: no part is named for {counted(unnamed, 'failure')}, so none was taken to have "
            "failed then."
        )
    if (jobs["kind"].eq(STOP) & jobs["part"].isin(parts)).any() and not planned_renews:
        records.notes.append(
            "Planned outages were taken to renew nothing. If they do, give --planned-renews."
        )
    units, window = () if by_unit else log.units, (tick(log.window[0]), tick(log.window[1]))
    remedy = f'Choose one with --outages-where "{log.columns.get("unit", "unit")}={next(iter(units), "")}"'
    records.listings.append(_Listing(log.source, jobs, units, log.utc, remedy, window))


def _add_replacements(records: WorkRecords, source: Source, options: ReadOptions) -> None:
    plant, table = records.plant, read_table(source, _REPLACEMENTS, options)
    if not (columns := time_columns(table, table.headers)):
        raise table.lacks("column of dates", "Keep one date for each replacement, headed 'Date'.")
    times = parse_times(table, {"": (columns[0], time_cells(table, columns[0]))})
    table.set_aside(times.values[""].isna(), "no date", warn=True)
    table.require_rows()
    names, others = _part_names(plant, table.source), table.unclaimed(columns)
    hits = {header: sum(bool(names.find(text)) for text in table.text(header).unique()) for header in others}
    if not any(hits.values()):
        remedy = f"Name in each row the part that was replaced, as one of {quoted(plant.ageing)}."
        raise table.lacks("column of the plant's parts", remedy)
    others.remove(column := max(hits, key=hits.__getitem__))
    parts = table.text(column).map(lambda text: names.find(text) or "")
    table.set_aside(
        parts.eq(""), "no part of the plant", warn=True, remedy="Check how the parts are spelled."
    )
    rows, units = table.cells.index, table.text(table.best("unit", _REPLACEMENTS, others))
    when = ticks(times.values[""][rows])
    jobs = job_table({"unit": units, "part": parts[rows], "kind": RENEWAL, "start": when, "end": when})
    records.notes += [*table.notes, f"{table.source} gives {counted(len(jobs), 'replacement')}."]
    records.warnings += table.warnings
    named = tuple(filter(None, units.unique()))
    records.listings.append(_Listing(table.source, jobs, named, times.utc, "Keep only that unit's rows"))
