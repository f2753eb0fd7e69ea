"""Filtering one period at a time, for a closed loop in which the next readings depend on what is done.

The state of the filter is a factor for each cluster of parts, as `partition` finds them.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, reduce

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import BATCH, LOGARITHMS, PROBABILITIES, Factor, in_logs, negligible
from ppl_maint.engine.filtering.batches import CACHED_NUMBERS
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import CoupledBlock, Section, method_of, partition
from ppl_maint.engine.filtering.period_belief import PeriodBelief, WithReadings, renewed_and_moved
from ppl_maint.engine.filtering.period_tables import PeriodTables

_MOST_RUNS = 1 << 14


class Filter:
    """An online filter for a batch of runs.

    `observed` are the sites that may be read, and `watched` are the other sites that will be asked about.
    Replacements and ages are keyed by carried site, and have a value for each run.
    """

    def __init__(self, engine: Engine, observed: Collection[str], watched: Collection[str]) -> None:
        self.engine, self.tables = engine, PeriodTables(engine)
        self.observed, self._wanted = observed, [*engine.network.carried.values(), *watched]

    @cached_property
    def _sections(self) -> list[Section]:
        engine = self.engine
        return partition(engine.network, self.observed, self._wanted, limits=engine.limits, chosen=False)

    @cached_property
    def _blocks(self) -> list[CoupledBlock]:
        return [block for section in self._sections for block in section.blocks]

    @property
    def method(self) -> str:
        return method_of(self._sections)

    @property
    def runs_at_once(self) -> int:
        """The most runs that fit in the memory and, on a CPU, keep the largest belief near cache size."""
        width = sum(section.width for section in self._sections)
        runs = self.engine.limits.numbers // max(width, 1)
        if torch.device(self.engine.device).type == "cpu":
            runs = min(runs, 4 * CACHED_NUMBERS // max((each.peak for each in self._sections), default=1))
        return min(max(runs // self.engine.draw_count, 1), _MOST_RUNS)

    def start(self, beliefs: Mapping[str, Tensor] = {}) -> list[Factor]:
        """Return the clusters' beliefs before the readings of period 0.

        `beliefs`, (run, state), stand in for some sites' initial distributions.
        """

        def initial(site: str) -> Factor:
            return (
                Factor((site,), beliefs[site][None, :, None])
                if site in beliefs
                else self.tables.initial(site)
            )

        return [
            self.tables.product(list(map(initial, cluster)), cluster)
            for block in self._blocks
            for cluster in block.clusters
        ]

    def aged(
        self,
        clusters: Sequence[Factor],
        replaced: Mapping[str, Tensor],
        ages: Mapping[str, Tensor],
        moves: Mapping[str, Tensor] = {},
    ) -> list[Factor]:
        """Return the clusters' beliefs one period on, before its readings (the prediction step).

        `ages` are the parts' ages after the work. `moves` stand in for some sites' transition matrices, and
        their rows add up to less than 1 where a state is known not to have been reached.
        """
        tables, found = self.tables, []
        for each in clusters:
            matrices = [
                moves[site] if site in moves else tables.transition(site, ages[site]) for site in each.sites
            ]
            sites, values = renewed_and_moved(tables, each, replaced, matrices)
            if not moves.keys().isdisjoint(sites):
                values = values / values.sum(list(range(BATCH, values.dim())), keepdim=True)
            found.append(Factor(sites, values))
        return found

    def read(self, clusters: Sequence[Factor], seen: Mapping[str, Tensor]) -> PeriodBelief:
        """Return the belief after a period's readings, which are coded as in `Evidence.observed`."""
        remaining, updated, informed = iter(clusters), [], []
        for block in self._blocks:
            before = [next(remaining) for _ in block.clusters]
            if block.plan is None:
                updated += before
                continue
            own = {
                site: self.tables.likelihood(site, seen[site])
                if site in self.observed
                else self.tables.table(site)
                for site in block.sites
            }
            after, weighed = _updated(block, before, own, self.observed)
            updated += after
            informed.append(weighed)
        return PeriodBelief(self.tables, updated, informed)


def _updated(
    block: CoupledBlock, before: list[Factor], own: dict[str, Factor], observed: Collection[str]
) -> tuple[list[Factor], WithReadings]:
    """Return the clusters' beliefs after the readings, and the earlier beliefs and factors that gave them.

    A controller whose model is wrong can meet readings that its belief has ruled out. The filter then gives
    every state a tiny probability, so that the readings decide. Readings that no state explains are ignored.
    """
    floor = negligible(before[0].values.dtype) ** 0.5
    # A factored block often has enough readings to underflow, and an exact block seldom has.
    after, total = _weighed(block, before, own, logs=not block.exact)
    if (total < floor).any():
        if block.exact:
            after, total = _weighed(block, before, own, logs=True)
        if (lost := total < floor).any():
            raised = Factor((), lost.to(total.dtype) * floor)
            before = [Factor(sites, values + raised.arranged(sites)) for sites, values in before]
            after, total = _weighed(block, before, own, logs=True)
        if (total == 0).any():
            explained = Factor((), total > 0)
            own = own | {
                site: Factor(sites, values.where(explained.arranged(sites), 1.0))
                for site, (sites, values) in own.items()
                if site in observed
            }
            after, _ = _weighed(block, before, own, logs=True)
    return after, (before, own)


def _weighed(
    block: CoupledBlock, before: list[Factor], own: Mapping[str, Factor], logs: bool
) -> tuple[list[Factor], Tensor]:
    """Return the beliefs updated by Bayes' rule, and the least normalising constant, (draw, run, 1)."""
    if logs:
        found = block.likelihoods(LOGARITHMS, in_logs(before), in_logs(list(own.values())))
        likelihoods = list(map(_scaled, found))
    else:
        likelihoods = block.likelihoods(PROBABILITIES, before, list(own.values()))
    after, totals = [], []
    for (sites, values), likelihood in zip(before, likelihoods, strict=True):
        joint = values * likelihood.arranged(sites)
        totals.append(joint.sum(list(range(BATCH, joint.dim()))) if sites else joint.clone())
        after.append(Factor(sites, joint.mul_(Factor((), totals[-1].reciprocal()).arranged(sites))))
    return after, reduce(torch.minimum, totals)


def _scaled(logs: Factor) -> Factor:
    """Return a factor of logarithms as probabilities that add up to 1, or as zeros if all are impossible."""
    rows = logs.values.reshape(*logs.values.shape[:BATCH], -1)
    shares = rows.softmax(-1) * LOGARITHMS.to_logs(rows).isfinite()
    return Factor(logs.sites, shares.reshape(logs.values.shape))
