"""The Weibull life."""

import math

import torch
from torch import Tensor
from torch.nn.functional import softplus

from ppl_maint.programs.lives.distribution import safe_log
from ppl_maint.programs.lives.shape_scale import ShapeScale


class Weibull(ShapeScale):
    """Its cumulative hazard is `((time - location) / scale) ** shape`. A shape of 1 is the exponential."""

    @staticmethod
    def log_width(log_shape: Tensor) -> Tensor:
        return -log_shape

    def log_hazard(self, time: Tensor) -> Tensor:
        log_time = self._log_time(time)
        return self.log_shape + self.log_shape.exp() * log_time - safe_log(self._past_location(time))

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
