import numpy as np
import pyro
import pyro.distributions as dist
import pytest
import torch
from scipy import stats

from ppl_maint.core.errors import InferenceError, InputError
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import infer


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


def assert_follows(posterior, name, exact, index=()):
    """Each quantile holds its share of the draws, to within four standard errors."""
    ess = min(posterior.ess[name][index], (posterior.tail_ess or posterior.ess)[name][index])
    for share in (0.05, 0.25, 0.5, 0.75, 0.95):
        below = (posterior.draws[name][(..., *index)] < exact.ppf(share)).mean()
        assert below == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / ess))


def conjugate():
    rate = pyro.sample("rate_draw", dist.Gamma(tensor(2.0), tensor(1.0)))
    chance = pyro.sample("chance_draw", dist.Beta(tensor(2.0), tensor(3.0)))
    with pyro.plate("waits", 4):
        pyro.sample("wait", dist.Exponential(rate), obs=tensor([0.5, 2.0, 1.5, 4.0]))
    pyro.factor("trials", 3 * chance.log() + 9 * (1 - chance).log())
    pyro.deterministic("rate", rate)
    pyro.deterministic("chance", chance)


@pytest.mark.parametrize("method", ["nuts", "laplace", "svi"])
def test_conjugate_posteriors(method):
    posterior = infer(Density(conjugate), Sampling(method))
    assert_follows(posterior, "rate", stats.gamma(6, scale=1 / 9))
    assert_follows(posterior, "chance", stats.beta(5, 12))
    assert (posterior.pareto_k is None) == (method == "nuts") == bool(posterior.r_hat)


@pytest.mark.slow
@pytest.mark.parametrize("size", [5, 100], ids=["dense metric", "diagonal metric"])
def test_nuts_adapts_to_scales_and_correlations(size):
    scales = np.geomspace(0.05, 20, size)
    correlation = (0.95 if size == 5 else 0.2) ** abs(np.subtract.outer(range(size), range(size)))
    precision = tensor(np.linalg.inv(correlation * np.outer(scales, scales)))

    def program():
        x = pyro.sample("draw", dist.Normal(tensor(np.zeros(size)), 1.0).to_event(1).mask(False))
        pyro.factor("density", -0.5 * (x @ precision * x).sum())
        pyro.deterministic("x", x)

    posterior = infer(Density(program), Sampling(draws=300))
    for index in (0, size // 2, size - 1):
        assert_follows(posterior, "x", stats.norm(0, scales[index]), (index,))
    assert posterior.statistics["n_steps"].mean() < 20
    assert posterior.statistics["acceptance_rate"].mean() == pytest.approx(0.9, abs=0.05)


def funnel():
    width = pyro.deterministic("width", pyro.sample("width_draw", dist.Normal(tensor(0.0), 3.0)))
    with pyro.plate("necks", 6):
        pyro.sample("neck", dist.Normal(0.0, width.exp()))


def test_a_posterior_that_defeats_nuts_is_reported_in_plain_words():
    posterior = infer(Density(funnel), Sampling(chains=4, draws=50, warmup=40, target_accept=0.6))
    text = " ".join(posterior.warnings())
    assert "The chains disagree (R-hat" in text
    assert "independent ones (ESS" in text
    assert f"in {posterior.divergences} of 200 draws (divergences)" in text


def test_a_poor_approximation_fails_its_check():
    def heavy_tails():
        with pyro.plate("many", 30):
            pyro.deterministic("x", pyro.sample("draw", dist.StudentT(tensor(1.5))))

    assert "failed its check (Pareto k" in infer(Density(heavy_tails), Sampling("laplace")).warnings()[0]


@pytest.mark.parametrize(("many", "told"), [(1, True), (2, False)])
def test_an_approximation_of_many_parameters_points_to_nuts(many, told, monkeypatch, capsys):
    monkeypatch.setattr("ppl_maint.engine.sampling.gaussian.MANY_PARAMETERS", many)
    infer(Density(conjugate), Sampling("laplace", draws=50))
    assert ("full covariance of 2 parameters" in capsys.readouterr().err) == told


def test_sampling_goes_on_until_there_are_enough_effective_draws():
    posterior = infer(Density(conjugate), Sampling(chains=1))
    assert posterior.draws["rate"].shape[1] > 500
    assert posterior.least_ess >= 400


def test_the_seed_alone_fixes_the_draws_and_no_global_state_changes():
    def state():
        return torch.get_rng_state().tolist(), torch.get_num_threads(), dist.is_validation_enabled()

    before = state()
    first, again, other = (
        infer(Density(conjugate), Sampling(draws=20, warmup=20, seed=seed)).draws["rate"]
        for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert not (first == other).any()
    assert state() == before
    assert torch.get_default_dtype() == torch.float32


def test_a_model_with_no_probability_anywhere_is_an_error():
    def impossible():
        pyro.factor("never", pyro.sample("x", dist.Normal(tensor(0.0), 1.0)) - torch.inf)

    with pytest.raises(InferenceError, match="no probability"):
        infer(Density(impossible), Sampling())


@pytest.mark.parametrize(
    "options",
    [{"method": "vi"}, {"chains": 0}, {"draws": 3}, {"warmup": 2.5}, {"seed": -1}, {"target_accept": 1}],
)
def test_a_wrong_option_names_its_flag(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        Sampling(**options)
