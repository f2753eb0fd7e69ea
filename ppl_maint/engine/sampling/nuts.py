"""One transition of the No-U-Turn sampler (Hoffman and Gelman 2014; multinomial form, Betancourt 2017).

A transition is a generator: it yields each position that it needs and is sent the log density and gradient
there. One call of the model can then serve every chain, and no chain waits for another's longer trajectory.
The mass matrix is the identity, since the caller whitens the coordinates.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

MAX_DEPTH = 10
DIVERGENT_ENERGY = 1000.0

Result = TypeVar("Result")
Requests = Generator[np.ndarray, tuple[float, np.ndarray], Result]


class Point(NamedTuple):
    """A position in the whitened coordinates, with its log density and gradient."""

    position: NDArray
    log_density: float
    gradient: NDArray


class Statistics(NamedTuple):
    """The statistics of one transition, under ArviZ's names."""

    lp: float
    energy: float
    acceptance_rate: float
    step_size: float
    tree_depth: int
    n_steps: int
    diverging: bool


class _Edge(NamedTuple):
    point: Point
    momentum: NDArray


class _Tree(NamedTuple):
    near: _Edge
    far: _Edge
    momentum_sum: NDArray
    log_weight: float
    choice: Point
    choice_energy: float


@dataclass
class _Trajectory:
    start_energy: float
    rng: np.random.Generator
    steps: int = 0
    acceptance: float = 0.0
    diverging: bool = False

    def grow(self, edge: _Edge, step: float, depth: int) -> Requests[_Tree | None]:
        """Return the subtree of the next 2**depth leapfrog steps, or None if they diverge or turn back."""
        if depth == 0:
            momentum = edge.momentum + (step / 2) * edge.point.gradient
            position = edge.point.position + step * momentum
            log_density, gradient = yield position
            momentum += (step / 2) * gradient
            energy = 0.5 * float(momentum.dot(momentum)) - log_density
            self.steps += 1
            if not -math.inf < energy - self.start_energy < DIVERGENT_ENERGY:  # NaN too
                self.diverging = True
                return None
            self.acceptance += math.exp(min(0.0, self.start_energy - energy))
            edge = _Edge(Point(position, log_density, gradient), momentum)
            return _Tree(edge, edge, momentum, self.start_energy - energy, edge.point, energy)
        inner = yield from self.grow(edge, step, depth - 1)
        if inner is None:
            return None
        outer = yield from self.grow(inner.far, step, depth - 1)
        if outer is None:
            return None
        tree, turned = self.join(inner, outer, prefer_outer=False)
        return None if turned else tree

    def join(self, inner: _Tree, outer: _Tree, prefer_outer: bool) -> tuple[_Tree, bool]:
        """Return two adjacent subtrees as one tree, and whether that tree makes a U-turn."""
        log_weight = max(inner.log_weight, outer.log_weight)
        log_weight += math.log1p(math.exp(-abs(inner.log_weight - outer.log_weight)))
        log_chance = outer.log_weight - (inner.log_weight if prefer_outer else log_weight)
        chosen = outer if self.rng.random() < math.exp(min(0.0, log_chance)) else inner
        momentum_sum = inner.momentum_sum + outer.momentum_sum
        turned = _turned(momentum_sum, inner.near, outer.far)
        if not turned and outer.near is not outer.far:  # also check for U-turns across the join
            turned = _turned(inner.momentum_sum + outer.near.momentum, inner.near, outer.near) or _turned(
                outer.momentum_sum + inner.far.momentum, inner.far, outer.far
            )
        return _Tree(
            inner.near, outer.far, momentum_sum, log_weight, chosen.choice, chosen.choice_energy
        ), turned


def _turned(momentum_sum: NDArray, one: _Edge, other: _Edge) -> bool:
    return bool(momentum_sum.dot(one.momentum) <= 0 or momentum_sum.dot(other.momentum) <= 0)


def transition(
    point: Point, step: float, rng: np.random.Generator, max_depth: int = MAX_DEPTH
) -> Requests[tuple[Point, Statistics]]:
    """Make one NUTS transition from `point`, and return the new point and its statistics."""
    momentum = rng.standard_normal(len(point.position))
    energy = 0.5 * float(momentum.dot(momentum)) - point.log_density
    trajectory = _Trajectory(energy, rng)
    edge = _Edge(point, momentum)
    tree = _Tree(edge, edge, momentum, 0.0, point, energy)
    depth, signed_step, turned = 0, step, False
    while depth < max_depth and not turned:
        if rng.random() < 0.5:
            tree, signed_step = tree._replace(near=tree.far, far=tree.near), -signed_step
        outer = yield from trajectory.grow(tree.far, signed_step, depth)
        if outer is None:
            break
        tree, turned = trajectory.join(tree, outer, prefer_outer=True)
        depth += 1
    acceptance = trajectory.acceptance / trajectory.steps
    return tree.choice, Statistics(
        tree.choice.log_density,
        tree.choice_energy,
        acceptance,
        step,
        depth,
        trajectory.steps,
        trajectory.diverging,
    )
