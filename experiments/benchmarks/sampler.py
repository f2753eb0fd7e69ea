"""Effective samples a second, beside stock Pyro NUTS on the same posterior, in one run on one core.

Every figure is the least bulk ESS of any shape or scale, over the whole time of a fit, warm-up and
compilation included. Stock Pyro runs the same program, as one chain with the warm-up and draws of one of
ours, with and without its JIT. The ratio is to the quicker of the two.

    python experiments/benchmarks/sampler.py [LOG ...]

A log named on the command line is fitted too, in a process of its own, for its time and R-hat.
"""

import json
import math
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import pyro
from numpy.typing import NDArray
from pyro.infer import MCMC, NUTS, Predictive

from ppl_maint.bundled import bundled
from ppl_maint.engine.convergence import bulk_ess
from ppl_maint.engine.density import Density
from ppl_maint.engine.posterior import BLOCK, Sampling, infer
from ppl_maint.programs.lifetime import LifetimeProgram
from ppl_maint.programs.likelihood import Likelihood
from ppl_maint.records.operating_time import grouping, life_runs
from ppl_maint.records.read import read_records
from ppl_maint.simulation.outage_log import TruePart, simulate_log
from ppl_maint.torch_state import seeded, single_threaded


def simulated_cases() -> dict[str, object]:
    rng = np.random.default_rng(0)
    lives = 1000 * rng.weibull(2, 100)
    fleet = [
        simulate_log([f"unit {n}"], {"all": part}, "2020", "2025", rng, hours_before=1e5)
        for n, part in enumerate(
            TruePart(rng.lognormal(-0.4, 0.2), rng.lognormal(7.5, 0.8)) for _ in range(50)
        )
    ]
    return {
        "100 lives": pd.DataFrame({"hours": lives.clip(max=900), "event": (lives < 900).astype(int)}),
        "demo log": bundled("simulated-outages.csv"),
        "50 units": pd.concat(fleet).drop(columns="component"),
    }


def ours(likelihood: Likelihood) -> Mapping[str, NDArray]:
    return infer(Density(LifetimeProgram(likelihood)), Sampling(draws=BLOCK)).draws


def stock(program: Callable[[], None], jit: bool) -> Callable[[], Mapping[str, NDArray]]:
    """Runs the sampler. Reading its deterministic sites, which is returned, is left out of the time."""
    sampler = MCMC(
        NUTS(program, jit_compile=jit, ignore_jit_warnings=True),
        num_samples=BLOCK,
        warmup_steps=Sampling.warmup,
        disable_progbar=True,
    )
    with seeded(0), pyro.validation_enabled(False), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sampler.run()
    predictive = Predictive(program, sampler.get_samples(), return_sites=("shape", "scale"))
    return lambda: {name: values.numpy().reshape(1, BLOCK, -1) for name, values in predictive().items()}


def least_ess(draws: Mapping[str, NDArray]) -> float:
    return min(float(bulk_ess(draws[name]).min()) for name in ("shape", "scale"))


@single_threaded()
def compare(source: object) -> dict[str, float]:
    records = read_records(source)
    likelihood = Likelihood(life_runs(records, grouping(records, None)))
    start = time.perf_counter()
    draws = ours(likelihood)
    seconds = time.perf_counter() - start
    row = {"ours": least_ess(draws) / seconds}
    for name, jit in (("stock", False), ("stock with JIT", True)):
        program = LifetimeProgram(likelihood)
        start = time.perf_counter()
        read = stock(program, jit)
        seconds = time.perf_counter() - start
        row[name] = least_ess(read()) / seconds
    return row | {"ratio": row["ours"] / max(rate for name, rate in row.items() if name != "ours")}


def whole_process(log: str) -> str:
    start = time.perf_counter()
    command = [sys.executable, "-m", "ppl_maint", "fit", log, "--json", "--no-progress"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    r_hat = max(part["r_hat"] for part in result["diagnostics"].values())
    seconds = math.ceil(time.perf_counter() - start)
    return f"{result['source']}: {len(result['groups'])} groups in {seconds} s, worst R-hat {r_hat:.4f}"


if __name__ == "__main__":
    for case, source in simulated_cases().items():
        print(
            f"{case}:",
            ", ".join(f"{name} {value:.1f}" for name, value in compare(source).items()),
            flush=True,
        )
    for path in sys.argv[1:]:
        print(whole_process(path), flush=True)
