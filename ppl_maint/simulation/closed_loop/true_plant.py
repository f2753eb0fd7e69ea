"""The hidden plant of a closed loop: its Pyro program, run on common random numbers."""

from collections.abc import Mapping
from typing import Any

import torch
from pyro.poutine.messenger import Messenger
from torch import Tensor

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import SEEN
from ppl_maint.programs.plant.period import PeriodProgram, State
from ppl_maint.programs.tables import Values
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers


class _Quantiles(Messenger):
    """A Pyro handler that sets each site to the quantile at its own random number.

    It hides the site from outer handlers.
    """

    def __init__(self, numbers: Mapping[str, Tensor]) -> None:
        super().__init__()
        self._numbers = numbers

    def _pyro_sample(self, message: dict[str, Any]) -> None:
        message["value"] = message["fn"].icdf(self._numbers[message["name"]])
        message["stop"] = True


class TruePlant:
    """The true states of a batch of runs.

    Each run takes one of the engine's draws at random, and keeps it.
    """

    def __init__(self, engine: Engine, random: PeriodRandomNumbers) -> None:
        self._network, self._random, self._period = engine.network, random, 0
        self._like = torch.zeros((), device=engine.device, dtype=engine.dtype)
        draw = (random.uniform(0, 1, self._like, turn=1)[:, 0] * engine.draw_count).long()
        given = {name: values[draw] for name, values in engine.draws.items()}
        self._program = PeriodProgram(
            self._network, Values(self._network.plant, given, engine.device, engine.dtype)
        )
        self._sites = [name for name in self._network.sites if not name.endswith(SEEN)]
        self._state: State | None = None

    def step(self, replaced: Mapping[str, Tensor], ages: Mapping[str, Tensor]) -> State:
        """Advance one period, and return every site's value.

        `replaced` marks the replacements at the end of the period before, and `ages` are the ages after them.
        """
        carried = self._network.carried
        given = Evidence((), {}, *({carried[name]: each[name] for name in each} for each in (replaced, ages)))
        numbers = self._random.uniform(self._period, len(self._sites), self._like).T.contiguous()
        with _Quantiles(dict(zip(self._sites, numbers, strict=True))):
            self._state = self._program(self._state, given, draw=True)
        self._period += 1
        return self._state
