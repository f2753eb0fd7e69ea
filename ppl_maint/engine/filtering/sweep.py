"""One section of a plant through a batch of histories, a stretch of periods at a time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import (
    BATCH,
    LOGARITHMS,
    PROBABILITIES,
    Algebra,
    Factor,
    in_logs,
    negligible,
)
from ppl_maint.engine.filtering.partition import Section
from ppl_maint.engine.filtering.recursion import ClusterBeliefs, Keep, Stretch
from ppl_maint.engine.filtering.tracing import Tracer
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.period import PeriodProgram

Mode = Literal["filter", "smooth", "best", "last"]
_State = TypeVar("_State")


class ImpossibleError(Exception):
    """The model gives a period's evidence zero probability. The arguments are the draw and the unit."""


class Swept(NamedTuple):
    """The results of a sweep, as tensors that start with (draw, unit, period).

    `scaled` and `offset` are those of `Stretch`, and `scaled` has a last dimension for the blocks.
    `supposition` is the log probability of the supposed states.
    """

    scaled: Tensor
    offset: Tensor
    marginals: dict[str, Tensor]
    supposition: Tensor

    @property
    def log_likelihood(self) -> Tensor:
        return self.scaled.sum(-1) + self.offset


@dataclass(frozen=True)
class Sweep:
    """A pass of the filter over one section, for a batch of draws and units.

    `shape` is (draws, units, periods), and `stretch` is the number of periods in memory at a time. Smoothing
    keeps up to `checkpoints` beliefs at each level, and recomputes the beliefs between them.
    """

    section: Section
    program: PeriodProgram
    evidence: Evidence
    shape: tuple[int, int, int]
    stretch: int
    checkpoints: int
    supposed: Mapping[str, int]
    algebra: Algebra = PROBABILITIES
    strict: bool = False

    @property
    def _count(self) -> int:
        return math.ceil(self.shape[2] / self.stretch)

    def _periods(self, index: int) -> slice:
        return slice(index * self.stretch, min((index + 1) * self.stretch, self.shape[2]))

    def _forward(
        self, index: int, before: Sequence[ClusterBeliefs | None], keep: Keep
    ) -> tuple[list[Stretch], Tracer]:
        periods = self._periods(index)
        tracer = Tracer(self.program, self.evidence.during(periods), self.algebra)
        one = self.program.values.tensor([[[self.algebra.one]]])
        stretches = [
            Stretch(block, tracer, self.algebra, periods.stop - periods.start, belief, one, keep)
            for block, belief in zip(self.section.blocks, before, strict=True)
        ]
        if self.strict and stretches:
            impossible = torch.stack([self._full(part.scaled, index) for part in stretches]).isinf().any(0)
            for _, unit, draw in impossible.permute(2, 1, 0).nonzero()[:1].tolist():
                raise ImpossibleError(draw, unit)
        return stretches, tracer

    def _full(self, values: Tensor, index: int) -> Tensor:
        periods = self._periods(index)
        return values.expand(*self.shape[:2], periods.stop - periods.start, *values.shape[BATCH:])

    def run(self, mode: Mode, marginals: bool = True) -> Swept:
        """Return the likelihood of the readings and, if `marginals`, the wanted sites' marginals."""
        if not marginals or self.section.plan is None:
            pieces = list(self._filtered(read_from=self._count))
        elif mode in ("smooth", "best"):
            pieces = list(self._smoothed())[::-1]
        else:
            pieces = list(self._filtered(read_from=self._count - 1 if mode == "last" else 0))
        scaled, offset, by_site, supposition = zip(*pieces, strict=True)
        joined = {
            name: last[:, :, -1:] if mode == "last" else torch.cat([part[name] for part in by_site], 2)
            for name, last in by_site[-1].items()
        }
        return Swept(torch.cat(scaled, 2), torch.cat(offset, 2), joined, torch.cat(supposition, 2))

    def _filtered(self, read_from: int) -> Iterator[Swept]:
        """Yield each stretch's filtered results, with marginals from stretch `read_from` on."""
        beliefs: Sequence[ClusterBeliefs | None] = [None] * len(self.section.blocks)
        for index in range(self._count):
            read = index >= read_from
            stretches, tracer = self._forward(index, beliefs, "messages" if read else None)
            beliefs = [part.after for part in stretches]
            messages = [factor for part in stretches for factor in part.filtered()] if read else None
            yield self._piece(index, stretches, tracer, messages)
            del stretches, messages  # so that the next stretch reuses their memory

    def _smoothed(self) -> Iterator[Swept]:
        def advance(index: int, before: Sequence[ClusterBeliefs | None]) -> Sequence[ClusterBeliefs | None]:
            return [part.after for part in self._forward(index, before, None)[0]]

        later: Sequence[ClusterBeliefs | None] = [None] * len(self.section.blocks)
        for index, before in _backwards(advance, later, range(self._count), self.checkpoints):
            stretches, tracer = self._forward(index, before, "all")
            results = [part.smoothed(ahead) for part, ahead in zip(stretches, later, strict=True)]
            later = [earlier for _, earlier in results]
            yield self._piece(index, stretches, tracer, [factor for part, _ in results for factor in part])

    def _piece(
        self, index: int, stretches: list[Stretch], tracer: Tracer, messages: list[Factor] | None
    ) -> Swept:
        zero = self.program.values.tensor([[[0.0]]])
        scaled = torch.stack(
            [self._full(part, index) for part in [zero, *(part.scaled for part in stretches)]], -1
        )
        offset = self._full(zero + sum(part.offset for part in stretches), index)
        if messages is None:
            return Swept(scaled, offset, {}, self._full(zero, index))
        factors = {
            name: factor
            for part in stretches
            for name, factor in zip(part.block.sites, part.factors, strict=True)
        }
        others = [name for name in self.section.sites if name not in factors]
        factors |= zip(others, tracer.factors(others).factors, strict=True)
        operands = messages + [factors[name] for name in self.section.sites]
        marginals, log_total = self._marginals(operands, self.algebra)
        if self.algebra is PROBABILITIES and not (log_total.abs() < -math.log(negligible(zero.dtype))).all():
            marginals, log_total = self._marginals(in_logs(operands), LOGARITHMS)
        marginals = {name: self._full(values, index) for name, values in marginals.items()}
        return Swept(scaled, offset, marginals, self._full(log_total, index))

    def _marginals(self, operands: list[Factor], algebra: Algebra) -> tuple[dict[str, Tensor], Tensor]:
        """Return each wanted site's marginal, and the log probability of the supposed states."""
        plan, values, sites = self.section.plan, self.program.values, self.program.network.sites
        assert plan is not None

        def contract(rows: Sequence[Tensor], wanted: Sequence[str]) -> tuple[dict[str, Tensor], Tensor]:
            extra = [
                Factor((name,), algebra.from_probabilities(row.reshape(*(1,) * BATCH, -1)))
                for name, row in zip(self.section.supposed, rows, strict=True)
            ]
            return plan.marginals(algebra, operands + extra, wanted)

        rows = [values.eye(sites[name].size)[self.supposed[name]] for name in self.section.supposed]
        marginals, log_total = contract(rows, self.section.wanted)
        if rows:
            log_total = log_total - contract([torch.ones_like(row) for row in rows], ())[1]
        return marginals, log_total


def _backwards(
    advance: Callable[[int, _State], _State], state: _State, steps: range, most: int
) -> Iterator[tuple[int, _State]]:
    """Yield each step with the state before it, last step first, by recursive checkpointing.

    At most `most` states are kept at each level of the recursion.
    """
    if len(steps) == 1:
        yield steps[0], state
        return
    width = math.ceil(len(steps) / most)
    starts = [state]
    for step in steps[: (len(steps) - 1) // width * width]:
        state = advance(step, state)
        if (step - steps[0] + 1) % width == 0:
            starts.append(state)
    while starts:
        first = (len(starts) - 1) * width
        yield from _backwards(advance, starts.pop(), steps[first : first + width], most)
