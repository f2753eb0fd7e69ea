"""The sites of one period of a plant: their names, sizes, parents and tables.

Each component, process and ageing gauge is a site of its own name, and a gauge's reading is `NAME.reading`.
Sites with a `#` are the program's own: a hidden age, the links of a gate, and the sighting of a node.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.core.repairs import KIJIMA_1
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.plant.hidden_age import HiddenAge, KijimaOneAge
from ppl_maint.programs.plant.wear import ByMatrix, ByRates, KnownAge, Wear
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


def wear_of(plant: PlantSpec, name: str, replaced: bool) -> Wear:
    """Return the model of how a part ages. `replaced` says whether the part may ever be replaced."""
    node = plant.ageing[name]
    if node.life is not None and node.life.distribution != "exponential":
        success = plant.parameters[f"{name}.replace_success"]
        certain = node.repair is None and (not replaced or (success.value == 1 and success.prior is None))
        if node.repair and node.repair.model == KIJIMA_1:
            return KijimaOneAge(plant, name)
        return (KnownAge if certain else HiddenAge)(plant, name)
    if node.life is not None or node.rates is not None:
        return ByRates(plant, name)
    return (Wear if node.transition is None else ByMatrix)(plant, name)


class Network:
    """The sites of one period of a plant, as a Bayesian network."""

    def __init__(self, plant: PlantSpec, replaced: Collection[str] | None = None) -> None:
        """Build the sites. `replaced` has the only parts that will ever be replaced, if that is known."""
        self.plant = plant
        #: The sites by name, with parents before their children.
        self.sites: dict[str, Site] = {}
        #: For each node that ages, the site that is carried from period to period.
        self.carried: dict[str, str] = {}
        for name in plant.ageing:
            self._add_ageing(name, wear_of(plant, name, replaced is None or name in replaced))
        for name, process in plant.processes.items():
            (self._add_table if process.gate is None else self._add_gate)(name)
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
            self.sites[name] = Site(2, (carried,), partial(_shown, wear.shown))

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

    def _add_gate(self, name: str) -> None:
        """Add a gate as a chain of links that count its parents, so that no table joins all the parents."""
        process = self.plant.processes[name]
        count = len(process.parents)
        needed = process.at_least or count
        counts_working = not process.noisy and needed < count - needed + 1
        enough = needed if counts_working else count - needed + 1
        before: tuple[str, ...] = ()
        for place, parent in enumerate(process.parents, 1):
            last = place == count
            link = _Link(
                name, parent, self.labels(parent), process.noisy, counts_working, enough, place == 1, last
            )
            site = name if last else f"{name}#{place}"
            self.sites[site] = Site(2 if last else enough + 1, (*before, parent), link)
            before = (site,)


def _shown(states: list[int], values: Values) -> Tensor:
    return values.tensor([[1 - state, state] for state in states])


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
