"""`ppl-maint fit` beside stock Pyro NUTS and NumPyro, each as a whole process.

All three fit the same censored Weibull lives under the same priors. The lives are simulated.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import (
    Options,
    Process,
    check,
    duration,
    figure,
    installed,
    left_out,
    ratio,
    table,
    whole_process,
)
from numpy.typing import NDArray

from ppl_maint.engine.sampling.convergence import bulk_ess

PEERS = {"Pyro": "peer_pyro.py", "NumPyro": "peer_numpyro.py"}
PARAMETERS = ("shape", "scale")
#: The width of a normal distribution's central 90%, in standard deviations.
_WIDTH = 3.29


class Answer(NamedTuple):
    """Of the logarithms of the shapes and then the scales. The width is that of the 90% interval."""

    median: NDArray
    width: NDArray
    ess: NDArray
    process: Process

    @property
    def cost(self) -> float:
        """Seconds for an effective sample of the parameter that has fewest."""
        return self.process.seconds / self.ess.min()

    def check(self, other: "Answer", peer: str) -> None:
        """To within five standard errors, as there are hundreds of parameters."""
        noise = np.sqrt(1 / self.ess + 1 / other.ess)
        shift = np.abs(self.median - other.median) / (1.25 * noise * self.width / _WIDTH)
        stretch = np.abs(np.log(self.width / other.width)) / (1.25 * noise)
        check(shift.max() < 5, f"a median is {shift.max():.1f} standard errors from {peer}'s")
        check(stretch.max() < 5, f"an interval's width is {stretch.max():.1f} standard errors from {peer}'s")


def write_lives(path: Path, units: int, lives: int) -> None:
    """The units differ in shape, scale and number of lives. About a third of the lives are censored."""
    rng = np.random.default_rng(0)
    unit = np.sort(np.r_[np.arange(units), rng.choice(units, lives - units, p=rng.dirichlet([3] * units))])
    shape, scale = rng.lognormal(0.4, 0.2, units), rng.lognormal(7, 0.6, units)
    life, limit = scale[unit] * rng.weibull(shape[unit]), rng.uniform(0, 3000, lives)
    rows = np.column_stack([unit, np.minimum(life, limit), life < limit])
    np.savetxt(path, rows, "%.8g", ",", header="group,hours,event", comments="")


def ours(lives: Path) -> Answer:
    process = whole_process("-m", "ppl_maint", "fit", lives, "--json", folder=lives.parent)
    groups = json.loads(process.output)["groups"]
    groups = sorted(groups, key=lambda group: int(group["name"])) if len(groups) > 1 else groups
    estimates = [group["life"][name] for name in PARAMETERS for group in groups]
    low, median, high, ess = np.array(
        [[each[key] for each in estimates] for key in ("low", "median", "high", "ess")]
    )
    return Answer(np.log(median), np.log(high / low), ess, process)


def by_peer(script: str, lives: Path) -> Answer:
    saved = lives.with_name("draws.npz")
    process = whole_process(Path(__file__).with_name(script), lives, saved, folder=lives.parent)
    with np.load(saved) as arrays:
        draws = np.log(np.concatenate([arrays[name] for name in PARAMETERS], -1), dtype=float)
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=(0, 1))
    return Answer(median, high - low, bulk_ess(draws), process)


def measure(options: Options) -> Iterator[str]:
    problems, rows = {"100 lives": (1, 100), "4,000 lives of 200 units": (200, 4000)}, []
    for problem, size in list(problems.items())[: 1 if options.quick else None]:
        with tempfile.TemporaryDirectory() as folder:
            write_lives(lives := Path(folder, "lives.csv"), *size)
            mine = ours(lives)
            answers = {
                peer: by_peer(script, lives) for peer, script in PEERS.items() if installed(peer.lower())
            }
        for peer, answer in answers.items():
            mine.check(answer, peer)
        rows += [
            [
                *((problem, name) if answer is mine else ("", name)),
                duration(answer.process.seconds),
                f"{answer.process.megabytes:,.0f} MB",
                figure(answer.ess.min()),
                figure(1 / answer.cost),
                "" if answer is mine else ratio(answer.cost, mine.cost),
            ]
            for name, answer in ({"ppl_maint": mine} | answers).items()
        ]
    headers = ["Problem", "Sampler", "Time", "Peak memory", "Least ESS", "ESS a second", "Ratio"]
    yield table(headers, rows, text_columns=2)
    yield from (left_out(peer) for peer in PEERS if not installed(peer.lower()))
