"""The distributions of many parts, asked about any mixture of parts and draws at once."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.plant.layout import Floats, Places
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.lognormal import Lognormal
from ppl_maint.programs.lives.shape_scale import ShapeScale
from ppl_maint.programs.lives.weibull import Weibull


class Fixed(NamedTuple):
    """A time with no spread."""

    mean: Tensor


class PartTimes:
    """The distribution of one kind of time, such as a life or a repair, for each part.

    A part that has no distribution takes for ever. Parameters are scalars, or (draw,).
    """

    def __init__(self, times: Mapping[int, LifeDistribution | Fixed], parts: int, draws: int) -> None:
        self._draws, self._fixed = draws, np.full((parts, draws), np.inf)
        self._group, self._row = np.full(parts, -1), np.zeros(parts, np.intp)
        families: dict[type[ShapeScale], dict[int, ShapeScale]] = {Weibull: {}, Lognormal: {}}
        #: Each entry is a family's stacked parameters, flat over (row, draw), or one life of another kind.
        self._lives: list[LifeDistribution] = []
        for part, time in times.items():
            if isinstance(time, Fixed):
                self._fixed[part] = time.mean.numpy()
            elif isinstance(time, ShapeScale):
                families[type(time)][part] = time
            else:
                self._add([part], time)
        for family, members in families.items():
            if members:
                self._add(list(members), _stacked(family, list(members.values()), draws))

    def _add(self, parts: list[int], life: LifeDistribution) -> None:
        self._group[parts], self._row[parts] = len(self._lives), range(len(parts))
        self._lives.append(life)

    def at(self, part: Places, draw: Places, hazard: Floats) -> Floats:
        """Return the time at which each part's cumulative hazard reaches `hazard`."""
        return self._apply(lambda life, value: life.time_at(value), part, draw, hazard)

    def hazard(self, part: Places, draw: Places, time: Floats) -> Floats:
        """Return each part's cumulative hazard at `time`."""
        return self._apply(lambda life, value: -life.log_survival(value), part, draw, time)

    def _apply(
        self, method: Callable[[LifeDistribution, Tensor], Tensor], part: Places, draw: Places, given: Floats
    ) -> Floats:
        result, group = self._fixed[part, draw], self._group[part]
        for index, life in enumerate(self._lives):
            if (own := np.flatnonzero(group == index)).size:
                if life.batch_shape:
                    life = life.select(self._row[part[own]] * self._draws + draw[own])
                result[own] = method(life, torch.from_numpy(given[own])).numpy()
        return result


def _stacked(family: type[ShapeScale], lives: list[ShapeScale], draws: int) -> LifeDistribution:
    zero = torch.zeros((), dtype=torch.float64)
    rows = [
        (life.log_shape, life.log_scale, zero if life.location is None else life.location) for life in lives
    ]
    return family(*(torch.cat([each.expand(draws) for each in column]) for column in zip(*rows, strict=True)))
