"""A yearly discount rate, as a rate for each unit of a part's operating time."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from ppl_maint.analysis.fit.group_life import GroupLife
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.assets import present_assets
from ppl_maint.analysis.predict.stops import running_shares
from ppl_maint.core.units import HOURS_IN, MEAN_YEAR
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.report.numbers import percent

#: A unit that has hardly run of late is taken to run this share of the time.
_LEAST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Discount:
    """A yearly rate, and the share of the calendar time that each asset runs.

    `assets` has each asset's `series_name`, `group` and `share`. It is None for a life table, which does not
    show the time that its items stand still.
    """

    yearly: float
    time_unit: str
    assets: pd.DataFrame | None

    @classmethod
    def of(cls, yearly: float, fit: Fit) -> "Discount":
        assets = None
        if isinstance(fit.records, OutageLog):
            shares = running_shares(fit.records).clip(lower=_LEAST_SHARE)
            assets = present_assets(fit)
            assets = assets.assign(share=assets["unit"].map(shares).astype(float))
        return cls(yearly, fit.time_unit, assets)

    def applied_to(self, life: GroupLife) -> GroupLife:
        """Return a group's life with its discount. A group runs the mean share of its assets in service."""
        rate = math.log1p(self.yearly) * HOURS_IN[self.time_unit] / MEAN_YEAR
        shares = {} if self.assets is None else self._shares_in(self.assets, life.name)
        usual = sum(shares.values()) / len(shares) if shares else 1.0
        assets = life.assets
        if assets is not None:
            own = assets.typical.new_tensor([shares.get(name, usual) for name in assets.names])
            assets = assets._replace(discount=rate / own)
        return replace(life, part=replace(life.part, discount=rate / usual), assets=assets)

    @staticmethod
    def _shares_in(assets: pd.DataFrame, group: str) -> dict[str, float]:
        own = assets[assets["group"] == group]
        return dict(zip(own["series_name"], own["share"], strict=True))

    def assumption(self, objective: str, renews: bool) -> str:
        """Return sentences that say how the `objective`, which is cost or downtime, was discounted."""
        start = (
            "Every policy starts from a part that has just been renewed"
            if renews
            else "Replacing starts with a new part that is paid for today"
        )
        if self.assets is None or self.assets.empty:
            running = "Parts are taken to run all the time; if they run half of it, about double the rate."
        else:
            shares = dict.fromkeys(percent(self.assets["share"].agg(end)) for end in ("min", "max"))
            running = f"Units run {' to '.join(shares)} of the time, as in the log."
        return (
            f"Future {objective} is discounted at {100 * self.yearly:.4g}% a year, and each rate is the "
            f"steady one with the same present value. {start}. {running} Availability is not discounted."
        )
