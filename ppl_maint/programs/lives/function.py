"""A life whose cumulative hazard is a Python function, as in a user's own model."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution


class FunctionLife(LifeDistribution):
    """The lives of some groups. `cumulative_hazard` maps ages (row, *batch) to values of the same shape."""

    broadcasts: ClassVar[bool] = False

    def __init__(
        self, cumulative_hazard: Callable[[Tensor], Tensor], like: Tensor, batch_shape: tuple[int, ...]
    ) -> None:
        super().__init__(like, batch_shape)
        self._function = cumulative_hazard

    def log_survival(self, time: Tensor) -> Tensor:
        time = time + self.zeros()
        # The function never sees an age of zero, where most formulas have no gradient.
        started = time > 0
        hazard = self._function(time.where(started, 1.0).reshape(-1, *self.batch_shape))
        return -hazard.reshape(time.shape).where(started, 0.0)

    def rescaled(self, factor: float) -> "FunctionLife":
        """Return the same lives with every time multiplied by `factor`, as when the unit of time changes."""
        return FunctionLife(lambda age: self._function(age / factor), self._like, self.batch_shape)

    def select(self, groups: NDArray[np.int64]) -> "FunctionLife":
        return _Selected(self, groups)


class _Selected(FunctionLife):
    """A life for each run. The function takes all groups at once, so the ages are dealt into columns."""

    def __init__(self, whole: FunctionLife, groups: NDArray[np.int64]) -> None:
        super().__init__(self._by_group, whole._like, (*whole.batch_shape[:-1], len(groups)))
        self._whole, count = whole, whole.batch_shape[-1]
        row = pd.Series(groups).groupby(groups).cumcount().to_numpy()
        # A gap repeats an age of its own group if there is one, where the function is sure to be finite.
        runs = np.zeros((row.max() + 1, count), np.int64)
        runs[:, groups] = np.arange(len(groups))
        runs[row, groups] = np.arange(len(groups))
        self._runs, self._cells, self._groups = (
            torch.tensor(each, dtype=torch.int64, device=whole._like.device)
            for each in (runs.ravel(), row * count + groups, groups)
        )

    def _by_group(self, ages: Tensor) -> Tensor:
        dealt = ages.index_select(-1, self._runs).unflatten(-1, (-1, self._whole.batch_shape[-1]))
        dealt = dealt.movedim(-2, 0)
        hazards = self._whole._function(dealt.flatten(0, 1)).reshape(dealt.shape)
        return hazards.movedim(0, -2).flatten(-2).index_select(-1, self._cells)

    @property
    def _from_new(self) -> tuple[Tensor, Tensor]:
        ends, totals = (each.index_select(-1, self._groups) for each in self._whole._from_new)
        return ends, totals
