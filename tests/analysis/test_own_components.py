"""Users' own models as components of a plant."""

import pickle

import numpy as np
import pandas as pd
import pyro
import pyro.distributions as dist
import pytest
import torch
from own_lives import PEERS, bathtub_life
from scipy import linalg, stats

import ppl_maint
from ppl_maint import InputError, Life, Plant, Stages

STATES = ["good", "worn", "failed"]
READS = {"good": [0.9, 0.1], "worn": [0.2, 0.8], "failed": [0.1, 0.9]}
GAUGES = {"noise": {"measures": "bearing", "levels": ["quiet", "loud"], "p_level": READS}}


def bearing():
    """One parameter sets both rates, which a plant file cannot say."""
    onset = pyro.sample("onset", dist.LogNormal(-2.0, 0.7))
    return Stages(STATES, {"good": {"worn": onset}, "worn": {"failed": 3 * onset}})


def in_place():
    rates = torch.zeros(3, 3)
    rates[0, 1] = pyro.sample("onset", dist.LogNormal(-2.0, 0.7))
    return Stages(STATES, rates)


def step_matrix(onset):
    return linalg.expm(onset * np.array([[-1, 1, 0], [0, -3, 3], [0, 0, 0.0]]))


def failed_by(plant, period, **options):
    return ppl_maint.forecast(plant, periods=period + 1, **options).marginals("bearing")["failed"][period]


@pytest.mark.parametrize(
    "rates",
    [
        {"good": {"worn": 0.1}, "worn": {"failed": 0.3}},
        [0.1, 0.3],
        torch.tensor([0.1, 0.3]),
        [[0, 0.1, 0], [0, 0, 0.3], [0, 0, 0]],
        torch.tensor([[-0.1, 0.1, 0], [0, -0.3, 0.3], [0, 0, 0]]),
    ],
)
def test_rates_in_any_form_give_the_matrix_exponential(rates):
    plant = Plant(components={"bearing": Stages(STATES, rates)})
    assert not plant.unknowns
    assert failed_by(plant, 8) == pytest.approx(step_matrix(0.8)[0, 2])


def test_a_forecast_keeps_the_rates_tied_and_so_does_a_saved_plant(tmp_path):
    plant = Plant(components={"bearing": {"wear": bearing, "replace_cost": 5}})
    chances = [
        step_matrix(8 * each)[0, 2]
        for each in stats.lognorm(0.7, scale=np.exp(-2)).ppf(np.arange(0.5, 500) / 500)
    ]
    opened = Plant.load(plant.save(tmp_path / "own.yaml"))
    for each in (plant, opened, pickle.loads(pickle.dumps(plant))):
        assert failed_by(each, 8, draws=1000) == pytest.approx(
            np.mean(chances), abs=4 * np.std(chances) / 1000**0.5
        )
    np.testing.assert_allclose(
        opened.draws["bearing.rates.worn.failed"], 3 * opened.draws["bearing.rates.good.worn"]
    )
    assert "has not been fitted" in opened.description
    assert opened.components["bearing"].replace_cost == 5


def test_learn_gives_the_posterior_of_a_plain_forward_pass(arviz):
    rng, reads, rows = np.random.default_rng(0), np.array(list(READS.values())), []
    for unit in range(25):
        state = 0
        for period in range(10):
            rows.append((unit, period, rng.choice(2, p=reads[state])))
            state = rng.choice(3, p=step_matrix(0.25)[state])
    history = pd.DataFrame(rows, columns=["unit", "period", "noise"])
    grid, density = np.linspace(-3, 0, 151), []
    for log_onset in grid:
        belief, matrix = np.eye(3)[[0] * 25], step_matrix(np.exp(log_onset))
        for seen in history["noise"].to_numpy().reshape(25, 10).T:
            belief = (belief * reads[:, seen].T) @ matrix
        density.append(np.log(belief.sum(1)).sum() + stats.norm(-2, 0.7).logpdf(log_onset))
    weights = np.exp(np.array(density) - max(density))
    history["noise"] = history["noise"].map({0: "quiet", 1: "loud"})
    learned = ppl_maint.learn(Plant(components={"bearing": bearing}, gauges=GAUGES), history, progress=False)
    found = learned.summary().set_index("parameter")
    assert list(found.index) == ["bearing.onset", "bearing.rates.good.worn", "bearing.rates.worn.failed"]
    onset = found.loc["bearing.onset"]
    error = (onset["high"] - onset["low"]) / 3.3 / onset["ess"] ** 0.5
    assert onset["mean"] == pytest.approx(np.average(np.exp(grid), weights=weights), abs=4 * error)
    assert found.loc["bearing.rates.worn.failed", "mean"] == pytest.approx(3 * onset["mean"])
    assert "bearing.onset" in learned.to_arviz().posterior
    assert ppl_maint.diagnose(learned.plant, history).marginals("bearing", "0").shape == (10, 3)


def test_a_model_can_be_put_into_a_plant_and_gives_way_to_a_number():
    written = Plant(
        components={"bearing": {"states": STATES, "rates": {"good": {"failed": 1}}}}, gauges=GAUGES
    )
    plant = written.with_values({"bearing.wear": bearing})
    assert "bearing.onset" in pyro.poutine.trace(plant.program(periods=1)).get_trace().nodes
    fixed = plant.with_values({"bearing.rates.good.worn": 0.1, "bearing.rates.worn.failed": 0.3})
    assert failed_by(fixed, 8) == pytest.approx(step_matrix(0.8)[0, 2])


def test_a_life_with_known_numbers_is_a_component():
    function, peer = PEERS["bathtub"]
    plant = Plant(step=100, components={"bearing": {"life": Life(function)}})
    assert not plant.unknowns
    assert failed_by(plant, 25) == pytest.approx(peer.cdf(2500), abs=2e-4)


def test_learn_estimates_the_parameters_of_a_life_as_fit_does():
    lives = PEERS["bathtub"][1].rvs(80, np.random.default_rng(0))
    table = pd.DataFrame({"group": "seal", "hours": lives, "event": "failed"})
    options = {"method": "laplace", "draws": 100, "progress": False}
    plant = Plant(time_unit="hours", components={"seal": bathtub_life})
    learned = ppl_maint.learn(plant, records=table, **options).summary().set_index("parameter")
    for name, estimate in ppl_maint.fit(table, life=bathtub_life, **options).groups[0].life.items():
        assert learned.loc[f"seal.{name}", "median"] == pytest.approx(
            estimate.median, abs=0.1 * (estimate.high - estimate.low)
        )


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        (
            lambda: Stages(STATES, [pyro.sample("rate", dist.Normal(0.0, 1.0)), 1]),
            "'good' to 'worn' is -.* when rate = -",
        ),
        (lambda: Stages(STATES, [[0.9, 0.1, 0], [0, 0.7, 0.3], [0, 0, 1]]), "not a transition matrix"),
        (lambda: Stages(STATES, [1, 2, 3]), "a list of 2"),
        (lambda: Stages(STATES, {"good": {"wron": 1}}), "Did you mean 'worn'"),
        (
            lambda: Stages(STATES, [1, 2] if pyro.sample("rate", dist.Gamma(1.0, 1.0)) > 1 else [2, 1]),
            "branches",
        ),
        (in_place, "writes a sampled value into a tensor"),
        (lambda: [1, 2], "returns a list"),
        ({"wear": bearing, "states": ["new", "old", "broken"]}, "Keep one"),
    ],
)
def test_a_wear_model_that_cannot_work_says_why(entry, reason):
    with pytest.raises(InputError, match=reason):
        Plant(components={"bearing": entry})


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"ages": [1, 2], "cumulative_hazard": [0.5, 0.4]}, "never falls"),
        ({"ages": [2, 1], "cumulative_hazard": [0.4, 0.5]}, "each above the one before"),
        ({"ages": [0, 1], "cumulative_hazard": [0.4, 0.5]}, "above 0"),
        ({"ages": [1, 2, 3], "cumulative_hazard": [0.4, 0.5]}, "one for each age"),
        ({"ages": [1, 2]}, "needs 'ages', 'cumulative_hazard'"),
        ({"ages": [1, 2], "cumulative_hazard": {"prior": [1, 2]}}, "'low' and 'high'"),
        (
            {"ages": [1, 2], "cumulative_hazard": {"prior": {"low": [1, 3], "high": [2, 2]}}},
            "at least as large",
        ),
    ],
)
def test_a_wrong_table_is_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        Plant(components={"seal": {"life": {"distribution": "table", **keys}}})
