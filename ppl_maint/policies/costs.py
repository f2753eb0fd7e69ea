"""What can be done to a plant, and what that and its downtime cost."""

from collections.abc import Mapping
from dataclasses import dataclass

from ppl_maint.plant.nodes import Component, Process
from ppl_maint.plant.running import comes_back, goes_by_events
from ppl_maint.plant.spec import PlantSpec


@dataclass(frozen=True)
class Costs:
    """The prices of a plant's actions and of its downtime.

    Attributes:
        replace: The planned cost of each part that can be replaced, which is that of its maintenance or else
            its `replace_cost`. If no part has either, all the parts that age can be replaced at no cost.
        replace_failed: What a replacement costs in addition if the part has failed.
        actions: The cost of each graded action, by its name and its part.
        failure: The cost of each failure of a part or a process, with that of the part's own repair.
        prepaid: The `replace_cost` in a part's cost of failure, which is given back if the part is replaced
            before its repair ends.
        state: The cost of a period in each state of a part or a process.
        valued: The parts that are worth something at the horizon.
        inspect: The cost of reading each gauge that is on request. Such a gauge is not read if the part that
            it measures is replaced.
        loss: Each process's loss for a period in which it is in its last state.
        setup: The cost that is charged once in a period with any work or inspection.
        reading: The cost, for one period, of the gauges that are read in every period.
        priced: Whether any part has a cost of replacement.
    """

    replace: Mapping[str, float]
    replace_failed: Mapping[str, float]
    actions: Mapping[tuple[str, str], float]
    inspect: Mapping[str, float]
    loss: Mapping[str, float]
    failure: Mapping[str, float]
    prepaid: Mapping[str, float]
    state: Mapping[str, tuple[float, ...]]
    valued: tuple[str, ...]
    setup: float
    reading: float
    priced: bool

    @classmethod
    def of(cls, plant: PlantSpec) -> "Costs":
        priced = {
            name: node.replace_cost for name, node in plant.ageing.items() if node.replace_cost is not None
        }
        planned = {
            name: part.maintenance.cost
            for name, part in plant.components.items()
            if part.maintenance and part.maintenance.cost is not None
        }
        replace = {name: (priced | planned)[name] for name in plant.ageing if name in priced | planned}
        nodes: dict[str, Component | Process] = {**plant.components, **plant.processes}
        failure = {name: node.failure_cost for name, node in nodes.items()}
        prepaid, by_events = {}, goes_by_events(plant)
        for name, node in plant.ageing.items():
            own = node.repair.cost if node.repair else None
            # By periods, a way back in a part's rates or matrix is a recovery, and no work.
            mended = comes_back(plant, name) and bool(node.repair or by_events)
            if mended and own is None and name in plant.components:
                own = prepaid[name] = priced.get(name, 0.0)
            if mended and own is not None:
                failure[name] = failure.get(name, 0.0) + own + plant.setup_cost
        return cls(
            replace=replace or dict.fromkeys(plant.ageing, 0.0),
            replace_failed={name: priced[name] - cost for name, cost in planned.items() if name in priced},
            actions={
                (title, name): action.cost
                for name, node in plant.ageing.items()
                for title, action in node.actions.items()
            },
            inspect={name: gauge.read_cost for name, gauge in plant.gauges.items() if gauge.on_request},
            loss={name: process.loss for name, process in plant.processes.items() if process.loss},
            failure={name: cost for name, cost in failure.items() if cost},
            prepaid={name: cost for name, cost in prepaid.items() if cost},
            state={
                name: tuple(node.state_cost.get(state, 0.0) for state in node.states)
                for name, node in nodes.items()
                if any(node.state_cost.values())
            },
            valued=tuple(name for name, part in plant.components.items() if part.end_value),
            setup=plant.setup_cost,
            reading=sum(gauge.read_cost for gauge in plant.gauges.values() if not gauge.on_request),
            priced=bool(replace),
        )

    @property
    def at_stake(self) -> list[str]:
        """The nodes whose states cost something, so that work on a part can pay."""
        return list(dict.fromkeys([*self.loss, *self.failure, *self.state, *self.valued]))
