"""The checks of a model against its records: few false alarms on clean logs, and an alarm for each fault."""

import numpy as np
import pandas as pd
import pytest
from fleet_logs import CASES, QUICK, drifting, log_of, renewals, retired
from scipy import stats

import ppl_maint


def checks_of(source, **options):
    return ppl_maint.fit(source, draws=200, **QUICK | options).checks()


def test_clean_logs_raise_few_false_alarms():
    """Each of 60 components is a clean log of its own, of three units and about 20 to 120 failures."""
    rng, logs = np.random.default_rng(0), []
    for part in range(60):
        shape, scale = rng.choice([0.7, 1, 2, 3.5]), rng.uniform(2500, 12_000)
        failures = {unit: renewals(scale * rng.weibull(shape, 150)) for unit in "ABC"}
        logs.append(log_of(failures).assign(Component=f"part {part}"))
    checks = checks_of(pd.concat(logs), pool=False)
    assert set(checks["check"]) == {"life", "season", "units", "drift", "late entry", "early exit"}
    assert checks["passed"].all() and len(checks) > 350
    # A p-value of a posterior predictive check may be too large, but must not be too small.
    for level in (0.005, 0.05):
        assert (checks["p_value"] < level).sum() <= stats.binom.ppf(0.99, len(checks), level)


@pytest.mark.parametrize(
    ("source", "check", "words"),
    [
        (CASES / "repeat-failures.csv", "life", "came within two weeks of a repair. Look at the repairs."),
        (CASES / "seasonal.csv", "season", "24 of 24 failures came from September to November."),
        (CASES / "one-bad-unit.csv", "units", "The units differ: 'U1' failed"),
        (CASES / "planned-replacements.csv", "planned work", "Failures are rare just after planned work"),
        (CASES / "late-units.csv", "late entry", "may have entered service late"),
        (
            retired,
            "early exit",
            "'U4' had no event for longer than chance allows, and may have left service.",
        ),
        (drifting, "drift", "rise and fall over the years"),
    ],
    ids=lambda value: getattr(value, "stem", ""),
)
def test_a_plain_fit_fails_the_check_for_each_fault(source, check, words):
    row = checks_of(source() if callable(source) else source).set_index("check").loc[check]
    assert not row["passed"] and words in row["text"]


def test_a_life_table_of_two_kinds_of_part_fails_and_one_of_a_single_kind_passes():
    lives = stats.weibull_min(6).ppf(np.linspace(0.01, 0.99, 60))
    for scales, passed in (([900, 1000], True), ([200, 1000], False)):
        table = pd.DataFrame({"hours": np.outer(scales, lives).ravel(), "event": "failed"})
        fit = ppl_maint.fit(table, method="laplace", draws=200, progress=False)
        assert fit.checks()[["check", "passed"]].to_numpy().tolist() == [["life", passed]]
        assert any("several kinds of part" in warning for warning in fit.warnings) != passed


def test_lives_that_are_all_under_an_hour_are_not_checked_by_age():
    table = pd.DataFrame({"hours": np.linspace(0.1, 0.9, 12), "event": "failed"})
    assert ppl_maint.fit(table, method="laplace", draws=200, progress=False).checks().empty
