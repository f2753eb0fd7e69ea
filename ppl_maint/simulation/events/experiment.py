"""Many runs of a plant, a batch at a time, and their means."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ppl_maint.progress import Report, silent
from ppl_maint.simulation.chances import Chances, Stream
from ppl_maint.simulation.events.batch import Batch
from ppl_maint.simulation.events.layout import Floats
from ppl_maint.simulation.events.model import Model, Rule
from ppl_maint.simulation.events.totals import Totals
from ppl_maint.torch_state import single_threaded

#: Parts times runs in a batch: enough to hide the cost of a NumPy call, and few enough for the cache.
_CELLS = 150_000
_CURVE_POINTS = 201


class Means:
    """Means and their standard errors over the last dimension, of arrays that come in batches."""

    def __init__(self) -> None:
        self._count, self._origin, self._sum, self._squares = 0, np.zeros(()), np.zeros(()), np.zeros(())

    def add(self, values: Floats) -> None:
        if not self._count:
            self._origin = values[..., 0]
        apart = values - self._origin[..., None]
        self._count += values.shape[-1]
        self._sum, self._squares = self._sum + apart.sum(-1), self._squares + (apart * apart).sum(-1)

    @property
    def mean(self) -> Floats:
        return self._origin + self._sum / self._count

    @property
    def se(self) -> Floats:
        """NaN with one run."""
        spread = (self._squares - self._sum**2 / self._count).clip(min=0)
        return np.sqrt(spread / (self._count * (self._count - 1) or np.nan))


def mean_and_se(values: Floats) -> tuple[float, float]:
    (means := Means()).add(values)
    return float(means.mean), float(means.se)


@dataclass(frozen=True)
class Measured:
    """`availability` and `cost` are by run, and `means` by the names in `Totals`.

    Attributes:
        surviving: (part, time), the share of runs in which the part has not failed by each of `times`.
        changes: (link, 2), in the affected part's failures and in availability, with the link made stronger.
    """

    availability: Floats
    cost: Floats
    means: dict[str, Means]
    costs: dict[str, Means]
    times: Floats
    surviving: Floats
    changes: Means


@dataclass(frozen=True)
class Experiment:
    model: Model
    horizon: float
    runs: int
    seed: int

    def _batches(self, stream: Stream) -> Iterator[Chances]:
        count = -(-self.runs // max(_CELLS // self.model.count, 100))
        edges = [self.runs * batch // count for batch in range(count + 1)]
        return (Chances(self.seed, stream, range(*edges[batch : batch + 2])) for batch in range(count))

    def _run(
        self,
        model: Model,
        rule: Rule,
        chances: Chances,
        *,
        detail: bool = False,
        watch: Callable[[Batch], None] | None = None,
    ) -> Totals:
        with single_threaded():
            return Batch(model, rule, chances, self.horizon, detail=detail).run(watch)

    def watch(self, rule: Rule, runs: int, watcher: Callable[[Batch], None]) -> None:
        """Show each step of the first runs that are scored."""
        self._run(self.model, rule, Chances(self.seed, Stream.SCORING, range(runs)), watch=watcher)

    def scores(self, rule: Rule, stream: Stream) -> dict[str, Floats]:
        """The availability and the cost of each run."""
        batches = (self._run(self.model, rule, chances) for chances in self._batches(stream))
        availability, cost = np.hstack([(totals.availability, totals.cost) for totals in batches])
        return {"availability": availability, "cost": cost}

    def measure(self, rule: Rule, stronger_links: float | None = None, report: Report = silent) -> Measured:
        model, times = self.model, np.linspace(0, self.horizon, _CURVE_POINTS)
        names = ("at_load", "failures", "maintenance", "running", "down", "lost", "lost_in_overhauls")
        means, costs, changes = {name: Means() for name in names}, dict[str, Means](), Means()
        scores, failed = [], np.zeros((model.count, len(times)))
        for chances in self._batches(Stream.SCORING):
            totals = self._run(model, rule, chances, detail=True, watch=partial(self._show, report, chances))
            scores.append((totals.availability, totals.cost))
            for name, each in means.items():
                each.add(getattr(totals, name))
            for name, values in totals.costs.items():
                costs.setdefault(name, Means()).add(values)
            failed += [np.sort(first).searchsorted(times, "right") for first in totals.first_failure]
            if stronger_links is not None and model.links:
                changes.add(self._changes(rule, chances, totals, stronger_links))
        availability, cost = np.hstack(scores)
        return Measured(availability, cost, means, costs, times, 1 - failed / self.runs, changes)

    def _show(self, report: Report, chances: Chances, batch: Batch) -> None:
        report(chances.runs.start + int(len(chances.runs) * batch.now.min() / self.horizon), self.runs)

    def _changes(self, rule: Rule, chances: Chances, base: Totals, strength: float) -> Floats:
        changes = []
        for link in self.model.links:
            other = self._run(self.model.with_stronger(link, strength), rule, chances)
            failures = other.failures[link.affected] - base.failures[link.affected]
            changes.append((failures, other.availability - base.availability))
        return np.array(changes)
