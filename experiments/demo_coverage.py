"""On fresh logs of the demo's plant, do the intervals of `study` hold the truth, and is its advice right?

No model is named, so `study` looks for one as it does in the demo. Repair times are not fitted.

    python experiments/demo_coverage.py [--logs 100] [--method laplace] [--out rows.csv]
"""

import argparse

import pandas as pd

import ppl_maint
from ppl_maint.examples.demo_plant import PARTS, demo_log

PARAMETERS = ("shape", "scale")


def check_one_log(seed: int, method: str) -> pd.DataFrame:
    """One row for each part in the log. The right advice is a schedule if the true shape is above 1."""
    study = ppl_maint.study(
        log := demo_log(seed),
        costs="simulated-costs",
        repair_time="none",
        from_="2015-01-01",
        to="2025-01-01",
        method=method,
        seed=seed,
        progress=False,
    )
    rows = []
    for group, advice in zip(study.fit.groups, study.advice, strict=True):
        part = PARTS[group.name]
        row = {"log": seed, "part": group.name, "failures": int(log["component"].eq(group.name).sum())}
        for name in PARAMETERS:
            estimate = group.life[name]
            row[name] = estimate.low <= getattr(part, name) <= estimate.high
            row |= {f"{name}_low": estimate.low, f"{name}_high": estimate.high}
        row["right_advice"] = (advice.best.interval is not None) == (part.shape > 1)
        rows.append(row | {"findings": len(study.findings)})
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--logs", type=int, default=100)
    parser.add_argument("--method", default="laplace")
    parser.add_argument("--out", help="a CSV file for every log's intervals")
    options = parser.parse_args()
    checks = pd.concat(check_one_log(seed, options.method) for seed in range(options.logs))
    if options.out:
        checks.to_csv(options.out, index=False)
    # A part that never failed is not named in its log, so it has no row there.
    scores, by_part = [*PARAMETERS, "right_advice"], checks.groupby("part")
    table = by_part[scores].mean().assign(logs=by_part.size(), failures=by_part["failures"].median())
    print(table.round(3).to_string())
    # Intervals from one log share a fleet, so the standard error is taken between logs.
    by_log = checks[checks["part"] != "Transformer"].groupby("log")[scores].mean()
    print("\nAll but the Transformer", by_log.agg(["mean", "sem"]).round(3).to_string(), sep="\n")
    found = checks.groupby("log")["findings"].max().gt(0).sum()
    print(f"\n{found} of {options.logs} logs had a finding beside wear, though the plant has none.")


if __name__ == "__main__":
    main()
