"""What a plant's keys say about how it is run: the work that it does by itself, and what it knows."""

import sys
from typing import cast

from ppl_maint.plant.layout import Layout
from ppl_maint.plant.spec import PlantSpec


def operating_keys(plant: PlantSpec) -> list[str]:
    """Return the keys of the plant that act between the ends of periods."""
    parts = plant.components.values()
    used = {
        "repair": any(part.repair for part in parts),
        "maintenance": any(part.maintenance for part in parts),
        "actions.time": any(action.time for part in parts for action in part.actions.values()),
        "standby": any(process.standby for process in plant.processes.values()),
        "crews": plant.crews,
        "overhaul": plant.overhaul,
        "loads": plant.loads,
        "affected_by": any(part.affected_by for part in parts),
    }
    return [key for key, given in used.items() if given] if parts else []


def goes_by_events(plant: PlantSpec) -> bool:
    """Return whether the plant must be simulated from event to event between the ends of periods.

    With `jumps: one`, repairs are part of a chain that is defined by periods.
    """
    keys = operating_keys(plant)
    return bool(keys) and not (keys == ["repair"] and plant.jumps == "one")


def comes_back(plant: PlantSpec, name: str) -> bool:
    """Return whether a part leaves its failed state by itself, through its repair, rates or matrix."""
    node, last = plant.ageing[name], plant.states(name)[-1]
    if node.repair:
        return node.repair.rate != 0
    if node.transition is not None:
        return plant.parameters[f"{name}.transition.{last}"].value != (*[0.0] * (len(node.states) - 1), 1.0)
    return any((node.rates or {}).get(last, {}).values())


def renewed_by_repair(plant: PlantSpec, name: str) -> bool:
    """Return whether the work after a failure does to a part just what a replacement does."""
    repair, success = plant.ageing[name].repair, plant.parameters[f"{name}.replace_success"]
    return repair is None or (
        repair.to is None
        and repair.effectiveness in (None, 1)
        and (success.value, success.prior) == (1, None)
    )


def announced(plant: PlantSpec) -> list[str]:
    """Return the parts whose failures are known at once, because the plant itself reacts to them."""
    if not goes_by_events(plant):
        return []
    causes = {cause for part in plant.components.values() for cause in part.affected_by}
    held = Layout(plant, strict=False).in_standby
    return [
        name
        for name, spare in zip(plant.components, held, strict=True)
        if spare or name in causes or comes_back(plant, name)
    ]


def never_spared(plant: PlantSpec) -> list[str]:
    """Return the parts whose maintenance waits for a spare that the plant does not have."""
    waiting = [
        bool(part.maintenance and part.maintenance.waits_for_spare) for part in plant.components.values()
    ]
    if not any(waiting):
        return []
    spared = Layout(plant, strict=False).redundant
    return [
        name for name, waits, spare in zip(plant.components, waiting, spared, strict=True) if waits > spare
    ]


def overhauled(plant: PlantSpec) -> tuple[str, ...]:
    """Return the parts that an overhaul renews."""
    if plant.overhaul is None:
        return ()
    return tuple(plant.components) if plant.overhaul.renews is None else plant.overhaul.renews


def to_overhaul(plant: PlantSpec, now: float) -> tuple[int, bool]:
    """Return the periods from this time to the next overhaul, and whether the last is still going on."""
    if plant.overhaul is None:
        return sys.maxsize, False
    every, mean = plant.overhaul.every, plant.parameters.get("overhaul.time.mean")
    stopped = now >= every and mean is not None and now % every < cast(float, mean.value)
    return round((-now % every if now else every) / plant.step), stopped


def fails_midway(plant: PlantSpec, name: str) -> bool:
    """Return whether a part's failure loses only the rest of its period, and not the whole."""
    node = plant.ageing[name]
    return (node.life is not None or node.rates is not None) and goes_by_events(plant)
