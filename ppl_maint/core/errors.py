"""The errors that users see. Each message names the cause and what to try."""

import warnings


class PplMaintError(Exception):
    """The base class of every error that ppl_maint raises on purpose.

    Catch it to handle both `InputError` and `InferenceError`. The message names the cause and what to try.
    """


class InputError(PplMaintError, ValueError):
    """The error for a file, a table, a plant or an option that cannot be used as it stands.

    The message says what is wrong, where, and how to put it right. This error is also a `ValueError`.
    """


class InferenceError(PplMaintError, RuntimeError):
    """The error for a computation that found no answer, although its input was valid.

    For example, a posterior may have no peak for the Laplace method to approximate. The message says what to
    try, such as another method or other priors. This error is also a `RuntimeError`.
    """


class FileWarning(UserWarning):
    """A warning about saved files. The command line prints it on standard error."""


def warn(message: str) -> None:
    """Issue a `FileWarning`."""
    warnings.warn(message, FileWarning, stacklevel=2)
