"""What each group's stops cost: from flags, from a table, or else as downtime."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.analysis.study.options import CostOptions
from ppl_maint.analysis.study.to_plant import StopPrices
from ppl_maint.core.currency import currency_in, distinct
from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import did_you_mean
from ppl_maint.core.names import Names
from ppl_maint.core.units import HOURS_IN
from ppl_maint.core.words import quoted
from ppl_maint.records.costs import CostTable, read_costs
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED, PLANNED
from ppl_maint.records.runs.operating_time import actual_costs, planned_stops
from ppl_maint.records.runs.runs import Runs
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.report.numbers import amount

#: With nothing else to go on, a failure takes this many times as long as a planned replacement.
ASSUMED_RATIO = 5
#: A log must have this many planned outages of a component for their mean length to be used.
LEAST_PLANNED = 3
_KINDS = {"failure_cost": FORCED, "planned_cost": PLANNED}


class Price(NamedTuple):
    """A cost or a downtime.

    Intervals are chosen for `value`. `draws` has the posterior draws, or the value again if it is known.
    """

    value: float
    draws: Tensor | float

    @classmethod
    def known(cls, value: float) -> "Price":
        return cls(float(value), float(value))

    def times(self, factor: float) -> "Price":
        return Price(self.value * factor, self.draws * factor)


class Stops(NamedTuple):
    """The prices of the two kinds of stop: a failure and a planned replacement."""

    failure: Price
    planned: Price

    @property
    def values(self) -> tuple[float, float]:
        return self.failure.value, self.planned.value

    @property
    def draws(self) -> tuple[Tensor | float, Tensor | float]:
        return self.failure.draws, self.planned.draws


class Prices(NamedTuple):
    """The prices that one group's policy minimises, and the group's downtimes if they are known."""

    cost: Stops
    downtime: Stops | None


def mean_repair_time(repairs: LifePosterior, name: str, draws: int) -> Price:
    """Return the mean of a group's logged repair times, with a Bayesian bootstrap (Rubin 1981) for its draws.

    A fitted distribution's own mean depends on its tail, and on real logs it can miss the logged hours by a
    factor of two. So the fit only completes unfinished repairs, and its mean counts as one more repair.
    """
    runs, tensor = repairs.runs, repairs.likelihood.tensor
    group = runs.groups.index(name)
    life = repairs.life(group).map(lambda values: values[np.arange(draws) % len(values)])
    rows = runs.group == group
    so_far = tensor(runs.length[rows & ~runs.failed])
    unfinished = so_far + (life.log_excess(so_far) - life.log_survival(so_far)).exp()
    finished = tensor(runs.length[rows & runs.failed]).expand(draws, -1)
    lengths = torch.cat([life.mean, unfinished, finished], 1).nan_to_num(0.0).clamp(max=1e100)
    weights = np.random.default_rng([repairs.seed, group]).dirichlet(np.ones(lengths.shape[1]), draws)
    return Price(float(lengths.mean(1).median()), (lengths * tensor(weights)).sum(1))


@dataclass(frozen=True, eq=False)
class PriceList:
    """The costs and downtimes that the user gave or the log shows, by group, with NaN where there is none."""

    given: pd.DataFrame
    logged_planned: pd.Series
    warnings: tuple[str, ...]
    from_orders: tuple[str, ...] = ()  # the costs that are means of the log's own
    currency: str | None = None

    @classmethod
    def of(
        cls, records: OutageLog | LifeTable, by: str, runs: Runs, options: CostOptions, reading: ReadOptions
    ) -> "PriceList":
        """Return the price list from the options, the table of costs and the log's planned outages."""
        figures = options.figures(runs.time_unit)
        given = pd.DataFrame([figures] * len(runs.groups), index=list(runs.groups), dtype=float)
        warnings: list[str] = []
        currency = None
        if options.costs is not None:
            table = read_costs(options.costs, ReadOptions(decimal=reading.decimal))
            given = (
                _from_table(table, runs, warnings, by == "mode").reindex(columns=given.columns).fillna(given)
            )
            currency = table.currency
        from_orders: tuple[str, ...] = ()
        if isinstance(records, OutageLog) and "cost" in records.columns:
            filled = given.fillna(_from_orders(records, by, given.index))
            if filled[list(_KINDS)].notna().all(axis=None):
                given, from_orders = filled, tuple(name for name in _KINDS if given[name].isna().any())
                of_orders = currency_in(records.columns["cost"], header=True) if from_orders else None
                if len(found := distinct([currency, of_orders])) > 1:
                    raise InputError(
                        f"The table of costs is in {currency}, and the log's costs, which fill its gaps, are "
                        f"in {of_orders}. Fill in the table, or give both in one currency."
                    )
                currency = next(iter(found), None)
            else:
                warnings.append(
                    f"The costs in {records.columns['cost']!r} were not used, since they do not cover both "
                    "failures and planned work. Give the missing one as --failure-cost or --planned-cost."
                )
        money = given[["failure_cost", "planned_cost"]].isna()
        for name in money if not money.all(axis=None) else ():
            if missing := given.index[money[name]].tolist():
                whom = f" for {quoted(missing)}" if len(missing) < len(given) else ""
                raise InputError(
                    f"There is no {name.replace('_', ' ')}{whom}. Give --{name.replace('_', '-')}, or "
                    "put it in the --costs table, or give no costs at all to minimise downtime."
                )
        logged = pd.Series(dtype=float)
        if isinstance(records, OutageLog):
            hours = planned_stops(records, by).groupby("group")["hours"]
            logged = hours.mean()[hours.size() >= LEAST_PLANNED]
        return cls(given, logged.reindex(given.index), tuple(warnings), from_orders, currency)

    @property
    def in_money(self) -> bool:
        return bool(self.given["failure_cost"].notna().all())

    def prices(self, name: str, life: LifePosterior, repair_time: LifePosterior | None) -> Prices:
        """Return one group's prices. A missing downtime comes from the log, or from `ASSUMED_RATIO`."""
        given = self.given.loc[name].fillna({"planned_downtime": self.logged_planned[name]}).dropna()
        known = {role: Price.known(value) for role, value in given.items()}
        failure, planned = known.get("failure_downtime"), known.get("planned_downtime")
        if failure is None and repair_time is not None:
            failure = mean_repair_time(repair_time, name, life.draw_count)
            runs = life.runs
            stops = max(runs.failures[runs.groups.index(name)] + runs.skipped.get(name, 0), 1)
            failure = failure.times(
                1 + runs.repeats.get(name, 0) / float(stops)
            )  # a stop includes the repeat failures logged during it
        downtime = None
        if failure is not None:
            downtime = Stops(failure, planned or failure.times(1 / ASSUMED_RATIO))
        elif planned is not None:
            downtime = Stops(planned.times(ASSUMED_RATIO), planned)
        if self.in_money:
            return Prices(Stops(known["failure_cost"], known["planned_cost"]), downtime)
        if downtime is None:
            return Prices(Stops(Price.known(ASSUMED_RATIO), Price.known(1)), None)
        # Rates are compared and added up, so if one group lacks downtimes, every group's unit is its
        # planned stop.
        scale = 1 if self.has_downtimes(repair_time).all() else 1 / downtime.planned.value
        return Prices(Stops(downtime.failure.times(scale), downtime.planned.times(scale)), downtime)

    def stops(self, name: str, life: LifePosterior, repair_time: LifePosterior | None) -> StopPrices:
        """Return one group's figures as its component in a plant needs them."""
        cost, downtime = self.prices(name, life, repair_time)
        failure, planned = downtime.values if downtime else (None, None)
        fitted = repair_time is not None and pd.isna(self.given.at[name, "failure_downtime"])
        of_failure, of_plan = cost.values if self.in_money else (None, None)
        return StopPrices(of_failure, of_plan, None if fitted else failure, planned)

    def has_downtimes(self, repair_time: LifePosterior | None) -> pd.Series:
        """Return whether each group has a downtime that was given, logged or fitted."""
        given = self.given[["failure_downtime", "planned_downtime"]].notna().any(axis=1)
        return given | self.logged_planned.notna() | (repair_time is not None)

    def assumptions(self, repair_time: LifePosterior | None, unit: str) -> list[str]:
        """Return sentences that say where the costs and the downtimes came from."""
        given, timed = self.given, self.has_downtimes(repair_time)
        from_log = given["failure_downtime"].isna() & (repair_time is not None)
        planned_from_log = given["planned_downtime"].isna() & self.logged_planned.notna()
        both_known = (given["failure_downtime"].notna() | from_log) & (
            given["planned_downtime"].notna() | planned_from_log
        )
        remedy = f"Give --failure-downtime and --planned-downtime, in {unit}, if you know them."
        applies = {
            "A failure takes the mean of the logged repair times.": from_log,
            "A planned replacement takes the mean of its logged planned outages.": planned_from_log,
            f"A failure takes {ASSUMED_RATIO} times as long as a planned replacement. {remedy}": (
                ~both_known & (timed | (not self.in_money))
            ),
            "Availability is left out, since the records have no repair times."
            + f" {remedy}" * self.in_money: ~timed,
        }
        return [self._cost_assumption()] + [
            text if groups.all() else f"{quoted(given.index[groups], 5)}: {text}"
            for text, groups in applies.items()
            if groups.any()
        ]

    def _cost_assumption(self) -> str:
        if not self.in_money:
            return (
                "No costs were given, so the advice minimises downtime. Give --failure-cost and "
                "--planned-cost, or --costs, to minimise cost."
            )
        if self.from_orders:
            names = " and the ".join(name.replace("_", " ") for name in self.from_orders)
            return (
                f"Where none was given, the {names} is the mean actual cost in the orders, which leaves out "
                "lost production. Give --failure-cost and --planned-cost, or --costs, if you know better."
            )
        failure, planned = (self.given[name].unique() for name in ("failure_cost", "planned_cost"))
        money = f", in {self.currency}" if self.currency else ""
        if len(failure) > 1 or len(planned) > 1:
            return f"Each group's costs are as given{money}."
        return f"A failure costs {amount(failure[0])} and a planned replacement {amount(planned[0])}{money}."


def _from_orders(log: OutageLog, by: str, groups: pd.Index) -> pd.DataFrame:
    """Return each group's mean actual costs. A group with few jobs of a kind takes the mean of all groups."""
    jobs, means = actual_costs(log, by), {}
    for name, kind in _KINDS.items():
        costs = jobs[jobs["kind"] == kind]
        own = costs.groupby("group")["cost"]
        means[name] = own.mean()[own.size() >= LEAST_PLANNED].reindex(groups).fillna(costs["cost"].mean())
    return pd.DataFrame(means)


def _from_table(table: CostTable, runs: Runs, warnings: list[str], has_modes: bool) -> pd.DataFrame:
    """Return each group's figures from a table of costs.

    A row applies to the group that it names, or else to every group of the component that it names.
    """
    rows = table.rows.copy()
    for name in table.in_hours:
        if runs.time_unit not in HOURS_IN:
            raise InputError(
                f"{table.source}: the {name} column states a unit of time, but the records' unit is "
                f"{runs.time_unit or 'not stated'}. Give it in the records' unit, headed just {name!r}."
            )
        rows[name] /= HOURS_IN[runs.time_unit]
    fleets = [runs.fleets[fleet] for fleet in runs.fleet]
    own, inherited = (_rows_of(names, table) for names in (runs.groups, fleets))
    warnings += table.warnings
    if unused := rows.index.difference([*filter(None, own + inherited)], sort=False).tolist():
        hint = did_you_mean(unused[0], runs.groups)
        hint += " Costs are for a whole item, so give the average over its failure modes." * has_modes
        message = f"{table.source}: the records have no group {quoted(unused)}.{hint}"
        if len(unused) == len(rows):
            raise InputError(f"{message} The groups are {quoted(runs.groups)}.")
        warnings.append(message)
    first, second = (rows.reindex(keys).set_axis(list(runs.groups)) for keys in (own, inherited))
    return first.fillna(second)


def _rows_of(names: Sequence[str], table: CostTable) -> list[str | None]:
    """Return the table's row for each name. If several rows fit a name, the closest spelling wins."""
    index, claims = Names(names, table.source), defaultdict[str | None, list[str]](list)
    for row in table.rows.index:
        claims[index.find(row)].append(row)
    return [Names(claims[name], table.source).find(name) for name in names]
