import json

import numpy as np
import pandas as pd
import pytest
from commands import assert_refused, lines, run

import ppl_maint
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InferenceError, InputError
from ppl_maint.examples.linked_log import LinkedPart, linked_log

SAMPLE = bundled("simulated-links.csv")
MILL, TUBES = "=Mill $1$", "Boiler tubes no. 2"
QUICK = {"draws": 150, "runs": 1000, "progress": False}


def within(row, truth, name=""):
    """The truth is within about four standard deviations, going by the 90% interval."""
    low, middle, high = (
        row[key] for key in ([f"{name}_low", name, f"{name}_high"] if name else ["low", "median", "high"])
    )
    return abs(middle - truth) < 1.2 * (high - low)


@pytest.fixture(scope="module")
def log():
    parts = {
        TUBES: LinkedPart(1.5, 2000, hazard_factors={MILL: 2.5}),
        MILL: LinkedPart(1.2, 1500),
        "Fan": LinkedPart(2.0, 2000),
    }
    frame = linked_log(parts, 80_000, np.random.default_rng(0), units=["A", "B"])
    frame.loc[[100, 200], "component"] = "Relay"
    return frame


@pytest.fixture(scope="module")
def result(log):
    return ppl_maint.interactions(log, **QUICK)


def test_a_planted_hazard_factor_is_found_and_confirmed(result):
    table = result.summary()
    link = table.iloc[0]
    assert table.loc[table["found"], ["cause", "affected"]].to_numpy().tolist() == [[MILL, TUBES]]
    assert link["adjusted_p_value"] <= 0.05
    assert link["change"] > 4 * link["change_se"]
    assert within(link, 2.5)
    assert within(result.parts.loc[TUBES], 1.5, "shape")
    assert within(result.parts.loc[TUBES], 2000, "scale")
    assert result.matrix.stack().dropna().to_dict() == {(TUBES, MILL): link["median"]}


def test_the_default_says_why_it_is_not_the_papers_rule(result):
    assert any("17 of 90" in note for note in result.notes)


def test_a_planted_rejuvenation_is_found():
    parts = {"pump": LinkedPart(3.0, 1000, added_ages={"fan": -300}), "fan": LinkedPart(2.0, 1000)}
    frame = linked_log(parts, 150_000, np.random.default_rng(0))
    found = ppl_maint.interactions(frame, effect="age", new_at_start=True, **QUICK)
    table = found.summary()
    assert table["found"].tolist() == [True, False]
    assert within(table.iloc[0], -300)
    assert "pump.affected_by.fan.added_age" in found.plant.draws


def test_the_links_explain_the_failures_observed(result):
    tubes, fan = result.parts.loc[TUBES], result.parts.loc["Fan"]
    # A part that starts new has up to half a failure fewer.
    assert tubes["with_links"] + 0.25 == pytest.approx(
        tubes["observed"], abs=0.25 + 4 * tubes["with_links_se"]
    )
    assert tubes["without_links"] < tubes["with_links"] - 1
    assert fan["without_links"] == pytest.approx(fan["with_links"], abs=4 * fan["with_links_se"])
    assert list(result.reliability) == list(result.parts.index)


def test_a_part_that_seldom_fails_gets_a_life_but_no_causes(result):
    table = result.summary()
    assert table.loc[table["affected"] == "Relay", "probability"].isna().all()
    assert result.parts.loc["Relay", "scale"] > 5 * result.parts.loc["Fan", "scale"]
    assert any("No cause was looked for" in text and "Relay" in text for text in result.warnings)


def test_saved_files_keep_the_plant_the_posterior_and_names_as_text(result, tmp_path, arviz):
    result.save(tmp_path)
    saved = ppl_maint.Plant.load(tmp_path)
    assert saved.to_dict() == result.plant.to_dict()
    instant = saved.with_values(
        {f"{name}.repair.time": {"distribution": "fixed", "mean": 0} for name in saved.components}
    )
    again = ppl_maint.availability(instant, horizon=result.horizon, runs=1000, progress=False)
    assert list(again.failures.values()) == pytest.approx(result.parts["with_links"].tolist())
    assert pd.read_csv(tmp_path / "links.csv")["cause"][0] == f"'{MILL}"
    assert (tmp_path / "interactions.png").stat().st_size > 10_000
    for data in (result.to_arviz(), arviz.from_netcdf(tmp_path / "posterior.nc")):
        factor = data.posterior["hazard_factor"].sel(link=f"{MILL} -> {TUBES}")
        assert float(factor.median()) == pytest.approx(result.summary()["median"][0])


def test_calibration_scales_every_draw_alike(result):
    plant = result.plant
    calibrated = result.calibrate(plant, {"Fan": 9.0}, horizon=result.horizon, runs=1000)
    ratios = calibrated.draws["Fan.life.scale"] / plant.draws["Fan.life.scale"]
    fan = ppl_maint.availability(calibrated, horizon=result.horizon, runs=1000, progress=False).parts.loc[
        "Fan"
    ]
    assert np.ptp(ratios) < 1e-12
    assert fan["failures"] == pytest.approx(9, abs=fan["failures_se"])
    assert (calibrated.draws["Fan.life.shape"] == plant.draws["Fan.life.shape"]).all()


def linked_pair(repair_time=0):
    def part(cause):
        life = {"distribution": "exponential", "mean": 10}
        return {"life": life, "repair": {"time": repair_time}, "affected_by": {cause: {"hazard_factor": 1.6}}}

    return ppl_maint.Plant(components={"a": part("b"), "b": part("a")})


def test_parts_that_affect_each_other_are_calibrated_together():
    calibrated = ppl_maint.Interactions.calibrate(linked_pair(), {"a": 3, "b": 8}, horizon=100, runs=1000)
    parts = ppl_maint.availability(calibrated, horizon=100, runs=1000, progress=False).parts
    assert (np.abs(parts["failures"] - [3, 8]) < parts["failures_se"]).all()


def test_a_histogram_is_scaled_as_a_prior_and_refused_as_a_life():
    bins = {"edges": [5, 10, 20], "shares": [0.5, 0.5]}
    lives = {
        "a": {"distribution": "exponential", "mean": {"prior": bins}},
        "b": {"distribution": "histogram", **bins},
    }
    plant = ppl_maint.Plant(
        components={name: {"life": life, "repair": {"time": 0}} for name, life in lives.items()}
    )
    calibrated = ppl_maint.Interactions.calibrate(plant, {"a": 2}, horizon=100, runs=1000)
    # A mean count of 100 times the mean of 1 / life, which is 0.15 log 2 before scaling.
    factor = 100 * 0.15 * np.log(2) / 2
    assert calibrated.parameters["a.life.mean"].bins.edges == pytest.approx(
        factor * np.array([5, 10, 20]), rel=0.1
    )
    with pytest.raises(InputError, match="b has no 'life' with a scale"):
        ppl_maint.Interactions.calibrate(plant, {"b": 2}, horizon=100)


def test_a_count_that_no_scale_gives_is_an_error():
    with pytest.raises(InferenceError, match="'a'"):
        ppl_maint.Interactions.calibrate(linked_pair(repair_time=30), {"a": 9}, horizon=100, runs=20)


@pytest.mark.parametrize(
    ("failures", "words"), [({"c": 1}, "no component 'c'"), ({"a": 0}, "above 0"), ({}, "dict")]
)
def test_wrong_counts_are_refused(failures, words):
    with pytest.raises(InputError, match=words):
        ppl_maint.Interactions.calibrate(linked_pair(), failures, horizon=100)


def test_the_papers_method_warns_and_calibrates(log):
    found = ppl_maint.interactions(log, method="paper", calibrate=True, runs=300)
    parts, link = found.parts, found.summary().iloc[0]
    assert "17 of 90" in found.warnings[0]
    assert (np.abs(parts["with_links"] - parts["observed"]) < parts["with_links_se"]).all()
    assert parts.loc["Relay", "fitted_by"] == "failure rate"
    assert found.matrix.at[link["affected"], link["cause"]] == tuple(
        link[["quadratic", "linear", "constant"]]
    )
    with pytest.raises(InputError, match="no posterior"):
        found.to_arviz()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda log: log.drop(columns="component"), "--column component=HEADER"),
        (lambda log: log[log["component"] == "Fan"], "only 'Fan' fails"),
        (lambda log: log.head(20), "10 whole lives"),
        (lambda log: log.assign(component=log.index.map("part {}".format)), "too many to pair"),
    ],
)
def test_logs_that_cannot_show_links_are_refused(log, change, words):
    with pytest.raises(InputError, match=words):
        ppl_maint.interactions(change(log))


def test_the_command_prints_links_or_json():
    flags = f"interactions {SAMPLE} --method paper --runs 100 --horizon 2000"
    details = json.loads(run(flags, "--json"))
    assert (details["horizon"], len(details["pairs"])) == (2000, 20)
    printed = lines(flags, "--min-points", 99)
    assert "Links: 0 found among 20 pairs" in printed
    assert any(line.startswith("Warning: The paper's rule") for line in printed)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--method guess", ["--method", "bayes"]),
        ("--method paper --effect age", ["--effect is for --method bayes"]),
        ("--min-points 4", ["--min-points is for --method paper"]),
        ("--method paper --min-r-squared 1.5", ["--min-r-squared", "below 1"]),
        ("--horizon 0", ["--horizon", "above 0"]),
    ],
)
def test_wrong_flags_are_refused(flags, words, monkeypatch, capsys):
    assert_refused(f"interactions {SAMPLE} {flags}", words, monkeypatch, capsys)
