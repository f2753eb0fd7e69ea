"""The errors that users see. Each message names the cause and what to try."""


class PplMaintError(Exception):
    """Base of every error that ppl_maint raises on purpose."""


class InputError(PplMaintError, ValueError):
    """A file or an option cannot be used as it stands."""


class InferenceError(PplMaintError, RuntimeError):
    """A posterior could not be computed from valid input."""
