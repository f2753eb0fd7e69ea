from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
import pyro.distributions as dist
import pytest
import torch
from pyro import poutine
from scipy import integrate, stats

import ppl_maint
from ppl_maint.core.errors import InputError
from ppl_maint.core.torch_state import seeded
from ppl_maint.engine.sampling.density import Density
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.priors import moved, prior_range
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.programs.lives.histogram import Histogram
from ppl_maint.programs.reparameterise import _Offset


@pytest.mark.parametrize(("repair", "level"), [("perfect", "scale"), ("imperfect", "mtbf")])
def test_guesses_from_the_data_leave_the_prior_as_documented(make_runs, repair, level):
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


def test_the_sampled_sites_of_a_fits_program_keep_their_names(make_runs):
    """Users pass them to Pyro's own inference."""
    runs = make_runs([30, 20, 50, 70], group=list("aabb"), series=[0, 0, 1, 1], start_age=np.nan)
    with seeded(0):
        trace = poutine.trace(LifetimeProgram(Likelihood(runs, "imperfect"))).get_trace()
    pooled = [
        site
        for name in ("shape", "effectiveness", "mtbf")
        for site in (f"{name}_spread_draw", f"fleet_{name}_offset", f"{name}_offset")
    ]
    ages = [
        "typical_start_age_offset",
        "start_age_spread_draw",
        "start_age_offset",
        "since_repair_factor_offset",
    ]
    assert set(poutine.util.prune_subsample_sites(trace).stochastic_nodes) == {*pooled, *ages}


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


def test_a_range_holds_ninety_percent_of_its_prior(make_runs):
    runs = make_runs([30, 20, 50], series=[0, 0, 0])
    given = {"effectiveness": (0.2, 0.9), "scale": (4, 400)}
    program = LifetimeProgram(Likelihood(runs, "imperfect"), priors=given)
    with seeded(0):
        traces = [poutine.trace(program).get_trace().nodes for _ in range(300)]
    for name, (low, high) in given.items():
        assert prior_range(program.priors[name]) == pytest.approx([low, high])
        inside = np.mean([low < trace[name]["value"].item() < high for trace in traces])
        assert inside == pytest.approx(0.9, abs=3.3 * (0.09 / 300) ** 0.5)


@pytest.mark.parametrize(
    ("life", "repair"), [("weibull", "perfect"), ("weibull3", "perfect"), ("weibull", "kijima2")]
)
def test_the_tuned_program_is_the_model_as_written_after_a_change_of_variable(make_runs, life, repair):
    lengths = np.random.default_rng(0).weibull(3, 21) * np.repeat([10, 50, 9], [10, 10, 1])
    group = np.repeat([0, 1, 2], [10, 10, 1])
    runs = make_runs(lengths, np.where(group == 2, np.inf, lengths), group, series=group)
    program = LifetimeProgram(Likelihood(runs, repair), life)
    tuned, written = Density(program), Density(program.untuned)

    def as_written(point):
        seen = poutine.trace(program.untuned)
        with patch.object(program, "untuned", seen):
            tuned._run(point)
        values = ((name, seen.trace.nodes[name]["value"]) for name in written._shapes)
        return torch.cat([(each.log() if "spread" in name else each).reshape(-1) for name, each in values])

    point = torch.tensor(np.random.default_rng(1).normal(0, 0.5, len(tuned.start)))
    stretch = torch.autograd.functional.jacobian(as_written, point).slogdet().logabsdet
    expected = written._log_density(as_written(point)) + stretch
    assert tuned._log_density(point).item() == pytest.approx(expected.item(), abs=1e-7)


@pytest.mark.parametrize(
    "prior",
    [Histogram([1, 2, 4], [0.3, 0.7]), dist.Gamma(torch.tensor(3.0).double(), 1.0)],
    ids=["experts", "gamma"],
)
def test_a_prior_goes_to_the_device_of_the_fit(make_runs, prior):
    given = {"shape": prior, "scale_spread": prior}
    on_meta = moved(prior, torch.zeros((), device="meta"))
    tensors = [each for each in vars(on_meta).values() if isinstance(each, torch.Tensor)]
    assert {each.device.type for each in tensors} == {"meta"}
    # In place of a second device, a second dtype: a prior that was not moved would keep its own.
    likelihood = Likelihood(make_runs([3, 5, 9, 4], group=list("aabb")), dtype=torch.float32)
    program = LifetimeProgram(likelihood, priors=given)
    with torch.device("meta"), seeded(0):
        nodes = poutine.trace(program).get_trace().nodes
    values = [nodes[name]["value"] for name in ("fleet_shape_draw", "scale_spread", "shape", "scale")]
    assert {(each.device.type, each.dtype) for each in values} == {("cpu", torch.float32)}


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"shap": (1, 2)}, "Did you mean 'shape'"),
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
    table = pd.DataFrame({"unit": "A", "hours": [30, 50, 100, 120], "event": "failed"})
    with pytest.raises(InputError, match=message):
        ppl_maint.fit(table, repair="imperfect", prior=prior, column={"unit": "unit"})
