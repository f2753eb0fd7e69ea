"""Probabilities on a decision diagram, a level at a time and for many draws at once.

Events' probabilities are (level, draw). Only sums and products of positive numbers are taken, so a result of
1e-30 has as many good digits as one of 0.1.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ppl_maint.risk.trees.bdd import FALSE, TRUE, Nodes
from ppl_maint.risk.trees.diagram import Diagram

#: Draws are taken in chunks of about this many numbers.
_CHUNK = 1 << 21
#: A difference that is less than this share of its terms has under ten good digits.
_CLOSE = 1e-5


class Layers:
    """The nodes under some roots, renumbered from the terminals upwards so that each level is a slice."""

    def __init__(self, nodes: Nodes, roots: Sequence[int]) -> None:
        kept, level = np.array([FALSE, TRUE, *nodes.under(roots)]), np.array(nodes.level)
        self.nodes = kept[np.argsort(-level[kept], kind="stable")]
        self.place = np.zeros(len(level), int)
        self.place[self.nodes] = np.arange(len(kept))
        self.level, self.roots = level[self.nodes], self.place[list(roots)]
        self.low, self.high = (self.place[np.array(each)[self.nodes]] for each in (nodes.low, nodes.high))
        edges = [*(np.flatnonzero(np.diff(self.level)) + 1).tolist(), len(kept)]
        #: Each level that has nodes, lowest first.
        self.slices = [(int(self.level[start]), slice(start, end)) for start, end in pairwise(edges)]

    def chunks(self, draws: int) -> Iterator[slice]:
        """Return slices that cut the draws into chunks of bounded memory."""
        size = max(_CHUNK // len(self.nodes), 1)
        return (slice(start, start + size) for start in range(0, draws, size))

    def forward(self, probabilities: NDArray) -> NDArray:
        """Return the probability of each node, with shape (node, draw)."""
        values = np.empty((len(self.nodes), probabilities.shape[1]))
        values[FALSE], values[TRUE] = 0, 1
        for level, here in self.slices:
            chance = probabilities[level]
            values[here] = chance * values[self.high[here]] + (1 - chance) * values[self.low[here]]
        return values

    def of_roots(self, probabilities: NDArray) -> NDArray:
        """Return the probability of each root, with shape (root, draw)."""
        parts = self.chunks(probabilities.shape[1])
        return np.hstack([self.forward(probabilities[:, part])[self.roots] for part in parts])


class Conditionals(NamedTuple):
    """The probability of the top event, overall and conditional on each event.

    `top` has shape (draw,), and the other arrays (level, draw). `happens` is conditional on the event
    happening, `never` on its not happening, and `birnbaum` is their difference.
    """

    top: NDArray
    happens: NDArray
    never: NDArray
    birnbaum: NDArray


class Passes:
    """The two passes over a diagram that give the top's probability conditional on every event.

    The upward pass finds the probability of each node, and the downward pass the probability of reaching it.

    Attributes:
        relevant: For each level, whether the top depends on its event at all.
        coherent: Whether no event can prevent the top.
        blurred: The levels whose Birnbaum importance is a small difference that could not be found exactly.
    """

    def __init__(self, diagram: Diagram, typical: NDArray) -> None:
        """Prepare the passes.

        `typical` has a probability for each level, which shows where a difference would lose digits.
        """
        self.layers = self._all = own = Layers(diagram.bdd, [diagram.top])
        self.coherent = diagram.is_coherent()
        self._own, self._brings, self._prevents = np.arange(len(own.nodes)), own.high[2:], own.low[2:]
        levels, inner = len(diagram.events), np.arange(len(own.nodes) - 2)
        self._by_level = _adding(own.level[2:], inner, (levels, len(inner)))
        self.relevant = np.isin(np.arange(levels), own.level)
        # The edges are every node's low edge, then every node's high edge, and last the edge into the top.
        self._ends = np.r_[own.low, own.high, own.roots]
        starts = np.r_[own.level, own.level, -1]
        self._into = np.flatnonzero(self._ends > TRUE)
        self._into = self._into[np.argsort(self._ends[self._into], kind="stable")]
        self._first = np.searchsorted(self._ends[self._into], np.arange(len(own.nodes) + 1))
        self._to_blocks, self._to_levels = _spans(starts + 1, own.level[self._ends], levels)
        self.blurred = self._sharpen(diagram, typical)

    def _sharpen(self, diagram: Diagram, typical: NDArray) -> NDArray:
        """Replace branches that nearly cancel by the cases in which they differ.

        Return the levels for which that could not be done.
        """
        own, first = self.layers, self._chunk(typical[:, None])
        close = self.relevant & (np.abs(first.birnbaum) < _CLOSE * first.happens)[:, 0]
        places = np.flatnonzero(close[own.level[2:]])
        pairs = own.nodes[np.stack([self._brings, self._prevents], -1)]
        if found := diagram.differences(own.nodes[2:][places].tolist(), self.coherent):
            pairs[places[: len(found)]] = found
            self._all = Layers(diagram.bdd, [diagram.top, *pairs.ravel().tolist()])
            self._own, (self._brings, self._prevents) = self._all.place[own.nodes], self._all.place[pairs.T]
        return np.unique(own.level[2:][places[len(found) :]])

    def conditionals(self, probabilities: NDArray) -> Conditionals:
        """Return the `Conditionals` for events' probabilities of shape (level, draw)."""
        parts = [self._chunk(probabilities[:, part]) for part in self._all.chunks(probabilities.shape[1])]
        return Conditionals(*(np.concatenate(each, -1) for each in zip(*parts, strict=True)))

    def _chunk(self, probabilities: NDArray) -> Conditionals:
        own, every = self.layers, self._all.forward(probabilities)
        values, count = every[self._own], len(own.nodes)
        reach, flow = np.zeros_like(values), np.zeros((2 * count + 1, values.shape[1]))
        flow[-1] = 1
        for level, here in reversed(own.slices):
            first = self._first[here.start : here.stop + 1]
            reach[here] = np.add.reduceat(flow[self._into[first[0] : first[-1]]], first[:-1] - first[0])
            flow[here] = (1 - probabilities[level]) * reach[here]
            flow[count:][here] = probabilities[level] * reach[here]
        # A path that skips a level leads to the top whatever that level's event does.
        past = self._to_levels @ (self._to_blocks @ (flow * values[self._ends]))
        top, reach = values[own.roots[0]], reach[2:]
        happens, never = (
            np.where(self.relevant[:, None], past + self._by_level @ (reach * values[branch[2:]]), top)
            for branch in (own.high, own.low)
        )
        difference = every[self._brings] - every[self._prevents]
        return Conditionals(top, happens, never, self._by_level @ (reach * difference))


def _adding(rows: NDArray, columns: NDArray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def _spans(starts: NDArray, ends: NDArray, levels: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return two matrices whose product adds each edge's value to the levels that the edge spans.

    A span includes its start and not its end. A running sum would have to subtract, which loses digits. So a
    span is cut into the blocks of a binary tree over the levels, in which block b holds 2b and 2b + 1, and
    each level then adds up the blocks that hold it.
    """
    edges, left, right = np.arange(len(starts)), starts + levels, ends + levels
    blocks, owners = [edges[:0]], [edges[:0]]
    while (open_ := left < right).any():
        edges, left, right = edges[open_], left[open_], right[open_]
        odd_left, odd_right = left % 2 == 1, right % 2 == 1
        blocks += left[odd_left], right[odd_right] - 1
        owners += edges[odd_left], edges[odd_right]
        left, right = (left + 1) // 2, right // 2
    holders = (np.arange(levels) + levels)[:, None] >> np.arange((2 * levels).bit_length())
    rows, columns = holders.nonzero()
    return (
        _adding(np.concatenate(blocks), np.concatenate(owners), (2 * levels, len(starts))),
        _adding(rows, holders[rows, columns], (levels, 2 * levels)),
    )
