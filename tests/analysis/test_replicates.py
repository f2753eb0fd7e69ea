"""Replicates are censored as the records were, so that a sound model passes a predictive check."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import ppl_maint
from ppl_maint.analysis.fit.replicates import as_recorded

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
INF = np.inf
QUICK = {"method": "laplace", "chains": 1, "draws": 400, "progress": False}


def recorded(runs, lives, renews=True):
    lengths, failed = as_recorded(np.array(lives, np.float32), runs, renews, 0)
    return lengths.tolist(), failed.tolist()


def test_a_run_is_cut_at_the_end_of_its_series(make_runs):
    runs = make_runs([30, 50, 20, 10], [30, 50, INF, 10], series=[0, 0, 0, 1], series_name=list("AAAB"))
    assert recorded(runs, [[500] * 4, [5] * 4]) == ([[100, 70, 20, 500], [5] * 4], [[0, 0, 0, 1], [1] * 4])


def test_a_failed_item_is_cut_where_a_longer_watched_survivor_was(make_runs):
    runs = make_runs([10, 20, 30, 40], [INF, 20, INF, INF], count=[5, 1, 3, 1])
    lengths, failed = map(np.array, recorded(runs, [[99] * 4] * 2000))
    assert not failed.any()
    assert (lengths[:, [0, 2, 3]] == [10, 30, 40]).all()
    assert set(lengths[:, 1]) == {30, 40}
    assert (lengths[:, 1] == 30).mean() == pytest.approx(3 / 4, abs=0.03)


def test_failures_fall_between_the_inspections(make_runs):
    runs = make_runs([0, 10, 40], [10, 40, INF])
    assert recorded(runs, [[12, 3, 39], [41] * 3]) == ([[25, 5, 25], [40] * 3], [[1] * 3, [0] * 3])


def simulated(kind):
    """A simulated table of Weibull lives of shape 3, which are watched in one of several ways."""
    rng = np.random.default_rng(3)
    life, watched = 100 * rng.weibull(3, 300), rng.uniform(10, 130, 300).round()
    if kind == "exact":
        return pd.DataFrame({"time": np.minimum(life, watched), "event": 1 * (life < watched)})
    step = {"together": np.full(300, 20), "staggered": watched / 4, "once": watched}[kind]
    watched = step * np.ceil(watched / step)
    lower = np.minimum(step * np.floor(life / step), watched)
    return pd.DataFrame({"lower": lower, "upper": np.where(life < watched, lower + step, np.nan)})


@pytest.fixture(scope="module")
def predictive_check(arviz):
    return runpy.run_path(Path(__file__).parents[2] / "inference" / "check_posterior.py")["predictive_check"]


@pytest.mark.parametrize("kind", ["exact", "together", "staggered", "once"])
def test_the_check_passes_a_sound_model_and_fails_an_unsound_one(predictive_check, kind):
    sound, unsound = (
        ppl_maint.fit(simulated(kind), life=life, **QUICK) for life in ("weibull", "exponential")
    )
    assert predictive_check(sound.to_arviz())["all"] > 0.05
    assert predictive_check(unsound.to_arviz())["all"] < 0.01


def test_the_curves_of_plot_ppc_hold_the_records_only_under_a_sound_model(arviz):
    def outside(life):
        data = ppl_maint.fit(simulated("exact"), life=life, **QUICK).to_arviz()
        if arviz.__version__.startswith("0."):
            for group in ("posterior", "prior"):
                assert arviz.plot_ppc(
                    data, var_names="life", kind="cumulative", group=group, num_pp_samples=5
                ).lines
            pyplot.close("all")
        marks = np.linspace(15, 110, 20)
        ours = (data.observed_data["life"].values[:, None] < marks).mean(0)
        curves = (data.posterior_predictive["life"].values[0, ..., None] < marks).mean(1)
        low, high = np.quantile(curves, [0.005, 0.995], axis=0)
        return ((ours < low) | (ours > high)).sum()

    assert outside("weibull") == 0
    assert outside("exponential") >= 5


def test_the_prior_groups_hold_draws_of_the_prior(arviz):
    data = ppl_maint.fit(simulated("exact"), prior={"shape": (0.2, 0.4)}, **QUICK).to_arviz()
    assert set(data.prior.data_vars) == set(data.posterior.data_vars)
    prior = stats.lognorm(np.log(2) / 2 / 1.645, scale=0.08**0.5)
    assert stats.kstest(data.prior["shape"].values.ravel(), prior.cdf).pvalue > 0.001
    assert np.log(data.prior["scale"].values).std() == pytest.approx(3, rel=0.2)
    survived = data.observed_data["life_failed"].values == 0
    assert (data.prior_predictive["life"] <= data.observed_data["life"]).values[..., survived].all()
