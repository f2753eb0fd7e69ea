"""`predict`, against published figures, closed forms and fleets that another program simulated."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyro
import pyro.distributions as dist
import pytest
from commands import assert_refused, lines, run
from scipy import integrate, stats

import ppl_maint
from ppl_maint.analysis.predict.assets import present_assets
from ppl_maint.analysis.predict.outlook import survivors_outlook
from ppl_maint.analysis.predict.state import fleet_state
from ppl_maint.analysis.predict.stops import running_shares
from ppl_maint.core.errors import InputError
from ppl_maint.core.units import parse_time
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.simulation.fleet import paths
from ppl_maint.simulation.fleet.state import Risk

FORECAST = Path(__file__).parents[1] / "cases" / "life" / "forecast.csv"
QUICK = {"method": "laplace", "progress": False}
WINDOW = {"from_": "2020", "to": "2024"}
START, END = pd.Timestamp("2020-01-01"), pd.Timestamp("2024-01-01")
HOUR = pd.Timedelta(hours=1)


def log_of(*rows):
    return pd.DataFrame(rows, columns=["unit", "component", "type", "start", "end"])


def failing(unit, every, hours=1, component="pump", until=END):
    """Rows of failures at irregular gaps of about so many days."""
    days = np.cumsum(np.resize([0.2, 1.9, 0.6, 1.3], 2000)) * every
    starts = START + pd.to_timedelta(days[days < (until - START).days], "D").round("h")
    return [(unit, component, "forced", start, start + hours * HOUR) for start in starts]


def by_unit(prediction):
    return prediction.summary().set_index("unit")


def at_the_mle(source, horizon):
    fit = ppl_maint.fit(source, **QUICK)
    (state, assets), mle = fleet_state(fit), fit.groups[0].mle
    life = Weibull.of(state.age.new_tensor(mle["shape"]), state.age.new_tensor(mle["scale"]))
    return survivors_outlook(
        replace(state, risks=[Risk(life)]), assets["count"].to_numpy(int), horizon, 10_000, 0
    )


def test_survivors_at_the_maximum_likelihood_values_give_7_82_failures_in_300_hours():
    total = at_the_mle(FORECAST, 300).fleet_failures
    assert total.mean == pytest.approx(7.82, abs=0.005)
    assert (total.low, total.high) == pytest.approx(stats.poisson.interval(0.9, 7.82), abs=1)


def test_the_bearing_cage_has_abernethys_5_06_failures_in_300_hours(public_data):
    assert at_the_mle(public_data / "life" / "bearingcage.csv", 300).fleet_failures.mean == pytest.approx(
        5.06, abs=0.005
    )


def test_a_life_tables_total_carries_the_uncertainty_that_its_items_share():
    ahead = ppl_maint.predict(FORECAST, horizon="12.5d", **QUICK)
    table, total = ahead.summary(), ahead.failures
    assert ahead.horizon == 300 and ahead.period is None and ahead.downtime is None
    assert sorted(table["age"]) == [200, 600, 1000, 1400, 1900] and table["count"].sum() == 770
    assert table["failures"].to_numpy() == pytest.approx(table["count"] * table["probability"], rel=1e-5)
    assert total.mean == pytest.approx(table["failures"].sum()) and 6 < total.mean < 9
    assert total.high - total.low > 1.3 * np.ptp(stats.poisson.interval(0.9, total.mean))


def test_named_survivors_keep_their_names_and_their_own_groups_lives():
    table = pd.DataFrame({"Hours": [90, 100, 110, 80, 900, 1000, 1100, 80.0], "Group": list("aaaabbbb")})
    table = table.assign(Status=(["failed"] * 3 + ["running"]) * 2, Serial=[f"S{n}" for n in range(8)])
    chances = by_unit(ppl_maint.predict(table, horizon=60, pool=False, **QUICK))["probability"]
    assert list(chances.index) == ["S3", "S7"] and chances["S3"] > 0.7 and chances["S7"] < 0.05


def test_an_item_fails_in_the_first_of_its_own_kinds_modes():
    random, rows = np.random.default_rng(0), []
    for kind, scales in {"pump": {"seal": 900, "bearing": 700}, "fan": {"belt": 500}}.items():
        for _ in range(40):
            hours, mode = min((scale * random.weibull(2), mode) for mode, scale in scales.items())
            rows.append((kind, hours, "failed", mode))
        rows.append((kind, 300, "running", ""))
    fit = ppl_maint.fit(pd.DataFrame(rows, columns=["Group", "Hours", "Status", "Failure mode"]), **QUICK)
    table = ppl_maint.predict(fit, horizon=200, progress=False).summary().set_index("group")
    shape, scale = (fit._life.thinned[name] for name in ("shape", "scale"))
    gained = (500 / scale) ** shape - (300 / scale) ** shape
    assert len(table) == 2 and len(fit.groups) == 3
    for kind in ("pump", "fan"):
        own = [group.name.startswith(kind) for group in fit.groups]
        assert table.at[kind, "probability"] == pytest.approx(1 - np.exp(-gained[:, own].sum(1)).mean())


def test_each_survivor_has_its_own_covariates_even_if_it_has_not_run():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"Salt": random.uniform(0, 1, 400), "Coat": random.choice(["zinc", "paint"], 400)})
    scale = 1000 * np.exp(-table["Salt"] + 0.5 * table["Coat"].eq("zinc"))
    table = table.assign(Hours=scale * random.weibull(3, 400), Status="failed")
    new = pd.DataFrame({"Salt": [0.9, 0.9, 0.2], "Coat": ["paint", "Zinc", "paint"], "Hours": [0, 0, 100]})
    whole = pd.concat([table, new.assign(Status="running")], ignore_index=True)
    ahead = ppl_maint.predict(whole, horizon=400, covariate=["Salt", "Coat"], **QUICK)
    life = stats.weibull_min(3, scale=1000 * np.exp([-0.9, -0.4, -0.2]))
    truth = 1 - life.sf(new["Hours"] + 400) / life.sf(new["Hours"])
    assert ahead.summary()["probability"].to_numpy() == pytest.approx(np.sort(truth)[::-1], abs=0.06)


def test_each_unit_of_a_log_has_the_covariates_of_its_register():
    loads = {"A": 1.0, "B": 2.0, "C": 3.0, "D": 4.0}
    log = log_of(*(row for unit, load in loads.items() for row in failing(unit, 80 / 2**load, 0.1)))
    register = pd.DataFrame({"Unit": list(loads), "Load": list(loads.values())})
    options = {"assets": register, "covariate": "Load", "shape": 1, "repair_time": "none", "runs": 1000}
    table = by_unit(ppl_maint.predict(log, horizon="80d", **options, **WINDOW, **QUICK))
    assert table["failures"].to_dict() == pytest.approx({"D": 16, "C": 8, "B": 4, "A": 2}, rel=0.1)


def test_an_exponential_fit_gives_the_gamma_poisson_distribution_for_the_fleet():
    log = log_of(*(row for unit in "ABCDEFGH" for row in failing(unit, 150, hours=0.01)))
    fit = ppl_maint.fit(log, life="exponential", **WINDOW, **QUICK)
    ahead, seen = ppl_maint.predict(fit, horizon="4y", progress=False), fit.groups[0].failures
    exact = stats.nbinom(seen, 0.5)
    assert ahead.failures.mean == pytest.approx(exact.mean(), rel=0.02)
    assert ahead.failures[1:] == pytest.approx(exact.interval(0.9), abs=2)
    pmf = ahead.to_dict()["assets"][0]["failures"]["pmf"]
    assert pmf[:15] == pytest.approx(stats.nbinom.pmf(range(15), seen, 8 / 9), abs=0.012)
    assert ahead.downtime.mean == pytest.approx(0.01 * ahead.failures.mean, rel=0.03)


def test_recurrences_go_on_as_a_power_law_from_each_units_own_age():
    times = 100 * np.sqrt(np.arange(200) + 0.5)
    rows = [("old", time, "failure") for time in times] + [("old", 100 * np.sqrt(200), "end")]
    rows += [("young", time, "failure") for time in times[:25]] + [("young", 500, "end")]
    table = by_unit(
        ppl_maint.predict(pd.DataFrame(rows, columns=["unit", "hours", "event"]), horizon=100, **QUICK)
    )
    assert table["age"].tolist() == pytest.approx([1414.2, 500], rel=1e-4)
    assert table["failures"].tolist() == pytest.approx([15.142**2 - 200, 36 - 25], rel=0.04)


@pytest.fixture(scope="module")
def mixed():
    """Units that run, stand in reserve for half of each month, are down, are retired, or come later."""
    rows = [row for unit in ("runs", "half") for row in failing(unit, 60, hours=10)]
    rows += [
        ("half", "", "reserve", day, day + 365 * HOUR) for day in pd.date_range(START, END, freq="MS")[:-1]
    ]
    rows += failing("down", 60, 10, until=END - 4000 * HOUR) + failing(
        "retired", 60, 10, until=END - 9000 * HOUR
    )
    rows += [
        ("down", "pump", "forced", END - 3000 * HOUR, END + HOUR),
        ("later", "fan", "forced", END + HOUR, END + 2 * HOUR),
    ]
    assets = pd.DataFrame({"Unit": ["retired"], "Installed": ["2010-01-01"], "Retired": ["2023-01-01"]})
    return ppl_maint.predict(
        log_of(*rows), horizon="1y", life="exponential", assets=assets, **WINDOW, **QUICK
    )


def test_the_horizon_is_calendar_time(mixed):
    table = by_unit(mixed)
    assert mixed.period == (END, pd.Timestamp("2025-01-01")) and mixed.horizon == 366 * 24
    assert table.at["half", "failures"] / table.at["runs", "failures"] == pytest.approx(0.5, abs=0.03)
    assert running_shares(mixed.fit.records)[["runs", "half"]].tolist() == pytest.approx(
        [0.993, 0.497], abs=0.01
    )


def test_a_unit_that_is_down_stays_down_for_a_time_like_that_so_far(mixed):
    down, runs = by_unit(mixed).loc["down"], by_unit(mixed).loc["runs"]
    # No repair has been longer, so the whole repair is 3,000 h over a uniform number.
    assert down["downtime"] - runs["downtime"] == pytest.approx(3000 * np.log(1 + 8784 / 3000), rel=0.15)
    assert down["age"] == 0 and down["failures"] < 0.65 * runs["failures"]


def test_retired_and_later_units_are_left_out_by_name(mixed):
    assert sorted(by_unit(mixed).index) == ["down", "half", "runs"] and "later" not in mixed.fit.records.units
    left_out = [note for note in mixed.notes if note.startswith("Left out")]
    assert "out of service" in left_out[0] and "'retired'" in left_out[0] and "'later'" in left_out[1]


def test_the_json_is_consistent_and_the_files_are_saved(mixed, tmp_path):
    found = json.loads(json.dumps(mixed.to_dict()))
    for asset in found["assets"]:
        pmf = np.array(asset["failures"]["pmf"])
        assert (pmf.sum(), 1 - pmf[0]) == pytest.approx((1, asset["probability"]))
        assert pmf @ np.arange(len(pmf)) == pytest.approx(asset["failures"]["mean"])
        assert (
            asset["remaining_life"]["low"]
            < asset["remaining_life"]["median"]
            < asset["remaining_life"]["high"]
        )
    for total in ("failures", "downtime"):
        assert found["fleet"][total]["mean"] == pytest.approx(
            sum(each[total]["mean"] for each in found["assets"])
        )
    mixed.save(tmp_path)
    counts = pd.read_csv(tmp_path / "failure_counts.csv").query("asset == 1")
    assert counts["probability"].tolist() == pytest.approx(found["assets"][1]["failures"]["pmf"])
    assert pd.read_csv(tmp_path / "assets.csv")["unit"].tolist() == [each["unit"] for each in found["assets"]]
    assert mixed.plot().axes[0].get_yticklabels()[0].get_text() == "runs / pump"


def test_ages_run_from_the_last_renewal_in_operating_hours():
    last = END - 1000 * HOUR
    rows = [*failing("A", 100, until=last), ("A", "pump", "forced", last, last + 100 * HOUR)]
    rows += [
        ("A", "fan", "planned", END - 500 * HOUR, END - 450 * HOUR),
        ("A", "fan", "forced", "2021-01-01", "2021-01-01"),
    ]
    log = log_of(*rows, ("B", "", "reserve", END - 64 * HOUR, END))
    fit = ppl_maint.fit(
        log.astype({"start": "datetime64[s]", "end": "datetime64[s]"}),
        planned_renews=True,
        life="exponential",
        pool=False,
        repair_time="none",
        **WINDOW,
        **QUICK,
    )
    assets = present_assets(fit).set_index(["unit", "component"])
    assert assets["age"].to_dict() == {
        ("A", "fan"): 450,
        ("A", "pump"): 850,
        ("B", "fan"): 35_000,
        ("B", "pump"): 35_000,
    }
    assert assets["age_known"].tolist() == [True, True, False, False]
    assert assets["after_planned"].tolist() == [True, False, False, False]
    ages = fleet_state(fit).state.age
    assert (ages[:, 1] == 850).all() and (ages[:, 3] > 35_000).all()


def renewed_fleet(seed, units, years, interval=np.inf):
    """Gamma lives, which no built-in family is, with long-tailed repairs and any replacement by age."""
    random, rows = np.random.default_rng(seed), []
    for unit in range(units):
        clock = -random.uniform(20_000, 40_000)
        while clock < years * 8766:
            life = random.gamma(5, 1000)
            clock += min(life, interval)
            length = 1 + 30 * random.pareto(2.5) if life < interval else 4
            start, clock = START + pd.Timedelta(minutes=round(60 * clock)), clock + length
            rows.append(
                (f"U{unit}", "pump", "forced" if life < interval else "planned", start, start + length * HOUR)
            )
    return log_of(*rows)


@pytest.mark.parametrize("interval", [np.inf, 3000])
def test_a_fleet_that_another_model_made_is_predicted(interval):
    log = renewed_fleet(3, 150, 5, interval)
    ahead = ppl_maint.predict(
        log, horizon="6mo", planned_renews=interval < np.inf, runs=2000, **WINDOW, **QUICK
    )
    came = log[log["type"].eq("forced") & log["start"].between(*ahead.period)]
    life = stats.gamma(5, scale=1000)
    rate = life.cdf(interval) / integrate.quad(life.sf, 0, interval)[0]
    assert ahead.failures.low <= len(came) <= ahead.failures.high
    assert ahead.failures.mean == pytest.approx(150 * ahead.horizon * rate, rel=0.15)
    assert ahead.downtime.low <= ((came["end"] - came["start"]) / HOUR).sum() <= ahead.downtime.high
    assert any("Planned renewals are taken to go on" in note for note in ahead.notes) == (interval < np.inf)
    if interval == np.inf:
        table = by_unit(ahead)
        truth = 1 - life.sf(table["age"] + ahead.horizon) / life.sf(table["age"])
        assert np.abs(table["probability"] - truth).mean() < 0.05 < truth.std()


def test_the_future_does_not_reach_a_prediction_from_an_earlier_date():
    past = log_of(*failing("A", 60), *failing("B", 90))
    whole = pd.concat([past, log_of(*((unit, "fan", "forced", END, END + HOUR) for unit in "AD"))])
    one, two = (ppl_maint.predict(log, horizon="90d", runs=1000, **WINDOW, **QUICK) for log in (past, whole))
    pd.testing.assert_frame_equal(one.summary(), two.summary())
    leaky = ppl_maint.predict(ppl_maint.fit(whole, **WINDOW, **QUICK), horizon="90d", progress=False)
    assert "D" not in by_unit(leaky).index and "1 unit that the records name only after" in leaky.warnings[-1]


@pytest.mark.parametrize("repair", ["minimal", "kijima1", "kijima2"])
def test_a_repair_that_does_not_renew_leaves_a_virtual_age(repair):
    rows = failing("A", 100, hours=0) + failing("B", 100, hours=0)
    log = log_of(*rows, ("B", "pump", "forced", END - 10 * HOUR, END + HOUR))
    fit = ppl_maint.fit(log, repair=repair, new_at_start=True, repair_time="none", **WINDOW, **QUICK)
    state, assets = fleet_state(fit)
    assert assets["age"].tolist() == [35_064, 35_054] == pytest.approx(state.repair.real_age[0].tolist())
    kept = 1 if repair == "minimal" else 1 - fit._life.thinned["effectiveness"][:, 0]
    for place, unit in enumerate("AB"):
        virtual, real = 0.0, 0.0
        for time in (log.loc[log["unit"] == unit, "start"] - START) / HOUR:
            virtual, real = kept * (time if repair == "kijima1" else virtual + time - real), time
        assert state.age[:, place].numpy() == pytest.approx(virtual + assets.at[place, "age"] - real)
    assert state.repair.model == repair


def test_an_own_model_predicts_as_the_built_in_life_that_it_copies(small_log):
    def constant(groups):
        with pyro.plate("group", len(groups)):
            scale = pyro.sample("scale", dist.LogNormal(8.0, 2.0))
        return ppl_maint.Life(cumulative_hazard=lambda age: age / scale)

    log, options = (
        small_log[small_log["type"] == "forced"],
        {"horizon": "1y", "runs": 4000, "repair_time": "none", **WINDOW, **QUICK},
    )
    own, built_in = (
        ppl_maint.predict(log, **options, **model)
        .summary()
        .set_index(["unit", "component"])["failures"]
        .sort_index()
        for model in ({"life": constant}, {"life": "exponential", "pool": False})
    )
    assert own.to_numpy() == pytest.approx(built_in.to_numpy(), rel=0.06)


def test_a_study_predicts_as_its_fit_does_and_takes_no_model_options():
    fit = ppl_maint.fit(log_of(*failing("A", 60, 5), *failing("B", 90, 9)), **WINDOW, **QUICK)
    study = ppl_maint.study(fit, progress=False)
    one, other = (ppl_maint.predict(each, horizon="30d", runs=1000, progress=False) for each in (study, fit))
    assert one.to_dict() == other.to_dict()
    assert ppl_maint.predict(study, horizon="30d", runs=1000, seed=1, progress=False).downtime != one.downtime
    with pytest.raises(InputError, match="already made"):
        ppl_maint.predict(fit, horizon="30d", life="lognormal")


def test_a_log_that_falls_silent_and_a_cap_that_is_reached_are_warned_of(monkeypatch):
    monkeypatch.setattr(paths, "MOST_FAILURES", 5)
    monkeypatch.setattr("ppl_maint.analysis.predict.outlook.MOST_FAILURES", 5)
    log = log_of(*failing("A", 10, until=pd.Timestamp("2023-01-01")))
    warnings = " ".join(
        ppl_maint.predict(log, horizon="1y", life="exponential", runs=500, **WINDOW, **QUICK).warnings
    )
    assert "The log is silent from 2022-12" in warnings and "futures of 'A / pump' were stopped" in warnings


def test_failures_of_unknown_length_give_no_downtime():
    log = log_of(*failing("A", 50)).drop(columns="end")
    ahead = ppl_maint.predict(log, horizon="1y", runs=1000, **WINDOW, **QUICK)
    assert ahead.to_dict()["fleet"]["downtime"] is None and ahead.failures.mean == pytest.approx(
        7.3, rel=0.15
    )
    assert not any("silent" in warning for warning in ahead.warnings)


@pytest.mark.parametrize(
    ("time", "unit", "value"),
    [
        (300, None, 300),
        ("300", "days", 300),
        ("90d", "hours", 2160),
        ("6 mo", "years", 0.5),
        ("1Y", "h", 8766),
        ("1e3 cycles", "cycles", 1000),
    ],
)
def test_a_time_may_carry_its_own_unit(time, unit, value):
    assert parse_time(time, unit, "--horizon") == pytest.approx(value)


@pytest.mark.parametrize(
    "time", ["", "6m", "-3h", "0", "1,000", "nan", "1e999", float("inf"), True, None, "5km"]
)
def test_an_unclear_time_is_refused(time):
    with pytest.raises(InputError, match="--horizon"):
        parse_time(time, "hours", "--horizon")


def test_the_command_prints_the_ranking_and_its_json():
    printed = lines("predict --horizon 300h --method laplace", FORECAST)
    assert printed[-1].startswith("In the next 300 hours, expect") and any(
        line.startswith("age 1,000 150 1,000") for line in printed
    )
    found = json.loads(run("predict --horizon 300 --method laplace --json", FORECAST))
    assert {"unit", "component", "age", "probability", "failures", "downtime"} <= found["assets"][0].keys()


def test_the_command_refuses_what_it_cannot_predict(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("dead.csv").write_text("time,status\n5,failed\n7,failed\n9,failed\n")
    assert_refused("predict dead.csv --horizon 3h", ["state no unit", "bare number"], monkeypatch, capsys)
    assert_refused(
        "predict dead.csv --horizon 3 --method laplace", ["nothing in service"], monkeypatch, capsys
    )
    assert_refused("predict simulated-outages --horizon 500y", ["100 years"], monkeypatch, capsys)
