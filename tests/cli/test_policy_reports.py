"""The words and pictures of comparisons and advice, and the demo that shows them."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text
from typer.testing import CliRunner

import ppl_maint
from ppl_maint.analysis.compare.words import headroom, verdict
from ppl_maint.analysis.study import demo
from ppl_maint.cli.app import app
from ppl_maint.policies.bound.lower_bound import Bound
from ppl_maint.report import policy_plots
from ppl_maint.report.numbers import with_error
from ppl_maint.report.plots import GREEN


def summary(*rows):
    """From each policy's name, cost, and standard error over the best."""
    table = pd.DataFrame(rows, columns=["policy", "cost", "over_best_se"])
    return table.assign(cost_se=4.0, over_best=table["cost"] - table["cost"].min())


def line(panel, label):
    (found,) = (each for each in panel.lines if each.get_label() == label)
    return found


@pytest.mark.parametrize(
    ("mean", "se", "shown"),
    [
        (2303.69, 57.8, "2,304 ± 58"),
        (1234567, 12345, "1,235,000 ± 12,000"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (-0.001, 2, "0.0 ± 2.0"),
        (261.69111, 1e-14, "261.691"),
        (40, math.nan, "40"),
    ],
)
def test_digits_suit_the_error(mean, se, shown):
    assert with_error(mean, se) == shown


@pytest.mark.parametrize(
    ("rows", "runs", "words"),
    [
        ([("a", 125, 10), ("b", 100, 0)], 100, "b is cheapest, by 25 ± 10 (20%) against a."),
        ([("a", 125, 10), ("b", 100, 0)], 3, "b is cheapest here, but within noise of a:"),
        ([("a", 101, 0.1), ("b", 100, 0), ("c", 110, 9)], 100, "within noise of c:"),
        ([("a", 100, 0), ("b", 100, 0)], 100, "a and b cost the same in every run."),
        ([("a", 100, 0), ("b", 100, 0), ("c", 200, 1)], 100, "every run, and are cheapest, by 100.0 ± 1.0"),
        ([("a", 125, math.nan), ("b", 100, math.nan)], 1, "cannot tell"),
    ],
)
def test_the_verdict_says_no_more_than_the_runs_show(rows, runs, words):
    assert words in verdict(summary(*rows), runs)


def test_the_gap_to_the_bound_is_worded_for_each_case():
    table = summary(("a", 125, 10), ("b", 100, 0))
    assert headroom(table, Bound(80, 3, "seen", None)).endswith("20.0 ± 5.0 (20%) could be gained over b.")
    assert headroom(table, Bound(80, 0, "seen, taken in pieces", None)).endswith("slack in the bound.")
    below = headroom(table, Bound(102, 0, "seen, taken in pieces", None))
    assert "b is 2.0 ± 4.0 below that, by sampling error" in below
    assert "slack" not in below


@pytest.fixture(scope="module")
def compared():
    policies = ["none", "scp:0.9,inspect=2"]
    return ppl_maint.compare("2-out-of-4", policies, periods=12, runs=30, bound=True, progress=False)


def test_the_plot_has_each_mean_its_errors_and_the_bound(compared):
    (panel,), table = compared.plot().axes, compared.summary()
    points = dict(zip(table["policy"], zip(table["availability"], table["cost"], strict=True), strict=True))
    assert {text.get_text(): text.xy for text in panel.texts} == points
    across, up = (bars.get_segments()[0] for bars in panel.containers[0].lines[2])
    errors = table.loc[0, ["availability_se", "cost_se"]].tolist()
    assert [np.ptp(across[:, 0]) / 2, np.ptp(up[:, 1]) / 2] == pytest.approx(errors)
    (bound,) = (each for each in panel.lines if each.get_label().startswith("Lower bound"))
    assert panel.get_ylim()[0] < bound.get_ydata()[0] == compared.lower_bound


def test_the_labels_of_twelve_crowded_policies_do_not_collide():
    spread = np.random.default_rng(0).normal(size=(2, 12))
    table = pd.DataFrame({"availability": 0.9 + 0.002 * spread[0], "cost": 100 + spread[1]})
    table.loc[0], table.loc[1] = (0.4, 400), table.loc[2]
    table = table.assign(policy=[f"scp:0.{n},by_cost" for n in range(12)], cost_se=5, availability_se=0.01)
    figure = policy_plots.cost_and_availability(table, 90, "", "")
    figure.draw_without_rendering()
    (panel,) = figure.axes
    boxes = [Text.get_window_extent(text) for text in panel.texts]  # without their lines
    assert len(boxes) == 12
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(panel.bbox.count_contains(box.corners()) == 4 for box in boxes)


def test_a_run_shows_beliefs_actions_and_true_failures(compared):
    run, axes = compared.example_run(), compared.plot_run().axes
    assert run[["failed", "replaced", "inspected"]].any().all()
    for panel, (node, rows) in zip(axes, run.groupby("node", sort=False), strict=True):
        assert panel.get_title("left").startswith(node)
        assert list(panel.lines[0].get_ydata()) == rows["p_failed"].tolist()
        for column, label in (("replaced", "Replaced"), ("inspected", "Inspection asked for")):
            if periods := rows.loc[rows[column], "period"].tolist():
                assert list(line(panel, label).get_xdata()) == periods
        spans = panel.collections[0].get_paths()
        shaded = [any(span.contains_point((period, 0.5)) for span in spans) for period in rows["period"]]
        assert shaded == rows["failed"].tolist()


def test_a_published_run_has_no_truth_and_a_large_plant_keeps_its_components():
    result = ppl_maint.compare("thermal", "scp:0.5", periods=4, runs=1, protocol="published")
    axes = result.plot_run("scp:0.5").axes
    titles = [panel.get_title("left") for panel in axes]
    assert (len(titles), titles[:6]) == (8, ["high_voltage (output)", *result.plant.components])
    assert not any(panel.collections for panel in axes)


def test_the_picture_of_advice_marks_what_is_advised():
    history = pd.DataFrame({"unit": ["new", "old"], "period": [0, 8], "inspection_1": ["good", "failed"]})
    result = ppl_maint.advise("2-out-of-4", history, policy="planner:0.02", periods=3, progress=False)
    figure, table = result.plot(), result.summary().query("unit == 'old'").set_index("node")
    assert "unit old" in figure.get_suptitle()
    chances, margins = figure.axes
    table = table.loc[[label.get_text().split()[1] for label in chances.get_yticklabels()]]
    assert 0 < table["advised"].sum() < len(table) == 8
    assert [bar.get_width() for bar in chances.patches] == table["p_failed"].tolist()
    assert [to_hex(bar.get_facecolor()) == GREEN for bar in chances.patches] == table["advised"].tolist()
    gains = (table["margin"] * np.where(table["advised"], 1, -1)).fillna(0)
    assert [bar.get_width() for bar in margins.patches] == gains.tolist()
    assert "unit new" in result.plot("new").get_suptitle()


def test_the_demo_adds_a_comparison_that_a_study_does_not_have(tmp_path, monkeypatch):
    # tests/test_workflows.py runs the whole demo. Here a small study and a few runs stand in.
    lives = pd.DataFrame({"hours": range(60, 140, 7), "event": "failed"})
    study = ppl_maint.study(lives, method="laplace", progress=False, out=tmp_path / "study", plots=0)
    parts = {"all": demo.PARTS["Coal mill"]}
    for name, value in {"study": lambda *_, **__: study, "PARTS": parts, "_RUNS": 4, "_PERIODS": 5}.items():
        monkeypatch.setattr(demo, name, value)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "thermal").write_text("not the bundled plant")
    printed = CliRunner().invoke(app, ["demo"], catch_exceptions=False).stdout
    assert "Simulated, with illustrative costs: 4 runs of 5 years." in printed
    page = (tmp_path / "demo-report" / "report.html").read_text(encoding="utf-8")
    section = page.partition('<section id="policies"')[2]
    assert all(
        words in section for words in ("illustrative", "<img", *demo.POLICIES, *demo.POLICIES.values())
    )
    assert 'id="policies"' not in (tmp_path / "study" / "report.html").read_text(encoding="utf-8")
    assert (study.policy_comparison, "policy_comparison" in study.to_dict()) == (None, False)
