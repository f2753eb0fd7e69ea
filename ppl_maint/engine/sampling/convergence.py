"""Rank-normalised R-hat and effective sample size (Vehtari et al. 2021), for all parameters at once.

The results agree with those of ArviZ, which takes seconds to import and visits the parameters one by one.
Draws have shape (chain, draw, ...), and results shape (...).
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special


def r_hat(draws: NDArray) -> NDArray:
    """Return the larger of the bulk R-hat and the tail R-hat."""
    halves = _split(draws)
    folded = np.abs(halves - np.median(halves, axis=(-2, -1), keepdims=True))
    return np.maximum(_variance_ratio(_normal_scores(halves)), _variance_ratio(_normal_scores(folded)))


def bulk_ess(draws: NDArray) -> NDArray:
    """Return the effective sample size of the rank-normalised draws."""
    return _ess(_normal_scores(_split(draws)))


def tail_ess(draws: NDArray) -> NDArray:
    """Return the effective sample size of the 5% or the 95% quantile, whichever is smaller."""
    ends = np.quantile(draws, [0.05, 0.95], axis=(0, 1))
    return np.minimum(*(_ess(_split(draws <= end).astype(float)) for end in ends))


def _split(draws: NDArray) -> NDArray:
    """Return each half of a chain as a chain of its own, (..., chain, draw)."""
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    return np.ascontiguousarray(np.moveaxis(halves, (0, 1), (-2, -1)))


def _normal_scores(chains: NDArray) -> NDArray:
    flat = chains.reshape(*chains.shape[:-2], -1)
    count = flat.shape[-1]
    scores = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 0.375) / (count + 0.25))  # by half ranks
    ranked = scores[_ranks_doubled(flat)].reshape(chains.shape)
    return np.where(np.isnan(flat).any(-1)[..., None, None], np.nan, ranked)


def _ranks_doubled(values: NDArray) -> NDArray:
    """Return twice each value's rank, counted from 0 along the last axis.

    Equal values share their mean rank, which is a whole number once it is doubled.
    """
    order, places = values.argsort(-1), np.arange(values.shape[-1])
    ordered, starts = np.take_along_axis(values, order, -1), np.ones(values.shape, bool)
    starts[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    first = np.maximum.accumulate(places * starts, -1)
    last = np.minimum.accumulate(np.where(np.roll(starts, -1, -1), places, places[-1])[..., ::-1], -1)
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, first + last[..., ::-1], -1)
    return ranks


def _variances(chains: NDArray) -> tuple[NDArray, NDArray]:
    """Return the variance within chains, and the pooled variance, which adds that between chains."""
    length = chains.shape[-1]
    within = np.maximum(chains.var(-1, ddof=1).mean(-1), 1e-30)
    return within, within * (length - 1) / length + chains.mean(-1).var(-1, ddof=1)


def _variance_ratio(chains: NDArray) -> NDArray:
    within, overall = _variances(chains)
    return np.sqrt(overall / within)


def _ess(chains: NDArray) -> NDArray:
    count, length = chains.shape[-2:]
    size = fft.next_fast_len(2 * length)
    power = np.abs(fft.rfft(chains - chains.mean(-1, keepdims=True), size)) ** 2
    covariance = fft.irfft(power.mean(-2), size)[..., : (length - 1) // 2 * 2] / length
    within, overall = _variances(chains)
    correlation = 1 - (within[..., None] - covariance) / overall[..., None]
    correlation[..., 0] = 1
    # Geyer's rule: sums of neighbouring lags count while they are positive, and may only decrease.
    pairs = correlation[..., 0::2] + correlation[..., 1::2]
    counted = np.logical_and.accumulate(pairs > 0, axis=-1)
    counted[..., -1] = False
    following = counted.sum(-1, keepdims=True)
    last = np.take_along_axis(correlation[..., 0::2], following, -1)[..., 0].clip(min=0)
    time = 2 * (np.minimum.accumulate(pairs, axis=-1) * counted).sum(-1) - 1 + last
    return count * length / np.maximum(time, 1 / np.log10(count * length))
