"""The evidence for many small independent models at once, by Laplace's approximation.

Each model has the same few *shared* parameters, and any number of *members* with one parameter each. Given
the shared parameters the members are independent, so the Hessian is an arrow, and a handful of gradients
give those of all the models. The work is linear in the models and in their members.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

#: From the shared parameters, (parameter, model), and the members' own to each model's log density.
LogDensities = Callable[[Tensor, Tensor], Tensor]

_NUDGE = 1e-5
_MOST_STEPS = 30
_LONGEST_STEP = 2.0
_DAMPINGS = (0.3, 2.0, 20.0)
_LEAST_CURVATURE = 0.05
_SETTLED = 0.02


class Peak(NamedTuple):
    """The peak of each model's posterior, with the standard deviations there and the log evidence."""

    shared: NDArray
    members: NDArray
    shared_sd: NDArray
    members_sd: NDArray
    evidence: NDArray


class _Step(NamedTuple):
    shared: NDArray
    members: NDArray
    variance: NDArray
    own_variance: NDArray
    log_volume: NDArray


def find_peaks(
    densities: LogDensities, shared: NDArray, members: NDArray, owner: NDArray, wanted: NDArray, like: Tensor
) -> Peak:
    """Climb by Newton's method until the `wanted` models have settled. `owner` is each member's model."""
    size, models = shared.shape
    nudges = _NUDGE * np.eye(size + 1 + bool(len(members)), size + 1, -1)

    def total(values: NDArray) -> NDArray:
        sums = np.zeros((models, *values.shape[1:]))
        np.add.at(sums, owner, values)
        return sums

    def newton(damping: NDArray) -> _Step:
        own = np.abs(own_curvature).clip(_LEAST_CURVATURE) + damping[owner]
        pulls = links / own[:, None]
        reduced = (
            curvature + damping[:, None, None] * np.eye(size) - total(pulls[:, :, None] * links[:, None])
        )
        scales, axes = np.linalg.eigh(reduced)
        scales = np.abs(scales).clip(_LEAST_CURVATURE)
        covariance = (axes / scales[:, None]) @ axes.mT
        move = (covariance @ (slope - total(pulls * own_slope[:, None]))[..., None])[..., 0]
        own_move = own_slope / own - (pulls * move[owner]).sum(1)
        own_variance = 1 / own + np.einsum("ai,aij,aj->a", pulls, covariance[owner], pulls)
        volume = np.log(2 * math.pi / scales).sum(1) + total(np.log(2 * math.pi / own))
        return _Step(move.T, own_move, np.einsum("mii->im", covariance), own_variance, volume / 2)

    going = wanted.copy()
    for count in range(_MOST_STEPS + 1):
        values, slopes, own_slopes = _with_slopes(
            densities, shared + nudges[:, :size, None], members + nudges[:, size:], like
        )
        slope, own_slope = slopes[0].T, own_slopes[0]
        curvature = (slopes[0] - slopes[1 : size + 1]).transpose(2, 0, 1) / _NUDGE
        curvature = (curvature + curvature.mT) / 2
        links = (own_slope - own_slopes[1 : size + 1]).T / _NUDGE
        own_curvature = (own_slope - own_slopes[-1]) / _NUDGE
        full = newton(np.zeros(models))
        going &= (full.shared.T * slope).sum(1) + total(full.members * own_slope) > _SETTLED
        if not going.any() or count == _MOST_STEPS:
            break
        # Far from the peak, a damped step (Levenberg 1944) or a longer one may climb higher than Newton's.
        steepness = np.sqrt((slope**2).sum(1) + total(own_slope**2) / total(np.ones(len(owner))).clip(1))
        steps = [
            (full, 1.0),
            (full, 2.5),
            (full, 0.3),
            *((newton(each * steepness), 1.0) for each in _DAMPINGS),
        ]
        moves = np.stack([step.shared * stride for step, stride in steps]).clip(-_LONGEST_STEP, _LONGEST_STEP)
        own_moves = np.stack([step.members * stride for step, stride in steps]).clip(
            -_LONGEST_STEP, _LONGEST_STEP
        )
        with torch.no_grad():
            points = map(like.new_tensor, (shared + moves, members + own_moves))
            tried = _finite(torch.vmap(densities)(*points), -math.inf)
        going &= tried.max(0) > values[0]
        best = tried.argmax(0)
        shared = shared + moves[best, :, np.arange(models)].T * going
        members = members + own_moves[best[owner], np.arange(len(owner))] * going[owner]
    return Peak(
        shared, members, np.sqrt(full.variance), np.sqrt(full.own_variance), values[0] + full.log_volume
    )


def _with_slopes(densities: LogDensities, shared: NDArray, members: NDArray, like: Tensor) -> list[NDArray]:
    points = [like.new_tensor(each).requires_grad_() for each in (shared, members)]
    with torch.enable_grad():
        values = torch.vmap(densities)(*points)
        slopes = torch.autograd.grad(values.sum(), points, materialize_grads=True)
    return [_finite(values, -math.inf), *(_finite(each, 0.0).clip(-1e100, 1e100) for each in slopes)]


def _finite(values: Tensor, otherwise: float) -> NDArray:
    return values.detach().where(values.isfinite(), otherwise).cpu().numpy()
