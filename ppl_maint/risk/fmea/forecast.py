"""The posterior of a condition trend, as paths, and the time at which each path meets a level."""

from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.engine.conjugate import draw_posterior, enumerate_branches, replay
from ppl_maint.programs.linear import total
from ppl_maint.programs.trend.model import condition_model, trend_model
from ppl_maint.programs.trend.series import Series
from ppl_maint.risk.fmea.outliers import Floats

DRAWS = 1000
#: A trend that takes more hours than this to reach its alert level is reported as never reaching it.
FARTHEST = 50 * COMMON_YEAR
_STEPS_AHEAD = 80


class Paths(NamedTuple):
    """Draws of a trend.

    Attributes:
        hours: Times from the last reading, which is at hour 0, from near the first reading to `FARTHEST`.
        values: Each path at those times, (draw, time).
        onsets: The hour at which each path's growth began, which is inf if the growth has not begun.
        stray: The probability that the last reading is an outlier.
    """

    hours: Floats
    values: Floats
    onsets: Floats
    stray: float

    def at(self, hour: float) -> Floats:
        """Return each path at the first of its times that is not before this hour, or else at its last."""
        return self.values[:, min(int(np.searchsorted(self.hours, hour)), len(self.hours) - 1)]

    def hours_to(self, level: float, side: float) -> Floats:
        """Return the hours until each path is first at a level or on this side of it, with inf for never."""
        ahead = self.hours >= 0
        hours, beyond = self.hours[ahead], side * (self.values[:, ahead] - level)
        first = (beyond >= 0).argmax(1)
        before, after = np.take_along_axis(beyond, np.column_stack([first - 1, first]), 1).T
        share = np.divide(before, before - after, out=np.zeros(len(first)), where=first > 0)
        crossing = hours[first - 1] + share * (hours[first] - hours[first - 1])
        return np.where(first > 0, crossing, np.where(after >= 0, 0.0, np.inf))


def draw_paths(hours: Tensor, values: Tensor, leap: bool, seed: int) -> Paths:
    """Draw the trend of four or more readings at increasing hours.

    `leap` says that the last reading is far from those before it, so that it may be an outlier.
    """
    span, gap = float(hours[-1] - hours[0]), float(hours.diff()[-3:].mean())
    # Few steps are spent far ahead, where the band is wide anyway.
    near = np.geomspace(gap / 4, min(4 * span, FARTHEST / 2), _STEPS_AHEAD - 15, endpoint=False)
    ahead = np.unique([*near, *np.geomspace(min(4 * span, FARTHEST / 2), FARTHEST, 15)])
    generator = torch.Generator(hours.device).manual_seed(seed)
    paths, onsets, strays = [], [], 0.0
    with torch.no_grad():
        series = Series.of(hours, values, hours.new_tensor(ahead), leap)
        branches = enumerate_branches(partial(trend_model, series))
        # Readings that never change say nothing about the size of any growth.
        for draws in draw_posterior(branches if series.values.any() else branches[:1], DRAWS, generator):
            grown = replay(partial(condition_model, series), draws).growth
            paths.append(series.origin + series.unit * total(grown.terms))
            onsets.append(draws["level"] + torch.inf if grown.onset is None else span * grown.onset)
            strays += float(draws["stray"].count_nonzero()) if leap else 0.0
    times, drawn, began = (each.cpu().numpy() for each in (series.grid, torch.cat(paths), torch.cat(onsets)))
    return Paths(span * times, drawn, began, strays / DRAWS)
