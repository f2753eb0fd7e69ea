import math

import numpy as np
import pandas as pd
import pytest
import torch
from pyro import poutine
from scipy import stats

from ppl_maint.programs.links.likelihood import LinkLikelihood
from ppl_maint.programs.links.model import SLAB, SPIKE, InteractionProgram
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.records.runs.timeline import Timeline

PARTS = ["a", "b", "c"]


@pytest.fixture(scope="module")
def stops():
    """Two units on a coarse clock, so that some failures come together. Some renewals are planned."""
    rng = np.random.default_rng(0)
    rows = []
    for unit in (0, 1):
        for part in PARTS:
            times = np.sort(rng.choice(np.arange(1, 100), 14, replace=False))
            rows += [(unit, part, float(time), rng.random() < 0.85, True) for time in times]
            rows.append((unit, part, 100.0, False, False))
    return pd.DataFrame(rows, columns=["unit", "part", "time", "failed", "renewed"])


def walked(stops, part, shape, scale, effects, effect, new_at_start):
    """The log-likelihood of one part, one event after another."""
    life, total = stats.weibull_min(shape, scale=scale), 0.0
    for _, record in stops.groupby("unit"):
        now, age, log_factor, known = 0.0, 0.0, 0.0, new_at_start
        for time, events in record.groupby("time"):
            later, own = age + time - now, events[events["part"] == part]
            if known:
                total += math.exp(log_factor) * (life.logsf(later) - life.logsf(age))
                total += own["failed"].any() * (log_factor + life.logpdf(later) - life.logsf(later))
            change = sum(effects[PARTS.index(cause)] for cause in events.loc[events["failed"], "part"])
            now, age = time, max(later + change, 0) if effect == "age" else later
            log_factor += change * (effect == "hazard")
            if own["renewed"].any():
                age, log_factor, known = 0.0, 0.0, True
    return total


@pytest.mark.parametrize("new_at_start", [False, True])
@pytest.mark.parametrize(("effect", "size"), [("hazard", 0.5), ("age", 4.0)])
def test_likelihood_matches_a_walk_through_the_events(stops, effect, size, new_at_start):
    likelihood = LinkLikelihood(Timeline.of(stops, new_at_start), np.arange(3), effect)
    shapes, scales = np.array([0.7, 1.6, 3.0]), np.array([6.0, 9.0, 12.0])
    effects = size * np.array([[0, -1, 0.6], [0.8, 0, -1.5], [-0.7, -0.3, 0]])
    unit = likelihood.unit
    life = Weibull.of(torch.tensor(shapes), torch.tensor(scales / unit))
    log_hazards, cumulative = likelihood.terms(
        life, torch.tensor(effects / unit[:, None] ** (effect == "age"))
    )
    ours = (log_hazards - cumulative).numpy() - likelihood.failures.numpy() * np.log(unit)
    twin = [
        walked(stops, *each, effect, new_at_start)
        for each in zip(PARTS, shapes, scales, effects, strict=True)
    ]
    assert ours == pytest.approx(twin, rel=1e-9)


@pytest.mark.parametrize("effect", ["hazard", "age"])
def test_the_program_scores_the_parameters_that_it_reports(stops, effect):
    program = InteractionProgram(LinkLikelihood(Timeline.of(stops), np.arange(3), effect))
    rng = np.random.default_rng(1)
    layouts = {"log_spread": (3, 2), "size_distance": (3, 2), "log_shape_distance": 3, "log_mtbf_distance": 3}
    point = {name: torch.tensor(rng.normal(size=layout)) for name, layout in layouts.items()}
    trace = poutine.trace(poutine.condition(program, point)).get_trace()
    trace.compute_log_prob()
    shapes, scales, links = (trace.nodes[name]["value"].numpy() for name in ("shape", "scale", "effect"))
    effects = np.zeros((3, 3))
    np.put_along_axis(effects, program.causes, links, axis=1)
    twin = sum(
        walked(stops, *each, effect, False) for each in zip(PARTS, shapes, scales, effects, strict=True)
    )
    units = program.likelihood.failures.numpy() @ np.log(program.likelihood.unit)
    assert float(trace.nodes["runs"]["log_prob_sum"]) - units == pytest.approx(twin, rel=1e-9)


def test_without_the_records_the_program_draws_from_its_stated_prior(stops):
    program = InteractionProgram(LinkLikelihood(Timeline.of(stops), np.arange(3), "hazard"))
    with torch.random.fork_rng():
        torch.manual_seed(0)
        traces = [poutine.trace(program).get_trace().nodes for _ in range(300)]
    shapes, effects, log_spreads = (
        np.array([nodes[name]["value"].numpy() for nodes in traces])
        for name in ("shape", "effect", "log_spread")
    )
    chance = program.prior_probability

    def mixture(value):
        spike, slab = (stats.norm.cdf(value, each.mean, each.stdev) for each in (SPIKE, SLAB))
        return (1 - chance) * spike + chance * slab

    standard = effects / program.usual_size.numpy() / np.exp(log_spreads)
    for draws, cdf in ((np.log(shapes), "norm"), (standard, "norm"), (log_spreads, mixture)):
        assert stats.kstest(draws.ravel(), cdf).pvalue > 0.001
