"""Separate lives as one batch."""

import copy
from collections.abc import Callable, Sequence
from typing import Self

import torch
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution


class IndexedLife(LifeDistribution):
    """A batch of lives that are looked up by `_row`, which is all that changes when the batch is indexed."""

    _row: Tensor

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        changed = copy.copy(self)
        changed.__dict__.pop("_from_new", None)
        changed._row = change(self._row)
        LifeDistribution.__init__(changed, self._like, changed._row.shape)
        return changed


class JoinedLife(IndexedLife):
    """Lives of separate batches, each (draw, 1), put side by side as (draw, batch)."""

    def __init__(self, lives: Sequence[LifeDistribution]) -> None:
        like = lives[0].zeros()
        super().__init__(like, (len(like), len(lives)))
        self._lives = lives
        self._row = torch.arange(len(like) * len(lives), device=like.device).reshape(self.batch_shape)

    def _each(self, method: str, values: Tensor) -> Tensor:
        values, rows = torch.broadcast_tensors(values, self._row)
        draws, which, result = rows // len(self._lives), rows % len(self._lives), torch.empty_like(values)

        def fill(index: int) -> None:
            own = which == index
            life = self._lives[index].map(lambda each: each[draws[own], 0])
            result[own] = getattr(life, method)(values[own])

        for index in (self._row % len(self._lives)).unique().tolist():
            fill(index)
        return result

    def log_survival(self, time: Tensor) -> Tensor:
        return self._each("log_survival", time)

    def time_at(self, cumulative_hazard: Tensor) -> Tensor:
        return self._each("time_at", cumulative_hazard)
