"""Invented tables whose headers say little or mislead, so that the cells have to decide."""

import io

import numpy as np
import pandas as pd
import pytest

from ppl_maint import events, indices
from ppl_maint.core.errors import InputError
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import ReadOptions

LIVES = {"Hours": [410, 1250, 780, 2300, 1900, 3100, 950, 2700], "Failed": [1, 0, 1, 0, 1, 0, 1, 1]}
DAYS = pd.date_range("2024-01-13", periods=8, freq="9D")
BY_DAY = {"Date": DAYS, "Downtime (h)": [2, 5, 3, 8, 1, 4, 6, 7]}


def frame(text):
    return pd.read_csv(io.StringIO(text.replace(" | ", "\n")), dtype=str)


def read(table, **column):
    table = frame(table) if isinstance(table, str) else pd.DataFrame(table)
    return read_records(table, ReadOptions(column=column or None))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Weight", [20, 60, 25, 70, 22, 65, 24, 21]),
        ("W", [30, 40, 35, 50, 45, 30, 40, 35]),
        ("Number", [104, 211, 87, 340, 12, 77, 98, 150]),
        ("Lot", [1, 9, 1, 9, 1, 8, 2, 1]),
        ("Number of repairs", [1, 2, 1, 3, 2, 4, 1, 2]),
        ("Initial thickness", [12, 11, 12, 13, 12, 11, 12, 13]),
    ],
)
def test_a_column_that_describes_the_items_is_named_and_changes_nothing(header, values):
    table = read(LIVES | {header: values})
    assert table.rows.equals(read(LIVES).rows)
    assert any(repr(header) in warning for warning in table.warnings)


def test_two_unheaded_dates_beside_a_flag_of_failure_are_a_register():
    table = read(
        "disk,omega,alpha,failed | a,2022-01-01,2018-01-01,1 | b,2024-01-01,2020-01-01,0 | "
        "c,2024-01-01,2016-01-01,0"
    )
    assert table.rows["lower"].tolist() == [4, 4, 8]
    assert table.failures == 1


def test_failures_among_inspected_items_are_left_censored():
    rows = read("hours,inspected,failed | 5,30,0 | 10,20,4 | 20,25,9").rows
    assert rows[["lower", "upper", "count"]].to_numpy().tolist() == [
        [5, np.inf, 30],
        [0, 10, 4],
        [10, np.inf, 16],
        [0, 20, 9],
        [20, np.inf, 16],
    ]


def test_items_at_risk_leave_as_survivors_if_they_do_not_fail():
    rows = read("hours,at risk,failed | 10,20,4 | 20,13,5").rows
    expected = [[10, 10, 4], [10, np.inf, 3], [20, 20, 5], [20, np.inf, 8]]
    assert rows[["lower", "upper", "count"]].to_numpy().tolist() == expected
    with pytest.raises(InputError, match="row 1: '20' in 'at risk'"):
        read("hours,at risk,failed | 10,20,4 | 20,17,5")


def test_a_total_under_an_unknown_header_can_be_named():
    text = "hours,z,failed | 5,30,0 | 10,20,4 | 20,25,9"
    with pytest.raises(InputError, match="count=HEADER"):
        read(text)
    assert read(text, count="z").rows["count"].sum() == 75


@pytest.mark.parametrize("bounds", ["L,U", "p,q"])
def test_two_columns_that_bound_each_other_are_an_interval_and_outrank_a_letter(bounds):
    text = f"{bounds},T | 50,60,3 | 20,inf,20 | 80,85,7 | 31,44,2"
    with pytest.raises(InputError, match='"entry=T"'):
        read(text)
    rows = read(text, entry="T").rows
    assert rows[["entry", "lower", "upper"]].iloc[:2].to_numpy().tolist() == [[3, 50, 60], [20, 20, np.inf]]


def test_fractions_under_a_header_of_failures_are_ages():
    text = "Failure,z | 36.7,1 | 12.25,0 | 90.5,1"
    with pytest.raises(InputError, match='"event=z"'):
        read(text)
    assert read(text, event="z").rows["upper"].tolist() == [36.7, np.inf, 90.5]


def test_an_identifier_that_comes_back_at_rising_ages_is_named():
    table = {"node_id": list("ababab"), "time": [3, 4, 8, 9, 20, 31]}
    assert '"unit=node_id"' in " ".join(read(table).warnings)
    assert read(table, unit="node_id").recurrent


def test_a_crew_is_not_equipment():
    log = read({"EQUIPE": ["A", "B"] * 4, "Placa": list("WXYZWXYZ")} | BY_DAY)
    assert log.columns["unit"] == "Placa"


@pytest.mark.parametrize(("header", "units"), [("code_grue", 6), ("Stop code", 1)])
def test_tags_headed_as_the_code_of_an_unknown_thing_are_units(header, units):
    tags = [f"GR-{number}" for number in (1, 2, 3, 4, 5, 6, 1, 2)]
    assert len(read({"date": DAYS, header: tags, "duree_arret_h": BY_DAY["Downtime (h)"]}).units) == units


def test_a_daily_sheet_stays_one_unit_unless_that_merges_stops():
    log = read(BY_DAY | {"Rig": list("AABBCCDD")})
    assert (len(log.units), log.failures) == (1, 8)
    assert '"unit=Rig"' in log.warnings[0]
    assert read(BY_DAY | {"Date": DAYS[:4].repeat(2), "Rig": list("ABABABAB")}).units == ("A", "B")


def test_names_are_asked_about_if_one_unit_would_merge_many_of_their_stops():
    start = DAYS[:2].repeat(4) + pd.to_timedelta([1, 2, 3, 4] * 2, unit="h")
    with pytest.raises(InputError, match='"unit=Feed"'):
        read({"Start": start, "End": start + pd.Timedelta(hours=9), "Feed": list("AABBAABB")})


def test_a_spare_part_is_no_component():
    assert "component" not in read(BY_DAY | {"Spare part": ["seal", "belt"] * 4}).columns


def test_small_numbers_that_would_mostly_end_next_day_are_no_clock():
    table = {"submission_time": DAYS + pd.Timedelta(hours=14), "completion_time": [3, 9, 1, 4, 2, 7, 5, 6]}
    with pytest.raises(InputError, match='"duration=completion_time"'):
        read(table)
    assert read(table, duration="completion_time").forced_hours == 37


BY_KIND = (
    "Unit,Start,End,Capacity (MW),Forced MW,Planned MW | A,2024-01-01 00:00,2024-01-01 10:00,100,100,0 | "
    "A,2024-01-02 00:00,2024-01-02 20:00,100,,100 | A,2024-01-03 00:00,2024-01-03 10:00,100,20,50 | "
    "A,2024-01-04 00:00,2024-01-04 10:00,100,0,0 | A,2024-01-05 00:00,2024-01-05 04:00,100,0,25"
)


def test_planned_and_forced_mw_both_count(tmp_path):
    log = events(frame(BY_KIND), out=tmp_path)
    assert sorted(log.episodes[["kind", "hours"]].to_numpy().tolist()) == [
        ["forced", 10],
        ["forced derating", 10],
        ["planned", 20],
        ["planned derating", 4],
        ["planned derating", 10],
    ]
    assert not any("type" in warning for warning in log.warnings)
    assert events(frame(BY_KIND), mapping=tmp_path / "mapping.yaml").episodes.equals(log.episodes)
    # Of 100 hours, 10 + 20 are out, and deratings take 2 + 5 + 1 more.
    assert indices(frame(BY_KIND)).summary()["eaf"].iloc[0] == pytest.approx(0.62)


def test_naming_the_forced_mw_alone_leaves_the_planned_out():
    log = events(frame(BY_KIND), column={"lost": "Forced MW"}, where={"Planned MW": ["0", "50"]})
    assert log.episodes["kind"].tolist() == ["forced", "forced derating"]
