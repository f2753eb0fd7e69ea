"""The one interface through which fits, comparisons and searches hand out their work."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from copy import copy
from typing import Any, Self, TypeVar

from ppl_maint.core.progress import Report, part_of, silent
from ppl_maint.execution.checkpoints import Checkpoints

Task = TypeVar("Task")
Answer = TypeVar("Answer")
#: A function of a task, and of a report for the task's own progress. Its answer must not depend on where or
#: when it runs.
Work = Callable[[Task, Report], Answer]


class Executor:
    """An executor that runs tasks in this process, one by one.

    A subclass runs them elsewhere by overriding `_finished`.
    """

    _checkpoints: Checkpoints | None = None

    def keeping(self, checkpoints: Checkpoints | None) -> Self:
        """Return a copy of this executor that saves each answer in `checkpoints`.

        The answers must then be dicts of arrays.
        """
        other = copy(self)
        other._checkpoints = checkpoints
        return other

    def map(
        self, work: Work[Task, Answer], tasks: Sequence[Task], report: Report = silent, stage: str = ""
    ) -> Iterator[Answer]:
        """Yield the answer to each task, in the order of the tasks. Only a few are in memory at a time.

        A checkpoint is filed under `stage` and the task's `repr`, so within a job those two must determine
        the answer.
        """
        store, done = self._checkpoints, 0
        early: dict[int, Any] = {}

        def kept(task: Task) -> bool:
            return store is not None and store.had(f"{stage} {task!r}")

        def show(steps: int, of: int) -> None:
            part_of(report, done, 1, len(tasks))(steps, of)

        def receive(finished: Iterator[tuple[int, Answer]]) -> None:
            place, early[place] = next(finished)
            if store is not None:
                store.save(f"{stage} {tasks[place]!r}", early[place])

        wanted = ((place, task) for place, task in enumerate(tasks) if not kept(task))
        with closing(self._finished(work, wanted, show)) as fresh:
            for place, task in enumerate(tasks):
                if store is not None and kept(task):
                    early[place] = store.load(f"{stage} {task!r}")
                    if early[place] is None:  # damaged
                        with closing(self._finished(work, iter([(place, task)]), show)) as again:
                            receive(again)
                    show(1, 1)
                    done += 1
                while place not in early:
                    receive(fresh)
                    show(1, 1)
                    done += 1
                yield early.pop(place)

    def _finished(
        self, work: Work[Task, Answer], tasks: Iterator[tuple[int, Task]], report: Report
    ) -> Generator[tuple[int, Answer], None, None]:
        """Yield each task's number and answer as soon as it is ready. `report` is for the task in hand."""
        for place, task in tasks:
            yield place, work(task, report)


IN_PROCESS = Executor()
