"""The joint plan of a plant's parts, together with the parts that only support its readings.

A supporting part, such as a gauge that ages, is charged the value of information that its failure takes from
the readings. The supporting parts that matter most join the group, and the rest are planned by themselves.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from ppl_maint.core.progress import Report
from ppl_maint.engine.filtering.algebra import Factor
from ppl_maint.engine.filtering.period_belief import each_marginal
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.chains.parts import Chain
from ppl_maint.policies.costs import Costs
from ppl_maint.policies.planner.grouping import PartGrouping, Parts
from ppl_maint.policies.planner.horizon import PlanHorizon
from ppl_maint.policies.planner.information_value import InformationValue
from ppl_maint.policies.planner.model import GroupModel, Setup, site_factor
from ppl_maint.policies.planner.solution import GroupSolution, solve, visit

#: The share of the work for a trial, which finds what the supporting parts are worth.
_TRIAL = 0.05


class JointSolver:
    """A solver of one group of parts, and of each supporting part that does not fit in that group."""

    def __init__(
        self,
        tables: PeriodTables,
        costs: Costs,
        chains: Mapping[str, Chain],
        grouping: PartGrouping,
        horizon: PlanHorizon,
        starts: Sequence[Belief],
        report: Report,
    ) -> None:
        self._tables, self._costs, self._chains, self._grouping = tables, costs, chains, grouping
        self._horizon, self._starts, self._report = horizon, starts, report
        self._usual = {
            chain.site: _left_alone(chain, chain.moves[0, 0], round(min(chain.life / 4, horizon.depth)) + 1)
            for chain in chains.values()
        }
        self._acting: dict[Parts, float] = {}
        self._done, self._steps = 0.0, 1.0

    def solutions(self, group: Parts, work: float) -> list[GroupSolution]:
        """Return the group's solution, and then one for each supporting part that is planned alone."""
        apart = [part for part in self._grouping.supporting if part not in group]
        self._acting, self._steps = (
            {group: sum(1 / self._chains[part].life for part in group)},
            1 + _TRIAL * bool(apart),
        )
        if not apart:
            return [self._solved(self._model(group), work, 1.0)]
        worth = InformationValue(self._settled(self._solved(self._model(group), work, _TRIAL)))
        penalties = self._worth_keeping({part: self._penalty(worth, part) for part in apart})
        for part in apart:
            if part not in penalties:  # it is left to wear out
                chain = self._chains[part]
                self._usual[chain.site] = _left_alone(chain, chain.initial[0], self._horizon.depth)
        unread = worth.dispensable(self._model(group))
        for part in penalties:
            read = any(part in self._grouping.under[name] for name in self._grouping.gauges(group))
            group += (part,) * (read and self._grouping.fits((*group, part)))
        supports = [
            self._settled(self._solved(replace(self._model((part,)), penalty=penalty), work, 0.0))
            for part, penalty in penalties.items()
            if part not in group
        ]
        return [self._solved(self._model(group, unread), work, 1.0), *supports]

    def _model(self, parts: Parts, unread: Collection[str] = ()) -> GroupModel:
        chains = {part: self._chains[part] for part in parts}
        inside = {chain.site for chain in chains.values()}
        others = {site: each for site, each in self._usual.items() if site not in inside}
        gauges = [name for name in self._grouping.gauges(parts) if name not in unread or name in parts]
        return GroupModel(self._tables, self._costs, chains, gauges, others, self._setup(parts))

    def _setup(self, parts: Parts) -> Setup:
        """Return a group's share of the setup cost, and its mean wait until another group acts.

        Groups act together where they can, so the shares add up to one setup. Each share is in proportion to
        how often the group acts.
        """
        company = sum(each for group, each in self._acting.items() if set(group).isdisjoint(parts))
        own = sum(each for group, each in self._acting.items() if not set(group).isdisjoint(parts))
        share = own / (own + company) if own else 1 / (1 + len(self._acting))
        wait = (
            min(1 / company, self._horizon.depth, 1 / max(1 - self._horizon.discount, 1e-9)) if company else 1
        )
        return Setup(self._costs.setup * share, max(wait, 1))

    def _solved(self, model: GroupModel, work: float, share: float) -> GroupSolution:
        def tick(done: float) -> None:
            self._done += done * share
            self._report(round(1000 * self._done / self._steps), 1000)

        horizon = self._horizon.fitted_to(model.chains.values())
        return solve(
            model, horizon.shallow() if 0 < share < 1 else horizon, self._start(model), work * share, tick
        )

    def _settled(self, solution: GroupSolution) -> GroupSolution:
        """Record the states in which a solution keeps its parts, and how often it acts, and return it.

        The other groups plan with those figures from then on.
        """
        model, rng = solution.model, np.random.default_rng(1)
        kept = visit(model, solution, self._horizon.fitted_to(model.chains.values()), None, 300, rng, 0.0)
        parts = tuple(model.chains)
        self._acting[parts] = (self._acting.get(parts, kept.acting) + kept.acting) / 2
        for site, shares in each_marginal(model.as_factor(kept.usual[None])).items():
            self._usual[site] = Factor((site,), shares)
        return solution

    def _start(self, model: GroupModel) -> Tensor | None:
        return torch.cat([model.of_belief(each) for each in self._starts]) if self._starts else None

    def _penalty(self, worth: InformationValue, part: str) -> Tensor:
        """Return the value of information that is lost in each state of a supporting part."""
        read = any(part in self._grouping.under[name] for name in worth.model.gauges)
        return worth.lost_in(self._chains[part]) if read else torch.zeros_like(self._chains[part].initial[0])

    def _worth_keeping(self, penalties: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Return the penalties of the parts that are worth replacing, with the most at stake first.

        A part is worth replacing if its failure costs more over a lifetime than a new part does.
        """
        stakes = {
            part: float(penalty.max()) * min(self._chains[part].life, self._horizon.depth)
            for part, penalty in penalties.items()
        }
        worth = [part for part in stakes if stakes[part] > self._costs.replace.get(part, np.inf)]
        return {part: penalties[part] for part in sorted(worth, key=lambda part: -stakes[part])}


def _left_alone(chain: Chain, start: Tensor, periods: int) -> Factor:
    """Return a part's mean distribution over this many periods without a replacement."""
    rows = [start]
    for _ in range(periods - 1):
        rows.append(rows[-1] @ chain.moves[0])
    return site_factor(chain, torch.stack(rows).mean(0))
