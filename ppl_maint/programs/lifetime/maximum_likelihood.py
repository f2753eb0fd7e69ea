"""Each group's maximum-likelihood fit, on its own data alone, by Newton steps for all groups at once."""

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


def maximise(
    likelihood: Likelihood, life: str = "weibull", start_age: float | None = None
) -> MaximumLikelihood:
    """Return each group's best built-in life, and its best effectiveness of repair if that is imperfect.

    Unknown start ages, which the likelihood barely sees, are held at `start_age`.
    """
    runs = likelihood.runs
    has_location, is_imperfect = life == "weibull3", bool(likelihood.kijima)
    count, group = likelihood.tensor(runs.count), likelihood.index(runs.group)
    shape_is_free = life != "exponential"
    start_ages = (
        None if start_age is None else likelihood.times(np.full(len(likelihood.unknown_ages), start_age))
    )

    def unpack(point: Tensor) -> tuple[ShapeScale, Repairs]:
        log_shape, log_scale, share = point.unbind(-1)
        log_shape = log_shape * shape_is_free
        location = share.sigmoid() * likelihood.location_ceiling if has_location else None
        repairs = Repairs(share.sigmoid() if is_imperfect else None, start_ages)
        return FAMILIES[life](log_shape, log_scale, location), repairs

    def by_group(point: Tensor) -> Tensor:
        lives, repairs = unpack(point)
        terms = likelihood.pointwise(lives, likelihood.ages(repairs))
        return point.new_zeros(len(point)).index_add(0, group, count * terms)

    possible = (runs.failures > 0) & (runs.exposure > 0)
    if shape_is_free and likelihood.renews:
        possible &= runs.outlasted
    start = likelihood.tensor(np.zeros((len(runs.groups), 3)))
    start[:, 1] = likelihood.log_time_between_failures
    candidates = likelihood.tensor(possible) > 0
    point, value, information, converged = _climb(by_group, start, candidates)

    information = information[:, :2, :2].clone()
    if not shape_is_free:
        information[:, 0, 0] = 1
    # A ridge or an asymptote has next to no curvature, and is no estimate.
    exists = (
        candidates & converged & (torch.linalg.eigvalsh(information)[:, 0] > 1e-4) & (point[:, 0].abs() < 7)
    )
    if has_location:
        exists &= point[:, 2] < 8  # beyond this the location has run into the first failure
    value = value + likelihood.tensor(runs.sum_by_group(runs.count * likelihood.unit_correction))
    best, repairs = unpack(point)
    return MaximumLikelihood(best, repairs.effectiveness, value, information, exists)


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
