"""The scripts in inference/, and the demo from a built wheel, as a user would run them."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.slow


def python(*arguments, cwd, **environment):
    environment = os.environ | {"MPLBACKEND": "Agg"} | environment
    done = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_fit_outage_log(tmp_path):
    printed = python(ROOT / "inference" / "fit_outage_log.py", cwd=tmp_path)
    assert re.search(r"Coal mill +age", printed)
    assert (tmp_path / "fit.png").stat().st_size > 10_000


def test_check_posterior(tmp_path):
    printed = python(ROOT / "inference" / "check_posterior.py", cwd=tmp_path)
    assert "shape[Coal mill]" in printed
    assert "The Weibull model passes." in printed
    assert re.search("The exponential model fails .*Coal mill", printed)
    assert re.search(r"Weibull +0 ", printed)  # ranked first
    assert (tmp_path / "trace.png").stat().st_size > 10_000


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert {path.name for path in (tmp_path / "site").iterdir() if path.suffix != ".dist-info"} == {
        "ppl_maint"
    }
    options = {"cwd": tmp_path, "PYTHONPATH": str(tmp_path / "site")}
    assert python("-c", "import ppl_maint; print(ppl_maint.__file__)", **options).startswith(str(tmp_path))

    result = json.loads(python("-m", "ppl_maint", "demo", "--json", **options))
    replaced = {group["name"] for group in result["groups"] if group["advice"]["policy"] != "run-to-failure"}
    assert replaced == {"Boiler tubes", "Coal mill", "Feed pump"}  # those whose true shape is above 1
    assert result["simulated"]
    costs = {each["name"]: each["cost"]["mean"] for each in result["policy_comparison"]["policies"]}
    assert costs["planner:0.05"] < costs["scp:0.5"] < costs["block:3"] < costs["none"]
    assert "This log is simulated" in (tmp_path / "demo-report" / "report.html").read_text(encoding="utf-8")
    assert json.loads(python("-m", "ppl_maint", "check", "thermal", "--json", **options))["method"] == "exact"
    diagnosed = json.loads(
        python("-m", "ppl_maint", "diagnose", "thermal", "thermal-history", "--json", **options)
    )
    assert [unit["name"] for unit in diagnosed["units"]] == ["U0"]
