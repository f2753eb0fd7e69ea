"""The scripts that set the published standby plant and TENT A beside ours, on few runs."""

import math
import re
import runpy
import sys
from pathlib import Path

import pytest

EXPERIMENTS = Path(__file__).parents[1] / "experiments"


def printed(script, flags, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, *flags.split()])
    monkeypatch.syspath_prepend(EXPERIMENTS)
    runpy.run_path(str(EXPERIMENTS / script), run_name="__main__")
    return capsys.readouterr().out


@pytest.mark.slow
def test_the_standby_script_explains_the_published_level_by_two_faults(monkeypatch, capsys):
    text = printed("standby_plant.py", "--runs 20 --emulated-runs 20", monkeypatch, capsys)
    mean, se = map(float, re.search(r"both faults +([\d.]+) ± ([\d.]+)", text).groups())
    assert mean == pytest.approx(67.28, abs=4 * se)
    for policy in ("no maintenance", "the paper's choice", "the plateau"):
        row = re.search(rf"^{policy} .* ([\d.]+) ± ([\d.]+) +([\d.]+) ± ([\d.]+)$", text, re.M)
        twin, twin_se, ours, se = map(float, row.groups())
        assert twin == pytest.approx(ours, abs=4 * math.hypot(twin_se, se))


@pytest.mark.slow
def test_the_tent_a_script_finds_that_table_5_does_not_give_table_4(monkeypatch, capsys):
    assert "Within 10%: K5, K13." in printed("tent_a.py", "--years 1000 --logs 2", monkeypatch, capsys)
