"""The simulated worlds that judge advice: their logs, true costs and scores. Nothing is fitted."""

import importlib
import sys
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

EXPERIMENTS = Path(__file__).parents[1] / "experiments"
with patch.object(sys, "path", [str(EXPERIMENTS), *sys.path]):
    script = importlib.import_module("advice")
    from worlds import truth
    from worlds.catalogue import WORLDS, alike, mill
    from worlds.description import YEAR, Life, Part
    from worlds.generator import generate
    from worlds.scoring import score, summarise

HOUR = pd.Timedelta(hours=1)


def log_of(name, **changes):
    log = generate(replace(WORLDS[name], **changes), 0)
    return log.assign(Start=pd.to_datetime(log["Start"]), End=pd.to_datetime(log["End"]))


def runs(log):
    """Return the hours for which the unit had run before each stop."""
    return (log["Start"] - log.groupby("Unit")["End"].shift()) / HOUR


def saving(*parts):
    return 1 - sum(truth.best(part).cost for part in parts) / sum(map(truth.cost, parts))


def advise(interval, unit=None, component=None):
    return {"unit": unit, "component": component, "policy": "age", "interval": interval}


def test_the_worlds_use_nothing_of_the_library():
    files = list((EXPERIMENTS / "worlds").glob("*.py"))
    imports = [line for path in files for line in path.read_text("utf-8").splitlines() if "import " in line]
    assert imports
    assert [line for line in imports if "ppl_maint" in line] == []


@pytest.mark.parametrize("name", WORLDS)
def test_a_log_is_in_its_window_and_a_units_stops_do_not_overlap(name):
    world, log = WORLDS[name], log_of(name)
    assert [column for column in log if column != "Component"] == ["Unit", "Type", "Start", "End"]
    assert ("Component" in log) == world.names_components
    assert 20 <= len(log) <= 260
    assert log["Start"].between(*world.window).all()
    assert (log["End"] >= log["Start"]).all()
    assert runs(log).min() >= 0


def test_a_seed_fixes_the_log():
    world = WORLDS["both-parts-and-units"]
    assert generate(world, 1).equals(generate(world, 1))
    assert not generate(world, 1).equals(generate(world, 2))


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("clean-shape-3", stats.weibull_min(3, scale=6000)),
        ("foreign-lognormal", stats.lognorm(0.4, scale=6000)),
        ("foreign-gamma", stats.gamma(5, scale=1200)),
    ],
)
def test_lives_match_scipy(name, law):
    assert stats.kstest(runs(log_of(name, units=alike(40))).dropna(), law.cdf).pvalue > 0.01
    part = WORLDS[name].parts[0]
    assert truth.cost(part) == pytest.approx(10 / law.mean(), rel=1e-5)


def test_parts_are_of_all_ages_when_the_log_opens():
    first = log_of("clean-shape-5", units=alike(300), years=2).groupby("Unit")["Start"].min()
    mean_wait = 9000 * special.gamma(1.4) / (2 * special.gamma(1.2))
    assert ((first - pd.Timestamp("2023")) / HOUR).mean() == pytest.approx(mean_wait, rel=0.1)


def test_an_inspection_stops_the_clock_and_renews_nothing():
    log = log_of(
        "planned-inspections", parts=mill(3, 1e6, replace_at=3000, inspect_every=500), units=alike(1)
    )
    replaced = log["End"] - log["Start"] > 5 * HOUR
    ages = runs(log).cumsum()[replaced].diff().dropna()
    assert len(ages) > 20
    assert ages.to_numpy() == pytest.approx(3000, abs=0.2)


def test_an_overhaul_names_no_component_and_renews_every_part():
    parts = tuple(Part(name, Life(30, 5000)) for name in "AB")
    log = log_of("planned-overhauls", parts=parts, overhaul_every=3000)
    assert set(log["Type"]) == {"Planned"}
    assert log["Component"].isna().all()


def test_units_fail_only_while_they_are_in_service():
    starts = log_of("both-trips-and-turnover").groupby("Unit")["Start"]
    assert starts.max()["U5"] < pd.Timestamp("2020-01-02") < starts.min()["U4"]


def test_failures_follow_the_calendar_where_they_should():
    assert log_of("random-autumn")["Start"].dt.month.between(8, 12).all()
    assert log_of("random-season")["Start"].dt.month.between(5, 10).mean() > 0.8
    storms = log_of("foreign-storms", parts=(Part("Mill", storms=2),))
    assert set(storms.groupby((storms["Start"].diff() > 3 * HOUR).cumsum()).size()) == {4}


def test_a_careless_log_loses_a_tenth_of_its_failures():
    kept, whole = (len(log_of("foreign-unrecorded", units=alike(60), unrecorded=lost)) for lost in (0.1, 0))
    assert kept / whole == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(
    ("name", "policy", "interval"),
    [
        ("repeats", "age", 5000),
        ("repeats-after-failures", "age", 6000),
        ("repeats-after-failures", "block", 9000),
        ("foreign-two-suppliers", "block", 6000),
        ("seasonal-trips-beside-wear", "age", 3000),
        ("season-times-wear", "age", 5000),
        ("random-autumn", "age", None),
        ("random-drift", "age", None),
    ],
)
def test_a_log_kept_under_a_policy_costs_what_the_truth_says(name, policy, interval):
    part = WORLDS[name].parts[0]
    practice = {"replace_at" if policy == "age" else "replace_every": interval or np.inf}
    log = log_of(name, parts=(replace(part, **practice),), units=alike(200))
    hours = 200 * 10 * YEAR - ((log["End"] - log["Start"]) / HOUR).sum()
    spent = log["Type"].map({"Forced": 10, "Planned": 1}).sum()
    assert spent / hours == pytest.approx(truth.cost(part, interval, policy), rel=0.07)


@pytest.mark.parametrize("policy", ["age", "block"])
@pytest.mark.parametrize(
    "name", ["repeats", "repeats-after-failures", "foreign-two-suppliers", "trips-beside-wear"]
)
def test_quadrature_matches_simulation(name, policy):
    part, intervals = WORLDS[name].parts[0], np.array([1000.0, 3000, 20_000])
    exact = [truth.cost(part, interval, policy) for interval in intervals]
    assert truth.simulate(part, intervals, policy) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("interval", [100, 2345, 90_000])
def test_block_replacement_of_a_random_part_adds_only_its_own_cost(interval):
    for part in mill(1, 6000) + mill(1, 6000, season=1):
        assert truth.cost(part, interval, "block") == pytest.approx(10 / 6000 + 1 / interval, rel=0.01)


def test_the_best_policies_match_figures_that_were_worked_out_separately():
    assert saving(*WORLDS["repeats"].parts) == pytest.approx(0.34, abs=0.01)
    assert saving(*WORLDS["repeats-after-failures"].parts) == pytest.approx(0.75, abs=0.01)
    bad = WORLDS["one-bad-unit"]
    assert saving(*(bad.parts[0].stretched(unit.stretch) for unit in bad.units)) == pytest.approx(
        0.69, abs=0.01
    )
    # The reference ages are approximate, and the cost is flat near its minimum.
    for life, age, saved in [((3, 6000), 2280, None), ((2.5, 9000), 3200, 0.58), ((4, 60_000), 25_800, 0.72)]:
        (part,) = mill(*life)
        assert truth.best(part).interval == pytest.approx(age, rel=0.025)
        assert truth.cost(part, age) == pytest.approx(truth.best(part).cost, rel=0.001)
        assert saved is None or saving(part) == pytest.approx(saved, abs=0.005)
    (screen,) = WORLDS["random-autumn"].parts
    assert truth.cost(screen) == pytest.approx(7 / YEAR, rel=0.005)
    assert truth.cost(screen, 5500) / truth.cost(screen) == pytest.approx(1.17, abs=0.01)


@pytest.mark.parametrize("name", WORLDS)
def test_a_worlds_tag_agrees_with_its_attainable_saving(name):
    world = WORLDS[name]
    scores = score(world, generate(world, 0), [])
    attainable = 1 - sum(each.best_cost for each in scores) / sum(each.cost for each in scores)
    assert attainable == 0 if world.tag == "age does not matter" else attainable > 0.2


def test_the_share_captured_is_of_the_costs_summed_over_logs():
    world = WORLDS["leaving-units"]
    log = generate(world, 0)
    ideal = score(world, log, [advise(truth.best(world.parts[0]).interval, component="Mill")])
    idle = score(world, log, [advise(None)])
    assert [each.unit for each in ideal] == ["U1", "U2", "U3"]
    assert summarise(world, [ideal])["met"]
    summary = summarise(world, [ideal, idle])
    assert (summary["value"], summary["se"], summary["met"]) == pytest.approx((0.5, 0.5, False))


def test_only_a_schedule_for_the_judged_part_counts():
    world = WORLDS["random-rare-part"]
    log = generate(world, 0)
    logs = [score(world, log, [advise(3000, "U2", part)]) for part in ("Relay", "Mill", "Fan", "Pump")]
    assert summarise(world, logs)["value"] == 0.25


def test_advice_is_read_by_asset_or_else_by_group():
    log = generate(WORLDS["clean-no-components"], 0)
    groups = [{"name": "U2", "advice": {"policy": "age", "interval": 2000}}]
    assets = [advise(2500, "U1", "all")]
    for result, expected in [
        ({"groups": groups}, [None, 2000, None, None]),
        ({"groups": groups, "assets": assets}, [2500, None, None, None]),
    ]:
        scores = score(WORLDS["clean-no-components"], log, script.read_advice(result, log))
        assert [each.interval for each in scores] == expected
