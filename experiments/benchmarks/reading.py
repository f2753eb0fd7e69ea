"""Reading long simulated records, beside pandas reading the same file and parsing its dates.

pandas only makes a table of it. We also find the columns, check every cell, merge a log's rows into episodes
and account for each row. Each step has a new process, so that the peak memory is that step's own.
"""

import multiprocessing
import resource
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from harness import Options, check, duration, figure, megabytes, quickest, table
from reading_layouts import LAYOUTS

_FEW = 2000


def _alone(task: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(task, *arguments).result()


def _write(name: str, rows: int, folder: Path) -> tuple[int, float]:
    """Write a short file and a long one, and return the failures in the long one and its megabytes."""
    for file, size in (("short.csv", _FEW), ("long.csv", rows)):
        frame, failures = LAYOUTS[name].simulate(size)
        frame.to_csv(folder / file, index=False)
    return failures, (folder / "long.csv").stat().st_size / 2**20


def _memory(read: Callable[[Path], Any], folder: Path) -> float:
    """The rise in peak memory. The short file goes first, so that the imports are left out."""
    read(folder / "short.csv")
    before = megabytes(resource.getrusage(resource.RUSAGE_SELF))
    read(folder / "long.csv")
    return megabytes(resource.getrusage(resource.RUSAGE_SELF)) - before


def _race(name: str, folder: Path, turns: int) -> tuple[int, float, list[float]]:
    """Return the failures that we find, our memory, and our time followed by those of pandas."""
    from ppl_maint import events
    from ppl_maint.records.read import read_records

    read, path = read_records if name == "lives" else events, folder / "long.csv"
    memory = _memory(read, folder)
    peers = (lambda load=load: len(load(path)) for load in LAYOUTS[name].loaders)
    timings = quickest(lambda: read(path).failures, *peers, turns=turns)
    return timings[0].result, memory, [each.seconds for each in timings]


def measure(options: Options) -> Iterator[str]:
    rows, lines = 5000 if options.quick else 1_000_000, []
    for name, layout in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            failures, size = _alone(_write, name, rows, folder)
            found, memory, (mine, *theirs) = _alone(_race, name, folder, options.turns)
            peer_memory = _alone(_memory, layout.loaders[-1], folder)
        check(found == failures, f"the failures in {name} are {found} and {failures}")
        first, last = (f"{duration(each)} ({figure(mine / each)})" for each in (theirs[0], theirs[-1]))
        times = [duration(mine), first, last if len(theirs) > 1 else ""]
        lines.append([layout.title, f"{size:,.0f} MB", *times, f"{memory:,.0f} MB", f"{peer_memory:,.0f} MB"])
    times = ["Our time", "pandas (multiple)", "With `parse_dates` (multiple)"]
    yield table([f"{rows:,} simulated rows", "File", *times, "Our memory", "That of pandas"], lines)
