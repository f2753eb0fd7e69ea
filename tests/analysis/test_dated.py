"""The commands on a plant, with dated readings. All the readings are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from typer.testing import CliRunner

import ppl_maint
from ppl_maint.cli.app import app

MEANS, SDS = np.array([2.3, 3.0, 8.0]), np.array([0.4, 0.5, 2.0])
MOVES = np.array([[0.93, 0.07, 0], [0, 0.97, 0.03], [0, 0, 1]])
STAGES = ["good", "worn", "failed"]
GAUGE = {state: {"mean": mean, "sd": sd} for state, mean, sd in zip(STAGES, MEANS, SDS, strict=True)}
PLANT = ppl_maint.Plant(
    time_unit="hours",
    step=168,
    components={
        "pump": {"states": STAGES, "transition": MOVES, "replace_cost": 9},
        "fan": {"life": {"distribution": "exponential", "mean": 2400}, "replace_cost": 15},
    },
    gauges={"VIB": {"measures": "pump", "gaussian": GAUGE}},
)
DAYS = pd.date_range("2025-07-01 08:00", periods=14)
EXPORT = pd.DataFrame({"Timestamp": DAYS, "VIB (mm/s)": [2.5, 2.3, 2.6, 2.3, "Bad Input", 2.3, 2.4] * 2})


def test_a_historians_export_gives_what_its_last_readings_give():
    dated = ppl_maint.diagnose(PLANT, EXPORT, most_probable=True, suppose="fan", sensitivity="fan")
    numbered = ppl_maint.diagnose(PLANT, pd.DataFrame({"period": [0, 1], "VIB": [2.4, 2.4]}))
    assert dated.marginals("pump").equals(numbered.marginals("pump"))
    assert (dated.dates().tolist(), numbered.dates()) == ([DAYS[0], DAYS[7]], None)
    for table in (dated.summary(), dated.causes, dated.sensitivity, dated.most_probable[1:]):
        assert set(table["date"]) == {DAYS[7]}
    (unit,) = json.loads(json.dumps(dated.to_dict()))["units"]
    assert unit["dates"] == ["2025-07-01T08:00:00", "2025-07-08T08:00:00"]
    assert (list(unit["most_probable"]), unit["supposed"]["date"]) == (["pump", "fan"], unit["dates"][1])
    assert dated.plot().axes[0].get_xlim()[0] == dates.date2num(DAYS[0])


def test_a_remaining_life_ends_on_a_date():
    outlook = ppl_maint.forecast(PLANT, EXPORT, periods=3, timezone="Europe/Paris")
    fan = outlook.summary().set_index("node").loc["fan"]
    assert fan["date"] == pd.Timestamp("2025-07-29 08:00")
    assert (fan["failure_median"] - DAYS[-1]) / pd.Timedelta(hours=1) == pytest.approx(
        2400 * np.log(2), rel=0.01
    )
    (unit,) = outlook.to_dict()["units"]
    assert (unit["as_of"], unit["dates"][0]) == ("2025-07-14T08:00:00+02:00", "2025-07-15T08:00:00+02:00")
    assert unit["remaining_life"]["fan"]["dates"]["median"].startswith("2025-09-21")


def test_a_forecast_from_a_later_date_finds_the_part_older():
    def plant(age):
        pump = {"life": {"distribution": "weibull", "shape": 3, "scale": 300}, "age": age}
        return ppl_maint.Plant(time_unit="days", as_of="2025-01-01", components={"pump": pump})

    later = ppl_maint.forecast(plant(100), periods=5, from_="2025-01-31")
    assert later.reliability().equals(ppl_maint.forecast(plant(130), periods=5).reliability())
    assert later.dates()[4] == pd.Timestamp("2025-02-04")


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("diagnose", "period 1 (2025-07-08 to 2025-07-15)"),
        ("forecast --periods 2", "periods 2 to 3 (2025-07-15 to 2025-07-29)"),
        ("advise --policy corrective", "already has replaced in this period: fan"),
    ],
)
def test_the_command_line_takes_an_export_and_its_log(command, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PLANT.save("plant.yaml")
    EXPORT.to_csv("export.csv", index=False)
    (tmp_path / "log.csv").write_text("Equipment,Start,End\nFan,2025-07-09 10:00,2025-07-10 10:00\n")
    result = CliRunner().invoke(app, [*command.split(), "plant.yaml", "export.csv", "--outages", "log.csv"])
    assert (result.exit_code, expected in result.output) == (0, True), result.output


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_beliefs_are_calibrated_on_many_correlated_readings(memory):
    """There are 56 readings a period, whose noise has this correlation from one to the next."""
    random, units, periods, each = np.random.default_rng(0), 150, 12, 56
    states, noise = np.zeros((units, periods), int), random.normal(size=(units, periods * each))
    for period in range(1, periods):
        states[:, period] = (random.random((units, 1)) > MOVES[states[:, period - 1]].cumsum(1)).sum(1)
    for step in range(1, periods * each):
        noise[:, step] = memory * noise[:, step - 1] + np.sqrt(1 - memory**2) * noise[:, step]
    at_readings = states.repeat(each, axis=1)
    frame = pd.DataFrame(
        {
            "Unit": np.arange(units).repeat(periods * each),
            "Time": np.tile(pd.date_range("2025", periods=periods * each, freq="3h"), units),
            "VIB": (MEANS[at_readings] + SDS[at_readings] * noise).ravel(),
        }
    )
    result = ppl_maint.diagnose(PLANT, frame, node="pump")
    beliefs = np.array([result.marginals("pump", str(unit)) for unit in range(units)])
    sureness, right = beliefs.max(-1), beliefs.argmax(-1) == states
    for low, high in ((0.9, 0.99), (0.99, 1.01)):
        within = (low <= sureness) & (sureness < high)
        expected = (1 - sureness[within]).sum()
        assert (~right[within]).sum() <= expected + 3 * np.sqrt(expected)
    assert right.mean() > 0.9
    assert sureness.mean() == pytest.approx(right.mean(), abs=0.02)
