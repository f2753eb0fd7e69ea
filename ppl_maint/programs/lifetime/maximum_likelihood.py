"""Each group's maximum-likelihood fit, on its own data alone, by Newton steps for all groups at once."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Likelihood, Repairs
from ppl_maint.programs.lives.families import FAMILIES
from ppl_maint.programs.lives.shape_scale import ShapeScale


class MaximumLikelihood(NamedTuple):
    """The maximum-likelihood fits, with an entry for each group that is valid only where `exists` is true."""

    life: ShapeScale
    effectiveness: Tensor | None
    log_likelihood: Tensor
    information: Tensor  # (group, 2, 2), about the log shape and the log scale
    exists: Tensor
    slopes: Tensor  # (group, term), per spread of each covariate's term
    slope_precision: Tensor  # (group, term), which is zero where a slope has no estimate
    ridge: float  # as given to `maximise`, and included in the information


def maximise(
    likelihood: Likelihood,
    life: str = "weibull",
    start_age: float | None = None,
    shape: float | None = None,
    ridge: float = 0.0,
) -> MaximumLikelihood:
    """Return each group's best built-in life, and its best effectiveness of repair if that is imperfect.

    Unknown start ages, which the likelihood barely sees, are held at `start_age`. A `shape` is held too.
    `ridge` is the precision of a normal prior that pulls the log shape and the covariates' slopes towards
    zero. With a ridge, every group that has a failure has a peak.
    """
    runs = likelihood.runs
    has_location, is_imperfect = life == "weibull3", bool(likelihood.kijima)
    count, group = likelihood.tensor(runs.count), likelihood.index(runs.group)
    shape_is_free = life != "exponential" and shape is None
    start_ages = (
        None if start_age is None else likelihood.times(np.full(len(likelihood.unknown_ages), start_age))
    )

    def unpack(point: Tensor) -> tuple[ShapeScale, Repairs]:
        log_shape, log_scale, share = point[:, :3].unbind(-1)
        log_shape = log_shape * shape_is_free + math.log(shape or 1)
        location = share.sigmoid() * likelihood.location_ceiling if has_location else None
        repairs = Repairs(share.sigmoid() if is_imperfect else None, start_ages)
        return FAMILIES[life](log_shape, log_scale, location), repairs

    def by_group(point: Tensor) -> Tensor:
        lives, repairs = unpack(point)
        shift = likelihood.shift(point[:, 3:]) if runs.covariates else None
        terms = likelihood.pointwise(lives, likelihood.ages(repairs), shift)
        penalty = ridge / 2 * (point[:, 0].square() + point[:, 3:].square().sum(-1))
        return (-penalty).index_add(0, group, count * terms)

    possible = (runs.failures > 0) & (runs.exposure > 0)
    if shape_is_free and likelihood.renews and not ridge:
        possible &= runs.outlasted
    start = likelihood.tensor(np.zeros((len(runs.groups), 3 + runs.departures.shape[1])))
    start[:, 1] = likelihood.log_time_between_failures
    candidates = likelihood.tensor(possible) > 0
    point, value, information, converged = _climb(by_group, start, candidates)

    if not shape_is_free:
        information[:, 0, 0] = 1
    information, slope_precision = _apart_from_slopes(information)
    # A ridge or an asymptote has next to no curvature, and is no estimate.
    exists = (
        candidates & converged & (torch.linalg.eigvalsh(information)[:, 0] > 1e-4) & (point[:, 0].abs() < 7)
    )
    if has_location:
        exists &= point[:, 2] < 8  # beyond this the location has run into the first failure
    value = value + likelihood.tensor(runs.sum_by_group(runs.count * likelihood.unit_correction))
    best, repairs = unpack(point)
    slope_precision = slope_precision.where(exists[:, None] & (slope_precision > 1e-4), 0.0)
    return MaximumLikelihood(
        best, repairs.effectiveness, value, information, exists, point[:, 3:], slope_precision, ridge
    )


def _apart_from_slopes(information: Tensor) -> tuple[Tensor, Tensor]:
    """Return the information on shape and scale when the slopes are unknown, and the slopes' precisions.

    A label with no failure has a slope without a limit. That leaves the other estimates standing.
    """
    size = information.shape[-1]
    if size == 3:
        return information[:, :2, :2], information[:, 0, 3:]
    kept = [0, 1, *range(3, size)]
    curvature, axes = torch.linalg.eigh(information[:, kept][:, :, kept])
    covariance = axes / curvature.clamp(min=1e-8)[:, None] @ axes.mT
    return torch.linalg.pinv(covariance[:, :2, :2], rtol=1e-15), 1 / covariance.diagonal(0, 1, 2)[:, 2:]


def _climb(
    function: Callable[[Tensor], Tensor], point: Tensor, active: Tensor
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Maximise independent problems by Newton's method, one problem to a row.

    Return the points, their values, the negative Hessians, and whether each problem converged.
    """
    tolerance = torch.finfo(point.dtype).eps ** 0.75
    for _ in range(100):
        value, slope, information = _derivatives(function, point)
        curvature, axes = torch.linalg.eigh(information)
        along = (slope[:, None, :] @ axes)[:, 0] / curvature.abs().clamp(min=1e-10)
        step = (axes @ along[..., None])[..., 0]
        converged = ((slope * step).sum(-1) < tolerance * (1 + value.abs())) & value.isfinite()
        active = active & ~converged & (point.abs().amax(-1) < 50)
        if not active.any():
            break
        step = step / step.abs().amax(-1, keepdim=True).clamp(min=1) * active[:, None]
        for _ in range(40):
            worse = active & ~(function(point + step) >= value)
            if not worse.any():
                break
            step = (step / 2).where(worse[:, None], step)
        point = point + step
    return point, value, information, converged


def _derivatives(function: Callable[[Tensor], Tensor], point: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    with torch.enable_grad():
        point = point.detach().requires_grad_()
        value = function(point)
        (slope,) = torch.autograd.grad(value.sum(), point, create_graph=True)
        rows = [torch.autograd.grad(column.sum(), point, retain_graph=True)[0] for column in slope.unbind(-1)]
    information = -torch.stack(rows, -1)
    sound = information.isfinite().all(-1).all(-1) & slope.isfinite().all(-1)
    return (
        value.detach().where(sound, -torch.inf),
        slope.detach().where(sound[:, None], 0.0),
        information.where(sound[:, None, None], 0.0),
    )
