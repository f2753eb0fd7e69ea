import numpy as np
import pandas as pd
import pyro
import pyro.distributions as dist
import pytest
import torch
from scipy import stats

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.engine.filtering.learning import SweptDensity
from ppl_maint.examples.histories import simulate_history

GAUGE = {
    "measures": "pump",
    "levels": ["ok", "bad"],
    "p_level": {"working": [0.9, 0.1], "failed": [0.2, 0.8]},
}
PUMP = Plant(
    time_unit="day",
    components={
        "pump": {"life": {"distribution": "exponential", "mean": 12}, "label": "Feed pump"},
        "fan": {"life": {"distribution": "exponential", "mean": 30}},
    },
    gauges={"gauge": GAUGE},
)
HISTORY = simulate_history(PUMP, 15, 8, replacing=0.1, gaps=0.2)[0].to_frame(PUMP)
QUIET = {"progress": False}


def assert_quantiles(estimate, distribution):
    """Each quantile's share of the true posterior is within four standard errors, from the ESS."""
    levels = np.array([0.05, 0.5, 0.95])
    shares = distribution(estimate[["low", "median", "high"]].to_numpy(float))
    assert (np.abs(shares - levels) < 4 * np.sqrt(levels * (1 - levels) / estimate["ess"])).all()


def grid_posterior(log_likelihood, low, high):
    means = np.geomspace(0.5, 500, 2000)
    log_density = stats.norm.logpdf(np.log(means), np.log(low * high) / 2, np.log(high / low) / 3.28971)
    log_density += log_likelihood(means)
    reached = np.exp(log_density - log_density.max()).cumsum()
    return lambda values: np.interp(values, means, reached / reached[-1])


def history_log_likelihood(means):
    """A plain forward pass, for every mean at once."""
    total, kept = 0, np.exp(-1 / means)
    for _, rows in HISTORY.groupby("unit"):
        working = np.ones_like(means)
        for reading, replaced in zip(rows["gauge"], rows["replaced"], strict=True):
            if_working, if_failed = {"ok": (0.9, 0.2), "bad": (0.1, 0.8), "": (1, 1)}[reading]
            chance = working * if_working + (1 - working) * if_failed
            total += np.log(chance)
            working = (1 if "pump" in replaced else working * if_working / chance) * kept
    return total


@pytest.fixture(scope="module")
def learned():
    return ppl_maint.learn(PUMP, HISTORY, prior={"*.life.mean": (3, 60)}, **QUIET)


def test_the_posterior_matches_quadrature_and_an_unseen_part_keeps_its_prior(learned):
    table = learned.summary().set_index("parameter")
    assert_quantiles(table.loc["pump.life.mean"], grid_posterior(history_log_likelihood, 3, 60))
    assert_quantiles(table.loc["fan.life.mean"], grid_posterior(np.zeros_like, 3, 60))
    assert learned.uninformed == ("fan.life.mean",)
    assert len(learned.warnings) == 1
    assert "did not inform 'fan.life.mean'" in learned.warnings[0]


def test_nuts_matches_quadrature():
    result = ppl_maint.learn(
        PUMP, HISTORY, prior={"pump.life.mean": (3, 60)}, method="nuts", draws=60, warmup=40, **QUIET
    )
    estimate = result.summary().iloc[0]
    assert estimate["r_hat"] < 1.1
    assert_quantiles(estimate, grid_posterior(history_log_likelihood, 3, 60))


def test_records_and_histories_inform_one_posterior_across_time_units():
    hours = np.array([100.0, 700, 1500, 900, 1200])
    records = pd.DataFrame(
        {
            "group": [*["feed pump"] * 5, "mill"],
            "time (hours)": [*hours, 9],
            "event": ["failed"] * 4 + ["censored"] * 2,
        }
    )
    result = ppl_maint.learn(PUMP, HISTORY, records=records, prior={"pump.life.mean": (3, 60)}, **QUIET)

    def both(means):
        return history_log_likelihood(means) - 4 * np.log(means) - hours.sum() / 24 / means

    assert_quantiles(result.summary().iloc[0], grid_posterior(both, 3, 60))
    assert any("'mill'" in warning for warning in result.warnings)
    likelihood = result.to_arviz().log_likelihood
    assert (likelihood.sizes["unit"], likelihood.sizes["run"]) == (8, 5)


def test_an_outage_log_informs_lives_and_repair_times_as_it_does_in_fit(small_log, small_fit):
    life = {"distribution": "weibull", "shape": {"prior": [0.2, 5]}, "scale": {"prior": [2, 5000]}}
    time = {"distribution": "lognormal", "shape": {"prior": [0.2, 5]}, "scale": {"prior": [0.01, 100]}}
    plant = Plant(time_unit="days", components={"pump": {"life": life, "repair": {"time": time}}})
    result = ppl_maint.learn(
        plant, records=small_log, from_="2020-01-01", to="2025-01-01", method="laplace", **QUIET
    )
    table, pump = (
        result.summary().set_index("parameter"),
        next(g for g in small_fit.groups if g.name == "pump"),
    )
    for path, estimate, hours in (
        ("life.shape", pump.life["shape"], 1),
        ("life.scale", pump.life["scale"], 24),
        ("repair.time.scale", pump.repair_time["scale"], 24),
    ):
        assert table.loc[f"pump.{path}", "median"] * hours == pytest.approx(
            estimate.median, abs=(estimate.high - estimate.low) / 5
        )


def test_a_row_that_is_seen_has_its_dirichlet_posterior_and_keeps_its_zeros():
    def wearing(first):
        return Plant(
            components={
                "seal": {
                    "states": ["good", "worn", "bad", "failed"],
                    "transition": [first, *np.eye(4)[[0, 0, 0]]],
                }
            }
        )

    history, truth = simulate_history(wearing([0.6, 0.3, 0, 0.1]), 20, 5, seen=["seal"])
    plant = wearing({"dirichlet": [2, 1, 0, 1]})
    result = ppl_maint.learn(plant, history.to_frame(plant), **QUIET)
    counts = np.bincount(truth["seal"][:, 1:][truth["seal"][:, :-1] == 0], minlength=4) + np.array(
        [2, 1, 0, 1]
    )
    assert (result.plant.draws["seal.transition.good"][:, 2] == 0).all()
    for (_, estimate), count in zip(result.summary().iterrows(), counts[counts > 0], strict=True):
        assert_quantiles(estimate, stats.beta(count, counts.sum() - count).cdf)


def test_gauges_and_tables_are_recovered():
    truth = {
        "heat.gaussian.failed.mean": 3,
        "heat.gaussian.working.sd": 1,
        "flow.p_available.working": 0.8,
        "pump.life.shape": 2.5,
    }
    plant = Plant(
        components={"pump": {"life": {"distribution": "weibull", "shape": 2.5, "scale": 8}}},
        processes={"flow": {"parents": ["pump"], "p_available": {"working": 0.8, "failed": 0.1}}},
        gauges={
            "heat": {
                "measures": "pump",
                "gaussian": {"working": {"mean": 0, "sd": 1}, "failed": {"mean": 3, "sd": 1}},
            }
        },
    )
    history = simulate_history(plant, 20, 40, replacing=0.05, gaps=0.3, seen=["flow"])[0].to_frame(plant)
    wrong = plant.with_values({name: 0.7 * value for name, value in truth.items()})
    result = ppl_maint.learn(wrong, history, unknown=list(truth), **QUIET)
    assert result.warnings == ()
    for name, value in truth.items():
        draws = result.plant.draws[name]
        assert abs(draws.mean() - value) < 3.5 * draws.std() < 0.5 * value


def test_a_pyro_distribution_is_a_prior_and_a_contradicted_prior_is_flagged():
    prior = dist.Gamma(torch.tensor(400.0), torch.tensor(400 / 200))
    result = ppl_maint.learn(PUMP, HISTORY, prior={"pump.life.mean": prior}, **QUIET)

    def log_density(means):
        return history_log_likelihood(means) + stats.gamma.logpdf(means, 400, scale=0.5) + np.log(means)

    assert_quantiles(result.summary().iloc[0], grid_posterior(log_density, 1e-30, 1e30))
    brief = pd.DataFrame({"group": "pump", "days": range(1, 11), "event": "failed"})
    held = ppl_maint.learn(PUMP, HISTORY, records=brief, prior={"pump.life.mean": (200, 600)}, **QUIET)
    assert "far out in the prior" in held.warnings[-1]


def test_stock_pyro_gives_the_program_the_density_that_is_sampled(learned):
    density = SweptDensity(learned.program)
    point = torch.tensor([2.0, 3.0], dtype=torch.float64, requires_grad=True)
    program = pyro.condition(learned.program, dict(zip(learned.plant.unknowns, point.exp(), strict=True)))
    expected = pyro.poutine.trace(program).get_trace().log_prob_sum() + point.sum()
    (value,), (gradient,) = density.gradient(1)(point.detach().numpy()[None])
    assert value == pytest.approx(expected.item())
    np.testing.assert_allclose(gradient, torch.autograd.grad(expected, point)[0])


def test_the_fitted_plant_is_saved_and_accepted_wherever_a_plant_is(learned, tmp_path, arviz):
    learned.save(tmp_path)
    saved = Plant.load(tmp_path)
    np.testing.assert_array_equal(saved.draws["pump.life.mean"], learned.plant.draws["pump.life.mean"])
    assert ppl_maint.check(tmp_path).to_dict()["draws"] == 4000
    assert "averaged over 100 draws" in ppl_maint.diagnose(tmp_path / "plant.yaml", HISTORY).notes[0]
    row = ppl_maint.forecast(saved, periods=2, draws=4000).summary().set_index("node").loc["pump"]
    assert row["life_mean"] == pytest.approx(saved.draws["pump.life.mean"].mean())

    data = arviz.from_netcdf(tmp_path / "posterior.nc")
    assert list(arviz.summary(data, kind="stats").index) == ["pump.life.mean", "fan.life.mean"]
    means = data.posterior["pump.life.mean"].to_numpy()[0, :5]
    np.testing.assert_allclose(
        data.log_likelihood["history"][0, :5].sum("unit"), history_log_likelihood(means)
    )
    with pytest.raises(InputError, match="would overwrite"):
        ppl_maint.learn(tmp_path / "plant.yaml", HISTORY, out=tmp_path)
    with pytest.raises(InputError, match="would overwrite"):
        ppl_maint.learn(tmp_path, HISTORY, out=tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unknown": "pump.life.men"}, "Did you mean 'pump.life.mean'"),
        ({"unknown": "pump.initial"}, "no scale for a prior"),
        ({"prior": {"gauge.p_level.working": (0.1, 0.2)}}, "is a row"),
        ({"prior": {"pump.life.mean": (9, 3)}}, "pump.life.mean"),
        ({"prior": {"pump.life.mean": dist.Normal(0.0, 1.0)}}, "above 0"),
        ({"method": "em"}, "--method"),
        ({"history": None}, "Give a history"),
        ({"by": "unit"}, "--records"),
        (
            {"records": pd.DataFrame({"group": ["x", "y"], "time": 3, "event": "failed"})},
            "none of its groups",
        ),
        ({"records": pd.DataFrame({"group": "fan", "cycles": [3], "event": "failed"})}, "in cycles"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        ppl_maint.learn(PUMP, **{"history": HISTORY} | options)


def test_records_go_to_the_part_of_their_name_and_cannot_precede_its_location():
    life = {"distribution": "weibull", "shape": 1, "scale": {"prior": [1, 1000]}, "location": 2}
    plant = Plant(components={"pump_1_1": {"life": life}, "pump_11": {"life": life}})
    records = pd.DataFrame({"group": ["Pump 1-1", "pump 11"] * 5, "time": [5, 500] * 5, "event": "failed"})
    short, long = ppl_maint.learn(plant, records=records, method="laplace", **QUIET).summary()["median"]
    assert short < 10 < 200 < long
    with pytest.raises(InputError, match="before the `location`"):
        ppl_maint.learn(plant, records=records.assign(time=[1, 500] * 5))


@pytest.mark.parametrize("entry", [{"prior": [0.1, 0.5], "name": "chain"}, {"dirichlet": [0, 1]}])
def test_an_unknown_that_could_not_be_reported_is_refused(entry):
    with pytest.raises(InputError, match=r"pump\.initial"):
        PUMP.with_values({"pump.initial": entry})


@pytest.mark.slow
def test_lives_of_the_thermal_plant_are_recovered_from_a_wrong_start():
    thermal, truth = Plant.load("thermal"), {"condenser.life.mean": 4, "tachometer_1.life.mean": 3}
    history, _ = simulate_history(thermal.with_values(truth), 50, 3, replacing=0.25, gaps=0.2)
    result = ppl_maint.learn(thermal, history.to_frame(thermal), unknown=list(truth), draws=20, **QUIET)
    for name, value in truth.items():
        draws = np.log(result.plant.draws[name])
        assert (
            abs(draws.mean() - np.log(value))
            < 3 * draws.std()
            < np.log(thermal.parameters[name].value / value)
        )
