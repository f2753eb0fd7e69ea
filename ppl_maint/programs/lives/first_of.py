"""Causes of failure that compete: a part fails of whichever comes first."""

from collections.abc import Callable, Sequence
from typing import Self

from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution


class FirstOf(LifeDistribution):
    """The life of a part that has several independent causes of failure, all with one batch shape."""

    def __init__(self, causes: Sequence[LifeDistribution]) -> None:
        self.causes = causes
        super().__init__(causes[0].zeros(), causes[0].batch_shape)

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        return type(self)([cause.map(change) for cause in self.causes])

    def rescaled(self, factor: float) -> Self:
        return type(self)([cause.rescaled(factor) for cause in self.causes])

    def log_survival(self, time: Tensor) -> Tensor:
        first, *others = (cause.log_survival(time) for cause in self.causes)
        return sum(others, first)
