"""Many runs of several policies, in batches, on common random numbers."""

import copyreg
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray

from ppl_maint.core.progress import Report, silent
from ppl_maint.core.torch_state import seeded
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.execution.executor import IN_PROCESS, Executor
from ppl_maint.policies.belief import Policy
from ppl_maint.policies.rules.simple import do_nothing
from ppl_maint.policies.setting import Setting
from ppl_maint.simulation.closed_loop.example_run import ExampleRun
from ppl_maint.simulation.closed_loop.ledger import BatchOutcome
from ppl_maint.simulation.closed_loop.loop import Watcher, closed_loop
from ppl_maint.simulation.closed_loop.published import published
from ppl_maint.simulation.closed_loop.tally import Tally
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers, Stream

Protocol: TypeAlias = Callable[[Policy, Setting, Engine, PeriodRandomNumbers, Watcher | None], BatchOutcome]
PROTOCOLS: dict[str, Protocol] = {"closed-loop": closed_loop, "published": published}
#: The true plants' transition matrices have room for this many of the engine's largest tables.
_TRUE_TABLES = 8
_UNFILTERED_RUNS = 4096

# A Setting or a PeriodTables is pickled as the arguments that made it, without the tables and plans that it
# has cached since.
copyreg.pickle(
    Setting,
    lambda each: (
        Setting.of,
        (each.filter.engine, each.periods, each.discount, sorted(each.filter.observed), each.start),
    ),
)
copyreg.pickle(PeriodTables, lambda each: (PeriodTables, (each.engine,)))


class Chunk(NamedTuple):
    """One batch of runs of one policy. `policy` is the key by which the policy is known."""

    policy: Any
    runs: range


@dataclass(frozen=True)
class _Chunks(Sequence[Chunk]):
    """The chunks of a trial, batch by batch, each made only when it is asked for.

    The first batch has `first` runs, and each of the others has `later`.
    """

    keys: Sequence[Hashable]
    runs: int
    first: int
    later: int

    def __len__(self) -> int:
        return len(self.keys) * (1 + len(range(self.first, self.runs, self.later)))

    def __getitem__(self, place: Any) -> Any:
        batch, key = divmod(range(len(self))[place], len(self.keys))
        end = self.first + batch * self.later
        return Chunk(self.keys[key], range(end - self.later if batch else 0, min(end, self.runs)))


@dataclass(frozen=True, eq=False)
class Trial:
    """A simulation in which policies are scored on the same runs.

    Each run's true plant takes one of the draws of `truth`. `chunk` runs are in memory at a time.
    """

    setting: Setting
    truth: Engine
    seed: int
    protocol: Protocol = closed_loop
    chunk: int | None = None

    def _chunks(self, keys: Sequence[Hashable], runs: int, filtered: bool) -> _Chunks:
        """Return the chunks for these policies.

        The first batch may be watched, which needs the filter, so it is always small enough to filter.
        """
        network, numbers = self.truth.network, _TRUE_TABLES * self.truth.limits.numbers
        # With draws, each run has matrices of its own.
        most = max(numbers // sum(site.size**2 for site in network.sites.values()), 1)
        first = self.setting.filter.runs_at_once
        first = self.chunk or (min(first, most) if self.truth.draws else first)
        later = first if filtered or self.chunk else min(most, _UNFILTERED_RUNS)
        return _Chunks(keys, int(runs), int(first), int(later))

    def run(
        self,
        policies: Sequence[Policy],
        runs: int,
        executor: Executor = IN_PROCESS,
        report: Report = silent,
        examples: Sequence[ExampleRun] = (),
    ) -> Tally:
        """Score the policies, and return their statistics. Each policy's first run goes to its example."""
        filtered = self.protocol is not closed_loop or any(policy is not do_nothing for policy in policies)
        chunks, tally = self._chunks(range(len(policies)), runs, filtered), Tally()
        runner = _Runner(self, list(policies).__getitem__, Stream.SCORING, watched=bool(examples))
        for answers in _by_batch(executor.map(runner, chunks, report, "scoring"), len(policies)):
            for example, answer in zip(examples if not tally.runs else (), answers, strict=False):
                example.periods = list(answer["example"])
            tally.add(list(map(_outcome, answers)))
        return tally

    def try_out(
        self,
        make: Callable[[Any], Policy],
        points: Sequence[Hashable],
        runs: int,
        executor: Executor,
        report: Report,
        stage: str,
    ) -> list[Tally]:
        """Return the statistics of the policy that is made from each point, on the tuning runs."""
        chunks, tallies = self._chunks(points, runs, filtered=True), [Tally() for _ in points]
        runner = _Runner(self, make, Stream.TUNING, watched=False)
        for answers in _by_batch(executor.map(runner, chunks, report, stage), len(points)):
            for tally, answer in zip(tallies, answers, strict=True):
                tally.add([_outcome(answer)])
        return tallies


@dataclass(frozen=True, eq=False)
class _Runner:
    """The work that an executor does on each chunk. `make` returns the policy for a key."""

    trial: Trial
    make: Callable[[Any], Policy]
    stream: Stream
    watched: bool
    _made: dict[Hashable, Policy] = field(default_factory=dict)

    def __call__(self, chunk: Chunk, report: Report) -> dict[str, NDArray]:
        trial, random = self.trial, PeriodRandomNumbers(self.trial.seed, self.stream, chunk.runs)
        if chunk.policy not in self._made:
            self._made[chunk.policy] = self.make(chunk.policy)
        example = ExampleRun(trial.setting) if self.watched and not chunk.runs.start else None
        with torch.no_grad(), seeded(random.policy_seed):
            outcome = trial.protocol(
                self._made[chunk.policy],
                trial.setting,
                trial.truth,
                random,
                example.watch if example else None,
            )
        return outcome._asdict() | ({"example": np.stack(example.periods)} if example else {})


def _by_batch(answers: Iterator[dict[str, NDArray]], policies: int) -> Iterator[list[dict[str, NDArray]]]:
    while batch := list(islice(answers, policies)):
        yield batch


def _outcome(answer: dict[str, NDArray]) -> BatchOutcome:
    return BatchOutcome(*(answer[name] for name in BatchOutcome._fields))
