"""A task as it travels to a worker, and its answer as it comes back.

Dask sees only bytes and `pickle.loads`. So the scheduler needs no ppl_maint, and a worker without it fails
the task and does not lose its connection.
"""

import pickle
import sys
import threading
import traceback
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import cloudpickle

from ppl_maint.core.errors import InputError, PplMaintError
from ppl_maint.core.progress import silent
from ppl_maint.execution.software import is_own, software

#: Pyro's handlers, torch's generator and torch's settings belong to the whole process, so a worker's threads
#: take turns.
_TURN = threading.Lock()


def packed(value: object) -> bytes:
    """Return the value pickled for a worker, with the code of the user's own modules.

    A worker may not have those modules, or may have an older copy.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if name not in registered and is_own(name) and _is_source(module, name)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except Exception as error:  # a user's object may raise anything
        raise InputError(
            f"--scheduler: a policy or a prior holds something that cannot be sent to a worker ({error}). "
            "Take that out, or leave out --scheduler."
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_source(module: object, name: str) -> bool:
    known = getattr(module, "__dict__", {})
    return known.get("__name__") == name and str(known.get("__file__")).endswith(".py")


def parcel(work: bytes, task: object) -> bytes:
    """Return a pickle that runs the task when it is unpickled."""
    return pickle.dumps(_Call(software(), work, packed(task)))


def opened(reply: bytes) -> Any:
    """Return the answer in a worker's reply, or raise the error that the task raised."""
    answer, error, trace = pickle.loads(reply)
    if trace is None:
        return answer
    failure = PplMaintError(f"A task failed on a worker: {trace.splitlines()[-1]}")
    with suppress(Exception):  # not every error survives pickling
        failure = pickle.loads(error)
    if not isinstance(failure, InputError):
        failure.add_note(f"On the worker:\n{trace}")
    raise failure


def check_software(worker: str, theirs: Mapping[str, str], ours: Mapping[str, str]) -> None:
    """Raise InputError if a worker's software versions differ from this process's."""
    for name, version in ours.items():
        if theirs.get(name) != version:
            raise InputError(
                f"--scheduler: {worker} has {name} {theirs.get(name)}, and this process has {version}. "
                "Install the same versions everywhere, and restart the workers."
            )


class _Call:
    def __init__(self, *arguments: object) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return _perform, self._arguments


def _perform(client: Mapping[str, str], work: bytes, task: bytes) -> bytes:
    with _TURN:
        try:
            check_software("a worker", software(), client)  # it may have joined since the job began
            return pickle.dumps((_work(work)(_unpacked(task), silent), None, None))
        except (Exception, SystemExit) as failure:
            error = None
            with suppress(Exception):
                error = cloudpickle.dumps(failure)
            return pickle.dumps((None, error, traceback.format_exc()))


def _unpacked(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except ImportError as error:
        raise InputError(
            f"--scheduler: a worker cannot import what the job uses ({error}). Install that on every worker."
        ) from None


#: The work is unpickled once for all the tasks of a job, so they share all that it has traced and planned.
_work = lru_cache(maxsize=1)(_unpacked)
