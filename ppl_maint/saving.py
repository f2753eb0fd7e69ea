"""Writing several files, so that a failure half way damages nothing that was there."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

Writer = Callable[[Path], object]


def write_files(folder: Path, writers: Mapping[str, Writer]) -> None:
    """Write every file aside, and only then move them all into place."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
        for name, write in writers.items():
            write(Path(aside, name))
        for name in writers:
            Path(aside, name).replace(folder / name)
