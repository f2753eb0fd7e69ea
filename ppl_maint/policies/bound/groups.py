"""A plant as groups of parts whose least costs add up to no more than the plant's.

The groups share the setup cost, and a loss that depends on one group alone is that group's. For a loss that
spans groups, each group is charged a share of what the loss would be with all other parts *at their best*:

- Each row of a table is raised to the best of those for the same or worse states of its parents. No process
  is then worse off, and none gains from a worse parent. Gates and most tables are like that already.
- A part at its best is drawn afresh in each period, from a row that stochastically dominates every row of
  its transition matrix. Whatever was done to it, and whatever its age, the real part is no better.

Parts age independently given their states, so under any policy the expected loss is at least what it is with
any one group real and the others at their best, and therefore at least any weighted mean of those.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import BATCH, Factor
from ppl_maint.engine.filtering.contraction import plan
from ppl_maint.engine.filtering.partition import connected
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.policies.bound.joint import Joint, outer
from ppl_maint.policies.chains.dependence import ancestors
from ppl_maint.policies.chains.parts import Chain, StateSpace
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.network import Network

Group = tuple[StateSpace, ...]


@dataclass(frozen=True, eq=False)
class Subproblem:
    """One group's decision problem. `loss` is (draw, state), and is charged from period 1 on."""

    joint: Joint
    loss: Tensor
    setup: float


class Relaxation(NamedTuple):
    """A plant split into subproblems, and the costs that no decision changes.

    `first` is the fixed cost of period 0 and `later` that of each later period, both (draw,). `exact` says
    that the split leaves the least cost unchanged.
    """

    pieces: list[Subproblem]
    first: Tensor
    later: Tensor
    exact: bool


class Losses:
    """A plant's losses, each with the parts and the processes that it depends on."""

    def __init__(self, network: Network, costs: Costs) -> None:
        self.network, self.costs = network, costs
        self.under = {name: ancestors(network, [name]) for name in costs.loss}
        self.sites = [site for processes, parts in self.under.values() for site in (*processes, *parts)]
        lists = [each.parts for each in self.under.values()]
        self.coupled = connected((part for parts in lists for part in parts), lists)

    def groups(self, spaces: Mapping[str, StateSpace], most: int) -> list[Group]:
        """Return the parts in groups, each of at most `most` joint states or of a single part.

        Parts under separate losses are joined only if there is a setup cost to share.
        """
        blocks = []
        for names in self.coupled:
            blocks += _packed([(spaces[name],) for name in names], most)
        return _packed(blocks, most) if self.costs.setup else blocks

    def scopes(self, loss: str, groups: Sequence[Group]) -> dict[int, tuple[str, ...]]:
        """Return each group's parts under this loss, by the group's place."""
        under = set(self.under[loss].parts)
        found = (tuple(part.name for part in group if part.name in under) for group in groups)
        return {place: names for place, names in enumerate(found) if names}

    def effort(self, groups: Sequence[Group]) -> tuple[int, int]:
        """Return the size of the largest table, and the work for one draw, in finding the groups' losses."""
        sites, peak, work = self.network.sites, 1, 0
        sizes = {name: site.size for name, site in sites.items()}
        for loss, (processes, _) in self.under.items():
            tables = [(*sites[name].parents, name) for name in processes]
            order = plan([*self.scopes(loss, groups).values(), *tables, (loss,), ()], (), sizes)
            peak, work = max(peak, order.peak, sum(order.sizes) // 16), work + 4 * order.work
        return peak, work

    def split(self, tables: PeriodTables, groups: Sequence[Group]) -> Relaxation:
        """Return a subproblem for each group, with the losses and the setup cost shared among them."""
        engine, costs = tables.engine, self.costs
        parts = {each.name: Chain.of(engine, costs, each) for one in groups for each in one}
        cut = {name for name, part in parts.items() if part.space.is_cut}
        initial = {name: part.initial @ part.shown for name, part in parts.items()}
        best = {name: _best(part) for name, part in parts.items()}
        improved = cache(lambda name: _improved(tables, name))
        zeros = tables.values.tensor([0.0] * engine.draw_count)
        first, later, exact = zeros + costs.reading, zeros + costs.reading, not cut
        charged = [zeros.reshape(-1, 1, 1, *(1,) * len(group)) for group in groups]
        for loss, price in costs.loss.items():
            scopes, down = self.scopes(loss, groups), tables.in_state(loss, -1)
            real = [*map(tables.table, self.under[loss].processes), down]
            start = [_belief(names, initial) for names in scopes.values()]
            at_start = price * tables.product([*start, *real], ()).values.flatten()
            first = first + at_start
            if not scopes:
                later = later + at_start
                continue
            if len(scopes) > 1 or not cut.isdisjoint(self.under[loss].parts):
                real, exact = [*map(improved, self.under[loss].processes), down], False
            slopes = tables.slopes([_belief(names, best) for names in scopes.values()], real)
            for place, slope in zip(scopes, slopes, strict=True):
                share = price * len(slope.sites) / len(self.under[loss].parts)
                charged[place] = charged[place] + share * slope.arranged([p.name for p in groups[place]])
        counts = [sum(part.name in costs.replace for part in group) for group in groups]
        pieces = []
        for group, table, count in zip(groups, charged, counts, strict=True):
            joint, setup = Joint(tuple(parts[part.name] for part in group)), count / max(sum(counts), 1)
            pieces.append(Subproblem(joint, joint.spread(table[:, 0])[:, 0], costs.setup * setup))
        return Relaxation(pieces, first, later, exact and (not costs.setup or sum(map(bool, counts)) < 2))


def states_of(group: Group) -> int:
    """Return the number of a group's joint states."""
    return math.prod(part.size for part in group)


def _packed(blocks: Sequence[Group], most: int) -> list[Group]:
    packed: list[Group] = []
    for block in blocks:
        if packed and states_of(packed[-1] + block) <= most:
            packed[-1] += block
        else:
            packed.append(block)
    return packed


def _belief(names: tuple[str, ...], rows: Mapping[str, Tensor]) -> Factor:
    joint = outer([rows[name] for name in names])
    return Factor(names, joint.reshape(-1, 1, 1, *(rows[name].shape[1] for name in names)))


def _from_cumulative(reached: Tensor) -> Tensor:
    return reached.diff(prepend=torch.zeros_like(reached[..., :1]))


def _best(part: Chain) -> Tensor:
    """Return a distribution that stochastically dominates every row of the part's transition matrix."""
    after = part.moves @ part.shown if part.older is None else torch.stack([part.moves, 1 - part.moves], -1)
    return _from_cumulative(after.cumsum(-1).amax(1))


def _improved(tables: PeriodTables, name: str) -> Factor:
    """Return a process's table with each row raised to the best row for the same or worse parents."""
    sites, table = tables.table(name)
    backwards = [place for place, site in enumerate(sites, BATCH) if _counts_working(tables, site)]
    reached = table.flip(backwards).cumsum(-1)
    for place in range(BATCH, table.dim() - 1):
        reached = reached.flip(place).cummax(place).values.flip(place)
    return Factor(sites, _from_cumulative(reached).flip(backwards))


def _counts_working(tables: PeriodTables, site: str) -> bool:
    """Return whether this site is a link in a gate's chain whose states go from worst to best."""
    link = tables.network.sites[site].table
    return getattr(link, "counts_working", False) and not getattr(link, "last", True)
