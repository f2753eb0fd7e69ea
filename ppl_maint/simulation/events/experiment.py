"""Many runs of a plant, a batch at a time, and their means."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ppl_maint.core.progress import Report
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.execution.executor import Executor
from ppl_maint.plant.layout import Floats
from ppl_maint.simulation.events.batch import Batch
from ppl_maint.simulation.events.means import Means
from ppl_maint.simulation.events.model import EventModel, MaintenanceRule
from ppl_maint.simulation.events.totals import Totals
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers, Stream

#: The number of parts times runs in a batch: enough to hide the cost of a NumPy call, and few enough for the
#: cache.
_CELLS = 150_000
_CURVE_POINTS = 201
_MEANS = ("at_load", "failures", "maintenance", "running", "down", "lost", "lost_in_overhauls")
_SCORES, _COST_OF = ("availability", "cost"), "cost_of_"


@dataclass(frozen=True)
class Measured:
    """The results of many runs under one maintenance rule.

    `availability`, `cost` and all parts' `failures` have a value for each run.
    `means` is keyed by the names in `Totals`.

    Attributes:
        surviving: The share of runs in which each part has not failed by each of `times`, (part, time).
        changes: What making each link stronger changes, (link, 2): first the affected part's failures, and
            then the availability.
    """

    availability: Floats
    cost: Floats
    failures: Floats
    means: dict[str, Means]
    costs: dict[str, Means]
    times: Floats
    surviving: Floats
    changes: Means


class _Chunk(NamedTuple):
    """One batch of runs under one rule, in plain numbers. `link` is the link to make stronger, if any."""

    opportunity: list[float]
    limit: list[float]
    stream: Stream
    runs: range
    link: int | None = None


@dataclass(frozen=True)
class Experiment:
    """A simulation of one plant from event to event, with its horizon, its number of runs and its seed."""

    model: EventModel
    horizon: float
    runs: int
    seed: int

    def _chunks(self, rule: MaintenanceRule, stream: Stream) -> list[_Chunk]:
        count = -(-self.runs // max(_CELLS // self.model.count, 100))
        edges = [self.runs * batch // count for batch in range(count + 1)]
        ages = rule.opportunity.tolist(), rule.limit.tolist()
        return [_Chunk(*ages, stream, range(*edges[batch : batch + 2])) for batch in range(count)]

    def _run(
        self, model: EventModel, chunk: _Chunk, detail: bool, watch: Callable[[Batch], None] | None
    ) -> Totals:
        rule = MaintenanceRule(np.array(chunk.opportunity), np.array(chunk.limit))
        random = PeriodRandomNumbers(self.seed, chunk.stream, chunk.runs)
        return Batch(model, rule, random, self.horizon, detail=detail).run(watch)

    @single_threaded()
    def watch(self, rule: MaintenanceRule, runs: int, watcher: Callable[[Batch], None]) -> None:
        """Simulate the first `runs` of the scoring runs, and show each step to `watcher`."""
        self._run(
            self.model, self._chunks(rule, Stream.SCORING)[0]._replace(runs=range(runs)), False, watcher
        )

    def scores(
        self, rules: Sequence[MaintenanceRule], stream: Stream, executor: Executor, report: Report
    ) -> Iterator[dict[str, Floats]]:
        """Yield, for each rule, the availability and the cost of each run."""
        chunks = [chunk for rule in rules for chunk in self._chunks(rule, stream)]
        answers = executor.map(self._scored, chunks, report, "scores")
        while batches := list(islice(answers, len(chunks) // len(rules))):
            yield {name: np.concatenate([batch[name] for batch in batches]) for name in _SCORES}

    @single_threaded()
    def _scored(self, chunk: _Chunk, report: Report) -> dict[str, Floats]:
        totals = self._run(self.model, chunk, False, None)
        return {name: getattr(totals, name) for name in _SCORES}

    def measure(
        self, rule: MaintenanceRule, stronger_links: float | None, executor: Executor, report: Report
    ) -> Measured:
        """Return the detailed results of one rule on the scoring runs.

        With `stronger_links`, the runs are repeated for each link, with that link's strength multiplied by
        `stronger_links`.
        """
        links = range(0 if stronger_links is None else len(self.model.links))
        chunks = [
            chunk._replace(link=link)
            for chunk in self._chunks(rule, Stream.SCORING)
            for link in (None, *links)
        ]
        answers = executor.map(partial(self._measured, stronger_links), chunks, report, "measure")
        scores, failed, means = [], np.zeros((self.model.count, _CURVE_POINTS)), dict[str, Means]()
        for base in answers:
            scores.append([base.pop(name) for name in (*_SCORES, "all_failures")])
            failed += base.pop("failed")
            changes = [
                (other["affected"] - affected, other["availability"] - scores[-1][0])
                for affected, other in zip(base.pop("affected"), islice(answers, len(links)), strict=True)
            ]
            batch = {name: Means(sums) for name, sums in base.items()}
            batch["changes"] = Means.of(np.reshape(changes, (len(links), 2, len(scores[-1][0]))))
            means = {name: means[name] + each for name, each in batch.items()} if means else batch
        availability, cost, failures = np.hstack(scores)
        costs = {name.removeprefix(_COST_OF): means[name] for name in means if name.startswith(_COST_OF)}
        own, surviving = {name: means[name] for name in _MEANS}, 1 - failed / self.runs
        return Measured(availability, cost, failures, own, costs, self._times, surviving, means["changes"])

    @property
    def _times(self) -> Floats:
        return np.linspace(0, self.horizon, _CURVE_POINTS)

    @single_threaded()
    def _measured(self, strength: float | None, chunk: _Chunk, report: Report) -> dict[str, Floats]:
        """Return one chunk's results, most of them summed over its runs.

        `affected` has the failures of a link's affected part in each run.
        """
        model = self.model
        if strength is not None and chunk.link is not None:
            link = model.links[chunk.link]
            totals = self._run(model.with_stronger(link, strength), chunk, False, None)
            return {"affected": totals.failures[link.affected], "availability": totals.availability}
        totals = self._run(
            model, chunk, True, lambda batch: report(int(100 * batch.now.min() / self.horizon), 100)
        )
        times = self._times
        return {
            **{name: getattr(totals, name) for name in _SCORES},
            "all_failures": totals.failures.sum(0),
            "affected": totals.failures[[] if strength is None else [link.affected for link in model.links]],
            "failed": np.array(
                [np.sort(first).searchsorted(times, "right") for first in totals.first_failure]
            ),
            **{name: Means.of(getattr(totals, name)).sums for name in _MEANS},
            **{_COST_OF + name: Means.of(values).sums for name, values in totals.costs.items()},
        }
