"""Life tables whose columns and codes have to be told from their cells. All the values are invented."""

import re
import shlex
from math import inf
from pathlib import Path

import pandas as pd
import pytest

from ppl_maint.core.errors import InputError
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.maximum_likelihood import maximise
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.lives.recognition import is_life_table
from ppl_maint.records.lives.vocabulary import LIFE_HEADERS
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import life_runs
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.table import read_table

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def read(text_file):
    return lambda text, **options: read_records(text_file(text), ReadOptions(**options))


def lives(table):
    return table.rows[["entry", "lower", "upper", "count"]].round(2).to_numpy().tolist()


def weibull(table):
    """Return the shape and the scale of greatest likelihood, of a power law if the table is recurrent."""
    runs = life_runs(table, "group")
    assert table.rows["group"].nunique() == 1
    best = maximise(Likelihood(runs, "minimal" if table.recurrent else "perfect"), "weibull").life
    return best.log_shape.exp().item(), best.log_scale.exp().item() * runs.typical_time


def typed(flags, path):
    """Read a file with some flags, as a user who copies them from the file's question."""
    with pytest.raises(InputError, match=re.escape(flags)):
        read_records(path)
    words, options = shlex.split(flags), {}
    for flag, pair in zip(words[::2], words[1::2], strict=True):
        options.setdefault(flag.removeprefix("--"), {}).update([pair.split("=")])
    return read_records(path, ReadOptions(**options))


def told(table):
    return " ".join([*table.notes, *table.warnings])


def test_minus_one_is_asked_about():
    table = typed("--meaning -1=survived --meaning 1=failed", CASES / "life/minus-one.csv")
    assert weibull(table) == pytest.approx((1.9465, 1767), rel=3e-4)


@pytest.mark.parametrize(
    ("name", "expected", "unit"),
    [
        ("weights", (2.2368, 6305.5), "hours"),
        ("kilohours", (1.6494, 2.2613), "thousand hours"),
        ("asset-register", (14.33, 25.6), "years"),
    ],
)
def test_cases_need_no_flags(name, expected, unit):
    table = read_records(CASES / "life" / f"{name}.csv")
    assert weibull(table) == pytest.approx(expected, rel=2e-3 if unit == "years" else 5e-5)
    assert (table.time_unit, table.warnings) == (unit, ())


def test_failure_modes_are_no_groups_unless_named_as_groups():
    path = CASES / "life/failure-modes.csv"
    table = read_records(path)
    assert set(table.rows["group"]) == {"all"}
    assert "'Subset ID' holds failure modes ('Seal', 'Bearing')" in told(table)
    assert table.rows["mode"].value_counts().to_dict() == {"": 20, "Seal": 5, "Bearing": 5}
    named = read_records(path, ReadOptions(column={"group": "Subset ID"}))
    assert named.rows["group"].nunique() == 3
    assert '--column "mode=Subset ID"' in named.warnings[0]


def test_groups_with_survivors_of_their_own_are_not_modes(read):
    table = read("Subset ID,Hours,Status\nA,5,F\nA,9,S\nB,7,F\nC,9,S")
    assert (list(table.rows["group"]), table.warnings) == (["A", "A", "B", "C"], ())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fan", (1.05845, 26296.8)),
        ("bearingcage", (2.03532, 11792.2)),
        ("turbine_part_cracks", (1.48477, 2182.0)),
        ("relife_power_transformer", (3.46597, 81.443)),
        ("shockabsorber", (3.16047, 27718.7)),
        ("valveseat", (1.3996, 553.64)),
        ("halfbeak", (2.7603, 5.4473)),
    ],
)
def test_public_tables_give_their_published_values(public_data, name, expected):
    table = read_records(public_data / "life" / f"{name}.csv")
    assert weibull(table) == pytest.approx(expected, rel=4e-5)
    assert ("mode" in table.columns, table.warnings) == (name == "shockabsorber", ())


def test_the_insulators_covariates_are_kept_and_named(public_data):
    table = read_records(public_data / "life" / "relife_insulator_string.csv")
    assert table.columns == {"time": "time", "event": "event", "entry": "entry"}
    assert (table.other_columns.shape, table.warnings) == ((12_000, 3), ())
    assert "Did not use 'pHCl', 'pH2SO4', 'HNO3'" in told(table)


@pytest.mark.parametrize(
    ("name", "header", "role"),
    [("bearingcage", "count", "count"), ("relife_power_transformer", "entry", "entry")],
)
def test_public_columns_are_noticed_without_their_headers(public_data, tmp_path, name, header, role):
    path = public_data / "life" / f"{name}.csv"
    pd.read_csv(path).rename(columns={header: "v3"}).to_csv(tmp_path / "t.csv", index=False)
    assert lives(typed(f'--column "{role}=v3"', tmp_path / "t.csv")) == lives(read_records(path))


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("T,E\n10,1\n20,0", id="lifelines"),
        pytest.param("x,c,n\n10,0,1\n20,1,1", id="SurPyval"),
        pytest.param("xl,xr,c,tl,tr\n10,10,0,-inf,inf\n20,20,1,-inf,inf", id="SurPyval's intervals"),
        pytest.param("Time,Censor,Freq\n10,F,1\n20,C,1", id="Minitab"),
        pytest.param('time,"status (1=censored, 2=dead)"\n10,2\n20,1', id="R with a key"),
        pytest.param('time,"status (-1=censored)"\n10,1\n20,-1', id="a key with a sign"),
        "Hours at removal,Bearing failed\n10,yes\n20,no",
        "Wear,Fate\n10,Failed\n20,Still running",
        "start,stop,event,age\n0,10,1,61\n0,20,0,45",
        "start,stop,event,age\n1990,2000,1,10\n1985,2005,0,20",
        "Type,Removal date,Hours,Status\nA,2024-01-31,10,F\nB,2024-02-29,20,S",
        "Hours,Flag\n10,F\n20,S",
        "Hours,was_censored\n10,0\n20,1",
        "Hours,State,Outcome\n10,TX,Failed\n20,OH,Running",
        "Hours,Condition,Broken\n10,poor,1\n20,good,0",
        "Time,Hours,Status\n2024-01-01 08:00,10,F\n2024-02-01 09:00,20,S",
        "Hours,Failure mode\n10,Seal\n20,Censored",
        "Hours,Status,Censored\n10,Failed,no\n20,Running,yes",
    ],
)
def test_a_failure_at_10_and_a_survivor_at_20_need_no_flags(read, text):
    assert lives(read(text)) == [[0, 10, 10, 1], [0, 20, inf, 1]]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("time,status\n10,2\n20,1", "--meaning 1=survived --meaning 2=failed"),
        ("time,status\n10,1\n20,\u22121", "--meaning -1=survived --meaning 1=failed"),
        ("x,c\n10,0\n20,1", "--meaning 1=survived"),
        ("Hours,Censor code\n10,0\n20,1", "--meaning 1=survived"),
        ("Hours,cens_ind\n10,1\n20,0", "--meaning 1=failed"),
        ("Hours,arrest\n10,1\n20,0", '--column "event=arrest"'),
        ("Hours,Not failed\n10,no\n20,yes", '--column "censored=Not failed"'),
        ("Hours,Removed on\n10,2024-01-31\n20,", '--column "event=Removed on"'),
        ("Hours,Event,Censored\n10,1,1\n20,0,0", '--column "event=Event"'),
        ("a,b,Status\n10,7,F\n20,3,S", '--column "time=a"'),
    ],
)
def test_the_flags_that_a_question_offers_work(text_file, text, flags):
    assert lives(typed(flags, text_file(text))) == [[0, 10, 10, 1], [0, 20, inf, 1]]


def test_three_codes_are_never_guessed(text_file, read):
    text = "time,status\n10,0\n20,1\n30,-1"
    table = typed("--meaning -1=left-censored --meaning 0=failed --meaning 1=survived", text_file(text))
    assert lives(table) == [[0, 10, 10, 1], [0, 20, inf, 1], [0, 0, 30, 1]]
    with pytest.raises(InputError, match="'0' in 'status' is not a known event, nor is '1'"):
        read(text, meaning={"-1": "left-censored"})


@pytest.mark.parametrize(("given", "failures"), [("survived", 1), ("failed", 2)])
def test_the_other_of_two_codes_means_the_opposite(read, given, failures):
    assert read("time,status\n10,1\n20,-1\n30,-1", meaning={"-1": given}).failures == failures


def test_ones_that_all_end_the_test_are_asked_about(text_file):
    text = "Hours,Status\n3,0\n5,0\n8,0\n9,1\n9,1\n9,1\n9,1"
    assert typed("--meaning 1=survived", text_file(text)).failures == 3
    assert read_records(text_file(text.replace("Status", "Failed"))).failures == 4


def test_half_understood_labels_are_reported(read):
    table = read("Hours,Status\n10,Failed - not confirmed\n20,Running")
    assert "only a part of 'Failed - not confirmed' was understood" in table.warnings[0]


def test_surpyvals_columns(read):
    table = read("x,c,n,t\n10,0,2,4\n20,1,3,0\n30,-1,1,0")
    assert lives(table) == [[4, 10, 10, 2], [0, 20, inf, 3], [0, 0, 30, 1]]
    assert lives(read("xl,xr,c\n5,9,2\n4,4,-1")) == [[0, 5, 9, 1], [0, 0, 4, 1]]
    with pytest.raises(InputError, match="row 2: '50' in 'tr' is an age of right truncation"):
        read("x,c,tr\n10,0,50\n20,1,inf")
    with pytest.raises(InputError, match="row 2: '2' in 'c' marks an interval"):
        read("x,c,n\n10,2,1\n20,1,1")


def test_minitabs_intervals(read):
    table = read("Start,End,Frequency\n*,10,2\n10,20,5\n20,*,9")
    assert lives(table) == [[0, 0, 10, 2], [0, 10, 20, 5], [0, 20, inf, 9]]


ROWS = "10,1,{}\n20,1,{}\n30,0,{}\n40,1,{}\n50,0,{}"


@pytest.mark.parametrize(
    ("header", "values", "role", "outcome"),
    [
        ("No. of units", [1, 1, 30, 2, 9], "count", "used"),
        ("wt", [1, 1, 3, 2, 2], "count", "used"),
        ("Weight", [70, 82, 65, 71, 90], "count", "warned"),
        ("Weight", [2, 3, 65, 2, 90], "count", "asked"),
        ("Number of bearings", [1, 1, 3, 2, 2], "count", "asked"),
        ("k", [1, 1, 30, 2, 90], "count", "asked"),
        ("k", [1, 1, 3, 1, 2], "count", "warned"),
        ("Weight", [0.5, 1.5, 1, 1, 2], "count", "warned"),
        ("Weight (kg)", [70, 82, 65, 71, 90], "count", "named"),
        ("Number", [1, 2, 3, 4, 5], "count", "named"),
        ("Number of repairs", [0, 1, 0, 2, 1], "count", "named"),
        ("Salinity", [0.1, 0.5, 0.3, 0.8, 0.2], "entry", "named"),
        ("Age at start of study", [0, 5, 12, 0, 31], "entry", "used"),
        ("left_trunc", [0, 5, 12, 0, 31], "entry", "used"),
        ("Start", [0, 5, 12, 0, 31], "entry", "asked"),
        ("Entry year", [1990, 1991, 1990, 2004, 2001], "entry", "named"),
    ],
)
def test_other_columns_are_used_asked_about_or_named(text_file, read, header, values, role, outcome):
    text = f"Hours,Failed,{header}\n" + ROWS.format(*values)
    if outcome == "asked":
        assert list(typed(f'--column "{role}={header}"', text_file(text)).rows[role]) == values
        assert role not in typed(f"--column {role}=", text_file(text)).columns
        return
    table = read(text)
    assert table.columns.get(role) == (header if outcome == "used" else None)
    assert repr(header) in " ".join(table.warnings if outcome == "warned" else table.notes)
    assert bool(table.warnings) == (outcome == "warned")
    assert role not in read(text, column={role: ""}).columns


def test_all_doubts_make_one_question(read):
    text = "Hours,z,Weight,Start\n10,1,1,2\n20,0,80,0"
    with pytest.raises(
        InputError, match=r'"event=z".*event= .*"count=Weight".*count= .*"entry=Start".*entry= '
    ):
        read(text)
    assert read(text, column={"event": "", "count": "", "entry": ""}).failures == 2


def test_a_count_that_only_numbers_the_rows_is_asked_about(text_file):
    path = text_file("Hours,Failed,N\n" + ROWS.format(1, 2, 3, 4, 5))
    assert (typed("--column count=", path).failures, typed('--column "count=N"', path).failures) == (3, 7)


def test_a_second_measure_of_life_is_named(read):
    text = "Hours,Starts,Failed\n10,40,1\n20,31,0"
    assert "'Starts' could be ages too" in read(text).warnings[0]
    assert not read(text, column={"time": "Hours"}).warnings


REGISTER = """
    Tag,Site,Install date,Removal date,Reason for removal
    A,north,2000-01-01,2010-01-01,Failure
    B,south,2004-01-01,,
    C,north,2008-01-01,2020-01-01,Upgrade
    D,south,2012-01-01,2016-01-01,Failure
"""
UPGRADE = {"meaning": {"Upgrade": "survived"}}


def test_a_registers_survivors_last_to_its_latest_date(read):
    with pytest.raises(InputError, match='--meaning "Upgrade=KIND"'):
        read(REGISTER)
    table = read(REGISTER, **UPGRADE)
    assert lives(table) == [[0, 10, 10, 1], [0, 16, inf, 1], [0, 12, inf, 1], [0, 4, 4, 1]]
    assert "1 item survived to 2020-01-01, the register's latest date" in told(table)
    assert table.other_columns.to_dict("list") == {"Tag": list("ABCD"), "Site": ["north", "south"] * 2}
    assert lives(read(REGISTER, where={"Site": "south"})) == [[0, 16, inf, 1], [0, 4, 4, 1]]


def test_a_registers_window(read):
    assert lives(read(REGISTER, to="2024", **UPGRADE))[1:3] == [[0, 20, inf, 1], [0, 12, inf, 1]]
    closed = read_records(CASES / "life/asset-register.csv", ReadOptions(to="2026"))
    assert "ends before --to, which therefore changes nothing" in told(closed)
    early = read(REGISTER, to="2009", **UPGRADE)
    assert lives(early) == [[0, 9, inf, 1], [0, 5, inf, 1], [0, 1, inf, 1]]
    assert list(early.ledger["reason"]) == ["", "", "", "installed after --to"]
    late = read(REGISTER, from_="2011", **UPGRADE)
    assert lives(late) == [[7, 16, inf, 1], [3, 12, inf, 1], [0, 4, 4, 1]]
    assert list(late.other_columns["Tag"]) == list("BCD")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Asset,Installed,Failure date\nA,2000-01-01,2010-01-01\nB,2004-01-01,", {}),
        ("Asset,Year installed,Year failed\nA,2000,2010\nB,2004,", {}),
        ("Asset,Commissioned,Retired,Failed\nA,2000,2010,1\nB,2004,9999,0", {}),
        ("Asset,InServiceDate,RetiredDate\nA,20000101,20100101\nB,20040101,99991231", {}),
        ("Anlage;Inbetriebnahme;Ausbau\nA;15.01.2000;15.01.2010\nB;15.01.2004;00.00.0000", {}),
        ("Asset,Installed,Removed,Status\nA,2000-01-01,2010-01-01,Failed\nB,2004-01-01,,Active", {}),
        ("Asset,Start,End,Status\nA,2000-01-01,2010-01-01,Failed\nB,2004-01-01,,Running", {}),
        ("Asset,Installed,Failed on,Retired\nA,2000-01-01,2010-01-01,\nB,2004-01-01,,2010-01-01", {}),
        ("Asset,Installed,Failed on,Last seen\nA,2000-01-01,2010-01-01,\nB,2002-01-01,,2008-01-01", {}),
        ("Asset,Installed,Removed,Age\nA,2000-01-01,2010-01-01,10\nB,2004-01-01,,", {}),
        ("Asset,Type,Capacity MW,Installed,Failed\nA,Gas,9,2000-01-01,2010-01-01\nB,Oil,5,2004-01-01,", {}),
        ("name,start_date,end_date,observed\nA,2000-01-01,2010-01-01,True\nB,2004-01-01,,False", {}),
        ("a,b\n2000-01-01,2010-01-01\n2004-01-01,", {"column": {"installed": "a", "removed": "b"}}),
    ],
)
def test_ways_to_write_a_register(read, text, options):
    table = read(text, **options)
    assert (lives(table), table.time_unit) == ([[0, 10, 10, 1], [0, 6, inf, 1]], "years")


def test_a_registers_slips_are_told(read):
    table = read(
        "Asset,Installed,Removed\nA,2000-01-01,2010-01-01\nA,2000-01-01,2010-01-01\nB,1900-01-01,\n"
        "C,2005-03-01,2005-03-01\nD,2006-01-01,"
    )
    assert list(table.ledger["reason"]) == ["", "duplicate", "no date of installation", "", ""]
    assert table.rows.loc[1, ["lower", "upper"]].tolist() == pytest.approx([0, 1 / 365.25])
    assert "Every date in 'Removed' was taken as a failure" in told(table)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("B,2004-01-01,,1", "row 4: '1' in 'Failed' marks a failure, but 'Removed' has no past date"),
        ("B,2004-01-01,2003-01-01,1", "row 4: '2004-01-01' in 'Installed' is later than the item's last"),
        ("B,2004-01-01,soon,1", "row 4: 'soon' in 'Removed' is not a date"),
    ],
)
def test_bad_registers_are_named(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(f"Asset,Installed,Removed,Failed\nA,2000-01-01,2010-01-01,1\nC,2001-01-01,2009-01-01,0\n{rows}")


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Start,End,Failure\nA,2020-01-01,2020-01-03,1\nB,2020-05-01,2020-05-02,0",
        "Unit,Installed,Failure date\nA,1990-01-01,2020-01-03\nA,1990-01-01,2021-05-02",
        "Unit,Installed,Start,End\nA,1990-01-01,2020-01-03,2020-01-04\nB,1991-01-01,2021-05-02,2021-05-03",
        "Unit,Removed from service,In service\nA,2020-01-03,2020-01-04\nB,2021-05-02,2021-05-03",
        "Unit,Installed,Date,Part\nA,1990-01-01,2020-01-03,seal\nB,1991-01-01,2021-05-02,fan",
        "Unit,Installed,Failure date,Replaced\nA,1990-01-01,2020-01-03,2020-01-05\n"
        "A,1990-01-01,2021-05-02,2021-05-04",
        "order,machine,closed,duration\n1,A,2020-01-03 14:00,3:00\n2,A,2020-02-03 10:00,1:30",
        "Unit,Start,Duration,Status\nA,2020-01-01,5,Running\nA,2020-01-02,3,Stopped",
        "Work order,Asset,Raised,Operating hours\n71,A,2020-01-03,900\n72,A,2020-02-03,1500",
        "Unit,Date,Failure,kWh\nA,2020-01-01,0,500\nA,2020-01-02,0,900\nA,2020-01-03,1,1700",
    ],
)
def test_logs_are_not_taken_for_life_tables(text_file, text):
    assert not is_life_table(read_table(text_file(text), LIFE_HEADERS))


def test_daily_readings_give_late_entry():
    path = CASES / "records/daily-status.csv"
    table = read_records(path)
    assert isinstance(table, LifeTable)
    assert (table.time_unit, table.columns["time"], table.warnings) == ("hours", "smart_9_raw", ())
    assert sorted(lives(table)) == [
        [9000, 9096, 9096, 1],
        [18000, 18216, inf, 1],
        [27000, 27168, 27168, 1],
        [36000, 36216, inf, 1],
    ]
    assert sorted(lives(read_records(pd.read_csv(path).iloc[::-1]))) == sorted(lives(table))
    window = read_records(path, ReadOptions(from_="2020-01-18", to="2020-01-20"))
    assert sorted(lives(window)) == [[entry, entry + 24, inf, 1] for entry in (18120, 27120, 36120)]


def test_two_meters_are_asked_about(tmp_path):
    frame = pd.read_csv(CASES / "records/daily-status.csv")
    frame.assign(smart_240_raw=frame["smart_9_raw"] - 100).to_csv(tmp_path / "t.csv", index=False)
    assert typed('--column "time=smart_9_raw"', tmp_path / "t.csv").rows["entry"].min() == 9000


def test_readings_go_on_after_a_repair_or_a_replacement(read):
    ages = [100, 110, 120, 120, 130, 140, "", 5, 15, 25, 35, 45, 55, 65]
    states = ["ok", "ok", "failed", "failed", "ok", "ok", "failed", *["ok"] * 7]
    rows = [
        f"P,2024-01-{day + 10},{age},{state}"
        for day, (age, state) in enumerate(zip(ages, states, strict=True))
    ]
    table = read("\n".join(["Pump,Date,Hours,Status", *rows]))
    assert lives(table) == [[100, 120, 120, 1], [130, 140, 140, 1], [5, 65, inf, 1]]
    assert "'P' ran again after failing" in told(table)


def test_readings_without_dates(read):
    rows = [
        f"{unit},{age},{int(age == 8)}" for unit, last in (("A", 8), ("B", 6)) for age in range(1, last + 1)
    ]
    text = "\n".join(["Engine,Cycles,Failed", *rows])
    assert lives(read(text)) == [[1, 8, 8, 1], [1, 6, inf, 1]]
    assert len(read(text, column={"unit": ""}).rows) == 14


def test_dated_repairs_are_still_recurrent(read):
    text = "Pump,Date,Cumulative hours,Failed\nA,2020-01-01,5,1\nA,2020-02-01,9,1\nA,2020-03-01,12,0"
    assert read(text).recurrent


def test_a_censoring_code_beside_a_numbered_event_is_no_tally(read):
    with pytest.raises(InputError, match="'3' in 'Event' is not a known event"):
        read("Hours,Event,Censor\n10,3,1\n20,4,0")


@pytest.mark.parametrize("cell", ["", "about 3"])
def test_a_slip_does_not_hide_a_column_of_counts(read, cell):
    with pytest.raises(InputError, match='--column "count=Weight"'):
        read("Hours,Failed,Weight\n" + ROWS.format(1, 1, 30, cell, 9))


def test_a_slip_does_not_turn_a_register_into_a_log(read):
    text = (CASES / "life/asset-register.csv").read_text()
    assert read(text.replace(",1\n", ",1.00E+00\n")).failures == 3
    with pytest.raises(InputError, match="row 2: '#REF!' in 'Failed' is not a known event"):
        read(text.replace(",1\n", ",#REF!\n", 1))
    bare = read(re.sub(",[^,]*$", "", text, flags=re.MULTILINE))
    assert "Every date in 'End date' was taken as a failure" in bare.warnings[0]
