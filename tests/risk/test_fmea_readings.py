import numpy as np
import pandas as pd
import pytest
from records import conftest as files

from ppl_maint.core.errors import InputError
from ppl_maint.records.readings import chunks
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.risk.fmea.readings import read_readings

text_file = files.text_file


def test_a_table_as_people_keep_it(text_file):
    readings = read_readings(
        text_file("""
        Rounds of 2024

        Tag;Date;Time;Vibration (mm/s);Alarm level
        007;14.02.2024;08:30;2,5;7,1
        NA;13.02.2024;09:00;-1,5;
        na;15.02.2024;09:00;;
        007;14.02.2024;08:30;2,5;7,1
        """)
    )
    assert readings.rows.fillna(0).to_numpy().tolist() == [
        ["NA", "", pd.Timestamp("2024-02-13 09:00"), -1.5, 0, 0, "mm/s"],
        ["007", "", pd.Timestamp("2024-02-14 08:30"), 2.5, 7.1, 0, "mm/s"],
    ]
    assert readings.warnings == ("Set aside 1 row (no value): row 6.", "Set aside 1 row (duplicate): row 7.")


def test_sister_units_are_not_mixed(text_file):
    path = text_file("Unit,Part,Date,Value\nU1,Fan,2024-01-01,2\nU2,Fan,2024-01-02,5\nU2,Mill,2024-01-02,6")
    with pytest.raises(InputError, match=r'row 3: .*--where "Unit=U1"'):
        read_readings(path)
    assert read_readings(path, ReadOptions(where={"Unit": "U2"})).rows["value"].tolist() == [5, 6]
    apart = read_readings(text_file("Unit,Part,Date,Value\nU1,Fan,2024-01-01,2\nU2,Mill,2024-01-02,6"))
    assert "--where" in apart.warnings[0]


def test_a_unit_column_may_be_of_measure(text_file):
    text = "Part,Indicator,Date,Value,Unit\nFan,Vibration,2024-01-01,2,mm/s\nFan,Heat,2024-01-01,60,°C"
    readings = read_readings(text_file(text))
    assert readings.rows["indicator"].tolist() == ["Vibration", "Heat"]
    assert not readings.warnings


def test_parts_of_one_name_keep_their_equipment(text_file):
    text = "Asset,Part,Date,Value\nFan,Bearing,2024-01-01,2\nPump,Bearing,2024-01-02,3\n,Seal,2024-01-03,4"
    assert read_readings(text_file(text)).rows["part"].tolist() == ["Fan / Bearing", "Pump / Bearing", "Seal"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("Part,Date,Value\nFan,2024-01-01,2 mm/s\nFan,2024-01-02,0.1 in/s", "row 3: .* not in the unit"),
        ("Part,Tag,Date,Value\nFan,V1,2024-01-01,2\nFan,T1,2024-01-01,60", "row 3: 'T1' .*'Indicator'"),
        ("Part,Date,Value\nFan,2024-01-01,2\nFan,2024-01-02,High", "row 3: 'High' in 'Value'"),
        ("Part,Date,Value\nFan,2024-01-01,2\n,2024-01-02,3", "row 3: .* should name a part"),
        ("Part,Date,Value\nFan,2024-01-01,2\nFan,2024-01-02,#DIV/0!", "row 3: .* is not a number"),
        ("Part,Date,Value\nFan,2024-01-01,2\nFan,2024-01-02,Error 5", "row 3: .* is not a number"),
        ("Date,Value\n2024-01-01,2", "no part column"),
    ],
)
def test_bad_readings_are_refused(text_file, text, problem):
    with pytest.raises(InputError, match=problem):
        read_readings(text_file(text))


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Part,Date,Value (mm/s)\nFan,2024-01-01,2.5\nFan,2024-01-02,Bad Input\nFan,2024-01-03,-9999", None),
        ("Tag,Time,Value,UOM,Quality\nFan,2024-01-01,2.5,mm/s,192\nFan,2024-01-02,9,mm/s,0", None),
        ("Timestamp,Fan (mm/s),Remark\n2024-01-02,I/O Timeout,\n2024-01-01,2.5,fine", None),
        ("Fan Time,Fan Value [mm/s],Status\n2024-01-01,2.5,Good\n2024-01-02,9,Bad", None),
        ("Time,10HNC (mm/s)\n2024-01-01,2.5\n2024-01-02,Shutdown", {"Fan": "10HNC"}),
        ("Tag,Time,Value\n10HNC,2024-01-01,2.5 mm/s\n10HNC,2024-01-02,Shutdown", {"Fan": "10HNC"}),
    ],
)
def test_a_historians_export(text_file, text, column):
    readings = read_readings(text_file(text), ReadOptions(column=column))
    assert readings.rows.fillna(0).to_numpy().tolist() == [
        ["Fan", "", pd.Timestamp("2024-01-01"), 2.5, 0, 0, "mm/s"]
    ]
    assert (any("bad reading" in note for note in readings.notes), readings.warnings) == (True, ())


def test_a_large_export_keeps_a_reading_an_hour_until_it_freezes(tmp_path, monkeypatch):
    values = np.round(np.random.default_rng(0).normal(2, 0.3, 2400), 2)
    values[1200:] = 2.22
    frame = pd.DataFrame(
        {"Tag": "V1", "Time": pd.date_range("2024", periods=2400, freq="min"), "Value": values}
    )
    frame.to_csv(tmp_path / "export.csv", index=False)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 20_000)
    readings = read_readings(tmp_path / "export.csv", ReadOptions(column={"Fan: Vibration": "V1"}))
    assert readings.rows["value"].tolist() == np.median(values.reshape(-1, 60)[:21, -5:], axis=1).tolist()
    assert readings.warnings[0].startswith("Fan Vibration was frozen for 19 readings")
