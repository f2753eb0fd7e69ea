"""Finding a plant's file and the draws that belong to it, reading it, and signing it when it is saved."""

import re
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from ppl_maint.core import limits
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError, warn
from ppl_maint.core.inputs import (
    Expected,
    InputFile,
    files_beside,
    is_folder,
    is_missing,
    read_text_input,
    user_path,
)
from ppl_maint.core.messages import listed, nearest, shown
from ppl_maint.core.saved_files import (
    UNSIGNED,
    RunRecord,
    draws_name,
    file_hash,
    kept_name,
    read_records,
    signature,
    signed,
)
from ppl_maint.core.staging import Writer, sweep
from ppl_maint.plant.links import Outline
from ppl_maint.plant.problems import Problem, require_known
from ppl_maint.plant.values import at, text, whole

Writers: TypeAlias = dict[str, Writer]

FORMAT = 1
PLANT_FILE, POSTERIOR_FILE = "plant.yaml", "posterior.nc"
_FILE_KEYS = ("format", "draws", "base")
_DRAWS_LINE = "# Saved with the draws "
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
    """Read a plant's file, or the plant.yaml in a folder, or else a bundled plant."""
    return read_text_input(source if isinstance(source, InputFile) else _find(source), _PLANT)


def _find(source: str | PathLike[str]) -> Path:
    given, names = as_path(source), bundled_plants()
    path = in_folder(given, PLANT_FILE) if is_folder(given) else given
    if path == given and str(source) not in names:
        sweep(path.parent)  # a killed save may have moved the file aside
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


def in_folder(folder: Path, name: str) -> Path:
    """Return the path of a folder's plant or posterior, and refuse one that may be left from another run."""
    sweep(folder)
    other = PLANT_FILE if name == POSTERIOR_FILE else POSTERIOR_FILE
    records = read_records(folder)
    if not records or is_missing(folder / name) or is_missing(folder / other):
        return folder / name
    ours, theirs = (saved_by(folder / each, records) for each in (name, other))
    if name == POSTERIOR_FILE and not theirs and any(other in run.files for run in ours):
        warn(
            f"{folder / other} was saved over the plant of the run that made {name}. This answer is from "
            f"{name}. To use the plant, name {folder / other} in place of the folder."
        )
    pairs = list(product(ours, theirs))
    if any(a is b or a.files.get("parameters.csv", 1) == b.files.get("parameters.csv") for a, b in pairs):
        return folder / name  # one run saved both, or two runs made the same fit
    if all(name in b.files and other not in a.files for a, b in pairs):
        return folder / name  # this file replaced the other run's, and so is the later
    first, second = (records[0].provenance["command"] for records in (ours, theirs))
    mixture = f"{folder} holds two runs: {name} is from `{first}`, and {other} is from `{second}`"
    if not any(a.inputs & b.inputs for a, b in pairs):
        raise InputError(
            f"{mixture}, which read other inputs. To use {name} all the same, name {folder / name} in place "
            f"of the folder. Otherwise run `{first}` again."
        )
    warn(f"{mixture}, which made another fit. This answer is from {name}.")
    return folder / name


def saved_by(path: Path, records: dict[str, RunRecord]) -> list[RunRecord]:
    """Return the runs that saved a file, or that may have if it was edited. `Plant.save` is not a run."""
    listing = [record for record in records.values() if path.name in record.files]
    digest = file_hash(path) if listing else None
    exact = [record for record in listing if record.files[path.name] == digest]
    return exact if exact or not listing or signature(path) else listing


def draws_path(plant: InputFile, name: str) -> Path:
    """Return the path of the draws that a plant file names, with a warning if they have been replaced.

    A plant that a later save renamed, such as plant.kept-1.yaml, still gives the old name of its draws.
    """
    kept = re.fullmatch(r"(.*)\.kept-(\d+)(\.[^.]*|)", plant.name)
    if kept and name == draws_name(kept[1] + kept[3]):
        name = kept_name(name, kept[2])
    path = plant.path.parent / name
    saved_with = re.search(_DRAWS_LINE.encode() + rb"(\w+)", plant.data)
    if saved_with and (present := signature(path)) and present.encode() != saved_with[1]:
        warn(
            f"{plant.name} was saved with other draws than those now in {path}, which this answer uses. "
            f"If you intend that, delete the line of {plant.name} that begins {_DRAWS_LINE.strip()!r}."
        )
    return path


def write_plant(path: Path, text: str, draws: str | None) -> None:
    """Write a plant's YAML, with checksums by which a later save tells whether it was edited."""
    if draws and (checksum := signature(path.with_name(draws))):
        text += f"{_DRAWS_LINE}{checksum}\n"
    path.write_bytes(signed(f"{text}# {UNSIGNED}\n".encode()))


def check_format(data: dict[str, Any]) -> None:
    """Refuse a file of a newer format. This check comes first, since a newer format may have other keys."""
    if data.get("format") is not None and (version := at("format", whole, data["format"])) > FORMAT:
        raise Problem(f"format {shown(version)} is newer than {FORMAT}. Upgrade ppl-maint.", "format")


def base_path(plant: InputFile, name: str) -> Path | str:
    """Return the place of the base that a plant file names: beside the file, or else a bundled plant."""
    path = plant.path.parent / user_path(name)
    return name if name in bundled_plants() and is_missing(path) else path


def unwrap(data: Any) -> tuple[dict[str, Any], str | None, str | None]:
    """Return a file's plant without the keys that only a file has, and the names of its draws and base."""
    if not isinstance(data, dict):
        found = "it is empty" if data is None else f"it holds {shown(data)}"
        raise Problem(f"a plant is a YAML mapping that starts with 'format: {FORMAT}', but {found}.")
    check_format(data)
    for key in data:
        require_known(key, [*Outline.model_fields, *_FILE_KEYS], "a key of a plant", key)
    if data.get("format") is None:
        raise Problem(f"the key 'format' is missing. Add the line 'format: {FORMAT}' at the top.")
    draws, base = (None if data.get(key) is None else at(key, text, data[key]) for key in ("draws", "base"))
    return {key: value for key, value in data.items() if key not in _FILE_KEYS}, draws, base
