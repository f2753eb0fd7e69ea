"""Check a posterior in ArviZ 0.23 or 1.x: convergence, predictions and a rival model.

python inference/check_posterior.py [LOG]
"""

import sys
from typing import Any

import arviz as az
import matplotlib.pyplot as plt
import numpy as np

import ppl_maint

#: A group fails its check if fewer than this share of its replicates stray as far as its records do.
LEAST_SHARE = 0.01


def predictive_check(data: Any) -> dict[str, float]:
    """Return, for each group, the share of the replicates that stray from the model as far as the records do.

    The replicates are censored as the records were, so the two compare directly. A set can stray in two ways:
    in its count of failures by some age, or in how much its ages at failure vary. The smaller share is
    doubled, to allow for the two tries.
    """
    groups, shares = data.constant_data["run_group"].values, {}
    for group in dict.fromkeys(groups):
        rows = groups == group
        lengths, failed = (  # the records come first, and then each replicate
            np.vstack([data.observed_data[name].values, *data.posterior_predictive[name].values])[:, rows]
            for name in ("life", "life_failed")
        )
        lengths = lengths.astype(np.float32).astype(float)  # as the replicates are stored
        weights = failed * data.constant_data["count"].values[rows]
        marks = np.quantile(lengths[failed == 1], np.linspace(0.05, 1, 20)) if failed.any() else [0]
        counts = np.stack([(weights * (lengths <= mark)).sum(1) for mark in marks], 1)
        distance = (np.abs(counts - counts.mean(0)) / np.sqrt(counts.var(0) + 1)).max(1)
        number, total, squares = ((weights * lengths**power).sum(1) for power in (0, 1, 2))
        spread = np.divide(number * squares, total**2, np.ones(len(total)), where=total > 0).round(9)
        two_sided = 2 * min((spread <= spread[0]).mean(), (spread >= spread[0]).mean())
        shares[group] = float(min(1, 2 * (distance >= distance[0]).mean(), 2 * two_sided))
    return shares


def main(source: str = "simulated-outages") -> None:
    fits = {
        name: ppl_maint.fit(source, life=name.lower(), repair="perfect", repair_time="none").to_arviz()
        for name in ("Weibull", "exponential")
    }
    weibull = fits["Weibull"]
    print(az.summary(weibull, var_names=["shape", "scale"]))
    print("Divergences:", int(weibull.sample_stats["diverging"].sum()))
    az.plot_trace(weibull, var_names=["shape", "scale"])
    plt.savefig("trace.png", bbox_inches="tight")

    for name, data in fits.items():
        failing = [group for group, share in predictive_check(data).items() if share < LEAST_SHARE]
        verdict = f"fails its predictive check for {', '.join(failing)}" if failing else "passes"
        print(f"The {name} model {verdict}.")
    print(az.compare(fits))


if __name__ == "__main__":
    main(*sys.argv[1:2])
