"""How many planted links each method of `interactions` finds, and how many false ones.

    python experiments/link_detection.py [--logs 16] [--cheap-logs 80] [--only NAME]

Logs are the size of TENT A's (Kostić et al. 2019): ten parts, 100,415 operating hours and about 750 failures.
The Bayesian method runs on the first `--logs` of each kind, and the paper's rule and the permutation test on
`--cheap-logs`. A figure after ± is a standard error.
"""

import argparse
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from ppl_maint.analysis.interactions.permutation import LEVEL, permutation_test
from ppl_maint.analysis.interactions.posterior import LinkPosterior, link_sampling
from ppl_maint.analysis.interactions.regression import AcceptanceRule, parabolas
from ppl_maint.examples.linked_log import LinkedPart, linked_log
from ppl_maint.records.read import read_outage_log
from ppl_maint.records.runs.operating_time import part_stops
from ppl_maint.records.runs.timeline import Timeline

HOURS = 6_024_904 / 60
#: For each chain. The default of 750 takes twice as long.
DRAWS = 300
NAMES = [f"K{number}" for number in range(4, 14)]
TABLE_1_COUNTS = [231, 197, 135, 60, 60, 2, 5, 8, 41, 13]
TABLE_5_SHAPES = [1.10, 1.32, 1.30, 1.41, 1.41, 2.26, 1.65, 1.69, 2.18, 1.82]


def independent(shapes: list[float], counts: list[int]) -> dict[str, LinkedPart]:
    return {
        name: LinkedPart(shape, HOURS / count / math.gamma(1 + 1 / shape))
        for name, shape, count in zip(NAMES, shapes, counts, strict=True)
    }


WEIBULL = independent(TABLE_5_SHAPES, TABLE_1_COUNTS)
#: Each kind of log, and the effect that the Bayesian method looks for in it.
KINDS = {
    "poisson": (independent([1.0] * 10, TABLE_1_COUNTS), "hazard"),
    # With equal counts every part has enough failures to be tested, so all 90 links can be false.
    "weibull": (independent(TABLE_5_SHAPES, [75] * 10), "hazard"),
    "hazard": (
        WEIBULL
        | {
            "K5": replace(WEIBULL["K5"], hazard_factors={"K8": 2.0}),
            "K4": replace(WEIBULL["K4"], hazard_factors={"K7": 0.6}),
            "K12": replace(WEIBULL["K12"], hazard_factors={"K6": 1.5}),
        },
        "hazard",
    ),
    "age": (
        WEIBULL
        | {
            "K5": replace(WEIBULL["K5"], shape=2.0, added_ages={"K8": 400}),
            "K12": replace(WEIBULL["K12"], added_ages={"K6": -500}),
        },
        "age",
    ),
}


def timeline_of(parts: dict[str, LinkedPart], rng: np.random.Generator) -> Timeline:
    return Timeline.of(part_stops(read_outage_log(linked_log(parts, HOURS, rng, repair_hours=1)), False))


def links_found(kind: str, seed: int, bayes: bool) -> dict[str, set[tuple[str, str]]]:
    """By each method, the (cause, affected) that it finds in one log."""
    parts, effect = KINDS[kind]
    rng = np.random.default_rng([list(KINDS).index(kind), seed])
    timeline = timeline_of(parts, rng)
    tested = permutation_test(timeline, rng)
    found = {
        "paper": np.argwhere(AcceptanceRule().accepts(parabolas(timeline))),
        "permutation": tested.index[tested["adjusted_p_value"] <= LEVEL],
    }
    if bayes:
        posterior = LinkPosterior.of(timeline, effect, link_sampling(DRAWS, None, seed), progress=False)
        found["bayes"] = list(posterior.findings(rng).links)
    names = timeline.parts
    return {method: {(names[cause], names[part]) for part, cause in links} for method, links in found.items()}


def mean_and_error(values: list[int] | list[bool]) -> str:
    return f"{np.mean(values):.2f} ± {pd.Series(values, dtype=float).sem():.2f}"


def report(kind: str, logs: int, cheap_logs: int) -> pd.DataFrame:
    planted = {
        (cause, name): size
        for name, part in KINDS[kind][0].items()
        for cause, size in {**part.hazard_factors, **part.added_ages}.items()
    }
    results = [links_found(kind, seed, seed < logs) for seed in range(max(logs, cheap_logs))]
    table = {}
    for method in results[0]:
        found = [result[method] for result in results if method in result]
        false = [len(links - planted.keys()) for links in found]
        table[method] = {
            "logs": len(found),
            "false links a log": mean_and_error(false),
            "logs with a false link": mean_and_error([count > 0 for count in false]),
        } | {
            f"finds {link[0]} to {link[1]} ({size:g})": mean_and_error([link in links for links in found])
            for link, size in planted.items()
        }
    return pd.DataFrame(table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--logs", type=int, default=16)
    parser.add_argument("--cheap-logs", type=int, default=80)
    parser.add_argument("--only", choices=KINDS)
    options = parser.parse_args()
    for kind in [options.only] if options.only else KINDS:
        print(f"\n{kind}\n{report(kind, options.logs, options.cheap_logs).to_string()}", flush=True)


if __name__ == "__main__":
    main()
