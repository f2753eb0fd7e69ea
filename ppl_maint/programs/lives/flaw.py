"""Early failures from a flaw, such as a repair that did not hold or a weak part."""

from collections.abc import Callable
from typing import Self

import numpy as np
import torch
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution, safe_log
from ppl_maint.programs.lives.weibull import Weibull

#: Smaller logs are raised to this. They change nothing, and the processor is slow on their exponentials.
_SPENT = -40.0


class Flaw(LifeDistribution):
    """The time to the failure that a flaw brings on. It never comes to a part that has no flaw.

    The cumulative hazard is `weight` times the distribution function of the `delay`, so a part is sound with
    the probability `exp(-weight)`.
    """

    def __init__(self, log_weight: Tensor, delay: Weibull) -> None:
        self.log_weight, self.delay = log_weight, delay
        super().__init__(log_weight, np.broadcast_shapes(log_weight.shape, delay.batch_shape))

    def map(self, change: Callable[[Tensor], Tensor]) -> Self:
        return type(self)(change(self.log_weight), self.delay.map(change))

    def rescaled(self, factor: float) -> Self:
        return type(self)(self.log_weight, self.delay.rescaled(factor))

    def log_survival(self, time: Tensor) -> Tensor:
        return self.log_weight.exp() * (self.delay.log_survival(time).clamp(min=_SPENT).exp() - 1)

    def log_hazard(self, time: Tensor) -> Tensor:
        return self.log_weight + self.delay.log_prob(time).clamp(min=2 * _SPENT)

    def log_prob(self, value: Tensor) -> Tensor:
        return self.log_hazard(value) + self.log_survival(value)

    def time_at(self, cumulative_hazard: Tensor) -> Tensor:
        share = (safe_log(cumulative_hazard) - self.log_weight).exp()
        return self.delay.icdf(share.clamp(max=1)).where(share < 1, torch.inf)
