"""What can be done to a plant, and what that and its downtime cost."""

from collections.abc import Mapping
from dataclasses import dataclass

from ppl_maint.plant.spec import PlantSpec


@dataclass(frozen=True)
class Costs:
    """The prices of a plant's actions and of its downtime.

    Attributes:
        replace: The cost of each part that can be replaced. These are the parts with a `replace_cost` or, if
            no part has one, all the parts that age, at no cost.
        inspect: The cost of reading each gauge that is on request. Such a gauge is not read if the part that
            it measures is replaced.
        loss: Each process's loss for a period in which it is in its last state.
        setup: The cost that is charged once in a period with any replacement or inspection.
        reading: The cost, for one period, of the gauges that are read in every period.
        priced: Whether any part has a `replace_cost`.
    """

    replace: Mapping[str, float]
    inspect: Mapping[str, float]
    loss: Mapping[str, float]
    setup: float
    reading: float
    priced: bool

    @classmethod
    def of(cls, plant: PlantSpec) -> "Costs":
        priced = {
            name: node.replace_cost for name, node in plant.ageing.items() if node.replace_cost is not None
        }
        return cls(
            priced or dict.fromkeys(plant.ageing, 0.0),
            {name: gauge.read_cost for name, gauge in plant.gauges.items() if gauge.on_request},
            {name: process.loss for name, process in plant.processes.items() if process.loss},
            plant.setup_cost,
            sum(gauge.read_cost for gauge in plant.gauges.values() if not gauge.on_request),
            bool(priced),
        )
