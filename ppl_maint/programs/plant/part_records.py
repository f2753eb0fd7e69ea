"""Runs from outage records, as evidence on the lives and repair times of a plant's parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.shape_scale import ShapeScale
from ppl_maint.programs.lives.table import TableLife
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.programs.plant.wear import life_of
from ppl_maint.programs.tables import Values


@dataclass(frozen=True, eq=False)
class PartRecords:
    """The runs of the groups that follow one family of distributions, or one table.

    Attributes:
        paths: For each such group, by its index, the path of its life or repair in the plant.
        time_scale: How many of the plant's units of time make one of the records' units.
    """

    likelihood: Likelihood
    paths: Mapping[int, str]
    time_scale: float

    @property
    def rows(self) -> NDArray[np.int64]:
        """The indices of the runs that belong to the groups in `paths`."""
        return np.flatnonzero(np.isin(self.likelihood.runs.group, list(self.paths)))

    def log_likelihood(self, values: Values) -> Tensor:
        """Return the log-likelihood of each of the `rows` for one draw, in the records' unit of time."""
        likelihood, groups = self.likelihood, len(self.likelihood.runs.groups)
        unit = likelihood.unit * self.time_scale
        lives = {group: _life(values, path) for group, path in self.paths.items()}
        life = next(iter(lives.values()))
        if isinstance(life, ShapeScale):
            zero = values.tensor(0.0)
            spare = type(life)(
                zero, zero + np.log(unit), zero
            )  # for the other groups, whose runs are dropped
            every = [cast(ShapeScale, lives.get(group, spare)) for group in range(groups)]
            life = type(life)(
                torch.stack([each.log_shape for each in every]),
                torch.stack([each.log_scale for each in every]) - np.log(unit),
                torch.stack([zero if each.location is None else each.location for each in every]) / unit,
            )
        else:
            life = cast(TableLife, life).rescaled(1 / unit).expand(torch.Size([groups]))
        each = likelihood.pointwise(life, None) + likelihood.tensor(likelihood.unit_correction)
        return (each * likelihood.tensor(likelihood.runs.count)).index_select(-1, likelihood.index(self.rows))


def _life(values: Values, path: str) -> LifeDistribution:
    return (
        Weibull.of(values.tensor(1.0), 1 / values[path])
        if path.endswith(".repair.rate")
        else life_of(values, path)
    )
