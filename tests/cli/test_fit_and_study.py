import json
import subprocess
import sys
from inspect import signature

import pytest
from typer.testing import CliRunner

import ppl_maint
from ppl_maint.cli.app import app

ESTIMATE = {"median", "mean", "low", "high", "r_hat", "ess"}


@pytest.fixture
def table(tmp_path):
    (tmp_path / "lives.csv").write_text("hours,event\n" + "".join(f"{t},failed\n" for t in range(60, 140, 7)))
    return str(tmp_path / "lives.csv")


def invoke(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_fit_json_has_the_promised_keys(table):
    result = json.loads(invoke("fit", table, "--json", "--seed", "3", "--prior", "shape=1..9"))
    (group,) = result["groups"]
    assert (group["name"], group["failures"], result["warnings"], result["seed"]) == ("all", 12, [], 3)
    assert set(group["life"]["shape"]) == set(group["life"]["scale"]) == ESTIMATE
    assert group["life"]["shape"]["low"] < group["mle"]["shape"] < group["life"]["shape"]["high"]


def test_study_json_has_the_advice_and_writes_the_folder(table, tmp_path):
    flags = (
        "--failure-cost",
        "10",
        "--planned-cost",
        "1",
        "--method",
        "laplace",
        "--out",
        str(tmp_path / "out"),
    )
    advice = json.loads(invoke("study", table, *flags, "--json"))["groups"][0]["advice"]
    assert advice["policy"] == "age"
    assert 1 / advice["interval"] < advice["cost_rate"] < 10 / 100
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written == {
        "study.run.json",
        "report.html",
        "posterior.nc",
        "advice.csv",
        "assets.csv",
        "policies.csv",
        "plant.yaml",
        "plant.draws.parquet",
        "life_figures.csv",
        "parameters.csv",
        "rows.csv",
    }


def test_fit_prints_tables(table, tmp_path):
    text = invoke("fit", table, "--method", "laplace", "--compare", "--out", str(tmp_path / "out"))
    assert all(
        words in text for words in ("P(wear-out)", "three-parameter Weibull", "Pareto k", "time = hours")
    )
    assert (tmp_path / "out" / "fit.png").stat().st_size > 1000


def test_bad_input_exits_with_2_and_one_message(table):
    command = [sys.executable, "-m", "ppl_maint", "study", table, "--prior", "shape=2", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == (
        "Error: --prior shape=2: give a range of two numbers, such as shape=1.5..4, or of two times, such as "
        "90d..2y.\n"
    )


@pytest.mark.parametrize("command", [[], ["diagnose"], ["compare"]])
def test_help_does_not_import_torch(command):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ppl_maint", *command, "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"torch", "pandas", "numpy", "ppl_maint.plant"}
    assert command or "pydantic" not in imported  # Typer itself loads it on the way to a command


@pytest.mark.parametrize("command", [command.callback for command in app.registered_commands])
def test_a_command_and_its_function_have_the_same_options(command):
    flags, arguments = (set(signature(f).parameters) for f in (command, getattr(ppl_maint, command.__name__)))
    assert flags == arguments | {"as_json"}
