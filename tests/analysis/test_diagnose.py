import math

import numpy as np
import pandas as pd
import pyro
import pytest
import torch
from pyro.infer import TraceEnum_ELBO

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.core.bundled import bundled

HISTORY = bundled("thermal-history.csv")
#: The three nodes of Abushanap's (2013) Table 4.23.
VOLTMETER = Plant(
    processes={"high_voltage": {"p_available": 0.8}},
    gauges={"voltmeter": Plant.load("thermal").to_dict()["gauges"]["voltmeter"]},
)


def test_the_thermal_history_matches_an_independent_dense_filter():
    result = ppl_maint.diagnose("thermal", HISTORY)
    expected = {
        "pump": [0.987317286, 0.782894585, 0.992330936, 0.354373033],
        "generator": [0.971427228, 0.777541441, 0.911596259, 0.958303516],
        "transformer": [0.976971260, 0.661224608, 0.921119597, 0.580377679],
        "voltmeter": [0.979804175, 0.960047505, 0.013129279, 0.000000085],
        "high_voltage": [0.929007968, 0.789492400, 0.663805407, 0.499552565],
    }
    assert result.method == "exact"
    assert result.log_likelihood == {"U0": pytest.approx(-201.163622777, abs=1e-9)}
    for node, values in expected.items():
        np.testing.assert_allclose(result.marginals(node).iloc[[0, 9, 29, 49], 0], values, rtol=0, atol=1e-9)


def test_pyro_enumerates_the_thermal_program_to_the_same_likelihood():
    first = pd.read_csv(HISTORY).head(3)
    loss = TraceEnum_ELBO(max_plate_nesting=1).loss(Plant.load("thermal").program(first), lambda: None)
    assert ppl_maint.diagnose("thermal", first).log_likelihood["U0"] == pytest.approx(-loss, abs=1e-9)


def test_pyro_handlers_work_on_the_program():
    plant = Plant.load("thermal").with_values({"pump.life.mean": {"prior": [5, 40]}})
    program = pyro.do(plant.program(periods=3), {"boiler[1]": torch.tensor([1])})
    trace = pyro.poutine.trace(pyro.poutine.seed(program, rng_seed=0)).get_trace()
    assert trace.nodes["pump.life.mean"]["value"] > 0
    assert trace.nodes["heat[2]"]["value"] == 1
    assert trace.nodes["temp_gauge_2.reading[2]"]["value"] != 0
    assert trace.log_prob_sum().isfinite()


@pytest.mark.parametrize(
    ("seen", "published"),
    [
        ({}, (0.8, 0.9, 0.772)),
        ({"high_voltage": "available"}, (1, 0.9, 0.92)),
        ({"high_voltage": "unavailable"}, (0, 0.9, 0.18)),
        ({"voltmeter.state": "working"}, (0.8, 1, 0.84)),
        ({"voltmeter.state": "failed"}, (0.8, 0, 0.16)),
        ({"voltmeter": "high"}, (0.953, 0.979, 1)),
        ({"voltmeter": "low"}, (0.281, 0.632, 0)),
    ],
)
def test_table_4_23_of_abushanap(seen, published):
    nodes = ["high_voltage", "voltmeter", "voltmeter.reading"]
    result = ppl_maint.diagnose(VOLTMETER, pd.DataFrame([{"period": 0, "voltmeter": ""} | seen]), node=nodes)
    assert [result.marginals(node).iloc[0, 0] for node in nodes] == pytest.approx(published, abs=5e-4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [{"period": 1, "temp_gauge_2.state": "failed"}, {"period": 4, "temp_gauge_2.state": "working"}],
            r"row 3: in period 4 of unit 'B', the state 'working' of temp_gauge_2 is impossible after",
        ),
        (
            [{"period": 2, "boiler": "failed"}, {"period": 5, "temp_gauge_2": "hot", "voltmeter": "high"}],
            r"period 5 of unit 'B', the reading 'hot' of temp_gauge_2 is impossible after",
        ),
        (
            [{"period": 2, "temp_gauge_1": "hot", "cold_water": "available", "voltmeter": "low"}],
            r"'available' of cold_water and the reading 'hot' of temp_gauge_1 are impossible together in",
        ),
    ],
)
def test_an_impossible_reading_is_named_with_its_unit_and_period(rows, message):
    history = pd.DataFrame(
        [{"unit": "A", "period": 9, "voltmeter": "high"}, *({"unit": "B"} | row for row in rows)]
    )
    for run in (ppl_maint.diagnose, ppl_maint.learn, lambda *given: ppl_maint.forecast(*given, periods=1)):
        with pytest.raises(InputError, match=message):
            run("thermal", history)


def test_a_replacement_makes_a_failed_part_new_and_says_nothing_of_its_past():
    history = pd.DataFrame({"period": [3, 5], "pump": ["", "working"], "replaced": ["pump", ""]})
    working = ppl_maint.diagnose("thermal", history, smooth=True).marginals("pump")["working"]
    np.testing.assert_allclose(working, [*(0.98 * np.exp(-np.arange(4) / 15)), 1, 1])


def pair(**more):
    life = {"distribution": "exponential", "mean": {"prior": [2, 50], "name": "life"}}
    return Plant(
        components={"a": {"life": life}, "b": {"life": life}},
        processes={"both": {"parents": ["a", "b"], "gate": "and"}},
        **more,
    )


def test_a_supposed_failure_weighs_the_draws_by_how_likely_they_make_it():
    result = ppl_maint.diagnose(pair(draws={"life": [3, 30]}), suppose="both", at=2)
    failed = 1 - np.exp(-2 / np.array([3, 30]))
    either = (1 - (1 - failed) ** 2).mean()
    cause = result.causes.set_index("node").loc["a"]
    assert list(cause[["prior", "posterior", "supposed"]]) == pytest.approx(
        [failed.mean(), failed.mean() / either, either]
    )
    row = result.summary().set_index("node").loc["a"]
    assert failed[1] < row["down_low"] < row["down"] < row["down_high"] < failed[0]


def test_a_plant_that_is_not_fitted_uses_its_priors_and_says_so():
    result = ppl_maint.diagnose(pair(), suppose="both", at=2, draws=2000)
    assert "not been fitted" in result.warnings[0]
    row = result.summary().set_index("node").loc["a"]
    # The 5% quantile of 2,000 normal draws has a standard error of 0.047, and the prior's log sd is 0.98.
    assert math.log(-2 / math.log(1 - row["down_low"])) == pytest.approx(math.log(50), abs=4 * 0.047)


def test_sensitivity_matches_the_closed_form():
    plant = Plant(
        components={
            "part": {
                "states": ["new", "worn", "failed"],
                "transition": [[0.7, 0.2, 0.1], [0, 1, 0], [0, 0, 1]],
            }
        }
    )
    table = ppl_maint.forecast(plant, periods=2, sensitivity="part").sensitivity.set_index("parameter")
    columns = ["value", "derivative", "lower", "higher"]
    assert list(table.loc["part.transition.new[failed]", columns]) == pytest.approx([0.1, 1, 0.09, 0.11])
    assert list(table.loc["part.transition.new[new]", columns]) == pytest.approx(
        [0.7, -1 / 3, 0.37 / 3, 0.23 / 3]
    )
    assert len(table) == 3


def test_the_most_probable_history_is_one_that_can_happen():
    result = ppl_maint.diagnose("thermal", HISTORY, most_probable=True)
    path, history = result.most_probable, pd.read_csv(HISTORY)
    for name in result.plant.components:
        history[name] = path[name]
        mended = np.flatnonzero(
            (path[name] == "failed")[:-1].to_numpy() & (path[name] == "working")[1:].to_numpy()
        )
        assert all(name in history["replaced"][period].split() for period in mended)
    assert -230 < ppl_maint.diagnose("thermal", history).log_likelihood["U0"] < result.log_likelihood["U0"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"node": "pupm"}, "Did you mean 'pump'"),
        ({"suppose": "pump=broken"}, "no such state"),
        ({"suppose": "fuel"}, "impossible in period 49"),
        ({"suppose": ["pump", "pump=working"]}, "two states"),
        ({"at": -1}, "--at"),
        ({"at": 10**9}, "limit"),
        ({"draws": 0}, "--draws"),
        ({"method": "particle"}, "--method"),
        ({"memory": 0}, "--memory"),
        ({"history": None}, "Give a history"),
        ({"history": None, "suppose": "pump", "where": {"a": "b"}}, "none was given"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        ppl_maint.diagnose("thermal", **{"history": HISTORY} | options)


def test_check_finds_the_blocks_and_what_looks_wrong():
    thermal = ppl_maint.check("thermal")
    assert (thermal.method, thermal.blocks["states"].tolist(), thermal.warnings) == ("exact", [8192], ())
    assert ppl_maint.check("blower").blocks["states"].tolist() == [4] * 7
    brief = {"life": {"distribution": "exponential", "mean": 0.5}}
    warnings = ppl_maint.check(Plant(output="a", components={"a": brief, "b": {}})).warnings
    assert [
        ("depend on 'b'" in text, "'b' can never" in text, "life of 'a'" in text).index(True)
        for text in warnings
    ] == [0, 1, 2]


def test_the_most_probable_history_of_one_period():
    path = ppl_maint.diagnose(
        "thermal", pd.DataFrame({"period": [0], "pump": ["failed"]}), most_probable=True
    ).most_probable
    assert path[["pump", "boiler", "plate_rotation"]].to_numpy().tolist() == [
        ["failed", "working", "unavailable"]
    ]


def test_sensitivity_to_a_weibull_scale_matches_the_closed_form():
    plant = Plant(
        components={"part": {"life": {"distribution": "weibull", "shape": 2, "scale": 10}, "age": 0}}
    )
    table = ppl_maint.forecast(plant, periods=11, sensitivity="part").sensitivity.set_index("parameter")
    assert table.loc["part.life.scale", "higher"] == pytest.approx(1 - math.exp(-1 / 1.21))
    assert table.loc["part.life.scale", "derivative"] == pytest.approx(-0.2 / math.e)


def test_the_program_of_a_fitted_plant_takes_its_draws():
    program = pair(draws={"life": [50, 51]}).program(periods=1)
    traces = (pyro.poutine.trace(pyro.poutine.seed(program, rng_seed=seed)).get_trace() for seed in range(20))
    assert {trace.nodes["life"]["value"].item() for trace in traces} == {50, 51}
