"""Which parts are planned together, and which gauges each group looks ahead with."""

import math
from collections.abc import Iterable, Mapping, Sequence

from ppl_maint.engine.filtering.partition import join_neighbours
from ppl_maint.plant.running import announced
from ppl_maint.policies.chains.dependence import ancestors
from ppl_maint.policies.chains.parts import Chain
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.network import READING, Network

#: A gauge that shows a number is planned with as if it had this many levels.
BINS = 6
#: Limits on a group: its states, its sets of inspections, and its tables of renewals and of readings.
MOST_STATES, _INSPECTION_SETS, _RENEWALS, _READINGS = 400, 32, 1 << 14, 1 << 18
#: A plant of more than _FEW_GROUPS groups is planned in smaller groups, of up to _SMALL_STATES states.
_FEW_GROUPS, _SMALL_STATES = 4, 16

Parts = tuple[str, ...]


class PartGrouping:
    """The division of a plant's parts into groups that are small enough to plan.

    Attributes:
        at_stake: The parts that a cost depends on.
        supporting: The other parts that affect readings of the parts at stake, such as gauges that age.
    """

    def __init__(self, network: Network, costs: Costs, chains: Mapping[str, Chain], most: int) -> None:
        self._network, self._costs, self._chains, self._most = network, costs, chains, most
        plant = network.plant
        sites = {name: name for name in (*plant.processes, *costs.loss)}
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
        return tuple(part for part in self._chains if part in found)

    def reading(self, parts: Parts) -> list[str]:
        """Return the gauges that depend on any of these parts that is at stake."""
        inside = set(parts).intersection(self.at_stake)
        return [name for name in self._network.plant.gauges if not inside.isdisjoint(self.under[name])]

    def _outside(self, gauge: str, parts: Parts) -> int:
        return len(set(self.under[gauge]).intersection(self.at_stake).difference(parts))

    def _states(self, parts: Parts) -> int:
        return math.prod(self._chains[part].size for part in parts)

    def _can_read(self, parts: Parts, gauges: Sequence[str]) -> bool:
        known = [self._network.plant.gauges[name] for name in gauges]
        outcomes = math.prod((len(gauge.levels) or BINS) + gauge.on_request for gauge in known)
        outcomes *= 2 ** len(self._announced.intersection(parts))
        sets = 2 ** sum(gauge.on_request for gauge in known)
        return sets <= _INSPECTION_SETS and outcomes * self._states(parts) <= _READINGS

    def gauges(self, parts: Parts) -> list[str]:
        """Return as many of a group's gauges as fit within the limits.

        The gauges that depend least on other groups come first, and then the cheapest.
        """
        chosen: list[str] = []
        for name in sorted(
            self.reading(parts),
            key=lambda name: (self._outside(name, parts), self._costs.inspect.get(name, 0)),
        ):
            if self._can_read(parts, [*chosen, name]):
                chosen.append(name)
        return chosen

    def fits(self, parts: Parts, most: int | None = None) -> bool:
        """Return whether these parts can be planned as one group, of at most `most` states."""
        states, sets = self._states(parts), 2 ** sum(part in self._costs.replace for part in parts)
        if states > (most or self._most) or sets * states > _RENEWALS:
            return False
        return self._can_read(parts, [name for name in self.reading(parts) if not self._outside(name, parts)])

    def groups(self) -> list[Parts]:
        """Return the parts at stake in groups. If everything fits in one, it has the supporting parts too."""
        for parts in (self.at_stake + self.supporting, self.at_stake):
            if self.fits(parts):
                return [parts] if parts else []
        found = self._joined(self._most)
        return found if len(found) <= _FEW_GROUPS else self._joined(min(self._most, _SMALL_STATES))

    def _joined(self, most: int) -> list[Parts]:
        """Return groups that join the parts under each process and gauge, the most local first."""
        at_stake = set(self.at_stake)
        under = ([part for part in each if part in at_stake] for each in self.under.values())
        return join_neighbours(self.at_stake, under, lambda joined: self.fits(joined, most))
