"""The peaks and the evidence of many small models, against closed forms and quadrature."""

import numpy as np
import pytest
import torch
from scipy import special, stats
from torch.distributions import Normal

from ppl_maint.engine.sampling.evidence import find_peaks

LIKE = torch.zeros((), dtype=torch.float64)
STANDARD = Normal(LIKE, 1.0, validate_args=False)
OWNER = np.array([0, 0, 0, 1, 1, 1, 1, 1])
X, Y = np.random.default_rng(0).normal(0, [[1], [2]], (2, len(OWNER)))


def lines(shared, members):
    """Two straight lines. Each point has an effect of its own, and noise with a standard deviation of 0.5."""
    owner = torch.tensor(OWNER)
    mean = shared[0][owner] + shared[1][owner] * torch.tensor(X) + members
    points = STANDARD.log_prob((torch.tensor(Y) - mean) / 0.5) - np.log(0.5) + STANDARD.log_prob(members)
    return STANDARD.log_prob(shared).sum(0).index_add(0, owner, points)


@pytest.mark.parametrize("model", [0, 1])
def test_a_normal_model_has_its_exact_posterior_and_evidence(model):
    peak = find_peaks(lines, np.full((2, 2), 3.0), np.zeros(len(OWNER)), OWNER, np.ones(2, bool), LIKE)
    own = np.flatnonzero(np.equal(OWNER, model))
    design = np.column_stack([np.ones(len(own)), X[own], np.eye(len(own))])
    covariance = np.linalg.inv(np.eye(design.shape[1]) + design.T @ design / 0.25)
    marginal = stats.multivariate_normal(cov=design @ design.T + 0.25 * np.eye(len(own)))
    assert peak.evidence[model] == pytest.approx(marginal.logpdf(Y[own]), abs=0.02)
    assert [*peak.shared[:, model], *peak.members[own]] == pytest.approx(
        covariance @ design.T @ Y[own] / 0.25, abs=0.1
    )
    assert [*peak.shared_sd[:, model], *peak.members_sd[own]] == pytest.approx(
        np.sqrt(np.diag(covariance)), rel=1e-4
    )


def test_a_model_that_is_not_wanted_stays_where_it_is():
    peak = find_peaks(lines, np.full((2, 2), 3.0), np.zeros(len(OWNER)), OWNER, np.array([True, False]), LIKE)
    assert (peak.shared == 3).tolist() == [[False, True]] * 2
    assert (peak.members == 0).tolist() == np.equal(OWNER, 1).tolist()


def test_the_evidence_of_weibull_lives_matches_quadrature_from_a_far_start():
    lives = np.random.default_rng(1).weibull([0.6, 1.5, 4], (40, 3)) * [0.2, 1, 5]

    def densities(shared, _):
        log_shape, log_scale = shared
        log_hazard = log_shape.exp() * (torch.tensor(lives).log() - log_scale)
        terms = log_shape + log_hazard - torch.tensor(lives).log() - log_hazard.exp()
        return terms.sum(0) + STANDARD.log_prob(shared).sum(0)

    none = np.zeros(0)
    peak = find_peaks(
        densities, np.full((2, 3), [[1.0], [-2.0]]), none, none.astype(int), np.ones(3, bool), LIKE
    )
    log_shape, log_scale = np.meshgrid(*[np.arange(-3, 3, 0.03)] * 2)
    for own, evidence in zip(lives.T, peak.evidence, strict=True):
        grid = stats.weibull_min.logpdf(own[:, None, None], np.exp(log_shape), scale=np.exp(log_scale)).sum(0)
        grid += stats.norm.logpdf(log_shape) + stats.norm.logpdf(log_scale)
        assert evidence == pytest.approx(special.logsumexp(grid) + 2 * np.log(0.03), abs=0.06)
