"""A part as a Markov chain. If the part has a life and its age is known, the age is part of the state.

A long life has too many ages, and a `StateSpace` says how they are cut. The planner takes `ages_in_stages`,
which stays close to the real life. The lower bound takes `every_age` and then `cut`, which can only lower
the cost.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.filtering.batches import CACHED_NUMBERS
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.hidden_age import HiddenAge, with_hidden_age
from ppl_maint.programs.plant.network import Network
from ppl_maint.programs.plant.wear import KnownAge, Wear
from ppl_maint.programs.tables import Values

#: A gauge that shows a number is planned with as if it had this many levels.
BINS = 6
#: Ages that a part reaches with a probability below exp(-_NEGLIGIBLE) are merged into one state.
_NEGLIGIBLE = 30


class Track(NamedTuple):
    """A run of consecutive ages, one step apart, at which a part may start a step.

    There are `ages` of them, from the age `first` on, and they are held in `length` states. The last state
    stands for its own age and for all the later ages.
    """

    first: float
    ages: int
    length: int


class StateSpace(NamedTuple):
    """The states of a part's chain: its wear states, or else the ages on its `tracks` and a failed state."""

    wear: Wear
    tracks: tuple[Track, ...] = ()

    @property
    def name(self) -> str:
        return self.wear.name

    @property
    def size(self) -> int:
        return 1 + sum(track.length for track in self.tracks) if self.tracks else len(self.wear.shown)

    @property
    def is_cut(self) -> bool:
        return any(track.length < track.ages for track in self.tracks)

    def cut(self, most: int) -> "StateSpace":
        """Return this space with its ages cut to about `most` states.

        A space without tracks is returned unchanged.
        """
        if not self.tracks or self.size <= most:
            return self
        each = max((most - 1) // len(self.tracks), 1)
        return StateSpace(self.wear, tuple(one._replace(length=min(one.length, each)) for one in self.tracks))


def ages_in_stages(network: Network, name: str, oldest: float) -> StateSpace:
    """Return a part's states, with a known age grouped into stages that widen with age.

    The stages reach to `oldest`, in the plant's time unit.
    """
    wear, plant = network.wear(name), network.plant
    known = isinstance(wear, KnownAge)
    return StateSpace(with_hidden_age(plant, name, math.ceil(oldest / plant.step) + 1) if known else wear)


def every_age(engine: Engine, costs: Costs, name: str, periods: int) -> StateSpace:
    """Return a part's states, with a known age followed step by step on tracks.

    The first track is that of a new part, if the part can be replaced. The last track is that of the part
    which the plant starts with.
    """
    wear, step = engine.network.wear(name), engine.network.plant.step
    if not isinstance(wear, KnownAge):
        return StateSpace(wear)
    values = engine.values()
    life = wear.life(values)

    def track(age: float) -> Track:
        oldest = float(life.time_at(_NEGLIGIBLE - life.log_survival(values.tensor(age))).max())
        left = (oldest - age) / step + 1
        count = max(math.ceil(left) if left < periods - 1 else periods - 1, 1)
        return Track(age, count, count)

    firsts = dict.fromkeys([0.0] * (name in costs.replace) + [wear.node.age])
    return StateSpace(wear, tuple(map(track, firsts)))


@dataclass(frozen=True, eq=False)
class Chain:
    """A part's Markov chain. `initial`, `moves` and `success` start with a dimension for the draws.

    Attributes:
        site: The site that the filter carries for this part.
        shown: The node's state in each state of the chain, (state, node's state), with a single 1 in each
            row.
        moves: The transition matrix or, if there is an `older`, the chance of lasting one more step.
        older: The state that follows each state if the part does not fail. A failure leads to the last state.
        price: The cost of a replacement, or None if the part cannot be replaced.
        success: The chance that a replacement puts the part in its first state, and otherwise changes
            nothing. It is None if a replacement always works.
    """

    space: StateSpace
    site: str
    initial: Tensor
    shown: Tensor
    moves: Tensor
    older: Tensor | None
    price: float | None
    success: Tensor | None
    #: For the planner, the transition matrix without the part's own repairs.
    _unrepaired: Tensor | None = None

    @classmethod
    def of(cls, engine: Engine, costs: Costs, space: StateSpace) -> "Chain":
        wear, values, price = space.wear, engine.values(), costs.replace.get(space.name)

        def by_draw(numbers: Tensor, *sizes: int) -> Tensor:
            return numbers.reshape(-1, *sizes).expand(engine.draw_count, *sizes)

        site, size, eye = engine.network.carried[space.name], space.size, values.eye(len(wear.states))
        initial = by_draw(wear.initial(values), len(wear.shown))
        if not isinstance(wear, KnownAge):
            success = by_draw(wear.replacement(values)[..., -1, 0], 1, 1, 1)
            sure = price is None or bool((success == 1).all())
            matrix = by_draw(wear.matrix(values, True), size, size)
            return cls(space, site, initial, eye[wear.shown], matrix, None, price, None if sure else success)

        lasting = [by_draw(_lasting(engine, wear, track), track.length) for track in space.tracks]
        moves = torch.cat([*lasting, torch.zeros_like(initial[:, :1])], 1)
        older, end = torch.arange(1, size + 1, device=values.device).clamp(max=size - 1), 0
        for track in space.tracks:
            end += track.length
            older[end - 1] = end - 1
        start = torch.zeros_like(moves)
        start[:, [end - space.tracks[-1].length, -1]] = initial
        return cls(space, site, start, eye[[0] * end + [1]], moves, older, price, None)

    def predictive(self, posterior: Engine) -> "Chain":
        """Return this chain of one draw with its moves averaged over the posterior's draws."""
        wear, values = self.space.wear, posterior.values()
        ages = values.tensor(wear.state_ages) if isinstance(wear, HiddenAge) else None
        moves, unrepaired = (
            over_draws(wear, values, wear.matrix(values, repair), ages) for repair in (True, False)
        )
        return replace(self, moves=moves[None], _unrepaired=unrepaired)

    @property
    def unrepaired(self) -> Tensor:
        assert self._unrepaired is not None
        return self._unrepaired

    @property
    def failing(self) -> Tensor:
        """The chance of a new failure within one period, from each state."""
        return (self.unrepaired @ self.shown[:, -1]) * (1 - self.shown[:, -1])

    @property
    def name(self) -> str:
        return self.space.name

    @property
    def size(self) -> int:
        return len(self.shown)

    @cached_property
    def life(self) -> float:
        """The mean number of periods from new to failed, or about a million if the part never fails.

        It is worked out for the first draw, and only for a chain without tracks.
        """
        count = self.space.wear.working
        working = self.moves[0, :count, :count] * (1 - 1e-6)
        ones = torch.ones_like(working[0])
        return float(torch.linalg.solve(ones.diag() - working, ones)[0])


def over_draws(wear: Wear, values: Values, rows: Tensor, ages: Tensor | None) -> Tensor:
    """Return the mean over the draws of rows, (..., row, entry), of which each belongs to one of `ages`.

    A draw counts as often as its parts reach that age, so a life becomes its posterior predictive life.
    """
    rows = rows.reshape(-1, *rows.shape[-2:])
    if ages is None or wear.node.life is None or len(rows) == 1:
        return rows.mean(0)
    reached = wear.life(values).log_survival(ages).reshape(-1, len(ages)).clamp(min=-500)
    return (reached.softmax(0)[..., None] * rows).sum(0) * len(reached) / len(rows)


def _lasting(engine: Engine, wear: KnownAge, track: Track) -> Tensor:
    """Return the chance of lasting one more step from each state of a track.

    The last state takes the best chance among all its ages. A hazard may have any shape, so each of those
    ages is tried, a few at a time to spare the memory.
    """
    values, at_once = engine.values(), max(min(engine.limits.numbers, CACHED_NUMBERS) // engine.draw_count, 1)

    def at(start: int, stop: int) -> Tensor:
        steps = torch.arange(start, min(stop, track.ages), device=values.device).to(values.dtype)
        return wear.matrix_at(values, track.first + wear.plant.step * steps)[..., 0, 0]

    lasting = at(0, track.length)
    for start in range(track.length, track.ages, at_once):
        lasting[..., -1] = lasting[..., -1].maximum(at(start, start + at_once).amax(-1))
    return lasting
