"""Writing several files, so that a failure half way damages nothing that was there."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

Writer = Callable[[Path], object]


def write_files(folder: Path, writers: Mapping[str, Writer]) -> None:
    """Write every file aside, in order, and only then move them into place. A move that fails undoes all."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
        new, earlier = Path(aside, "new"), Path(aside, "earlier")
        new.mkdir()
        earlier.mkdir()
        for name, write in writers.items():
            write(new / name)
            _to_disk(new / name)
        for name in writers:
            _keep(folder / name, earlier / name)
        try:
            for name in writers:
                (new / name).replace(folder / name)
        except BaseException:  # Ctrl-C too
            for name in writers:
                if not (new / name).exists():
                    _put_back(earlier / name, folder / name)
            raise


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _to_disk(path: Path) -> None:
    """Or a power cut could leave the new name on an empty file."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _keep(path: Path, copy: Path) -> None:
    if path.exists():
        try:
            copy.hardlink_to(path)
        except (OSError, NotImplementedError):  # not every file system has links
            shutil.copy2(path, copy)


def _put_back(copy: Path, path: Path) -> None:
    if copy.exists():
        copy.replace(path)
    else:
        path.unlink()
