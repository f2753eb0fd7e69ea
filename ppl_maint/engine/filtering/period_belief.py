"""What is believed about a plant in one period, and the questions that can be asked of it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from torch import Tensor

from ppl_maint.engine.filtering.algebra import BATCH, PROBABILITIES, Factor
from ppl_maint.engine.filtering.period_tables import PeriodTables

#: A matrix of up to this many states is cheap enough to make for each run.
_SMALL_MATRIX = 16
#: A block that had readings: its clusters' beliefs before the readings, and the factor of each of its other
#: sites.
WithReadings = tuple[list[Factor], dict[str, Factor]]


def moved(belief: Factor, matrices: Sequence[Tensor]) -> Factor:
    """Return the belief after each site has moved by its own matrix, (draw, run, 1, from, to)."""
    joined = [matrix.squeeze(2) for matrix in PROBABILITIES.kronecker(matrices)]
    values = PROBABILITIES.carry(belief.values.reshape(*belief.values.shape[:2], -1), joined)
    return Factor(belief.sites, values.reshape(*values.shape[:2], 1, *(each.shape[-1] for each in matrices)))


def renewed_and_moved(
    tables: PeriodTables, belief: Factor, replaced: Mapping[str, Tensor], matrices: Sequence[Tensor]
) -> Factor:
    """Return the belief after replacing each site in the runs that `replaced` marks, and then moving it."""
    joined = list(matrices)
    for place, site in enumerate(belief.sites):
        if site not in replaced:
            continue
        flags, renewal = replaced[site][None, :, None], tables.replacement(site)
        if tables.sizes[site] <= _SMALL_MATRIX:
            joined[place] = (renewal @ joined[place]).where(flags[..., None, None], joined[place])
            continue
        sites = tuple("#new" if each == site else each for each in belief.sites)
        new = PROBABILITIES.product(belief, Factor((site, "#new"), renewal), sites).arranged(sites)
        belief = Factor(belief.sites, new.where(Factor((), flags).arranged(sites), belief.values))
    return moved(belief, joined)


def summed(belief: Factor, keep: Collection[str]) -> Factor:
    """Return the belief with all sites summed out but those in `keep`."""
    sizes, sites = belief.values.shape[BATCH:], belief.sites
    if all(site in keep for site in sites):
        return belief
    # Sums over scattered dimensions are slow, and a matrix product is not.
    eyes = [belief.values.new_ones(size).diag() for size in sizes]
    matrices = [
        eye if site in keep else eye.sum(1, keepdim=True) for site, eye in zip(sites, eyes, strict=True)
    ]
    values = moved(belief, [matrix[None, None, None] for matrix in matrices]).values
    gone = [BATCH + place for place, site in enumerate(sites) if site not in keep]
    return Factor(tuple(site for site in sites if site in keep), values.squeeze(gone))


def each_marginal(belief: Factor) -> dict[str, Tensor]:
    """Return every site's marginal, (draw, run, 1, state), in two passes over the belief."""
    sites, batch, sizes = belief.sites, belief.values.shape[:BATCH], belief.values.shape[BATCH:]
    if len(sites) < 2:
        return dict.fromkeys(sites, belief.values)
    half = len(sites) // 2
    table = belief.values.reshape(*batch, math.prod(sizes[:half]), -1)
    first = Factor(sites[:half], table.sum(-1).reshape(*batch, *sizes[:half]))
    return each_marginal(first) | each_marginal(
        Factor(sites[half:], table.sum(-2).reshape(*batch, *sizes[half:]))
    )


@dataclass(frozen=True, eq=False)
class PeriodBelief:
    """The clusters' beliefs after a period's readings. Results start with (draw, run, 1).

    `informed` holds the readings. If it is empty, the processes take their values afresh from the parts, as
    if nothing had been read. `replaced` marks the runs in which each carried site is replaced after the
    readings.
    """

    tables: PeriodTables
    clusters: Sequence[Factor]
    informed: Sequence[WithReadings] = ()
    replaced: Mapping[str, Tensor] = field(default_factory=dict)
    _kept: dict[object, Factor] = field(default_factory=dict)
    _marginals: dict[str, Tensor] = field(default_factory=dict)

    def after(self, replaced: Mapping[str, Tensor]) -> "PeriodBelief":
        """Return the belief after these replacements.

        A replacement says nothing about the past, so the readings now count only through the parts.
        """
        both = {site: flags | self.replaced.get(site, flags) for site, flags in replaced.items()}
        return replace(self, informed=(), replaced={**self.replaced, **both})

    def of_runs(self, runs: list[int]) -> "PeriodBelief":
        """Return the belief for only these runs."""

        def some(factor: Factor) -> Factor:
            return Factor(factor.sites, factor.values[:, runs]) if factor.values.shape[1] > 1 else factor

        informed = [
            (list(map(some, messages)), {site: some(factor) for site, factor in own.items()})
            for messages, own in self.informed
        ]
        replaced = {site: flags[runs] for site, flags in self.replaced.items()}
        return PeriodBelief(self.tables, list(map(some, self.clusters)), informed, replaced)

    def part(self, site: str) -> Tensor:
        """Return the marginal of a carried site."""
        if site not in self._marginals:
            self._marginals.update(each_marginal(next(each for each in self.clusters if site in each.sites)))
        return self._renewed(Factor((site,), self._marginals[site])).values

    def parts(self, sites: Collection[str]) -> list[Factor]:
        """Return the clusters that hold any of these sites, with their other sites summed out."""
        found = []
        for cluster in self.clusters:
            if keep := tuple(site for site in cluster.sites if site in sites):
                if keep not in self._kept:
                    wider = (each for each in self._kept.values() if set(keep) <= set(each.sites))
                    self._kept[keep] = summed(
                        min(wider, key=lambda each: len(each.sites), default=cluster), keep
                    )
                found.append(self._renewed(self._kept[keep]))
        return found

    def whole(self) -> list[Factor]:
        """Return every cluster's belief, after the replacements."""
        return [self._renewed(cluster) for cluster in self.clusters]

    def joint(self, sites: Sequence[str]) -> Factor:
        """Return the joint distribution of these carried sites."""
        return self.tables.product(self.parts(sites), sites)

    def marginals(self, wanted: Collection[str], supposed: Mapping[str, int]) -> dict[str, Tensor]:
        """Return the wanted sites' marginals, given that the `supposed` sites are in those states.

        The marginals are zero in a run where the supposed states are impossible.
        """
        tables, sites = self.tables, self.tables.network.sites
        needed = dict.fromkeys(tables.network.ancestry([*wanted, *supposed]))
        factors: list[Factor] = []
        for messages, own in self.informed:
            # The readings couple a block's clusters, and the clusters' separate beliefs cannot show that.
            coupled = sum(not needed.keys().isdisjoint(message.sites) for message in messages) > 1
            if coupled or not needed.keys().isdisjoint(own):
                factors += [*messages, *own.values()]
                for site in (*own, *(site for message in messages for site in message.sites)):
                    needed.pop(site, None)
        factors += self.parts(needed) + [tables.table(name) for name in needed if not sites[name].wear]
        factors += [tables.in_state(name, state) for name, state in supposed.items()]
        return tables.marginals(factors, wanted)

    def _renewed(self, belief: Factor) -> Factor:
        if self.replaced.keys().isdisjoint(belief.sites):
            return belief
        eyes = [self.tables.values.eye(self.tables.sizes[site])[None, None, None] for site in belief.sites]
        return renewed_and_moved(self.tables, belief, self.replaced, eyes)
