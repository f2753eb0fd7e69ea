"""Simulated histories of a plant, drawn from its Pyro program."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray

from ppl_maint.core.torch_state import seeded
from ppl_maint.plant.history import History
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import READING, Network
from ppl_maint.programs.plant.unrolled import UnrolledProgram


def simulate_history(
    plant: PlantSpec,
    periods: int,
    units: int = 1,
    seed: int = 0,
    *,
    replacing: float = 0.0,
    gaps: float = 0.0,
    seen: Collection[str] = (),
) -> tuple[History, dict[str, NDArray]]:
    """Return a simulated history, and the true value of every site, (unit, period).

    The plant's unknowns are drawn from their priors.

    Args:
        replacing: The chance that a part is replaced in a period, whatever its state.
        gaps: The chance that a reading is missing.
        seen: Nodes whose states are recorded besides the gauges' readings.
    """
    rng, network = np.random.default_rng(seed), Network(plant)
    history = replace(
        History.blank(periods, [f"U{number + 1}" for number in range(units)]),
        source="a simulated history",
        replaced={name: rng.random((units, periods)) < replacing for name in plant.ageing if replacing},
    )
    evidence = Evidence.of(network, history, "cpu", torch.float64)
    with seeded(seed):
        states = UnrolledProgram(network, evidence, "cpu", torch.float64, draw=True)()
    truth = {name: torch.stack([state[name] for state in states], 1).numpy() for name in states[0]}

    def recorded(site: str) -> NDArray:
        missing, values = rng.random((units, periods)) < gaps, truth[site]
        return (
            np.where(missing, -1, values).astype(np.int16)
            if network.sites[site].size
            else np.where(missing, np.nan, values)
        )

    history = replace(
        history,
        states={name: recorded(name) for name in seen},
        levels={name: recorded(name + READING) for name, gauge in plant.gauges.items() if gauge.levels},
        numbers={name: recorded(name + READING) for name, gauge in plant.gauges.items() if not gauge.levels},
    )
    return history, truth
