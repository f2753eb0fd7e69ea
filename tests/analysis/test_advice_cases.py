"""Logs that did not come from a plain Weibull life get the right advice, in words that say why."""

import numpy as np
import pandas as pd
import pytest
from commands import run
from fleet_logs import CASES, COSTS, END, HOUR, QUICK, log_of, renewals, studied
from scipy import integrate, optimize, stats

import ppl_maint
from ppl_maint.analysis.fit.screening import _FOR_RENEWAL


def share_captured(interval, shape, scale):
    """The share of the attainable saving that an interval gets, if a failure costs ten planned jobs."""
    life = stats.weibull_min(shape, scale=scale)

    def saving(age):
        return 10 / life.mean() - (1 + 9 * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]

    best = optimize.minimize_scalar(lambda age: -saving(age), bounds=(scale / 100, 2 * scale))
    return saving(interval) / saving(best.x)


def advice(name, group="Mill"):
    return next(each for each in studied(name).advice if each.name == group)


def terms(name):
    return studied(name).to_dict()["model"]["terms"]


def test_repeat_failures_hide_no_wear_and_the_advice_says_which_repeats_it_assumed():
    study, mill = studied("repeat-failures"), advice("repeat-failures")
    assert terms("repeat-failures") == {"Mill": ["repeats"]}
    assert study.findings == (
        "Mill: 16 of 66 failures came within two weeks of a repair. Look at the repairs; "
        "the rest show wear-out.",
    )
    life = study.fit.groups[0].life
    assert life["shape"].low < 3.5 < life["shape"].high and life["scale"].median == pytest.approx(
        8000, rel=0.1
    )
    assert mill.best.policy == "age" and mill.best.saving.low < 0.34 < mill.best.saving.high
    assumed, otherwise = mill.reason.split("If they never do, it is ")
    assert "assumes that planned replacements fail early as often as repairs do" in assumed
    assert int(otherwise.partition("%")[0]) == pytest.approx(75, abs=10)


def test_seasonal_failures_get_no_schedule_and_the_season_is_named():
    study = studied("seasonal")
    assert study.verdict == "Run to failure."
    assert "follow the season, not its age" in study.advice[0].reason
    assert "24 of 24 failures came from September to November" in study.findings[0]
    assert study.assets()["due"].tolist() == [None] * 4


def test_a_named_model_is_fitted_as_named_and_is_not_sure_if_it_fails_a_check():
    study = studied("seasonal", life="weibull")
    assert (study.fit.model, study.findings) == ("Weibull, perfect repair", ())
    assert "season" in study.fit.checks().query("not passed")["check"].tolist()
    assert any("The season matters. --life auto" in warning for warning in study.warnings)
    assert "sure" not in study.advice[0].reason and "pays" not in study.advice[0].reason
    assert study.verdict.endswith("if the model is right: it fails a check.")


def test_planned_replacements_are_found_to_renew_the_part():
    assert terms("planned-replacements") == {"Mill": ["planned work"]}
    assert advice("planned-replacements").best.interval == pytest.approx(2280, rel=0.15)
    assert "that work is taken to renew it" in studied("planned-replacements").findings[0]


def test_a_close_call_on_planned_work_goes_to_renewal_and_is_warned_of():
    """Two mills are stopped by plan every 3,500 hours, and fail late in a few of those runs."""
    hours = 3500.0 * np.arange(1, 25)
    failures = {
        "A": hours[[2, 5, 13, 21]] - [300, 1700, 900, 1500],
        "B": hours[[1, 9, 12]] - [600, 900, 1200],
    }
    log = pd.concat([log_of(failures), log_of({"A": hours, "B": hours}).assign(Type="Planned")])
    study = ppl_maint.study(log, **QUICK | COSTS)
    best, rival = study.fit._needs.trials[0][:2]
    assert (best.terms, rival.terms) == ({"planned work"}, set())
    assert (
        0 < best.score - rival.score < _FOR_RENEWAL * best.planned_share
    )  # the evidence alone is against it
    assert any("cannot tell whether planned work renews it" in warning for warning in study.warnings)


def test_inspections_of_a_wearing_part_are_not_taken_to_renew_it():
    rng = np.random.default_rng(0)
    failures = {unit: renewals(15_000 * rng.weibull(3, 20)) for unit in "ABCD"}
    inspections = log_of(dict.fromkeys("ABCD", 4380.0 * np.arange(1, 20))).assign(Type="Planned")
    study = ppl_maint.study(pd.concat([log_of(failures), inspections]), **QUICK | COSTS)
    assert study.findings == () and share_captured(study.advice[0].best.interval, 3, 15_000) > 0.95


def test_a_small_saving_needs_surer_wear_out_than_a_large_one():
    lives = stats.weibull_min(1.3, scale=1000).ppf((np.arange(40) + 0.5) / 40)
    fit = ppl_maint.fit(pd.DataFrame({"hours": lives, "status": "failed"}), method="laplace", progress=False)
    assert 0.96 < fit.groups[0].wear_out_probability < 0.99

    def advised(failure_cost, **options):
        return ppl_maint.study(
            fit, failure_cost=failure_cost, planned_cost=1, progress=False, **options
        ).advice[0]

    small, large = advised(4.5), advised(50)
    assert 0.01 < small.policies[1].saving.value < 0.04 and small.best.interval is None
    assert "too little for the doubt that is left" in small.reason
    assert large.best.saving.value > 0.1 and advised(4.5, confidence=0.5).best.interval is not None


def test_late_units_are_named_and_their_silence_is_no_long_life():
    best = advice("late-units").best
    assert best.interval == pytest.approx(3200, rel=0.2) and share_captured(best.interval, 2.5, 9000) > 0.97
    assert "2 units ('U3', 'U4') probably entered service after" in studied("late-units").findings[0]


def test_a_register_with_no_dates_does_not_rule_out_late_units():
    register = pd.DataFrame({"Unit": ["U1", "U2", "U3", "U4"], "Maker": list("aabb")})
    fit = ppl_maint.fit(CASES / "late-units.csv", assets=register, life="auto", **QUICK)
    assert fit.findings == studied("late-units").findings


def test_one_bad_unit_is_named_and_each_unit_has_its_own_interval():
    study, best = studied("one-bad-unit"), advice("one-bad-unit").best
    assert "'U1' fails 4.6 times as often as a typical unit" in study.findings[0]
    assert best.saving.low < 0.69 < best.saving.high
    intervals = study.assets().set_index("unit")["interval"]
    for unit, scale in {"U1": 2500, "U2": 12_000, "U3": 14_000, "U4": 16_000}.items():
        assert share_captured(intervals[unit], 3.5, scale) > 0.95


def test_a_wearing_part_among_random_ones_is_replaced_with_no_promise_that_it_pays():
    study, rotor = studied("pooled-wearing-part"), advice("pooled-wearing-part", "Rotor")
    assert [each.name for each in study.advice if each.best.interval] == ["Rotor"]
    assert share_captured(rotor.best.interval, 4, 60_000) > 0.95
    assert ("pays" in rotor.reason) == (rotor.best.saving.low > 0)
    assert ("may not pay" in rotor.reason) == (rotor.best.saving.low <= 0)


def test_a_random_part_among_wearing_ones_runs_to_failure():
    study = studied("pooled-random-part")
    assert [each.name for each in study.advice if not each.best.interval] == ["Relay"]
    assert "sure" not in advice("pooled-random-part", "Relay").reason
    assert (terms("pooled-random-part"), study.findings) == ({}, ())


def test_a_scrapped_unit_is_named_and_is_never_due():
    study = studied("retired")
    assert "1 unit ('U4') probably left service" in study.findings[0]
    assert share_captured(study.advice[0].best.interval, 3, 4000) > 0.97
    assets = study.assets().set_index("unit")
    assert (
        assets["due"].isna().to_dict()
        == (assets["in_service"] < 0.5).to_dict()
        == {f"U{unit}": unit == 4 for unit in range(5)}
    )


def test_drift_is_found_and_is_not_taken_for_wear():
    assert "drift" in terms("drifting")["Mill"]
    assert studied("drifting").verdict == "Run to failure."


def test_lives_that_are_tied_at_whole_days_are_not_taken_for_a_cause():
    """A machine fails at random about every third day, and its log gives only the dates."""
    days = np.flatnonzero(np.random.default_rng(0).random(500) < 0.35)
    log = log_of({"A": 24.0 * days}).drop(columns="End")
    fit = ppl_maint.fit(log, life="auto", **QUICK | {"to": "2016-05-15"})
    assert "weak parts" not in fit.model and fit.groups[0].life["shape"].high < 3
    assert fit.mean_life()["median"][0] == pytest.approx(24 / 0.35, rel=0.2)


def test_ages_and_due_dates_by_hand():
    """Each unit stands still for half of every day but its last ten, and so runs for about half the time."""
    days = pd.date_range("2023-01-01", END - 241 * HOUR, freq="D")
    idle = pd.DataFrame({"Type": "Reserve shutdown", "Start": days + 12 * HOUR, "End": days + 24 * HOUR})
    rng, rows = np.random.default_rng(0), []
    for unit, last in {"A": 20, "B": 75}.items():
        failed = END - 24 * HOUR * np.cumsum([last, *rng.integers(70, 110, 6)])
        forced = pd.DataFrame({"Type": "Forced", "Start": failed, "End": failed + 2 * HOUR})
        rows.append(pd.concat([idle, forced]).assign(Unit=unit))
    study = ppl_maint.study(pd.concat(rows), life="weibull", **QUICK | COSTS | {"from_": days[0]})
    interval, assets = study.advice[0].best.interval, study.assets().set_index("unit")
    assert assets["age"].to_dict() == {"A": 240 + 10 * 12 - 2, "B": 240 + 65 * 12 - 2}
    assert assets["due_in"].tolist() == pytest.approx((assets["interval"] - assets["age"]).tolist())
    assert (assets.at["A", "interval"], assets.at["B", "due"]) == (interval, END.date())
    days_ahead = (assets.at["A", "due"] - END.date()).days
    assert days_ahead == pytest.approx((interval - 358) / 0.516 / 24, abs=1)
    assert study.to_dict()["assets"][1]["due"] == "2025-01-01"


def test_the_survivors_of_a_life_table_are_due_after_so_many_hours(tmp_path):
    lives = 1000 * stats.weibull_min(4).ppf(np.linspace(0.03, 0.97, 20))
    table = pd.DataFrame(
        {"hours": [*lives, 100], "event": ["failed"] * 20 + ["survived"], "count": [1] * 20 + [7]}
    )
    study = ppl_maint.study(table, method="laplace", progress=False, **COSTS)
    (asset,) = study.to_dict()["assets"]
    assert [asset[key] for key in ("unit", "component", "count", "age", "due")] == [None, None, 7, 100, None]
    assert asset["due_in"] == study.advice[0].best.interval - 100


def test_the_command_prints_the_findings_and_what_is_due():
    options = "--from 2015 --to 2025 --failure-cost 10 --planned-cost 1 --method laplace --repair-time none"
    printed = " ".join(run(f"study {options}", CASES / "one-bad-unit.csv").split())
    assert "Found: Mill: 'U1' fails" in printed and "Due first" in printed
    assert "U4 / Mill 14,600" in printed and "overdue" in printed
    assert printed.count("Replace each unit's part at an age of its own.") == 1


def test_the_search_cannot_be_joined_to_a_named_model():
    with pytest.raises(ppl_maint.InputError, match="Leave out --repair, --shape and --compare"):
        ppl_maint.fit(CASES / "seasonal.csv", life="auto", shape=2)


def test_weak_parts_do_not_stand_in_for_repeats_and_late_units():
    rng = np.random.default_rng(0)
    failures = {}
    for unit, enters in enumerate([-60_000, -60_000, -60_000, 26_000, 52_000]):
        lives = np.where(rng.random(60) < 0.2, rng.exponential(60, 60), rng.weibull(3.5, 60) * 8000)
        failures[f"U{unit}"] = enters + lives.cumsum()
    study = ppl_maint.study(log_of(failures), **QUICK, **COSTS)
    assert study.to_dict()["model"]["terms"] == {"Mill": ["late entry", "repeats"]}
    assert 3300 < study.advice[0].best.interval < 5000
