import numpy as np
import pytest
from scipy import stats

from ppl_maint.analysis.fit.curves import kaplan_meier, turnbull


def test_kaplan_meier_matches_scipy_with_ties_and_counts():
    rng = np.random.default_rng(0)
    time, failed, count = rng.integers(1, 15, 40) * 1.0, rng.random(40) < 0.6, rng.integers(1, 4, 40)
    ours = kaplan_meier(np.zeros(40), time, failed, count)
    peer = stats.ecdf(stats.CensoredData.right_censored(time.repeat(count), ~failed.repeat(count)))
    np.testing.assert_allclose(ours, peer.sf.evaluate(ours.index), atol=1e-12)


def test_a_late_entrant_is_not_at_risk_before_it_enters():
    entry, time, failed = (
        np.array([0, 0, 0, 4.0]),
        np.array([3, 6, 9, 8.0]),
        np.array([True, True, False, True]),
    )
    expected = [2 / 3, 4 / 9, 2 / 9]
    assert kaplan_meier(entry, time, failed, np.ones(4)).tolist() == pytest.approx(expected)
    general = turnbull(entry, time, np.where(failed, time, np.inf), np.ones(4))
    assert general[[3, 6, 8]].tolist() == pytest.approx(expected, abs=1e-4)


def test_turnbull_gives_the_shares_found_at_inspections():
    lower, upper = np.array([0, 10, 0, 20.0]), np.array([10, np.inf, 20, np.inf])
    curve = turnbull(np.zeros(4), lower, upper, np.array([2, 8, 7, 3.0]))
    assert curve[[10, 20]].tolist() == pytest.approx([0.8, 0.3], abs=1e-4)
