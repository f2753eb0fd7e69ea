"""A life that the library does not ship, from simulated records to a plan, against SciPy."""

import inspect
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyro
import pyro.distributions as dist
import pytest
import torch
from commands import run
from own_lives import bathtub, bathtub_life
from pyro.infer.reparam import LocScaleReparam
from scipy import integrate, stats

import ppl_maint
from ppl_maint import Life
from ppl_maint.programs.lifetime import model, pooling
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.own.fit import OwnLifetimeProgram
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import life_runs

TRUTH = {"early_scale": 20_000, "wear_shape": 5, "wear_scale": 3000}
QUICK = {"method": "laplace", "progress": False}


@pytest.fixture(scope="module")
def table():
    lives = bathtub(**TRUTH).rvs(300, np.random.default_rng(0))
    return pd.DataFrame(
        {"hours": lives.clip(max=3300), "event": np.where(lives < 3300, "failed", "survived")}
    )


@pytest.fixture(scope="module")
def fitted(table):
    return ppl_maint.fit(table, life=bathtub_life, chains=4, draws=250, progress=False)


@pytest.fixture(scope="module")
def peers(fitted):
    """SciPy's distribution at every draw, along the last dimension."""
    draws = fitted._life.thinned
    return bathtub(**{name: draws[name].ravel() for name in TRUTH})


@pytest.fixture(scope="module")
def saved(fitted, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return ppl_maint.study(fitted, failure_cost=10, planned_cost=1, out=folder, progress=False), folder


def scipy_log_likelihood(table, **parameters):
    life, ages = bathtub(**parameters), table["hours"].to_numpy()[:, None]
    return np.where((table["event"] == "failed").to_numpy()[:, None], life.logpdf(ages), life.logsf(ages))


def test_the_posterior_matches_quadrature_of_scipys_likelihood(table, fitted):
    priors = {"early_scale": (9, 2), "wear_shape": (1.3, 0.5), "wear_scale": (8, 1)}
    widths = {"early_scale": 1.6, "wear_shape": 0.5, "wear_scale": 0.12}
    axes = (np.log(TRUTH[name]) + np.linspace(-width, width, 17) for name, width in widths.items())
    logs = dict(zip(widths, (each.ravel() for each in np.meshgrid(*axes)), strict=True))
    density = scipy_log_likelihood(table, **{name: np.exp(each) for name, each in logs.items()}).sum(0)
    density += sum(stats.norm(*priors[name]).logpdf(each) for name, each in logs.items())
    weights = np.exp(density - density.max())
    for name, values in logs.items():
        mean = np.average(values, weights=weights)
        sd = np.average((values - mean) ** 2, weights=weights) ** 0.5
        draws, ess = np.log(fitted._life.thinned[name]), fitted.groups[0].life[name].ess
        assert draws.mean() == pytest.approx(mean, abs=4 * sd / ess**0.5)
        assert draws.std() == pytest.approx(sd, rel=4 / ess**0.5)
    assert fitted.groups[0].wear_out_probability > 0.99
    assert (fitted.model, fitted.groups[0].mle, fitted.groups[0].warnings) == ("bathtub_life", None, ())
    assert any("expects wear-out before it sees the records" in note for note in fitted.notes)


def test_arviz_gets_the_users_sites_and_scipys_likelihood(table, fitted, arviz):
    data = fitted.to_arviz()
    assert data.posterior["wear_shape"].dims == ("chain", "draw")
    assert data.posterior["wear_scale"].dims == ("chain", "draw", "group")
    first = {name: data.posterior[name].to_numpy().ravel()[:1] for name in TRUTH}
    ours = data.log_likelihood["life"].to_numpy()[0, 0]
    np.testing.assert_allclose(np.sort(ours), np.sort(scipy_log_likelihood(table, **first)[:, 0]), rtol=1e-5)
    replicates = data.posterior_predictive["life"].to_numpy()[0, 0]
    shares, cut = bathtub(**first).cdf(replicates), data.posterior_predictive["life_failed"][0, 0].values == 0
    shares += cut * (1 - shares) * np.random.default_rng(0).random(len(shares))
    assert stats.kstest(shares, "uniform").pvalue > 0.001


def test_loo_prefers_the_bathtub_to_every_built_in_life(table):
    scores = ppl_maint.fit(table, life=bathtub_life, compare=True, draws=100, **QUICK).comparison
    assert (scores["model"][0], scores["chosen"][0], len(scores)) == ("bathtub_life", True, 5)
    assert (scores["difference"][1:] < -2 * scores["difference_se"][1:]).all()


def test_a_model_that_a_built_in_life_beats_is_kept_with_a_warning():
    def at_random(groups):
        rate = pyro.sample("rate", dist.LogNormal(-5.0, 2.0))
        return Life(lambda age: rate * age)

    worn = pd.DataFrame({"hours": 100 * np.random.default_rng(0).weibull(4, 60), "event": "failed"})
    result = ppl_maint.fit(worn, life=at_random, compare=True, draws=100, **QUICK)
    assert (result.model, result.groups[0].wear_out_probability) == ("at_random", 0)
    assert not any("expects wear-out" in note for note in result.notes)
    assert any("predicts the records better" in warning for warning in result.warnings)


def test_the_interval_is_the_one_that_scipy_finds(saved, peers):
    ages = np.linspace(0, 1, 801) ** 2 * 4000
    survival = peers.sf(ages[:, None])
    running = integrate.cumulative_simpson(survival, x=ages, axis=0)
    costs = ((10 - 9 * survival[1:]) / running).mean(1)
    best = saved[0].advice[0].best
    assert best.interval == pytest.approx(ages[1:][costs.argmin()], rel=0.005)
    assert best.cost_rate.value == pytest.approx(costs.min(), rel=5e-4)


def test_the_saved_plant_forecasts_scipys_survival(saved, peers):
    plant = ppl_maint.Plant.load(saved[1])
    assert np.array_equal(*(next(iter(each.draws.values())) for each in (plant, saved[0].plant)))
    parts = {name: part | {"repair": None} for name, part in plant.to_dict()["components"].items()}
    unrepaired = ppl_maint.Plant(components=parts, step=plant.step, draws=plant.draws)
    working = ppl_maint.forecast(unrepaired, periods=140, draws=1000).marginals(*parts)["working"]
    np.testing.assert_allclose(working, peers.sf(plant.step * np.arange(140)[:, None]).mean(1), atol=2e-4)


def with_repair_and_loss(plant):
    (name,) = plant.components
    keys = {key: value for key, value in plant.to_dict().items() if key != "format"}
    keys["processes"] = {"output": {"parents": [name], "gate": "and", "loss": 9}}
    return name, keys | {"output": "output", "draws": plant.draws}


def test_availability_of_the_saved_plant_follows_renewal_theory(saved, peers):
    name, keys = with_repair_and_loss(ppl_maint.Plant.load(saved[1]))
    keys["components"][name]["repair"] = {"time": 500}
    result = ppl_maint.availability(ppl_maint.Plant(**keys), horizon=1e6, runs=100, progress=False)
    ages = np.linspace(0, 1, 801) ** 2 * 8000
    means = integrate.simpson(peers.sf(ages[:, None]), x=ages, axis=0)
    assert result.availability == pytest.approx(
        np.mean(means / (means + 500)), abs=4 * result.availability_se
    )


def test_the_planner_does_as_well_as_the_best_age_and_no_better_than_the_bound(saved):
    _, keys = with_repair_and_loss(ppl_maint.Plant.load(saved[1]))
    policies = ["planner:0.2", "corrective", f"age:{saved[0].advice[0].best.interval:.0f}"]
    result = ppl_maint.compare(
        ppl_maint.Plant(**keys | {"step": 200}), policies, periods=60, runs=400, progress=False
    )
    planner, corrective, by_age = result.to_dict()["policies"]
    error = np.hypot(planner["cost"]["se"], corrective["cost"]["se"])
    assert planner["cost"]["mean"] < corrective["cost"]["mean"] - 3 * error
    assert result.lower_bound - 3 * error < planner["cost"]["mean"] < by_age["cost"]["mean"] + 2 * error


def test_the_plant_of_a_log_is_compared_at_the_cost_of_its_failures(small_log):
    def mill_life(groups):
        shape = pyro.sample("shape", dist.LogNormal(1.0, 0.4))
        with pyro.plate("group", len(groups)):
            scale = pyro.sample("scale", dist.LogNormal(8.5, 1.0))
            trip_rate = pyro.sample("trip_rate", dist.LogNormal(-10.0, 1.0))
        return Life(cumulative_hazard=lambda age: trip_rate * age + (age / scale) ** shape)

    pumps = small_log[small_log["component"] == "pump"]
    plant = ppl_maint.study(pumps, life=mill_life, failure_cost=10, planned_cost=1, draws=25, **QUICK).plant
    result = ppl_maint.compare(plant, ["corrective", "planner:0.2"], periods=300, runs=300, progress=False)
    corrective, planner = (each["cost"] for each in result.to_dict()["policies"])
    parts = ppl_maint.availability(plant, horizon=300 * plant.step, runs=2000, seed=1, progress=False).parts
    error = np.hypot(corrective["se"], 10 * parts["failures_se"].item())
    assert corrective["mean"] == pytest.approx(10 * parts["failures"].item(), abs=4 * error)
    assert result.lower_bound - 3 * error < planner["mean"] < corrective["mean"] - 5 * error
    assert result.lower_bound > 0.6 * planner["mean"]


def test_a_life_from_a_cdf_suits_lives_but_not_repairs_that_outlive_its_digits(small_log):
    def from_cdf(groups):
        scale = pyro.sample("scale", dist.LogNormal(8.0, 1.0))
        return Life(lambda age: -torch.log1p(-dist.Weibull(scale, 3.0).cdf(age)))

    pumps = small_log[small_log["component"] == "pump"]
    assert (
        ppl_maint.fit(pumps, life=from_cdf, repair_time="none", draws=100, **QUICK).groups[0].warnings == ()
    )
    with pytest.raises(ppl_maint.InputError, match="runs out of digits"):
        ppl_maint.fit(pumps, life=from_cdf, repair="minimal", **QUICK)


def test_a_file_may_import_its_neighbour_and_keep_its_default_arguments(tmp_path):
    (tmp_path / "usual_scale.py").write_text("LOG_SCALE = 4.0")
    (tmp_path / "life.py").write_text(
        "import pyro, pyro.distributions as dist, torch, ppl_maint, usual_scale\n"
        "def life(centre=usual_scale.LOG_SCALE):\n"
        "    mean = pyro.sample('mean', dist.Normal(centre, 1.0))\n"
        "    return ppl_maint.Life(lambda age: -torch.special.log_ndtr(mean - age.log()))\n"
    )
    hours = np.array([20.0, 60, 90, 300])
    lives = pd.DataFrame({"hours": hours, "event": "failed"})
    mean = ppl_maint.fit(lives, life=f"{tmp_path / 'life.py'}:life", **QUICK).groups[0].life["mean"]
    assert mean.mean == pytest.approx((4 + np.log(hours).sum()) / 5, abs=4 / (5 * mean.ess) ** 0.5)


def test_a_plant_saved_over_a_studys_own_is_not_passed_over_in_silence(saved, tmp_path):
    folder = Path(shutil.copytree(saved[1], tmp_path / "study"))
    (name,) = saved[0].plant.components
    other = ppl_maint.Plant(components={name: Life(lambda age: age)}, output=name, time_unit="hours")
    other.save(folder)
    with pytest.warns(UserWarning, match="was saved over the plant of the run"):
        ppl_maint.tree(other, posterior=folder, mission_time=100)


def test_a_tree_takes_the_same_lives_from_the_fit_its_posterior_file_and_its_plant(fitted, saved, peers):
    lives = {fitted.groups[0].name: {"life": {"distribution": "exponential", "mean": 1}}}
    plant = ppl_maint.Plant(components=lives, output=next(iter(lives)), time_unit="hours")
    for posterior in (fitted, saved[1] / "posterior.nc", saved[1] / "plant.yaml"):
        tree = ppl_maint.tree(plant, posterior=posterior, mission_time=2500)
        assert tree.probability == pytest.approx(peers.cdf(2500).mean(), abs=2e-4)


def test_learn_moves_the_level_of_a_saved_table(saved):
    plant = ppl_maint.Plant.load(saved[1])
    (name,) = plant.components
    shorter = pd.DataFrame({"group": name, "hours": np.linspace(500, 2500, 40), "event": "failed"})
    learned = ppl_maint.learn(plant, records=shorter, draws=50, **QUICK)
    (row,) = learned.summary().itertuples()
    assert row.median > (row.prior_low * row.prior_high) ** 0.5
    assert any("only its level is learned" in note for note in learned.notes)


def test_the_command_line_runs_a_file_once_and_saved_results_never_do(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.to_csv("lives.csv", index=False)
    source = Path(sys.modules["own_lives"].__file__).read_text("utf-8")
    Path("life.py").write_text(source + "\nimport pathlib\npathlib.Path('ran').touch()\n")
    printed = json.loads(
        run("study lives.csv --life life.py:bathtub_life --method laplace --draws 50 --out r --json")
    )
    assert (printed["model"]["life"], set(printed["groups"][0]["life"])) == ("bathtub_life", set(TRUTH))
    assert "life.py" in [each["name"] for each in json.loads(Path("r/study.run.json").read_text())["inputs"]]
    Path("ran").unlink()
    for command in (
        "check r",
        "forecast r --periods 3 --sensitivity all",
        "availability r --horizon 100 --runs 5",
    ):
        run(command)
    assert not Path("ran").exists()


def test_a_weibull_of_ones_own_gives_the_built_in_posterior_on_a_log_with_unknown_ages(small_log):
    def weibull(groups):
        with pyro.plate("parts", len(groups)):
            shape = pyro.sample("shape", dist.LogNormal(0.0, 1.0))
            scale = pyro.sample("scale", dist.LogNormal(0.0, 1.0))
        return Life(lambda age: (age / scale) ** shape)

    options = {"prior": {"scale": (500, 20_000)}, "pool": False, "repair_time": "none", "progress": False}
    log = small_log[small_log["component"] != "valve"]
    own, built_in = (
        ppl_maint.fit(log, life=life, chains=4, draws=250, **options) for life in (weibull, None)
    )
    for ours, theirs in zip(own.groups, built_in.groups, strict=True):
        for name, estimate in theirs.life.items():
            error = (estimate.high - estimate.low) / 3.3 * (1 / estimate.ess + 1 / ours.life[name].ess) ** 0.5
            assert ours.life[name].mean == pytest.approx(estimate.mean, abs=4 * error)
        assert ours.wear_out_probability == pytest.approx(theirs.wear_out_probability, abs=0.03)


def test_the_library_adds_imperfect_repair_to_a_users_life():
    def gompertz(groups):
        growth = pyro.sample("growth", dist.LogNormal(-4.0, 1.0))
        level = pyro.sample("level", dist.LogNormal(-2.0, 2.0))
        return Life(lambda age: level * (growth * age).expm1())

    rng, life, rows = np.random.default_rng(0), stats.gompertz(0.05, scale=40), []
    for unit in range(30):
        age = clock = 0.0
        for _ in range(8):
            failure = life.isf(life.sf(age) * rng.random())
            age, clock = 0.4 * failure, clock + failure - age
            rows.append((f"unit {unit}", clock, "failed"))
    table = pd.DataFrame(rows, columns=["unit", "hours", "event"])
    study = ppl_maint.study(
        table, life=gompertz, repair="kijima2", by="fleet", column={"unit": "unit"}, draws=50, **QUICK
    )
    for name, truth in {"growth": 1 / 40, "level": 0.05, "effectiveness": 0.6}.items():
        estimate = study.fit.groups[0].life[name]
        assert estimate.median == pytest.approx(truth, abs=estimate.high - estimate.low)
    (part,) = study.plant.components.values()
    assert (part.life.distribution, part.repair.model) == ("table", "kijima2")


def test_vectors_derived_sites_and_pyros_own_reparameterisers_are_reported_by_group():
    @pyro.poutine.reparam(config={"log_level": LocScaleReparam(0.0)})
    def steps(groups):
        rates = pyro.sample("rates", dist.LogNormal(torch.zeros(2), 1.0).to_event(1))  # two, like the groups
        with pyro.plate("machines", len(groups)):
            level = pyro.sample("log_level", dist.Normal(-4.0, 1.5)).exp()
        pyro.deterministic("first_rate", level * rates[0])
        return Life(lambda age: level * (rates[0] * age.clamp(max=50) + rates[1] * (age - 50).clamp(min=0)))

    hours = np.random.default_rng(0).exponential(np.repeat([20, 200], 100))
    table = pd.DataFrame({"group": np.repeat(["quick", "slow"], 100), "hours": hours, "event": "failed"})
    quick, slow = (group.life for group in ppl_maint.fit(table, life=steps, draws=100, **QUICK).groups)
    assert list(quick) == ["rates[0]", "rates[1]", "log_level_decentered", "log_level", "first_rate"]
    assert quick["rates[1]"] == slow["rates[1]"]
    for life, truth in ((quick, 1 / 20), (slow, 1 / 200)):
        assert life["first_rate"].median == pytest.approx(
            truth, abs=life["first_rate"].high - life["first_rate"].low
        )


def test_priors_in_the_wrong_unit_and_priors_that_decide_are_warned_of():
    def in_years(groups):
        scale = pyro.sample("scale", dist.LogNormal(0.0, 0.5))
        unseen = pyro.sample("unseen", dist.LogNormal(-20.0, 0.5))
        return Life(lambda age: age / scale + unseen * age)

    table = pd.DataFrame({"hours": np.linspace(2000, 9000, 20), "event": "failed"})
    warnings = " ".join(ppl_maint.fit(table, life=in_years, chains=2, draws=100, progress=False).warnings)
    assert "pull 'scale' far outside its prior" in warnings
    assert "The prior dominates 'unseen'" in warnings


def test_no_tensor_of_a_users_model_is_made_on_the_default_device(table):
    likelihood = Likelihood(life_runs(read_records(table), "fleet"))
    with torch.device("meta"):
        trace = pyro.poutine.trace(OwnLifetimeProgram(likelihood, bathtub_life)).get_trace()
    assert trace.log_prob_sum().isfinite()
    assert torch.get_default_dtype() == torch.float32


def test_the_guide_shows_the_built_in_model_as_it_is():
    guide = (Path(__file__).parents[2] / "docs" / "guides" / "own-model.md").read_text("utf-8")
    for function in (
        model.weibull,
        model.log_shapes,
        model.with_records,
        pooling.pooled,
        pooling.independent,
    ):
        assert inspect.getsource(function) in guide
