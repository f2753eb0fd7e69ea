"""From whatever `tree` is given to a tree with its probabilities. Only a plant or a posterior loads torch."""

import re
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core import limits
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import (
    Expected,
    files_beside,
    is_folder,
    is_missing,
    kind_of,
    read_input,
    read_text_input,
)
from ppl_maint.core.messages import did_you_mean, listed
from ppl_maint.core.units import COMMON_YEAR, HOURS_IN, as_hours, unit_name
from ppl_maint.core.words import counted, quoted
from ppl_maint.plant.file import as_path, bundled_plants
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sizes import TABLE
from ppl_maint.records.tables.xml_file import starts_as_xml
from ppl_maint.report.numbers import amount
from ppl_maint.risk.trees.model import Start, TreeModel
from ppl_maint.risk.trees.open_psa import read_open_psa

if TYPE_CHECKING:
    from ppl_maint.analysis.fit.group_life import GroupLife
    from ppl_maint.analysis.saved_lives.known_lives import KnownLives
    from ppl_maint.analysis.shared.plant import Plant

TreeSource: TypeAlias = "str | PathLike[str] | Plant | pd.DataFrame"

_EXAMPLES = {"feedwater": "feedwater-tree.xml", "steam-unit": "steam-unit-fmea.csv"}
_FROM_NEW = (
    "Lives with no known age start new. A part that wears out is likelier to fail once it is in service."
)
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_TREE = Expected(
    "a fault tree", limits.DOCUMENT_BYTES, "Put its branches in separate files.", "Export it as Open-PSA XML."
)


@dataclass(frozen=True)
class Request:
    """The options of `tree` that are needed to read a source."""

    top: str | None
    mission_time: str | float | None
    lives: "KnownLives | None"
    draws: int
    seed: int
    reading: ReadOptions

    @property
    def hours(self) -> float | None:
        """The mission time for a source whose times are in hours."""
        return as_hours(self.mission_time, "--mission-time", zero=True)


def read_model(source: TreeSource, request: Request) -> TreeModel:
    """Return the tree in an Open-PSA file, a plant or an FMEA, with a probability for every event.

    Each probability is one number or an array of draws, and all the arrays have the same length.
    """
    if isinstance(source, pd.DataFrame):
        model = _from_table(source, request)
    elif isinstance(source, str | PathLike):
        model = _from_file(_find(source), request)
    else:
        model = _from_plant(source, request)
    if model.missing:
        first, *others = model.missing
        more = f" The same goes for {quoted(others, 4)}." if others else ""
        raise InputError(f"{model.missing[first]}, or give a --posterior that has its name.{more}")
    count = min({request.draws, *(len(each) for each in model.probabilities.values() if len(each) > 1)})
    return replace(
        model, probabilities={name: _thinned(each, count) for name, each in model.probabilities.items()}
    )


def _thinned(draws: NDArray, count: int) -> NDArray:
    return draws if len(draws) <= count else draws[np.linspace(0, len(draws) - 1, count).astype(int)]


def _find(source: "str | PathLike[str]") -> Path:
    path = as_path(source)
    examples = {name: f"{name}.yaml" for name in bundled_plants()} | _EXAMPLES
    if not is_missing(path):
        return path
    if source in examples:
        return bundled(examples[str(source)])
    hint = did_you_mean(str(path), [*examples, *files_beside(path, "*.*")], cutoff=0.8)
    raise InputError(f"There is no file {path}.{hint} The bundled examples are {listed(examples)}.")


def _from_file(path: Path, request: Request) -> TreeModel:
    suffix = path.suffix.lower()
    if is_folder(path) or suffix in (".yaml", ".yml"):
        return _from_plant(path, request)
    if suffix in _TABLES:
        return _from_table(path, request)
    file = read_input(path, _TREE if suffix == ".xml" else TABLE)
    if suffix != ".xml" and not starts_as_xml(file.data):
        is_plant = not kind_of(file.data) and re.search(rb"\b(components|processes)\"?\s*:", file.data)
        return (_from_plant if is_plant else _from_table)(file, request)
    file = read_text_input(file, _TREE)
    _no_reading_options(request)
    model = read_open_psa(file.data, path.name, request.top, request.hours, request.draws, request.seed)
    if request.lives is None and request.mission_time is not None and model.mission_time is None:
        unused = "--mission-time changes nothing, as no event under the top uses <system-mission-time>."
        return replace(model, warnings=(*model.warnings, unused))
    return _with_lives(model, request)


def _no_reading_options(request: Request) -> None:
    if request.reading != ReadOptions():
        raise InputError("--column, --where, --decimal, --encoding and --sheet are for an FMEA table.")


def _from_plant(source: "Plant | PathLike[str]", request: Request) -> TreeModel:
    from ppl_maint.analysis.shared.plant import as_plant
    from ppl_maint.plant.times import plant_time
    from ppl_maint.risk.trees.from_plant import plant_model

    _no_reading_options(request)
    plant = as_plant(source)
    time = plant_time(request.mission_time, plant, "--mission-time", zero=True)
    model = plant_model(plant, request.top, time, request.draws, request.seed)
    return _with_lives(model, request)


def _from_table(source: PathLike[str] | pd.DataFrame, request: Request) -> TreeModel:
    from ppl_maint.analysis.saved_lives.life_matching import match_lives
    from ppl_maint.risk.fmea.matching import Matches
    from ppl_maint.risk.fmea.sheet import read_fmea
    from ppl_maint.risk.trees.from_fmea import fmea_model

    fmea, lives = read_fmea(source, request.reading), request.lives
    hours = as_hours(request.mission_time, "--mission-time", zero=True, year=COMMON_YEAR)
    hours = COMMON_YEAR if hours is None else hours
    notes = ["The mission time is a year. Give another with --mission-time."] * (request.mission_time is None)
    matches, known, warnings = Matches([], []), {}, list[str]()
    if lives is not None:
        matches = match_lives(fmea, lives)
        factor, more, warnings = _in_their_unit(hours, "hour", lives)
        known = {
            index: _thinned(lives.groups[index].fails_by(hours * factor), request.draws)
            for index in {claim.name for claim in matches.claims}
        }
        notes += more
    new = fmea.modes["scale"].notna().to_numpy(copy=True)
    for claim in matches.claims:
        new[claim.modes] = bool(lives and lives.groups[claim.name].is_new)
    notes += [_FROM_NEW] * bool(new.any())
    model = fmea_model(fmea, request.top, hours, matches, known, lives.source if lives else "")
    return replace(model, notes=(*model.notes, *notes), warnings=(*model.warnings, *warnings))


def _in_their_unit(time: float, unit: str | None, lives: "KnownLives") -> tuple[float, list[str], list[str]]:
    """Return the factor that converts the tree's `unit` of time to the posterior's, with notes and warnings.

    The notes and warnings are about the mission time and about the fit.
    """
    ours, theirs = (unit_name(each).casefold() for each in (unit, lives.time_unit))
    factor, notes, warnings = 1.0, list(lives.notes), list(lives.warnings)
    if ours != theirs and ours in HOURS_IN and lives.hours:
        factor = HOURS_IN[ours] / lives.hours
        notes.append(f"In the unit of {lives.source}, the mission time is {amount(time * factor)} {theirs}.")
    elif ours != theirs:
        warnings.append(
            f"The tree's unit of time is {ours or 'not stated'} and that of {lives.source} is "
            f"{theirs or 'not stated'}, so the mission time of {amount(time)} was not converted."
        )
    return factor, notes, warnings


def _with_lives(model: TreeModel, request: Request) -> TreeModel:
    """Return the model with the posterior's probability for each event that is named after a group."""
    if (lives := request.lives) is None:
        return model
    time = request.hours if model.mission_time is None else model.mission_time
    if time is None:
        raise InputError("--posterior needs --mission-time: the hours within which a part may fail.")
    tree = model.tree
    events = [name for name in tree.events if name not in model.chance_events]
    found = {name: life for name in events if (life := lives.find(name, tree.labels.get(name, "")))}
    if not found:
        raise InputError(
            f"No event under {tree.top!r} has the name of a group in {lives.source}. The events are "
            f"{quoted(events)}; the groups are {quoted(each.name for each in lives.groups)}. Give an event "
            "its group's name, or that name as its label."
        )
    factor, notes, warnings = _in_their_unit(time, model.time_unit, lives)
    notes.append(
        f"{lives.source} gives {len(found):,} of {counted(len(events), 'event')} their probability: "
        f"{quoted(found, 4)}."
    )
    used = set(found.values())
    if unused := [each.name for each in lives.groups if each not in used]:
        warnings.append(f"No event under the top goes by {quoted(unused, 4)} of {lives.source}.")
    if doubted := [each.name for each in lives.groups if each in used and each.doubted]:
        warnings.append(
            f"The model of {quoted(doubted, 4)} fails a check against its records. See the fit's warnings."
        )
    starts = {name: model.starts.get(name, Start()) for name in found}
    ageless = [name for name in found if starts[name].age is None]
    if any(found[name].is_new for name in ageless):
        notes.append(_FROM_NEW)
    if aged := [name for name in ageless if not found[name].is_new]:
        notes.append(f"The present ages in {lives.source} are used for {quoted(aged, 4)}.")

    @cache
    def fails(life: "GroupLife", age: float | None) -> NDArray:
        return life.fails_by(time * factor, None if age is None else age * factor)

    drawn = {name: _either(starts[name].down, fails(life, starts[name].age)) for name, life in found.items()}
    return replace(
        model,
        probabilities={**model.probabilities, **drawn},
        independent=model.independent - set(found),
        mission_time=time,
        missing={name: where for name, where in model.missing.items() if name not in found},
        notes=(*model.notes, *notes),
        warnings=(*model.warnings, *warnings),
    )


def _either(down: NDArray | float, fails: NDArray) -> NDArray:
    """Return the probability that a part is already down or else fails.

    `down` and `fails` may have different numbers of draws.
    """
    down = np.atleast_1d(down)
    if (count := min(len(down), len(fails))) > 1:
        down, fails = _thinned(down, count), _thinned(fails, count)
    return down + (1 - down) * fails
