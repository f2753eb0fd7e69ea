import numpy as np
import pandas as pd
import pyro.distributions as dist
import pytest
import torch
from pyro.infer import MCMC, NUTS, Predictive
from scipy import stats

import ppl_maint
from ppl_maint import InputError
from ppl_maint.analysis.fit.caveats import trend_score
from ppl_maint.core.torch_state import seeded
from ppl_maint.examples.outage_log import TruePart, simulate_log

TABLE = pd.DataFrame(
    {"hours": [130, 410, 520, 800, 950, 1000], "event": [1] * 5 + [0], "count": [1] * 5 + [9]}
)


def fit(source, **options):
    return ppl_maint.fit(source, progress=False, **options)


def assert_matches_quadrature(result, log_prior):
    shape, scale = np.meshgrid(np.geomspace(0.05, 20, 500), np.geomspace(200, 1e7, 1500), indexing="ij")
    life = stats.weibull_min(shape[..., None], scale=scale[..., None])
    log_density = (
        life.logpdf(TABLE["hours"][:5]).sum(-1) + 9 * life.logsf(1000)[..., 0] + log_prior(shape, scale)
    )
    mass = np.exp(log_density - log_density.max()) * shape * scale
    for name, values in (("shape", shape), ("scale", scale)):
        estimate = result.groups[0].life[name]
        for share, value in zip(
            (0.05, 0.5, 0.95), (estimate.low, estimate.median, estimate.high), strict=True
        ):
            standard_error = np.sqrt(share * (1 - share) / result.to_dict()["diagnostics"]["life"]["ess"])
            assert mass[values < value].sum() / mass.sum() == pytest.approx(share, abs=4 * standard_error)


@pytest.fixture(scope="module")
def table_fit():
    return fit(TABLE)


def test_the_posterior_matches_quadrature_under_the_documented_priors(table_fit):
    assert_matches_quadrature(
        table_fit,
        lambda shape, scale: stats.lognorm(1).logpdf(shape) + stats.lognorm(3, scale=1000).logpdf(scale),
    )
    assert table_fit.warnings == ()


@pytest.mark.slow
def test_priors_are_replaced_by_a_distribution_or_a_range():
    result = fit(TABLE, prior={"shape": dist.Uniform(1.0, 4.0), "scale": (1000, 9000)})
    scale_prior = stats.lognorm(np.log(3) / stats.norm.ppf(0.95), scale=3000)
    assert_matches_quadrature(
        result, lambda shape, scale: stats.uniform(1, 3).logpdf(shape) + scale_prior.logpdf(scale)
    )


def test_a_prior_that_dominates_or_conflicts_is_said():
    text = " ".join(fit(TABLE, prior={"shape": (1.45, 1.55), "scale": (50, 100)}, method="laplace").warnings)
    assert "pull the scale far outside its prior" in text
    assert "prior dominates the shape" in " ".join(
        fit(TABLE, prior={"shape": (1.45, 1.55)}, method="laplace").warnings
    )


def test_the_time_unit_changes_no_result_and_a_fit_changes_no_setting(table_fit):
    threads = torch.get_num_threads()
    years = fit(TABLE.assign(hours=TABLE["hours"] / 8766).rename(columns={"hours": "years"}))
    ours, theirs = (result.groups[0] for result in (table_fit, years))
    assert ours.life["shape"] == pytest.approx(theirs.life["shape"], rel=1e-9)
    assert ours.life["scale"].median == pytest.approx(theirs.life["scale"].median * 8766, rel=1e-9)
    assert ours.mle["scale"] == pytest.approx(theirs.mle["scale"] * 8766, rel=1e-9)
    assert torch.get_num_threads() == threads


@pytest.mark.slow
def test_stock_pyro_samples_the_same_program_to_the_same_posterior(table_fit):
    with seeded(0):
        sampler = MCMC(
            NUTS(table_fit.program, max_tree_depth=4), num_samples=250, warmup_steps=80, disable_progbar=True
        )
        sampler.run()
        shapes = Predictive(table_fit.program, sampler.get_samples())()["shape"]
    ours, ess = table_fit.groups[0].life["shape"], sampler.diagnostics()["shape_offset"]["n_eff"].item()
    assert shapes.mean().item() == pytest.approx(
        ours.mean, abs=4 * shapes.std().item() * np.sqrt(1 / ess + 1 / ours.ess)
    )


def test_a_log_gives_its_parameters_back_and_a_part_with_no_failure_borrows(small_fit):
    pump, relay, valve = small_fit.groups
    for estimate, truth in [
        (pump.life["shape"], 3.0),
        (pump.life["scale"], 3000),
        (relay.life["shape"], 0.7),
        (relay.life["scale"], 2000),
        (pump.repair_time["scale"], 20),
        (relay.repair_time["shape"], 0.6),
    ]:
        standard_error = np.log(estimate.high / estimate.low) / (2 * 1.645)
        assert abs(np.log(estimate.median / truth)) < 4 * standard_error
        # The widest is the relay's scale, whose asymptotic standard error is 1.05 / (shape * root n).
        assert standard_error < 1.2 * 1.05 / (0.7 * np.sqrt(relay.failures))
    assert (valve.failures, valve.mle) == (0, None)
    assert "the rest of the fleet decides" in valve.warnings[0]
    mean_lives = small_fit._life.life(2).mean
    assert mean_lives.quantile(0.05) > 5 * pump.life["scale"].high
    assert small_fit.summary()["r_hat"].max() < 1.01


def test_unlike_parts_take_few_steps_and_the_prior_is_not_said_to_dominate_them(small_fit):
    assert small_fit.to_arviz().sample_stats["n_steps"].mean() < 11
    assert [group.warnings for group in small_fit.groups[:2]] == [(), ()]


def test_a_search_that_a_life_table_cannot_have_is_warned_of():
    table = pd.DataFrame({"hours": [30, 50, 60, 80, 100, 120], "status": "failed"})
    quick = {"method": "laplace", "progress": False}
    study = ppl_maint.study(table, life="auto", failure_cost=10, planned_cost=1, **quick)
    for result, count in ((study, 1), (study.fit, 1), (ppl_maint.fit(table, **quick), 0)):
        assert sum("--life auto searches" in warning for warning in result.warnings) == count


def test_pooling_narrows_a_unit_with_two_failures():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"group": np.repeat(list("abcdef"), [30] * 5 + [2]), "hours": 500 * rng.weibull(2, 152)}
    )
    pooled, alone = (
        fit(table, pool=pool, method="laplace").groups[-1].life["shape"] for pool in (True, False)
    )
    assert np.log(pooled.high / pooled.low) < np.log(alone.high / alone.low) / 2
    assert pooled.low < 2 < pooled.high


@pytest.mark.slow
def test_loo_finds_minimal_repair_and_the_default_model_warns_of_the_trend():
    parts = {"engine": TruePart(3.0, 9000, effectiveness=0.0)}
    log = simulate_log(["A", "B"], parts, "2020-01-01", "2024-01-01", np.random.default_rng(0))
    options = {"new_at_start": True, "from_": "2020-01-01", "to": "2024-01-01", "method": "laplace"}
    trend, check = fit(log, repair_time="none", **options).warnings[-2:]
    assert "grow more frequent" in trend and "The failure rate changes" in check

    result = fit(log, compare=True, life="weibull", **options)
    scores = result.comparison.set_index("model")
    assert len(scores) == 5
    assert "perfect" not in result.model.split()
    assert scores.loc["Weibull, minimal repair", "difference"] > -2
    assert scores.loc["Weibull, perfect repair", "difference"] < -10


def test_loo_keeps_the_weibull_unless_it_is_clearly_beaten_and_agrees_with_arviz(arviz):
    result = fit(TABLE, compare=True, method="laplace")
    assert result.model == "Weibull"
    assert len(result.comparison) == 4
    loo = arviz.loo(result.to_arviz(), reff=1.0)
    ours = result.comparison.query("chosen").iloc[0]
    theirs = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
    assert ours["elpd_loo"] == pytest.approx(theirs, rel=1e-4)
    sample_correction = 1 if arviz.__version__.startswith("0.") else np.sqrt(14 / 13)
    assert ours["se"] * sample_correction == pytest.approx(loo.se, rel=1e-4)


def test_a_fleet_under_age_replacement_gives_its_life_back_and_no_trend():
    rng, rows = np.random.default_rng(0), []
    for unit in range(300):
        lives = 3000 * rng.weibull(3, 40)
        ends = (lives.clip(max=1500) + 1).cumsum() - rng.uniform(20_000, 30_000)
        rows += [
            (unit, "forced" if life < 1500 else "planned", end) for life, end in zip(lives, ends, strict=True)
        ]
    log = pd.DataFrame(rows, columns=["unit", "type", "end"]).query("0 < end < 4400").assign(component="pump")
    log["end"] = pd.Timestamp("2020") + pd.to_timedelta(log["end"], unit="h")
    log["start"] = log["end"] - pd.Timedelta(hours=1)
    (group,) = fit(log, planned_renews=True, repair_time="none", method="laplace").groups
    assert (group.failures, group.warnings) == ((log["type"] == "forced").sum(), ())
    for estimate, truth in ((group.life["shape"], 3), (group.life["scale"], 3000)):
        assert abs(np.log(estimate.median / truth)) < 3 * np.log(estimate.high / estimate.low) / (2 * 1.645)


def test_the_trend_score_is_standard_normal_for_renewals(make_runs):
    rng, rows = np.random.default_rng(4), []
    for group in range(400):
        times = rng.weibull(2, 200).cumsum() - 30
        lengths = np.diff(np.r_[0, times[(times > 0) & (times < 60)], 60])
        rows += [(group, length, length) for length in lengths[:-1]] + [(group, lengths[-1], np.inf)]
    group, lower, upper = np.array(rows).T
    scores = trend_score(make_runs(lower, upper, group, series=group, start_age=np.nan))
    assert stats.kstest(scores, "norm").pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"life": "gamma"}, "--life must be one of"),
        ({"repair": "minimal"}, "separate lives"),
        ({"repair_time": "gamma"}, "--repair-time must be one of"),
        ({"repair_time": "weibull"}, "shows no repair"),
        ({"prior": {"effectiveness": (0.1, 0.2)}}, "no such parameter.* 'scale', 'shape'"),
        ({"by": "component"}, "can be grouped by group, fleet"),
        ({"new_at_start": True}, "for outage logs"),
        ({"device": "abacus"}, "--device abacus cannot be used"),
    ],
)
def test_a_wrong_option_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        fit(TABLE, **options)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA device")
def test_cuda_gives_the_cpu_result(table_fit):
    ours, theirs = (result.groups[0].life["shape"] for result in (fit(TABLE, device="cuda"), table_fit))
    assert ours.median == pytest.approx(
        theirs.median, abs=4 * (theirs.high - theirs.low) / np.sqrt(theirs.ess)
    )
