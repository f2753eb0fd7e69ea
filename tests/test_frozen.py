"""Files that a release saved. They are never rewritten: every later release must open them."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml

import ppl_maint
from ppl_maint.experts.pooled_file import read_priors

FROZEN = Path(__file__).parent / "frozen"


def test_a_fitted_plant_of_format_1_opens_whole():
    plant = ppl_maint.Plant.load(FROZEN / "format-1.yaml")
    assert {name: draws.tolist() for name, draws in plant.draws.items()} == {
        "shape": [1.5, 2.25],
        "seal.transition.good": [[0.75, 0.25, 0], [0.875, 0.125, 0]],
    }
    assert (plant.step, plant.components["pump"].replace_cost, plant.gauges["vibration"].bands) == (
        7,
        10,
        (2.5,),
    )
    assert ppl_maint.forecast(plant, periods=2).marginals("seal")["worn"][1] == pytest.approx(0.1875)


def test_a_plant_for_events_of_format_1_opens_whole():
    path = FROZEN / "format-1-events.yaml"
    plant = ppl_maint.Plant.load(path)
    assert plant.to_dict() == yaml.safe_load(path.read_text("utf-8"))
    result = ppl_maint.availability(plant, horizon=600, runs=20, progress=False)
    assert (result.parts.loc["a", "mean_life"], result.costs.loc["overhauls", "cost"]) == (27.5, 9)


def test_pooled_answers_of_format_1_open():
    reference = f"{FROZEN / 'format-1-pooled.yaml'}:Mill scale"
    prior = read_priors({"scale": reference})["scale"]
    assert (prior.edges[0], prior.edges[-1]) == (2000, 30000)
    assert float(prior.shares[0]) == pytest.approx(0.0336134, rel=1e-5)


def test_a_posterior_of_format_1_opens_whole(arviz):
    path = FROZEN / "format-1-posterior.nc"
    saved = pd.read_csv(FROZEN / "format-1-parameters.csv").set_index(["parameter", "group"])["median"]
    draws = arviz.from_netcdf(path).posterior
    for (parameter, group), median in saved.items():
        assert float(draws[parameter].sel(group=group).median()) == pytest.approx(median)

    series = {"plant": {"parents": ["pump", "fan"], "gate": "and"}}
    lives = {name: {"life": {"distribution": "exponential", "mean": 1}} for name in ("pump", "fan")}
    plant = ppl_maint.Plant(components=lives, processes=series, output="plant", time_unit="hours")
    hazard = ((500 / draws["scale"]) ** draws["shape"]).sum("group").to_numpy()
    tree = ppl_maint.tree(plant, posterior=path, mission_time=500)
    assert tree.probability == pytest.approx(np.mean(1 - np.exp(-hazard)), rel=1e-9)


def test_a_posterior_of_a_newer_format_is_refused(tmp_path):
    path = Path(shutil.copy(FROZEN / "format-1-posterior.nc", tmp_path))
    with h5py.File(path, "r+") as file:
        file["posterior"].attrs["format"] = 2
    with pytest.raises(ppl_maint.InputError, match=r"format 2 is newer than 1\. Upgrade"):
        ppl_maint.rank("steam-unit", posterior=path, progress=False)


def test_a_plant_with_a_table_and_a_named_repair_opens_whole():
    plant = ppl_maint.Plant.load(FROZEN / "format-1-table.yaml")
    repair = plant.components["pump"].repair
    assert (repair.model, repair.effectiveness, repair.real_age) == ("kijima1", 0.5, 40)
    assert plant.draws["pump.life.cumulative_hazard"].tolist() == [[0.25, 1], [0.125, 1]]
    survival = np.exp(0.2 ** np.array([2, 3]) - 0.7 ** np.array([2, 3])).mean()  # Weibull shapes of 2 and 3
    assert ppl_maint.forecast(plant, periods=6).reliability()["pump"][5] == pytest.approx(survival)


def test_the_posterior_of_a_users_own_life_opens_whole(arviz):
    path = FROZEN / "format-1-own-posterior.nc"
    scaled = 80 * arviz.from_netcdf(path).posterior["rate"].to_numpy()
    plant = ppl_maint.Plant(
        components={"seal": {"life": {"distribution": "exponential", "mean": 1}}},
        output="seal",
        time_unit="hours",
    )
    tree = ppl_maint.tree(plant, posterior=path, mission_time=80)
    assert tree.probability == pytest.approx(np.mean(1 - np.exp(-scaled - scaled**2)), abs=1e-4)


def test_a_study_with_seasonal_trips_opens_whole(arviz):
    path = FROZEN / "format-1-fleet-posterior.nc"
    data = arviz.from_netcdf(path)
    season = data.posterior["season"].sel(seasonal_part="Intake screen").mean(("chain", "draw"))
    assert (season.idxmax().item(), float(season.mean())) == ("Oct", pytest.approx(1))

    age, hazard = data.constant_data["table_age"][0, 10], data.predictions["cumulative_hazard"][0, :, 0, 10]
    screen = {"label": "Intake screen", "life": {"distribution": "exponential", "mean": 1}}
    plant = ppl_maint.Plant(components={"screen": screen}, output="screen", time_unit="hours")
    for source in (path, FROZEN / "format-1-fleet.yaml"):
        tree = ppl_maint.tree(plant, posterior=source, mission_time=float(age))
        assert tree.probability == pytest.approx(float(np.mean(1 - np.exp(-hazard))), rel=1e-3)

    sheet = {"Component": "Intake screen", "Failure mode": "Blocks", "S": 7, "O": 7, "D": 9}
    sheet |= {"Spares cost": 10_000, "Planned cost": 1000, "Downtime (h)": 0}
    ranking = ppl_maint.rank(pd.DataFrame([sheet]), posterior=path, progress=False)
    assert "follow the season, not its age" in ranking.programme()["reason"][0]
    assert "24 of 24 failures came from September to November" in " ".join(ranking.notes)


def test_a_mapping_of_format_1_opens_whole():
    rows = [
        ("A", "North", "01.02.2024 08:00", "01.02.2024 10:00", "BRK", "seal leaks"),
        ("B", "North", "03.02.2024 08:00", "03.02.2024 11:00", "BRK", "brg noisy"),
        ("B", "North", "05.02.2024 08:00", "05.02.2024 09:00", "SVC", "seal check"),
        ("C", "South", "06.02.2024 08:00", "06.02.2024 09:00", "BRK", "seal leaks"),
    ]
    table = pd.DataFrame(rows, columns=["Kit", "Site", "Opened", "Shut", "Sort", "Note"])
    log = ppl_maint.events(table, mapping=FROZEN / "format-1-mapping.yaml")
    assert log.episodes[["unit", "component", "kind", "hours"]].to_numpy().tolist() == [
        ["A", "Seal", "forced", 2],
        ["B", "Bearing", "forced", 3],
        ["B", "Seal", "planned", 1],
    ]
    assert log.window[0] == pd.Timestamp("2024-02-01 07:00")


def test_a_dated_plant_and_pooled_answers_with_units_open_whole():
    plant = ppl_maint.Plant.load(FROZEN / "format-1-dated.yaml")
    assert (plant.as_of, plant.currency, plant.components["pump"].maintenance.age_limit) == (
        "2026-01-01",
        "EUR",
        80,
    )
    assert (plant.components["pump"].age, plant.parameters["fan.initial"].value) == (48, 0)
    prior = read_priors({"scale": str(FROZEN / "format-1-pooled-units.yaml")}, "hours")["scale"]
    assert prior.edges.tolist() == [24, 48, 96]
