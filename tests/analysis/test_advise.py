"""`advise` against `diagnose`, the dense twin and closed forms."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from dense_loop import Dense, priced_case, rule_choice

import ppl_maint
from ppl_maint import Actions, InputError, Plant
from ppl_maint.core.bundled import bundled
from ppl_maint.examples.histories import simulate_history

advise = partial(ppl_maint.advise, progress=False)
LENGTHS = {"U1": 5, "U2": 1, "U3": 3, "U4": 5}
WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 4}
ALARM = {
    "measures": "pump",
    "levels": ["calm", "loud"],
    "p_level": {"working": [0.9, 0.1], "failed": [0.3, 0.7]},
}


def fleet(plant, seed=0, **options):
    """A history of units of unequal length, and its table."""
    history = simulate_history(plant, 5, 4, seed, replacing=0.2, gaps=0.3, **options)[0]
    return history, replace(history, lengths=np.array(list(LENGTHS.values()))).to_frame(plant)


def assert_matches_diagnose(plant, table, **options):
    advice, diagnosis = (
        advise(plant, table, policy="corrective", **options),
        ppl_maint.diagnose(plant, table, **options),
    )
    down = diagnosis.summary().set_index(["unit", "node"]).down
    assert advice.method == diagnosis.method
    assert {unit["name"]: unit["period"] + 1 for unit in advice.to_dict()["units"]} == LENGTHS
    for row in advice.summary().itertuples():
        assert row.p_failed == pytest.approx(down[row.unit, row.node], abs=1e-9)
    for unit in advice.to_dict()["units"]:
        for node, available in unit["available"].items():
            assert available["now"] == pytest.approx(1 - down[unit["name"], node], abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_probabilities_are_those_of_diagnose(seed):
    plant = priced_case(seed)[0]
    assert_matches_diagnose(plant, fleet(plant, seed, seen=["c1", "p0"][: seed % 3])[1])


def test_probabilities_are_those_of_diagnose_under_the_factored_filter():
    plant = priced_case(1, components=6, gauges=4)[0]
    assert_matches_diagnose(plant, fleet(plant)[1], method="factored")


@pytest.mark.parametrize("memory", [256, 0.05])
def test_probabilities_are_those_of_diagnose_with_draws_and_a_hidden_age(memory):
    pump = {"life": WEIBULL | {"scale": {"prior": [2, 5]}}, "replace_success": 0.8}
    plant = Plant(output="pump", components={"pump": pump}, gauges={"alarm": ALARM})
    fitted = plant.with_draws({"pump.life.scale": [2, 3, 5]})
    assert_matches_diagnose(fitted, fleet(plant)[1], memory=memory)


@pytest.mark.parametrize("given", [{"flow": "unavailable"}, {"flow": "unavailable", "c": "working"}])
def test_a_supposition_weighs_the_draws_as_in_diagnose(given):
    plant = THREE.with_values({"a.initial": {"prior": [0.1, 0.99]}}).with_draws({"a.initial": [0.1, 0.99]})
    found = []

    def policy(belief):
        found.extend(belief.failed(node, given).item() for node in "ab")
        return Actions()

    advise(plant, BLANK, policy=policy)
    causes = ppl_maint.diagnose(plant, BLANK, suppose=given).causes.set_index("node")
    assert found == pytest.approx(causes.posterior[["a", "b"]].tolist(), abs=1e-9)


def test_the_thermal_history_gives_the_recomputed_probabilities():
    result = advise("thermal", bundled("thermal-history.csv"), policy="scp:0.5")
    working = 1 - result.summary().set_index("node").p_failed
    assert working[["pump", "generator", "transformer"]].tolist() == pytest.approx(
        [0.354373033, 0.958303516, 0.580377679], abs=1e-9
    )
    assert result.to_dict()["units"][0]["available"]["high_voltage"]["now"] == pytest.approx(
        0.499552565, abs=1e-9
    )
    components = list(result.plant.components)
    assert set(result.actions()["replace"]) & set(components) == {working[components].idxmin()}


@pytest.mark.parametrize(("rule", "seed"), [("scp", 0), ("fel", 1), ("rel", 2), ("fel", 3), ("rel", 5)])
def test_actions_ages_and_losses_are_those_of_the_twin(rule, seed):
    plant, twin = priced_case(seed)
    history, table = fleet(plant, seed)
    result = advise(plant, table, policy=f"{rule}:0.6", periods=3)
    rows, replacements = result.summary().set_index(["unit", "node"]), 0
    for unit, (name, length) in enumerate(LENGTHS.items()):
        dense = Dense.start(twin)
        for period in range(length):
            if period:
                dense = dense.after(
                    [part for part, marks in history.replaced.items() if marks[unit, period - 1]]
                ).aged()
            dense = dense.read(
                {gauge: each[unit, period] for gauge, each in {**history.levels, **history.numbers}.items()}
            )
        chosen = rule_choice(rule, dense, {"out": list(plant.components)}, 3, 0.6)
        actions = result.actions(name)
        assert set(actions["replace"]) - set(plant.gauges) == set(chosen)
        assert actions["cost"] == pytest.approx(
            sum(plant.ageing[part].replace_cost for part in actions["replace"])
        )
        replacements += len(chosen)
        for part in plant.ageing:
            without, renewed = dense.aged(), dense.after([part]).aged()
            avoided = sum(
                each.loss * (without.failed(node) - renewed.failed(node))
                for node, each in plant.processes.items()
            )
            row = rows.loc[name, part]
            assert (row.loss_avoided, row.age) == pytest.approx((avoided, dense.ages[part]), abs=1e-8)
            assert row.done == history.replaced[part][unit, length - 1]
    assert replacements


THREE = Plant(
    output="flow",
    setup_cost=7,
    components={
        name: {"initial": chance, "replace_cost": 1}
        for name, chance in {"a": 0.9, "b": 0.5, "c": 0.7}.items()
    },
    processes={"flow": {"parents": ["a", "b", "c"], "gate": "and"}},
)
BLANK = pd.DataFrame({"period": [0], "a": [None]})


@pytest.mark.parametrize(
    ("policy", "advised", "next_best"),
    [
        ("scp:0.1", [], ["b"]),
        ("scp:0.5", ["b"], ["c"]),
        ("scp:0.8", ["b", "c"], ["a", "b"]),
        ("scp:1", ["a", "b", "c"], ["b", "c"]),
    ],
)
def test_the_next_best_choice_takes_the_next_candidate(policy, advised, next_best):
    result = advise(THREE, BLANK, policy=policy)
    assert result.actions() == {"replace": advised, "inspect": [], "cost": len(advised) + 7 * bool(advised)}
    assert result.next_best()["replace"] == next_best


def test_a_users_policy_is_shown_each_units_period_and_horizon():
    shown = []

    def policy(belief):
        shown.append((belief.period, belief.periods_left, belief.runs))
        return Actions({"a": belief.period == 2})

    result = advise(THREE, fleet(THREE, seen=["a"])[1], policy=policy, periods=6)
    assert shown == [(0, 6, 1), (2, 6, 1), (4, 6, 2)]
    assert [result.actions(unit)["replace"] for unit in LENGTHS] == [[], [], ["a"], []]


def test_the_planners_margins_match_a_closed_form():
    sight = ALARM | {"p_level": {"working": [1, 0], "failed": [0, 1]}}
    plant = Plant(
        setup_cost=1,
        components={"pump": {"transition": [[0.8, 0.2], [0, 1]], "replace_cost": 2}},
        processes={"flow": {"parents": ["pump"], "gate": "and", "loss": 10}},
        gauges={"alarm": sight},
    )
    table = pd.DataFrame(
        {"unit": ["A", "A", "B", "B"], "period": [0, 1] * 2, "alarm": ["calm", "loud", "calm", "calm"]}
    )
    result = advise(plant, table, policy="planner:0.02", periods=1, discount=0.9)
    assert [result.actions(unit)["replace"] for unit in "AB"] == [["pump"], []]
    assert result.summary().margin.tolist() == pytest.approx([0.9 * 8 - 3, 3])
    assert result.next_best("A") == {
        "replace": [],
        "inspect": [],
        "cost": 0,
        "extra_cost": pytest.approx(4.2),
    }


@pytest.mark.parametrize(
    ("history", "options", "message"),
    [
        (None, {}, "needs a history"),
        (BLANK, {"policy": "scp:tune"}, "tune it with"),
        (BLANK, {"periods": 0}, "--periods"),
        (BLANK, {"discount": 2}, "--discount"),
        (pd.DataFrame({"period": [0, 1], "a": ["failed", "working"]}), {}, "period 1"),
    ],
)
def test_wrong_input_is_explained(history, options, message):
    with pytest.raises(InputError, match=message):
        advise(THREE, history, **options)


def test_a_part_never_replaced_keeps_its_exact_age_though_a_replacement_could_fail():
    pump = {"life": WEIBULL, "age": 1.5, "replace_success": 0.9, "replace_cost": 1}
    plant = Plant(components={"pump": pump}, gauges={"alarm": ALARM})
    table = pd.DataFrame({"period": [0, 1, 2], "alarm": "loud"})
    expected = ppl_maint.diagnose(plant, table).marginals("pump").iloc[-1, -1]
    assert advise(plant, table).summary()["p_failed"][0] == pytest.approx(expected, abs=1e-9)


def test_only_a_process_with_a_replaced_part_changes_after_the_advice():
    advice = advise(
        "thermal", bundled("thermal-history.csv"), policy=lambda belief: Actions({"transformer": True})
    )
    available = advice.to_dict()["units"][0]["available"]
    assert [name for name, each in available.items() if each["after"] != each["now"]] == ["high_voltage"]
