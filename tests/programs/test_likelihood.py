import numpy as np
import pytest
import torch
from scipy import integrate, stats

from ppl_maint.core.torch_state import seeded
from ppl_maint.programs.lifetime.likelihood import Likelihood, Repairs
from ppl_maint.programs.lives.families import FAMILIES

INF = np.inf


def parameters(likelihood, shape, scale, life="weibull", **others):
    """The lives, and the age at which each run begins."""
    tensor = likelihood.tensor
    repairs = Repairs(**{name: tensor(value) for name, value in others.items()})
    return FAMILIES[life].of(tensor(shape), tensor(np.divide(scale, likelihood.unit))), likelihood.ages(
        repairs
    )


def pointwise(likelihood, *arguments, **others):
    return (
        likelihood.pointwise(*parameters(likelihood, *arguments, **others)).numpy()
        + likelihood.unit_correction
    )


@pytest.mark.parametrize(("life", "family"), [("weibull", stats.weibull_min), ("lognormal", stats.lognorm)])
def test_every_kind_of_censoring_matches_scipy(make_runs, life, family):
    runs = make_runs(
        lower=[50, 80, 0, 20, 90, 70, 0],
        upper=[INF, 80, 30, 60, 90, INF, 55],
        entry=[0, 0, 0, 0, 40, 10, 25],
        group=list("aabbaba"),
        count=[3, 1, 2, 1, 1, 5, 1],
    )
    a, b = family(1.5, scale=100), family(0.8, scale=40)
    expected = np.log(
        [
            a.sf(50),
            a.pdf(80),
            b.cdf(30),
            b.cdf(60) - b.cdf(20),
            a.pdf(90) / a.sf(40),
            b.sf(70) / b.sf(10),
            1 - a.sf(55) / a.sf(25),
        ]
    )
    likelihood = Likelihood(runs)
    np.testing.assert_allclose(pointwise(likelihood, [1.5, 0.8], [100, 40], life), expected, rtol=1e-8)
    total = likelihood.total(*parameters(likelihood, [1.5, 0.8], [100, 40], life)).item()
    assert total == pytest.approx((expected - likelihood.unit_correction) @ runs.count)


def test_unknown_age_under_perfect_repair_is_the_stationary_renewal_process(make_runs):
    runs = make_runs([30, 70, 20, 120], [30, 70, INF, INF], series=[0, 0, 0, 1], start_age=np.nan)
    life = stats.weibull_min(2.5, scale=100)
    never = integrate.quad(life.sf, 120, INF)[0] / life.mean()
    expected = np.log([life.sf(30) / life.mean(), life.pdf(70), life.sf(20), never])
    np.testing.assert_allclose(pointwise(Likelihood(runs), [2.5], [100]), expected, rtol=1e-7)


@pytest.fixture
def histories(make_runs):
    rng = np.random.default_rng(0)
    series = np.repeat([0, 1, 2], [19, 1, 6])
    lengths = rng.uniform(5, 60, len(series))
    upper = np.where(np.r_[np.diff(series), 1] > 0, INF, lengths)
    return make_runs(lengths, upper, series=series, group=np.where(series == 2, "b", "a"))


@pytest.mark.parametrize("repair", ["imperfect", "kijima1", "kijima2"])
def test_imperfect_repair_matches_a_plain_loop(histories, repair):
    shapes, scales, effectiveness = [2.0, 1.4], [70, 50], [0.3, 0.8]
    expected, age = [], 0.0
    for run, group in enumerate(histories.group):
        life, length = stats.weibull_min(shapes[group], scale=scales[group]), histories.length[run]
        age = age if histories.position[run] else 0.0
        ending = life.logpdf if histories.failed[run] else life.logsf
        expected.append(ending(age + length) - life.logsf(age))
        age += length - effectiveness[group] * (age + length if repair == "kijima2" else length)
    ours = pointwise(Likelihood(histories, repair=repair), shapes, scales, effectiveness=effectiveness)
    np.testing.assert_allclose(ours, expected, rtol=1e-7)


@pytest.mark.parametrize(("repair", "effectiveness"), [("perfect", 1.0), ("minimal", 0.0)])
@pytest.mark.parametrize("model", ["kijima1", "kijima2"])
def test_imperfect_repair_holds_the_other_two_as_its_ends(histories, model, repair, effectiveness):
    values = [2.0, 1.4], [70, 50]
    ours = pointwise(Likelihood(histories, repair=model), *values, effectiveness=[effectiveness] * 2)
    np.testing.assert_allclose(ours, pointwise(Likelihood(histories, repair=repair), *values), rtol=1e-7)


def test_a_series_starts_from_its_stated_age_or_from_a_parameter(make_runs):
    runs = make_runs([40, 60, 50], [40, INF, INF], series=[0, 0, 1], start_age=[np.nan, np.nan, 500])
    likelihood = Likelihood(runs, repair="minimal")
    start = {"start_age": [300 / likelihood.unit]}
    ages = parameters(likelihood, [2.0], [100], **start)[1] * likelihood.unit
    np.testing.assert_allclose(ages, [300, 340, 500], rtol=1e-8)

    likelihood = Likelihood(runs, repair="imperfect")
    values = parameters(
        likelihood, [2.0], [100], effectiveness=[0.75], since_repair_factor=[2.0, 4.0], **start
    )
    expected = [300 * (1 - 0.75 * 300 / 375), 0.25 * 340, 500 * (1 - 0.75 * 500 / 650)]  # half a run is 37.5
    np.testing.assert_allclose(values[1] * likelihood.unit, expected, rtol=1e-8)


def test_under_kijima_2_the_repairs_before_the_records_came_at_even_intervals(make_runs):
    runs = make_runs([40, 60], [40, INF], series=[0, 0], start_age=500)  # a mean run is 50
    likelihood = Likelihood(runs, repair="kijima2")
    age = 0.0
    for _ in range(10):
        age = 0.7 * (age + 50)
    ages = parameters(likelihood, [2.0], [100], effectiveness=[0.3], since_repair_factor=[0.0])[1]
    np.testing.assert_allclose(ages * likelihood.unit, [age, 0.7 * (age + 40)], rtol=1e-8)


def test_replicates_are_drawn_given_the_age_at_entry(make_runs):
    likelihood = Likelihood(make_runs([150.0] * 3000, entry=90.0))
    with seeded(0):
        lives = likelihood.replicate(*parameters(likelihood, [2.0], [100])).numpy()
    life = stats.weibull_min(2, scale=100)
    assert stats.kstest(life.sf(lives) / life.sf(90), "uniform").pvalue > 0.001


@pytest.mark.parametrize("repair", ["perfect", "minimal", "imperfect", "kijima2"])
def test_no_tensor_strays_from_the_device_or_the_dtype(make_runs, repair):
    runs = make_runs([30, 70, 20, 120], [30, 70, INF, INF], series=[0, 0, 0, 1], start_age=np.nan)
    likelihood = Likelihood(runs, repair=repair, device="meta", dtype=torch.float32)
    others = {"effectiveness": [0.5]} if likelihood.kijima else {}
    result = likelihood.pointwise(*parameters(likelihood, [2.0], [100], **others))
    assert (result.device.type, result.dtype) == ("meta", torch.float32)
