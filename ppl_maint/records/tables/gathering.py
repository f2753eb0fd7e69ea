"""Which pieces of a source make up the table, and the account of those that do not."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import PurePosixPath

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.tables.entsoe import NotAnOutage
from ppl_maint.records.tables.expansion import Expansion
from ppl_maint.records.tables.grid import Scorer
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.pieces import Piece, is_workbook, read_pieces
from ppl_maint.records.tables.sizes import SMALLER
from ppl_maint.records.tables.sources import Source

#: Files with these endings are often not tables, so one that cannot be read need not stop the others.
_DOUBTFUL = ("", ".txt", ".log", ".dat", ".json", ".xml")


@dataclass
class Gathered:
    """The pieces that make up the table called `name`, with sentences about those that were left out."""

    name: str
    pieces: list[Piece]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class _Layout:
    """Pieces that can be stacked, with every header that any of them has, by its key."""

    headers: dict[str, str]
    pieces: list[Piece]


def gather(source: Source, options: ReadOptions, score: Scorer) -> Gathered:
    """Read every file of a source, and keep the pieces that have the layout of the table."""
    files = Expansion(source)
    pieces, named, faults = _read_all(files, options, score)
    full = [piece for piece in pieces if len(piece.cells)]
    if not full:
        raise _nothing_in(files, pieces, faults)
    layouts = sorted(_layouts(full, score), key=lambda each: -score(list(each.headers.values())))
    table, *others = layouts
    endings = {_ending(piece.file) for piece in table.pieces}
    for name, error in faults.items():
        if isinstance(error, NotAnOutage):
            files.pass_over(name, "no outage of a unit or a plant")
        elif _ending(name) in endings or _ending(name) not in _DOUBTFUL:
            raise InputError(f"{error} To leave {name} out, name only the other files.") from None
        else:
            files.pass_over(name, "not a table that can be read")
    for other in others:
        _refuse_rival(table, other, named, score)
        for piece in other.pieces:
            files.pass_over(piece.name, "other columns")
    for piece in pieces:
        if not len(piece.cells):
            files.pass_over(piece.name, "no header" if piece.fault else "no rows")

    gathered = Gathered(files.name, table.pieces)
    if len(table.pieces) == 1 and table.pieces[0].file != files.name:
        gathered.name = table.pieces[0].file
        gathered.notes.append(f"Read {gathered.name!r}, of {files.name}.")
    if files.results:
        gathered.notes.append(f"Did not read {quoted(files.results)}, which ppl-maint saved.")
    for reason, names in files.passed_over.items():
        gathered.warnings.append(f"Passed over {quoted(names)} ({reason}).")
    return gathered


def _read_all(
    files: Expansion, options: ReadOptions, score: Scorer
) -> tuple[list[Piece], set[str], dict[str, InputError]]:
    """Return every piece, the files that the user named, and why each of the others could not be read."""
    pieces: list[Piece] = []
    named: set[str] = set()
    faults: dict[str, InputError] = {}
    digests: set[bytes] = set()
    workbooks = cells = 0
    for name, content, is_named in files:
        if isinstance(content, bytes):
            if (digest := sha256(content).digest()) in digests:
                files.pass_over(name, "a copy of an earlier file")
                continue
            digests.add(digest)
        workbooks += is_workbook(content)
        named.update([name] * is_named)
        try:
            found = read_pieces(name, content, options, score)
            if all(piece.fault for piece in found):
                raise InputError(found[0].fault)
        except InputError as error:
            if is_named and not isinstance(error, NotAnOutage):
                raise
            faults[name] = error.with_traceback(None)
            continue
        pieces += found
        cells += sum(piece.cells.size for piece in found) * isinstance(content, bytes)
        if cells > limits.CELLS:
            raise limits.too_many(files.name, limits.CELLS, "cells", SMALLER)
    if options.sheet is not None and pieces and not workbooks and (digests or len(pieces) > 1):
        raise InputError(f"{files.name} is not a workbook, so it has no sheets. Leave out --sheet.")
    return pieces, named, faults


def _nothing_in(files: Expansion, pieces: Sequence[Piece], faults: dict[str, InputError]) -> InputError:
    if faults:
        return InputError(str(min(faults.items(), key=lambda fault: _ending(fault[0]) in _DOUBTFUL)[1]))
    if pieces:
        return InputError(f"{files.name} has no rows of data. It needs a header, and rows below it.")
    left = [*files.results, *(name for names in files.passed_over.values() for name in names)]
    only = f", only {quoted(left)}" if left else ""
    saved = " What ppl-maint saved is read only if you name the file." * bool(files.results)
    return InputError(
        f"{files.name} has no table in it: it is a folder or an archive with no CSV, workbook, Parquet, JSON "
        f"or XML file to read{only}. Name a file.{saved}"
    )


def _ending(name: str) -> str:
    return PurePosixPath(name).suffix.casefold()


def _layouts(pieces: Sequence[Piece], score: Scorer) -> list[_Layout]:
    """Group the pieces by layout. The widest found the groups, so the order of the files does not matter."""
    layouts: list[_Layout] = []
    for piece in sorted(pieces, key=lambda piece: -len(piece.headers)):
        like = (each for each in layouts if each.pieces[0].is_entsoe == piece.is_entsoe)
        layout = next((each for each in like if _fits(piece.headers, each.headers, score)), None)
        if layout is None:
            layouts.append(layout := _Layout({}, []))
        layout.headers = piece.headers | layout.headers
        layout.pieces.append(piece)
    order = {piece: place for place, piece in enumerate(pieces)}
    for layout in layouts:
        layout.pieces.sort(key=order.__getitem__)
    return layouts


def _fits(own: dict[str, str], wider: dict[str, str], score: Scorer) -> bool:
    """Return whether headers differ from a layout's only by missing columns, and not by renamed ones."""
    if own.keys() == wider.keys():
        return True
    shared = [own[key] for key in own if key in wider]
    lacking = [wider[key] for key in wider if key not in own]
    if extra := [own[key] for key in own if key not in wider]:
        return len(shared) >= 0.75 * len(wider) and not score(extra) and not score(lacking)
    return len(shared) > len(lacking) or (score(shared) > 0 and not score(lacking) and len(shared) > 1)


def _refuse_rival(table: _Layout, other: _Layout, named: set[str], score: Scorer) -> None:
    """Refuse a layout that was asked for by name, or that could be the table or a part of it."""
    mine, theirs = table.headers, other.headers
    files = {piece.file for piece in table.pieces}
    is_named = any(piece.file in named - files for piece in other.pieces)
    is_like = 2 * len(mine.keys() & theirs.keys()) > len(mine)
    asked = next((piece.question for piece in other.pieces if piece.question), "")
    if not (is_named or is_like or asked or score(list(theirs.values())) >= score(list(mine.values()))):
        return
    if asked:
        raise InputError(asked)
    sides = []
    for one, another in ((table, theirs), (other, mine)):
        own = [header for key, header in one.headers.items() if key not in another]
        more = f" (with {counted(len(one.pieces) - 1, 'other')})" * (len(one.pieces) > 1)
        sides.append((one.pieces[0].name + more, own))
    differences = ", and ".join(f"only {name} has {quoted(own)}" for name, own in sides if own)
    pick = (
        "pick sheets with --sheet" if other.pieces[0].file in files else "name only the files that you want"
    )
    raise InputError(
        f"{sides[0][0]} and {sides[1][0]} cannot be read as one table, as their columns differ: "
        f"{differences}. If they hold the same kind of rows, give them the same headers; otherwise {pick}."
    )
