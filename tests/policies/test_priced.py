"""Planning under prices, against exact planning, closed forms and simple rules."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import integrate, optimize, stats

import ppl_maint
from ppl_maint import Actions, InputError, Plant
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.policies.planner.policy import Planner
from ppl_maint.policies.priced.importance import Importance
from ppl_maint.policies.priced.plan import PricedPlan
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import Network

SEEN = {"levels": ["ok", "bad"], "p_level": {"working": [1, 0], "failed": [0, 1]}}
STATES = ["good", "worn", "failed"]


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def pairs(count, scale=200, loss=1500, part=(), **keys):
    parts = {
        f"p{pair}{end}": {"life": weibull(2, scale), "replace_cost": 15, **dict(part)}
        for pair in range(count)
        for end in "ab"
    }
    processes = {
        f"pair{pair}": {"parents": [f"p{pair}a", f"p{pair}b"], "gate": "or"} for pair in range(count)
    }
    processes["power"] = {"parents": list(processes), "gate": "and", "loss": loss}
    gauges = {f"{name}_run": {"measures": name} | SEEN for name in parts}
    return Plant(components=parts, processes=processes, gauges=gauges, output="power", **keys)


def under_prices(plant, periods, discount=1.0, effort=0.1, dtype=torch.float64):
    planner = Planner(
        Setting.of(Engine(Network(plant), dtype=dtype), periods, discount), effort, most_states=1
    )
    planner.solve()
    assert isinstance(planner.plan, PricedPlan)
    return planner


def advised(plant, failed, periods, **options):
    history = pd.DataFrame(
        {"period": [7]} | {f"{name}_run": "bad" if name in failed else "ok" for name in plant.components}
    )
    return ppl_maint.advise(plant, history, policy="planner:0.1", periods=periods, progress=False, **options)


def test_importance_is_birnbaums_by_enumeration():
    plant, chances = pairs(2), np.array([0.1, 0.3, 0.5, 0.05])
    importance = Importance(PeriodTables(Engine(Network(plant))), {"power": [0, 7]})
    found = importance(
        {name: torch.tensor([[1 - p, p]]) for name, p in zip(plant.components, chances, strict=True)}
    )

    def cost(p):
        down = (each for each in product((0, 1), repeat=4) if all(each[:2]) or all(each[2:]))
        return 7 * sum(np.where(each, p, 1 - p).prod() for each in down)

    assert float(found.total) == pytest.approx(cost(chances))
    for place, name in enumerate(plant.components):
        failed, new = (np.where(np.arange(4) == place, end, chances) for end in (1, 0))
        assert float(found.by_part[name][0, 1]) == pytest.approx(cost(failed) - cost(new))


@pytest.mark.parametrize("periods", [3, 17, 156])
def test_it_leaves_no_plant_down_where_a_repair_pays(periods):
    """Two pairs are down, so no one replacement brings the plant back."""
    advice = advised(pairs(7, setup_cost=100), ["p1a", "p1b", "p4a", "p4b"], periods)
    assert {name[:2] for name in advice.actions()["replace"]} == {"p1", "p4"}
    assert advice.to_dict()["units"][0]["available"]["power"]["after"] == 1
    assert advice.next_best()["extra_cost"] >= 0
    assert "has failed" in advice.summary().query("advised")["why"].iloc[0]


def test_it_leaves_a_plant_down_where_a_repair_does_not_pay():
    assert advised(pairs(7, loss=10, setup_cost=100), ["p1a", "p1b"], 5).actions()["replace"] == []


@pytest.mark.slow
def test_seven_pairs_cost_less_than_under_corrective_work():
    table = ppl_maint.compare(
        pairs(7, setup_cost=100), ["planner", "corrective"], periods=156, runs=300
    ).summary()
    assert table["over_best"][1] > 3 * table["over_best_se"][1]


def test_one_part_under_prices_costs_what_exact_planning_does():
    gauge = {
        "levels": ["low", "high"],
        "p_level": dict(zip(STATES, [[0.9, 0.1], [0.2, 0.8], [0, 1]], strict=True)),
    }
    plant = Plant(
        components={"a": {"life": weibull(2.5, 12), "warning": 4, "replace_cost": 20, "failure_cost": 30}},
        processes={"out": {"parents": ["a"], "gate": "and", "loss": 40}},
        gauges={"test": gauge | {"measures": "a", "on_request": True, "read_cost": 1.5}},
        setup_cost=3,
    )
    table = ppl_maint.compare(
        plant, ["planner:0.1", under_prices(plant, 25)], periods=25, runs=3000
    ).summary()
    assert table["cost"][1] < 1.01 * table["cost"][0] + 3 * table["over_best_se"].max()
    assert table["inspections"][1] > 1


def test_it_takes_a_graded_action_when_that_is_cheapest():
    """With the state in plain sight, backward induction gives the least cost."""
    matrix = np.array([[0.8, 0.2, 0], [0, 0.6, 0.4], [0, 0, 1]])
    gauge = {"measures": "a", "levels": STATES, "p_level": dict(zip(STATES, np.eye(3), strict=True))}
    part = {
        "states": STATES,
        "transition": matrix,
        "replace_cost": 20,
        "actions": {"mend": {"cost": 3, "to": {"worn": [0.9, 0.1, 0]}}},
    }
    plant = Plant(
        components={"a": part},
        gauges={"seen": gauge},
        processes={"out": {"parents": ["a"], "gate": "and", "loss": 30}},
    )
    cost = loss = np.array([0, 0, 30])
    for _ in range(14):
        ahead = matrix @ cost
        cost = loss + np.min(
            [ahead, 0 * ahead + 20 + ahead[0], 3 + np.array([ahead[0], ahead[:2] @ [0.9, 0.1], ahead[2]])], 0
        )
    result = ppl_maint.compare(plant, "planner:0.1", periods=15, runs=10_000)
    row = result.summary().iloc[0]
    assert row["cost"] == pytest.approx(cost[0], abs=4 * row["cost_se"])
    assert row["actions"] > 5 * row["components"]


def test_thirty_states_at_thirty_ages_are_planned_without_a_table_of_900():
    steps = np.linspace(0.1, 0.9, 30)[:, None, None]
    matrices = np.eye(30) * (1 - steps) + np.eye(30, k=1) * steps
    matrices[:, -1, -1] = 1
    part = {
        "states": [f"bin {place}" for place in range(30)],
        "transition_by_age": matrices,
        "replace_cost": 1,
        "failure_cost": 9,
    }
    planner = Planner(Setting.of(Engine(Network(Plant(components={"a": part}))), 31, 1.0), 0.01)
    planner.solve()
    assert planner.plan.families[0].tables.moves.shape == (1, 30, 30, 30)


@pytest.mark.parametrize("most_states", [1, 400])
def test_it_plans_for_the_predictive_life_and_not_the_median(most_states, monkeypatch):
    """Two draws in five have short lives, so the best age is far below that of the median draw."""
    monkeypatch.setattr(Planner.__init__, "__defaults__", (0.05, most_states))
    scales = np.array([20.0, 20, 60, 60, 60])
    part = {"life": weibull(4, {"prior": [20, 60]}), "replace_cost": 1}
    plant = Plant(
        processes={"out": {"parents": ["a"], "gate": "and", "loss": 9}},
        components={"a": part},
        gauges={"a_run": {"measures": "a"} | SEEN},
        draws={"a.life.scale": scales},
    )

    def best_age(scales):
        def survival(age):
            return stats.weibull_min(4, scale=scales).sf(age).mean()

        def rate(age):
            return (10 - 9 * survival(age)) / integrate.quad(survival, 0, age)[0]

        return optimize.minimize_scalar(rate, bounds=(2, 0.8 * min(scales))).x

    early, late = best_age(scales), best_age([60])
    assert 1.4 * early < 0.7 * late
    history = pd.DataFrame(
        {"unit": ["young", "due"], "period": [round(0.7 * early), round(1.4 * early)], "a_run": "ok"}
    )
    advice = ppl_maint.advise(plant, history, periods=300, progress=False)
    assert [advice.actions(unit)["replace"] for unit in ("young", "due")] == [[], ["a"]]


def series(ages, **keys):
    part = {"life": weibull(3, 60), "replace_cost": 5, "maintenance": {"time": 0.4, "waits_for_spare": False}}
    parts = {f"p{place}": part | {"age": age} for place, age in enumerate(ages)}
    power = {"parents": list(parts), "gate": "and", "loss": 100}
    return Plant(
        components=parts,
        processes={"power": power},
        gauges={f"{name}_run": {"measures": name} | SEEN for name in parts},
        **keys,
    )


@pytest.mark.parametrize(("crews", "jobs"), [(None, 4), (2, 2), (1, 1)])
def test_an_outage_is_an_opportunity_for_as_many_jobs_as_there_are_crews(crews, jobs):
    plant = series([25] * 4, crews=crews)
    assert advised(plant, [], 100).actions()["replace"] == []
    chosen = advised(plant, ["p2"], 100).actions()["replace"]
    assert "p2" in chosen
    assert len(chosen) == jobs


def test_every_policy_keeps_to_the_budget_and_failed_parts_come_first():
    plant, left = pairs(2, scale=8, budget={"amount": 50, "every": 4}, setup_cost=5), []

    def greedy(belief):
        left.append(float(belief.budget_left[0]))
        return Actions(dict.fromkeys(plant.components, True))

    result = ppl_maint.compare(plant, greedy, periods=9, runs=20)
    assert left == [50, 0, 0, 0, 50, 0, 0, 0, 50]
    assert (result.by_run()["maintenance"] == 150).all()
    tight = pairs(2, budget={"amount": 20})
    history = pd.DataFrame({"period": [3], "p1b_run": "bad"})
    assert ppl_maint.advise(tight, history, policy=greedy).actions()["replace"] == ["p1b"]


def test_a_history_has_spent_some_of_this_years_budget():
    def left(periods):
        history = pd.DataFrame({"period": periods, "replaced": ["p0a p0b", "p1a", ""]})
        plant, seen = pairs(2, budget={"amount": 100, "every": 10}, setup_cost=5), []
        ppl_maint.advise(
            plant, history, policy=lambda belief: seen.append(float(belief.budget_left)) or Actions()
        )
        ppl_maint.compare(
            plant,
            lambda belief: seen.append(float(belief.budget_left[0])) or Actions(),
            history=history,
            periods=1,
            runs=1,
        )
        return seen

    assert (left([2, 4, 6]), left([9, 10, 12])) == ([45, 45], [80, 80])


def test_under_a_tight_budget_it_beats_the_rules():
    plant = pairs(4, scale=15, loss=200, budget={"amount": 60, "every": 10})
    table = ppl_maint.compare(plant, ["planner:0.3", "corrective", "age:10"], periods=30, runs=400).summary()
    assert table["over_best"][0] <= 2 * table["over_best_se"][0]
    assert table["maintenance"].max() <= 180


def test_a_budget_for_less_than_a_period_is_refused():
    with pytest.raises(InputError, match="at least the 'step'"):
        pairs(1, budget={"amount": 1, "every": 0.5})


def test_the_same_plant_gets_the_same_plan_in_either_precision():
    plant = pairs(3, scale=12, setup_cost=20)
    first, second, single = (
        ppl_maint.compare(plant, under_prices(plant, 15, dtype=kind), periods=15, runs=300, dtype=kind)
        .summary()
        .iloc[0]
        for kind in (torch.float64, torch.float64, torch.float32)
    )
    assert first["cost"] == second["cost"]
    assert single["cost"] == pytest.approx(first["cost"], abs=4 * math.sqrt(2) * first["cost_se"])
