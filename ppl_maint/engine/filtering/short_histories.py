"""The likelihood of short histories, in few tensor operations and with no branch, so that it can be recorded.

A history's likelihood is a product of one matrix for each period. Where the matrices are small, neighbours
are multiplied in pairs, all at once, so the operations grow only with the logarithm of the periods.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import BATCH, PROBABILITIES, negligible
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import CoupledBlock
from ppl_maint.engine.filtering.recursion import Stretch
from ppl_maint.engine.filtering.tracing import Tracer
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.period import PeriodProgram

#: Matrices are multiplied in pairs if one period of all the units takes at most this many multiplications.
_MOST_WORK = 2000
#: A product of more periods than this is scaled up, to keep it from underflow.
_UNSCALED = 32


def log_likelihood(engine: Engine, evidence: Evidence, blocks: Sequence[CoupledBlock]) -> Tensor:
    """Return the log-likelihood of all the histories under these exact blocks, (draw,).

    It is NaN for a draw under which underflow might have changed it.
    """
    program, total = PeriodProgram(engine.network, engine.values()), engine.values().tensor([0.0])
    units, periods = len(evidence.lengths), max(evidence.lengths)
    for block in blocks:
        tracer = Tracer(program, evidence.only([*block.clusters[0], *block.sites]), PROBABILITIES)
        if block.plan is not None and units * block.states[0] ** 3 <= _MOST_WORK:
            scaled, offset, least = _in_pairs(block, tracer, periods)
        else:
            stretch = Stretch(block, tracer, PROBABILITIES, periods, None, total.new_ones(1, 1, 1), None)
            scaled, offset = stretch.scaled.expand(-1, -1, periods).sum(2), stretch.offset
            least = scaled
        # No factor is above 1, so what underflow loses can grow by at most the inverse of `least`.
        scaled = scaled.where(least > math.log(negligible(scaled.dtype)), math.nan)
        offsets = (total.new_zeros(1, units, periods) + offset).sum((1, 2))
        total = total + scaled.expand(-1, units).sum(1) + offsets
    return total


def _in_pairs(block: CoupledBlock, tracer: Tracer, periods: int) -> tuple[Tensor, Tensor | float, Tensor]:
    """Return the scaled log-likelihood (draw, unit), the factors' offset, and the log of the least scale."""
    assert block.plan is not None
    (cluster,), (size,) = block.clusters, block.states
    factors, offset = tracer.factors(block.sites)
    evidence = block.plan.inside(PROBABILITIES, factors)[-1].arranged(cluster)
    evidence = evidence.reshape(*evidence.shape[:BATCH], 1, size)
    first = later = evidence.new_ones(1, 1, 1, 1, 1)
    for site in cluster:
        first = _kronecker(first, tracer.initial(site).unsqueeze(-2))
        later = _kronecker(later, tracer.transition(site))
    # Every row of period 0's matrix is the initial belief. Identities fill the periods up to a power of two.
    is_first = (torch.arange(periods, device=evidence.device) == 0)[:, None, None]
    matrices, length = first.where(is_first, later) * evidence, 1 << (periods - 1).bit_length()
    batch = matrices.shape[:2]
    eye = torch.eye(size, dtype=evidence.dtype, device=evidence.device)
    matrices = torch.cat([matrices, eye.expand(*batch, length - periods, size, size)], 2).flatten(0, 2)
    scale = least = evidence.new_zeros(batch)
    for level in range(length.bit_length() - 1):
        if 1 << level >= _UNSCALED:
            top = matrices.detach().sum(2).amax(1)
            matrices, logs = matrices / top[:, None, None], top.log().view(*batch, -1)
            scale, least = scale + logs.sum(2), least + logs.amin(2)
        matrices = torch.bmm(*matrices.view(-1, 2, size, size).unbind(1))
    last = matrices[:, 0].sum(1).log().view(batch)
    return last + scale, offset, last + least


def _kronecker(left: Tensor, right: Tensor) -> Tensor:
    return (left[..., :, None, :, None] * right[..., None, :, None, :]).flatten(-2).flatten(-3, -2)
