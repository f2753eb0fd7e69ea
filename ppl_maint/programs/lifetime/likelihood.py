"""The likelihood of runs under a life distribution and a kind of repair."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from ppl_maint.core.repairs import IMPERFECT, KIJIMA_1, KIJIMA_2, MINIMAL, PERFECT
from ppl_maint.programs.lives.distribution import LifeDistribution, safe_log
from ppl_maint.programs.lives.repair import kijima_2_ages, kijima_2_steady_age
from ppl_maint.programs.lives.stretched import stretched
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.records.runs.runs import Runs


class Repairs(NamedTuple):
    """The parameters of repairs that do not renew a part. Each is None if the model has no use for it.

    Attributes:
        effectiveness: The share of age that an imperfect repair removes, (..., group).
        start_age: The age of each of the `unknown_ages` when its records begin, (..., series).
        since_repair_factor: For each of the `unknown_repairs`, the time from its last repair until its
            records begin, as a multiple of half a mean run, (..., series).
    """

    effectiveness: Tensor | None = None
    start_age: Tensor | None = None
    since_repair_factor: Tensor | None = None


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Runs as tensors, with the rule by which a repair changes a part's age.

    Times are in units of the runs' typical time, so that the user's unit changes no result. A `life` is a
    batch (..., group) of distributions in that unit. With covariates it is the life of a typical item, and a
    `shift`, (..., run), is added to the log of its scale.
    """

    runs: Runs
    repair: str = PERFECT
    device: torch.device | str = "cpu"
    dtype: torch.dtype = torch.float64

    @property
    def unit(self) -> float:
        """The runs' typical time in the user's unit, which is the unit of every time in the tensors."""
        return self.runs.typical_time

    @property
    def renews(self) -> bool:
        return self.repair == PERFECT

    @property
    def kijima(self) -> str | None:
        """Which of Kijima's models the repair follows, if it is imperfect."""
        return {IMPERFECT: KIJIMA_1, KIJIMA_1: KIJIMA_1, KIJIMA_2: KIJIMA_2}.get(self.repair)

    @property
    def oldest(self) -> NDArray[np.float64]:
        """The greatest age that each group's records show, in the user's unit."""
        return self.runs.longest if self.renews else self.runs.record_length

    def tensor(self, values: ArrayLike) -> Tensor:
        return torch.tensor(np.asarray(values, dtype=float), dtype=self.dtype, device=self.device)

    def index(self, values: ArrayLike) -> Tensor:
        return torch.tensor(np.asarray(values), dtype=torch.int64, device=self.device)

    def times(self, values: NDArray) -> Tensor:
        """Return times in the user's unit as a tensor in the likelihood's unit."""
        return self.ratio(values, self.unit)

    def ratio(self, times: NDArray, unit: NDArray | float) -> Tensor:
        # Dropping the last bits makes records in another unit give the same tensors, hence the same draws.
        mantissa, exponent = np.frexp(times / unit)
        return self.tensor(np.ldexp(np.round(mantissa * 2.0**34) / 2.0**34, exponent))

    @cached_property
    def unknown_ages(self) -> NDArray[np.int64]:
        """The series whose age at the start is a parameter. Perfect repair integrates it out instead."""
        return np.flatnonzero(np.isnan(self.runs.start_age) & (not self.renews))

    @cached_property
    def unknown_repairs(self) -> NDArray[np.int64]:
        """The series whose time since the last repair before the start is a parameter."""
        return np.flatnonzero((self.runs.start_age != 0) & bool(self.kijima))

    @cached_property
    def log_longest_run(self) -> Tensor:
        """The log of each group's longest run, or 0 for a group with no running time."""
        return self.times(np.where(self.runs.longest > 0, self.runs.longest, self.unit)).log()

    @cached_property
    def log_time_between_failures(self) -> Tensor:
        """The log of each group's mean time between failures, or 0 for a group with no running time."""
        between = self.runs.exposure / np.maximum(self.runs.failures, 1)
        return self.times(np.where(between > 0, between, self.unit)).log()

    @cached_property
    def location_ceiling(self) -> Tensor:
        """The upper limit of each group's location, which is just short of the group's first failure.

        With a shape below 1, the likelihood grows without bound as the location nears that failure.
        """
        runs = self.runs
        known = runs.failed & ~runs.under_way
        earliest = -runs.max_by_group(np.where(known, -runs.upper, -np.inf))
        fallback = earliest.min() if known.any() else runs.longest.max()
        earliest = np.where(np.isfinite(earliest), earliest, fallback)
        room = np.maximum(runs.longest - earliest, 0.1 * earliest)
        return self.times(earliest - 1e-3 * np.minimum(earliest, room))

    def ages(self, repairs: Repairs, draws: tuple[int, ...] = ()) -> Tensor | None:
        """Return the virtual age at which each run begins, (*draws, run), or None under perfect repair."""
        if self.renews:
            return None
        runs, ages = self.runs, self.real_ages(repairs, draws)
        if repairs.effectiveness is None:
            return ages
        repaired = ages  # the real age at the last repair
        mean_run = np.minimum(runs.exposure / (runs.failures + 1), runs.record_length)[runs.group]
        if len(self.unknown_repairs):  # the part of a first run before the record has met no repair
            since = self.times(mean_run / 2 * runs.under_way)
            if repairs.since_repair_factor is not None:
                since = since * self._for_runs(repairs.since_repair_factor, self.unknown_repairs)
            repaired = ages * ages / (ages + since).clamp(min=1e-30)  # about ages - since, and never negative
        effectiveness = repairs.effectiveness.index_select(-1, self.index(runs.group))
        if self.kijima == KIJIMA_1:
            return ages - effectiveness * repaired
        # The repairs before the records are unknown, and are taken to have come at even intervals.
        first = (
            ages
            - repaired
            + kijima_2_steady_age(effectiveness, repaired, self.times(mean_run).clamp(min=1e-9))
        )
        gained = first.where(self.index(runs.position) == 0, self.times(np.roll(runs.length, 1)))
        return kijima_2_ages(effectiveness, gained, runs.position)

    def real_ages(self, repairs: Repairs, draws: tuple[int, ...] = ()) -> Tensor:
        """Return the operating time since new at which each run begins, (*draws, run)."""
        runs = self.runs
        start = runs.start_age[runs.series]
        ages = self.times(np.nan_to_num(start) + runs.elapsed).expand(*draws, -1)
        if repairs.start_age is None:
            return ages
        return ages + self._for_runs(repairs.start_age, self.unknown_ages) * self.tensor(np.isnan(start))

    def _for_runs(self, values: Tensor, series: NDArray) -> Tensor:
        """Spread values of some series over all runs. The runs of other series get values to be masked."""
        slot = np.searchsorted(series, self.runs.series).clip(max=len(series) - 1)
        return values.index_select(-1, self.index(slot))

    def shift(self, slopes: Tensor) -> Tensor:
        """Return each run's shift in log scale, for slopes (..., group, term) per spread of each term."""
        runs = self.runs
        own = slopes.index_select(-2, self.index(runs.group)) if len(runs.groups) > 1 else slopes
        return (own * self.tensor(runs.departures[runs.series])).sum(-1)

    def lives_at(self, rows: NDArray, life: LifeDistribution, shift: Tensor | None) -> LifeDistribution:
        """Return the life of each of these runs, (..., row)."""
        each = life.select(self.runs.group[rows])
        return each if shift is None else stretched(each, shift.index_select(-1, self.index(rows)))

    def matching_log_scale(
        self, log_shape: Tensor, location: Tensor | None, ages: Tensor | None, shift: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """Return the Weibull log scale at which each group expects its failures, and the shape."""
        runs, pivot = self.runs, self.log_longest_run
        life = self.lives_at(np.arange(len(runs.group)), Weibull(log_shape, pivot, location), shift)
        entry = self.times(runs.entry) if ages is None else ages
        end = self.times(runs.length) if ages is None else ages + self.times(runs.length)
        hazard = (life.log_survival(entry) - life.log_survival(end)) * self.tensor(runs.count)
        total = torch.zeros_like(pivot).index_add(0, self.index(runs.group), hazard)
        failures, shape = self.tensor(runs.failures * (runs.exposure > 0)), log_shape.exp()
        return pivot + safe_log(total / failures.clamp(min=1)) / shape, shape

    @cached_property
    def _kinds(self) -> dict[str, NDArray[np.int64]]:
        """The indices of the runs of each kind. Runs of one kind share a formula for their likelihood."""
        runs = self.runs
        blind = runs.under_way & self.renews
        again = (self.repair == MINIMAL) & (runs.length == 0) & (runs.elapsed > 0)
        masks = {
            "failed": ~blind & runs.exact,
            "survived": ~blind & ~runs.failed,
            "failed between": ~blind & ~again & runs.failed & ~runs.exact,
            "failed again at once": again,
            "failed at unknown age": blind & runs.failed,
            "survived at unknown age": blind & ~runs.failed,
        }
        return {kind: np.flatnonzero(mask) for kind, mask in masks.items() if mask.any()}

    def total(self, life: LifeDistribution, ages: Tensor | None, shift: Tensor | None = None) -> Tensor:
        """Return the log-likelihood of all runs, (...,)."""
        parts = [
            (self._terms(kind, rows, life, ages, shift) * self.tensor(self.runs.count[rows])).sum(-1)
            for kind, rows in self._kinds.items()
        ]
        return sum(parts[1:], parts[0])

    def pointwise(self, life: LifeDistribution, ages: Tensor | None, shift: Tensor | None = None) -> Tensor:
        """Return the log-likelihood of one member of each run, (..., run)."""
        terms = torch.cat(
            [self._terms(kind, rows, life, ages, shift) for kind, rows in self._kinds.items()], -1
        )
        order = np.argsort(np.concatenate(list(self._kinds.values())))
        return terms.index_select(-1, self.index(order))

    @cached_property
    def unit_correction(self) -> NDArray[np.float64]:
        """What to add to each run's log-likelihood for a density per unit of the user's time."""
        return -np.log(self.unit) * self.runs.exact

    def _terms(
        self,
        kind: str,
        rows: NDArray,
        life: LifeDistribution,
        ages: Tensor | None,
        shift: Tensor | None = None,
    ) -> Tensor:
        runs = self.runs
        if len(runs.groups) > 1 or not life.broadcasts or shift is not None:
            life = self.lives_at(rows, life, shift)
        entry, lower, upper = (self.times(column[rows]) for column in (runs.entry, runs.lower, runs.upper))
        if ages is not None:
            begun = ages.index_select(-1, self.index(rows))
            entry = begun + entry if runs.entry[rows].any() else begun
            lower, upper = begun + lower, begun + upper
        match kind:
            case "failed":
                term = life.log_prob(lower)
            case "survived":
                term = life.log_survival(lower)
            case "failed between":
                term = life.log_prob_between(lower, upper)
            case "failed again at once":
                # The intensity is finite there, so the usual power-law estimate stands.
                term = life.log_prob(lower) + self.times(runs.upper[rows]).log()
            # A renewal process met at a random moment: the wait has density survival / mean life.
            case "failed at unknown age":
                return life.log_survival(lower) - life.log_mean
            case _:
                return life.log_excess(lower) - life.log_mean
        return term - life.log_survival(entry) if ages is not None or runs.entry[rows].any() else term

    def replicate(self, life: LifeDistribution, ages: Tensor | None, shift: Tensor | None = None) -> Tensor:
        """Sample an uncensored length for each run, given its age at entry, (..., run), in user time."""
        runs = self.runs
        each = self.lives_at(np.arange(len(runs.group)), life, shift)
        entry = self.times(runs.entry) if ages is None else ages
        length = each.time_at(each.zeros().exponential_() - each.log_survival(entry))
        if ages is not None:
            length = (length - ages).clamp(min=0)
        elif runs.under_way.any():
            rows = np.flatnonzero(runs.under_way)
            length[..., self.index(rows)] = self.lives_at(rows, life, shift).sample_wait()
        return length * self.unit
