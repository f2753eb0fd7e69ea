"""The planner against exhaustive search, the exact optimum in plain sight, and published values."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import torch
from dense_decisions import Dense

import ppl_maint
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.planner import backup
from ppl_maint.policies.planner.policy import Planner
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import Network

PERFECT = {"levels": ["ok", "bad"], "p_level": {"working": [1, 0], "failed": [0, 1]}}


def planned(plant, periods, discount=1.0, effort=0.01, **options):
    planner = Planner(Setting.of(Engine(Network(plant)), periods, discount), effort, **options)
    return planner, planner.solve()


def promised(planner):
    """The exact expected cost of the plans of a plant's one group. The planner's own is no more."""
    solution = planner.plan.solutions[0]
    model, (ahead, _, discount, _) = solution.model, solution.horizon
    joint = model.readings[0] * model.initial
    chances = joint.sum(1)
    after = model.after(joint[chances > 0] / chances[chances > 0, None])
    least = (model.charges + solution.ahead(after, ahead)).flatten(1).amin(1)
    reading = model.costs.reading * sum(discount**period for period in range(ahead + 1))
    return float(least @ chances[chances > 0] + model.initial @ model.loss) + reading


def scored(plant, policies, periods, runs, **options):
    return ppl_maint.compare(plant, policies, periods=periods, runs=runs, progress=False, **options)


def pumps(count, needed, gauge=PERFECT, **keys):
    parts = {
        f"pump_{index}": {
            "life": {"distribution": "weibull", "shape": 2.5, "scale": 8 + index},
            "replace_cost": 10,
        }
        | keys
        for index in range(count)
    }
    return ppl_maint.Plant(
        components=parts,
        processes={"flow": {"parents": [*parts], "gate": {"at_least": needed}, "loss": 200}},
        gauges={f"{name}_gauge": {"measures": name} | gauge for name in parts},
        output="flow",
        setup_cost=5,
    )


@cache
def tiny_plants():
    """Those that the twin has exactly: with no Gaussian gauge, and no age between two steps."""
    every = (Dense(seed, gauges=1 + seed % 2) for seed in range(60))
    return [
        dense
        for dense in every
        if all("levels" in meter for meter in dense.meters.values())
        and not any(dense.ages)
        and len(dense.actions) * max(map(len, dense.seen.values())) <= 60
    ][:10]


@pytest.mark.parametrize("place", range(10))
def test_its_cost_is_the_optimum_that_exhaustive_search_finds(place):
    dense = tiny_plants()[place]
    planner, _ = planned(dense.plant, 4, dense.discount)
    optimum = dense.optimum(4)
    assert optimum * (1 - 1e-6) <= promised(planner) <= optimum * 1.001
    ran = scored(dense.plant, planner, 4, 4000, discount=dense.discount).summary().iloc[0]
    assert abs(ran["cost"] - optimum) < 4 * ran["cost_se"]


@pytest.mark.parametrize("age", [0, 3])
def test_a_watched_weibull_part_costs_what_it_would_in_plain_sight(age):
    plant = pumps(1, 1, age=age)
    planner, _ = planned(plant, 30, 0.95)
    best = scored(plant, "none", 30, 1, discount=0.95, bound=True).lower_bound
    assert promised(planner) == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("needed", "sarsop"), [(1, 50.41), (2, 138.59), (3, 303.93), (4, 747.54)])
def test_k_out_of_4_is_within_one_percent_of_sarsop(needed, sarsop):
    planner, _ = planned(ppl_maint.Plant.load(f"{needed}-out-of-4"), 20, 0.8, effort=0.2)
    assert promised(planner) == pytest.approx(sarsop, rel=0.01)


@pytest.mark.slow
def test_on_the_thermal_plant_it_keeps_the_voltmeter_and_beats_2153():
    planner, notes = planned(ppl_maint.Plant.load("thermal"), 50)
    assert "voltmeter" in planner.plan.solutions[0].model.chains
    assert "tachometer_1" in notes[0]
    assert 1932 < promised(planner) < 2120


def test_two_parts_that_stand_in_for_each_other_are_near_the_optimum_when_planned_apart():
    plant = pumps(2, 1)
    apart, notes = planned(plant, 30, most_states=40)
    assert "one by one" in notes[0]
    result = scored(plant, apart, 30, 3000)
    ran = result.summary().iloc[0]
    assert (
        -4 * ran["cost_se"]
        < ran["cost"] - result.lower_bound
        < 0.04 * result.lower_bound + 4 * ran["cost_se"]
    )


@pytest.mark.slow
def test_with_noisy_numbers_and_failing_replacements_it_beats_the_tuned_rules():
    gauge = {"gaussian": {"working": {"mean": 0, "sd": 1}, "failed": {"mean": 2, "sd": 1}}}
    plant = pumps(3, 2, gauge, replace_success=0.9)
    rules = ["corrective:0.2..0.6", "block:2..6"]
    table = scored(plant, [*rules, "planner:0.01"], 15, 600, tuning_runs=100).summary()
    assert (table["over_best"] > 3 * table["over_best_se"]).tolist() == [True, True, False]


def test_a_gauge_too_large_for_the_group_is_kept_up_by_itself():
    plant = ppl_maint.Plant(
        components={"pump": {"life": {"distribution": "exponential", "mean": 20}, "replace_cost": 30}},
        processes={"flow": {"parents": ["pump"], "gate": "and", "loss": 50}},
        gauges={
            "meter": {
                "measures": "pump",
                "life": {"distribution": "exponential", "mean": 5},
                "replace_cost": 1,
                "levels": ["ok", "bad"],
                "p_level": {
                    "working, working": [1, 0],
                    "failed, working": [0, 1],
                    "working, failed": [1, 0],
                    "failed, failed": [1, 0],
                },
            }
        },
    )
    apart, together = (planned(plant, 40, most_states=most)[0] for most in (2, 4))
    assert [list(each.model.chains) for each in apart.plan.solutions] == [["pump"], ["meter"]]
    table = scored(plant, [apart, together], 40, 2000).summary()
    assert table["gauges"].min() > 5
    assert table["cost"][0] < 1.05 * table["cost"][1] + 4 * table["over_best_se"].max()


def test_plans_chosen_for_a_sample_of_the_readings_are_nearly_as_good(monkeypatch):
    plant = pumps(
        1,
        1,
        {
            "levels": [f"l{level}" for level in range(60)],
            "p_level": {
                "working": list(np.linspace(2, 0, 60) / 60),
                "failed": list(np.linspace(0, 2, 60) / 60),
            },
        },
    )
    sampled = promised(planned(plant, 12)[0])
    monkeypatch.setattr(backup, "FEW_READINGS", 60)
    assert sampled == pytest.approx(promised(planned(plant, 12)[0]), rel=0.002)


def test_its_result_does_not_depend_on_the_chunks():
    plant = pumps(3, 2)
    planner, _ = planned(plant, 8, most_states=9)
    first, second = (scored(plant, planner, 8, 60, chunk=chunk).by_run() for chunk in (7, 60))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_advice_has_the_margins_of_a_closed_form():
    """Two periods are left. A replacement costs 14 with the setup, and an inspection 6."""
    plant = ppl_maint.Plant(
        components={"pump": {"initial": 0.8, "transition": [[0.9, 0.1], [0, 1]], "replace_cost": 10}},
        processes={"flow": {"parents": ["pump"], "gate": "and", "loss": 100}},
        gauges={"look": {"measures": "pump", "on_request": True, "read_cost": 2} | PERFECT},
        setup_cost=4,
    )

    def last(failed):  # the least cost with one period to come
        return min(100 * (failed + (1 - failed) * 0.1), 14 + 10)

    replace, wait = 14 + 10 + last(0.1), 28 + last(0.28)
    inspect = 6 + 28 + 0.28 * last(1) + 0.72 * last(0)
    advice = ppl_maint.advise(plant, pd.DataFrame({"period": [0], "look": [""]}), periods=2, progress=False)
    assert advice.actions() == {"replace": ["pump"], "inspect": [], "cost": 14}
    assert advice.next_best() == {
        "replace": [],
        "inspect": ["look"],
        "cost": 6,
        "extra_cost": pytest.approx(inspect - replace, abs=1e-4),
    }
    assert inspect < wait
    assert advice.summary()["margin"].tolist() == pytest.approx([inspect - replace] * 2, abs=1e-4)
    assert advice.summary()["loss_avoided"][0] == pytest.approx(18)


def test_it_plans_in_single_precision_too():
    plant = ppl_maint.Plant.load("4-out-of-4")
    planner = Planner(Setting.of(Engine(Network(plant), dtype=torch.float32), 20, 0.8), 0.05)
    planner.solve()
    assert promised(planner) == pytest.approx(747.54, rel=0.01)


def test_one_period_leaves_nothing_to_gain():
    assert scored(pumps(1, 1, initial=0.0), "planner", 1, 30).summary()["maintenance"][0] == 0


def test_parts_that_share_a_large_setup_do_not_each_count_it():
    plant = ppl_maint.Plant(
        **{key: value for key, value in pumps(3, 3).to_dict().items() if key != "format"}
        | {"setup_cost": 150}
    )
    planner, notes = planned(plant, 30, most_states=40)
    assert "one by one" in notes[0]
    table = scored(plant, [planner, "block:3", "block:4", "block:5"], 30, 400).summary()
    assert table["over_best"][0] <= 2 * table["over_best_se"][0]


def standby():
    """The pump is too dear to keep up while the spare lasts, and the spare cannot be replaced."""
    parts = {
        "pump": {"life": {"distribution": "exponential", "mean": 40}, "replace_cost": 1000},
        "spare": {"life": {"distribution": "exponential", "mean": 2000}},
    }
    return ppl_maint.Plant(
        components=parts,
        processes={"flow": {"parents": [*parts], "gate": "or", "loss": 100}},
        gauges={f"{name}_gauge": {"measures": name} | PERFECT for name in parts},
    )


@pytest.mark.parametrize("healthy", [0, 19])
def test_a_dear_part_is_replaced_once_its_standby_is_gone_whatever_the_fleet(monkeypatch, healthy):
    monkeypatch.setattr(Planner.__init__, "__defaults__", (0.01, 2))  # too few states to plan together
    readings = [("bad", "bad"), ("bad", "ok"), *[("ok", "ok")] * healthy]
    fleet = (
        pd.DataFrame(readings, columns=["pump_gauge", "spare_gauge"])
        .assign(period=5)
        .reset_index(names="unit")
    )
    advice = ppl_maint.advise(standby(), fleet, periods=60, progress=False)
    assert any("one by one" in note for note in advice.notes)
    assert [advice.actions(unit)["replace"] for unit in "01"] == [["pump"], []]


def test_of_too_many_inspections_it_weighs_the_cheapest_and_names_the_rest():
    prices = {f"look_{index}": 50 - index for index in range(7)}
    plant = ppl_maint.Plant(
        components={"pump": {"transition": [[0.9, 0.1], [0, 1]], "replace_cost": 10}},
        processes={"flow": {"parents": ["pump"], "gate": "and", "loss": 100}},
        gauges={
            name: {"measures": "pump", "on_request": True, "read_cost": price} | PERFECT
            for name, price in prices.items()
        },
    )
    assert planned(plant, 3)[1][0].endswith("leaves out 'look_0', 'look_1'.")


def test_with_no_end_a_margin_does_not_depend_on_where_the_look_ahead_stops():
    """The part is best replaced at about 18, so at 9 half of the 15 that this costs would be wasted."""
    life = {"distribution": "weibull", "shape": 40, "scale": 21}
    plant = pumps(1, 1, life=life)
    history = pd.DataFrame({"period": [9], "pump_0_gauge": ["ok"]})
    advice = ppl_maint.advise(plant, history, policy="planner:0.02", progress=False)
    assert advice.actions()["replace"] == []
    assert advice.summary()["margin"][0] == pytest.approx(15 * (1 - 9 / 18), rel=0.25)
