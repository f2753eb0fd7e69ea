"""How a file that ppl-maint saved is recognised: by the record of its run, or by a checksum inside it."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ppl_maint.core import limits
from ppl_maint.core.provenance import FORMAT

#: Stands in a file's content until `signed` fills in the checksum.
UNSIGNED = "ppl-maint checksum " + "0" * 32
DRAWS = ".draws.parquet"
_SIGNATURE = re.compile(rb"(?<=ppl-maint checksum )[0-9a-f]{32}")
_ENTRY = re.compile(r"(?!\.\.? )[^/\\:\0]+ [0-9a-f]{64}")


class RunRecord(NamedTuple):
    """A COMMAND.run.json. `files` has the SHA-256 of each file by name, and `inputs` those of the inputs."""

    provenance: dict[str, Any]
    files: dict[str, str]
    inputs: set[str]


def record_text(provenance: dict[str, Any], files: dict[str, Any]) -> str:
    return json.dumps(provenance | {"files": dict(sorted(files.items()))}, indent=2) + "\n"


def read_records(folder: Path) -> dict[str, RunRecord]:
    """The records in a folder, by command. One that is damaged, or is another program's, is left out."""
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
    """The `files` of a JSON object. There are none unless each is a hash under a bare name, not a path."""
    files = _json(path).get("files")
    sound = isinstance(files, dict) and all(_ENTRY.fullmatch(f"{name} {files[name]}") for name in files)
    return files if sound and files else {}


def _json(path: Path) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(data := json.loads(content(path, limits.DOCUMENT_BYTES)), dict):
            return data
    return {}


def content(path: Path, most: int = limits.TABLE_BYTES) -> bytes:
    """The bytes of an ordinary file. There are none for anything else, or for a file too large to be ours."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= most:
            return path.read_bytes()
    return b""


def file_hash(path: Path) -> str | None:
    """The SHA-256 of an ordinary file, or None if there is none that can be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def signed(data: bytes) -> bytes:
    """The data with its last checksum filled in, as the hash of the data with that checksum at zero."""
    *_, found = _SIGNATURE.finditer(data)
    before, after = data[: found.start()], data[found.end() :]
    return before + hashlib.sha256(before + b"0" * 32 + after).hexdigest()[:32].encode() + after


def signature(path: Path) -> str | None:
    """A file's checksum. It is empty if the file was changed after signing, and None if it has none."""
    if not (found := _SIGNATURE.findall(data := content(path))):
        return None
    return found[-1].decode() if signed(data) == data else ""


def is_posterior(path: Path) -> bool:
    """Whether a file is a posterior that we saved, which holds the provenance of its run."""
    return path.suffix == ".nc" and b'"inputs_hash"' in content(path)


def draws_name(plant: str) -> str:
    """The name of the file that is saved beside a plant file, with its draws."""
    return Path(plant).stem + DRAWS


def kept_name(name: str, number: int | str) -> str:
    """The name under which a file is kept when a new one takes its place, such as costs.kept-1.csv."""
    suffix = DRAWS if name.endswith(DRAWS) else Path(name).suffix
    return f"{name.removesuffix(suffix)}.kept-{number}{suffix}"
