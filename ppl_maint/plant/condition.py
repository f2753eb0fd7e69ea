"""The entries on a part's condition: its warning of failure, its wear by age, and its graded actions."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Self, TypeAlias

from pydantic import PlainValidator, model_validator

from ppl_maint.core.messages import shown
from ppl_maint.plant import values
from ppl_maint.plant.entry import Entry
from ppl_maint.plant.fields import Amount, AnyNumber
from ppl_maint.plant.lives import Duration
from ppl_maint.plant.problems import Problem
from ppl_maint.plant.values import Row, at, is_unknown, list_of, row, table_of

Matrix: TypeAlias = tuple[Row, ...] | Mapping[str, Row]
#: The names that results and histories already use for work and for columns.
_TAKEN = (
    *("replace", "replaced", "inspect", "period", "unit", "idle", "time", "date"),
    *("name", "cost", "extra_cost", "next_best", "available", "options"),
)


def list_or_table(parse: Callable[[Any], Any], what: str) -> Callable[[Any], Any]:
    """Return a parser of a list with an item for each state, or of a mapping by state."""

    def either(value: Any) -> Any:
        if isinstance(value, list):
            return list_of(parse, what)(value)
        if not isinstance(value, dict) or is_unknown(value):
            raise Problem(f"expected {what}, as a list or a mapping by state, not {shown(value)}.")
        return table_of(parse, what)(value)

    return either


matrix = list_or_table(row, "rows")


def matrices_by_age(value: Any) -> tuple[Matrix, ...] | Mapping[str, Matrix]:
    """Parse a list with a matrix for each period of age, or a mapping from ages to matrices."""
    if not (isinstance(value, list | dict) and value):
        raise Problem(f"expected a list of matrices, or a mapping from ages to them, not {shown(value)}.")
    if isinstance(value, list):
        return list_of(matrix, "matrices")(value)
    ages = [at(age, values.not_negative, age) for age in value]
    if ages[0] or any(later <= earlier for earlier, later in pairwise(ages)):
        raise Problem("expected ages that start at 0, each above the one before.")
    return table_of(matrix, "ages to matrices")(value)


class WarningStage(Entry):
    """The mean time for which a defect shows (the P-F interval), and the share of failures that show one."""

    noun = "a warning"
    time: AnyNumber
    share: AnyNumber = 1.0


def warning_stage(value: Any) -> WarningStage:
    """Parse a warning stage, which may be given by its time alone."""
    if isinstance(value, dict) and not (is_unknown(value) or values.is_bins(value)):
        return WarningStage.parse(value)
    values.number(value)
    return WarningStage.parse({"time": value})


def _outcome(value: Any) -> str | Row:
    return row(value) if isinstance(value, list | dict) else values.text(value)


def _outcomes(value: Any) -> str | Row | Mapping[str, str | Row]:
    by_state = isinstance(value, dict) and not is_unknown(value)
    return table_of(_outcome, "a state to the state after the action")(value) if by_state else _outcome(value)


class GradedAction(Entry):
    """Work short of a replacement, such as a service, with its cost, its time and its effect."""

    noun = "an action"
    cost: Amount = 0.0
    time: Duration | None = None
    to: Annotated[str | Row | Mapping[str, str | Row], PlainValidator(_outcomes)] | None = None
    effectiveness: Amount = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self._given("to", "effectiveness"):
            raise Problem(
                "an action needs an effect: 'to' for the state that it leaves, or 'effectiveness' for the "
                "share of age that it removes."
            )
        if self.effectiveness > 1:
            raise Problem(f"expected a share from 0 to 1, not {shown(self.effectiveness)}.", "effectiveness")
        return self


def graded_actions(value: Any) -> Mapping[str, GradedAction]:
    actions = table_of(GradedAction.parse, "names to actions")(value)
    for name in actions:
        if name.lower() in _TAKEN:
            raise Problem(f"{shown(name)} already has a meaning. Give the action another name.", name)
        if not name.replace("-", "_").isidentifier():
            raise Problem("expected one word, such as service or minor_repair.", name)
    return actions
