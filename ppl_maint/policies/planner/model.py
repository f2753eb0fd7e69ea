"""A group of parts as a small partially observed decision process, in dense tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from typing import NamedTuple, TypeVar

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import BATCH, Factor
from ppl_maint.engine.filtering.period_belief import moved
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.plant.running import announced, fails_midway
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.chains.parts import BINS, Chain
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.hidden_age import HiddenAge
from ppl_maint.programs.plant.network import READING

T = TypeVar("T")
_SLICE = 1 << 20
_FEW_STATES = 4


class Setup(NamedTuple):
    """A group's share of the setup cost, and the mean number of periods until another group acts."""

    share: float
    wait: float


@dataclass(frozen=True, eq=False)
class GroupModel:
    """The partially observed Markov decision process (POMDP) of one group of parts.

    A state is a joint state of the chains. An action is a set of parts to replace and a set of gauges to
    inspect, and the first set of each kind is empty. The tables and the chains have one draw.

    Attributes:
        others: The distribution that each part outside the group is taken to have, by site.
        penalty: For a group that no loss depends on, the charge for a period in each state.
    """

    tables: PeriodTables
    costs: Costs
    chains: Mapping[str, Chain]
    gauges: Sequence[str]
    others: Mapping[str, Factor]
    setup: Setup
    penalty: Tensor | None = None

    @cached_property
    def sites(self) -> tuple[str, ...]:
        return tuple(chain.site for chain in self.chains.values())

    @cached_property
    def initial(self) -> Tensor:
        return reduce(torch.kron, (chain.initial[0] for chain in self.chains.values()))

    @cached_property
    def transition(self) -> Tensor:
        return _kronecker([chain.moves[0] for chain in self.chains.values()])

    @cached_property
    def to_sites(self) -> Tensor:
        """The matrix from the group's states to its sites' joint states, (state, sites' joint state)."""
        return _kronecker([_to_site(chain) for chain in self.chains.values()])

    @cached_property
    def replacing(self) -> list[tuple[str, ...]]:
        """Every set of parts that can be replaced. The last set holds them all."""
        return _subsets([part for part in self.chains if part in self.costs.replace])

    @cached_property
    def inspecting(self) -> list[tuple[str, ...]]:
        """Every set of gauges that can be inspected. The last set holds them all."""
        return _subsets([name for name in self.gauges if name in self.costs.inspect])

    @cached_property
    def tasks(self) -> list[tuple[str, str]]:
        """Each single replacement and inspection, as its kind and its node."""
        return [("replace", part) for part in self.replacing[-1]] + [
            ("inspect", name) for name in self.inspecting[-1]
        ]

    @cached_property
    def doing(self) -> Tensor:
        """Whether each action includes each task, (action, task). The set inspected changes fastest."""
        rows = [
            [name in (parts if kind == "replace" else asked) for kind, name in self.tasks]
            for parts, asked in product(self.replacing, self.inspecting)
        ]
        return self.tables.values.tensor(rows).bool()

    @cached_property
    def neighbours(self) -> Tensor:
        """The actions near each action, (action, task + 1): doing nothing, and changing one task."""
        rows, allowed = self.doing.tolist(), self.prices.flatten().isfinite().tolist()
        number = {tuple(row): action for action, row in enumerate(rows) if allowed[action]}
        near = [
            [0, *(number.get((*row[:at], not row[at], *row[at + 1 :]), 0) for at in range(len(row)))]
            for row in rows
        ]
        return torch.tensor(near, device=self.doing.device)

    @cached_property
    def prices(self) -> Tensor:
        """Each action's price without the setup, (set replaced, set inspected).

        The price is infinite where one part would be both replaced and inspected.
        """
        costs, gauges = self.costs, self.tables.network.plant.gauges

        def price(parts: Sequence[str], asked: Sequence[str]) -> float:
            if any(gauges[name].measures in parts for name in asked):
                return torch.inf
            return sum(costs.replace[part] for part in parts) + sum(costs.inspect[name] for name in asked)

        return self.tables.values.tensor([[price(r, i) for i in self.inspecting] for r in self.replacing])

    @cached_property
    def charges(self) -> Tensor:
        """Each action's price with the group's share of the setup."""
        charges = self.prices + self.setup.share
        charges[0, 0] = 0
        return charges

    @cached_property
    def loss(self) -> Tensor:
        """The expected loss of one period in each state."""
        if self.penalty is not None:
            return self.penalty
        others = list(self.others.values())
        tables, total = self.tables, torch.zeros_like(self.initial)[None]
        for name, loss in self._own(self.costs.loss).items():
            total = total + loss * self._by_state(tables.down(name), others, ()).squeeze(-1)
        for name, costs in self._own(self.costs.state).items():
            if name in self.chains:
                total = total + self._of_part(name, self.chains[name].shown @ tables.values.tensor(costs))
            else:
                total = total + self._by_state(tables.tables([name]), others, [name]) @ tables.values.tensor(
                    costs
                )
        return total[0]

    def _own(self, costs: Mapping[str, T]) -> dict[str, T]:
        """Return the costs of the nodes that depend on this group."""
        under = self.tables.network.parts_under
        return {name: cost for name, cost in costs.items() if not set(self.sites).isdisjoint(under([name]))}

    def _of_part(self, part: str, values: Tensor) -> Tensor:
        """Return a value for each of one part's states as a value for each of the group's."""
        rows = [
            values if name == part else values.new_ones(chain.size) for name, chain in self.chains.items()
        ]
        return reduce(torch.kron, (row.contiguous() for row in rows))

    @cached_property
    def failure_costs(self) -> Tensor:
        """The expected cost of the failures in the step after each state.

        If failures come within the step, it also gives back the half of their loss that `loss` overcharges.
        """
        total = torch.zeros_like(self.initial)
        for name, cost in self._own(self.costs.failure).items():
            if name in self.chains:
                total += cost * self._of_part(name, self.chains[name].failing)
                continue
            # Repairs are left out of the step, or a failure that is over by its end would be missed.
            down = self._by_state(self.tables.down(name), list(self.others.values()), ())[0, :, 0]
            moves = [each.unrepaired for each in self.chains.values()]
            total += cost * (1 - down) * (_kronecker(moves) @ down)
        if all(fails_midway(self.tables.network.plant, name) for name in self.chains):
            total += (self.loss - self.transition @ self.loss) / 2
        return total

    @cached_property
    def end_value(self) -> Tensor:
        """What the group's parts are worth in each state at the horizon."""
        total, values = torch.zeros_like(self.initial), self.tables.values
        for name in self.chains.keys() & self.costs.valued:
            wear, chain = self.chains[name].space.wear, self.chains[name]
            ages = values.tensor(wear.state_ages if isinstance(wear, HiddenAge) else [0.0])
            worth = wear.end_values(values, ages).reshape(-1, len(wear.states))
            total += self._of_part(name, (worth * chain.shown).sum(1))
        return total

    @cached_property
    def readings(self) -> list[Tensor]:
        """For each set inspected, the probability of each joint reading in each state, (reading, state)."""
        tables, sites = self.tables, [name + READING for name in self.gauges]
        own = [tables.table(site) if tables.sizes[site] else tables.binned(site, BINS) for site in sites]
        measured = [parent for factor in own for parent in factor.sites[:-1]]
        factors = tables.tables(measured) + own
        whole = self._by_state(factors, list(self.others.values()), [factor.sites[-1] for factor in own])
        whole = whole[0].T.reshape(*(factor.values.shape[-1] for factor in own), -1)
        found = []
        for asked in self.inspecting:
            unread = [
                at for at, name in enumerate(self.gauges) if name in self.costs.inspect and name not in asked
            ]
            table = (whole.sum(unread) if unread else whole).reshape(-1, whole.shape[-1])
            for signs in self._signs:
                table = (table[:, None] * signs).flatten(0, 1)
            found.append(table[table.amax(1) > 0])
        return found

    @property
    def _signs(self) -> list[Tensor]:
        """What the plant itself shows of each part whose failures are announced, (sign, state).

        Such a part is seen to be running, down or, if its age is followed, just repaired.
        """
        found = []
        for name in announced(self.tables.network.plant):
            if chain := self.chains.get(name):
                wear, down = chain.space.wear, chain.shown[:, -1]
                new = torch.zeros_like(down)
                if isinstance(wear, HiddenAge) and wear.node.repair:
                    new = (1 - down) * (down.new_tensor(wear.state_ages) == 0)
                found.append(torch.stack([self._of_part(name, sign) for sign in (1 - down - new, down, new)]))
        return found

    def _by_state(self, factors: list[Factor], others: Sequence[Factor], keep: Sequence[str]) -> Tensor:
        """Return the product of the factors, (run, state, joint state of the sites in `keep`)."""
        outside = {site for factor in factors for site in factor.sites}.difference(self.sites)
        needed = [each for each in others if not outside.isdisjoint(each.sites)]
        values = self.tables.product(factors + needed, [*self.sites, *keep]).values
        return self.to_sites @ values.reshape(values.shape[1], self.to_sites.shape[1], -1)

    def slices(self, beliefs: Tensor) -> Sequence[Tensor]:
        """Return the beliefs in slices that are small enough to pass to `after`."""
        return beliefs.split(max(_SLICE // (len(self.replacing) * len(self.initial)), 1))

    def after(self, beliefs: Tensor) -> Tensor:
        """Return each belief, (belief, state), after each set of replacements, (belief, set, state)."""
        after = beliefs.new_empty(len(beliefs), len(self.replacing), beliefs.shape[1])
        after[:, 0] = beliefs
        for place, part in enumerate(self.replacing[-1]):
            after[:, 2**place : 2 ** (place + 1)] = self._renewed(after[:, : 2**place], part)
        return after

    def renewed(self, rows: Tensor, replaced: Tensor, backwards: bool = False) -> Tensor:
        """Return each belief after its own set of replacements.

        With `backwards`, the rows are plans, and each is returned as it stands before its replacements.
        """
        for place, part in enumerate(self.replacing[-1]):
            rows = self._renewed(rows, part, backwards).where((replaced >> place & 1).bool()[:, None], rows)
        return rows

    def _renewed(self, rows: Tensor, part: str, backwards: bool = False) -> Tensor:
        sizes, place = [chain.size for chain in self.chains.values()], list(self.chains).index(part)
        old = rows.unflatten(-1, (math.prod(sizes[:place]), sizes[place], -1))
        success = 1.0 if (chance := self.chains[part].success) is None else float(chance)
        if backwards:
            return old.lerp(old[..., :1, :], success).flatten(-3)
        new = old * (1 - success)
        # torch sums slowly along a short dimension with few numbers behind it.
        total = reduce(torch.add, old.unbind(-2)) if sizes[place] <= _FEW_STATES else old.sum(-2)
        new[..., 0, :].add_(total, alpha=success)
        return new.flatten(-3)

    def of_belief(self, belief: Belief) -> Tensor:
        """Return the filter's belief as a distribution over the group's states, (run, state)."""
        matrices = [self._from_site(chain, belief._ages[part]) for part, chain in self.chains.items()]
        return belief._by_run(moved(belief._current.joint(self.sites), matrices).values.flatten(BATCH))

    def _from_site(self, chain: Chain, age: Tensor) -> Tensor:
        """Return the matrix from a site's states to its chain's, (1, run, 1, site's state, state)."""
        if isinstance(wear := chain.space.wear, HiddenAge) and chain.site == chain.name:
            return wear.at_age(self.tables.values, age)[None, :, None]
        return _to_site(chain)[None, None, None]

    def as_factor(self, beliefs: Tensor) -> Factor:
        """Return beliefs (run, state) as a factor over the sites that the filter carries."""
        sizes = [self.tables.sizes[site] for site in self.sites]
        return Factor(self.sites, (beliefs @ self.to_sites).reshape(1, -1, 1, *sizes))


def site_factor(chain: Chain, shares: Tensor) -> Factor:
    """Return a distribution over a chain's states as a factor over the site that the filter carries."""
    return Factor((chain.site,), (shares @ _to_site(chain))[None, None, None])


def _to_site(chain: Chain) -> Tensor:
    """Return the matrix from a chain's states to its site's states.

    The site of a hidden age has the same states as the chain.
    """
    return chain.shown if chain.site == chain.name else chain.shown.new_ones(chain.size).diag()


def _kronecker(matrices: Sequence[Tensor]) -> Tensor:
    return reduce(torch.kron, (matrix.contiguous() for matrix in matrices))


def _subsets(names: Sequence[str]) -> list[tuple[str, ...]]:
    """Return every subset of the names. The bits of a subset's place say which names it holds.

    Each set comes after its own subsets, so a tie goes to the action that does less.
    """
    return [
        tuple(name for bit, name in enumerate(names) if place >> bit & 1) for place in range(2 ** len(names))
    ]
