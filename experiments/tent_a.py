"""TENT A (Kostić et al. 2019): the published figures beside ours, and what does not reproduce.

    python experiments/tent_a.py [--years 100000] [--logs 200]

The paper's raw log is not published, so its fits (Tables 2 and 5) cannot be redone. They are the bundled
plant `tent-a`. A figure after ± is a standard error. docs/guides/variants.md draws the failures against the
strength of the links with one command.
"""

import argparse

import numpy as np
import pandas as pd
from link_detection import KINDS, mean_and_error, timeline_of

import ppl_maint
from ppl_maint.analysis.interactions.regression import AcceptanceRule, parabolas
from ppl_maint.report.numbers import with_error

YEAR = 307_866
TABLE_4 = pd.Series(
    {
        "K4": 13.28571429,
        "K5": 10.93516484,
        "K6": 7.46043956,
        "K7": 3.372527473,
        "K8": 3.474725275,
        "K9": 0.153296703,
        "K10": 0.306593407,
        "K11": 0.715384615,
        "K12": 2.708241758,
        "K13": 0.766483516,
    }
)
TABLE_6 = {("K5", "K8"): -0.29, ("K12", "K6"): -0.26, ("K12", "K8"): -0.25}
#: The paper simulated this many years for each figure in Table 6.
PUBLISHED_YEARS = 100


def annual_failures(plant: ppl_maint.Plant, years: int) -> pd.DataFrame:
    unlinked = plant.with_values({f"{part}.affected_by.{cause}.strength": 0 for part, cause in TABLE_6})
    # Fresh random numbers check the calibration, as those that it was solved on would flatter it.
    calibrated = ppl_maint.Interactions.calibrate(
        plant, TABLE_4.to_dict(), horizon=YEAR, runs=years // 2, seed=1
    )
    table = pd.DataFrame({"Table 4": TABLE_4})
    for name, each in (("no links", unlinked), ("links", plant), ("calibrated", calibrated)):
        parts = ppl_maint.availability(each, horizon=YEAR, runs=years, progress=False).parts
        table[name], table[f"{name} se"] = parts["failures"], parts["failures_se"]
    for name, each in (("Table 5 scale", plant), ("calibrated scale", calibrated)):
        table[name] = [each.parameters[f"{part}.life.scale"].value for part in table.index]
    return table


def print_annual_failures(table: pd.DataFrame) -> None:
    shown = table[["Table 4"]].map("{:.3f}".format)
    for name in ("no links", "links", "calibrated"):
        shown[name] = list(map(with_error, table[name], table[f"{name} se"]))
    shown.loc["Total"] = table[shown.columns].sum().map("{:.2f}".format)
    shown = shown.join(table[["Table 5 scale", "calibrated scale"]].map("{:,.0f}".format)).fillna("")
    print(f"Failures a year\n{shown.to_string()}")
    ratios = table["links"] / TABLE_4
    close = ratios.index[(ratios - 1).abs() <= 0.1]
    verdict = "gives" if len(close) == len(ratios) else "does not give"
    print(
        f"Table 5 {verdict} Table 4. Within 10%: {', '.join(close) or 'none'}. The others run from "
        f"{ratios.min():.2f} ({ratios.idxmin()}) to {ratios.max():.2f} ({ratios.idxmax()}) times the count. "
        f"After calibration the furthest is {(table['calibrated'] / TABLE_4 - 1).abs().max():.1%} off.\n"
    )


def print_stronger_links(plant: ppl_maint.Plant, years: int) -> None:
    result = ppl_maint.availability(plant, horizon=YEAR, runs=years, stronger_links=1.5, progress=False)
    links = result.links.set_index(["affected", "cause"])
    published = pd.Series(TABLE_6)[links.index]
    ours = list(map(with_error, links["change"], links["change_se"]))
    shown = pd.DataFrame({"Table 6": published.to_numpy(), "ours": ours}, index=links.index)
    print(f"Change in failures a year when a link is 50% stronger\n{shown.to_string()}")
    # Parts are nearly independent, so their variances add.
    noise = np.sqrt(2 * (result.parts["failures_se"] ** 2).sum() * years / PUBLISHED_YEARS)
    ratios = published.to_numpy() / links["change"]
    print(
        f"{(ratios > 0).sum()} of {len(ratios)} signs agree, and the published changes are "
        f"{ratios.min():.1f} to {ratios.max():.1f} times ours. Two independent runs of {PUBLISHED_YEARS} "
        f"years differ with a standard error of {noise:.2f}, against published changes of at most "
        f"{published.abs().max():.2f}.\n"
    )


def print_false_links(logs: int) -> None:
    rng = np.random.default_rng(0)
    counts = [
        int(AcceptanceRule().accepts(parabolas(timeline_of(KINDS["poisson"][0], rng))).sum())
        for _ in range(logs)
    ]
    print(
        "The paper reports 3 links. Among independent parts with the counts of its Table 1, its rule takes "
        f"{mean_and_error(counts)} of 90 ({min(counts)} to {max(counts)} in {logs} logs)."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=int, default=100_000)
    parser.add_argument("--logs", type=int, default=200)
    options = parser.parse_args()
    plant = ppl_maint.Plant.load("tent-a")
    print_annual_failures(annual_failures(plant, options.years))
    print_stronger_links(plant, options.years)
    print_false_links(options.logs)


if __name__ == "__main__":
    main()
