"""Running tasks on the workers of a Dask scheduler."""

import asyncio
import pickle
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from distributed import Client, Future, KilledWorker, Status

from ppl_maint.core.errors import InputError, PplMaintError
from ppl_maint.core.progress import Report
from ppl_maint.execution.executor import Answer, Executor, Task, Work
from ppl_maint.execution.parcels import check_software, opened, packed, parcel
from ppl_maint.execution.software import software

#: Seconds to wait for a scheduler's first answer, and for its first worker.
START_PATIENCE = 10.0
#: Seconds that a job waits with no worker at all, since a worker that was killed may be restarting.
WORKER_PATIENCE = 60.0
#: Seconds that a scheduler may take over each answer after its first.
_SCHEDULER_PATIENCE = 60.0
_SECONDS_BETWEEN_LOOKS = 1.0
#: The tasks that are handed out for each worker at a time, so that no worker waits for its next task.
_TASKS_FOR_EACH = 2
_LOST = (OSError, TimeoutError, CancelledError, asyncio.CancelledError)
_ENDED = (Status.closing, Status.closed)
_NOT_INSTALLED = "Install the same version of ppl_maint on every worker, and restart them."


class _Connection(Client):
    """A Dask client whose timeout covers the handshake.

    Dask's own timeout leaves the handshake out, so it would wait for ever on a port that says nothing.
    """

    def start(self, **options: Any) -> None:
        try:
            super().start(**options, callback_timeout=START_PATIENCE + 1)
        except BaseException:
            _close(self)
            raise


def _close(client: Client) -> None:
    with suppress(*_LOST):
        client.close(timeout=START_PATIENCE)


@contextmanager
def connected(target: Any) -> Iterator[Client]:
    """Yield a client for an address or a cluster object. Closing the client leaves the cluster running."""
    if getattr(target, "asynchronous", False) or getattr(target, "status", None) in _ENDED:
        raise InputError("scheduler: this Dask cluster is closed, or asynchronous. Start an ordinary one.")
    try:
        client = _Connection(target, timeout=START_PATIENCE, set_as_default=False)
    except Exception as error:  # whatever else listens there can answer anything
        address = getattr(target, "scheduler_address", target)
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({str(error) or type(error).__name__}). "
            "Check the address that `dask scheduler` printed."
        ) from None
    try:
        yield client
    finally:
        _close(client)


class Cluster(Executor):
    """An executor that runs tasks on Dask workers.

    Each task carries all that it needs, so Dask can give a lost worker's tasks to any other worker.
    """

    def __init__(self, client: Client) -> None:
        if client.asynchronous or client.status != "running":
            raise InputError(
                "scheduler: this Dask client is closed, or asynchronous. Give an ordinary, open one."
            )
        self._client, self._flag = client, f"--scheduler {client.scheduler.address}"
        #: When the scheduler was first seen to have no workers, if it still has none.
        self._empty_since: float | None = None
        while not self._workers():
            if self._empty_for() > START_PATIENCE:
                raise InputError(
                    f"{self._flag} has no workers. Start some with `dask worker {client.scheduler.address}`."
                )
            time.sleep(0.1)
        with self._watched():
            self._check_workers()

    def _check_workers(self) -> None:
        """Refuse workers whose software differs. A worker too busy to answer is checked by its first task."""
        replies = {}
        with suppress(TimeoutError):
            asked = self._client.run
            replies = self._client.sync(
                lambda: asked(software, on_error="return"), callback_timeout=START_PATIENCE
            )
        for worker, reply in replies.items():
            if isinstance(reply, dict):
                check_software(f"the worker {worker}", reply, software())
            elif not isinstance(reply, _LOST):
                raise InputError(
                    f"{self._flag}: the worker {worker} cannot run ppl_maint ({reply}). {_NOT_INSTALLED}"
                )

    def _finished(
        self, work: Work[Task, Answer], tasks: Iterator[tuple[int, Task]], report: Report
    ) -> Generator[tuple[int, Answer], None, None]:
        shared, ended = packed(work), SimpleQueue[Future]()
        places: dict[Future, int] = {}
        try:
            while True:
                if (
                    ended.empty() or not places
                ):  # replies come first, or a task that killed the last worker would wait for a new one
                    room = max(_TASKS_FOR_EACH * max(self._working(), 1) - len(places), 0)
                for place, task in islice(tasks, room):
                    places[future := self._submit(parcel(shared, task))] = place
                    future.add_done_callback(ended.put)
                if not places:
                    return
                with suppress(Empty):
                    future = ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
                    yield places[future], opened(self._reply(future))
                    del places[future]
                    future.release()
        finally:
            for future in places if self._client.status == "running" else ():
                future.release()

    def _submit(self, task: bytes) -> Future:
        with self._watched(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # scattered data could be lost
            return self._client.submit(pickle.loads, task, key=f"ppl_maint-{uuid4().hex}")

    def _reply(self, future: Future) -> bytes:
        """Return a task's reply. If its worker has just died, wait for the task to be done again."""
        patience = START_PATIENCE
        while True:
            with self._watched(), suppress(TimeoutError):
                return future.result(patience)
            self._working()
            patience *= 2

    def _working(self) -> int:
        """Return the number of workers, or raise an error if there have been none for too long."""
        count = self._workers()
        if self._empty_for() > WORKER_PATIENCE:
            raise PplMaintError(
                f"{self._flag} has had no worker for {WORKER_PATIENCE:g} seconds. Start some, and run the "
                "job again."
            )
        return count

    def _workers(self) -> int:
        with self._watched():
            if self._client.status != "running":
                raise ConnectionError
            count = len(self._client.nthreads(callback_timeout=_SCHEDULER_PATIENCE))
        self._empty_since = None if count else self._empty_since or time.monotonic()
        return count

    def _empty_for(self) -> float:
        return 0.0 if self._empty_since is None else time.monotonic() - self._empty_since

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """Turn the cluster's errors into plain messages. A task's own errors come back in its reply."""
        try:
            yield
        except KilledWorker:
            raise PplMaintError(
                f"{self._flag}: every worker that took one task died, most likely for want of memory. "
                "Raise their --memory-limit, or lower --chunk or --memory."
            ) from None
        except ImportError as error:
            raise InputError(
                f"{self._flag}: a worker cannot run ppl_maint ({error}). {_NOT_INSTALLED}"
            ) from None
        except (Exception, asyncio.CancelledError) as error:
            if not isinstance(error, _LOST) and self._client.status == "running":
                raise
            raise PplMaintError(
                f"{self._flag}: the scheduler stopped answering, or cancelled the job. Run the job again."
            ) from None
