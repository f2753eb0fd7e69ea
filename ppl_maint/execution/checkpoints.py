"""The finished chunks of one job, kept on disk until the job is done."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import tell
from ppl_maint.core.staging import replace_file, sweep
from ppl_maint.execution.fingerprint import fingerprint
from ppl_maint.execution.software import software

FORMAT = 1
_FOLDER, _CHUNK = re.compile(r"checkpoint-[0-9a-f]{16}"), re.compile(r"chunk-[0-9a-f]{32}\.npz")
#: The folders that the running command has opened, such as one for each variant of a plant.
_OPEN: ContextVar[tuple[Path, ...]] = ContextVar("open", default=())


class Checkpoints:
    """The saved chunks of one job, in a folder of the job's own inside `parent`.

    `job` is a hash of everything that the answers depend on.
    """

    def __init__(self, parent: Path, job: str) -> None:
        self.folder, self._job = parent / f"checkpoint-{job[:16]}", job
        self._earlier, self._writable = frozenset(self.files()), True

    def files(self) -> list[Path]:
        return [path for path in self.folder.glob("*.npz") if _CHUNK.fullmatch(path.name)]

    def had(self, chunk: str) -> bool:
        """Return whether an earlier run of the job saved this chunk."""
        return bool(self._earlier) and self._path(chunk) in self._earlier

    def load(self, chunk: str) -> dict[str, NDArray] | None:
        """Return a saved chunk's arrays, or None if its file is damaged."""
        path = self._path(chunk)
        # A damaged archive can fail in many ways: in zipfile, in zlib, or in NumPy's parser.
        with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
            if arrays.pop("format") == FORMAT and str(arrays.pop("seal")) == self._seal(chunk, arrays):
                return arrays
        tell(f"{path} is damaged, so that chunk is worked out again.")
        return None

    def save(self, chunk: str, arrays: Mapping[str, NDArray]) -> None:
        """Save a chunk. If that fails, as on a full disk, the job goes on without checkpoints."""
        if not self._writable:
            return
        stored: dict[str, Any] = {"format": FORMAT, "seal": self._seal(chunk, arrays), **arrays}
        try:
            replace_file(self._path(chunk), lambda path: np.savez_compressed(path, **stored))
        except OSError as error:
            self._writable = False
            tell(f"Cannot write in {self.folder} ({error.strerror}). The run goes on without checkpoints.")

    def clear(self) -> None:
        """Remove the job's own files, and its folder if nothing else is in it."""
        with suppress(OSError):
            for path in self.files():
                path.unlink()
            sweep(self.folder)
            self.folder.rmdir()

    def _path(self, chunk: str) -> Path:
        return self.folder / f"chunk-{fingerprint(chunk)[:32]}.npz"

    def _seal(self, chunk: str, arrays: Mapping[str, NDArray]) -> str:
        return fingerprint([self._job, chunk, {name: np.asarray(arrays[name]) for name in sorted(arrays)}])


@contextmanager
def resuming(
    job: object, checkpoint: str | PathLike[str] | None, out: str | PathLike[str] | None
) -> Iterator[Checkpoints | None]:
    """Yield a job's checkpoints, or None if none are kept, and remove them if the block succeeds.

    They are kept under `checkpoint`, or else under `out`. `job` holds everything that the chunks depend on.
    """
    store = _opened(job, checkpoint, out)
    if store is None:
        yield None
        return
    if count := len(store.files()):
        tell(f"Resuming from {_chunks(count)} in {store.folder}.")
    elif others := sorted(path for path in store.folder.parent.iterdir() if _is_of_another_job(path)):
        tell(f"Starting afresh: {others[0]} is of another plant, policy, option or version.")
    token = _OPEN.set((*_OPEN.get(), store.folder))
    try:
        yield store
    except KeyboardInterrupt:
        if count := len(store.files()):
            tell(f"Kept {_chunks(count)} in {store.folder}. Run the same job again to resume.")
        raise
    except InputError as error:
        # The same job would be refused again, unless the fault is in where it runs or is saved.
        if not str(error).startswith(("--scheduler", "--out")):
            store.clear()
        raise
    finally:
        _OPEN.reset(token)
    store.clear()


def _is_of_another_job(path: Path) -> bool:
    return bool(_FOLDER.fullmatch(path.name)) and path not in _OPEN.get()


def _opened(
    job: object, checkpoint: str | PathLike[str] | None, out: str | PathLike[str] | None
) -> Checkpoints | None:
    parent = out if checkpoint is None else _usable(checkpoint)
    if parent is None:
        return None
    try:
        key = fingerprint([FORMAT, software(), job])
    except Exception as error:  # a user's object may raise anything
        reason = f"a policy holds something that cannot be compared from one run to the next ({error})"
        if checkpoint is not None:
            raise InputError(f"--checkpoint: {reason}. Take that out, or leave out --checkpoint.") from None
        tell(f"No checkpoints are kept: {reason}.")
        return None
    return Checkpoints(Path(parent), key)


def _usable(checkpoint: object) -> Path:
    if not isinstance(checkpoint, str | PathLike) or checkpoint == "":
        raise InputError(f"--checkpoint must be a folder, not {checkpoint!r}.")
    try:
        Path(checkpoint).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=Path(checkpoint)).close()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"--checkpoint {checkpoint}: cannot write there ({reason}). Name another folder."
        ) from None
    return Path(checkpoint)


def _chunks(count: int) -> str:
    return f"{count:,} finished chunk{'s' * (count != 1)}"
