"""Predict each German generating unit's failures a year ahead, and score that beside two baselines.

    python experiments/german_log.py entsoe_de_forced_2015_2019.csv 2017

For each year, the model is fitted to the records from 2015 up to that year. docs/data.md says where the file
comes from. Choose a model on 2017, and keep 2018 and 2019 for the last test of it.
"""

import argparse
import time

import ppl_maint


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", help="the path of entsoe_de_forced_2015_2019.csv")
    parser.add_argument("years", type=int, nargs="+", choices=range(2016, 2020), help="the years to score")
    parser.add_argument("--life", help="a built-in life, in place of the model that `study` would fit")
    parser.add_argument("--method", default="nuts", help="how the posterior is computed")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()

    began = time.process_time()
    test = ppl_maint.backtest(
        given.file,
        horizon="1y",
        at=[str(year) for year in given.years],
        from_="2015",
        to=str(max(given.years) + 1),
        life=given.life,
        method=given.method,
        seed=given.seed,
    )
    print("| Year | Model | Units | CRPS | Coverage | Expected | PIT coverage | Fleet, 90% | Came |")
    print("|---" * 9 + "|")
    for row in test.cuts().itertuples():
        print(
            f"| {row.cut.year} | {row.model} | {row.assets} | {row.crps:.3f} | {row.coverage:.1%} "
            f"| {row.expected_coverage:.1%} | {row.pit_coverage:.1%} | {row.low} to {row.high} "
            f"| {row.actual}{'' if row.inside else ', outside'} |"
        )
    print()
    for row in test.summary().itertuples():
        print(f"{row.name}: mean CRPS {row.crps:.3f}, coverage {row.coverage:.1%}")
    for warning in test.warnings:
        print(f"Warning: {warning}")
    print(f"{test.verdict} It took {time.process_time() - began:.0f} s of CPU time.")


if __name__ == "__main__":
    main()
