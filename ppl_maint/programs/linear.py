"""What a Pyro program uses to state a Gaussian regression, for `engine/conjugate.py` to integrate out."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import pyro
import pyro.distributions as dist
import torch
from torch import Tensor


class Term(NamedTuple):
    """A Gaussian site times a known column, (..., time).

    A site that is a vector, such as the shocks of a random walk, has a matrix for its column, (time, shock).
    """

    name: str
    coefficient: Tensor
    column: Tensor
    vector: bool = False

    @property
    def value(self) -> Tensor:
        """The term at each time, (..., time)."""
        return self.coefficient @ self.column.T if self.vector else self.coefficient[..., None] * self.column

    def first(self, times: int) -> "Term":
        """Return this term at its first few times alone."""
        return self._replace(column=self.column[:times] if self.vector else self.column[..., :times])


def term(name: str, sd: Tensor, column: Tensor) -> Term:
    """Sample a coefficient whose mean is zero, and return it with its column."""
    return Term(name, pyro.sample(name, dist.Normal(sd.new_zeros(()), sd, validate_args=False)), column)


def shocks(name: str, sd: Tensor, effects: Tensor) -> Term:
    """Sample independent shocks, (..., shock), and return them with their effects, (time, shock)."""
    prior = dist.Normal(sd.new_zeros(()), sd, validate_args=False).to_event(1)
    return Term(name, pyro.sample(name, prior), effects, vector=True)


def total(terms: Sequence[Term]) -> Tensor:
    """Return the sum of one or more terms at each time."""
    return sum((each.value for each in terms[1:]), terms[0].value)


class Regression(dist.TorchDistribution):
    """Readings that are `mean`, plus the terms, plus Gaussian noise of covariance `scale**2 * covariance`.

    The terms are kept apart so that their coefficients can be integrated out. If `scale` is unknown, it must
    be the inverse root of a Gamma site, and every coefficient's standard deviation must be a multiple of it.
    """

    arg_constraints: ClassVar[dict] = {}
    support = dist.constraints.real_vector

    def __init__(self, mean: Tensor, terms: Sequence[Term], covariance: Tensor, scale: Tensor) -> None:
        self.known_mean, self.terms, self.covariance, self.scale = mean, terms, covariance, scale
        super().__init__(event_shape=covariance.shape[-1:], validate_args=False)

    def _normal(self) -> dist.MultivariateNormal:
        factor = self.scale[..., None, None] * torch.linalg.cholesky(self.covariance)
        return dist.MultivariateNormal(self.known_mean + total(self.terms), scale_tril=factor)

    def sample(self, sample_shape: tuple[int, ...] = ()) -> Tensor:
        return self._normal().sample(sample_shape)

    def log_prob(self, value: Tensor) -> Tensor:
        return self._normal().log_prob(value)
