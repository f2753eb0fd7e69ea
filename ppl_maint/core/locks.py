"""A lock between processes and between threads, which the system releases when its holder dies."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold the lock file `path`, and then remove it. Without `wait`, a lock that is taken is an OSError."""
    if sys.platform == "win32":
        from filelock import FileLock

        with FileLock(path, timeout=-1 if wait else 0):
            yield
        return
    import fcntl  # filelock would leave its file in the user's folder

    while True:
        with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:  # The lock is taken, or the drive has no locks and saving must still work.
                if not wait:
                    raise
            try:
                if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    continue
            except FileNotFoundError:  # the holder before us removed it
                continue
            try:
                yield
            finally:
                with suppress(OSError):
                    path.unlink()
            return
