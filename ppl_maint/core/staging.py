"""Moving files into a folder all together or not at all, whatever other saves do and whenever one is killed.

A save works in a folder of its own, `.writing-*`, which it keeps locked. It writes its files in new/, and
then, with the user's folder locked too, moves the files in their way out and its own files in. The save is
complete once new/ is empty. A save that failed and one that was killed are undone by the same code.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from ppl_maint.core.errors import warn
from ppl_maint.core.locks import locked
from ppl_maint.core.saved_files import file_hash, kept_name, listed_files, read_records
from ppl_maint.core.words import quoted

Writer = Callable[[Path], object]

_PREFIX = ".writing-"
#: What is in earlier/ must never be lost. What is in replaced/ is deleted once the save is complete.
_NEW, _EARLIER, _REPLACED, _JOURNAL, _LOCK = "new", "earlier", "replaced", "moving.json", "lock"


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield an empty folder in which to write the files that are bound for `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as alive:
        with locked(folder / (_PREFIX + _LOCK)):
            aside = Path(tempfile.mkdtemp(dir=folder, prefix=_PREFIX))
            alive.callback(_discard, aside)
            alive.enter_context(locked(aside / _LOCK))
        for name in (_NEW, _EARLIER, _REPLACED):
            (aside / name).mkdir()
        yield aside / _NEW


def _discard(aside: Path) -> None:
    """Remove a staging folder, unless its journal shows a move that the next sweep must still undo."""
    if not (aside / _JOURNAL).exists():
        with suppress(OSError), locked(aside.with_name(_PREFIX + _LOCK)):
            shutil.rmtree(aside)


def write_whole(path: Path, write: Writer) -> None:
    """Write a file and flush it to the disk, so that a power cut cannot leave it empty."""
    write(path)
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def replace_file(path: Path, write: Writer) -> None:
    """Write one file that is ours to replace, such as a checkpoint, in a single step."""
    with staging(path.parent) as new:
        write_whole(new / path.name, write)
        (new / path.name).replace(path)


def move_in(new: Path, names: Sequence[str], replace: Collection[str], keep: Collection[str]) -> list[str]:
    """Move the staged files into place, in the order of `names`. Call it inside `exclusive`.

    The files in `replace` are deleted. Those in `keep` get other names, which are returned.
    """
    aside, folder = new.parents[0], new.parents[1]
    hashes = {name: file_hash(new / name) for name in names}
    write_whole(aside / _JOURNAL, lambda path: path.write_text(json.dumps({"files": hashes})))
    try:
        for name in (*replace, *keep):  # all out before any comes in, so that two runs never show at once
            (folder / name).rename(aside / (_EARLIER if name in keep else _REPLACED) / name)
        for name in names:
            (new / name).replace(folder / name)
    finally:
        kept = _settle(aside)
    return kept


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Lock a folder against other saves, after clearing up what killed saves left in it."""
    with locked(folder / (_PREFIX + _LOCK)):
        for aside in folder.glob(f"{_PREFIX}*"):
            kept = []
            with suppress(OSError):  # the save is still running, or is another user's
                if _is_staging(aside):
                    with locked(aside / _LOCK, wait=False):
                        kept = _settle(aside)
                    shutil.rmtree(aside)
            if kept:
                warn(f"A save in {folder} was cut short. What it moved aside is kept as {quoted(kept)}.")
        yield


def sweep(folder: Path) -> None:
    """Clear up after killed saves, if there were any and the folder can be written."""
    with suppress(OSError, ValueError):
        if any(folder.glob(f"{_PREFIX}*")):
            with exclusive(folder):
                pass


def _is_staging(aside: Path) -> bool:
    """Return whether a folder is a save's own, and not a user's namesake or one that links elsewhere."""
    names = (_NEW, _EARLIER, _REPLACED, _JOURNAL, _LOCK)
    return not aside.is_symlink() and all(
        each.name in names and not each.is_symlink() for each in aside.iterdir()
    )


def _settle(aside: Path) -> list[str]:
    """Undo a save unless it is complete, and return the new names of the earlier files that are kept."""
    folder, new, held = aside.parent, aside / _NEW, list(aside.glob(f"{_EARLIER}/*"))
    journals = [aside / _JOURNAL, *new.glob("*.run.json")]  # an older release left only the record
    if any(new.glob("*")):
        recorded = {each for record in read_records(folder).values() for each in record.files.items()}
        for name, digest in {
            each for journal in journals for each in listed_files(journal).items()
        } - recorded:
            if not (new / name).exists() and file_hash(folder / name) == digest:
                (folder / name).rename(new / name)
        held += aside.glob(f"{_REPLACED}/*")
        for path in held:
            if not os.path.lexists(folder / path.name):
                path.rename(folder / path.name)
            elif (copy := file_hash(path)) and copy == file_hash(folder / path.name):
                path.unlink()
        held = list(filter(os.path.lexists, held))
    # All the kept files get one number, which is how a kept plant finds its draws.
    choices = ({path: folder / kept_name(path.name, number) for path in held} for number in count(1))
    places = next(choice for choice in choices if not any(map(os.path.lexists, choice.values())))
    for path, place in places.items():
        path.rename(place)
    for journal in journals:
        journal.unlink(missing_ok=True)
    return sorted(place.name for place in places.values())
