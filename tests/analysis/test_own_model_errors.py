"""A model that cannot work is refused before the sampler starts, with the reason."""

import math

import numpy as np
import pandas as pd
import pyro
import pyro.distributions as dist
import pytest
import torch
from commands import assert_refused

import ppl_maint
from ppl_maint import InputError, Life

TABLE = pd.DataFrame({"group": list("aaabbb"), "hours": [30, 50, 90, 20, 70, 160], "event": "failed"})


def with_hazard(formula):
    def model(groups):
        scale = pyro.sample("scale", dist.LogNormal(4.0, 0.3))
        return Life(lambda age: formula(age, scale))

    return model


def with_site(sample):
    def model(groups):
        scale = sample()
        return Life(lambda age: age / scale)

    return model


def branching(groups):
    shape = pyro.sample("shape", dist.LogNormal(2.0, 0.1))
    if shape > 1:
        return Life(lambda age: (age / 80) ** shape)
    return Life(lambda age: age / 80)


def never_returns(groups):
    pyro.sample("scale", dist.LogNormal(4.0, 1.0))


def three_groups(groups):
    scale = pyro.sample("scale", dist.LogNormal(torch.full((3,), 4.0), 1.0).to_event(1))
    return Life(lambda age: age / scale)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (
            with_hazard(lambda age, scale: age / scale - (age / 100) ** 2),
            r"falls below zero at the age \d+.*scale = ",
        ),
        (with_hazard(lambda age, scale: (-age / scale).exp()), "falls below zero"),
        (with_hazard(lambda age, scale: -age / scale), "falls below zero"),
        (with_hazard(lambda age, scale: (age / scale).exp()), "1 at age zero"),
        (with_hazard(lambda age, scale: 1 / scale + 0 * age), "not the hazard itself"),
        (with_hazard(lambda age, scale: ((age - 25) / scale) ** 1.5), "is not a number at the age"),
        (with_hazard(lambda age, scale: (age - 25).clamp(min=0) / scale), "the run of 20 hours in 'b'"),
        (with_hazard(lambda age, scale: (age / scale).sum()), "one value for each age"),
        (with_hazard(lambda age, scale: (age / scale).cumsum(0)), "depends on the other ages"),
        (with_hazard(lambda age, scale: age / scale.detach()), "lost their gradient"),
        (with_hazard(lambda age, scale: age / math.sqrt(scale)), r"plain number.*line \d+ of test_own_model"),
        (with_hazard(lambda age, scale: np.sqrt(age / scale)), "NumPy"),
        (with_hazard(lambda age, scale: age / scale if age < 50 else age), "Use torch.where"),
        (with_hazard(lambda age, scale: age / scale + torch.rand(())), "outside pyro.sample"),
        (
            with_hazard(lambda age, scale: torch.where(age < 1e6, age / scale, (age - 1e6).sqrt() * scale)),
            "no finite gradient in age",
        ),
        (with_hazard(lambda age, scale: age / scael), "NameError: name 'scael'"),  # noqa: F821
        (with_hazard(lambda age, scale: -torch.special.gammaincc(scale, age).log()), "cannot differentiate"),
        (branching, r"branches on a sampled value.*line \d+ of"),
        (never_returns, "returns nothing"),
        (three_groups, "one column for each group"),
        (with_site(lambda: 50.0), "samples nothing"),
        (with_site(lambda: 1 + pyro.sample("count", dist.Poisson(50.0))), "'count' is discrete"),
        (with_site(lambda: pyro.param("own scale", torch.tensor(50.0))), "has no posterior"),
        (with_site(lambda: pyro.sample("scale", torch.distributions.Gamma(50.0, 1.0))), "pyro.distributions"),
        (with_site(lambda: pyro.sample("chain", dist.Gamma(50.0, 1.0))), "Rename"),
        (with_site(lambda: pyro.sample("runs", dist.Gamma(50.0, 1.0))), "Rename"),
        (with_site(lambda: pyro.sample("scale", dist.Normal(10.0, 50.0))), "falls below zero.*scale = -"),
        (Life(lambda age: age), "not the Life"),
        (3, "--life must be one of"),
    ],
)
def test_a_model_that_cannot_work_says_why(model, reason):
    with pytest.raises(InputError, match=reason):
        ppl_maint.fit(TABLE, life=model, progress=False)


def test_parts_that_may_last_for_ever_fit_a_table_but_not_a_log_of_unknown_ages(small_log):
    def some_are_sound(groups):
        weak = pyro.sample("weak", dist.Beta(2.0, 2.0))
        return Life(lambda age: -(weak * (-age / 50).expm1()).log1p())

    table = pd.DataFrame({"hours": [10, 30, 60, 2000], "event": [1, 1, 1, 0], "count": [10, 10, 10, 70]})
    study = ppl_maint.study(table, life=some_are_sound, method="laplace", draws=100, progress=False)
    assert study.fit.groups[0].life["weak"].mean == pytest.approx(32 / 104, abs=0.01)
    assert study.verdict == "Run to failure."
    with pytest.raises(InputError, match="no mean life"):
        ppl_maint.fit(small_log, life=some_are_sound, progress=False)


def test_a_hazard_that_only_the_posterior_takes_below_zero_is_refused():
    def bent(groups):
        bend = pyro.sample("bend", dist.Uniform(0.001, 0.003))
        return Life(lambda age: age / 80 * (1 - bend * age))

    with pytest.raises(InputError, match="falls below zero"):
        ppl_maint.fit(TABLE, life=bent, method="laplace", draws=20, progress=False)


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (None, "life", ["there is no file"]),
        ("def life(:", "life", ["not valid Python"]),
        ("\nimport no_such_package", "life", ["line 2 of own.py", "ModuleNotFoundError"]),
        ("def mill_life(groups): ...", "mil_life", ["Did you mean 'mill_life'"]),
    ],
)
def test_a_file_that_cannot_be_used_says_why(text, name, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if text:
        (tmp_path / "own.py").write_text(text)
    assert_refused(f"fit simulated-outages --life own.py:{name}", words, monkeypatch, capsys)
