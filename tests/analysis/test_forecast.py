import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import ppl_maint
from ppl_maint import Plant
from ppl_maint.core.bundled import bundled


def weibull(shape=2.0, scale=6.0, **more):
    return {"life": {"distribution": "weibull", "shape": shape, "scale": scale}, **more}


def life_of(result, node="part"):
    return (
        result.summary()
        .set_index("node")
        .loc[node, ["life_mean", "life_median", "life_low", "life_high"]]
        .tolist()
    )


def test_doing_nothing_to_the_thermal_plant_has_its_exact_cost():
    available = ppl_maint.forecast("thermal", periods=50).availability()["high_voltage"]
    assert available.index.tolist() == list(range(50))
    assert 100 * (1 - available).sum() == pytest.approx(3456.255, abs=5e-4)


def test_a_forecast_is_the_diagnosis_of_blank_periods():
    history = pd.read_csv(bundled("thermal-history.csv"))
    ahead = ppl_maint.forecast("thermal", history, periods=4)
    longer = ppl_maint.diagnose(
        "thermal", pd.concat([history, pd.DataFrame({"unit": ["U0"], "period": [53]})])
    )
    assert ahead.log_likelihood == pytest.approx(longer.log_likelihood)
    for node in ("pump", "tachometer_2", "high_voltage"):
        pd.testing.assert_frame_equal(
            ahead.marginals(node), longer.marginals(node).loc[50:], check_index_type=False
        )
    np.testing.assert_allclose(ahead.reliability()["tachometer_2"], ahead.availability()["tachometer_2"])


@pytest.mark.parametrize("extra", [{}, {"replace_success": 1 - 1e-13}], ids=["known age", "hidden age"])
def test_remaining_life_matches_scipy_from_each_units_own_age(extra):
    plant = Plant(step=0.5, components={"part": weibull(age=1, **extra)})
    history = pd.DataFrame(
        {
            "unit": ["old", "renewed", "renewed", "new"],
            "period": [6, 2, 5, 3],
            "part": "working",
            "replaced": ["", "part", "", "part"],
        }
    )
    result, life = ppl_maint.forecast(plant, history, periods=5), stats.weibull_min(2, scale=6)
    for unit, age in {"old": 4, "renewed": 1.5, "new": 0}.items():
        reached = life.sf(age)
        curve = life.sf(age + 0.5 * np.arange(1, 6)) / reached
        np.testing.assert_allclose(result.reliability(unit)["part"], curve, atol=1e-9)
        np.testing.assert_allclose(result.availability(unit)["part"], curve, atol=1e-9)
        row = result.summary().set_index("unit").loc[unit]
        assert row["life_mean"] == pytest.approx(integrate.quad(life.sf, age, np.inf)[0] / reached, rel=1e-6)
        quantiles = life.isf(reached * np.array([0.5, 0.95, 0.05])) - age
        assert row[["life_median", "life_low", "life_high"]].tolist() == pytest.approx(quantiles, rel=1e-8)


def test_the_remaining_life_of_wear_states_is_negative_binomial():
    stay = 0.99
    matrix = stay * np.eye(4) + (1 - stay) * np.eye(4, k=1)
    matrix[3, 3] = 1
    plant = Plant(step=2, components={"part": {"states": list("abcd"), "transition": matrix}})
    result, periods = ppl_maint.forecast(plant, periods=300), stats.nbinom(3, 1 - stay, loc=3)
    np.testing.assert_allclose(result.reliability()["part"], periods.sf(np.arange(300)), atol=1e-12)
    assert life_of(result) == pytest.approx(2 * np.r_[periods.mean(), periods.ppf([0.5, 0.05, 0.95])])


def test_a_part_that_may_never_fail_and_one_that_has():
    plant = Plant(
        components={
            "part": {
                "states": ["new", "safe", "failed"],
                "transition": [[0, 0.4, 0.6], [0, 1, 0], [0, 0, 1]],
            },
            "broken": weibull(initial=0),
        }
    )
    result = ppl_maint.forecast(plant, periods=2)
    assert life_of(result) == [math.inf, 1, 1, math.inf]
    assert np.isnan(life_of(result, "broken")).all()
    assert result.summary().set_index("node")["already_failed"].to_dict() == {"broken": 1, "part": 0}


def test_remaining_life_mixes_the_draws():
    life = {"distribution": "exponential", "mean": {"prior": [1, 100]}}
    plant = Plant(components={"part": {"life": life}}, draws={"part.life.mean": [10, 50]})
    mean, median, *_ = life_of(ppl_maint.forecast(plant, periods=1))
    assert (mean, np.exp(-median / np.array([10, 50])).mean()) == pytest.approx((30, 0.5))


def test_a_repaired_pair_has_its_markov_availability_and_reliability():
    part = {"life": {"distribution": "exponential", "mean": 10}, "repair": {"rate": 0.4}}
    plant = Plant(
        output="either",
        components={"a": part, "b": part},
        processes={"either": {"parents": ["a", "b"], "gate": "or"}},
    )
    result, times = ppl_maint.forecast(plant, periods=30), np.arange(30)
    down = 0.2 * (1 - np.exp(-0.5 * times))
    np.testing.assert_allclose(result.availability()["either"], 1 - down**2, atol=1e-12)
    np.testing.assert_allclose(result.reliability()["a"], np.exp(-times / 10), atol=1e-12)
    step = np.array([[1 - down[1], down[1]], [4 * down[1], 1 - 4 * down[1]]])
    never_both = np.kron(step, step)[:3, :3]
    expected = [np.linalg.matrix_power(never_both, time)[0].sum() for time in times]
    np.testing.assert_allclose(result.reliability()["either"], expected, atol=1e-12)
    unrepaired = ppl_maint.forecast(plant, periods=30, repair=False)
    for curves in (unrepaired.availability(), unrepaired.reliability()):
        np.testing.assert_allclose(curves["either"], 1 - np.expm1(-times / 10) ** 2, atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "step", "effectiveness"),
    [(3, 2, None), (0.7, 2, None), (3, 0.25, None), (2.5, 1, 0.5), (2, 1, 0)],
)
def test_a_weibull_life_with_repair_matches_a_simulation_in_continuous_time(shape, step, effectiveness):
    repair = {"time": {"distribution": "exponential", "mean": 8}}
    repair |= {} if effectiveness is None else {"effectiveness": effectiveness}
    plant = Plant(step=step, components={"part": weibull(shape, 50, repair=repair)})
    ours = 1 - ppl_maint.forecast(plant, periods=int(200 / step) + 1).availability()["part"]
    rng, runs, times = np.random.default_rng(0), 40_000, np.array([20, 50, 80, 200])
    clock, age, down = np.zeros(runs), np.zeros(runs), np.zeros((runs, len(times)), bool)
    while clock.min() < times[-1]:
        reached = 50 * ((age / 50) ** shape + rng.exponential(size=runs)) ** (1 / shape)
        failure = clock + reached - age
        clock, age = (
            failure + rng.exponential(8, runs),
            reached * (0 if effectiveness is None else 1 - effectiveness),
        )
        down |= (failure[:, None] <= times) & (times < clock[:, None])
    share = down.mean(0)
    # Whole periods and stages of age are allowed 3% besides four standard errors.
    assert (np.abs(ours[times / step] - share) < 4 * np.sqrt(share / runs) + 0.03 * share).all()


def test_a_replacement_that_may_fail_leaves_a_mixture_of_ages():
    history = pd.DataFrame({"period": [4], "part": ["working"], "replaced": ["part"]})
    result = ppl_maint.forecast(Plant(components={"part": weibull(replace_success=0.7)}), history, periods=6)
    survival, ahead = stats.weibull_min(2, scale=6).sf, np.arange(1, 7)
    expected = 0.7 * survival(ahead) + 0.3 * survival(4 + ahead) / survival(4)
    np.testing.assert_allclose(result.availability()["part"], expected, atol=1e-12)
    np.testing.assert_allclose(result.reliability()["part"], expected, atol=1e-12)


def test_the_plant_of_a_study_forecasts_the_fitted_survival(small_fit, tmp_path):
    study = ppl_maint.study(small_fit, failure_cost=10, planned_cost=1, progress=False)
    plant = Plant.load(study.plant.save(tmp_path))
    assert (plant.time_unit, plant.components["pump"].replace_cost) == ("hours", 1)
    result = ppl_maint.forecast(plant, periods=40, node="pump", draws=1000)
    shape, scale = (plant.draws[f"pump.life.{name}"] for name in ("shape", "scale"))
    pump = next(group for group in small_fit.groups if group.name == "pump")
    assert np.median(scale) == pytest.approx(pump.life["scale"].median, rel=0.02)
    assert result.reliability()["pump"][39] == pytest.approx(
        np.exp(-((39 * plant.step / scale) ** shape)).mean()
    )


@pytest.mark.parametrize(
    "part",
    [
        {"life": {"distribution": "exponential", "mean": 2000}, "repair": {"rate": 0.1}},
        {"rates": {"working": {"failed": 1 / 2000}, "failed": {"working": 0.1}}},
        weibull(1, 2000, repair={"rate": 0.1}),
    ],
)
def test_an_outage_that_is_repaired_within_a_period_counts_against_reliability(part):
    gates = {"both": {"parents": ["a", "b"], "gate": "and"}, "either": {"parents": ["a", "b"], "gate": "or"}}
    plant = Plant(step=168, components={"a": part, "b": part}, processes=gates)
    history = pd.DataFrame({"unit": ["x", "y"], "period": [3, 0], "both": "available"})
    result = ppl_maint.forecast(plant, history, periods=8, node=["a", "both", "either"])
    lasting = np.exp(-168 * np.arange(1, 9) / 2000)
    for unit in "xy":
        np.testing.assert_allclose(
            result.reliability(unit)[["a", "both"]], np.c_[lasting, lasting**2], atol=1e-9
        )
    assert result.summary().set_index("node").loc["a", "life_mean"].tolist() == pytest.approx(
        [2000] * 2, rel=1e-4
    )
    assert ["of 'either' is too high" in warning for warning in result.warnings] == [True]
    unrepaired = ppl_maint.forecast(plant, history, periods=8, repair=False)
    np.testing.assert_allclose(unrepaired.availability("x")["a"], lasting, atol=1e-9)
    assert unrepaired.log_likelihood == pytest.approx(result.log_likelihood)


def test_stages_of_age_are_used_only_where_needed_and_their_blur_is_stated():
    plant, life = (
        Plant(components={"part": weibull(6, 1000, replace_success=0.99)}),
        stats.weibull_min(6, scale=1000),
    )
    exact = ppl_maint.forecast(plant, periods=1500)
    np.testing.assert_allclose(exact.availability()["part"], life.sf(np.arange(1500)), atol=1e-12)
    staged = ppl_maint.forecast(plant, pd.DataFrame({"period": [0], "replaced": ["part"]}), periods=2500)
    chances = -np.diff([1, *staged.availability()["part"]])
    widening = np.cov(np.arange(2500), aweights=chances, ddof=0) ** 0.5 / life.std() - 1
    assert exact.warnings == ()
    assert int(re.search(r"by up to (\d+)%", staged.warnings[0])[1]) == pytest.approx(100 * widening, abs=1)


def test_draws_that_rule_the_history_out_are_dropped():
    life = {"distribution": "weibull", "shape": 2, "scale": 5, "location": {"prior": [5, 80]}}
    plant = Plant(components={"part": {"life": life}}, draws={"part.life.location": [30, 4, 20]})
    history = pd.DataFrame({"period": [15], "part": ["failed"]})
    result = ppl_maint.forecast(plant, history, periods=1)
    assert result.log_likelihood["unit"] == pytest.approx(stats.weibull_min(2, 4, 5).logcdf(15))
    assert "without 2 that rule the history out" in result.notes[0]
    assert ppl_maint.learn(plant, history, draws=50, method="laplace").summary()["high"][0] < 15
    with pytest.raises(ppl_maint.InputError, match="impossible"):
        ppl_maint.check(plant, history.assign(period=3))
