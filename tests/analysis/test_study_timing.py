"""The discount rate of `study`, and its times that carry a unit."""

import numpy as np
import pandas as pd
import pytest
from commands import assert_refused

import ppl_maint
from ppl_maint import InputError

PRICES = {"failure_cost": 10, "planned_cost": 1, "failure_downtime": 48, "planned_downtime": 6}
HOURS = 30_000 * np.random.default_rng(0).weibull(3, 30)


def study(source, **options):
    return ppl_maint.study(source, progress=False, **PRICES | options)


def fitted(source, **options):
    return ppl_maint.fit(source, method="laplace", repair_time="none", progress=False, **options)


@pytest.fixture(scope="module")
def table_fit():
    return fitted(pd.DataFrame({"hours": HOURS}))


def test_a_discount_puts_replacement_off_and_leaves_availability_undiscounted(table_fit):
    plain, discounted = study(table_fit), study(table_fit, discount_rate="30%")
    before, after = plain.advice[0], discounted.advice[0]
    assert after.best.interval > 1.02 * before.best.interval
    assert after.policies[0].cost_rate.value < 0.8 * before.policies[0].cost_rate.value
    assert after.policies[0].availability == before.policies[0].availability
    assert 1 - after.best.availability.value == pytest.approx(1 - before.best.availability.value, rel=0.02)
    assert discounted.cost_unit == "equivalent cost per operating hour"
    assert any("discounted at 30% a year" in each for each in discounted.assumptions)
    assert study(table_fit, discount_rate=0.3).advice == discounted.advice
    assert study(table_fit, discount_rate=0).advice == plain.advice


def test_the_unit_of_time_does_not_change_the_discounted_advice(table_fit):
    hours, years = (
        study(fit, discount_rate=0.3).advice[0].best
        for fit in (table_fit, fitted(pd.DataFrame({"years": HOURS / 8766})))
    )
    assert years.interval * 8766 == pytest.approx(hours.interval, rel=1e-3)


def test_a_unit_that_runs_half_the_time_is_discounted_twice_as_fast():
    def log(idle):
        """Failures after the same running times, with a stop that is `idle` times as long after each day."""
        rows, now = [], pd.Timestamp("2000-01-01")
        for days in np.ceil(HOURS[:12] / 240).astype(int):
            for _ in range(days):
                now += pd.Timedelta(days=1)
                rows.append(("A", "reserve", now, now := now + pd.Timedelta(days=idle)))
            rows.append(("A", "forced", now, now := now + pd.Timedelta(hours=1)))
        return pd.DataFrame(rows, columns=["unit", "type", "start", "end"]).query("end > start")

    busy, idle = (fitted(log(days), from_="2000-01-01", new_at_start=True) for days in (0, 1))
    half, full = study(idle, discount_rate="100%"), study(busy, discount_rate="300%")
    assert half.advice[0].best.cost_rate == pytest.approx(full.advice[0].best.cost_rate, rel=0.002)
    assert half.advice[0].best.cost_rate.value < 0.95 * study(idle).advice[0].best.cost_rate.value
    assert any("Units run 50% of the time" in each for each in half.assumptions)


def test_times_may_carry_their_unit(table_fit, small_log):
    assert (
        study(table_fit, failure_downtime="2d", planned_downtime="360min").advice == study(table_fit).advice
    )
    patched = fitted(small_log, repair="minimal", by="fleet")
    assert study(patched, horizon="2y").advice == study(patched, horizon=17_532).advice


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--discount-rate 8", "0.08 or 8%"),
        ("--discount-rate 0.95", "not a discount factor"),
        ("--discount-rate -1%", "yearly rate"),
        ("--discount-rate nan", "yearly rate"),
        ("--failure-downtime 2fortnights", "--failure-downtime must be a time"),
        ("--horizon 0", "--horizon must be a time"),
    ],
)
def test_a_bad_rate_or_time_is_refused(flags, words, monkeypatch, capsys):
    assert_refused(f"study simulated-outages {flags}", [words], monkeypatch, capsys)


@pytest.mark.parametrize(("header", "words"), [("cycles", "are in cycles"), ("age", "state no unit")])
@pytest.mark.parametrize("option", [{"discount_rate": 0.08}, {"planned_downtime": "6h"}, {"horizon": "1y"}])
def test_records_that_are_not_in_time_are_refused(header, words, option):
    with pytest.raises(InputError, match=words):
        study(pd.DataFrame({header: HOURS}), **option)
