"""The thesis's rules, against a twin that takes one run at a time."""

from functools import cache

import numpy as np
import pytest
import torch
from dense_loop import Dense, followed, merit, priced_case, rule_choice, setting_of, watched_loop
from numpy.testing import assert_allclose
from scipy import stats

import ppl_maint
from ppl_maint.examples.histories import simulate_history
from ppl_maint.policies.controller import Controller
from ppl_maint.policies.rules import lookahead
from ppl_maint.policies.rules.names import named_policy
from ppl_maint.policies.rules.threshold import MERITS, ThresholdRule

RULES = ("scp", "fem", "fel", "rem", "rel", "mcp")
PERIODS, RUNS = 4, 4
case = cache(priced_case)


def replayed(plant, twin, periods, run):
    """Each period of a loop, with the twin's belief, its readings and what the policy replaced."""
    dense = Dense.start(twin)
    for period in periods:
        readings = {name: period.belief.reading(name)[run].item() for name in plant.gauges}
        replaced = {name for name, flags in period.work.replaced.items() if flags[run]}
        dense = dense.read(readings)
        yield period.belief, dense, readings, replaced
        dense = dense.after(replaced).aged()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("seed", "threshold", "ceiling", "by_cost"),
    [(0, 0.6, 1, False), (1, 0.45, 1, True), (2, 0.9, 0.7, False), (3, 0.7, 0.6, True), (5, 0.5, 1, False)],
)
def test_a_rule_replaces_what_the_twin_does(rule, seed, threshold, ceiling, by_cost):
    plant, twin = case(seed)
    periods = watched_loop(plant, f"{rule}:{threshold},{ceiling}" + ",by_cost" * by_cost, PERIODS, RUNS, seed)
    watched = dict(plant.critical) if rule == "mcp" else {"out": list(plant.components)}
    costs = {name: node.replace_cost for name, node in plant.components.items()} if by_cost else None
    counts = set()
    for run in range(RUNS):
        for belief, dense, readings, replaced in replayed(plant, twin, periods, run):
            parts = rule_choice(rule, dense, watched, PERIODS - 1 - belief.period, threshold, ceiling, costs)
            gauges = [
                name
                for name, gauge in plant.gauges.items()
                if name in twin.initial and (readings[name] > 0 if gauge.levels else dense.failed(name) > 0.5)
            ]
            assert replaced == {*parts, *gauges}
            counts.add(len(parts))
    assert len(counts) > 1


@pytest.mark.parametrize("seed", range(6))
def test_merits_match_the_twin(seed):
    plant, twin = case(seed)
    parts, periods = list(plant.components), watched_loop(plant, "scp:0.4", PERIODS, 3, seed)
    for belief, dense, _, _ in replayed(plant, twin, periods, 2):
        for rule in RULES[:5]:
            expected = [merit(rule, dense, "out", part, belief.periods_left) for part in parts]
            assert_allclose(ThresholdRule(rule).merits(belief, "out", parts)[2], expected, 0, 1e-9)


def test_the_random_plants_have_weibull_parts_and_plants_without():
    assert {
        any(node.life and node.life.shape for node in case(seed)[0].components.values()) for seed in range(4)
    } == {True, False}


def series(count, **part):
    """Weibull parts of different ages that are all needed, each with a gauge of its own."""
    table = {"working": [0.9, 0.1], "failed": [0.3, 0.7]}
    life = {"distribution": "weibull", "shape": 2, "scale": 20}
    return ppl_maint.Plant(
        output="out",
        components={
            f"c{index}": {"life": life, "age": index, "initial": 0.95, **part} for index in range(count)
        },
        processes={"out": {"parents": [f"c{index}" for index in range(count)], "gate": "and"}},
        gauges={
            f"g{index}": {"measures": f"c{index}", "levels": ["calm", "loud"], "p_level": table}
            for index in range(count)
        },
    )


def test_with_many_parts_each_is_followed_with_the_others_held_as_they_are():
    plant = series(14)
    assert lookahead._JOINT_STATES < 2**14
    belief = followed(plant, simulate_history(plant, 5, 2, replacing=0.2)[0])[0][1]
    parts, survival = list(plant.components), stats.weibull_min(2, scale=20).sf
    working = np.stack([1 - belief.failed(part) for part in parts], 1)
    ages, ahead = np.stack([belief.age(part) for part in parts], 1)[..., None], np.arange(4)
    others = working.prod(1, keepdims=True) / working
    lasting = survival(ages + ahead) / survival(ages)
    # The part's next failure is in one of the three periods ahead, or later.
    ends = np.concatenate([-np.diff(lasting), lasting[..., -1:]], -1)
    down_if_working = (ends * (1 - others[..., None]) ** ahead).sum(-1)
    expected = {
        "rem": others * (1 - working),
        "rel": others * (survival(ahead) - working[..., None] * lasting).sum(-1),
        "fel": (1 - working) / (1 - working + working * down_if_working),
    }
    for rule, values in expected.items():
        assert_allclose(ThresholdRule(rule).merits(belief, "out", parts), values, 0, 1e-9)


@pytest.mark.parametrize("rule", ["fel", "rem", "rel"])
def test_a_hidden_age_that_is_in_fact_known_has_the_same_merits(rule):
    known, hidden = series(2), series(2, replace_success=1 - 1e-12)
    history = simulate_history(known, 5, 3, replacing=0.3)[0]
    beliefs = [followed(plant, history)[0][2] for plant in (known, hidden)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lookahead, "_JOINT_STATES", 1 << 15)
        assert_allclose(*(ThresholdRule(rule).merits(each, "out", ["c0", "c1"]) for each in beliefs), 0, 1e-9)


@pytest.mark.parametrize("rule", RULES[:5])
@pytest.mark.parametrize(("path", "values"), [("c0.life.scale", [3.0, 18.0]), ("c1.initial", [0.3, 0.9])])
def test_with_draws_the_merits_are_those_of_the_mixture(rule, path, values):
    plant = series(2)
    history = simulate_history(plant, 4, 3, replacing=0.3)[0]

    def merits(belief):
        return ThresholdRule(rule).merits(belief, "out", ["c0", "c1"])

    # With no repairs, the output is down in every later period if it is in the next.
    beliefs = [followed(plant.with_values({path: value}), history)[0][1] for value in values]
    lives = [{"c0": value if "life" in path else 20, "c1": 20} for value in values]
    weights = []
    for belief, scales in zip(beliefs, lives, strict=True):
        available = 1 - belief.failed("out")
        for part, scale in scales.items() if rule == "fel" else ():
            available *= (-(2 * belief.age(part) + 1) / scale**2).exp()
        weights.append((1 - available * (rule in ("fem", "fel")))[:, None])
    expected = sum(weight * merits(each) for weight, each in zip(weights, beliefs, strict=True)) / sum(
        weights
    )
    draws = {path: torch.tensor(values, dtype=torch.float64)}
    assert_allclose(merits(followed(plant, history, draws=draws)[0][1]), expected, 0, 1e-8)


def first_choice(policy, dtype=torch.float64, **plant):
    setting = setting_of(ppl_maint.Plant(**plant), 3, dtype=dtype)
    actions = named_policy(policy, setting)(Controller(setting, 1).read({}))
    return [name for name, flag in actions.replace.items() if flag]


@pytest.mark.parametrize("dtype", [torch.float64, torch.float32])
@pytest.mark.parametrize("chance", [0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9])
def test_a_probability_that_equals_a_limit_is_not_beyond_it(chance, dtype):
    plant = {"dtype": dtype, "output": "pump", "components": {"pump": {"initial": chance}}}
    assert first_choice(f"scp:{chance}", **plant) == []
    assert first_choice(f"scp:{chance + 1e-4}", **plant) == ["pump"]
    assert first_choice(f"scp:1,{chance}", **plant) == ["pump"]
    assert first_choice(f"scp:1,{chance - 1e-4}", **plant) == []
    assert first_choice(f"corrective:{1 - chance:.1f}", **plant) == ["pump"]


def test_a_part_with_no_cost_or_not_under_the_output_is_left_alone():
    weak = {"initial": 0.2, "replace_cost": 1}
    assert first_choice(
        "scp:0.99",
        output="out",
        components={"unpriced": {"initial": 0.1}, "aside": weak, "pump": weak},
        processes={"out": {"parents": ["unpriced", "pump"], "gate": "and"}},
    ) == ["pump"]


@pytest.mark.parametrize("rule", RULES[:5])
def test_by_cost_takes_a_free_part_first(rule):
    assert first_choice(
        f"{rule}:0.9,by_cost",
        output="out",
        components={"dear": {"initial": 0.1, "replace_cost": 1}, "free": {"initial": 0.5, "replace_cost": 0}},
        processes={"out": {"parents": ["dear", "free"], "gate": "or"}},
    ) == ["free"]


def test_mcp_does_not_go_back_to_a_process_that_it_has_made_sound():
    # The vent is sound once a is new, and no longer once b is.
    vent = {"working, working": 0.1, "working, failed": 1, "failed, working": 0, "failed, failed": 0}
    assert first_choice(
        "mcp:0.5",
        critical={"vent": ["a", "c"], "flow": ["b"]},
        components={"a": {"initial": 0.1}, "b": {"initial": 0.3}, "c": {"initial": 0.9}},
        processes={
            "vent": {"parents": ["a", "b"], "p_available": vent},
            "flow": {"parents": ["b"], "gate": "and"},
        },
    ) == ["a", "b"]


def test_every_rule_is_tested():
    assert set(RULES) == set(MERITS)
