"""Where quick fits put each parameter of the fleet model."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor

from ppl_maint.programs.fleet.records import FleetRecords
from ppl_maint.programs.fleet.terms import DRIFT, UNITS
from ppl_maint.programs.lifetime.guesses import Guesses, without_prior
from ppl_maint.programs.lifetime.pooling import Groups
from ppl_maint.programs.reparameterise import LikelihoodGuess

UNIT_SCORE = "unit_score"
#: Drift leaves about this much variance in the log of an asset's usual hazard.
_BLUR = 0.3
#: Wear whose log scale is vaguer than this has caused next to no failures.
_VAGUE = 0.6


class QuickFit(Protocol):
    """One kind of asset's terms, with the peak and the standard deviation of each site."""

    @property
    def terms(self) -> frozenset[str]: ...
    @property
    def peak(self) -> Mapping[str, Any]: ...
    @property
    def sd(self) -> Mapping[str, Any]: ...


class FleetGuesses(Guesses):
    """The guesses for the sites in one call of the fleet model."""

    def __init__(self, groups: Groups, records: FleetRecords, fits: Sequence[QuickFit]) -> None:
        super().__init__(groups, None)
        self._records, self._fits, histories = records, fits, records.histories
        (self._log_shape, self._shape_precision), (log_scale, self._scale_precision) = (
            self._by_kind(name)[:, histories.kind] for name in ("log_shape", "log_scale")
        )
        effect = np.zeros(len(histories.kind))
        for kind, fit in enumerate(fits):
            if UNITS in fit.terms:
                effect[histories.kind == kind] = np.sinh(fit.peak[UNIT_SCORE])
        self._typical_scale = log_scale - records.log_rate[histories.kind]
        self._own_scale = self._typical_scale - effect / np.exp(self._log_shape)
        #: How precisely each asset's own records give the log of its hazard.
        self._own_precision = 1 / (1 / (histories.failures + 1e-9) + _BLUR * records.assets_with(DRIFT))
        self._first = np.unique(records.group, return_index=True)[1]

    def _by_kind(self, site: str) -> np.ndarray:
        return np.array([(fit.peak.get(site, 0.0), fit.sd.get(site, np.inf) ** -2) for fit in self._fits]).T

    def __call__(self, site: str, shape: torch.Size, values: Mapping[str, Tensor]) -> LikelihoodGuess:
        records = self._records
        if site == UNIT_SCORE:  # the records fix each asset's own scale, whatever that of its group
            log_shape, log_scale = (
                records.pick(values[name], records.group) for name in ("log_shape", "log_scale")
            )
            effect = log_shape.exp() * (log_scale - records.tensor(self._own_scale))
            precision = (
                self._own_precision * records.assets_with(UNITS) * (self._scale_precision > _VAGUE**-2)
            )
            return LikelihoodGuess(effect.asinh(), records.tensor(precision) * (1 + effect * effect))
        if site == "shock":
            failures = records.histories.failures[records.assets_with(DRIFT)].sum() / records.periods
            return LikelihoodGuess(*records.tensor([[0] * records.periods, [failures / 3] * records.periods]))
        if site not in ("log_shape", "log_scale") and any(site in fit.peak for fit in self._fits):
            return LikelihoodGuess(*records.tensor(self._by_kind(site)))
        return super().__call__(site, shape, values) if shape else LikelihoodGuess(*records.tensor([0, 0]))

    def of_groups(self, site: str, size: int, values: Mapping[str, Tensor]) -> LikelihoodGuess:
        histories, first, tensor = self._records.histories, self._first, self._records.tensor
        one_each = size > len(self._fits)  # whether each asset is a group
        if site == "log_shape":
            share = histories.failures / histories.by_kind(histories.failures).clip(1)[histories.kind]
            guess = without_prior(tensor(self._log_shape[first]), tensor(self._shape_precision[first]), 1.0)
            return guess._replace(precision=guess.precision * tensor(share[first] if one_each else 1))
        if site != "log_scale":
            return super().of_groups(site, size, values)
        likelihood, shape = self._likelihood, values["log_shape"].exp()
        estimate = (self._own_scale if one_each else self._typical_scale)[first]
        precision = (
            self._own_precision if one_each else self._scale_precision / np.exp(2 * self._log_shape)
        )[first]
        # Where wear has caused no failure, the records only rule out short scales.
        unworn = tensor((self._scale_precision[first] < _VAGUE**-2) | (likelihood.runs.failures == 0))
        exposure = likelihood.times(np.maximum(likelihood.runs.exposure, 1e-9)).log()
        limit = likelihood.log_longest_run + (exposure - likelihood.log_longest_run) / shape
        return LikelihoodGuess(
            tensor(estimate).lerp(limit, unworn),
            tensor(precision) * shape * shape * (1 - unworn),
            shape * unworn if unworn.any() else None,
        )
