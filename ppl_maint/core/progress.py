"""Progress of long work, on standard error: a bar in a terminal or notebook, occasional lines elsewhere."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

#: A function that is called with the number of steps done and the total number of steps.
Report = Callable[[int, int], None]

_SECONDS_BETWEEN_LINES = 10
_PARTS = 1000


def silent(done: int, total: int) -> None:
    """Ignore a report of progress."""


def part_of(report: Report, done: int, size: int, total: int) -> Report:
    """Return a report for a piece of work that is `size` of the `total` steps, after `done` of them."""
    return lambda steps, of: report(done * _PARTS + size * _PARTS * steps // of, total * _PARTS)


def tell(message: str) -> None:
    """Print a line on standard error, even if progress is not shown."""
    Console(stderr=True).out(message, highlight=False)


@contextmanager
def track(label: str, show: bool) -> Iterator[Report]:
    """Yield a function that reports progress under this label, or that does nothing unless `show` is set."""
    console = Console(stderr=True)
    if not show:
        yield silent
    elif console.is_terminal or console.is_jupyter:
        columns = TextColumn(label, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, refresh_per_second=2) as bar:
            task = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    else:
        last = time.monotonic()

        def print_line(done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                console.out(f"{label}: {done / total:.0%}", highlight=False)

        yield print_line
