"""Two kinds of life that only a fleet's simulation needs."""

import copy
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution

#: The step in the cumulative hazard at an age that no part outlasted.
_CERTAIN = 30.0


class _Indexed(LifeDistribution):
    """A batch of lives that are looked up by `_row`, which is all that changes when the batch is indexed."""

    _row: Tensor

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        changed = copy.copy(self)
        changed.__dict__.pop("_from_new", None)
        changed._row = change(self._row)
        LifeDistribution.__init__(changed, self._like, changed._row.shape)
        return changed


class JoinedLife(_Indexed):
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


class KaplanMeier(_Indexed):
    """Each group's Kaplan-Meier estimate of the age at an event, (group,).

    Beyond a group's oldest event, its hazard is constant, at its events for each unit of time observed. A
    group with no event never has one.
    """

    def __init__(self, samples: Sequence[tuple[NDArray, NDArray, NDArray]], like: Tensor) -> None:
        """Each group's sample is the ages at entry and at exit, and whether each exit was by the event."""
        super().__init__(like, (len(samples),))
        ages, hazards, rates = zip(*(_steps(*sample) for sample in samples), strict=True)
        self._row = torch.arange(len(samples), device=like.device)
        sizes = torch.tensor(list(map(len, ages)), device=like.device)
        self._last, self._rates = sizes.cumsum(0) - 1, self.tensor(rates)
        self._ages, self._hazards = (self.tensor(np.concatenate(each)) for each in (ages, hazards))
        rows = self._row.repeat_interleave(sizes)
        self._age_keys, self._hazard_keys = _key(rows, self._ages), _key(rows, self._hazards)

    def log_survival(self, time: Tensor) -> Tensor:
        step = torch.searchsorted(self._age_keys, _key(self._row, time), right=True) - 1
        beyond = (time - self._ages[self._last[self._row]]).clamp(min=0)
        return -self._hazards[step] - (self._rates[self._row] * beyond).nan_to_num(0.0)

    def time_at(self, cumulative_hazard: Tensor) -> Tensor:
        last = self._last[self._row]
        step = torch.searchsorted(self._hazard_keys, _key(self._row, cumulative_hazard), right=True)
        beyond = ((cumulative_hazard - self._hazards[last]) / self._rates[self._row]).nan_to_num(
            torch.inf, torch.inf
        )
        return self._ages[step.minimum(last)] + beyond.where(step > last, 0.0).clamp(min=0)


def _steps(entry: NDArray, exit: NDArray, event: NDArray) -> tuple[NDArray, NDArray, float]:
    """Return the ages of the steps from zero on, the cumulative hazard after each, and the mean hazard."""
    ages, events = np.unique(exit[event & (exit > entry)], return_counts=True)
    at_risk = np.searchsorted(np.sort(entry), ages) - np.searchsorted(np.sort(exit), ages)
    rises = -np.log(np.maximum(1 - events / at_risk, np.exp(-_CERTAIN)))
    rate = events.sum() / (exit - entry).sum() if len(ages) else 0.0
    return np.append(0.0, ages), np.append(0.0, rises.cumsum()), float(rate)


def _key(row: Tensor, values: Tensor) -> Tensor:
    """Return numbers that rise through each row and from row to row, so that one search serves all rows."""
    return (row.double() * 128 + values.double().log1p().clamp(max=100)).contiguous()
