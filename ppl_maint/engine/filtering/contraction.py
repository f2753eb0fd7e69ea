"""Summing a product of factors two at a time, in an order that is planned once."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from opt_einsum.paths import greedy
from torch import Tensor

from ppl_maint.engine.filtering.algebra import BATCH, Algebra, Factor, kept_sites

Scope = tuple[str, ...]
#: Pairs of operands to multiply, by their places. Each product is appended to the operands.
Order = list[tuple[int, int]]


@dataclass(frozen=True)
class Plan:
    """An order in which to multiply factors two at a time (a contraction path).

    `scopes` and `sizes` give the sites and the size of each factor, and then of each product. `work` is the
    number of operations.
    """

    order: tuple[tuple[int, int], ...]
    scopes: tuple[Scope, ...]
    sizes: tuple[int, ...]
    work: int

    @property
    def peak(self) -> int:
        """The size of the largest table."""
        return max(self.sizes)

    def inside(self, algebra: Algebra, factors: Sequence[Factor]) -> list[Factor]:
        """Return the factors and then every product (the inside pass). The last product is the result."""
        operands = list(factors)
        for left, right in self.order:
            operands.append(algebra.product(operands[left], operands[right], self.scopes[len(operands)]))
        return operands

    def outside(self, algebra: Algebra, inside: Sequence[Factor], wanted: Iterable[int]) -> dict[int, Factor]:
        """Return, for each wanted operand, the product of all the factors outside it (the outside pass).

        Each product is summed down to the operand's own sites.
        """
        first = len(inside) - len(self.order)
        needed = set(wanted)
        for product, pair in enumerate(self.order, first):
            if not needed.isdisjoint(pair):
                needed.add(product)
        rest = {len(inside) - 1: _unit(algebra, inside[-1])}
        for product, (left, right) in reversed(list(enumerate(self.order, first))):
            for operand, other in ((left, right), (right, left)):
                if operand in needed:
                    rest[operand] = algebra.product(inside[other], rest[product], self.scopes[operand])
        return rest

    def marginals(
        self, algebra: Algebra, factors: Sequence[Factor], sites: Collection[str]
    ) -> tuple[dict[str, Tensor], Tensor]:
        """Return each site's marginal under the product of the factors, and the log of its total."""
        inside = self.inside(algebra, factors)
        total = algebra.product(inside[-1], _unit(algebra, inside[-1]), ())
        by_size = sorted(range(len(self.sizes)), key=lambda operand: -self.sizes[operand])
        smallest = {site: operand for operand in by_size for site in self.scopes[operand]}
        log_total, places = algebra.to_logs(total.values), {site: smallest[site] for site in sites}
        outside = self.outside(algebra, inside, places.values())
        joints = {site: algebra.product(inside[at], outside[at], (site,)) for site, at in places.items()}
        return {site: algebra.shares(joint.values) for site, joint in joints.items()}, log_total


def _unit(algebra: Algebra, like: Factor) -> Factor:
    return Factor((), like.values.new_full((1,) * BATCH, algebra.one))


def plan(scopes: Sequence[Scope], keep: Collection[str], sizes: Mapping[str, int]) -> Plan:
    """Return the cheapest of a few orders for multiplying factors and summing out all sites but `keep`.

    With a single factor, nothing is summed.
    """
    sites = dict.fromkeys(site for scope in scopes for site in scope)
    return _plan(
        tuple(scopes), frozenset(sites.keys() & set(keep)), tuple((site, sizes[site]) for site in sites)
    )


@lru_cache(maxsize=4096)
def _plan(scopes: tuple[Scope, ...], keep: frozenset[str], sized: tuple[tuple[str, int], ...]) -> Plan:
    sizes = dict(sized)
    # Sites are numbered, because the order of a set of strings changes from one process to the next.
    number = {site: place for place, site in enumerate(sorted(sizes))}
    sets = [frozenset(map(number.__getitem__, scope)) for scope in scopes]
    kept, lengths = frozenset(map(number.__getitem__, keep)), {number[site]: sizes[site] for site in sizes}
    orders = [search(sets, kept, lengths) for search in (_greedy_order, _elimination_order)]
    orders += [] if keep else _largest_last_orders(scopes, sizes)
    return min((_costed(scopes, keep, sizes, order) for order in orders), key=lambda plan: plan.work)


def _costed(factors: Sequence[Scope], keep: Collection[str], sizes: Mapping[str, int], order: Order) -> Plan:
    def size(sites: Iterable[str]) -> int:
        return math.prod(sizes[site] for site in sites)

    scopes, work = list(factors), 0
    uses = Counter(site for scope in (*scopes, keep) for site in scope)
    for pair in order:
        left, right = (scopes[operand] for operand in pair)
        uses.subtract(left + right)
        scopes.append(kept_sites(left, right, {site for site in left + right if uses[site]}))
        uses.update(scopes[-1])
        work += size({*left, *right}) + 2 * size(scopes[-1])
    return Plan(tuple(order), tuple(scopes), tuple(map(size, scopes)), work)


def _greedy_order(sets: list[frozenset[int]], keep: frozenset[int], sizes: dict[int, int]) -> Order:
    if len(sets) < 2:
        return []
    live, order = list(range(len(sets))), []
    for places in greedy(sets, keep, sizes):
        right, left = (live.pop(place) for place in sorted(places, reverse=True))
        order.append((left, right))
        live.append(len(sets) + len(order) - 1)
    return order


def _largest_last_orders(scopes: tuple[Scope, ...], sizes: Mapping[str, int]) -> list[Order]:
    """Return orders that reduce the other factors to two before they touch the largest factor.

    Such an order suits a belief over many parts. The belief is laid out by the same plan for the other
    factors, so it need not be copied.
    """
    count = len(scopes)
    largest = max(range(count), key=lambda operand: math.prod(sizes[site] for site in scopes[operand]))
    if count < 3 or len(scopes[largest]) < 4:
        return []
    others = plan(scopes[:largest] + scopes[largest + 1 :], scopes[largest], sizes).order
    *order, last = [(left + (left >= largest), right + (right >= largest)) for left, right in others]
    return [[*order, (largest, first), (2 * count - 3, second)] for first, second in (last, last[::-1])]


def _elimination_order(sets: list[frozenset[int]], keep: frozenset[int], sizes: dict[int, int]) -> Order:
    """Return the order of variable elimination that always sums out the site with the smallest table.

    It is tried because the greedy order does badly on gates with many inputs.
    """
    live, order = dict(enumerate(sets)), list[tuple[int, int]]()
    holders: dict[int, set[int]] = {site: set() for site in sizes}
    for operand, sites in live.items():
        for site in sites:
            holders[site].add(operand)

    def size(sites: Iterable[int]) -> int:
        return math.prod(sizes[site] for site in sites)

    def weight(site: int) -> int:
        return size(frozenset().union(*(live[operand] for operand in holders[site])) - {site})

    def join(operands: Iterable[int]) -> int:
        left, *others = sorted(operands, key=lambda operand: (size(live[operand]), operand))
        for right in others:
            order.append((left, right))
            product, sites = len(sets) + len(order) - 1, live.pop(left) | live.pop(right)
            for site in sites:
                holders[site] = holders[site] - {left, right} | {product}
            left, live[product] = product, sites
        return left

    weights = {site: weight(site) for site in sizes if site not in keep}
    while weights:
        site = min(weights, key=weights.__getitem__)
        del weights[site]
        product = join(holders[site])
        live[product] -= {site}
        weights.update({other: weight(other) for other in live[product] if other in weights})
    join(list(live))
    return order
