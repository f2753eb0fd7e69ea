"""What the search and the checks say about a fit's lives. It is saved with them, for later commands."""

from pydantic import BaseModel

#: The attribute of a saved posterior that holds its cautions, as JSON.
CAUTIONS = "cautions"


class Cautions(BaseModel, frozen=True):
    """What a user of a fit's lives must know, and cannot tell from the draws.

    Attributes:
        notes: The findings, and what one life for each group leaves out.
        warnings: The failed checks and the rival explanations, by group.
        doubted: The groups whose model fails a check.
        unworn: For each group whose failures have other causes than wear, a sentence that says so.
    """

    notes: tuple[str, ...] = ()
    warnings: dict[str, list[str]] = {}
    doubted: tuple[str, ...] = ()
    unworn: dict[str, str] = {}
