"""Runs: the spans of operating time that a lifetime fit reads, whatever records they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted
from ppl_maint.records.runs.covariates import Covariates

#: Failures that all share one time are widened into an interval of this share of the time on either side.
TIE_WIDTH = 0.05


@dataclass(frozen=True, eq=False)
class Runs:
    """Spans of operating time that each end in a failure or are censored, held as parallel arrays.

    A run ends in a failure after `lower` and by `upper`, or outlasts `lower` if `upper` is infinite.

    A series is one part's runs in order, with a repair between each run and the next. In a life table every
    run is a series of its own. Runs are sorted by series.

    If the groups are failure modes, every item has a run in each of its modes, which is censored unless the
    item failed in that mode. `items` then holds the same records with one run for each item, which ends in a
    failure of any mode, and `item` says which group of `items` each mode belongs to.
    """

    groups: tuple[str, ...]
    fleets: tuple[str, ...]
    fleet: NDArray[np.int64]  # (group,)
    series_names: tuple[str, ...]
    start_age: NDArray[np.float64]  # (series,): 0 for a new part, NaN where unknown
    group: NDArray[np.int64]  # (run,), as are the arrays below
    series: NDArray[np.int64]
    entry: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    length: NDArray[np.float64]  # the recorded length, or the midpoint of an interval
    count: NDArray[np.float64]
    under_way: NDArray[np.bool_]  # whether the run had already begun when the records begin
    recurrent: bool
    time_unit: str | None
    notes: tuple[str, ...] = ()
    # The counts, by group, of failures that end no run. `repeats` came with no running since the last stop,
    # and `skipped` ended a run that was left out.
    repeats: Mapping[str, int] = field(default_factory=dict)
    skipped: Mapping[str, int] = field(default_factory=dict)
    origin: NDArray[np.int64] | None = None  # (series,): the row of the life table, or the part of the log
    covariates: Covariates | None = None
    items: "Runs | None" = None
    item: NDArray[np.int64] | None = None  # (group,)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, recurrent: bool, time_unit: str | None) -> "Runs":
        """Build runs from the columns `group`, `lower` and `upper`, with rows in order within each series.

        The optional columns are `entry`, `count`, `fleet`, `series` (a key), `series_name`, `start_age`,
        `under_way` and `origin`.
        """
        optional = {"entry": 0.0, "count": 1.0, "fleet": "fleet", "start_age": 0.0, "series_name": ""}
        optional["series"] = np.arange(len(frame))
        frame = frame.assign(**{name: value for name, value in optional.items() if name not in frame})
        frame = frame[
            (frame["count"] > 0) & (np.isfinite(frame["upper"]) | (frame["lower"] > frame["entry"]))
        ]
        frame = frame.assign(series=pd.factorize(frame["series"])[0]).sort_values("series", kind="stable")
        if "under_way" not in frame:
            frame = frame.assign(under_way=~frame["series"].duplicated() & frame["start_age"].ne(0))
        entry, lower, upper, count = (frame[c].to_numpy(float) for c in ("entry", "lower", "upper", "count"))
        length = np.where(np.isfinite(upper), (lower + upper) / 2, lower)
        if not (length > 0).any():
            raise InputError(
                "there is no running time to fit: every recorded time is zero. Check the column of times."
            )
        group, groups = pd.factorize(frame["group"])
        fleet, fleets = pd.factorize(frame.drop_duplicates("group")["fleet"])
        firsts = frame.drop_duplicates("series")
        runs = cls(
            groups=tuple(groups),
            fleets=tuple(fleets),
            fleet=fleet.astype(np.int64),
            series_names=tuple(firsts["series_name"]),
            start_age=firsts["start_age"].to_numpy(float),
            group=group.astype(np.int64),
            series=frame["series"].to_numpy(np.int64),
            entry=entry,
            lower=np.maximum(lower, entry),
            upper=upper,
            length=length,
            count=count,
            under_way=frame["under_way"].to_numpy(bool),
            recurrent=recurrent,
            time_unit=time_unit,
            origin=firsts["origin"].to_numpy(np.int64) if "origin" in frame else None,
        )
        return runs._with_zeros_widened()._with_ties_widened()

    def with_groups(self, groups: Sequence[str], fleets: Sequence[str]) -> "Runs":
        """Return these runs indexed by `groups`, some of which may have no runs.

        `fleets` has each group's fleet.
        """
        fleet, names = pd.factorize(pd.Index(fleets))
        group = pd.Index(groups).get_indexer(self.groups)[self.group]
        return replace(self, groups=tuple(groups), fleets=tuple(names), fleet=fleet, group=group)

    def itemised(self) -> "Runs":
        """Return the runs with one run for each item counted. Fractional counts leave the runs unchanged."""
        if (self.count == 1).all() or (self.count % 1).any():
            return self
        rows = np.repeat(np.arange(len(self.count)), self.count.astype(int))
        columns = {
            name: getattr(self, name)[rows]
            for name in ("group", "entry", "lower", "upper", "length", "under_way")
        }
        size = len(rows)
        columns |= {"series": np.arange(size), "series_names": ("",) * size, "start_age": np.zeros(size)}
        covariates = self.covariates and self.covariates.taken(self.series[rows], np.arange(len(self.groups)))
        return replace(self, count=np.ones(size), origin=None, covariates=covariates, **columns)

    def with_covariates(self, traits: pd.DataFrame) -> "Runs":
        """Return the runs with these columns as covariates. `traits` has a row for each `origin`."""
        if traits.columns.empty or self.origin is None:
            return self
        # A part that was renewed by plan has several series, but is one item.
        origins, firsts, place = np.unique(self.origin, return_index=True, return_inverse=True)
        group, count = (each[self.first[firsts]] for each in (self.group, self.count))
        covariates = Covariates.of(traits.iloc[origins], group, count)
        return replace(self, covariates=covariates.taken(place, np.arange(len(self.groups))))

    @cached_property
    def departures(self) -> NDArray[np.float64]:
        """How far each series is from its group's typical item, (series, term), in each term's spread."""
        if (covariates := self.covariates) is None:
            return np.zeros((len(self.start_age), 0))
        # Rounding makes a covariate in another unit give the same tensors, hence the same draws.
        return ((covariates.values - covariates.typical[self.group[self.first]]) / covariates.spread).round(8)

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        """Whether each run ends in a failure."""
        return np.isfinite(self.upper)

    @cached_property
    def exact(self) -> NDArray[np.bool_]:
        """Whether each run ends in a failure at an exactly known time."""
        return self.lower == self.upper

    @cached_property
    def first(self) -> NDArray[np.int64]:
        """The index of each series' first run."""
        return np.searchsorted(self.series, np.arange(len(self.start_age)))

    @cached_property
    def last(self) -> NDArray[np.int64]:
        """The index of each series' last run."""
        return np.append(self.first[1:], len(self.series)) - 1

    @cached_property
    def latest(self) -> NDArray[np.int64]:
        """The index of each part's last run. A planned renewal starts a new series of the same name."""
        parts = pd.DataFrame({"group": self.group[self.last], "name": self.series_names})
        return self.last[~parts.duplicated(keep="last")]

    @cached_property
    def position(self) -> NDArray[np.int64]:
        """For each run, the number of earlier runs in its series."""
        return np.arange(len(self.series)) - self.first[self.series]

    @cached_property
    def elapsed(self) -> NDArray[np.float64]:
        """For each run, the operating time of the earlier runs in its series."""
        earlier = np.where(self.position > 0, np.roll(self.length, 1), 0.0)
        return pd.Series(earlier).groupby(self.series).cumsum().to_numpy()

    @cached_property
    def renewed_by_plan(self) -> NDArray[np.bool_]:
        """Whether each group has a part with more than one series, as a planned renewal makes."""
        size = len(self.groups)
        return np.bincount(self.group[self.last], minlength=size) > np.bincount(
            self.group[self.latest], minlength=size
        )

    @cached_property
    def failures(self) -> NDArray[np.float64]:
        """Each group's number of failures."""
        return self.sum_by_group(self.count * self.failed)

    @cached_property
    def exposure(self) -> NDArray[np.float64]:
        """Each group's observed running time."""
        return self.sum_by_group(self.count * np.maximum(self.length - self.entry, 0))

    @cached_property
    def longest(self) -> NDArray[np.float64]:
        """The length of each group's longest run."""
        return self.max_by_group(self.length)

    @cached_property
    def record_length(self) -> NDArray[np.float64]:
        """The operating time of each group's longest series."""
        return self.max_by_group(self.elapsed + self.length)

    @cached_property
    def typical_time(self) -> float:
        """The mean time between failures, or the longest run where that is shorter."""
        between = self.exposure.sum() / max(self.failures.sum(), 1)
        return float(min(between, self.longest.max()) or self.longest.max())

    @cached_property
    def outlasted(self) -> NDArray[np.bool_]:
        """Whether each group has a run known to outlast one of its lives, so that the lives must differ."""
        return self.max_by_group(self.lower) > -self.max_by_group(-self.upper)

    def sum_by_group(self, values: NDArray) -> NDArray[np.float64]:
        return np.bincount(self.group, weights=values, minlength=len(self.groups)).astype(float)

    def max_by_group(self, values: NDArray) -> NDArray[np.float64]:
        largest = np.full(len(self.groups), -np.inf)
        np.maximum.at(largest, self.group, values)
        return largest

    def _with_zeros_widened(self) -> "Runs":
        """Return the runs with each life of zero widened into an interval, since zero has no density.

        The interval reaches to half the shortest other time in the group.
        """
        zero = (self.upper == 0) & ~self.under_way
        if not zero.any():
            return self
        shortest = -self.max_by_group(np.where(self.length > 0, -self.length, -np.inf))
        limit = np.where(np.isfinite(shortest), shortest, shortest.min())[self.group] / 2
        note = (
            f"{counted(round(self.count[zero].sum()), 'time')} with a length of zero: taken as anything up "
            "to half the shortest other time in the group."
        )
        return replace(self, upper=np.where(zero, limit, self.upper), notes=(*self.notes, note))

    def _with_ties_widened(self) -> "Runs":
        """Return the runs with tied failures widened into intervals, as if their times were rounded.

        A group whose failures all share its largest time would otherwise drive the shape to infinity.
        """
        tied = self.exact & ~self.under_way & (self.lower == self.max_by_group(self.lower)[self.group])
        several = self.sum_by_group(self.count * tied) > 1
        earlier = self.sum_by_group(
            self.failed & ~self.under_way & ~tied & (self.upper < self.longest[self.group])
        )
        tied &= (several & (earlier == 0))[self.group]
        if not tied.any():
            return self
        note = (
            f"{counted(round(self.count[tied].sum()), 'time')} the same as every other in the group: "
            f"taken as rounded, to within {TIE_WIDTH:.0%}."
        )
        lower = np.where(tied, np.maximum(self.lower * (1 - TIE_WIDTH), self.entry), self.lower)
        upper = np.where(tied, self.upper * (1 + TIE_WIDTH), self.upper)
        return replace(self, lower=lower, upper=upper, notes=(*self.notes, note))
