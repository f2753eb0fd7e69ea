"""The joint chain of some parts, for the lower bound.

Every tensor starts with a dimension for the draws. Joint states are flat: the last part changes fastest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from torch import Tensor

from ppl_maint.engine.filtering.algebra import PROBABILITIES
from ppl_maint.policies.chains.parts import Chain, StateSpace

#: Work is counted in passes over one number. Starting a tensor operation takes as long as this many passes.
CALL = 5000


def ageing_work(space: StateSpace) -> int:
    """Return the work of ageing a part by one step, for each joint state."""
    return 6 if space.tracks else 2 + space.size // 8


def outer(rows: Sequence[Tensor]) -> Tensor:
    """Return the joint probabilities, (draw, state), of independent parts."""
    joint = rows[0]
    for row in rows[1:]:
        joint = (joint[:, :, None] * row[:, None]).flatten(1)
    return joint


@dataclass(frozen=True, eq=False)
class Joint:
    """The joint Markov chain of some parts. No matrix over all their joint states is ever made."""

    parts: tuple[Chain, ...]

    @cached_property
    def size(self) -> int:
        return math.prod(part.size for part in self.parts)

    @cached_property
    def initial(self) -> Tensor:
        return outer([part.initial for part in self.parts])

    @cached_property
    def _steps(self) -> list[tuple[Tensor, Tensor | None]]:
        steps: list[tuple[Tensor, Tensor | None]] = []
        for dense, parts in groupby(self.parts, lambda part: part.older is None):
            if dense:
                joined = PROBABILITIES.kronecker([part.moves[:, None, None] for part in parts])
                steps += [(matrix[:, 0, 0], None) for matrix in joined]
            else:
                steps += [(part.moves[..., None], part.older) for part in parts]
        return steps[::-1]

    def aged(self, values: Tensor) -> Tensor:
        """Return the expected values one step after each state, (draw, state, rest).

        `values` is (draw, ..., state). Each product moves its parts from the back of the state to the front.
        """
        draws = len(values)
        for moves, older in self._steps:
            columns = values.reshape(draws, -1, moves.shape[1]).mT
            values = moves @ columns if older is None else columns[:, -1:].lerp(columns[:, older], moves)
        return values.reshape(draws, self.size, -1)

    def along(self, values: Tensor, place: int) -> Tensor:
        """Return values (draw, ..., state) reshaped as (draw, before, this part's state, after)."""
        after = math.prod(part.size for part in self.parts[place + 1 :])
        return values.reshape(len(values), -1, self.parts[place].size, after)

    def renewed(self, values: Tensor, place: int) -> Tensor:
        """Return the expected values after a part is replaced. They broadcast to the shape from `along`."""
        part, split = self.parts[place], self.along(values, place)
        new = split[:, :, :1]
        return new if part.success is None else split.lerp(new, part.success)

    def spread(self, table: Tensor) -> Tensor:
        """Return a table over the nodes' states as a table over the joint states, (draw, rest, state).

        `table` is (draw, rest), and then a dimension for each node's states, which may have size 1.
        """
        for place, part in enumerate(self.parts, 2):
            table = table.index_select(place, part.shown.argmax(1).clamp(max=table.shape[place] - 1))
        return table.flatten(2)
