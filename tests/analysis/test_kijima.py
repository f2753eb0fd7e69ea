"""Kijima's two models of imperfect repair mean the same in a fit, in a plant and in a saved study."""

import numpy as np
import pandas as pd
import pytest
import torch

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.policies.intervals.failure_counts import under_imperfect_repair
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.programs.plant.network import wear_of
from ppl_maint.programs.tables import Values

MODELS = ["kijima1", "kijima2"]


def failure_times(model, shape, effectiveness, horizon, parts, age=0.0, real_age=0.0):
    """(failure, part) for a Weibull life of scale 1, by Kijima's own recursions."""
    rng, times = np.random.default_rng(0), [np.zeros(parts)]
    age, old = np.full(parts, age), np.full(parts, real_age - age)  # `old` is what earlier repairs removed
    while times[-1].min() < horizon:
        run = (age**shape + rng.exponential(size=parts)) ** (1 / shape) - age
        times.append(times[-1] + run)
        if model == "kijima2":
            age = (1 - effectiveness) * (age + run)
        else:
            age = (
                (1 - effectiveness) * (age + old + run)
                if len(times) == 2
                else age + (1 - effectiveness) * run
            )
    return np.array(times[1:])


def expected_failures(*arguments, horizon, **ages):
    counts = (failure_times(*arguments, horizon, 4000, **ages) <= horizon).sum(0)
    return counts.mean(), counts.std() / len(counts) ** 0.5


def plant(shape, effectiveness, age=0, **repair):
    life = {"distribution": "weibull", "shape": shape, "scale": 1}
    part = {"life": life, "age": age, "repair": {"time": 0, "effectiveness": effectiveness, **repair}}
    return Plant(step=0.02, components={"pump": part})


@pytest.mark.parametrize(
    ("keys", "model", "about"),
    [({"model": "Kijima I"}, "kijima1", 115), ({"model": "kijima-2"}, "kijima2", 19), ({}, "kijima2", 19)],
)
def test_events_follow_the_model_that_is_named(keys, model, about):
    expected, error = expected_failures(model, 2.5, 0.5, horizon=10)
    parts = ppl_maint.availability(plant(2.5, 0.5, **keys), horizon=10, runs=500, progress=False).parts
    assert expected == pytest.approx(about, abs=1)
    assert parts["failures"].item() == pytest.approx(
        expected, abs=4 * np.hypot(error, parts["failures_se"].item())
    )


def test_events_start_from_the_real_age_under_kijima_1():
    expected, error = expected_failures("kijima1", 2.5, 0.8, horizon=2, age=1.2, real_age=4)
    old = plant(2.5, 0.8, 1.2, model="kijima1", real_age=4)
    parts = ppl_maint.availability(old, horizon=2, runs=2000, progress=False).parts
    assert parts["failures"].item() == pytest.approx(
        expected, abs=4 * np.hypot(error, parts["failures_se"].item())
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_policy_counts_the_same_failures(model):
    expected, error = expected_failures(model, 2.5, 0.5, horizon=4)
    ones = torch.ones(200, 1, dtype=torch.float64)
    counts = under_imperfect_repair(
        Weibull.of(2.5 * ones, ones), model, ones / 2, 0 * ones, 0 * ones, 4, 1, 0
    )
    assert counts.mean().item() == pytest.approx(
        expected, abs=4 * np.hypot(error, counts.std().item() / 200**0.5)
    )


@pytest.mark.parametrize(
    ("shape", "effectiveness", "horizon", "ages"),
    [
        (2.5, 0.5, 3, {}),
        (2.5, 0.9, 10, {}),
        (4, 0.8, 4, {}),
        (0.7, 0.5, 10, {}),
        (2.5, 1.0, 5, {}),
        (2.5, 0.8, 3, {"age": 1.2, "real_age": 4}),
    ],
)
def test_periods_follow_kijima_1_within_the_stated_five_percent(shape, effectiveness, horizon, ages):
    expected, error = expected_failures("kijima1", shape, effectiveness, horizon=horizon, **ages)
    given = plant(shape, effectiveness, model="kijima1", **ages)
    wear, values = wear_of(given, "pump", False), Values(given, {}, "cpu", torch.float64)
    belief, matrix, count = wear.initial(values), wear.matrix(values, True), 0.0
    failing = wear.matrix(values, False)[: wear.working, wear.working :].sum(-1)
    for _ in range(round(horizon / given.step)):
        belief, count = belief @ matrix, count + float(belief[: wear.working] @ failing)
    assert count == pytest.approx(expected, abs=0.05 * expected + 2 * error)


def test_a_forecast_warns_of_that_approximation_and_keeps_the_first_failure_exact():
    result = ppl_maint.forecast(plant(2.5, 0.5, 0.4, model="kijima1", real_age=0.7), periods=30)
    assert any("Kijima I repair of 'pump'" in warning for warning in result.warnings)
    survival = np.exp(0.4**2.5 - (0.4 + 0.02 * np.arange(30)) ** 2.5)
    np.testing.assert_allclose(result.reliability()["pump"], survival, rtol=1e-9)


@pytest.mark.parametrize(("flag", "model"), [("imperfect", "kijima1"), ("Kijima II", "kijima2")])
def test_a_study_finds_the_effectiveness_and_saves_the_model_that_it_fitted(flag, model, tmp_path):
    times = 1000 * failure_times(model, 2.5, 0.6, 4, 40)
    rows = [(part, time, "failed") for part, own in enumerate(times.T) for time in own[own < 4000]]
    table = pd.DataFrame(
        rows + [(part, 4000, "survived") for part in range(40)], columns=["unit", "hours", "event"]
    )
    study = ppl_maint.study(
        table, repair=flag, by="fleet", column={"unit": "unit"}, method="laplace", draws=40, progress=False
    )
    found = study.fit.groups[0].life["effectiveness"]
    assert found.median == pytest.approx(0.6, abs=found.high - found.low)
    saved = Plant.load(study.plant.save(tmp_path))
    ((name, part),) = saved.components.items()
    assert part.repair.model == model
    assert np.median(saved.draws[f"{name}.repair.effectiveness"]) == pytest.approx(found.median)
    # The plant goes on where the records end, at the rate that the study expects.
    ahead = ppl_maint.availability(saved, horizon=4000, runs=500, progress=False).parts["failures"].item()
    running = study.advice[0].policies[0].cost_rate.value / study.advice[0].failure_cost
    assert ahead == pytest.approx(4000 * running, rel=0.05)


def test_learn_names_the_model_whose_estimates_may_be_carried_over():
    table = pd.DataFrame({"group": "pump", "hours": [1, 2, 3], "event": "failed"})
    for keys, flag in (({}, "--repair kijima2"), ({"model": "kijima1"}, "--repair kijima1")):
        with pytest.raises(InputError, match=flag):
            ppl_maint.learn(plant(2, 0.5, **keys), records=table)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"model": "kijima3"}, "'kijima1', 'kijima2'"),
        ({"real_age": 3}, "goes only with 'model: kijima1'"),
        ({"model": "kijima1", "real_age": 0.5, "age": 1}, "cannot be below"),
    ],
)
def test_a_wrong_repair_is_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        plant(2, 0.5, **keys)
