"""A plant and its history, made ready for inference. The commands on a plant share this."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from ppl_maint.analysis.shared.impossible import explain
from ppl_maint.analysis.shared.options import BeliefOptions
from ppl_maint.analysis.shared.plant import Plant, PlantSource, as_plant
from ppl_maint.analysis.shared.plant_caveats import plant_notes, plant_warnings
from ppl_maint.analysis.shared.plant_keys import in_history
from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_count
from ppl_maint.core.messages import choices
from ppl_maint.core.torch_state import usable_device, usable_dtype
from ppl_maint.core.words import counted, quoted
from ppl_maint.engine.filtering.beliefs import Beliefs, Engine
from ppl_maint.engine.filtering.partition import Limits
from ppl_maint.engine.filtering.sweep import ImpossibleError, Mode
from ppl_maint.plant.history import History, read_history
from ppl_maint.plant.history_ages import at_start
from ppl_maint.programs.plant.ages import fully_logged
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import READING, Network
from ppl_maint.programs.plant.unknowns import plant_draws
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sources import Source

#: Units are batched so that a batch's results, over all draws, hold at most about this many numbers.
_RESULT_NUMBERS = 1 << 24

FACTORED = (
    "The exact belief is too large for the memory allowed, or was not asked for, so groups of parts are "
    "taken to be independent between periods (the factored filter). Probabilities and log-likelihoods are "
    "approximate, and a reading that only contradicts earlier ones can go unnoticed."
)


@dataclass(frozen=True, eq=False)
class PreparedPlant:
    """A plant, its history, and the engine that computes the probabilities of its states."""

    plant: Plant
    history: History
    engine: Engine
    #: How many draws were left out because they rule the history out.
    dropped: int = 0

    @classmethod
    def of(
        cls,
        plant: PlantSource,
        history: "Source | None",
        reading: ReadOptions,
        options: BeliefOptions,
        replacing: bool = False,
        *,
        outages: OutageOptions | None = None,
        shared: bool = False,
        beyond: bool = False,
    ) -> "PreparedPlant":
        """Load the plant and read its history, and return both with an engine.

        The plant that is returned has the ages of period 0. `outages` and `shared` are as in `read_history`.
        The engine has no draws yet, so it takes each unknown at the centre of its prior. With `replacing`,
        any part may be replaced, and not only the parts that the history replaces. With `beyond`, the
        filter will go on past the history, where no log tells it of repairs.
        """
        limits, kind = Limits(options.method, options.memory), usable_dtype(options.dtype)
        place, loaded = usable_device(options.device, kind), as_plant(plant)
        seen = read_history(history, loaded, reading, outages or OutageOptions(), shared=shared)
        loaded = at_start(loaded, seen)
        logged = () if beyond else fully_logged(seen, loaded)
        network = Network(loaded, None if replacing else seen.replaced, logged=logged)
        return cls(loaded, seen, Engine(network, {}, place, kind, limits))

    def with_draws(self, count: int, seed: int) -> "PreparedPlant":
        """Return a copy whose engine has up to `count` draws of the plant's unknowns.

        The draws are evenly thinned from the plant's own draws, or else drawn from its priors. A draw under
        which the history is impossible is dropped.
        """
        check_count("--draws", count, 1, limits.DRAWS)
        check_count("--seed", seed, 0)
        draws = plant_draws(self.plant, count, seed)
        engine = self.engine
        placed = {name: values.to(engine.device, engine.dtype) for name, values in draws.items()}
        return replace(self, engine=replace(engine, draws=placed))._without_contradicted_draws()

    @property
    def zeros_vary(self) -> bool:
        """Whether a history can be impossible under some draws and possible under others.

        That can happen if a life is unknown, through its location or a steep wear-out.
        """
        lives = (".life.shape", ".life.scale", ".life.location", ".life.cumulative_hazard")
        return any(path.endswith(lives) and each.prior for path, each in self.plant.parameters.items())

    def _without_contradicted_draws(self) -> "PreparedPlant":
        if not (self.zeros_vary and self.history.rows.size):
            return self
        with torch.no_grad():
            possible = self.engine.unit_log_likelihood(self.evidence()).sum(1).isfinite()
        if not possible.any():  # the first call of `beliefs` will name the impossible reading
            return self
        draws = {name: values[possible] for name, values in self.engine.draws.items()}
        return replace(self, engine=replace(self.engine, draws=draws), dropped=int((~possible).sum()))

    def whole_history(self) -> Beliefs:
        """Return the likelihood of the whole history, or raise an InputError if the history is impossible."""
        return self.beliefs(range(len(self.history.units)), self.evidence())

    @property
    def network(self) -> Network:
        return self.engine.network

    @cached_property
    def nodes(self) -> list[str]:
        """The names of the nodes that have a hidden state: components, processes and gauges that age."""
        plant = self.plant
        return [*plant.components, *plant.processes, *(name for name in plant.gauges if name in plant.ageing)]

    def site(self, flag: str, name: str) -> str:
        """Return the site that a user means by `name`. `flag` is the option to blame in an error.

        A gauge's name stands for the gauge's health or, if the gauge does not age, for its reading.
        """
        readings = [name + READING for name, gauge in self.plant.gauges.items() if gauge.levels]
        for site in (name, str(name).removesuffix(".state"), f"{name}{READING}"):
            if site in self.nodes or site in readings:
                return site
        gauge = self.plant.gauges.get(str(name).removesuffix(READING))
        if gauge is not None:
            raise InputError(f"{flag} {name}: its readings are numbers, not states. Try {gauge.measures!r}.")
        raise InputError(
            f"{flag} {name}: {self.plant.source} has no such node. {choices(str(name), self.nodes)}"
        )

    def sites(self, flag: str, names: str | Sequence[str] | None) -> list[str]:
        """Return the sites that a user means by `names`, without repeats, or all nodes if none is named."""
        if not names:
            return self.nodes
        return list(
            dict.fromkeys(self.site(flag, name) for name in ([names] if isinstance(names, str) else names))
        )

    def evidence(self, ahead: int = 0, asked: Collection[str] = ()) -> Evidence:
        """Return the history as evidence for the engine, followed by `ahead` blank periods."""
        units, periods = self.history.rows.shape
        if units * (periods + ahead) > limits.PERIODS:
            raise InputError(
                f"{counted(units, 'unit')} of {periods + ahead:,} periods pass the limit of "
                f"{limits.PERIODS:,} in all. Ask for fewer periods, or give the plant a longer step."
            )
        return Evidence.of(self.network, self.history, self.engine.device, self.engine.dtype, ahead, asked)

    def batches(self, evidence: Evidence, sites: Collection[str]) -> Iterator[tuple[list[int], Evidence]]:
        """Yield batches of units with their evidence, so that a batch's marginals fit in memory."""
        states = sum(self.network.sites[name].size for name in sites)
        size = max(_RESULT_NUMBERS // (self.engine.draw_count * max(evidence.lengths) * max(states, 1)), 1)
        for first in range(0, len(evidence.lengths), size):
            units = list(range(first, min(first + size, len(evidence.lengths))))
            yield units, evidence.of_units(units)

    def beliefs(
        self,
        units: Sequence[int],
        evidence: Evidence,
        wanted: Collection[str] = (),
        mode: Mode = "filter",
        supposed: Mapping[str, int] | None = None,
    ) -> Beliefs:
        """Return `Engine.beliefs` for the evidence of these units.

        Impossible evidence raises an InputError that names the entries of the history that are at fault.
        """
        try:
            with torch.no_grad():
                return self.engine.beliefs(evidence, wanted, mode, supposed)
        except ImpossibleError as error:
            draw, unit = error.args
            raise InputError(explain(self.engine, self.history, draw, units[unit])) from None

    @property
    def notes(self) -> list[str]:
        """The notes on the history, the plant and its draws."""
        notes = [*self.history.notes, *plant_notes(self.network)]
        if self.engine.draws:
            left_out = f", without {self.dropped:,} that rule the history out" if self.dropped else ""
            weighing = (
                " The history does not weigh them: `learn` does that." if self.history.rows.size else ""
            )
            notes.append(
                f"Probabilities are averaged over {counted(self.engine.draw_count, 'draw')} of the plant's "
                f"parameters{left_out}.{weighing}"
            )
        if self.plant.draws and self.plant.description:
            notes.append(f"About the plant: {self.plant.description}")
        return notes

    def warnings(self, method: str) -> list[str]:
        """Return the warnings on the history, the plant, and the filter `method` that was used."""
        warnings = [
            *self.history.warnings,
            *([FACTORED] if method == "factored" else []),
            *plant_warnings(self.engine),
            *in_history(self.plant, self.history),
        ]
        if self.engine.draws and self.plant._unfitted:
            warnings.append(
                f"The plant's base has no fit of {quoted(self.plant._unfitted, 4)}, so draws from the priors "
                "stand for that. Use the plant that `learn` saves."
            )
        if self.engine.draws and not self.plant.draws:
            warnings.append(
                f"The plant has not been fitted, so {counted(self.engine.draw_count, 'draw')} from the "
                f"priors stand for {quoted(self.plant.unknowns, 4)}. Use the plant that `learn` saves."
            )
        return warnings


def log_mean(log_values: Tensor) -> Tensor:
    """Return the log of the mean over draws, which are the first dimension, of values given as logs."""
    return log_values.logsumexp(0) - np.log(len(log_values))
