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


def test_the_scripts_exact_figures_match_those_of_a_separate_program():
    policies = script("thermal_policies.py")
    assert policies.do_nothing_exactly() == pytest.approx((3456.255, 0.30875), rel=2e-5)
    assert policies.Qmdp().in_plain_sight == pytest.approx(1537.54, abs=0.005)


def test_qmdp_replaces_as_often_as_the_reference():
    policies = script("thermal_policies.py")
    ran = (
        ppl_maint.compare("thermal", policies.Qmdp(), periods=50, runs=128, progress=False).summary().iloc[0]
    )
    for measure, reference in (("cost", 2153), ("components", 12.51), ("gauges", 21.0)):
        assert ran[measure] == pytest.approx(reference, abs=4 * ran[f"{measure}_se"])
