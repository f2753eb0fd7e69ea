"""One block's beliefs through a stretch of periods, forwards and backwards.

A belief is a list with a tensor (draw, unit, state) for each cluster. Each cluster is a hidden Markov chain.
In an exact block its evidence is known for all periods at once; in a factored one it depends on the other
clusters' beliefs, and is found period by period.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.algebra import BATCH, LOG_ZERO, Algebra, BestPaths, Factor
from ppl_maint.engine.contraction import Scope
from ppl_maint.engine.partition import Block
from ppl_maint.engine.tracing import Tracer
from ppl_maint.programs.tables import stacked

Belief = list[Tensor]


class _Step(NamedTuple):
    """One cluster in one period.

    `evidence` is the likelihood of the readings and `total` their probability, or None where nothing is ever
    read. `message` is the belief before them over that total, so that times the evidence it is the one after.
    """

    message: Tensor
    evidence: Tensor | None = None
    total: Tensor | None = None


class Stretch:
    """The forward pass is made at once. `before` is None if the stretch starts with period 0.

    Attributes:
        after: The belief after the last period's readings.
        scaled: The log probability of each period's readings given those before, (draw, unit, period).
        offset: What to add to that, because densities were scaled.
    """

    def __init__(
        self,
        block: Block,
        tracer: Tracer,
        algebra: Algebra,
        periods: int,
        before: Belief | None,
        one: Tensor,
        keep: bool,
    ) -> None:
        self.block, self._algebra, self._periods = block, algebra, periods
        self._one = one
        self.factors, self.offset = tracer.factors(block.sites)
        transitions = [[tracer.transition(site) for site in cluster] for cluster in block.clusters]
        self._shapes = [[matrix.shape[-1] for matrix in matrices] for matrices in transitions]
        self._matrices = [self._by_period(self._joined(matrices)) for matrices in transitions]
        emissions = self._emissions()
        self._steps: list[list[_Step]] = []
        belief, totals = before, []
        for period in range(periods):
            if belief is None:
                predicted = [self._initial(tracer, cluster) for cluster in block.clusters]
            else:
                pairs = zip(belief, self._matrices, strict=True)
                predicted = [algebra.carry(part, matrices[period]) for part, matrices in pairs]
            evidence = [emissions[period]] if block.exact else self._local_evidence(predicted, period)
            steps, belief = [], []
            for part, likelihood in zip(predicted, evidence, strict=True):
                step, after = self._updated(part, likelihood, keep)
                steps.append(step)
                belief.append(after)
            totals.append(steps[0].total)
            if keep:
                self._steps.append(steps)
        assert belief is not None
        self.after = belief
        known = [total for total in totals if total is not None]
        self.scaled = algebra.to_logs(stacked(known, 2).squeeze(-1)) if known else torch.zeros_like(one)

    def _updated(self, predicted: Tensor, evidence: Tensor | None, keep: bool) -> tuple[_Step, Tensor]:
        if evidence is None:
            return _Step(predicted), predicted
        algebra = self._algebra
        joint = algebra.times(predicted, evidence)
        if algebra.floor:
            joint = joint + algebra.floor
        total = algebra.total(joint, -1).unsqueeze(-1)
        message = algebra.over(predicted, total) if keep else predicted
        return _Step(message, evidence, total), algebra.over(joint, total)

    def _initial(self, tracer: Tracer, cluster: Scope) -> Tensor:
        belief = self._one
        for site in cluster:
            belief = self._algebra.times(belief.unsqueeze(-1), tracer.initial(site)).flatten(2)
        return belief

    def _joined(self, matrices: Sequence[Tensor]) -> list[Tensor]:
        """Kronecker products of neighbours: a few large matrix products beat many small ones."""
        most = self._algebra.joined * 2
        if any(matrix.shape[2] > 1 for matrix in matrices):  # made anew in each period, so keep them small
            most = min(most, math.isqrt(math.prod(matrix.shape[-1] for matrix in matrices)))
        joined: list[Tensor] = []
        for place, matrix in enumerate(matrices, 1):
            room = (
                most if place == len(matrices) else min(most, self._algebra.joined)
            )  # leave no small one over
            if joined and joined[-1].shape[-1] * matrix.shape[-1] <= room:
                both = self._algebra.times(matrix[..., None, :, None, :], joined.pop()[..., :, None, :, None])
                matrix = both.flatten(-2).flatten(-3, -2)
            joined.append(matrix)
        return [matrix.contiguous() for matrix in joined]

    def _by_period(self, tensors: Sequence[Tensor]) -> list[Sequence[Tensor]]:
        # Unbinding once keeps the gradient linear in the periods, where indexing would make it quadratic.
        columns = [
            tensor.unbind(2) if tensor.shape[2] > 1 else [tensor.squeeze(2)] * self._periods
            for tensor in tensors
        ]
        return [[column[period] for column in columns] for period in range(self._periods)]

    def _emissions(self) -> Sequence[Tensor | None]:
        block = self.block
        if block.plan is None or not block.exact:
            return [None] * self._periods
        emission = block.plan.inside(self._algebra, self.factors)[-1]
        return _flat(emission, block.clusters[0]).expand(-1, -1, self._periods, -1).unbind(2)

    def _local_evidence(self, predicted: Belief, period: int) -> Sequence[Tensor | None]:
        """For each cluster, the likelihood of this period's readings with the other clusters summed out."""
        plan, clusters = self.block.plan, self.block.clusters
        assert plan is not None
        now = [
            Factor(sites, values.narrow(2, period, 1) if values.shape[2] > 1 else values)
            for sites, values in self.factors
        ]
        inside = plan.inside(self._algebra, self._as_factors([part.unsqueeze(2) for part in predicted]) + now)
        outside = plan.outside(self._algebra, inside, range(len(clusters)))
        return [_flat(outside[place], cluster).squeeze(2) for place, cluster in enumerate(clusters)]

    def _as_factors(self, messages: Sequence[Tensor]) -> list[Factor]:
        return [
            Factor(cluster, message.reshape(*message.shape[:BATCH], *shape))
            for cluster, shape, message in zip(self.block.clusters, self._shapes, messages, strict=True)
        ]

    def filtered(self) -> list[Factor]:
        """For each cluster, what the earlier periods say of it. With the block's factors it sums to 1."""
        by_cluster = zip(*self._steps, strict=True)
        return self._as_factors([stacked((step.message for step in steps), 2) for steps in by_cluster])

    def smoothed(self, later: Belief | None) -> tuple[list[Factor], Belief]:
        """What all other periods say of each cluster, and the `later` of the stretch before this one.

        `later` is the likelihood of the readings after the stretch, or None if there are none.
        """
        algebra, messages, earlier = self._algebra, [], []
        for place, matrices in enumerate(self._matrices):
            ahead, parts = self._one if later is None else later[place], []
            for period in reversed(range(self._periods)):
                message, evidence, total = self._steps[period][place]
                parts.append(algebra.times(message, ahead))
                if isinstance(algebra, BestPaths):
                    score = parts[-1] if evidence is None else parts[-1] + evidence
                    best = torch.arange(score.shape[-1], device=score.device) == score.argmax(
                        -1, keepdim=True
                    )
                    # Clusters' best paths may contradict each other, so a step off one is costly, not barred.
                    parts[-1], ahead = self._one.where(best, -1e6), self._one.where(best, LOG_ZERO)
                elif evidence is not None and total is not None:
                    ahead = algebra.over(algebra.times(ahead, evidence), total)
                ahead = ahead.expand(-1, -1, message.shape[-1])
                ahead = algebra.carry(ahead, [matrix.mT for matrix in matrices[period]])
            messages.append(stacked(reversed(parts), 2))
            earlier.append(ahead)
        return self._as_factors(messages), earlier


def _flat(factor: Factor, cluster: Scope) -> Tensor:
    values = factor.arranged(cluster)
    return values.reshape(*values.shape[:BATCH], -1)
