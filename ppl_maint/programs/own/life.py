"""A user's own model of a life: its checks, its draws as lives, and those lives as tables."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.core.torch_state import tensor_defaults
from ppl_maint.programs.lives.distribution import LOG_AGE_RANGE
from ppl_maint.programs.lives.function import FunctionLife
from ppl_maint.programs.lives.life import Life
from ppl_maint.programs.lives.tabulation import as_table_rows, table_ages
from ppl_maint.programs.own.model import OwnModel, described

_ANY = "#draw"
#: The ages of a table are chosen on so many draws.
_DRAWS_FOR_AGES = 100
#: Past this cumulative hazard, about one part in a million is left.
_ALL_FAILED = 14.0
#: A cumulative hazard that is worked out from 1 - cdf cannot reach this value.
_PAST_DOUBLE_PRECISION = 40.0
#: A prior may put this share of its weight on impossible hazards. The sampler never goes there.
MOST_IMPOSSIBLE = 0.1


class Tables(NamedTuple):
    """Each draw's cumulative hazard, (group, draw, age), at each group's ages, (group, age).

    `errors`, (group,), is the greatest relative error of the interpolation, on average over the draws.
    """

    ages: Tensor
    hazards: Tensor
    errors: Tensor


class OwnLife(OwnModel):
    """A model that returns a `Life`. Its ages are in the user's unit of time."""

    def __init__(self, function: Callable[..., Any], groups: tuple[str, ...], like: Tensor) -> None:
        super().__init__(function, groups, like, (Life,))

    def sample(self) -> FunctionLife:
        """Run the model under Pyro's handlers, and return each group's life."""
        life = self()
        return FunctionLife(lambda ages: self._hazards(life, ages), self.like, (len(self.groups),))

    def lives(self, draws: Mapping[str, Tensor]) -> FunctionLife:
        """Return the lives, (draw, group), by running the model again at each draw."""
        sampled = {name: draws[name] for name in self.sampled}
        sampled[_ANY] = next(
            iter(sampled.values()), self.like[None]
        )  # vmap needs a tensor, even with no sites
        hazards = torch.vmap(lambda draw, ages: self._hazards(self.at(draw), ages), (0, 1), 1)
        count = len(sampled[_ANY])
        return FunctionLife(lambda ages: hazards(sampled, ages), self.like, (count, len(self.groups)))

    def _hazards(self, life: Life, ages: Tensor) -> Tensor:
        with tensor_defaults(self.like), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "There is a performance drop"
            )  # vmap loops over some operations
            hazards = life.cumulative_hazard(ages)
        if not isinstance(hazards, Tensor) or hazards.shape != ages.shape:
            found = f"the shape {tuple(hazards.shape)}" if isinstance(hazards, Tensor) else "no tensor"
            raise self.refusal(
                f"For ages of the shape {tuple(ages.shape)}, with a column for each group, its cumulative "
                f"hazard returns {found}. Return a tensor with one value for each age."
            )
        return hazards.to(self.like)

    @torch.no_grad()
    def check_prior(self, draws: Mapping[str, Tensor], shortest: float, longest: float) -> None:
        """Refuse a function that is no cumulative hazard between these ages, for draws from its prior."""
        ages = self.like.new_tensor([math.exp(-LOG_AGE_RANGE), *np.geomspace(shortest, longest, 60)])[
            :, None, None
        ]
        with self.explaining():
            lives = self.lives(draws)  # all draws at once, which shows whether the model branches
            hazards, alone = -lives.log_survival(ages), -lives.log_survival(ages[-1:])
        if not torch.allclose(hazards[-1:], alone, equal_nan=True):
            raise self.refusal(
                "Its cumulative hazard at one age depends on the other ages that it is given. Work on each "
                "age by itself, with no sum or cumsum over the ages."
            )
        self._check_rising(hazards, ages.expand_as(hazards), draws, longest, MOST_IMPOSSIBLE, "its prior")
        if (hazards[0] > 0.05 * hazards[-1].clamp(max=1)).double().mean() > 0.5:
            raise self.refusal(
                f"Its cumulative hazard is {float(hazards[0].nanmedian()):.3g} at age zero, where it must be "
                "zero. Give the integral of the hazard from age zero, and not the hazard itself."
            )

    @torch.no_grad()
    def check_old_ages(self, draws: Mapping[str, Tensor]) -> None:
        """Refuse a cumulative hazard that overflows too early for a part that is repaired again and again."""
        lives = self.lives(draws)
        beyond = lives.time_at(self.like.new_tensor(_PAST_DOUBLE_PRECISION)) * 1.001
        if lives.log_survival(beyond).isinf().double().mean() > 0.5:
            raise self.refusal(
                "Its cumulative hazard jumps to infinity, as -log(1 - cdf) does at about 37 when it runs "
                "out of digits. A part that is repaired without being renewed lives beyond that. Write the "
                "cumulative hazard directly, such as (age / scale) ** shape."
            )

    @torch.no_grad()
    def tables(self, draws: Mapping[str, Tensor], longest: float = 0.0, allowed: float = 0.0) -> Tables:
        """Return the draws' lives as tables.

        The hazards must be sound while any parts are left, and up to the age `longest`. The share
        `allowed` of the lives may break that rule.
        """
        with self.explaining():
            some = {
                name: values[:: math.ceil(len(values) / _DRAWS_FOR_AGES)] for name, values in draws.items()
            }
            ages, errors = table_ages(self.lives(some))
            lives = self.lives(draws)
            hazards = -lives.log_survival(ages[:, None])
            self._check_rising(
                hazards, ages[:, None].expand_as(hazards), draws, longest, allowed, "its parameters"
            )
            return Tables(ages.T, as_table_rows(hazards, ages), errors)

    def _check_rising(
        self,
        hazards: Tensor,
        ages: Tensor,
        draws: Mapping[str, Tensor],
        longest: float,
        allowed: float,
        of: str,
    ) -> None:
        """Refuse hazards (age, draw, group) if more than the share `allowed` of the lives fall or are NaN."""
        reached = (
            torch.cat([torch.zeros_like(hazards[:1]), hazards[:-1]])
            .nan_to_num(0.0, math.inf)
            .cummax(0)
            .values
        )
        faulty = hazards.isnan() | (hazards < reached * (1 - 1e-6) - 1e-12)
        faulty &= (reached < _ALL_FAILED) | ((ages <= longest) & ~hazards.isnan())
        if faulty.any(0).double().mean() <= allowed:
            return
        place, draw, group = faulty.nonzero()[0].tolist()
        values = {name: draws[name][draw] for name in self.sampled}
        values = {
            name: each[group] if each.shape == (len(self.groups),) else each for name, each in values.items()
        }
        where = f"at the age {float(ages[place, draw, group]):.3g}" + f", for {self.groups[group]!r}" * (
            len(self.groups) > 1
        )
        where += f", when {described(values)}" * bool(described(values))
        if hazards[place, draw, group].isnan():
            raise self.refusal(
                f"Its cumulative hazard is not a number {where}. Keep the base of a power and the argument "
                "of a logarithm from going below zero, with a positive prior or with clamp(min=0)."
            )
        raise self.refusal(
            f"Its hazard falls below zero {where}. A cumulative hazard starts at zero and never falls. Check "
            f"the formula, and keep {of} to values that give a hazard of zero or more."
        )
