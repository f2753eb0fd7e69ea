"""What every public function does beside its own work: it records how it was called, and saves its result."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.progress import track
from ppl_maint.core.provenance import current, recorded
from ppl_maint.core.saving import Destination

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned", bound=Result)
Held = TypeVar("Held")


class _Call(NamedTuple):
    options: Mapping[str, Any]
    always: Sequence[str]
    held: ExitStack


_CALL: ContextVar[_Call] = ContextVar("call")


def command(files: Files) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Make a function a command. Given `out`, it saves its result, with the options that `save` takes too."""

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        shows_progress = "progress" in inspect.signature(function).parameters

        @wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            options: dict[str, Any] = kwargs
            with ExitStack() as held:
                held.callback(_CALL.reset, _CALL.set(_Call(options, files.always, held)))
                result = function(*args, **kwargs)
                if options.get("out") is not None:
                    shared = inspect.signature(result.save).parameters.keys() & options.keys()
                    with track("Saving", options.get("progress", shows_progress)):
                        result.save(**{name: options[name] for name in shared})
                return result

        return recorded(call, files.possible)

    return decorate


def check_out(sometimes: Mapping[str, object] | None = None) -> None:
    """Refuse `out` now if the result could not be saved there. Call it between the reading and the work.

    `sometimes` says, of the files that only some runs write, whether this run will.
    """
    options, always, _ = _CALL.get()
    if options.get("out") is not None:
        names = dict.fromkeys([*always, *(name for name, written in (sometimes or {}).items() if written)])
        Destination(Path(options["out"]), current(), options.get("force", False)).check(names)


def until_saved(context: AbstractContextManager[Held]) -> Held:
    """Enter a context that ends only once the command's result is saved."""
    return _CALL.get().held.enter_context(context)
