"""How a file that ppl-maint saved is recognised: by the record of its run, or by a checksum inside it."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ppl_maint.core import limits
from ppl_maint.core.provenance import FORMAT

#: This placeholder stands in a file until `signed` fills in the checksum.
UNSIGNED = "ppl-maint checksum " + "0" * 32
DRAWS = ".draws.parquet"
_SIGNATURE = re.compile(rb"(?<=ppl-maint checksum )[0-9a-f]{32}")
_ENTRY = re.compile(r"(?!\.\.? )[^/\\:\0]+ [0-9a-f]{64}")


class RunRecord(NamedTuple):
    """The content of a COMMAND.run.json file.

    `files` has the SHA-256 of each saved file by name, and `inputs` has the SHA-256 of each input.
    """

    provenance: dict[str, Any]
    files: dict[str, str]
    inputs: set[str]


def record_text(provenance: dict[str, Any], files: dict[str, Any]) -> str:
    """Return the JSON text of a run's record."""
    return json.dumps(provenance | {"files": dict(sorted(files.items()))}, indent=2) + "\n"


def read_records(folder: Path) -> dict[str, RunRecord]:
    """Return a folder's run records by command, leaving out any that is damaged or another program's."""
    records = {}
    for path in sorted(folder.glob("*.run.json")):
        with suppress(KeyError, TypeError):
            data, command = _json(path), path.name.removesuffix(".run.json")
            known = (data["format"], data["command"]) == (FORMAT, command) and command.isidentifier()
            if known and (files := listed_files(path)):
                del data["files"]
                records[command] = RunRecord(data, files, {each["sha256"] for each in data["inputs"]})
    return records


def listed_files(path: Path) -> dict[str, str]:
    """Return the `files` of a JSON object, or {} unless each is a hash under a bare name, not a path."""
    files = _json(path).get("files")
    sound = isinstance(files, dict) and all(_ENTRY.fullmatch(f"{name} {files[name]}") for name in files)
    return files if sound and files else {}


def _json(path: Path) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(data := json.loads(content(path, limits.DOCUMENT_BYTES)), dict):
            return data
    return {}


def content(path: Path, most: int = limits.TABLE_BYTES) -> bytes:
    """Return the bytes of an ordinary file, or b"" for anything else or a file of over `most` bytes."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= most:
            return path.read_bytes()
    return b""


def file_hash(path: Path) -> str | None:
    """Return the SHA-256 of an ordinary file, or None if there is none that can be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def signed(data: bytes) -> bytes:
    """Return the data with its last checksum set to the hash of the data with that checksum at zero."""
    *_, found = _SIGNATURE.finditer(data)
    before, after = data[: found.start()], data[found.end() :]
    return before + hashlib.sha256(before + b"0" * 32 + after).hexdigest()[:32].encode() + after


def signature(path: Path) -> str | None:
    """Return a file's checksum, or "" if the file was changed after signing, or None if it has none."""
    if not (found := _SIGNATURE.findall(data := content(path))):
        return None
    return found[-1].decode() if signed(data) == data else ""


def is_posterior(path: Path) -> bool:
    """Return whether a file is a posterior that ppl-maint saved, which holds the provenance of its run."""
    return path.suffix == ".nc" and b'"inputs_hash"' in content(path)


def draws_name(plant: str) -> str:
    """Return the name of the file that is saved beside a plant file, with its draws."""
    return Path(plant).stem + DRAWS


def kept_name(name: str, number: int | str) -> str:
    """Return the name under which a file is kept when a new one takes its place, such as costs.kept-1.csv."""
    suffix = DRAWS if name.endswith(DRAWS) else Path(name).suffix
    return f"{name.removesuffix(suffix)}.kept-{number}{suffix}"
