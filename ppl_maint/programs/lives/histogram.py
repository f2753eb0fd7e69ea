"""The histogram distribution, to which experts' answers are pooled, as a life or as a prior."""

import copy
import math
from collections.abc import Callable
from typing import Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.distributions import Transform, biject_to, constraints, transform_to
from torch.nn.functional import logsigmoid, pad

from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.tables import log_or


class Histogram(LifeDistribution):
    """A distribution in which `shares[i]` of the probability lies evenly from `edges[i]` to `edges[i + 1]`.

    It has no parameter to learn, so every member of a batch is the same. Empty bins at either end are
    dropped.
    """

    def __init__(self, edges: ArrayLike, shares: ArrayLike, like: Tensor | None = None) -> None:
        zero = torch.zeros((), dtype=torch.float64) if like is None else like.new_zeros(())
        super().__init__(zero, ())
        edges, shares = np.asarray(edges, float), np.asarray(shares, float)
        first, last = np.flatnonzero(shares)[[0, -1]]
        self.edges = zero.new_tensor(edges[first : last + 2])
        self.shares = zero.new_tensor(shares[first : last + 1] / shares.sum())
        self._ends = float(edges[first]), float(edges[last + 1])

    def __repr__(self) -> str:
        return f"Histogram({len(self.shares)} bins from {self._ends[0]:g} to {self._ends[1]:g})"

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        changed, zero = copy.copy(self), change(self.zeros())
        LifeDistribution.__init__(changed, zero, zero.shape)
        changed.edges, changed.shares = self.edges.to(zero), self.shares.to(zero)
        return changed

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        return _Span(self)

    @property
    def _density(self) -> Tensor:
        return self.shares / self.edges.diff()

    @property
    def _below(self) -> Tensor:
        """The probability below each edge."""
        return pad(self.shares.cumsum(0), (1, 0))

    @property
    def _above(self) -> Tensor:
        return _sums_from(self.shares)

    def _batched(self, value: Tensor | float) -> Tensor:
        return (value.to(self.edges) if isinstance(value, Tensor) else value) + self.zeros()

    def _place(self, value: Tensor) -> tuple[Tensor, Tensor]:
        """Return the value clamped between the histogram's ends, and the bin that then holds it."""
        inside = value.clamp(*self._ends)
        return inside, _bin(self.edges, inside)

    def _survival(self, inside: Tensor, place: Tensor) -> Tensor:
        return self._above[place + 1] + self._density[place] * (self.edges[place + 1] - inside)

    def cdf(self, value: Tensor) -> Tensor:
        inside, place = self._place(self._batched(value))
        return (self._below[place] + self._density[place] * (inside - self.edges[place])).clamp(max=1)

    def log_survival(self, time: Tensor) -> Tensor:
        failed, survival = self.cdf(time), self._survival(*self._place(self._batched(time)))
        return (-failed.clamp(max=0.5)).log1p().where(failed < 0.5, log_or(survival, -math.inf))

    def log_prob(self, value: Tensor) -> Tensor:
        inside, place = self._place(value := self._batched(value))
        return self._density.log()[place].where(inside == value, -math.inf)

    def icdf(self, value: Tensor) -> Tensor:
        place = _bin(self._below, value := self._batched(value))
        time = self.edges[place] + (value - self._below[place]) / self._density[place]
        return time.minimum(self.edges[place + 1])

    def time_at(self, cumulative_hazard: Tensor) -> Tensor:
        return self.icdf(-(-self._batched(cumulative_hazard)).expm1())

    @property
    def mean(self) -> Tensor:
        return self._batched((self.shares * _middles(self.edges)).sum())

    @property
    def log_mean(self) -> Tensor:
        return self.mean.log()

    @property
    def variance(self) -> Tensor:
        middles = _middles(self.edges)
        away = middles - (self.shares * middles).sum()
        return self._batched((self.shares * (away**2 + self.edges.diff() ** 2 / 12)).sum())

    @property
    def variation(self) -> Tensor:
        return self.stddev / self.mean

    @property
    def wears_out(self) -> Tensor:
        return self.variation < 1 - 1e-9

    def _excess(self, time: Tensor) -> Tensor:
        inside, place = self._place(time := self._batched(time))
        later = _sums_from(_middles(self._above) * self.edges.diff())[place + 1]
        height = (self._survival(inside, place) + self._above[place + 1]) / 2
        return (inside - time).clamp(min=0) + height * (self.edges[place + 1] - inside) + later

    def log_excess(self, time: Tensor) -> Tensor:
        return log_or(self._excess(time), -math.inf)

    def mean_until(self, time: Tensor) -> Tensor:
        return self.mean - self._excess(time)

    def sample_wait(self) -> Tensor:
        weights = self.shares * _middles(self.edges)
        pick, within, elapsed = self._like.new_empty(3, *self.batch_shape).uniform_()
        place = _bin(pad(weights.cumsum(0), (1, 0)), pick * weights.sum())
        return (self.edges[place] ** 2).lerp(self.edges[place + 1] ** 2, within).sqrt() * elapsed


def _bin(edges: Tensor, value: Tensor) -> Tensor:
    return torch.bucketize(value.detach().contiguous(), edges[1:-1], right=True)


def _middles(edges: Tensor) -> Tensor:
    return (edges[:-1] + edges[1:]) / 2


def _sums_from(terms: Tensor) -> Tensor:
    """Return the sum of the terms from each one on, and a final zero."""
    return pad(terms.flip(0).cumsum(0).flip(0), (0, 1))


class _Span(constraints.interval):
    """A histogram's support, which tells samplers to work on the log odds of its quantile."""

    def __init__(self, histogram: Histogram) -> None:
        super().__init__(*histogram._ends)
        self.histogram = histogram


@biject_to.register(_Span)
@transform_to.register(_Span)
class _FromLogOdds(Transform):
    """The transform from the log odds of a histogram's quantile to the value.

    Its Jacobian cancels the steps of the density, which no gradient shows and which would stall NUTS. The
    prior becomes a standard logistic. This is an exact change of variable.
    """

    domain = constraints.real
    bijective = True
    sign = 1

    def __init__(self, span: _Span) -> None:
        super().__init__()
        self.codomain, self._histogram = span, span.histogram

    def _call(self, x: Tensor) -> Tensor:
        return self._histogram.icdf(x.sigmoid())

    def _inverse(self, y: Tensor) -> Tensor:
        return self._histogram.cdf(y).logit(torch.finfo(y.dtype).eps)

    def log_abs_det_jacobian(self, x: Tensor, y: Tensor) -> Tensor:
        return logsigmoid(x) + logsigmoid(-x) - self._histogram.log_prob(y)
