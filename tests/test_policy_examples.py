"""The scripts that set published values beside ours, on few runs."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import ppl_maint

ROOT = Path(__file__).parents[1]


def script(name):
    return SimpleNamespace(**runpy.run_path(str(ROOT / "experiments" / name)))


@pytest.mark.slow
def test_the_thesis_script_finds_the_inverted_tachometer(capsys):
    thesis = script("thermal_thesis.py")
    thesis.main(2)
    printed = capsys.readouterr().out
    assert "- The plan for tachometer_1, under" in printed


def test_qmdp_replaces_as_often_as_the_reference():
    policies = script("thermal_policies.py")
    ran = (
        ppl_maint.compare("thermal", policies.Qmdp(), periods=50, runs=128, progress=False).summary().iloc[0]
    )
    for measure, reference in (("cost", 2153), ("components", 12.51), ("gauges", 21.0)):
        assert ran[measure] == pytest.approx(reference, abs=4 * ran[f"{measure}_se"])
