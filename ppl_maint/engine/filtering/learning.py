"""The posterior density of a plant's unknowns, with the hidden states of its histories summed out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyro
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.distributions import Distribution

from ppl_maint.engine.filtering import short_histories
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import Section, partition
from ppl_maint.engine.sampling.density import Density, Gradient
from ppl_maint.engine.sampling.replay import record
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.part_records import PartRecords
from ppl_maint.programs.plant.unknowns import sample_unknowns
from ppl_maint.programs.tables import Values

#: The suffix that names the deterministic site which holds an unknown's value.
VALUE = "#value"
#: NUTS needs thousands of passes of the filter. It finishes in minutes if a pass has at most this many steps
#: and this many multiplications.
_MOST_STEPS = 400
_MOST_WORK = 2_000_000


@dataclass(frozen=True, eq=False)
class LearningProgram:
    """The Pyro program that `learn` fits: priors, and the likelihood of outage records and histories.

    Call it with no arguments, under any Pyro handler.
    """

    engine: Engine
    evidence: Evidence | None
    records: Sequence[PartRecords]
    priors: Mapping[str, Distribution]
    _swept: dict[bytes, NDArray] = field(default_factory=dict, init=False, repr=False)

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
            pyro.factor("#histories", replace(engine, draws=draw).unit_log_likelihood(self.evidence).sum())

    @torch.no_grad()
    def unit_log_likelihood(self, draws: Mapping[str, Tensor]) -> NDArray:
        """Return the log-likelihood of each unit's history, (draw, unit).

        Results are cached, so each draw is swept only once, however often it is resampled or asked for.
        """
        assert self.evidence is not None
        keys = [row.tobytes() for row in torch.column_stack(list(draws.values())).cpu().numpy()]
        new = {key: place for place, key in enumerate(keys) if key not in self._swept}
        if new:
            engine = replace(self.engine, draws=draws).of_draws(list(new.values()))
            self._swept.update(zip(new, engine.unit_log_likelihood(self.evidence).cpu().numpy(), strict=True))
        return np.stack([self._swept[key] for key in keys])

    @property
    def sections(self) -> list[Section]:
        observed = self.evidence.observed if self.evidence else ()
        return partition(self.engine.network, observed, limits=self.engine.limits)

    @property
    def work(self) -> int:
        """The rough number of multiplications in one pass over the histories."""
        lengths = self.evidence.lengths if self.evidence else (0,)
        blocks = [block for section in self.sections for block in section.blocks]
        return len(lengths) * max(lengths) * sum(block.work for block in blocks)

    @property
    def small(self) -> bool:
        """Whether the problem is small enough for NUTS."""
        lengths = self.evidence.lengths if self.evidence else (0,)
        blocks = [block for section in self.sections for block in section.blocks]
        return (
            all(block.exact for block in blocks)
            and max(lengths) * len(blocks) <= _MOST_STEPS
            and self.work <= _MOST_WORK
        )


class SweptDensity(Density):
    """The density of a `LearningProgram`, with the histories swept outside `torch.vmap`.

    The filter branches on underflow, which `torch.vmap` does not allow.
    """

    def __init__(self, program: LearningProgram) -> None:
        assert program.evidence is not None
        self._whole, self._evidence = program, program.evidence
        super().__init__(replace(program, evidence=None), program.engine.device, program.engine.dtype)

    def _engine_at(self, points: Tensor) -> Engine:
        outputs = torch.vmap(self._outputs)(points)
        engine = self._whole.engine
        return replace(engine, draws={name: outputs[name + VALUE] for name in engine.network.plant.unknowns})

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
            histories = self._whole.unit_log_likelihood(self._engine_at(tensor).draws).sum(1)
            return torch.vmap(self._log_density)(tensor).cpu().numpy() + histories


class RecordedDensity(SweptDensity):
    """The density of a small `LearningProgram`, whose gradient is recorded once for NUTS's many steps.

    Blocks that no unknown touches are then worked out only once. A point at which the recording might have
    underflowed is swept afresh.
    """

    def _with_gradient(self, points: Tensor) -> tuple[Tensor, Tensor]:
        blocks = [block for section in self._whole.sections for block in section.blocks]
        with torch.enable_grad(), pyro.validation_enabled(False):
            points = points.detach().requires_grad_()
            histories = short_histories.log_likelihood(self._engine_at(points), self._evidence, blocks)
            values = torch.vmap(self._log_density)(points) + histories
            return values.detach(), torch.autograd.grad(values.sum(), points)[0]

    def gradient(self, batch: int) -> Gradient:
        swept = super().gradient(batch)
        trial, other = self.start + np.random.default_rng(0).normal(0, 0.1, (2, batch, len(self.start)))
        try:
            replay = record(self._with_gradient, self._tensor(trial))
        except RuntimeError:  # a part's table branches on a parameter
            return swept

        def run(points: NDArray) -> tuple[NDArray, ...]:
            values, gradients = replay(points)
            if (lost := np.isnan(values)).any():
                values[lost], gradients[lost] = swept(points[lost])
            return values, gradients

        pairs = zip(run(other), swept(other), strict=True)
        return run if all(np.allclose(*pair, rtol=1e-6, equal_nan=True) for pair in pairs) else swept
