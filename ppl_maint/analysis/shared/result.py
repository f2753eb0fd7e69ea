"""What all results share: the record of how they were made, and how they are saved with it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ppl_maint.core.provenance import Provenance, current
from ppl_maint.core.saving import Destination
from ppl_maint.core.staging import Writer


class Files(NamedTuple):
    """The names of the files that a command saves in every run, and of those that it saves only in some."""

    always: Sequence[str]
    sometimes: Collection[str] = ()

    @property
    def possible(self) -> frozenset[str]:
        return frozenset((*self.always, *self.sometimes))


@dataclass(frozen=True, eq=False)
class Result:
    """The base class of every command's result, which records how it was made and can be saved."""

    _provenance: Provenance = field(default_factory=current, init=False, repr=False)

    @property
    def provenance(self) -> dict[str, Any]:
        """A record of how the result was made.

        It has the `version` of ppl-maint and of its `libraries`, the `command`, its `seed` and `options`, and
        the name and SHA-256 hash of each of the `inputs`.
        """
        return self._provenance.to_dict()

    def save(self, out: str | PathLike[str], *, force: bool = False) -> None:
        """Write the result's tables, pictures and any posterior or plant into a folder.

        An earlier result of the same command is replaced. Any of its files that you have edited is kept
        under another name, with a warning.

        Args:
            out: The folder, which is made if it does not exist.
            force: Save even if files that ppl-maint did not write are in the way. They are renamed.

        Raises:
            InputError: The folder cannot be written, or one of your files or an input is in the way.
        """
        Destination(Path(out), self._provenance, force).save(self._writers())

    def _writers(self) -> Mapping[str, Writer]:
        """Return the name of each file of the result, with a function that writes the file to a path."""
        raise NotImplementedError
