"""Scaling the parts' lives so that a simulation gives the numbers of failures that were observed."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ppl_maint.analysis.availability.run import availability
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_number
from ppl_maint.core.messages import choices

_MOST_STEPS = 25
#: A simulated count meets its target if it is within these shares of its standard error or of the target.
_SE_SHARE, _COUNT_SHARE = 0.25, 1e-3
#: Limits on a step of the log scale, and on how fast the log count is taken to fall with it.
_LONGEST_STEP = 1.0
_SLOPES = (0.3, 5.0)


class Calibrated(NamedTuple):
    """A plant with its lives rescaled.

    `factors` has the number by which each part's scale was multiplied. `missed` lists the parts whose target
    count was not met.
    """

    plant: Plant
    factors: dict[str, float]
    missed: list[str]


def calibrated(
    plant: Plant, failures: Mapping[str, float], horizon: float, runs: int, seed: int
) -> Calibrated:
    """Return the plant with its lives rescaled to give these mean numbers of failures in the horizon.

    Causes are solved for before the parts that they affect, and the parts in a cycle are solved for together.
    Every simulation has the same random numbers, so a secant search in logarithms needs few simulations.
    """
    _check(plant, failures)
    factors = dict.fromkeys(failures, 1.0)

    def errors(parts: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return the log of each simulated count over its target, and whether each target is met."""
        trial = _rescaled(plant, factors)
        table = availability(trial, horizon=horizon, runs=runs, seed=seed, progress=False).parts
        counts, se = (table.loc[parts, column].to_numpy(float) for column in ("failures", "failures_se"))
        targets = np.array([failures[part] for part in parts])
        met = np.abs(counts - targets) <= np.fmax(
            _SE_SHARE * se, np.maximum(_COUNT_SHARE * targets, 1 / runs)
        )
        return np.log(np.maximum(counts, 0.1 / runs) / targets), met

    def solve(parts: list[str]) -> list[str]:
        slopes = np.ones(len(parts))
        error, met = errors(parts)
        for _ in range(_MOST_STEPS):
            if met.all():
                break
            steps = np.where(met, 0.0, (error / slopes).clip(-_LONGEST_STEP, _LONGEST_STEP))
            factors.update(
                {part: factors[part] * math.exp(step) for part, step in zip(parts, steps, strict=True)}
            )
            before, (error, met) = error, errors(parts)
            slopes = np.divide(before - error, steps, out=slopes, where=steps != 0).clip(*_SLOPES)
        return [part for part, done in zip(parts, met, strict=True) if not done]

    waiting = list(failures)
    while waiting:
        ready = [part for part in waiting if not set(plant.components[part].affected_by) & set(waiting)]
        solve(ready or waiting)
        waiting = [part for part in waiting if ready and part not in ready]
    # Parts also act on each other by stopping the plant, so all are checked again at the end.
    missed = solve(list(failures))
    return Calibrated(_rescaled(plant, factors), factors, missed)


def _check(plant: Plant, failures: Mapping[str, float]) -> None:
    if not isinstance(failures, Mapping) or not failures:
        raise InputError("failures must be a dict from components to their mean counts over the horizon.")
    for part, count in failures.items():
        if part not in plant.components:
            raise InputError(
                f"{plant.source} has no component {part!r}. {choices(str(part), plant.components)}"
            )
        if not _scale_path(plant, part):
            raise InputError(f"{plant.source}: {part} has no 'life' with a scale or a mean. Leave it out.")
        check_number(f"The failures of {part}", count, "a number above 0", lambda number: number > 0)


def _scale_path(plant: Plant, part: str) -> str:
    """Return the path of the scale or the mean of a part's life, or "" if the life has neither."""
    return next((path for key in ("scale", "mean") if (path := f"{part}.life.{key}") in plant.parameters), "")


def _rescaled(plant: Plant, factors: Mapping[str, float]) -> Plant:
    """Return the plant with each part's scale multiplied by its factor.

    An unknown scale keeps its relative spread, because its prior and its draws are multiplied alike.
    """
    values: dict[str, object] = {}
    draws = dict(plant.draws or {})
    for part, factor in factors.items():
        path = _scale_path(plant, part)
        old = plant.parameters[path]
        if old.prior is None:
            values[path] = float(np.multiply(old.value, factor))
        elif old.bins is None:
            values[path] = {"prior": [end * factor for end in old.prior]}
        else:
            edges = [edge * factor for edge in old.bins.edges]
            values[path] = {"prior": {"edges": edges, "shares": old.bins.shares}}
        if plant.draws and old.prior is not None:
            draws[path] = plant.draws[old.name] * factor
    scaled = plant.with_values(values)
    return scaled.with_draws({name: draws[name] for name in scaled.unknowns}) if draws else scaled
