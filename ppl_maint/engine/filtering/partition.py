"""Which parts of a plant must be followed together, and how.

A *block* is the parts that evidence couples. It is followed exactly, as one cluster, if its joint belief
fits in memory, and otherwise as several clusters that are taken to be independent between periods (Boyen and
Koller 1998). A *section* is the blocks that a question joins, such as all those under an unseen gate.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

from scipy.cluster.hierarchy import DisjointSet

from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import BELIEF_MEMORY, check_choice, check_number
from ppl_maint.engine.filtering.algebra import Algebra, Factor
from ppl_maint.engine.filtering.contraction import Plan, Scope, plan
from ppl_maint.programs.plant.network import Network

METHODS = ("auto", "exact", "factored")
#: A pass of the filter holds up to about this many tables of the size of its largest table.
COPIES = 32
#: The factored filter tries each of these limits on a cluster's states in turn, until one period's tables are
#: small.
_CLUSTER_STATES = (64, 8, 1)
_SMALL_TABLE = 1 << 14


@dataclass(frozen=True)
class Limits:
    """The filtering method that the user allows, and the memory for it in megabytes."""

    method: str = "auto"
    memory: float = BELIEF_MEMORY

    def __post_init__(self) -> None:
        check_choice("--method", self.method, METHODS, required=True)
        check_number("--memory", self.memory, "a number of megabytes above 0", lambda size: size > 0)

    @property
    def numbers(self) -> int:
        """The most numbers that one table may hold."""
        return int(self.memory / megabytes(1))


@dataclass(frozen=True)
class CoupledBlock:
    """Parts that evidence couples, as one cluster or as several.

    `states` counts each cluster's joint states, and `sites` are the block's sites that are not carried
    between periods. The plan sums out `sites`, which leaves a factor over the one cluster. With several
    clusters, the plan takes the clusters' beliefs as factors too.
    """

    clusters: tuple[Scope, ...]
    states: tuple[int, ...]
    sites: Scope
    plan: Plan | None

    @property
    def exact(self) -> bool:
        return len(self.clusters) == 1

    @property
    def joint_states(self) -> float:
        return float(min(math.prod(self.states), 10**308))

    @property
    def peak(self) -> int:
        return max(*self.states, self.plan.peak if self.plan else 1)

    @property
    def work(self) -> int:
        """The rough number of multiplications for one period of one history."""
        ageing = sum(
            states * len(cluster) * round(states ** (1 / len(cluster)))
            for states, cluster in zip(self.states, self.clusters, strict=True)
            if cluster
        )
        return ageing + (self.plan.work if self.plan else 0) * (1 if self.exact else 3)

    def likelihoods(self, algebra: Algebra, beliefs: list[Factor], factors: list[Factor]) -> list[Factor]:
        """Return each cluster's likelihood of the readings, with the other clusters summed out."""
        assert self.plan is not None
        if self.exact:
            return self.plan.inside(algebra, factors)[-1:]
        inside = self.plan.inside(algebra, beliefs + factors)
        outside = self.plan.outside(algebra, inside, range(len(beliefs)))
        return [outside[place] for place in range(len(beliefs))]


@dataclass(frozen=True)
class Section:
    """The blocks that one question joins.

    The plan's factors are the clusters' messages, the factors of `sites`, and one factor for each site in
    `supposed`.
    """

    blocks: tuple[CoupledBlock, ...]
    sites: Scope
    wanted: Scope
    supposed: Scope
    plan: Plan | None

    @property
    def carried(self) -> list[str]:
        return [site for block in self.blocks for cluster in block.clusters for site in cluster]

    @property
    def exact(self) -> bool:
        return all(block.exact for block in self.blocks)

    @property
    def peak(self) -> int:
        return max(*(block.peak for block in self.blocks), self.plan.peak if self.plan else 1, 1)

    @property
    def width(self) -> int:
        """The table size by which one period's memory is reckoned.

        It is the size of the largest table, or more if there are many tables.
        """
        plans = [each for each in (self.plan, *(block.plan for block in self.blocks)) if each]
        beliefs = sum(states for block in self.blocks for states in block.states)
        return max(self.peak, beliefs, sum(sum(each.sizes[len(each.order) + 1 :]) for each in plans) // 8)

    @property
    def work(self) -> int:
        return sum(block.work for block in self.blocks) + (2 * self.plan.work if self.plan else 0)


def megabytes(numbers: int) -> float:
    """Return the working memory, in megabytes, that the filter needs for tables of this size."""
    return min(numbers, 2**200) * 8 * COPIES / 2**20


def method_of(sections: Iterable[Section]) -> str:
    return "exact" if all(section.exact for section in sections) else "factored"


def partition(
    network: Network,
    observed: Collection[str],
    wanted: Collection[str] = (),
    supposed: Collection[str] = (),
    limits: Limits | None = None,
    chosen: bool = True,
) -> list[Section]:
    """Return the plant split into independent sections, each within the limit on memory.

    A site is left out if nothing observed, wanted or supposed depends on it. `chosen` says whether the user
    chose the wanted sites, in which case a refusal suggests asking for fewer.
    """
    splitter = _Splitter(network, set(observed), limits or Limits(), chosen)
    informed, asked = set(network.ancestry(observed)), set(wanted)
    return [
        splitter.section(
            names,
            informed,
            tuple(name for name in names if name in asked),
            tuple(name for name in names if name in supposed),
        )
        for names in splitter.connected(network.ancestry([*observed, *wanted, *supposed]))
    ]


class _Splitter:
    def __init__(self, network: Network, observed: set[str], limits: Limits, chosen: bool) -> None:
        self._chosen = chosen
        self._sites, self._observed, self._limits = network.sites, observed, limits
        self._sizes: Mapping[str, int] = {name: site.size for name, site in network.sites.items()}

    def connected(self, names: Sequence[str]) -> list[list[str]]:
        return connected(names, ((name, *self._sites[name].parents) for name in names))

    def section(self, names: list[str], informed: set[str], wanted: Scope, supposed: Scope) -> Section:
        groups = self.connected([name for name in names if name in informed])
        groups += [[name] for name in names if name not in informed and self._sites[name].wear]
        sites = tuple(name for name in names if not self._sites[name].wear)
        method, limit = self._limits.method, self._limits.numbers

        def attempt(most_exact: float, most_factored: int) -> Section:
            blocks = tuple(self._block(group, most_exact, most_factored) for group in groups)
            scopes = [cluster for block in blocks for cluster in block.clusters] + self._scopes(sites)
            scopes += [(name,) for name in supposed]
            return Section(blocks, sites, wanted, supposed, plan(scopes, (), self._sizes) if wanted else None)

        if method == "exact":
            tries = [(math.inf, 0)]
        else:  # first split only the blocks that are too large, and then split every block
            tries = [(limit, most) for most in _CLUSTER_STATES if method == "auto"]
            tries += [(most, most) for most in _CLUSTER_STATES]
        for most_exact, most_factored in tries:
            section = attempt(most_exact, most_factored)
            split = [block.peak for block in section.blocks if not block.exact]
            if section.peak <= limit and (max(split, default=1) <= _SMALL_TABLE or most_factored == 1):
                return section
        fewer = ", or ask for fewer nodes with --node" if self._chosen else ""
        remedy = ", or leave out --method exact" if method == "exact" else fewer
        raise InputError(
            f"The parts around {names[-1].split('#')[0]!r} are so closely coupled that they need about "
            f"{megabytes(section.peak):,.3g} MB, and the limit is {self._limits.memory:,g} MB. "
            f"Raise --memory{remedy}."
        )

    def _scopes(self, sites: Iterable[str]) -> list[Scope]:
        return [self._sites[name].parents + (() if name in self._observed else (name,)) for name in sites]

    def _states(self, sites: Iterable[str]) -> int:
        return math.prod(self._sizes[site] for site in sites)

    def _block(self, names: list[str], most_exact: float, most_factored: int) -> CoupledBlock:
        carried = tuple(name for name in names if self._sites[name].wear)
        sites = tuple(name for name in names if not self._sites[name].wear)
        if not sites:
            return CoupledBlock((carried,), (self._states(carried),), (), None)
        clusters = [carried]
        if self._states(carried) > most_exact and len(carried) > 1:
            clusters = self._clusters(names, most_factored)
        if len(clusters) > 1:
            joint = plan(clusters + self._scopes(sites), (), self._sizes)
            return CoupledBlock(tuple(clusters), tuple(map(self._states, clusters)), sites, joint)
        emission = plan(self._scopes(sites), carried, self._sizes)
        # The belief takes the order in which the plan leaves the sites, which saves a copy in each period.
        return CoupledBlock((emission.scopes[-1],), (self._states(carried),), sites, emission)

    def _clusters(self, names: list[str], most: int) -> list[Scope]:
        """Return clusters that join the parts behind each observation, the most local observations first."""
        behind: dict[str, dict[str, None]] = {}
        for name in names:
            site = self._sites[name]
            parts = [name] if site.wear else [part for parent in site.parents for part in behind[parent]]
            behind[name] = dict.fromkeys(parts)
        parts = [name for name in names if self._sites[name].wear]
        observed = (list(behind[name]) for name in names if name in self._observed)
        return join_neighbours(parts, observed, lambda joined: self._states(joined) <= most)


def connected(names: Iterable[str], lists: Iterable[Sequence[str]]) -> list[list[str]]:
    """Return the names in connected groups, keeping their order. Names that share a list share a group."""
    sets, groups = DisjointSet(names), dict[str, list[str]]()
    for left, right in chain.from_iterable(map(pairwise, lists)):
        sets.merge(left, right)
    for name in sets:
        groups.setdefault(sets[name], []).append(name)
    return list(groups.values())


def join_neighbours(
    parts: Iterable[str], lists: Iterable[list[str]], fits: Callable[[Scope], bool]
) -> list[Scope]:
    """Return the parts in groups, joining neighbours in each list wherever the joined group `fits`.

    The shortest lists are taken first.
    """
    group: dict[str, Scope] = {part: (part,) for part in parts}
    for neighbours in sorted(lists, key=len):
        for left, right in pairwise(neighbours):
            joined = group[left] + group[right]
            if group[left] != group[right] and fits(joined):
                group |= dict.fromkeys(joined, joined)
    return list(dict.fromkeys(group.values()))
