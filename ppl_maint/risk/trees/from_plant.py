"""A plant as a fault tree, with the same probabilities as its Pyro program has when nothing is repaired.

The event named after a node is that the node is in its last (worst) state. Independent chance events make
the rest exact. A noisy-OR has a chance event for each factor. Each row of a table has a chance event for each
state, from the worst up, whose probability is that of the state given that the node is in no worse state.
"""

import math
from itertools import product

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, quoted
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.plant.age_and_state import ByAge, WarnedLife
from ppl_maint.programs.plant.network import wear_of
from ppl_maint.programs.plant.unknowns import plant_draws
from ppl_maint.programs.plant.wear import ByRates, Wear
from ppl_maint.programs.tables import Values
from ppl_maint.risk.trees.model import (
    ANY_PART,
    GateKind,
    Gates,
    Node,
    Start,
    Tree,
    TreeGate,
    TreeModel,
    choose_top,
    inputs_first,
)


def plant_model(
    plant: PlantSpec, top: str | None, mission_time: float | None, draws: int, seed: int
) -> TreeModel:
    """Return a plant as a fault tree, with its events' probabilities at the end of the mission."""

    def parents(name: str) -> tuple[str, ...]:
        return plant.processes[name].parents if name in plant.processes else ()

    used = {each for name in plant.processes for each in parents(name)}
    tops = [plant.output] if plant.output else [name for name in plant.processes if name not in used]
    top = choose_top(top, tops or [ANY_PART], [*plant.processes, *plant.components], plant.source)
    nodes = list(inputs_first(plant.components if top == ANY_PART else [top], parents))
    time = plant.step if mission_time is None else mission_time
    writer = _Writer(plant, Values(plant, plant_draws(plant, draws, seed), "cpu", torch.float64))
    for name in nodes:
        if name in plant.components:
            writer.add_part(name, time)
        else:
            writer.add_process(name)
    if top == ANY_PART:
        writer.gates[top] = TreeGate("or", tuple(nodes))
    labels = {name: (plant.components.get(name) or plant.processes[name]).label for name in nodes}
    tree = Tree.under(top, writer.gates, plant.source, labels)
    probabilities = {name: writer.probabilities[name] for name in tree.events}
    chances = frozenset(tree.events) - set(plant.components)
    notes, warnings = _caveats(plant, nodes, len(chances), mission_time is None)
    if not plant.draws and any(len(each) > 1 for each in probabilities.values()):
        warnings.append(
            f"The plant has not been fitted, so draws from the priors stand for {quoted(plant.unknowns, 4)}. "
            "Use the plant that `learn` or `study` saves."
        )
    return TreeModel(
        tree,
        probabilities,
        time,
        plant.time_unit,
        "being down",
        chance_events=chances,
        starts=writer.starts,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


class _Writer:
    """A builder of the gates and event probabilities that stand for a plant's nodes."""

    def __init__(self, plant: PlantSpec, values: Values) -> None:
        self.plant, self.values, self.gates = plant, values, Gates()
        self.probabilities: dict[str, NDArray] = {}
        self.starts: dict[str, Start] = {}
        #: For each node of the plant, the event or gate that is true in each of the node's states.
        self._in_state: dict[str, list[Node]] = {}

    def add_part(self, name: str, time: float) -> None:
        *middle, _ = self.plant.states(name)[1:]
        names = [*(f"{name} is {state}" for state in middle), name]
        self.probabilities.update(zip(names, _steps(self._states_at(name, time)), strict=True))
        self._add_states(name, list(names))
        part, down = self.plant.components[name], self.values.row(f"{name}.initial")[..., -1]
        age = part.age if "age" in part.model_fields_set else None
        self.starts[name] = Start(age, np.atleast_1d(down.numpy()))

    def add_process(self, name: str) -> None:
        process, worse = self.plant.processes[name], list[Node]()
        if process.at_least is not None:
            count = len(process.parents)
            least = count - process.at_least + 1
            kind: GateKind = "or" if least == 1 else "and" if least == count else "atleast"
            self.gates[name] = TreeGate(kind, process.parents, least)
        elif process.noisy:
            ways = self._way(f"{name} down by itself", self.values[f"{name}.leak"].numpy(), [])
            for parent in process.parents:
                for state, node in zip(self.plant.states(parent), self._in_state[parent], strict=True):
                    factor = self.values[f"{name}.noisy_or.{parent}.{state}"].numpy()
                    ways += self._way(f"{name} down if {parent} {state}", factor, [node])
            self.gates[name] = TreeGate("or", tuple(ways))
        else:
            *middle, last = (TreeGate("or", tuple(ways)) for ways in self._table(name))
            worse, self.gates[name] = [self.gates.unnamed(gate) for gate in middle], last
        self._add_states(name, [*worse, name])

    def _table(self, name: str) -> list[list[Node]]:
        """Return, for each state but the first, the ways in which a process's table leads to the state."""
        process = self.plant.processes[name]
        stem = f"{name}.{'p_state' if process.p_available is None else 'p_available'}"
        ways: list[list[Node]] = [[] for _ in process.states[1:]]
        keys = product(*map(self.plant.states, process.parents))
        for key, nodes in zip(
            keys, product(*(self._in_state[each] for each in process.parents)), strict=True
        ):
            row = self.values.row(f"{stem}.{','.join(key)}" if key else stem)
            pairs = zip(process.parents, key, strict=True)
            worn = [f"{each} {state}" for each, state in pairs if state != self.plant.states(each)[0]]
            case = f"if {' and '.join(worn)}" if worn else "by itself"
            states = process.states[1:] if len(ways) > 1 else ["down"]
            for state, chance, found in zip(states, _steps(row), ways, strict=True):
                found += self._way(f"{name} {state} {case}", chance, list(nodes))
        return ways

    def _way(self, name: str, chance: NDArray, conditions: list[Node]) -> list[Node]:
        """Return a list of the AND of the conditions and a chance event, or [] if the chance is zero."""
        if not chance.any():
            return []
        if (chance < 1).any():
            while name in self.probabilities:  # states may hold spaces, so two names can come out alike
                name += "'"
            self.probabilities[name] = np.atleast_1d(chance)
            conditions = [*conditions, name]
        return [self._all(conditions)]

    def _all(self, nodes: list[Node]) -> Node:
        return nodes[0] if len(nodes) == 1 else self.gates.unnamed(TreeGate("and", tuple(nodes)))

    def _add_states(self, name: str, steps: list[Node]) -> None:
        """Add the gates for each state of a node. The worst of the `steps` that happens sets the state."""
        states, none_worse = list[Node](), list[Node]()
        for step in reversed(steps):
            states.append(self._all([step, *none_worse]))
            none_worse = [self._all([self.gates.negated(step), *none_worse])]
        self._in_state[name] = [*none_worse, *reversed(states)]

    def _states_at(self, name: str, time: float) -> Tensor:
        """Return a part's state probabilities at a time, from its `initial` and `age`, as (..., state)."""
        plant, values, part = self.plant, self.values, self.plant.components[name]
        wear, periods = wear_of(plant, name, False, repairs_seen=True), time / plant.step
        start, age = wear.initial(values), values.tensor(part.age)
        if part.life is not None and not part.warning:
            life = wear.life(values)
            kept = (life.log_survival(age + time) - life.log_survival(age)).nan_to_num(-math.inf).clamp(max=0)
            working, failed = start.unbind(-1)
            return torch.stack([working * kept.exp(), failed - working * kept.expm1()], -1)
        if isinstance(wear, WarnedLife):
            matrix = wear.matrix_at(values, age, periods)
        elif isinstance(wear, ByRates) and (plant.jumps == "any" or len(part.states) == 2):
            matrix = wear.matrix(values, False, periods)
        elif type(wear) is Wear:
            return start
        elif math.isclose(periods, round(periods), rel_tol=1e-9) and periods < 2**62:
            matrix = (
                wear.over(values, part.age, round(periods))
                if isinstance(wear, ByAge)
                else torch.linalg.matrix_power(wear.matrix(values, False), round(periods))
            )
        else:
            raise InputError(
                f"{plant.source}, components.{name}: it wears a step at a time, so --mission-time must be a "
                f"whole number of steps of {plant.step:g}, not {time:g}."
            )
        return (start[..., None, :] @ matrix)[..., 0, :]


def _steps(row: Tensor) -> NDArray:
    """Return the probability of each state but the first, given no worse state, with shape (state, draw)."""
    shares = np.atleast_2d(row.numpy())
    so_far = shares.cumsum(-1)
    return np.divide(shares, so_far, out=np.zeros_like(shares), where=so_far > 0).T[1:]


def _caveats(plant: PlantSpec, nodes: list[str], chances: int, one_step: bool) -> tuple[list[str], list[str]]:
    parts = {name: plant.components[name] for name in nodes if name in plant.components}
    standby = [name for name in nodes if name in plant.processes and plant.processes[name].standby]
    repaired = [name for name, part in parts.items() if part.repair]
    linked = [name for name, part in parts.items() if part.affected_by]
    others = [name for name in plant.components if name not in parts]
    notes = {
        "Parts start from their `initial` state and `age`, and none is repaired or maintained.": True,
        "The mission time is one step of the plant. Give another with --mission-time.": one_step,
        f"Tables, noisy-OR gates and worn states are kept exact by {counted(chances, 'chance event')}, "
        "which are not listed as causes.": chances,
        "The top follows each gate's own rule, whatever a load `needs`.": plant.loads,
        f"Not under the top, and so left out: {quoted(others, 4)}.": others,
        f"About the plant: {plant.description}": plant.draws and plant.description,
    }
    warnings = {
        f"The repair of {quoted(repaired, 4)} is left out: a part that fails stays down for the mission. "
        "`forecast` and `availability` count repairs.": repaired,
        f"The spares of {quoted(standby, 4)} are taken to age as if they ran, which overstates their risk. "
        "`availability` lets them stand idle.": standby,
        f"The links to {quoted(linked, 4)} are left out, as a tree's events are independent. That can "
        "understate the risk: `availability` simulates them.": linked,
        "The plant's 'overhaul' and any 'age_limit' are left out, which overstates the risk of a mission "
        "that goes past them.": plant.overhaul
        or any(part.maintenance and part.maintenance.age_limit for part in parts.values()),
    }
    return [text for text in notes if notes[text]], [text for text in warnings if warnings[text]]
