"""Posteriors as tasks for an executor: one for each model, and for each batch of its chains."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.progress import Report
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import BLOCK, Posterior, diagnosed, infer
from ppl_maint.execution.executor import Executor

#: This many chains share each call of the model, and one warm-up. Run apart, each would pay for both.
CHAINS_PER_BATCH = 8
#: How each sampler statistic is combined over the independent parts of a model.
_OF_THE_WHOLE: Mapping[str, Callable[..., NDArray]] = {
    "lp": np.sum,
    "energy": np.sum,
    "acceptance_rate": np.mean,
    "step_size": np.min,
    "tree_depth": np.max,
    "n_steps": np.max,
    "diverging": np.any,
}


class Target:
    """A recipe for a density, which is built in the process that first needs it.

    The recipe is sent to workers because a density's recorded gradients cannot be pickled. `large_block` is
    passed to `infer`.
    """

    def __init__(self, make: Callable[..., Density], *arguments: Any, large_block: int = BLOCK) -> None:
        self._make, self._arguments, self.large_block = make, arguments, large_block

    @cached_property
    def density(self) -> Density:
        return self._make(*self._arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Target, (self._make, *self._arguments), {"large_block": self.large_block}


def posteriors(
    jobs: Sequence[tuple[Target, Sampling]], executor: Executor, report: Report
) -> list[Posterior]:
    """Return the posterior of each job, with its chains run in batches by the executor.

    Each batch warms up, samples and checks its convergence alone. A job's batches are then diagnosed
    together.
    """
    batches = [[(target, each) for each in _batches(sampling)] for target, sampling in jobs]
    answers = executor.map(_inferred, [task for tasks in batches for task in tasks], report)
    found = [_together(list(islice(answers, len(tasks)))) for tasks in batches]
    next(answers, None)  # lets the executor tidy up
    return found


@single_threaded()
def _inferred(task: tuple[Target, Sampling], report: Report) -> Posterior:
    target, sampling = task
    return infer(target.density, sampling, report, target.large_block)


def _batches(sampling: Sampling) -> list[Sampling]:
    count = -(-sampling.chains // CHAINS_PER_BATCH) if sampling.method == "nuts" else 1
    sizes = map(len, np.array_split(range(sampling.chains), count))
    # The word "team" is part of the seed, so another word would give other draws.
    return [replace(reseeded(sampling, "team", batch), chains=size) for batch, size in enumerate(sizes)]


def reseeded(sampling: Sampling, kind: str, place: int) -> Sampling:
    """Return the options with a seed of their own for this `kind` and `place`. Place 0 keeps the seed."""
    words = np.random.SeedSequence(sampling.seed, spawn_key=(*kind.encode(), place)).generate_state(
        1, np.uint64
    )
    return replace(sampling, seed=int(words[0]) >> 1) if place else sampling


def _together(batches: Sequence[Posterior]) -> Posterior:
    if len(batches) == 1:
        return batches[0]
    batches = _equally_long(batches)
    return diagnosed(
        *(_joined([getattr(batch, key) for batch in batches], 0) for key in ("draws", "statistics"))
    )


def join_group_posteriors(parts: Sequence[Posterior]) -> Posterior:
    """Return the joint posterior of independent groups that NUTS sampled apart.

    The groups' sites are joined along their last dimension.
    """
    if len(parts) == 1:
        return parts[0]
    parts = _equally_long(parts)
    statistics = {
        name: join([part.statistics[name] for part in parts], axis=0) for name, join in _OF_THE_WHOLE.items()
    }
    draws, ess, tail_ess, r_hat = (
        _joined([getattr(part, key) for part in parts], -1) for key in ("draws", "ess", "tail_ess", "r_hat")
    )
    return Posterior("nuts", draws, statistics, ess, tail_ess, r_hat)


def _joined(parts: Sequence[Mapping[str, NDArray]], axis: int) -> dict[str, NDArray]:
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}


def _equally_long(parts: Sequence[Posterior]) -> list[Posterior]:
    """Return the posteriors with the longer ones thinned evenly to the shortest, and diagnosed again.

    A divergence in a dropped draw is moved to a kept draw, so that it is still reported.
    """
    lengths = [part.statistics["lp"].shape[1] for part in parts]

    def thinned(part: Posterior, length: int) -> Posterior:
        keep = np.arange(min(lengths)) * length // min(lengths)
        statistics = {name: values[:, keep] for name, values in part.statistics.items()}
        statistics["diverging"] = np.logical_or.reduceat(part.statistics["diverging"], keep, axis=1)
        return diagnosed({name: values[:, keep] for name, values in part.draws.items()}, statistics)

    return [
        part if length == min(lengths) else thinned(part, length)
        for part, length in zip(parts, lengths, strict=True)
    ]
