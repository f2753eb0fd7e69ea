"""Functions that are flat between edges. Possibility distributions and densities are both of this kind."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: Levels this close, as a share of their size, are equal: they differ only by rounding.
TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Steps:
    """A step function. `levels[i]` holds from `edges[i]` to `edges[i + 1]`, and it is zero outside them."""

    edges: NDArray[np.float64]
    levels: NDArray[np.float64]

    @classmethod
    def of(cls, edges: ArrayLike, levels: ArrayLike) -> "Steps":
        """Return the step function with these edges and levels, with equal neighbouring steps joined."""
        edges, levels = np.asarray(edges, float), np.asarray(levels, float)
        starts = np.r_[True, ~np.isclose(levels[1:], levels[:-1], rtol=TIE, atol=0)]
        return cls(edges[np.r_[starts, True]], levels[starts])

    @property
    def widths(self) -> NDArray[np.float64]:
        return np.diff(self.edges)

    @property
    def areas(self) -> NDArray[np.float64]:
        return self.levels * self.widths

    @property
    def height(self) -> float:
        return float(self.levels.max())

    def on(self, edges: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the function's levels between a finer set of edges."""
        return np.r_[0.0, self.levels, 0.0][np.searchsorted(self.edges, edges[:-1], side="right")]


def aligned(curves: Iterable[Steps]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the edges of all the curves together, and each curve's levels between them, (curve, step)."""
    curves = list(curves)
    edges = np.unique(np.concatenate([curve.edges for curve in curves]))
    return edges, np.stack([curve.on(edges) for curve in curves])


def density_of(bins: Sequence[tuple[float, float, float]], domain: tuple[float, float]) -> Steps:
    """Return the density of bins (low, high, weight) that do not overlap. It is zero outside the bins."""
    low, high, weight = np.array(bins).T[..., None]
    edges = np.unique(np.r_[domain, low.ravel(), high.ravel()])
    covers = (low <= edges[:-1]) & (edges[1:] <= high)
    return Steps.of(edges, (covers * weight / (high - low)).sum(0) / weight.sum())
