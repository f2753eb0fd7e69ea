"""What all results share: the record of how they were made, which is saved with them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from ppl_maint.core.provenance import Provenance, current
from ppl_maint.core.saving import Writer, file_hash
from ppl_maint.report.files import write_folder


@dataclass(frozen=True, eq=False)
class Result:
    _provenance: Provenance = field(default_factory=current, init=False, repr=False)

    @property
    def provenance(self) -> dict[str, Any]:
        """The version, the command, its seed and options, and the SHA-256 of each input."""
        return self._provenance.to_dict()

    def _write(self, out: str | PathLike[str], writers: Mapping[str, Writer]) -> None:
        """All of the files or none, and last a record that lists them."""

        def write_record(path: Path) -> None:
            files = {name: file_hash(path.with_name(name)) for name in sorted(writers)}
            path.write_text(json.dumps(self.provenance | {"files": files}, indent=2) + "\n", encoding="utf-8")

        write_folder(out, {**writers, f"{self._provenance.command}.run.json": write_record})
