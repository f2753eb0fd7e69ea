"""Do 90% intervals cover the truth 90% of the time?

Each simulated log has its own true parameters and goes through the whole product, from reading to the
posterior. The truths do not come from the priors, and the units are already old when the log begins.

    python experiments/calibration.py [--logs 100] [--scenario perfect] [--method nuts]
"""

import argparse

import numpy as np
import pandas as pd

import ppl_maint
from ppl_maint.examples.outage_log import TruePart, simulate_log

START, END = "2018-01-01", "2024-01-01"
#: The kind of repair, the units and the components of each scenario.
SCENARIOS = {
    "perfect": ("perfect", 3, 8),
    "sparse": ("perfect", 1, 1),
    "minimal": ("minimal", 3, 4),
    "imperfect": ("imperfect", 3, 4),
}


def draw_part(repair: str, rng: np.random.Generator) -> TruePart:
    renews = repair == "perfect"
    return TruePart(
        shape=rng.lognormal(np.log(1.6), 0.45 if renews else 0.25),
        scale=rng.lognormal(np.log(15_000), 0.8 if renews else 0.3),
        repair_median=rng.lognormal(np.log(20), 0.8),
        repair_shape=rng.lognormal(np.log(0.7), 0.2),
        effectiveness={"perfect": 1.0, "minimal": 0.0, "imperfect": rng.uniform(0.1, 0.9)}[repair],
    )


def check_one_log(
    scenario: str, seed: int, method: str = "nuts", components: int | None = None
) -> pd.DataFrame:
    """One row for each parameter of each component: whether its interval holds the truth."""
    repair, units, usual_components = SCENARIOS[scenario]
    rng = np.random.default_rng([seed, list(SCENARIOS).index(scenario)])
    parts = {f"part {n}": draw_part(repair, rng) for n in range(components or usual_components)}
    hours_before = 400_000 if repair == "perfect" else rng.uniform(10_000, 150_000)
    names = [f"unit {n}" for n in range(units)]
    log = simulate_log(
        names, parts, START, END, rng, hours_before=hours_before, planned_every=9_000, planned_hours=400
    )
    # A part that never failed is in no forced row. A derating, which stops no clock, names it to the fit.
    listed = pd.DataFrame({"unit": names[0], "component": list(parts), "type": "planned derating"})
    log = pd.concat([log, listed.assign(start=pd.Timestamp(START), end=pd.Timestamp(END))])
    result = ppl_maint.fit(
        log,
        repair=repair,
        repair_time=None if scenario == "perfect" else "none",
        from_=START,
        to=END,
        method=method,
        draws=125 if method == "nuts" else None,
        warmup=80,
        target_accept=0.9,
        seed=seed,
        progress=False,
    )
    rows = []
    for row in result.summary().itertuples():
        part = parts[row.group if len(parts) > 1 else "part 0"]
        field = {"repair_time_shape": "repair_shape", "repair_time_scale": "repair_median"}
        truth = getattr(part, field.get(row.parameter, row.parameter))
        rows.append((scenario, seed, row.parameter, row.failures, row.low <= truth <= row.high))
    return pd.DataFrame(rows, columns=["scenario", "log", "parameter", "failures", "covered"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--logs", type=int, default=100)
    parser.add_argument("--scenario", choices=SCENARIOS, action="append")
    parser.add_argument("--method", default="nuts")
    options = parser.parse_args()
    for scenario in options.scenario or SCENARIOS:
        checks = pd.concat(check_one_log(scenario, seed, options.method) for seed in range(options.logs))
        # Intervals from one log share a fleet, so the standard error is taken between logs.
        by_log = checks.groupby(["parameter", "log"])["covered"].mean().groupby("parameter")
        table = pd.DataFrame({"intervals": checks.groupby("parameter").size()})
        table = table.assign(covered=by_log.mean(), se=by_log.sem())
        print(
            f"\n{scenario}: {options.logs} logs, median of {checks['failures'].median():g} failures a group"
        )
        print(table.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
