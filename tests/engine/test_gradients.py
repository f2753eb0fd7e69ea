"""Gradients of the likelihood and of marginals, on random plants whose tables are full of zeros."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from random_plants import random_case

from ppl_maint.engine.filtering import batches, beliefs
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import Limits
from ppl_maint.plant.history import read_history
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import Network


def with_every_parameter(seed, limits=None, **sizes):
    plant, _, history = random_case(seed, **sizes)
    network = Network(plant)
    draws = {name: torch.tensor([each.value], dtype=torch.float64) for name, each in plant.parameters.items()}
    return Engine(network, draws, limits=limits or Limits()), Evidence.of(
        network, history, "cpu", torch.float64
    )


def slope(function, engine, direction, step=1e-7):
    """One-sided, since an entry of zero can only rise; extrapolated to second order."""

    def at(size):
        return function(
            replace(
                engine, draws={name: each + size * direction[name] for name, each in engine.draws.items()}
            )
        )

    return float(4 * at(step) - at(2 * step) - 3 * at(0)) / (2 * step)


def inward(engine, seed, move_zeros):
    """A random direction that stays in range. It raises the zeros of tables, or else leaves them alone."""
    rng, direction = np.random.default_rng(seed), {}
    for name, value in engine.draws.items():
        kind = engine.network.plant.parameters[name].kind
        push = torch.tensor(rng.uniform(0.2, 1, value.shape))
        free = (value != 0) & ((value != 1) | (kind != "probability"))
        edge = move_zeros and kind in ("row", "probability") and not name.endswith(("success", "repair.to"))
        direction[name] = push * (1 - 2 * value if kind == "probability" else 1) * (free | edge)
    return direction


def total(engine, evidence):
    return engine.unit_log_likelihood(evidence).sum()


@pytest.mark.parametrize("seed", range(10))
def test_the_score_matches_finite_differences_even_at_zeros(seed):
    engine, evidence = with_every_parameter(seed)
    assert any((value == 0).any() for name, value in engine.draws.items() if value.dim() > 1)
    _, gradient = engine.score(evidence)
    direction = inward(engine, seed, move_zeros=True)
    along = sum((gradient[name] * direction[name]).sum() for name in direction)
    assert float(along) == pytest.approx(
        slope(lambda each: total(each, evidence), engine, direction), rel=1e-5
    )


@pytest.mark.parametrize(("seed", "method"), [(0, "exact"), (1, "exact"), (3, "factored")])
def test_gradients_through_logarithms_are_finite_and_right(seed, method, monkeypatch):
    monkeypatch.setattr(beliefs, "_nothing_lost", lambda *_: False)
    sizes = {"components": 7, "processes": 4, "gauges": 5} if method == "factored" else {}
    engine, evidence = with_every_parameter(seed, Limits(method), **sizes)
    assert engine.beliefs(evidence).method == method
    _, gradient = engine.score(evidence)
    direction = inward(engine, seed, move_zeros=False)
    along = sum((gradient[name] * direction[name]).sum() for name in direction)
    assert float(along) == pytest.approx(
        slope(lambda each: total(each, evidence), engine, direction), rel=1e-5
    )


@pytest.mark.parametrize("seed", range(4))
def test_smoothed_marginals_are_differentiable(seed):
    engine, evidence = with_every_parameter(seed)

    def belief(each):
        marginals = each.beliefs(evidence, ["c0", "p2"], "smooth").marginals
        return marginals["c0"][0, 0, 1, 0] + 2 * marginals["p2"][0, 0, 3, -1]

    direction = inward(engine, seed, move_zeros=True)
    size = torch.zeros((), dtype=torch.float64, requires_grad=True)
    belief(
        replace(engine, draws={name: each + size * direction[name] for name, each in engine.draws.items()})
    ).backward()
    assert float(size.grad) == pytest.approx(slope(belief, engine, direction), rel=1e-5, abs=1e-7)


def test_draws_in_a_batch_do_not_mix(monkeypatch):
    engine, evidence = with_every_parameter(5)

    def changed(power):
        rows = {name: value**power for name, value in engine.draws.items() if value.dim() > 1}
        numbers = {name: value.sign() * value.abs() ** power for name, value in engine.draws.items()}
        return replace(engine, draws=numbers | {name: row / row.sum() for name, row in rows.items()})

    each = [changed(power) for power in (1, 0.9, 1.2)]
    together = replace(
        engine, draws={name: torch.cat([one.draws[name] for one in each]) for name in engine.draws}
    )
    expected = [one.score(evidence) for one in each]
    for numbers in (1 << 17, 1):
        monkeypatch.setattr(batches, "CACHED_NUMBERS", numbers)
        values, gradient = together.score(evidence)
        torch.testing.assert_close(values, torch.cat([value for value, _ in expected]))
        for name in (name for name, slopes in gradient.items() if slopes.dim() == 1):
            torch.testing.assert_close(gradient[name], torch.cat([one[name] for _, one in expected]))


def test_the_score_is_finite_where_a_reading_is_very_unlikely():
    gauge = {
        "measures": "part",
        "gaussian": {"working": {"mean": 0, "sd": 1}, "failed": {"mean": 30, "sd": 1}},
    }
    plant = PlantSpec(
        components={"part": {"life": {"distribution": "exponential", "mean": 5}}}, gauges={"heat": gauge}
    )
    network, history = Network(plant), read_history(pd.DataFrame({"period": [0, 1], "heat": [30, 0]}), plant)
    engine = Engine(network, {"heat.gaussian.working.mean": torch.zeros(1, dtype=torch.float64)})
    _, gradient = engine.score(Evidence.of(network, history, "cpu", torch.float64))
    assert float(gradient["heat.gaussian.working.mean"]) == pytest.approx(30)
