import gzip
import re

import numpy as np
import pandas as pd
import pytest

from ppl_maint.core.errors import InputError
from ppl_maint.plant.history import read_history
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.readings import chunks
from ppl_maint.records.tables.options import ReadOptions

STAGES = ["good", "worn", "failed"]
OIL = {"good": [0.9, 0.1], "worn": [0.4, 0.6], "failed": [0.1, 0.9]}


def plant_of(time_unit="days", step=1):
    pump = {"states": STAGES, "rates": {"good": {"worn": 0.01}, "worn": {"failed": 0.05}}}
    vibration = {"good": {"mean": 2, "sd": 0.3}, "worn": {"mean": 4, "sd": 1}, "failed": {"mean": 8, "sd": 3}}
    heat = {"working": {"mean": 60, "sd": 3}, "failed": {"mean": 85, "sd": 8}}
    return PlantSpec(
        time_unit=time_unit,
        step=step,
        components={
            "pump": pump | {"actions": {"service": {"to": "good"}, "overhaul": {"to": "good"}}},
            "fan": {"life": {"distribution": "exponential", "mean": 400}},
        },
        gauges={
            "VIB": {"measures": "pump", "gaussian": vibration},
            "TEMP": {"measures": "fan", "gaussian": heat, "label": "Fan bearing"},
            "oil": {"measures": "pump", "levels": ["clean", "dirty"], "bands": [50], "p_level": OIL},
            "lamp": {"measures": "pump", "levels": ["on", "off"], "p_level": OIL},
        },
    )


PLANT = plant_of()


@pytest.fixture
def read(tmp_path):
    def read(text, plant=PLANT, **options):
        (tmp_path / "h.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_history(tmp_path / "h.csv", plant, ReadOptions(**options))

    return read


def numbers(history):
    return {name: np.nan_to_num(each, nan=-1).tolist() for name, each in history.numbers.items()}


def told(history):
    return " ".join((*history.notes, *history.warnings))


LAYOUTS = {
    "wide": "Timestamp,VIB (mm/s),TEMP [degC]\n2025-03-13 08:00,2.1,61\n2025-03-15 09:00,2.5,Bad Input",
    "backwards": "Time,TEMP,VIB\n2025-03-15 09:00,I/O Timeout,2.5\n2025-03-13 08:00,61,2.1",
    "units row": "Time,VIB,TEMP\n,mm/s,degC\n2025-03-13 08:00,2.1,61\n2025-03-15 09:00,2.5,",
    "descriptions": "Time,VIB,TEMP\nDescription,Pump NDE,Fan DE\nUnits,mm/s,°C\n"
    "2025-03-13 08:00,2.1,61\n2025-03-15 09:00,2.5,-9999",
    "date and clock": "Date;Time;VIB;TEMP\n13.03.2025;08:00;2,1;61\n15.03.2025;09:00;2,5;Shutdown",
    "date in parts": "Year,Month,Day,Hour,VIB,TEMP\n2025,3,13,8,2.1,61\n2025,3,15,9,2.5,",
    "a time for each": "VIB Time,VIB ValueY,TEMP Time,TEMP ValueY\n"
    "2025-03-13 08:00,2.1,2025-03-13 10:00,61\n2025-03-15 09:00,2.5,,",
    "repeated times": "Time,VIB,Time,TEMP\n2025-03-15 09:00,2.5,2025-03-13 10:00,61\n2025-03-13 08:00,2.1,,",
    "tags above": "VIB,,TEMP,\nTime,Value,Time,Value\n"
    "2025-03-13 08:00,2.1,2025-03-13 10:00,61\n2025-03-15 09:00,2.5,,",
    "tags over times": "VIB,,TEMP,\n2025-03-13 08:00,2.1,2025-03-13 10:00,61\n2025-03-15 09:00,2.5,,",
    "named quality": "Time,VIB,TEMP,VIB.Quality,TEMP_Q\n2025-03-13 08:00,2.1,61,192,Good\n"
    "2025-03-14 08:00,9,90,24,Uncertain\n2025-03-15 09:00,2.5,90,216,Bad",
    "quality beside": "Time,VIB,Status,TEMP,Status\n"
    "2025-03-13 08:00,2.1,0,61,0\n2025-03-15 09:00,2.5,0,90,-307",
    "one quality": "Time,VIB,TEMP,Quality\n2025-03-13 08:00,2.1,61,192\n2025-03-14 08:00,9,90,0\n"
    "2025-03-15 09:00,2.5,,192",
    "long": "Tag,Timestamp,Value\nVIB,2025-03-15 09:00,2.5\n"
    "TEMP,2025-03-13 10:00,61\nVIB,2025-03-13 08:00,2.1",
    "long, OPC UA": "TagName,DateTime,Value,Unit,StatusCode\n"
    "\\\\PI\\VIB.PV,2025-03-13 "
    "08:00,2.1,mm/s,0x00000000\n\\\\PI\\VIB.PV,2025-03-15 09:00,2.5,mm/s,0\nFan bearing,2025-03-13 "
    "10:00,61,degC,0\n"
    "Fan bearing,2025-03-15 10:00,90,degC,0x80000000\nFan bearing,2025-03-14 10:00,90,degC,1073741824",
    "long, questionable": "Name,Date,Time,Reading,Questionable\nVIB,3/13/2025,8:00 AM,2.1 mm/s,False\n"
    "VIB,3/15/2025,9:00 AM,2.5 mm/s,False\nTEMP,3/13/2025,1:00 PM,61,False\nTEMP,3/15/2025,9:00 AM,90,True",
    "full width": "Time,VIB\uff08mm/s\uff09,TEMP\n"
    "2025-03-13 08:00,\uff12\uff0e\uff11,61\n2025-03-15 09:00,2.5,",
    "spreadsheet days": "Time,VIB,TEMP\n45729.333333,2.1,61\n45731.375,2.5,",
    "dates as periods": "period,VIB,TEMP\n2025-03-13 08:00,2.1,61\n2025-03-15 09:00,2.5,",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_history(read, layout):
    history = read(LAYOUTS[layout])
    assert numbers(history) == {"VIB": [[2.1, -1, 2.5]], "TEMP": [[61, -1, -1]]}
    assert (history.units, history.warnings) == (("unit",), ())
    assert history.calendar.iso([0, 2]) == ["2025-03-13T08:00:00", "2025-03-15T08:00:00"]


def test_frames_workbooks_and_parquet(tmp_path):
    times = pd.to_datetime(["2025-03-13 08:00", "2025-03-15 09:00"])
    frame = pd.DataFrame({"when": times, "VIB": [2.1, 2.5], "TEMP": [61, np.nan]})
    frame.to_parquet(tmp_path / "h.parquet")
    frame.assign(TEMP=[61, "Scan Off"]).to_excel(tmp_path / "h.xlsx", index=False)
    indexed = frame.set_index("when")
    for source in (frame, indexed, indexed.rename_axis(None), tmp_path / "h.parquet", tmp_path / "h.xlsx"):
        assert numbers(read_history(source, PLANT)) == {"VIB": [[2.1, -1, 2.5]], "TEMP": [[61, -1, -1]]}


def test_what_is_left_out_is_counted(read):
    rows = ["Bad Input", "Bad Input", "-9999", "1e30", "rebuilt", "2.2"]
    history = read(
        "Time,VIB,MW\n" + "\n".join(f"2025-01-0{day},{each},5" for day, each in enumerate(rows, 1))
    )
    assert "Left out 4 bad readings: 'Bad Input' (2), '-9999' (1), '1e+30' (1)." in history.notes
    assert [re.search("'rebuilt'|did not use 'MW'", each)[0] for each in history.warnings] == [
        "'rebuilt'",
        "did not use 'MW'",
    ]
    assert read("Time,oil\n2025-01-01,9990\n2025-01-02,9999").levels["oil"].tolist() == [[1, 1]]
    assert read("Time,lamp\n2025-01-01,Off\n2025-01-02,Shutdown").levels["lamp"].tolist() == [[1, -1]]


def test_tags_are_mapped_and_units_told_apart(read):
    text = "Unit,Tag,Time,Value\nB,10LAC,2025-01-02,2.2\nA,10LAC,2025-01-01,2.0\nA,10HNC,2025-01-01,7"
    history = read(text, column={"vib": "10lac"})
    assert (history.units, history.lengths.tolist()) == (("B", "A"), [2, 1])
    assert numbers(history) == {"VIB": [[-1, 2.2], [2.0, -1]]}
    assert "did not use '10HNC'" in history.warnings[0]


def test_from_and_to_set_the_periods(read):
    text = "Time,VIB\n2024-12-30,2.4\n2025-01-02 10:00,2.1\n2025-01-09,2.6"
    history = read(text, from_="2025", to="2025-01-05")
    assert numbers(history) == {"VIB": [[-1, 2.1, -1, -1]]}
    assert "Left out 2 cells from before --from or after --to." in history.notes


def test_days_follow_the_clock_and_months_the_calendar(read):
    days = pd.date_range("2025-03-28 08:00", periods=5)
    text = pd.DataFrame({"Time": days, "VIB": [2.0, 2.1, 2.2, 2.3, 2.4]}).to_csv(index=False)
    history = read(text, timezone="Europe/Paris")
    assert numbers(history) == {"VIB": [[2.0, 2.1, 2.2, 2.3, 2.4]]}
    assert history.calendar.iso([0, 4]) == ["2025-03-28T08:00:00+01:00", "2025-04-01T08:00:00+02:00"]
    months = pd.DataFrame({"Date": pd.date_range("2024-01-31", periods=30, freq="ME"), "oil": 1})
    assert read_history(months, plant_of("months")).levels["oil"].tolist() == [[0] * 30]


def test_the_hour_that_autumn_repeats(read):
    rows = ["01:30,2.0", "02:30,2.1", "02:30,2.2", "03:30,2.3"]
    for order in (rows, rows[::-1]):
        text = "Time,VIB\n" + "\n".join(f"2025-10-26 {row}" for row in order)
        assert numbers(read(text, plant_of("hours"), timezone="Europe/Paris")) == {
            "VIB": [[2.0, 2.1, 2.2, 2.3]]
        }


def minutes(values, start="2025-01-01", **more):
    return pd.DataFrame(
        {"Time": pd.date_range(start, periods=len(values), freq="min"), "VIB": values, **more}
    )


def test_a_rise_at_the_end_shows_and_a_spike_does_not():
    values = 2 + 0.1 * np.random.default_rng(0).normal(size=2880)
    values[1438:1440], values[-3:] = 9, [4.4, 4.6, 4.5]
    (first, second), *_ = read_history(minutes(values), PLANT).numbers["VIB"]
    assert (abs(first - 2) < 0.3, second) == (True, 4.4)


def test_the_last_of_a_few_readings_stands_alone(read):
    text = "Time,VIB\n" + "\n".join(f"2025-01-0{day},{2 if day < 7 else 5}" for day in range(1, 8))
    assert numbers(read(text, plant_of(step=7))) == {"VIB": [[5]]}


def test_readings_after_work_are_not_mixed_with_those_before(read):
    history = read(
        "Time,VIB,oil,lamp,TEMP,replaced,service,idle\n"
        "2025-01-01 00:00,4.4,70,off,60,,,\n2025-01-01 10:00,4.5,dirty,off,61,pump,,\n"
        "2025-01-01 10:01,2.0,10,on,62,,,\n2025-01-01 23:00,2.1,10,on,63,,,\n"
        "2025-01-02 08:00,3.9,,,,,pump,fan\n2025-01-02 20:00,2.2,,,20,,,fan\n"
    )
    assert numbers(history) == {"VIB": [[4.5, 3.9]], "TEMP": [[63, -1]]}
    assert [history.levels[name].tolist() for name in ("oil", "lamp")] == [[[1, -1]], [[1, -1]]]
    work = history.replaced["pump"], history.actions["pump"], history.idle["fan"]
    assert [each.tolist() for each in work] == [[[True, False]], [[0, 1]], [[False, True]]]
    assert history.warnings == ()


def test_actions_and_standby_by_period_are_written_back(read):
    history = read("period,service,Overhaul,idle\n0,pump,,fan\n2,,pump,pump fan\n")
    for each in (history, read_history(history.to_frame(PLANT), PLANT)):
        assert each.actions["pump"].tolist() == [[1, 0, 2]]
        assert {name: marks.tolist() for name, marks in each.idle.items()} == {
            "pump": [[False, False, True]],
            "fan": [[True, False, True]],
        }
    assert "did not use 'idle'" in read("period,VIB,idle\n0,2,14\n").warnings[0]
    named = PlantSpec(components={"idle": {}})
    assert read("period,idle\n0,failed\n", named).states["idle"].tolist() == [[1]]


def test_a_frozen_gauge_counts_as_unread():
    values = np.round(2 + 0.3 * np.random.default_rng(1).normal(size=6 * 1440), 2)
    values[3000:7500] = 2.34
    history = read_history(minutes(values), PLANT)
    assert np.isnan(history.numbers["VIB"][0]).tolist() == [False, False, False, True, True, False]
    assert "VIB was frozen through 2 periods" in history.warnings[0]
    coarse = pd.DataFrame({"Date": pd.date_range("2025", periods=300)})
    coarse["TEMP"] = np.round(60 + 0.4 * np.random.default_rng(2).normal(size=300))
    assert read_history(coarse, PLANT).warnings == ()


def test_a_stopped_machine_is_not_taken_for_a_failed_one(read):
    history = read("Time,VIB\n2025-01-01 00:00,2.1\n2025-01-01 20:00,0.02\n2025-01-02,0\n2025-01-03,40")
    assert numbers(history) == {"VIB": [[2.1, -1, 40]]}
    assert ["stopped machine" in history.warnings[0], "far from" in history.warnings[1]] == [True, True]


@pytest.mark.parametrize(("memory", "warned"), [(0.0, False), (0.85, True)])
def test_scatter_that_outlasts_a_period_is_warned_of(memory, warned):
    noise = np.random.default_rng(3).normal(size=200)
    for day in range(1, 200):
        noise[day] = memory * noise[day - 1] + (1 - memory**2) ** 0.5 * noise[day]
    frame = pd.DataFrame({"Date": pd.date_range("2025", periods=200), "TEMP": 60 + 3 * noise})
    assert ("lasts from one period to the next" in told(read_history(frame, PLANT))) == warned


def test_rounds_near_the_edges_of_periods_are_warned_of():
    late = pd.to_timedelta(np.random.default_rng(4).integers(-30, 30, 40) * (np.arange(40) > 0), "min")
    frame = pd.DataFrame({"Time": pd.date_range("2025-01-06 08:00", periods=40) + late, "lamp": "on"})
    assert '--from "2025-01-05 20:00"' in read_history(frame, PLANT).warnings[0]
    assert read_history(frame, PLANT, ReadOptions(from_="2025-01-05 20:00")).levels["lamp"].min() == 0


@pytest.fixture(scope="module")
def export():
    """Simulated hourly readings, whose dates could have either order until the 13th."""
    random, times = np.random.default_rng(5), pd.date_range("2025-01-01 06:00", periods=400, freq="h")
    frame = pd.DataFrame({"Site": "N", "Time": times.strftime("%d/%m/%Y %H:%M")})
    frame["VIB"] = np.round(2 + 0.3 * random.normal(size=400), 2)
    frame["Quality"] = np.where(np.arange(400) < 150, 0, 192)
    frame["replaced"] = np.where(np.arange(400) == 300, "pump", "")
    return frame


@pytest.mark.parametrize("form", ["csv", "shuffled", "utf-16", "gzip", "long", "parquet", "frame", "folder"])
def test_chunks_give_what_the_whole_table_gives(export, form, tmp_path, monkeypatch):
    whole = read_history(export.drop(columns="Site"), PLANT)
    assert np.isnan(whole.numbers["VIB"][0]).sum() == 6
    frame = export.sample(frac=1, random_state=0) if form == "shuffled" else export
    if form == "long":
        frame = frame.rename(columns={"VIB": "Value"}).assign(Tag="VIB")
    text, source = '# Exported "today"\n\n' + frame.to_csv(index=False), tmp_path / "h.csv"
    source.write_bytes(
        gzip.compress(text.encode()) if form == "gzip" else text.encode("utf-16" if "16" in form else "utf-8")
    )
    if form == "parquet":
        frame.to_parquet(source := tmp_path / "h.parquet")
    if form == "folder":
        frame[:200].to_csv(tmp_path / "i.csv", index=False)
        frame[200:].to_csv(source, index=False)
    source = {"frame": frame, "folder": tmp_path}.get(form, source)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 2000)
    monkeypatch.setattr(chunks, "CHUNK_CELLS", 400)
    assert chunks.Chunks(source, None, ReadOptions()).is_large
    history = read_history(source, PLANT, ReadOptions(where={"site": "n"}))
    assert (numbers(history), history.notes, history.warnings) == (numbers(whole), whole.notes, ())
    assert history.replaced["pump"].tolist() == whole.replaced["pump"].tolist()


def test_a_late_chunk_names_the_row_in_the_file(export, read, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 2000)
    lines = ["A title", *export.to_csv(index=False).splitlines()]
    for row, problem in (("N,20/01/2025 06:00,2.1.4,192,", "is not a number"), ("N,1,2,3,4,5", "more cells")):
        with pytest.raises(InputError, match=f"h.csv, row 351: .*{problem}"):
            read("\r\n".join([*lines[:350], row, *lines[350:]]))
    with pytest.raises(InputError, match="no row has 'Site=S'"):
        read("\n".join(lines), where={"Site": "S"})
    numbered = "period,VIB\n" + "\n".join(f"{period},2.5" for period in range(900))
    assert (read(numbered).lengths.tolist(), read(numbered).calendar) == ([900], None)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Time,VIB\n2025-01-01,2", {"plant": plant_of(None)}, "has no time_unit. Give it a unit of time"),
        ("Time,VIB\n2025-01-01,2", {"plant": plant_of("cycles")}, "counts time in cycles"),
        ("Time,VIB\n2025-01-01,2", {"from_": "2026"}, "no row with a time between --from and --to"),
        ("Time,VIB\n2025-01-01,2", {"column": {"TEMP": "T1"}}, "no column or tag 'T1'"),
        ("Time,VIB\n2025-01-01,2", {"column": {"TEMQ": "VIB"}}, "Did you mean 'TEMP'"),
        ("Time,VIB\n01/02/2025,2", {}, "--dates day-first"),
        (
            "Time,VIB\n2025-01-01,2\n2025-01-02,2\n2025-13-45,2",
            {},
            "row 4: '2025-13-45' in 'Time' is not a date",
        ),
        ("Time,VIB\n2025-01-01,2O5", {}, "'2O5' in 'VIB' is not a number"),
        ("Time,X1,X2\n2025-01-01,2,3", {}, "no column or tag for any node"),
        ("Time,lamp\n2025-01-01,of", {}, "Did you mean 'off'"),
        ("Time,VIB,vib.PV\n2025-01-01,2,3", {}, "could each be the column of VIB"),
        ("Tag,Time,Value\nA/VIB,2025-01-01,2\nB/VIB,2025-01-01,3", {}, "could each be VIB"),
        (
            "Tag,Time,Value,UOM\nVIB,2025-01-01,2,mm/s\nVIB,2025-01-02,0.1,in/s",
            {},
            "Convert them to one unit",
        ),
        ("Time,VIB\n1925-01-01,2\n2025-01-01,2", {"plant": plant_of("seconds")}, "over 10,000,000 periods"),
        ("Time,service\n2025-01-01,fan", {}, "names fan, which has no action 'service'"),
        ("period,service,overhaul\n0,pump,pump", {}, "row 2: pump has 'overhaul' and another action"),
        ("period,VIB\n0,2", {"to": "2025"}, "--to is for a history that has dates"),
    ],
)
def test_wrong_dated_histories(read, text, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, **options)
