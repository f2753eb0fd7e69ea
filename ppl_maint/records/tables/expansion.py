"""The files that a source stands for: those of a list, of a folder and of a zip archive."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pandas as pd

from ppl_maint.core import limits
from ppl_maint.core.bundled import or_sample
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import InputFile, gunzipped, is_folder, read_input, user_path
from ppl_maint.core.messages import first_few
from ppl_maint.core.saved_files import content
from ppl_maint.records.tables.archives import ARCHIVE, FEWER_FILES, members, package_of
from ppl_maint.records.tables.sizes import TABLE, check_expansion
from ppl_maint.records.tables.sources import Source

#: In a folder or an archive, only files with these endings are opened.
_TABLE = re.compile(
    r"(?i)[^.]*|.*\.(csv|tsv|tab|txt|dat|log|xlsx|xlsm|xlsb|xls|mhtml|ods|parquet|json|jsonl|ndjson|xml|gz|zip)"
)
#: What operating systems and editors leave in folders.
_LITTER = re.compile(r"(?i)\.(?!\.?$).*|~\$.*|__MACOSX|Thumbs\.db|desktop\.ini")
_RUN_RECORD = ".run.json"


class Member(NamedTuple):
    """One file or DataFrame of a source. It is `named` if the user gave it, and not a folder around it."""

    name: str
    content: bytes | pd.DataFrame
    named: bool


class Expansion:
    """A source, which yields its members one at a time.

    Attributes:
        name: What messages call the source as a whole.
        passed_over: The names of the files that were left out, under each reason.
        results: The names of the files that were left out because ppl-maint saved them.
    """

    def __init__(self, source: Source) -> None:
        opened = open_table(source)
        self._given = list(opened) if isinstance(opened, list) else [opened]
        self._names = _distinct_names(self._given)
        self.name = first_few(self._names, 3)
        self.passed_over: dict[str, list[str]] = {}
        self.results: list[str] = []
        self._files = self._bytes = 0

    def pass_over(self, name: str, reason: str) -> None:
        self.passed_over.setdefault(reason, []).append(name)

    def __iter__(self) -> Iterator[Member]:
        for name, each in zip(self._names, self._given, strict=True):
            prefix = f"{name}/" if len(self._given) > 1 else ""
            if isinstance(each, pd.DataFrame):
                yield Member(name, each, True)
            elif not isinstance(each, InputFile) and is_folder(each):
                yield from self._contents(self._folder(each), prefix, 0)
            else:
                yield from self._file(name, read_input(each, TABLE).data, prefix, 0, named=True)

    def _file(self, name: str, data: bytes, prefix: str, level: int, *, named: bool) -> Iterator[Member]:
        if package_of(data, name) != ARCHIVE:
            self._count(0, len(data))
            yield Member(name, data, named)
            return
        if level >= limits.ARCHIVE_LEVELS:
            raise limits.too_many(self.name, limits.ARCHIVE_LEVELS, "levels of zip archives", "Unpack it.")
        found = members(data, name)
        self._count(len(found), len(data) * bool(level))
        sizes = (size for path, (size, _) in found.items() if _TABLE.fullmatch(PurePosixPath(path).name))
        check_expansion(self.name, self._bytes + sum(sizes))
        yield from self._contents({path: read for path, (_, read) in found.items()}, prefix, level + 1)

    def _count(self, files: int, size: int) -> None:
        self._files, self._bytes = self._files + files, self._bytes + size
        if self._files > limits.FILES:
            raise limits.too_many(self.name, limits.FILES, "files", FEWER_FILES)
        check_expansion(self.name, self._bytes)

    def _folder(self, folder: Path) -> dict[str, Callable[[], bytes]]:
        """Return the files of a folder and its subfolders by their paths there, each with its reader."""

        def refuse(error: OSError) -> None:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check its permissions.")

        def reader(path: Path) -> Callable[[], bytes]:
            if path.name.endswith(_RUN_RECORD):  # which is no input, and which a later save may replace
                return lambda: content(path, limits.DOCUMENT_BYTES)
            return lambda: read_input(path, TABLE).data

        found = {}
        for parent, folders, files in os.walk(folder, onerror=refuse):
            folders[:] = [each for each in folders if not _LITTER.fullmatch(each)]
            self._count(len(folders) + len(files), 0)
            for path in (Path(parent, each) for each in (*folders, *files) if not _LITTER.fullmatch(each)):
                name = path.relative_to(folder).as_posix()
                if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises where a file is forbidden)
                    found[name] = reader(path)
                elif path.is_symlink() or not is_folder(path):
                    self.pass_over(name, "not an ordinary file or folder")
        return found

    def _contents(
        self, found: Mapping[str, Callable[[], bytes]], prefix: str, level: int
    ) -> Iterator[Member]:
        results = _saved_results(found)
        for path in sorted(found, key=_natural):
            name, parts = prefix + path, PurePosixPath(path)
            if any(map(_LITTER.fullmatch, parts.parts)):
                continue
            if path in results:
                self.results.append(name)
            elif not _TABLE.fullmatch(parts.name):
                self.pass_over(name, "not a table, by its name")
            else:
                data = gunzipped(found[path](), Path(name), TABLE)
                yield from self._file(name, data, f"{name}/", level, named=False)


def open_table(source: Source) -> InputFile | Path | pd.DataFrame | list[InputFile | Path | pd.DataFrame]:
    """Load a file into memory, so that `read_table` can use it repeatedly though it is a pipe.

    A folder and the files of a longer list are only located. They are read as they are needed.
    """
    given = list(source) if isinstance(source, list | tuple) else [source]
    if not given:
        raise InputError("The list of tables is empty. Give at least one file or DataFrame.")
    located: list[InputFile | Path | pd.DataFrame] = []
    for each in given:
        if not isinstance(each, str | PathLike | pd.DataFrame):
            raise InputError(f"Give the path of a table or a DataFrame, not a {type(each).__name__}.")
        if isinstance(each, str) and not each:  # which as a path would be the whole of the current folder
            raise InputError("The name of the table's file is empty. Name a file or a folder.")
        located.append(each if isinstance(each, InputFile | pd.DataFrame) else or_sample(user_path(each)))
    if len(located) > 1:
        return located
    (only,) = located
    if isinstance(only, pd.DataFrame) or (isinstance(only, Path) and is_folder(only)):
        return only
    return read_input(only, TABLE)


def _distinct_names(given: list[InputFile | Path | pd.DataFrame]) -> list[str]:
    """Return a name for each source: its file's, with as many of its folders as tell the sources apart."""
    paths = [
        Path(f"DataFrame {number}" if len(given) > 1 else "DataFrame").parts
        if isinstance(each, pd.DataFrame)
        else Path(os.path.abspath(each)).parts  # noqa: PTH100 (Path.resolve would follow links)
        for number, each in enumerate(given, 1)
    ]
    depth = 1
    while len({path[-depth:] for path in paths}) < len(set(paths)):
        depth += 1
    return [Path(*path[-depth:]).as_posix() for path in paths]


def _saved_results(found: Mapping[str, Callable[[], bytes]]) -> set[str]:
    """Return the records of ppl-maint's runs among these files, and the files that the records list."""
    results = set()
    for path in found:
        if path.endswith(_RUN_RECORD):
            with suppress(ValueError, RecursionError, LookupError, TypeError):
                if len(data := found[path]()) <= limits.DOCUMENT_BYTES and b'"inputs_hash"' in data:
                    folder = path[: path.rfind("/") + 1]
                    results |= {path, *(folder + name for name in json.loads(data)["files"])}
    return results


def _natural(name: str) -> list[str]:
    """Return a key that puts "part 2" before "part 10"."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())]
