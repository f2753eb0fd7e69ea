"""Long histories and large plants."""

import gc
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import stats

import ppl_maint
from ppl_maint import Plant
from ppl_maint.core.bundled import bundled
from ppl_maint.engine.filtering import algebra, batches, sweep
from ppl_maint.engine.filtering.algebra import LOGARITHMS, Factor
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import Limits, partition
from ppl_maint.examples.histories import simulate_history
from ppl_maint.plant.history import read_history
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import Network

GAUGE = {"levels": ["ok", "bad"], "p_level": {"working": [0.9, 0.1], "failed": [0.2, 0.8]}}
METER = {"levels": ["ok", "bad"], "p_level": {"available": [0.9, 0.1], "unavailable": [0.2, 0.8]}}


def exponential(mean):
    return {"life": {"distribution": "exponential", "mean": mean}}


def one_part(mean):
    return Plant(components={"part": exponential(mean)}, gauges={"gauge": {"measures": "part", **GAUGE}})


def voting(count, needed, metered=False):
    names = [f"c{index}" for index in range(count)]
    return Plant(
        components={name: exponential(20 + index) for index, name in enumerate(names)},
        processes={"system": {"parents": names, "gate": {"at_least": needed}}},
        gauges={f"g_{name}": {"measures": name, **GAUGE} for name in names}
        | ({"meter": {"measures": "system", **METER}} if metered else {}),
    )


@pytest.mark.slow
def test_nothing_underflows_in_100_000_periods():
    """The part is renewed every ten periods, so the history is 10,000 copies of a short one."""
    cycle = pd.DataFrame({"gauge": list("oobobbbobb"), "replaced": [""] * 9 + ["part"]})
    cycle["gauge"] = cycle["gauge"].map({"o": "ok", "b": "bad"})

    def diagnosed(copies):
        return ppl_maint.diagnose(one_part(8), pd.concat([cycle] * copies).assign(period=range(10 * copies)))

    one, two, long = map(diagnosed, (1, 2, 10_000))
    first, each = one.log_likelihood["unit"], two.log_likelihood["unit"] - one.log_likelihood["unit"]
    assert long.log_likelihood["unit"] == pytest.approx(first + 9_999 * each, rel=1e-11)
    np.testing.assert_allclose(long.marginals("part").tail(10), two.marginals("part").tail(10), atol=1e-12)


@pytest.mark.parametrize("smooth", [False, True])
def test_a_state_too_improbable_for_a_float_is_not_taken_for_impossible(smooth):
    result = ppl_maint.diagnose(
        one_part(0.1), pd.DataFrame({"period": [300], "part": ["working"]}), smooth=smooth
    )
    assert result.log_likelihood["unit"] == pytest.approx(-3000, rel=1e-12)
    assert result.marginals("part")["working"][150] == (pytest.approx(1) if smooth else 0)


def test_a_state_that_underflowed_comes_back_when_the_readings_favour_it():
    readings = ["bad"] * 400 + ["ok"] * 700
    result = ppl_maint.diagnose(one_part(1e6), pd.DataFrame({"period": range(1100), "gauge": readings}))
    working, failed = (
        np.log([chances[reading == "bad"] for reading in readings]) for chances in ([0.9, 0.1], [0.2, 0.8])
    )
    # Sum over the first period in which the part has failed, or never.
    first = np.arange(1, 1100)
    ways = (
        working.cumsum()[:-1] + failed[::-1].cumsum()[::-1][1:] - (first - 1) / 1e6 + np.log(-np.expm1(-1e-6))
    )
    expected = np.logaddexp.reduce([*ways, working.sum() - 1099 / 1e6])
    assert result.log_likelihood["unit"] == pytest.approx(expected, rel=1e-12)
    assert result.marginals("part")["working"][399] == 0
    assert result.marginals("part")["working"][1099] > 0.99


def test_a_far_outlying_number_is_unlikely_and_not_impossible():
    gauge = {
        "measures": "part",
        "gaussian": {"working": {"mean": 0, "sd": 1}, "failed": {"mean": 100, "sd": 1}},
    }
    plant = Plant(components={"part": exponential(5)}, gauges={"heat": gauge})
    result = ppl_maint.diagnose(plant, pd.DataFrame({"period": [0], "heat": [100]}))
    assert result.log_likelihood["unit"] == pytest.approx(stats.norm.logpdf(100))


def test_filtering_keeps_the_same_tensors_alive_however_long_the_history(monkeypatch):
    monkeypatch.setattr(batches, "LONGEST_STRETCH", 10)
    plant = Plant.load("thermal")
    network, forward, alive = Network(plant), sweep.Sweep._forward, []

    def counting(self, index, *arguments):
        if index in (2, 11):
            alive.append(
                sum(type(each) is torch.Tensor and each.numel() >= 8192 for each in gc.get_objects())
            )
        return forward(self, index, *arguments)

    monkeypatch.setattr(sweep.Sweep, "_forward", counting)
    history, _ = simulate_history(plant, 120, replacing=0.1)
    Engine(network).beliefs(Evidence.of(network, history, "cpu", torch.float64), ["pump"])
    assert 0 < alive[1] <= alive[0]


def test_smoothing_with_few_checkpoints_repeats_each_stretch_only_a_few_times():
    calls = []

    def advance(step, state):
        calls.append(step)
        return state + 1

    assert list(sweep._backwards(advance, 0, range(1000), 10)) == [
        (step, step) for step in range(999, -1, -1)
    ]
    assert len(calls) < 3 * 1000


def test_200_parts_with_their_own_gauges_are_exact_under_a_wide_gate():
    plant = voting(200, 185)
    history, _ = simulate_history(plant, 6, gaps=0.2)
    result = ppl_maint.diagnose(plant, history.to_frame(plant))
    assert result.method == "exact"
    counts = np.ones(1)
    for name in plant.components:
        counts = np.convolve(counts, result.marginals(name).iloc[-1])
    assert 0.01 < counts[:16].sum() < 0.99
    assert result.marginals("system")["available"][5] == pytest.approx(counts[:16].sum(), abs=1e-12)
    alone = ppl_maint.diagnose(
        one_part(27), history.to_frame(plant)[["period", "g_c7"]], column={"gauge": "g_c7"}
    )
    np.testing.assert_allclose(result.marginals("c7"), alone.marginals("part"), atol=1e-12)


def test_200_coupled_parts_fall_back_to_the_factored_filter_which_is_exact_for_one_reading():
    plant = voting(200, 196, metered=True)
    result = ppl_maint.diagnose(plant, pd.DataFrame({"period": [2], "meter": ["bad"]}))
    assert result.method == "factored"
    assert "approximate" in result.warnings[0]
    counts = np.ones(1)
    for index in range(200):
        counts = np.convolve(counts, [(kept := math.exp(-2 / (20 + index))), 1 - kept])
    available = counts[:5].sum()
    chance = 0.1 * available + 0.8 * (1 - available)
    assert result.log_likelihood["unit"] == pytest.approx(math.log(chance), abs=1e-10)
    assert result.marginals("system")["available"][2] == pytest.approx(0.1 * available / chance, abs=1e-10)


def test_the_factored_filter_stays_near_the_exact_one_on_the_thermal_plant():
    history = bundled("thermal-history.csv")
    exact, factored = (ppl_maint.diagnose("thermal", history, memory=memory) for memory in (256, 1))
    assert (exact.method, factored.method) == ("exact", "factored")
    errors = np.array([exact.marginals(node) - factored.marginals(node) for node in exact.plant.ageing])
    assert 0 < np.abs(errors).mean() < 0.02


def test_the_memory_limit_is_kept_or_refused():
    with pytest.raises(ppl_maint.InputError, match=r"MB.*leave out --method exact"):
        ppl_maint.check(voting(40, 38, metered=True), method="exact")
    network = Network(voting(40, 20, metered=True))
    (section,) = partition(network, ["meter.reading"], ["system"])
    assert not section.exact
    assert section.peak <= 1 << 14


@pytest.mark.parametrize("depth", [1, 2000])
def test_large_products_of_logarithms_lose_nothing(depth, monkeypatch):
    generator = torch.Generator().manual_seed(0)
    left, right = (
        -depth * torch.rand(1, 2, 1, 40, 40, generator=generator, dtype=torch.float64) for _ in "ab"
    )
    left[..., 3, :] = algebra.LOG_ZERO
    factors = Factor(("a", "b"), left), Factor(("c", "b"), right)
    quick = LOGARITHMS.product(*factors, ("a", "c"))
    monkeypatch.setattr(algebra, "_MANY_TERMS", math.inf)
    torch.testing.assert_close(
        *(LOGARITHMS.to_logs(each.values) for each in (quick, LOGARITHMS.product(*factors, ("a", "c"))))
    )


def test_units_of_a_fleet_do_not_mix():
    plant = one_part(5)
    history, _ = simulate_history(plant, 12, 4, replacing=0.2)
    frame = replace(history, lengths=np.array([3, 12, 1, 7])).to_frame(plant)
    fleet = ppl_maint.diagnose(plant, frame, smooth=True)
    for unit, rows in frame.groupby("unit"):
        alone = ppl_maint.diagnose(plant, rows, smooth=True)
        np.testing.assert_allclose(fleet.marginals("part", unit), alone.marginals("part"), atol=1e-12)
        assert fleet.log_likelihood[unit] == pytest.approx(alone.log_likelihood[unit])


def test_smoothing_a_large_belief_is_the_same_with_checkpoints_and_with_a_gradient():
    plant = Plant.load("thermal")
    network, history = Network(plant), read_history(bundled("thermal-history.csv"), plant)
    evidence, nodes = Evidence.of(network, history, "cpu", torch.float64), ["pump", "heat", "voltmeter"]
    whole = Engine(network).beliefs(evidence, nodes, "smooth").marginals
    with torch.no_grad():
        cramped = Engine(network, limits=Limits("exact", 3)).beliefs(evidence, nodes, "smooth").marginals
    torch.testing.assert_close(cramped, whole, rtol=0, atol=1e-12)
