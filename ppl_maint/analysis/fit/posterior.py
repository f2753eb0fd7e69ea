"""One lifetime program with its posterior: estimates, draws in the user's unit, LOO and ArviZ's groups."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.fit.separate_groups import blocks_of
from ppl_maint.core.progress import Report, track
from ppl_maint.core.torch_state import seeded, single_threaded
from ppl_maint.engine.sampling import arviz_adapter
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import Estimate, Posterior
from ppl_maint.engine.sampling.teams import Target, posteriors, reseeded, side_by_side
from ppl_maint.execution.executor import IN_PROCESS, Executor
from ppl_maint.policies.intervals.replacement import Part
from ppl_maint.programs.lifetime.likelihood import Likelihood, Parameters
from ppl_maint.programs.lifetime.model import LifetimeProgram
from ppl_maint.programs.lifetime.priors import Prior
from ppl_maint.programs.lives.life import Life
from ppl_maint.records.runs.runs import Runs

#: ArviZ gets one observation for each counted item up to this many, and one for each row beyond.
MOST_ITEMS = 20_000
#: Its log-likelihoods and replicates are for fewer draws if they would each have more numbers than this.
MOST_CELLS = 100_000_000
_LIFE_NAMES = {"weibull": "Weibull", "weibull3": "three-parameter Weibull"}


@dataclass(frozen=True, eq=False)
class Fitted:
    program: LifetimeProgram
    posterior: Posterior
    seed: int

    @classmethod
    def of(
        cls,
        likelihood: Likelihood,
        priors: Mapping[str, Prior],
        pool: bool,
        sampling: Sampling,
        label: str,
        progress: bool,
    ) -> "Fitted":
        program = LifetimeProgram(likelihood, priors, pool)
        with track(f"Fitting {label} ({model_name(likelihood)})", progress) as report:
            return cls.each_of([program], sampling, IN_PROCESS, report)[0]

    @classmethod
    def each_of(
        cls, programs: Sequence[LifetimeProgram], sampling: Sampling, executor: Executor, report: Report
    ) -> list["Fitted"]:
        """Each model is fitted apart, and so is each block of groups that share nothing."""
        blocks = [blocks_of(each) if sampling.method == "nuts" else [each] for each in programs]
        jobs = [
            (
                Target(Density, block, block.likelihood.device, block.likelihood.dtype),
                reseeded(sampling, "block", place),
            )
            for some in blocks
            for place, block in enumerate(some)
        ]
        found = iter(posteriors(jobs, executor, report))
        return [
            cls(program, side_by_side(list(islice(found, len(some)))), sampling.seed)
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
        return model_name(self.likelihood)

    def estimates(self, group: int) -> dict[str, Estimate]:
        """An exponential life is given as a Weibull whose shape is exactly 1."""
        names = [
            name for name in ("shape", "scale", "location", "effectiveness") if name in self.posterior.draws
        ]
        return {"shape": Estimate.of(np.ones(1))} | {
            name: self.posterior.estimate(name, group) for name in names
        }

    def mle(self, group: int) -> dict[str, float] | None:
        mle, unit = self.program.mle, self.likelihood.unit
        if not mle.exists[group]:
            return None
        best = mle.parameters
        values = {
            "shape": best.log_shape.exp(),
            "scale": best.log_scale.exp() * unit,
            "location": None if best.location is None else best.location * unit,
            "effectiveness": best.effectiveness,
            "log_likelihood": mle.log_likelihood,
        }
        return {name: float(value[group]) for name, value in values.items() if value is not None}

    @cached_property
    def wear_out_probability(self) -> list[float]:
        """For each group, that lives vary less than at random. For a Weibull, that the shape is above 1."""
        life = self.likelihood.distribution(self.program.parameters(self.posterior.flat()))
        return (life.variation < 1 - 1e-9).double().mean(0).tolist()

    @cached_property
    def thinned(self) -> Parameters:
        """The draws that curves and policies are worked out on."""
        return self.program.parameters(self.posterior.flat(1000))

    @cached_property
    def thinned_ages(self) -> Tensor | None:
        """The age at which each run begins, (draw, run), in the user's unit."""
        ages = self.likelihood.ages(self.thinned)
        return None if ages is None else ages * self.likelihood.unit

    @cached_property
    def _thinned_real_ages(self) -> Tensor:
        return self.likelihood.real_ages(self.thinned) * self.likelihood.unit

    def life(self, group: int) -> Life:
        """One group's thinned draws, (draw, 1), in the user's unit."""
        life, unit = self.likelihood.distribution(self.thinned), self.likelihood.unit
        life = life.map(lambda values: values[:, group, None])
        location = None if life.location is None else life.location * unit
        return type(life)(life.log_shape, life.log_scale + np.log(unit), location)

    def part(self, group: int, horizon: float | None) -> Part:
        """One group as the policies take it. The horizon is by default as long as its record."""
        runs, likelihood = self.runs, self.likelihood
        if self.thinned_ages is None:
            return Part(self.life(group))
        last = runs.latest[runs.group[runs.latest] == group]
        since = likelihood.tensor(runs.length[last])
        effectiveness = self.thinned.effectiveness
        return Part(
            self.life(group),
            None if effectiveness is None else effectiveness[:, group, None],
            self.thinned_ages[:, last] + since,
            self._thinned_real_ages[:, last] + since,
            horizon or float(runs.record_length[group]) or likelihood.unit,
            self.seed,
        )

    def leave_one_out(self) -> tuple[NDArray, NDArray]:
        """The log predictive density and Pareto k of one member of each run, when it is left out."""
        return arviz_adapter.leave_one_out(self._log_likelihood(self.likelihood))

    def _log_likelihood(self, likelihood: Likelihood, every: int = 1) -> NDArray:
        correction = likelihood.tensor(likelihood.unit_correction)
        return self._by_run(
            lambda parameters: likelihood.pointwise(parameters) + correction, likelihood.runs, every
        )

    def _by_run(self, function: Callable[[Parameters], Tensor], runs: Runs, every: int) -> NDArray:
        """A function of the parameters at every so many draws, (chain, draw, run), in single precision."""
        layout = self.posterior.statistics["lp"][:, ::every].shape
        draws = {name: np.concatenate(values[:, ::every]) for name, values in self.posterior.draws.items()}
        result = np.empty((layout[0] * layout[1], len(runs.count)), np.float32)
        step = max(1, 200_000 // result.shape[1])
        for first in range(0, len(result), step):
            chunk = self.program.parameters(
                {name: values[first : first + step] for name, values in draws.items()}
            )
            result[first : first + step] = function(chunk).float().nan_to_num().cpu().numpy()
        return result.reshape(*layout, -1)

    @single_threaded()
    def arviz_groups(self, observed: str, units: Sequence[str] = ()) -> dict[str, xr.Dataset]:
        """`observed` names the variable of the runs' lengths and likelihoods, and `units` are the log's."""
        runs = self.runs.itemised() if self.runs.count.sum() <= MOST_ITEMS else self.runs
        likelihood = replace(self.likelihood, runs=runs)
        every = math.ceil(self.posterior.statistics["lp"].size * len(runs.count) / MOST_CELLS)
        log_likelihood = self._log_likelihood(likelihood, every)
        log_likelihood *= runs.count.astype(np.float32)
        with seeded(self.seed):
            replicates = self._by_run(likelihood.replicate, runs, every)

        sample = ("chain", "draw")
        groups: dict[str, dict] = {
            "posterior": {
                name: ((*sample, *_dimensions(name)), values) for name, values in self.posterior.draws.items()
            },
            "sample_stats": {name: (sample, values) for name, values in self.posterior.statistics.items()},
            "log_likelihood": {observed: ((*sample, "run"), log_likelihood)},
            "posterior_predictive": {observed: ((*sample, "run"), replicates)},
            "observed_data": {observed: ("run", runs.length)},
            "constant_data": {
                observed: ("run", runs.failed.astype(np.int8)),  # where ArviZ looks for censoring
                "run_group": ("run", np.array(runs.groups, dtype=object)[runs.group]),
                **{name: ("run", getattr(runs, name)) for name in ("entry", "lower", "upper")},
                "age_unknown": ("run", runs.under_way.astype(np.int8)),
                "count": ("run", runs.count),
            },
        }
        coordinates = {
            "group": list(runs.groups),
            "fleet": list(runs.fleets),
            "series": [
                runs.series_names[series]
                for series in np.union1d(likelihood.unknown_ages, likelihood.unknown_repairs)
            ],
        }
        attributes = {
            "life": likelihood.life,
            "repair": likelihood.repair if runs.recurrent else "none",
            "time_unit": runs.time_unit or "",
            "method": self.posterior.method,
            "seed": self.seed,
        }
        datasets = arviz_adapter.datasets(groups, coordinates, attributes)
        datasets["posterior"].attrs["log_units"] = json.dumps(list(units))  # netCDF mangles short lists
        for name in ("log_likelihood", "posterior_predictive"):
            datasets[name] = datasets[name].assign_coords(draw=datasets[name]["draw"].to_numpy() * every)
        return datasets


def model_name(likelihood: Likelihood) -> str:
    life = _LIFE_NAMES.get(likelihood.life, likelihood.life)
    return f"{life}, {likelihood.repair} repair" if likelihood.runs.recurrent else life


def _dimensions(site: str) -> tuple[str, ...]:
    if site.endswith("_spread") or site.startswith("typical_"):
        return ()
    if site in ("start_age", "since_repair_factor"):
        return ("series",)
    return ("fleet",) if site.startswith("fleet_") else ("group",)
