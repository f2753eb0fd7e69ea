"""The turbofan workflow, on a small simulated fleet in the format of NASA's files."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

import ppl_maint


@pytest.fixture
def turbofan():
    """The script, with a coarser model to keep it quick."""
    path = Path(__file__).parents[1] / "inference" / "turbofan.py"
    spec = importlib.util.spec_from_file_location("turbofan", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(module).update(STEP=20, STAGES=6, FOLDS=2, DRAWS=50)
    return module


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
    assert "fast_rate" in ppl_maint.Plant.load(out).draws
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


def test_a_failure_is_marked_in_its_period_and_a_running_record_keeps_its_last_cycles(turbofan):
    engine, weights = np.arange(1.0, 46)[:, None], np.ones(1)
    failed = turbofan.history([engine], weights, failed=True)
    assert failed["wear"].tolist()[:2] == [10.5, 30.5]
    assert failed["engine"].eq("failed").tolist() == [False, False, True]
    assert turbofan.history([engine], weights, failed=False)["wear"].tolist() == [15.5, 35.5]
