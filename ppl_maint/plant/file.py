"""Finding a plant's file, reading it, and replacing it safely."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from ppl_maint.bundled import bundled
from ppl_maint.errors import InputError
from ppl_maint.plant.links import Outline
from ppl_maint.plant.problems import Problem, listed, nearest, require_known, shown
from ppl_maint.plant.values import at, text, whole
from ppl_maint.provenance import note_file
from ppl_maint.saving import Writer

Writers: TypeAlias = dict[str, Writer]

FORMAT = 1
_MOST_BYTES = 50_000_000


def bundled_plants() -> list[str]:
    return sorted(path.stem for path in bundled("").glob("*.yaml"))


def as_path(source: Any) -> Path:
    if not isinstance(source, str | PathLike):
        raise InputError(f"Give the path of a plant file, not {shown(source)}.")
    try:
        return Path(source).expanduser()
    except RuntimeError:
        return Path(source)


def read_file(source: str | PathLike[str]) -> tuple[Path, bytes]:
    """The path and content of a file, of plant.yaml in a folder, or else of a bundled plant."""
    given, names = as_path(source), bundled_plants()
    try:
        path = given / "plant.yaml" if given.is_dir() else given
        if not path.exists() and str(source) in names:
            path = bundled(f"{source}.yaml")
        if path.exists():
            with path.open("rb") as file:
                data = file.read(_MOST_BYTES + 1)
        else:
            beside = [str(other) for other in path.parent.glob("*.y*ml")]
            if given.is_dir():
                raise InputError(f"There is no plant file {path}. `study` and `learn` save one with --out.")
            close = nearest(str(path), [*names, *beside], cutoff=0.7)
            raise InputError(
                f"There is no plant file {path}. {f'Did you mean {close!r}? ' if close else ''}"
                f"The bundled plants are {listed(names)}."
            )
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {given}: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path.name} is over {_MOST_BYTES // 10**6} MB, too large for a plant file.")
    return path, note_file(path, data)


def unwrap(data: Any) -> tuple[dict[str, Any], str | None]:
    """A file's plant without the keys that only a file has, and the name of its draws file."""
    if not isinstance(data, dict):
        found = "it is empty" if data is None else f"it holds {shown(data)}"
        raise Problem(f"a plant is a YAML mapping that starts with 'format: {FORMAT}', but {found}.")
    if data.get("format") is not None and (version := at("format", whole, data["format"])) > FORMAT:
        raise Problem(f"format {shown(version)} is newer than {FORMAT}. Upgrade ppl-maint.", "format")
    for key in data:
        require_known(key, ["format", *Outline.model_fields, "draws"], "a key of a plant", key)
    if data.get("format") is None:
        raise Problem(f"the key 'format' is missing. Add the line 'format: {FORMAT}' at the top.")
    draws = None if data.get("draws") is None else at("draws", text, data["draws"])
    return {key: value for key, value in data.items() if key not in ("format", "draws")}, draws
