"""Warning stages, wear by age and graded actions, each against a plain simulation or a closed form."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.plant.history import History
from ppl_maint.programs.plant.ages import ages_in
from ppl_maint.programs.plant.network import Network

SHAPE, SCALE, DELAY, STEP = 2.3, 6700, 900, 168
LIFE = {"distribution": "weibull", "shape": SHAPE, "scale": SCALE}
SAMPLES = 400_000


def pump(**keys):
    return Plant(time_unit="hours", step=STEP, components={"pump": {"life": LIFE, "warning": DELAY, **keys}})


def delay_times(share=1.0, seed=0):
    """The ages at which simulated pumps show a defect and fail, by the definition of a delay time."""
    rng = np.random.default_rng(seed)
    failure = SCALE * rng.weibull(SHAPE, SAMPLES)
    return failure - rng.exponential(DELAY, SAMPLES) * (rng.random(SAMPLES) < share), failure


def shares(result, node="pump"):
    return result._units[0].marginals[node]


@pytest.mark.parametrize("share", [1.0, 0.6])
@pytest.mark.parametrize("age", [0, 3000])
def test_a_warning_leaves_the_life_as_fitted_and_matches_simulated_delay_times(share, age):
    found = shares(ppl_maint.forecast(pump(age=age, warning={"time": DELAY, "share": share}), periods=40))
    ages = age + STEP * np.arange(40)
    life = stats.weibull_min(SHAPE, scale=SCALE)
    assert found[:, 2] == pytest.approx(1 - life.sf(ages) / life.sf(age), abs=1e-9)
    onset, failure = delay_times(share)
    alive = failure > age
    worn = [((onset <= each) & (failure > each))[alive].mean() for each in ages[1:]]
    assert found[1:, 1] == pytest.approx(worn, abs=4 * 0.5 / math.sqrt(alive.sum()))


@pytest.mark.parametrize("state", ["good", "worn"])
@pytest.mark.parametrize("hidden", [{}, {"replace_success": 0.5}])
def test_the_life_left_after_a_sighting_matches_simulated_delay_times(state, hidden):
    history = pd.DataFrame({"period": [0, 20], "pump": ["", state], "replaced": ["pump", ""]})
    row = ppl_maint.forecast(pump(**hidden), history, periods=10).summary().iloc[0]
    onset, failure = delay_times()
    now = 20 * STEP
    left = failure[(failure > now) & ((onset <= now) == (state == "worn"))] - now
    error = 4 / math.sqrt(len(left))
    assert row["life_mean"] == pytest.approx(left.mean(), abs=error * left.std() + 0.002 * left.mean())
    assert (left > row["life_median"]).mean() == pytest.approx(0.5, abs=error * 0.5 + 0.002)
    assert row["reliability"] == pytest.approx((left > 10 * STEP).mean(), abs=error * 0.5 + 0.002)


@pytest.mark.parametrize("repair", [{}, {"effectiveness": 0.5}, {"effectiveness": 0.7, "model": "kijima1"}])
def test_a_warning_changes_nothing_in_the_failures_of_a_repaired_part(repair):
    keys = {"repair": {"time": 300, **repair}, "age": 1000}
    plain = Plant(step=STEP, components={"pump": {"life": LIFE, **keys}})
    with_warning, without = (shares(ppl_maint.forecast(each, periods=80)) for each in (pump(**keys), plain))
    assert with_warning[:, -1] == pytest.approx(without[:, -1], rel=0.03, abs=1e-4)
    assert with_warning[-1, 1] > 0.05


def test_a_life_with_a_worn_state_is_told_how_to_give_the_warning():
    with pytest.raises(InputError, match=r"becomes 'worn'.*P-F interval.*'warning: 1000'"):
        Plant(components={"pump": {"states": ["good", "worn", "failed"], "life": LIFE}})


def test_learn_finds_the_warning_time_from_readings():
    onset, failure = (each[:40] for each in delay_times(seed=3))
    rng, rows = np.random.default_rng(4), []
    for unit, (shows, fails) in enumerate(zip(onset, failure, strict=True)):
        for period in range(0, math.ceil(fails / 500) + 1):
            state = int(period * 500 >= max(shows, 1)) + int(period * 500 >= fails)
            rows.append((unit, period, rng.normal((2, 5, 9)[state], 0.5)))
    readings = {
        state: {"mean": mean, "sd": 0.5}
        for state, mean in zip(("good", "worn", "failed"), (2, 5, 9), strict=True)
    }
    plant = Plant(
        step=500,
        components={"pump": {"life": LIFE, "warning": {"prior": [50, 3000]}}},
        gauges={"vib": {"measures": "pump", "gaussian": readings}},
    )
    learned = ppl_maint.learn(plant, pd.DataFrame(rows, columns=["unit", "period", "vib"]), method="laplace")
    logs = np.log(learned.plant.draws["pump.warning.time"])
    assert logs.std() < 0.25
    assert logs.mean() == pytest.approx(math.log(DELAY), abs=3 * logs.std())


def cracks(states, ages, seed=0):
    """Random matrices by age, in which a crack only grows and grows faster with age."""
    rng = np.random.default_rng(seed)
    matrices = np.triu(
        rng.random((ages, states, states)) * np.linspace(0.05, 0.5, ages)[:, None, None] / states, 1
    )
    return matrices + np.eye(states) * (1 - matrices.sum(-1, keepdims=True))


def cracking(matrices, **keys):
    states = [f"bin {place}" for place in range(len(matrices[0]))]
    return Plant(components={"weld": {"states": states, "transition_by_age": matrices, **keys}})


def test_thirty_states_at_thirty_ages_are_one_small_matrix_a_period():
    matrices = cracks(30, 30)
    plant = cracking(matrices, replace_cost=1)
    assert max(site.size for site in Network(plant).sites.values()) == 30
    history = pd.DataFrame({"period": [7], "replaced": ["weld"]})
    result = ppl_maint.forecast(plant, history, periods=400)
    rows = [np.eye(30)[0]]
    for age in range(20_000):
        rows.append(rows[-1] @ matrices[min(age, 29)])
    assert shares(result, "weld") == pytest.approx(np.array(rows[1:401]), abs=1e-12)
    assert result.summary()["life_mean"].item() == pytest.approx((1 - np.array(rows)[:, -1]).sum(), rel=1e-4)


def test_matrices_hold_from_their_ages_on_in_every_command():
    young, old = cracks(3, 2)
    part = {"states": ["good", "worn", "failed"], "transition_by_age": {0: young, 25: old}, "age": 10}
    plant = Plant(step=10, components={"weld": part})
    expected = (np.linalg.matrix_power(young, 2) @ np.linalg.matrix_power(old, 18))[0]
    assert shares(ppl_maint.forecast(plant, periods=21), "weld")[-1] == pytest.approx(expected)
    assert ppl_maint.tree(plant, mission_time=200).to_dict()["probability"] == pytest.approx(expected[-1])
    failed = ppl_maint.availability(plant, horizon=205, runs=20_000).parts["failures"].item()
    assert failed == pytest.approx(expected[-1], abs=4 * 0.5 / math.sqrt(20_000))


def test_an_unsure_replacement_mixes_the_old_age_with_the_new():
    matrices = cracks(4, 12)
    history = pd.DataFrame({"period": [7], "replaced": ["weld"]})
    mixed = shares(ppl_maint.forecast(cracking(matrices, replace_success=0.3), history, periods=9), "weld")
    new, old = (
        shares(ppl_maint.forecast(cracking(matrices), periods=17), "weld")[at]
        for at in (slice(1, 10), slice(8, 17))
    )
    assert mixed == pytest.approx(0.3 * new + 0.7 * old)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ({"transition_by_age": {5: [[1, 0], [0, 1]]}}, "ages that start at 0"),
        ({"transition_by_age": [[[1, 0], [0.5, 0.5]]]}, "stays 'failed'"),
        ({"rates": {}, "warning": 5}, "'warning' goes only with a 'life'"),
        ({"life": LIFE, "actions": {"service": {"cost": 5}}}, "needs an effect"),
        ({"life": LIFE, "actions": {"replace": {"to": "working"}}}, "already has a meaning"),
        ({"life": LIFE, "actions": {"pump": {"to": "working"}}}, "is a node too"),
        ({"life": LIFE, "actions": {"mend": {"to": "workin"}}}, "working"),
        ({"rates": {}, "actions": {"service": {"effectiveness": 0.5}}}, "Give 'to'"),
        ({"life": LIFE, "state_cost": {"worn": 5}}, "one of its states"),
        ({"rates": {}, "end_value": 5}, "a value for each state"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_remedy(part, words):
    with pytest.raises(InputError, match=words):
        Plant(components={"pump": part})


def test_ages_through_a_history_match_a_plain_count():
    rng, shape = np.random.default_rng(0), (5, 40)
    actions = {"service": {"effectiveness": 0.25}, "clean": {"to": "good"}, "rebuild": {"effectiveness": 1}}
    plant = pump(age=500, actions=actions)
    replaced, idle, codes = (
        rng.random(shape) < 0.05,
        rng.random(shape) < 0.3,
        rng.choice(4, shape, p=[0.7, 0.2, 0.05, 0.05]),
    )
    blank = History.blank(shape[1], list("abcde"))
    history = History(
        **vars(blank) | {"replaced": {"pump": replaced}, "idle": {"pump": idle}, "actions": {"pump": codes}}
    )
    now, before = ages_in(history, plant, "pump")
    for unit in range(shape[0]):
        age = 500.0
        for period in range(shape[1]):
            assert before[unit, period] == pytest.approx(age)
            age += STEP * (period > 0 and not idle[unit, period])
            assert now[unit, period] == pytest.approx(age)
            age *= 0 if replaced[unit, period] else (1, 0.75, 1, 0)[codes[unit, period]]


def test_a_plant_with_the_new_keys_is_saved_whole(tmp_path):
    actions = {"mend": {"cost": 5, "time": 2, "to": {"worn": {"dirichlet": [8, 2, 0]}}, "effectiveness": 0.1}}
    plant = pump(actions=actions, failure_cost=9, state_cost={"worn": 1}, end_value=4)
    again = Plant.load(plant.save(tmp_path / "plant.yaml"))
    assert again.to_dict() == plant.to_dict()
    assert list(again.unknowns) == ["pump.actions.mend.to.worn"]
    assert again.with_values({"pump.warning.time": 5}).parameters["pump.warning.time"].value == 5
