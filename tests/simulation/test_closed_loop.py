"""The closed loop, against closed forms, exact forecasts and the recomputed figures of the thermal plant."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from dense_loop import priced_case, setting_of, watched_loop
from numpy.testing import assert_allclose
from scipy import stats

import ppl_maint
from ppl_maint import Actions, Plant
from ppl_maint.policies.rules.simple import do_nothing
from ppl_maint.simulation.closed_loop.ledger import MEASURES
from ppl_maint.simulation.closed_loop.trial import Trial

compare = partial(ppl_maint.compare, progress=False)
SIGHT = {"levels": ["fine", "broken"], "p_level": {"working": [1, 0], "failed": [0, 1]}}
FLOW = {"flow": {"parents": ["pump"], "gate": "and", "loss": 10}}
WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 3}
DO_NOTHING = [
    ("thermal", 50, 1, 3456.255, 0.0005),
    ("1-out-of-4", 20, 0.8, 222.24, 0.005),
    ("2-out-of-4", 20, 0.8, 640.79, 0.005),
    ("3-out-of-4", 20, 0.8, 1231.83, 0.005),
    ("4-out-of-4", 20, 0.8, 2039.28, 0.005),
]


def scored(plant, policy, **options):
    return compare(plant, policy, **options).summary().iloc[0]


def assert_near(row, measure, expected, own_error=0.0):
    """Within four standard errors."""
    assert row[measure] == pytest.approx(expected, abs=4 * np.hypot(row[f"{measure}_se"], own_error) + 1e-9)


@pytest.mark.parametrize(("name", "periods", "discount", "cost", "rounding"), DO_NOTHING)
def test_doing_nothing_costs_the_exact_figure(name, periods, discount, cost, rounding):
    plant = Plant.load(name)
    forecast = ppl_maint.forecast(plant, periods=periods, node=plant.output)
    down = forecast.marginals(plant.output)["unavailable"].to_numpy()
    exact = plant.processes[plant.output].loss * down @ discount ** np.arange(periods)
    assert exact == pytest.approx(cost, abs=rounding)
    # Without the example run of `compare`, this needs no filter and the runs fit in one batch.
    setting = replace(setting_of(plant, periods), discount=discount)
    totals = Trial(setting, setting.filter.engine, 0, chunk=10_000).run([do_nothing], 10_000).first_runs()
    runs = dict(zip(MEASURES, totals[..., 0].T, strict=True))
    for measure, expected in (("cost", cost), ("availability", 1 - down.mean())):
        assert runs[measure].mean() == pytest.approx(expected, abs=4 * stats.sem(runs[measure]))
    if name == "thermal":
        assert 1 - down.mean() == pytest.approx(0.30875, abs=5e-6)


@pytest.mark.parametrize("seed", range(3))
def test_doing_nothing_is_the_same_with_and_without_a_filter(seed):
    result = compare(priced_case(seed)[0], ["none", lambda belief: Actions()], periods=6, runs=200, chunk=50)
    assert_allclose(*result.by_run()["cost"].to_numpy().reshape(2, -1), 0, 0)


def test_scp_on_the_thermal_plant_matches_the_recomputed_table():
    table = compare("thermal", ["scp:0.5", "scp:0.75"], periods=50, runs=64).summary()
    expected = [(2345, 0.633, 22.34, 144.1), (2461, 0.699, 46.73, 136.9)]
    for (_, row), figures in zip(table.iterrows(), expected, strict=True):
        measures, errors = ("cost", "availability", "components", "gauges"), (6, 0.001, 0.09, 0.2)
        for measure, figure, error in zip(measures, figures, errors, strict=True):
            assert_near(row, measure, figure, error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "components", "gauges"),
    [("scp:0.5", (5.97, 0.19), (137.7, 1.1)), ("mcp:0.5", (28.1, 0.5), (129.0, 0.6))],
)
def test_the_published_protocol_matches_the_recomputed_table(policy, components, gauges):
    row = scored("thermal", policy, periods=50, runs=16, protocol="published")
    assert_near(row, "components", *components)
    assert_near(row, "gauges", *gauges)


def test_the_published_protocol_charges_what_is_believed():
    plant = Plant(components={"pump": {"transition": [[0.8, 0.2], [0, 1]]}}, processes=FLOW)
    row = scored(plant, "none", periods=5, runs=2, protocol="published")
    assert row.cost == pytest.approx(10 * (1 - 0.8 ** np.arange(5)).sum())


def test_the_published_protocol_draws_again_for_a_rule_that_also_inspects():
    alarm = SIGHT | {"measures": "pump", "p_level": {"working": [0.7, 0.3], "failed": [0.2, 0.8]}}
    plant = Plant(
        output="flow",
        components={"pump": {"transition": [[0.7, 0.3], [0, 1]]}, "aside": {}},
        processes=FLOW,
        gauges={"alarm": alarm, "look": {"measures": "aside", "on_request": True, **SIGHT}},
    )
    result = compare(plant, ["scp:0.6", "scp:0.6,inspect=2"], periods=6, runs=50, protocol="published")
    table = result.summary()
    assert table.inspections.tolist() == [0, 2]
    assert table.loss[0] == pytest.approx(table.loss[1])


def test_actions_setup_and_readings_are_charged_in_their_period():
    plant = Plant(
        setup_cost=100,
        components={"pump": {"replace_cost": 3}, "fan": {"replace_cost": 5}},
        gauges={
            "look": {"measures": "pump", "on_request": True, "read_cost": 0.5, **SIGHT},
            "always": {"measures": "fan", "read_cost": 0.01, **SIGHT},
        },
    )
    read = []

    def policy(belief):
        read.append(belief.reading("look")[0].item())
        now = belief.period
        return Actions({"pump": now in (1, 4), "fan": now in (1, 2)}, {"look": now in (0, 2, 4)})

    result = compare(plant, policy, periods=6, runs=2, discount=0.5)
    # The inspection of period 4 is dropped, because its part is replaced.
    charges = np.array([100.5, 108, 105.5, 0, 103, 0]) + 0.01
    row = result.summary().iloc[0]
    assert row.cost == row.maintenance == pytest.approx(charges @ 0.5 ** np.arange(6))
    assert (row.components, row.gauges, row.inspections, row.availability) == (4, 0, 2, 1)
    assert read == [-1, 0, -1, 0, -1, -1]
    assert result.plan_by_period()["inspect", "look"].tolist() == [1, 0, 1, 0, 0, 0]
    assert result.plan()["mean"].tolist() == [2, 2, 2]


def test_an_inspection_shows_the_state_of_the_next_period():
    heat = {"working": {"mean": 0, "sd": 1e-3}, "failed": {"mean": 1, "sd": 1e-3}}
    plant = Plant(
        components={"pump": {"transition": [[0.5, 0.5], [0.5, 0.5]]}},
        gauges={"heat": {"measures": "pump", "on_request": True, "gaussian": heat}},
    )
    asked = torch.arange(40) % 2 == 0
    for period in watched_loop(plant, lambda belief: Actions(inspect={"heat": asked}), 3, 40)[1:]:
        assert_allclose(period.belief.reading("heat")[asked], period.down("pump")[asked], 0, 0.01)
        assert period.belief.reading("heat")[~asked].isnan().all()
        assert_allclose(period.belief.failed("pump"), period.down("pump").double().where(asked, 0.5))


@pytest.mark.parametrize("life", [{"distribution": "exponential", "mean": 2}, WEIBULL])
def test_a_failed_replacement_is_paid_for_and_leaves_the_part_as_it_was(life):
    pump = {"life": life, "replace_cost": 3, "replace_success": 0.3}
    plant, now = Plant(components={"pump": pump}, processes=FLOW), np.arange(6)
    survival = stats.weibull_min(life.get("shape", 1), scale=life.get("scale", 2)).sf
    row = scored(plant, lambda belief: Actions({"pump": belief.period == 2}), periods=6, runs=20_000)
    working = np.where(now <= 2, survival(now), 0.3 * survival(now - 2) + 0.7 * survival(now))
    assert row.maintenance == 3
    assert_near(row, "loss", 10 * (1 - working).sum())


def hidden_ages():
    meter = {"levels": ["high", "low"], "p_level": {"available": [0.8, 0.2], "unavailable": [0.1, 0.9]}}
    return Plant(
        output="out",
        components={
            "pump": {"life": WEIBULL, "repair": {"rate": 0.4}},
            "fan": {"life": WEIBULL, "replace_success": 0.5},
        },
        processes={"out": {"parents": ["pump", "fan"], "gate": "and"}},
        gauges={"meter": {"measures": "out", **meter}},
    )


@pytest.mark.parametrize(
    ("plant", "policy"),
    [
        *((priced_case(seed)[0], "scp:0.4") for seed in range(4)),
        (hidden_ages(), "scp:0.5"),
        (Plant.load("2-out-of-4"), "corrective:0.6,inspect=2"),
    ],
)
def test_beliefs_are_calibrated_against_the_hidden_truth(plant, policy):
    for period in watched_loop(plant, policy, 6, 3000)[1::2]:
        for node in (*plant.ageing, *plant.processes):
            believed, down = period.belief.failed(node), period.down(node).double()
            for runs in (believed <= believed.median(), believed > believed.median()):
                spread = (believed * (1 - believed))[runs].sum().sqrt()
                assert abs((down - believed)[runs].sum()) <= 4 * spread + 1


def two_draws():
    rows = {"working": {"dirichlet": [1, 1]}, "failed": [0, 1]}
    plant = Plant(components={"pump": {"transition": rows}}, processes=FLOW)
    return plant.with_draws({"pump.transition.working": [[0.99, 0.01], [0.5, 0.5]]})


def test_each_run_of_a_fitted_plant_keeps_one_draw():
    lasting = np.array([[0.99], [0.5]]) ** np.arange(10)
    random = -np.diff(lasting, append=0).mean(0)  # that the part last works in each period
    costs = 10.0 * (9 - np.arange(10))
    mean = random @ costs
    variance, fourth = (random @ (costs - mean) ** power for power in (2, 4))
    row = scored(two_draws(), "none", periods=10, runs=5000)
    assert_near(row, "cost", mean)
    assert row.cost_se**2 * 5000 == pytest.approx(variance, abs=4 * np.sqrt((fourth - variance**2) / 5000))


def test_the_controller_is_not_told_the_draw():
    believed = []

    def policy(belief):
        believed.append(belief.failed("pump").numpy())
        return Actions()

    compare(two_draws(), policy, periods=4, runs=50)
    assert_allclose(believed, np.tile(1 - 0.745 ** np.arange(4)[:, None], 50), 0, 1e-9)


@pytest.mark.parametrize("pump", [{}, {"replace_success": 0.999999}])
def test_draws_of_a_weibull_life_give_the_mixture(pump):
    life = WEIBULL | {"shape": 3, "scale": {"prior": [1, 9]}}
    plant = Plant(components={"pump": {"life": life, **pump}}, processes=FLOW)
    plant = plant.with_draws({"pump.life.scale": [1.5, 8]})
    row = scored(plant, lambda belief: Actions({"pump": belief.period == 4}), periods=8, runs=2000)
    down = stats.weibull_min(3, scale=np.array([[1.5], [8]])).cdf([0, 1, 2, 3, 4, 1, 2, 3]).mean(0)
    assert_near(row, "loss", 10 * down.sum())


def test_a_failure_that_the_controller_rules_out_is_still_corrected():
    life = WEIBULL | {"scale": 0.01, "location": {"prior": [1, 50]}}
    plant = Plant(
        components={"pump": {"life": life}}, processes=FLOW, gauges={"look": {"measures": "pump", **SIGHT}}
    )
    plant = plant.with_draws({"pump.life.location": [1.5, 40, 50]})
    runs = compare(plant, "corrective", periods=7, runs=40).by_run()
    assert set(zip(runs.loss, runs.components, strict=True)) == {(0, 0), (30, 3)}
