"""The processes and the parts that a loss or a reading depends on."""

from collections.abc import Iterable
from typing import NamedTuple

from ppl_maint.programs.plant.network import Network


class Ancestors(NamedTuple):
    """The processes and the parts that some sites depend on.

    Each process comes after its parents. The parts come in the order in which they are used, so the parts of
    one gate stay together.
    """

    processes: list[str]
    parts: list[str]


def ancestors(network: Network, sites: Iterable[str]) -> Ancestors:
    """Return these sites and all that they depend on, down to the nodes that age."""
    ageing, every = network.carried, network.sites
    processes = [name for name in network.ancestry(sites) if name not in ageing and not every[name].wear]
    parents = (parent for name in processes for parent in every[name].parents)
    return Ancestors(processes, [name for name in dict.fromkeys(parents) if name in ageing])
