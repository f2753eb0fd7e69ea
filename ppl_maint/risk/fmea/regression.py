"""Bayesian regression of readings on time, straight or exponential, with noise that may be correlated.

Given the form of the trend and the noise model, the posterior is conjugate under the prior 1/sigma. The forms
and a grid of noise models are averaged by their marginal likelihoods, so the draws are independent.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MEMORIES = 12
# The share of the noise's variance that is correlated; the rest is each reading's own error.
_SHARES = (0.3, 0.7, 0.95, 1.0)


@dataclass(frozen=True)
class Lines:
    """Draws of a trend: `level + slope * hours`, or `sign` times its exponential where `exponential`."""

    level: Floats
    slope: Floats
    exponential: NDArray[np.bool_]
    sign: float

    def at(self, hours: Floats) -> Floats:
        """Return the value of each trend at these hours, with shape (hours, draws)."""
        lines = self.level + self.slope * hours[:, None]
        return np.where(self.exponential, self.sign * np.exp(np.minimum(lines, 200)), lines)

    @property
    def direction(self) -> Floats:
        """The direction of each trend: 1 if the readings rise and -1 if they fall."""
        return np.sign(self.slope) * np.where(self.exponential, self.sign, 1.0)

    def hours_to(self, value: float) -> Floats:
        """Return the hour at which each trend is at a value.

        The hour may be negative, and is inf for a flat trend.
        """
        target = np.where(self.exponential, np.log(abs(value) or 1.0), value)
        never = np.full(len(self.slope), np.inf)
        return np.divide(target - self.level, self.slope, out=never, where=self.slope != 0)


def draw_lines(hours: Floats, values: Floats, draws: int, rng: np.random.Generator, *, curved: bool) -> Lines:
    """Draw trends from the posterior, given three or more readings at increasing hours.

    With `curved` the exponential form is considered too, and the values must all be of one sign.
    """
    span, free = hours[-1] - hours[0], len(hours) - 2
    sign = float(np.sign(values[-1]))
    design = np.column_stack([np.ones(len(hours)), hours / span])
    forms = _forms(design, values, sign) if curved else [_Form(values, np.ones(len(hours)))]
    origins, scales = np.array([(form.response[-1], form.scale) for form in forms]).T
    columns = [
        form.weights[:, None] * np.column_stack([design, (form.response - form.response[-1]) * form.scale])
        for form in forms
    ]
    memory, share, prior = _noise_grid(hours)
    white, log_determinant = _whiten(hours, np.hstack(columns), memory, share)
    # For each noise model and form, the R factor of a QR decomposition holds the whole regression.
    factor = np.asarray(np.linalg.qr(white.reshape(len(prior), len(hours), -1, 3).swapaxes(1, 2), mode="r"))
    squares, volume = factor[..., 2, 2] ** 2, np.abs(factor[..., 0, 0] * factor[..., 1, 1])
    evidence = (np.log(prior) - log_determinant / 2)[:, None] - np.log(volume)
    evidence -= free / 2 * np.log(squares + 1e-300)
    weights = np.exp(evidence - evidence.max()).ravel()

    noise, form = np.divmod(rng.choice(weights.size, draws, p=weights / weights.sum()), len(forms))
    sigma = np.sqrt(squares[noise, form] / rng.chisquare(free, draws))
    shaken = factor[noise, form, :2, 2] + sigma[:, None] * rng.standard_normal((draws, 2))
    level, slope = np.linalg.solve(factor[noise, form, :2, :2], shaken[..., None])[..., 0].T / scales[form]
    return Lines(
        level + origins[form], slope / span, np.array([each.exponential for each in forms])[form], sign
    )


class _Form(NamedTuple):
    """A weighted straight-line regression. `scale` gives it a Jacobian of 1 (Box and Cox, 1964)."""

    response: Floats
    weights: Floats
    scale: float = 1.0
    exponential: bool = False


def _forms(design: Floats, values: Floats, sign: float) -> list[_Form]:
    """Return the straight and exponential forms, each with constant and with proportional noise.

    Proportional noise grows with the level. If only the two unweighted forms were offered, the kind of noise
    would decide the form.
    """

    def fitted(response: Floats, weights: Floats) -> Floats:
        return design @ np.linalg.lstsq(weights[:, None] * design, weights * response)[0]

    def mean(positive: Floats) -> float:
        return float(np.exp(np.log(positive).mean()))

    sizes, even = sign * values, np.ones(len(values))
    logs, low, high = np.log(sizes), sizes.min() / 2, sizes.max() * 2
    line, curve = even, np.exp(fitted(logs, even))
    for _ in range(4):  # reweighted least squares for the line, and Gauss-Newton for the curve
        line = np.clip(fitted(sizes, 1 / line), low, high)
        curve = np.exp(np.clip(fitted(np.log(curve) + sizes / curve - 1, curve), np.log(low), np.log(high)))
    return [
        _Form(values, even),
        _Form(values, mean(line) / line),
        _Form(logs, even, mean(sizes), exponential=True),
        _Form(np.log(curve) + sizes / curve - 1, curve / mean(curve), mean(curve), exponential=True),
    ]


def _noise_grid(hours: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the grid of noise models: the correlation time in hours, the correlated share, and the prior.

    Half of the prior is on independent noise.
    """
    memories = np.geomspace(np.median(np.diff(hours)) / 2, (hours[-1] - hours[0]) / 2, _MEMORIES)
    memory, share = (grid.ravel() for grid in np.meshgrid(memories, _SHARES))
    return (
        np.append(memory, 1.0),
        np.append(share, 0.0),
        np.append(np.full(share.size, 0.5 / share.size), 0.5),
    )


def _whiten(hours: Floats, columns: Floats, memory: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Return the columns whitened under each noise model, and the log determinant of each correlation.

    The correlation of two readings is `share * exp(-gap / memory)`, so a Kalman filter whitens in one pass.
    """
    white = np.empty((len(share), *columns.shape))
    expected, variance = np.zeros((len(share), columns.shape[1])), share
    log_determinant = np.zeros(len(share))
    for step, kept in enumerate(np.exp(-np.diff(hours, prepend=hours[0])[:, None] / memory)):
        expected, variance = expected * kept[:, None], variance * kept**2 + share * (1 - kept**2)
        total, surprise = np.maximum(variance + 1 - share, 1e-12), columns[step] - expected
        white[:, step] = surprise / np.sqrt(total)[:, None]
        log_determinant += np.log(total)
        gain = variance / total
        expected, variance = expected + gain[:, None] * surprise, variance * (1 - gain)
    return white, log_determinant
