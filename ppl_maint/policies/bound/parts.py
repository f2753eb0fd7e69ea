"""Parts as Markov chains for the lower bound, with a known age made part of the state.

Every tensor starts with a dimension for the draws. Joint states are flat: the last part changes fastest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import PROBABILITIES
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.wear import KnownAge
from ppl_maint.programs.tables import Values

#: Work is counted in passes over one number. Starting an operation on tensors takes as long as this many.
CALL = 5000
#: Ages that a part reaches with a probability below exp(-this) count as one.
_NEGLIGIBLE = 30


class Track(NamedTuple):
    """The ages at which a part may start a step, from `age` on."""

    age: float
    length: int


class Outline(NamedTuple):
    """What is known of a part's chain before it is built. Only a part of known age has `tracks`."""

    name: str
    size: int
    tracks: tuple[Track, ...] = ()

    def cut(self, most: int) -> "Outline":
        """With about so many states at most, if they are ages."""
        if not self.tracks or self.size <= most:
            return self
        each = max((most - 1) // len(self.tracks), 1)
        tracks = tuple(Track(age, min(length, each)) for age, length in self.tracks)
        return Outline(self.name, 1 + sum(track.length for track in tracks), tracks)

    @property
    def passes(self) -> int:
        """The work of ageing it, for each joint state."""
        return 6 if self.tracks else 2 + self.size // 8


def outline(engine: Engine, costs: Costs, name: str, periods: int) -> Outline:
    """The first track is that of a new part, if there can be one, and the last that of the original."""
    wear, step = engine.network.wear(name), engine.network.plant.step
    if not isinstance(wear, KnownAge):
        return Outline(name, len(wear.shown))
    values = engine.values()
    life = wear.life(values)

    def track(age: float) -> Track:
        oldest = float(life.time_at(_NEGLIGIBLE - life.log_survival(values.tensor(age))).max())
        left = (oldest - age) / step + 1
        return Track(age, max(math.ceil(left) if left < periods - 1 else periods - 1, 1))

    tracks = tuple(map(track, dict.fromkeys([0.0] * (name in costs.replace) + [wear.node.age])))
    return Outline(name, 1 + sum(each.length for each in tracks), tracks)


@dataclass(frozen=True, eq=False)
class Part:
    """
    Attributes:
        shown: (state, state of the node), with a single 1 in each row.
        moves: The transition matrix or, with `older`, the chance of lasting one more step.
        older: The state after a step without a failure, which leads to the last state.
        price: Of a replacement, if there can be one.
        success: The chance that a replacement works, if it may not.
    """

    outline: Outline
    initial: Tensor
    shown: Tensor
    moves: Tensor
    older: Tensor | None
    price: float | None
    success: Tensor | None

    @property
    def name(self) -> str:
        return self.outline.name

    @property
    def size(self) -> int:
        return self.outline.size

    def next_shown(self) -> Tensor:
        """The probabilities of the node's states one step after each state, (draw, state, node's state)."""
        if self.older is None:
            return self.moves @ self.shown
        return torch.stack([self.moves, 1 - self.moves], -1)


def part_of(engine: Engine, costs: Costs, shape: Outline, whole: Outline) -> Part:
    """If `shape` is cut from `whole`, its oldest states fail no more often than any age they stand for."""
    wear, values, price = engine.network.wear(shape.name), engine.values(), costs.replace.get(shape.name)

    def by_draw(numbers: Tensor, *sizes: int) -> Tensor:
        return numbers.reshape(-1, *sizes).expand(engine.draw_count, *sizes)

    count = len(wear.shown)
    initial, eye = by_draw(wear.initial(values), count), values.eye(len(wear.states))
    if not isinstance(wear, KnownAge):
        success = by_draw(wear.replacement(values)[..., -1, 0], 1, 1, 1)
        sure = price is None or bool((success == 1).all())
        matrix = by_draw(wear.matrix(values, True), count, count)
        return Part(shape, initial, eye[wear.shown], matrix, None, price, None if sure else success)

    pairs = zip(shape.tracks, whole.tracks, strict=True)
    lasting = [by_draw(_lasting(wear, values, track, full), track.length) for track, full in pairs]
    moves = torch.cat([*lasting, torch.zeros_like(initial[:, :1])], 1)
    older, end = torch.arange(1, shape.size + 1, device=values.device).clamp(max=shape.size - 1), 0
    for track in shape.tracks:
        end += track.length
        older[end - 1] = end - 1
    start = torch.zeros_like(moves)
    start[:, [end - shape.tracks[-1].length, -1]] = initial
    return Part(shape, start, eye[[0] * end + [1]], moves, older, price, None)


def _lasting(wear: KnownAge, values: Values, track: Track, full: Track) -> Tensor:
    """Every family's hazard has one peak at most, so the least over a range of ages is at one of its ends."""
    ages = track.age + wear.plant.step * values.tensor([*range(track.length), full.length - 1])
    lasting = wear.matrix_at(values, ages)[..., 0, 0]
    return torch.cat([lasting[..., :-2], lasting[..., -2:].amax(-1, keepdim=True)], -1)


def outer(rows: Sequence[Tensor]) -> Tensor:
    """The joint probabilities, (draw, state), of independent parts."""
    joint = rows[0]
    for row in rows[1:]:
        joint = (joint[:, :, None] * row[:, None]).flatten(1)
    return joint


@dataclass(frozen=True, eq=False)
class Joint:
    """Some parts together. No matrix over all their states is ever made."""

    parts: tuple[Part, ...]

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
        """The mean of values (draw, ..., state) one step after each state, (draw, state, rest).

        Each step moves its parts from the back of the state to the front.
        """
        draws = len(values)
        for moves, older in self._steps:
            columns = values.reshape(draws, -1, moves.shape[1]).mT
            values = moves @ columns if older is None else columns[:, -1:].lerp(columns[:, older], moves)
        return values.reshape(draws, self.size, -1)

    def along(self, values: Tensor, place: int) -> Tensor:
        """Values (draw, ..., state) as (draw, before, this part's state, after)."""
        after = math.prod(part.size for part in self.parts[place + 1 :])
        return values.reshape(len(values), -1, self.parts[place].size, after)

    def renewed(self, values: Tensor, place: int) -> Tensor:
        """The mean of the values after a part is replaced. It broadcasts to the shape of `along`."""
        part, split = self.parts[place], self.along(values, place)
        new = split[:, :, :1]
        return new if part.success is None else split.lerp(new, part.success)

    def spread(self, table: Tensor) -> Tensor:
        """From (draw, rest, *each node's states or 1) to (draw, rest, state)."""
        for place, part in enumerate(self.parts, 2):
            table = table.index_select(place, part.shown.argmax(1).clamp(max=table.shape[place] - 1))
        return table.flatten(2)
