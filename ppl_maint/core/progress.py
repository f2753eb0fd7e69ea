"""Progress of long work, on standard error: a bar in a terminal or notebook, occasional lines elsewhere."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

#: A function that is called with the number of steps done and the total number of steps.
Report = Callable[[int, int], None]

_SECONDS_BETWEEN_LINES = 10
_PARTS = 1000
#: The time left is not estimated until the pace has been watched for this long, and this share of the work.
_LEAST_SECONDS, _LEAST_SHARE = 3.0, 0.02
#: The pace is that of this many of the last seconds, if the work has been reporting for so long.
_RECENT_SECONDS = 30.0


def silent(done: int, total: int) -> None:
    """Ignore a report of progress."""


def part_of(report: Report, done: int, size: int, total: int) -> Report:
    """Return a report for a piece of work that is `size` of the `total` steps, after `done` of them."""
    return lambda steps, of: report(done * _PARTS + size * _PARTS * steps // of, total * _PARTS)


def tell(message: str) -> None:
    """Print a line on standard error, even if progress is not shown."""
    Console(stderr=True).out(message, highlight=False)


class TimeLeft:
    """An estimate of the time that some work has left, from its recent pace.

    The time before the first report is left out, since it goes on setting up. The estimate is for the work
    that is known. When more is added, as when the sampler needs more draws, the pace is measured afresh.
    """

    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque()  # times, with the share that was done by each
        self._share, self._grew = 0.0, False

    def note(self, share: float, now: float) -> None:
        """Take in that this share of the work is done."""
        if share < self._share:
            self._marks.clear()
            self._grew = True
        self._share = share
        if not self._marks or now - self._marks[-1][0] >= 1:
            self._marks.append((now, share))
        while len(self._marks) > 1 and self._is_enough(self._marks[1], now, _RECENT_SECONDS):
            self._marks.popleft()

    def words(self, now: float) -> str:
        """Return a phrase such as "about 20 s left", which is empty while nothing can be said."""
        phrases = ["more work was needed"] if self._grew else []
        if self._marks and self._share < 1 and self._is_enough(self._marks[0], now, _LEAST_SECONDS):
            then, share = self._marks[0]
            phrases.append(f"about {_rough((1 - self._share) * (now - then) / (self._share - share))} left")
        return ", ".join(phrases)

    def _is_enough(self, mark: tuple[float, float], now: float, seconds: float) -> bool:
        return now - mark[0] >= seconds and self._share - mark[1] >= _LEAST_SHARE


def _rough(seconds: float) -> str:
    """Return a time in words that claim no more precision than an estimate has."""
    if seconds < 90:
        return f"{5 * max(1, round(seconds / 5))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@contextmanager
def track(label: str, show: bool) -> Iterator[Report]:
    """Yield a function that reports progress under this label, or that does nothing unless `show` is set."""
    console, left = Console(stderr=True), TimeLeft()

    def time_left(done: int, total: int) -> str:
        left.note(done / max(total, 1), now := time.monotonic())
        return left.words(now)

    if not show:
        yield silent
    elif console.is_terminal or console.is_jupyter:
        columns = TextColumn(label, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        remaining = TextColumn("{task.fields[left]}")
        with Progress(*columns, remaining, console=console, transient=True, refresh_per_second=2) as bar:
            task = bar.add_task(label, total=None, left="")
            yield lambda done, total: bar.update(
                task, completed=done, total=total, left=time_left(done, total)
            )
    else:
        last = time.monotonic()

        def print_line(done: int, total: int) -> None:
            nonlocal last
            words = time_left(done, total)
            if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                console.out(f"{label}: {done / total:.0%}" + f" ({words})" * bool(words), highlight=False)

        yield print_line
