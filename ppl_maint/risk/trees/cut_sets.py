"""Minimal cut sets as a zero-suppressed decision diagram (Minato 1993; Rauzy 1993).

Each path to the true terminal stands for a set: the events at which the path takes the high branch. A cut set
causes the top event if its events happen and no other event does, so in a tree with negations the negated
events are dropped.
"""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppl_maint.risk.trees import diagram as diagrams
from ppl_maint.risk.trees.bdd import BITS, FALSE, TRUE, FullError, Nodes

#: The steps of `_without` that wait for results: keep a result, remove a further family from a result, or
#: join two results.
_KEEP, _AGAIN, _JOIN = -1, -2, -3
#: A set of levels as a linked list, so that sets with the same start share it.
_Chain: TypeAlias = "tuple[int, _Chain] | None"


class CutSets:
    """The minimal cut sets of a tree's top event."""

    def __init__(self, diagram: diagrams.Diagram) -> None:
        bdd = diagram.bdd
        self._sets = Nodes(len(diagram.events), diagrams.MOST_NODES)
        known: dict[int, int] = {}
        minimal = {FALSE: FALSE, TRUE: TRUE}
        try:
            for node in bdd.under([diagram.top]):
                low = minimal[bdd.low[node]]
                high = _without(self._sets, known, minimal[bdd.high[node]], low)
                minimal[node] = self._sets.node(bdd.level[node], low, high) if high else low
        except FullError:
            raise diagrams.too_large(diagram.tree, "its minimal cut sets need") from None
        self._root = minimal[diagram.top]
        self._nodes = self._sets.under([self._root])

    def count(self) -> int:
        """Return the number of minimal cut sets."""
        counts = {FALSE: 0, TRUE: 1}
        for node in self._nodes:
            counts[node] = counts[self._sets.low[node]] + counts[self._sets.high[node]]
        return counts[self._root]

    def by_order(self) -> dict[int, int]:
        """Return the number of minimal cut sets of each size."""
        width = self.count().bit_length()
        # For each node, keep the size of its smallest set, and the counts from that size up as digits of one
        # integer.
        counts = {FALSE: (0, 0), TRUE: (0, 1)}
        for node in self._nodes:
            (low_least, low), (high_least, high) = counts[self._sets.low[node]], counts[self._sets.high[node]]
            least = min(low_least, high_least + 1) if low else high_least + 1
            low = low << width * (low_least - least) if low else 0
            counts[node] = least, low + (high << width * (high_least + 1 - least))
        (order, digits), found = counts[self._root], {}
        while digits:
            if here := digits & (1 << width) - 1:
                found[order] = here
            order, digits = order + 1, digits >> width
        return found

    def most_probable(self, probabilities: NDArray) -> Iterator[list[int]]:
        """Yield the levels of each cut set, in falling order of the product of its `probabilities`.

        Each set takes one walk down the diagram, even when there are ties.
        """
        level, low, high = self._sets.level, self._sets.low, self._sets.high
        with np.errstate(divide="ignore"):
            costs = (-np.log(probabilities)).tolist()
        least = {FALSE: np.inf, TRUE: 0.0}
        for node in self._nodes:
            least[node] = min(least[low[node]], costs[level[node]] + least[high[node]])
        turn = count()
        waiting: list[tuple[float, int, float, int, _Chain]] = [(0, next(turn), 0, self._root, None)]
        while waiting and self._root:
            _, _, cost, node, chain = heapq.heappop(waiting)
            while node != TRUE:  # follow the better branch to the end, and leave the other waiting
                better = cost + costs[level[node]], high[node], (level[node], chain)
                worse = cost, low[node], chain
                if cost + least[low[node]] < better[0] + least[high[node]]:
                    (cost, node, chain), worse = worse, better
                else:
                    cost, node, chain = better
                if worse[1]:
                    heapq.heappush(waiting, (worse[0] + least[worse[1]], next(turn), *worse))
            levels = []
            while chain:
                last, chain = chain
                levels.append(last)
            yield levels[::-1]


def _without(sets: Nodes, known: dict[int, int], family: int, smaller: int) -> int:
    """Return the sets of `family` that contain no set of `smaller`. Both families must be minimal."""
    level, low, high = sets.level, sets.low, sets.high
    todo = [(family, smaller)]
    results: list[int] = []
    while todo:
        family, smaller = todo.pop()
        if family == _AGAIN:
            todo.append((results.pop(), smaller))
        elif family < 0:  # `smaller` holds the key
            if family == _JOIN and (above := results.pop()):
                results[-1] = sets.node(level[smaller >> BITS], results[-1], above)
            known[smaller] = results[-1]
            sets.room -= 1
            if sets.room < 0:
                raise FullError
        elif smaller in (TRUE, family):
            results.append(FALSE)
        elif family <= TRUE or not smaller:
            results.append(family)
        elif (result := known.get(key := family << BITS | smaller)) is not None:
            results.append(result)
        elif level[family] < level[smaller]:
            todo += (_JOIN, key), (high[family], smaller), (low[family], smaller)
        elif level[family] > level[smaller]:
            todo += (_KEEP, key), (family, low[smaller])
        else:
            rest = low[smaller]
            todo += (_JOIN, key), (_AGAIN, rest), (high[family], high[smaller]), (low[family], rest)
    return results[0]
