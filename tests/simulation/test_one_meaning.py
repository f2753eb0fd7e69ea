"""Periods against events, and the closed loop on events against closed forms."""

import math

import numpy as np
import pytest
import torch
from scipy import integrate, stats

import ppl_maint
from ppl_maint import Actions, InputError, Plant
from ppl_maint.analysis.shared.today import simulating
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.belief import decide
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import Network
from ppl_maint.simulation.closed_loop.loop import true_plant
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers, Stream

HORIZON = 120


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def random_plant(seed, operated):
    """A plant's keys: a part in series with a group, costs of every kind and, if `operated`, its work."""
    rng = np.random.default_rng(seed)

    def some(chance, **keys):
        return keys if rng.random() < chance else {}

    def part():
        life = {"life": weibull(rng.uniform(1, 3), rng.uniform(60, 150)), "age": rng.uniform(0, 30)}
        rates = {"good": {"worn": rng.uniform(0.01, 0.03)}, "worn": {"failed": rng.uniform(0.02, 0.05)}}
        ways = [
            life,
            life | {"warning": rng.uniform(5, 30)},
            {"states": ["good", "worn", "failed"], "rates": rates},
        ]
        keys = ways[way := rng.integers(3)] | {"replace_cost": 20, "failure_cost": rng.uniform(0, 100)}
        keys |= some(0.7 * bool(way), state_cost={"worn": rng.uniform(0, 2)})
        keys |= some(0.5, end_value={"good": 30, "worn": 10} if way == 2 else 30)
        if operated:
            time = rng.choice([rng.uniform(2, 10), {"distribution": "lognormal", "shape": 0.5, "scale": 5}])
            keys["repair"] = {"time": time, "cost": rng.uniform(50, 200)} | some(
                0.3 * (way < 2), effectiveness=0.6
            )
            keys["maintenance"] = {"time": rng.uniform(0.5, 3), "waits_for_spare": bool(rng.random() < 0.5)}
            keys |= some(0.3, ages_when_idle=True) | some(0.2, replace_cost=35)
        return keys

    parts = {name: part() for name in "abcd"}
    group = {"parents": ["b", "c", "d"], "gate": {"at_least": int(rng.integers(1, 3))}}
    output = {"parents": ["a", "group"], "gate": "and", "loss": rng.uniform(2, 10), "failure_cost": 25}
    keys = {"components": parts, "processes": {"group": group, "out": output}, "output": "out"}
    if operated:
        group |= some(0.5, standby=True)
        keys |= (
            some(0.5, crews=1)
            | some(0.5, setup_cost=10)
            | some(0.5, overhaul={"every": 70, "time": 4, "cost": 90})
        )
        keys |= some(0.5, loads={"full": {"output": 1, "needs": {"group": 3}}, "part": {"output": 0.6}})
        if "life" in parts["a"]:
            parts["a"] |= some(0.7, affected_by={"b": {"hazard_factor": 2}})
    return keys


def with_step(keys, step):
    """The same plant with another step. Losses and state costs are for a period, so they follow it."""
    plant = Plant(**keys).to_dict() | {"step": step}
    plant["processes"]["out"]["loss"] *= step
    for part in plant["components"].values():
        part["state_cost"] = {state: cost * step for state, cost in part.get("state_cost", {}).items()}
    del plant["format"]
    return Plant(**plant)


def gaps(keys, step, limit=None, runs=3000):
    """How far periods are from events in cost and availability, and the standard errors of those gaps."""
    plant, policy = with_step(keys, step), "none" if limit is None else f"age:{limit}"
    ages = {} if limit is None else {"age_limit": f"{limit}h"}
    plant = Plant(
        **{key: each for key, each in plant.to_dict().items() if key != "format"}, time_unit="hours"
    )
    events = ppl_maint.availability(plant, horizon=HORIZON, runs=runs, seed=1, progress=False, **ages)
    periods = ppl_maint.compare(plant, policy, periods=round(HORIZON / step), runs=runs, progress=False)
    row, (cost, cost_se) = periods.summary().iloc[0], events.costs.loc["total"]
    gap = np.array([row["cost"] - cost, row["availability"] - events.availability])
    return np.abs(gap), np.hypot([row["cost_se"], row["availability_se"]], [cost_se, events.availability_se])


@pytest.mark.parametrize("seed", range(8))
def test_with_no_policy_an_operated_plant_agrees_with_events_at_any_step(seed):
    gap, error = gaps(random_plant(seed, operated=True), step=20)
    assert (gap < 4 * error).all()


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_under_an_age_limit_periods_agree_with_events_as_the_step_shrinks(seed):
    gap, error = gaps(random_plant(seed, operated=True), step=1, limit=35, runs=1500)
    assert (gap < 4 * error + [0, 0.002]).all()


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))])
def test_the_program_by_periods_agrees_with_events_as_the_step_shrinks(seed):
    keys = random_plant(seed, operated=False)
    for part in keys["components"].values():
        part["ages_when_idle"] = True
    (coarse, _), (fine, error) = (gaps(keys, step, runs=6000) for step in (30, 0.5))
    assert (fine < 4 * error).all()
    assert coarse[1] > 4 * error[1]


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


def test_replacing_pumps_beats_doing_nothing_once_failures_are_charged():
    policies = ["none", "corrective", "age:3400", "planner:0.05"]
    costs = ppl_maint.compare(pumps(), policies, periods=150, runs=300).summary().set_index("policy")["cost"]
    assert costs["corrective"] == costs["none"]
    assert costs["age:3400"] < 0.8 * costs["none"]
    assert costs["planner:0.05"] < 1.03 * costs["age:3400"]


def test_age_replacement_costs_what_renewal_theory_says():
    life, limit = stats.weibull_min(3, scale=30), 16
    part = {"life": weibull(3, 30), "repair": {"time": 0, "cost": 50}, "replace_cost": 10}
    row = (
        ppl_maint.compare(Plant(components={"pump": part}), f"age:{limit}", periods=600, runs=400)
        .summary()
        .iloc[0]
    )

    def rate(age):
        return (50 * life.cdf(age) + 10 * life.sf(age)) / integrate.quad(life.sf, 0, age)[0]

    # A life that begins between two decisions runs a little past the limit. The last one is unfinished.
    assert row["cost"] == pytest.approx(600 * rate(limit) - 7, abs=4 * row["cost_se"] + 5)


SERVICED = {
    "life": weibull(2.5, 40),
    "warning": 8,
    "failure_cost": 100,
    "replace_cost": 30,
    "actions": {
        "service": {"cost": 2, "effectiveness": 0.3},
        "mend": {"cost": 9, "to": {"worn": [0.8, 0.2, 0]}},
    },
}
VIBRATION = {
    "measures": "pump",
    "levels": ["low", "high", "off"],
    "p_level": {"good": [0.9, 0.1, 0], "worn": [0.2, 0.8, 0], "failed": [0, 0, 1]},
}


def graded(belief):
    worn, due = belief.marginal("pump")[:, 1] > 0.6, belief.period % 10 == 9
    return Actions(
        {"pump": belief.failed("pump") > 0.5}, do={"service": {"pump": due}, "mend": {"pump": worn}}
    )


def test_graded_actions_do_the_same_by_periods_and_by_events():
    results = [
        ppl_maint.compare(
            Plant(components={"pump": SERVICED}, gauges={"vib": VIBRATION}, **keys),
            graded,
            periods=80,
            runs=3000,
        )
        for keys in ({}, {"crews": 1})
    ]
    (periods, events), (first, second) = (
        (each.summary().iloc[0] for each in results),
        (each.plan() for each in results),
    )
    assert periods["cost"] == pytest.approx(periods[["loss", "maintenance", "failure_costs"]].sum())
    assert periods["maintenance"] == pytest.approx(first["mean"] @ [30, 2, 9])
    # Events charge the failures of one more step.
    assert events["cost"] == pytest.approx(periods["cost"], abs=4 * math.sqrt(2) * periods["cost_se"] + 2)
    assert (abs(first["mean"] - second["mean"]) < 4 * np.hypot(first["se"], second["se"]) + 1e-9).all()
    assert (first["mean"] > 0.3).all()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {
            "repair": {"time": 2.5, "effectiveness": 0.7},
            "maintenance": {"time": 1.5, "waits_for_spare": False},
        },
    ],
)
def test_the_controllers_beliefs_are_calibrated_on_events(keys):
    plant = Plant(components={"pump": SERVICED | keys}, gauges={"vib": VIBRATION}, crews=1)
    engine = simulating(Engine(Network(plant)))
    truth = true_plant(
        Setting.of(engine, 60, 1.0), engine, PeriodRandomNumbers(0, Stream.SCORING, range(3000))
    )
    controller, believed, truly = truth.controller(), [], []
    for _ in range(60):
        belief = controller.read({"vib.reading": truth.state["vib.reading"]})
        believed.append(belief.marginal("pump")[:, 1])
        truly.append(truth.state["pump"] == 1)
        truth.inform(controller, belief, truth.advance(decide(graded, belief))[1])
    believed, truly = torch.stack(believed).numpy(), torch.stack(truly).numpy()
    for low, high in [(0, 0.05), (0.05, 0.3), (0.3, 0.7), (0.7, 1)]:
        own = (believed > low) & (believed <= high)
        errors = ((truly - believed) * own).sum(0)  # runs are independent, and periods are not
        assert abs(errors.mean()) < 4 * errors.std() / math.sqrt(len(errors))
        assert own.sum() > 1000


@pytest.mark.parametrize(
    ("do", "words"),
    [
        ({"servce": {"pump": True}}, "No part .* 'servce'.*service"),
        ({"mend": {"fan": True}}, "cannot mend 'fan'"),
        (["mend"], "must be a dict"),
    ],
)
def test_an_unknown_action_is_refused(do, words):
    with pytest.raises(InputError, match=words):
        ppl_maint.compare(
            Plant(components={"pump": SERVICED}), lambda belief: Actions(do=do), periods=2, runs=2
        )


def test_work_on_two_pumps_is_staggered_only_if_they_wait_for_a_spare():
    def lost(waits):
        plant = pumps(life=weibull(3.2, 1e9), maintenance={"time": 8, "waits_for_spare": waits})
        row = ppl_maint.compare(plant, "block:1680", periods=25, runs=2).summary().iloc[0]
        assert row["components"] == 4
        return row["loss"]

    assert (lost(False), lost(True)) == pytest.approx((2 * 8 * 200_000 / 168, 0))


def test_a_failed_part_costs_its_replace_cost_and_a_working_one_its_maintenance():
    def cost(initial):
        part = {"initial": initial, "replace_cost": 100, "maintenance": {"time": 0, "cost": 20}}
        return (
            ppl_maint.compare(
                Plant(components={"a": part}), lambda _: Actions({"a": True}), periods=1, runs=2
            )
            .summary()["cost"]
            .item()
        )

    assert (cost(0), cost(1)) == (100, 20)


def test_a_process_that_depends_on_chance_loses_the_time_of_maintenance_and_overhauls():
    part = {"replace_cost": 0, "maintenance": {"time": 0.25}}
    flow = {"parents": ["pump"], "p_available": {"working": 0.9, "failed": 0}, "loss": 1}
    plant = Plant(
        components={"pump": part},
        processes={"flow": flow},
        output="flow",
        overhaul={"every": 5, "time": 0.5, "renews": []},
    )
    row = (
        ppl_maint.compare(plant, lambda belief: Actions({"pump": belief.period < 4}), periods=10, runs=4000)
        .summary()
        .iloc[0]
    )
    assert row["availability"] == pytest.approx(
        0.9 * (1 - (4 * 0.25 + 0.5) / 10), abs=4 * row["availability_se"]
    )
    assert row["loss"] == pytest.approx(10 * (1 - row["availability"]))


def test_runs_on_events_do_not_depend_on_their_batches():
    plant = with_step(random_plant(3, operated=True), 10)
    whole, split = (
        ppl_maint.compare(plant, "age:40", periods=12, runs=30, chunk=chunk).by_run() for chunk in (30, 7)
    )
    assert whole["cost"].to_numpy() == pytest.approx(split["cost"].to_numpy())


@pytest.mark.parametrize("jumps", ["any", "one"])
def test_a_part_that_is_replaced_in_place_of_its_slow_repair_is_paid_for_once(jumps):
    part = {"life": weibull(2, 6), "repair": {"rate": 1e-9}, "replace_cost": 10}
    seen = {"measures": "a", "levels": ["ok", "bad"], "p_level": {"working": [1, 0], "failed": [0, 1]}}
    plant = Plant(components={"a": part}, gauges={"seen": seen}, jumps=jumps)
    runs = ppl_maint.compare(plant, "corrective", periods=30, runs=50).by_run()
    assert (runs["cost"] - 10 * runs["components"]).isin([0, 10]).all()  # the last failure may be unreplaced
    assert runs["components"].min() > 1


@pytest.mark.parametrize("seed", range(4))
def test_no_policy_beats_the_bound_from_renewals(seed):
    rng = np.random.default_rng(seed)
    parts = {
        name: {"life": weibull(rng.uniform(1, 4), 20), "age": rng.choice([0, 9]), "replace_cost": 10}
        | {
            "repair": {"time": rng.choice([0, 2]), "cost": 60},
            "maintenance": {"time": 0.5, "waits_for_spare": False},
        }
        for name in "ab"
    }
    result = ppl_maint.compare(
        Plant(components=parts), ["none", "age:8", "age:12"], periods=150, runs=200, bound=True
    )
    best = result.summary().sort_values("cost").iloc[0]
    assert 0.6 * best["cost"] < result.lower_bound < best["cost"] + 3 * best["cost_se"]
