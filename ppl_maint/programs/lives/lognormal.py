"""The lognormal life."""

import math

import torch
from torch import Tensor

from ppl_maint.programs.lives.shape_scale import ShapeScale


class Lognormal(ShapeScale):
    """Its `scale` is the median life, and its `shape` is the standard deviation of log life."""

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
