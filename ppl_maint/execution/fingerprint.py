"""A hash of any value that is the same in every process, and changes with the code and data that it holds.

A pickle will not do: it names a function without its code, and its bytes vary from one process to the next.
"""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from ppl_maint.execution.software import is_installed, is_own, source_hash

_PLAIN = (type(None), bool, int, float, complex, str, range, type(Ellipsis))


def fingerprint(value: Any) -> str:
    """Return a hash of the value, in hexadecimal.

    A value that holds something which cannot be inspected, such as a lock, raises TypeError, or whatever
    error that object raises.
    """
    return _Hasher().digest(value).hex()


class _Hasher:
    def __init__(self) -> None:
        #: Each value's digest, by its id. The value is held so that its id is not used again.
        self._seen: dict[int, tuple[Any, bytes]] = {}
        self._depth = 0

    def digest(self, value: Any) -> bytes:
        if type(value) in _PLAIN:
            return hashlib.sha256(b"plain " + ascii(value).encode()).digest()
        if type(value) is bytes:
            return hashlib.sha256(b"bytes " + value).digest()
        if id(value) not in self._seen:
            self._depth += 1
            self._seen[id(value)] = value, self.digest(f"contains itself, at depth {self._depth}")
            digests = [self.digest(part) for part in _parts(value)]
            if isinstance(value, set | frozenset):
                digests.sort()
            self._seen[id(value)] = value, hashlib.sha256(b"".join(digests)).digest()
            self._depth -= 1
        return self._seen[id(value)][1]


def _parts(value: Any) -> list[Any]:
    kind, torch = type(value), sys.modules.get("torch")
    if kind in (list, tuple, set, frozenset):
        return [kind.__name__, *value]
    if kind in (dict, MappingProxyType):
        return ["dict", *value.items()]
    if kind is np.ndarray:
        return [
            "array",
            str(value.dtype),
            value.shape,
            value.tolist() if value.dtype.hasobject else value.tobytes(),
        ]
    if torch and isinstance(value, torch.Tensor):
        return ["tensor", value.device.type, value.numpy(force=True)]
    if isinstance(value, ModuleType | type | FunctionType | CodeType):
        return _code_parts(value)
    if isinstance(value, MethodType):
        return ["method", value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [kind, value.__func__]
    if isinstance(value, property):
        return [kind, value.fget, value.fset]
    if isinstance(value, cached_property):
        return [kind, value.func]
    reduce: Any = copyreg.dispatch_table.get(kind)
    pieces = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(pieces, str):  # known by its name, as a built-in or a cached function is
        return [pieces, _library(getattr(value, "__module__", None)), getattr(value, "__wrapped__", None)]
    return ["object", *(list(piece) if isinstance(piece, Iterator) else piece for piece in pieces)]


def _code_parts(value: ModuleType | type | FunctionType | CodeType) -> list[Any]:
    """Return what identifies some code.

    A library's code is identified by its name and version, and a user's code by what it says and uses.
    """
    if isinstance(value, CodeType):
        names = value.co_names, value.co_varnames, value.co_freevars
        counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
        return ["code", value.co_code, value.co_exceptiontable, value.co_consts, names, counts]
    if isinstance(value, ModuleType):
        own = is_own(value.__name__)
        return ["module", value.__name__, _members(vars(value)) if own else _library(value.__name__)]
    named = [value.__qualname__, _library(value.__module__)]
    if isinstance(value, type):
        return [
            "class",
            *named,
            *([value.__bases__, _members(vars(value))] if is_own(value.__module__) else []),
        ]
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    parts = ["function", *named, value.__code__, cells, value.__defaults__, value.__kwdefaults__]
    if is_own(value.__globals__.get("__name__")):
        steps = list(_instructions(value.__code__))
        used = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        parts += [vars(value), {name: value.__globals__[name] for name in used if name in value.__globals__}]
        parts += [_imported(step.argval) for step in steps if step.opname == "IMPORT_NAME"]
    return parts


def _members(members: Mapping[str, Any]) -> dict[str, Any]:
    """Return the members of a class or a module, without Python's own bookkeeping."""
    return {
        name: value
        for name, value in members.items()
        if name != "_abc_impl"
        and (not name.startswith("__") or isinstance(value, FunctionType | staticmethod))
    }


def _library(module: str | None) -> tuple[str | None, str]:
    top = sys.modules.get((module or "").partition(".")[0])
    return module, str(getattr(top, "__dict__", {}).get("__version__", ""))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _imported(module: str) -> str:
    """Return a hash of the source of a user's module that a function imports only when it is called."""
    top = module.partition(".")[0]
    spec = find_spec(top) if top and top not in sys.stdlib_module_names else None
    if spec is None or (spec.origin and is_installed(spec.origin)):
        return ""
    folders = spec.submodule_search_locations or ()
    files = [path for folder in folders for path in Path(folder).rglob("*.py")]
    return source_hash(files or ([Path(spec.origin)] if spec.origin else []))
