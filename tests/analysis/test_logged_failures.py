"""An outage log as evidence about a plant, against closed forms. The logs are invented."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppl_maint
from ppl_maint import InputError, Plant

LIFE, SURVIVAL = {"distribution": "weibull", "shape": 2, "scale": 20}, stats.weibull_min(2, scale=20).sf
#: One failure, in the sixth of twelve days.
LOG = pd.DataFrame({"component": ["pump"], "start": ["2025-01-06 03:00"], "end": ["2025-01-06 09:00"]})
WINDOW = {"outages": LOG, "from_": "2025-01-01", "to": "2025-01-13"}
BLANK = pd.DataFrame({"period": [11], "pump": [None]})


def plant_of(**pump):
    return Plant(time_unit="days", components={"pump": {"life": LIFE, "age": 4, "replace_cost": 1, **pump}})


@pytest.mark.parametrize("at", [None, 11], ids=["known age", "hidden age"])
@pytest.mark.parametrize("pump", [{}, {"repair": {"time": 5}}, {"repair": {"time": 0}, "warning": 3}])
def test_the_likelihood_of_a_log_is_that_of_its_lives(pump, at):
    (unit,) = ppl_maint.diagnose(plant_of(**pump), at=at, **WINDOW).to_dict()["units"]
    expected = (SURVIVAL(8) - SURVIVAL(9)) / SURVIVAL(4) * SURVIVAL(6)
    assert unit["log_likelihood"] == pytest.approx(np.log(expected), abs=1e-3)


def test_a_log_that_has_every_repair_makes_the_age_known():
    plant = plant_of(repair={"time": 1}, warning=3)
    assert ppl_maint.check(plant, **WINDOW).blocks["states"].tolist() == [3]
    assert ppl_maint.check(plant, BLANK, outages=LOG, from_="2025-01-01").blocks["states"].item() > 100


def test_a_forecast_after_a_log_has_repairs_again():
    plant = plant_of(repair={"time": {"distribution": "exponential", "mean": 4}})
    simulated, filtered = (
        ppl_maint.forecast(plant, periods=30, **WINDOW, **more) for more in ({}, {"sensitivity": "pump"})
    )
    lasting = SURVIVAL(6 + np.arange(1, 31)) / SURVIVAL(6)
    np.testing.assert_allclose(simulated.reliability()["pump"], lasting, atol=0.02)
    np.testing.assert_allclose(simulated.availability()["pump"], filtered.availability()["pump"], atol=0.025)
    unrepaired = ppl_maint.forecast(plant, periods=30, repair=False, **WINDOW)
    np.testing.assert_allclose(unrepaired.availability()["pump"], lasting, atol=1e-9)


@pytest.mark.parametrize(("model", "age"), [("kijima2", (9 / 2 + 3) / 2 + 3), ("kijima1", 12 / 2 + 3)])
def test_an_imperfect_repair_takes_its_share_off_the_age(model, age):
    plant = plant_of(repair={"time": 0.1, "effectiveness": 0.5, "model": model})
    seen = pd.DataFrame({"period": [5, 6, 8, 11], "pump": ["failed", "working", "failed", "working"]})
    assert ppl_maint.advise(plant, seen, policy="age:9").summary()["age"].item() == pytest.approx(age)


def test_an_impossible_failure_is_blamed_on_the_log(tmp_path):
    LOG.to_csv(tmp_path / "log.csv", index=False)
    readings = pd.DataFrame({"date": ["2025-01-01", "2025-01-12"], "pump": "working"})
    with pytest.raises(
        InputError, match=r"^log.csv: in period 5 .* failure of pump is impossible .* log's dates"
    ):
        ppl_maint.diagnose(plant_of(life=LIFE | {"location": 30}), readings, outages=tmp_path / "log.csv")


def test_a_plants_program_starts_from_the_ages_of_the_historys_first_day():
    from pyro import poutine

    plant = Plant(time_unit="days", as_of="2024-12-22", components={"pump": {"life": LIFE, "age": 4}})
    readings = pd.DataFrame({"date": ["2025-01-01", "2025-01-02"], "pump": "working"})
    site = poutine.trace(plant.program(readings)).get_trace().nodes["pump[1]"]
    assert site["fn"].probs.flatten()[0] == pytest.approx(SURVIVAL(15) / SURVIVAL(14))
