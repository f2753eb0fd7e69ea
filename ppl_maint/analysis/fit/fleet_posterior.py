"""The posterior of the fleet model, with each asset's hazards as they are at the end of the records."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
import pyro
import torch
from numpy.typing import NDArray
from pyro import poutine
from torch import Tensor

from ppl_maint.analysis.fit.posterior import OWN_LIFE, LifePosterior, RunState
from ppl_maint.policies.intervals.by_asset import AssetLives
from ppl_maint.programs.fleet.hazards import ABSENT
from ppl_maint.programs.fleet.program import RAW, FleetProgram
from ppl_maint.programs.fleet.records import MONTHS, FleetRecords
from ppl_maint.programs.fleet.terms import ANY_TRIPS, DRIFT, FLAWS, REPEATS, TITLES, TRIPS, UNITS
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.first_of import FirstOf
from ppl_maint.programs.lives.flaw import Flaw
from ppl_maint.programs.lives.tabulation import table_ages, table_hazards
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.programs.own.life import Tables

#: Wear must explain this many failures for its shape to say anything.
_FEWEST_WORN = 2
_TABLE_AGES, _DRAWS_FOR_AGES = 33, 30
#: About so many spells are scored at a time.
_CELLS = 200_000


class Causes(NamedTuple):
    """Each asset's causes of failure in a typical period, (draw, asset), with times in hours.

    `trips` is their average over the year. `season` has the multiplier of each month, (draw, kind, month).
    """

    wear: Weibull
    trips: Weibull
    season: Tensor
    after_repair: Flaw
    after_planned: Flaw

    def times(self, log_factor: Tensor) -> "Causes":
        """Return the causes with every hazard multiplied by a factor."""
        wear, trips = (
            Weibull(each.log_shape, each.log_scale - log_factor / each.log_shape.exp()) for each in self[:2]
        )
        flaws = (Flaw(each.log_weight + log_factor, each.delay) for each in self[3:])
        return Causes(wear, trips, self.season, *flaws)


@dataclass(frozen=True, eq=False)
class FleetPosterior(LifePosterior):
    """A fit of the fleet model. A group's `life` is that of a typical unit, from all causes together."""

    program: FleetProgram
    most_draws: ClassVar[int] = 400
    most_cells: ClassVar[int] = 1_000_000

    @property
    def records(self) -> FleetRecords:
        return self.program.records

    @property
    def name(self) -> str:
        *others, last = (text for term, text in TITLES.items() if self.records.has(term))
        return f"Weibull wear with {', '.join(others)}{' and ' * bool(others)}{last}"

    @property
    def family(self) -> str:
        return OWN_LIFE if self.records.has(*FLAWS, *ANY_TRIPS) else super().family

    def mle(self, group: int) -> dict[str, float] | None:
        return None if self.terms_of(group) else super().mle(group)

    def mle_life(self, group: int) -> LifeDistribution | None:
        return None if self.terms_of(group) else super().mle_life(group)

    def terms_of(self, group: int) -> frozenset[str]:
        return self.records.terms[self.records.histories.kind[self.assets_of(group)[0]]]

    def places(self, names: pd.Series) -> NDArray[np.int64]:
        """Return the places of the assets with these names of series."""
        return pd.Index(self.records.histories.assets["series_name"]).get_indexer(names)

    def assets_of(self, group: int) -> NDArray[np.int64]:
        return self._members[group]

    @cached_property
    def _members(self) -> list[NDArray[np.int64]]:
        order, groups = self.records.group.argsort(kind="stable"), self.records.group
        return np.split(order, np.bincount(groups).cumsum()[:-1])

    @torch.no_grad()
    def _rerun(self, draws: Mapping[str, NDArray], hidden: bool) -> dict[str, Tensor]:
        """Run the model at each draw. Return its hazards and, if wanted, what it says of the hidden sites."""
        program, tensor = self.program, self.likelihood.tensor
        life = program.lives(draws)
        assert isinstance(life, Weibull)
        raw = {name.removeprefix(RAW): tensor(each) for name, each in draws.items() if name.startswith(RAW)}

        slopes = program.slopes(draws)
        life = program.wear_of_assets(life, None if slopes is None else self.likelihood.shift(slopes))

        def at(log_shape: Tensor, log_scale: Tensor, raw: dict[str, Tensor]) -> dict[str, Tensor]:
            with poutine.condition(data=raw), poutine.mask(mask=hidden):
                (hazards, condition), found = program.given_wear(Weibull(log_shape, log_scale))
            found |= {"log_shape": hazards.wear.log_shape, "log_scale": hazards.wear.log_scale}
            found |= {
                name: each
                for name in ("log_trips", "log_season")
                if (each := getattr(hazards, name)) is not None
            }
            if (flaws := hazards.flaws) is not None:
                found["flaws"] = torch.stack([flaws.log_weight, flaws.delay.log_shape, flaws.delay.log_scale])
            if (drift := condition.fleet_drift) is not None:
                found["trend"] = condition.trend_line[-2:]
                found["fleet_drift"] = torch.stack(
                    [condition.fleet[-1], drift.spread, condition.log_kept(drift)]
                )
            return found | {"levels": condition.levels, "transition": condition.chain().transition}

        with pyro.validation_enabled(False):
            step = max(1, _CELLS // len(self.records.histories.spells))
            return torch.vmap(at, chunk_size=step)(life.log_shape, life.log_scale, raw)

    @cached_property
    def values(self) -> dict[str, Tensor]:
        """What `_rerun` finds at the thinned draws, with the sites "cause", "entry" and "condition"."""
        return self._rerun(self.thinned, hidden=True)

    def _causes(self, values: Mapping[str, Tensor]) -> Causes:
        unit, kinds = self.likelihood.unit, len(self.records.terms)
        kind, zeros = self.records.index(self.records.histories.kind), torch.zeros_like(values["log_scale"])
        none = zeros.new_tensor([ABSENT, 0, 0])[:, None].expand(len(zeros), 3, 2 * kinds)
        weight, shape, scale = values.get("flaws", none).unbind(1)
        flaws = Flaw(weight, Weibull(shape, scale).rescaled(unit))
        return Causes(
            Weibull(values["log_shape"], values["log_scale"]).rescaled(unit),
            Weibull(zeros, -values.get("log_trips", zeros + ABSENT)).rescaled(unit),
            values.get("log_season", zeros.new_zeros(len(zeros), kinds, MONTHS)).exp(),
            flaws.map(lambda each: each[:, kind]),
            flaws.map(lambda each: each[:, kind + kinds]),
        )

    @cached_property
    def causes(self) -> Causes:
        return self._causes(self.values)

    def whole(self, causes: Causes, flaw: Flaw | None) -> LifeDistribution:
        """Return the lives from all the causes that the model has."""
        some: list[LifeDistribution] = [causes.wear, *[causes.trips] * self.records.has(*ANY_TRIPS)]
        return FirstOf([*some, flaw] if flaw is not None and self.records.has(*FLAWS) else some)

    @cached_property
    def condition(self) -> Tensor:
        """The chance of each state of each unit in the last period, (draw, unit, state)."""
        levels = self.values["levels"]
        steady = levels.new_tensor([1, 0]).expand(len(levels), self.records.units, 2)
        return self.values.get("condition", steady)

    @cached_property
    def in_service(self) -> NDArray[np.float64]:
        """The probability that each asset's unit is still in service."""
        return (1 - self.condition[..., -1].mean(0)).cpu().numpy()[self.records.histories.unit]

    @cached_property
    def entered_late(self) -> NDArray[np.float64]:
        """The probability that each unit entered service after the records begin."""
        entry = self.values.get("entry")
        return np.zeros(self.records.units) if entry is None else 1 - entry[..., 0].mean(0).cpu().numpy()

    @cached_property
    def time_in_service(self) -> NDArray[np.float64]:
        """Roughly each asset's operating hours, less those before a late entry or after an early exit."""
        histories = self.records.histories
        first, last = histories.seen[histories.unit].T
        return (
            last - first * self.entered_late[histories.unit] + (histories.exposure - last) * self.in_service
        )

    def caused_by(self, cause: str) -> NDArray[np.float64]:
        """Return how many of each asset's failures of known age are due to one cause, (draw, asset).

        The cause is "wear", "trips" or "flaws".
        """
        records = self.records
        causes = ["wear", *[TRIPS] * records.has(*ANY_TRIPS), "flaws"]
        chances = self.values["cause"][..., causes.index(cause)]
        return records.total(chances, records.failures["asset"], len(records.group)).cpu().numpy()

    @cached_property
    def _worn(self) -> NDArray[np.float64]:
        return self.records.histories.by_kind(np.median(self.caused_by("wear"), 0))

    def unworn(self, group: int) -> bool:
        kind = self.records.histories.kind[self.assets_of(group)[0]]
        return self.tabled(group) and self._worn[kind] < _FEWEST_WORN

    @cached_property
    def _today(self) -> Causes:
        """The causes at a draw of each unit's present level, given that the unit is in service."""
        records = self.records
        if not records.has(DRIFT):
            return self.causes
        generator = torch.Generator(records.like.device).manual_seed(self.seed)
        chances = self.condition[..., :-1] + 1e-300
        state = torch.multinomial(chances.flatten(0, 1), 1, generator=generator).reshape(chances.shape[:2])
        level = self.values["levels"].gather(1, state)[:, records.index(records.histories.unit)]
        if "fleet_drift" in self.values:
            level = level + self.values["fleet_drift"][:, :1]
        return self.causes.times(level * records.tensor(records.assets_with(DRIFT)))

    def asset_lives(self, group: int) -> AssetLives | None:
        terms, assets, today = self.terms_of(group), self.assets_of(group), self._today
        if terms.isdisjoint({*FLAWS, *ANY_TRIPS, DRIFT, UNITS}) and not self.runs.covariates:
            return None
        serving = assets[self.in_service[assets] >= 0.5]
        assets = serving if len(serving) else assets
        unseen = REPEATS in terms and not self.records.renewed_by_plan[self.records.histories.kind[assets[0]]]
        repaired = self.whole(today, today.after_repair).select(assets)
        replaced = (
            self.whole(today, today.after_planned).select(assets)
            if terms.intersection(FLAWS) and not unseen
            else None
        )
        sound = self.whole(today, None).select(assets) if unseen else None
        scales = torch.minimum(*(each.log_scale[:, assets] for each in today[:2]))
        names = self.records.histories.assets["series_name"].iloc[assets]
        return AssetLives(names.tolist(), repaired, scales.median(0).values.exp(), replaced, sound)

    @cached_property
    def _typical(self) -> LifeDistribution:
        """Each group's life in a typical unit and period, (draw, group)."""
        causes = self.causes

        def middle(values: Tensor) -> Tensor:
            return torch.stack([values[:, assets].median(1).values for assets in self._members], 1)

        wear = self._thinned_lives.rescaled(self.likelihood.unit)
        assert isinstance(wear, Weibull)
        return self.whole(
            causes._replace(wear=wear, trips=causes.trips.map(middle)), causes.after_repair.map(middle)
        )

    @cached_property
    def tables(self) -> Tables | None:
        if self.family != OWN_LIFE:
            return None
        step = max(1, self.draw_count // _DRAWS_FOR_AGES)
        ages, errors = table_ages(self._typical.map(lambda values: values[::step]), _TABLE_AGES)
        return Tables(ages.T.contiguous(), table_hazards(self._typical, ages), errors)

    def tabled(self, group: int) -> bool:
        return not self.terms_of(group).isdisjoint({*FLAWS, *ANY_TRIPS})

    def _state(self, likelihood: Likelihood, draws: Mapping[str, NDArray]) -> RunState:
        """ArviZ's figures for single runs use each asset's own life, in a typical season and period."""
        histories = self.records.histories
        asset = histories.runs.loc[histories.runs["fitted"], "asset"].to_numpy()
        runs = replace(likelihood.runs, groups=tuple(histories.assets["series_name"]), group=asset)
        causes = self._causes(self._rerun(draws, hidden=False))
        return (
            replace(likelihood, runs=runs),
            self.whole(causes, causes.after_repair).rescaled(1 / likelihood.unit),
            None,
            None,
        )

    def hazard_between(self, spells: pd.DataFrame, young: NDArray, old: NDArray, draws: int) -> NDArray:
        records, causes = self.records, self.causes
        some = records.index(np.linspace(0, self.draw_count - 1, draws))[:, None]
        asset, ends = records.index(spells["asset"]), records.tensor([young, old])[:, None]
        wear, trips, repaired, planned = (
            -life.map(lambda values: values[some, asset]).log_survival(ends).diff(dim=0)[0]
            for life in (causes.wear, causes.trips, causes.after_repair, causes.after_planned)
        )
        season = causes.season[some, records.index(records.kind_of(spells)), records.index(spells["season"])]
        total = wear + trips * season + repaired.lerp(planned, records.tensor(spells["after_planned"]))
        return total.nan_to_num(0.0).clamp(0, 1e12).cpu().numpy()
