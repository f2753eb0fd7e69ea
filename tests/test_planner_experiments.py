"""The planner's experiments: IMP-MARL against its published costs, and random plants against tuned rules."""

import runpy
from pathlib import Path

import pytest

EXPERIMENTS = Path(__file__).parents[1] / "experiments"


@pytest.mark.slow
def test_imp_marl_has_the_published_costs_of_doing_nothing_and_of_the_heuristic(public_data):
    folder = (public_data / "planning" / "imp_marl" / "bins.csv").parent
    found = runpy.run_path(str(EXPERIMENTS / "imp_marl.py"))["run"](folder, "4-of-5", False, 1000)
    assert found["none"]["mean"] == pytest.approx(108.70, abs=0.005)
    assert found["heuristic"]["mean"] == pytest.approx(25.11, abs=4 * found["heuristic"]["se"])
    assert found["planner"]["mean"] < found["heuristic"]["mean"] - 3 * found["heuristic"]["se"]


@pytest.mark.slow
def test_on_a_random_plant_the_planner_does_not_lose_to_the_best_tuned_rule():
    assert runpy.run_path(str(EXPERIMENTS / "random_plants.py"))["meet"](0, 8, 150)["standard errors"] < 2
