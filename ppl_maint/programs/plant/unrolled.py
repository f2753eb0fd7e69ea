"""A plant's whole history as one Pyro program, for Pyro's own handlers and inference."""

from dataclasses import dataclass

import pyro
import torch
from torch import Tensor

from ppl_maint.plant.draws import count_draws
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import Network
from ppl_maint.programs.plant.period import PeriodProgram, State
from ppl_maint.programs.plant.unknowns import sample_unknowns
from ppl_maint.programs.tables import Discrete, Values


@dataclass(frozen=True, eq=False)
class UnrolledProgram:
    """The Pyro program of a plant over all of its periods.

    It takes no arguments, and returns each period's sites by name, with a value for each unit. The unknown
    parameters come first, from one of the plant's draws or else from their priors. Then, in the plate `unit`,
    period 3 has sites such as `pump[3]` and `voltmeter.reading[3]`. If `draw` is set, a gauge with no column
    in the evidence has its readings sampled.
    """

    network: Network
    evidence: Evidence
    device: torch.device | str
    dtype: torch.dtype
    draw: bool

    def __call__(self) -> list[State]:
        values = Values(self.network.plant, self._unknowns(), self.device, self.dtype)
        program = PeriodProgram(self.network, values)
        states: list[State] = []
        with pyro.plate("unit", len(self.evidence.lengths), dim=-1, device=self.device):
            for period in pyro.markov(range(max(self.evidence.lengths))):
                given = self.evidence.during(period)
                states.append(program(states[-1] if states else None, given, f"[{period}]", self.draw))
        return states

    def _unknowns(self) -> dict[str, Tensor]:
        plant = self.network.plant
        if not plant.draws:
            return sample_unknowns(plant, self.device, self.dtype)
        tensor = Values(plant, {}, self.device, self.dtype).tensor
        count = count_draws(plant.draws)
        draw = pyro.sample("#draw", Discrete(tensor([1 / count] * count)))
        return {name: pyro.deterministic(name, tensor(values)[draw]) for name, values in plant.draws.items()}
