"""One lifetime program with its posterior: estimates, draws in the user's unit, LOO and ArviZ's groups."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar, TypeAlias, cast

import numpy as np
import pandas as pd
import torch
import xarray as xr
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.fit.replicates import as_recorded
from ppl_maint.analysis.fit.separate_groups import blocks_of
from ppl_maint.core.progress import Report, track
from ppl_maint.core.repairs import KIJIMA_1, TITLES
from ppl_maint.core.torch_state import seeded, single_threaded
from ppl_maint.engine.sampling import arviz_adapter
from ppl_maint.engine.sampling.density import Density, prior_draws
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import BLOCK, Estimate, Posterior
from ppl_maint.engine.sampling.tasks import Target, join_group_posteriors, posteriors, reseeded
from ppl_maint.execution.executor import IN_PROCESS, Executor
from ppl_maint.policies.intervals.by_asset import AssetLives
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.fleet.program import RAW, FleetProgram
from ppl_maint.programs.lifetime.likelihood import Likelihood, Repairs
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.shape_scale import ShapeScale
from ppl_maint.programs.lives.stretched import stretched
from ppl_maint.programs.lives.table import TableLife
from ppl_maint.programs.own.fit import OwnLifetimeProgram
from ppl_maint.programs.own.life import Tables
from ppl_maint.records.runs.runs import Runs

#: ArviZ gets one observation for each counted item up to this many, and one for each row beyond.
MOST_ITEMS = 20_000
#: The log-likelihoods and the replicates are thinned if they would each have more numbers than this.
MOST_CELLS = 100_000_000
THINNED_DRAWS = 1000
PRIOR_DRAWS = 100
#: The name of a user's own life in a saved posterior, whose ArviZ group `predictions` holds the tables.
OWN_LIFE = "table"
_LIFE_NAMES = {"weibull": "Weibull", "weibull3": "three-parameter Weibull"}
#: What a run's likelihood needs: the lives, (draw, group), and any virtual ages and shifts, (draw, run).
RunState: TypeAlias = tuple[Likelihood, LifeDistribution, Tensor | None, Tensor | None]


@dataclass(frozen=True, eq=False)
class LifePosterior:
    """A lifetime program and its posterior, for either the lives or the repair times."""

    program: LifetimeProgram
    posterior: Posterior
    seed: int
    #: Policies and a saved plant rest on this many draws, thinned evenly.
    most_draws: ClassVar[int] = THINNED_DRAWS
    most_cells: ClassVar[int | None] = None

    @classmethod
    def of(cls, program: LifetimeProgram, sampling: Sampling, label: str, progress: bool) -> "LifePosterior":
        """Return the posterior of one program, sampled in this process."""
        with track(f"Fitting {label} ({model_name(program)})", progress) as report:
            return cls.each_of([program], sampling, IN_PROCESS, report)[0]

    @classmethod
    def each_of(
        cls, programs: Sequence[LifetimeProgram], sampling: Sampling, executor: Executor, report: Report
    ) -> list["LifePosterior"]:
        """Return the posterior of each program.

        Each program is a separate job. Under NUTS, so is each block of groups that share no parameter.
        """
        blocks = [blocks_of(each) if sampling.method == "nuts" else [each] for each in programs]
        jobs = [
            (
                _target(block),
                reseeded(sampling, "block", place),
            )
            for some in blocks
            for place, block in enumerate(some)
        ]
        found = iter(posteriors(jobs, executor, report))
        return [
            cls(program, join_group_posteriors(list(islice(found, len(some)))), sampling.seed)
            for program, some in zip(programs, blocks, strict=True)
        ]

    @property
    def likelihood(self) -> Likelihood:
        return self.program.likelihood

    @property
    def runs(self) -> Runs:
        return self.likelihood.runs

    @property
    def name(self) -> str:
        return model_name(self.program)

    @property
    def own(self) -> OwnLifetimeProgram | None:
        """The program, if its life is a user's own model."""
        return self.program if isinstance(self.program, OwnLifetimeProgram) else None

    @property
    def family(self) -> str:
        """The name of the built-in life, or "table" for a user's own."""
        return OWN_LIFE if self.own else self.program.life

    def estimates(self, group: int) -> dict[str, Estimate]:
        """Return one group's parameters. An exponential life is given as a Weibull of shape 1."""
        sites = self.program.group_parameters(group)
        found = {name: self.posterior.estimate(site, *index) for name, (site, index) in sites.items()}
        for term, name in enumerate(self._slope_names):
            found[name] = self.posterior.estimate("covariate_slope", group, term)
        fixed = self.program.groups.shape
        if self.own or ("shape" in found and fixed is None):
            return found
        found.pop("shape", None)
        return {"shape": Estimate.of(np.array([fixed or 1.0]))} | found

    @property
    def _slope_names(self) -> list[str]:
        return [f"slope[{term}]" for term in (self.runs.covariates.terms if self.runs.covariates else ())]

    def mle(self, group: int) -> dict[str, Any] | None:
        """Return one group's maximum-likelihood estimates, or None if it has none. A slope may be None."""
        mle, unit = self.program.mle, self.likelihood.unit
        if mle is None or not mle.exists[group]:
            return None
        values = {
            "shape": mle.life.log_shape.exp(),
            "scale": mle.life.log_scale.exp() * unit,
            "location": None if mle.life.location is None else mle.life.location * unit,
            "effectiveness": mle.effectiveness,
            "log_likelihood": mle.log_likelihood,
        }
        found: dict[str, Any] = {
            name: float(each[group]) for name, each in values.items() if each is not None
        }
        if covariates := self.runs.covariates:
            slopes, known = (
                mle.slopes[group].cpu().numpy() / covariates.spread,
                mle.slope_precision[group] > 0,
            )
            for term, name in enumerate(self._slope_names):
                found[name] = float(slopes[term]) if known[term] else None
        return found

    def mle_life(self, group: int) -> LifeDistribution | None:
        """Return one group's life of greatest likelihood, (1, 1), in the user's unit, or None."""
        mle = self.program.mle
        if mle is None or not mle.exists[group]:
            return None
        return mle.life.map(lambda values: values[None, group, None]).rescaled(self.likelihood.unit)

    @cached_property
    def wear_out_probability(self) -> list[float]:
        """For each group, the probability that its parts wear out."""
        if self.own:
            return [
                float(self.life(group).wears_out.double().mean()) for group in range(len(self.runs.groups))
            ]
        return self.program.lives(self.posterior.flat()).wears_out.double().mean(0).tolist()

    @cached_property
    def thinned(self) -> dict[str, NDArray]:
        """The evenly thinned draws from which curves, policies and a saved plant are computed."""
        return self.posterior.flat(self.most_draws)

    @property
    def draw_count(self) -> int:
        """The number of thinned draws."""
        return min(self.most_draws, self.posterior.statistics["lp"].size)

    @cached_property
    def tables(self) -> Tables | None:
        """A user's own life as a table of cumulative hazards for each thinned draw, or None.

        Every step after the fit uses these tables in place of the user's function.
        """
        return self.own.tables(self.thinned) if self.own else None

    @cached_property
    def _thinned_lives(self) -> ShapeScale:
        return cast(ShapeScale, self.program.lives(self.thinned))

    @cached_property
    def _thinned_repairs(self) -> Repairs:
        return self.program.repairs(self.thinned)

    @cached_property
    def thinned_ages(self) -> Tensor | None:
        """The virtual age at which each run begins, (draw, run), in the user's unit."""
        ages = self.likelihood.ages(self._thinned_repairs, (self.draw_count,))
        return None if ages is None else ages * self.likelihood.unit

    @cached_property
    def _thinned_real_ages(self) -> Tensor:
        return self.likelihood.real_ages(self._thinned_repairs, (self.draw_count,)) * self.likelihood.unit

    def life(self, group: int) -> LifeDistribution:
        """Return one group's thinned draws, (draw, 1), in the user's unit, for its typical item."""
        if self.tables and self.tabled(group):
            return TableLife(self.tables.ages[group], self.tables.hazards[group][:, None])
        return self._thinned_lives.map(lambda values: values[:, group, None]).rescaled(self.likelihood.unit)

    def lives_of(self, series: NDArray) -> LifeDistribution:
        """Return the lives of some series of one group, (draw, series), each with its own covariates."""
        (group,) = np.unique(self.runs.group[self.runs.first[series]]).tolist()
        return self._lives_with(group, self.runs.departures[series])

    def _lives_with(self, group: int, departures: NDArray) -> LifeDistribution:
        lives, slopes = (
            self.life(group).select(np.zeros(len(departures), int)),
            self.program.slopes(self.thinned),
        )
        return lives if slopes is None else stretched(lives, slopes[:, group] @ lives.tensor(departures).T)

    def mean_slopes(self, group: int) -> NDArray:
        """Return the posterior mean of a group's slopes, (term,), which go with the runs' `departures`."""
        slopes = self.program.slopes(self.thinned)
        return np.zeros(0) if slopes is None else slopes[:, group].mean(0).cpu().numpy()

    def tabled(self, group: int) -> bool:
        """Return whether one group's life is known only as a table."""
        return self.tables is not None

    def asset_lives(self, group: int) -> AssetLives | None:
        """Return the lives of one group's assets, or None if the group's `life` is that of each."""
        runs = self.runs
        if not (runs.covariates and runs.recurrent and self.likelihood.renews):
            return None
        series = runs.series[runs.latest[runs.group[runs.latest] == group]]
        lives = self.lives_of(series)
        typical = lives.time_at(lives.tensor(1.0)).median(0).values
        return AssetLives([runs.series_names[each] for each in series], lives, typical)

    def terms_of(self, group: int) -> frozenset[str]:
        """Return the further terms of the fleet model that one group has."""
        return frozenset()

    def unworn(self, group: int) -> bool:
        """Return whether other causes than wear explain all of a group's failures."""
        return False

    def part(self, group: int, horizon: float | None) -> ReplaceablePart:
        """Return one group as a replaceable part. The horizon is by default the length of its record."""
        runs, likelihood = self.runs, self.likelihood
        if self.thinned_ages is None:
            return ReplaceablePart(self.life(group))
        last = runs.latest[runs.group[runs.latest] == group]
        since = likelihood.tensor(runs.length[last])
        effectiveness = self._thinned_repairs.effectiveness
        return ReplaceablePart(
            self.life(group),
            None if effectiveness is None else effectiveness[:, group, None],
            self.thinned_ages[:, last] + since,
            self._thinned_real_ages[:, last] + since,
            horizon or float(runs.record_length[group]) or likelihood.unit,
            self.seed,
            likelihood.kijima or KIJIMA_1,
        )

    def leave_one_out(self) -> tuple[NDArray, NDArray]:
        """Return the leave-one-out log predictive density and Pareto k of one member of each run."""
        return arviz_adapter.leave_one_out(self._log_likelihood(self.likelihood, self.posterior.draws))

    def _log_likelihood(self, likelihood: Likelihood, draws: Mapping[str, NDArray]) -> NDArray:
        correction = likelihood.tensor(likelihood.unit_correction)
        return self._by_run(lambda *state: Likelihood.pointwise(*state) + correction, likelihood, draws)

    @torch.no_grad()
    def _by_run(
        self,
        function: Callable[[Likelihood, LifeDistribution, Tensor | None, Tensor | None], Tensor],
        likelihood: Likelihood,
        draws: Mapping[str, NDArray],
    ) -> NDArray:
        """Return a function of the lives, ages and shifts in each of the draws, (chain, draw, run)."""
        layout = next(iter(draws.values())).shape[:2]
        draws = {name: np.concatenate(values) for name, values in draws.items()}
        result = np.empty((layout[0] * layout[1], len(likelihood.runs.count)), np.float32)
        step = max(1, 200_000 // result.shape[1])
        for first in range(0, len(result), step):
            chunk = {name: values[first : first + step] for name, values in draws.items()}
            result[first : first + step] = (
                function(*self._state(likelihood, chunk)).float().nan_to_num().cpu().numpy()
            )
        return result.reshape(*layout, -1)

    def _state(self, likelihood: Likelihood, draws: Mapping[str, NDArray]) -> RunState:
        life = self.program.lives(draws)
        ages = likelihood.ages(self.program.repairs(draws), life.batch_shape[:1])
        shift = None if (slopes := self.program.slopes(draws)) is None else likelihood.shift(slopes)
        return likelihood, life, ages, shift

    def _lives_at(self, rows: pd.DataFrame, draws: int) -> tuple[LifeDistribution, Tensor | float]:
        """Return the life of each `row` of the runs in a few draws, and its virtual age after the repair."""
        likelihood, life, ages, shift = self._state(self.likelihood, self.posterior.flat(draws))
        places = rows["row"].to_numpy()
        return likelihood.lives_at(places, life, shift), 0.0 if ages is None else ages[
            :, likelihood.index(places)
        ]

    @torch.no_grad()
    def hazard_between(self, spells: pd.DataFrame, young: NDArray, old: NDArray, draws: int) -> NDArray:
        """Return the cumulative hazard of spells between two times since their repair, (draw, spell)."""
        (life, begun), times = self._lives_at(spells, draws), self.likelihood.times
        gained = life.log_survival(begun + times(young)) - life.log_survival(begun + times(old))
        return gained.nan_to_num(0.0).clamp(0, 1e12).cpu().numpy()

    @torch.no_grad()
    def hazard_of_wait(self, rows: pd.DataFrame, times: NDArray, draws: int) -> NDArray:
        """Return minus the log of the chance that parts of unknown age last so long, (draw, row)."""
        life, _ = self._lives_at(rows, draws)
        return (life.log_mean - life.log_excess(self.likelihood.times(times))).nan_to_num(0.0).cpu().numpy()

    def _replicates(self, likelihood: Likelihood, draws: Mapping[str, NDArray]) -> tuple[NDArray, NDArray]:
        """Return simulated lengths of the runs, censored as the records were, and whether each failed."""
        with seeded(self.seed):
            lives = self._by_run(Likelihood.replicate, likelihood, draws)
        return as_recorded(lives, likelihood.runs, likelihood.renews, self.seed)

    @single_threaded()
    def arviz_groups(self, observed: str, units: Sequence[str] = ()) -> dict[str, xr.Dataset]:
        """Return the prior, the posterior, their replicates and the records as ArviZ's groups.

        `observed` names the variable of the runs' lengths and likelihoods. `units` names the log's units.
        """
        runs = self.runs.itemised() if self.runs.count.sum() <= MOST_ITEMS else self.runs
        likelihood = replace(self.likelihood, runs=runs)
        every = math.ceil(
            self.posterior.statistics["lp"].size * len(runs.count) / (self.most_cells or MOST_CELLS)
        )
        kept = {name: values[:, ::every] for name, values in self.posterior.draws.items()}
        prior = prior_draws(self.program, PRIOR_DRAWS, self.seed)
        log_likelihood = self._log_likelihood(likelihood, kept)
        log_likelihood *= runs.count.astype(np.float32)
        sample = ("chain", "draw")

        def parameters(draws: Mapping[str, NDArray]) -> dict[str, tuple]:
            return {
                name: ((*sample, *self.program.dimensions(name)), draws[name])
                for name in draws
                if not name.startswith(RAW)
            }

        def outcomes(lengths: NDArray, failed: NDArray) -> dict[str, tuple]:
            dimensions = (*sample, "run")[-lengths.ndim :]
            return {observed: (dimensions, lengths), f"{observed}_failed": (dimensions, failed)}

        groups: dict[str, dict] = {
            "posterior": parameters(self.posterior.draws),
            "prior": parameters(prior),
            "sample_stats": {name: (sample, values) for name, values in self.posterior.statistics.items()},
            "log_likelihood": {observed: ((*sample, "run"), log_likelihood)},
            "posterior_predictive": outcomes(*self._replicates(likelihood, kept)),
            "prior_predictive": outcomes(*self._replicates(likelihood, prior)),
            "observed_data": outcomes(runs.length, runs.failed.astype(np.int8)),
            "constant_data": {
                observed: ("run", runs.failed.astype(np.int8)),  # where ArviZ looks for censoring
                "run_group": ("run", np.array(runs.groups, dtype=object)[runs.group]),
                **{name: ("run", getattr(runs, name)) for name in ("entry", "lower", "upper")},
                "age_unknown": ("run", runs.under_way.astype(np.int8)),
                "count": ("run", runs.count),
            },
        }
        coordinates = self.program.coordinates | {
            "group": list(runs.groups),
            "fleet": list(runs.fleets),
            "series": [
                runs.series_names[series]
                for series in np.union1d(likelihood.unknown_ages, likelihood.unknown_repairs)
            ],
        }
        attributes = {
            "life": self.family,
            "repair": likelihood.repair if runs.recurrent else "none",
            "time_unit": runs.time_unit or "",
            "method": self.posterior.method,
            "seed": self.seed,
        }
        if covariates := runs.covariates:
            coordinates["covariate"] = list(covariates.terms)
            groups["constant_data"]["covariate_value"] = ("run", "covariate"), covariates.values[runs.series]
            groups["constant_data"]["covariate_typical"] = ("group", "covariate"), covariates.typical
        if self.tables:
            hazards = self.tables.hazards.permute(1, 0, 2)[None].cpu().numpy()
            groups["predictions"] = {"cumulative_hazard": ((*sample, "group", "point"), hazards)}
            groups["constant_data"]["table_age"] = ("group", "point"), self.tables.ages.cpu().numpy()
            attributes["model"] = self.program.life
        datasets = arviz_adapter.datasets(groups, coordinates, attributes)
        datasets["posterior"].attrs["log_units"] = json.dumps(list(units))  # netCDF mangles short lists
        for name in ("log_likelihood", "posterior_predictive"):
            datasets[name] = datasets[name].assign_coords(draw=datasets[name]["draw"].to_numpy() * every)
        return datasets


def _target(program: LifetimeProgram) -> Target:
    # A draw of a large fleet model is dear, so its convergence is checked sooner.
    block = BLOCK // 2 if isinstance(program, FleetProgram) else BLOCK
    return Target(Density, program, program.likelihood.device, program.likelihood.dtype, large_block=block)


def model_name(program: LifetimeProgram) -> str:
    """Return the model's name for a reader, such as "Weibull, perfect repair"."""
    life, repair = program.life, program.likelihood.repair
    life = _LIFE_NAMES.get(life, life) if program.built_in else life
    if program.groups.shape is not None:
        life += f" of shape {program.groups.shape:g}"
    return f"{life}, {TITLES.get(repair, repair)} repair" if program.likelihood.runs.recurrent else life
