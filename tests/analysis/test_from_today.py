"""Commands that go on from a history or a coupled plant, against closed forms and against each other."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppl_maint
from ppl_maint import Actions, InputError, Plant

RUNS = 10_000
ERROR = 4 * 0.5 / math.sqrt(RUNS)


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def pumps(**keys):
    pump = {"life": weibull(3.2, 6370), "repair": {"time": 39, "cost": 45000}, "replace_cost": 9000}
    pump |= {"maintenance": {"time": 8, "waits_for_spare": False}} | keys
    feed = {"parents": ["a", "b"], "gate": "or", "loss": 200_000}
    return Plant(
        time_unit="hours",
        step=168,
        output="feed",
        components={"a": pump, "b": pump},
        processes={"feed": feed},
    )


def working(periods):
    return pd.DataFrame({"period": range(periods), "a": "working", "b": "working"})


@pytest.mark.parametrize(("periods", "due"), [(36, ["a", "b"]), (8, [])])
def test_pumps_are_replaced_once_they_are_overdue(periods, due):
    assert (
        ppl_maint.advise(pumps(), working(periods), policy="planner:0.02", periods=60).actions()["replace"]
        == due
    )


def test_a_series_system_is_no_more_reliable_than_its_fan():
    pump, fan = (
        {"life": weibull(2.5, 6500), "repair": {"time": 40}},
        {"life": weibull(0.58, 6300), "repair": {"time": 18}},
    )
    processes = {
        "water": {"parents": ["a", "b"], "gate": "or"},
        "steam": {"parents": ["water", "fan"], "gate": "and"},
    }
    plant = Plant(
        step=168, output="steam", components={"a": pump, "b": pump, "fan": fan}, processes=processes
    )
    curves = ppl_maint.forecast(plant, periods=52).reliability()
    assert (curves["steam"] <= curves["fan"]).all()
    assert curves["steam"].iloc[-1] == pytest.approx(math.exp(-((51 * 168 / 6300) ** 0.58)), rel=0.005)


def test_a_cold_spare_lasts_as_the_erlang_formula_says():
    part = {"life": {"distribution": "exponential", "mean": 10}}
    pair = {"parents": ["a", "b"], "gate": "or", "standby": True}
    plant = Plant(step=2, output="pair", components={"a": part, "b": part}, processes={"pair": pair})
    result = ppl_maint.forecast(plant, periods=12)
    assert result.reliability()["pair"].to_numpy() == pytest.approx(
        stats.gamma(2, scale=10).sf(2 * np.arange(12)), abs=ERROR
    )
    assert any("'standby'" in note and "simulated" in note for note in result.notes)


def test_a_forecast_keeps_the_overhauls_calendar_after_a_history():
    plant = Plant(components={"a": {"life": weibull(3, 8)}}, overhaul={"every": 6.5, "time": 0})
    result = ppl_maint.forecast(plant, pd.DataFrame({"period": [4], "a": ["working"]}), periods=5)
    life = stats.weibull_min(3, scale=8)
    expected = [*(life.sf([5, 6]) / life.sf(4)), *life.sf([0.5, 1.5, 2.5])]
    assert result.availability()["a"].to_numpy() == pytest.approx(expected, abs=ERROR)


@pytest.mark.parametrize("keys", [{}, {"failure_cost": 7}])
def test_a_forecast_costs_what_its_curves_say(keys):
    part = {"life": weibull(2, 9), "warning": 3, "state_cost": {"worn": 2}} | keys
    plant = Plant(components={"a": part}, processes={"out": {"parents": ["a"], "gate": "and", "loss": 5}})
    result = ppl_maint.forecast(plant, pd.DataFrame({"period": [3], "a": ["good"]}), periods=6)
    _, worn, failed = result._units[0].marginals["a"].T
    expected = 2 * worn.sum() + 5 * failed.sum() + keys.get("failure_cost", 0) * failed[-1]
    assert result.cost()["mean"] == pytest.approx(expected, abs=4 * result.cost()["se"] + 1e-9)
    assert (result.cost()["se"] > 0) == bool(keys)


def test_three_commands_go_on_alike_from_one_history(tmp_path):
    working(36).to_csv(history := tmp_path / "history.csv", index=False)
    forecast = ppl_maint.forecast(pumps(), history, periods="20w").cost()
    events = ppl_maint.availability([pumps(), history], horizon="20w", runs=4000, seed=1).costs.loc["total"]
    periods = (
        ppl_maint.compare(pumps(), "none", history=history, periods=20, runs=4000, seed=2).summary().iloc[0]
    )
    new = ppl_maint.availability(pumps(), horizon="20w", runs=4000).costs.at["total", "cost"]
    for each in (events, periods):
        assert each["cost"] == pytest.approx(
            forecast["mean"], abs=4 * math.hypot(forecast["se"], each["cost_se"])
        )
    assert events["cost"] > 3 * new


@pytest.mark.parametrize("keys", [{}, {"crews": 1}])
def test_runs_begin_from_the_belief_after_the_last_work(keys):
    actions = {"mend": {"to": {"worn": [0.75, 0.25, 0]}, "effectiveness": 0.5}}
    plant = Plant(components={"a": {"life": weibull(2, 30), "warning": 5, "actions": actions}}, **keys)
    history, seen = pd.DataFrame({"period": [10], "a": ["worn"], "mend": ["a"]}), []

    def watching(belief):
        seen.append((belief.marginal("a")[0].tolist(), float(belief.age("a")[0])))
        return Actions()

    ppl_maint.compare(plant, watching, history=history, periods=1, runs=5)
    assert seen == [(pytest.approx([0.75, 0.25, 0]), 5)]
    failed = (
        1
        - ppl_maint.forecast(Plant(components=plant.components), history, periods=4)
        .reliability()["a"]
        .iloc[-1]
    )
    found = ppl_maint.availability(plant, history=history, horizon=4, runs=RUNS).parts["failures"].item()
    assert found == pytest.approx(failed, abs=ERROR)


def test_a_history_of_several_units_asks_for_one():
    history = pd.DataFrame({"unit": ["x", "y"], "period": 1, "a": "working"})
    with pytest.raises(InputError, match="--where unit=x"):
        ppl_maint.compare(pumps(), "none", history=history, periods=2)
    assert (
        ppl_maint.compare(pumps(), "none", history=history, where={"unit": "x"}, periods=2, runs=5).runs == 5
    )


def test_a_spare_that_stood_by_has_not_aged():
    pair = {"parents": ["a", "b"], "gate": "or", "standby": True}
    parts = {
        "a": {"life": weibull(2, 9)},
        "b": {"life": weibull(2, 9)},
        "c": {"life": {"distribution": "exponential", "mean": 9}},
    }
    history = pd.DataFrame({"period": range(7), "idle": ["b c"] * 5 + ["", ""], "replaced": ""})
    result = ppl_maint.diagnose(Plant(components=parts, processes={"pair": pair}), history)
    down = {name: curve.mean[-1] for name, curve in result._units[0].down.items()}
    assert [down[name] for name in "abc"] == pytest.approx(
        -np.expm1([-((6 / 9) ** 2), -((2 / 9) ** 2), -2 / 9])
    )


def test_advice_can_be_a_graded_action():
    part = {
        "life": weibull(2, 30),
        "replace_cost": 9,
        "actions": {"service": {"cost": 2, "effectiveness": 0.5}},
    }
    history = pd.DataFrame({"period": [4, 12], "service": ["a", ""]})
    advice = ppl_maint.advise(
        Plant(components={"a": part}),
        history,
        policy=lambda belief: Actions(do={"service": {"a": belief.age("a") == 10}}),
    )
    assert advice.actions() == {"replace": [], "inspect": [], "service": ["a"], "cost": 2}


def test_the_planner_waits_for_an_overhaul_that_is_near():
    def advised(every):
        plant = Plant(
            components={"a": {"life": weibull(3, 30), "failure_cost": 50, "replace_cost": 10}},
            overhaul={"every": every, "time": 0},
        )
        return ppl_maint.advise(
            plant, pd.DataFrame({"period": [20], "a": ["working"]}), policy="planner:0.05"
        ).actions()["replace"]

    assert (advised(22), advised(35)) == ([], ["a"])


@pytest.mark.parametrize(
    "keys", [{"failure_cost": 40}, {"state_cost": {"worn": 6}}, {"end_value": {"good": 25}}]
)
def test_the_planner_finds_the_best_rule_for_each_kind_of_cost(keys):
    """With the state in plain sight, backward induction gives the least cost."""
    matrix, states = np.array([[0.8, 0.2, 0], [0, 0.6, 0.4], [0, 0, 1]]), ["good", "worn", "failed"]
    gauge = {"measures": "a", "levels": states, "p_level": dict(zip(states, np.eye(3), strict=True))}
    part = {"states": states, "transition": matrix, "replace_cost": 10} | keys
    plant = Plant(
        components={"a": part},
        gauges={"seen": gauge},
        processes={"out": {"parents": ["a"], "gate": "and", "loss": 3}},
    )
    each_period = np.array([0, keys.get("state_cost", {}).get("worn", 0), 3])
    cost = each_period - [keys.get("end_value", {}).get("good", 0), 0, 0]
    for _ in range(11):
        ahead = matrix @ cost + keys.get("failure_cost", 0) * np.array([0, 0.4, 0])
        cost = each_period + np.minimum(ahead, 10 + ahead[0])
    row = ppl_maint.compare(plant, "planner:0.05", periods=12, runs=RUNS).summary().iloc[0]
    assert row["cost"] == pytest.approx(cost[0], abs=4 * row["cost_se"])
