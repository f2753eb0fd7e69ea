"""Compare the advice on a world's logs with the best that could have been advised."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from . import truth
from .catalogue import TARGETS
from .description import World

NO_ADVICE: Mapping[str, Any] = {"policy": "no advice", "interval": None}


class Score(NamedTuple):
    """The advice for one asset, and the true costs per operating hour."""

    unit: str
    component: str
    policy: str
    interval: float | None
    best_interval: float | None
    cost: float
    best_cost: float
    cost_to_failure: float


def score(world: World, log: pd.DataFrame, advice: Sequence[Mapping[str, Any]]) -> list[Score]:
    """Return a score for each judged asset that is still in service.

    A row of advice has a unit, a component, a policy and an interval. A row with no unit holds for every
    unit, and likewise for the component. An asset with no row runs to failure. A unit or a component that
    the log never names is not scored, since nobody could have advised on it.
    """
    named = world.names_components
    rows = {(row["unit"], row["component"] if named else None): row for row in advice}
    units = set(log["Unit"])
    parts = [part for part in world.parts if not named or part.name in set(log["Component"])]
    scores = []
    for name, unit in world.named_units.items():
        for part in parts:
            if unit.leaves is not None or name not in units or world.judged not in (None, part.name):
                continue
            keys = (name, part.name), (None, part.name), (name, None), (None, None)
            row = next((rows[key] for key in keys if key in rows), NO_ADVICE)
            asset = part.stretched(unit.stretch)
            best = truth.best(asset)
            costs = truth.cost(asset, row["interval"], row["policy"]), best.cost, truth.cost(asset)
            scores.append(Score(name, part.name, row["policy"], row["interval"], best.interval, *costs))
    return scores


def summarise(world: World, logs: Sequence[Sequence[Score]]) -> dict[str, Any]:
    """Return the world's measure, its standard error between logs, and whether it meets the target.

    The share captured is the saving of the advice over the attainable saving, each summed over the logs.
    Where age does not matter, the measure is the share of logs in which any judged asset has a schedule.
    """
    ageless = world.tag == "age does not matter"
    if ageless:
        got = np.array([any(each.interval is not None for each in log) for log in logs], float)
        possible = np.ones(len(logs))
    else:
        got = np.array([sum(each.cost_to_failure - each.cost for each in log) for log in logs])
        possible = np.array([sum(each.cost_to_failure - each.best_cost for each in log) for log in logs])
    target = TARGETS[world.tag]
    result = {"measure": "scheduled" if ageless else "captured", "target": target}
    if not possible.any():
        return result | {"value": None, "se": None, "met": False}
    value = float(got.sum() / possible.sum())
    se = float(pd.Series(got - value * possible).sem() / possible.mean()) if len(logs) > 1 else None
    return result | {"value": value, "se": se, "met": value <= target if ageless else value >= target}
