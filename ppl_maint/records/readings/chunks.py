"""A table of any length, read a few megabytes at a time by the ordinary reader of tables."""

import codecs
import gzip
import hashlib
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import IO, cast

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import PARQUET, InputFile, is_folder, kind_of, opened, user_path
from ppl_maint.core.messages import first_few
from ppl_maint.core.provenance import note_input
from ppl_maint.core.words import as_text, fold, quoted
from ppl_maint.records.tables.delimited import decode, read_delimited
from ppl_maint.records.tables.expansion import open_table
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.options import ReadOptions, marked_encoding
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import NOT_SELECTED, Table, read_table
from ppl_maint.records.tables.texts import map_cells

#: The bytes of text, or the cells of a Parquet file or a DataFrame, in one chunk.
CHUNK_BYTES, CHUNK_CELLS = 8 * limits.MEGABYTE, 1_000_000
_HEAD = 1 << 18
_STREAMED = re.compile(r"(?i)[^.~].*\.(csv|tsv|tab|txt|parquet)(\.gz)?")
_ROWS = re.compile(r"(?<=\brow )\d+|(?<=\brows )\d+(?:(?:, | and )\d+(?![\d,]* more))*")


class Chunks:
    """A source that yields its rows as a series of tables, as often as it is asked.

    Text and Parquet files that are large are read a chunk at a time. Any other source is a single chunk.
    Rows are numbered as in their file, and those that --where leaves out are already set aside.

    Attributes:
        source: The source, loaded if it is small, so that it can be read again though it is a pipe.
        is_large: Whether there may be several chunks.
    """

    def __init__(self, source: Source, vocabulary: Vocabulary, options: ReadOptions) -> None:
        self._vocabulary, self.options = vocabulary, options
        if isinstance(source, pd.DataFrame) and isinstance(source.index, pd.DatetimeIndex):
            source = source.rename_axis(source.index.name or "Timestamp")
        self._files = _large_files(source)
        self.is_large = bool(self._files) or (isinstance(source, pd.DataFrame) and source.size > CHUNK_CELLS)
        self.source: Source = source if self.is_large else open_table(source)
        self._whole: Table | None = None
        self._hashed: set[Path] = set()

    @property
    def name(self) -> str:
        return first_few([path.name for path in self._files], 3) if self._files else self.first().source

    def first(self) -> Table:
        """Return the first chunk."""
        return next(iter(self))

    def __iter__(self) -> Iterator[Table]:
        if not self.is_large:
            self._whole = self._whole or read_table(self.source, self._vocabulary, self.options)
            yield self._whole
            return
        unseen = {
            (name, as_text(value))
            for name, values in (self.options.where or {}).items()
            for value in ([values] if isinstance(values, str) or not isinstance(values, Sequence) else values)
        }
        wanted, any_row = set(unseen), False
        for table in self._tables():
            for name in {name for name, _ in wanted}:
                keys = map_cells(table.text(table.header(name, "--where"), literal=True), fold)
                table.set_aside(~keys.isin([fold(text) for key, text in wanted if key == name]), NOT_SELECTED)
                found = set(keys.unique())
                unseen -= {(key, text) for key, text in unseen if key == name and fold(text) in found}
            if len(table.cells):
                any_row = True
                yield table
        if unseen or not any_row:
            asked = quoted(f"{name}={text}" for name, text in sorted(unseen or wanted))
            raise InputError(f"{self.name}: no row has {asked}, as --where asks.")

    def _tables(self) -> Iterator[Table]:
        options = replace(self.options, where=None)
        if isinstance(frame := self.source, pd.DataFrame):
            rows = max(CHUNK_CELLS // frame.shape[1], 1)
            for first in range(0, len(frame), rows):
                yield from self._read(frame.iloc[first : first + rows], "DataFrame", first, options)
        for path in self._files:
            with opened(path) as file:
                if path not in self._hashed:
                    note_input(
                        path.name, hashlib.file_digest(cast(gzip.GzipFile, file), "sha256").hexdigest()
                    )
                    self._hashed.add(path)
                    file.seek(0)
                start = file.read(8)
                file.seek(0)
                if kind_of(start) == PARQUET:
                    yield from self._parquet(file, path.name, options)
                elif start.startswith(b"\x1f\x8b"):
                    with gzip.open(file) as expanded:
                        yield from self._text(expanded, path, options)
                else:
                    yield from self._text(file, path, options)

    def _parquet(self, file: IO[bytes], name: str, options: ReadOptions) -> Iterator[Table]:
        try:
            parquet, done = pq.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20), 0
            rows = max(CHUNK_CELLS // parquet.metadata.num_columns, 1)
            for batch in parquet.iter_batches(rows, use_threads=False):
                yield from self._read(batch.to_pandas(use_threads=False), name, done, options)
                done += len(batch)
        except pa.ArrowException as error:
            raise InputError(f"{name} is a damaged Parquet file. Export it again.") from error

    def _text(self, file: "IO[bytes] | gzip.GzipFile", path: Path, options: ReadOptions) -> Iterator[Table]:
        head, rest, done = b"", b"", 0
        for block, encoding in _blocks(file, path.name, options.encoding):
            rest += block
            end = _last_line_end(rest) if block else len(rest)
            if not end and len(rest) >= CHUNK_BYTES:
                raise InputError(f"{path.name} has a line of many megabytes. Give each row its own line.")
            lines, rest = rest[:end], rest[end:]
            if not lines.strip():
                continue
            chunk = InputFile(path, head + lines)
            yield from self._read(chunk, path.name, done, replace(options, encoding=encoding))
            done += lines.count(b"\n") or lines.count(b"\r")
            if not head:
                head = self._head(lines, path.name, encoding)
                done -= len(head.splitlines())

    def _head(self, lines: bytes, name: str, encoding: str | None) -> bytes:
        """Return the lines down to the header, which go above every later chunk."""
        top = lines[: _last_line_end(lines[:_HEAD]) or len(lines)]
        named = [as_text(each) for each in (self.options.column or {}).values()]
        grid = read_delimited(
            decode(top, name, encoding)[0], name, lambda row: self._vocabulary.score(row, named)
        )
        head = b""
        for line in top.splitlines(keepends=True):
            head += line
            if (
                head.count(b'"') % 2 == 0
                and len(re.sub(rb'"[^"]*"', b"x", head).splitlines()) >= grid.header.body
            ):
                break
        return head

    def _read(
        self, content: InputFile | pd.DataFrame, name: str, before: int, options: ReadOptions
    ) -> Iterator[Table]:
        """Yield a chunk as a table. `before` is the number of data rows above it in its file."""

        def renumbered(message: str) -> str:
            moved = _ROWS.sub(
                lambda rows: re.sub(r"\d+", lambda row: str(int(row[0]) + before), rows[0]), message
            )
            return moved.replace("DataFrame", name)

        try:
            table = read_table(content, self._vocabulary, options)
        except InputError as error:
            if before and re.search(r"has no rows? (of data|that can be used)", str(error)):
                return  # a last chunk with only empty lines or totals
            raise InputError(renumbered(str(error))) from None
        cells = table.cells.set_axis(table.cells.index + before)
        notes, warnings = ([*map(renumbered, each)] for each in (table.notes, table.warnings))
        yield Table(name, self.options, cells, table.separator, notes, warnings)


def _large_files(source: Source) -> list[Path]:
    """Return the files of a source if they are text or Parquet, and together are more than a chunk."""
    files: list[Path] = []
    for each in source if isinstance(source, list | tuple) else [source]:
        if isinstance(each, InputFile) or not isinstance(each, str | PathLike) or not each:
            return []
        path = user_path(each)
        inside = (one for one in sorted(path.rglob("*")) if not one.name.startswith("."))
        files += [one for one in inside if not is_folder(one)] if is_folder(path) else [path]
    if not all(_STREAMED.fullmatch(path.name) and os.path.isfile(path) for path in files):  # noqa: PTH113
        return []
    size = 0
    for path in files:
        with opened(path) as file:
            start = file.read(100)
        if kind_of(start) not in (None, PARQUET) or start.lstrip()[:1] in (b"<", b"{", b"["):
            return []
        is_packed = start.startswith((b"\x1f\x8b", b"PAR1"))  # and so expands about eightfold
        size += path.stat().st_size * (8 if is_packed else 1)
    return files if size > CHUNK_BYTES else []


def _blocks(
    file: "IO[bytes] | gzip.GzipFile", name: str, encoding: str | None
) -> Iterator[tuple[bytes, str | None]]:
    """Yield a text file's bytes in blocks, and last an empty block, each with its encoding.

    UTF-16 and UTF-32 become UTF-8, in which a line ends with a byte of its own.
    """
    try:
        block = file.read(CHUNK_BYTES)
        stated = marked_encoding(block) or encoding
        if stated is None and block[:200].count(0) > 50:
            stated = "utf-16-le" if block[1] == 0 else "utf-16-be"
        wide = stated is not None and codecs.lookup(stated).name.startswith(("utf-16", "utf-32"))
        decoder = codecs.getincrementaldecoder(stated)() if wide and stated else None
        while block:
            yield (decoder.decode(block).encode(), "utf-8") if decoder else (block, encoding)
            block = file.read(CHUNK_BYTES)
        yield b"", "utf-8" if decoder else encoding
    except UnicodeError:
        raise InputError(f"{name}: the text is not {stated}. Save the file as CSV UTF-8.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"Cannot read {name}: it is a damaged gzip file. Copy it again.") from None


def _last_line_end(data: bytes) -> int:
    """Return the length of the whole lines in some text. A line does not end inside quotation marks."""
    mark = b"\n" if b"\n" in data else b"\r"
    last = end = data.rfind(mark) + 1
    quotes = data.count(b'"', 0, end)
    for _ in range(1000):
        if quotes % 2 == 0 and end:
            return end
        earlier = data.rfind(mark, 0, max(end - 1, 0)) + 1
        quotes, end = quotes - data.count(b'"', earlier, end), earlier
    return last  # the mark is then a stray one, such as that for inches
