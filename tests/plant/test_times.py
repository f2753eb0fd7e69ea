"""Times with units, in a plant and in the flags that ask about it."""

import json

import pandas as pd
import pytest
from commands import lines, run

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.analysis.learn.unknowns import mark_unknowns
from ppl_maint.cli.flags import _ranges
from ppl_maint.experts.pooled_file import read_priors
from ppl_maint.plant.times import count_periods, without_units

TEXT = """\
format: 1
time_unit: hours
step: {step}
overhaul: {{every: {year}, time: {two_days}}}
components:
  time:
    life: {{distribution: weibull, shape: 3, scale: {{prior: [{two_days}, {year}]}}, location: {zero}}}
    age: {age}
    repair: {{time: {{distribution: histogram, edges: [{zero}, {two_days}], shares: [1]}}}}
  fan:
    life: {{distribution: table, ages: [{step}, {year}], cumulative_hazard: [0.1, 2]}}
    maintenance: {{time: {two_days}, age_limit: {age}}}
    affected_by: {{time: {{added_age: -{two_days}}}}}
"""


def pump(time_unit="hours", **maintenance):
    part = {
        "life": {"distribution": "weibull", "shape": 3, "scale": 6000},
        "repair": {"time": 40},
        "replace_cost": 9,
        "maintenance": {"time": 8, "waits_for_spare": False, **maintenance},
    }
    flow = {"parents": ["pump"], "gate": "and", "loss": 100}
    return Plant(
        time_unit=time_unit, step=168, components={"pump": part}, processes={"flow": flow}, output="flow"
    )


def simulate(plant, horizon=20_000, **options):
    return ppl_maint.availability(plant, horizon=horizon, runs=40, progress=False, **options)


def test_a_plant_with_units_is_the_plant_with_bare_numbers(tmp_path):
    plants = []
    for times in (("1w", "1y", "2 days", "0h", "230d"), (168, 8766, 48, 0, 5520)):
        text = TEXT.format(**dict(zip(("step", "year", "two_days", "zero", "age"), times, strict=True)))
        (tmp_path / "p.yaml").write_text(text)
        plants.append(Plant.load(tmp_path / "p.yaml").to_dict())
    assert plants[0] == plants[1]


def test_warnings_actions_and_ages_of_transitions_take_units():
    def converted(part):
        return without_units({"time_unit": "day", "gauges": {"g": part}})["gauges"]["g"]

    part = {
        "warning": "2w",
        "actions": {"oil": {"time": "12h", "cost": "3h"}},
        "transition_by_age": {"0": 1, "1w": 2},
    }
    assert converted(part) == {
        "warning": 14,
        "actions": {"oil": {"time": 0.5, "cost": "3h"}},
        "transition_by_age": {"0": 1, "7": 2},
    }
    assert converted({"warning": {"time": {"prior": ["1w", "2w"]}}}) == {
        "warning": {"time": {"prior": [7, 14]}}
    }
    with pytest.raises(ValueError, match="same time"):
        converted({"transition_by_age": {"7": 1, "1w": 2}})


@pytest.mark.parametrize(
    ("unit", "values", "words"),
    [
        (None, {"pump.life.scale": "90d"}, "life.scale: '90d' has a unit.*time_unit: hour"),
        ("cycles", {"pump.life.scale": "90d"}, "cannot be turned into the plant's time_unit, cycles"),
        ("hours", {"pump.life.scale": "3m"}, "expected a time such as"),
        ("hours", {"pump.life.scale": "-3d"}, "above 0"),
        ("hours", {"pump.life.shape": "3h"}, "no unit"),
    ],
)
def test_a_unit_that_cannot_be_used_is_refused(unit, values, words):
    with pytest.raises(InputError, match=words):
        pump(unit).with_values(values)


def test_a_prior_takes_units():
    given = _ranges(["pump.life.scale=100d..1y"], "--prior NAME=LOW..HIGH")
    assert mark_unknowns(pump(), None, given)[0].unknowns["pump.life.scale"].prior == (2400, 8766)
    assert read_priors({"repair_time_scale": ("1d", "1w")}, "days") == {"repair_time_scale": (1, 7)}
    with pytest.raises(InputError, match="shape is not a time"):
        read_priors({"shape": ("1d", "1w")}, "days")


def test_periods_may_be_a_time():
    assert [count_periods(each, pump()) for each in (52, "52w", None)] == [(52, [])] * 2 + [(None, [])]
    assert count_periods("5y", pump()) == (
        261,
        ["--periods 5y is 260.89 periods of 168 hours, and was taken as 261."],
    )
    for plant, periods, words in (
        (pump(), "1d", "less than a period"),
        (pump(), "2.5", "a whole number, or a time"),
        (pump(None), "1y", "has no time_unit"),
    ):
        with pytest.raises(InputError, match=words):
            count_periods(periods, plant)


def test_a_policy_and_its_range_take_units():
    policies = ["age:1680", "age:10w", "age:pump=70d", "age:1680..1848", "age:10w..11w"]
    result = ppl_maint.compare(pump(), policies[:3], periods="30w", runs=20, progress=False)
    assert result.periods == 30 and result.summary()["cost"].nunique() == 1
    assert result.summary()["components"].min() >= 2
    tuned = ppl_maint.compare(pump(), policies[3:], periods=12, runs=5, tuning_runs=5, progress=False).tuned
    assert tuned[policies[3]] == tuned[policies[4]] and 1680 <= tuned[policies[4]]["interval"] <= 1848
    with pytest.raises(InputError, match="both ends"):
        ppl_maint.compare(pump(), "age:10..11w", periods=3)


def test_an_age_limit_is_a_time_with_a_unit_and_mean_lives_without(tmp_path):
    path = pump().save(tmp_path)
    timed = json.loads(run("availability --horizon 2y --runs 40 --age-limit 3340h --json", path))
    assert (timed["horizon"], timed["parts"][0]["limit_age"]) == (17_532, 3340)
    assert (timed["age_limit"], timed["ages_in_time_unit"]) == (3340, ["age_limit"])
    same = simulate(pump(), 17_532, age_limit=3340 / timed["parts"][0]["mean_life"])
    assert same.availability == pytest.approx(timed["availability"]["mean"]) and not same.warnings
    printed = lines("availability --horizon 2y --runs 40 --age-limit 3340", path)
    assert any("3,340 mean lives" in line and "For 3,340 hours, write 3340h." in line for line in printed)


def test_the_plants_own_age_limit_holds_until_the_flag_gives_another():
    limited = pump(age_limit="20w")
    assert simulate(limited).availability == simulate(pump(), age_limit="3360h").availability
    ages = [simulate(limited, age_limit=each).parts["limit_age"].item() for each in (None, "1w", "never")]
    assert ages == [3360, 168, float("inf")]


def test_a_grid_of_times_is_searched_and_shown_with_its_unit():
    result = simulate(pump(), search="grid", opportunistic="never", age_limit_grid=["1w", "20w", "never"])
    assert sorted(result.surface["age_limit"]) == [168, 3360, float("inf")]
    assert "age limit 3,360 h" in result.verdict and result.plot().axes[0].get_ylabel() == "Age limit (h)"
    with pytest.raises(InputError, match="mixes times with multiples"):
        simulate(pump(), search="grid", age_limit_grid=["1w", 0.5])


def test_a_mission_and_a_horizon_of_risk_take_units():
    assert ppl_maint.tree(pump("days"), mission_time="2w").mission_time == 14
    assert json.loads(run("tree feedwater --mission-time 30d --json"))["mission_time"] == 720
    sheet = pd.DataFrame({"part": ["fan"], "severity": [5], "occurrence": [5], "detection": [5]})
    assert [ppl_maint.rank(sheet, horizon=each).to_dict()["horizon"] for each in ("1y", "2d")] == [8760, 48]
    with pytest.raises(InputError, match="not a number of cycles"):
        ppl_maint.rank(sheet, horizon="300 cycles")
