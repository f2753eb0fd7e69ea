"""How much of the attainable saving does the advice of `study` capture?

Each simulated world has a known cost for every policy, with a failure costing ten planned jobs. Where age
does not matter, the table gives the share of logs in which a schedule was advised. A log on which `study`
raises an error counts as run to failure, and its world misses the target.

    python experiments/advice.py [--world PATTERN ...] [--logs 10] [--method nuts] [--plain] [--jobs 2]
"""

import argparse
import json
import multiprocessing
import os
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatchcase
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import pandas as pd
from worlds.catalogue import WORLDS
from worlds.description import World
from worlds.generator import generate
from worlds.scoring import Score, score, summarise
from worlds.truth import FAILURE_COST, PLANNED_COST

ROW = "{:<28}{:<21}{:<11}{:>7}{:>7}{:>8}{:>8}  {}"


class Outcome(NamedTuple):
    """What `study` made of one log."""

    seed: int
    log: pd.DataFrame
    advice: list[dict[str, Any]]
    terms: Any
    seconds: float
    error: str | None = None


def read_advice(result: dict[str, Any], log: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the advice for each asset or, from a result that lists no assets, for each group."""
    if "assets" in result:
        return result["assets"]
    units, components = set(log["Unit"]), set(log.get("Component", ()))
    return [
        group["advice"]
        | {"unit": group["name"] if group["name"] in units else None}
        | {"component": group["name"] if group["name"] in components else None}
        for group in result["groups"]
    ]


def study_log(job: tuple[World, int], method: str, plain: bool) -> Outcome:
    """Simulate one log of a world, and ask `study` for advice on it."""
    # Only the workers need the library, and its import is left out of the time.
    from ppl_maint import study

    world, seed = job
    log = generate(world, seed)
    began = time.process_time()
    try:
        result = study(
            log,
            from_=world.window[0],
            to=world.window[1],
            failure_cost=FAILURE_COST,
            planned_cost=PLANNED_COST,
            repair_time="none",
            progress=False,
            method=method,
            life="weibull" if plain else None,
        ).to_dict()
    except Exception as error:
        return Outcome(seed, log, [], None, time.process_time() - began, repr(error))
    return Outcome(
        seed, log, read_advice(result, log), result["model"].get("terms"), time.process_time() - began
    )


def describe(scores: list[Score]) -> str:
    """Return the advice beside the best age, once for each set of units that share both."""

    def hours(interval: float | None) -> str:
        return "never" if interval is None else f"{interval:,.0f}"

    units: dict[tuple[str, str], list[str]] = {}
    for each in scores:
        advice = each.policy if each.interval is None else f"{each.policy} {hours(each.interval)}"
        text = f"{advice} (best {hours(each.best_interval)})"
        units.setdefault((each.component, text), []).append(each.unit)
    return "; ".join(f"{part} {','.join(names)}: {text}" for (part, text), names in units.items())


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def judge(world: World, outcomes: Iterable[Outcome], verbose: bool) -> dict[str, Any]:
    """Return a world's row of results. Errors, and the lines for single logs, go to standard error."""
    logs, seconds, errors = [], [], 0
    for outcome in outcomes:
        logs.append(score(world, outcome.log, outcome.advice))
        seconds.append(outcome.seconds)
        errors += outcome.error is not None
        if outcome.error or verbose:
            value = percent(summarise(world, logs[-1:])["value"])
            text = outcome.error or f"{value}; {describe(logs[-1])}; terms: {outcome.terms}"
            print(f"  {world.name}, seed {outcome.seed}: {text}", file=sys.stderr, flush=True)
    row = {"world": world.name, "tag": world.tag, "logs": len(logs)} | summarise(world, logs)
    mean_seconds = sum(seconds) / len(seconds)
    return row | {"met": row["met"] and not errors, "errors": errors, "cpu_seconds": mean_seconds}


def table_row(row: dict[str, Any]) -> str:
    target = f"{'>=' if row['measure'] == 'captured' else '<='}{row['target']:.0%}"
    verdict = ("met" if row["met"] else "MISSED") + (f", errors: {row['errors']}" if row["errors"] else "")
    figures = percent(row["value"]), percent(row["se"]), target, f"{row['cpu_seconds']:.1f}"
    return ROW.format(row["world"], row["tag"], row["measure"], *figures, verdict)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="worlds:\n" + "\n".join(f"  {each.name:<28}{each.tag}" for each in WORLDS.values()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--world", nargs="+", action="extend", metavar="PATTERN", help="names or tags, with * as a wildcard"
    )
    parser.add_argument("--logs", type=int, default=10, help="logs of each world")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--method", choices=["laplace", "nuts"], default="laplace")
    parser.add_argument("--plain", action="store_true", help="fit a plain Weibull model")
    parser.add_argument("--jobs", type=int, default=1, help="processes, of one thread each")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each world")
    parser.add_argument("--verbose", action="store_true", help="also show each log, on standard error")
    options = parser.parse_args()
    if min(options.logs, options.jobs) < 1 or options.first_seed < 0:
        parser.error("--logs and --jobs must be at least 1, and --first-seed at least 0.")
    chosen: dict[str, World] = {}
    for pattern in options.world or ["*"]:
        found = {
            name: each for name, each in WORLDS.items() if fnmatchcase(name, pattern) or each.tag == pattern
        }
        if not found:
            parser.error(f"No world matches {pattern!r}. --help lists the worlds.")
        chosen |= found

    os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"))
    seeds = range(options.first_seed, options.first_seed + options.logs)
    if not options.json:
        print(
            ROW.format("world", "tag", "measure", "value", "se", "target", "CPU s", "").rstrip(), flush=True
        )
    pool = ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn"))
    try:
        work = partial(study_log, method=options.method, plain=options.plain)
        outcomes = pool.map(work, product(chosen.values(), seeds))
        for world in chosen.values():
            row = judge(world, islice(outcomes, options.logs), options.verbose)
            print(json.dumps(row) if options.json else table_row(row), flush=True)
    finally:
        pool.shutdown(cancel_futures=True)


if __name__ == "__main__":
    main()
