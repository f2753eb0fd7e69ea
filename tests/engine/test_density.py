import subprocess
import sys
from contextlib import nullcontext

import numpy as np
import pytest
import torch
from pyro.infer.mcmc.util import initialize_model

from ppl_maint.core.torch_state import seeded
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.replay import record
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import life_runs


def assert_matches_stock_pyro(program):
    density = Density(program)
    points = density.start + np.random.default_rng(0).normal(0, 0.7, (3, len(density.start)))
    values, gradients = density.gradient(3)(points)
    with seeded(0):
        start, potential, *_ = initialize_model(program)
    for point, value, gradient in zip(points, values, gradients, strict=True):
        point = torch.tensor(point, requires_grad=True)
        pieces = point.split([site.numel() for site in start.values()])
        expected = -potential(
            {name: piece.view(start[name].shape) for name, piece in zip(start, pieces, strict=True)}
        )
        assert value == pytest.approx(expected.item(), rel=1e-10)
        np.testing.assert_allclose(gradient, torch.autograd.grad(expected, point)[0], rtol=1e-7, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("life", "repair", "by"),
    [
        ("weibull", "perfect", "unit+component"),
        ("weibull3", "perfect", "component"),
        ("lognormal", "perfect", "component"),
        ("exponential", "perfect", "fleet"),
        ("weibull", "minimal", "component"),
        ("weibull", "imperfect", "component"),
        ("weibull", "kijima2", "component"),
    ],
)
def test_the_recording_matches_pyros_own_potential_away_from_where_it_was_made(small_log, life, repair, by):
    assert_matches_stock_pyro(
        LifetimeProgram(Likelihood(life_runs(read_records(small_log), by), repair), life)
    )


def removed(*arguments, **options):
    raise NotImplementedError("TorchScript has been removed.")


@pytest.mark.parametrize("names", [["trace"], ["optimized_execution"], ["trace", "optimized_execution"]])
@pytest.mark.parametrize("raising", [False, True])
def test_the_recording_runs_without_torchscript(names, raising, make_runs, monkeypatch):
    for name in names:
        if raising:
            monkeypatch.setattr(torch.jit, name, removed)
        else:
            monkeypatch.delattr(torch.jit, name)
    assert_matches_stock_pyro(LifetimeProgram(Likelihood(make_runs([3, 5, 9]))))


def test_torchscript_replays_the_recording_where_it_works(monkeypatch):
    replay = record(lambda points: (points.sum(), 2 * points), torch.ones(2, dtype=torch.float64))
    entered = []
    monkeypatch.setattr(torch.jit, "optimized_execution", lambda on: nullcontext(entered.append(on)))
    assert replay(np.array([3.0, 4.0]))[1].tolist() == [6, 8]
    assert entered == [False]


def test_a_function_that_writes_in_place_is_recorded():
    def function(points):
        total = torch.tensor([1.0, 2.0], dtype=points.dtype)
        total.add_(points[0]).mul_(points[1])
        return total, points.max(0).values

    replay = record(function, torch.ones(2, 2, dtype=torch.float64))
    for _ in range(2):  # the literal must be fresh each time
        total, largest = replay(np.array([[3.0, 4.0], [5.0, -1.0]]))
        assert (total.tolist(), largest.tolist()) == ([20, -6], [5, 4])


def test_a_function_that_branches_on_its_input_is_not_recorded():
    with pytest.raises(RuntimeError, match="may not branch"):
        record(lambda points: (points, points if points.sum() > 0 else -points), torch.ones(2))


@pytest.mark.slow
def test_a_fit_imports_no_package_that_only_slows_its_start():
    script = (
        "import sys, pandas, ppl_maint\n"
        "ppl_maint.fit(pandas.DataFrame({'hours': [3, 5, 9], 'event': 1}), chains=1, warmup=20, draws=20)\n"
        "print(*{'arviz', 'scipy.stats', 'sympy', 'torch._dynamo'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
