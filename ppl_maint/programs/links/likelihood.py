"""The likelihood of parts whose hazard or age changes at each failure of another part."""

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.records.runs.timeline import Timeline

EFFECTS = ("hazard", "age")


class LinkLikelihood:
    """The likelihood of a timeline of failures, with links between the parts.

    An affected part's times are in its `unit`, which is its mean time between failures.

    An effect is the log of a factor on the hazard, or an added age, for each failure of the cause since the
    affected part was renewed. A run that began before the record is left out, since its age and the failures
    that it has met are unknown. One evaluation takes time in proportion to affected parts x parts x spells.
    """

    def __init__(self, timeline: Timeline, affected: NDArray[np.int64], effect: str) -> None:
        self.timeline, self.affected, self.effect = timeline, affected, effect
        known = timeline.known[affected]
        failed = timeline.failed[affected] & known
        self.unit = (known * (timeline.end - timeline.start)).sum(axis=1) / failed.sum(axis=1)
        self.failures = self.tensor(failed.sum(axis=1))
        self._known = self.tensor(known)
        self._before, self._after = (
            self.tensor(np.where(known, ages[affected] / self.unit[:, None], 1.0))
            for ages in (timeline.age_before, timeline.age_after)
        )
        self._counts = self.tensor(np.stack([timeline.counts(part) for part in affected]) * known[:, None])
        self._run = self.tensor(timeline.opens_run[affected].cumsum(axis=1))
        # Each part's failures, padded with repeats of no weight.
        most = failed.sum(axis=1).max()
        self._failing = torch.tensor(np.stack([np.resize(np.flatnonzero(row), most) for row in failed]))
        self._weight = self.tensor(np.arange(most) < failed.sum(axis=1)[:, None])
        self._counts_at_failure = (self._counts * self.tensor(failed)[:, None]).sum(-1)

    @staticmethod
    def tensor(values: ArrayLike) -> Tensor:
        return torch.tensor(np.asarray(values, dtype=float))

    def terms(self, life: LifeDistribution, effects: Tensor) -> tuple[Tensor, Tensor]:
        """Return the sum of the log hazards at each part's failures, and the part's total cumulative hazard.

        The log-likelihood is their difference. `life` is (affected,) and `effects` (affected, cause).
        """
        life = life.map(lambda values: values[:, None])
        total = (effects[:, None] @ self._counts)[:, 0]
        if self.effect == "hazard":
            before, after, factor = self._before, self._after, total.exp() * self._known
            log_factors = (effects * self._counts_at_failure).sum(-1)
        else:
            before = self._floored(self._before + total)
            after, factor = before + (self._after - self._before), self._known
            log_factors = torch.zeros_like(self.failures)
        at_failure = after.gather(1, self._failing)
        log_hazards = (life.log_prob(at_failure) - life.log_survival(at_failure)) * self._weight
        cumulative = (life.log_survival(before) - life.log_survival(after)) * factor
        return log_hazards.sum(-1) + log_factors, cumulative.sum(-1)

    def _floored(self, ages: Tensor) -> Tensor:
        """Return the ages, stopped at 0 whenever another part's failure would take them below 0.

        The result is each age less the lowest so far in its run (Lindley's recursion). A run opens at 0, and
        is shifted below all earlier runs, so that one pass serves every run.
        """
        ages = ages * self._known
        plain = ages.detach()
        lowest = (plain - self._run * (1 + 2 * plain.abs().amax())).cummin(-1).indices
        return ages - ages.gather(1, lowest)
