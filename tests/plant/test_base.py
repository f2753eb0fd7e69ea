"""A plant file that names another as its base."""

import pickle

import numpy as np
import pytest

import ppl_maint
from ppl_maint import InputError, Plant

LIFE = {"distribution": "weibull", "shape": {"prior": [1, 4]}, "scale": {"prior": [50, 200]}}
DRAWS = {"pump.life.shape": np.linspace(2, 3, 400), "pump.life.scale": np.linspace(80, 120, 400)}


@pytest.fixture
def on_base(tmp_path):
    parts = {"pump": {"life": LIFE, "initial": 0.9, "replace_cost": 5, "repair": {"time": 2, "cost": 9}}}
    fitted = Plant(name="fitted", description="From a fit.", time_unit="days", components=parts, draws=DRAWS)
    fitted.save(f"{tmp_path}/study/")

    def load(text, base="study"):
        (tmp_path / "mine.yaml").write_text(f"format: 1\nbase: {base}\n{text}\n")
        return Plant.load(tmp_path / "mine.yaml")

    return load


def test_entries_are_added_changed_and_removed(on_base):
    plant = on_base("description: Mine.\ncomponents: {pump: {replace_cost: null, repair: {time: 1w}}}")
    pump = plant.to_dict()["components"]["pump"]
    assert (pump["repair"]["time"]["mean"], pump["repair"]["cost"], "replace_cost" in pump) == (7, 9, False)
    assert (plant.name, plant.description) == ("fitted", "Mine. From a fit.")
    np.testing.assert_equal(dict(plant.draws), DRAWS)
    assert on_base("crews: 1", "standby").crews == 1


def test_a_new_way_of_ageing_takes_the_place_of_the_old(on_base):
    exponential = on_base("components: {pump: {life: {distribution: exponential, mean: 9}}}")
    assert (exponential.unknowns, exponential.draws) == ({}, None)
    assert on_base("components: {pump: {rates: {working: {failed: 0.1}}}}").components["pump"].life is None


def test_a_new_unknown_is_drawn_from_its_prior_beside_the_fitted_draws(on_base, tmp_path):
    plant = on_base("components: {pump: {warning: {prior: [2, 30]}, life: {shape: {prior: [1, 2]}}}}")
    np.testing.assert_equal(plant.draws["pump.life.scale"], DRAWS["pump.life.scale"])
    assert np.quantile(plant.draws["pump.warning.time"], [0.05, 0.95]) == pytest.approx([2, 30], rel=0.25)
    assert np.median(plant.draws["pump.life.shape"]) == pytest.approx(2**0.5, rel=0.1)
    assert plant.parameters["pump.initial"].value == pytest.approx((0.9, 0, 0.1))
    for copy in (plant, pickle.loads(pickle.dumps(plant)), plant.with_values({"pump.repair.time.mean": 3})):
        warnings = ppl_maint.diagnose(copy, suppose="pump", draws=2).warnings
        assert any("no fit of 'pump.life.shape', 'pump.warning.time'" in text for text in warnings)
    assert "have not been fitted" in Plant.load(plant.save(tmp_path / "whole.yaml")).description


@pytest.mark.parametrize(
    ("text", "base", "words"),
    [
        ("", "studdy", "mine.yaml, line 2, base: There is no plant file"),
        ("", "mine.yaml", "lead back to mine.yaml"),
        ("time_unit: hours", "study", "line 3, time_unit: the base counts time in days"),
        ("components: {pump: {warnin: 3}}", "study", "line 3, components.pump.warnin: .*'warning'"),
        ("components: {pumb: {warning: 3}}", "study", "components.pumb.*Did you mean 'pump'"),
    ],
)
def test_mistakes_are_named(on_base, text, base, words):
    with pytest.raises(InputError, match=words):
        on_base(text, base)
