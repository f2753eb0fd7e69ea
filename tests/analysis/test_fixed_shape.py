"""A fit whose shape is given (Weibayes)."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppl_maint
from ppl_maint import InputError
from ppl_maint.analysis.saved_lives.known_lives import read_posterior

AGES = np.array([400.0, 900, 1200, 1500, 1500, 2100])


def lives(failures):
    return pd.DataFrame({"Hours": AGES, "Status": ["F"] * failures + ["S"] * (6 - failures)})


@pytest.mark.parametrize("failures", [0, 2])
def test_the_scale_matches_quadrature_and_the_classical_formula(failures, tmp_path):
    fit = ppl_maint.fit(lives(failures), shape=3, prior={"scale": (500, 50_000)}, progress=False)
    (group,) = fit.groups
    scales = np.geomspace(100, 1e7, 20_000)
    density = stats.norm(np.log(5000), np.log(10) / 1.645).pdf(np.log(scales))
    density *= scales ** (-3.0 * failures) * np.exp(-(AGES**3).sum() / scales**3)
    found = np.interp(
        [group.life["scale"].low, group.life["scale"].median], scales, density.cumsum() / density.sum()
    )
    assert found == pytest.approx([0.05, 0.5], abs=0.04)
    assert (group.life["shape"][:4], fit._computation_warnings) == ((3, 3, 3, 3), [])
    if failures:
        assert group.mle["scale"] == pytest.approx(((AGES**3).sum() / failures) ** (1 / 3))
    else:
        assert "limit is 1,840 at 95% confidence, and 2,650 at 63%" in " ".join(fit.notes)
    fit.save(tmp_path)
    saved = read_posterior(tmp_path)
    assert (saved.groups[0].group.life["shape"].median, saved.warnings) == (pytest.approx(3), ())


@pytest.mark.parametrize(("shape", "words"), [(3, "It is taken to wear out"), (0.8, "assumed, not found")])
def test_advice_does_not_pass_the_shape_off_as_a_finding(shape, words, tmp_path):
    study = ppl_maint.study(lives(2), shape=shape, method="laplace", chains=1, out=tmp_path, progress=False)
    assert words in study.advice[0].reason


def test_groups_that_are_never_renewed_share_the_shape(small_log):
    options = {
        "repair": "minimal",
        "repair_time": "none",
        "new_at_start": True,
        "from_": "2020",
        "to": "2025",
    }
    fit = ppl_maint.fit(small_log, shape=1.5, method="laplace", chains=1, progress=False, **options)
    pump, runs = fit.groups[0], fit._life.runs
    spans = (runs.elapsed + runs.length)[runs.last[runs.group[runs.last] == 0]]
    assert pump.mle["scale"] == pytest.approx(((spans**1.5).sum() / pump.failures) ** (1 / 1.5), rel=1e-5)
    assert pump.life["scale"].low < pump.mle["scale"] < pump.life["scale"].high


@pytest.mark.parametrize("options", [{"shape": 0}, {"shape": 2, "life": "lognormal"}])
def test_a_shape_that_cannot_be_fixed_is_refused(options):
    with pytest.raises(InputError, match="--shape"):
        ppl_maint.fit(lives(2), **options)
