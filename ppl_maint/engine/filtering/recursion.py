"""One block's beliefs through a stretch of periods, forwards and backwards.

A belief is a list with a tensor (draw, unit, state) for each cluster. Each cluster is a hidden Markov chain.
In an exact block, the likelihood of the readings is known for all periods at once. In a factored block it
depends on the other clusters' beliefs, and is found period by period.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import BATCH, LOG_ZERO, Algebra, BestPaths, Factor
from ppl_maint.engine.filtering.contraction import Scope
from ppl_maint.engine.filtering.partition import CoupledBlock
from ppl_maint.engine.filtering.tracing import Tracer
from ppl_maint.programs.tables import stacked

ClusterBeliefs = list[Tensor]
#: What a forward pass keeps of each period: "messages" is enough for the filtered marginals, and "all" is
#: enough for a backward pass too.
Keep = Literal["messages", "all"] | None
_LARGE = 1024


class _Step(NamedTuple):
    """A period's likelihood for one cluster, and the probability of its readings given earlier readings."""

    evidence: Tensor
    total: Tensor


class _Series:
    """Tensors (draw, unit, state), one for each period, joined as (draw, unit, period, state).

    Unless a gradient is wanted, large tensors are written straight into one block of memory. Keeping them
    apart and stacking them later doubles the page faults.
    """

    def __init__(self, batch: Sequence[int], periods: int) -> None:
        self._batch, self._periods = batch, periods
        self._parts: dict[int, Tensor] = {}
        self._block: Tensor | None = None

    def put(self, period: int, values: Tensor) -> None:
        if torch.is_grad_enabled() or values.shape[2] < _LARGE:
            self._parts[period] = values
            return
        if self._block is None:
            batch = map(max, values.shape[:2], self._batch)
            self._block = values.new_empty(*batch, self._periods, values.shape[2])
        self._block[:, :, period] = values

    def at(self, period: int) -> Tensor:
        return self._parts[period] if self._block is None else self._block[:, :, period]

    def joined(self) -> Tensor:
        return stacked(map(self.at, range(self._periods)), 2) if self._block is None else self._block


class Stretch:
    """The forward-backward algorithm for one block over consecutive periods.

    The constructor makes the forward pass from the belief `before`, which is None if the stretch starts with
    period 0.

    Attributes:
        after: The belief after the last period's readings.
        scaled: The log probability of each period's readings given the earlier readings,
            (draw, unit, period), with densities scaled to at most 1.
        offset: What to add to `scaled` to undo the scaling.
    """

    def __init__(
        self,
        block: CoupledBlock,
        tracer: Tracer,
        algebra: Algebra,
        periods: int,
        before: ClusterBeliefs | None,
        one: Tensor,
        keep: Keep,
    ) -> None:
        self.block, self._algebra, self._periods = block, algebra, periods
        self._one = one
        self.factors, self.offset = tracer.factors(block.sites)
        transitions = [[tracer.transition(site) for site in cluster] for cluster in block.clusters]
        self._shapes = [[matrix.shape[-1] for matrix in matrices] for matrices in transitions]
        self._matrices = [self._by_period(algebra.kronecker(matrices)) for matrices in transitions]
        inputs = [
            *(factor.values for factor in self.factors),
            *(matrix for each in transitions for matrix in each),
        ]
        self._batch = [max((values.shape[place] for values in inputs), default=1) for place in (0, 1)]
        #: Each cluster's belief before each period's readings, divided by the readings' probability.
        self._messages = [_Series(self._batch, periods) for _ in block.clusters]
        self._steps: dict[tuple[int, int], _Step] = {}
        self.after, self.scaled = self._forward(tracer, before, keep)

    def _forward(
        self, tracer: Tracer, belief: ClusterBeliefs | None, keep: Keep
    ) -> tuple[ClusterBeliefs, Tensor]:
        block, algebra, emissions, totals = self.block, self._algebra, self._emissions(), []
        for period in range(self._periods):
            if belief is None:
                predicted = [self._initial(tracer, cluster) for cluster in block.clusters]
            else:
                pairs = zip(belief, self._matrices, strict=True)
                predicted = [algebra.carry(part, matrices[period]) for part, matrices in pairs]
            evidence = [emissions(period)] if block.exact else self._local_evidence(predicted, period)
            belief = list(predicted)
            for place, (message, likelihood) in enumerate(zip(predicted, evidence, strict=True)):
                if likelihood is not None:
                    belief[place], total = self._updated(message, likelihood)
                    message = algebra.over(message, total) if keep else message
                    if place == 0:  # every cluster has the same total
                        totals.append(total)
                    if keep == "all":
                        self._steps[place, period] = _Step(likelihood, total)
                if keep:
                    self._messages[place].put(period, message)
        assert belief is not None
        if not totals:
            return belief, torch.zeros_like(self._one)
        return belief, algebra.to_logs(stacked(totals, 2).squeeze(-1))

    def _updated(self, predicted: Tensor, evidence: Tensor) -> tuple[Tensor, Tensor]:
        algebra = self._algebra
        joint = algebra.times(predicted, evidence)
        if algebra.floor:
            joint = joint + algebra.floor
        total = algebra.total(joint, -1).unsqueeze(-1)
        return algebra.over(joint, total), total

    def _initial(self, tracer: Tracer, cluster: Scope) -> Tensor:
        belief = self._one
        for site in cluster:
            belief = self._algebra.times(belief.unsqueeze(-1), tracer.initial(site)).flatten(2)
        return belief

    def _by_period(self, tensors: Sequence[Tensor]) -> list[Sequence[Tensor]]:
        # Unbinding once keeps the gradient linear in the periods, where indexing would make it quadratic.
        columns = [
            tensor.unbind(2) if tensor.shape[2] > 1 else [tensor.squeeze(2)] * self._periods
            for tensor in tensors
        ]
        return [[column[period] for column in columns] for period in range(self._periods)]

    def _emissions(self) -> Callable[[int], Tensor | None]:
        """Return a function from a period to an exact block's likelihood, (draw, unit, state)."""
        algebra, plan, cluster = self._algebra, self.block.plan, self.block.clusters[0]
        if plan is None or not self.block.exact:
            return lambda period: None
        if plan.sizes[-1] < _LARGE or not plan.order:
            whole = self._by_period([_flat(plan.inside(algebra, self.factors)[-1], cluster)])
            return lambda period: whole[period][0]
        # The last product is by far the largest. It is made period by period, so it stays in the cache.
        operands = replace(plan, order=plan.order[:-1]).inside(algebra, self.factors)
        pair = [operands[operand] for operand in plan.order[-1]]
        halves = self._by_period([factor.values for factor in pair])

        def emission(period: int) -> Tensor:
            left, right = (
                Factor(factor.sites, values.unsqueeze(2))
                for factor, values in zip(pair, halves[period], strict=True)
            )
            return _flat(algebra.product(left, right, cluster), cluster).squeeze(2)

        return emission

    def _local_evidence(self, predicted: ClusterBeliefs, period: int) -> Sequence[Tensor | None]:
        now = [
            Factor(sites, values.narrow(2, period, 1) if values.shape[2] > 1 else values)
            for sites, values in self.factors
        ]
        messages = self._as_factors([part.unsqueeze(2) for part in predicted])
        likelihoods = self.block.likelihoods(self._algebra, messages, now)
        return [
            _flat(likelihood, cluster).squeeze(2)
            for likelihood, cluster in zip(likelihoods, self.block.clusters, strict=True)
        ]

    def _as_factors(self, messages: Sequence[Tensor]) -> list[Factor]:
        return [
            Factor(cluster, message.reshape(*message.shape[:BATCH], *shape))
            for cluster, shape, message in zip(self.block.clusters, self._shapes, messages, strict=True)
        ]

    def filtered(self) -> list[Factor]:
        """Return each cluster's forward messages, which are what the earlier periods say of it.

        The product of the messages and the block's factors sums to 1.
        """
        return self._as_factors([series.joined() for series in self._messages])

    def smoothed(self, later: ClusterBeliefs | None) -> tuple[list[Factor], ClusterBeliefs]:
        """Make the backward pass, and return what all the other periods say of each cluster.

        `later` is the likelihood of the readings after the stretch, or None if there are none. The second
        result is the `later` for the stretch before this one.
        """
        algebra, messages, earlier = self._algebra, [], []
        for place, matrices in enumerate(self._matrices):
            ahead, series = self._one if later is None else later[place], _Series(self._batch, self._periods)
            for period in reversed(range(self._periods)):
                message = algebra.times(self._messages[place].at(period), ahead)
                step = self._steps.get((place, period))
                if isinstance(algebra, BestPaths):
                    message, ahead = self._best(message if step is None else message + step.evidence)
                elif step is not None:
                    ahead = algebra.over(algebra.times(ahead, step.evidence), step.total)
                series.put(period, message)
                ahead = ahead.expand(-1, -1, message.shape[-1])
                ahead = algebra.carry(ahead, [matrix.mT for matrix in matrices[period]])
            messages.append(series.joined())
            earlier.append(ahead)
        return self._as_factors(messages), earlier

    def _best(self, score: Tensor) -> tuple[Tensor, Tensor]:
        """Return the best state as a message, and as a likelihood that makes earlier periods lead to it."""
        best = torch.arange(score.shape[-1], device=score.device) == score.argmax(-1, keepdim=True)
        # Clusters' best paths may contradict each other, so a message makes the other states costly but does
        # not bar them.
        return self._one.where(best, -1e6), self._one.where(best, LOG_ZERO)


def _flat(factor: Factor, cluster: Scope) -> Tensor:
    values = factor.arranged(cluster)
    return values.reshape(*values.shape[:BATCH], -1)
