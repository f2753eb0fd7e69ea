"""The sites of one period of a plant: their names, sizes, parents and tables.

Each component, process and ageing gauge is a site of its own name, and a gauge's reading is `NAME.reading`.
Sites with a `#` are the program's own: a hidden age, the links of a gate, a gate as a load counts it, and
the sighting of a node.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.plant.hidden_age import HiddenAge, with_hidden_age, with_known_age
from ppl_maint.programs.plant.wear import ByMatrix, ByRates, Wear
from ppl_maint.programs.tables import Values, stacked

READING = ".reading"
SEEN = "#seen"


class Site(NamedTuple):
    """One variable of a period, with its number of states, its parents, and its table or its model of ageing.

    A table has a row for each combination of the parents' states, with the last parent changing fastest. A
    Gaussian reading has no `size`, and each row of its table is a mean and a standard deviation.
    """

    size: int = 0
    parents: tuple[str, ...] = ()
    table: Callable[[Values], Tensor] | None = None
    wear: Wear | None = None


def wear_of(plant: PlantSpec, name: str, replaced: bool, repairs_seen: bool = False) -> Wear:
    """Return the model of how a part ages.

    `replaced` says whether the part may ever be replaced, and `repairs_seen` that its age is always known.
    """
    node = plant.ageing[name]
    memoryless = node.life is not None and node.life.distribution == "exponential" and not node.warning
    if node.has_age and not memoryless:
        success = plant.parameters[f"{name}.replace_success"]
        certain = node.repair is None and (not replaced or (success.value == 1 and success.prior is None))
        return (with_known_age if certain or repairs_seen else with_hidden_age)(plant, name)
    if node.life is not None or node.rates is not None:
        return ByRates(plant, name)
    return (Wear if node.transition is None else ByMatrix)(plant, name)


class Network:
    """The sites of one period of a plant, as a Bayesian network."""

    def __init__(
        self,
        plant: PlantSpec,
        replaced: Collection[str] | None = None,
        repairs_seen: bool = False,
        logged: Collection[str] = (),
    ) -> None:
        """Build the sites.

        `replaced` has the only parts that will ever be replaced, if that is known. `repairs_seen` says that
        every job on a component will be reported, so that its age is known. `logged` has the components
        of which that is true in any case.
        """
        self.plant, self.repairs_seen = plant, repairs_seen
        #: The sites by name, with parents before their children.
        self.sites: dict[str, Site] = {}
        #: For each node that ages, the site that is carried from period to period.
        self.carried: dict[str, str] = {}
        for name in plant.ageing:
            seen = name in logged or (repairs_seen and name in plant.components)
            self._add_ageing(name, wear_of(plant, name, replaced is None or name in replaced, seen))
        for name, process in plant.processes.items():
            if process.gate is None:
                self._add_table(name)
            else:
                self._add_gate(name, name, process.parents, process.at_least)
        #: The share of full output that is lost while each of these sites is in its last state.
        self.shortfalls = self._add_loads()
        for name in plant.gauges:
            self._add_reading(name)
        visible = [name for name, site in self.sites.items() if site.size and "#" not in name]
        self.sites |= {name + SEEN: Site(parents=(name,)) for name in visible}

    def wear(self, node: str) -> Wear:
        wear = self.sites[self.carried[node]].wear
        assert wear is not None
        return wear

    def labels(self, site: str) -> tuple[str, ...]:
        """Return the states of a node, or the levels of a reading."""
        if site.endswith(READING):
            return tuple(self.plant.gauges[site.removesuffix(READING)].levels)
        return self.plant.states(site)

    def ancestry(self, names: Iterable[str]) -> list[str]:
        """Return these sites and all that they depend on within a period, parents first."""
        found = set(names)
        for name in reversed(self.sites):
            if name in found:
                found.update(self.sites[name].parents)
        return [name for name in self.sites if name in found]

    def parts_under(self, names: Iterable[str]) -> list[str]:
        """Return the carried sites that these sites depend on."""
        return [name for name in self.ancestry(names) if self.sites[name].wear]

    def _add_ageing(self, name: str, wear: Wear) -> None:
        carried = self.carried[name] = f"{name}#age" if isinstance(wear, HiddenAge) else name
        self.sites[carried] = Site(len(wear.shown), wear=wear)
        if carried != name:
            self.sites[name] = Site(len(wear.states), (carried,), partial(_shown, wear.shown))

    def _paths(self, stem: str, parents: tuple[str, ...]) -> list[str]:
        keys = product(*map(self.plant.states, parents))
        return [f"{stem}.{','.join(key)}" if key else stem for key in keys]

    def _add_table(self, name: str) -> None:
        process = self.plant.processes[name]
        stem = f"{name}.{'p_state' if process.p_available is None else 'p_available'}"
        parents = tuple(process.parents)
        self.sites[name] = Site(len(self.labels(name)), parents, partial(_rows, self._paths(stem, parents)))

    def _add_reading(self, name: str) -> None:
        gauge = self.plant.gauges[name]
        parents = (gauge.measures, name) if name in self.carried else (gauge.measures,)
        rows, key = (_rows, "p_level") if gauge.levels else (_gaussians, "gaussian")
        table = partial(rows, self._paths(f"{name}.{key}", parents))
        self.sites[name + READING] = Site(len(gauge.levels), parents, table)

    def _add_loads(self) -> dict[str, float]:
        """Add the gates as each load counts them, and return the step down in output below each load."""
        plant = self.plant
        loads = sorted(plant.loads.items(), key=lambda item: -item[1].output)
        if plant.output is None or not loads:
            return {plant.output: 1.0} if plant.output else {}
        shortfalls: dict[str, float] = {}
        for (title, load), below in zip(loads, [*(each.output for _, each in loads[1:]), 0.0], strict=True):
            own: dict[str, str] = {}
            for name, process in plant.processes.items():
                parents = tuple(own.get(parent, parent) for parent in process.parents)
                needed = load.needs.get(name, process.at_least)
                if needed is not None and (needed, parents) != (process.at_least, process.parents):
                    own[name] = f"{name}#at {title}"
                    self._add_gate(own[name], name, parents, needed)
            site = own.get(plant.output, plant.output)
            shortfalls[site] = shortfalls.get(site, 0.0) + load.output - below
        return shortfalls

    def _add_gate(self, name: str, gate: str, parents: tuple[str, ...], at_least: int | None) -> None:
        """Add a gate as a chain of links that count its parents, so that no table joins all the parents."""
        process, count = self.plant.processes[gate], len(parents)
        needed = at_least or count
        counts_working = not process.noisy and needed < count - needed + 1
        enough = needed if counts_working else count - needed + 1
        before: tuple[str, ...] = ()
        for place, parent in enumerate(parents, 1):
            last = place == count
            states = self.labels(process.parents[place - 1])
            link = _Link(gate, parent, states, process.noisy, counts_working, enough, place == 1, last)
            site = name if last else f"{name}#{place}"
            self.sites[site] = Site(2 if last else enough + 1, (*before, parent), link)
            before = (site,)


def _shown(states: list[int], values: Values) -> Tensor:
    return values.eye(states[-1] + 1)[states]


def _rows(paths: list[str], values: Values) -> Tensor:
    return stacked(map(values.row, paths), -2)


def _gaussians(paths: list[str], values: Values) -> Tensor:
    return stacked((stacked([values[f"{path}.mean"], values[f"{path}.sd"]], -1) for path in paths), -2)


@dataclass(frozen=True)
class _Link:
    """A link of a gate, which adds one parent to the count of working or failed parents, up to `enough`."""

    gate: str
    parent: str
    states: tuple[str, ...]
    noisy: bool
    counts_working: bool
    enough: int
    first: bool
    last: bool

    def __call__(self, values: Values) -> Tensor:
        if self.noisy:
            adds = stacked(
                (values[f"{self.gate}.noisy_or.{self.parent}.{state}"] for state in self.states), -1
            )
        else:
            adds = values.tensor([(state == self.states[-1]) != self.counts_working for state in self.states])
        same = values.eye(self.enough + 1)
        if self.last:
            reached = same[:, -1:]
            same = torch.cat([reached, 1 - reached] if self.counts_working else [1 - reached, reached], -1)
        more = torch.cat([same[1:], same[-1:]])
        table = same[:, None] + adds[..., None, :, None] * (more - same)[:, None]  # (..., count, state, next)
        if not self.first:
            return table.flatten(-3, -2)
        leak = values[f"{self.gate}.leak"][..., None, None] if self.noisy else 0.0
        return (1 - leak) * table[..., 0, :, :] + leak * table[..., 1, :, :]
