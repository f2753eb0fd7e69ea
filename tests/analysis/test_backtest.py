"""`backtest`: its scores and its baselines against references, and what it may see of the future."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyro.distributions as dist
import pytest
from commands import assert_refused, lines, run
from scipy import stats

import ppl_maint
from ppl_maint.analysis.backtest.baselines import NEGATIVE_BINOMIAL, POISSON, baselines, failures_of
from ppl_maint.analysis.backtest.cuts import SHORT_RUN, Cut, predicted
from ppl_maint.analysis.backtest.last_year import last_year_check
from ppl_maint.analysis.backtest.scores import overall, pit_shares, scored
from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import silent
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.execution.parcels import _unpacked, packed
from ppl_maint.records.outages.truncation import log_as_of

QUICK = {"method": "laplace", "progress": False, "from_": "2020", "to": "2025"}
START, CUT = pd.Timestamp("2020-01-01"), pd.Timestamp("2024-01-01")
HOUR = pd.Timedelta(hours=1)


def gamma_log(units, shape=8.0, seed=0):
    """A simulated log of pumps with gamma lives of 6,000 h on average."""
    hours = np.random.default_rng(seed).gamma(shape, 6000 / shape, (units, 40)).cumsum(1) - 50_000
    log = pd.DataFrame(
        {"unit": np.repeat([f"U{n}" for n in range(units)], 40), "component": "pump", "type": "forced"}
    )
    log["start"] = START + pd.to_timedelta(hours.ravel().round(), "h")
    return log.assign(end=log["start"] + 2 * HOUR)[log["start"].between(START, "2025-01-01")]


def test_crps_is_the_mean_error_less_half_the_mean_difference():
    pmf, values = stats.poisson.pmf(np.arange(40), 3.0), np.arange(40)
    counts = np.array([0, 3, 9, 55])
    expected = np.abs(values - counts[:, None]) @ pmf - pmf @ np.abs(values - values[:, None]) @ pmf / 2
    scores = scored([pmf] * 4, counts)
    assert scores["crps"].to_numpy() == pytest.approx(expected)
    assert scores[["low", "high"]].iloc[0].tolist() == [1, 6]
    assert scored([pmf] * 4, np.array([0, 1, 6, 7]))["covered"].tolist() == [False, True, True, False]


def test_a_true_model_has_a_flat_pit_and_the_coverage_that_it_expects():
    random = np.random.default_rng(0)
    means = random.uniform(0.1, 3, 5000)
    pmfs = list(stats.poisson.pmf(np.arange(30), means[:, None]))
    scores = scored(pmfs, random.poisson(means))
    assert pit_shares(scores, np.linspace(0, 1, 6)) == pytest.approx([0.2] * 5, abs=0.015)
    found = overall(scores)
    assert found["coverage"] == pytest.approx(found["expected_coverage"], abs=0.008)
    assert found["pit_coverage"] == pytest.approx(0.9, abs=0.01) and found["coverage"] > 0.95
    assert overall(scored(pmfs, random.poisson(2 * means)))["pit_coverage"] < 0.75


def test_the_baselines_count_each_units_own_years_in_service():
    days = {"A": ["2020-06-01"] * 1 + ["2021-03-01", "2021-06-01"], "B": ["2021-02-01"], "C": ["2020-02-01"]}
    rows = pd.DataFrame(
        [(unit, day, day) for unit in days for day in days[unit]], columns=["unit", "start", "end"]
    )
    register = pd.DataFrame({"Unit": ["B"], "Installed": ["2021-01-01"]})
    log = ppl_maint.events(rows, from_="2020", to="2022", assets=register)
    found = baselines(log, "unit", pd.DataFrame({"unit": list("ABC"), "component": ""}), 8760)
    means = {name: [pmf @ np.arange(len(pmf)) for pmf in each.pmfs] for name, each in found.items()}
    assert means[POISSON] == pytest.approx([1.5, 1, 0.5], rel=0.002)
    recent, years = np.array([2 + 1 / 3, 1, 1 / 3]), np.array([4 / 3, 1, 4 / 3])
    assert means[NEGATIVE_BINOMIAL] == pytest.approx((recent + 0.25) / (years + 0.25), rel=0.002)


@pytest.mark.parametrize(
    ("year", "units", "actual", "poisson", "interval", "binomial"),
    [(2018, 207, 620, 1.83, (801, 901), 1.42), (2019, 212, 632, 2.11, (750, 842), 1.55)],
)
def test_the_baselines_match_an_independent_scoring_of_the_german_log(
    german, year, units, actual, poisson, interval, binomial
):
    past = log_as_of(german, pd.Timestamp(year, 1, 1))
    assets = pd.DataFrame({"unit": past.units, "component": ""})
    failures = failures_of(german, "unit", assets).query("asset >= 0")
    counts = np.bincount(failures.loc[failures["start"].dt.year == year, "asset"], minlength=len(assets))
    found = baselines(past, "unit", assets, 8760)
    assert (len(assets), counts.sum()) == (units, actual)
    assert scored(found[POISSON].pmfs, counts)["crps"].mean() == pytest.approx(poisson, abs=0.01)
    assert found[POISSON].fleet[1:] == pytest.approx(interval, abs=3)
    assert scored(found[NEGATIVE_BINOMIAL].pmfs, counts)["crps"].mean() == pytest.approx(binomial, abs=0.02)


@pytest.fixture(scope="module")
def german(public_data):
    return ppl_maint.events(
        public_data / "outages" / "entsoe_de_forced_2015_2019.csv", from_="2015", to="2020"
    )


@pytest.fixture(scope="module")
def wearing():
    return ppl_maint.backtest(gamma_log(60), horizon="6mo", runs=2000, life="weibull", **QUICK)


def test_a_model_of_wear_beats_the_baselines_where_parts_wear(wearing):
    models, cuts = wearing.summary(), wearing.cuts().query("name == 'Weibull, perfect repair'")
    assert cuts["cut"].dt.strftime("%Y-%m").tolist() == ["2023-07", "2024-01", "2024-07"]
    starts = gamma_log(60)["start"]
    assert cuts["actual"].tolist() == [
        starts.between(*each, "left").sum() for each in zip(cuts["cut"], cuts["end"], strict=True)
    ]
    assert models["name"].tolist() == ["Weibull, perfect repair", POISSON, NEGATIVE_BINOMIAL]
    assert (models["difference"] > 2 * models["difference_se"]).tolist() == [False, True, True]
    assert (
        models.at[0, "pit_coverage"] == pytest.approx(0.9, abs=0.04) and "is better than" in wearing.verdict
    )


def test_the_json_and_the_files_agree(wearing, tmp_path):
    wearing.save(tmp_path)
    found, each = json.loads(json.dumps(wearing.to_dict())), pd.read_csv(tmp_path / "predictions.csv")
    for model in found["models"]:
        own = each[each["name"] == model["name"]]
        assert (model["crps"], model["coverage"]) == pytest.approx(
            (own["crps"].mean(), own["covered"].mean())
        )
    assert sum(cut["actual"] for cut in found["cuts"]) == own["actual"].sum() and len(own) == 180
    assert (tmp_path / "calibration.png").stat().st_size > 10_000


def test_changing_the_future_changes_the_scores_and_not_the_predictions():
    log = gamma_log(6)
    under_way = pd.DataFrame({"unit": "U0", "component": "pump", "type": "forced", "start": [CUT - 5 * HOUR]})
    later = gamma_log(8, seed=1).query("start > '2024-02-01'")
    futures = (
        [log, under_way.assign(end=CUT + HOUR)],
        [
            log[log["start"] < CUT],
            under_way.assign(end=CUT + 500 * HOUR),
            later,
            later[:2].assign(component="fan"),
        ],
    )
    one, other = (
        ppl_maint.backtest(pd.concat(each), horizon="1y", at=CUT, runs=1000, **QUICK) for each in futures
    )
    columns = ["name", "unit", "component", "mean", "low", "high", "probability"]
    pd.testing.assert_frame_equal(one.predictions()[columns], other.predictions()[columns], check_exact=True)
    assert one.summary().at[0, "crps"] != other.summary().at[0, "crps"]
    assert other.cuts().at[0, "other_failures"] == later["unit"].isin(["U6", "U7"]).sum() + 2
    assert "Did not score" in other.notes[-1]


def test_a_cut_is_a_task_that_a_worker_can_do():
    log = ppl_maint.events(gamma_log(4), from_="2020", to="2025")
    cut = Cut.of(log, (CUT, log.window[1]), ModelOptions(new_at_start=True), Sampling(), 500)
    assert cut.sampling.draws == SHORT_RUN and not cut.plan.files["repair_time.nc"]
    cut = replace(cut, sampling=Sampling("laplace"))
    here, there = (predicted(each, silent).counts for each in (cut, _unpacked(packed(cut))))
    assert [each.fleet for each in here.values()] == [each.fleet for each in there.values()]


def test_a_fit_lends_its_model_and_is_checked_on_its_last_year():
    log = gamma_log(10, seed=2)
    last = log.query("start >= '2024'")
    worse = pd.concat(
        [log, *(last.assign(start=last["start"] + n * HOUR, end=last["end"] + n * HOUR) for n in (9, 18))]
    )
    steady, changed = (
        ppl_maint.fit(each, life="lognormal", repair_time="none", **QUICK) for each in (log, worse)
    )
    test = ppl_maint.backtest(steady, horizon="1y", cuts=1, runs=4000, method="laplace", progress=False)
    check = last_year_check(steady)
    pd.testing.assert_frame_equal(check.models, test.summary())
    assert check.models.at[0, "name"] == "lognormal, perfect repair" and not check.missed
    check = last_year_check(changed)
    assert check.missed and f"There were {3 * len(last)}, which is above" in check.sentences[0]
    assert last_year_check(ppl_maint.fit(log, repair_time="none", **QUICK | {"from_": "2023"})) is None


def test_a_fit_lends_its_priors():
    log, model = gamma_log(4), {"prior": {"shape": dist.LogNormal(-0.5, 0.01)}, "repair_time": "none"}
    options = {"horizon": "1y", "cuts": 1, "runs": 500}
    lent = ppl_maint.backtest(
        ppl_maint.fit(log, **model, **QUICK), method="laplace", progress=False, **options
    )
    pd.testing.assert_frame_equal(lent.cuts(), ppl_maint.backtest(log, **options, **model, **QUICK).cuts())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": "3y"}, "shorter --horizon"),
        ({"horizon": "2y", "cuts": 3}, "or --cuts 2"),
        ({"horizon": "1y", "at": "2024-06"}, "at least a horizon before its end"),
        ({"horizon": "1y", "at": "2020-01-01 00:01"}, "no failure before"),
        ({"horizon": "1y", "at": "soon"}, "not a clear date"),
        ({"horizon": "1y", "at": []}, "has no date"),
        ({"horizon": "1y", "at": "2023", "cuts": 1}, "only one of them"),
        ({"horizon": "1y", "cuts": 0}, "at least 1"),
    ],
)
def test_cuts_that_cannot_be_scored_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        ppl_maint.backtest(gamma_log(2), **options, **QUICK)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    gamma_log(5).to_csv("log.csv", index=False)
    command = "backtest log.csv --horizon 90d --at 2023 --at 2024-03 --method laplace --runs 500"
    printed = lines(command)
    assert [line[:10] for line in printed if "Weibull" in line] == ["2023-01-01", "2024-03-01", "Weibull, p"]
    assert all(
        {"name", "crps", "coverage"} <= each.keys() for each in json.loads(run(f"{command} --json"))["models"]
    )
    (tmp_path / "lives.csv").write_text("hours,status\n5,failed\n7,failed\n9,running\n")
    assert_refused("backtest lives.csv --horizon 3", ["life table", "dated failures"], monkeypatch, capsys)
