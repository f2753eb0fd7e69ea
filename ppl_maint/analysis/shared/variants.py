"""Variants of a plant side by side, which `compare` and `availability` share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ppl_maint.analysis.shared.command import check_out
from ppl_maint.analysis.shared.plant import Plant, PlantSource, as_plant
from ppl_maint.analysis.shared.variants_result import VARIANT_FILES, Variants
from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import first_few
from ppl_maint.core.progress import tell
from ppl_maint.core.units import unit_name
from ppl_maint.plant.variants import combinations, varied
from ppl_maint.records.tables.sources import Source

PlantSources: TypeAlias = PlantSource | Sequence[PlantSource] | Mapping[str, PlantSource]
#: A `Comparison` or an `Availability`.
Simulated = TypeVar("Simulated", bound=Any)
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".zip", ".gz")


class Variant(NamedTuple):
    """One variant: its plant, the value of each varied path as text, and whether it lost fitted draws."""

    plant: Plant
    settings: dict[str, str]
    unfitted: bool


def apart_from_history(
    plants: PlantSources, history: "Source | None"
) -> "tuple[PlantSources, Source | None]":
    """Return the plants and the history, which may come last in the plants' list as it does for `advise`."""
    if history is not None or not isinstance(plants, list | tuple) or len(plants) < 2:
        return plants, history
    is_table = isinstance(last := plants[-1], str | PathLike) and Path(last).suffix.lower() in _TABLES
    return (plants[:-1], last) if is_table else (plants, None)


def variants_of(plants: PlantSources, vary: Mapping[str, Any] | None) -> dict[str, Variant]:
    """Return each plant with each combination of values, by the variant's name."""
    loaded = _named(plants)
    variants: dict[str, Variant] = {}
    chosen = combinations(vary, len(loaded))
    for name, plant in loaded.items():
        for each in chosen:
            label = " + ".join([name] * (len(loaded) > 1 or not each) + [choice.label for choice in each])
            copy = varied(plant, each)
            unfitted = bool(plant.draws and copy.unknowns and not copy.draws)
            variants[label] = Variant(copy, {choice.path: choice.text for choice in each}, unfitted)
    if len(variants) < len(loaded) * len(chosen):
        raise InputError("Two variants have the same name. Name their values differently.")
    made = [each.plant for each in variants.values()]
    for key, found in (
        ("time_unit", {unit_name(plant.time_unit) or "none" for plant in made}),
        ("currency", {plant.currency for plant in made if plant.currency}),
    ):
        if len(found) > 1:
            raise InputError(f"The variants differ in their {key}: {' and '.join(sorted(found))}. Use one.")
    return variants


def _named(plants: PlantSources) -> dict[str, Plant]:
    if isinstance(plants, Mapping) and not {"components", "processes"} & plants.keys():
        named = {str(name): as_plant(each) for name, each in plants.items()}
    else:
        sources: Sequence[Any] = plants if isinstance(plants, list | tuple) else [plants]
        names = [each.name if isinstance(each, Plant) else str(each) for each in sources]
        named = {
            name if names.count(name) == 1 else f"{name} ({place})": as_plant(each)
            for place, (name, each) in enumerate(zip(names, sources, strict=True), 1)
        }
    if not named:
        raise InputError("Give at least one plant.")
    return named


def side_by_side(
    variants: Mapping[str, Variant], simulate: Callable[[Plant], Simulated], progress: bool
) -> Simulated:
    """Return the first variant's result, which holds all the results as its `variants` if there are several.

    `simulate` must use the same seed and the same number of runs for every plant.
    """
    unfitted = [name for name, each in variants.items() if each.unfitted]
    warnings = [
        f"With a new prior, {first_few(unfitted, 3)} loses the fitted draws, and takes every unknown from "
        "its prior."
    ] * bool(unfitted)
    if len(variants) == 1:
        result = simulate(next(iter(variants.values())).plant)
        return replace(result, warnings=(*warnings, *result.warnings))
    check_out(dict.fromkeys(VARIANT_FILES, True))
    results = {}
    for place, (name, variant) in enumerate(variants.items(), 1):
        if progress:
            tell(f"Variant {place} of {len(variants)}: {name}")
        try:
            results[name] = simulate(variant.plant)
        except InputError as error:
            raise InputError(f"{error} This is in the variant {name}.") from None
    layouts = {
        (*each.plant.components, *each.plant.processes, *each.plant.gauges) for each in variants.values()
    }
    notes = [
        "The variants list different nodes, so they do not meet the same failures. The intervals of their "
        "differences hold, but are wider than they could be."
    ] * (len(layouts) > 1)
    return replace(
        next(iter(results.values())),
        variants=Variants(results, {name: each.settings for name, each in variants.items()}),
        notes=(*_merged({name: each.notes for name, each in results.items()}), *notes),
        warnings=(*warnings, *_merged({name: each.warnings for name, each in results.items()})),
    )


def _merged(texts: Mapping[str, Sequence[str]]) -> list[str]:
    """Return each text once, after the names of its variants unless it is in all of them."""
    found: dict[str, list[str]] = {}
    for name, own in texts.items():
        for text in dict.fromkeys(own):
            found.setdefault(text, []).append(name)
    return [
        text if len(names) == len(texts) else f"{first_few(names, 3)}: {text}"
        for text, names in found.items()
    ]
