"""Normal approximations to a posterior: Laplace's at the mode, and a variational one that starts from it."""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads `optimize` only if it is used
from numpy.typing import NDArray

from ppl_maint.core.errors import InferenceError
from ppl_maint.core.progress import Report
from ppl_maint.engine.sampling.density import Gradient

#: The number of points that the gradient function takes at a time.
BATCH = 8
SVI_STEPS = 600
#: Time grows at least with the square of the number of parameters. Above this many, the user is told so.
MANY_PARAMETERS = 1000
_MOST_CLIMBS = 8


@dataclass(frozen=True)
class Gaussian:
    """A multivariate normal distribution: point = mean + standard normal @ factor."""

    mean: NDArray
    factor: NDArray

    def sample(self, count: int, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
        """Return points for importance sampling, and their log densities up to a constant.

        The points follow a Student's t with this centre and scale. Its heavier tails keep the importance
        weights from growing large.
        """
        size = len(self.mean)
        freedom = 6 + size
        noise = rng.standard_normal((count, size)) / np.sqrt(rng.chisquare(freedom, (count, 1)) / freedom)
        return self.mean + noise @ self.factor, -(freedom + size) / 2 * np.log1p((noise**2).sum(-1) / freedom)


def laplace(gradient: Gradient, start: NDArray) -> Gaussian:
    """Return the Laplace approximation: the normal distribution with the posterior's mode and curvature.

    The search for the mode is repeated in coordinates whitened by the last curvature, until the gradient is
    small.
    """
    approximation = Gaussian(start, np.eye(len(start)))
    for _ in range(_MOST_CLIMBS):
        mode = _climb(gradient, approximation)
        step = 1e-3
        nudges = step * np.eye(len(mode))
        below, above = gradient(mode - nudges)[1], gradient(mode + nudges)[1]
        hessian = (below - above) / (2 * step)
        if not np.isfinite(hessian).all():
            raise InferenceError("The posterior has no smooth peak to approximate. Use --method nuts.")
        curvature, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        approximation = Gaussian(mode, (axes / np.sqrt(np.maximum(np.abs(curvature), 1e-2))).T)
        if np.linalg.norm(approximation.factor @ gradient(mode[None])[1][0]) < 0.1:  # in standard deviations
            break
    return approximation


def _climb(gradient: Gradient, frame: Gaussian) -> NDArray:
    worst = 1e30

    def loss(shift: NDArray) -> tuple[float, NDArray]:
        nonlocal worst
        (value,), (slope,) = gradient((frame.mean + shift @ frame.factor)[None])
        if not (np.isfinite(value) and np.isfinite(slope).all()):
            return worst, np.zeros_like(shift)
        if not shift.any():  # a penalty far above the starting loss would stall the line search
            worst = 100 - float(value)
        return -float(value), -(frame.factor @ slope).astype(float)

    options = {"ftol": 1e-12, "maxiter": max(2 * len(frame.mean), 40)}
    found = scipy.optimize.minimize(
        loss, np.zeros_like(frame.mean), jac=True, method="L-BFGS-B", options=options
    )
    return frame.mean + found.x @ frame.factor


def matched(first: Gaussian, points: NDArray, weights: NDArray) -> Gaussian:
    """Return the normal distribution with the mean and covariance of weighted points (moment matching).

    The fewer the effective points, the more the covariance is shrunk towards that of `first`.
    """
    mean = weights @ points
    spread = (weights[:, None] * (points - mean)).T @ (points - mean)
    kept = 1 / (1 + 1 / ((weights * weights).sum() * len(mean)))
    return Gaussian(mean, np.linalg.cholesky((1 - kept) * spread + kept * first.factor.T @ first.factor).T)


def variational(gradient: Gradient, first: Gaussian, rng: np.random.Generator, report: Report) -> Gaussian:
    """Return the normal distribution that maximises the evidence lower bound, found by Adam.

    Only a shift and a stretch along each axis of `first` are fitted.
    """
    size = len(first.mean)
    fitted, momentum, energy, average = np.zeros((4, 2, size))
    for step in range(1, SVI_STEPS + 1):
        shift, stretch = fitted[0], np.exp(fitted[1])
        noise = rng.standard_normal((BATCH // 2, size))
        noise = np.concatenate([noise, -noise])
        slopes = gradient(first.mean + (shift + stretch * noise) @ first.factor)[1]
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0).clip(-1e12, 1e12) @ first.factor.T
        slopes = (slopes + noise / stretch).clip(-100, 100)  # the path derivative vanishes at a perfect fit
        ascent = np.stack([slopes.mean(0), (slopes * noise).mean(0) * stretch])
        momentum += 0.1 * (ascent - momentum)
        energy += 0.01 * (ascent * ascent - energy)
        rate = 0.05 * (1 - 0.9 * step / SVI_STEPS)
        fitted += rate * momentum / (1 - 0.9**step) / (np.sqrt(energy / (1 - 0.99**step)) + 1e-3)
        average += (fitted - average) / max(step - SVI_STEPS // 2, 1)
        report(step, SVI_STEPS)
    return Gaussian(first.mean + average[0] @ first.factor, np.exp(average[1])[:, None] * first.factor)
