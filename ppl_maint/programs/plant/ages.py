"""A part's age through a history, from the work that was done and the time that it stood idle."""

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.repairs import KIJIMA_1
from ppl_maint.plant.history import History
from ppl_maint.plant.running import renewed_by_repair
from ppl_maint.plant.spec import PlantSpec


def idle_periods(history: History, plant: PlantSpec) -> dict[str, NDArray[np.bool_]]:
    """Return the periods in which each part stood by, for the parts that do not age when idle."""
    always = {name for name, part in plant.components.items() if part.ages_when_idle}
    return {name: idle for name, idle in history.idle.items() if name not in always}


def fully_logged(history: History, plant: PlantSpec) -> list[str]:
    """Return the components whose age is known throughout, since the log has every repair and each renews."""
    beyond = np.arange(history.rows.shape[1]) >= history.lengths[:, None]
    return [
        name
        for name, down in history.down.items()
        if name in plant.components
        and plant.components[name].repair
        and renewed_by_repair(plant, name)
        and ((down >= 0) | beyond)[:, 1:].all()
    ]


def _left_by_repair(plant: PlantSpec, name: str) -> float:
    """Return the share of age that a part's repair leaves, which is 0 if the repair is perfect."""
    if (effectiveness := plant.parameters.get(f"{name}.repair.effectiveness")) is None:
        return 0.0
    return 1 - float(np.median((plant.draws or {}).get(effectiveness.name, effectiveness.value)))


def ages_in(history: History, plant: PlantSpec, name: str, ahead: int = 0) -> tuple[NDArray, NDArray]:
    """Return a part's age in each period, and its age on the way into each period, both (unit, period).

    The first is the age before that period's work. The second is the age after the work of the period
    before. A replacement counts even if it did not work, and a repair if the history shows the failure.
    An imperfect repair counts with the middle value of its effectiveness.
    """
    node, shape = plant.ageing[name], (len(history.units), history.rows.shape[1] + ahead)

    def padded(values: NDArray | None) -> NDArray:
        return np.zeros(shape, int) if values is None else np.pad(values, [(0, 0), (0, ahead)])

    kept = 1 - np.array([0, *(action.effectiveness for action in node.actions.values())])
    kept = np.where(padded(history.replaced.get(name)), 0.0, kept[padded(history.actions.get(name))])
    seen = padded(history.states.get(name)) == len(node.states) - 1
    failed, repaired = seen | (padded(history.down.get(name)) == 1), np.zeros(shape, bool)
    if node.repair and (share := _left_by_repair(plant, name)):
        repaired = failed & ~np.pad(failed, [(0, 0), (0, 1)])[:, 1:] & (kept == 1) & (share < 1)
        kept[repaired] = share
    elif node.repair:
        kept[failed] = 0
    # Whole periods are counted, because a running sum of steps would drift.
    run = (1 - padded(idle_periods(history, plant).get(name))) * (np.arange(shape[1]) > 0)
    periods = run.cumsum(1)

    # The age in a period is the age left by the last work before it, and the periods run since.
    last = np.maximum.accumulate(np.where(kept < 1, np.arange(shape[1]), -1), 1)
    last = np.pad(last, [(0, 0), (1, 0)], constant_values=-1)[:, :-1]
    since = (periods - np.take_along_axis(periods, last, 1) * (last >= 0)) * float(plant.step)
    left = np.zeros(shape)
    for unit, period in zip(*np.nonzero((kept > 0) & (kept < 1)), strict=True):
        before = last[unit, period]
        share, began = kept[unit, period], left[unit, before] if before >= 0 else node.age
        left[unit, period] = share * (since[unit, period] + began)
        if repaired[unit, period] and node.repair and node.repair.model == KIJIMA_1:  # older wear stays
            left[unit, period] = share * since[unit, period] + (
                began if before >= 0 else share * node.real_age
            )
    start = np.where(last >= 0, np.take_along_axis(left, last, 1), node.age)
    return start + since, start + since - run * float(plant.step)
