"""Time and memory at a usual size and at ten times it. All inputs are simulated.

Each case has a process of its own, in which the job first runs on a tiny input. What is counted is the time
of the next run, and how far it raises the peak of memory, so imports are not.
"""

import multiprocessing
import resource
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from growth_jobs import JOBS, LOG_JOBS, PLANT_JOBS, history, outage_log
from harness import Options, duration, figure, megabytes, table, timed

#: Imported once, for all the processes.
_PRELOADED = [
    "growth",
    *(f"ppl_maint.analysis.{name}.run" for name in ("study", "advise", "compare", "forecast")),
]


class Series(NamedTuple):
    """`make` takes each of the `sizes`: a tiny one, the usual one, and ten times that."""

    label: str
    make: Callable[..., Any]
    sizes: tuple[tuple[int, int], ...]
    jobs: tuple[str, ...]
    plant: str | None = None


SERIES = (
    Series(
        "12,000 to 120,000 rows, of 200 units",
        outage_log,
        ((100, 2), (12_000, 200), (120_000, 200)),
        tuple(LOG_JOBS),
    ),
    Series(
        "200 to 2,000 units, of 60 rows",
        outage_log,
        ((100, 2), (12_000, 200), (120_000, 2_000)),
        tuple(LOG_JOBS),
    ),
    Series(
        "1,000 to 10,000 periods of `2-out-of-4`",
        history,
        ((10, 1), (1_000, 1), (10_000, 1)),
        tuple(PLANT_JOBS),
        "2-out-of-4",
    ),
    Series(
        "200 to 2,000 units of `thermal`, of 10 periods",
        history,
        ((10, 1), (10, 200), (10, 2_000)),
        tuple(PLANT_JOBS),
        "thermal",
    ),
)


def in_own_process(task: Callable[..., Any], *arguments: Any) -> Any:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(task, *arguments).result()


def _write(series: Series, size: tuple[int, int], path: Path) -> None:
    series.make(*([series.plant] if series.plant else []), *size).to_csv(path, index=False)


def _cost(job: str, plant: str | None, tiny: Path, path: Path) -> tuple[float, float]:
    run = partial(JOBS[job], plant) if plant else JOBS[job]
    run(tiny)
    before = megabytes(resource.getrusage(resource.RUSAGE_SELF))
    seconds = timed(partial(run, path)).seconds
    return seconds, megabytes(resource.getrusage(resource.RUSAGE_SELF)) - before


def measure(options: Options) -> Iterator[str]:
    rows, costs = [], {}
    with tempfile.TemporaryDirectory() as folder:
        for series in SERIES[1:3] if options.quick else SERIES:
            sizes = series.sizes[:1] * 3 if options.quick else series.sizes
            tiny, *paths = (Path(folder, "{}-{}-{}.csv".format(series.plant, *size)) for size in sizes)
            for size, path in zip(sizes, (tiny, *paths), strict=True):
                if not path.exists():
                    in_own_process(_write, series, size, path)
            for job in series.jobs:
                for path in paths:
                    if (job, path) not in costs:
                        costs[job, path] = in_own_process(_cost, job, series.plant, tiny, path)
                (usual, usual_peak), (large, large_peak) = (costs[job, path] for path in paths)
                rows.append(
                    [
                        series.label if job == series.jobs[0] else "",
                        f"`{job}`",
                        *(duration(usual), duration(large), figure(large / usual)),
                        *(f"{usual_peak:,.0f} MB", f"{large_peak:,.0f} MB"),
                    ]
                )
    headers = ["Growth", "Job", "Time", "At ten times", "Multiple", "Memory", "At ten times"]
    yield table(headers, rows, text_columns=2)
