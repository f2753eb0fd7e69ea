"""The least cost of a controller whose belief about each part is rounded to a grid (after Lovejoy 1991).

Where each part has gauges of its own, beliefs about the parts stay independent. Writing a belief as a mixture
of the grid's points, and telling the controller which point applies, only adds to what the controller knows.
So any grid gives a valid bound, and a grid of the beliefs that are often met gives a tight one. Lovejoy's
grid is regular, while this grid grows a point at a time, wherever rounding gives away the most.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.policies.bound.groups import Subproblem
from ppl_maint.policies.bound.horizon import Recursion
from ppl_maint.policies.bound.joint import CALL, Joint, outer
from ppl_maint.policies.bound.readings import ReadingModel
from ppl_maint.policies.chains.parts import Chain

_PIVOTS = 8
#: Points are placed for a controller that leaves a part alone, inspects it and replaces it in these shares of
#: the periods.
_ALONE, _INSPECTED, _REPLACED = 0.55, 0.3, 0.15


class BeliefGrid(NamedTuple):
    """One part's grid of beliefs, and the chances of moving between its points.

    The actions on a part are its inspection requests, the first of which asks for nothing, and then the
    requests that can be combined with a replacement.

    Attributes:
        points: The beliefs on the grid, (draw, point, state).
        start: The chance of each point after the readings of period 0.
        moves: The chance of each next point, (draw, action, point, next point).
        prices: The cost of each action.
    """

    points: Tensor
    start: Tensor
    moves: Tensor
    prices: list[float]


def _with_replacement(part: Chain, readings: ReadingModel) -> list[int]:
    requests = enumerate(readings.requests)
    return [place for place, request in requests if part.price is not None and part.name not in request.parts]


def actions_on(part: Chain, readings: ReadingModel) -> int:
    """Return the number of actions on a part, counted as in `BeliefGrid`."""
    return len(readings.requests) + len(_with_replacement(part, readings))


def grid_work(part: Chain, readings: ReadingModel, count: int) -> tuple[int, int]:
    """Return the size of the largest table, and the work, in making a grid of `count` points."""
    numbers = len(part.initial) * (len(readings.asked) + readings.after(0).shape[1]) * count**2
    each = numbers * (part.size + 4) * _PIVOTS + (60 + 25 * _PIVOTS) * CALL
    return 4 * numbers * part.size, (count - part.size + 1) * each


def step_work(shape: Sequence[tuple[int, int]], draws: int) -> int:
    """Return the work of one step of `on_grids`. `shape` has each part's numbers of points and actions."""
    numbers, branches, work = draws * math.prod(points for points, _ in shape), 1, 10 * CALL
    for points, actions in reversed(shape):
        branches *= actions
        work += branches * (numbers * (12 + points) // 12 + 4 * CALL)
    return work + branches * (numbers + 2 * CALL)


def grid_of(part: Chain, readings: ReadingModel, count: int, discount: float) -> BeliefGrid:
    """Return a grid of up to `count` beliefs about one part.

    The grid starts with the beliefs that are certain of a state. Each round adds the belief whose rounding
    gives away the most information, weighted by how often that belief is met.
    """
    joint, draws = Joint((part,)), len(part.initial)
    eye = torch.eye(part.size, dtype=part.initial.dtype, device=part.initial.device).expand(draws, -1, -1)
    ageing = joint.aged(eye)
    prices = [request.price for request in readings.requests]
    habits = [_ALONE, *(_INSPECTED / (len(prices) - 1) for _ in prices[1:])]
    branches, action = ageing[:, None] * readings.likelihood[:, :, None], readings.asked
    for request in _with_replacement(part, readings):
        renewal = joint.renewed(eye, 0).expand(-1, -1, part.size, -1)[..., 0].mT
        branches = torch.cat([branches, (renewal @ ageing)[:, None] * readings.after(request)[:, :, None]], 1)
        action = torch.block_diag(action, action.new_ones(branches.shape[1] - len(action), 1))
        prices, habits = [*prices, prices[request] + (part.price or 0.0)], [*habits, _REPLACED]
    often = action @ action.new_tensor(habits) / sum(habits) * min(discount, 0.9)
    points, opening = eye, readings.after(0) * part.initial[:, None]
    while True:
        reached = torch.cat([opening, (points[:, None] @ branches).flatten(1, 2)], 1)
        weights = mixtures(reached, points)
        start = weights[:, : opening.shape[1]].sum(1)
        onward = weights[:, opening.shape[1] :].unflatten(1, (len(action), -1))
        told = _entropy(reached) - (weights @ _entropy(points)[..., None])[..., 0]
        if points.shape[1] >= count or told.max() < _small(told):
            return BeliefGrid(points, start, torch.einsum("dbpq,ba->dapq", onward, action), prices)
        staying = torch.diag_embed(torch.ones_like(start)) - torch.einsum("dbpq,b->dqp", onward, often)
        visits = (often[:, None] * torch.linalg.solve(staying, start)[:, None]).flatten(1)
        told[:, opening.shape[1] :] *= visits + _small(told)
        new = reached.take_along_dim(told.argmax(1)[:, None, None], 1)
        total = new.sum(2, keepdim=True)
        points = torch.cat([points, (new / total).where(total > 0, eye[:, :1])], 1)


def _small(like: Tensor) -> float:
    return torch.finfo(like.dtype).eps ** 0.75


def _entropy(beliefs: Tensor) -> Tensor:
    """Return each belief's entropy, multiplied by its total if the belief does not add up to 1."""
    return torch.special.entr(beliefs).sum(-1) - torch.special.entr(beliefs.sum(-1))


def mixtures(beliefs: Tensor, points: Tensor) -> Tensor:
    """Return the weights, (draw, belief, point), that write each belief as a mixture of the points.

    The weights keep as much entropy as they can. They are found by the simplex method, starting from the
    certain beliefs, which are the first points. Every pivot leaves a valid mixture, so stopping early is
    safe.
    """
    size, small = points.shape[2], _small(points)
    table = torch.cat([points.mT[:, None].expand(-1, beliefs.shape[1], -1, -1), beliefs[..., None]], 3)
    gains = _entropy(points)[:, None].expand(-1, beliefs.shape[1], -1)
    # A point that allows what the belief rules out can have no weight.
    gains = gains.where((beliefs == 0).to(points.dtype) @ points.mT == 0, -math.inf)
    rows = torch.arange(size, device=points.device)
    basis = rows.expand_as(beliefs)
    for _ in range(_PIVOTS):
        gain, entering = gains.max(2, keepdim=True)
        if gain.max() <= small:
            break
        column = table.take_along_dim(entering[..., None], 3)
        leaving = (table[..., -1:] / column).where(column > small, math.inf).argmin(2, keepdim=True)
        row = table.take_along_dim(leaving, 2) / column.take_along_dim(leaving, 2)
        row = row.where(gain[..., None] > small, 0.0)
        chosen = (rows == leaving[..., 0]) & (gain > small)
        table = table.addcmul(chosen[..., None].to(row.dtype) - column, row)
        gains, basis = gains - gain.clamp(min=0) * row[:, :, 0, :-1], entering.where(chosen, basis)
    weights = beliefs.new_zeros(gains.shape).scatter_add(2, basis, table[..., -1].clamp(min=0))
    sound = (weights @ points - beliefs).abs().amax(2, keepdim=True) <= small
    return weights.where(sound, torch.nn.functional.pad(beliefs, (0, points.shape[1] - size)))


def on_grids(piece: Subproblem, grids: Sequence[BeliefGrid], discount: float) -> Recursion:
    """Return the Bellman recursion for a group whose beliefs are rounded to these grids.

    Values are indexed by each part's point after a period's readings. Every combination of actions is tried.
    """
    start = outer([grid.start for grid in grids])

    def through(matrix: Tensor, values: Tensor) -> Tensor:
        """Apply one part's matrix, which moves that part from the back of the state to the front."""
        return (matrix @ values.unflatten(1, (-1, matrix.shape[2])).mT).flatten(1)

    loss = piece.loss
    for grid in reversed(grids):
        loss = through(grid.points, loss)

    def step(values: Tensor) -> tuple[Tensor, Tensor]:
        best = torch.full_like(values, math.inf)

        def choose(ahead: Tensor, left: int, price: float, acted: bool) -> None:
            if not left:
                torch.minimum(best, ahead.add_(price + acted * piece.setup), out=best)
                return
            for action, more in enumerate(grids[left - 1].prices):
                moved = through(grids[left - 1].moves[:, action], ahead)
                choose(moved, left - 1, price + more, acted or action > 0)

        choose(discount * values, len(grids), 0.0, False)
        return torch.linalg.vecdot(start, best), best + loss

    shape = [(grid.points.shape[1], len(grid.prices)) for grid in grids]
    return Recursion(step, torch.zeros_like(loss), step_work(shape, len(loss)))
