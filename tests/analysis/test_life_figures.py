"""B-lives, reliabilities, mean lives and the probability plot."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppl_maint
from ppl_maint import InputError
from ppl_maint.analysis.fit.curves import probability_picture
from ppl_maint.cli.fit import print_estimates

FORECAST = Path(__file__).parents[1] / "cases" / "life" / "forecast.csv"
QUICK = {"method": "laplace", "chains": 1, "draws": 500, "progress": False}


@pytest.fixture(scope="module")
def fit():
    return ppl_maint.fit(FORECAST, b_life=["B10", 0.5], at_age=["30d", 1000], **QUICK)


def test_b10_matches_the_reference(fit):
    assert fit.b_life(10)["mle"].item() == pytest.approx(1830, abs=0.5)


def test_b10_of_the_bearing_cage_matches_abernethy(public_data):
    fit = ppl_maint.fit(public_data / "life" / "bearingcage.csv", **QUICK)
    assert fit.b_life(10)["mle"].item() == pytest.approx(3903, abs=0.5)


@pytest.mark.parametrize("life", ["weibull", "lognormal", "weibull3", "exponential"])
def test_figures_match_scipy(life):
    fit = ppl_maint.fit(FORECAST, life=life, **QUICK)
    draws = {name: values[:, 0] for name, values in fit._life.thinned.items()}
    family = stats.lognorm if life == "lognormal" else stats.weibull_min
    lives = family(draws.get("shape", 1), draws.get("location", 0), draws["scale"])
    for table, values in (
        (fit.b_life(10), lives.ppf(0.1)),
        (fit.reliability(900), lives.sf(900)),
        (fit.mean_life(), lives.mean()),
    ):
        expected = np.quantile(values, [0.05, 0.5, 0.95])
        np.testing.assert_allclose(table.loc[0, ["low", "median", "high"]].tolist(), expected, rtol=1e-8)


def test_the_wanted_figures_are_printed_saved_and_in_the_json(fit, tmp_path, capsys):
    (group,) = json.loads(json.dumps(fit.to_dict()))["groups"]
    assert [each["percent"] for each in group["b_life"]] == [10, 0.5]
    assert [each["age"] for each in group["reliability"]] == [720, 1000]
    assert group["mean_life"]["high"] == fit.mean_life()["high"].item()
    fit.save(tmp_path)
    saved = pd.read_csv(tmp_path / "life_figures.csv")
    assert saved["figure"].tolist() == ["b_life", "b_life", "mean_life", "reliability", "reliability"]
    assert (tmp_path / "probability.png").stat().st_size > 10_000
    print_estimates(fit)
    printed = capsys.readouterr().out
    assert all(label in printed for label in ("B0.5", "Mean life", "Reliability at 720"))


@pytest.mark.parametrize(
    ("options", "words"),
    [({"b_life": 100}, "below 100"), ({"at_age": "-3"}, "above zero"), ({"at_age": "5km"}, "bare number")],
)
def test_a_figure_that_cannot_be_given_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        ppl_maint.fit(FORECAST, **options)


def test_a_complete_sample_is_plotted_at_hazens_positions():
    fit = ppl_maint.fit(pd.DataFrame({"time": [3, 5, 9, 12], "event": 1}), **QUICK)
    points = probability_picture(fit._life, 0).observed
    assert points.index.tolist() == [3, 5, 9, 12]
    np.testing.assert_allclose(-np.expm1(-points), (np.arange(4) + 0.5) / 4)


def test_inspections_are_plotted_at_the_share_found_failed():
    table = pd.DataFrame({"lower": [0, 10, 20], "upper": [10, 20, None], "count": [1, 3, 6]})
    points = probability_picture(ppl_maint.fit(table, **QUICK)._life, 0).observed
    assert (-np.expm1(-points)).to_dict() == pytest.approx({10: 0.1, 20: 0.4})


def test_parts_that_are_never_renewed_have_no_probability_plot():
    fit = ppl_maint.fit(FORECAST.with_name("kilohours.csv"), **QUICK)
    with pytest.raises(InputError, match="--repair perfect"):
        fit.probability_plot()
