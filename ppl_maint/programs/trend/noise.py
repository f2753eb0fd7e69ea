"""The scatter of readings about their trend, which may be correlated, and may grow with the level."""

from functools import lru_cache
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.programs.trend.series import Series

# The share of the variance that is correlated. The rest is each reading's own error.
_SHARES = (0.15, 0.6, 0.97)
_MEMORIES = 4
_INDEPENDENT = 0.5
# A curve at a large batch's mean time may miss the batch's mean, by this share of the noise's variance.
_MISFIT = 0.03


class Noises(NamedTuple):
    """The kinds of noise: each one's covariance of the batches, (kind, batch, batch), and its prior."""

    covariance: Tensor
    prior: Tensor


@lru_cache(maxsize=2)
def noises(series: Series, brief: bool) -> Noises:
    """Return the kinds of noise, in which readings have the correlation `share * exp(-gap / memory)`.

    With `brief`, only short memories are offered, for a trend that has a long memory of its own.
    """
    gap = 1 / float(series.counts.sum())
    lengths = [gap * (0.5 / gap) ** (step / (_MEMORIES - 1)) for step in range(_MEMORIES)]
    pairs = [(_SHARES[-1], lengths[0]), (_SHARES[1], lengths[1])]
    if not brief:
        pairs = [(share, length) for share in _SHARES for length in lengths]
    share, memory = series.tensor([(0, 1), *pairs]).T[..., None, None]
    prior = series.tensor([_INDEPENDENT] + [(1 - _INDEPENDENT) / len(pairs)] * len(pairs))
    covariance = share * _correlation(series, memory) + (1 - share) * (1 / series.counts).diag()
    if series.coarse:
        misfit = _MISFIT * (1 - 1 / series.counts).diag()
        covariance, prior = torch.cat([covariance, covariance + misfit]), prior.repeat(2) / 2

    level = _level(series)
    if level is None:
        return Noises(covariance, prior)
    return Noises(torch.cat([covariance, covariance * level * level[:, None]]), prior.repeat(2) / 2)


def _correlation(series: Series, memory: Tensor) -> Tensor:
    """Return the covariance of the means, over each batch's time, of a process that forgets exponentially."""
    width = ((series.ends - series.starts) / memory).clamp(min=1e-6)
    kept = -(-width).expm1() / width
    apart = series.starts - series.ends[:, None]
    between = (-apart.maximum(apart.T).clamp(min=0) / memory).exp() * kept * kept.mT
    within = torch.where(width < 0.01, 1 - width / 3, 2 * (1 - kept) / width)
    return between.diagonal_scatter(within[:, 0], dim1=-2, dim2=-1)


def _level(series: Series) -> Tensor | None:
    """Return the smoothed size of the readings, with a geometric mean of 1.

    Return None if the readings cross zero, or change so little that proportional noise would be constant.
    """
    readings = series.origin + series.unit * series.values
    if not (readings * readings[0] > 0).all():
        return None
    logs = readings.abs().log()
    logs = torch.cat([logs[:1], logs, logs[-1:]]).unfold(0, 3, 1).mean(1).clamp(min=logs.max() - 5)
    return (logs - logs.mean()).exp() if logs.max() - logs.min() > 0.4 else None
