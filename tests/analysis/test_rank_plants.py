"""The plants that `rank` saves, and the basis of the figures that it sets side by side."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from commands import lines, run

import ppl_maint
from ppl_maint import InputError, Plant

COLUMNS = ["Part", "Failure mode", "S", "D", "MTBF (h)", "Weibull shape", "Weibull scale (h)", "Spares (EUR)"]
COLUMNS += ["Downtime (h)", "Production loss (MW)", "Planned downtime (h)", "Monitoring", "Monitoring cost"]
SHEET = pd.DataFrame(
    [
        ["Tube", "Thins", 8, 9, None, 4, 4000, 1000, 200, 100, 10, "none", None],
        ["Bearing", "Wipes", 8, 2, 2000, None, None, 1000, 100, 50, 20, "online", 4380],
        ["Spare pump", "Leaks", 3, 5, 1000, None, None, 500, 300, 0, None, "none", None],
    ],
    columns=COLUMNS,
)


def rank(sheet=SHEET, **options):
    return ppl_maint.rank(sheet, **{"price": 10, "progress": False} | options)


def test_one_command_gives_the_plant_without_and_with_the_programme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SHEET.to_csv("fmea.csv", index=False)
    command = lines("rank fmea.csv --price 10 --out r")[-1].partition("ppl-maint ")[2]
    variants = json.loads(run(command, "--runs", 100, "--json"))["variants"]
    programme = rank().programme().set_index("part")
    age, ages = programme.at["Tube", "interval"], np.linspace(0, 1, 2001)
    failing = -math.expm1(-((age / 4000) ** 4))
    running = age * np.trapezoid(np.exp(-((ages * age / 4000) ** 4)), ages)
    # Equivalent hours down in a running hour. The bearing loses half the output, and the spare pump none.
    before = 200 / (4000 * math.gamma(1.25)) + 50 / 2000
    after = (200 * failing + 10 * (1 - failing)) / running + (0.2 * 50 + 0.8 * 10) / 2000
    rows = variants["summary"]
    assert [row["availability"] for row in rows] == pytest.approx(
        [1 / (1 + before), 1 / (1 + after)], abs=0.002
    )
    assert "with-programme.yaml has the highest availability, by " in variants["verdict"]
    best = programme[["cost_run_to_failure", "cost_replace", "cost_monitor"]]
    for row, yearly in zip(rows, (best["cost_run_to_failure"].sum(), best.min(axis=1).sum()), strict=True):
        assert row["cost"] / (20 * 8766 * row["availability"]) * 8760 == pytest.approx(yearly, rel=0.04)
    assert Plant.load("r/with-programme.yaml").currency == "EUR"


def test_recorded_lives_keep_their_draws_in_hours():
    life = {"distribution": "weibull", "shape": 4, "scale": {"prior": [50, 200]}}
    draws = {"Tube.life.scale": np.linspace(90, 110, 50)}
    posterior = Plant(time_unit="days", components={"Tube": {"life": life}}, draws=draws)
    plants = rank(posterior=posterior).plants
    assert list(plants) == ["without programme", "with programme"]
    for plant in plants.values():
        assert plant.draws["Tube.life.scale"] == pytest.approx(24 * draws["Tube.life.scale"])
    assert [bool(plant.components["Tube"].maintenance) for plant in plants.values()] == [False, True]


def test_one_replacement_against_two_modes_is_paid_for_once():
    sheet = pd.concat([SHEET[:1], SHEET[:1].assign(**{"Failure mode": "Cracks"})], ignore_index=True)
    jobs = [part.maintenance for part in rank(sheet).plants["with programme"].components.values()]
    assert (sum(job.time.mean for job in jobs), sum(job.cost for job in jobs)) == (10, 1000 + 10 * 100 * 10)


def test_without_downtimes_there_is_no_plant_and_it_says_why(tmp_path):
    result = rank(SHEET.drop(columns=["Downtime (h)", "Production loss (MW)"]), out=tmp_path)
    assert not list(tmp_path.glob("*.yaml"))
    with pytest.raises(InputError, match="no downtimes"):
        _ = result.plants


@pytest.mark.parametrize("risk", ["probability", "frequency"])
def test_risk_and_acceptable_risk_count_the_same_failures(risk):
    result = rank(SHEET.assign(**{"Production loss (MW)": 0}), risk=risk, horizon="2y")
    whole = result.rollup().iloc[0]
    assert whole["risk"] == pytest.approx(result.acceptable_risk)
    assert whole["loss_per_year"] == pytest.approx(8760 * (1000 / (4000 * math.gamma(1.25)) + 0.5 + 0.5))
