"""Which results of the thesis on the thermal plant can be reproduced?

The plant, the rules and the published figures are from Abushanap (2013), chapters 4 to 6. This reruns its
whole study by its own procedure (`protocol="published"`): four rules at two thresholds over 50 years, the
one-way ANOVA, and the predicted maintenance plans. Each rule has random numbers of its own, as the ANOVA
assumes. A figure is reproduced if it is within three standard errors of ours, counting both samples' errors.

    python experiments/thermal_thesis.py [--runs 200]
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy import stats

import ppl_maint

RULES, THRESHOLDS, PERIODS = ("scp", "fem", "fel", "mcp"), (0.5, 0.75), 50
POLICIES = [f"{rule}:{threshold}" for threshold in THRESHOLDS for rule in RULES]
#: The thesis made 10 runs of mcp, and 20 of the others.
THESIS_RUNS = {policy: 10 if policy.startswith("mcp") else 20 for policy in POLICIES}

#: Tables 6.9 and 6.14: replacements in a run, as (mean, standard deviation), in the order of POLICIES.
TOTALS = {
    "components": [
        (6.55, 2.65),
        (6.55, 3.02),
        (7.1, 2.9),
        (11.8, 4.52),
        (7.65, 2.91),
        (7.7, 3.42),
        (7.65, 2.87),
        (26.0, 5.35),
    ],
    "gauges": [
        (168.35, 10.91),
        (171.55, 8.77),
        (171.6, 13.21),
        (166.7, 10.81),
        (169.25, 10.41),
        (169.25, 12.27),
        (170.55, 7.36),
        (170.0, 13.43),
    ],
}
#: Tables 6.10 to 6.13: F and p across scp, fem and fel.
ANOVA = {
    ("components", 0.5): (0.24, 0.785),
    ("components", 0.75): (0.03, 0.968),
    ("gauges", 0.5): (0.55, 0.581),
    ("gauges", 0.75): (0.11, 0.898),
}
#: Tables 6.15 to 6.17, in the order of POLICIES.
PLANS = {
    "pump": [4.05, 3.45, 4.15, 4.1, 4.9, 4.5, 4.3, 8.0],
    "condenser": [0.05, 0.1, 0.2, 0.5, 0.1, 0.1, 0.1, 1.2],
    "boiler": [0.55, 0.75, 0.4, 5.2, 0.7, 0.8, 0.3, 12.9],
    "generator": [0.3, 0.45, 0.5, 0.4, 0.3, 0.2, 0.7, 1.4],
    "transformer": [1.6, 1.8, 1.85, 1.6, 1.8, 2.2, 2.4, 2.5],
    "temp_gauge_1": [8.75, 8.6, 9.7, 8.9, 8.7, 8.7, 8.8, 11.0],
    "temp_gauge_2": [27.7, 28.4, 28.15, 22.1, 27.2, 27.7, 26.0, 24.2],
    "pressure_gauge_1": [28.25, 29.45, 28.5, 28.0, 29.7, 28.6, 28.5, 28.9],
    "pressure_gauge_2": [31.25, 31.35, 31.8, 31.2, 29.6, 31.4, 33.2, 31.0],
    "pressure_gauge_3": [8.3, 8.05, 8.25, 7.9, 8.6, 8.1, 8.7, 8.0],
    "tachometer_1": [38.75, 39.25, 39.7, 42.1, 39.4, 39.1, 39.6, 37.1],
    "tachometer_2": [6.9, 7.3, 7.2, 7.0, 6.8, 6.9, 6.9, 9.3],
    "voltmeter": [18.45, 19.15, 18.3, 19.5, 19.4, 19.0, 19.0, 20.5],
}
#: Components and gauges replaced, as (mean, standard error). These are typed constants. They come from 200
#: runs of the same procedure in a separate program with a dense exact filter. That program is not
#: distributed, so this repository cannot regenerate them. tests/dense_loop.py checks the same filter and
#: rules on small plants.
REFERENCE = {
    "scp:0.5": [(5.97, 0.19), (137.7, 1.1)],
    "scp:0.75": [(6.55, 0.21), (137.9, 1.0)],
    "mcp:0.5": [(28.1, 0.5), (129.0, 0.6)],
    "mcp:0.75": [(39.4, 0.6), (129.6, 0.6)],
}
#: The mean time of one run of scp:0.5, in Table 6.1.
THESIS_SECONDS = 4733

Results = dict[str, ppl_maint.Comparison]


def rerun(runs: int) -> Results:
    return {
        policy: ppl_maint.compare(
            "thermal", policy, periods=PERIODS, runs=runs, protocol="published", seed=seed
        )
        for seed, policy in enumerate(POLICIES)
    }


def agrees(published: float, published_se: float, ours: float, se: float) -> bool:
    return bool(abs(published - ours) <= 3 * np.hypot(published_se, se))


def totals(results: Results) -> pd.DataFrame:
    rows = []
    for measure, published in TOTALS.items():
        for policy, (mean, sd) in zip(POLICIES, published, strict=True):
            ours, se = results[policy].summary().loc[0, [measure, f"{measure}_se"]]
            error = sd / THESIS_RUNS[policy] ** 0.5
            rows.append((measure, policy, mean, error, ours, se, agrees(mean, error, ours, se)))
    return pd.DataFrame(rows, columns=["replaced", "rule", "published", "±", "ours", "± ", "reproduced"])


def beside_reference(results: Results) -> pd.DataFrame:
    rows = []
    for policy, figures in REFERENCE.items():
        for measure, (mean, error) in zip(TOTALS, figures, strict=True):
            ours, se = results[policy].summary().loc[0, [measure, f"{measure}_se"]]
            rows.append((measure, policy, mean, error, ours, se, (ours - mean) / np.hypot(error, se)))
    return pd.DataFrame(rows, columns=["replaced", "rule", "reference", "±", "ours", "± ", "errors apart"])


def anova(results: Results) -> pd.DataFrame:
    """With as many runs as the thesis, and with all of ours. Its finding is that p is above 0.05."""
    rows = []
    for (measure, threshold), published in ANOVA.items():
        samples = [results[f"{rule}:{threshold}"].by_run()[measure] for rule in RULES[:3]]
        few, every = stats.f_oneway(*(each[:20] for each in samples)), stats.f_oneway(*samples)
        rows.append((measure, threshold, *published, *few, *every, few.pvalue > 0.05))
    columns = ["published F", "published p", "F, 20 runs", "p, 20 runs", "F, all", "p, all"]
    return pd.DataFrame(rows, columns=["replaced", "threshold", *columns, "reproduced"])


def plans(results: Results) -> pd.DataFrame:
    """The plans come without their spread, so it is taken to be that of our runs, or of a Poisson count."""
    rows = []
    for place, (policy, result) in enumerate(results.items()):
        plan = result.plan().set_index("node")
        for node, published in PLANS.items():
            ours, se = plan.loc[node, ["mean", "se"]]
            error = max(se * result.runs**0.5, min(published[place], 1) ** 0.5) / THESIS_RUNS[policy] ** 0.5
            rows.append((policy, node, published[place], ours, agrees(published[place], error, ours, se)))
    return pd.DataFrame(rows, columns=["rule", "node", "published", "ours", "reproduced"])


def findings(total: pd.DataFrame, tests: pd.DataFrame, plan: pd.DataFrame) -> list[str]:
    lines = []
    for measure, rows in total.groupby("replaced", sort=False):
        if missed := list(rows.loc[~rows["reproduced"], "rule"]):
            lines.append(f"The total of {measure}, for {', '.join(missed)}.")
    for row in tests[~tests["reproduced"]].itertuples():
        lines.append(f"That the rules do not differ in {row.replaced} at {row.threshold}.")
    for node, rows in plan.groupby("node", sort=False):
        if missed := int((~rows["reproduced"]).sum()):
            lines.append(f"The plan for {node}, under {missed} of {len(rows)} rules.")
    return lines


def main(runs: int) -> None:
    start = time.perf_counter()
    results = rerun(runs)
    seconds = (time.perf_counter() - start) / (runs * len(POLICIES))
    total, tests, plan = totals(results), anova(results), plans(results)
    cells = plan.assign(
        cell=[
            f"{row.published:g} | {row.ours:.1f}{' ' if row.reproduced else '*'}" for row in plan.itertuples()
        ]
    ).pivot(index="node", columns="rule", values="cell")
    print(f"Replacements in {PERIODS} years, over {runs} simulated runs of each rule\n")
    print(total.to_string(index=False, float_format="{:.2f}".format))
    print("\nBeside constants from a separate program, which is not distributed\n")
    print(beside_reference(results).to_string(index=False, float_format="{:.2f}".format))
    print("\nOne-way ANOVA across scp, fem and fel\n")
    print(tests.to_string(index=False, float_format="{:.3f}".format))
    print("\nPredicted plans: published | ours, with * where they disagree\n")
    print(cells.loc[list(PLANS), POLICIES].to_string())
    print("\nWhat does not reproduce")
    print(*(f"- {line}" for line in findings(total, tests, plan) or ["Nothing."]), sep="\n")
    tachometer = plan.set_index(["rule", "node"]).loc["scp:0.5", "tachometer_1"]
    print(
        f"\nUnder scp:0.5, tachometer_1 has {tachometer['ours']:.1f} replacements. The published "
        f"{tachometer['published']:g} is {PERIODS} less {PERIODS - tachometer['published']:g}, as if its "
        f"reading had been inverted.\nA run took {seconds:.2f} s. The thesis reports {THESIS_SECONDS:,} s."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200)
    main(parser.parse_args().runs)
