"""The factors of one period, traced once and used in every period of a closed loop."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cache

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import LOGARITHMS, PROBABILITIES, Factor, in_logs, negligible
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.contraction import Plan, plan
from ppl_maint.engine.filtering.tracing import Tracer
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.period import PeriodProgram
from ppl_maint.programs.plant.wear import KnownAge


class PeriodTables:
    """A plant's probability tables for one period.

    Tensors start with (draw, run, 1), and have size 1 in any of those dimensions along which they do not
    vary. An argument that is given for each run has the shape (run,).
    """

    def __init__(self, engine: Engine) -> None:
        self.engine, self.network, self.values = engine, engine.network, engine.values()
        self.sizes = {name: site.size for name, site in self.network.sites.items()}
        self.one = Factor((), self.values.tensor([[[1.0]]]))
        self._program = PeriodProgram(self.network, self.values)
        self._plain = self._tracer({}, {})
        self.table, self._steady = cache(self._table), cache(self._plain.transition)
        self._by_level, self.replacement = cache(self._levels_first), cache(self._replacement)

    def _tracer(self, observed: Mapping[str, Tensor], age: Mapping[str, Tensor]) -> Tracer:
        given = Evidence((), observed, {}, age).map(lambda values: values.unsqueeze(1))
        return Tracer(self._program, given, PROBABILITIES)

    def _table(self, site: str) -> Factor:
        """Return the probabilities of a process's states, or of a gauge's levels, given its parents."""
        return self._plain.factors([site]).factors[0]

    def binned(self, site: str, count: int) -> Factor:
        """Return the table of a numeric reading, with the reading cut into `count` bands."""
        parents, table = self.network.sites[site].parents, self.network.sites[site].table
        assert table is not None
        mean, sd = table(self.values).reshape(-1, 1, 2).unbind(-1)
        spread = (mean + sd * self.values.tensor([-1.0, 0.0, 1.0])).flatten()
        edges = spread.quantile(self.values.tensor([place / count for place in range(1, count)]))
        below = torch.special.ndtr((edges - mean) / sd)
        shares = below.diff(prepend=torch.zeros_like(mean), append=torch.ones_like(mean))
        self.sizes[f"{site}#band"] = count
        return Factor(
            (*parents, f"{site}#band"), shares.reshape(1, 1, 1, *map(self.sizes.get, parents), count)
        )

    def _levels_first(self, site: str) -> Tensor:
        """Return a site's table as (draw, level, 1, *parents), with an extra last level for no reading."""
        levels = self.table(site).values.movedim(-1, 1).squeeze(2)
        return torch.cat([levels, torch.ones_like(levels[:, :1])], 1)

    def likelihood(self, site: str, seen: Tensor) -> Factor:
        """Return the likelihood of each run's reading, which is coded as in `Evidence.observed`."""
        if self.sizes[site]:
            return Factor(self.network.sites[site].parents, self._by_level(site)[:, seen])
        return self._tracer({site: seen}, {}).factors([site]).factors[0]

    def initial(self, site: str) -> Factor:
        """Return a carried site's distribution in period 0."""
        return Factor((site,), self._plain.initial(site))

    def transition(self, site: str, age: Tensor) -> Tensor:
        """Return the transition matrix, (draw, run, 1, from, to), of a part of this age."""
        if isinstance(self.network.sites[site].wear, KnownAge):
            return self._tracer({}, {site: age}).transition(site)
        return self._steady(site)

    def move(self, site: str, age: Tensor, **known: Tensor) -> Tensor:
        """Return a part's transition matrix given more than its age, in keywords of `Evidence`."""
        given = Evidence((), {}, {}, {site: age}, **{field: {site: each} for field, each in known.items()})
        return Tracer(self._program, given.map(lambda each: each.unsqueeze(1)), PROBABILITIES).transition(
            site
        )

    def _replacement(self, site: str) -> Tensor:
        """Return the matrix by which a replacement changes a site's state, (draw, 1, 1, from, to)."""
        wear = self.network.sites[site].wear
        assert wear is not None
        return wear.replacement(self.values).reshape(-1, 1, 1, self.sizes[site], self.sizes[site])

    def in_state(self, site: str, state: int) -> Factor:
        """Return the factor that is 1 where the site is in this state, and 0 elsewhere."""
        return Factor((site,), self.values.eye(self.sizes[site])[None, None, None, state])

    def tables(self, names: Sequence[str]) -> list[Factor]:
        """Return the tables of these sites and of all their ancestors, apart from the parts that age."""
        sites = self.network.sites
        return [self.table(name) for name in self.network.ancestry(names) if not sites[name].wear]

    def down(self, process: str) -> list[Factor]:
        """Return the factors whose product is the probability that a process is down, given its parts."""
        return [*self.tables([process]), self.in_state(process, -1)]

    def _plan(self, factors: Sequence[Factor], keep: Collection[str] = ()) -> Plan:
        return plan([factor.sites for factor in factors], keep, self.sizes)

    def product(self, factors: Sequence[Factor], keep: Sequence[str]) -> Factor:
        """Return the product of the factors, summed down to the sites in `keep`, in that order."""
        factors = [*factors, self.one]
        whole = self._plan(factors, keep).inside(PROBABILITIES, factors)[-1]
        values = whole.arranged(keep)
        return Factor(tuple(keep), values.expand(*values.shape[:3], *(self.sizes[site] for site in keep)))

    def marginals(self, factors: Sequence[Factor], wanted: Collection[str]) -> dict[str, Tensor]:
        """Return each wanted site's marginal under the product of the factors, (draw, run, 1, state).

        The marginals are zero where the product is zero.
        """
        order = self._plan(factors)
        found, log_total = order.marginals(PROBABILITIES, factors, wanted)
        if (log_total < math.log(negligible(log_total.dtype))).any():
            found, log_total = order.marginals(LOGARITHMS, in_logs(factors), wanted)
        return {name: values * log_total.isfinite()[..., None] for name, values in found.items()}

    def slopes(self, beliefs: Sequence[Factor], others: Sequence[Factor]) -> list[Factor]:
        """Return, for each belief, the product of all the other factors, summed down to its sites.

        This is the derivative of the total of the whole product with respect to that belief.
        """
        factors = [*beliefs, *others, self.one]
        order = self._plan(factors)
        outside = order.outside(PROBABILITIES, order.inside(PROBABILITIES, factors), range(len(beliefs)))
        return [self.product([outside[place]], belief.sites) for place, belief in enumerate(beliefs)]
