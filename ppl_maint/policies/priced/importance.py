"""What each part's state costs the plant, given the beliefs about all the others."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import PROBABILITIES, Factor
from ppl_maint.engine.filtering.contraction import plan
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.policies.chains.dependence import ancestors


class Slopes(NamedTuple):
    """An expected cost, (run,), and its rise from each part's first state to each state, (run, state)."""

    total: Tensor
    by_part: dict[str, Tensor]


class Importance:
    """The expected cost of some processes' states, and its slopes, for parts that are taken as independent.

    The slope for a part's failed state is its Birnbaum importance times the cost. One pass forwards and one
    backwards through the engine's contraction give the slopes of all the parts.
    """

    def __init__(self, tables: PeriodTables, costs: Mapping[str, Sequence[float]]) -> None:
        """`costs` has the cost of each state of some sites that are processes."""
        self._terms = []
        #: The cost with every process in its dearest state.
        self.most = sum(map(max, costs.values()))
        for site, own in costs.items():
            processes, parts = ancestors(tables.network, [site])
            factors = [
                *map(tables.table, processes),
                Factor((site,), tables.values.tensor([[[own]]])),
                tables.one,
            ]
            scopes = [*((part,) for part in parts), *(factor.sites for factor in factors)]
            self._terms.append((parts, factors, plan(scopes, (), tables.sizes)))

    def __bool__(self) -> bool:
        return bool(self._terms)

    @property
    def parts(self) -> set[str]:
        return {part for parts, *_ in self._terms for part in parts}

    def __call__(self, beliefs: Mapping[str, Tensor]) -> Slopes:
        """Return the cost and its slopes, given each part's probabilities, (run, state)."""
        slopes = {name: torch.zeros_like(belief) for name, belief in beliefs.items()}
        total = next(iter(slopes.values()))[:, 0]
        for parts, factors, order in self._terms:
            own = [Factor((part,), beliefs[part][None, :, None]) for part in parts]
            inside = order.inside(PROBABILITIES, own + factors)
            total = total + inside[-1].values.flatten()
            outside = order.outside(PROBABILITIES, inside, range(len(parts)))
            for place, part in enumerate(parts):
                slopes[part] = slopes[part] + outside[place].arranged((part,))[0, :, 0]
        return Slopes(total, {name: each - each[:, :1] for name, each in slopes.items()})
