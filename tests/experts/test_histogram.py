"""The histogram against SciPy's, and in a plant against closed forms."""

import pickle

import numpy as np
import pandas as pd
import pyro
import pytest
import torch
from pyro.infer.mcmc.util import initialize_model
from scipy import integrate, stats
from torch.distributions import biject_to

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.core.torch_state import seeded
from ppl_maint.programs.lives.histogram import Histogram

EDGES, SHARES = [0, 1, 2, 5, 6, 10, 12], [0, 0.1, 0.6, 0, 0.3, 0]
LIFE, TWIN = Histogram(EDGES, SHARES), stats.rv_histogram((SHARES, EDGES), density=False)
TIMES = np.array([0, 0.5, 1.5, 3, 5.5, 7, 9.999, 11])


def area(function, low, high):
    return integrate.quad(function, low, high, points=[x for x in EDGES if low < x < high] or None)[0]


def plant(step=1, **pump):
    return Plant(
        step=step,
        components={"pump": {"replace_cost": 1, **pump}},
        processes={"flow": {"parents": ["pump"], "gate": "and", "loss": 9}},
        output="flow",
    )


def test_it_matches_scipy():
    times, levels = torch.tensor(TIMES), np.array([1e-12, 0.05, 0.5, 0.71, 1 - 1e-12])
    assert LIFE.log_prob(times).exp().numpy() == pytest.approx(TWIN.pdf(TIMES))
    assert LIFE.cdf(times).numpy() == pytest.approx(TWIN.cdf(TIMES))
    assert LIFE.log_survival(times).exp().numpy() == pytest.approx(TWIN.sf(TIMES))
    assert LIFE.icdf(torch.tensor(levels)).numpy() == pytest.approx(TWIN.ppf(levels))
    assert LIFE.time_at(torch.tensor([0, np.log(2), np.inf])).tolist() == pytest.approx([1, 4, 10])
    assert [float(LIFE.mean), float(LIFE.variation)] == pytest.approx([TWIN.mean(), TWIN.std() / TWIN.mean()])
    assert LIFE.mean_until(times).numpy() == pytest.approx([area(TWIN.sf, 0, time) for time in TIMES])
    assert LIFE.log_excess(times).exp().numpy() == pytest.approx([area(TWIN.sf, time, 12) for time in TIMES])
    assert LIFE.support.check(times).tolist() == ((TIMES >= 1) & (TIMES <= 10)).tolist()


def test_draws_batches_and_dtypes():
    with seeded(0):
        draws, waits = LIFE.sample((4000,)), LIFE.expand((4000,)).sample_wait()
    assert stats.kstest(draws, TWIN.cdf).pvalue > 0.01
    assert stats.kstest(waits, lambda x: (LIFE.mean_until(torch.tensor(x)) / LIFE.mean).numpy()).pvalue > 0.01
    single = pickle.loads(pickle.dumps(LIFE)).map(lambda zero: zero.float().expand(3, 1))
    survival = single.log_survival(torch.tensor(TIMES).float())
    assert (survival.shape, survival.dtype, single.mean.shape) == ((3, 8), torch.float32, (3, 1))


def test_samplers_see_no_steps():
    free = torch.linspace(-9, 9, 200, dtype=torch.float64, requires_grad=True)
    transform = biject_to(LIFE.support)
    value = transform(free)
    (slope,) = torch.autograd.grad(value.sum(), free)
    jacobian = transform.log_abs_det_jacobian(free, value).detach()
    assert jacobian.numpy() == pytest.approx(slope.log().numpy())
    assert (LIFE.log_prob(value) + jacobian).numpy() == pytest.approx(stats.logistic.logpdf(free.detach()))


def test_pyros_own_samplers_see_none_either():
    with seeded(0):
        _, potential, _, _ = initialize_model(lambda: pyro.sample("life", LIFE))
    energy = potential({"life": torch.tensor(0.3, dtype=torch.float64)})
    assert float(energy) == pytest.approx(-stats.logistic.logpdf(0.3))


@pytest.mark.parametrize("hidden", [False, True])
def test_a_forecast_follows_its_survival(hidden):
    repair = {"repair": {"rate": 0}} if hidden else {}
    result = ppl_maint.forecast(plant(life=LIFE, age=2, **repair), periods=12)
    assert result.availability()["flow"].to_numpy() == pytest.approx(TWIN.sf(2 + np.arange(12)) / TWIN.sf(2))
    left = result.summary().set_index("node").at["pump", "life_mean"]
    assert left == pytest.approx(area(TWIN.sf, 2, 10) / TWIN.sf(2))


def test_a_repair_time_counts_by_its_mean():
    life = {"distribution": "exponential", "mean": 20}
    result = ppl_maint.forecast(plant(life=life, repair={"time": LIFE}), periods=200)
    assert result.availability()["flow"].to_numpy()[-1] == pytest.approx(20 / (20 + TWIN.mean()))


def test_check_diagnose_and_compare_take_it():
    assert "longer than the typical life" in ppl_maint.check(plant(step=5, life=LIFE)).warnings[0]
    history = pd.DataFrame({"period": range(4), "pump": ["working"] * 3 + ["failed"]})
    (found,) = ppl_maint.diagnose(plant(life=LIFE), history).log_likelihood.values()
    assert found == pytest.approx(np.log(TWIN.cdf(3) - TWIN.cdf(2)))
    result = ppl_maint.compare(plant(life=LIFE), "none", periods=14, runs=2000, bound=True, progress=False)
    cost, error = result.summary().loc[0, ["cost", "cost_se"]]
    assert cost == pytest.approx(9 * TWIN.cdf(np.arange(14)).sum(), abs=4 * error)
    assert 0 < result.lower_bound <= 12  # a new pump in every period never fails


def test_lives_and_priors_survive_a_file(tmp_path):
    weibull = {"distribution": "weibull", "shape": 2, "scale": {"prior": [1, 9], "name": "size"}}
    first = plant(life=weibull, repair={"time": 1}).with_draws({"size": [3, 4]})
    timed = first.with_values({"pump.repair.time": LIFE})
    assert timed.draws["size"].tolist() == [3, 4]
    changed = timed.with_values({"size": LIFE})
    loaded = Plant.load(changed.save(tmp_path))
    assert (loaded.to_dict(), loaded.draws) == (changed.to_dict(), None)
    assert loaded.ageing["pump"].repair.time.edges == (1, 2, 5, 6, 10)
    size = loaded.unknowns["size"]
    assert [size.value, *size.prior] == pytest.approx(TWIN.ppf([0.5, 0.05, 0.95]))
    assert not loaded.with_values({"pump.life": LIFE}).unknowns


@pytest.mark.parametrize(
    ("pump", "message"),
    [
        ({"life": {"edges": [0, 2, 1], "shares": [0.5, 0.5]}}, r"life\.edges: .* each above"),
        ({"life": {"edges": [0, 1, 2], "shares": [1]}}, r"life\.shares: expected 2"),
        ({"life": {"edges": [0, 1, 2], "shares": [0.5, 0.4]}}, "not to 0.9"),
        ({"life": {"edges": [-1, 1], "shares": [1]}}, "0 or more"),
        ({"life": {"edges": [0, 1]}}, "needs 'edges', 'shares'"),
        ({"life": {"edges": [0, 1], "shares": [1], "scale": 2}}, "not 'scale'"),
        ({"life": LIFE, "age": 10}, "age: its histogram lets no part reach 10"),
        ({"life": LIFE, "repair": {"rate": 1, "effectiveness": 0.5}}, "only with a weibull or lognormal"),
        ({"life": LIFE, "replace_success": {"prior": LIFE}}, "must be from 0 to 1"),
        ({"life": LIFE, "replace_success": {"prior": {"edges": [0, 1]}}}, "with 'edges' and 'shares'"),
    ],
)
def test_wrong_histograms(pump, message):
    if isinstance(pump["life"], dict):
        pump = {"life": {"distribution": "histogram", **pump["life"]}}
    with pytest.raises(InputError, match=message):
        plant(**pump)
