"""Before and after a change: the intervals of the indices, the lives that straddle it, and the curves."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from ppl_maint import events, indices
from ppl_maint.records.runs.split import split_runs

EXPERIMENTS = Path(__file__).parents[2] / "experiments"


@pytest.fixture(scope="module")
def simulation():
    return runpy.run_path(str(EXPERIMENTS / "index_coverage.py"))


def yearly(shares):
    years = 2001 + np.arange(len(shares))
    return pd.DataFrame({"Year": years, "AH": 8760 * np.array(shares), "PH": 8760})


def test_a_tables_interval_is_the_behrens_fisher_one():
    before, after = [0.50, 0.53, 0.48, 0.52, 0.47], [0.55, 0.56]
    result = indices(yearly(before + after), change="2006")
    ours = result.to_dict()["change"]["fleet"]["af"]
    old, new = (stats.t(len(each) - 1, np.mean(each), stats.sem(each)) for each in (before, after))

    def below(change):
        return integrate.quad(lambda share: old.pdf(share) * new.cdf(share + change), 0, 1, points=[0.5])[0]

    error = 4 * np.sqrt(0.05 * 0.95 / 20_000)
    assert [below(ours["low"]), below(ours["high"])] == pytest.approx([0.05, 0.95], abs=error)
    assert ours["probability_better"] == pytest.approx(1 - below(0), abs=error)
    assert ours["change"] == pytest.approx(0.055)
    assert any("Two periods" in text for text in result.warnings)
    assert any("no failure times" in text for text in result.notes)


def test_one_period_gives_a_change_but_no_interval():
    result = indices(yearly([0.5, 0.6, 0.9]), change="2003")
    ours = result.to_dict()["change"]["fleet"]["af"]
    assert (ours["change"], ours["low"], ours["probability_better"]) == (pytest.approx(0.35), None, None)
    assert any("no interval for AF" in text for text in result.warnings)


def test_runs_that_straddle_the_change_are_censored_and_enter_late():
    origin = pd.Timestamp("2023")
    rows = [("A", "forced", 10, 20), ("A", "planned", 30, 40), ("A", "forced", 70, 75)]
    rows += [("B", "forced", 45, 60), ("C", "forced", 90, None)]
    frame = pd.DataFrame(rows, columns=["unit", "type", "start", "end"])
    frame = frame.assign(**{edge: origin + pd.to_timedelta(frame[edge], "h") for edge in ("start", "end")})
    log = events(frame, from_=origin, to=origin + pd.Timedelta(hours=100))
    lives, repairs = (
        sorted(runs.itertuples(index=False, name=None))
        for runs in split_runs(log, origin + pd.Timedelta(hours=50))
    )
    inf = np.inf
    assert lives == [
        ("after", 0, 25, inf, False),
        ("after", 0, 40, inf, False),
        ("after", 20, 40, 40, False),
        ("after", 50, 90, 90, False),
        ("before", 0, 10, 10, True),
        ("before", 0, 20, inf, False),
        ("before", 0, 45, 45, True),
        ("before", 0, 50, inf, True),
    ]
    assert [row[:4] for row in repairs] == [
        ("after", 0, 5, 5),
        ("after", 0, 10, inf),
        ("after", 5, 15, 15),
        ("before", 0, 5, inf),
        ("before", 0, 10, 10),
    ]


@pytest.mark.slow
def test_intervals_of_simulated_logs_hold_the_truth(simulation):
    logs = 30
    held = simulation["coverage"](simulation["CASES"]["1 unit, 5 years"], range(logs), curves=False)
    assert held.to_dict() == pytest.approx(
        dict.fromkeys(["eaf", "mtbf", "mttr"], 0.9), abs=3 * np.sqrt(0.09 / logs)
    )


@pytest.mark.slow
def test_the_curves_recover_a_known_change(simulation, tmp_path):
    case = _, _, before, after = simulation["CASES"]["4 units, wear-out"]
    log = simulation["simulate"](*case, np.random.default_rng(1))
    options = {"horizon": simulation["HORIZON"], "method": "laplace", "progress": False, "out": tmp_path}
    result = indices(log, from_="2018", to="2022", change="2020", every="year", **options)
    change = result.to_dict()["change"]
    figures = change["fleet"] | change["curves"]
    for name, truth in (after.truth() - before.truth()).items():
        se = (figures[name]["high"] - figures[name]["low"]) / 3.29
        assert figures[name]["change"] == pytest.approx(truth, abs=3.5 * se), name
    assert min(figures[name]["probability_better"] for name in ("mean_life", "reliability", "mtbf")) > 0.99
    faster = figures["median_repair"]["change"] < 0
    assert (figures["median_repair"]["probability_better"] > 0.5) == faster
    curves = pd.read_csv(tmp_path / "curves.csv").query("curve == 'reliability' and side == 'after'")
    true_curve = stats.weibull_min(after.shape, scale=after.scale).sf(curves["time"])
    assert (np.abs(curves["middle"] - true_curve) <= curves["high"] - curves["low"] + 1e-3).all()


def test_a_log_without_failures_has_no_curves():
    log = pd.DataFrame({"type": ["planned"], "start": ["2020-03-01"], "end": ["2020-03-05"]})
    result = indices(log, from_="2020", to="2022", change="2021", progress=False)
    change = result.to_dict()["change"]
    assert (change["curves"], change["fleet"]["af"]["change"]) == (None, pytest.approx(4 / 366))
    assert any("reliability curves are left out" in note for note in result.notes)


def test_the_papers_script_matches_its_references(capsys):
    script = runpy.run_path(str(EXPERIMENTS / "pariaman.py"))
    # From a separate program, which is not distributed, by closed forms and by convolution.
    before = [14021.206, 4450.290, 2879.005, 0.949208, 0.759073, 0.993337, 0.959886]
    after = [16616.288, 2610.470, 276.967, 0.994303, 0.864227, 0.999741, 0.997955]
    for parameters, references in zip(script["PUBLISHED"].values(), (before, after), strict=True):
        assert script["by_scipy"](*parameters[:4])[:5] == pytest.approx(references[:5], rel=2e-6)
        assert script["implied"](*parameters[:4]) == pytest.approx(references, rel=2e-6)
    script["record"]()
    script["distributions"](200)
    text = capsys.readouterr().out
    assert "9 of 9 reproduce" in text and "should be 5701.47" in text and text.count("do not give") == 2
