"""The lives that a posterior holds, by name: from a fit, from its saved files, or from a plant."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import ValidationError

from ppl_maint.analysis.fit.cautions import CAUTIONS, Cautions
from ppl_maint.analysis.fit.group_life import GroupLife
from ppl_maint.analysis.fit.posterior import OWN_LIFE, THINNED_DRAWS
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.study.result import Study
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import is_folder, is_missing, is_netcdf
from ppl_maint.core.names import Names
from ppl_maint.core.saved_files import read_records
from ppl_maint.core.units import hours_in
from ppl_maint.core.words import quoted
from ppl_maint.engine.sampling.arviz_adapter import Groups, read_netcdf
from ppl_maint.engine.sampling.posterior import Posterior, diagnosed
from ppl_maint.plant.file import PLANT_FILE, POSTERIOR_FILE, as_path, in_folder, saved_by
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.families import FAMILIES
from ppl_maint.programs.lives.table import TableLife
from ppl_maint.programs.plant.unknowns import plant_draws
from ppl_maint.programs.plant.wear import life_of
from ppl_maint.programs.tables import Values

PosteriorSource: TypeAlias = Fit | Study | Plant | str | PathLike[str]

#: The fewest draws that a chain needs for R-hat, which splits each chain in two.
_LEAST_DRAWS = 8


@dataclass(frozen=True, eq=False)
class KnownLives:
    """The lives of named groups, each with the same number of draws.

    `units` names the units of the log that was fitted, if there was one.
    """

    source: str
    time_unit: str | None
    groups: tuple[GroupLife, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    units: tuple[str, ...] = ()

    @property
    def hours(self) -> float | None:
        """The number of hours in `time_unit`, or None if that is not a known unit of time."""
        return hours_in(self.time_unit)

    def find(self, *names: str) -> GroupLife | None:
        """Return the group that the first matching name stands for, forgiving case and separators."""
        return next((self._by_name[found] for found in map(self._names.find, names) if found), None)

    @cached_property
    def _by_name(self) -> Mapping[str, GroupLife]:
        return {group.name: group for group in self.groups}

    @cached_property
    def _names(self) -> Names:
        return Names(self._by_name, self.source, {group.name: group.label for group in self.groups})


def read_posterior(source: PosteriorSource, seed: int = 0) -> KnownLives:
    """Return the lives in a fit, a study or a plant, or in the files that one of them saved.

    `seed` seeds the draws of a plant whose unknowns have only priors.
    """
    if isinstance(source, Fit | Study):
        return _from_fit(source if isinstance(source, Fit) else source.fit)
    if isinstance(source, Plant):
        return _from_plant(source, seed)
    if not isinstance(source, str | PathLike):
        raise InputError("The posterior must be a Fit, a Study, a Plant or a path.")
    path = as_path(source)
    file = in_folder(path, POSTERIOR_FILE) if is_folder(path) else path
    has_plant = file != path and not is_missing(path / PLANT_FILE)
    if (file.suffix.lower() == ".nc" and not is_missing(file)) or is_netcdf(file):
        saved = read_netcdf(file)
        if str(saved["posterior"].attrs.get("repair")) in ("perfect", "none"):
            return _from_netcdf(saved, file)
        if not has_plant:
            raise InputError(
                f"{file} does not hold the parts' present ages, which matter unless repair is perfect. "
                "Give the plant.yaml that `study` or `learn` saves."
            )
        lives = _from_plant(Plant.load(source), seed)
        if any(PLANT_FILE in run.files for run in saved_by(file, read_records(path))):
            return lives
        other = f"The lives are from {path / PLANT_FILE}, which was not saved with {file.name}."
        return replace(lives, warnings=(f"{other} That posterior lacks the parts' present ages.",))
    if file.suffix.lower() == ".nc" and not has_plant:
        raise InputError(f"There is no posterior {file}. `fit` and `study` save one with --out.")
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".parquet"):
        raise InputError(f"{path} is a table, not a posterior. Fit it first, with `fit --out DIR`.")
    return _from_plant(Plant.load(source), seed)


def _from_fit(fit: Fit) -> KnownLives:
    life, groups = fit._life, [GroupLife.of_fit(fit, index) for index in range(len(fit.groups))]
    warnings = (*fit._computation_warnings, *fit.records.warnings)
    notes = (*fit.notes, *fit._cautions.notes)
    return KnownLives(fit.records.source, life.runs.time_unit, tuple(groups), notes, warnings, fit._units)


def _from_netcdf(saved: Groups, file: Path) -> KnownLives:
    if "life" not in saved.get("observed_data", ()):
        raise InputError(f"{file} holds no lives. Give the posterior.nc that `fit` or `study` saved.")
    order = ("chain", "draw", "group", ...)
    saved = {name: group.transpose(*order, missing_dims="ignore") for name, group in saved.items()}
    if fault := _fault(saved):
        raise InputError(f"{file} was changed after it was saved: {fault}. Give the original, or fit again.")
    posterior, runs = saved["posterior"], saved["constant_data"]
    statistics = {str(name): values.to_numpy() for name, values in saved["sample_stats"].items()}
    if posterior.attrs["life"] == OWN_LIFE:
        draws = {str(name): values.to_numpy() for name, values in posterior.items()}
        ages, hazards = (
            torch.tensor(each.to_numpy())
            for each in (runs["table_age"], saved["predictions"]["cumulative_hazard"])
        )
        lives: list[LifeDistribution] = list(
            map(TableLife, ages, hazards.flatten(0, 1)[:, :, None].unbind(1))
        )
    else:
        draws = {
            name: posterior[name].to_numpy() for name in ("shape", "scale", "location") if name in posterior
        }
        flat = Posterior("", draws, statistics, {}).flat(THINNED_DRAWS)
        lives = [_column(posterior.attrs["life"], flat, index) for index in range(posterior.sizes["group"])]
    of_group, lengths = runs["run_group"].to_numpy(), saved["observed_data"]["life"].to_numpy()
    failed = (runs["life"] * runs["count"]).to_numpy()
    cautions = _cautions(posterior.attrs) or Cautions()
    groups = tuple(
        GroupLife.of_draws(
            name,
            ReplaceablePart(lives[index]),
            failures=round(failed[of_group == name].sum()),
            oldest=float(lengths[of_group == name].max(initial=0)),
        ).with_cautions(cautions)
        for index, name in enumerate(saved[_labelled(saved)]["group"].to_numpy().tolist())
    )
    if (method := posterior.attrs["method"]) == "nuts":
        warnings = diagnosed(draws, statistics).warnings()
    else:
        warnings = [
            f"{file.name} is from the quick {method} approximation, so its intervals may be too narrow."
        ]
    time_unit, units = posterior.attrs["time_unit"] or None, _units(posterior.attrs) or ()
    return KnownLives(file.name, time_unit, groups, cautions.notes, tuple(warnings), units)


def _labelled(saved: Groups) -> str:
    """Return the part of the file that names the groups. A user's own parameters may all be shared."""
    return "predictions" if saved["posterior"].attrs["life"] == OWN_LIFE else "posterior"


def _units(attributes: Mapping) -> tuple[str, ...] | None:
    """Return the names of the log's units, which older files lack, or None if they cannot be read."""
    try:
        units = json.loads(attributes.get("log_units", "[]"))
    except (TypeError, ValueError, RecursionError):
        return None
    return tuple(units) if isinstance(units, list) and all(isinstance(each, str) for each in units) else None


def _cautions(attributes: Mapping) -> Cautions | None:
    """Return the fit's cautions, which older files lack, or None if they cannot be read."""
    try:
        return Cautions.model_validate_json(attributes.get(CAUTIONS, "{}"))
    except ValidationError:
        return None


def _fault(saved: Groups) -> str | None:
    """Return why a saved posterior cannot be used, or None. It may have been cut down in ArviZ, say."""
    posterior, by_group = saved["posterior"], ("chain", "draw", "group")
    for name in ("life", "method", "time_unit"):
        if not isinstance(posterior.attrs.get(name), str):
            return f"it has no attribute {name!r}"
    if _units(posterior.attrs) is None:
        return "its attribute 'log_units' is not a list of names"
    if _cautions(posterior.attrs) is None:
        return f"its attribute {CAUTIONS!r} cannot be read"
    if (life := posterior.attrs["life"]) not in (*FAMILIES, OWN_LIFE):
        return f"the life {quoted([life])} is not known"
    parameters = ["scale", *["shape"] * (life != "exponential" or "shape" in posterior)]
    parameters += ["location"] * (life == "weibull3" or "location" in posterior)
    tables = [
        ("predictions", "cumulative_hazard", (*by_group, "point"), "f"),
        ("constant_data", "table_age", ("group", "point"), "f"),
    ]
    for group, name, dimensions, kinds in (
        *(tables if life == OWN_LIFE else [("posterior", name, by_group, "f") for name in parameters]),
        (_labelled(saved), "group", ("group",), "OUT"),
        ("sample_stats", "lp", ("chain", "draw"), "f"),
        ("observed_data", "life", ("run",), "fi"),
        ("constant_data", "life", ("run",), "fib"),
        ("constant_data", "count", ("run",), "fi"),
        ("constant_data", "run_group", ("run",), "OUT"),
    ):
        array = saved[group].variables.get(name) if group in saved else None
        if array is None or array.dims != dimensions or array.dtype.kind not in kinds or not array.size:
            return f"{group} has no {name!r} by {', '.join(dimensions)}"
        if "f" in kinds and name != "lp" and not (np.isfinite(array.values) & (array.values >= 0)).all():
            return f"{name!r} in {group} is negative or not finite"
    if saved["sample_stats"]["lp"].shape != (posterior.sizes.get("chain"), posterior.sizes.get("draw")):
        return "posterior and sample_stats differ in their draws"
    if life == OWN_LIFE:
        ages = saved["constant_data"]["table_age"].to_numpy()
        if (
            ages.shape != saved["predictions"]["cumulative_hazard"].shape[2:]
            or ages.shape[1] < 2
            or not (np.diff(ages, prepend=0) > 0).all()
        ):
            return "the ages of its tables do not fit the tables"
    if saved["observed_data"].sizes["run"] != saved["constant_data"].sizes["run"]:
        return "observed_data and constant_data differ in their runs"
    if posterior.attrs["method"] == "nuts" and posterior.sizes["draw"] < _LEAST_DRAWS:
        return f"it has under {_LEAST_DRAWS} draws in a chain"
    return None


def _column(family: str, draws: Mapping[str, NDArray], index: int) -> LifeDistribution:
    own = {name: torch.tensor(values[:, index, None]) for name, values in draws.items()}
    return FAMILIES[family].of(
        own.get("shape", torch.ones_like(own["scale"])), own["scale"], own.get("location")
    )


def _from_plant(plant: Plant, seed: int) -> KnownLives:
    draws = plant_draws(plant, THINNED_DRAWS, seed) if plant.unknowns else {}
    count = max(map(len, draws.values()), default=1)
    values, groups = Values(plant, draws, "cpu", torch.float64), []
    for name, node in plant.ageing.items():
        if node.life is None:
            continue
        life = life_of(values, f"{name}.life")
        life = life.map(lambda each: each.expand(count)[:, None])
        ages, part = values.tensor(node.age).expand(count, 1), ReplaceablePart(life)
        if node.repair and node.repair.effectiveness not in (None, 1):
            effectiveness = values[f"{name}.repair.effectiveness"].expand(count)[:, None]
            real_ages, horizon = (
                values.tensor(node.real_age).expand(count, 1),
                max(node.age, float(life.mean.median())),
            )
            part = ReplaceablePart(
                life,
                effectiveness if effectiveness.any() else None,
                ages,
                real_ages,
                horizon,
                seed,
                node.repair.model,
            )
        groups.append(GroupLife.of_draws(name, part, ages=ages, label=node.label))
    if not groups:
        raise InputError(f"{plant.source} has no part with a `life`. Give a fitted plant, or a posterior.")
    notes = [f"The ages in {plant.source} are those of {plant.as_of}."] * bool(plant.as_of)
    if down := [each.name for each in groups if not values.row(f"{each.name}.initial")[..., 0].any()]:
        notes.append(f"{quoted(down, 4)} starts failed in {plant.source}, and is taken here as repaired.")
    if not plant.draws:
        spread = "its priors stand in for them" if plant.unknowns else "its lives are taken as exact"
        notes.append(f"{plant.source} has no posterior draws, so {spread}.")
    return KnownLives(plant.source, plant.time_unit, tuple(groups), tuple(notes))
