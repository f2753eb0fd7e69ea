"""Arithmetic on factors: in probabilities, which is quick, or in logarithms, which cannot underflow."""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache
from string import ascii_letters
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.programs.tables import log_or

#: Every factor starts with dimensions for draw, unit and period, which have size 1 where it does not vary.
BATCH = 3
#: The logarithm of zero. It is finite so that sums of impossible terms have a gradient.
LOG_ZERO = -1e30
_MANY_TERMS = 1 << 14


class Factor(NamedTuple):
    """A table over discrete sites. `values` is (draw, unit, period), and then a dimension for each site."""

    sites: tuple[str, ...]
    values: Tensor

    def arranged(self, sites: Sequence[str]) -> Tensor:
        """Return the values with a dimension for each of `sites`, of size 1 where the factor lacks one."""
        order = [BATCH + self.sites.index(site) for site in sites if site in self.sites]
        values = self.values.permute(*range(BATCH), *order)
        return values[(..., *(slice(None) if site in self.sites else None for site in sites))]


@lru_cache(maxsize=1 << 14)
def _equation(left: tuple[str, ...], right: tuple[str, ...], result: tuple[str, ...]) -> str:
    letters = dict(zip(dict.fromkeys(left + right), ascii_letters, strict=False))
    return "...{},...{}->...{}".format(
        *("".join(map(letters.__getitem__, part)) for part in (left, right, result))
    )


def kept_sites(left: Sequence[str], right: Sequence[str], keep: Collection[str]) -> tuple[str, ...]:
    """Return the sites that a product keeps, in the order in which a matrix product leaves them."""
    shared = [site for site in left if site in right]
    return tuple(site for site in dict.fromkeys([*shared, *left, *right]) if site in keep)


class Probabilities:
    """Arithmetic on factors that hold plain probabilities.

    The filter adds `floor` to every state in every period, which bounds what underflow can lose.
    """

    one = 1.0
    #: Transition matrices are joined into Kronecker products of up to this many states.
    joined = 8

    def __init__(self, floor: float = 0.0) -> None:
        self.floor = floor

    def from_probabilities(self, values: Tensor) -> Tensor:
        return values

    def from_logs(self, values: Tensor) -> Tensor:
        return values.exp()

    def to_logs(self, values: Tensor) -> Tensor:
        return values.log()

    def times(self, left: Tensor, right: Tensor) -> Tensor:
        return left * right

    def over(self, values: Tensor, total: Tensor) -> Tensor:
        """Return the values divided by the total. A total of zero gives zeros."""
        total = total.clamp(min=torch.finfo(total.dtype).tiny)
        # The reciprocal is quicker, but its gradient overflows for a small total.
        return values / total if total.requires_grad else values * total.reciprocal()

    def total(self, values: Tensor, dimensions: int | list[int]) -> Tensor:
        return values.sum(dimensions)

    def shares(self, values: Tensor) -> Tensor:
        """Return the values as probabilities that add up to 1 along the last dimension."""
        return self.over(values, values.sum(-1, keepdim=True))

    def product(self, left: Factor, right: Factor, keep: Collection[str]) -> Factor:
        """Return the product of two factors, with all sites summed out but those in `keep`."""
        sites = kept_sites(left.sites, right.sites, keep)
        return Factor(
            sites, torch.einsum(_equation(left.sites, right.sites, sites), left.values, right.values)
        )

    def _matrix_product(self, matrix: Tensor, columns: Tensor) -> Tensor:
        """Return (draw, unit, to, rest) from a matrix (draw, unit, from, to) and its `columns`.

        The columns are (draw, unit, from, rest).
        """
        if matrix.shape[1] == 1 and columns.shape[3] == 1:  # one matrix for all units
            return (columns.squeeze(3) @ matrix.squeeze(1)).unsqueeze(3)
        return matrix.mT @ columns

    def kronecker(self, matrices: Sequence[Tensor]) -> list[Tensor]:
        """Return the matrices with neighbours joined into Kronecker products.

        A few large matrix products are quicker than many small ones.
        """
        most = self.joined * 2
        if any(matrix.shape[2] > 1 for matrix in matrices):  # remade each period, so keep joins small
            most = min(most, math.isqrt(math.prod(matrix.shape[-1] for matrix in matrices)))
        joined: list[Tensor] = []
        for place, matrix in enumerate(matrices, 1):
            # The last matrix has more room, so that no small matrix is left over.
            room = most if place == len(matrices) else min(most, self.joined)
            if joined and joined[-1].shape[-2] * matrix.shape[-2] <= room:
                both = self.times(matrix[..., None, :, None, :], joined.pop()[..., :, None, :, None])
                matrix = both.flatten(-2).flatten(-3, -2)
            joined.append(matrix)
        return [matrix.contiguous() for matrix in joined]

    def carry(self, belief: Tensor, matrices: Sequence[Tensor]) -> Tensor:
        """Return a belief (draw, unit, state) times the Kronecker product of the matrices.

        Each matrix is (draw, unit, from, to). Each product moves its sites from the back of the state to the
        front, so nothing is copied. That is twice as quick as moving them from the front to the back.
        """
        for matrix in reversed(matrices):
            belief = self._matrix_product(matrix, belief.unflatten(2, (-1, matrix.shape[2])).mT).flatten(2)
        return belief


class Logarithms(Probabilities):
    """Arithmetic on factors that hold log probabilities."""

    one = 0.0
    joined = 2

    def from_probabilities(self, values: Tensor) -> Tensor:
        return log_or(values, LOG_ZERO)

    def from_logs(self, values: Tensor) -> Tensor:
        return values.clamp(min=LOG_ZERO)

    def to_logs(self, values: Tensor) -> Tensor:
        return values.where(values > LOG_ZERO / 10, -math.inf)

    def times(self, left: Tensor, right: Tensor) -> Tensor:
        return left + right

    def over(self, values: Tensor, total: Tensor) -> Tensor:
        return values - total

    def total(self, values: Tensor, dimensions: int | list[int]) -> Tensor:
        return values.logsumexp(dimensions)

    def shares(self, values: Tensor) -> Tensor:
        return values.softmax(-1)

    def product(self, left: Factor, right: Factor, keep: Collection[str]) -> Factor:
        sites = kept_sites(left.sites, right.sites, keep)
        every = tuple(dict.fromkeys(sites + left.sites + right.sites))
        first, second = left.arranged(every), right.arranged(every)
        summed = list(range(BATCH + len(sites), first.dim()))
        if not summed:
            return Factor(sites, first + second)
        if math.prod(map(max, first.shape, second.shape)) > _MANY_TERMS:
            # A matrix product is far quicker, and as exact if no term can underflow.
            tops = [values.detach().amax(summed, keepdim=True) for values in (first, second)]
            shifted = [first - tops[0], second - tops[1]]
            least = sum(values.where(values > LOG_ZERO / 10, 0.0).min() for values in shifted)
            if least > math.log(negligible(first.dtype)):
                total = torch.einsum(_equation(every, every, sites), *map(torch.exp, shifted))
                return Factor(sites, log_or(total, LOG_ZERO) + (tops[0] + tops[1]).squeeze(summed))
        return Factor(sites, (first + second).logsumexp(summed))

    def _matrix_product(self, matrix: Tensor, columns: Tensor) -> Tensor:
        return self._over_origins(columns.contiguous().unsqueeze(-2) + matrix.unsqueeze(-1))

    def _over_origins(self, terms: Tensor) -> Tensor:
        return terms.logsumexp(2)


class BestPaths(Logarithms):
    """The max-product algebra (Viterbi), which keeps the best path into each state in place of the sum."""

    def _over_origins(self, terms: Tensor) -> Tensor:
        return terms.amax(2)


Algebra = Probabilities
PROBABILITIES, LOGARITHMS, BEST_PATHS = Probabilities(), Logarithms(), BestPaths()


def in_logs(factors: Sequence[Factor]) -> list[Factor]:
    """Return factors of probabilities as factors of log probabilities."""
    return [Factor(sites, LOGARITHMS.from_probabilities(values)) for sites, values in factors]


def negligible(dtype: torch.dtype) -> float:
    """Return a probability so far above underflow that whatever underflows is negligible beside it."""
    limits = torch.finfo(dtype)
    return limits.tiny / limits.eps**2
