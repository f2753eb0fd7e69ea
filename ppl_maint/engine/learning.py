"""The posterior density of a plant's unknowns, with the hidden states of its histories summed out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pyro
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.distributions import Distribution

from ppl_maint.engine.beliefs import Engine
from ppl_maint.engine.density import Density, Gradient
from ppl_maint.engine.partition import partition
from ppl_maint.programs.evidence import Evidence
from ppl_maint.programs.part_records import PartRecords
from ppl_maint.programs.tables import Values
from ppl_maint.programs.unknowns import sample_unknowns

#: Ends the name of the deterministic site that has an unknown's value.
VALUE = "#value"
#: A gradient is recorded and replayed only up to so many steps of the pass, and multiplications for a draw.
_MOST_STEPS = 250
_MOST_WORK = 600_000


@dataclass(frozen=True, eq=False)
class LearningProgram:
    """Priors, outage records and histories. Call it with no arguments, under any Pyro handler."""

    engine: Engine
    evidence: Evidence | None
    records: Sequence[PartRecords]
    priors: Mapping[str, Distribution]

    def __call__(self) -> None:
        engine, plant = self.engine, self.engine.network.plant
        unknowns = sample_unknowns(plant, engine.device, engine.dtype, self.priors)
        for name, value in unknowns.items():
            pyro.deterministic(name + VALUE, value)
        values = Values(plant, unknowns, engine.device, engine.dtype)
        for place, records in enumerate(self.records):
            pyro.factor(f"#records {place}", records.log_likelihood(values).sum())
        if self.evidence is not None:
            draw = {name: value[None] for name, value in unknowns.items()}
            pyro.factor("#histories", replace(engine, draws=draw).log_likelihood(self.evidence)[0])

    @torch.no_grad()
    def underflows(self, draws: Mapping[str, NDArray]) -> bool:
        """Whether, at these values, the pass that the program makes loses what the safe one keeps."""
        if self.evidence is None:
            return False
        tensor = self.engine.values().tensor
        engine = replace(self.engine, draws={name: tensor(values) for name, values in draws.items()})
        safe = engine.unit_log_likelihood(self.evidence).sum(1)
        return not torch.allclose(engine.log_likelihood(self.evidence), safe, rtol=1e-9, atol=1e-6)

    @property
    def small(self) -> bool:
        """Whether the whole pass can be recorded, which makes NUTS affordable."""
        if self.evidence is None:
            return True
        sections = partition(self.engine.network, self.evidence.observed, limits=self.engine.limits)
        blocks = [block for section in sections for block in section.blocks]
        units, periods = len(self.evidence.lengths), max(self.evidence.lengths)
        return (
            all(block.exact for block in blocks)
            and periods * len(blocks) <= _MOST_STEPS
            and units * periods * sum(block.work for block in blocks) <= _MOST_WORK
        )


class SweptDensity(Density):
    """The same density with the histories swept afresh at each call: of any length, and safe from underflow."""

    def __init__(self, program: LearningProgram) -> None:
        assert program.evidence is not None
        self._engine, self._evidence = program.engine, program.evidence
        super().__init__(replace(program, evidence=None), program.engine.device, program.engine.dtype)

    def _engine_at(self, points: Tensor) -> Engine:
        outputs = torch.vmap(self._outputs)(points)
        return replace(
            self._engine, draws={name.removesuffix(VALUE): draws for name, draws in outputs.items()}
        )

    def gradient(self, batch: int) -> Gradient:
        def run(numbers: NDArray) -> tuple[NDArray, ...]:
            with torch.enable_grad(), pyro.validation_enabled(False):
                points = self._tensor(numbers).clone().requires_grad_()
                others, engine = torch.vmap(self._log_density)(points), self._engine_at(points)
                histories, slopes = engine.score(self._evidence)
                linear = sum((slopes[name] * draws).sum() for name, draws in engine.draws.items())
                (gradient,) = torch.autograd.grad(others.sum() + linear, points)
            return (others.detach() + histories).cpu().numpy(), gradient.cpu().numpy()

        return run

    def log_densities(self, points: NDArray, batch: int) -> NDArray:
        with torch.no_grad(), pyro.validation_enabled(False):
            tensor = self._tensor(points)
            histories = self._engine_at(tensor).unit_log_likelihood(self._evidence).sum(1)
            return (torch.vmap(self._log_density)(tensor) + histories).cpu().numpy()
