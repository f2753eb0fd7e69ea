"""Runs from outage records, as evidence on the lives and repair times of a plant's parts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Likelihood, Parameters
from ppl_maint.programs.lives.life import Life
from ppl_maint.programs.plant.wear import life_of
from ppl_maint.programs.tables import Values


@dataclass(frozen=True, eq=False)
class PartRecords:
    """The runs of the groups that follow one family of distributions.

    Attributes:
        paths: For each such group, by its index, the path of its life or repair in the plant.
        time_scale: How many of the plant's units of time make one of the records'.
    """

    likelihood: Likelihood
    paths: Mapping[int, str]
    time_scale: float

    @property
    def rows(self) -> NDArray[np.int64]:
        return np.flatnonzero(np.isin(self.likelihood.runs.group, list(self.paths)))

    def log_likelihood(self, values: Values) -> Tensor:
        """For each of the `rows`, with a density in the records' unit of time. The values are one draw."""
        likelihood, zero = self.likelihood, values.tensor(0.0)
        unit = likelihood.unit * self.time_scale
        lives = {group: self._life(values, path) for group, path in self.paths.items()}
        spare = Life(zero, zero + np.log(unit), zero)  # for the other groups, whose runs are dropped
        every = [lives.get(group, spare) for group in range(len(likelihood.runs.groups))]
        parameters = Parameters(
            torch.stack([life.log_shape for life in every]),
            torch.stack([life.log_scale for life in every]) - np.log(unit),
            torch.stack([zero if life.location is None else life.location for life in every]) / unit,
        )
        each = likelihood.pointwise(parameters) + likelihood.tensor(likelihood.unit_correction)
        return (each * likelihood.tensor(likelihood.runs.count)).index_select(-1, likelihood.index(self.rows))

    def _life(self, values: Values, path: str) -> Life:
        if path.endswith(".repair.rate"):
            return self.likelihood.family.of(values.tensor(1.0), 1 / values[path])
        return life_of(values, path, self.likelihood.life)
