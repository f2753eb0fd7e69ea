"""A life that is read straight from the records, which only a fleet's simulation needs."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.programs.lives.joined import IndexedLife

#: The step in the cumulative hazard at an age that no part outlasted.
_CERTAIN = 30.0


class KaplanMeier(IndexedLife):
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
