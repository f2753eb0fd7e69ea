"""What the built-in families of lives have in common: a shape, a scale and closed forms."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np
import torch
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution, safe_log


class ShapeScale(LifeDistribution):
    """A life with a shape and a scale, and no failure before `location`. The parameters broadcast."""

    def __init__(self, log_shape: Tensor, log_scale: Tensor, location: Tensor | None = None) -> None:
        self.log_shape, self.log_scale, self.location = log_shape, log_scale, location
        sizes = [p.shape for p in (log_shape, log_scale, location) if p is not None]
        # torch's own `broadcast_shapes` is slow, and imports SymPy.
        super().__init__(log_scale, np.broadcast_shapes(*sizes))

    @classmethod
    def of(cls, shape: Tensor, scale: Tensor, location: Tensor | None = None) -> Self:
        return cls(shape.log(), scale.log(), location)

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        location = None if self.location is None else change(self.location)
        return type(self)(change(self.log_shape), change(self.log_scale), location)

    def rescaled(self, factor: float) -> Self:
        """Return the same lives with every time multiplied by `factor`, as when the unit of time changes."""
        location = None if self.location is None else self.location * factor
        return type(self)(self.log_shape, self.log_scale + np.log(factor), location)

    # A family defines the methods below on the log of the time past the location, in units of the scale.

    @staticmethod
    def log_width(log_shape: Tensor) -> Tensor:
        """Return the log of the width of the distribution of log life."""
        raise NotImplementedError

    def _log_survival(self, log_time: Tensor) -> Tensor:
        raise NotImplementedError

    def _log_density(self, log_time: Tensor) -> Tensor:
        """Return the log density of log life."""
        raise NotImplementedError

    def _log_time_at(self, cumulative_hazard: Tensor) -> Tensor:
        raise NotImplementedError

    def _log_moment(self, order: int) -> Tensor:
        raise NotImplementedError

    def _share_of_mean(self, log_time: Tensor) -> Tensor:
        """Return the share of the mean that comes from lives shorter than this."""
        raise NotImplementedError

    def _log_excess(self, log_time: Tensor) -> Tensor:
        raise NotImplementedError

    def _sample_log_length_biased(self) -> Tensor:
        """Sample the log of a life that is picked with a chance in proportion to its length."""
        raise NotImplementedError

    def _log_time(self, time: Tensor) -> Tensor:
        return safe_log(self._past_location(time)) - self.log_scale

    def _past_location(self, time: Tensor) -> Tensor:
        return time if self.location is None else time - self.location

    def _plus_location(self, time: Tensor) -> Tensor:
        return time if self.location is None else time + self.location

    def log_survival(self, time: Tensor) -> Tensor:
        return self._log_survival(self._log_time(time))

    def log_prob(self, value: Tensor) -> Tensor:
        density = self._log_density(self._log_time(value)) - safe_log(self._past_location(value))
        return density if self.location is None else density.where(value > self.location, -math.inf)

    def time_at(self, cumulative_hazard: Tensor) -> Tensor:
        return self._plus_location((self._log_time_at(cumulative_hazard) + self.log_scale).exp())

    def sample_wait(self) -> Tensor:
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
    def variation(self) -> Tensor:
        first = self._log_moment(1)
        ratio = (self._log_moment(2) - 2 * first).expm1().sqrt()
        return ratio * (first + self.log_scale - self.log_mean).exp()

    @property
    def wears_out(self) -> Tensor:
        """Whether lives vary less than random failures do. For a Weibull, whether the shape is above 1."""
        return self.variation < 1 - 1e-9

    def mean_until(self, time: Tensor) -> Tensor:
        log_time = self._log_time(time)
        failed = (self._share_of_mean(log_time).log() + self._log_moment(1) + self.log_scale).exp()
        survived = self._past_location(time) * self._log_survival(log_time).exp()
        return self._plus_location(failed + survived)

    def log_excess(self, time: Tensor) -> Tensor:
        excess = self._log_excess(self._log_time(time)) + self.log_scale
        return excess if self.location is None else excess.logaddexp(safe_log(self.location - time))
