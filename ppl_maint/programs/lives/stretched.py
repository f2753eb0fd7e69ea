"""Lives that run faster or slower than a typical one, as in an accelerated failure time model."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.shape_scale import ShapeScale


def stretched(life: LifeDistribution, shift: Tensor) -> LifeDistribution:
    """Return lives whose log scale is greater by `shift`, which has their batch shape. A location stays."""
    if isinstance(life, ShapeScale):
        return type(life)(life.log_shape, life.log_scale + shift, life.location)
    return _Stretched(life, shift)


class _Stretched(LifeDistribution):
    """Any life, with all its times multiplied by `exp(shift)`."""

    def __init__(self, life: LifeDistribution, shift: Tensor) -> None:
        super().__init__(shift, life.batch_shape)
        self._life, self._shift, self._factor = life, shift, shift.exp()

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        return type(self)(self._life.map(change), change(self._shift))

    def select(self, groups: NDArray[np.int64]) -> Self:
        return type(self)(self._life.select(groups), self._shift[..., groups])

    def log_survival(self, time: Tensor) -> Tensor:
        return self._life.log_survival(time / self._factor)

    def log_prob(self, value: Tensor) -> Tensor:
        return self._life.log_prob(value / self._factor) - self._shift

    def time_at(self, cumulative_hazard: Tensor) -> Tensor:
        return self._life.time_at(cumulative_hazard) * self._factor

    @property
    def log_mean(self) -> Tensor:
        return self._life.log_mean + self._shift

    def mean_until(self, time: Tensor) -> Tensor:
        return self._life.mean_until(time / self._factor) * self._factor

    def log_excess(self, time: Tensor) -> Tensor:
        return self._life.log_excess(time / self._factor) + self._shift
