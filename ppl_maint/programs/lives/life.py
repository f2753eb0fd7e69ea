"""Life distributions, written in logarithms so that their tails stay finite and differentiable."""

import math
from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
import torch
from pyro.distributions import TorchDistribution, constraints
from torch import Tensor
from torch.nn.functional import softplus

_NO_SHAPE = torch.Size()


def safe_log(time: Tensor) -> Tensor:
    """The logarithm, with zero and below mapped to a very small finite value of zero gradient."""
    return time.clamp(min=torch.finfo(time.dtype).tiny).log()


class Life(TorchDistribution):
    """A life with a shape and a scale, and no failure before `location`.

    The parameters broadcast together, and every method broadcasts its times against them.
    """

    arg_constraints: ClassVar[dict] = {}
    support = constraints.nonnegative

    def __init__(self, log_shape: Tensor, log_scale: Tensor, location: Tensor | None = None) -> None:
        self.log_shape, self.log_scale, self.location = log_shape, log_scale, location
        sizes = [p.shape for p in (log_shape, log_scale, location) if p is not None]
        # torch's own `broadcast_shapes` is slow, and imports SymPy.
        super().__init__(torch.Size(np.broadcast_shapes(*sizes)), validate_args=False)

    @classmethod
    def of(cls, shape: Tensor, scale: Tensor, location: Tensor | None = None) -> Self:
        return cls(shape.log(), scale.log(), location)

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        """The same family with `change`, such as an index or a reshape, applied to each parameter."""
        location = None if self.location is None else change(self.location)
        return type(self)(change(self.log_shape), change(self.log_scale), location)

    def expand(self, batch_shape: torch.Size, _instance: None = None) -> Self:
        return self.map(lambda parameter: parameter.expand(batch_shape))

    # A family defines these on the log of the time past the location, in units of the scale.

    @staticmethod
    def log_width(log_shape: Tensor) -> Tensor:
        """The log of the width of the distribution of log life."""
        raise NotImplementedError

    def _log_survival(self, log_time: Tensor) -> Tensor:
        raise NotImplementedError

    def _log_density(self, log_time: Tensor) -> Tensor:
        """The density of log life."""
        raise NotImplementedError

    def _log_time_at(self, cumulative_hazard: Tensor) -> Tensor:
        raise NotImplementedError

    def _log_moment(self, order: int) -> Tensor:
        raise NotImplementedError

    def _share_of_mean(self, log_time: Tensor) -> Tensor:
        """The share of the mean that comes from lives shorter than this."""
        raise NotImplementedError

    def _log_excess(self, log_time: Tensor) -> Tensor:
        raise NotImplementedError

    def _sample_log_length_biased(self) -> Tensor:
        """A life picked with a chance in proportion to its length."""
        raise NotImplementedError

    def _log_time(self, time: Tensor) -> Tensor:
        return safe_log(self._past_location(time)) - self.log_scale

    def _past_location(self, time: Tensor) -> Tensor:
        return time if self.location is None else time - self.location

    def _plus_location(self, time: Tensor) -> Tensor:
        return time if self.location is None else time + self.location

    def log_survival(self, time: Tensor) -> Tensor:
        """Minus the cumulative hazard."""
        return self._log_survival(self._log_time(time))

    def cdf(self, value: Tensor) -> Tensor:
        return -self.log_survival(value).expm1()

    def log_prob(self, value: Tensor) -> Tensor:
        density = self._log_density(self._log_time(value)) - safe_log(self._past_location(value))
        return density if self.location is None else density.where(value > self.location, -math.inf)

    def log_prob_between(self, lower: Tensor, upper: Tensor) -> Tensor:
        """The log probability of failing after `lower` and by `upper`."""
        reached = self.log_survival(lower)
        return reached + (-(self.log_survival(upper) - reached).expm1()).log()

    def time_at(self, cumulative_hazard: Tensor) -> Tensor:
        """The age at which the cumulative hazard reaches this value."""
        return self._plus_location((self._log_time_at(cumulative_hazard) + self.log_scale).exp())

    def icdf(self, value: Tensor) -> Tensor:
        return self.time_at(-(-value).log1p())

    def sample(self, sample_shape: torch.Size = _NO_SHAPE) -> Tensor:
        return self.time_at(self.log_scale.new_empty(self._extended_shape(sample_shape)).exponential_())

    def sample_wait(self) -> Tensor:
        """The time to the next failure of a part that is met in service at a random moment."""
        life = self.expand(self.batch_shape)
        length = life._plus_location((life._sample_log_length_biased() + life.log_scale).exp())
        if life.location is not None:
            length = life.sample().where(torch.rand_like(length) * life.mean < life.location, length)
        return length * torch.rand_like(length)

    @property
    def log_mean(self) -> Tensor:
        past = self._log_moment(1) + self.log_scale
        return past if self.location is None else past.logaddexp(safe_log(self.location))

    @property
    def mean(self) -> Tensor:
        return self.log_mean.exp()

    @property
    def variation(self) -> Tensor:
        """Standard deviation over mean: 1 for failures at random, and less for wear-out."""
        first = self._log_moment(1)
        ratio = (self._log_moment(2) - 2 * first).expm1().sqrt()
        return ratio * (first + self.log_scale - self.log_mean).exp()

    def mean_until(self, time: Tensor) -> Tensor:
        """The mean running time of a part that is taken out at `time` if it has not failed."""
        log_time = self._log_time(time)
        failed = (self._share_of_mean(log_time).log() + self._log_moment(1) + self.log_scale).exp()
        survived = self._past_location(time) * self._log_survival(log_time).exp()
        return self._plus_location(failed + survived)

    def log_excess(self, time: Tensor) -> Tensor:
        """The log of the integral of the survival function from `time` on."""
        excess = self._log_excess(self._log_time(time)) + self.log_scale
        return excess if self.location is None else excess.logaddexp(safe_log(self.location - time))


class Weibull(Life):
    """Cumulative hazard `((time - location) / scale) ** shape`. A shape of 1 is the exponential."""

    @staticmethod
    def log_width(log_shape: Tensor) -> Tensor:
        return -log_shape

    def _log_survival(self, log_time: Tensor) -> Tensor:
        return -(self.log_shape.exp() * log_time).exp()

    def _log_density(self, log_time: Tensor) -> Tensor:
        log_hazard = self.log_shape.exp() * log_time
        return self.log_shape + log_hazard - log_hazard.exp()

    def _log_time_at(self, cumulative_hazard: Tensor) -> Tensor:
        return safe_log(cumulative_hazard) / self.log_shape.exp()

    def _log_moment(self, order: int) -> Tensor:
        return (1 + order * (-self.log_shape).exp()).lgamma()

    def _share_of_mean(self, log_time: Tensor) -> Tensor:
        return torch.special.gammainc(1 + (-self.log_shape).exp(), -self._log_survival(log_time))

    def _log_excess(self, log_time: Tensor) -> Tensor:
        # torch's incomplete gamma function has no gradient in its order. Average the remaining life
        # over the exponential hazard still to come instead, by double-exponential quadrature.
        step = 0.2
        grid = torch.arange(-17, 24, dtype=log_time.dtype, device=log_time.device) * step
        log_node = grid - (-grid).exp()
        log_weight = log_node - log_node.exp() + softplus(-grid) + math.log(step)
        shape = self.log_shape.exp()
        log_hazard = shape * log_time
        growth = softplus(log_node - log_hazard[..., None], threshold=40) / shape[..., None]
        remaining = (growth + (-(-growth).expm1()).log() + log_weight).logsumexp(-1)
        return log_time + remaining - log_hazard.exp()

    def _sample_log_length_biased(self) -> Tensor:
        width = (-self.log_shape).exp()
        return torch.distributions.Gamma(1 + width, 1.0).sample().log() * width


class Lognormal(Life):
    """`scale` is the median and `shape` the standard deviation of log life."""

    @staticmethod
    def log_width(log_shape: Tensor) -> Tensor:
        return log_shape

    def _score(self, log_time: Tensor) -> Tensor:
        return log_time * (-self.log_shape).exp()

    def _log_survival(self, log_time: Tensor) -> Tensor:
        return _log_normal_cdf(-self._score(log_time))

    def _log_density(self, log_time: Tensor) -> Tensor:
        score = self._score(log_time)
        return -0.5 * score * score - self.log_shape - 0.5 * math.log(2 * math.pi)

    def _log_time_at(self, cumulative_hazard: Tensor) -> Tensor:
        early = torch.special.ndtri(-(-cumulative_hazard).expm1())
        late = -torch.special.ndtri((-cumulative_hazard).exp())
        return early.where(cumulative_hazard < 1, late) * self.log_shape.exp()

    def _log_moment(self, order: int) -> Tensor:
        return 0.5 * order**2 * (2 * self.log_shape).exp()

    def _share_of_mean(self, log_time: Tensor) -> Tensor:
        return _log_normal_cdf(self._score(log_time) - self.log_shape.exp()).exp()

    def _log_excess(self, log_time: Tensor) -> Tensor:
        score = self._score(log_time)
        longer = self._log_moment(1) + _log_normal_cdf(self.log_shape.exp() - score)
        return longer + (-(log_time + _log_normal_cdf(-score) - longer).expm1()).log()

    def _sample_log_length_biased(self) -> Tensor:
        width = self.log_shape.exp()
        return width * (width + torch.randn_like(width))


def _log_normal_cdf(score: Tensor) -> Tensor:
    # torch.special.log_ndtr has no rule for vmap, which the engine batches chains with.
    half = score * math.sqrt(0.5)
    below, above = half.clamp(max=0), half.clamp(min=0)
    left = (0.5 * torch.special.erfcx(-below)).log() - below * below
    return left.where(score < 0, (-0.5 * above.erfc()).log1p())
