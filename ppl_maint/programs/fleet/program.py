"""The fleet model joined to its records, its priors and the sampler's tuning."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pyro
import torch
from numpy.typing import NDArray
from pyro import poutine
from torch import Tensor

from ppl_maint.programs.fleet.condition import Condition
from ppl_maint.programs.fleet.guesses import FleetGuesses, QuickFit
from ppl_maint.programs.fleet.hazards import Hazards
from ppl_maint.programs.fleet.model import fleet
from ppl_maint.programs.fleet.records import FleetRecords
from ppl_maint.programs.fleet.terms import ANY_TRIPS, FLAWS, SEASON, UNITS, having
from ppl_maint.programs.hidden import SumOut
from ppl_maint.programs.lifetime.model import covariate_shift, weibull
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.programs.reparameterise import Normal, Reparameterise

#: Before the name of a site that is kept only to run the model again at a draw.
RAW = "raw:"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
#: The sites of the whole fleet that are reported without their logarithm.
_SHARED = ("log_drift", "log_forgetting", "log_fleet_drift", "logit_late_share", "logit_exit_share")


class Reported(NamedTuple):
    """A site that users read, with the names of its dimensions."""

    value: Tensor
    dimensions: tuple[str, ...] = ()


class FleetProgram(LifetimeProgram):
    """The Pyro program of a fit with the fleet model. Its hidden discrete sites are already summed out.

    `shape` and `scale` are those of a `plain` fit's groups, and describe their wear in a typical unit.
    """

    sums_out: ClassVar[bool] = True

    def __init__(
        self, plain: LifetimeProgram, records: FleetRecords, fits: Sequence[QuickFit], sum_out: SumOut
    ) -> None:
        """Build the program. The `fits` tune the sampler, and `sum_out` is the engine's."""
        vars(self).update(vars(plain))
        self.records, self._fits, self._sum_out = records, fits, sum_out

    def _model(self) -> LifeDistribution:
        life = weibull(self.groups)
        wear = self.wear_of_assets(life, covariate_shift(self.groups))
        with poutine.trace() as tracer:
            hazards, condition = self.given_wear(wear)[0]
        sites = [name for name, site in tracer.trace.nodes.items() if isinstance(site["fn"], Normal)]
        self._latest = hazards, condition, sites
        return life

    def wear_of_assets(self, life: Weibull, shift: Tensor | None) -> Weibull:
        """Return each asset's wear from its group's `life`, and the `shift` that covariates give each run."""
        records, histories = self.records, self.records.histories
        wear = life.map(lambda values: values.index_select(-1, records.index(records.group)))
        if shift is None:
            return wear
        asset = histories.runs.loc[histories.runs["fitted"], "asset"]
        runs = records.tensor(np.bincount(asset, minlength=len(records.group)).clip(1))
        return Weibull(wear.log_shape, wear.log_scale + records.total(shift, asset, len(runs)) / runs)

    def given_wear(self, wear: Weibull) -> tuple[tuple[Hazards, Condition], dict[str, Tensor]]:
        """Run the fleet model on the assets' wear. Return its result, and the hidden sites' posteriors."""
        return self._sum_out(lambda: fleet(wear, self.records))

    def __call__(self) -> None:
        with Reparameterise(FleetGuesses(self.likelihood, self.records, self._fits)) as sampled:
            life = self.untuned()
        hazards, condition, sites = vars(self).pop("_latest")
        self._report(life, sampled.values)
        for name in sites:
            pyro.deterministic(RAW + name, sampled.values[name])
        reported = self._reported(hazards, condition, sampled.values)
        self._dimensions = {name: each.dimensions for name, each in reported.items()}
        for name, each in reported.items():
            pyro.deterministic(name, each.value)

    def _reported(
        self, hazards: Hazards, condition: Condition, values: Mapping[str, Tensor]
    ) -> dict[str, Reported]:
        records, unit, found = self.records, self.likelihood.unit, {}

        def some(values: Tensor, wanted: NDArray) -> Tensor:
            return values.index_select(0, records.index(np.flatnonzero(wanted)))

        if records.has(UNITS):
            scales = some(hazards.wear.log_scale, records.assets_with(UNITS)).clamp(-600, 600).exp() * unit
            found["asset_scale"] = Reported(scales, ("asset",))
        if hazards.log_trips is not None:
            rates = some(hazards.log_trips, records.assets_with(*ANY_TRIPS)).exp() / unit
            found["trip_rate"] = Reported(rates, ("tripping_asset",))
        if hazards.log_season is not None:
            factors = some(hazards.log_season, having(records.terms, SEASON)).exp()
            found["season"] = Reported(factors, ("seasonal_part", "month"))
        if (flaws := hazards.flaws) is not None:
            wanted, dimensions = having(records.terms, *FLAWS), ("flawed_part",)
            chance = -(-some(flaws.log_weight, wanted).exp()).expm1()
            found["flaw_probability"] = Reported(chance, dimensions)
            found["flaw_scale"] = Reported(some(flaws.delay.log_scale, wanted).exp() * unit, dimensions)
        if condition.fleet_drift is not None:
            found["fleet_level"] = Reported(condition.fleet.exp(), ("period",))
            found["fleet_trend"] = Reported(values["yearly_trend"].exp())
        for site in [site for site in _SHARED if site in values]:
            link, _, name = site.partition("_")
            found[name] = Reported(values[site].exp() if link == "log" else values[site].sigmoid())
        return found

    def dimensions(self, site: str) -> tuple[str, ...]:
        return self._all_dimensions[site] if site in self._all_dimensions else super().dimensions(site)

    @cached_property
    def _all_dimensions(self) -> dict[str, tuple[str, ...]]:
        with torch.random.fork_rng(), poutine.block(), poutine.mask(mask=False):
            self()
        return self._dimensions

    @property
    def coordinates(self) -> dict[str, list[str]]:
        """The labels along the dimensions of the further sites."""
        records, histories = self.records, self.records.histories
        names = histories.assets["series_name"].to_numpy()
        kinds = np.array([name or "all" for name in histories.kinds])
        starts = histories.months[np.searchsorted(histories.period, np.arange(records.periods))]
        return {
            "asset": names[records.assets_with(UNITS)].tolist(),
            "tripping_asset": names[records.assets_with(*ANY_TRIPS)].tolist(),
            "seasonal_part": kinds[having(records.terms, SEASON)].tolist(),
            "flawed_part": kinds[having(records.terms, *FLAWS)].tolist(),
            "month": list(_MONTHS),
            "period": [str(start.date()) for start in starts],
        }
