"""The fleet model joined to its records, its priors and the sampler's tuning."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyro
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
from ppl_maint.programs.reparameterise import Normal

#: Before the name of a site that is kept only to run the model again at a draw.
RAW = "raw:"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
#: The sites of the whole fleet that are reported without their logarithm.
_SHARED = ("log_drift", "log_forgetting", "log_fleet_drift", "logit_late_share", "logit_exit_share")
#: The dimensions of the further sites that users read. The sites of the whole fleet have none.
_DIMENSIONS = {
    "asset_scale": ("asset",),
    "trip_rate": ("tripping_asset",),
    "season": ("seasonal_part", "month"),
    "flaw_probability": ("flawed_part",),
    "flaw_scale": ("flawed_part",),
    "fleet_level": ("period",),
    "fleet_trend": (),
} | {site.partition("_")[2]: () for site in _SHARED}


class FleetProgram(LifetimeProgram):
    """The Pyro program of a fit with the fleet model. Its hidden discrete sites are already summed out.

    `shape` and `scale` are those of a `plain` fit's groups, and describe their wear in a typical unit.
    """

    def __init__(
        self, plain: LifetimeProgram, records: FleetRecords, fits: Sequence[QuickFit], sum_out: SumOut
    ) -> None:
        """Build the program. The `fits` tune the sampler, and `sum_out` is the engine's."""
        self.records, self._fits, self._sum_out = records, fits, sum_out
        groups = plain.groups
        super().__init__(plain.likelihood, plain.life, plain.given_priors, groups.pooled, alike=groups.alike)

    def _guesses(self) -> FleetGuesses:
        return FleetGuesses(self.groups, self.records, self._fits)

    def _model(self) -> LifeDistribution:
        life = weibull(self.groups)
        wear = self.wear_of_assets(life, covariate_shift(self.groups))
        with poutine.trace() as tracer:
            hazards, condition = self.given_wear(wear)[0]
        sites = tracer.trace.nodes.items()
        values = {name: site["value"] for name, site in sites if isinstance(site["fn"], Normal)}
        raw = {RAW + name: value for name, value in values.items()}
        for name, value in (raw | self._reported(hazards, condition, values)).items():
            pyro.deterministic(name, value)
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

    def _reported(
        self, hazards: Hazards, condition: Condition, values: Mapping[str, Tensor]
    ) -> dict[str, Tensor]:
        """Return the further sites in the form, and the unit of time, that users read."""
        records, unit, found = self.records, self.likelihood.unit, {}

        def some(values: Tensor, wanted: NDArray) -> Tensor:
            return values.index_select(0, records.index(np.flatnonzero(wanted)))

        if records.has(UNITS):
            scales = some(hazards.wear.log_scale, records.assets_with(UNITS)).clamp(-600, 600).exp() * unit
            found["asset_scale"] = scales
        if hazards.log_trips is not None:
            found["trip_rate"] = some(hazards.log_trips, records.assets_with(*ANY_TRIPS)).exp() / unit
        if hazards.log_season is not None:
            found["season"] = some(hazards.log_season, having(records.terms, SEASON)).exp()
        if (flaws := hazards.flaws) is not None:
            wanted = having(records.terms, *FLAWS)
            found["flaw_probability"] = -(-some(flaws.log_weight, wanted).exp()).expm1()
            found["flaw_scale"] = some(flaws.delay.log_scale, wanted).exp() * unit
        if condition.fleet_drift is not None:
            found["fleet_level"] = condition.fleet.exp()
            found["fleet_trend"] = values["yearly_trend"].exp()
        for site in [site for site in _SHARED if site in values]:
            link, _, name = site.partition("_")
            found[name] = values[site].exp() if link == "log" else values[site].sigmoid()
        return found

    def dimensions(self, site: str) -> tuple[str, ...]:
        return _DIMENSIONS[site] if site in _DIMENSIONS else super().dimensions(site)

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
