"""Age replacement asset by asset, against the search for one part and against a simulated cycle."""

import numpy as np
import pytest
import torch
from tensor_watch import Elsewhere

from ppl_maint.policies.intervals import by_asset, replacement
from ppl_maint.policies.intervals.by_asset import AssetLives
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.lives.first_of import FirstOf
from ppl_maint.programs.lives.flaw import Flaw
from ppl_maint.programs.lives.weibull import Weibull

COSTS = (10.0, 1.0)


def tensor(values):
    return torch.tensor(values, dtype=torch.float64, device="cpu")


def compare(repaired, typical, **more):
    assets = AssetLives(list(map(str, typical)), repaired, tensor(typical), **more)
    return by_asset.compare(
        assets, ReplaceablePart(repaired.select(np.array([0]))), *COSTS, least_saving=0.01
    )


def cost(rates):
    return float(rates.cost(*COSTS).mean())


@pytest.mark.parametrize("cells", [10**7, 1], ids=["at once", "one at a time"])
def test_each_asset_gets_what_it_would_get_alone(cells, monkeypatch):
    monkeypatch.setattr(by_asset, "_CELLS", cells)
    shapes, scales = (
        [[3.0, 1.8, 6.0, 0.8], [3.6, 2.1, 8.0, 0.9]],
        [[2500, 9000, 400, 50], [2000, 9900, 440, 60]],
    )
    lives = Weibull.of(tensor(shapes), tensor(scales))
    with Elsewhere():
        (never, age, block), intervals, if_sound = compare(lives, scales[0])
    alone = [
        replacement.compare(ReplaceablePart(lives.select(np.array([each]))), *COSTS) for each in range(4)
    ]
    assert intervals.tolist() == pytest.approx(
        [each[1].interval or np.nan for each in alone], rel=0.01, nan_ok=True
    )
    for place, outcome in enumerate([never, age]):
        assert cost(outcome.rates) == pytest.approx(
            np.mean([cost(each[place].rates) for each in alone]), rel=0.005
        )
    assert (age.interval, block.interval, if_sound) == (float(intervals[0]), alone[0][2].interval, None)


def test_assets_that_do_not_wear_run_to_failure():
    outcomes, intervals, _ = compare(Weibull.of(tensor([[1.0, 0.7]]), tensor([[100.0, 900.0]])), [100, 900])
    assert intervals.isnan().all()
    assert [each.interval for each in outcomes] == [None] * 3


WEAR = Weibull.of(tensor([[3.5]]), tensor([[8000.0]]))


def flawed(chance):
    """So many of the parts have a flaw, which fails them after 100 hours on average."""
    return FirstOf(
        [WEAR, Flaw(tensor([[-np.log1p(-chance)]]).log(), Weibull.of(tensor([[1.0]]), tensor([[100.0]])))]
    )


def simulated_cost(interval, after_repair, after_planned):
    """The cost rate of many parts, each followed through forty stops. Flaws arrive as a Poisson process."""
    rng, failed = np.random.default_rng(0), np.zeros(10_000, bool)
    spent = hours = 0.0
    for stop in range(40):
        flaws = rng.poisson(-np.log1p(-np.where(failed, after_repair, after_planned)))
        early = np.where(flaws, rng.exponential(100 / flaws.clip(1)), np.inf)
        life = np.minimum(8000 * rng.weibull(3.5, len(failed)), early)
        failed = life < interval
        if stop >= 8:
            spent, hours = spent + np.where(failed, *COSTS).sum(), hours + life.clip(max=interval).sum()
    return spent / hours


def test_flaws_that_depend_on_the_last_stop_match_a_simulation():
    (never, age, _), _, _ = compare(flawed(0.4), [8000], replaced=flawed(0.05))
    assert cost(never.rates) == pytest.approx(simulated_cost(np.inf, 0.4, 0.05), rel=0.01)
    shorter, best, longer = (simulated_cost(age.interval * each, 0.4, 0.05) for each in (0.8, 1, 1.2))
    assert cost(age.rates) == pytest.approx(best, rel=0.01)
    assert best < min(shorter, longer)


def test_where_planned_work_was_never_seen_both_costs_are_given_at_an_interval_between_theirs():
    (_, age, _), _, if_sound = compare(flawed(0.25), [8000], sound=WEAR)
    assert cost(age.rates) == pytest.approx(simulated_cost(age.interval, 0.25, 0.25), rel=0.01)
    assert cost(if_sound) == pytest.approx(simulated_cost(age.interval, 0.25, 0), rel=0.01)
    sound, unsound = (compare(flawed(0.25), [8000], replaced=each).intervals for each in (WEAR, None))
    assert sound < age.interval < unsound
