"""`compare` as a whole: its tables, plants at the edges, its options, and devices."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import stats
from tensor_watch import Elsewhere, ProductTypes

import ppl_maint
from ppl_maint import Actions, InputError, Plant

compare = partial(ppl_maint.compare, progress=False)
WEAR = {"transition": [[0.8, 0.2], [0, 1]]}
WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 4}
METER = {"levels": ["high", "low"], "p_level": {"available": [0.9, 0.1], "unavailable": [0.2, 0.8]}}
RULES = ["scp:0.7", "fem:0.7", "fel:0.7", "rem:0.7", "rel:0.7"]
#: The probability that a part with this wear works in periods 0 to 4.
LASTING = 0.8 ** np.arange(5)


def test_the_tables_match_scipy_on_the_runs():
    policies = ["corrective:0.4,inspect=2", "age:3", "scp:0.8"]
    result = compare("2-out-of-4", policies, periods=6, runs=60, discount=0.8)
    runs, summary = result.by_run(), result.summary()
    costs = runs.cost.to_numpy().reshape(3, -1)
    assert summary.policy.tolist() == policies
    assert_allclose(runs.cost, runs.loss + runs.maintenance)
    assert_allclose(summary[["cost", "cost_se"]].T, [costs.mean(1), stats.sem(costs, 1)])
    over = costs - costs[costs.mean(1).argmin()]
    assert_allclose(summary[["over_best", "over_best_se"]].T, [over.mean(1), stats.sem(over, 1)], atol=1e-9)
    test, row = stats.ttest_rel(costs[0], costs[1]), result.differences().iloc[0]
    assert (row.p, row.low, row.high) == pytest.approx((test.pvalue, *test.confidence_interval(0.9)))
    assert result.anova().p[0] == pytest.approx(stats.f_oneway(*costs).pvalue)
    plan = result.plan().groupby(["action", "policy"])["mean"].sum()
    assert_allclose(
        [plan["replace"][policies], plan["inspect"][policies]], summary[["components", "inspections"]].T
    )
    first = result.example_run(policies[0])
    assert (first.replaced.sum(), first.inspected.sum()) == (runs.components[0], runs.inspections[0])
    down = first.query("node == 'system'").failed.to_numpy(float)
    assert 750 * down @ 0.8 ** np.arange(6) == pytest.approx(runs.loss[0])
    assert json.loads(json.dumps(result.to_dict()))["policies"][1]["cost"]["mean"] == summary.cost[1]


def assert_availability(row, expected):
    assert row.availability == pytest.approx(expected, abs=4 * row.availability_se + 1e-9)


def test_a_plant_with_no_output_costs_or_gauges():
    plant = Plant(components={"pump": WEAR, "fan": {}})
    result = compare(plant, ["none", "corrective", "block:1"], periods=5, runs=2000)
    table = result.summary()
    assert_availability(table.iloc[0], (LASTING.mean() + 1) / 2)
    assert_availability(table.iloc[2], (0.84 + 1) / 2)
    assert (table.cost.tolist(), table.components.tolist()) == ([0, 0, 0], [0, 0, 8])
    assert_allclose(table.p_best, 1 / 3)
    assert all(
        word in " ".join(result.warnings + result.notes) for word in ("replace_cost", "loss", "output")
    )


@pytest.mark.parametrize("pump", [WEAR, {"life": WEIBULL}, {"life": WEIBULL, "replace_success": 1 - 1e-9}])
def test_a_component_as_the_output(pump):
    table = compare(Plant(output="pump", components={"pump": pump}), RULES, periods=5, runs=1000).summary()
    lasting = LASTING if pump is WEAR else stats.weibull_min(2, scale=4).sf(range(5))
    ages = [0, 1, 2, 1, 2] if pump is WEAR else [0, 1, 2, 3, 1]
    assert table.components.tolist() == [2 if pump is WEAR else 1] * 5
    assert_availability(table.iloc[0], lasting[ages].mean())


@pytest.mark.parametrize("protocol", ["closed-loop", "published"])
def test_a_gauge_on_a_process_with_no_parts_under_it(protocol):
    plant = Plant(
        output="flow",
        components={"pump": WEAR},
        processes={
            "grid": {"p_available": 0.6, "loss": 1},
            "flow": {"parents": ["grid", "pump"], "gate": "and"},
        },
        gauges={"lamp": {"measures": "grid", **METER}},
    )
    believed = []

    def watching(belief):
        believed.append((belief.reading("lamp"), belief.failed("flow")))
        return ppl_maint.Actions()

    table = compare(plant, [watching, *RULES], periods=5, runs=500, protocol=protocol).summary()
    assert_availability(table.iloc[0], 0.6 * LASTING.mean())
    for (reading, down), lasting in zip(believed, LASTING, strict=True):
        assert_allclose(1 - down, lasting * np.where(reading == 0, 0.54 / 0.62, 0.06 / 0.38), 0, 1e-9)
    assert table.components[1:].min() > 1


def test_a_plant_whose_only_part_is_a_gauge():
    table = {
        f"{state}, {health}": [health == "working", health == "failed"]
        for state in METER["p_level"]
        for health in ("working", "failed")
    }
    lamp = {
        "measures": "grid",
        "levels": ["lit", "dark"],
        "p_level": {key: list(map(int, row)) for key, row in table.items()},
    }
    plant = Plant(processes={"grid": {"p_available": 0.6}}, gauges={"lamp": lamp | WEAR})
    row = compare(plant, "corrective", periods=5, runs=2000).summary().iloc[0]
    assert_availability(row, 0.6)
    assert row.gauges == pytest.approx(4 * 0.2, abs=4 * row.gauges_se)


@pytest.mark.parametrize(("periods", "runs"), [(1, 1), (1, 30), (3, 1)])
def test_one_period_and_one_run(periods, runs):
    policies = ["none", "age:tune", "corrective:inspect=1", *RULES]
    result = compare("2-out-of-4", policies, periods=periods, runs=runs, tuning_runs=1)
    table = result.summary()
    assert table.cost.notna().all()
    assert table.cost_se.isna().all() == (runs == 1)
    assert table.inspections[2] == 4 * (periods - 1)
    assert len(result.to_dict()["policies"]) == len(policies)


def test_the_planner_takes_part_whatever_the_chunk():
    plant = Plant(
        components={name: WEAR | {"replace_cost": 2} for name in ("pump", "spare")},
        processes={"flow": {"parents": ["pump", "spare"], "gate": "or", "loss": 30}},
        gauges={"meter": {"measures": "flow", **METER}},
    )
    whole, split = (
        compare(plant, ["planner:0.02", "none"], periods=5, runs=300, discount=0.8, chunk=chunk)
        for chunk in (None, 77)
    )
    pd.testing.assert_frame_equal(whole.by_run(), split.by_run(), check_exact=True)
    row = whole.summary().iloc[0]
    assert 0 < whole.lower_bound < row.cost + 4 * row.cost_se


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("periods", [0, 2.5, "3", None, 10**6]),
        ("runs", [0, None, True, 1e3]),
        ("tuning_runs", [0, -1]),
        ("chunk", [0, 1.5]),
        ("discount", [0, 1.1, np.nan, "0.9", None]),
        ("seed", [-1, 0.5, None]),
        ("protocol", ["thesis", None]),
        ("method", ["quick"]),
        ("dtype", ["float16"]),
    ],
)
def test_a_wrong_option_is_named(option, values):
    for value in values:
        with pytest.raises(InputError, match="--" + option.replace("_", "-")):
            compare("2-out-of-4", "none", **{"periods": 2, "runs": 2, option: value})


def test_numpy_numbers_are_taken_as_options():
    options = {"periods": 3, "runs": 9, "chunk": 4, "seed": 2**62}
    run = partial(compare, "2-out-of-4", "rel:0.9")
    assert (
        run(**options).by_run().equals(run(**{key: np.int64(each) for key, each in options.items()}).by_run())
    )


def test_a_plant_that_cannot_be_run_is_explained():
    with pytest.raises(InputError, match="nothing to replace"):
        compare(Plant(processes={"grid": {"p_available": 0.6}}), "none", periods=2)
    with pytest.raises(InputError, match=r"'heat'.*shows a number"):
        compare(everything(), "none", periods=2, protocol="published")


def everything(numbers=True):
    """One of each kind of part, process and gauge, with draws."""
    heat = {"working": {"mean": 0, "sd": 1}, "failed": {"mean": 2, "sd": 1}}
    return Plant(
        output="flow",
        critical={"flow": ["pump", "fan"]},
        components={
            "pump": {"life": WEIBULL | {"scale": {"prior": [2, 9]}}, "replace_cost": 2},
            "fan": {"life": WEIBULL | {"scale": 2}, "replace_success": 0.9, "replace_cost": 1},
            "valve": WEAR | {"replace_cost": 3},
        },
        processes={"flow": {"parents": ["pump", "fan", "valve"], "gate": {"at_least": 2}, "loss": 20}},
        gauges={"meter": {"measures": "flow", "on_request": True, **METER}}
        | ({"heat": {"measures": "pump", "gaussian": heat}} if numbers else {}),
    ).with_draws({"pump.life.scale": [3, 4, 6]})


def costs_of_everything(**options):
    policies = ["none", "block:2,inspect=1", "age:2", "mcp:0.8,0.9,by_cost", *RULES]
    results = (
        compare(everything(), policies, periods=4, runs=12, chunk=8, **options),
        compare(everything(), "rel:0.8,inspect=1", periods=3, runs=4, method="factored", **options),
        compare(everything(False), ["scp:0.8", "age:2"], periods=3, runs=4, protocol="published", **options),
    )
    return np.concatenate([result.by_run().cost for result in results])


@pytest.fixture(scope="module")
def expected():
    return costs_of_everything()


def test_no_tensor_is_made_on_the_default_device(expected):
    with Elsewhere():
        np.testing.assert_array_equal(costs_of_everything(device="cpu"), expected)


def test_single_precision_stays_single_and_near_double(expected):
    with ProductTypes() as products:
        assert_allclose(costs_of_everything(dtype="float32"), expected, 0, 1e-3)
    assert products.seen == {torch.float32}


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_cuda_gives_what_the_cpu_gives(expected):
    assert_allclose(costs_of_everything(device="cuda"), expected, 0, 1e-8)


def test_functions_of_one_name_are_told_apart():
    policies = [lambda belief: Actions(), lambda belief: Actions({"unit_1": True})]
    result = ppl_maint.compare("1-out-of-4", policies, periods=2, runs=2, progress=False)
    assert result.plan_by_period("<lambda> (2)")["replace", "unit_1"].tolist() == [1, 1]


@pytest.mark.slow
def test_the_planner_and_its_advice_make_no_tensor_on_the_default_device():
    plant, history = "2-out-of-4", pd.DataFrame({"period": [0, 1], "inspection_1": ["", "worn"]})

    def results():
        compared = ppl_maint.compare(plant, "planner:0.01", periods=4, runs=20, progress=False)
        advice = ppl_maint.advise(plant, history, policy="planner:0.01", periods=3, progress=False)
        return [compared.summary()["cost"][0], compared.lower_bound, *advice.summary()["margin"]]

    expected = results()
    with Elsewhere():
        assert results() == expected
