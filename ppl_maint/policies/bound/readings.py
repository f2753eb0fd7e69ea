"""A model of the readings that tells at least as much about some parts as the real gauges do.

A gauge whose own health is not among the parts, or that reads a number, is taken to show the true state of
what it measures. A gauge that also depends on other parts is taken to show, free and in every period, each
node through which these parts reach it. In either case a controller could simulate the real readings from
what it is shown, so the bound stays valid.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import PROBABILITIES, Factor
from ppl_maint.engine.filtering.contraction import plan
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.policies.bound.joint import CALL, Joint
from ppl_maint.policies.chains.dependence import ancestors
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.network import READING

_SHOWN = "#shown"


class Inspections(NamedTuple):
    """A set of inspections, with its price and the parts that it measures directly."""

    price: float
    parts: frozenset[str]


class ReadingModel(NamedTuple):
    """The likelihood of a period's readings, for each set of inspections that can be requested.

    An outcome is all the readings of a period, after one of the `requests`. The first request asks for
    nothing.

    Attributes:
        likelihood: The probability of each outcome in each state, (draw, outcome, state).
        asked: The request that each outcome follows, (outcome, request), with a single 1 in each row.
        processes: The processes that the readings depend on.
    """

    likelihood: Tensor
    asked: Tensor
    requests: list[Inspections]
    processes: list[str]

    def tell_all(self, joint: Joint) -> bool:
        """Return whether the readings reveal every node's state without an inspection.

        A part's age is then known too, unless it is a hidden age.
        """
        shown = self.after(0)
        for place, part in enumerate(joint.parts):
            possible = joint.along(shown.flatten(0, 1), place).sum((1, 3))
            if (((possible if part.older is None else possible @ part.shown) > 0).sum(1) > 1).any():
                return False
        return True

    def after(self, request: int) -> Tensor:
        """Return the likelihood of the outcomes of one request."""
        return self.likelihood[:, self.asked[:, request] > 0]


class Gauges:
    """A plant's gauges, from which a `ReadingModel` is made for any group of parts."""

    def __init__(self, tables: PeriodTables, costs: Costs) -> None:
        self.tables, self.costs, network = tables, costs, tables.network
        self.measures = {name: gauge.measures for name, gauge in network.plant.gauges.items()}
        self._read = ancestors(network, self.measures.values()).processes
        self._under = {name: frozenset([name]) for name in network.carried}
        for name in self._read:
            self._under[name] = frozenset().union(*(self._under[p] for p in network.sites[name].parents))

    def within(self, parts: Collection[str]) -> list[str]:
        """Return the gauges that depend on some of these parts and on no others."""
        under = ((name, self._under[node]) for name, node in self.measures.items())
        return [name for name, found in under if found and found.issubset(parts)]

    def work(self, joint: Joint) -> int:
        """Return the rough work of `readings` for these parts."""
        return (150 * (1 + len(joint.parts)) + len(self._read) + len(self.measures)) * CALL

    def readings(self, joint: Joint, most: int) -> ReadingModel | None:
        """Return these parts' reading model, or None if it needs a table of over `most` numbers a draw."""
        tables, parts = self.tables, [part.name for part in joint.parts]
        own, inside = self.within(parts), frozenset(parts)
        paid = [name for name in own if name in self.costs.inspect]
        free = [node for name, node in self.measures.items() if name not in own]
        for name in self._read:
            if not self._under[name] <= inside:
                free += tables.network.sites[name].parents
        shown = [node for node in dict.fromkeys(free) if self._under[node] <= inside]
        factors = [self._reading(name, inside, name in paid) for name in sorted(own, key=paid.__contains__)]
        factors = [*(self._shown(node, node) for node in shown), *factors]
        factors = list({factor.sites: factor for factor in factors}.values())
        levels = {factor.sites[-1]: factor.values.shape[-1] for factor in factors}
        if math.prod(levels.values()) * joint.size > most:
            return None
        processes, _ = ancestors(tables.network, [site for each in factors for site in each.sites[:-1]])
        factors += [*map(tables.table, processes), tables.one]
        kept = [*levels, *parts]
        order = plan([factor.sites for factor in factors], kept, tables.sizes | levels)
        if order.peak > most:
            return None
        table = order.inside(PROBABILITIES, factors)[-1].arranged(kept)
        table = joint.spread(table.reshape(len(table), -1, *table.shape[-len(parts) :]))

        requests = [Inspections(0.0, frozenset())]
        request = np.zeros(table.shape[1] // math.prod(levels[name + _SHOWN] for name in paid), int)
        for name in paid:
            request = (2 * request[:, None] + (np.arange(levels[name + _SHOWN]) > 0)).ravel()
            price, node = self.costs.inspect[name], self.measures[name]
            pairs = [(old, Inspections(old.price + price, old.parts | {node})) for old in requests]
            requests = [each for pair in pairs for each in pair]
        likelihood, kinds = _merged(table, request)
        asked = tables.values.eye(len(requests))[kinds]
        return ReadingModel(likelihood.expand(len(joint.initial), -1, -1), asked, requests, processes)

    def _shown(self, node: str, label: str) -> Factor:
        return Factor(
            (node, label + _SHOWN), self.tables.values.eye(self.tables.sizes[node])[None, None, None]
        )

    def _reading(self, gauge: str, parts: Collection[str], paid: bool) -> Factor:
        """Return the factor of a gauge's reading. A paid reading has an extra first level for no reading."""
        tables, node = self.tables, self.measures[gauge]
        if tables.sizes[gauge + READING] and (gauge in parts or gauge not in tables.network.carried):
            sites, values = tables.table(gauge + READING)
            sites = (*sites[:-1], gauge + _SHOWN)
        else:
            sites, values = self._shown(node, gauge if paid else node)
        return Factor(sites, torch.nn.functional.pad(values, (1, 0), value=1.0) if paid else values)


def distinct(rows: Tensor, kinds: Tensor) -> tuple[Tensor, Tensor]:
    """Return the first row of each class of equal rows, and each row's class.

    Rows of probabilities are in one class if they have the same kind and, up to rounding, the same values.
    """
    rounded = (rows * torch.finfo(rows.dtype).eps ** -0.75).round().long()
    keys = torch.cat([kinds[:, None], rounded], 1).contiguous().cpu().numpy()
    _, first, place = np.unique(keys.view(f"V{keys[0].nbytes}"), return_index=True, return_inverse=True)
    return torch.as_tensor(first, device=rows.device), torch.as_tensor(place.ravel(), device=rows.device)


def _merged(table: Tensor, request: np.ndarray) -> tuple[Tensor, Tensor]:
    """Return the likelihoods and the requests of the outcomes that are possible.

    Outcomes of one request that say the same about the state are merged into one.
    """
    possible = table.amax((0, 2)) > 0
    table, kinds = table[:, possible], torch.as_tensor(request, device=table.device)[possible]
    scaled = table / table.amax(2, keepdim=True).clamp(min=torch.finfo(table.dtype).tiny)
    first, place = distinct(scaled.transpose(0, 1).flatten(1), kinds)
    return torch.zeros_like(table[:, first]).index_add_(1, place, table), kinds[first]
