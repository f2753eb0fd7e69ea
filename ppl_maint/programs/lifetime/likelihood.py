"""The likelihood of runs under a life distribution and a kind of repair."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from ppl_maint.programs.lives.life import Life, Lognormal, Weibull
from ppl_maint.records.runs.runs import Runs

FAMILIES: dict[str, type[Life]] = {
    "exponential": Weibull,
    "weibull": Weibull,
    "lognormal": Lognormal,
    "weibull3": Weibull,
}
REPAIRS = ("perfect", "minimal", "imperfect")


class Parameters(NamedTuple):
    """Shapes are (..., group), or (..., series) for the last two. Times are in `Likelihood.unit`."""

    log_shape: Tensor
    log_scale: Tensor
    location: Tensor | None = None
    effectiveness: Tensor | None = None
    start_age: Tensor | None = None
    since_repair_factor: Tensor | None = None


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Runs as tensors, in units of their typical time so that the user's unit changes no result."""

    runs: Runs
    life: str = "weibull"
    repair: str = "perfect"
    device: torch.device | str = "cpu"
    dtype: torch.dtype = torch.float64

    @property
    def unit(self) -> float:
        return self.runs.typical_time

    @property
    def family(self) -> type[Life]:
        return FAMILIES[self.life]

    def tensor(self, values: ArrayLike) -> Tensor:
        return torch.tensor(np.asarray(values, dtype=float), dtype=self.dtype, device=self.device)

    def index(self, values: ArrayLike) -> Tensor:
        return torch.tensor(np.asarray(values), dtype=torch.int64, device=self.device)

    def times(self, values: NDArray) -> Tensor:
        return self.ratio(values, self.unit)

    def ratio(self, times: NDArray, unit: NDArray | float) -> Tensor:
        # Dropping the last bits makes records in another unit give the same tensors, hence the same draws.
        mantissa, exponent = np.frexp(times / unit)
        return self.tensor(np.ldexp(np.round(mantissa * 2.0**34) / 2.0**34, exponent))

    def distribution(self, parameters: Parameters) -> Life:
        return self.family(parameters.log_shape, parameters.log_scale, parameters.location)

    @cached_property
    def unknown_ages(self) -> NDArray[np.int64]:
        """The series whose age at the start is a parameter. Perfect repair integrates it out instead."""
        return np.flatnonzero(np.isnan(self.runs.start_age) & (self.repair != "perfect"))

    @cached_property
    def unknown_repairs(self) -> NDArray[np.int64]:
        """The series whose time since the last repair before the start is a parameter."""
        return np.flatnonzero((self.runs.start_age != 0) & (self.repair == "imperfect"))

    @cached_property
    def log_longest_run(self) -> Tensor:
        """For each group; 0 if it has no running time, as below."""
        return self.times(np.where(self.runs.longest > 0, self.runs.longest, self.unit)).log()

    @cached_property
    def log_time_between_failures(self) -> Tensor:
        between = self.runs.exposure / np.maximum(self.runs.failures, 1)
        return self.times(np.where(between > 0, between, self.unit)).log()

    @cached_property
    def location_ceiling(self) -> Tensor:
        """Just short of each group's first failure, where the density of a shape below 1 is unbounded."""
        runs = self.runs
        known = runs.failed & ~runs.under_way
        earliest = -runs.max_by_group(np.where(known, -runs.upper, -np.inf))
        fallback = earliest.min() if known.any() else runs.longest.max()
        earliest = np.where(np.isfinite(earliest), earliest, fallback)
        room = np.maximum(runs.longest - earliest, 0.1 * earliest)
        return self.times(earliest - 1e-3 * np.minimum(earliest, room))

    def ages(self, parameters: Parameters) -> Tensor | None:
        """The virtual age at which each run begins, (..., run). None under perfect repair.

        Imperfect repair is Kijima's (1989) first model: it removes a share of the age gained since the last.
        """
        if self.repair == "perfect":
            return None
        runs, ages = self.runs, self.real_ages(parameters)
        if parameters.effectiveness is None:
            return ages
        repaired = ages
        if len(self.unknown_repairs):  # the part of a first run before the record has met no repair
            half_run = np.minimum(runs.exposure / (runs.failures + 1), runs.record_length) / 2
            since = self.times(half_run[runs.group] * runs.under_way)
            if parameters.since_repair_factor is not None:
                since = since * self._for_runs(parameters.since_repair_factor, self.unknown_repairs)
            repaired = ages * ages / (ages + since).clamp(min=1e-30)  # about ages - since, and never negative
        return ages - parameters.effectiveness.index_select(-1, self.index(runs.group)) * repaired

    def real_ages(self, parameters: Parameters) -> Tensor:
        """The operating time since new at which each run begins, (..., run)."""
        runs = self.runs
        start = runs.start_age[runs.series]
        ages = self.times(np.nan_to_num(start) + runs.elapsed).expand(*parameters.log_scale.shape[:-1], -1)
        if parameters.start_age is None:
            return ages
        return ages + self._for_runs(parameters.start_age, self.unknown_ages) * self.tensor(np.isnan(start))

    def _for_runs(self, values: Tensor, series: NDArray) -> Tensor:
        """Values of some series, for every run. The runs of other series get a neighbour's, to be masked."""
        slot = np.searchsorted(series, self.runs.series).clip(max=len(series) - 1)
        return values.index_select(-1, self.index(slot))

    @cached_property
    def _kinds(self) -> dict[str, NDArray[np.int64]]:
        """The runs that share a formula."""
        runs = self.runs
        blind = runs.under_way & (self.repair == "perfect")
        again = (self.repair == "minimal") & (runs.length == 0) & (runs.elapsed > 0)
        masks = {
            "failed": ~blind & runs.exact,
            "survived": ~blind & ~runs.failed,
            "failed between": ~blind & ~again & runs.failed & ~runs.exact,
            "failed again at once": again,
            "failed at unknown age": blind & runs.failed,
            "survived at unknown age": blind & ~runs.failed,
        }
        return {kind: np.flatnonzero(mask) for kind, mask in masks.items() if mask.any()}

    def total(self, parameters: Parameters, ages: Tensor | None) -> Tensor:
        """The log-likelihood of all runs, (...,)."""
        parts = [
            (self._terms(kind, rows, parameters, ages) * self.tensor(self.runs.count[rows])).sum(-1)
            for kind, rows in self._kinds.items()
        ]
        return sum(parts[1:], parts[0])

    def pointwise(self, parameters: Parameters) -> Tensor:
        """The log-likelihood of one member of each run, (..., run)."""
        ages = self.ages(parameters)
        terms = torch.cat(
            [self._terms(kind, rows, parameters, ages) for kind, rows in self._kinds.items()], -1
        )
        order = np.argsort(np.concatenate(list(self._kinds.values())))
        return terms.index_select(-1, self.index(order))

    @cached_property
    def unit_correction(self) -> NDArray[np.float64]:
        """What to add to each run's log-likelihood for a density per unit of the user's time."""
        return -np.log(self.unit) * self.runs.exact

    def _terms(self, kind: str, rows: NDArray, parameters: Parameters, ages: Tensor | None) -> Tensor:
        runs = self.runs
        group = self.index(runs.group[rows])
        life = self.distribution(parameters)
        if len(runs.groups) > 1:
            life = life.map(lambda values: values.index_select(-1, group))
        entry, lower, upper = (self.times(column[rows]) for column in (runs.entry, runs.lower, runs.upper))
        if ages is not None:
            entry = ages.index_select(-1, self.index(rows))
            lower, upper = entry + lower, entry + upper
        match kind:
            case "failed":
                term = life.log_prob(lower)
            case "survived":
                term = life.log_survival(lower)
            case "failed between":
                term = life.log_prob_between(lower, upper)
            case (
                "failed again at once"
            ):  # the intensity is finite there, so the usual power-law estimate stands
                term = life.log_prob(lower) + self.times(runs.upper[rows]).log()
            # A renewal process met at a random moment: the wait has density survival / mean life.
            case "failed at unknown age":
                return life.log_survival(lower) - life.log_mean
            case _:
                return life.log_excess(lower) - life.log_mean
        return term - life.log_survival(entry) if ages is not None or runs.entry[rows].any() else term

    def replicate(self, parameters: Parameters) -> Tensor:
        """A fresh, uncensored length for each run given its age at entry, (..., run), in user time."""
        runs = self.runs
        life = self.distribution(parameters).map(
            lambda values: values.index_select(-1, self.index(runs.group))
        )
        ages = self.ages(parameters)
        entry = self.times(runs.entry) if ages is None else ages
        hazard = torch.empty_like(life.log_scale).exponential_()
        length = life.time_at(hazard - life.log_survival(entry))
        if ages is not None:
            length = (length - ages).clamp(min=0)
        elif runs.under_way.any():
            rows = self.index(np.flatnonzero(runs.under_way))
            length[..., rows] = life.map(lambda values: values.index_select(-1, rows)).sample_wait()
        return length * self.unit
