"""What follows from the parts that are up: the load, the parts that run, and the parts to blame."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted
from ppl_maint.plant.spec import PlantSpec

Flags: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Places: TypeAlias = NDArray[np.intp]

STOPPED = "stopped"


class _Gate(NamedTuple):
    """One gate. `needs` has the number of members that each load needs, and then the gate's own number."""

    node: int
    members: list[int]
    needs: NDArray[np.int16]
    standby: bool


class Layout:
    """The gates of a plant. Nodes are numbered with the parts first, and each gate after its members.

    Attributes:
        loads: The name of each load from full to stopped, with its share of full output. A level is a place
            in this order.
        in_standby: Whether some standby group holds each part, (part,).
        members: The parts under each part and gate, by its name.
        losses: The loss in a unit of time of each gate that has a loss, other than the output.
        failure_costs: The cost each time that a failure takes a gate down, for the gates that have one.
        nodes: The number of each part and gate, by its name.
        left_out: The processes that depend on chance.
        knows_output: Whether the output follows from the gates.
    """

    def __init__(self, plant: PlantSpec, strict: bool = True) -> None:
        """Lay out the gates. Unless `strict`, a plant whose output is not a gate is taken never to stop."""
        self.parts = list(plant.components)
        loads = sorted(plant.loads.items(), key=lambda item: -item[1].output)
        if STOPPED in plant.loads:
            raise InputError(f"{plant.source}: a load cannot be called {STOPPED!r}. Rename it.")
        self.loads = ({name: load.output for name, load in loads} or {"full": 1.0}) | {STOPPED: 0.0}
        self.outputs, self.stop = np.array(list(self.loads.values())), len(self.loads) - 1
        needs = [load.needs for _, load in loads] or [{}]

        nodes, self._gates = {name: place for place, name in enumerate(self.parts)}, list[_Gate]()
        for name, process in plant.processes.items():
            if process.at_least is not None and all(parent in nodes for parent in process.parents):
                counts = np.array([each.get(name, process.at_least) for each in (*needs, {})], np.int16)
                members = [nodes[parent] for parent in process.parents]
                self._gates.append(
                    _Gate(nodes.setdefault(name, len(nodes)), members, counts, process.standby)
                )
        self.nodes = nodes
        self.left_out = [name for name in plant.processes if name not in nodes]
        if strict:
            _check_output(plant, self.left_out)
        self.knows_output = plant.output in nodes if plant.output else not plant.processes
        inner = {member for gate in self._gates for member in gate.members}
        top = [nodes[plant.output]] if plant.output in nodes else sorted(set(nodes.values()) - inner)
        self._root, needed = len(nodes), len(top) * self.knows_output
        self._gates.append(_Gate(self._root, top, np.full(len(needs) + 1, needed, np.int16), False))

        self._under = {part: {part} for part in range(len(self.parts))}
        for gate in self._gates:
            self._under[gate.node] = set[int]().union(*(self._under[member] for member in gate.members))
        self._auxiliary = [part for part in range(len(self.parts)) if part not in self._under[self._root]]
        held = set().union(*(self._under[gate.node] for gate in self._gates if gate.standby))
        self.in_standby = np.isin(np.arange(len(self.parts)), list(held))
        self.members = {name: sorted(self._under[node]) for name, node in nodes.items()}
        self.losses = {
            nodes[name]: process.loss / plant.step
            for name, process in plant.processes.items()
            if process.loss and name in nodes and name != plant.output
        }
        self.failure_costs = {
            nodes[name]: process.failure_cost
            for name, process in plant.processes.items()
            if process.failure_cost and name in nodes
        }

    @property
    def redundant(self) -> Flags:
        """Whether the plant can do without each part, as an age limit requires, (part,)."""
        level = self.level(self.fit(~np.eye(len(self.parts), dtype=bool)))
        return (level == 0) | (self.in_standby & (level < self.stop))

    def fit(self, up: Flags) -> Flags:
        """Return whether each node can do what each load asks of it, (load, node, run).

        The last row says whether each node meets its own gate's count.
        """
        fit = np.empty((self.stop + 1, self._root + 1, up.shape[1]), bool)
        fit[:, : len(up)] = up
        for gate in self._gates:
            fit[:, gate.node] = fit[:, gate.members].sum(1, dtype=np.int16) >= gate.needs[:, None]
        return fit

    def level(self, fit: Flags) -> Places:
        """Return the level of the highest load that each run can hold."""
        return self.stop - fit[:-1, self._root].sum(0, dtype=np.intp)

    def running(self, fit: Flags, level: Places, ran: Flags, used: Flags) -> Flags:
        """Return which nodes run, (node, run).

        A standby group prefers the members that were running, then members that have been used, and then goes
        in the order listed.
        """
        able = np.zeros_like(ran)
        for load in range(self.stop):
            able |= fit[load] & (level == load)
        asked = np.zeros_like(ran)
        asked[self._root] = able[self._root]
        asked[self._auxiliary] = able[self._auxiliary]
        for gate in reversed(self._gates):
            free = able[gate.members] & asked[gate.node]
            if not gate.standby:
                asked[gate.members] |= free
                continue
            worn = np.array([used[list(self._under[member])].any(0) for member in gate.members])
            warm, wanted = ran[gate.members], gate.needs[level]
            for tier in (free & warm, free & ~warm & worn, free & ~warm & ~worn):
                for member, candidate in zip(gate.members, tier, strict=True):
                    started = candidate & (wanted > 0)
                    wanted -= started
                    asked[member] |= started
        return asked

    def blocking(self, fit: Flags) -> Flags:
        """Return the parts that block a load, (part, run), given that load's row of `fit`.

        A part blocks the load if it is down, and every gate on some path from it to the output falls short.
        """
        short = np.zeros_like(fit)
        short[self._root] = ~fit[self._root]
        for gate in reversed(self._gates):
            short[gate.members] |= ~fit[gate.members] & short[gate.node]
        return short[: len(self.parts)]


def _check_output(plant: PlantSpec, left_out: list[str]) -> None:
    if plant.output in left_out:
        by_chance = [name for name in left_out if plant.processes[name].at_least is None]
        raise InputError(
            f"{plant.source}: the output depends on chance, through {quoted(by_chance, 4)}. Events need and, "
            "or and at_least gates. Use those, or `forecast` and `compare`, which go by periods."
        )
    if plant.output is None and (plant.processes or plant.loads):
        raise InputError(f"{plant.source} has no 'output'. Name the process whose availability counts.")
