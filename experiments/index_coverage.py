"""How often the 90% intervals of `indices --change` hold the true change, on simulated logs.

    python experiments/index_coverage.py [--logs 200] [--fits 40]

Units alternate between a Weibull life and a lognormal repair. At the change both distributions switch, and a
life or repair under way goes on at its age under the new one. The true indices are those of the long run.
"""

import argparse
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

import ppl_maint

CHANGE, YEAR = pd.Timestamp("2020-01-01"), 8760
HORIZON = 500


class Side(NamedTuple):
    shape: float
    scale: float
    repair_median: float
    repair_shape: float

    def time_at(self, hazard: float, up: bool) -> float:
        """The age at which a life, or else a repair, has this cumulative hazard."""
        if up:
            return self.scale * hazard ** (1 / self.shape)
        return self.repair_median * np.exp(-self.repair_shape * special.ndtri_exp(-hazard))

    def hazard_at(self, age: float, up: bool) -> float:
        if up:
            return (age / self.scale) ** self.shape
        return -special.log_ndtr(-np.log(age / self.repair_median) / self.repair_shape)

    def truth(self) -> pd.Series:
        life = stats.weibull_min(self.shape, scale=self.scale)
        up, down = life.mean(), stats.lognorm(self.repair_shape, scale=self.repair_median).mean()
        figures = {"eaf": up / (up + down), "mtbf": up, "mttr": down, "mean_life": up}
        figures |= {"reliability": life.sf(HORIZON), "median_repair": self.repair_median, "mean_repair": down}
        return pd.Series(figures)


#: Units, years on each side, and the two sides.
CASES = {
    "1 unit, 5 years": (1, 5, Side(1.0, 900, 30, 0.8), Side(1.0, 1400, 20, 0.8)),
    "1 unit, 1 year, few failures": (1, 1, Side(1.0, 900, 30, 0.8), Side(1.0, 1400, 20, 0.8)),
    "4 units, wear-out": (4, 2, Side(2.5, 900, 40, 0.6), Side(2.5, 1500, 40, 0.6)),
    "10 units, clusters, long tails": (10, 2, Side(0.6, 900, 6, 1.9), Side(0.6, 1300, 4, 1.9)),
    "4 units, long outages, no change": (4, 3, Side(1.5, 3000, 500, 1.0), Side(1.5, 3000, 500, 1.0)),
}


def simulate(units: int, years: int, before: Side, after: Side, rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for unit in range(units):
        now, up = -(years + 3) * YEAR, True
        while now < years * YEAR:
            length = (before if now < 0 else after).time_at(rng.exponential(), up)
            if now < 0 < now + length:
                length = after.time_at(after.hazard_at(-now, up) + rng.exponential(), up)
            if not up:
                rows.append((f"U{unit}", now, now + min(length, 1e6)))
            now, up = now + length, not up
    log = pd.DataFrame(rows, columns=["unit", "start", "end"]).assign(type="forced")
    edges = {edge: CHANGE + pd.to_timedelta((log[edge] * 3600).round(), "s") for edge in ("start", "end")}
    return log.assign(**edges)


def coverage(case: tuple[int, int, Side, Side], seeds: Iterable[int], *, curves: bool) -> pd.Series:
    """For each figure, the share of the logs with an interval in which it holds the truth."""
    _, years, before, after = case
    truth, half, held = after.truth() - before.truth(), pd.Timedelta(hours=years * YEAR), []
    options = {"horizon": HORIZON, "method": "laplace"} if curves else {"curves": False}
    for seed in seeds:
        log = simulate(*case, np.random.default_rng(seed))
        window = {"from_": CHANGE - half, "to": CHANGE + half}
        change = ppl_maint.indices(log, change=CHANGE, progress=False, **window, **options).change()
        fleet = change[change["unit"] == "(fleet)"].set_index("figure").reindex(truth.index)
        held.append(
            ((fleet["low"] <= truth) & (truth <= fleet["high"])).astype(float).where(fleet["low"].notna())
        )
    return pd.DataFrame(held).mean().dropna()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--logs", type=int, default=200, help="for each case, for the indices")
    parser.add_argument("--fits", type=int, default=40, help="for each case, for the curves")
    arguments = parser.parse_args()
    for count, curves in ((arguments.logs, False), (arguments.fits, True)):
        if count:
            table = pd.DataFrame(
                {name: coverage(case, range(count), curves=curves) for name, case in CASES.items()}
            )
            table = table.drop(index=["eaf", "mtbf", "mttr"] * curves).T
            print(f"{count} logs a case; the standard error is about {np.sqrt(0.09 / count):.1%}")
            print(table.to_string(float_format="{:.0%}".format), flush=True)
