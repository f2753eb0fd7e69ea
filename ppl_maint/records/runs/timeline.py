"""The failures of all a unit's parts on one clock, which shows how one part's failures follow another's."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.records.runs.runs import Runs


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each unit's operating time, cut into spells at every stop of any part.

    The spells of all units lie along one axis, unit after unit. A part's run lasts from one of its renewals
    to the next, and so takes in several spells. Failures at one reading of the clock end the same spell, so
    none of them comes before another.
    """

    parts: tuple[str, ...]
    unit: NDArray[np.int64]  # (spell,)
    end: NDArray[np.float64]  # (spell,): the unit's operating time at the end of the spell
    failed: NDArray[np.bool_]  # (part, spell): whether the part failed at the end of the spell
    renewed: NDArray[np.bool_]  # (part, spell): whether the part was then renewed, by failure or by plan
    new_at_start: bool = False

    @classmethod
    def of(cls, stops: pd.DataFrame, new_at_start: bool = False) -> Self:
        """Build a timeline from rows of `unit`, `part`, `time`, `failed` and `renewed`.

        A unit's last time ends its record. Units that never ran, and parts that never failed, are left out.
        """
        stops = stops[stops.groupby("unit")["time"].transform("max") > 0]
        stops = stops[stops["part"].isin(stops.loc[stops["failed"], "part"])]
        spell = stops.groupby(["unit", "time"]).ngroup().to_numpy()
        spells = stops.iloc[np.unique(spell, return_index=True)[1]]
        part, parts = pd.factorize(stops["part"])
        marks = np.zeros((2, len(parts), len(spells)), dtype=bool)
        for mark, column in zip(marks, ("failed", "renewed"), strict=True):
            rows = stops[column].to_numpy(bool)
            mark[part[rows], spell[rows]] = True
        unit, end = pd.factorize(spells["unit"])[0], spells["time"].to_numpy(float)
        return cls(tuple(parts), unit, end, marks[0], marks[1], new_at_start)

    @cached_property
    def opens_record(self) -> NDArray[np.bool_]:
        """Whether each spell is its unit's first."""
        return np.diff(self.unit, prepend=-1) > 0

    @cached_property
    def start(self) -> NDArray[np.float64]:
        """The unit's operating time at the start of each spell."""
        return np.where(self.opens_record, 0.0, np.roll(self.end, 1))

    @cached_property
    def record_lengths(self) -> NDArray[np.float64]:
        """The operating time of each unit."""
        return self.end[np.roll(self.opens_record, -1)]

    @cached_property
    def opens_run(self) -> NDArray[np.bool_]:
        """Whether each spell is the first of a part's run, with shape (part, spell)."""
        return np.roll(self.renewed, 1, axis=1) | self.opens_record

    @cached_property
    def closes_run(self) -> NDArray[np.bool_]:
        """Whether each spell is the last of a part's run, with shape (part, spell)."""
        return np.roll(self.opens_run, -1, axis=1)

    @cached_property
    def first_spell(self) -> NDArray[np.int64]:
        """The index of the spell in which each part's current run began, with shape (part, spell)."""
        return np.maximum.accumulate(self.opens_run * np.arange(len(self.end)), axis=1)

    @cached_property
    def age_before(self) -> NDArray[np.float64]:
        """The length of each part's current run at the start of each spell, with shape (part, spell)."""
        return self.start - self.start[self.first_spell]

    @cached_property
    def age_after(self) -> NDArray[np.float64]:
        """The length of each part's current run at the end of each spell, with shape (part, spell)."""
        return self.end - self.start[self.first_spell]

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        """Whether each spell has a length and is in a run whose beginning is recorded, as (part, spell)."""
        return (self.new_at_start | ~self.opens_record[self.first_spell]) & (self.end > self.start)

    @cached_property
    def failures(self) -> NDArray[np.int64]:
        """Each part's number of failures."""
        return self.failed.sum(axis=1)

    @cached_property
    def whole_lives(self) -> NDArray[np.int64]:
        """How many of each part's runs are seen from their beginning to a failure."""
        return (self.failed & self.known).sum(axis=1)

    def counts(self, part: int) -> NDArray[np.int64]:
        """Return how often each part has failed since the current run of `part` began, as (cause, spell).

        The count for a spell leaves out the failures that end the spell.
        """
        earlier = self.failed.cumsum(axis=1) - self.failed
        return earlier - earlier[:, self.first_spell[part]]

    def runs(self, parts: NDArray[np.int64]) -> Runs:
        """Return the runs of some parts, as a lifetime fit reads them."""
        ended = self.closes_run & (self.age_after > 0)
        index, spell = np.nonzero(ended[parts])
        part = parts[index]
        length = self.age_after[part, spell]
        frame = pd.DataFrame(
            {
                "group": np.array(self.parts, dtype=object)[part],
                "lower": length,
                "upper": np.where(self.failed[part, spell], length, np.inf),
                "under_way": ~self.known[part, spell],
            }
        )
        # A run under way is modelled as the remaining life of a run-to-failure part. That model is wrong
        # where planned renewals keep the part young, so such a run is left out.
        by_plan = np.asarray((self.renewed & ~self.failed).any(axis=1) & self.known.any(axis=1))
        return Runs.from_frame(
            frame[~(frame["under_way"] & by_plan[part])], recurrent=True, time_unit="hours"
        )
