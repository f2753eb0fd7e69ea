"""The errors that users see. Each message names the cause and what to try."""

import warnings


class PplMaintError(Exception):
    """Base of every error that ppl_maint raises on purpose."""


class InputError(PplMaintError, ValueError):
    """A file or an option cannot be used as it stands."""


class InferenceError(PplMaintError, RuntimeError):
    """A posterior could not be computed from valid input."""


class FileWarning(UserWarning):
    """Something that a user should know about saved files. Commands print it on standard error."""


def warn(message: str) -> None:
    warnings.warn(message, FileWarning, stacklevel=2)
