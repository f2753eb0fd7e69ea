"""Beliefs about a plant's hidden states and the likelihood of its histories, for many draws and units.

Time is linear in the periods. Apart from the results, memory does not grow with periods, units or draws.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import BEST_PATHS, LOGARITHMS, Probabilities, negligible
from ppl_maint.engine.filtering.batches import batches
from ppl_maint.engine.filtering.partition import Limits, Section, method_of, partition
from ppl_maint.engine.filtering.sweep import ImpossibleError, Mode, Sweep, Swept
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import Network
from ppl_maint.programs.plant.period import PeriodProgram
from ppl_maint.programs.tables import Values


class Beliefs(NamedTuple):
    """The results of filtering or smoothing.

    Tensors start with (draw, unit, period). Entries past a unit's last period mean nothing.

    Attributes:
        log_likelihood: The log probability of each period's evidence, given the periods before.
        marginals: Each wanted site's probabilities, with a last dimension for its states.
        log_supposed: The log probability of the states that were supposed.
    """

    method: str
    log_likelihood: Tensor
    marginals: dict[str, Tensor]
    log_supposed: Tensor


@dataclass(frozen=True, eq=False)
class Engine:
    """Inference on the hidden states of one plant, for a batch of parameter draws.

    `draws` gives values, (draw, ...), for any of the parameters by name. Results are differentiable in those
    values.
    """

    network: Network
    draws: Mapping[str, Tensor] = field(default_factory=dict)
    device: torch.device | str = "cpu"
    dtype: torch.dtype = torch.float64
    limits: Limits = field(default_factory=Limits)

    @property
    def draw_count(self) -> int:
        return max(map(len, self.draws.values()), default=1)

    def values(self, draws: slice = slice(None)) -> Values:
        """Return the plant's parameters for these draws, with dimensions for (draw, unit, period)."""
        given = {name: values[draws, None, None] for name, values in self.draws.items()}
        return Values(self.network.plant, given, self.device, self.dtype)

    def of_draws(self, chosen: list[int]) -> "Engine":
        """Return an engine with only the chosen draws."""
        return replace(self, draws={name: values[chosen] for name, values in self.draws.items()})

    def at_middle(self) -> "Engine":
        """Return an engine with a single central draw.

        Each number and each point of a curve takes its median, and each row of probabilities its mean.
        """
        rows = {each.name for each in self.network.plant.parameters.values() if each.kind == "row"}
        middle = {
            name: each.mean(0) if name in rows else each.median(0).values for name, each in self.draws.items()
        }
        return replace(self, draws={name: value[None] for name, value in middle.items()})

    def beliefs(
        self,
        evidence: Evidence,
        wanted: Collection[str] = (),
        mode: Mode = "filter",
        supposed: Mapping[str, int] | None = None,
        strict: bool = True,
    ) -> Beliefs:
        """Filter, smooth, or find the most probable history of the parts that age.

        Args:
            mode: "filter", "smooth", "best" or "last". With "best", the marginals are conditional on the most
                probable history, and the log-likelihood means nothing. With "last", the marginals are
                filtered, and are returned only for each unit's last period.
            supposed: A state for each of some sites. Each period's marginals are then conditional on the
                sites being in those states in that period alone.
            strict: Raise `ImpossibleError` where the log-likelihood would be minus infinity.
        """
        supposed = supposed or {}
        sections = partition(self.network, evidence.observed, [*wanted, *supposed], supposed, self.limits)
        shape = (self.draw_count, len(evidence.lengths), max(evidence.lengths))
        log_likelihood, log_supposed = (self._zeros(shape) for _ in range(2))
        kept = 1 if mode == "last" else shape[2]
        marginals = {name: self._zeros((*shape[:2], kept, self.network.sites[name].size)) for name in wanted}
        for section in sections:
            for sweep, draws, units in self._sweeps(
                section, evidence, supposed, equal_lengths=mode in ("best", "last")
            ):
                try:
                    swept = _safely(sweep, mode, strict)
                except ImpossibleError as error:
                    draw, unit = error.args
                    raise ImpossibleError(draws.start + draw, units[unit]) from None
                place = (draws, units, slice(sweep.shape[2]))
                log_likelihood[place] += swept.log_likelihood
                if section.supposed:
                    log_supposed[place] += swept.supposition
                for name in swept.marginals.keys() & marginals.keys():
                    marginals[name][place] = swept.marginals[name]
        return Beliefs(method_of(sections), log_likelihood, marginals, log_supposed)

    def unit_log_likelihood(self, evidence: Evidence) -> Tensor:
        """Return the log-likelihood of each unit's whole history, (draw, unit)."""
        total = self._zeros((self.draw_count, len(evidence.lengths)))
        for section in partition(self.network, evidence.observed, limits=self.limits):
            for sweep, draws, units in self._sweeps(section, evidence, {}):
                total[draws, units] += _safely(sweep, "filter", strict=False).log_likelihood.sum(2)
        return total

    def score(self, evidence: Evidence) -> tuple[Tensor, dict[str, Tensor]]:
        """Return the log-likelihood of all the histories, (draw,), and its gradient for each draw.

        Each batch is differentiated as soon as it is swept, so memory does not grow with the units.
        """
        leaves = {name: values.detach().requires_grad_() for name, values in self.draws.items()}
        engine, total = replace(self, draws=leaves), self._zeros((self.draw_count,))
        for section in partition(self.network, evidence.observed, limits=self.limits):
            for sweep, draws, _ in engine._sweeps(section, evidence, {}, for_gradient=True):
                part = _safely(sweep, "filter", strict=False).log_likelihood.sum((1, 2))
                if part.requires_grad:
                    part.sum().backward(retain_graph=True)  # the next batch shares the tables
                total[draws] += part.detach()
                del part
        return total, {
            name: torch.zeros_like(leaf) if leaf.grad is None else leaf.grad for name, leaf in leaves.items()
        }

    def _zeros(self, shape: tuple[int, ...]) -> Tensor:
        return torch.zeros(shape, device=self.device, dtype=self.dtype)

    def _sweeps(
        self,
        section: Section,
        evidence: Evidence,
        supposed: Mapping[str, int],
        equal_lengths: bool = False,
        for_gradient: bool = False,
    ) -> Iterator[tuple[Sweep, slice, list[int]]]:
        evidence = evidence.only([*section.carried, *section.sites])
        planned = batches(
            section,
            self.network,
            evidence,
            self.draw_count,
            self.limits.numbers,
            cached=torch.device(self.device).type == "cpu",
            equal_lengths=equal_lengths,
            for_gradient=for_gradient,
        )
        for draws, group in groupby(planned, attrgetter("draws")):
            program = PeriodProgram(self.network, self.values(draws))
            for _, units, stretch, checkpoints in group:
                given = evidence.of_units(units)
                shape = (draws.stop - draws.start, len(units), max(given.lengths))
                yield Sweep(section, program, given, shape, stretch, checkpoints, supposed), draws, units


def _safely(sweep: Sweep, mode: Mode, strict: bool) -> Swept:
    """Return a sweep in probabilities if underflow did it no harm, and otherwise a sweep in logarithms."""
    if sweep.section.exact and mode != "best":
        swept = sweep.run(mode)
        if _nothing_lost(sweep, swept.scaled.detach()):
            return swept
    return replace(sweep, algebra=BEST_PATHS if mode == "best" else LOGARITHMS, strict=strict).run(mode)


def _nothing_lost(sweep: Sweep, scaled: Tensor) -> bool:
    """Return whether the states that underflowed are shown not to matter to later readings.

    The lost probability grows by at most the inverse of the likelihood, which settles the question for a
    short history. A long history is swept again, with far more than can be lost added to every state, to see
    whether its likelihood changes.
    """
    floor = negligible(scaled.dtype)
    if (scaled.sum(2) > math.log(floor)).all():
        return True
    if not scaled.isfinite().all():
        return False
    with torch.no_grad():
        raised = replace(sweep, algebra=Probabilities(floor)).run("filter", marginals=False).scaled
    return bool(((raised - scaled).sum(2) < 0.1).all())
