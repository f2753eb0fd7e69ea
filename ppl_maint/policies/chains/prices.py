"""A plant's costs as a model by periods can weigh them: losses by load, and the time of work as a price."""

from dataclasses import replace

from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.plant.running import comes_back
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.network import Network
from ppl_maint.programs.plant.wear import mean_time


def by_load(network: Network, costs: Costs) -> dict[str, float]:
    """Return the losses by site, with that of the output shared among its loads."""
    output = network.plant.output
    loss = {name: each for name, each in costs.loss.items() if name != output}
    if output and output in costs.loss:
        for site, share in network.shortfalls.items():
            loss[site] = loss.get(site, 0.0) + share * costs.loss[output]
    return {name: loss[name] for name in (*costs.loss, *loss) if name in loss}


def planning_costs(tables: PeriodTables, costs: Costs) -> Costs:
    """Return the costs with which to plan.

    The output's loss is shared among its loads. A replacement also costs what is lost while the part is out
    and all others work, so jobs that share a stop are each charged for it. What a failed part costs more to
    replace is charged when the part fails.
    """
    network, plant = tables.network, tables.network.plant
    loss = by_load(network, costs)

    def lost_without(part: str) -> float:
        def down(site: str, out: str | None) -> float:
            states = [tables.in_state(each, -(each == out)) for each in network.parts_under([site])]
            return float(tables.product([*states, *tables.down(site)], ()).values)

        own = network.carried[part]
        under = (site for site in loss if own in network.parts_under([site]))
        return sum(loss[site] * max(down(site, own) - down(site, None), 0.0) for site in under)

    prices, failure = dict(costs.replace), dict(costs.failure)
    for name, part in plant.components.items():
        if name in prices and part.maintenance:
            prices[name] += (
                lost_without(name) * float(mean_time(tables.values, f"{name}.maintenance.time")) / plant.step
            )
        if costs.replace_failed.get(name, 0.0) > 0 and not comes_back(plant, name):
            failure[name] = failure.get(name, 0.0) + costs.replace_failed[name]
    return replace(costs, loss=loss, replace=prices, failure=failure)
