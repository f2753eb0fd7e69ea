"""Age replacement of assets that differ, each at an interval of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.policies.intervals import replacement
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
#: The longest interval that is tried, in the same terms.
_LONGEST = 5.0
#: Where the records cannot tell, planned work is this likely to be followed by repeats as a repair is.
PLANNED_REPEATS = 0.6
_CELLS = 2_000_000


class AssetLives(NamedTuple):
    """The lives of a group's assets, (draw, asset).

    Attributes:
        names: Each asset's name, as its series has it.
        repaired: The life after a failure's repair.
        typical: A rough length of each asset's life, (asset,).
        replaced: The life after planned work, if that is known to differ.
        sound: The life with no repeat failures, if the records cannot tell whether planned work brings any.
    """

    names: Sequence[str]
    repaired: LifeDistribution
    typical: Tensor
    replaced: LifeDistribution | None = None
    sound: LifeDistribution | None = None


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
    step = max(1, _CELLS // (len(_AGES) * assets.repaired.batch_shape[0]))
    pieces = [
        _best_ages(assets, np.arange(count)[first : first + step], costs, least_saving)
        for first in range(0, count, step)
    ]
    intervals = torch.cat([each.intervals for each in pieces])
    baseline, best, if_sound = (Rates(*each) for each in sum(each.rates for each in pieces) / count)  # type: ignore[union-attr]
    middle = int(assets.typical.argsort()[(count - 1) // 2])
    curve = _best_ages(assets, np.array([middle]), costs, least_saving).curve(baseline)
    outcomes = [Outcome(RUN_TO_FAILURE, None, baseline, None)]
    if intervals.isnan().all():
        outcomes += [Outcome("age", None, baseline, curve), Outcome("block", None, baseline, None)]
    else:
        usual, block = replacement.compare(typical, *costs, policies=(replacement.block,))
        ratio = baseline.failures / usual.rates.failures
        rates = Rates(*(each * ratio for each in block.rates))
        outcomes += [
            Outcome("age", float(intervals.nanmedian()), best, curve),
            Outcome("block", block.interval, rates, None),
        ]
    return AssetOutcomes(outcomes, intervals, None if assets.sound is None else if_sound)


class _Piece(NamedTuple):
    """Some assets' best ages, with the sums of their rates, (policy, kind of stop, draw).

    The policies are running to failure, age replacement, and age replacement if planned work is sound.
    """

    intervals: Tensor
    rates: Tensor
    first_ages: Tensor
    first_rates: Tensor

    def curve(self, baseline: Rates) -> CostCurve:
        """Return the first asset's curve, scaled so that it can be set against the group's `baseline`."""
        scaled = self.first_rates * baseline.failures / self.rates[0, 0]
        return CostCurve(self.first_ages, Rates(*scaled.mT))


def _best_ages(
    assets: AssetLives, chosen: np.ndarray, costs: tuple[float, float], least_saving: float
) -> _Piece:
    ages = assets.repaired.tensor(_AGES)[:, None, None] * assets.typical[chosen]
    tried = int(np.searchsorted(_AGES, _LONGEST))

    def cycles(life: LifeDistribution) -> Tensor:
        """The chance of failing by each age and the mean running time up to it, (2, age, draw, asset)."""
        survival = life.select(chosen).log_survival(ages).exp()
        before = torch.cat([torch.ones_like(survival[:1]), survival[:-1]])
        running = ((before + survival) / 2 * ages.diff(dim=0, prepend=torch.zeros_like(ages[:1]))).cumsum(0)
        return torch.stack([1 - survival, running])

    def rates(replaced: LifeDistribution | None) -> Tensor:
        """The rates of failures and planned work, (2, age, draw, asset). A stop decides the next life."""
        (fails, running), (fresh_fails, fresh_running) = (
            repaired[:, :tried],
            (repaired if replaced is None else cycles(replaced))[:, :tried],
        )
        failed = fresh_fails / (1 - fails + fresh_fails).clamp(min=1e-12)
        return torch.stack([failed, 1 - failed]) / (failed * running + (1 - failed) * fresh_running)

    def mean_cost(rates: Tensor) -> Tensor:
        return Rates(*rates).cost(*costs).mean(-2)

    repaired = cycles(assets.repaired)
    never = torch.stack([1 / repaired[1, -1], torch.zeros_like(repaired[1, -1])])
    usual = rates(assets.replaced)
    sound = usual if assets.sound is None else rates(assets.sound)
    cost = mean_cost(usual).lerp(mean_cost(sound), 1 - PLANNED_REPEATS)
    # The best age is at the lowest point of the parabola through the cheapest three.
    around = cost.argmin(0).clamp(1, tried - 2) + torch.arange(-1, 2, device=cost.device)[:, None]
    before, at, after = cost.gather(0, around)
    shift = ((before - after) / (2 * (before - 2 * at + after))).nan_to_num(0.0).clamp(-1, 1)
    weights = torch.stack([shift * (shift - 1) / 2, 1 - shift * shift, shift * (shift + 1) / 2])
    weights = torch.zeros_like(cost).scatter(0, around, weights)
    best, hoped = (torch.einsum("kgda,ga->kda", each, weights).clamp(min=0) for each in (usual, sound))
    pays = mean_cost(best) <= (1 - least_saving) * mean_cost(never)
    intervals = (ages[:tried, 0].log() * weights).sum(0).exp().where(pays, torch.nan)
    totals = torch.stack([never, best.where(pays, never), hoped.where(pays, never)]).sum(-1)
    return _Piece(intervals, totals, ages[:tried, 0, 0], usual[..., 0])
