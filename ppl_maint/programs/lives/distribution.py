"""The distribution of a life, which follows from its cumulative hazard alone.

The work is done in logarithms, so that the tails stay finite and differentiable.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import ClassVar, Self

import numpy as np
import torch
from numpy.typing import NDArray
from pyro.distributions import TorchDistribution, constraints
from torch import Tensor

_NO_SHAPE = torch.Size()
#: Ages are searched between exp(-this) and exp(this) units of time.
LOG_AGE_RANGE = 64.0
#: Wear-out is looked for at the ages by which these shares of new parts have failed.
_WORN_SHARES = (0.5, 0.75, 0.9, 0.97, 0.99)


def safe_log(time: Tensor) -> Tensor:
    """Return the logarithm. Zero and below give a very small finite value, with no gradient."""
    return time.clamp(min=torch.finfo(time.dtype).tiny).log()


class LifeDistribution(TorchDistribution):
    """A batch of life distributions. Every method broadcasts its times against the batch.

    A subclass needs only `log_survival`. The density then follows by automatic differentiation, quantiles by
    bisection and means by quadrature. A family that has closed forms overrides those methods for speed.
    No method branches on a value, so the sampler can record each of them.
    """

    arg_constraints: ClassVar[dict] = {}
    support = constraints.nonnegative
    #: Whether a batch of one life can be asked about many times along its last dimension.
    broadcasts: ClassVar[bool] = True
    #: The quadrature's panels end where the cumulative hazard has grown by these amounts.
    _panel_hazards: ClassVar[tuple[float, ...]] = (0.02, 0.5, 2.5, 6.0, 12.0, 22.0, 36.0)
    _panel_nodes: ClassVar[int] = 14

    def __init__(self, like: Tensor, batch_shape: tuple[int, ...]) -> None:
        """`like` is any tensor on the right device and of the right dtype."""
        self._like = like
        super().__init__(torch.Size(batch_shape), validate_args=False)

    def log_survival(self, time: Tensor) -> Tensor:
        """Return minus the cumulative hazard."""
        raise NotImplementedError

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        """Return these lives with `change`, such as an index or a reshape, applied to the batch."""
        raise NotImplementedError

    def rescaled(self, factor: float) -> Self:
        """Return the same lives with every time multiplied by `factor`, as when the unit of time changes."""
        raise NotImplementedError

    def tensor(self, numbers: object) -> Tensor:
        """Return the numbers on the device, and in the dtype, of these lives."""
        return torch.as_tensor(numbers, dtype=self._like.dtype, device=self._like.device)

    def zeros(self) -> Tensor:
        """Return a zero for each life of the batch."""
        return torch.zeros(self.batch_shape, dtype=self._like.dtype, device=self._like.device)

    def select(self, groups: NDArray[np.int64]) -> "LifeDistribution":
        """Return the lives at these places along the batch's last dimension. A place may be repeated."""
        index = torch.tensor(groups, dtype=torch.int64, device=self._like.device)
        return self.map(lambda values: values.index_select(-1, index))

    def expand(self, batch_shape: torch.Size, _instance: None = None) -> Self:
        return self.map(lambda values: values.expand(batch_shape))

    def cdf(self, value: Tensor) -> Tensor:
        return -self.log_survival(value).expm1()

    def log_prob(self, value: Tensor) -> Tensor:
        log_survival, pull_back = torch.func.vjp(self.log_survival, value + self.zeros())[:2]
        (hazard,) = pull_back(-torch.ones_like(log_survival))
        possible = ~(hazard <= 0)  # a NaN stays one
        return (hazard.where(possible, 1.0).log() + log_survival).where(possible, -math.inf)

    def log_prob_between(self, lower: Tensor, upper: Tensor) -> Tensor:
        """Return the log probability of failing after `lower` and by `upper`."""
        reached = self.log_survival(lower)
        return reached + (-(self.log_survival(upper) - reached).expm1()).log()

    def time_at(self, cumulative_hazard: Tensor) -> Tensor:
        """Return the age at which the cumulative hazard reaches this value."""
        return _search(lambda age: -self.log_survival(age), cumulative_hazard + self.zeros(), 2, 44)

    def icdf(self, value: Tensor) -> Tensor:
        return self.time_at(-(-value).log1p())

    def sample(self, sample_shape: torch.Size = _NO_SHAPE) -> Tensor:
        return self.time_at(self._like.new_empty(self._extended_shape(sample_shape)).exponential_())

    def sample_wait(self) -> Tensor:
        """Sample the time to the next failure of a part that is met in service at a random moment."""
        return _search(self.mean_until, self.zeros().uniform_() * self.mean, 2, 22)

    @property
    def log_mean(self) -> Tensor:
        return self._from_new[1][-1].log()

    @property
    def mean(self) -> Tensor:
        return self.log_mean.exp()

    @property
    def variation(self) -> Tensor:
        """The standard deviation over the mean. It is 1 for failures at random, and less for wear-out."""
        ends, mean = self._from_new[0], self.mean
        ages, weights = self._nodes(ends[:-1], ends[1:])
        half_square = (weights / mean * ages / mean * self.log_survival(ages).exp()).sum((0, 1))
        return (2 * half_square - 1).clamp(min=0).sqrt()

    @property
    def wears_out(self) -> Tensor:
        """Whether an old part has less life left, on average, than a new part has in all.

        Replacing a part by age can pay only then. This holds for a bathtub curve too, whose lives may vary
        more than random failures do.
        """
        ages = self.icdf(self._leading(_WORN_SHARES, self.zeros()))
        left = (self.mean - self.mean_until(ages)) / self.log_survival(ages).exp()
        return (left < 0.995 * self.mean).any(0)

    def mean_until(self, time: Tensor) -> Tensor:
        """Return the mean running time of a part that is taken out at `time` if it has not failed."""
        time = time + self.zeros()
        spread = (-1, *[1] * (time.dim() - len(self.batch_shape)), *self.batch_shape)
        ends, totals = (each.reshape(spread).expand(-1, *time.shape) for each in self._from_new)
        time = time.minimum(ends[-1])
        panel = (ends[1:-1] < time).sum(0, keepdim=True)
        ages, weights = self._nodes(ends.gather(0, panel)[0], time)
        return totals.gather(0, panel)[0] + (weights * self.log_survival(ages).exp()).sum(0)

    def log_excess(self, time: Tensor) -> Tensor:
        """Return the log of the integral of the survival function from `time` on."""
        reached = self.log_survival(time := time + self.zeros())
        return reached + safe_log(self._panels(time, reached)[1].sum(0))

    @cached_property
    def _from_new(self) -> tuple[Tensor, Tensor]:
        """The ends of the panels from age zero, and the mean running time up to each end."""
        zeros = self.zeros()
        ends, areas = self._panels(zeros, zeros)
        return ends, torch.cat([zeros[None], areas.cumsum(0)])

    def _panels(self, age: Tensor, reached: Tensor) -> tuple[Tensor, Tensor]:
        """Return the panels' ends as times after `age`, and the area under the survival curve in each."""
        gains = self._leading(self._panel_hazards, age)
        ends = torch.cat([torch.zeros_like(age)[None], self._time_to_gain(gains, age, reached).detach()])
        times, weights = self._nodes(ends[:-1], ends[1:])
        return ends, (weights * (self.log_survival(age + times) - reached).clamp(max=0).exp()).sum(0)

    def _time_to_gain(self, gains: Tensor, age: Tensor, reached: Tensor) -> Tensor:
        """Return a time just short of that in which the cumulative hazard grows by `gains` from `age`."""
        return _search(lambda time: -self.log_survival(age + time), gains - reached, 8, 5)

    def _nodes(self, start: Tensor, end: Tensor) -> tuple[Tensor, Tensor]:
        """Return Gauss-Legendre nodes and weights between two times, along a new first dimension.

        The nodes are even in the fourth root of time, which suits a panel that spans decades or starts at 0.
        """
        places, weights = (self._leading(each, end) for each in gauss_legendre(self._panel_nodes))
        first = start.sqrt().sqrt()
        width = end.sqrt().sqrt() - first
        root = first + width * places
        cube = root * root * root
        return cube * root, 4 * cube * width * weights

    def _leading(self, numbers: object, like: Tensor) -> Tensor:
        """Return the numbers along a new dimension before all those of `like`."""
        return self.tensor(numbers).reshape(-1, *[1] * like.dim())


@cache
def gauss_legendre(count: int) -> tuple[list[float], list[float]]:
    """Return the places from 0 to 1, and the weights, of Gauss-Legendre quadrature."""
    places, weights = np.polynomial.legendre.leggauss(count)
    return ((places + 1) / 2).tolist(), (weights / 2).tolist()


def _search(rising: Callable[[Tensor], Tensor], target: Tensor, ways: int, rounds: int) -> Tensor:
    """Return a time just short of where a rising function reaches the target.

    Each round splits the bracket on the log of time in so many `ways`. A NaN counts as beyond the target.
    """
    steps = torch.arange(1, ways, dtype=target.dtype, device=target.device).reshape(-1, *[1] * target.dim())
    low, width = torch.full_like(target, -LOG_AGE_RANGE), 2 * LOG_AGE_RANGE
    for _ in range(rounds):
        width /= ways
        low = low + width * (rising((low + steps * width).exp()) < target).sum(0, dtype=low.dtype)
    return low.exp()
