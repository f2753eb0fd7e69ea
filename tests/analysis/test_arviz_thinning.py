"""The groups that have a number for each draw and each run do not grow without limit."""

import numpy as np
import pandas as pd
import pytest
from xarray.testing import assert_allclose, assert_equal

import ppl_maint
from ppl_maint.analysis.fit import posterior as fitted

# ArviZ's own calls to its dependencies are not ours to mend.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.mark.slow
def test_a_large_fit_keeps_every_draw_only_of_its_parameters(arviz, tmp_path, monkeypatch):
    lives = pd.DataFrame({"time": 100 * np.random.default_rng(0).weibull(2, 60), "event": 1})
    fit = ppl_maint.fit(lives, chains=4, draws=150, warmup=60, progress=False)
    whole = fit.to_arviz()
    monkeypatch.setattr(fitted, "MOST_CELLS", whole.log_likelihood["life"].size // 3 + 1)
    fit.save(tmp_path)
    with arviz.rc_context({"data.load": "eager"} if arviz.__version__.startswith("0.") else {}):
        thinned = arviz.from_netcdf(tmp_path / "posterior.nc")
    assert_equal(thinned.posterior["shape"], whole.posterior["shape"])
    assert_allclose(thinned.log_likelihood["life"], whole.log_likelihood["life"][:, ::3])
    assert thinned.posterior_predictive["life"].shape == thinned.log_likelihood["life"].shape
    assert arviz.loo(thinned).se == pytest.approx(arviz.loo(whole).se, rel=0.05)
