"""The least cost of a controller that reads the gauges, and is told the true state one or two periods late.

The state that it is told is the one after a period's actions. With a delay of one period this is the fast
informed bound (Hauskrecht 2000), and with two it is the tighter informed bound (Krale et al. 2025).
"""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from ppl_maint.policies.bound.groups import Subproblem
from ppl_maint.policies.bound.horizon import Recursion, WorkBudget
from ppl_maint.policies.bound.joint import CALL, ageing_work
from ppl_maint.policies.bound.readings import ReadingModel, distinct

#: The passes over a table that it takes to find equal beliefs, and how many numbers stay in the cache.
_TO_COMPARE, _CACHED = 40, 1 << 18


@dataclass(frozen=True, eq=False)
class Informed:
    """The informed bounds for one group of parts.

    An action is a set of replacements and a request for inspections. The first action does nothing.
    """

    piece: Subproblem
    readings: ReadingModel
    discount: float

    @cached_property
    def actions(self) -> int:
        names = {part.name for part in self.piece.joint.parts if part.price is not None}
        return sum(2 ** len(names - request.parts) for request in self.readings.requests)

    @cached_property
    def _listed(self) -> tuple[list[int], dict[int, list[int]]]:
        """Each action's request, and for each part the earlier actions that its replacement is added to."""
        requests, added = list(range(len(self.readings.requests))), {}
        for place, part in enumerate(self.piece.joint.parts):
            if part.price is not None:
                barred = [part.name in request.parts for request in self.readings.requests]
                added[place] = [action for action, request in enumerate(requests) if not barred[request]]
                requests += [requests[action] for action in added[place]]
        return requests, added

    def _acted(self, values: Tensor) -> Tensor:
        """Return values before the actions, (draw, action, state), from the values after them.

        The values after the actions are (draw, request, state).
        """
        joint = self.piece.joint
        for place, actions in self._listed[1].items():
            chosen = values[:, actions]
            renewed = joint.renewed(chosen, place).expand_as(joint.along(chosen, place))
            values = torch.cat([values, renewed.reshape(chosen.shape)], 1)
        return values

    @cached_property
    def _prices(self) -> Tensor:
        parts, prices = self.piece.joint.parts, [request.price for request in self.readings.requests]
        for place, actions in self._listed[1].items():
            prices += [prices[action] + (parts[place].price or 0.0) for action in actions]
        return self.piece.loss.new_tensor([0.0, *(price + self.piece.setup for price in prices[1:])])

    def _weighed(self, values: Tensor) -> Tensor:
        """Return the expected values one step later, weighted by each outcome's likelihood.

        `values` is (draw, rest, state), and the result is (draw, state, outcome, rest).
        """
        both = self.readings.likelihood[:, :, None] * values[:, None]
        return self.piece.joint.aged(both).unflatten(2, both.shape[1:3])

    @property
    def size(self) -> int:
        """The size of a table over every draw, state, outcome and action."""
        return self.piece.loss.numel() * len(self.readings.asked) * self.actions

    def fast_informed(self) -> Recursion:
        """Return the recursion of the fast informed bound.

        Values are indexed by the last request and by the state after the last actions.
        """
        piece, readings, parts = self.piece, self.readings, self.piece.joint.parts
        start = readings.after(0) * piece.joint.initial[:, None]

        def step(values: Tensor) -> tuple[Tensor, Tensor]:
            ahead = self._acted(self.discount * values) + self._prices[:, None]
            best = self._weighed(ahead + piece.loss[:, None]).amin(3)
            return (start @ ahead.mT).amin(2).sum(1), (best @ readings.asked).mT

        passes = 6 + 2 * sum(ageing_work(part.space) for part in parts)
        zeros = piece.loss.new_zeros(len(piece.loss), len(readings.requests), piece.joint.size)
        return Recursion(step, zeros, self.size * passes + (16 + 14 * len(parts)) * CALL)

    def tighter_informed(self, budget: WorkBudget) -> Recursion | None:
        """Return the recursion of the tighter informed bound, or None if the budget is too small.

        Values are indexed by the belief that follows a state, an outcome and an action. Many of those beliefs
        are equal, and share one value.
        """
        piece, readings, size = self.piece, self.readings, self.piece.joint.size
        draws, outcomes = len(piece.loss), len(readings.asked)
        if not budget.take(draws * size * size * max(outcomes, self.actions), _TO_COMPARE):
            return None
        eye = torch.diag_embed(torch.ones_like(piece.loss))
        opening = readings.likelihood * piece.joint.initial[:, None]
        joint = torch.cat([self._weighed(eye), opening[:, None]], 1)  # (draw, state, outcome, next state)
        chances, loss = joint.sum(3, keepdim=True), joint[:, :size] @ piece.loss[:, None, :, None]
        read = (joint / chances).where(chances > 0, eye[:, None, :1]).flatten(1, 2)
        request = torch.tensor(self._listed[0], device=eye.device)
        first, seen = distinct(read.transpose(0, 1).flatten(1), request.new_zeros(read.shape[1]))
        if not budget.take(draws * len(first) * self.actions * size, _TO_COMPARE):
            return None
        moves = self._acted(eye[:, None].expand(-1, len(readings.requests), -1, -1).flatten(2))
        moves = moves.unflatten(2, (size, size)).permute(0, 3, 1, 2)  # (draw, from, action, to)
        after = (read[:, first] @ moves.flatten(2)).reshape(draws, -1, size)
        first, place = distinct(after.transpose(0, 1).flatten(1), request.repeat(len(first)))
        beliefs, asked = after[:, first], readings.asked.T[request[first % self.actions]]
        place = place.reshape(-1, self.actions)[seen].unflatten(0, (size + 1, outcomes))
        batches = beliefs.split(max(min(_CACHED, budget.numbers) * size // self.size, 1), 1)

        def step(values: Tensor) -> tuple[Tensor, Tensor]:
            ahead = chances * (self.discount * values[:, place] + self._prices)
            table = (ahead[:, :size] + loss).flatten(2)
            best = torch.cat([(each @ table).unflatten(2, (outcomes, -1)).amin(3) for each in batches], 1)
            return ahead[:, size].amin(2) @ readings.asked[:, 0], (best * asked).sum(2)

        work = self.size * (10 + len(first) * (size + 12) // (12 * size)) + (14 + 4 * len(batches)) * CALL
        return Recursion(step, beliefs.new_zeros(beliefs.shape[:2]), work)
