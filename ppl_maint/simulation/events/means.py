"""Means over runs that come in batches."""

from dataclasses import dataclass

import numpy as np

from ppl_maint.plant.layout import Floats


@dataclass(frozen=True, eq=False)
class Means:
    """Means and their standard errors over the last dimension of an array. `+` joins two batches.

    `sums` stacks the count, an origin, the sum of the deviations from the origin, and the sum of their
    squares.
    """

    sums: Floats

    @classmethod
    def of(cls, values: Floats) -> "Means":
        origin = values[..., 0]
        apart = values - origin[..., None]
        count = np.full_like(origin, values.shape[-1])
        return cls(np.stack([count, origin, apart.sum(-1), (apart * apart).sum(-1)]))

    def __add__(self, other: "Means") -> "Means":
        count, origin, total, squares = other.sums
        shift = origin - self.sums[1]
        more = (
            count,
            np.zeros_like(origin),
            total + count * shift,
            squares + shift * (2 * total + count * shift),
        )
        return Means(self.sums + np.stack(more))

    @property
    def mean(self) -> Floats:
        count, origin, total, _ = self.sums
        return origin + total / count

    @property
    def se(self) -> Floats:
        """The standard error of the mean, which is NaN with one run."""
        count, _, total, squares = self.sums
        return np.sqrt(variance_of_mean((squares - total**2 / count).clip(min=0), count))


def variance_of_mean(squares: Floats, count: Floats | int) -> Floats:
    """Return the variance of a mean from the sum of squares about it. It is NaN with one run."""
    return squares / np.where(count > 1, count * (count - 1), np.nan)


def mean_and_se(values: Floats) -> tuple[float, float]:
    means = Means.of(values)
    return float(means.mean), float(means.se)
