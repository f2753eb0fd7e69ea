"""How a plant gives a time to failure, or the time that some work takes."""

from operator import ge
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from ppl_maint.core.messages import listed
from ppl_maint.plant import values
from ppl_maint.plant.bins import Bins
from ppl_maint.plant.entry import Entry
from ppl_maint.plant.fields import AnyNumber
from ppl_maint.plant.problems import Problem

_DISTRIBUTIONS = ("exponential", "weibull", "lognormal", "histogram", "table")
#: The keys of the distributions that are given as lists.
_LISTS = {"histogram": ("edges", "shares"), "table": ("ages", "cumulative_hazard")}
_Amounts = Annotated[tuple[float, ...], PlainValidator(values.list_of(values.not_negative, "numbers"))]


class LifeEntry(Entry):
    """A time to failure. For a lognormal, scale is the median and shape the sd of log life."""

    noun = "a life"
    distribution: Annotated[
        Literal["exponential", "weibull", "lognormal", "histogram", "table", "fixed"],
        PlainValidator(values.one_of("a distribution", *_DISTRIBUTIONS)),
    ]
    mean: AnyNumber | None = None
    shape: AnyNumber | None = None
    scale: AnyNumber | None = None
    location: AnyNumber = 0.0
    edges: _Amounts = ()
    shares: _Amounts = ()
    ages: Annotated[tuple[float, ...], PlainValidator(values.list_of(values.positive, "ages"))] = ()
    cumulative_hazard: Annotated[tuple[float, ...] | values.Prior, PlainValidator(values.curve)] = ()

    @property
    def numbers(self) -> tuple[str, ...]:
        """The keys of the distribution's scalar parameters. A histogram and a table have none."""
        if self.distribution in _LISTS:
            return ()
        return ("mean",) if self.distribution in ("exponential", "fixed") else ("shape", "scale", "location")

    @property
    def bins(self) -> Bins | None:
        return Bins(self.edges, self.shares) if self.distribution == "histogram" else None

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = self.numbers or _LISTS[self.distribution]
        needed = [key for key in keys if key != "location"]
        for key in self._given("mean", "shape", "scale", "location", *_LISTS["histogram"], *_LISTS["table"]):
            if key not in keys:
                raise Problem(
                    f"the {self.distribution} distribution takes {listed(needed)}, not {key!r}.", key
                )
        if self._given(*needed) != needed:
            raise Problem(f"the {self.distribution} distribution needs {listed(needed)}.")
        if self.distribution == "table" and (len(self.ages) < 2 or any(map(ge, self.ages, self.ages[1:]))):
            raise Problem("expected two or more ages, each above the one before.", "ages")
        if self.distribution == "histogram":
            Bins(self.edges, self.shares)  # this checks the edges against the shares
        return self


class WorkTime(LifeEntry):
    """The time of a repair, of maintenance or of an overhaul. Unlike a life, it may be fixed."""

    noun = "a time"
    distribution: Annotated[
        Literal["exponential", "weibull", "lognormal", "histogram", "table", "fixed"],
        PlainValidator(values.one_of("a distribution", *_DISTRIBUTIONS, "fixed")),
    ]


def _work_time(value: Any) -> WorkTime:
    if isinstance(value, dict) and not values.is_unknown(value):
        return WorkTime.parse(value)
    (values.number if isinstance(value, dict) else values.not_negative)(value)
    return WorkTime.parse({"distribution": "fixed", "mean": value})


#: A distribution, or a plain number for a fixed time.
Duration = Annotated[WorkTime, PlainValidator(_work_time)]
