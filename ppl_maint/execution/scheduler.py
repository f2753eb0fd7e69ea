"""Choosing the executor for what a user gives as `scheduler`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeAlias

from ppl_maint.core.errors import InputError
from ppl_maint.execution.executor import IN_PROCESS, Executor

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy import Cluster as DaskCluster

#: An address, a Dask client or a Dask cluster. One analysis may also hand its open executor to another.
Scheduler: TypeAlias = "str | Client | DaskCluster | Executor | None"
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[\da-fA-F:.]+\]):(\d{1,5})", re.ASCII)


@contextmanager
def executor_for(scheduler: Scheduler) -> Iterator[Executor]:
    """Yield the executor for `scheduler`.

    A connection that is made here is closed afterwards. A user's own client or cluster stays open.
    """
    if scheduler is None or isinstance(scheduler, Executor):
        yield scheduler or IN_PROCESS
        return
    if isinstance(scheduler, str):
        found = _ADDRESS.fullmatch(scheduler := scheduler.strip())
        if not (found and 0 < int(found[1]) < 2**16):
            raise _not_an_address(scheduler)
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, an optional extra. Install it with: pip install distributed, or in a "
            "checkout: pip install '.[dask]'"
        ) from None
    from ppl_maint.execution.cluster import Cluster, connected

    if isinstance(scheduler, distributed.Client):
        yield Cluster(scheduler)
    elif isinstance(getattr(scheduler, "scheduler_address", scheduler), str):  # Dask's cluster test
        with connected(scheduler) as client:
            yield Cluster(client)
    else:
        raise _not_an_address(scheduler)


def _not_an_address(given: object) -> InputError:
    return InputError(
        f"--scheduler must be the address that `dask scheduler` printed, as tcp://HOST:PORT, not {given!r}. "
        "In Python it may also be a Dask client or cluster."
    )
