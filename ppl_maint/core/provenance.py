"""What a result was made from: the version, the options, and a hash of each input."""

import hashlib
import inspect
import json
import math
import platform
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib.metadata import version
from numbers import Integral, Real
from os import PathLike, fspath
from pathlib import Path
from typing import Any

FORMAT = 1
#: These arguments say where and how the work is done, and never change its result.
_INCIDENTAL = ("out", "force", "progress", "chunk", "scheduler", "checkpoint")
_LIBRARIES = ("torch", "pyro-ppl", "numpy", "scipy", "pandas")


@dataclass(eq=False)
class Provenance:
    """The record of one call of a public function: its options and its inputs.

    Attributes:
        inputs: The name and the SHA-256 of each input, added as it is read.
        paths: Where the files among the inputs are, so that no save replaces one.
        may_write: The name of every file that the command ever saves.
    """

    command: str
    options: dict[str, Any] = field(default_factory=dict)
    inputs: list[tuple[str, str]] = field(default_factory=list)
    paths: set[Path] = field(default_factory=set)
    may_write: frozenset[str] = frozenset()

    @property
    def inputs_hash(self) -> str:
        """One hash of the inputs' contents, whatever their names and order."""
        return _hash(digest.encode() for digest in sorted({digest for _, digest in self.inputs}))

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": version("ppl-maint"),
            "command": self.command,
            "seed": self.options.get("seed"),
            "options": json.loads(json.dumps(self.options)),
            "inputs": [{"name": name, "sha256": digest} for name, digest in self.inputs],
            "inputs_hash": self.inputs_hash,
            "libraries": dict(_libraries()),
        }


#: The calls under way, outermost first.
_CALLS: ContextVar[tuple[Provenance, ...]] = ContextVar("calls", default=())


def current() -> Provenance:
    """Return the provenance of the innermost call under way, or a blank one outside any call."""
    return calls[-1] if (calls := _CALLS.get()) else Provenance("result")


def note_file(path: Path, data: bytes) -> bytes:
    """Record a file as an input, and return its bytes. Every reader passes the very bytes that it parses."""
    if _CALLS.get():
        note_input(path.name, _hash([data]))
    return data


def note_path(path: Path) -> None:
    """Record the path of an input in every call under way, so that no save replaces that file."""
    for call in _CALLS.get():
        call.paths.add(path.resolve())


def note_input(name: str, digest: str) -> None:
    """Record an input's name and hash in every call under way."""
    for call in _CALLS.get():
        if (name, digest) not in call.inputs:
            call.inputs.append((name, digest))


@contextmanager
def recording(command: str, arguments: Mapping[str, Any], may_write: frozenset[str]) -> Iterator[None]:
    """Record a public function's arguments and the files that it reads, for the results made in the block."""
    provenance = Provenance(command, paths=set(current().paths), may_write=may_write)
    token = _CALLS.set((*_CALLS.get(), provenance))
    try:
        for name, value in arguments.items():
            if name not in _INCIDENTAL:
                provenance.options[name] = _described(name, value)
        yield
    finally:
        _CALLS.reset(token)


def _described(name: str, value: Any, depth: int = 0) -> Any:
    """Return an argument in a form that JSON can hold. An argument with data is recorded as an input."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, PathLike):
        return str(fspath(value))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(earlier := getattr(value, "_provenance", None), Provenance):
        for each in earlier.inputs:
            note_input(*each)
        for call in _CALLS.get():
            call.paths |= earlier.paths
        return {"command": earlier.command, "options": earlier.options}
    if content := _content(value):
        note_input(f"{name} ({type(value).__name__})", _hash(content))
        return f"({type(value).__name__})"
    if hasattr(value, "tolist"):  # an array or a tensor
        return _described(name, value.tolist(), depth + 1)
    if isinstance(value, Mapping) and depth < 8:
        return {str(key): _described(name, each, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple | range) and depth < 8:
        return [_described(name, each, depth + 1) for each in value]
    if inspect.isroutine(value):
        return f"{value.__module__}.{getattr(value, '__qualname__', '')}"
    text = str(value)
    return type(value).__qualname__ if " at 0x" in text else text  # an address differs from run to run


def _content(value: Any) -> list[bytes]:
    """Return the bytes to hash for a DataFrame or a plant that is given in place of a file, or else []."""
    pd = sys.modules.get("pandas")  # pandas is slow to import, and is loaded already if there is a frame
    if pd and isinstance(value, pd.DataFrame):
        try:
            rows = pd.util.hash_pandas_object(value)
        except (TypeError, ValueError):  # cells that are lists, or of mixed types
            rows = pd.util.hash_pandas_object(value.map(repr).reset_index(drop=True))
        return [repr(list(value.columns)).encode(), rows.to_numpy().tobytes()]
    if hasattr(value, "unknowns") and hasattr(value, "draws"):
        draws = [each.tobytes() for each in (value.draws or {}).values()]
        return [json.dumps(value.to_dict(), default=str).encode(), *draws]
    return []


def _hash(pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()


@cache
def _libraries() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
