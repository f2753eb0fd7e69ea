"""The problem that a policy is set: the controller's model of the plant, its costs and its horizon."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.online import Filter
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.policies.costs import Costs
from ppl_maint.policies.start import Start
from ppl_maint.programs.plant.network import READING, Network


@dataclass(frozen=True, eq=False)
class Setting:
    """A maintenance problem: the filter, the costs and the horizon.

    Costs are counted in periods 0 to `periods` - 1. `watched` names the output, the critical processes and
    the processes with a loss. `start` is where the runs begin, if they go on from a history. `kept` is a
    cache for what needs to be worked out only once.
    """

    filter: Filter
    costs: Costs
    watched: list[str]
    periods: int
    discount: float
    start: Start | None = None
    kept: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        engine: Engine,
        periods: int,
        discount: float,
        seen: Collection[str] = (),
        start: Start | None = None,
    ) -> "Setting":
        """Return the setting whose controller takes in every gauge's reading, and the sites in `seen`."""
        plant, costs = engine.network.plant, Costs.of(engine.network.plant)
        watched = list(
            dict.fromkeys([*([plant.output] if plant.output else []), *plant.critical, *costs.loss])
        )
        observed = {*(name + READING for name in plant.gauges), *seen}
        return cls(Filter(engine, observed, watched), costs, watched, periods, discount, start)

    @property
    def network(self) -> Network:
        return self.filter.engine.network

    @property
    def plant(self) -> PlantSpec:
        return self.network.plant
