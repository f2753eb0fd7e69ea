"""The advice for each asset, with its present age and the date when it is due."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppl_maint.analysis.fit.fleet_posterior import FleetPosterior
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.assets import departures, present_assets
from ppl_maint.analysis.predict.stops import running_shares
from ppl_maint.analysis.study.intervals import Decision
from ppl_maint.core.units import MEAN_YEAR
from ppl_maint.policies.intervals.replacement import RUN_TO_FAILURE
from ppl_maint.records.outages.log import OutageLog

COLUMNS = [
    "unit",
    "component",
    "group",
    "count",
    "age",
    "age_known",
    "policy",
    "interval",
    "due_in",
    "due",
    "in_service",
]
#: No date is given further ahead than this, in hours.
_FURTHEST = 100 * MEAN_YEAR


def asset_advice(fit: Fit, decisions: Sequence[Decision]) -> pd.DataFrame:
    """Return the table that `Study.assets` describes."""
    assets, life = present_assets(fit), fit._items._life
    group = pd.Index(life.runs.groups).get_indexer(assets["group"])
    interval = np.array([each.advice.best.interval for each in decisions], float)[group]
    if life.runs.covariates:
        slopes = np.stack([life.mean_slopes(index) for index in range(len(decisions))])
        interval *= np.exp((slopes[group] * departures(fit, assets)).sum(1))
    own = {name: age for each in decisions for name, age in each.intervals.items()}
    interval = np.array(
        [own.get(name, usual) for name, usual in zip(assets["series_name"], interval, strict=True)], float
    )
    policy = np.array([each.advice.best.policy for each in decisions], object)[group]
    assets = assets.assign(
        policy=np.where(np.isnan(interval), RUN_TO_FAILURE, policy),
        interval=interval,
        due_in=interval - assets["age"],
        due=None,
        in_service=1.0,
    )
    if isinstance(life, FleetPosterior):
        assets["in_service"] = life.in_service[life.places(assets["series_name"])]
    if isinstance(log := fit.records, OutageLog):
        wait = assets["due_in"].clip(lower=0) / assets["unit"].map(running_shares(log)).astype(float)
        wait = wait.where((wait < _FURTHEST) & (assets["in_service"] >= 0.5))
        due = log.window[1] + pd.to_timedelta(wait.round(), "h")
        assets["due"] = due.dt.date.astype(object).where(due.notna(), None)
    return assets[COLUMNS]


def soonest_first(assets: pd.DataFrame) -> pd.DataFrame:
    """Return the assets in service that have an interval, those that are due soonest first."""
    return assets[assets["interval"].notna() & (assets["in_service"] >= 0.5)].sort_values(
        "due_in", kind="stable"
    )
