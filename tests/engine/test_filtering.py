"""The filter that steps one period at a time, against a dense twin and the engine's whole sweep."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from dense_loop import Dense, followed, setting_of
from numpy.testing import assert_allclose
from random_plants import STEP, Twin, random_case
from scipy import stats

import ppl_maint
from ppl_maint.engine.filtering.partition import Limits
from ppl_maint.examples.histories import simulate_history
from ppl_maint.policies.controller import Controller

WEIBULL = {"distribution": "weibull", "shape": 2.5, "scale": 2}
ALARM = {"levels": ["calm", "loud"], "p_level": {"working": [0.9, 0.1], "failed": [0.3, 0.7]}}
METER = {"levels": ["high", "low"], "p_level": {"available": [0.8, 0.2], "unavailable": [0.1, 0.9]}}


def dense_beliefs(twin, history, unit):
    belief = Dense.start(twin)
    for period in range(history.lengths[unit]):
        readings = {**history.levels, **history.numbers}
        belief = belief.read({name: values[unit, period] for name, values in readings.items()})
        for name, states in history.states.items():
            belief = belief.given(name, states[unit, period]) if states[unit, period] >= 0 else belief
        yield belief
        belief = belief.after(
            [name for name, marks in history.replaced.items() if marks[unit, period]]
        ).aged()


def assert_matches_engine(plant, history, atol=1e-9, **options):
    beliefs, filter_, evidence = followed(plant, history, **options)
    nodes = [*plant.ageing, *plant.processes]
    expected = filter_.engine.beliefs(evidence, nodes)
    assert filter_.method == expected.method
    for node in nodes:
        found = torch.stack([belief.marginal(node) for belief in beliefs], 1)
        for unit, length in enumerate(history.lengths):
            assert_allclose(found[unit, :length], expected.marginals[node].mean(0)[unit, :length], 0, atol)
    return beliefs, filter_


@pytest.mark.parametrize("seed", range(12))
def test_marginals_suppositions_replacements_and_ages_match_the_dense_twin(seed):
    plant, twin, history = random_case(seed, periods=4)
    rng, expected = (
        np.random.default_rng(seed),
        [list(dense_beliefs(twin, history, unit)) for unit in range(3)],
    )
    for period, belief in enumerate(followed(plant, history)[0]):
        nodes = expected[0][0].nodes
        node = str(rng.choice(nodes))
        state = int(rng.integers(twin.sizes[node]))
        first, second = ({name: rng.random(3) < 0.3 for name in plant.ageing} for _ in range(2))
        found = [belief, belief.after(first).after(second)]
        plain = [{name: each.marginal(name) for name in nodes} for each in found]
        supposed = [{name: each.marginal(name, {node: f"s{state}"}) for name in nodes} for each in found]
        for unit in np.flatnonzero(history.lengths > period):
            now = expected[unit][period]
            renewed = now.after([name for name in plant.ageing if first[name][unit] or second[name][unit]])
            for place, dense in enumerate([now, renewed]):
                given = dense.given(node, state) or dense
                for name in nodes:
                    assert_allclose(plain[place][name][unit], dense.marginal(name), 0, 1e-9)
                    assert_allclose(supposed[place][name][unit], given.marginal(name), 0, 1e-9)
                assert {name: found[place].age(name)[unit] for name in plant.ageing} == pytest.approx(
                    dense.ages
                )
            assert belief.failed(node)[unit] == pytest.approx(now.failed(node), abs=1e-9)
        for name, values in {**history.levels, **history.numbers}.items():
            np.testing.assert_array_equal(belief.reading(name), values[:, period])
        assert (belief.period, belief.periods_left, belief.runs) == (period, 3 - period, 3)


@pytest.mark.parametrize("seed", range(20, 24))
def test_larger_plants_match_the_engine(seed):
    plant, _, history = random_case(seed, components=5, processes=4, gauges=4)
    assert_matches_engine(plant, history)


@pytest.mark.parametrize("seed", [20, 21, 25])
def test_the_factored_filter_matches_the_engines(seed):
    plant, _, history = random_case(seed, components=6, processes=5, gauges=5)
    assert assert_matches_engine(plant, history, limits=Limits("factored"))[1].method == "factored"


@pytest.mark.parametrize("seed", range(4))
def test_single_precision_is_near_the_dense_twin(seed):
    plant, twin, history = random_case(seed)
    beliefs = followed(plant, history, dtype=torch.float32)[0]
    for belief, dense in zip(beliefs, dense_beliefs(twin, history, 0), strict=True):
        for node in dense.nodes:
            assert belief.marginal(node).dtype == torch.float32
            assert_allclose(belief.marginal(node)[0], dense.marginal(node), 0, 2e-5)


def test_the_age_after_a_failed_replacement_matches_a_chain_over_ages():
    plant = ppl_maint.Plant(
        step=STEP,
        components={"pump": {"life": WEIBULL, "age": 2 * STEP, "replace_success": 0.6}},
        gauges={"alarm": {"measures": "pump", **ALARM}},
    )
    survival = stats.weibull_min(2.5, scale=2).sf(STEP * np.arange(12))
    matrix = np.diag(survival[1:] / survival[:-1], 1)
    matrix[:, -1] += 1 - matrix.sum(1)
    table = np.array([[0.9, 0.1]] * 11 + [[0.3, 0.7]])
    twin = Twin(
        {"pump": 12, "alarm.reading": 2},
        {"pump": np.eye(12)[2]},
        {"pump": lambda age: matrix},
        {"pump": 2 * STEP},
        {"pump": 0.6},
        {"alarm.reading": ["pump"]},
        {"alarm.reading": table},
    )
    history = simulate_history(plant, 8, 4, replacing=0.3)[0]
    beliefs = followed(plant, history)[0]
    for unit in range(4):
        for belief, dense in zip(beliefs, dense_beliefs(twin, history, unit), strict=True):
            assert belief.failed("pump")[unit] == pytest.approx(dense.failed("pump"), abs=1e-9)
            renewed = belief.after({"pump": torch.arange(4) == unit}).failed("pump")
            assert renewed[unit] == pytest.approx(0.4 * dense.failed("pump"), abs=1e-9)


def mixed_plant(**pump):
    return ppl_maint.Plant(
        step=STEP,
        components={
            "pump": {"life": WEIBULL, **pump},
            "fan": {"life": WEIBULL, "age": 0.7},
            "valve": {"life": {"distribution": "exponential", "mean": 3}, "replace_success": 0.7},
        },
        processes={"flow": {"parents": ["pump", "fan", "valve"], "gate": {"at_least": 2}}},
        gauges={
            "meter": {"measures": "flow", **METER},
            "heat": {
                "measures": "pump",
                "gaussian": {"working": {"mean": 0, "sd": 1}, "failed": {"mean": 2, "sd": 1}},
            },
        },
    )


@pytest.mark.parametrize(
    "pump",
    [
        {"replace_success": 0.7},
        {"repair": {"rate": 0.8}, "age": 0.8},
        {"repair": {"rate": 0.8, "effectiveness": 0.5}, "replace_success": 0.9},
    ],
)
def test_hidden_ages_and_sightings_match_the_engine(pump):
    plant = mixed_plant(**pump)
    history = simulate_history(plant, 6, 3, replacing=0.3, gaps=0.5, seen=["pump", "flow"])[0]
    assert "pump#age" in assert_matches_engine(plant, history)[1].engine.network.sites


@pytest.mark.parametrize(
    "draws",
    [
        {"fan.life.scale": [1.0, 2, 4]},
        {"pump.life.shape": [2.0, 2.5, 3], "pump.replace_success": [0.5, 0.7, 0.9]},
        {"valve.replace_success": [0.2, 0.5, 0.9], "heat.gaussian.failed.mean": [1.0, 2, 3]},
        {"meter.p_level.available": [[0.9, 0.1], [0.6, 0.4], [0.7, 0.3]], "fan.initial": [0.5, 0.8, 0.9]},
    ],
)
def test_several_draws_match_the_engine(draws):
    plant = mixed_plant(replace_success=0.7)
    history = simulate_history(plant, 5, 3, replacing=0.3, gaps=0.3)[0]
    assert_matches_engine(
        plant, history, draws={name: torch.tensor(each, dtype=torch.float64) for name, each in draws.items()}
    )


def test_some_runs_of_a_belief_are_those_runs():
    plant = mixed_plant()
    history = simulate_history(plant, 4, 4, replacing=0.3, seen=["valve"])[0]
    belief = followed(plant, history)[0][-1]
    for whole in (belief, belief.after({"fan": torch.tensor([True, False, False, True])})):
        some = whole._of_runs([3, 1])
        assert_allclose(some.failed("flow"), whole.failed("flow")[[3, 1]], 0, 1e-10)
        assert_allclose(some.age("fan"), whole.age("fan")[[3, 1]])


SURE = {"levels": ["high", "low"], "p_level": {"available": [1, 0], "unavailable": [0, 1]}}


def sure_plant(parts):
    """Every part is known to be working, and two gauges that cannot err are on the same process."""
    return ppl_maint.Plant(
        components={f"c{index}": {"transition": [[0.9, 0.1], [0, 1]]} for index in range(parts)},
        processes={"flow": {"parents": [f"c{index}" for index in range(parts)], "gate": "or"}},
        gauges={name: {"measures": "flow", **SURE} for name in ("left", "right")},
    )


@pytest.mark.parametrize("dtype", [torch.float64, torch.float32])
@pytest.mark.parametrize(("parts", "method"), [(1, "exact"), (3, "exact"), (8, "factored")])
def test_a_reading_that_is_ruled_out_is_believed_unless_nothing_explains_it(parts, method, dtype):
    setting = setting_of(sure_plant(parts), 3, dtype=dtype, limits=Limits(method))
    assert setting.filter.method == method
    controller = Controller(setting, 3)
    belief = controller.read(
        {"left.reading": torch.tensor([0, 1, 1]), "right.reading": torch.tensor([0, 1, 0])}
    )
    for node in ("c0", "flow"):
        assert_allclose(belief.marginal(node), [[1, 0], [0, 1], [1, 0]], 0, 1e-5)
    controller.advance(belief, {})
    assert_allclose(controller.unread().marginal("c0"), [[0.9, 0.1], [0, 1], [0.9, 0.1]], 0, 1e-5)


@pytest.mark.parametrize(("count", "dtype"), [(60, torch.float32), (400, torch.float64)])
def test_readings_whose_joint_probability_underflows_still_count(count, dtype):
    table = {"working": [0.1, 0.9], "failed": [0.1 * 3 ** (1 / count), 1 - 0.1 * 3 ** (1 / count)]}
    plant = ppl_maint.Plant(
        components={"pump": {"initial": 0.5}},
        gauges={f"g{index}": {"measures": "pump", **ALARM, "p_level": table} for index in range(count)},
    )
    controller = Controller(setting_of(plant, 1, dtype=dtype), 1)
    belief = controller.read({f"{name}.reading": torch.tensor([0]) for name in plant.gauges})
    assert belief.failed("pump").item() == pytest.approx(0.75, abs=1e-4)


def test_a_wild_number_gives_probabilities():
    plant = mixed_plant()
    history = simulate_history(plant, 3, 3)[0]
    wild = replace(history, numbers={"heat": np.array([[1e3] * 3, [-1e3] * 3, [1e200] * 3])})
    for belief in followed(plant, wild)[0]:
        for node in ("pump", "flow"):
            assert_allclose(belief.marginal(node).sum(1), 1, 0, 1e-9)
    assert belief.failed("pump")[0] == 1
