"""What the benchmarks share: their options, their clocks, the check of a peer's answer, and their tables."""

import importlib.util
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
#: The bytes that a peer may allocate. Only Linux enforces it.
PEER_MEMORY = 3 << 30


class Options(NamedTuple):
    """`quick` shrinks every problem, to show that the benchmark runs. `trees` has Open-PSA files."""

    quick: bool
    trees: Path | None

    @property
    def turns(self) -> int:
        return 1 if self.quick else 3


class Timed(NamedTuple):
    seconds: float
    result: Any


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def timed(task: Callable[[], Any]) -> Timed:
    start = time.process_time()
    result = task()
    return Timed(time.process_time() - start, result)


def quickest(*tasks: Callable[[], Any], turns: int) -> list[Timed]:
    """The tasks take turns, so that a slow spell of the machine falls on all, and the best turn counts."""
    rounds = [[timed(task) for task in tasks] for _ in range(turns)]
    return [min(each, key=lambda turn: turn.seconds) for each in zip(*rounds, strict=True)]


def megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def cap_memory() -> None:
    """Of this process, so that a peer gets a MemoryError before the machine runs out."""
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (PEER_MEMORY, PEER_MEMORY))


def whole_process(*arguments: str | Path, folder: Path) -> Process:
    """Run Python in the folder. Its peak memory is at least this process's, which it starts as a copy of."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.exit(f"python {' '.join(map(str, arguments))} failed:\n{errors.read()}")
        return Process(usage.ru_utime + usage.ru_stime, megabytes(usage), output.read())


def check(agree: bool, question: str) -> None:
    if not agree:
        sys.exit(f"The answers disagree, so their times are not compared: {question}.")


def installed(package: str) -> bool:
    return importlib.util.find_spec(package) is not None


def left_out(peer: str) -> str:
    return f"{peer} is not installed, so it is left out. The extra `benchmarks` installs it."


def figure(value: float) -> str:
    """Two digits, which is all that a timing has, and no exponent."""
    rounded = float(f"{value:.2g}")
    return f"{value:,.0f}" if rounded >= 10 else f"{rounded:.{1 - int(f'{rounded:e}'.split('e')[1])}f}"


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 0.1 else f"{figure(1000 * seconds)} ms"


def ratio(theirs: float, ours: float) -> str:
    """Of two costs. It is below 1, and bold, where the peer wins."""
    return figure(theirs / ours) if theirs >= ours else f"**{figure(theirs / ours)}**"


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    rule = ["---" if place < text_columns else "--:" for place in range(len(headers))]
    lines = [f"| {' | '.join(row)} |" for row in (headers, *rows)]
    return "\n".join([lines[0], f"|{'|'.join(rule)}|", *lines[1:]])
