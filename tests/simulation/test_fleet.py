"""The fleet's simulator, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import integrate, stats
from tensor_watch import Elsewhere

from ppl_maint.programs.lives.joined import JoinedLife
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.simulation.fleet import paths
from ppl_maint.simulation.fleet.lives import KaplanMeier
from ppl_maint.simulation.fleet.present_part import failure_chance, remaining_life, stationary_age
from ppl_maint.simulation.fleet.state import Durations, FleetState, Repair, Risk

ALL = slice(0, 1)


def tensor(*values):
    return torch.tensor([values], dtype=torch.float64)


def weibull(shape, *scales):
    return Weibull.of(tensor(shape), tensor(*scales))


def fleet(*risks, age=0.0, **more):
    risks = [risk if isinstance(risk, Risk) else Risk(risk) for risk in risks]
    ages = risks[0].life.zeros() + age
    flags = {"after_planned": ages < 0, "in_service": ages >= 0}
    return FleetState(risks, ages, **flags | more)


def generator():
    return torch.Generator().manual_seed(1)


def simulated(state, horizon, count=40_000):
    """The failures and the downtime, (path, asset)."""
    outcomes = list(paths.simulate(state, horizon, count, generator()))
    return [
        torch.cat([each[place] for each in outcomes], -1).flatten(0, 1).double().numpy() for place in (1, 2)
    ]


def always(hours):
    return Durations(tensor(hours), torch.tensor([0]), torch.tensor([1]))


def planned_at(age):
    sample = (np.zeros(3), np.full(3, age), np.ones(3, bool))
    return KaplanMeier([sample], tensor(0.0)).map(lambda row: row[None])


def test_a_constant_hazard_gives_poisson_counts_in_the_share_of_time_that_it_runs():
    failures, _ = simulated(fleet(weibull(1, 100), age=500.0, share=tensor(0.5)[0]), 600)
    shares = np.bincount(failures[:, 0].astype(int))[:8] / len(failures)
    assert shares == pytest.approx(stats.poisson.pmf(range(8), 3), abs=0.006)


def test_perfect_repair_matches_the_renewal_equation():
    cdf = stats.weibull_min(2.5, scale=100).cdf(np.arange(501) * 0.5)
    expected = np.zeros(501)
    for step in range(1, 501):
        earlier = (expected[:step] + np.append(expected[1:step], expected[step - 1])) / 2
        expected[step] = cdf[step] + np.diff(cdf[: step + 1]) @ earlier[::-1]
    assert simulated(fleet(weibull(2.5, 100)), 250)[0].mean() == pytest.approx(expected[-1], rel=0.005)


def test_minimal_repair_is_a_power_law_process_from_the_present_age():
    failures, _ = simulated(fleet(weibull(2, 100), age=150.0, repair=Repair("minimal")), 100)
    assert (failures.mean(), failures.var()) == pytest.approx((2.5**2 - 1.5**2,) * 2, rel=0.025)


@pytest.mark.parametrize("model", ["kijima1", "kijima2"])
def test_imperfect_repair_matches_a_plain_loop(model):
    random, counts = np.random.default_rng(0), np.zeros(10_000)
    for path in range(len(counts)):
        virtual, clock = 60.0, 0.0
        while clock + (run := 100 * math.sqrt((virtual / 100) ** 2 + random.exponential()) - virtual) < 400:
            clock, counts[path] = clock + run, counts[path] + 1
            virtual = 0.4 * (150 + clock if model == "kijima1" else virtual + run)
    state = fleet(weibull(2, 100), age=60.0, repair=Repair(model, tensor(0.6), tensor(150.0)))
    assert simulated(state, 400, 10_000)[0].mean() == pytest.approx(counts.mean(), rel=0.015)


def test_a_repair_stops_the_clock_and_counts_only_within_the_horizon():
    failures, downtime = simulated(fleet(weibull(1, 100), repair_times=always(50.0)), 400)
    # The n-th failure comes after n lives and n - 1 repairs.
    assert failures.mean() == pytest.approx(
        sum(stats.gamma.cdf(450 - 50 * n, n, scale=100) for n in range(1, 10)), rel=0.007
    )
    assert (400 - downtime.mean()) / 100 == pytest.approx(failures.mean(), rel=0.01)


def test_an_asset_that_is_down_waits_and_one_out_of_service_does_nothing():
    state = fleet(weibull(1, 100, 100, 100), down_for=tensor(100, 900, 100), repair_left=tensor(30, 900, 100))
    state = replace(state, in_service=tensor(1, 1, 0) > 0)
    failures, downtime = simulated(state, 300)
    assert failures.mean(0) == pytest.approx([2, 0, 0], rel=0.015)
    assert downtime.mean(0).tolist() == [30, 300, 0]
    assert failure_chance(state, slice(0, 3), 300)[0].tolist() == pytest.approx([1 - math.exp(-2), 0, 0])


def test_competing_risks_add_their_hazards_and_share_one_renewal():
    two, one = fleet(weibull(2, 100), weibull(2, 100)), fleet(weibull(2, 100 / math.sqrt(2)))
    assert simulated(two, 300)[0].mean() == pytest.approx(simulated(one, 300)[0].mean(), rel=0.007)
    assert float(failure_chance(two, ALL, 50)) == pytest.approx(1 - math.exp(-0.5))
    assert float(remaining_life(two, ALL, 40_000, generator()).mean()) == pytest.approx(62.67, rel=0.01)


def test_a_factor_follows_the_calendar_months():
    def only_in_february(moment, assets):
        return tensor(3.0 * (moment.month == 2), 1.0)[:, assets]

    state = fleet(
        Risk(weibull(1, 1000, 1000), factor=only_in_february), start=pd.Timestamp("2021-01-20 06:00")
    )
    expected = np.array([3 * 28 * 24, 2000]) / 1000
    assert simulated(state, 2000)[0].mean(0) == pytest.approx(expected, rel=0.015)
    assert failure_chance(state, slice(0, 2), 2000)[0].numpy() == pytest.approx(1 - np.exp(-expected))


def test_planned_renewals_give_the_failure_rate_of_age_replacement():
    life = stats.weibull_min(3, scale=100)
    rate = life.cdf(60) / integrate.quad(life.sf, 0, 60)[0]
    failures, _ = simulated(fleet(weibull(3, 100), planned=planned_at(60.0)), 6000, 4000)
    assert failures.mean() == pytest.approx(6000 * rate, rel=0.015)


def test_a_part_fitted_by_planned_work_has_its_own_life_until_it_fails():
    risk = Risk(weibull(1, 1e12), after_planned=weibull(1, 10))
    assert simulated(fleet(risk), 1000, 500)[0].max() == 0
    assert (simulated(fleet(risk, after_planned=tensor(1) > 0), 1000, 500)[0] == 1).all()
    assert (simulated(fleet(risk, planned=planned_at(400.0)), 1100, 500)[0] == 2).all()


def test_a_path_ends_at_the_cap(monkeypatch):
    monkeypatch.setattr(paths, "MOST_FAILURES", 20)
    assert (simulated(fleet(weibull(1, 1e-9)), 100, 50)[0] == 20).all()


def test_each_chunk_reads_its_own_assets_and_each_draw_its_own_repair_times(monkeypatch):
    monkeypatch.setattr(paths, "CELLS", 1)
    life = weibull(1, 1e12, 1e-9, 1e-9).expand((2, 3))
    times = Durations(
        torch.cat([tensor(10, 20), tensor(25, 50)]), torch.tensor([0, 0, 1]), torch.tensor([1, 1, 1])
    )
    assert simulated(fleet(life, repair_times=times), 99, 1)[0].tolist() == [[0, 10, 5], [0, 4, 2]]


@pytest.mark.parametrize("shape", [0.5, 1, 4])
@pytest.mark.parametrize("least", [0.0, 120.0])
def test_an_unknown_age_has_the_stationary_density_beyond_the_age_that_is_known(shape, least):
    ages = stationary_age([weibull(shape, 100)], tensor(least).expand(20_000, 1), generator()).numpy()
    # The hazard reached at that age has a gamma distribution.
    reached = stats.gamma(1 / shape)
    uniform = reached.sf((ages[:, 0] / 100) ** shape) / reached.sf((least / 100) ** shape)
    assert stats.kstest(uniform, "uniform").statistic < 0.015


def test_planned_renewals_keep_an_unknown_age_young():
    ages = stationary_age([weibull(1, 1e9), planned_at(60.0)], tensor(20.0).expand(5000, 1), generator())
    assert stats.kstest(ages[:, 0], stats.uniform(20, 40).cdf).statistic < 0.025


def test_kaplan_meier_allows_for_censoring_and_late_entry():
    sample = (np.array([0, 0, 0, 0, 25.0]), np.array([10, 15, 20, 40, 30.0]), np.array([1, 0, 1, 0, 1], bool))
    lives = KaplanMeier([sample, (np.zeros(1), np.ones(1), np.zeros(1, bool))], tensor(0.0))
    survival = lives.log_survival(tensor(5, 10, 25, 30, 60).T).exp()
    assert survival[:, 0].tolist() == pytest.approx([1, 3 / 4, 3 / 8, 3 / 16, 3 / 16 / math.e])
    assert survival[:, 1].tolist() == [1] * 5
    ages = lives.time_at(-tensor(0.9, 0.5, 3 / 16 / math.e).T.log())
    assert ages[:, 0].tolist() == pytest.approx([10, 20, 60]) and ages[:, 1].isinf().all()


def test_joined_lives_answer_as_their_parts_do():
    scales = torch.cat([tensor(10, 20), tensor(30, 40)])
    whole = Weibull.of(torch.full_like(scales, 2), scales)
    joined = JoinedLife([whole.map(lambda values: values[:, :1]), whole.map(lambda values: values[:, 1:])])
    whole, joined = (life.map(lambda values: values[:, [1, 1, 0]]) for life in (whole, joined))
    ages = tensor(5, 15, 25)
    assert torch.equal(joined.log_survival(ages), whole.log_survival(ages))
    assert torch.equal(joined.time_at(ages), whole.time_at(ages))


def test_it_keeps_to_its_inputs_device_and_dtype_and_to_its_own_generator():
    state = fleet(weibull(2, 100).map(torch.Tensor.float), age=10.0)
    before = torch.get_rng_state()
    with Elsewhere():
        (outcome,) = paths.simulate(state, 300, 100, torch.Generator().manual_seed(1))
    assert outcome.downtime.dtype == torch.float32 and 2 < outcome.failures.double().mean() < 4
    assert torch.equal(before, torch.get_rng_state())
