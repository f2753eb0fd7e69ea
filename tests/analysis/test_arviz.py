import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

from ppl_maint import InputError

matplotlib.use("Agg")

# ArviZ's own calls to its dependencies are not ours to mend.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture(scope="module", params=["in memory", "from the file"])
def data(request, small_fit, arviz, tmp_path_factory):
    if request.param == "in memory":
        return small_fit.to_arviz()
    folder = tmp_path_factory.mktemp("fit")
    small_fit.save(folder)
    with arviz.rc_context({"data.load": "eager"} if arviz.__version__.startswith("0.") else {}):
        return arviz.from_netcdf(folder / "posterior.nc")


def test_summary_has_named_groups_and_our_own_figures(data, small_fit, arviz):
    table = arviz.summary(data, var_names=["shape", "scale"], round_to=8)
    ours = small_fit.groups[1].life["scale"]
    assert table.loc["scale[relay]", ["mean", "r_hat"]].tolist() == pytest.approx(
        [ours.mean, ours.r_hat], rel=1e-4
    )
    assert {"diverging", "energy", "lp", "tree_depth"} <= set(data.sample_stats.data_vars)
    assert data.posterior.attrs["format"] == 1


def test_loo_and_trace_plots_work(data, arviz):
    assert arviz.loo(data, pointwise=True).pareto_k.max() < 1
    arviz.plot_trace(data, var_names=["shape"])
    assert pyplot.gcf().axes[0].lines
    pyplot.close("all")


def test_pointwise_likelihood_and_replicates_are_in_hours(data):
    known = data.constant_data
    rows = np.flatnonzero((known["run_group"] == "pump") & (known["life"] == 1) & (known["age_unknown"] == 0))
    shape, scale = (data.posterior[name].sel(group="pump").values[..., None] for name in ("shape", "scale"))
    life = stats.weibull_min(shape, scale=scale)
    observed = data.observed_data["life"].values[rows]
    np.testing.assert_allclose(
        data.log_likelihood["life"].values[..., rows], life.logpdf(observed), rtol=1e-5
    )
    # A replicate that was cut short would have failed anywhere in the rest of its distribution.
    shares = life.cdf(data.posterior_predictive["life"].values[..., rows])
    cut = data.posterior_predictive["life_failed"].values[..., rows] == 0
    shares += cut * (1 - shares) * np.random.default_rng(0).random(shares.shape)
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 0.001


def test_repair_times_are_a_posterior_of_their_own(small_fit):
    assert small_fit.to_arviz("repair_time").observed_data["repair_time"].size == small_fit.records.failures
    with pytest.raises(InputError, match="'life', 'repair_time'"):
        small_fit.to_arviz("repairs")
