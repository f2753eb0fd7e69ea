from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.maximum_likelihood import maximise
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import life_runs, repair_runs

INF = np.inf


def mle(runs, life="weibull", repair="perfect", group=0):
    best = maximise(Likelihood(runs, repair), life)
    if not best.exists[group]:
        return None
    shape, scale = (value[group].exp().item() for value in (best.life.log_shape, best.life.log_scale))
    return shape, scale * runs.typical_time, best.log_likelihood[group].item()


@pytest.mark.parametrize(
    ("name", "repair", "shape", "scale", "log_likelihood"),
    [
        ("fan", "perfect", 1.05845, 26296.8, -135.153),
        ("bearingcage", "perfect", 2.03532, 11792.2, -76.437),
        ("turbine_part_cracks", "perfect", 1.48477, 2182.0, -309.631),
        ("relife_power_transformer", "perfect", 3.46597, 81.443, None),
        ("valveseat", "minimal", 1.3996, 553.64, None),
        ("halfbeak", "minimal", 2.7603, 5.4473, None),
    ],
)
def test_published_life_tables(public_data, name, repair, shape, scale, log_likelihood):
    found = mle(life_runs(read_records(public_data / "life" / f"{name}.csv"), "group"), repair=repair)
    assert found[0] == pytest.approx(shape, abs=5e-5)
    assert found[1] == pytest.approx(scale, rel=2e-5)
    assert log_likelihood is None or found[2] == pytest.approx(log_likelihood, abs=5e-4)


def test_ignoring_the_transformers_entry_gives_shape_4_119(public_data):
    runs = life_runs(read_records(public_data / "life" / "relife_power_transformer.csv"), "group")
    assert mle(replace(runs, entry=0 * runs.entry))[0] == pytest.approx(4.119, abs=5e-4)


def test_german_gaps_and_repairs(public_data, make_runs):
    log = read_records(public_data / "outages" / "entsoe_de_forced_2015_2019.csv")
    runs = life_runs(log, "fleet")
    gaps = runs.length[runs.failed & ~runs.under_way]
    assert (runs.failures.sum() + runs.skipped["all"], len(gaps)) == (3837, 3629)
    assert mle(make_runs(gaps))[:2] == pytest.approx((0.5981, 964.2), rel=1e-4)
    sd, median, _ = mle(repair_runs(log, "fleet"), "lognormal")
    assert (np.log(median), sd) == pytest.approx((1.798, 1.897), abs=5e-4)


def test_five_failures_and_a_hundred_survivors_give_1_2155_and_71_832(make_runs):
    runs = make_runs([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, INF], count=[1, 1, 1, 1, 1, 100])
    assert mle(runs)[:2] == pytest.approx((1.2155, 71.832), rel=5e-5)


@pytest.mark.parametrize(("life", "peer"), [("weibull", stats.weibull_min), ("lognormal", stats.lognorm)])
def test_groups_fitted_together_match_scipy_one_by_one(make_runs, life, peer):
    rng = np.random.default_rng(2)
    truths = [(0.5, 10), (1.5, 3000), (6, 1)]
    samples = [peer(shape, scale=scale).rvs(40, rng) for shape, scale in truths]
    limits = np.repeat([np.quantile(sample, 0.7) for sample in samples], 40)
    lives, group = np.concatenate(samples), np.repeat(list("abc"), 40)
    runs = make_runs(np.minimum(lives, limits), np.where(lives > limits, INF, lives), group)
    for index, (shape, scale) in enumerate(truths):
        rows = runs.group == index
        data = stats.CensoredData.right_censored(runs.length[rows], ~runs.failed[rows])
        expected = peer.fit(data, shape, floc=0, scale=scale)
        assert mle(runs, life, group=index)[:2] == pytest.approx(expected[::2], rel=1e-3)


def test_exponential_is_running_time_over_failures(make_runs):
    assert mle(make_runs([10, 30, 200], [10, 30, INF]), "exponential")[:2] == pytest.approx((1, 120))


def test_three_parameters_match_scipy(make_runs):
    lives = stats.weibull_min(2.5, loc=400, scale=300).rvs(200, np.random.default_rng(3))
    runs = make_runs(lives)
    location = maximise(Likelihood(runs), "weibull3").life.location.item() * runs.typical_time
    shape, scale, _ = mle(runs, "weibull3")
    assert (shape, location, scale) == pytest.approx(
        stats.weibull_min.fit(lives, 2, loc=350, scale=300), rel=1e-3
    )


@pytest.mark.parametrize(
    ("lower", "upper", "life"),
    [
        pytest.param([5, 9], [INF, INF], "weibull", id="no failures"),
        pytest.param([5, 9, 12], [INF, INF, 12], "weibull", id="one failure at the largest time"),
        pytest.param([7, 7, 7], [7, 7, 7], "lognormal", id="all tied"),
        pytest.param([0, 0, 9, 9], [9, 9, INF, INF], "weibull", id="one inspection"),
        pytest.param([10, 10.1, 10.5, 14, 60, 300], None, "weibull3", id="location meets the first failure"),
    ],
)
def test_no_estimate_is_claimed_where_none_exists(make_runs, lower, upper, life):
    assert mle(make_runs(lower, upper), life) is None
