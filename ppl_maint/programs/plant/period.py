"""The Pyro program of a plant: one period's components, processes and readings, as enumerated sites."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import pyro
import pyro.distributions as dist
import torch
from pyro import poutine
from torch import Tensor

from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import READING, SEEN, Network
from ppl_maint.programs.plant.wear import KnownAge
from ppl_maint.programs.tables import Discrete, Values, pick

State = Mapping[str, Tensor]


class PeriodProgram:
    """The Pyro program of one period, for parameter values whose batch broadcasts against the evidence."""

    def __init__(self, network: Network, values: Values) -> None:
        self.network, self.values = network, values

    def __call__(
        self,
        previous: State | None,
        given: Evidence,
        suffix: str = "",
        draw: bool = False,
        fixed: State | None = None,
    ) -> dict[str, Tensor]:
        """Sample every site of the period, and return the values by name.

        `previous` is None in period 0. If `draw` is set, a gauge with no evidence has its reading sampled.
        The sites in `fixed` take those values.
        """
        state = dict(fixed or {})
        for name, site in self.network.sites.items():
            if name in state:
                continue
            unread = name.endswith(SEEN) or (not draw and name.endswith(READING))
            if name in given.observed or name + SEEN in given.observed or not unread:
                state[name] = self.sample(name, previous if site.wear else state, given, suffix)
        return state

    def sample(self, name: str, parents: State | None, given: Evidence, suffix: str = "") -> Tensor:
        """Sample one site. The parent of a site that ages is itself, in the period before."""
        site, label, observed = self.network.sites[name], name + suffix, given.observed.get(name)
        if site.wear is not None:
            row = (
                site.wear.initial(self.values) if parents is None else self._aged(name, parents[name], given)
            )
            return pyro.sample(label, Discrete(row), infer={"enumerate": "parallel"})
        assert parents is not None
        if site.table is None:
            assert observed is not None
            allowed = pick(observed, parents[site.parents[0]])
            pyro.factor(label, self.values.tensor(0.0).where(allowed, -math.inf))
            return allowed

        index: Tensor | int = 0
        for parent in site.parents:
            index = index * self.network.sites[parent].size + parents[parent]
        row = pick(self.values.table(name, site.table), index, 1)
        reading = Discrete(row) if site.size else dist.Normal(*row.unbind(-1), validate_args=False)
        if observed is None:
            return pyro.sample(label, reading, infer={"enumerate": "parallel"} if site.size else {})
        read = observed >= 0 if site.size else ~observed.isnan()
        with poutine.mask(mask=read):
            return pyro.sample(label, reading, obs=observed.where(read, torch.zeros_like(observed)))

    def _aged(self, name: str, before: Tensor, given: Evidence) -> Tensor:
        """Return the probabilities of a part's states in this period, after any work and then ageing."""
        wear, values, running = self.network.sites[name].wear, self.values, given.running.get(name)
        assert wear is not None

        def row(repair: bool) -> Tensor:
            if isinstance(wear, KnownAge):
                matrix = wear.matrix_at(values, given.age[name], 1.0 if running is None else running)
            else:
                matrix = values.table(f"{name}#{repair}", lambda values: wear.matrix(values, repair))
                matrix = matrix if running is None else wear.slowed(values, matrix, running)

            def after(work: str, effect: Callable[[Values], Tensor]) -> Tensor:
                if isinstance(wear, KnownAge) or running is not None:
                    return pick(effect(values) @ matrix, before, 1)
                return pick(
                    values.table(f"{name}#{repair}#{work}", lambda _: effect(values) @ matrix), before, 1
                )

            def unless_replaced() -> Tensor:
                rows = pick(matrix, before, 1)
                for code, action in enumerate(wear.node.actions if name in given.acted else (), 1):
                    if (flags := given.acted[name] == code).any():
                        rows = after(action, partial(wear.effect, action=action)).where(
                            flags[..., None], rows
                        )
                return rows

            return _either(
                given.replaced.get(name),
                lambda replaced: after("replaced", wear.replacement) if replaced else unless_replaced(),
            )

        return _either(given.unrepaired.get(name), lambda unrepaired: row(not unrepaired))


def _either(flags: Tensor | None, rows: Callable[[bool], Tensor]) -> Tensor:
    """Return `rows(True)` where a flag is set and `rows(False)` elsewhere. Equal flags add no dimensions."""
    if flags is None or not flags.any():
        return rows(False)
    return rows(True) if flags.all() else rows(True).where(flags[..., None], rows(False))
