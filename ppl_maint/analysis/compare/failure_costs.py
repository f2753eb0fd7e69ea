"""Charging the cost of each failure in a plant that has no loss, such as the plant that `study` saves."""

from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.core.words import quoted
from ppl_maint.plant.names import node_name
from ppl_maint.plant.plain import plain


def charging_failures(plant: Plant) -> tuple[Plant, list[str]]:
    """Return the plant with a loss for each repair's `cost`, and a warning that says how that is done.

    Periods charge only losses, so each failure is made to last exactly one period, which then loses the cost.
    A plant is returned as it is if it has losses of its own, or parts that wear through states.
    """
    costs = {
        name: part.repair.cost for name, part in plant.components.items() if part.repair and part.repair.cost
    }
    has_losses = any(process.loss for process in plant.processes.values())
    if not costs or has_losses or not all(node.life for node in plant.ageing.values()):
        return plant, []
    data = plain(plant._outline) | {"jumps": "one"}  # so that no repair ends in the period of its failure
    processes = data.setdefault("processes", {})
    for name, cost in costs.items():
        repair = data["components"][name]["repair"]
        repair.pop("rate", None)
        repair["time"] = 0
        process = node_name(f"{name}_running", [*plant.components, *processes, *plant.gauges])
        processes[process] = {"parents": [name], "gate": "and", "loss": cost}
    warning = (
        f"No process has a loss, so each failure of {quoted(costs, 4)} is charged its repair's cost, and is "
        "taken to last one period. The repair times are not used, so take the availability from "
        "`availability`."
    )
    return plant._keeping_draws(plant._from_data(data, plant.source), ()), [warning]
