"""A plant's whole history as one Pyro program, for Pyro's own handlers and inference."""

from dataclasses import dataclass

import pyro
import torch

from ppl_maint.programs.evidence import Evidence
from ppl_maint.programs.network import Network
from ppl_maint.programs.period import PeriodProgram, State
from ppl_maint.programs.tables import Values
from ppl_maint.programs.unknowns import sample_unknowns


@dataclass(frozen=True, eq=False)
class UnrolledProgram:
    """Call it with no arguments. It returns each period's sites by name, with a value for each unit.

    The unknown parameters come first, from their priors. Then, in the plate `unit`, period 3 has sites such
    as `pump[3]` and `voltmeter.reading[3]`. Gauges without a column in the evidence are read if `draw`.
    """

    network: Network
    evidence: Evidence
    device: torch.device | str
    dtype: torch.dtype
    draw: bool

    def __call__(self) -> list[State]:
        plant = self.network.plant
        values = Values(plant, sample_unknowns(plant, self.device, self.dtype), self.device, self.dtype)
        program = PeriodProgram(self.network, values)
        states: list[State] = []
        with pyro.plate("unit", len(self.evidence.lengths), dim=-1, device=self.device):
            for period in pyro.markov(range(max(self.evidence.lengths))):
                given = self.evidence.during(period)
                states.append(program(states[-1] if states else None, given, f"[{period}]", self.draw))
        return states
