"""The factors of a plant, read from the sample statements of its Pyro program."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from pyro.poutine.messenger import Messenger
from torch import Tensor

from ppl_maint.engine.filtering.algebra import BATCH, Algebra, Factor
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.period import PeriodProgram
from ppl_maint.programs.tables import Discrete


class _Enumerate(Messenger):
    """A Pyro handler that gives a hidden site all its values at once.

    It keeps the site's message, and hides the site from outer handlers.
    """

    def __init__(self, values: Tensor) -> None:
        super().__init__()
        self._values = values
        self.message: dict[str, Any] = {}

    def _pyro_sample(self, message: dict[str, Any]) -> None:
        if not message["is_observed"]:
            message["value"] = self._values
        message["stop"] = True
        self.message = message


class Traced(NamedTuple):
    """Traced factors, with densities scaled so that no value is above 1. `offset` is the log of the scale."""

    factors: list[Factor]
    offset: Tensor | float


class Tracer:
    """A reader of a plant program's factors, for all the periods of the evidence at once.

    That is possible because, given the evidence, one period's factors do not depend on another's.
    """

    def __init__(self, program: PeriodProgram, given: Evidence, algebra: Algebra) -> None:
        self._program, self._given, self._algebra = program, given, algebra

    def factors(self, names: Sequence[str]) -> Traced:
        """Return the factor of each of these sites given its parents, with the evidence entered."""
        sites = self._program.network.sites
        traced = [self._trace(name, sites[name].parents) for name in names]
        return Traced([factor for factor, _ in traced], sum(offset for _, offset in traced))

    def initial(self, name: str) -> Tensor:
        """Return a carried site's distribution in period 0, (draw, 1, 1, state)."""
        return self._trace(name, None)[0].values

    def transition(self, name: str) -> Tensor:
        """Return a carried site's transition matrix into each period, (draw, unit, period, from, to)."""
        return self._trace(name, (name,))[0].values

    def _trace(self, name: str, parents: tuple[str, ...] | None) -> tuple[Factor, Tensor | float]:
        program, algebra = self._program, self._algebra
        scope = (parents or ()) + (() if name in self._given.observed else (name,))
        sizes = [program.network.sites[site].size for site in scope]
        # Each site's values lie along a dimension of their own, left of the batch, as in Pyro's enumeration.
        grids = [
            torch.arange(size, device=program.values.device).reshape(
                -1, *(1,) * (len(sizes) - 1 - place + BATCH)
            )
            for place, size in enumerate(sizes)
        ]
        with _Enumerate(grids[-1]) as handler:
            program.sample(
                name, None if parents is None else dict(zip(parents, grids, strict=False)), self._given
            )
        distribution, value, mask = (handler.message[key] for key in ("fn", "value", "mask"))
        own = list(range(len(sizes)))
        offset: Tensor | float = 0.0
        if isinstance(distribution, Discrete):  # without a logarithm, a zero keeps its gradient
            # With every value enumerated, their probabilities need only be moved to the values' dimension.
            values = (
                _moved(distribution.probs, value.dim()) if value is grids[-1] else distribution.prob(value)
            )
            values = algebra.from_probabilities(values if mask is None else values.where(mask, 1.0))
        else:
            values = distribution.log_prob(value)
            values = values if mask is None else values.where(mask, 0.0)
            offset = values.detach().amax(own).nan_to_num(neginf=0.0)
            values = algebra.from_logs(values - offset)
        values = values.expand(*sizes, *(-1,) * BATCH)
        return Factor(scope, values.movedim(own, [place + BATCH for place in own])), offset


def _moved(probs: Tensor, place: int) -> Tensor:
    """Return the probabilities with their last dimension moved to be dimension `-place`."""
    return probs[(None,) * (place + 1 - probs.dim())].transpose(-1 - place, -1).squeeze(-1)
