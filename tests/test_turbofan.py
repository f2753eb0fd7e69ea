"""The turbofan workflows, on a small simulated fleet in the format of NASA's files."""

import importlib.util
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppl_maint


def script(name, monkeypatch, **settings):
    """A script of inference/, with coarser settings to keep it quick."""
    path = Path(__file__).parents[1] / "inference" / f"{name}.py"
    spec = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, name, module)
    spec.loader.exec_module(module)
    vars(module).update(settings)
    return module


@pytest.fixture
def turbofan(monkeypatch):
    return script("turbofan", monkeypatch, FOLDS=2, ROUNDS=3, BATCH=15)


@pytest.fixture
def staged(turbofan, monkeypatch):
    return script("turbofan_plant", monkeypatch, STEP=20, STAGES=6, DRAWS=50)


def write_fleet(path, lives, ages, rng):
    """Every sensor drifts exponentially towards the failure, from an offset that is the engine's own."""
    engines = []
    for unit, (life, age) in enumerate(zip(lives, ages, strict=True), 1):
        cycles = np.arange(1, age + 1)
        drift = np.outer(np.exp(4 * (cycles / life - 1)), np.linspace(-5, 5, 21))
        sensors = 500 + rng.normal(0, 3, 21) + drift + rng.normal(size=drift.shape)
        engines.append(np.column_stack([np.full(age, unit), cycles, np.zeros((age, 3)), sensors]))
    np.savetxt(path, np.vstack(engines), fmt=["%d"] * 2 + ["%.4f"] * 24, newline="  \n")


@pytest.fixture
def folder(tmp_path):
    rng = np.random.default_rng(0)
    train, test = rng.integers(130, 300, (2, 30))
    ages = rng.integers(30, test)
    write_fleet(tmp_path / "train_FD001.txt", train, train, rng)
    write_fleet(tmp_path / "test_FD001.txt", test, ages, rng)
    np.savetxt(tmp_path / "RUL_FD001.txt", test - ages, fmt="%d")
    return tmp_path


def assert_beats_age(scores):
    assert scores.loc["wear model", "capped RMSE"] < 0.8 * scores.loc["age alone", "capped RMSE"]
    assert scores.loc["wear model", "90% coverage"] >= 0.8


def test_the_wear_model_beats_age_alone_and_is_saved(turbofan, folder):
    out = folder / "out"
    scores = turbofan.main([str(folder), "--out", str(out)])
    assert_beats_age(scores)
    coverage, error = scores.loc["age alone", ["90% coverage", "its standard error"]]
    assert error == pytest.approx(np.sqrt(coverage * (1 - coverage) / 30))
    assert (out / "remaining-life.png").stat().st_size > 10_000


def test_validation_needs_no_test_files(turbofan, folder):
    (folder / "test_FD001.txt").unlink()
    (folder / "RUL_FD001.txt").unlink()
    assert_beats_age(turbofan.main([str(folder), "--validate"]))


def test_the_default_folder_is_in_the_public_data_and_a_missing_file_is_named(
    turbofan, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("PPL_MAINT_DATA", str(tmp_path))
    with pytest.raises(SystemExit):
        turbofan.main([])
    assert f"{tmp_path / 'cmapss' / 'train_FD001.txt'} is missing" in capsys.readouterr().err


def test_batches_end_at_the_last_cycle(turbofan):
    cycles, counts, means = turbofan.batched(2 * np.arange(1.0, 36)[:, None])
    assert (cycles.tolist(), counts.tolist(), means[:, 0].tolist()) == ([3, 13, 28], [5, 15, 15], [6, 26, 56])


def test_the_priors_of_a_fleet_are_recovered(turbofan):
    rng, engines, fleet = np.random.default_rng(1), 60, []
    for life in rng.integers(130, 300, engines):
        age = np.maximum(np.arange(1, life + 1) / life - 0.35, 0) / 0.65
        worn = (np.expm1(3 * age**1.5) / np.expm1(3))[:, None]
        fleet.append((1 - worn) * rng.normal(0, 2, 2) + worn * [30, -10] + rng.normal(size=(life, 2)))
    turbofan.ROUNDS = 6
    priors = turbofan.learn(fleet)
    begins, fails, _ = (priors.slopes[0] + priors.slopes[1] * priors.log_life[0]).reshape(2, 3).T
    assert begins.tolist() == pytest.approx([0, 0], abs=3 * 2 / np.sqrt(engines))
    assert fails.tolist() == pytest.approx([30, -10], abs=0.5)
    assert priors.onset.argmax() == turbofan.ONSETS.index(0.35)
    assert float(priors.spread[0].norm()) == pytest.approx(2, abs=3 * 2 / np.sqrt(2 * engines))


def test_the_plant_with_stages_beats_age_alone_and_is_saved(turbofan, staged, folder):
    train = folder / "train_FD001.txt"
    scores = staged.main([str(train), "--out", str(folder / "out")])
    rest, running, truth = turbofan.hold_out(turbofan.read(train), 0)
    by_age = turbofan.score(truth.join(turbofan.from_age(rest, running)))
    assert_beats_age(pd.DataFrame({"wear model": scores, "age alone": by_age}).T)
    assert "fast_rate" in ppl_maint.Plant.load(folder / "out").draws


def test_a_failure_is_marked_in_its_period_and_a_running_record_keeps_its_last_cycles(staged):
    engine, weights = np.arange(1.0, 46)[:, None], np.ones(1)
    failed = staged.history([engine], weights, failed=True)
    assert failed["wear"].tolist()[:2] == [10.5, 30.5]
    assert failed["engine"].eq("failed").tolist() == [False, False, True]
    assert staged.history([engine], weights, failed=False)["wear"].tolist() == [15.5, 35.5]
