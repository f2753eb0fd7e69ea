"""The event simulation against closed forms, the period engine, and the plant of Zulkarnain (2000)."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from scipy.linalg import expm

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.simulation.events import batch, experiment

MANUAL = (Path(__file__).parents[2] / "docs/availability.md").read_text("utf-8")


def simulate(plant, horizon, runs=4000, **options):
    return ppl_maint.availability(plant, horizon=horizon, runs=runs, progress=False, **options)


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def weibull(shape, scale, location=0):
    return {"distribution": "weibull", "shape": shape, "scale": scale, "location": location}


def group(count, gate, part, *, standby=False, **settings):
    parts = {f"pump_{place}": part for place in range(count)}
    process = {"parents": list(parts), "gate": gate, "standby": standby}
    return Plant(components=parts, processes={"feed": process}, output="feed", **settings)


def assert_availability(result, expected, also=0.0):
    assert result.availability == pytest.approx(expected, abs=4 * math.hypot(result.availability_se, also))


def assert_count(result, part, column, expected):
    row = result.parts.loc[part]
    assert row[column] == pytest.approx(expected, abs=4 * row[f"{column}_se"] + 1e-9)


def time_in_states(failing, mending, horizon):
    """The share of the horizon in each state of a birth and death chain that starts in its first."""
    flow = np.diag(failing, 1) + np.diag(mending, -1)
    flow -= np.diag(flow.sum(1))
    return integrate.quad_vec(lambda time: expm(flow * time)[0], 0, horizon)[0] / horizon


@pytest.mark.parametrize(
    ("policy", "expected", "error"),
    [
        ({}, 0.5184, 0.00014),
        ({"opportunistic": 0.95, "age_limit": 1.3}, 0.5564, 0.00017),
        ({"opportunistic": 0.02, "age_limit": 1.3}, 0.653, 0.0004),
    ],
)
def test_the_standby_plant_has_the_recomputed_availability(policy, expected, error):
    result = simulate("standby", 9000, 10_000, **policy)
    assert_availability(result, expected, error)
    assert result.loads["time"].sum() == pytest.approx(9000)
    assert result.parts["lost_share"].sum() == pytest.approx(1)


def test_a_series_of_parts_that_rest_in_a_stop_has_the_closed_form():
    lives, repairs = [weibull(1.5, 550, 60), weibull(1.52, 2400, 130)], [weibull(1.65, 96, 48), 200]
    parts = {f"part_{at}": {"life": lives[at], "repair": {"time": repairs[at]}} for at in range(2)}

    def mean(time):
        return time["location"] + time["scale"] * special.gamma(1 + 1 / time["shape"])

    expected = 1 / (1 + mean(repairs[0]) / mean(lives[0]) + 200 / mean(lives[1]))
    # The new parts at the start are worth less than one repair each, over the horizon.
    assert_availability(simulate(Plant(components=parts), 400_000, 300), expected, also=200 / 400_000 / 4)


@pytest.mark.parametrize(
    ("count", "needed", "standby", "crews", "failing", "mending"),
    [
        (2, 1, True, 1, [1, 1], [1, 1]),
        (2, 1, True, None, [1, 1], [1, 2]),
        (2, 1, False, None, [2, 1], [1, 2]),
        (4, 2, True, 2, [2, 2, 2], [1, 2, 2]),
        (4, 2, False, 1, [4, 3, 2], [1, 1, 1]),
    ],
)
def test_a_redundant_group_follows_its_markov_chain(count, needed, standby, crews, failing, mending):
    part = {"life": exponential(100), "repair": {"rate": 1 / 40}}
    result = simulate(group(count, {"at_least": needed}, part, standby=standby, crews=crews), 1500)
    shares = time_in_states(np.array(failing) / 100, np.array(mending) / 40, 1500)
    assert_availability(result, 1 - shares[-1])


def test_half_load_counts_half_and_costs_half():
    parts = {name: {"life": exponential(100), "repair": {"rate": 1 / 40}} for name in ("a", "b")}
    plant = Plant(
        components=parts,
        processes={"fans": {"parents": ["a", "b"], "gate": "or", "loss": 30}},
        loads={"half": {"output": 0.5}, "full": {"output": 1, "needs": {"fans": 2}}},
        output="fans",
        step=10,
    )
    result, shares = simulate(plant, 1000), time_in_states([2 / 100, 1 / 100], [1 / 40, 2 / 40], 1000)
    assert list(result.loads.index) == ["full", "half", "stopped"]
    assert (abs(result.loads["time"] - 1000 * shares) < 4 * result.loads["time_se"]).all()
    assert result.costs.loc["total", "cost"] == pytest.approx(3 * 1000 * (1 - result.availability))


def test_cold_standby_with_no_repair_lasts_the_sum_of_its_lives():
    result = simulate(group(3, "or", {"life": exponential(100)}, standby=True), 400)
    assert_availability(result, integrate.quad(stats.gamma(3, scale=100).sf, 0, 400)[0] / 400)
    assert result.reliability["pump_1"].iloc[-1] == pytest.approx(stats.gamma(2, scale=100).sf(400), abs=0.02)
    assert "lasts until the horizon" in result.warnings[0]


def age_replacement(**maintenance):
    part = {"life": weibull(3, 100), "repair": {"time": 20, "cost": 10}}
    return Plant(components={"seal": part | {"maintenance": {"time": 2, "cost": 1, **maintenance}}})


def renewal_reward(age):
    """Availability and cost rate of `age_replacement` in the long run."""
    life = stats.weibull_min(3, scale=100)
    up, fails = integrate.quad(life.sf, 0, age)[0], life.cdf(age)
    cycle = up + 20 * fails + 2 * (1 - fails)
    return up / cycle, (10 * fails + 1 - fails) / cycle


def test_an_age_limit_that_stops_the_plant_has_the_renewal_reward_result():
    result = simulate(age_replacement(waits_for_spare=False), 20_000, 500, age_limit=0.5)
    up, cost_rate = renewal_reward(0.5 * 100 * special.gamma(4 / 3))
    assert_availability(result, up, also=1 / 20_000)
    cost, se = result.costs.loc["total"]
    assert cost == pytest.approx(20_000 * cost_rate, abs=4 * se + 1)


def test_an_age_limit_with_no_spare_does_nothing_and_says_so():
    result = simulate(age_replacement(), 500, 50, age_limit=0.5)
    assert result.parts.loc["seal", ["maintenance", "limit_age"]].tolist() == [0, math.inf]
    assert "waits_for_spare" in result.warnings[0]


def test_minimal_repair_fails_as_often_as_the_cumulative_hazard():
    part = {"life": weibull(2, 100), "age": 50, "repair": {"time": 0, "effectiveness": 0}}
    assert_count(simulate(Plant(components={"seal": part}), 250), "seal", "failures", 3**2 - 0.5**2)


def test_overhauls_renew_what_they_list_and_have_their_own_share():
    part = {"life": weibull(2, 100), "repair": {"time": 0, "effectiveness": 0}}
    overhaul = {"every": 110, "time": 10, "cost": 7, "renews": ["a"]}
    result = simulate(Plant(components={"a": part, "b": part}, overhaul=overhaul), 330)
    assert result.availability == pytest.approx(310 / 330)
    assert_count(result, "a", "failures", 1.1**2 + 1 + 1)
    assert_count(result, "b", "failures", 3.1**2)
    assert result.costs.loc["overhauls", "cost"] == 14
    assert result.to_dict()["overhaul_share"] == 1


def test_a_failed_spare_is_not_blamed():
    spare = {"life": exponential(10), "repair": {"time": 5}}
    plant = Plant(
        components={"valve": spare, "main": {}, "spare": spare},
        processes={
            "pumps": {"parents": ["main", "spare"], "gate": "or"},
            "feed": {"parents": ["valve", "pumps"], "gate": "and"},
        },
        output="feed",
    )
    parts = simulate(plant, 200, 100).parts
    assert parts["lost_share"].tolist() == [1, 0, 0]
    assert parts.loc["spare", "downtime"] > 10


def test_parts_with_a_matrix_fail_as_the_period_engine_forecasts():
    plant = Plant.load("2-out-of-4").to_dict()
    del plant["format"], plant["gauges"]
    for part in plant["components"].values():
        part["ages_when_idle"] = True
    plant = Plant(**plant)
    up = ppl_maint.forecast(plant, periods=12).to_dict()["units"][0]["marginals"]["system"]["available"]
    assert_availability(simulate(plant, 12, 20_000), np.mean(up))


def test_a_part_with_rates_and_imperfect_repair_agrees_with_the_period_engine():
    part = {
        "states": ["good", "worn", "failed"],
        "initial": [0.5, 0.3, 0.2],
        "rates": {"good": {"worn": 0.5, "failed": 0.1}, "worn": {"failed": 1, "good": 0.2}},
        "repair": {"rate": 2, "to": [0.6, 0.4]},
    }
    plant = Plant(components={"pump": part}, output="pump", step=0.05)
    down = ppl_maint.forecast(plant, periods=101).to_dict()["units"][0]["marginals"]["pump"]["failed"]
    result = simulate(plant, 5, 20_000)
    assert_availability(result, 1 - integrate.simpson(down, dx=0.05) / 5)
    assert result.parts.loc["pump", "mean_life"] == pytest.approx((1.2 + 0.5) / (0.6 * 1.2 - 0.5 * 0.2))


def test_a_life_from_experts_is_simulated():
    life = {"distribution": "histogram", "edges": [10, 20, 60], "shares": [0.5, 0.5]}
    result = simulate(Plant(components={"seal": {"life": life}}), 100)
    assert_availability(result, (15 + 40) / 2 / 100)


def test_each_run_keeps_one_draw_of_a_posterior():
    plant = Plant(components={"seal": {"life": exponential({"prior": [1, 100]}), "repair": {"time": 1}}})
    result = simulate(plant.with_draws({"seal.life.mean": [1.0, 1.0, 1.0, 9.0]}), 400, 1000)
    by_run = result._measured.availability
    assert not ((by_run > 0.65) & (by_run < 0.78)).any()
    assert (by_run > 0.7).mean() == pytest.approx(0.25, abs=4 * math.sqrt(0.25 * 0.75 / 1000))
    assert result.parts.loc["seal", "mean_life"] == pytest.approx(1)
    assert "from the priors" in " ".join(simulate(plant, 10, 20).notes)


def linked(link):
    cause, affected = (
        {"life": exponential(50), "repair": {"time": 0}},
        {"life": weibull(2, 100), "affected_by": {"a": link}},
    )
    return Plant(components={"a": cause | {"ages_when_idle": True}, "b": affected})


def test_a_hazard_factor_gives_the_survival_of_its_markov_chain():
    plant = linked({"hazard_factor": 1.5}).to_dict()["components"]
    plant["b"]["life"] = exponential(100)
    result = simulate(Plant(components=plant), 100, 20_000, stronger_links=2)

    def failing(factor):
        flow = np.diag(np.full(15, 1 / 50), 1) - np.diag(1 / 50 + factor ** np.arange(16) / 100)
        return 1 - expm(100 * flow)[0].sum()

    assert_count(result, "b", "failures", failing(1.5))
    (link,) = result.links.itertuples()
    assert (link.affected, link.cause) == ("b", "a")
    assert link.change == pytest.approx(failing(2.25) - failing(1.5), abs=4 * link.change_se)


def test_added_age_gives_the_survival_of_a_compound_poisson_process():
    # The hazard is 2 * age / 100**2, so a strike at time t adds 2 * 20 * (100 - t) / 100**2 in all.
    kept = integrate.quad(lambda time: math.exp(-40 * (100 - time) / 100**2), 0, 100)[0]
    result = simulate(linked({"added_age": 10, "strength": 2}), 100, 20_000)
    assert_count(result, "b", "failures", 1 - math.exp(-1 + (kept - 100) / 50))


def test_the_result_does_not_depend_on_the_batches(monkeypatch):
    whole = simulate("standby", 2000, 300, opportunistic=0.5, seed=3)
    monkeypatch.setattr(experiment, "_CELLS", 1)
    split = simulate("standby", 2000, 300, opportunistic=0.5, seed=3)
    pd.testing.assert_frame_equal(whole.parts, split.parts)
    pd.testing.assert_frame_equal(whole.reliability, split.reliability)
    assert simulate("standby", 2000, 300, opportunistic=0.5, seed=4).availability != whole.availability


def test_a_part_has_its_own_age_before_that_of_its_gate_or_the_others():
    ages = {"mill_2": 0.3, "*": 1, "mills": 0.2, "generation": 0.9, "fan_1": "never"}
    parts = simulate("standby", 100, 20, opportunistic=ages).parts
    multiples = parts["opportunity_age"] / parts["mean_life"]
    assert multiples[["mill_1", "mill_2", "fan_1", "fan_2"]].tolist() == pytest.approx(
        [0.2, 0.3, math.inf, 0.9]
    )
    assert parts.loc["mill_1", "mean_life"] == pytest.approx(1190.7, abs=0.05)


@pytest.mark.slow
def test_a_search_of_the_standby_plant_finds_the_plateau_and_scores_it_on_fresh_runs():
    grids = {"opportunistic_grid": [0, 0.02, 0.05, 0.5, 0.95], "age_limit_grid": [1.3, "never"]}
    result = simulate("standby", 9000, 1000, search="grid", **grids)
    surface = result.surface
    assert (surface["plateau"] == (surface["opportunistic"] <= 0.05)).all()
    assert "plateau" in result.verdict
    assert_availability(result, 0.653)
    assert result.availability != surface["availability"].iloc[0]
    assert surface["behind_se"].iloc[1:6].max() < surface["availability_se"].min() / 2
    again = simulate("standby", 9000, 1000, opportunistic=result.opportunistic, age_limit=result.age_limit)
    assert again.availability == result.availability


def test_a_free_search_finds_the_cheapest_age():
    plant = age_replacement(waits_for_spare=False)
    result = simulate(plant, 3000, 1000, search="free", goal="cost", opportunistic="never")
    least = min(renewal_reward(age)[1] for age in range(20, 80))
    assert renewal_reward(result.parts.loc["seal", "limit_age"])[1] < 1.01 * least
    assert "lowers cost" in result.verdict


def test_a_search_in_which_nothing_matters_says_so():
    part = {"life": exponential(100), "repair": {"time": 10}, "maintenance": {"time": 0}}
    result = simulate(Plant(components={"a": part, "b": part}), 1000, 300, search="grid")
    assert "All that were tried are within noise" in result.verdict
    assert result.surface["age_limit"].unique().tolist() == [math.inf]


@pytest.mark.slow
@pytest.mark.parametrize("standby", [False, True])
def test_fit_recovers_the_parameters_from_a_simulated_log(standby):
    truth = {"a": (2.5, 300), "b": (1.3, 500)}
    repair = {"time": {"distribution": "lognormal", "shape": 0.5, "scale": 30}}
    parts = {
        name: {"life": weibull(*life), "repair": repair, "maintenance": {"time": 10}}
        for name, life in truth.items()
    }
    process = {"parents": ["a", "b"], "gate": "or" if standby else "and", "standby": standby}
    plant = Plant(components=parts, processes={"feed": process}, output="feed", time_unit="hour")
    result = simulate(plant, 20_000, 10, opportunistic=0.8, age_limit=1.2)
    log = result.outage_log(10)
    assert log["unit"].nunique() == (20 if standby else 10)
    fitted = ppl_maint.fit(log, new_at_start=True, planned_renews=True, method="laplace", progress=False)
    for found in fitted.to_dict()["groups"]:
        row = result.parts.loc[found["name"]]
        assert found["failures"] == round(10 * row["failures"])
        assert found["operating_time"] == pytest.approx(10 * row["running"], rel=1e-5)
        estimates = [found[kind][key] for kind in ("life", "repair_time") for key in ("shape", "scale")]
        for estimate, true in zip(estimates, [*truth[found["name"]], 0.5, 30], strict=True):
            assert estimate["median"] == pytest.approx(
                true, abs=4 * (estimate["high"] - estimate["low"]) / 3.29
            )


def test_a_policy_that_cannot_act_is_pointed_out():
    part = {"life": weibull(2, 100), "repair": {"time": 10}, "maintenance": {"time": 1}, "replace_cost": 1}
    one_crew = simulate(group(2, "and", part, crews=1), 500, 50, opportunistic=0)
    assert "The only crew" in one_crew.warnings[0]
    assert "costs its replace_cost" in " ".join(one_crew.notes)
    assert "maintained no part" in simulate(group(2, "and", part), 500, 50, opportunistic=50).warnings[0]
    assert simulate("standby", 3000, 50, age_limit=0.5).warnings == ()
    (warning,) = simulate("standby", 3000, 50, age_limit={"*": 0.5, "fan_1": 0.2}).warnings
    assert "does nothing for 'fan_1'," in warning


def test_a_part_that_is_shielded_often_enough_stops_failing():
    assert simulate(linked({"hazard_factor": 1e-40}), 1000, 50).parts.loc["b", "failures"] < 0.5


def test_a_run_that_is_bound_to_have_too_many_events_is_refused_early(monkeypatch):
    monkeypatch.setattr(batch, "_PACE_STEPS", 100)
    part = {"life": weibull(50, 100), "repair": {"time": 0, "effectiveness": 0}}
    with pytest.raises(InputError, match="most of them of 'seal'"):
        simulate(Plant(components={"seal": part}), 1e7, 2)


def test_the_plant_of_a_study_has_its_costs_and_can_be_maintained():
    part = {"life": weibull(3, 100), "repair": {"time": exponential(10)}}
    log = simulate(Plant(components={"seal": part}), 10_000, 1).outage_log()
    prices = {"failure_cost": 50, "planned_cost": 4, "planned_downtime": 2}
    study = ppl_maint.study(log, **prices, method="laplace", progress=False)
    result = simulate(study.plant, 2000, 100, age_limit=0.5)
    seal, costs = result.parts.loc["seal"], result.costs["cost"]
    assert seal["maintenance"] > 20
    assert costs[["repairs", "maintenance"]].tolist() == pytest.approx(
        [50 * seal["failures"], 4 * seal["maintenance"]]
    )


def test_the_manuals_plant_and_program_run(tmp_path):
    (tmp_path / "plant.yaml").write_text(re.search(r"```yaml\n(.*?)```", MANUAL, re.S)[1])
    plant = Plant.load(tmp_path)
    result = simulate(plant, 20_000, 100, opportunistic=0.5, age_limit=0.6)
    assert (result.costs["cost"] > 0).all()
    assert Plant.load(plant.save(tmp_path / "again.yaml")).to_dict() == plant.to_dict()
    names = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.S)[1], names)
    assert_availability(names["result"], 0.5564)


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        ("thermal", {}, "depends on chance"),
        ("2-out-of-4", {"opportunistic": 1}, "no part can be maintained"),
        ("standby", {"horizon": 0}, "--horizon"),
        ("standby", {"horizon": math.nan}, "--horizon"),
        ("standby", {"horizon": 1e12}, "more than 1,000,000 events"),
        ("standby", {"runs": 0}, "--runs"),
        ("standby", {"age_limit": 0}, "above 0"),
        ("standby", {"opportunistic": -1}, "0 or more"),
        ("standby", {"opportunistic": {"mil_1": 1}}, "mill_1"),
        ("standby", {"search": "all"}, "grid or free"),
        ("standby", {"search": "free", "goal": "cost"}, "has no costs"),
        ("standby", {"search": "free", "opportunistic": 1, "age_limit": 1}, "only one policy"),
        ("standby", {"age_limit_grid": [1, 2]}, "only with --search grid"),
        ("standby", {"search": "grid", "age_limit_grid": []}, "takes a list"),
    ],
)
def test_bad_input_is_refused(plant, options, words):
    with pytest.raises(InputError, match=words):
        simulate(plant, **{"horizon": 100} | options)
