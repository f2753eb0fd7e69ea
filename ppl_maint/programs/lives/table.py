"""A life whose cumulative hazard is given in a table. A user's own life is saved in this form."""

import copy
import math
from collections.abc import Callable
from typing import ClassVar, Self

import torch
from torch import Tensor
from torch.nn.functional import pad

from ppl_maint.programs.lives.distribution import LOG_AGE_RANGE, LifeDistribution, safe_log

#: The log of a cumulative hazard is held within this of zero, so that float32 can hold its exponential.
_LOG_HAZARD_RANGE = 80.0
_NEWTON_STEPS = 8


class TableLife(LifeDistribution):
    """The cumulative `hazards`, (..., age), at some `ages`, (age,), which rise and are above zero.

    On Weibull paper, where both axes are logarithmic, the points are joined by the monotone cubic of Hyman
    (1983). Straight lines continue the first and the last piece, so a Weibull life is exact.
    """

    _panel_hazards: ClassVar[tuple[float, ...]] = (1e-5, 1e-3, *(2.0**power for power in range(-7, 6)), 45.0)
    _panel_nodes: ClassVar[int] = 8

    def __init__(self, ages: Tensor, hazards: Tensor) -> None:
        super().__init__(hazards, hazards.shape[:-1])
        x = self._log_ages = ages.log()
        y = (
            safe_log(hazards)
            .clamp(-_LOG_HAZARD_RANGE, _LOG_HAZARD_RANGE)
            .cummax(-1)
            .values.reshape(-1, len(x))
        )
        rise, width = y.diff(), x.diff()
        slopes = _slopes(rise / width, width)
        left, right = slopes[:, :-1] * width, slopes[:, 1:] * width
        # Each piece is a cubic in the share of its width. The first and last pieces are the straight lines.
        self._starts, self._widths = torch.cat([x[:1], x]), pad(width, (1, 1), value=1.0)
        powers = [
            torch.cat([y[:, :1], y], -1),
            torch.cat([slopes[:, :1], left, slopes[:, -1:]], -1),
            pad(3 * rise - 2 * left - right, (1, 1)),
            pad(left + right - 2 * rise, (1, 1)),
        ]
        self._cubics = torch.stack(powers, -1).flatten(0, 1)
        rows = torch.arange(len(y), device=y.device)
        #: The place of each life in the table. Only this changes when the batch is indexed or reshaped.
        self._row = rows.reshape(self.batch_shape)
        self._keys = _key(rows[:, None], y.detach()).flatten()

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        changed = copy.copy(self)
        changed.__dict__.pop("_from_new", None)
        changed._row = change(self._row)
        LifeDistribution.__init__(changed, self._like, changed._row.shape)
        return changed

    def rescaled(self, factor: float) -> Self:
        """Return the same lives with every time multiplied by `factor`, as when the unit of time changes."""
        changed, shift = self.map(lambda row: row), math.log(factor)
        changed._log_ages, changed._starts = self._log_ages + shift, self._starts + shift
        return changed

    def _cubic(self, piece: Tensor) -> tuple[Tensor, ...]:
        return self._cubics[self._row * len(self._starts) + piece].unbind(-1)

    def _on_paper(self, time: Tensor) -> tuple[Tensor, Tensor, tuple[Tensor, ...]]:
        """Return the width of the piece that holds each time, the share of that width, and the cubic."""
        log_time = safe_log(time)
        piece = torch.bucketize(log_time.detach().contiguous(), self._log_ages)
        width = self._widths[piece]
        return width, (log_time - self._starts[piece]) / width, self._cubic(piece)

    def log_survival(self, time: Tensor) -> Tensor:
        _, share, cubic = self._on_paper(time)
        return -_value(cubic, share).clamp(max=_LOG_HAZARD_RANGE).exp().where(time > 0, 0.0)

    def log_prob(self, value: Tensor) -> Tensor:
        width, share, cubic = self._on_paper(value)
        log_hazard = _value(cubic, share).clamp(max=_LOG_HAZARD_RANGE)
        return log_hazard + safe_log(_slope(cubic, share) / width) - safe_log(value) - log_hazard.exp()

    def time_at(self, cumulative_hazard: Tensor) -> Tensor:
        count = len(self._log_ages)
        target = safe_log(cumulative_hazard) + self.zeros()
        key = _key(self._row, target.detach().clamp(-_LOG_HAZARD_RANGE - 1, _LOG_HAZARD_RANGE + 1))
        piece = torch.searchsorted(self._keys, key.contiguous()) - self._row * count
        cubic = self._cubic(piece)
        straight = (target - cubic[0]) / sum(cubic[2:], cubic[1]).clamp(min=1e-30)
        share, low, high = straight.clamp(0, 1), torch.zeros_like(straight), torch.ones_like(straight)
        for _ in range(_NEWTON_STEPS):  # a step that leaves the bracket gives way to bisection
            excess = _value(cubic, share) - target
            low, high = share.where(excess <= 0, low), share.where(excess >= 0, high)
            step = share - excess / _slope(cubic, share).clamp(min=1e-30)
            share = step.where((low <= step) & (step <= high), (low + high) / 2)
        log_time = self._starts[piece] + self._widths[piece] * share.where(piece % count > 0, straight)
        return log_time.exp().where(cumulative_hazard < math.inf, math.inf)

    def _time_to_gain(self, gains: Tensor, age: Tensor, reached: Tensor) -> Tensor:
        return (self.time_at(gains - reached) - age).clamp(0, math.exp(LOG_AGE_RANGE))


def _slopes(secants: Tensor, width: Tensor) -> Tensor:
    """Return the slope of the parabola through each point and its neighbours, limited to stay monotone."""
    before, after = secants[:, :-1], secants[:, 1:]
    inner = before.lerp(after, width[:-1] / (width[:-1] + width[1:])).minimum(3 * before.minimum(after))
    return torch.cat([secants[:, :1], inner, secants[:, -1:]], -1)


def _key(row: Tensor, log_hazard: Tensor) -> Tensor:
    """Return numbers that rise through each row and from row to row, so that one search serves all rows."""
    return row.double() * (4 * _LOG_HAZARD_RANGE) + log_hazard.double()


def _value(cubic: tuple[Tensor, ...], share: Tensor) -> Tensor:
    return cubic[0] + share * (cubic[1] + share * (cubic[2] + share * cubic[3]))


def _slope(cubic: tuple[Tensor, ...], share: Tensor) -> Tensor:
    return cubic[1] + share * (2 * cubic[2] + 3 * share * cubic[3])
