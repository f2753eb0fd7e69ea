"""What each group's stops cost: from flags, from a table, or else as downtime."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real
from typing import NamedTuple

import pandas as pd
import torch
from torch import Tensor

from ppl_maint.analysis.fitted import Fitted
from ppl_maint.errors import InputError
from ppl_maint.records.costs import read_costs
from ppl_maint.records.lives import LifeTable
from ppl_maint.records.operating_time import planned_stops
from ppl_maint.records.options import ReadOptions, Source
from ppl_maint.records.outages import OutageLog
from ppl_maint.records.runs import Runs
from ppl_maint.records.words import counted, fold, quoted
from ppl_maint.report.numbers import amount

#: With nothing else to go on, a failure takes this many times as long as a planned replacement.
ASSUMED_RATIO = 5
#: The planned outages of a component that a log must have, for their mean to be used.
LEAST_PLANNED = 3
_HOURS_IN = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1, "days": 24, "weeks": 168, "years": 8766}


class Stops(NamedTuple):
    """A figure for a failure and one for a planned replacement: single numbers, or posterior draws."""

    failure: Tensor
    planned: Tensor

    @property
    def typical(self) -> tuple[float, float]:
        """Medians, since the mean of a heavy-tailed mean repair time would follow its one largest draw."""
        return float(self.failure.median()), float(self.planned.median())


class Prices(NamedTuple):
    cost: Stops
    downtime: Stops | None


def check_positive(flag: str, value: float | None) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
        raise InputError(f"{flag} must be a number above zero, not {value!r}.")


@dataclass(frozen=True, eq=False)
class PriceList:
    """The figures that the user gave or the log shows, one row for each group, NaN where there is none."""

    given: pd.DataFrame
    logged_planned: pd.Series
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        records: OutageLog | LifeTable,
        by: str,
        runs: Runs,
        flags: dict[str, float | None],
        costs: "Source | None",
        reading: ReadOptions,
    ) -> "PriceList":
        """`flags` has failure_cost, planned_cost, failure_downtime and planned_downtime."""
        for name, value in flags.items():
            check_positive("--" + name.replace("_", "-"), value)
        given = pd.DataFrame([flags] * len(runs.groups), index=list(runs.groups), dtype=float)
        warnings: list[str] = []
        if costs is not None:
            given = _from_table(costs, reading, runs, warnings).reindex(columns=given.columns).fillna(given)
        money = given[["failure_cost", "planned_cost"]].isna()
        for name in money if not money.all(axis=None) else ():
            if missing := given.index[money[name]].tolist():
                whom = f" for {quoted(missing)}" if len(missing) < len(given) else ""
                raise InputError(
                    f"There is no {name.replace('_', ' ')}{whom}. Give --{name.replace('_', '-')}, or put it in "
                    "the --costs table, or give no costs at all to minimise downtime."
                )
        logged = pd.Series(dtype=float)
        if isinstance(records, OutageLog):
            hours = planned_stops(records, by).groupby("group")["hours"]
            logged = hours.mean()[hours.size() >= LEAST_PLANNED]
        return cls(given, logged.reindex(given.index), tuple(warnings))

    @property
    def in_money(self) -> bool:
        return bool(self.given["failure_cost"].notna().all())

    def prices(self, name: str, life: Fitted, repair_time: Fitted | None) -> Prices:
        given, tensor = self.given.loc[name], life.likelihood.tensor
        failure = None if pd.isna(given["failure_downtime"]) else tensor(given["failure_downtime"])
        if failure is None and repair_time is not None:
            means = repair_time.life(repair_time.runs.groups.index(name)).mean[:, 0].clamp(max=1e100)
            # The two posteriors are independent, so any pairing of their draws will do.
            failure = means[torch.arange(len(life.thinned.log_scale), device=means.device) % len(means)]
        known = self.given["planned_downtime"].fillna(self.logged_planned)[name]
        planned = None if pd.isna(known) else tensor(known)
        downtime = None
        if failure is not None:
            downtime = Stops(failure, failure / ASSUMED_RATIO if planned is None else planned)
        elif planned is not None:
            downtime = Stops(planned * ASSUMED_RATIO, planned)
        if self.in_money:
            return Prices(Stops(tensor(given["failure_cost"]), tensor(given["planned_cost"])), downtime)
        return Prices(downtime or Stops(tensor(ASSUMED_RATIO), tensor(1)), downtime)

    def has_downtimes(self, repair_time: Fitted | None) -> pd.Series:
        given = self.given[["failure_downtime", "planned_downtime"]].notna().any(axis=1)
        return given | self.logged_planned.notna() | (repair_time is not None)

    def assumptions(self, repair_time: Fitted | None, unit: str) -> list[str]:
        given, lines = self.given, []
        if self.in_money:
            failure, planned = (given[name].unique() for name in ("failure_cost", "planned_cost"))
            lines.append(
                f"A failure costs {amount(failure[0])} and a planned replacement {amount(planned[0])}, as given."
                if len(failure) == len(planned) == 1
                else "Each group's costs are as given."
            )
        else:
            lines.append(
                "No costs were given, so the advice minimises downtime. Give --failure-cost and --planned-cost, "
                "or --costs, to minimise cost."
            )
        timed = self.has_downtimes(repair_time)
        if not timed.all():
            lines.append(
                f"{_for(timed.index[~timed], given)}There are no repair times, so availability is unknown"
                + (
                    ""
                    if self.in_money
                    else f", and a failure is assumed to take {ASSUMED_RATIO} times as long as a planned replacement"
                )
                + f". Give --failure-downtime and --planned-downtime, in {unit}."
            )
        unstated = given["planned_downtime"].isna()
        if len(logged := given.index[unstated & self.logged_planned.notna()]):
            lines.append(
                f"{_for(logged, given)}A planned replacement takes the mean of its planned outages in the log."
            )
        no_failure = given["failure_downtime"].isna()
        if repair_time is not None and no_failure.any():
            lines.append(
                f"{_for(given.index[no_failure], given)}A failure takes the fitted mean repair time."
            )
        guessed = timed & ((unstated & self.logged_planned.isna()) | (no_failure & (repair_time is None)))
        if guessed.any():
            lines.append(
                f"{_for(given.index[guessed], given)}A failure is assumed to take {ASSUMED_RATIO} times as long as a "
                f"planned replacement. Give --planned-downtime and --failure-downtime, in {unit}, if you know them."
            )
        return lines


def _for(names: Sequence[str], given: pd.DataFrame) -> str:
    return "" if len(names) == len(given) else f"{quoted(names, 5)}: "


def _from_table(costs: "Source", reading: ReadOptions, runs: Runs, warnings: list[str]) -> pd.DataFrame:
    """A row applies to the group that it names, or else to every group of the component that it names."""
    table = read_costs(costs, ReadOptions(decimal=reading.decimal))
    rows = table.rows.rename(index=fold)
    for name in table.in_hours:
        if runs.time_unit not in _HOURS_IN:
            raise InputError(
                f"{table.source}: the {name} column states a unit of time, but the records' unit is "
                f"{runs.time_unit or 'not stated'}. Give it in the records' unit, headed just {name!r}."
            )
        rows[name] /= _HOURS_IN[runs.time_unit]
    groups, fleets = list(map(fold, runs.groups)), [fold(runs.fleets[fleet]) for fleet in runs.fleet]
    warnings += table.warnings
    if unused := [name for name in table.rows.index if fold(name) not in {*groups, *fleets}]:
        nearest = "".join(
            f" Did you mean {match!r}?" for match in get_close_matches(unused[0], runs.groups, 1)
        )
        message = f"{table.source}: {counted(len(unused), 'row')} named no group of the records: {quoted(unused)}.{nearest}"
        if len(unused) == len(rows):
            raise InputError(f"{message} The groups are {quoted(runs.groups)}.")
        warnings.append(message)
    own, inherited = (rows.reindex(keys).set_axis(list(runs.groups)) for keys in (groups, fleets))
    return own.fillna(inherited)
