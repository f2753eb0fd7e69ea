"""Age replacement of assets that differ, each at an interval of its own.

A *cycle* is the running time from one stop to the next. A part's life may depend on the stop that began it,
so there are two kinds of cycle: after a repair, and after planned work. The stop that ends a cycle decides
the kind of the next. The kinds therefore follow a Markov chain of two states, whose shares give the rates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.policies.intervals import replacement
from ppl_maint.policies.intervals.discounting import annuity, failures_among
from ppl_maint.policies.intervals.replacement import (
    RUN_TO_FAILURE,
    CostCurve,
    Outcome,
    Rates,
    ReplaceablePart,
)
from ppl_maint.programs.lives.distribution import LifeDistribution

#: The ages at which lives are read, as multiples of an asset's typical life.
_AGES = np.geomspace(1e-3, 300, 160)
#: How many of those ages are tried as intervals, which is all those under five typical lives.
_TRIED = int(np.searchsorted(_AGES, 5.0))
#: Where the records cannot tell, planned work is this likely to be followed by repeats as a repair is.
PLANNED_REPEATS = 0.6
#: Assets are taken in batches, so that a table by age, draw and asset has at most this many cells.
_CELLS = 2_000_000


class AssetLives(NamedTuple):
    """The lives of a group's assets, (draw, asset).

    Attributes:
        names: Each asset's name, as its series has it.
        repaired: The life after a failure's repair.
        typical: A rough length of each asset's life, (asset,).
        replaced: The life after planned work, if that is known to differ.
        sound: The life with no repeat failures, if the records cannot tell whether planned work brings any.
        discount: Each asset's discount rate for a unit of its operating time, (asset,), if there is any.
    """

    names: Sequence[str]
    repaired: LifeDistribution
    typical: Tensor
    replaced: LifeDistribution | None = None
    sound: LifeDistribution | None = None
    discount: Tensor | None = None


class AssetOutcomes(NamedTuple):
    """The policies' outcomes for the average asset, and each asset's interval, which is NaN for none.

    `if_sound` has the rates of age replacement if planned work brings no repeats, where that is in doubt.
    """

    outcomes: list[Outcome]
    intervals: Tensor
    if_sound: Rates | None


def compare(
    assets: AssetLives,
    typical: ReplaceablePart,
    failure_cost: float,
    planned_cost: float,
    least_saving: float,
) -> AssetOutcomes:
    """Return the outcomes of running to failure, and of age and block replacement.

    An asset runs to failure unless it would save `least_saving`. Block replacement is worked out for the
    `typical` part, and is taken to save the same share of every asset's failures.
    """
    count, costs = len(assets.typical), (failure_cost, planned_cost)
    size = max(1, _CELLS // (len(_AGES) * assets.repaired.batch_shape[0]))
    chosen, totals = [], []
    for first in range(0, count, size):
        batch = _Batch(assets, np.arange(count)[first : first + size])
        choice = batch.choose(costs, least_saving)
        undiscounted = batch if assets.discount is None else batch.undiscounted()
        chosen.append(choice.intervals)
        totals.append(torch.cat([batch.totals(choice), undiscounted.totals(choice)]))
    intervals = torch.cat(chosen)
    means = sum(totals[1:], totals[0]) / count
    baseline, best, if_sound, actual_baseline, actual_best, _ = (Rates(*each) for each in means)

    to_failure = Outcome(RUN_TO_FAILURE, None, baseline, None, actual_baseline)
    curve = _middle_curve(assets, baseline)
    if intervals.isnan().all():
        age, block = to_failure._replace(policy="age", curve=curve), to_failure._replace(policy="block")
    else:
        age = Outcome("age", float(intervals.nanmedian()), best, curve, actual_best)
        block = _block(typical, to_failure, costs)
    return AssetOutcomes([to_failure, age, block], intervals, None if assets.sound is None else if_sound)


def _middle_curve(assets: AssetLives, baseline: Rates) -> CostCurve:
    """Return the cost curve of the asset with the median life, scaled to the group's `baseline`."""
    middle = int(assets.typical.argsort()[(len(assets.typical) - 1) // 2])
    batch = _Batch(assets, np.array([middle]))
    scaled = batch.at_each_age[..., 0] * baseline.failures / batch.to_failure[0, :, 0]
    return CostCurve(batch.ages[:_TRIED, 0, 0], Rates(*scaled.mT))


def _block(typical: ReplaceablePart, to_failure: Outcome, costs: tuple[float, float]) -> Outcome:
    """Return the typical part's block replacement, scaled to the group's rates when run `to_failure`."""
    own, block = replacement.compare(typical, *costs, policies=(replacement.block,))
    rates = block.rates.times(to_failure.rates.failures / own.rates.failures)
    actual = block.actual.times(to_failure.actual.failures / own.actual.failures)
    return Outcome("block", block.interval, rates, None, actual)


class _Cycle(NamedTuple):
    """One kind of cycle, if the part is replaced at each age, (age, draw, asset).

    `cut_short` is the chance that the cycle ends before that age, and `running` is its mean running time.
    The discount counts as one more way of being cut short.
    """

    cut_short: Tensor
    running: Tensor


class _Choice(NamedTuple):
    """The assets' intervals, which are NaN for none, and the `weights` that interpolate at the best ages."""

    intervals: Tensor
    weights: Tensor


@dataclass(frozen=True, eq=False)
class _Batch:
    """The assets at some `places`. Their rates are stacked, with failures first and planned work second."""

    assets: AssetLives
    places: NDArray

    def undiscounted(self) -> "_Batch":
        return _Batch(self.assets._replace(discount=None), self.places)

    def choose(self, costs: tuple[float, float], least_saving: float) -> _Choice:
        """Return the interval at which each asset's expected cost is least, if that saves enough."""

        def mean_cost(rates: Tensor) -> Tensor:
            return Rates(*rates).cost(*costs).mean(-2)

        weights = _lowest(mean_cost(self.at_each_age).lerp(mean_cost(self.if_sound), 1 - PLANNED_REPEATS))
        cost = mean_cost(_interpolated(self.at_each_age, weights))
        pays = cost <= (1 - least_saving) * mean_cost(self.to_failure)
        best_ages = (self.ages[:_TRIED, 0].log() * weights).sum(0).exp()
        return _Choice(best_ages.where(pays, torch.nan), weights)

    def totals(self, choice: _Choice) -> Tensor:
        """Return the rates summed over the assets, (case, kind of stop, draw).

        The cases are running to failure, following the `choice`, and following it if planned work is sound.
        """
        followed = [
            self.to_failure.where(choice.intervals.isnan(), _interpolated(rates, choice.weights))
            for rates in (self.at_each_age, self.if_sound)
        ]
        return torch.stack([self.to_failure, *followed]).sum(-1)

    @cached_property
    def ages(self) -> Tensor:
        """The ages at which each asset's lives are read, (age, 1, asset)."""
        return self.assets.repaired.tensor(_AGES)[:, None, None] * self.assets.typical[self.places]

    @cached_property
    def to_failure(self) -> Tensor:
        """The rates of running to failure, (2, draw, asset)."""
        failures = failures_among(1 / self._after_repair.running[-1], self._discount)
        return torch.stack([failures, torch.zeros_like(failures)])

    @cached_property
    def at_each_age(self) -> Tensor:
        """The rates of age replacement, (2, age, draw, asset)."""
        replaced = self.assets.replaced
        return self._rates(self._after_repair if replaced is None else self._cycle(replaced))

    @cached_property
    def if_sound(self) -> Tensor:
        """The rates of age replacement if planned work brings no repeat failures."""
        return self.at_each_age if self.assets.sound is None else self._rates(self._cycle(self.assets.sound))

    @cached_property
    def _discount(self) -> Tensor | float:
        return 0.0 if self.assets.discount is None else self.assets.discount[self.places]

    @cached_property
    def _after_repair(self) -> _Cycle:
        return self._cycle(self.assets.repaired)

    def _cycle(self, life: LifeDistribution) -> _Cycle:
        """Return the cycles of a life, with their running time by the trapezoid rule."""
        survival = life.select(self.places).log_survival(self.ages).exp()
        before = torch.cat([torch.ones_like(survival[:1]), survival[:-1]])
        steps = annuity(self.ages, self._discount).diff(dim=0, prepend=torch.zeros_like(self.ages[:1]))
        running = ((before + survival) / 2 * steps).cumsum(0)
        return _Cycle(1 - survival * (-self._discount * self.ages).exp(), running)

    def _rates(self, after_planned: _Cycle) -> Tensor:
        """Return the rates of age replacement. With a discount, they are those of a part just repaired."""
        repaired, planned = (
            _Cycle(cycle.cut_short[:_TRIED], cycle.running[:_TRIED])
            for cycle in (self._after_repair, after_planned)
        )
        # As many cycles lead from repairs to planned work as lead back, which gives each kind's share.
        share = planned.cut_short / (1 - repaired.cut_short + planned.cut_short).clamp(min=1e-12)
        running = share * repaired.running + (1 - share) * planned.running
        return torch.stack([failures_among(share / running, self._discount), (1 - share) / running])


def _lowest(costs: Tensor) -> Tensor:
    """Return weights, (age, asset), that interpolate at the lowest point of each asset's costs."""
    around = costs.argmin(0).clamp(1, len(costs) - 2) + torch.arange(-1, 2, device=costs.device)[:, None]
    return torch.zeros_like(costs).scatter(0, around, replacement.vertex_weights(costs.gather(0, around)))


def _interpolated(rates: Tensor, weights: Tensor) -> Tensor:
    return torch.einsum("kgda,ga->kda", rates, weights).clamp(min=0)
