"""The solution of a fault tree: the top's probability, the importance of each event, and the cut sets."""

from collections.abc import Collection, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.risk.trees.cut_sets import CutSets
from ppl_maint.risk.trees.diagram import Diagram
from ppl_maint.risk.trees.model import Node, Tree
from ppl_maint.risk.trees.passes import Conditionals, Layers, Passes

#: Correlated draws can reorder cut sets, so this many extra sets are found before the sets are ranked.
_SPARE_SETS = 1000
#: The top's probability given each cut set is computed in batches of about this many numbers.
_BATCH = 1 << 21


class Measure(NamedTuple):
    """A figure's value averaged over the draws, and the central interval of its values in single draws."""

    value: NDArray
    low: NDArray
    high: NDArray

    @classmethod
    def of(cls, draws: NDArray, over: NDArray | None = None) -> "Measure":
        """Summarise `draws`, or the ratio of `draws` to `over`.

        A ratio's value is the ratio of the means. x / 0 is infinite, and 0 / 0 is NaN.
        """
        over = np.ones(1) if over is None else over
        with np.errstate(all="ignore"):
            value, ranked = draws.mean(-1) / over.mean(-1), np.sort(draws / over)
        last = np.maximum((~np.isnan(ranked)).sum(-1, keepdims=True) - 1, 0)
        inward = np.rint(last * (1 - INTERVAL) / 2).astype(int)
        return cls(value, *(np.take_along_axis(ranked, at, -1)[..., 0] for at in (inward, last - inward)))


class CutSet(NamedTuple):
    """A minimal cut set, with the probability that all its events happen."""

    events: tuple[str, ...]
    probability: Measure
    #: The probability that all its events have happened, given the top.
    share: float


class Solution:
    """A solved fault tree.

    `events` gives the order of every array by event. `top` has the top's probability in each draw.

    Every figure that is averaged is linear in each event's probability. So an event whose draws are
    `independent` of all other events' can be held at its mean, which gives the same average with far less
    noise. Intervals still come from the draws.
    """

    def __init__(
        self, tree: Tree, probabilities: Mapping[str, NDArray], independent: Collection[str] = ()
    ) -> None:
        self.tree, self._diagram = tree, Diagram.of(tree)
        self.events = self._diagram.events
        rows = [probabilities[name] for name in self.events]
        self._chances = np.array(np.broadcast_arrays(*rows), float) if rows else np.zeros((0, 1))
        self._sets, self._passes = CutSets(self._diagram), Passes(self._diagram, self._chances.mean(-1))
        self.coherent, self.relevant = self._passes.coherent, self._passes.relevant
        self.blurred = [self.events[level] for level in self._passes.blurred]
        self.size, self.orders = len(self._passes.layers.nodes) - 2, self._sets.by_order()
        drawn = np.array([len(row) > 1 for row in rows], bool)
        self._held = drawn & np.array([name in independent for name in self.events], bool)
        #: The events' probabilities from which means are taken, with independent events held at their means.
        self._settled = self._chances
        found = settled = self._passes.conditionals(self._chances)
        if self._held.any():
            means, shared = self._chances.mean(-1, keepdims=True), (drawn & ~self._held).any()
            self._settled = np.where(self._held[:, None], means, self._chances) if shared else means
            settled = self._passes.conditionals(self._settled)
        self.top, self._settled_top = found.top, settled.top
        self.probability = Measure.of(found.top)._replace(value=settled.top.mean())
        self.measures = _measures(self._chances, found)
        if settled is not found:
            for name, measure in _measures(self._settled, settled).items():
                self.measures[name] = self.measures[name]._replace(value=measure.value)
        self.top_with, self.top_without = settled.happens.mean(-1), settled.never.mean(-1)

    def relative_error(self) -> float:
        """Return the relative standard error of the top's mean, taking the draws as a plain random sample."""
        if len(self.top) == 1 or not (mean := self.probability.value):
            return 0.0
        by_event = self.measures["birnbaum"].value[self._held, None] * self._chances[self._held] / mean
        variance = (self._settled_top / mean).var() + by_event.var(-1).sum()
        return float(np.sqrt(variance / (len(self.top) - 1)))

    def most_probable(self, count: int) -> list[CutSet]:
        """Return the `count` most probable minimal cut sets, the most probable first."""
        spare = _SPARE_SETS if count and len(self.top) > 1 else 0
        found = list(islice(self._sets.most_probable(self._chances.mean(-1)), count + spare))
        found = sorted(found, key=lambda levels: -self._settled[levels].prod(0).mean())[:count]
        size = max(_BATCH // max(self._chances.size, 1), 1)
        return [each for at in range(0, len(found), size) for each in self._described(found[at : at + size])]

    def _described(self, sets: list[list[int]]) -> list[CutSet]:
        drawn = Measure.of(np.array([self._chances[levels].prod(0) for levels in sets]))
        alone = with_top = np.array([self._settled[levels].prod(0) for levels in sets])
        if not self.coherent:  # other events may still prevent the top
            supposed = np.repeat(self._settled[:, None], len(sets), 1)
            for place, levels in enumerate(sets):
                supposed[levels, place] = 1
            follows = self._passes.layers.of_roots(supposed.reshape(len(self.events), alone.size))
            with_top = alone * follows.reshape(alone.shape)
        shares = Measure.of(np.minimum(with_top, self._settled_top), self._settled_top).value.tolist()
        return [
            CutSet(tuple(sorted(self.events[level] for level in levels)), Measure(*numbers), share)
            for levels, share, *numbers in zip(
                sets, shares, alone.mean(-1), drawn.low, drawn.high, strict=True
            )
        ]

    def of_gates(self) -> dict[Node, float]:
        """Return the mean probability of every gate."""
        if not self.tree.gates:
            return {}
        layers = Layers(self._diagram.bdd, [self._diagram.roots[node] for node in self.tree.gates])
        parts = layers.chunks(count := len(self._settled_top))
        total = sum(layers.forward(self._settled[:, part])[layers.roots].sum(-1) for part in parts)
        return dict(zip(self.tree.gates, np.divide(total, count).tolist(), strict=True))


def _measures(chances: NDArray, conditionals: Conditionals) -> dict[str, Measure]:
    top, happens, never, birnbaum = conditionals
    return {
        "probability": Measure.of(chances),
        "given_top": Measure.of(np.minimum(chances * happens, top), top),
        "birnbaum": Measure.of(birnbaum),
        "fussell_vesely": Measure.of(np.minimum(chances * birnbaum, top), top),
        "risk_achievement": Measure.of(happens, top),
        "risk_reduction": Measure.of(top, never),
    }
