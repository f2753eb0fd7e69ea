"""What every public function does beside its own work: it explains its options, records them, and saves."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.options import Options
from ppl_maint.core.places import locating_rows
from ppl_maint.core.progress import track
from ppl_maint.core.provenance import current, recording
from ppl_maint.core.saving import Destination

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned", bound=Result)
Held = TypeVar("Held")
Group = TypeVar("Group", bound=Options)

_RAISES = """Raises:
    InputError: An input or an option cannot be used. The message says what to try."""


class _Call(NamedTuple):
    arguments: Mapping[str, Any]
    always: Sequence[str]
    held: ExitStack


_CALL: ContextVar[_Call] = ContextVar("call")


def command(
    files: Files, options: type[Options]
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Return a decorator that makes a function a command.

    The function's keywords are defined in `options`, or in the groups that `options` shares. Its docstring
    gains an entry for each argument, before its "Returns:". If `out` is given, the command saves its result,
    and passes on those of its arguments that `save` also takes.
    """

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        defaults = {name: each.default for name, each in inspect.signature(function).parameters.items()}
        function.__doc__ = _explained(inspect.getdoc(function) or "", defaults, options)

        @wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            arguments: dict[str, Any] = defaults | dict(zip(defaults, args, strict=False)) | kwargs
            with (
                recording(function.__name__, arguments, files.possible),
                locating_rows(),
                ExitStack() as held,
            ):
                held.callback(_CALL.reset, _CALL.set(_Call(arguments, files.always, held)))
                result = function(*args, **kwargs)
                if arguments["out"] is not None:
                    shared = inspect.signature(result.save).parameters.keys() & arguments.keys()
                    with track("Saving", arguments.get("progress", False)):
                        result.save(**{name: arguments[name] for name in shared})
                return result

        return call

    return decorate


def _explained(docstring: str, names: Iterable[str], options: type[Options]) -> str:
    """Return the docstring with an Args section and a Raises section added."""
    texts = (f"{name}: {options.defined(name).help(in_python=True)}" for name in names)
    wrapper = textwrap.TextWrapper(100, " " * 4, " " * 8, break_on_hyphens=False)
    arguments = "\n".join(["Args:", *map(wrapper.fill, texts)])
    return docstring.replace("Returns:", f"{arguments}\n\nReturns:").replace(
        "Example:", f"{_RAISES}\n\nExample:"
    )


def given(group: type[Group], table: str = "", **changes: Any) -> Group:
    """Return a group of options, filled by name from the running command's arguments and any `changes`.

    For a second `table`, such as "records", the argument `records_column` stands in for `column`.
    """
    arguments = _CALL.get().arguments
    return group.of({name: arguments.get(f"{table}_{name}", arguments[name]) for name in arguments} | changes)


def check_out(sometimes: Mapping[str, object] | None = None) -> None:
    """Refuse `out` now if the result could not be saved there.

    Call this after reading the inputs and before the work. For each file that only some runs write,
    `sometimes` says whether this run will write it.
    """
    arguments, always, _ = _CALL.get()
    if arguments["out"] is not None:
        names = dict.fromkeys([*always, *(name for name, written in (sometimes or {}).items() if written)])
        Destination(Path(arguments["out"]), current(), arguments["force"]).check(names)


def until_saved(context: AbstractContextManager[Held]) -> Held:
    """Enter a context that ends only once the command's result is saved."""
    return _CALL.get().held.enter_context(context)
