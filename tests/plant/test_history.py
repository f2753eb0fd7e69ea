import re

import numpy as np
import pandas as pd
import pytest

from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.plant.history import History, read_history
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.tables.options import ReadOptions

FLEET = """\
Unit,Period,Vibration (mm/s),heat,heat.state,FLOW,Replaced
B,2,7,51.5,working,none,"Spare Pump, seal"
A,0,None,,,Full,
B,0,2.4,-3.25,failed,n/a,heat pump
"""


@pytest.fixture
def read(tmp_path, station):
    def read(text, plant=station, **options):
        (tmp_path / "h.csv").write_text(text, encoding="utf-8")
        return read_history(tmp_path / "h.csv", plant, ReadOptions(**options))

    return read


def contents(history):
    parts = (history.states, history.levels, history.numbers, history.replaced)
    arrays = [{name: np.nan_to_num(each, nan=-99).tolist() for name, each in part.items()} for part in parts]
    return history.units, history.lengths.tolist(), *arrays


def test_a_fleet_with_gaps_in_any_order(read):
    history = read(FLEET)
    first, last = [[True, False, False], [False] * 3], [[False, False, True], [False] * 3]
    assert contents(history) == (
        ("B", "A"),
        [3, 1],
        {"flow": [[-1, -1, 2], [0, -1, -1]], "heat": [[1, -1, 0], [-1, -1, -1]]},
        {"vibration": [[0, -1, 2], [0, -1, -1]]},
        {"heat": [[-3.25, -99, 51.5], [-99, -99, -99]]},
        {"pump": first, "spare_pump": last, "seal": last, "heat": first},
    )
    assert history.rows.tolist() == [[4, 0, 2], [3, 0, 0]]
    assert (history.levels["vibration"].dtype, history.warnings) == (np.int16, ())


def test_the_bundled_history(thermal):
    history = read_history(bundled("thermal-history.csv"), thermal)
    assert (history.units, history.lengths.tolist()) == (("U0",), [50])
    assert history.levels["temp_gauge_2"][0, :4].tolist() == [0, 0, 0, -1]
    assert history.replaced["generator"][0, :4].tolist() == [False, False, True, False]


def test_to_frame_reads_back_in_every_format(read, station, tmp_path):
    for history in (read(FLEET), History.blank(3), History.blank(2, ["A", "B"])):
        frame = history.to_frame(station)
        frame.to_parquet(tmp_path / "h.parquet")
        frame.to_excel(tmp_path / "h.xlsx", index=False)
        for source in (frame, tmp_path / "h.parquet", tmp_path / "h.xlsx"):
            assert contents(read_history(source, station)) == contents(history)
        assert contents(read(frame.to_csv(index=False, sep=";", decimal=","))) == contents(history)


def test_columns_and_rows_can_be_chosen(read):
    text = "site,t,probe,work,remark\nN,0,2.5,pump,fine\nS,0,9,,\nN,1,1,,\n"
    history = read(
        text, column={"period": "t", "Vibration": "probe", "replaced": "work"}, where={"site": "N"}
    )
    assert history.levels["vibration"].tolist() == [[1, 0]]
    assert history.replaced["pump"].tolist() == [[True, False]]
    assert ["did not use 'remark'," in warning for warning in history.warnings] == [True]
    assert read("period,heat,seals\n0,1,4\n", column={"seal": ""}).states == {}
    with pytest.raises(InputError, match="Did you mean 'vibration'"):
        read(text, column={"vibraton": "probe"})


def gauged(levels, **keys):
    rows = dict.fromkeys(["working", "failed"], [1 / len(levels)] * len(levels))
    gauge = {"measures": "a", "levels": levels, "p_level": rows, **keys}
    return PlantSpec(components={"a": {}}, gauges={"g": gauge})


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"levels": ["a", "b", "c"], "bands": [2, 4]}, [0, 1, 1, 2, 2]),
        ({"levels": ["a", "b", "c"], "bands": [4, 2]}, [2, 2, 1, 1, 0]),
        ({"levels": ["a", "b"], "bands": [2]}, [0, 1, 1, 1, 1]),
        ({"levels": ["high", "low"], "bands": [2], "worse": "lower"}, [1, 1, 0, 0, 0]),
        ({"levels": [5, 4, 3, 2, 1]}, [4, 3, 2, 1, 0]),
    ],
)
def test_a_number_on_an_edge_goes_to_the_worse_level(read, keys, expected):
    frame = pd.DataFrame({"period": range(5), "g": [1.0, 2, 3, 4, 5]})
    assert read_history(frame, gauged(**keys)).levels["g"].tolist() == [expected]
    assert read(frame.to_csv(index=False), gauged(**keys)).levels["g"].tolist() == [expected]


def test_one_edge_between_high_and_low_needs_a_direction():
    with pytest.raises(InputError, match="worse: lower"):
        gauged(["high", "low"], bands=[200])


def test_rows_that_agree_are_merged(read):
    history = read("period,seal,heat,replaced\n0,good,,pump\n0,Good,4,seal\n")
    assert (history.states["seal"].tolist(), history.numbers["heat"].tolist()) == ([[0]], [[4]])
    assert (list(history.replaced), history.rows.tolist()) == (["pump", "seal"], [[2]])


def test_notes_and_warnings(read, station):
    assert "calendar years" in read("period,seal\n2019,good\n2020,worn\n").warnings[0]
    history = read("period,seal,replaced\n0,good,vibration\n")
    assert history.replaced == {}
    assert "does not age" in history.notes[0]
    lists = pd.DataFrame({"period": [0, 1], "replaced": [["pump", "seal"], []]})
    assert list(read_history(lists, station).replaced) == ["pump", "seal"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "period,seal\n0,good\n1,wron",
            "h.csv, row 3: 'wron' in 'seal' is not a state of seal. Did you mean 'worn'",
        ),
        ("period,vibration\n0,hevy", "neither a number nor a level of vibration. Did you mean 'heavy'"),
        ("period,heat\n0,hot", "row 2: 'hot' in 'heat' is not a number"),
        ("period,heat\n0,inf", "not a finite number"),
        ("period,heat,vibraton\n0,1,1", "Did you mean 'vibration'"),
        ("period,heat,replced\n0,1,pump", "Did you mean 'replaced'"),
        ("period,heat,Heat\n0,1,2", "could each be the column of heat"),
        ("period,colour,replaced\n0,red,", "no column for any node"),
        ("day,heat\n0,1", "no period column"),
        ("period,heat\n-1,1", "is negative"),
        ("period,heat\n0.5,1", "not a whole number"),
        ("period,heat\n0,1\n,2", "should give the period"),
        ("period,heat\n20240101,1", "at most 10,000,000"),
        ("unit,period,heat\nA,0,1\n,1,2", "should name a unit"),
        (
            "unit,period,heat\nA,0,1\nB,0,3\nA,0,2",
            "rows 2 and 4: 'heat' is both '1' and '2' in period 0 of 'A'",
        ),
        (
            "period,replaced\n0,seal pmup",
            "names 'pmup', which is not a component or a gauge. Did you mean 'pump'",
        ),
        ("period,replaced\n0,flow", "is a process, which cannot be replaced"),
    ],
)
def test_wrong_histories(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


def test_a_million_periods(read):
    history = read("period,seal\n0,good\n1000000,worn\n")
    assert history.lengths.tolist() == [1_000_001]
    assert np.flatnonzero(history.states["seal"] >= 0).tolist() == [0, 1_000_000]


def test_a_level_called_average_is_not_a_total(read):
    text = "period,a,g\n0,working,good\n1,working,good\n2,working,good\n3,,average\nTotal,,4\n"
    assert read(text, gauged(["good", "average", "poor"])).levels["g"].tolist() == [[0, 0, 0, 1]]
