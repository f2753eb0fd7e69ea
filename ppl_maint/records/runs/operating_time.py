"""Turning outage logs and life tables into runs. A part's clock advances only while its unit is up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, phrases, quoted, squash
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.episodes import HOUR, merge_spans, number_episodes
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED, FORCED_DERATING, PLANNED, PLANNED_DERATING
from ppl_maint.records.runs.competing import mode_runs
from ppl_maint.records.runs.covariates import of_parts
from ppl_maint.records.runs.runs import Runs
from ppl_maint.records.tables.times import TIME

NO_COMPONENT = "(no component)"
WHOLE_FLEET = "all"
NOT_RENEWING = "Planned outages are taken to renew nothing; give --planned-renews if they do."
_OF_UNIT = " / "
#: What the component column of a planned row says when it means no part in particular.
_NO_PART = {
    squash(words)
    for words in (
        *phrases("|whole|entire|complete|all", "|unit|plant|station|block|systems"),
        *phrases("|annual|major|minor|general|unit", "|overhaul|inspection|outage|revision"),
    )
} - {""}


def grouping(records: OutageLog | LifeTable, by: str | None, preferred: Sequence[str] = ()) -> str:
    """Return what the records are grouped by, which is `by` if that is given and the records allow it.

    Otherwise it is the first of the `preferred` groupings that they allow, or else their default.
    """
    if isinstance(records, LifeTable):
        choices = ["group", "fleet", *["unit"] * records.recurrent, *["mode"] * ("mode" in records.rows)]
    elif (records.episodes["kind"].eq(FORCED) & records.episodes["component"].ne("")).any():
        choices = ["component", "unit", "unit+component", "fleet"]
    else:
        choices = ["unit", "fleet"]
    if by is not None and by not in choices:
        remedy = " Name its components with --column component=HEADER." if "component" in by else ""
        raise InputError(f"--by {by}: {records.source} can be grouped by {', '.join(choices)}.{remedy}")
    return by or next((each for each in preferred if each in choices), choices[0])


def life_runs(
    records: OutageLog | LifeTable,
    by: str,
    *,
    new_at_start: bool = False,
    planned_renews: bool = False,
    covariates: Sequence[str] = (),
) -> Runs:
    """Return the runs between failures of an outage log or a life table, grouped as `by` says."""
    try:
        if isinstance(records, OutageLog):
            runs = _log_runs(records, by, new_at_start, planned_renews)
            return (
                runs.with_covariates(of_parts(records, parts_of(records, by), covariates))
                if covariates
                else runs
            )
        if new_at_start or planned_renews:
            raise InputError("--new-at-start and --planned-renews are for outage logs. Leave them out.")
        # A column that is a covariate does not also split the items into groups.
        whole = by == "fleet" or (by != "unit" and records.columns.get("group") in covariates)
        runs = _table_runs(records, "fleet" if whole else by).with_covariates(
            records._traits[list(covariates)]
        )
        if by == "mode":
            return mode_runs(runs, records.rows["mode"])
        together = ("The failure modes are fitted together, as one life.",) * ("mode" in records.rows)
        return replace(runs, notes=(*together, *runs.notes))
    except InputError as error:
        raise InputError(f"{records.source}: {error}") from None


def repair_runs(log: OutageLog, by: str) -> Runs | None:
    """Return the lengths of the failures' outages as runs, or None if the log shows no complete repair."""
    stops = full_outages(log, by, FORCED)
    stops = stops[~stops["began_before"] & stops["hours"].notna()]
    if not (stops["hours"].gt(0) & ~stops["open"]).any():
        return None
    frame = stops.assign(lower=stops["hours"], upper=stops["hours"].mask(stops["open"], np.inf))
    known = parts_of(log, by).drop_duplicates("group")
    runs = Runs.from_frame(frame[["group", "fleet", "lower", "upper"]], recurrent=False, time_unit="hours")
    return runs.with_groups(known["group"].tolist(), known["fleet"].tolist())


def planned_stops(log: OutageLog, by: str) -> pd.DataFrame:
    """Return the `group` and `hours` of complete planned outages that name a component."""
    stops = full_outages(log, by, PLANNED)
    named = ~stops["component"].isin(["", NO_COMPONENT])
    return stops.loc[
        named & ~stops["began_before"] & ~stops["open"] & stops["hours"].gt(0), ["group", "hours"]
    ]


def actual_costs(log: OutageLog, by: str) -> pd.DataFrame:
    """Return the `group`, `kind` and `cost` of each failure and planned job whose rows have a cost."""
    costs = log._background.costs
    rows = log.entries[log.entries["kind"].isin([FORCED, PLANNED])]
    rows = rows.assign(
        end=rows["end"].fillna(rows["start"]), cost=np.nan if costs is None else rows["row"].map(costs)
    )
    rows = _labelled(rows.dropna(subset="cost"), by)
    jobs = rows.groupby(number_episodes(rows)).agg({"group": "first", "kind": "first", "cost": "sum"})
    return jobs[jobs["cost"] > 0]


def part_stops(log: OutageLog, planned_renews: bool) -> pd.DataFrame:
    """Return a row for each stop of a named part and for the end of its record, timed in operating hours.

    The columns are `unit`, `part`, `time`, `failed` and `renewed`. `time` is read on the unit's clock.
    """
    spans = spans_between_stops(log, "component", parts_of(log, "component"), planned_renews)
    stops = spans.assign(renewed=spans["part"].duplicated(keep="last"), part=spans["component"])
    return stops.loc[stops["part"] != NO_COMPONENT, ["unit", "part", "time", "failed", "renewed"]]


def clocked_episodes(log: OutageLog) -> tuple[pd.DataFrame, pd.Series]:
    """Return the episodes timed in operating hours, and each unit's total operating hours.

    The new columns `stopped` and `restarted` are the unit's operating hours at the episode's start and end.
    """
    clocks, episodes = OperatingClocks(log), log.episodes
    rows_of = episodes.groupby("unit").indices
    stopped, restarted = np.zeros((2, len(episodes)))
    lengths = {}
    for unit in log.units:
        rows = rows_of.get(unit, [])
        *stopped[rows], lengths[unit] = clocks.read(unit, episodes["start"].iloc[rows])
        restarted[rows] = clocks.read(unit, episodes["end"].iloc[rows])[:-1]
    return episodes.assign(stopped=stopped, restarted=restarted), pd.Series(lengths, dtype=float)


def clocked_failures(log: OutageLog, moment: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return whole units' failures timed in operating hours, and a table of each unit's operating hours.

    The failures have their time in the column `clock`. The table has each unit's hours at `moment` in the
    column `then`, and at the end of the window in `at_end`.
    """
    clocks, stops = (
        OperatingClocks(log),
        full_outages(log, "unit", FORCED).query("~began_before").sort_values("start"),
    )
    times = np.zeros(len(stops))
    for unit, rows in stops.groupby("unit").indices.items():
        times[rows] = clocks.read(unit, stops["start"].iloc[rows])[:-1]
    readings = [clocks.read(unit, pd.Series([moment])) for unit in log.units]
    return stops.assign(clock=times), pd.DataFrame(readings, list(log.units), ["then", "at_end"])


def _labelled(frame: pd.DataFrame, by: str) -> pd.DataFrame:
    """Return rows of units and components with their `group`, `series_name` and pooling `fleet` added."""
    component = frame["component"].replace("", NO_COMPONENT) if "component" in by else ""
    frame = frame.assign(component=component)
    both = frame["unit"] + _OF_UNIT + frame["component"] if "component" in by else frame["unit"]
    group = {"unit": frame["unit"], "component": component, "unit+component": both, "fleet": WHOLE_FLEET}[by]
    return frame.assign(group=group, fleet=component if by == "unit+component" else "fleet", series_name=both)


def full_outages(log: OutageLog, by: str, kind: str) -> pd.DataFrame:
    """Return the full outages of one kind. Unless `by` has components, a unit's overlapping outages merge."""
    stops = log.episodes[log.episodes["kind"] == kind]
    if "component" not in by:
        rules = {"unit": "first", "start": "min", "end": "max", "began_before": "any", "open": "any"}
        stops = stops.groupby(number_episodes(stops, ["unit"])).agg(rules | {"hours": "max"})
    hours = (stops["end"] - stops["start"]) / HOUR
    return _labelled(stops.assign(hours=hours.where(stops["hours"].notna())), by)


def parts_of(log: OutageLog, by: str) -> pd.DataFrame:
    """Return a row for each part.

    Every unit is taken to have one of each component that the log names, unless the unit is a single part.
    """
    episodes = log.episodes
    named = episodes["component"].ne("") & ~episodes["component"].map(squash).isin(_NO_PART)
    named |= episodes["kind"].eq(FORCED)
    components = sorted(episodes.loc[named, "component"].unique()) if "component" in by else [""]
    pairs = pd.MultiIndex.from_product([log.units, components], names=["unit", "component"]).to_frame(
        index=False
    )
    if "component" in by:
        own = pairs["unit"].map(single_parts(log))
        pairs = pairs[own.isna() | own.eq(pairs["component"])].reset_index(drop=True)
    return _labelled(pairs, by)


def single_parts(log: OutageLog) -> dict[str, str]:
    """Return the component of each unit that is named UNIT / COMPONENT and whose rows name no other."""
    episodes = log.episodes
    named = episodes[episodes["component"].ne("") | episodes["kind"].eq(FORCED)]
    own = {unit: unit.partition(_OF_UNIT)[2] for unit in log.units}
    mixed = set(named.loc[named["component"] != named["unit"].map(own), "unit"])
    single = {unit: part for unit, part in own.items() if part and unit not in mixed}
    return single if named["unit"].isin(single.keys()).any() else {}


class OperatingClocks:
    """Each unit's operating hours since the start of the window."""

    def __init__(self, log: OutageLog) -> None:
        self._origin, end = log.window
        self._length = (end - self._origin) / HOUR
        down = merge_spans(
            log.episodes[~log.episodes["kind"].isin([FORCED_DERATING, PLANNED_DERATING])], ["unit"]
        )
        self._down = {
            unit: (self._hours(spans["start"]), self._hours(spans["end"]))
            for unit, spans in down.groupby("unit")
        }

    def _hours(self, moments: pd.Series) -> NDArray:
        return ((moments - self._origin) / HOUR).to_numpy(float)

    def read(self, unit: str, moments: pd.Series) -> NDArray:
        """Return the unit's operating hours at each moment, and lastly at the end of the window."""
        hours = np.append(self._hours(moments), self._length)
        stops, restarts = self._down.get(unit, (np.zeros(0), np.zeros(0)))
        stops, restarts = np.append(stops, self._length), np.append(0.0, restarts)
        at_restart = np.append(0.0, np.cumsum(stops - restarts)[:-1])
        spell = np.searchsorted(restarts, hours, side="right") - 1
        return at_restart[spell] + (np.minimum(hours, stops[spell]) - restarts[spell])


def _installed(log: OutageLog) -> dict[str, pd.Timestamp]:
    return log._background.installed.to_dict()


def _renewals(log: OutageLog, by: str, parts: pd.DataFrame) -> pd.DataFrame:
    """Return the replacements that renew these parts. One that names no component renews its whole unit."""
    rows = log._background.renewals
    if rows is None:
        kinds = {"unit": object, "component": object, "start": TIME, "preventive": bool}
        return pd.DataFrame(columns=list(kinds)).astype(kinds)
    whole = rows[rows["component"] == ""].drop(columns="component").merge(parts[["unit", "component"]])
    return pd.concat([whole, rows[rows["component"].ne("") & ("component" in by)]], ignore_index=True)


def ages_at_start(log: OutageLog, by: str, parts: pd.DataFrame) -> pd.DataFrame:
    """Return each part's hours at the start of the window, `renewed` and `installed`, or NaN where unknown.

    `renewed` is the time since the part was last known to be new. `installed` is the age of its unit.
    """
    keys, opening = ["unit", "component"], log.window[0]
    earlier = _renewals(log, by, parts).query("start <= @opening")
    rows = log._details.rows
    failed = _labelled(rows[rows["kind"].eq(FORCED) & (rows["start"] < opening)], by)
    last = parts[keys].join(earlier.groupby(keys)["start"].max(), on=keys)["start"]
    last_failure = parts[keys].join(failed.groupby(keys)["start"].max(), on=keys)["start"]
    renewed = (opening - last.mask(last_failure > last, last_failure)) / HOUR
    installed = ((opening - parts["unit"].map(_installed(log)).astype(TIME)) / HOUR).clip(lower=0)
    return pd.DataFrame({"renewed": renewed.mask(installed == 0, 0.0), "installed": installed})


def spans_between_stops(log: OutageLog, by: str, parts: pd.DataFrame, planned_renews: bool) -> pd.DataFrame:
    """Return the operating hours between each part's stops. A planned renewal begins the next `stint`."""
    clocks = OperatingClocks(log)
    stops = full_outages(log, by, FORCED).query("~began_before").assign(failed=True)
    if planned_renews:
        planned = full_outages(log, by, PLANNED)
        stops = pd.concat([stops, planned.assign(failed=False)], ignore_index=True)
    renewals = _renewals(log, by, parts)
    later = renewals[renewals["preventive"] & renewals["start"].between(*log.window, inclusive="right")]
    if len(later := later[~(later["start"] <= later["unit"].map(_installed(log)).astype(TIME))]):
        stops = pd.concat([stops, later.assign(failed=False)], ignore_index=True)
        stops = stops[stops["failed"] | ~stops.duplicated(["unit", "component", "start"])]
    stops = stops.sort_values(["start", "failed"], ascending=[True, False])
    stops_of = stops.groupby(["unit", "component"]).indices
    times, failed, stints = [], [], []
    for unit, component in zip(parts["unit"], parts["component"], strict=True):
        rows = stops_of.get((unit, component), [])
        times.append(clocks.read(unit, stops["start"].iloc[rows]))
        failed.append(np.append(stops["failed"].to_numpy(bool)[rows], False))
        stints.append(np.cumsum(~failed[-1]) - ~failed[-1])
    spans = parts.loc[parts.index.repeat([len(each) for each in times])].reset_index(names="part")
    return spans.assign(
        time=np.concatenate(times),
        lower=np.concatenate([np.diff(each, prepend=0.0) for each in times]),
        failed=np.concatenate(failed),
        stint=np.concatenate(stints),
    )


def run_rows(log: OutageLog, by: str, new_at_start: bool, planned_renews: bool) -> pd.DataFrame:
    """Return a row for each run of each part, with the columns of `Runs.from_frame` and its end `time`.

    A plain fit leaves out the runs that are `repeated` or `skipped`.
    """
    parts = parts_of(log, by)
    spans = spans_between_stops(log, by, parts, planned_renews)
    spans = spans[spans.groupby("group")["lower"].transform("sum") > 0]
    first, at_once = ~spans["part"].duplicated(), spans["failed"] & spans["lower"].eq(0)
    if new_at_start and (first & at_once).any():
        raise InputError(
            "the window begins with a failure. With --new-at-start, give the day of starting as --from."
        )
    # A part that fails again before it has run at all was never put right, so no new life is counted.
    repeated = at_once & ~first
    # A first run is modelled as the remaining life of a run-to-failure part, seen from a random moment. That
    # model is wrong if the part's own failure opened the window, or if planned renewals keep parts young.
    ages = ages_at_start(log, by, parts).loc[spans["part"]].set_axis(spans.index)
    known = ages["renewed"].notna() | new_at_start
    under_way = first & ~known
    renewed = (spans["stint"].gt(0) & spans["lower"].gt(0)).groupby(spans["group"]).transform("any")
    # A part that was replaced before the window enters it at the age that it had reached.
    entry = ages["renewed"].where(first & (not new_at_start)).fillna(0.0)
    return spans.assign(
        entry=entry,
        lower=spans["lower"] + entry,
        upper=(spans["lower"] + entry).where(spans["failed"], np.inf),
        series=spans.groupby(["part", "stint"]).ngroup(),
        start_age=np.where(known | spans["stint"].gt(0), 0.0, ages["installed"]),
        under_way=under_way,
        origin=spans["part"],
        repeated=repeated,
        skipped=(under_way & renewed) | (first & at_once),
    )


def _log_runs(log: OutageLog, by: str, new_at_start: bool, planned_renews: bool) -> Runs:
    spans = run_rows(log, by, new_at_start, planned_renews)
    frame = spans[~spans["repeated"] & ~spans["skipped"]]
    if not frame["lower"].gt(0).any():
        raise InputError(
            "there is no running time in the window. Give the dates that the log covers as --from and --to."
        )
    runs = Runs.from_frame(frame, recurrent=True, time_unit="hours")

    repeats, skips = (
        spans.loc[spans[rows] & spans["failed"], "group"].value_counts() for rows in ("repeated", "skipped")
    )
    notes = _assumed(log, by, new_at_start, planned_renews)
    if len(repeats):
        notes.append(
            f"{counted(repeats.sum(), 'failure')} came with no running since the stop before "
            f"({quoted(repeats.index, 3)}): counted, but fitted as part of that stop."
        )
    if idle := sorted(set(parts_of(log, by)["group"]) - set(runs.groups)):
        notes.append(f"Left out {counted(len(idle), 'group')} that never ran in the window: {quoted(idle)}.")
    return replace(runs, notes=(*notes, *runs.notes), repeats=repeats.to_dict(), skipped=skips.to_dict())


def _assumed(log: OutageLog, by: str, new_at_start: bool, planned_renews: bool) -> list[str]:
    notes = [
        "Time is operating time: a clock stops in any full outage of its unit, but not in a derating.",
        "Everything is taken as new at the start of the window."
        if new_at_start
        else "Ages at the start of the window are taken as unknown; give --new-at-start if they were zero.",
    ]
    background = log._background
    if not new_at_start and (len(background.installed) or background.renewals is not None):
        notes[1] = (
            "A part's age at the start of the window runs from its last replacement, or else from its unit's "
            "installation, by the calendar. Where neither is given, the age is taken as unknown."
        )
    if background.renewals is not None and "component" not in by and background.renewals["component"].any():
        notes.append("The replacement of a component is not taken to renew its whole unit.")
    if log._untimed:
        notes.append(
            f"No repair time is fitted from the {counted(log._untimed, 'failure')} of unknown length, and no "
            "time is taken off the clock for them."
        )
    if "component" in by:
        single = len(single_parts(log))
        if single:
            notes.append(f"{counted(single, 'unit')} named as UNIT / COMPONENT: each is that part alone.")
        if single < len(log.units):
            notes.append(
                f"Every {'other ' * bool(single)}unit is taken to have one of each component. "
                "Another's failure does not renew it."
            )
    if planned_renews:
        renewed = "the component that it names" if "component" in by else "its unit"
        blind = "" if new_at_start else " In such groups, the time before a part's first stop is not fitted."
        notes.append(f"A planned outage renews {renewed}.{blind}")
    elif (log.episodes["kind"].eq(PLANNED) & log.episodes["rows"].gt(0)).any():
        notes.append(NOT_RENEWING)
    return notes


def _table_runs(table: LifeTable, by: str) -> Runs:
    rows = table.rows.assign(origin=np.arange(len(table.rows)))
    if not table.recurrent:
        frame = rows.assign(group=WHOLE_FLEET) if by == "fleet" else rows
        return Runs.from_frame(frame, recurrent=False, time_unit=table.time_unit)
    rows = rows.loc[rows.index.repeat(rows["count"].where(rows["event"] == "failure", 1).astype(int))]
    rows = rows.reset_index(drop=True)
    by_series = rows.groupby(["group", "unit"], sort=False)
    length = by_series["time"].diff()
    frame = pd.DataFrame(
        {
            "group": WHOLE_FLEET if by == "fleet" else rows[by],
            "series": by_series.ngroup(),
            "series_name": rows["unit"],
            "origin": rows["origin"],
            "start_age": by_series["time"].transform("first"),
            "lower": length,
            "upper": length.where(rows["event"] == "failure", np.inf),
        }
    )
    return Runs.from_frame(frame[rows["event"] != "start"], recurrent=True, time_unit=table.time_unit)
