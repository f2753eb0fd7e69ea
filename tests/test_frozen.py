"""Files that a release saved. They are never rewritten: every later release must open them."""

from pathlib import Path

import pytest

import ppl_maint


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
