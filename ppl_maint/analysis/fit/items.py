"""The life of a whole item, in a fit whose groups are its failure modes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.engine.sampling.posterior import Estimate
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.first_of import FirstOf
from ppl_maint.programs.lives.joined import JoinedLife
from ppl_maint.programs.lives.tabulation import table_ages, table_hazards
from ppl_maint.programs.own.life import Tables

ALL_MODES = "all modes"


@dataclass(frozen=True, eq=False)
class ItemPosterior(LifePosterior):
    """The posterior of `modes`, seen item by item. An item fails in whichever of its modes comes first.

    Its runs have one run for each item, and its groups are the kinds of item. It gives lives, and has no
    parameters of its own. Its `program` and its `posterior` are those of the modes.
    """

    modes: LifePosterior

    @classmethod
    def of_modes(cls, modes: LifePosterior) -> "ItemPosterior":
        return cls(modes.program, modes.posterior, modes.seed, modes)

    @cached_property
    def likelihood(self) -> Likelihood:
        assert self.modes.runs.items
        return replace(self.modes.likelihood, runs=self.modes.runs.items)

    def modes_of(self, group: int) -> list[int]:
        """Return the groups of `modes` in which this kind of item can fail."""
        return np.flatnonzero(self.modes.runs.item == group).tolist()

    def label(self, group: int) -> str:
        """Return the name under which a kind of item is listed among its modes."""
        return f"{self.runs.groups[group]} / {ALL_MODES}" if len(self.runs.groups) > 1 else ALL_MODES

    def estimates(self, group: int) -> dict[str, Estimate]:
        """Return nothing, unless the shape is fixed: modes of one shape make an item of that shape."""
        shape = self.program.groups.shape
        return {} if shape is None else {"shape": Estimate.of(np.array([shape]))}

    def mle(self, group: int) -> None:
        return None

    def mle_life(self, group: int) -> LifeDistribution | None:
        modes = self.modes_of(group)
        lives = [life for life in map(self.modes.mle_life, modes) if life is not None]
        return FirstOf(lives) if len(lives) == len(modes) else None

    def life(self, group: int) -> LifeDistribution:
        return FirstOf([self.modes.life(mode) for mode in self.modes_of(group)])

    def _lives_with(self, group: int, departures: NDArray) -> LifeDistribution:
        return FirstOf([self.modes._lives_with(mode, departures) for mode in self.modes_of(group)])

    def mean_slopes(self, group: int) -> NDArray:
        """Return the modes' slopes, weighted by their failures. No one slope describes an item exactly."""
        modes = self.modes_of(group)
        weights = self.modes.runs.failures[modes].clip(min=1)
        return weights @ np.stack([self.modes.mean_slopes(mode) for mode in modes]) / weights.sum()

    @cached_property
    def wear_out_probability(self) -> list[float]:
        return [float(self.life(group).wears_out.double().mean()) for group in range(len(self.runs.groups))]

    @cached_property
    def tables(self) -> Tables:
        """Each kind of item's life as a table of cumulative hazards, which a saved plant can hold."""
        lives = JoinedLife([self.life(group) for group in range(len(self.runs.groups))])
        ages, errors = table_ages(lives)
        return Tables(ages.T, table_hazards(lives, ages), errors)
