"""Reading a user's file: it is opened, checked against its limit, recorded and known by its content."""

import gzip
import io
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.provenance import note_file, note_path

WORKBOOK, PARQUET, POSTERIOR = "a workbook or a zip archive", "a Parquet file", "a netCDF or HDF5 file"
OLD_WORKBOOK = "an xls workbook, or a document with a password"
_SIGNATURES = {
    WORKBOOK: rb"PK\x03\x04",
    PARQUET: rb"PAR1",
    POSTERIOR: rb"\x89HDF\r\n|CDF[\x01\x02\x05]",
    OLD_WORKBOOK: rb"\xd0\xcf\x11\xe0",
    "a PDF document": rb"%PDF",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a Python pickle, which is never opened": rb"\x80[\x02-\x05]",
    "a database": rb"SQLite format 3\0|\0\x01\0\0Standard (Jet|ACE)",
    "a compressed archive that must be unpacked": rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!\x1a",
}
_POSTERIOR_USE = "If it is a saved posterior, give it to `rank` or `tree` with --posterior."
_BLOCK = 1 << 20


@dataclass(frozen=True)
class Expected:
    """The kind of file that is wanted, such as "a table", with remedies for a larger or a different one."""

    noun: str
    most_bytes: int
    if_larger: str
    if_other: str


@dataclass(frozen=True)
class InputFile(PathLike[str]):
    """A file that has been read. It stands in for its path, since a pipe can be read only once."""

    path: Path
    data: bytes = field(repr=False)

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:
        return self.path.name


def user_path(source: str | PathLike[str]) -> Path:
    """Return the path that a user gave, with "~" expanded where that is possible."""
    try:
        return Path(source).expanduser()
    except (RuntimeError, ValueError):  # "~name" with no such user, as in Excel's "~$log.xlsx"
        return Path(source)


def is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises where a name is too long, or forbidden)


def is_missing(path: Path) -> bool:
    """Return whether nothing is at a path. A path with another fault is not missing: reading explains it."""
    try:
        return not path.exists()
    except OSError:
        return False


def files_beside(path: Path, pattern: str) -> list[str]:
    """Return the files in a path's folder that match a pattern, to suggest in place of a missing file."""
    try:
        return [str(other) for other in path.parent.glob(pattern)]
    except (OSError, ValueError):
        return []


def kind_of(data: bytes) -> str | None:
    """Return the kind of file that the first bytes show, or None for text and for any unknown kind."""
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, data)), None)


def is_netcdf(path: Path) -> bool:
    """Return whether a file's content is netCDF. A pipe is not examined, as that would use it up."""
    if not os.path.isfile(path):  # noqa: PTH113
        return False
    with opened(path) as file:
        return kind_of(file.read(100)) == POSTERIOR


def wrong_kind(name: str, kind: str, expected: Expected) -> InputError:
    """Return the error for a file that is not of the expected kind."""
    remedy = _POSTERIOR_USE if kind == POSTERIOR else expected.if_other
    return InputError(f"{name} is not {expected.noun} that can be read: it is {kind}. {remedy}")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open a file or a pipe. Any error of the system in opening or reading it is raised as an InputError."""
    try:
        mode = path.stat().st_mode
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from None
    if stat.S_ISDIR(mode):
        raise InputError(f"Cannot read {path}: it is a folder. Name a file in it.")
    if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
        raise InputError(f"Cannot read {path}: it is a device, not a file. Name a file.")
    try:
        note_path(path)
        with _open_pipe(path) if stat.S_ISFIFO(mode) and os.name == "posix" else path.open("rb") as file:
            yield file
    except OSError as error:
        raise _unreadable(path, error) from None


def _open_pipe(path: Path) -> BinaryIO:
    """Open a pipe, without waiting for ever if nothing writes to it."""
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    os.set_blocking(descriptor, True)
    return os.fdopen(descriptor, "rb")


def _unreadable(path: Path, error: Exception) -> InputError:
    remedies: dict[type, str] = {
        FileNotFoundError: " Check its name and its folder.",
        PermissionError: " Check its permissions, and close any program that has it open.",
    }
    cause = getattr(error, "strerror", None) or error
    return InputError(f"Cannot read {path}: {cause}.{remedies.get(type(error), '')}")


def read_input(source: str | PathLike[str], expected: Expected) -> InputFile:
    """Return the whole of a file or a pipe, expanded if it is gzipped."""
    most = expected.most_bytes
    if isinstance(source, InputFile):
        if len(source.data) > most:
            raise limits.too_large(f"{source.name} is", most, expected.if_larger)
        return source
    path = user_path(source)
    with opened(path) as file:
        data = None if os.fstat(file.fileno()).st_size > most else _at_most(file, most)
        if data == b"" and not file.seekable():
            raise InputError(f"Cannot read {path}: it is a pipe, and nothing was written to it.")
    if data is None:
        raise limits.too_large(f"{path.name} is", most, expected.if_larger)
    return InputFile(path, gunzipped(note_file(path, data), path, expected))


def gunzipped(data: bytes, path: Path, expected: Expected) -> bytes:
    """Return what gzipped data expands to. Other data is returned as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        expanded = _expanded(data, expected.most_bytes)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"Cannot read {path}: it is a damaged gzip file. Copy it again.") from None
    if expanded is None:
        raise limits.too_large(f"{path.name} expands to", expected.most_bytes, expected.if_larger)
    return expanded


def read_text_input(source: str | PathLike[str], expected: Expected) -> InputFile:
    """Return the undecoded bytes of a text file, as `read_input` does, and refuse a known binary format."""
    file = read_input(source, expected)
    if kind := kind_of(file.data):
        raise wrong_kind(file.name, kind, expected)
    return file


def _expanded(data: bytes, most: int) -> bytes | None:
    """Return gzipped data expanded, or None if over `most` bytes. It is measured first, to save memory."""
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        if file.seek(most + 1) > most:
            return None
        file.seek(0)
        return file.read()


def _at_most(file: BinaryIO, most: int) -> bytes | None:
    """Return all of a stream, or None as soon as it proves to be longer."""
    content = io.BytesIO()
    while block := file.read(_BLOCK):
        if content.tell() + len(block) > most:
            return None
        content.write(block)
    return content.getvalue()
