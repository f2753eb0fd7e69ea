"""Life data that has broken other fitters gets a finite answer, or a clear message."""

import numpy as np
import pandas as pd
import pytest

import ppl_maint

CASES = {
    "no failures": ({"hours": [100, 200, 300], "event": 0}, {}, "the prior decides"),
    "one failure at the largest time": (
        {"hours": [100, 200, 300], "event": [0, 0, 1]},
        {},
        "no maximum-likelihood estimate and the prior decides",
    ),
    "a hundred survivors": (
        {"hours": [1, 2, 3, 4, 5, 6], "event": [1] * 5 + [0], "count": [1] * 5 + [100]},
        {},
        "",
    ),
    "heavy ties": ({"hours": [10, 20, 30], "event": 1, "count": [400, 3000, 2]}, {}, ""),
    "all tied": ({"hours": [50] * 40, "event": 1}, {}, "taken as rounded"),
    "zero durations": ({"hours": [0, 0, 0, 5, 9, 30, 0], "event": [1] * 6 + [0]}, {}, "length of zero"),
    "intervals across decades": ({"lower": [1, 10, 100, 1e4], "upper": [10, 100, 1e4, 1e7]}, {}, ""),
    "location on the first failure": (
        {"hours": [10, 10, 10, 10.1, 10.5, 14, 60, 300], "event": 1},
        {"life": "weibull3"},
        "location meets the first failure",
    ),
    "a repaired unit that never failed": (
        {"unit": list("aabb"), "hours": [0, 500, 0, 800], "event": ["start", "end"] * 2},
        {"repair": "imperfect"},
        "the prior decides",
    ),
    "a single life": ({"hours": [1e-6], "event": 1}, {"life": "lognormal"}, "the prior decides"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_finite_answer_that_says_what_it_rests_on(name, tmp_path):
    columns, options, words = CASES[name]
    result = ppl_maint.study(
        pd.DataFrame(columns), failure_cost=10, planned_cost=1, out=tmp_path, progress=False, **options
    )
    estimates, policies = result.fit.summary(), result.policies()
    assert np.isfinite(estimates[["median", "mean", "low", "high", "r_hat", "ess"]]).all(axis=None)
    assert np.isfinite(policies.filter(regex="cost_rate|saving|probability")).all(axis=None)
    assert estimates["r_hat"].max() < 1.01
    assert words in " ".join([*result.warnings, *result.fit.notes])
    assert words in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_nothing_but_zeros_is_a_message():
    with pytest.raises(ppl_maint.InputError, match="no running time"):
        ppl_maint.fit(pd.DataFrame({"hours": [0, 0], "event": [1, 0]}))
