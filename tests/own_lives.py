"""Lives that the library does not ship, each as a cumulative hazard in torch and as a SciPy distribution."""

import numpy as np
import pyro
import pyro.distributions as dist
import torch
from scipy import stats

import ppl_maint


class _Bathtub(stats.rv_continuous):
    """Early failures and wear-out, as the first of two Weibull lives to end."""

    def _parts(self, early_scale, wear_shape, wear_scale):
        return stats.weibull_min(0.5, scale=early_scale), stats.weibull_min(wear_shape, scale=wear_scale)

    def _logsf(self, age, *shapes):
        early, wear = self._parts(*shapes)
        return early.logsf(age) + wear.logsf(age)

    def _sf(self, age, *shapes):
        return np.exp(self._logsf(age, *shapes))

    def _cdf(self, age, *shapes):
        return -np.expm1(self._logsf(age, *shapes))

    def _pdf(self, age, early_scale, wear_shape, wear_scale):
        early, wear = self._parts(early_scale, wear_shape, wear_scale)
        return early.pdf(age) * wear.sf(age) + wear.pdf(age) * early.sf(age)

    def _rvs(self, *shapes, size=None, random_state=None):
        return np.minimum(*(part.rvs(size, random_state) for part in self._parts(*shapes)))


bathtub = _Bathtub(a=0, shapes="early_scale, wear_shape, wear_scale")

PEERS = {
    "bathtub": (lambda age: (age / 9000) ** 0.5 + (age / 3000) ** 5, bathtub(9000, 5, 3000)),
    "gompertz": (lambda age: 0.01 * (age / 400).expm1(), stats.gompertz(0.01, scale=400)),
    "log-logistic": (lambda age: ((age / 2000) ** 3.5).log1p(), stats.fisk(3.5, scale=2000)),
    "heavy tail": (lambda age: ((age / 2000) ** 1.4).log1p(), stats.fisk(1.4, scale=2000)),
    "steep": (lambda age: (age / 2000) ** 25, stats.weibull_min(25, scale=2000)),
    "clustered": (lambda age: (age / 500) ** 0.3, stats.weibull_min(0.3, scale=500)),
    "delayed": (lambda age: ((age - 800).clamp(min=0) / 1000) ** 2, stats.weibull_min(2, 800, 1000)),
}


def bathtub_life(groups):
    shape = pyro.sample("wear_shape", dist.LogNormal(1.3, 0.5))
    with pyro.plate("group", len(groups)):
        early = pyro.sample("early_scale", dist.LogNormal(9.0, 2.0))
        scale = pyro.sample("wear_scale", dist.LogNormal(8.0, 1.0))
    return ppl_maint.Life(cumulative_hazard=lambda age: torch.sqrt(age / early) + (age / scale) ** shape)
