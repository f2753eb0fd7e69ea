"""The bundled TENT A against the renewal equation, and against an independent simulation of its links."""

import numpy as np
import pytest
from scipy import stats

import ppl_maint

YEAR, RUNS = 307_866, 4000
TABLE_4 = {"K4": 13.286, "K5": 10.935, "K6": 7.460, "K8": 3.475, "K9": 0.153, "K12": 2.708}


@pytest.fixture(scope="module")
def plant():
    return ppl_maint.Plant.load("tent-a")


def simulate(plant, **options):
    return ppl_maint.availability(plant, horizon=YEAR, runs=RUNS, progress=False, **options)


def renewals(life, steps=2000):
    """The renewal equation, by the midpoint rule in the Stieltjes integral."""
    cdf = stats.weibull_min(life.shape, loc=life.location, scale=life.scale).cdf
    width = YEAR / steps
    whole, half = cdf(np.arange(1, steps + 1) * width), cdf((np.arange(steps) + 0.5) * width)
    gains = np.zeros(steps)
    for step in range(steps):
        gains[step] = (whole[step] - gains[:step].sum() + gains[:step] @ half[step:0:-1]) / (1 - half[0])
    return gains.sum()


def test_without_links_failures_solve_the_renewal_equation(plant):
    unlinked = plant.with_values({path: 0 for path in plant.parameters if path.endswith(".strength")})
    parts = simulate(unlinked).parts
    exact = np.array([renewals(part.life) for part in plant.components.values()])
    assert exact.sum() == pytest.approx(39.530, abs=0.005)
    assert (np.abs(parts["failures"] - exact) < 4 * parts["failures_se"]).all()


def test_links_match_an_independent_simulation(plant):
    result = simulate(plant, stronger_links=1.5)
    for part, count in {"K5": 10.68, "K12": 7.10}.items():
        ours = result.parts.loc[part]
        assert ours["failures"] == pytest.approx(count, abs=4 * np.hypot(ours["failures_se"], 0.01))
    links = result.links.set_index(["affected", "cause"])
    for link, change in {("K5", "K8"): -0.052, ("K12", "K6"): -0.065, ("K12", "K8"): -0.078}.items():
        ours = links.loc[link]
        assert ours["change"] == pytest.approx(change, abs=4 * np.hypot(ours["change_se"], 0.01))


@pytest.mark.slow
def test_calibration_gives_table_4_on_fresh_random_numbers(plant):
    calibrated = ppl_maint.Interactions.calibrate(plant, TABLE_4, horizon=YEAR, runs=RUNS, seed=1)
    parts = simulate(calibrated).parts.loc[list(TABLE_4)]
    assert (np.abs(parts["failures"] - list(TABLE_4.values())) < 4 * 2**0.5 * parts["failures_se"]).all()
    # None of these counts has a standard error above 0.5%, and scales move about in proportion.
    for part, scale in {"K4": 23_834, "K5": 28_580, "K12": 73_970}.items():
        assert calibrated.parameters[f"{part}.life.scale"].value == pytest.approx(scale, rel=0.02)
    assert calibrated.components["K7"] == plant.components["K7"]
