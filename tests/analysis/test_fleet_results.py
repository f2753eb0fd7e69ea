"""What the other commands, ArviZ and Pyro make of a study that has further terms."""

import json
import pickle
from dataclasses import replace

import h5py
import matplotlib
import numpy as np
import pandas as pd
import pytest
import torch
from fleet_logs import CASES, END, HOUR, QUICK, studied
from matplotlib import pyplot
from pyro import poutine
from pyro.infer import MCMC, NUTS, Predictive
from tensor_watch import Elsewhere

import ppl_maint
from ppl_maint.analysis.predict.fleet_risks import fleet_risks
from ppl_maint.analysis.predict.state import fleet_state
from ppl_maint.analysis.predict.stops import shares_between_failures
from ppl_maint.core.torch_state import seeded

matplotlib.use("Agg")

OTHERS = ["seasonal", "one-bad-unit", "planned-replacements", "late-units", "drifting", "retired"]
NAMES = ["repeat-failures", *(pytest.param(name, marks=pytest.mark.slow) for name in OTHERS)]


def ranked(study, posterior):
    sheet = {"Component": study.advice[0].name, "Failure mode": "Stops", "S": 7, "O": 7, "D": 9}
    sheet |= {"Spares cost": 10_000, "Planned cost": 1000, "Downtime (h)": 0}
    return ppl_maint.rank(pd.DataFrame([sheet]), posterior=posterior, progress=False)


def tree_of(study, posterior):
    name = study.advice[0].name
    part = {"label": name, "life": {"distribution": "exponential", "mean": 1}}
    plant = ppl_maint.Plant(components={"part": part}, output="part", time_unit="hours")
    return ppl_maint.tree(plant, posterior=posterior, mission_time=8000)


@pytest.fixture(scope="module", params=NAMES)
def saved(request, tmp_path_factory):
    study, folder = studied(request.param), tmp_path_factory.mktemp("study")
    study.save(folder, plots=0)
    return study, folder


def test_the_report_and_the_tables_have_the_findings_and_the_assets(saved):
    study, folder = saved
    page = (folder / "report.html").read_text("utf-8").replace("&#39;", "'")
    assert study.findings and all(finding in page for finding in study.findings)
    assert ("Replace at each unit's own age" in page) == ("of its own" in study.verdict)
    assert "How well the model predicted the last year" in page and "could not be checked" not in page
    assert pd.read_csv(folder / "assets.csv")["age"].tolist() == pytest.approx(study.assets()["age"].tolist())
    assert (
        json.loads(json.dumps(study.to_dict(), allow_nan=False))["findings"][0]["text"] in study.findings[0]
    )


def test_tree_and_rank_answer_from_the_files_as_from_the_study(saved):
    study, folder = saved
    direct, ranking = tree_of(study, study), ranked(study, study)
    for source in (folder, folder / "plant.yaml"):
        assert tree_of(study, source).probability == pytest.approx(direct.probability, rel=0.06)
        rate = ranked(study, source).modes()["failures_per_year"][0]
        assert rate == pytest.approx(ranking.modes()["failures_per_year"][0], rel=0.03)
    again = ranked(study, folder)
    assert again.programme()["task"][0] == ranking.programme()["task"][0]
    for result in (direct, ranking, again, tree_of(study, folder)):
        assert all(finding in " ".join(result.notes) for finding in study.findings)


def test_a_saved_posterior_keeps_the_season_and_a_failed_check(tmp_path):
    for life, words in (("auto", "follow the season, not its age"), ("weibull", "fails a check")):
        study = studied("seasonal", **{"life": life} if life == "weibull" else {})
        study.fit.save(tmp_path / life)
        reason = ranked(study, tmp_path / life).programme()["reason"][0]
        assert words in reason and "sure" not in reason
    assert any("The season matters" in each for each in ranked(study, tmp_path / life).warnings)
    assert any("fails a check" in each for each in tree_of(study, tmp_path / life).warnings)
    with h5py.File(tmp_path / life / "posterior.nc", "r+") as file:
        file["posterior"].attrs["cautions"] = '{"doubted": 3}'
    with pytest.raises(ppl_maint.InputError, match="'cautions' cannot be read"):
        ranked(study, tmp_path / life)


def test_the_saved_plant_fails_as_often_as_the_fitted_life(saved):
    study, folder = saved
    assert ppl_maint.check(folder).plant.description == study.plant.description
    (name, part), *_ = ppl_maint.Plant.load(folder).to_dict()["components"].items()
    parts = {name: part | {"repair": {"time": 1}}}
    plant = ppl_maint.Plant(components=parts, output=name, time_unit="hours", draws=study.plant.draws)
    result = ppl_maint.availability(plant, horizon=400_000, runs=200, progress=False)
    expected = ranked(study, study).modes()["failures_per_year"][0] / 8760 * 400_000
    assert result.failures[name] == pytest.approx(expected, rel=0.08)


def test_the_plant_says_what_it_could_not_keep():
    assert "typical unit rather than each unit's own" in studied("one-bad-unit").plant.description
    assert "cannot hold" not in studied("late-units").plant.description


# ArviZ's own calls to its dependencies are not ours to mend, and a rare run may have a high Pareto k.
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore:Estimated shape")
def test_arviz_opens_the_posterior(saved, arviz):
    study, folder = saved
    old = arviz.__version__.startswith("0.")
    with arviz.rc_context({"data.load": "eager"} if old else {}):
        data = arviz.from_netcdf(folder / "posterior.nc")
    table, group = arviz.summary(data, kind="stats", round_to=8), study.fit.groups[0]
    assert table.at[f"shape[{group.name}]", "mean"] == pytest.approx(group.life["shape"].mean)
    assert not table.index.str.contains("raw").any()
    # The silence of a late or a retired unit is scored as a long life, as docs/results.md says.
    silent = data.observed_data["life"].to_numpy() > 4 * group.life["scale"].median
    silent &= "late units" in study.fit.model or "retired units" in study.fit.model
    assert silent.sum() <= 2 and np.isfinite(arviz.loo(data, pointwise=True).pareto_k[~silent]).all()
    if old:
        assert arviz.plot_ppc(data, var_names="life", kind="cumulative", num_pp_samples=5).lines
        pyplot.close("all")


@pytest.mark.parametrize("name", NAMES)
def test_a_study_pickles(name):
    study = studied(name)
    again = pickle.loads(pickle.dumps(study))
    assert again.to_dict() == study.to_dict()
    first, second = (
        ppl_maint.predict(each, horizon="90d", runs=400, progress=False) for each in (study, again)
    )
    assert first.failures == second.failures


@pytest.mark.parametrize("name", ["repeat-failures", *OTHERS])
def test_the_program_runs_under_stock_pyro_on_its_own_device(name):
    program = studied(name).fit.program
    with seeded(0):
        prior = poutine.trace(program).get_trace()
        latent = {name: prior.nodes[name]["value"] for name in prior.stochastic_nodes}
        # Offsets of zero are where the sampler starts, which is near the posterior.
        latent = {
            name: torch.zeros_like(value) for name, value in latent.items() if value.is_floating_point()
        }
        trace = poutine.trace(poutine.condition(program, latent)).get_trace()
        draws = Predictive(program, {name: value[None] for name, value in latent.items()})()
    assert {value.dtype for value in latent.values()} == {torch.float64}
    assert draws["shape"].flatten().tolist() == trace.nodes["shape"]["value"].tolist()
    with Elsewhere():
        again = poutine.trace(poutine.condition(program, latent)).get_trace()
    assert again.log_prob_sum() == trace.log_prob_sum() > -np.inf


@pytest.mark.slow
def test_stock_nuts_and_our_own_agree_with_the_quick_fit():
    quick = studied("repeat-failures").fit
    ours = ppl_maint.fit(CASES / "repeat-failures.csv", life="auto", **QUICK | {"method": "nuts"})
    with seeded(0):
        sampler = MCMC(
            NUTS(ours.program, max_tree_depth=3), num_samples=100, warmup_steps=40, disable_progbar=True
        )
        sampler.run()
        stock = Predictive(ours.program, sampler.get_samples())()["shape"].mean().item()
    shape = ours.groups[0].life["shape"]
    assert [stock, quick.groups[0].life["shape"].mean] == pytest.approx([shape.mean] * 2, rel=0.08)
    assert not ours.warnings


def test_the_chance_of_a_seasonal_failure_matches_its_closed_form():
    """From January, the hazard is that of wear plus the trips of each month."""
    fit = studied("seasonal").fit
    draws = fit.to_arviz().posterior.stack(sample=("chain", "draw")).isel(group=0, seasonal_part=0)
    for months in (6, 10):
        assets = ppl_maint.predict(fit, horizon=f"{months}mo", runs=8000, progress=False).summary()
        hours = np.diff(pd.date_range(END, periods=months + 1, freq="MS")) / HOUR
        shares = shares_between_failures(fit.records, fit.by, assets)
        for asset, share in zip(assets.itertuples(), shares, strict=True):
            trips = draws["trip_rate"].sel(tripping_asset=f"{asset.unit} / {asset.component}").values
            ages = asset.age + np.array([[0], [share * hours.sum()]])
            young, old = (ages / draws["scale"].values) ** draws["shape"].values
            hazard = old - young + trips * share * (hours @ draws["season"].values[:months])
            assert asset.probability == pytest.approx(1 - np.exp(-hazard).mean(), abs=0.02)
    assert assets["probability"].min() > 0.2


def test_a_drifting_level_starts_from_today_and_is_forgotten():
    fit = studied("drifting").fit
    posterior, assets = fit._life, fleet_state(fit).assets
    draws = np.arange(posterior.draw_count).repeat(50)
    with Elsewhere():
        (risk, *_), _ = fleet_risks(posterior, assets, draws, torch.Generator().manual_seed(0))
    levels, moves, shared = (
        posterior.values[name].numpy() for name in ("levels", "transition", "fleet_drift")
    )
    today, length = posterior.condition.numpy(), posterior.records.histories.months_in_period
    means, trend = [], np.log(posterior.thinned["fleet_trend"])[:, None] * length / 12
    line = trend * (posterior.records.periods - 1) / 2
    for periods in (1, 2, 30):
        own = today @ np.linalg.matrix_power(moves, periods) @ levels[..., None]
        means.append((own[..., 0] + (shared[:, :1] - line) * np.exp(periods * shared[:, 2:])).mean(0))
        with Elsewhere():
            factor = risk.factor(END + pd.DateOffset(months=length * (periods - 1)), slice(None))
        assert factor.log().mean(0).numpy() == pytest.approx(
            means[-1] + (line + periods * trend).mean(), abs=0.03
        )
    # The odd units end in their busy years.
    assert means[0][1::2].min() > means[0][::2].max() and np.abs(means[-1]).max() < 0.1


def test_a_scrapped_unit_has_no_failures_ahead():
    assets = ppl_maint.predict(studied("retired"), horizon="1y", runs=2000, progress=False).summary()
    failures = assets.set_index("unit")["failures"]
    assert failures["U4"] < 0.01 and failures.drop("U4").mean() == pytest.approx(8760 / 3572, rel=0.25)


def test_a_backtest_searches_again_at_its_cut_and_beats_the_plain_model():
    results = [
        ppl_maint.backtest(
            studied("seasonal", **options),
            horizon="6mo",
            at="2024-01-01",
            runs=1000,
            method="laplace",
            progress=False,
        )
        for options in ({}, {"life": "weibull"})
    ]
    found, plain = (result.to_dict()["models"][0] for result in results)
    assert (found["name"], plain["name"]) == ("Weibull wear with seasonal trips", "Weibull, perfect repair")
    assert found["crps"] < plain["crps"]


@pytest.mark.parametrize(
    ("lead", "rival_shape", "warned"), [(0.5, 1.0, True), (3.0, 1.0, False), (0.5, 3.0, False)]
)
def test_a_close_rival_with_other_advice_is_warned_of(lead, rival_shape, warned):
    fit = studied("repeat-failures").fit
    best = fit._needs.trials[0][0]
    rival = replace(best, terms=frozenset(), score=best.score - lead, peak={"log_shape": np.log(rival_shape)})
    fit = replace(fit, _needs=replace(fit._needs, trials=[[best, rival]]))
    assert any("cannot tell whether some repairs do not hold" in text for text in fit.warnings) == warned


@pytest.mark.parametrize(("share", "warned"), [(0.8, True), (0.05, False)])
def test_a_close_rival_in_which_much_planned_work_renews_is_warned_of(share, warned):
    fit = studied("repeat-failures").fit
    best = fit._needs.trials[0][0]
    rival = replace(best, terms=best.terms | {"planned work"}, score=best.score - 0.5, planned_share=share)
    fit = replace(fit, _needs=replace(fit._needs, trials=[[best, rival]]))
    assert any("other explanation it wears out sooner" in text for text in fit.warnings) == warned
