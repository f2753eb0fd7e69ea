"""Variants of a plant side by side, in `compare` and `availability`."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import lines, run

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.analysis.shared.variants import variants_of
from ppl_maint.simulation.closed_loop import tally

PUMP = {
    "life": {"distribution": "weibull", "shape": 2, "scale": 100},
    "repair": {"time": 10, "cost": 40},
    "replace_cost": 10,
}


def pumps(**keys):
    feed = {"parents": ["a", "b"], "gate": "or", "loss": 30}
    keys = {"time_unit": "hour", "step": 10, "components": {"a": PUMP, "b": PUMP}} | keys
    return Plant(output="feed", processes={"feed": feed}, **keys)


def simulate(plant, runs=200, **options):
    return ppl_maint.availability(plant, horizon=500, runs=runs, progress=False, **options)


def made(vary, plant=None):
    return {name: each.plant for name, each in variants_of(plant or pumps(), vary).items()}


def test_each_variant_is_the_run_that_its_plant_gets_alone_and_differences_are_paired():
    result = simulate(pumps(), vary={"crews": [1, 2]})
    alone = [simulate(pumps(crews=crews)) for crews in (1, 2)]
    assert alone[0].variants is None and "variants" not in alone[0].to_dict()
    assert [each.to_dict() for each in result.variants.results.values()] == [each.to_dict() for each in alone]
    assert result.availability == alone[0].availability
    apart = alone[1]._measured.availability - alone[0]._measured.availability
    row = result.variants.differences().set_index("measure").loc["availability"]
    assert (row["mean"], row["se"]) == pytest.approx((apart.mean(), apart.std(ddof=1) / 200**0.5))
    assert row["high"] - row["mean"] == pytest.approx(1.6525 * row["se"], rel=1e-3)
    assert row["p"] > 0.05 and "highest availability, but within noise of crews=1." in result.variants.verdict
    clear = simulate(pumps(), vary={"*.repair.time": [30, 10]}).variants.verdict
    assert clear.startswith("*.repair.time=10 has the highest availability, by ")


def test_a_cost_changes_no_failure():
    result = simulate(pumps(), vary={"*.repair.cost": "40,50"})
    means = result.variants.differences().set_index("measure")["mean"]
    assert means.to_dict() == pytest.approx(
        {"availability": 0, "failures": 0, "cost": 10 * sum(result.failures.values())}
    )
    assert "same availability in every run" in result.variants.verdict


def test_dahias_comparison_of_repairs_is_one_command():
    repairs = "*.repair=perfect: {}, imperfect: {to: [0.2, 0.2, 0.6]}, no repair: none"
    printed = run("compare blower --policy none --periods 150h --runs 400 --json --vary", repairs)
    variants, blower = json.loads(printed)["variants"], Plant.load("blower")
    worse = blower.with_values({f"{part}.repair.to": [0.2, 0.2, 0.6] for part in blower.components})
    exact = [
        ppl_maint.forecast(plant, periods=150, node="blower", repair=repair).availability()["blower"].mean()
        for plant, repair in ((blower, True), (worse, True), (blower, False))
    ]
    gaps = [row for row in variants["differences"] if row["measure"] == "availability"]
    assert [row["variant"] for row in gaps] == ["imperfect", "no repair"]
    for row, value in zip(gaps, exact[1:], strict=True):
        assert row["high"] < 0 and abs(row["mean"] - (value - exact[0])) < 3.5 * row["se"]
    assert gaps[0]["se"] < variants["summary"][0]["availability_se"] / 2


def test_kostics_curve_of_link_strength_is_one_command(tmp_path):
    vary = "K5.affected_by.K8.strength=1..2:3"
    printed = lines("availability tent-a --horizon 307866 --runs 1500 --vary", vary, "--out", tmp_path)
    assert any(line.startswith("Failures of a run") for line in printed)
    gaps = pd.read_csv(tmp_path / "variant_differences.csv").query("measure == 'failures'")
    # An independent implementation gives -0.052 for a link that is 1.5 times as strong.
    assert gaps["mean"].iloc[0] == pytest.approx(-0.052, abs=3.5 * gaps["se"].iloc[0])
    assert gaps["mean"].iloc[1] < gaps["mean"].iloc[0] < 0 and gaps["se"].max() < 0.015
    assert pd.read_csv(tmp_path / "variants.csv")["K5.affected_by.K8.strength"].tolist() == [1, 1.5, 2]
    assert (tmp_path / "variants.png").stat().st_size and not list(tmp_path.glob("checkpoint*"))


def test_several_files_are_set_side_by_side_in_their_currency(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pumps(currency="EUR").save("old.yaml")
    pumps(currency="EUR").with_values({"a.life.scale": "2w"}).save("new.yaml")
    printed = lines("compare old.yaml new.yaml --policy corrective --policy age:50h --periods 2w --runs 50")
    assert any(line.startswith("Cost (EUR) of a run") for line in printed)
    assert sum(line.startswith(("old.yaml age:50h", "new.yaml age:50h")) for line in printed) == 4
    assert sum(line.startswith("Note: --periods 2w is 33.60 periods") for line in printed) == 1
    ppl_maint.availability(["old.yaml", "new.yaml"], horizon=100, runs=20, out="out")
    assert "Starting afresh" not in capsys.readouterr().err


def test_runs_beyond_those_that_are_kept_still_narrow_the_interval(monkeypatch):
    def gap():
        result = ppl_maint.compare(pumps(), "none", periods=10, runs=800, vary={"a.life.scale": [100, 50]})
        return result.variants.differences().set_index("measure").loc["cost"]

    whole = gap()
    monkeypatch.setattr(tally, "KEPT_RUNS", 400)
    part = gap()
    assert part["mean"] == whole["mean"] != 0 and part["se"] == pytest.approx(whole["se"], rel=0.25)


def test_paths_and_values_take_every_form():
    assert [each.crews for each in made({"crews": "1..3"}).values()] == [1, 2, 3]
    assert [each.crews for each in made({"crews": "1,none"}, pumps(crews=2)).values()] == [1, None]
    assert [each.processes["feed"].loss for each in made({"feed.loss": np.array([1.5, 2])}).values()] == [
        1.5,
        2,
    ]
    times = made({"*.repair.time": "0h..1d:3"})
    assert list(times) == [f"*.repair.time={hours}h" for hours in (0, 12, 24)]
    assert [each.parameters["b.repair.time.mean"].value for each in times.values()] == [0, 12, 24]
    lives = made({"a.life": "steeper: {shape: 4}, flat: {distribution: exponential, mean: 1d}"})
    assert (lives["steeper"].components["a"].life.scale, lives["flat"].components["a"].life.mean) == (100, 24)
    assert list(made({"crews": [1, 2], "a.age": [0, "1d"]}))[1] == "crews=1 + a.age=1d"


def test_a_fitted_plant_keeps_the_draws_that_are_not_varied_or_says_so():
    unknown = {"a.life.scale": {"prior": [50, 200]}, "b.life.scale": {"prior": [50, 200]}}
    fitted = pumps().with_values(unknown).with_draws(dict.fromkeys(unknown, np.array([60.0, 70.0])))
    for plant in made({"a.life.scale": [80, 90]}, fitted).values():
        assert {name: each.tolist() for name, each in plant.draws.items()} == {"b.life.scale": [60, 70]}
    result = simulate(fitted, 20, vary={"a.life.scale": {"fixed": 80, "vague": {"prior": [20, 400]}}})
    assert result.warnings[0].startswith("With a new prior, vague loses the fitted draws")


@pytest.mark.parametrize(("vary", "curve"), [({"a.age": "0h..2d:3"}, True), ({"crews": "1,2,none"}, False)])
def test_one_varied_number_is_drawn_as_a_curve(vary, curve):
    panel = simulate(pumps(), 20, vary=vary).variants.plot().axes[0]
    assert panel.get_xlabel() == ("a.age (h)" if curve else "Availability (%)")


@pytest.mark.parametrize(
    ("plants", "vary", "words"),
    [
        (pumps(), {"crew": [1, 2]}, "Did you mean 'crews'"),
        (pumps(), {"a.repair.cots": [1, 2]}, "with a.repair.cots=1, .*Did you mean 'cost'"),
        (pumps(), {"*.nothing": [1, 2]}, "no such entry"),
        (pumps(), {"crews": [1, 0]}, "with crews=0, crews: expected a number above 0"),
        (pumps(), {"crews": [1, 1]}, "given twice"),
        (pumps(), {"crews": 2}, "expected several values"),
        (pumps(), {"crews": "[1,2"}, "Check its brackets"),
        (pumps(), {"feed.loss": "1,000,2,000"}, "a comma separates values"),
        (pumps(), {"feed.loss": "1h,2h"}, "no unit"),
        (pumps(), {"a.age": "0..2d"}, "both ends"),
        (pumps(), {"a.age.years": [1, 2]}, "no such entry"),
        (pumps(), {"a.life.scale": [1, 2], "*.scale": [3, 4]}, "set the same entry"),
        (pumps(), {"a.age": "0..9:20", "b.age": "0..9:20"}, "400 variants"),
        ([pumps(), pumps(time_unit="day")], None, "differ in their time_unit"),
        ([pumps(currency="EUR"), pumps(currency="USD")], None, "differ in their currency"),
        ([], None, "at least one plant"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(plants, vary, words):
    with pytest.raises(InputError, match=words):
        simulate(plants, vary=vary)


def test_a_count_of_periods_cannot_compare_two_steps():
    with pytest.raises(InputError, match="Give --periods as a time"):
        ppl_maint.compare(pumps(), "none", periods=10, vary={"step": [5, 10]})
