"""The simulation of a forecast: its cost, and the curves of a plant whose parts act on each other."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from ppl_maint.analysis.shared.plant_keys import with_age_limit
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.analysis.shared.today import simulating, starts_of
from ppl_maint.core.words import quoted
from ppl_maint.plant.running import operating_keys
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.policies.actions import Work
from ppl_maint.policies.costs import Costs
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import Network
from ppl_maint.programs.plant.period import State
from ppl_maint.programs.plant.wear import KnownAge
from ppl_maint.simulation.closed_loop.event_plant import EventPlant
from ppl_maint.simulation.closed_loop.loop import true_plant
from ppl_maint.simulation.closed_loop.true_plant import TruePlant
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers, Stream

#: The runs of a simulation for one unit, and the fewest for each unit of a fleet.
_RUNS, _FEWEST_RUNS = 10_000, 500
#: The most steps of one node that a simulation may take for the cost alone, over all its runs.
_STEPS = 20_000_000
#: Curves are simulated under this many draws, so that each has enough runs to show how the draws differ.
_DRAWS = 20


class ExpectedCost(NamedTuple):
    """The mean cost over the periods of a forecast, and its standard error, which is 0 if it is exact."""

    mean: float
    se: float


class Simulated(NamedTuple):
    """One unit's simulation. The curves are by node, and start with (draw, period)."""

    cost: ExpectedCost
    marginals: dict[str, NDArray]
    reliability: dict[str, NDArray]


def coupling_keys(network: Network, repair: bool) -> list[str]:
    """Return the keys that the filter cannot follow into the future.

    They tie a part to the others or to a schedule, or they repair a part whose age the filter takes as known.
    """
    plant = network.plant
    logged = any(
        part.repair and isinstance(network.wear(name), KnownAge) for name, part in plant.components.items()
    )
    keys = [key for key in operating_keys(plant) if key not in ("repair", "maintenance", "actions.time")]
    return keys + ["age_limit"] * bool(with_age_limit(plant)) + ["repair"] * (repair and logged)


def needs_simulation(network: Network, repair: bool) -> bool:
    """Return whether the filter's probabilities are not enough for the forecast's curves and its cost."""
    costs = Costs.of(network.plant)
    return bool(coupling_keys(network, repair) or costs.failure or costs.valued)


def exact_cost(plant: PlantSpec, marginals: Mapping[str, NDArray]) -> ExpectedCost:
    """Return the cost of a plant that needs no simulation, from its curves, (draw, period, state)."""
    costs, periods = Costs.of(plant), {name: each.mean(0).sum(0) for name, each in marginals.items()}
    total = sum(loss * periods[name][-1] for name, loss in costs.loss.items())
    total += sum(periods[name] @ each for name, each in costs.state.items())
    return ExpectedCost(
        float(total + costs.reading * max((each.sum() for each in periods.values()), default=0)), 0.0
    )


def simulation_notes(prepared: PreparedPlant, periods: int, repair: bool) -> list[str]:
    """Return a note on what comes from simulation."""
    keys, runs = coupling_keys(prepared.network, repair), runs_for(prepared, periods, repair)
    if not keys:
        return [f"The cost is the mean of {runs:,} simulated runs."]
    draws = f" on {min(prepared.engine.draw_count, _DRAWS)} draws" * bool(prepared.engine.draws)
    return [
        f"Because of {quoted(keys, 8)}, the curves and the cost come from {runs:,} simulated runs{draws}. A "
        f"probability has a standard error of up to {0.5 / runs**0.5:.3f}. A process's availability is its "
        "mean over a period, and a remaining life is running time with no work and no links."
    ]


def runs_for(prepared: PreparedPlant, periods: int, repair: bool) -> int:
    """Return how many runs each unit gets."""
    units = len(prepared.history.units)
    affordable = _STEPS // (units * periods * len(prepared.nodes))
    return max(
        min(_RUNS // units, _RUNS if coupling_keys(prepared.network, repair) else affordable), _FEWEST_RUNS
    )


@torch.no_grad()
def simulate(
    prepared: PreparedPlant, periods: int, nodes: Collection[str], repair: bool, seed: int
) -> list[Simulated]:
    """Return each unit's simulation from the end of its history, with no policy."""
    coupled, engine = bool(coupling_keys(prepared.network, repair)), prepared.engine
    if coupled and engine.draw_count > _DRAWS:
        chosen = np.linspace(0, engine.draw_count - 1, _DRAWS).round().astype(int).tolist()
        prepared = replace(prepared, engine=engine.of_draws(chosen))
    truth = simulating(prepared.engine, prepared.history.replaced)
    starts = starts_of(prepared) if prepared.history.rows.size else {0: None}
    random = PeriodRandomNumbers(seed, Stream.SCORING, range(runs_for(prepared, periods, repair)))
    followed = [
        name for name in nodes if coupled and name in (*prepared.plant.components, *prepared.plant.processes)
    ]
    found = []
    for _, start in sorted(starts.items()):
        # By periods, a run begins in the history's last period, which is not part of the forecast.
        skipped = int(start is not None and not truth.network.repairs_seen)
        setting = Setting.of(truth, periods + skipped, 1.0, start=start)
        plant = true_plant(setting, truth, random)
        if isinstance(plant, EventPlant):
            plant.looking |= bool(followed)
            plant.batch.model.repairable &= repair
        found.append(_run(plant, setting, skipped, followed))
    return found


def _run(plant: TruePlant, setting: Setting, skipped: int, followed: list[str]) -> Simulated:
    curves = _Curves(plant, setting, followed) if isinstance(plant, EventPlant) and followed else None
    total = torch.zeros_like(plant.end_value())
    for period in range(setting.periods):
        spent, _ = plant.advance(Work())
        if period >= skipped:
            total += spent.loss + spent.failure_costs + spent.upkeep + setting.costs.reading
        if curves:
            curves.add(spent.downtime.double().cpu().numpy())
    costs = (total - plant.end_value()).double()
    cost = ExpectedCost(float(costs.mean()), float(costs.std()) / len(costs) ** 0.5)
    return Simulated(cost, *(curves.arrays() if curves else ({}, {})))


class _Curves:
    """The shares of each draw's runs in each state, and with no failure yet, period by period."""

    def __init__(self, plant: EventPlant, setting: Setting, nodes: list[str]) -> None:
        self._plant, self._setting, self._nodes = plant, setting, nodes
        draw = np.unique(plant.batch.parts.draw, return_inverse=True)[1]
        self._sound = {name: ~plant.down(name).cpu().numpy() for name in nodes}
        members = draw == np.arange(draw.max() + 1)[:, None]
        self._means = members / members.sum(1, keepdims=True)
        self._rows: list[list[dict[str, NDArray]]] = []
        if setting.start is None:  # with no history, the forecast begins with period 0
            layout = plant.batch.layout
            self._record(plant.state, 1 - layout.outputs[layout.level(plant.batch.fit)])

    def add(self, lost: NDArray) -> None:
        """Add the step that has just ended, in which each run lost this share of its output."""
        plant, batch = self._plant, self._plant.batch
        for name in self._nodes:
            node = batch.layout.nodes.get(name)
            self._sound[name] &= (
                ~plant.down(name).cpu().numpy() if node is None else batch.totals.falls[node] == 0
            )
        parts = {name: plant.state[name] for name in self._setting.plant.components}
        self._record({**plant.during, **parts}, lost)

    def _record(self, state: State, lost: NDArray) -> None:
        shares = {
            name: np.eye(len(self._setting.plant.states(name)))[state[name].cpu().numpy()]
            for name in self._nodes
        }
        output, layout = self._setting.plant.output, self._plant.batch.layout
        if output and output in shares and output in layout.nodes and output not in layout.parts:
            shares[output] = np.stack([1 - lost, lost], 1)
        self._rows.append(
            [{name: self._means @ each[name] for name in self._nodes} for each in (shares, self._sound)]
        )

    def arrays(self) -> tuple[dict[str, NDArray], dict[str, NDArray]]:
        rows = self._rows[: self._setting.periods]
        marginals, reliability = (
            {name: np.stack([row[kind][name] for row in rows], 1) for name in self._nodes} for kind in (0, 1)
        )
        return marginals, reliability
