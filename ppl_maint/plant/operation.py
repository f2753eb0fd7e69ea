"""The entries on how a plant is run: loads, planned work, and links between failures."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from ppl_maint.core.messages import shown
from ppl_maint.plant import values
from ppl_maint.plant.entry import Entry
from ppl_maint.plant.fields import Amount, AnyNumber, Flag, Names
from ppl_maint.plant.lives import Duration
from ppl_maint.plant.problems import Problem

Positive = Annotated[float, PlainValidator(values.positive)]


class Load(Entry):
    """A share of full output, and how many parents some gates need for it."""

    noun = "a load"
    output: Positive
    needs: Annotated[Mapping[str, int], PlainValidator(values.table_of(values.whole, "gates to counts"))] = (
        values.ReadOnly()
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.output > 1:
            raise Problem(f"expected a share of full output, up to 1, not {shown(self.output)}.", "output")
        return self


class Maintenance(Entry):
    """The time and the cost of a component's planned maintenance, and whether it waits for a spare."""

    noun = "maintenance"
    time: Duration
    cost: Amount | None = None
    waits_for_spare: Flag = True
    age_limit: Positive | None = None


class Overhaul(Entry):
    """A planned stop of the whole plant at regular times, which renews some or all of its parts."""

    noun = "an overhaul"
    every: Positive
    time: Duration
    cost: Amount = 0.0
    renews: Names | None = None


class Budget(Entry):
    """The most that a policy may spend in each span of time, which is one period by default."""

    noun = "a budget"
    amount: Amount
    every: Positive | None = None


class TimeShift(Entry):
    """The mean life as a parabola in the number of failures of the cause (Kostić et al. 2019)."""

    noun = "a time shift"
    quadratic: AnyNumber
    linear: AnyNumber


class Link(Entry):
    """What each failure of another part does to the affected part, until the affected part is renewed."""

    noun = "a link"
    hazard_factor: AnyNumber | None = None
    added_age: AnyNumber | None = None
    time_shift: TimeShift | None = None
    strength: AnyNumber = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._choose("hazard_factor", "added_age", "time_shift")
        return self
