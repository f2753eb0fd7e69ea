"""Planned work on one machine among others of another make, in a log that names only the machines."""

import numpy as np
import pandas as pd

import ppl_maint

START, YEAR = pd.Timestamp("2019-01-01"), 8766


def rows(unit, hours, kind="Breakdown"):
    starts = START + pd.to_timedelta([each for each in hours if each < 7 * YEAR - 100], "h").round("min")
    return pd.DataFrame({"unit": unit, "type": kind, "start": starts, "end": starts + pd.Timedelta("20h")})


def renewing_work(fan_failures, cleans):
    """The planned work that a study takes to renew something, given a fan beside two wearing pumps."""
    rng = np.random.default_rng(0)
    pumps = [rows(name, (6400 * rng.weibull(3.2, 14)).cumsum()) for name in ("pump A", "pump B")]
    log = pd.concat([*pumps, rows("fan", fan_failures), rows("fan", cleans, "Planned")])
    fit = ppl_maint.fit(
        log, life="auto", from_=2019, to=2026, method="laplace", repair_time="none", progress=False
    )
    return [term for terms in fit._needs.by_component.values() for term in terms if "work" in term]


def test_cleaning_is_not_taken_to_renew_a_fan_that_failed_in_one_bad_spell():
    assert (
        renewing_work([8700, 10_600, 14_900, 15_100, 18_200, 18_800, 19_200], 3000 + YEAR * np.arange(7))
        == []
    )


def test_work_that_does_renew_the_one_fan_is_still_found():
    rng, now, failures, work = np.random.default_rng(1), 0.0, [], []
    while now < 7 * YEAR:
        life = 2000 * rng.weibull(5)
        now += min(life, 1800) + 20
        (failures if life < 1800 else work).append(now - 20)
    assert renewing_work(failures, work) == ["planned work"]
