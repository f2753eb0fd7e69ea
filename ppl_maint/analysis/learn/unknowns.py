"""Which of a plant's parameters `learn` takes as unknown, and with what priors."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from torch.distributions import Distribution

from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.core.words import quoted
from ppl_maint.experts.pooled_file import checked_priors
from ppl_maint.plant.parameters import Parameter
from ppl_maint.programs.lifetime.priors import PriorChoice, as_distribution, prior_range
from ppl_maint.programs.lives.histogram import Histogram

#: A weak prior puts a positive number, or a probability's odds, within this factor of the plant's value with
#: 90% probability.
SPREAD = 4
#: The weak prior of a row of probabilities is worth this many observations.
ROW_COUNT = 10
_LIVES = (
    "*.life.mean",
    "*.life.shape",
    "*.life.scale",
    "*.life.cumulative_hazard",
    "*.rates.*",
    "*.transition.*",
    "*.warning.time",
)


def mark_unknowns(
    plant: Plant, unknown: str | Sequence[str] | None, prior: Mapping[str, PriorChoice] | None
) -> tuple[Plant, dict[str, Distribution], list[str]]:
    """Return the plant with the requested unknowns, the priors that a plant cannot hold, and notes."""
    patterns, notes = [unknown] if isinstance(unknown, str) else list(unknown or ()), []
    changes: dict[str, Any] = {}
    for pattern in patterns:
        matches = _matching(plant, "--unknown", pattern)
        loose = {path: _around(plant, path) for path in matches}
        if not any(loose.values()) and all(parameter.prior is None for parameter in matches.values()):
            raise InputError(
                f"--unknown {pattern}: a value of 0, or a probability of 1, gives no scale for a prior. "
                "Give one with --prior NAME=LOW..HIGH."
            )
        changes |= {path: entry for path, entry in loose.items() if entry}
    if not (patterns or prior or plant.unknowns):
        paths = [path for path in plant.parameters if any(fnmatchcase(path, pattern) for pattern in _LIVES)]
        changes = {path: entry for path in paths if (entry := _around(plant, path))}
        if not changes:
            raise InputError(
                f"{plant.source} has nothing to learn. Mark a number {{prior: [LOW, HIGH]}}, "
                "or use --unknown."
            )
        notes.append(
            f"{plant.source} marks nothing as unknown, so its lives, rates and transitions were learned."
        )

    distributions, given = {}, set()
    for pattern, choice in checked_priors(prior).items():
        for path, parameter in _matching(plant, "--prior", pattern).items():
            if parameter.kind == "curve":
                raise InputError(
                    f"--prior {pattern}: {path} is a curve. Use --unknown, or give it a band in the plant."
                )
            if parameter.kind == "row":
                raise InputError(
                    f"--prior {pattern}: {path} is a row. Use --unknown, "
                    "or {dirichlet: [...]} in the plant."
                )
            changes.pop(path, None)
            changes[parameter.name] = {"prior": choice}
            if isinstance(choice, Distribution) and not isinstance(choice, Histogram):
                distributions[parameter.name] = as_distribution(path, choice, parameter.kind)
                changes[parameter.name] = {"prior": prior_range(choice)}
            given.add(parameter.name)
    if loosened := [path for path in changes if path not in given]:
        notes.append(
            f"The priors of {quoted(loosened, 3)} are centred on the plant's values: within a factor of "
            f"{SPREAD} with 90% probability or, for a row, worth {ROW_COUNT} observations."
        )
    marked = plant.with_draws(None).with_values(changes)
    modelled = {path for model in marked._models for path in model.paths}
    if curves := [
        name for name, each in marked.unknowns.items() if each.kind == "curve" and name not in modelled
    ]:
        notes.append(
            f"The form of {quoted(curves, 3)} is kept, and only its level is learned. To learn the "
            "parameters of your own model, give that model as the part's life in Python."
        )
    return marked, distributions, notes


def fitted_to_keep(
    plant: Plant, marked: Plant, unknown: str | Sequence[str] | None, prior: Mapping[str, PriorChoice] | None
) -> dict[str, NDArray]:
    """Return the fitted draws of the unknowns that no flag names, or none if that leaves none to learn."""
    patterns = [*([unknown] if isinstance(unknown, str) else unknown or ()), *checked_priors(prior)]
    named = {each.name for pattern in patterns for each in _matching(plant, "--unknown", pattern).values()}
    fitted = plant._same_unknowns(marked) - named - set(plant._unfitted)
    kept = {name: draws for name, draws in (plant.draws or {}).items() if name in fitted}
    return kept if len(kept) < len(marked.unknowns) else {}


def held_at(plant: Plant, draws: Mapping[str, NDArray]) -> Plant:
    """Return the plant with each of these unknowns at its median, or a row of probabilities at its mean."""
    middles = {
        name: (np.mean if plant.unknowns[name].kind == "row" else np.median)(each, axis=0)
        for name, each in draws.items()
    }
    return plant.with_values(middles) if middles else plant


def _matching(plant: Plant, flag: str, pattern: str) -> dict[str, Parameter]:
    exact = {path: each for path, each in plant.parameters.items() if pattern in (path, each.name)}
    found = exact or {
        path: each
        for path, each in plant.parameters.items()
        if fnmatchcase(path, str(pattern)) or path.startswith(f"{pattern}.")
    }
    if not found:
        raise InputError(
            f"{flag} {pattern}: {plant.source} has no such parameter. "
            f"{choices(str(pattern), plant.parameters)}"
        )
    return found


def _around(plant: Plant, path: str) -> dict[str, Any] | None:
    """Return a weak prior about a known value, or None if it is already unknown or is the plant's logic."""
    parameter = plant.parameters[path]
    value = parameter.value
    if parameter.prior is not None or (path.endswith(".base_rate") and value == 1):
        return None
    if parameter.kind == "curve":
        return {"prior": {"low": np.divide(value, SPREAD), "high": np.multiply(value, SPREAD)}}
    if isinstance(value, tuple):
        return {"dirichlet": [ROW_COUNT * share for share in value]} if max(value) < 1 else None
    if parameter.kind == "real":
        width = SPREAD * cast(float, plant.parameters[path.removesuffix("mean") + "sd"].value)
        return {"prior": [value - width, value + width]}
    if parameter.kind == "positive":
        return {"prior": [value / SPREAD, value * SPREAD]} if value else None
    if not 0 < value < 1:
        return None
    return {"prior": [value / (value + (1 - value) * factor) for factor in (SPREAD, 1 / SPREAD)]}
