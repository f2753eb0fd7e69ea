"""The availability record of a 200 MW unit (Pariaman et al.): the published figures beside ours.

    python experiments/pariaman.py [--runs 100000]

The paper's Tables 4 and 5 are `models/pariaman-hours.csv`, as printed. Its failure times are not published,
so its fits cannot be redone: their parameters are taken as given. A figure after ± is a standard error.
"""

import argparse

import numpy as np
import pandas as pd
import torch
from scipy import stats

import ppl_maint
from ppl_maint.core.bundled import bundled
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.lognormal import Lognormal
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.report.numbers import with_error

YEAR, CHANGE = 8760.0, "2013"
#: The Weibull shape and scale, the mean and deviation of log repair hours, and the mean EAF.
PUBLISHED = {
    "before": (5.3533, 15211.0, 7.9652, 0.9333, 0.7695),
    "after": (7.3307, 17721.0, 5.6239, 2.1182, 0.9459),
}
FIGURES = (
    "MTTF, h",
    "MTTR, h",
    "Median repair, h",
    "Reliability at 8760 h",
    "Steady availability",
    "Mean availability over 8760 h",
    "Availability at 8760 h",
)
#: What the text calls the repair time of 2011-12 and of 2013-14.
REPAIR_HOURS = {("2011", "2012"): 705.53, ("2013", "2014"): 33.82}


def record() -> None:
    path = bundled("pariaman-hours.csv")
    result = ppl_maint.indices(path, change=CHANGE)
    years = result.periods().query("unit != '(fleet)'").set_index("period")
    printed = pd.read_csv(path)["EAF"].str.rstrip("%").astype(float).tolist()
    rows = {
        year: (said, 100 * ours) for (year, ours), said in zip(years["eaf"].items(), printed, strict=True)
    }
    change = result.to_dict()["change"]
    for side, means in change["mean_of_periods"].items():
        rows[f"mean {side}"] = (100 * PUBLISHED[side][-1], 100 * means["eaf"])
    table = pd.DataFrame(rows, index=["published", "ours"]).T
    print("EAF, %\n", table.to_string(formatters=["{:.2f}".format, "{:.4f}".format]), sep="")
    agree = (table["published"] - table["ours"]).abs() <= 0.005
    print(f"Verdict: {agree.sum()} of {len(agree)} reproduce. The means are not weighted by hours.\n")

    print(*result.flags()["message"], sep="\n")
    for (first, last), said in REPAIR_HOURS.items():
        forced, maintenance = years.loc[first:last, ["foh", "moh"]].sum()
        print(
            f"Repair hours of {first} and {last}: published {said:.2f}; FOH {forced:.2f}; "
            f"FOH + MOH {forced + maintenance:.2f}."
        )
    recent = ppl_maint.indices(path, change=CHANGE, from_="2011").to_dict()["change"]
    for words, each in (("all five years", change), ("the two years", recent)):
        eaf = {key: 100 * value for key, value in each["fleet"]["eaf"].items()}
        print(
            f"Against {words} before (EAF {eaf['before']:.2f}% by hours), the gain is {eaf['change']:.1f} "
            f"points: 90% interval {eaf['low']:.1f} to {eaf['high']:.1f}, P(better) "
            f"{eaf['probability_better']:.0f}%."
        )


def availability_by_hour(life: LifeDistribution, repair: LifeDistribution) -> np.ndarray:
    """Of a unit that starts new and is renewed by each repair, from the renewal equation in whole hours."""
    hours = torch.arange(YEAR + 1, dtype=torch.float64)
    fails, ends = (np.diff(each.cdf(hours + 0.5).numpy(), prepend=0.0) for each in (life, repair))
    cycle = np.convolve(fails, ends)[: len(hours)]
    up = 1 - life.cdf(hours).numpy()
    for hour in range(1, len(up)):
        up[hour] += cycle[1 : hour + 1] @ up[hour - 1 :: -1]
    return up


def implied(shape: float, scale: float, mean_log: float, sd_log: float) -> list[float]:
    values = torch.tensor([shape, scale, sd_log, np.exp(mean_log)], dtype=torch.float64)
    life, repair = Weibull.of(*values[:2]), Lognormal.of(*values[2:])
    mttf, mttr, up = float(life.mean), float(repair.mean), availability_by_hour(life, repair)
    reliability = 1 - float(life.cdf(values.new_tensor(YEAR)))
    return [mttf, mttr, float(values[3]), reliability, mttf / (mttf + mttr), np.trapezoid(up) / YEAR, up[-1]]


def by_scipy(shape: float, scale: float, mean_log: float, sd_log: float) -> list[float]:
    """Those of the FIGURES that have closed forms. A simulation checks the mean availability."""
    life, repair = stats.weibull_min(shape, scale=scale), stats.lognorm(sd_log, scale=np.exp(mean_log))
    steady = life.mean() / (life.mean() + repair.mean())
    return [life.mean(), repair.mean(), repair.median(), life.sf(YEAR), steady, np.nan, np.nan]


def simulated(shape: float, scale: float, mean_log: float, sd_log: float, runs: int) -> str:
    unit = {
        "life": {"distribution": "weibull", "shape": shape, "scale": scale},
        "repair": {"time": {"distribution": "lognormal", "shape": sd_log, "scale": float(np.exp(mean_log))}},
    }
    plant = ppl_maint.Plant(name="pariaman", time_unit="hours", output="block", components={"block": unit})
    result = ppl_maint.availability(plant, horizon=YEAR, runs=runs, progress=False)
    return with_error(result.availability, result.availability_se)


def distributions(runs: int) -> None:
    table = pd.DataFrame(index=list(FIGURES))
    for side, values in PUBLISHED.items():
        table[side], table[f"{side}, by SciPy"] = implied(*values[:4]), by_scipy(*values[:4])
    print("\nWhat the fitted distributions imply")
    print(table.to_string(na_rep="", float_format=lambda value: f"{value:.{3 if value > 1 else 6}f}"))
    for side, (*parameters, published) in PUBLISHED.items():
        steady, mean = table.loc[["Steady availability", "Mean availability over 8760 h"], side]
        verdict = "give" if min(abs(steady - published), abs(mean - published)) < 5e-4 else "do not give"
        print(
            f"Verdict {side}: they {verdict} the published {published:.4f}. Over a year they give {mean:.4f} "
            f"(simulated: {simulated(*parameters, runs)}), and in the long run {steady:.4f}."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=100_000, help="simulated years for each side")
    arguments = parser.parse_args()
    record()
    distributions(arguments.runs)
