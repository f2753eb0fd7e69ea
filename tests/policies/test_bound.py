"""The lower bound against dense NumPy twins, and against the true optimum found by searching every policy."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from dense_decisions import Dense

import ppl_maint
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import Limits
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.policies.bound.fully_observed import fallible, fully_observed_bound
from ppl_maint.policies.bound.grid import grid_of, mixtures, on_grids
from ppl_maint.policies.bound.groups import Losses
from ppl_maint.policies.bound.horizon import WorkBudget, discounted, solve
from ppl_maint.policies.bound.informed import Informed
from ppl_maint.policies.bound.joint import Joint
from ppl_maint.policies.bound.lower_bound import lower_bound
from ppl_maint.policies.bound.readings import Gauges
from ppl_maint.policies.chains.parts import Chain, every_age
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.plant.network import Network

#: Enough for every method on a tiny plant.
SMALL = 100_000_000


def engine_of(plant, **options):
    return Engine(
        Network(plant), {name: torch.tensor(d) for name, d in (plant.draws or {}).items()}, **options
    )


class Pieces:
    """A plant in groups of up to so many states, with up to so many ages for a part."""

    def __init__(self, plant, periods, discount, most=10**6, ages=10**6, join=False):
        engine, costs = engine_of(plant), Costs.of(plant)
        losses, tables = Losses(engine.network, costs), PeriodTables(engine)
        whole = {name: every_age(engine, costs, name, periods) for name in plant.ageing}
        groups = losses.groups({name: part.cut(ages) for name, part in whole.items()}, most)
        self.split = losses.split(tables, [tuple(whole.values())] if join else groups)
        self.gauges, self.periods, self.discount = Gauges(tables, costs), periods, discount

    def cost(self, method, steps=10**6):
        split, periods, discount = self.split, self.periods, self.discount
        solved = [solve(method(piece), periods, discount, steps, 0.0).cost for piece in split.pieces]
        return float(sum(solved) + split.first + split.later * (discounted(periods, discount) - 1))

    def in_sight(self, piece):
        return fully_observed_bound(piece, self.discount, fallible(piece.joint))

    def informed(self, piece):
        return Informed(piece, self.gauges.readings(piece.joint, 10**7), self.discount)

    def fast_informed(self, piece):
        return self.informed(piece).fast_informed()

    def tighter_informed(self, piece):
        return self.informed(piece).tighter_informed(WorkBudget(10**12, 10**8))

    def on_grid(self, piece, added=40):
        parts = [(part, self.gauges.readings(Joint((part,)), 10**6)) for part in piece.joint.parts]
        return on_grids(
            piece, [grid_of(p, read, p.size + added, self.discount) for p, read in parts], self.discount
        )


def weibull(shape, scale, **keys):
    return {"life": {"distribution": "weibull", "shape": shape, "scale": scale}, "replace_cost": 4} | keys


def gated(components, gate="and", **keys):
    flow = {"parents": [*components], "gate": gate, "loss": 60}
    return ppl_maint.Plant(components=components, processes={"flow": flow}, **keys)


def test_thermal_in_plain_sight_is_1537_54_and_its_gauges_raise_the_bound():
    bound = lower_bound(engine_of(ppl_maint.Plant.load("thermal")), 50, 1.0)
    assert bound.in_plain_sight == pytest.approx(1537.54, abs=0.005)
    assert 1900 < bound.cost < 2100
    assert (bound.se, bound.method) == (0, "states known two periods late")


@pytest.mark.parametrize(("needed", "sarsop"), [(1, 50.41), (2, 138.59), (3, 303.93), (4, 747.54)])
def test_k_out_of_4_is_bounded_just_below_sarsop(needed, sarsop):
    bound = lower_bound(engine_of(ppl_maint.Plant.load(f"{needed}-out-of-4")), 20, 0.8, 4 * SMALL)
    assert 0.8 * sarsop < bound.cost < sarsop


@pytest.mark.parametrize("seed", range(8))
def test_plain_sight_matches_its_dense_twin(seed):
    dense = Dense(seed, components=3, coupled=seed % 2)
    bound = lower_bound(engine_of(dense.plant), 5, dense.discount, SMALL // 10)
    assert bound.in_plain_sight == pytest.approx(dense.follow([*dense.parts]).in_sight(5), rel=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_one_period_late_matches_its_dense_twin(seed):
    dense, join = Dense(seed, gauges=2), bool(seed % 2)
    pieces = Pieces(dense.plant, 4, dense.discount, join=join)
    twin = dense if join else dense.follow([*dense.parts])
    assert pieces.cost(pieces.fast_informed) == pytest.approx(twin.one_late(4), rel=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_two_periods_late_is_the_optimum_of_three_periods(seed):
    dense = Dense(seed)
    pieces = Pieces(dense.plant, 3, dense.discount, join=True)
    assert pieces.cost(pieces.tighter_informed) == pytest.approx(dense.optimum(3), rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_a_grid_rises_to_the_optimum_of_a_short_horizon(seed):
    dense = Dense(seed, own=True)
    pieces, optimum = Pieces(dense.plant, 3, dense.discount), dense.follow([*dense.parts]).optimum(3)
    assert pieces.cost(lambda piece: pieces.on_grid(piece, 2)) <= optimum + 1e-9
    assert optimum * (1 - 1e-3) <= pieces.cost(pieces.on_grid) <= optimum + 1e-9


def test_no_policy_beats_the_bound():
    methods, shapes, closed = set(), [], []
    for seed in range(100, 116):
        dense = Dense(seed, gauges=1 + (seed % 5 == 0), coupled=seed % 2, own=seed % 3 == 0)
        periods = 5 if len(dense.actions) <= 4 else 4 if len(dense.actions) <= 12 else 3
        bound, optimum = (
            lower_bound(engine_of(dense.plant), periods, dense.discount, SMALL),
            dense.optimum(periods),
        )
        assert bound.in_plain_sight <= bound.cost <= optimum + 1e-9, seed
        for most in (1, 10**6):  # and in pieces, each of which reads its own gauges
            pieces = Pieces(dense.plant, periods, dense.discount, most)
            assert (
                pieces.cost(pieces.fast_informed) - 1e-9
                <= pieces.cost(pieces.tighter_informed)
                <= optimum + 1e-9
            ), seed
        methods.add(bound.method)
        shapes += [part["life"].get("shape", 1) for part in dense.parts.values() if "life" in part]
        closed.append((bound.cost - bound.in_plain_sight, optimum - bound.in_plain_sight))
    assert {"beliefs on a grid", "states known two periods late"} <= methods
    assert min(shapes) < 1 < max(shapes)
    assert np.divide(*np.sum(closed, 0)) > 0.8


def test_mixtures_make_up_each_belief_from_its_neighbours():
    points = torch.tensor([[[1, 0], [0, 1], [0.2, 0.8], [0.5, 0.5], [0.9, 0.1]]], dtype=torch.float64)
    weights = mixtures(points.new_tensor([[[0.3, 0.7], [0.4, 0.1], [0, 0], [0, 2]]]), points)
    expected = [[0, 0, 2 / 3, 1 / 3, 0], [0, 0, 0, 0.125, 0.375], [0] * 5, [0, 2, 0, 0, 0]]
    np.testing.assert_allclose(weights[0], expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_pieces_cost_no_more_than_the_whole(seed):
    dense = Dense(seed, components=4, gauges=0, coupled=seed % 2)
    whole = Pieces(dense.plant, 8, dense.discount)
    for most, ages in ((1, 100), (12, 100), (12, 3), (10**6, 3)):
        pieces = Pieces(dense.plant, 8, dense.discount, most, ages)
        assert pieces.cost(pieces.in_sight) <= whole.cost(whole.in_sight) + 1e-9


@pytest.mark.parametrize("gate", ["and", {"at_least": 2}, {"at_least": 4}])
@pytest.mark.parametrize("shape", [0.5, 3])
def test_a_small_budget_splits_a_gate(gate, shape):
    plant = gated(
        {f"c{index}": weibull(shape, 4 + index, age=index / 3) for index in range(5)}, gate, setup_cost=2
    )
    exact = lower_bound(engine_of(plant), 6, 1.0, 2 * SMALL).in_plain_sight
    small = lower_bound(engine_of(plant, limits=Limits(memory=0.05)), 6, 1.0, SMALL // 50)
    assert small.in_plain_sight is None
    assert "pieces" in small.method
    assert 0 < small.cost < exact


#: Many parts fail early and the rest late, with a quiet stretch between.
DIP = {"distribution": "histogram", "edges": [0, 6, 11, 13, 20], "shares": [0.5, 0.2, 0.002, 0.298]}


def lasting_through_the_dip(age):
    """The chance that a part of this age lasts one more period."""
    now, then = 1 - np.interp([age, age + 1], DIP["edges"], np.cumsum([0, *DIP["shares"]]))
    return then / now if age + 1 < DIP["edges"][-1] else 0.0


@pytest.mark.parametrize("memory", [1e-3, 256])  # four ages at a time, and all at once
@pytest.mark.parametrize("most", [3, 9, 21, 29, 100])
def test_a_cut_state_takes_the_least_hazard_of_the_ages_that_it_stands_for(most, memory):
    plant = gated({"pump": {"life": DIP, "replace_cost": 4, "age": 2.5}})
    engine, costs = engine_of(plant, limits=Limits(memory=memory)), Costs.of(plant)
    space, expected = every_age(engine, costs, "pump", 40).cut(most), []
    for track in space.tracks:
        every = [lasting_through_the_dip(track.first + step) for step in range(track.ages)]
        expected += [*every[: track.length - 1], max(every[track.length - 1 :])]
    assert [track.first for track in space.tracks] == [0, 2.5]
    np.testing.assert_allclose(Chain.of(engine, costs, space).moves[0], [*expected, 0], atol=1e-12)


def test_each_draw_has_its_own_least_hazard():
    shapes = [0.5, 3.0]
    plant = gated({"pump": weibull({"prior": [0.4, 4]}, 9)}).with_draws({"pump.life.shape": shapes})
    engine, costs = engine_of(plant, limits=Limits(memory=1e-3)), Costs.of(plant)
    chain = Chain.of(engine, costs, every_age(engine, costs, "pump", 30).cut(5))
    hazards = np.diff((np.arange(3, 30) / 9) ** np.array(shapes)[:, None])
    np.testing.assert_allclose(chain.moves[:, 3], np.exp(-hazards.min(1)))


def test_cutting_the_ages_of_a_hazard_with_a_dip_does_not_raise_the_cost():
    periods, plant = 15, gated({"pump": {"life": DIP, "replace_cost": 1e6}})
    working = np.cumprod([1, *map(lasting_through_the_dip, range(periods - 1))])
    whole = Pieces(plant, periods, 1.0)
    assert whole.cost(whole.in_sight) == pytest.approx(60 * (1 - working).sum())
    for ages in range(2, periods):
        cut = Pieces(plant, periods, 1.0, ages=ages)
        assert 0 < cut.cost(cut.in_sight) <= whole.cost(whole.in_sight) + 1e-9, ages


def test_splitting_a_series_of_memoryless_parts_loses_nothing_if_failures_are_worth_replacing():
    parts = {
        f"c{i}": {"life": {"distribution": "exponential", "mean": 30 + i}, "replace_cost": 1}
        for i in range(6)
    }
    for gate in ("and", {"at_least": 6}):
        whole, pieces = (Pieces(gated(parts, gate), 20, 0.9, most) for most in (64, 4))
        assert len(pieces.split.pieces) == 3
        assert pieces.cost(pieces.in_sight) == pytest.approx(whole.cost(whole.in_sight))


def test_parts_at_their_best_are_not_taken_to_fail_through_a_gate_that_counts_the_working():
    parts = {
        f"c{i}": {"life": {"distribution": "exponential", "mean": 2}, "replace_cost": 0} for i in range(6)
    }
    whole, pieces = (Pieces(gated(parts, {"at_least": 2}), 5, 1.0, most) for most in (64, 4))
    assert pieces.cost(pieces.in_sight) == pytest.approx(whole.cost(whole.in_sight))


def test_two_hundred_parts_in_series_match_replacing_each_failure():
    part = {"life": {"distribution": "exponential", "mean": 500}, "replace_cost": 0.5}
    bound = lower_bound(engine_of(gated({f"c{index}": part for index in range(200)})), 10, 1.0, 2 * SMALL)
    assert bound.cost == pytest.approx(
        9 * 60 * -np.expm1(-200 / 500) + 8 * 100 * -np.expm1(-1 / 500), rel=1e-3
    )


@pytest.mark.parametrize("discount", [1, 0.97])
@pytest.mark.parametrize("method", ["in_sight", "fast_informed", "tighter_informed"])
def test_a_long_horizon_is_extended_from_below(method, discount):
    pieces = Pieces(gated({"pump": weibull(4, 9, age=1.5)}, setup_cost=1), 120, discount)
    full = pieces.cost(getattr(pieces, method))
    costs = [pieces.cost(getattr(pieces, method), steps) for steps in (1, 2, 7, 30, 61, 119)]
    assert max(costs) <= full + 1e-9
    assert costs[-2] > 0.95 * full


def test_a_horizon_of_100_000_periods_adds_the_same_in_each():
    engine = engine_of(ppl_maint.Plant.load("thermal"))
    short, longer, long = (lower_bound(engine, n, 1.0, 3 * SMALL).in_plain_sight for n in (500, 600, 100_000))
    assert long == pytest.approx(short + (longer - short) * 995, rel=1e-6)


def test_hidden_ages_follow_the_plants_own_chain():
    def cost(**keys):
        plant = gated({"pump": weibull(2, 6, **keys), "fan": weibull(0.7, 9, **keys)}, output="flow")
        return plant, lower_bound(engine_of(plant), 12, 1.0, SMALL // 2).in_plain_sight

    assert cost(replace_success=1 - 1e-12)[1] == pytest.approx(cost()[1], rel=1e-3)
    plant, dear = cost(repair={"rate": 0.4}, replace_cost=1e6)
    down = ppl_maint.forecast(plant, periods=12).marginals("flow")["unavailable"]
    assert dear == pytest.approx(60 * down.sum())


def test_a_plant_without_losses_pays_only_for_its_readings():
    gauge = {"measures": "pump", "levels": ["a", "b"], "read_cost": 2}
    gauge["p_level"] = {"working": [1, 0], "failed": [0, 1]}
    plant = ppl_maint.Plant(components={"pump": weibull(2, 5)}, gauges={"meter": gauge})
    assert lower_bound(engine_of(plant), 3, 0.5).cost == 3.5


def test_there_is_no_bound_without_room_for_a_table():
    assert lower_bound(engine_of(gated({"pump": weibull(2, 5)}), limits=Limits(memory=1e-4)), 9, 1.0) is None


def uncertain(means):
    plant = ppl_maint.Plant.load("thermal").with_values({"transformer.life.mean": {"prior": [5, 40]}})
    return engine_of(plant.with_draws({"transformer.life.mean": means}))


@pytest.mark.parametrize("method", ["states known two periods late", "beliefs on a grid"])
def test_a_few_draws_give_the_mean_of_their_bounds(method):
    gauge = {"measures": "flow" if "late" in method else "pump", "levels": ["a", "b"]}
    keys = ("available", "unavailable") if "late" in method else ("working", "failed")
    gauge["p_level"] = dict(zip(keys, ([0.8, 0.2], [0.3, 0.7]), strict=True))
    parts = {"pump": weibull(2, {"prior": [2, 20]}, replace_cost=20), "fan": weibull(0.8, 9)}
    engine = engine_of(
        gated(parts, gauges={"meter": gauge}).with_draws({"pump.life.scale": [3.0, 6.0, 14.0]})
    )
    alone = [
        replace(engine, draws={name: each[[draw]] for name, each in engine.draws.items()})
        for draw in range(3)
    ]
    bound, bounds = lower_bound(engine, 4, 0.9), [lower_bound(each, 4, 0.9) for each in alone]
    assert (bound.se, bound.method) == (0, method)
    assert bound.cost == pytest.approx(np.mean([each.cost for each in bounds]), rel=1e-4)
    assert bound.in_plain_sight == pytest.approx(np.mean([each.in_plain_sight for each in bounds]))


def test_many_draws_are_thinned_and_the_error_allows_for_the_share_taken():
    means = np.random.default_rng(0).lognormal(2.6, 0.5, 36)
    bound = lower_bound(uncertain(means), 10, 1.0, SMALL // 10)
    costs = [
        lower_bound(uncertain(means[[at]]), 10, 1.0, SMALL // 10).in_plain_sight for at in range(1, 36, 3)
    ]
    assert bound.cost == pytest.approx(np.mean(costs))
    assert bound.se == pytest.approx(np.std(costs, ddof=1) * np.sqrt(1 / 12 - 1 / 36))


@pytest.mark.parametrize("name", ["thermal", "2-out-of-4"])
def test_single_precision_gives_the_same_bound(name):
    plant = ppl_maint.Plant.load(name)
    single, double = (
        lower_bound(engine_of(plant, dtype=d), 6, 0.8, SMALL) for d in (torch.float32, torch.float64)
    )
    assert single.cost == pytest.approx(double.cost, rel=0.02)
    assert single.cost > 1.02 * single.in_plain_sight
