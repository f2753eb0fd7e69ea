"""A histogram as a plant holds it, for a life, a repair time or a prior."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from ppl_maint.core.messages import shown
from ppl_maint.plant.problems import Problem

#: How far from 1 a row or a histogram's shares may sum: enough for thirds typed as 0.333.
ROW_TOLERANCE = 2e-3


@dataclass(frozen=True)
class Bins:
    """A histogram, in which `shares[i]` of the probability lies evenly from `edges[i]` to `edges[i + 1]`."""

    edges: tuple[float, ...]
    shares: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.edges) < 2 or any(after <= before for before, after in pairwise(self.edges)):
            raise Problem("expected two or more edges, each above the one before.", "edges")
        if len(self.shares) != (count := len(self.edges) - 1):
            raise Problem(f"expected {count}, one between each two edges, not {len(self.shares)}.", "shares")
        if abs((total := math.fsum(self.shares)) - 1) > ROW_TOLERANCE + 1e-12:
            raise Problem(f"expected shares that sum to 1, not to {shown(total)}.", "shares")

    @property
    def end(self) -> float:
        """The greatest value that the histogram allows."""
        return max(edge for edge, share in zip(self.edges[1:], self.shares, strict=True) if share)

    def quantile(self, level: float) -> float:
        reached = list(accumulate(self.shares))
        wanted = level * reached[-1]
        place = next(place for place, total in enumerate(reached) if total > wanted)
        low, high = self.edges[place : place + 2]
        return high - (high - low) * (reached[place] - wanted) / self.shares[place]


def is_histogram(value: Any) -> bool:
    """Return whether a value is `Bins` or the Pyro `Histogram`, which this layer cannot import."""
    return not isinstance(value, type) and hasattr(value, "edges") and hasattr(value, "shares")
