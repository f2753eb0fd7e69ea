"""Groups that share no parameter, in blocks that can be fitted apart."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from torch import Tensor

from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.records.runs.runs import Runs

#: A block has about this many runs or more. In one process, smaller blocks are slower than a single fit.
BLOCK_RUNS = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class _Block(Likelihood):
    """The likelihood of some of the groups.

    It keeps the unit of time and the location's ceiling of the whole likelihood, so the model is unchanged.
    """

    whole_unit: float
    ceiling: Tensor

    @property
    def unit(self) -> float:
        return self.whole_unit

    @cached_property
    def location_ceiling(self) -> Tensor:
        return self.ceiling


def blocks_of(program: LifetimeProgram) -> list[LifetimeProgram]:
    """Return programs for blocks of consecutive groups, whose posteriors multiply to the whole posterior."""
    whole = program.likelihood
    # Unknown ages at the start have a typical value in common, and a user's model may share anything.
    if (
        program.groups.pooled
        or type(program) is not LifetimeProgram
        or len(whole.unknown_ages)
        or len(whole.unknown_repairs)
    ):
        return [program]
    if whole.runs.covariates or whole.runs.items:
        return [program]
    edges = _edges(np.bincount(whole.runs.group, minlength=len(whole.runs.groups)))
    if len(edges) == 2:
        return [program]
    return [
        LifetimeProgram(
            _block(whole, slice(*ends)),
            program.life,
            program.given_priors,
            pool=False,
            shape=program.groups.shape,
        )
        for ends in pairwise(edges)
    ]


def _edges(runs: np.ndarray) -> list[int]:
    """Return the first group of each block, and the end of the last. Blocks are as even as groups allow."""
    total, ends = int(runs.sum()), runs.cumsum()
    count = total // BLOCK_RUNS
    cuts = np.unique(ends[ends.searchsorted(np.arange(1, count) * total / max(count, 1))])
    return [0, *(ends.searchsorted(cuts[cuts < total]) + 1).tolist(), len(runs)]


def _block(whole: Likelihood, groups: slice) -> Likelihood:
    return _Block(
        _runs_of(whole.runs, groups),
        whole.repair,
        whole.device,
        whole.dtype,
        whole_unit=whole.unit,
        ceiling=whole.location_ceiling[groups],
    )


def _runs_of(runs: Runs, groups: slice) -> Runs:
    rows = (groups.start <= runs.group) & (runs.group < groups.stop)
    kept, series = np.unique(runs.series[rows], return_inverse=True)
    columns = ("entry", "lower", "upper", "length", "count", "under_way")
    return replace(
        runs,
        groups=runs.groups[groups],
        fleet=runs.fleet[groups],
        series_names=tuple(runs.series_names[each] for each in kept),
        start_age=runs.start_age[kept],
        group=runs.group[rows] - groups.start,
        series=series,
        origin=None,
        **{name: getattr(runs, name)[rows] for name in columns},
    )
