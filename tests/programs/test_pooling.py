from functools import partial

import numpy as np
import pyro.distributions as dist
import pytest
import torch
from pyro import poutine
from scipy import integrate, stats

from ppl_maint.core.errors import InputError
from ppl_maint.core.torch_state import seeded
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.model import LifetimeProgram
from ppl_maint.programs.lifetime.pooling import _Offset
from ppl_maint.programs.lifetime.priors import prior_range, split_priors


@pytest.mark.parametrize(("repair", "level"), [("perfect", "scale"), ("imperfect", "mtbf")])
def test_hints_from_the_data_leave_the_prior_as_documented(make_runs, repair, level):
    lengths = np.random.default_rng(0).weibull(3, 40) * np.repeat([10, 500], 20)
    group = np.repeat([0, 1, 2], [20, 19, 1])
    runs = make_runs(lengths, np.where(group == 2, np.inf, lengths), group, series=group)
    program = LifetimeProgram(Likelihood(runs, repair=repair))
    with seeded(0), poutine.mask(mask=False):
        traces = [poutine.trace(program).get_trace().nodes for _ in range(300)]

    def logs(site):
        return np.log([trace[site]["value"].numpy() for trace in traces])

    for name, centre, sd, spread_sd in [("shape", 0, 1, 0.5), (level, np.log(runs.typical_time), 3, 1.5)]:
        fleet, spread = logs(f"fleet_{name}"), np.exp(logs(f"{name}_spread"))
        assert stats.kstest(fleet[:, 0], stats.norm(centre, sd).cdf).pvalue > 0.001
        assert stats.kstest(spread, stats.halfnorm(scale=spread_sd).cdf).pvalue > 0.001
        assert stats.kstest(((logs(name) - fleet) / spread[:, None]).ravel(), "norm").pvalue > 0.001


def test_the_scale_gives_the_sampled_time_between_failures(make_runs):
    runs = make_runs(
        [30, 20, 50, 70], [30, 20, np.inf, np.inf], series=[0, 0, 0, 1], start_age=[500, 500, 500, 0]
    )
    with seeded(0):
        nodes = poutine.trace(LifetimeProgram(Likelihood(runs, repair="minimal"))).get_trace().nodes
    shape, scale, mtbf = (nodes[name]["value"].item() for name in ("shape", "scale", "mtbf"))
    assert (600**shape - 500**shape + 70**shape) / scale**shape == pytest.approx(170 / mtbf)


def test_an_offsets_density_is_that_of_its_draws():
    tensor = partial(torch.tensor, dtype=torch.float64)
    offsets = _Offset(*map(tensor, ([0.0, 2.0, 0.0], [1.0, 0.3, 1.0], [-1.0, 0.5, 2.0], [0.2, 1.0, 0.5])))
    grid = torch.linspace(-40, 30, 14_001, dtype=torch.float64)[:, None]
    cdf = integrate.cumulative_trapezoid(offsets.log_prob(grid).exp(), grid[:, 0], axis=0, initial=0)
    np.testing.assert_allclose(cdf, stats.norm.cdf(offsets.score(grid)), atol=1e-5)
    with seeded(0):
        assert stats.kstest(offsets.score(offsets.sample((2000,))).ravel(), "norm").pvalue > 0.001


def test_a_range_holds_ninety_percent_of_its_prior():
    life, repair_time = split_priors({"effectiveness": (0.2, 0.9), "repair_time_scale": (4, 400)})
    assert prior_range("effectiveness", life["effectiveness"]) == pytest.approx([0.2, 0.9])
    assert prior_range("scale", repair_time["scale"]) == pytest.approx([4, 400])


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"shap": (1, 2)}, "Did you mean shape"),
        ({"shape": (3, 2)}, "0 < LOW < HIGH"),
        ({"effectiveness": (0.5, 2)}, "HIGH < 1"),
        ({"shape": 2.0}, "a pair"),
        ({"shape": dist.Normal(2.0, 1.0)}, "above 0"),
        ({"effectiveness": dist.Gamma(2.0, 1.0)}, "between 0 and 1"),
        ({"shape": dist.Gamma(torch.ones(2), 1.0)}, "single number"),
        ({"shape": torch.distributions.Gamma(2.0, 1.0)}, "pyro.distributions"),
    ],
)
def test_a_wrong_prior_is_explained(prior, message):
    with pytest.raises(InputError, match=message):
        split_priors(prior)
