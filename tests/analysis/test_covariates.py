"""Covariates move the log of the scale, in the posterior and in the maximum-likelihood fit."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyro
import pyro.distributions as dist
import pytest
from scipy import optimize, stats

import ppl_maint
from ppl_maint import InputError
from ppl_maint.analysis.fit.curves import probability_picture
from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.plan import FitPlan
from ppl_maint.analysis.saved_lives.known_lives import read_posterior
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.maximum_likelihood import maximise
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import life_runs

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
CASES = Path(__file__).parents[1] / "cases" / "life"
SALINITY = pd.read_csv(CASES / "covariate.csv")
QUICK = {"method": "laplace", "chains": 1, "draws": 500, "progress": False}


@pytest.fixture(scope="module")
def fit():
    return ppl_maint.fit(SALINITY, covariate="salinity", **QUICK)


def runs_of(table, *covariates):
    return FitPlan(read_records(table), ModelOptions(covariate=covariates)).runs


def test_salinity_matches_the_reference(fit):
    (group,) = json.loads(json.dumps(fit.to_dict()))["groups"]
    assert [group["mle"]["shape"], group["mle"]["slope[Salinity]"]] == pytest.approx([3.14, -2.05], abs=0.005)
    slope = group["life"]["slope[Salinity]"]
    assert slope["median"] == pytest.approx(-2.05, abs=0.08) and slope["high"] < -1.5
    assert group["typical_item"] == {"Salinity": pytest.approx(SALINITY["Salinity"].mean())}
    assert "typical item with Salinity = " in " ".join(fit.notes)
    assert "Did not use" not in " ".join(fit.notes)


def test_the_insulators_match_lifelines(public_data):
    records = read_records(public_data / "life" / "relife_insulator_string.csv")
    runs = life_runs(records, "group", covariates=["pHCl", "pH2SO4", "HNO3"])
    best = maximise(Likelihood(runs))
    found = [best.life.log_shape.exp().item(), *best.slopes[0].numpy() / runs.covariates.spread]
    assert found == pytest.approx([2.174, -2.029, 1.376, -1.769], abs=1e-3)


def test_the_unit_of_a_covariate_changes_only_its_slope(fit):
    other = ppl_maint.fit(
        SALINITY.assign(Salinity=SALINITY["Salinity"] * 1e3 - 7), covariate="Salinity", **QUICK
    )
    ours, theirs = (each.summary()[["median", "low", "high", "mle"]].to_numpy() for each in (fit, other))
    np.testing.assert_allclose(theirs * [[1], [1], [1e3]], ours, rtol=1e-6)


def test_labels_match_scipy_and_one_without_failures_has_no_estimate():
    table = SALINITY.assign(Site=np.resize(["north", "north", "South", "south", "north"], len(SALINITY)))
    age, failed, salinity = table.iloc[:, :3].to_numpy().T

    def cost(point):
        scale = np.exp(
            point[1] + point[2] * (salinity - salinity.mean()) + point[3] * table["Site"].ne("north")
        )
        life = stats.lognorm(np.exp(point[0]), scale=scale)
        return -np.where(failed, life.logpdf(age), life.logsf(age)).sum()

    point = optimize.minimize(cost, [-1, 3, 0, 0]).x
    table.loc[len(table)] = [5.0, 0, salinity.mean(), "east"]
    (group,) = ppl_maint.fit(table, covariate=["Salinity", "Site"], life="lognormal", **QUICK).groups
    found = [group.mle[name] for name in ("shape", "scale", "slope[Salinity]", "slope[Site=South]")]
    assert found == pytest.approx([*np.exp(point[:2]), *point[2:]], rel=1e-3)
    assert group.mle["slope[Site=east]"] is None
    assert ["'Site=east' leans on its prior" in warning for warning in group.warnings] == [True]


def test_each_item_has_its_own_life_in_predictions_and_in_arviz(fit, arviz, tmp_path):
    draws, (age, failed, salinity) = fit._life.thinned, SALINITY.to_numpy().T
    scale = draws["scale"] * np.exp(draws["covariate_slope"][:, 0] * (salinity - salinity.mean()))
    lives = stats.weibull_min(draws["shape"], scale=scale)
    np.testing.assert_allclose(fit._life.lives_of(np.array([7, 2])).mean, lives.mean()[:, [7, 2]], rtol=1e-7)
    data = fit.to_arviz()
    expected = np.where(failed, lives.logpdf(age), lives.logsf(age))
    np.testing.assert_allclose(data.log_likelihood["life"][0], expected, rtol=1e-5)
    assert stats.spearmanr(data.posterior_predictive["life"][0].mean("draw"), salinity).statistic < -0.95
    fit.save(tmp_path)
    assert read_posterior(tmp_path).groups[0].fails_by(30) == pytest.approx(
        1 - np.exp(-((30 / draws["scale"]) ** draws["shape"]))[:, 0]
    )


def test_the_plot_shows_the_records_as_typical_items(fit):
    points = probability_picture(fit._life, 0).observed
    assert np.polyfit(np.log(points.index), np.log(points), 1)[0] == pytest.approx(3.14, abs=0.4)


def test_a_users_own_life_takes_covariates(fit):
    def own():
        shape = pyro.sample("shape", dist.LogNormal(0.0, 1.0))
        scale = pyro.sample("scale", dist.LogNormal(3.3, 2.0))
        return ppl_maint.Life(cumulative_hazard=lambda age: (age / scale) ** shape)

    theirs = ppl_maint.fit(SALINITY, life=own, covariate="Salinity", **QUICK)
    assert theirs.summary()["median"].tolist() == pytest.approx(fit.summary()["median"].tolist(), rel=0.05)
    assert theirs.b_life(10)["median"].item() == pytest.approx(fit.b_life(10)["median"].item(), rel=0.05)
    ours, others = (each._life.lives_of(np.arange(4)).mean.median(0).values for each in (fit, theirs))
    np.testing.assert_allclose(others, ours, rtol=0.05)


def test_each_mode_has_its_own_slope():
    rng = np.random.default_rng(0)
    load = rng.normal(size=400)
    lives = np.stack([rng.weibull(3, 400) * np.exp(-0.5 * load), rng.weibull(2, 400)], 1)
    table = pd.DataFrame(
        {"Hours": lives.min(1), "Failure mode": np.array(["a", "b"])[lives.argmin(1)], "Load": load}
    )
    fit = ppl_maint.fit(table, covariate="Load", **QUICK)
    slopes = {group.name: group.life["slope[Load]"].median for group in fit.groups}
    assert slopes == pytest.approx({"a": -0.5, "b": 0}, abs=0.1)
    item = fit._items._life.lives_of(np.array([5]))
    modes = [fit._life.lives_of(np.array([series])).log_survival(item.tensor(1)) for series in (5, 405)]
    np.testing.assert_allclose(item.log_survival(item.tensor(1)), sum(modes))


@pytest.mark.parametrize("repair", ["perfect", "minimal"])
def test_a_log_takes_its_covariates_from_the_register(repair):
    rng = np.random.default_rng(1)
    register = pd.DataFrame(
        {"Unit": [f"P{each}" for each in range(12)], "duty": ["light", "light", "heavy"] * 4}
    )
    rows = [
        (unit, pd.Timestamp("2020-01-01") + pd.Timedelta(hours=round(hours)))
        for unit, duty in register.to_numpy()
        for hours in rng.exponential(400 if duty == "heavy" else 1200, 60).cumsum()
        if hours < 17_000
    ]
    log = pd.DataFrame(rows, columns=["Unit", "Start"]).assign(Type="forced")
    log["End"] = log["Start"] + pd.Timedelta(minutes=10)
    options = {
        "assets": register[::-1],
        "new_at_start": True,
        "repair_time": "none",
        "from_": "2020",
        "to": "2021-12-09",
    }
    study = ppl_maint.study(log, covariate="duty", repair=repair, **options, **QUICK)
    (group,) = study.fit.groups
    assert group.life["slope[duty=heavy]"].low < np.log(1 / 3) < group.life["slope[duty=heavy]"].high < -0.7
    assert "do not change the result" not in " ".join(study.fit.notes)
    assert "typical item" in " ".join(study.assumptions)
    with pytest.raises(InputError, match="wider groups"):
        ppl_maint.fit(log, covariate="duty", by="unit", **options)


def test_azures_bare_columns_are_covariates(public_data):
    folder = public_data / "maintenance"
    log = ppl_maint.events(folder / "azure_failures.csv", assets=folder / "azure_machines.csv")
    runs = life_runs(log, "component", covariates=["model", "age"])
    machines = pd.read_csv(folder / "azure_machines.csv")
    assert runs.covariates.terms == ("model=model1", "model=model2", "model=model4", "age")
    assert runs.covariates.typical_items[0] == {
        "model": "model3",
        "age": pytest.approx(machines["age"].mean()),
    }
    assert runs.covariates.values[runs.series_names.index("2 / comp1")].tolist() == [0, 0, 1, 7]


def test_a_missing_number_is_typical_and_a_missing_label_is_a_label():
    table = pd.DataFrame({"Hours": [1, 2, 3, 4], "Status": "F", "Count": [1, 3, 1, 1]})
    table = table.assign(Load=[10, 30, None, 50], Site=["a", "a", "b", None])
    covariates = runs_of(table, "Load", "Site").covariates
    assert covariates.terms == ("Load", "Site=(blank)", "Site=b")
    assert covariates.values.tolist() == [[10, 0, 0], [30, 0, 0], [30, 0, 1], [50, 1, 0]]
    assert ["is empty for 1 item" in warning for warning in covariates.warnings] == [True, True]


def test_a_column_of_groups_can_be_a_covariate_instead():
    runs = runs_of(pd.DataFrame({"Hours": [1, 2, 3], "Status": "F", "Model": list("AAB")}), "Model")
    assert (runs.groups, runs.covariates.terms) == (("all",), ("Model=B",))


def test_recurrent_failures_take_what_is_steady_in_each_unit():
    table = pd.DataFrame({"Unit": list("BBAA"), "Hours": [5, 9, 2, 8], "Status": ["F", "end"] * 2})
    table = table.assign(Load=[70, None, 30, 30], Heat=[20, 35, 30, 45])
    runs = runs_of(table, "Load")
    assert dict(zip(runs.series_names, runs.covariates.values[:, 0], strict=True)) == {"A": 30, "B": 70}
    with pytest.raises(InputError, match="one value for each item"):
        runs_of(table, "Heat")


def test_an_unused_column_is_named_as_a_possible_covariate():
    notes = ppl_maint.fit(SALINITY.assign(Remark=[f"see {n}" for n in range(60)]), **QUICK).notes
    assert ["'Salinity' could be a covariate" in note for note in notes].count(True) == 1


@pytest.mark.parametrize(
    ("name", "cells", "words"),
    [
        ("Salt", 1, "no such column"),
        ("Failed", 1, "was read as the event"),
        ("Other", "x", "the same for all"),
        ("Other", ["high", *range(100, 6000, 100)], "'high'"),
        ("Other", [f"tag {n}" for n in range(60)], "60 different labels"),
    ],
)
def test_a_covariate_that_cannot_be_used_is_refused(name, cells, words):
    with pytest.raises(InputError, match=words):
        ppl_maint.fit(SALINITY.assign(Other=cells), covariate=name)


def test_a_log_needs_a_register_for_its_covariates(small_log):
    with pytest.raises(InputError, match="--assets"):
        ppl_maint.fit(small_log, covariate="load")
