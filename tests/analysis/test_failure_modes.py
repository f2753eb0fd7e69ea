"""Failure modes are fitted as competing risks, and advice is for the whole item."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import ppl_maint
from ppl_maint import InputError
from ppl_maint.analysis.saved_lives.known_lives import read_posterior
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import life_runs
from ppl_maint.records.tables.options import ReadOptions

MODES = Path(__file__).parents[1] / "cases" / "life" / "failure-modes.csv"
QUICK = {"method": "laplace", "chains": 1, "draws": 300, "progress": False}


def best(fit):
    return {group.name: [group.mle["shape"], group.mle["scale"]] for group in fit.groups}


def table(text):
    return pd.read_csv(io.StringIO(text))


@pytest.fixture(scope="module")
def fit():
    return ppl_maint.fit(MODES, at_age=1000, **QUICK)


def item_survival(fit, age):
    draws = fit._life.thinned
    return (
        stats.weibull_min(draws["shape"], scale=draws["scale"]).sf(np.asarray(age)[..., None, None]).prod(-1)
    )


def test_modes_match_the_reference(fit):
    assert best(fit) == {
        "Seal": pytest.approx([1.8844, 3543.2], rel=4e-5),
        "Bearing": pytest.approx([3.5167, 2334.6], rel=4e-5),
    }
    assert (fit.by, fit.to_dict()["model"]["pooled"]) == ("mode", False)


def test_the_shock_absorbers_match_lifelines(public_data):
    path = public_data / "life" / "shockabsorber.csv"
    assert best(ppl_maint.fit(path, **QUICK)) == {
        "Mode1": pytest.approx([3.38395, 31205.8], rel=2e-5),
        "Mode2": pytest.approx([2.82221, 40865.9], rel=2e-5),
    }
    together = ppl_maint.fit(path, by="group", **QUICK)
    assert best(together) == {"all": pytest.approx([3.16047, 27718.7], rel=2e-5)}


def test_an_item_survives_only_if_it_survives_every_mode(fit):
    (item,) = json.loads(json.dumps(fit.to_dict()))["items"]
    assert (item["modes"], item["failures"]) == (["Seal", "Bearing"], 10)
    assert item["reliability"][0]["mean"] == pytest.approx(item_survival(fit, 1000).mean())

    def survival(age):
        return np.prod([stats.weibull_min(shape, scale=scale).sf(age) for shape, scale in best(fit).values()])

    assert survival(fit.b_life(10).set_index("group").at["all modes", "mle"]) == pytest.approx(0.9)
    assert item["mean_life"]["mle"] == pytest.approx(integrate.quad(survival, 0, 2e4)[0], rel=1e-6)


def test_the_advice_is_the_best_age_for_the_whole_item(fit, tmp_path):
    study = ppl_maint.study(fit, failure_cost=10, planned_cost=1, out=tmp_path, progress=False)

    def cost(age):
        ages = np.linspace(0, age, 201)
        survival = item_survival(fit, ages)
        return ((10 - 9 * survival[-1]) / integrate.simpson(survival, x=ages, axis=0)).mean()

    (advice,) = study.advice
    cheapest = optimize.minimize_scalar(cost, bounds=(100, 3000), method="bounded")
    assert (advice.best.interval, advice.best.cost_rate.value) == pytest.approx(
        (cheapest.x, cheapest.fun), rel=2e-3
    )
    result = study.to_dict()
    assert [each["advice"]["interval"] for each in result["groups"] + result["items"]] == [
        advice.best.interval
    ] * 3
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(words in page for words in ("Seal", "Bearing", "whole item", "<b>20</b>still working"))
    (saved,) = read_posterior(ppl_maint.Plant.load(tmp_path)).groups
    assert 1 - saved.fails_by(1000).mean() == pytest.approx(item_survival(fit, 1000).mean(), rel=1e-3)


def test_advice_on_modes_says_what_it_cannot_use_or_find(fit):
    with pytest.raises(InputError, match="Costs are for a whole item"):
        ppl_maint.study(fit, costs=table("group,failure_cost,planned_cost\nSeal,10,1"))
    assert "taken to wear out" in ppl_maint.study(MODES, shape=2.5, **QUICK).advice[0].reason


def test_each_kind_of_item_has_its_own_modes():
    rows = pd.read_csv(MODES).rename(columns={"Subset ID": "Failure mode"})
    kinds = [rows.assign(Component="pump"), rows[rows["Failure mode"] != "Seal"].assign(Component="fan")]
    study = ppl_maint.study(pd.concat([*kinds, rows[-3:].assign(Component="valve")]), **QUICK)
    assert [group.name for group in study.fit.groups] == [
        "pump / Seal",
        "pump / Bearing",
        "fan / Bearing",
        "valve",
    ]
    assert study.summary()[["group", "failures"]].to_numpy().tolist() == [
        ["pump", 10],
        ["fan", 5],
        ["valve", 0],
    ]
    assert list(study.plant.components) == ["pump", "fan", "valve"]
    assert len(study.fit.probability_plot().axes) == 7


@pytest.mark.parametrize(
    ("text", "options", "modes"),
    [
        ("Hours,Failure mode\n1,seal\n2,Seal\n3,Shaft\n4,Censored", {}, ["seal", "seal", "Shaft", ""]),
        ("Hours,Failure mode\n1,Seal\n3,Shaft", {}, ["Seal", "Shaft"]),
        ("Hours,Status,Cause\n1,F,Seal\n3,F,\n4,S,Overhaul", {}, ["Seal", "(unknown mode)", ""]),
        ("Hours,Failures,Survivors,Cause\n1,1,3,a\n2,2,0,b\n3,0,5,", {}, ["a", "", "b", ""]),
        ("Hours,Status,Why\n1,F,a\n3,F,b\n4,S,a", {"mode": "Why"}, ["a", "b", ""]),
        ("Hours,Status,Failure mode\n1,F,a\n3,F,b\n4,S,", {"mode": ""}, []),
        ("Hours,Status,Failure mode\n1,F,a\n3,F,b\n4,S,a", {}, []),
        ("Hours,Status,Operating mode\n1,F,base\n3,F,peak", {}, []),
    ],
)
def test_modes_are_told_from_other_labels(text, options, modes):
    assert list(read_records(table(text), ReadOptions(column=options)).rows.get("mode", [])) == modes


def test_a_failure_censors_the_other_modes():
    text = "Entry,Lower,Upper,Count,Failure mode\n1,4,4,2,a\n0,6,10,1,b\n0,12,,5,"
    runs = life_runs(read_records(table(text)), "mode")
    assert runs.lower.tolist() == [4, 8, 12, 4, 6, 12]
    assert runs.upper.tolist()[1:] == [np.inf, np.inf, np.inf, 10, np.inf]
    assert (runs.entry.tolist(), runs.origin.tolist()) == ([1, 0, 0] * 2, [0, 1, 2] * 2)
    assert (runs.failures.tolist(), runs.items.failures.tolist(), runs.item.tolist()) == ([2, 1], [3], [0, 0])


def test_a_table_without_modes_cannot_be_grouped_by_them():
    with pytest.raises(InputError, match="can be grouped by group, fleet"):
        ppl_maint.fit(table("Hours,Status\n1,F\n2,S"), by="mode")
