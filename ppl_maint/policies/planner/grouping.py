"""Whether a plant's parts can be planned together, and which gauges the plan looks ahead with."""

import math
from collections.abc import Iterable, Mapping, Sequence

from ppl_maint.plant.running import announced
from ppl_maint.policies.chains.dependence import ancestors
from ppl_maint.policies.chains.parts import BINS, StateSpace
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.network import READING, Network

#: Limits on a group: its states, its sets of inspections, and its tables of renewals and of readings.
MOST_STATES, _INSPECTION_SETS, _RENEWALS, _READINGS = 400, 32, 1 << 14, 1 << 18

Parts = tuple[str, ...]


class PartGrouping:
    """The parts of a plant that are planned as one group, and those that only support it.

    Attributes:
        at_stake: The parts that a cost depends on.
        supporting: The other parts that affect readings of the parts at stake, such as gauges that age.
    """

    def __init__(self, network: Network, costs: Costs, spaces: Mapping[str, StateSpace], most: int) -> None:
        self._network, self._costs, self.spaces, self._most = network, costs, spaces, most
        plant = network.plant
        sites = {name: name for name in plant.processes}
        sites |= {name: name + READING for name in plant.gauges}
        self._announced = set(announced(plant))
        #: The parts that each process, and each gauge's reading, depends on.
        self.under = {name: self._in_order(ancestors(network, [site]).parts) for name, site in sites.items()}
        self.at_stake = self._in_order(
            part for name in costs.at_stake for part in self.under.get(name, [name])
        )
        read = (part for name in self.reading(self.at_stake) for part in self.under[name])
        self.supporting = tuple(part for part in self._in_order(read) if part not in self.at_stake)

    def _in_order(self, parts: Iterable[str]) -> Parts:
        found = set(parts)
        return tuple(part for part in self.spaces if part in found)

    def reading(self, parts: Parts) -> list[str]:
        """Return the gauges that depend on any of these parts that is at stake."""
        inside = set(parts).intersection(self.at_stake)
        return [name for name in self._network.plant.gauges if not inside.isdisjoint(self.under[name])]

    def _states(self, parts: Parts) -> int:
        return math.prod(self.spaces[part].size for part in parts)

    def _can_read(self, parts: Parts, gauges: Sequence[str]) -> bool:
        known = [self._network.plant.gauges[name] for name in gauges]
        outcomes = math.prod((len(gauge.levels) or BINS) + gauge.on_request for gauge in known)
        outcomes *= 2 ** len(self._announced.intersection(parts))
        sets = 2 ** sum(gauge.on_request for gauge in known)
        return sets <= _INSPECTION_SETS and outcomes * self._states(parts) <= _READINGS

    def gauges(self, parts: Parts) -> list[str]:
        """Return as many of a group's gauges as fit within the limits, the cheapest first."""
        chosen: list[str] = []
        for name in sorted(self.reading(parts), key=lambda name: self._costs.inspect.get(name, 0)):
            if self._can_read(parts, [*chosen, name]):
                chosen.append(name)
        return chosen

    def fits(self, parts: Parts) -> bool:
        """Return whether these parts can be planned as one group."""
        states, sets = self._states(parts), 2 ** sum(part in self._costs.replace for part in parts)
        small = states <= self._most and sets * states <= _RENEWALS
        return small and (len(parts) == 1 or self._can_read(parts, self.reading(parts)))

    def group(self) -> Parts | None:
        """Return the parts at stake, with the supporting parts if those fit too, or None if too many."""
        return next(
            (each for each in (self.at_stake + self.supporting, self.at_stake) if self.fits(each)), None
        )
