"""Every number of a plant's model, by path, checked against what it stands for."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, NamedTuple, TypeAlias, cast

from ppl_maint.core.messages import listed, shown
from ppl_maint.plant.bins import ROW_TOLERANCE, Bins
from ppl_maint.plant.condition import GradedAction, Matrix
from ppl_maint.plant.links import Outline
from ppl_maint.plant.lives import LifeEntry
from ppl_maint.plant.nodes import Ageing, Component, Gate, Gauge, Process
from ppl_maint.plant.problems import Place, Problem, require_known
from ppl_maint.plant.values import Band, Dirichlet, Number, Prior, Row

Kind: TypeAlias = Literal["positive", "probability", "real", "row", "curve"]

_RESERVED = re.compile(r"^(chain|draw|unit|run)$|_dim$|[/#\[]")


@dataclass(frozen=True)
class Parameter:
    """One number of the model, one row of probabilities, or one curve of cumulative hazards.

    Attributes:
        name: The parameter's path, such as "pump.life.mean", or the name that it shares with other unknowns.
        value: The known value or, for an unknown, the centre of its prior.
        prior: None if it is known; else a 90% range (low, high), a row's Dirichlet counts, or the low
            curve and then the high curve of a 90% band.
        labels: The states or levels of a row, or the ages of a curve.
        bins: The prior, where that is a histogram. `prior` is then its central 90% range.
    """

    name: str
    kind: Kind
    value: float | tuple[float, ...]
    prior: tuple[float, ...] | None = None
    labels: tuple[str, ...] = ()
    bins: Bins | None = None


class _Spot(NamedTuple):
    """A parameter's path, and its place in the file."""

    path: str
    place: Place

    def at(self, name: str, key: str | int | None = None) -> "_Spot":
        return _Spot(f"{self.path}.{name}", (*self.place, name if key is None else key))


class Catalogue:
    """A plant's `parameters` and their `places` in its file, both by path, and its `unknowns` by name.

    `life_places` has the place of every life and every duration of work, and `lives` has their entries.
    """

    def __init__(self, plant: Outline) -> None:
        self.parameters: dict[str, Parameter] = {}
        self.places: dict[str, Place] = {}
        self.unknowns: dict[str, Parameter] = {}
        self.life_places: dict[str, Place] = {}
        self.lives: dict[str, LifeEntry] = {}
        self._states = {name: component.states for name, component in plant.components.items()}
        self._nodes = {*plant.components, *plant.processes, *plant.gauges}
        self._states |= {name: process.states for name, process in plant.processes.items()}
        for name, component in plant.components.items():
            self._component(_Spot(name, ("components", name)), component)
        for name, process in plant.processes.items():
            self._process(_Spot(name, ("processes", name)), process)
        for name, gauge in plant.gauges.items():
            self._gauge(_Spot(name, ("gauges", name)), gauge)
        if plant.overhaul is not None:
            self._life(_Spot("overhaul", ("overhaul",)).at("time"), plant.overhaul.time)
        for path, parameter in self.parameters.items():
            namesake = self.parameters.get(parameter.name, parameter)
            if namesake.name != parameter.name or (namesake.prior is None) != (parameter.prior is None):
                raise Problem("this is the path of another parameter. Rename it.", *self.places[path], "name")

    def _add(self, spot: _Spot, parameter: Parameter) -> None:
        if spot.path in self.parameters:
            raise Problem(f"two parameters have the path {spot.path}. Take a dot out of a name.", *spot.place)
        self.parameters[spot.path], self.places[spot.path] = parameter, spot.place
        if parameter.prior is not None:
            if parameter.name != spot.path and _RESERVED.search(parameter.name):
                raise Problem(
                    f"ArviZ or Pyro needs a name like {parameter.name!r}. Choose another.",
                    *spot.place,
                    "name",
                )
            first = self.unknowns.setdefault(parameter.name, parameter)
            if (first.kind, first.prior, first.bins) != (parameter.kind, parameter.prior, parameter.bins):
                other = next(path for path, each in self.parameters.items() if each is first)
                raise Problem(
                    f"unknowns named {first.name!r} are one parameter, so they need the same kind and prior. "
                    f"{other} is {first.kind}, with {list(first.prior or ())}.",
                    *spot.place,
                )

    def _number(self, spot: _Spot, given: Any, kind: Kind, *, zero: bool = False) -> None:
        if isinstance(given, Prior):
            return self._add(spot, _unknown(given, kind, spot))
        if kind == "probability" and not 0 <= given <= 1:
            raise Problem(f"expected a probability from 0 to 1, not {shown(given)}.", *spot.place)
        if kind == "positive" and (given < 0 or (given == 0 and not zero)):
            expected = "0 or more" if zero else "a number above 0"
            raise Problem(f"expected {expected}, not {shown(given)}.", *spot.place)
        return self._add(spot, Parameter(spot.path, kind, given))

    def _row(self, spot: _Spot, given: Row, labels: tuple[str, ...]) -> None:
        shares = _shares(given, labels, spot.place)
        if isinstance(given, Dirichlet):
            if max(shares) == 1:
                raise Problem("with one count above zero, nothing is unknown. Give a plain row.", *spot.place)
            self._add(spot, Parameter(given.name or spot.path, "row", shares, given.dirichlet, labels))
        else:
            self._add(spot, Parameter(spot.path, "row", shares, None, labels))

    def _curve(self, spot: _Spot, given: tuple[float, ...] | Prior, ages: tuple[float, ...]) -> None:
        labels = tuple(map(shown, ages))
        if isinstance(given, Prior):
            band = cast(Band, given.prior)
            middle = tuple(
                math.sqrt(low) * math.sqrt(high) for low, high in zip(band.low, band.high, strict=True)
            )
            parameter = Parameter(given.name or spot.path, "curve", middle, (*band.low, *band.high), labels)
        else:
            parameter, middle = Parameter(spot.path, "curve", given, None, labels), given
        if len(middle) != len(ages):
            raise Problem(f"expected {len(ages)} numbers, one for each age, not {len(middle)}.", *spot.place)
        self._add(spot, parameter)

    def _life(self, spot: _Spot, life: LifeEntry) -> None:
        self.life_places[spot.path], self.lives[spot.path] = spot.place, life
        if life.distribution == "table":
            self._curve(spot.at("cumulative_hazard"), life.cumulative_hazard, life.ages)
        for key in life.numbers:
            zero = key == "location" or life.distribution == "fixed"
            self._number(spot.at(key), getattr(life, key), "positive", zero=zero)

    def _initial(self, spot: _Spot, given: Number | Row | None, states: tuple[str, ...]) -> None:
        given = _first(states) if given is None else given
        if isinstance(given, Dirichlet) or (isinstance(given, tuple) and len(states) > 2):
            self._row(spot, given, states)
        elif isinstance(given, tuple):
            self._number(spot, _shares(given, states, spot.place)[0], "probability")
        elif len(states) > 2:
            raise Problem(f"expected a row with a probability for each of {listed(states)}.", *spot.place)
        else:
            self._number(spot, given, "probability")

    def _ageing(self, spot: _Spot, node: Ageing) -> None:
        states = node.states
        self._initial(spot.at("initial"), node.initial, states)
        if node.life is not None:
            self._life(spot.at("life"), node.life)
            if (bins := node.life.bins) and node.age >= bins.end:
                raise Problem(
                    f"its histogram lets no part reach {shown(bins.end)}. Widen that, or lower the age.",
                    *spot.place,
                    "age",
                )
        if node.transition is not None:
            for place, given in _by_state(spot.at("transition"), node.transition, states, {}):
                self._row(place, given, states)
        if node.warning is not None:
            self._number(spot.at("warning").at("time"), node.warning.time, "positive")
            self._number(spot.at("warning").at("share"), node.warning.share, "probability")
        if node.transition_by_age is not None:
            self._by_age(spot.at("transition_by_age"), node.transition_by_age, states)
        for name, action in node.actions.items():
            self._action(spot.at("actions").at(name), action, states)
        if node.rates is not None:
            for start, rates in node.rates.items():
                require_known(start, states, "one of its states", *spot.place, "rates", start)
                for end, rate in rates.items():
                    place = spot.at("rates").at(start).at(end)
                    require_known(end, states, "one of its states", *place.place)
                    if end == start:
                        raise Problem("a rate leads to another state. Leave this one out.", *place.place)
                    self._number(place, rate, "positive", zero=True)
            self._number(spot.at("base_rate"), node.base_rate, "positive", zero=True)
        if repair := node.repair:
            place = spot.at("repair")
            if repair.time is None:
                self._number(place.at("rate"), repair.rate, "positive", zero=True)
            else:
                self._life(place.at("time"), repair.time)
            if node.rates is not None:
                to = _first(states[:-1]) if repair.to is None else repair.to
                if isinstance(to, Mapping):
                    for state in to:
                        require_known(state, states[:-1], "a state after a repair", *place.place, "to", state)
                    to = tuple(to.get(state, 0.0) for state in states[:-1])
                self._row(place.at("to"), to, states[:-1])
            if repair.effectiveness is not None:
                self._number(place.at("effectiveness"), repair.effectiveness, "probability")
        self._number(spot.at("replace_success"), node.replace_success, "probability")

    def _by_age(
        self, spot: _Spot, matrices: Sequence[Matrix] | Mapping[str, Matrix], states: tuple[str, ...]
    ) -> None:
        for age, matrix in matrices.items() if isinstance(matrices, Mapping) else enumerate(matrices):
            for place, given in _by_state(spot.at(str(age), age), matrix, states, {}):
                self._row(place, given, states)
            if _shares(given, states, place.place)[-1] < 1:
                raise Problem(
                    f"a part whose wear goes by age stays {shown(states[-1])} until it is worked on. End "
                    "this row with 1, and give the part an action or a replace_cost.",
                    *place.place,
                )

    def _action(self, spot: _Spot, action: GradedAction, states: tuple[str, ...]) -> None:
        if (name := spot.place[-1]) in self._nodes:
            raise Problem(
                f"{shown(name)} is a node too, and each needs its column in a history.", *spot.place
            )
        if action.time is not None:
            self._life(spot.at("time"), action.time)
        outcomes = [(spot.at("to"), action.to)]
        if isinstance(action.to, Mapping):
            for state in action.to:
                require_known(state, states, "one of its states", *spot.place, "to", state)
            outcomes = [(spot.at("to").at(state), outcome) for state, outcome in action.to.items()]
        for place, outcome in outcomes:
            if isinstance(outcome, str):
                require_known(outcome, states, "one of its states", *place.place)
            elif isinstance(outcome, tuple | Dirichlet):
                self._row(place, outcome, states)

    def _component(self, spot: _Spot, component: Component) -> None:
        self._ageing(spot, component)
        if component.maintenance is not None:
            self._life(spot.at("maintenance").at("time"), component.maintenance.time)
        for cause, link in component.affected_by.items():
            place = spot.at("affected_by").at(cause)
            if link.time_shift is not None:
                for key, given in link.time_shift:
                    self._number(place.at("time_shift").at(key), given, "real")
            elif link.added_age is not None:
                self._number(place.at("added_age"), link.added_age, "real")
            else:
                self._number(place.at("hazard_factor"), link.hazard_factor, "positive")
            self._number(place.at("strength"), link.strength, "positive", zero=True)
            factor, power = link.hazard_factor, link.strength
            if isinstance(factor, float) and isinstance(power, float) and power * math.log10(factor) > 300:
                raise Problem("the hazard factor to this power is too large.", *place.place, "strength")

    def _process(self, spot: _Spot, process: Process) -> None:
        axes = {parent: self._states[parent] for parent in process.parents}
        if process.p_available is not None:
            for place, given in _table(spot.at("p_available"), process.p_available, axes):
                self._number(place, given, "probability")
        elif process.p_state is not None:
            for place, given in _table(spot.at("p_state"), process.p_state, axes):
                self._row(place, given, process.states)
        elif isinstance(gate := process.gate, Gate) and gate.noisy_or is not None:
            spot = _Spot(spot.path, (*spot.place, "gate"))
            for parent, states in axes.items():
                factors, defaults = gate.noisy_or.get(parent, {}), {states[0]: 0.0, states[-1]: 1.0}
                for place, given in _by_state(spot.at("noisy_or").at(parent), factors, states, defaults):
                    self._number(place, given, "probability")
            self._number(spot.at("leak"), gate.leak, "probability")

    def _gauge(self, spot: _Spot, gauge: Gauge) -> None:
        axes = {gauge.measures: self._states[gauge.measures]}
        if gauge.ages:
            self._ageing(spot, gauge)
            axes[spot.path] = gauge.states
        if gauge.p_level is not None:
            for place, given in _table(spot.at("p_level"), gauge.p_level, axes):
                self._row(place, given, gauge.levels)
        else:
            for place, given in _table(spot.at("gaussian"), gauge.gaussian, axes):
                self._number(place.at("mean"), given.mean, "real")
                self._number(place.at("sd"), given.sd, "positive")


def _first(states: Sequence[str]) -> tuple[float, ...]:
    return (1.0, *[0.0] * (len(states) - 1))


def _unknown(given: Prior, kind: Kind, spot: _Spot) -> Parameter:
    name, prior = given.name or spot.path, given.prior
    assert not isinstance(prior, Band)
    if not isinstance(prior, Bins):
        return Parameter(name, kind, _centre(prior, kind, spot.place), prior)
    if kind != "real" and (prior.edges[0] < 0 or (kind == "probability" and prior.edges[-1] > 1)):
        limits = "0 or more" if kind == "positive" else "from 0 to 1"
        raise Problem(f"the edges of this histogram must be {limits}.", *spot.place, "prior")
    return Parameter(
        name, kind, prior.quantile(0.5), (prior.quantile(0.05), prior.quantile(0.95)), bins=prior
    )


def _centre(ends: tuple[float, ...], kind: Kind, place: Place) -> float:
    low, high = ends
    if kind == "real":
        return (low + high) / 2
    if low <= 0 or (kind == "probability" and high >= 1):
        limits = "above 0" if kind == "positive" else "above 0 and below 1"
        raise Problem(f"both ends of this 90% range must be {limits}.", *place, "prior")
    middle = math.sqrt(low) * math.sqrt(high)
    return middle if kind == "positive" else middle / (middle + math.sqrt((1 - low) * (1 - high)))


def _shares(given: Row, labels: Sequence[str], place: Place) -> tuple[float, ...]:
    entries = given.dirichlet if isinstance(given, Dirichlet) else given
    if len(entries) != len(labels):
        raise Problem(f"expected {len(labels)} numbers, for {listed(labels)}, not {len(entries)}.", *place)
    total = math.fsum(entries)
    if not isinstance(given, Dirichlet) and abs(total - 1) > ROW_TOLERANCE + 1e-12:
        raise Problem(f"expected probabilities that sum to 1, not to {shown(total)}.", *place)
    return tuple(entry / total for entry in entries)


def _by_state(
    spot: _Spot, given: Any, states: tuple[str, ...], defaults: Mapping[str, float]
) -> Iterator[tuple[_Spot, Any]]:
    """Yield the entry of each state, from a list in the states' order or from a mapping."""
    if not isinstance(given, Mapping):
        if len(given) != len(states):
            raise Problem(
                f"expected {len(states)} entries, for {listed(states)}, not {len(given)}.", *spot.place
            )
        yield from ((spot.at(state, index), given[index]) for index, state in enumerate(states))
        return
    for state in given:
        require_known(state, states, "one of the states", *spot.place, state)
    for state in states:
        if state not in given and state not in defaults:
            raise Problem(f"the state {shown(state)} has no entry. Add one.", *spot.place)
        yield spot.at(state), given.get(state, defaults.get(state))


def _table(spot: _Spot, given: Any, axes: Mapping[str, tuple[str, ...]]) -> Iterator[tuple[_Spot, Any]]:
    """Yield the entry of each combination of some nodes' states, with the last node changing fastest."""
    if not axes:
        if isinstance(given, Mapping):
            raise Problem(f"with no 'parents', expected a single entry, not {shown(given)}.", *spot.place)
        yield spot, given
        return
    example = shown(", ".join(states[0] for states in axes.values()))
    form = f"the state{'s' * (len(axes) > 1)} of {listed(axes)}, as in {example}"
    if not isinstance(given, Mapping):
        raise Problem(f"expected a table keyed by {form}.", *spot.place)
    keys: dict[tuple[str, ...], str] = {}
    for key in given:
        parts = tuple(part.strip() for part in key.split(","))
        if len(parts) != len(axes):
            raise Problem(f"expected a key with {form}.", *spot.place, key)
        for part, (name, states) in zip(parts, axes.items(), strict=True):
            require_known(part, states, f"a state of {name}", *spot.place, key)
        if keys.setdefault(parts, key) != key:
            raise Problem(f"this row repeats {shown(keys[parts])}. Keep one.", *spot.place, key)
    for parts in product(*axes.values()):
        if parts not in keys:
            others = math.prod(map(len, axes.values())) - len(keys) - 1
            more = f", and so are {shown(others)} more" if others else ""
            raise Problem(f"the row {shown(', '.join(parts))} is missing{more}.", *spot.place)
        yield spot.at(",".join(parts), keys[parts]), given[keys[parts]]
