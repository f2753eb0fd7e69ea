"""Loading a user's own function, which the command line names as FILE.py:NAME. No other code is ever run."""

import re
import runpy
import sys
import traceback
from collections.abc import Callable
from typing import Any

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError, PplMaintError
from ppl_maint.core.inputs import Expected, read_text_input, user_path
from ppl_maint.core.messages import choices

_REFERENCE = re.compile(r"(.+\.py):(\w+)", re.IGNORECASE)
_SOURCE = Expected(
    "a Python file", limits.DOCUMENT_BYTES, "Keep its data in another file.", "Give the source code."
)


def load_own(flag: str, reference: str, noun: str, fits: Callable[[Any], bool] = callable) -> Any:
    """Return the `noun` that FILE.py:NAME names, or None if the text has another form."""
    if not (found := _REFERENCE.fullmatch(reference.strip())):
        return None
    path, name = user_path(found[1]), found[2]
    given = f"{flag} {path}:{name}"
    if not path.is_file():
        raise InputError(f"{given}: there is no file {path}.")
    read_text_input(path, _SOURCE)
    sys.path.insert(0, folder := str(path.resolve().parent))  # as for a script, it may import files beside it
    try:
        names = runpy.run_path(str(path))
    except SyntaxError as error:
        raise InputError(f"{given}: it is not valid Python: {error}.") from None
    except (PplMaintError, MemoryError):
        raise
    except Exception as error:  # a user's code may raise anything
        raise InputError(
            f"{given}: running the file fails{line_of(error, str(path))} with {summary_of(error)}"
        ) from error
    finally:
        sys.path.remove(folder)
    if not fits(names.get(name)):
        own = [key for key, each in names.items() if getattr(each, "__module__", "") == "<run_path>"]
        raise InputError(f"{given}: the file defines no such {noun}. {choices(name, own)}")
    return names[name]


def line_of(error: Exception, file: str | None) -> str:
    """Return the last line of a file that an error passed through, as " (line 3 of life.py)", or nothing."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    return f" (line {lines[-1]} of {user_path(str(file)).name})" if lines else ""


def summary_of(error: Exception) -> str:
    """Return an error's type and the first line of its message."""
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line}"
