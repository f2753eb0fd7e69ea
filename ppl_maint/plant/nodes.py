"""The entries of a plant, each checked by itself. `links` and `parameters` check them against each other.

An entry holds what its author wrote. Read numbers from `PlantSpec.parameters`, which has the defaults too.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from ppl_maint.core.messages import shown
from ppl_maint.core.repairs import KIJIMA_1, KIJIMA_2, repair_name
from ppl_maint.plant import values
from ppl_maint.plant.condition import (
    GradedAction,
    Matrix,
    WarningStage,
    graded_actions,
    list_or_table,
    matrices_by_age,
    matrix,
    warning_stage,
)
from ppl_maint.plant.entry import Entry
from ppl_maint.plant.fields import Amount, AnyNumber, Flag, Labels, Names, Text
from ppl_maint.plant.lives import Duration, LifeEntry
from ppl_maint.plant.operation import Link, Maintenance
from ppl_maint.plant.problems import Problem, require_known
from ppl_maint.plant.values import Number, Prior, Row, is_unknown, list_of, number, one_of, row, table_of


def _initial(value: Any) -> Number | Row:
    is_row = isinstance(value, list) or (isinstance(value, dict) and "dirichlet" in value)
    return row(value) if is_row else number(value)


def _one_or_table(parse: Callable[[Any], Any]) -> Callable[[Any], Any]:
    table = table_of(parse, "states")
    return lambda value: table(value) if isinstance(value, dict) and not is_unknown(value) else parse(value)


def _factors(value: Any) -> Any:
    return list_or_table(number, "a factor for each state")({} if value is None else value)


def _repair_model(value: Any) -> str:
    return one_of("a model of imperfect repair", KIJIMA_1, KIJIMA_2)(repair_name(values.text(value)))


def _check_states(given: Mapping[str, float], states: tuple[str, ...], key: str) -> None:
    for state in given:
        require_known(state, states, "one of its states", key, state)


_ByState = Annotated[Mapping[str, float], PlainValidator(table_of(values.amount, "states to costs"))]


class Repair(Entry):
    """How a failed part is repaired: how fast, to what state or age, and at what cost."""

    noun = "a repair"
    rate: AnyNumber | None = None
    time: Duration | None = None
    to: Annotated[Row | Mapping[str, float], PlainValidator(lambda value: Repair._shares(value))] | None = (
        None
    )
    effectiveness: AnyNumber | None = None
    model: Annotated[str, PlainValidator(_repair_model)] = KIJIMA_2
    real_age: Amount | None = None
    cost: Amount | None = None

    @staticmethod
    def _shares(value: Any) -> Row | Mapping[str, float]:
        if isinstance(value, dict) and not is_unknown(value):
            row([share for share in value.values() if is_unknown(share)])
            return table_of(values.not_negative, "states")(value)
        return row(value)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._choose("rate", "time")
        self._only("model", self.effectiveness is not None, "an 'effectiveness'")
        self._only("real_age", self.model == KIJIMA_1, f"'model: {KIJIMA_1}'")
        return self


class Ageing(Entry):
    """What a component and a gauge have in common: states that last from one period to the next."""

    label: Text = ""
    states: Labels = ("working", "failed")
    initial: Annotated[Number | Row, PlainValidator(_initial)] | None = None
    age: Amount = 0.0
    life: LifeEntry | None = None
    warning: Annotated[WarningStage, PlainValidator(warning_stage)] | None = None
    transition: Annotated[Matrix, PlainValidator(matrix)] | None = None
    transition_by_age: (
        Annotated[tuple[Matrix, ...] | Mapping[str, Matrix], PlainValidator(matrices_by_age)] | None
    ) = None
    base_rate: AnyNumber = 1.0
    rates: (
        Annotated[
            Mapping[str, Mapping[str, Number]],
            PlainValidator(table_of(table_of(number, "the next state to a rate"), "a state to its rates")),
        ]
        | None
    ) = None
    repair: Repair | None = None
    replace_cost: Amount | None = None
    replace_success: AnyNumber = 1.0
    actions: Annotated[Mapping[str, GradedAction], PlainValidator(graded_actions)] = values.ReadOnly()

    @model_validator(mode="after")
    def _check_ageing(self) -> Self:
        self._choose("life", "transition", "transition_by_age", "rates", required=False)
        self._check_warning()
        aged = "a 'life' or 'transition_by_age'"
        self._only("age", self.has_age or not self.age, aged)
        for name, action in self.actions.items():
            if action.effectiveness and not self.has_age:
                raise Problem(
                    f"'effectiveness' goes only with {aged}. Give 'to' for the state that the action leaves.",
                    *("actions", name, "effectiveness"),
                )
        self._only("base_rate", self.rates is not None, "'rates'")
        self._only("repair", bool(self._given("life", "rates")), "a 'life' or 'rates'")
        if self.repair and self.repair.to is not None and self.rates is None:
            raise Problem("'to' goes only with 'rates'. With a life, give 'effectiveness'.", "repair", "to")
        wears = self.life is not None and self.life.distribution in ("weibull", "lognormal", "table")
        if self.repair and self.repair.effectiveness is not None and not wears:
            raise Problem(
                "'effectiveness' goes only with a weibull or lognormal 'life', or a table.",
                "repair",
                "effectiveness",
            )
        if self.real_age < self.age:
            raise Problem(
                "repairs only lower a part's 'age', so this cannot be below it.", "repair", "real_age"
            )
        return self

    def _check_warning(self) -> None:
        self._only("warning", self.life is not None, "a 'life'")
        if self.warning and "states" not in self.model_fields_set:
            self.__dict__["states"] = ("good", "worn", "failed")
        if self.warning and len(self.states) != 3:
            raise Problem("with a 'warning', expected three states, such as [good, worn, failed].", "states")
        if self.life and not self.warning and len(self.states) == 3:
            raise Problem(
                f"a 'life' does not say when the part becomes {shown(self.states[1])}. Add the mean time "
                "from then until it fails (the P-F interval), as in 'warning: 1000'. If you do not know it, "
                "write 'warning: {prior: [200, 3000]}', and `learn` can estimate it from readings.",
                "life",
            )
        self._only(
            "life",
            len(self.states) <= 3,
            "two states, or three with a 'warning'. Give 'rates' or 'transition_by_age' for more",
        )

    @property
    def has_age(self) -> bool:
        """Whether the part's wear depends on its age."""
        return bool(self.life or self.transition_by_age)

    @property
    def real_age(self) -> float:
        """The operating time since the part was new. `age` is lower if repairs have removed some age."""
        return self.repair.real_age if self.repair and self.repair.real_age is not None else self.age


class Component(Ageing):
    """A part that ages, with its planned maintenance and the links by which other failures affect it."""

    noun = "a component"
    maintenance: Maintenance | None = None
    ages_when_idle: Flag = False
    affected_by: Annotated[
        Mapping[str, Link], PlainValidator(table_of(Link.parse, "components to links"))
    ] = values.ReadOnly()
    failure_cost: Amount = 0.0
    state_cost: _ByState = values.ReadOnly()
    end_value: Annotated[float | Mapping[str, float], PlainValidator(_one_or_table(values.amount))] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._only("affected_by", self.life is not None or not self.affected_by, "a 'life'")
        _check_states(self.state_cost, self.states, "state_cost")
        if isinstance(self.end_value, Mapping):
            _check_states(self.end_value, self.states, "end_value")
        elif self.end_value and self.life is None:
            example = f"{{{self.states[0]}: {shown(self.end_value)}}}"
            raise Problem(f"with no 'life', expected a value for each state, as in {example}.", "end_value")
        return self


class Gate(Entry):
    """A gate with settings. The gates `and` and `or` are plain words."""

    noun = "a gate"
    at_least: Annotated[int, PlainValidator(values.whole)] | None = None
    noisy_or: (
        Annotated[
            Mapping[str, tuple[Number, ...] | Mapping[str, Number]],
            PlainValidator(table_of(_factors, "each parent to its factors")),
        ]
        | None
    ) = None
    leak: AnyNumber = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._choose("at_least", "noisy_or")
        self._only("leak", self.noisy_or is not None, "'noisy_or'")
        return self


def _gate(value: Any) -> Gate | str:
    if isinstance(value, dict):
        return Gate.parse(value)
    word = one_of("a gate", "and", "or", "at_least", "noisy_or")(value)
    if word not in ("and", "or"):
        raise Problem("write this gate as {at_least: 2}, or as {noisy_or: {parent: {state: factor}}}.")
    return word


class Process(Entry):
    """A node whose state follows from its parents' states in the same period, by a table or a gate."""

    noun = "a process"
    label: Text = ""
    parents: Names = ()
    states: Labels = ("available", "unavailable")
    loss: Amount = 0.0
    failure_cost: Amount = 0.0
    state_cost: _ByState = values.ReadOnly()
    p_available: Annotated[Number | Mapping[str, Number], PlainValidator(_one_or_table(number))] | None = None
    p_state: Annotated[Row | Mapping[str, Row], PlainValidator(_one_or_table(row))] | None = None
    gate: Annotated[Gate | Literal["and", "or"], PlainValidator(_gate)] | None = None
    standby: Flag = False

    @property
    def at_least(self) -> int | None:
        """How many parents must be out of their last state, for an and, or or at-least gate."""
        if isinstance(self.gate, Gate):
            return self.gate.at_least
        return {"and": len(self.parents), "or": 1, None: None}[self.gate]

    @property
    def noisy(self) -> bool:
        return isinstance(self.gate, Gate) and self.gate.noisy_or is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._choose("p_available", "p_state", "gate")
        for key in ("p_available", "gate"):
            self._only(key, len(self.states) == 2, "two states. Give 'p_state' for more")
        if isinstance(self.gate, Gate) and self.gate.noisy_or and not self.parents:
            self.__dict__["parents"] = tuple(self.gate.noisy_or)
        self._only("state_cost", len(self.states) > 2, "three or more states. With two, give a 'loss'")
        _check_states(self.state_cost, self.states, "state_cost")
        self._only("gate", bool(self.parents), "'parents'")
        self._only("standby", self.at_least is not None or not self.standby, "an and, or or at_least 'gate'")
        if (self.at_least or 0) > len(self.parents):
            raise Problem(f"expected at most {len(self.parents)}, the number of parents.", "gate", "at_least")
        return self


class GaussianReading(Entry):
    """The normal distribution of a gauge's reading in one state."""

    noun = "a Gaussian reading"
    mean: AnyNumber
    sd: AnyNumber


class Gauge(Ageing):
    """An instrument that reads a component or a process, and that may itself age."""

    noun = "a gauge"
    measures: Text
    on_request: Flag = False
    read_cost: Amount = 0.0
    levels: Labels = ()
    bands: Annotated[tuple[float, ...], PlainValidator(list_of(values.fixed, "edges"))] | None = None
    worse: Annotated[str, PlainValidator(one_of("a side", "higher", "lower"))] | None = None
    p_level: Annotated[Mapping[str, Row], PlainValidator(table_of(row, "states to rows"))] | None = None
    gaussian: (
        Annotated[
            Mapping[str, GaussianReading],
            PlainValidator(table_of(GaussianReading.parse, "states to {mean, sd}")),
        ]
        | None
    ) = None

    @property
    def rising(self) -> bool:
        """Whether a higher number falls in a worse band."""
        if self.worse is not None:
            return self.worse == "higher"
        return self.bands is None or self.bands[0] <= self.bands[-1]

    @property
    def ages(self) -> bool:
        return bool(self._given("states", "initial", "life", "transition", "transition_by_age", "rates"))

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._choose("p_level", "gaussian")
        self._only("p_level", bool(self.levels), "'levels', which names the entries of its rows")
        for key in ("levels", "bands"):
            self._only(key, self.gaussian is None, "'p_level'")
        self._only("worse", self.bands is not None, "'bands'")
        if self.bands is not None:
            self._check_bands(self.bands)
        if not self.ages:
            self._only("replace_success", not isinstance(self.replace_success, Prior), "a gauge that ages")
            self._only("actions", False, "a gauge that ages")
            self.__dict__["states"] = ()
        return self

    def _check_bands(self, bands: tuple[float, ...]) -> None:
        if len(bands) != len(self.levels) - 1:
            raise Problem(f"expected {len(self.levels) - 1}: one edge between each two levels.", "bands")
        if any(map(values.is_number, self.levels)):
            raise Problem("with 'bands', a number is a reading. Name the levels with words.", "levels")
        if not all(after > before if self.rising else after < before for before, after in pairwise(bands)):
            raise Problem(
                "expected edges that all rise or all fall, from the best level to the worst.", "bands"
            )
        looks_falling = self.levels[0].lower() == "high" or self.levels[-1].lower() == "low"
        if len(bands) == 1 and looks_falling and self.worse is None:
            raise Problem(
                "one edge does not show which side is worse. Add 'worse: lower' or 'higher'.", "bands"
            )
