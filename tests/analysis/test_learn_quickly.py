"""The quick ways by which `learn` handles a short history. The readings are invented."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import ppl_maint
from ppl_maint.analysis.shared.options import BeliefOptions
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.engine.filtering import learning, short_histories
from ppl_maint.engine.filtering.learning import LearningProgram, RecordedDensity, SweptDensity
from ppl_maint.examples.histories import simulate_history
from ppl_maint.records.tables.options import ReadOptions

STAGES = ["good", "worn", "failed"]
MOVES = np.array([[0.95, 0.05, 0], [0, 0.85, 0.15], [0, 0, 1]])
MEANS, SDS = np.array([2.3, 4.5, 8.0]), np.array([0.4, 1.2, 2.0])
GAUGE = {state: {"mean": mean, "sd": sd} for state, mean, sd in zip(STAGES, MEANS, SDS, strict=True)}
PLANT = ppl_maint.Plant(
    time_unit="weeks",
    components={"pump": {"states": STAGES, "transition": MOVES}},
    gauges={"VIB": {"measures": "pump", "gaussian": GAUGE}},
)
READINGS = np.append(2.3 + 0.3 * np.sin(np.arange(21) * 2.0), [3.4, 3.9, 4.6, 4.9, 5.6])


def weighted_prior_draws(count=100_000):
    """Return draws from the priors of `unknown="VIB"`, with weights from a plain forward pass."""
    normal = np.random.default_rng(0).normal(size=(2, count, 3))
    normal[0, :, 0] /= 10  # the readings fix the healthy mean, so its draws are packed and then reweighted
    means, logs = normal / stats.norm.ppf(0.95)
    means, sds = MEANS + 4 * SDS * means, SDS * 4**logs
    belief, total = np.tile([1.0, 0, 0], (count, 1)), 99 * normal[0, :, 0] ** 2 / 2
    for reading in READINGS:
        joint = belief * np.exp(-(((reading - means) / sds) ** 2) / 2) / sds + 1e-300
        total, belief = total + np.log(joint.sum(1)), joint / joint.sum(1, keepdims=True) @ MOVES
    return np.stack([means, sds], -1).reshape(count, 6), special.softmax(total)


def test_a_posterior_with_two_peaks_is_found_without_nuts():
    history = pd.DataFrame({"Date": pd.date_range("2025-01-06", periods=26, freq="7D"), "VIB": READINGS})
    result = ppl_maint.learn(PLANT, history, unknown="VIB", progress=False)
    assert result.to_dict()["diagnostics"]["method"] == "mixture"
    draws, weights = weighted_prior_draws()
    for column, ends in zip(draws.T, result.summary()[["low", "median", "high"]].to_numpy(), strict=True):
        assert [weights[column < end].sum() for end in ends] == pytest.approx([0.05, 0.5, 0.95], abs=0.035)


def coupled(periods, units):
    life = {"distribution": "weibull", "shape": {"prior": [1, 3]}, "scale": {"prior": [10, 60]}}
    rates = {"good": {"worn": {"prior": [0.02, 0.3]}}, "worn": {"failed": 0.2}}
    flow = {"available": {"mean": 5, "sd": {"prior": [0.5, 2]}}, "unavailable": {"mean": 1, "sd": 1}}
    lamp = {"levels": ["ok", "bad"], "p_level": {"working": [0.9, 0.1], "failed": [0.3, 0.7]}}
    plant = ppl_maint.Plant(
        components={
            "pump": {"life": life},
            "seal": {"states": STAGES, "rates": rates},
            "fan": {"life": {"distribution": "exponential", "mean": 30}},
        },
        processes={"flow": {"parents": ["pump", "seal"], "gate": "and"}},
        gauges={"meter": {"measures": "flow", "gaussian": flow}, "lamp": {"measures": "fan", **lamp}},
    )
    history = simulate_history(plant, periods, units, replacing=0.1, gaps=0.2)[0].to_frame(plant)
    prepared = PreparedPlant.of(plant, history[: len(history) - units + 1], ReadOptions(), BeliefOptions())
    return LearningProgram(prepared.engine, prepared.evidence(), (), {})


@pytest.mark.parametrize(("periods", "units", "most"), [(1, 1, 2000), (70, 3, 2000), (7, 2, 0)])
def test_the_recorded_gradient_is_the_swept_one(periods, units, most, monkeypatch):
    monkeypatch.setattr(short_histories, "_MOST_WORK", most)
    program = coupled(periods, units)
    density = RecordedDensity(program)
    recorded, points = density.gradient(4), density.start + np.random.default_rng(1).normal(size=(4, 4))
    expected = SweptDensity(program).gradient(4)(points)
    monkeypatch.setattr(learning.Engine, "score", None)  # so that only the recording can answer
    for ours, theirs in zip(recorded(points), expected, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-9)


def test_a_point_at_which_the_recording_underflows_is_swept():
    program = coupled(30, 1)
    density = RecordedDensity(program)
    points = density.start + np.array([[0, 0, 0, 0], [0, -40, 0, -8.0]])
    assert density._with_gradient(density._tensor(points))[0].isnan().tolist() == [False, True]
    assert density.gradient(2)(points)[0] == pytest.approx(SweptDensity(program).gradient(2)(points)[0])
