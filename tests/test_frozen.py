"""Files that a release saved. They are never rewritten: every later release must open them."""

from pathlib import Path

import pytest
import yaml

import ppl_maint
from ppl_maint.experts.pooled_file import read_priors


def test_a_fitted_plant_of_format_1_opens_whole():
    plant = ppl_maint.Plant.load(Path(__file__).parent / "frozen" / "format-1.yaml")
    assert {name: draws.tolist() for name, draws in plant.draws.items()} == {
        "shape": [1.5, 2.25],
        "seal.transition.good": [[0.75, 0.25, 0], [0.875, 0.125, 0]],
    }
    assert (plant.step, plant.components["pump"].replace_cost, plant.gauges["vibration"].bands) == (
        7,
        10,
        (2.5,),
    )
    assert ppl_maint.forecast(plant, periods=2).marginals("seal")["worn"][1] == pytest.approx(0.1875)


def test_a_plant_for_events_of_format_1_opens_whole():
    path = Path(__file__).parent / "frozen" / "format-1-events.yaml"
    plant = ppl_maint.Plant.load(path)
    assert plant.to_dict() == yaml.safe_load(path.read_text("utf-8"))
    result = ppl_maint.availability(plant, horizon=600, runs=20, progress=False)
    assert (result.parts.loc["a", "mean_life"], result.costs.loc["overhauls", "cost"]) == (27.5, 9)


def test_pooled_answers_of_format_1_open():
    reference = f"{Path(__file__).parent / 'frozen' / 'format-1-pooled.yaml'}:Mill scale"
    prior = read_priors({"scale": reference})["scale"]
    assert (prior.edges[0], prior.edges[-1]) == (2000, 30000)
    assert float(prior.shares[0]) == pytest.approx(0.0336134, rel=1e-5)
