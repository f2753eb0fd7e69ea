import io

import numpy as np
import pandas as pd
import pytest

import ppl_maint
from ppl_maint.core.errors import InputError
from ppl_maint.plant.history import read_history
from ppl_maint.plant.history_ages import at_start
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import ReadOptions

LIFE = {"distribution": "weibull", "shape": 3, "scale": 300}
NORMAL = {"working": {"mean": 2, "sd": 1}, "failed": {"mean": 8, "sd": 2}}


def table(text):
    return pd.read_csv(io.StringIO(text))


def plant_of(as_of=None, **pump):
    return PlantSpec(
        time_unit="days",
        step=7,
        as_of=as_of,
        components={
            "pump": {"label": "Feed pump A", "life": LIFE, **pump},
            "fan": {"life": {"distribution": "exponential", "mean": 500}, "repair": {"time": 2}},
        },
        gauges={
            "VIB": {"measures": "pump", "gaussian": NORMAL},
            "AMPS": {"measures": "fan", "gaussian": NORMAL},
        },
    )


#: Six weeks from a Monday. A reading is 2 plus a hundredth of its day.
READINGS = pd.DataFrame(
    {"Date": pd.date_range("2025-01-06", periods=42)}
    | dict.fromkeys(["VIB", "AMPS"], 2 + np.arange(42) / 100)
)
LOG = """\
Unit,Equipment,Type,Start,End
U1,Feed pump A,Breakdown,2024-09-26,2024-09-28
U1,Feed pump A,Breakdown,2025-01-18,2025-01-21
U1,Fan,Breakdown,2025-01-28,2025-01-29
U1,Feed pump A,Planned,2025-02-05 06:00,2025-02-05 18:00
"""


def read(plant=None, history=READINGS, log=LOG, reading=None, **more):
    outages = OutageOptions(table(log) if isinstance(log, str) else log, **more)
    return read_history(history, plant or plant_of(), ReadOptions(**(reading or {})), outages)


def test_failures_are_marked_and_renew_a_part_unless_its_repair_is_imperfect():
    history = read()
    assert history.down["pump"].tolist() == [[0, 1, 1, 0, -1, -1]]
    assert history.down["fan"].tolist() == [[0, 0, 0, 1, -1, -1]]
    renewed = {name: np.flatnonzero(marks).tolist() for name, marks in history.replaced.items()}
    assert renewed == {"pump": [2], "fan": [3]}
    assert np.nan_to_num(history.numbers["VIB"]).tolist() == [[2.06, 0, 0, 2.27, 2.34, 2.41]]
    assert np.isnan(history.numbers["AMPS"][0]).tolist() == [False] * 3 + [True] + [False] * 2
    assert read(reading={"to": "2025-02-17"}).down["fan"].tolist() == [[0, 0, 0, 1, 0, 0]]


def test_a_failure_with_no_end_goes_on_unless_the_log_has_no_ends():
    going = read(log=LOG + "U1,Feed pump A,Breakdown,2025-02-08,\n", reading={"to": "2025-02-17"})
    assert going.down["pump"].tolist() == [[0, 1, 1, 0, 1, 1]]
    assert np.flatnonzero(going.replaced["pump"]).tolist() == [2]
    dates_only = read(log=table(LOG).drop(columns="End"), reading={"to": "2025-02-17"})
    assert dates_only.down["pump"].tolist() == [[0, 1, 0, 0, 0, 0]]
    assert np.flatnonzero(dates_only.replaced["pump"]).tolist() == [1]


def test_a_part_that_is_down_on_the_plants_date_was_sound_before():
    plant = plant_of("2025-02-17", age=0, initial=0)
    history = read(plant, log=LOG + "U1,Feed pump A,Breakdown,2025-02-15,\n", reading={"to": "2025-02-17"})
    pump = at_start(plant, history).components["pump"]
    assert (pump.initial, pump.age, history.warnings) == (None, 100, ())


def test_planned_work_renews_only_when_asked():
    history = read(planned_renews=True)
    assert np.flatnonzero(history.replaced["pump"]).tolist() == [2, 4]
    assert history.numbers["VIB"][0, 4] == 2.30  # the last reading before the work


def test_a_table_of_replacements_needs_no_log():
    done = table("Date,What\n2025-01-15 12:00,feed pump a\n2024-12-07,Feed pump A\n2025-01-16,Mill")
    history = read(log=None, reading={"replacements": done})
    assert (np.flatnonzero(history.replaced["pump"]).tolist(), history.down) == ([1], {})
    assert (history.numbers["VIB"][0, 1], history.ages) == (2.09, {"pump": 30})
    assert "no part of the plant" in history.warnings[0]
    at_failure = read(reading={"replacements": table("Date,Part\n2025-01-18,pump")})
    assert np.flatnonzero(at_failure.replaced["pump"]).tolist() == [2]


def test_a_saved_folder_or_a_result_will_do(tmp_path):
    events = ppl_maint.events(table(LOG), out=tmp_path)
    for log in (events, tmp_path):
        history = read(log=log)
        assert (history.down["pump"].tolist(), history.ages) == ([[0, 1, 1, 0, -1, -1]], {"pump": 100})


def test_a_log_of_one_work_order():
    history = read(log="Equipment,Failure date\nFeed pump A,2025-01-14")
    assert (history.down["pump"].tolist(), list(history.down)) == ([[-1, 1, -1, -1, -1, -1]], ["pump"])


def test_units_are_matched():
    log = LOG + "U2,Fan,Breakdown,2025-01-14,2025-01-15\nU2,Mill,Breakdown,2025-01-09,2025-01-10\n"
    with pytest.raises(InputError, match='--outages-where "Unit=U1"'):
        read(log=log)
    assert read(log=log, outages_where={"Unit": "U1"}).down["fan"][0, 1] == 0
    fleet = read(history=pd.concat([READINGS.assign(Unit=name) for name in ("u2", "U1", "U9")]), log=log)
    assert fleet.down["fan"][:, 1].tolist() == [1, 0, -1]
    for words in ("no row of 'U9'", "no part for 'Mill'", "The units differ in the age of 'pump'"):
        assert any(words in warning for warning in fleet.warnings), words


def test_a_log_alone_or_beside_numbered_periods():
    alone = read(history=None, reading={"from_": "2025-01-06", "to": "2025-02-17"})
    numbered = read(history=table("period,VIB\n1,3\n5,2"), reading={"from_": "2025-01-06"})
    assert alone.down["pump"].tolist() == [[0, 1, 1, 0, 0, 0]]
    assert np.nan_to_num(numbered.numbers["VIB"]).tolist() == [[0, 0, 0, 0, 0, 2]]
    with pytest.raises(InputError, match="Give --from, the date of period 0"):
        read(history=table("period,VIB\n0,2"))
    with pytest.raises(InputError, match="Give it with --outages"):
        read(log=None, planned_renews=True)
    with pytest.raises(InputError, match="none of 'Mill' is a part"):
        read(log="Equipment,Start,End\nMill,2025-01-07,2025-01-08")


def test_work_after_the_last_reading_is_warned_of():
    assert any("only if --to is later" in each for each in read(history=READINGS[:10]).warnings)


@pytest.mark.parametrize(
    ("as_of", "age", "log", "expected", "warning"),
    [
        ("2024-12-07", 50, None, 80, ""),
        ("2025-02-05", 50, None, 20, ""),
        ("2025-02-17", 26, LOG, 100, ""),
        ("2024-06-01", 50, LOG, 100, ""),
        (None, 50, LOG, 50, "does not fit the last renewal"),
        ("2025-02-17", 10, None, 0, "cannot be found"),
        (
            "2025-02-17",
            26,
            LOG.replace("Feed pump A,Breakdown,2024", "Fan,Breakdown,2024"),
            100,
            "may be greater",
        ),
    ],
)
def test_the_ages_at_period_0(as_of, age, log, expected, warning):
    plant = plant_of(as_of, age=age)
    history = read(plant, log=log)
    assert at_start(plant, history).components["pump"].age == expected
    doubts = [each for each in history.warnings if " age" in each]
    assert warning in doubts[0] if warning else doubts == []


def test_a_part_younger_than_the_history_was_replaced_in_it():
    history = read(plant_of("2025-02-17", age=10), log=None)
    assert np.flatnonzero(history.replaced["pump"]).tolist() == [4]
    assert any("renewed about 2025-02-07" in each for each in history.warnings)


def test_a_partial_repair_is_no_renewal():
    repair = {"time": 1, "effectiveness": 0.5, "model": "kijima1", "real_age": 400}
    plant = plant_of("2025-02-17", age=200, repair=repair)
    history = read(plant)
    pump = at_start(plant, history).components["pump"]
    assert (pump.age, pump.real_age, list(history.replaced)) == (162.5, 362.5, ["fan"])
    assert any("partial repairs" in each for each in history.warnings)


def test_a_part_may_be_down_as_the_history_begins():
    late = READINGS[13:]
    assert at_start(plant_of(), read(history=late)).parameters["pump.initial"].value == 0
    log = LOG + "U2,Fan,Breakdown,2025-01-07,2025-01-08\n"
    fleet = read(history=pd.concat([late.assign(Unit=name) for name in ("U1", "U2")]), log=log)
    assert fleet.down["pump"][:, 0].tolist() == [-1, 0]
    assert any("is down in period 0" in each for each in fleet.warnings)
