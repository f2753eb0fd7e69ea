"""Finding a plant's file, reading it, and replacing it safely."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from ppl_maint.core import limits
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import (
    Expected,
    InputFile,
    files_beside,
    is_folder,
    is_missing,
    read_text_input,
    user_path,
)
from ppl_maint.core.saving import Writer
from ppl_maint.plant.links import Outline
from ppl_maint.plant.problems import Problem, listed, nearest, require_known, shown
from ppl_maint.plant.values import at, text, whole

Writers: TypeAlias = dict[str, Writer]

FORMAT = 1
_PLANT = Expected(
    "a plant",
    limits.DOCUMENT_BYTES,
    "Use gates in place of wide tables, or split the plant.",
    "A plant is a YAML file, such as the plant.yaml that `study` and `learn` save.",
)


def bundled_plants() -> list[str]:
    return sorted(path.stem for path in bundled("").glob("*.yaml"))


def as_path(source: Any) -> Path:
    if not isinstance(source, str | PathLike):
        raise InputError(f"Give the path of a plant file, not {shown(source)}.")
    return user_path(source)


def read_file(source: str | PathLike[str]) -> InputFile:
    """A file, the plant.yaml in a folder, or else a bundled plant."""
    return read_text_input(source if isinstance(source, InputFile) else _find(source), _PLANT)


def _find(source: str | PathLike[str]) -> Path:
    given, names = as_path(source), bundled_plants()
    path = given / "plant.yaml" if is_folder(given) else given
    if not is_missing(path):
        return path
    if str(source) in names:
        return bundled(f"{source}.yaml")
    if path != given:
        raise InputError(f"There is no plant file {path}. `study` and `learn` save one with --out.")
    close = nearest(str(path), [*names, *files_beside(path, "*.y*ml")], cutoff=0.7)
    raise InputError(
        f"There is no plant file {path}. {f'Did you mean {close!r}? ' if close else ''}"
        f"The bundled plants are {listed(names)}."
    )


def check_format(data: dict[str, Any]) -> None:
    """Before all else, since a newer format may have other keys."""
    if data.get("format") is not None and (version := at("format", whole, data["format"])) > FORMAT:
        raise Problem(f"format {shown(version)} is newer than {FORMAT}. Upgrade ppl-maint.", "format")


def unwrap(data: Any) -> tuple[dict[str, Any], str | None]:
    """A file's plant without the keys that only a file has, and the name of its draws file."""
    if not isinstance(data, dict):
        found = "it is empty" if data is None else f"it holds {shown(data)}"
        raise Problem(f"a plant is a YAML mapping that starts with 'format: {FORMAT}', but {found}.")
    check_format(data)
    for key in data:
        require_known(key, ["format", *Outline.model_fields, "draws"], "a key of a plant", key)
    if data.get("format") is None:
        raise Problem(f"the key 'format' is missing. Add the line 'format: {FORMAT}' at the top.")
    draws = None if data.get("draws") is None else at("draws", text, data["draws"])
    return {key: value for key, value in data.items() if key not in ("format", "draws")}, draws
