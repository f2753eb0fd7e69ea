"""From a fit to the state of its fleet when the records end."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.fit.fleet_posterior import FleetPosterior
from ppl_maint.analysis.fit.posterior import THINNED_DRAWS, LifePosterior
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.assets import departures, part_lives, present_assets
from ppl_maint.analysis.predict.fleet_risks import fleet_risks
from ppl_maint.analysis.predict.stops import repair_times, shares_between_failures, stops_under_way
from ppl_maint.core.errors import InputError
from ppl_maint.core.repairs import MINIMAL
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.joined import JoinedLife
from ppl_maint.programs.lives.repair import age_after_repair
from ppl_maint.programs.lives.stretched import stretched
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.simulation.fleet.lives import KaplanMeier
from ppl_maint.simulation.fleet.present_part import stationary_age
from ppl_maint.simulation.fleet.state import FleetState, Repair, Risk

#: A large fleet gets fewer draws, down to the fewest, so as to have no more pairs of a draw and an asset.
MOST_CELLS, FEWEST_DRAWS = 5_000_000, 100
#: An item that lacks a failure mode is given it with the log of its scale raised by this much.
_NEVER = 600.0


class Fleet(NamedTuple):
    """A fleet's state, and the table of `present_assets` with a row for each of the state's assets."""

    state: FleetState
    assets: pd.DataFrame


def fleet_state(fit: Fit, seed: int = 0) -> Fleet:
    """Return the state of the assets that are in service when a fit's records end."""
    assets, log = present_assets(fit), fit._log
    if assets.empty:
        raise InputError(
            f"{log.source} has nothing in service at its end, so there is nothing to predict. "
            + ("Give an earlier --to." if isinstance(log, OutageLog) else "Add the items that still work.")
        )
    posterior, random = fit._life, np.random.default_rng([seed, 0])
    # Each use of a draw gets hidden states of its own, so the fleet model's draws are used more than once.
    most = THINNED_DRAWS if isinstance(posterior, FleetPosterior) else posterior.draw_count
    count = min(most, max(MOST_CELLS // len(assets), FEWEST_DRAWS))
    draws = np.linspace(0, posterior.draw_count - 1, count).astype(np.int64)
    tensor = posterior.likelihood.tensor
    like = tensor(0.0).expand(count, len(assets))
    generator = torch.Generator(like.device).manual_seed(int(random.integers(2**62)))
    if not isinstance(log, OutageLog):
        return Fleet(_from_posterior(fit, assets, draws, None, generator), assets)

    planned = _planned_ages(fit, log, assets, like)
    state = _from_posterior(fit, assets, draws, planned, generator)
    down_for, repair_left = map(tensor, stops_under_way(log, fit.by, assets, count, random))
    state = replace(
        state,
        start=log.window[1],
        share=tensor(shares_between_failures(log, fit.by, assets)),
        repair_times=repair_times(log, fit.by, fit._repair_time, assets["group"], like, random),
        down_for=down_for,
        repair_left=repair_left,
        planned=planned,
    )
    return Fleet(state, assets)


def _from_posterior(
    fit: Fit,
    assets: pd.DataFrame,
    draws: NDArray,
    planned: LifeDistribution | None,
    generator: torch.Generator,
) -> FleetState:
    """Return what the posterior says of the assets in some of its thinned draws: risks, ages and service."""
    posterior, in_service = fit._life, None
    if isinstance(posterior, FleetPosterior):
        risks, in_service = fleet_risks(posterior, assets, draws, generator)
    else:
        risks = _risks(fit, assets, draws)
    age = posterior.likelihood.tensor(assets["age"]).expand(len(draws), -1)
    repair = Repair()
    if not posterior.likelihood.renews:
        age, repair = _virtual_ages(posterior, assets, draws, age)
    else:
        lives = [risk.life for risk in risks] + ([] if planned is None else [planned])
        age = with_unknown_ages(age, assets, lives, generator)
    after_planned = torch.tensor(assets["after_planned"].to_numpy(bool), device=age.device).expand_as(age)
    in_service = torch.ones_like(after_planned) if in_service is None else in_service
    return FleetState(risks, age, after_planned, in_service, repair=repair)


def _risks(fit: Fit, assets: pd.DataFrame, draws: NDArray) -> list[Risk]:
    """Return a risk for each failure mode, or else one, with each asset's own covariates."""
    posterior, likelihood, runs = fit._life, fit._life.likelihood, fit._life.runs
    lives: LifeDistribution
    if posterior.tables:
        lives = JoinedLife([posterior.life(group) for group in range(len(runs.groups))])
    else:
        lives = posterior._thinned_lives.rescaled(likelihood.unit)
    rows, slopes = likelihood.index(draws)[:, None], posterior.program.slopes(posterior.thinned)
    away = likelihood.tensor(departures(fit, assets))

    def risk(groups: NDArray) -> Risk:
        columns = likelihood.index(groups)
        life = lives.map(lambda values: values[rows, columns])
        if slopes is not None:
            life = stretched(life, (slopes[rows, columns] * away).sum(-1))
        if (groups < 0).any():
            life = stretched(life, life.zeros().masked_fill(columns < 0, _NEVER))
        return Risk(life)

    # The fit's groups for each kind of item, (kind, mode), with -1 where a kind has fewer modes than others.
    kind = pd.Series(np.arange(len(runs.groups)) if runs.item is None else runs.item)
    modes = np.full((kind.max() + 1, kind.value_counts().max()), -1)
    modes[kind, kind.groupby(kind).cumcount()] = kind.index
    return list(map(risk, modes[pd.Index((runs.items or runs).groups).get_indexer(assets["group"])].T))


def with_unknown_ages(
    age: Tensor, assets: pd.DataFrame, lives: list[LifeDistribution], generator: torch.Generator
) -> Tensor:
    """Return the ages, (draw, asset), with those that are not known drawn as for a part met at random.

    `lives` are all the ways in which a part comes to be renewed. No part is older than its unit.
    """
    if assets["age_known"].all():
        return age
    unknown = torch.tensor(np.flatnonzero(~assets["age_known"]), device=age.device)
    some = [life.map(lambda values: values.expand(age.shape)[:, unknown]) for life in lives]
    drawn = stationary_age(some, age[:, unknown], generator)
    return age.index_copy(1, unknown, drawn.minimum(age.new_tensor(assets["oldest"].to_numpy())[unknown]))


def _virtual_ages(
    posterior: LifePosterior, assets: pd.DataFrame, draws: NDArray, recorded: Tensor
) -> tuple[Tensor, Repair]:
    """Return the virtual ages, (draw, asset), and the repair, if a repair does not renew a part."""
    likelihood, runs, run = posterior.likelihood, posterior.runs, assets["run"].to_numpy()
    rows, columns = likelihood.index(draws)[:, None], likelihood.index(run)
    length, failed = likelihood.tensor(runs.length[run]), likelihood.index(runs.failed[run]) > 0
    age = cast(Tensor, posterior.thinned_ages)[rows, columns] + length
    real_age = posterior._thinned_real_ages[rows, columns] + length
    effectiveness = posterior._thinned_repairs.effectiveness
    if likelihood.kijima and effectiveness is not None:
        effectiveness = effectiveness[
            rows, likelihood.index(pd.Index(runs.groups).get_indexer(assets["group"]))
        ]
        age = age_after_repair(likelihood.kijima, effectiveness, age, real_age).where(failed, age)
    # A part that has not run since a planned renewal has no run of its own.
    has_run = (columns >= 0) & (recorded > 0)
    repair = Repair(likelihood.kijima or MINIMAL, effectiveness, real_age.where(has_run, recorded))
    return age.where(has_run, recorded), repair


def _planned_ages(fit: Fit, log: OutageLog, assets: pd.DataFrame, like: Tensor) -> LifeDistribution | None:
    """Return the age at which planned work renews each asset, as the log shows it, or None if it never does.

    A life that ends in a failure, or is still going, is censored.
    """
    lives = part_lives(fit, log)
    lives = lives[lives["group"].isin(assets["group"]) & (lives["exit"] > lives["entry"])]
    if not lives["by_plan"].any():
        return None
    # Lives that began at an unknown age understate it, and are used only if no other ended by plan.
    has_known = (lives["known"] & lives["by_plan"]).groupby(lives["group"]).transform("any")
    lives = lives[lives["known"] | ~has_known]
    codes, names = pd.factorize(assets["group"])
    rows_of, none = lives.groupby("group").indices, np.zeros(0, np.int64)
    entry, exit, by_plan = (lives[column].to_numpy() for column in ("entry", "exit", "by_plan"))
    chosen = (rows_of.get(name, none) for name in names)
    ages = KaplanMeier([(entry[rows], exit[rows], by_plan[rows]) for rows in chosen], like)
    return ages.select(codes).map(lambda values: values.expand(like.shape))
