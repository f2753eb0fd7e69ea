"""What each run of a batch adds up to."""

import numpy as np

from ppl_maint.plant.layout import Flags, Floats, Places
from ppl_maint.simulation.events.model import EventModel


class Totals:
    """The running totals of a batch, in arrays whose last dimension is the runs.

    Times are in the plant's unit, and lost output is counted as time at full load. Without `detail`, the
    parts' running time, downtime and lost output stay zero.
    """

    def __init__(self, model: EventModel, runs: int, detail: bool) -> None:
        self._model, self._detail, self._runs = model, detail, np.arange(runs)
        shape = (model.count, runs)
        self.at_load = np.zeros((len(model.layout.loads), runs))
        self.failures, self.maintenance, self.running, self.down, self.lost = (
            np.zeros(shape) for _ in range(5)
        )
        self.first_failure = np.full(shape, np.inf)
        self.overhauls, self.lost_in_overhauls, self._setups, self._other_losses = (
            np.zeros(runs) for _ in range(4)
        )
        self.state_costs, self.end_value = np.zeros(runs), np.zeros(runs)
        #: How often a failure has taken down each node of the layout. It is counted only where it is needed.
        self.falls = np.zeros((len(model.layout.nodes) + 1, runs))
        self._called_out = np.zeros(runs, bool)

    def elapse(
        self, time: Floats, level: Places, fit: Flags, running: Flags, up: Flags, overhaul: Flags
    ) -> None:
        """Add a span of time, in which nothing changes, to each run's totals."""
        layout = self._model.layout
        # All the work that is called for at one instant shares a setup, though it may take several steps.
        self._setups += self._called_out & (time > 0)
        self._called_out &= time == 0
        self.at_load[level, self._runs] += time
        for node, loss in layout.losses.items():
            self._other_losses += ~fit[-1, node] * (loss * time)
        if not self._detail:
            return
        self.running += running * time
        self.down += ~up * time
        self.lost_in_overhauls += overhaul * time
        # Each step down in load is shared equally among the parts that stand in the way of the load above it.
        for load, step in enumerate(-np.diff(layout.outputs)):
            blocking = layout.blocking(fit[load])
            self.lost += blocking * (step * time * ~overhaul / blocking.sum(0, dtype=np.int16).clip(min=1))

    def count_failures(self, part: Places, run: Places, now: Floats) -> None:
        self.failures[part, run] += 1
        self.first_failure[part, run] = np.minimum(self.first_failure[part, run], now[run])
        self._called_out[run[self._model.repairable[part]]] = True

    def count_maintenance(self, part: Places, run: Places) -> None:
        self.maintenance[part, run] += 1
        self._called_out[run] = True

    def count_falls(self, fell: Flags) -> None:
        self.falls += fell

    def call_out(self, run: Places) -> None:
        """Charge these runs a setup for work that is counted elsewhere."""
        self._called_out[run] = True

    def count_overhauls(self, run: Places) -> None:
        self.overhauls[run] += 1
        self._called_out[run] = True

    @property
    def availability(self) -> Floats:
        """Each run's mean output, as a share of full output."""
        return self._model.layout.outputs @ self.at_load / self.at_load.sum(0)

    @property
    def costs(self) -> dict[str, Floats]:
        model, overhaul = self._model, self._model.plant.overhaul
        parts, gates = model.plant.components.values(), model.layout.failure_costs
        optional = {
            "failures": (
                model.failure_cost @ self.failures
                + sum(cost * self.falls[node] for node, cost in gates.items()),
                gates or model.failure_cost.any(),
            ),
            "states": (self.state_costs, model.state_cost.any()),
            "end_value": (-self.end_value, any(part.end_value for part in parts)),
        }
        return {
            "lost_output": model.loss * ((1 - model.layout.outputs) @ self.at_load) + self._other_losses,
            "repairs": model.repair_cost @ self.failures,
            "maintenance": model.upkeep_cost @ self.maintenance,
            "overhauls": (overhaul.cost if overhaul else 0.0) * self.overhauls,
            "setup": model.plant.setup_cost * self._setups,
        } | {name: cost for name, (cost, given) in optional.items() if given}

    @property
    def cost(self) -> Floats:
        return np.sum(list(self.costs.values()), 0)
