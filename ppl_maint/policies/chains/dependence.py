"""The processes and the parts that a loss or a reading depends on."""

from collections.abc import Iterable
from typing import NamedTuple

from ppl_maint.programs.plant.network import Network


class Ancestors(NamedTuple):
    """`processes` come after their parents. `parts` come as they are used, so a gate's stay together."""

    processes: list[str]
    parts: list[str]


def ancestors(network: Network, sites: Iterable[str]) -> Ancestors:
    """These sites and all that they depend on, down to the nodes that age."""
    ageing, every = network.carried, network.sites
    processes = [name for name in network.ancestry(sites) if name not in ageing and not every[name].wear]
    parents = (parent for name in processes for parent in every[name].parents)
    return Ancestors(processes, [name for name in dict.fromkeys(parents) if name in ageing])
