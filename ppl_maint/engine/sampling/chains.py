"""Several NUTS chains in one process, sharing each call of the model and one adapted metric.

The warm-up departs from Hoffman and Gelman (2014). The chains tune one step size together by Robbins-Monro,
in place of dual averaging, and the metric (the mass matrix) is estimated from draws and their gradients.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.errors import InferenceError
from ppl_maint.engine.sampling.density import Gradient
from ppl_maint.engine.sampling.nuts import MAX_DEPTH, Point, Requests, Statistics, transition

#: Above this many parameters the metric is dense only among some of them.
DENSE_LIMIT = 80
#: The share of the warm-up that each window takes. The metric is estimated after each window but the last.
WINDOWS = (0.05, 0.08, 0.17, 0.45, 0.25)


class Block(NamedTuple):
    """Consecutive draws. Shapes are (chain, draw, dimension), and (chain, draw) for each statistic."""

    positions: NDArray
    gradients: NDArray
    statistics: dict[str, NDArray]


class _StepTuner:
    """Robbins-Monro search for the step size that has the target acceptance, fed by every chain.

    Dual averaging overshoots here, because all chains report on one step size before any has tried the next.
    """

    def __init__(self, step: float, target: float, chains: int) -> None:
        self.step, self._target, self._chains = step, target, chains
        self._log_steps: list[float] = []

    def update(self, acceptance: float) -> None:
        rounds = len(self._log_steps) / self._chains
        gain = min(1.0, 2 / self._chains) / math.sqrt(1 + rounds / 4)
        self.step *= math.exp(gain * (acceptance - self._target))
        self._log_steps.append(math.log(self.step))

    @property
    def settled(self) -> float:
        return math.exp(np.mean(self._log_steps[len(self._log_steps) // 3 :]))


class _Metric:
    """A whitening map: position = whitened @ factor.

    The factor is diagonal, with `scale` there, but for a dense `block` among the parameters at `places`.
    """

    def __init__(self, scale: NDArray, places: NDArray | None = None, block: NDArray | None = None) -> None:
        self.scale, self.places, self.block = scale, places, block

    def colour(self, whitened: NDArray) -> NDArray:
        positions = whitened * self.scale
        if self.block is not None:
            positions[..., self.places] = whitened[..., self.places] @ self.block
        return positions

    def whiten(self, positions: NDArray) -> NDArray:
        inverse = None if self.block is None else np.linalg.inv(self.block)
        return _Metric(1 / self.scale, self.places, inverse).colour(positions)

    def transposed(self) -> "_Metric":
        """Return the transposed map, by which gradients are transformed."""
        return _Metric(self.scale, self.places, None if self.block is None else self.block.T)

    @classmethod
    def estimate(cls, block: Block) -> "_Metric":
        """Return the metric that a block of draws suggests.

        Its covariance is the geometric mean of the draws' covariance and the inverse of their gradients'
        covariance. That is exact for a normal posterior from very few draws (Seyboldt, Carlson and
        Carpenter's nutpie). In a large model it is dense only among the parameters that depend most on the
        others, which are those whose variance is greatest beside the inverse variance of their gradient.
        """
        size = block.positions.shape[-1]
        positions, gradients = block.positions.reshape(-1, size), block.gradients.reshape(-1, size)
        spreads, slopes = positions.var(0) + 1e-20, gradients.var(0) + 1e-20
        scale, places = (spreads / slopes) ** 0.25, np.arange(size)
        if size > DENSE_LIMIT:
            places = np.argsort(-spreads * slopes)[: min(DENSE_LIMIT // 2, len(positions) // 12)]
        if not 1 < len(places) <= len(positions) // 4:
            return cls(scale)
        ridge = np.eye(len(places)) * 1e-6
        spread, slope = (np.cov(each[:, places].T) + ridge for each in (positions / scale, gradients * scale))
        root, inverse_root = _power(slope, 0.5), _power(slope, -0.5)
        dense = _power(inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root, 0.5)
        return cls(scale, places, dense * scale[places])


def _power(symmetric: NDArray, exponent: float) -> NDArray:
    values, axes = np.linalg.eigh(symmetric)
    return (axes * np.maximum(values, 1e-12) ** exponent) @ axes.T


class Chains:
    """NUTS chains that advance together. `on_draw` is called after every transition of any chain."""

    def __init__(
        self, gradient: Gradient, start: NDArray, chains: int, seed: int, on_draw: Callable[[], None]
    ) -> None:
        self._gradient, self._on_draw = gradient, on_draw
        self._rngs = np.random.default_rng(seed).spawn(chains)
        self._metric, self._step, self._max_depth = _Metric(np.ones(len(start))), 0.25, MAX_DEPTH
        self._positions = self._scatter(start)

    def _scatter(self, start: NDArray) -> NDArray:
        """Return starting points that lie apart, so that R-hat can tell whether the chains have met."""
        for radius in (2.0, 1.0, 0.5, 0.1, 0.01):
            positions = np.stack([start + rng.uniform(-radius, radius, len(start)) for rng in self._rngs])
            values, gradients = self._gradient(positions)
            if np.isfinite(values).all() and np.abs(gradients).max() < (1e4 if radius > 0.1 else np.inf):
                return positions
        raise InferenceError(
            "The model gives the records no probability at its starting values. Check that the priors allow "
            "values near the records' own times."
        )

    def warm_up(self, draws: int, target_acceptance: float) -> None:
        """Tune the step size and the metric over about this many draws of each chain."""
        for window, share in enumerate(WINDOWS, 1):
            self._max_depth = 6 if window == 1 else MAX_DEPTH  # long paths are wasted before any metric
            tuner = _StepTuner(self._step, target_acceptance, len(self._rngs))
            block = self.sample(max(round(draws * share), 2), tuner)
            self._step = tuner.settled
            if window < len(WINDOWS):
                later = slice(block.positions.shape[1] // 3 if window <= 2 else 0, None)
                self._metric = _Metric.estimate(
                    Block(block.positions[:, later], block.gradients[:, later], {})
                )
                self._step = max(self._step, 0.25 if window == 1 else 0.05)

    def sample(self, draws: int, tuner: _StepTuner | None = None) -> Block:
        """Return the next draws of every chain. With a `tuner`, the step size adapts as they are made."""
        metric, transposed = self._metric, self._metric.transposed()
        chains = [
            self._chain(position, draws, rng, tuner)
            for position, rng in zip(metric.whiten(self._positions), self._rngs, strict=True)
        ]
        wanted = np.stack([next(chain) for chain in chains])
        finished: dict[int, list[tuple[Point, Statistics]]] = {}
        with np.errstate(over="ignore", invalid="ignore"):  # a divergent step is caught by its energy
            while len(finished) < len(chains):
                values, gradients = self._gradient(metric.colour(wanted))
                for index, answer in enumerate(
                    zip(values.tolist(), transposed.colour(gradients), strict=True)
                ):
                    if index not in finished:
                        try:
                            wanted[index] = chains[index].send(answer)
                        except StopIteration as stop:
                            finished[index] = stop.value
        results = [finished[index] for index in range(len(chains))]
        positions = metric.colour(np.array([[point.position for point, _ in chain] for chain in results]))
        gradients = transposed.whiten(np.array([[point.gradient for point, _ in chain] for chain in results]))
        statistics = {
            name: np.array([[getattr(row, name) for _, row in chain] for chain in results])
            for name in Statistics._fields
        }
        self._positions = positions[:, -1]
        return Block(positions, gradients, statistics)

    def _chain(
        self, position: NDArray, draws: int, rng: np.random.Generator, tuner: _StepTuner | None
    ) -> Requests[list[tuple[Point, Statistics]]]:
        point = Point(position, *(yield position))
        kept = []
        for _ in range(draws):
            step = tuner.step if tuner else self._step
            point, statistics = yield from transition(point, step, rng, self._max_depth)
            if tuner:
                tuner.update(statistics.acceptance_rate)
            kept.append((point, statistics))
            self._on_draw()
        return kept
