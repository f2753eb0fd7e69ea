import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from records import conftest as files
from scipy.stats import weibull_min

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.risk.fmea.scores import occurrence_of, rate_of
from ppl_maint.risk.fmea.sheet import COLUMNS, read_fmea

text_file, workbook = files.text_file, files.workbook


def with_columns(columns, **options):
    rows = len(next(iter(columns.values())))
    frame = pd.DataFrame({"Part": [f"P{n}" for n in range(rows)], "Mode": "Fails", "Severity": 7, **columns})
    return read_fmea(frame, ReadOptions(**options))


def said(messages, words):
    return any(words in message for message in messages)


def paths(fmea):
    return [">".join(path) for path in fmea.modes["path"]]


def test_occurrence_follows_table_2_of_pariaman():
    years = np.array([[0.01, 0.24, 0.26, 0.99, 1.9], [3.9, 4, 63, 65, np.inf]])
    assert occurrence_of(1 / (years * COMMON_YEAR)).tolist() == [[10, 10, 9, 8, 7], [6, 5, 2, 1, 1]]
    assert occurrence_of(rate_of(np.arange(1, 11))).tolist() == list(range(1, 11))
    assert 1 / rate_of(6) == pytest.approx(np.sqrt(2 * 4) * COMMON_YEAR)
    assert np.isnan(occurrence_of(np.nan))


def test_the_readers_do_not_import_torch():
    code = (
        "import sys, ppl_maint.risk.fmea.sheet, ppl_maint.risk.fmea.readings; print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_the_least_sheet_has_every_column():
    modes = read_fmea(pd.DataFrame({"Item": ["NA", "007", "=SUM(A1)", "Total"], "Mode": "x", "S": 7})).modes
    assert tuple(modes) == COLUMNS
    assert modes["part"].tolist() == ["NA", "007", "=SUM(A1)", "Total"]
    assert modes["rate"].isna().all()
    assert set(modes["rate_from"]) == set(modes["tag"]) == set(modes["monitoring"]) == {""}


def test_levels_with_headings_blanks_dittos_and_totals(text_file):
    fmea = read_fmea(
        text_file('''
        FMEA of unit 4
        Plant:,North

        No,System,Equipment,Component,KKS,Failure mode,S,O,D,Spares ($),Owner
        ,Boiler,,,,,,,,,
        1,,Superheater,Tube,H1,Leak,8,6,5,10,Mech
        2,,,,,Creep,7,"""",4,20,
        3,,ditto,Header,,Crack,9,2,5,30,
        4,BOILER,Reheater,tube,,Leak,7,5,5,40,
        ,Boiler total,,,,,,,,100,
        5,Turbine,,Blade,,Break,10,2,6,50,
        6,,Governor,,,Hunts,6,4,2,60,
        Total,,,,,,,,,210,
        Note: scores of 2024
        ''')
    )
    assert paths(fmea) == [
        *["Boiler>Superheater>Tube"] * 2,
        *["Boiler>Superheater>Header", "Boiler>Reheater>Tube", "Turbine>Blade", "Turbine>Governor"],
    ]
    assert fmea.modes["part"].tolist()[1:4] == ["Superheater / Tube", "Header", "Reheater / Tube"]
    assert fmea.modes["row"].tolist() == [6, 7, 8, 9, 11, 12]
    assert fmea.modes["tag"].tolist()[:3] == ["H1", "H1", ""]
    assert fmea.modes["occurrence"][1] == 6
    assert fmea.levels == ("System", "Equipment", "Component")
    assert fmea.cells.loc[1, ["System", "O"]].tolist() == ["", '"']
    assert fmea.cells["Owner"][0] == "Mech"
    assert fmea.ledger["reason"][~fmea.ledger["used"]].tolist() == ["heading", "total", "total", "note"]


@pytest.mark.parametrize(
    "text",
    [
        "Level 1,Level 2,Level 3,Mode,S\nA,B,C,x,7\n,,D,x,7\nE,F,,x,7",
        "Path,Mode,S\nA > B > C,x,7\na>B>D,x,7\nE > F,x,7",
        "Functional tree,Mode,S\nA/B/C,x,7\nA/B/D,x,7\nE/F,x,7",
        "Item,Mode,S\nA > B > C,x,7\nA > B > D,x,7\nE > F,x,7",
        "Path,Component,Mode,S\nA > B,C,x,7\n,D,x,7\nE > F,F,x,7",
        "Item,Parent,Mode,S\nC,B,x,7\nB,a,,\nD,B,x,7\nA,,,\nE,-,,\nF,E,x,7",
        "ID,Name,Parent ID,Mode,S\n1,A,,,\n2,B,1,,\n3,C,2,x,7\n4,D,2,x,7\n5,E,,,\n6,F,5,x,7",
        "Item,Component,Equipment,System,Mode,S\n1,C,B,A,x,7\n2,D,B,A,x,7\n3,F,-,E,x,7",
        "No,Equipment,Part,Mode,S\nSystem: A,,,,\n1,B,C,x,7\n2,,D,x,7\nSystem: E,,,,\n3,F,,x,7",
        "System,Equipment,Part,Mode,S\nSystem: A,,,,\n,B,C,x,7\n,,D,x,7\nSystem: E,,,,\n,F,,x,7",
    ],
)
def test_layouts_of_one_tree(text_file, text):
    assert paths(read_fmea(text_file(text))) == ["A>B>C", "A>B>D", "E>F"]


def test_a_flat_list_with_sections_and_one_with_a_part_not_yet_analysed(text_file):
    sections = read_fmea(text_file("Item,Mode,S\nBoiler,,\nTube,x,7\nDrum,x,7\nTurbine,,\nBlade,x,7"))
    assert paths(sections) == ["Boiler>Tube", "Boiler>Drum", "Turbine>Blade"]
    numbered = read_fmea(text_file("No,Part,Mode,S\n1,Boiler,,\n1.1,Tube,x,7\n2,Turbine,,\n2.1,Blade,x,7"))
    assert paths(numbered) == ["Boiler>Tube", "Turbine>Blade"]
    flat = read_fmea(text_file("Item,Mode,S\nTube,x,7\nDrum,,\nBlade,x,7"))
    assert paths(flat) == ["Tube", "Blade"]
    assert said(flat.warnings, "(no failure mode): row 3")


@pytest.mark.parametrize("name", ["Printed circuit boards", "Total solids analyser", "HAD: Furnace"])
def test_headings_that_look_like_notes_or_totals(text_file, name):
    fmea = read_fmea(text_file(f"System,Part,Mode,S,O\nA,B,x,7,3\n{name},,,,\n,C,x,7,3\n,D,x,7,3"))
    assert fmea.modes["path"][1] == (name, "C")


def test_a_new_section_ends_the_levels_above(text_file):
    text = "No,Equipment,Part,Mode,S\nBoiler,,,,\n1,Drum,Valve,x,7\nTurbine,,,,\n2,,Blade,x,7"
    assert paths(read_fmea(text_file(text))) == ["Boiler>Drum>Valve", "Turbine>Blade"]


def test_a_blank_among_levels_that_are_written_out_is_no_level(text_file):
    text = "System,Equipment,Part,Mode,S\nA,B,C,x,7\nA,B,D,x,7\nA,B,E,x,7\nA,,F,x,7"
    assert paths(read_fmea(text_file(text)))[-1] == "A>F"


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("A,B,x,7\nB,A,,", "row 2: 'B' in 'Parent' leads round in a circle"),
        ("A,A,x,7", "circle"),
        ("A,,,\nB,Z,x,7", "row 3: 'Z' in 'Parent' is not listed"),
        ("A,,,\nB,,,\nC,A,,\nC,B,,\nD,C,x,7", "row 6: 'C' in 'Parent' could be any"),
    ],
)
def test_broken_parents_are_refused(text_file, rows, problem):
    with pytest.raises(InputError, match=problem):
        read_fmea(text_file(f"Item,Parent,Mode,S\n{rows}"))


def test_column_and_where_flags(text_file):
    path = text_file("Big,Small,What,How bad\nA,C,x,7\n,D,y,6\nB,E,z,5")
    column = {"levels": "Big+Small", "mode": "What", "severity": "How bad"}
    fmea = read_fmea(path, ReadOptions(column=column, where={"Big": "a"}))
    assert paths(fmea) == ["A>C", "A>D"]
    assert fmea.ledger["used"].tolist() == [True, True, False]


def test_parts_of_one_name_are_told_apart_by_tag(text_file):
    fmea = read_fmea(text_file("Part,Tag,Mode,S\nPump,P1,x,7\n,,y,7\nPump,P2,x,7\nPump,,y,7"))
    assert fmea.modes["part"].tolist() == ["Pump (P1)"] * 2 + ["Pump (P2)"] * 2


def test_continuation_rows(text_file):
    fmea = read_fmea(
        text_file("""
        Part,Mode,Effect,S,Cause,O,D,Spares ($),Task,Controls
        Tube,Leak,Trip,7,Creep,5,6,100,Inspect,Rounds
        ,,Total loss of steam,,,,,,,
        ,,Injury,9,,,,,Guard,
        ,,,,Erosion,,4,,,
        ,,,,,,,,,Alarm
        ,,,,Fatigue,3,2,,,
        """)
    )
    first, second = fmea.modes.to_dict("records")
    assert (first["effect"], first["cause"]) == ("Trip; Total loss of steam; Injury", "Creep; Erosion")
    assert (first["task"], first["severity"], first["detection"]) == ("Inspect; Guard", 9, 4)
    assert [second[role] for role in ("mode", "severity", "occurrence", "fixed_cost")] == ["Leak", 9, 3, 100]
    assert fmea.cells["Controls"].tolist() == ["Rounds; Alarm", ""]
    assert fmea.ledger["used"].all()


def test_a_second_indicator_does_not_lend_its_alert_to_the_first(text_file):
    fmea = read_fmea(text_file("Part,Mode,S,Indicator,Alert\nFan,Seizes,7,Vibration,\n,,,Temperature,90"))
    assert np.isnan(fmea.modes["alert"][0])
    assert said(fmea.warnings, "row 3 were not used")


def test_a_workbook_with_notes_merged_cells_and_two_sets_of_scores(workbook):
    path = workbook(
        Notes=[["Scales"], ["Score", "Severity", "Occurrence"], [10, "Catastrophic", "3 months"]],
        FMEA=[
            [
                "System",
                "Component",
                "Failure mode",
                "Cause",
                "Initial",
                None,
                None,
                "After action",
                None,
                None,
            ],
            [None, None, None, None, "S", "O", "D", "S", "O", "D"],
            ["Boiler", "Tube", "Leak", "Creep", 8, 6, 5, 8, 2, 2],
            [None, None, None, "Erosion"],
            [None, None, "Blocked", "Scale", None, 3, 4, 8, 1, 1],
            [None, None, None, "Debris", None, 3, 4, 8, 1, 1],
        ],
        merged=[
            *("A1:A2", "B1:B2", "C1:C2", "D1:D2", "E1:G1", "H1:J1"),
            *("A3:A6", "B3:B6", "C3:C4", "C5:C6", "E3:E6", "F3:F4", "G3:G4"),
        ],
    )
    fmea = read_fmea(path)
    assert fmea.modes[["mode", "cause", "severity", "occurrence"]].to_numpy().tolist() == [
        ["Leak", "Creep; Erosion", 8, 6],
        ["Blocked", "Scale", 8, 3],
        ["Blocked", "Debris", 8, 3],
    ]
    assert said(fmea.notes, "first set of scores")


def test_duplicates_do_not_count_twice(text_file):
    fmea = read_fmea(text_file("Part,Mode,S,O,Train\nPump,Leak,7,5,A\npump,leak,7,5,A\nPump,Leak,7,5,B"))
    assert fmea.modes["row"].tolist() == [2, 4]
    assert said(fmea.warnings, "(duplicate): row 3")
    assert said(fmea.warnings, "repeated in row 4")


def test_scores_in_words_and_a_wrong_rpn():
    fmea = with_columns(
        {
            "Revised occurrence": [1, 1, 1],
            "Occurrence (1-10)": ["8 - Very high", "Low (3)", "6: 2-4 years"],
            "Detection": ["Alarm", "Rounds", "Test"],
            "D": [2, 2, 2],
            "RPN": [112, 40, 84],
        }
    )
    assert fmea.modes["occurrence"].tolist() == [8, 3, 6]
    assert fmea.columns["detection"] == "D"
    assert said(fmea.warnings, "detection in row 2.")


def test_a_scale_of_five_is_warned_of():
    assert said(with_columns({"Severity": [1, 2, 3, 4, 5]}).warnings, "1 to 5")
    assert not with_columns({"Severity": [1, 2, 3, 4, 6]}).warnings


def test_frequency_is_a_score_a_rate_or_that_of_a_task():
    assert with_columns({"Frequency": [3, 7]}).modes["occurrence"].tolist() == [3, 7]
    rate = with_columns({"Frequency": [0.5, 2]})
    assert rate.modes["rate"].tolist() == [0.5 / COMMON_YEAR, 2 / COMMON_YEAR]
    assert said(rate.notes, "per year")
    assert "rate" not in with_columns({"O": [3], "Task": ["Grease"], "Frequency": ["3 months"]}).columns
    assert with_columns({"Task": ["Grease"], "Frequency": [3]}).modes["rate_from"][0] == ""


def test_the_rate_comes_from_the_best_that_a_row_has():
    nan = np.nan
    modes = with_columns(
        {
            "Shape": [2.5, nan, nan, nan, nan, nan, nan, 2],
            "Scale (years)": [3, nan, nan, nan, nan, nan, nan, nan],
            "MTBF (h)": [9, 500, nan, nan, nan, nan, nan, 900],
            "Failures per year": [9, 9, 2, nan, nan, nan, nan, nan],
            "Probability": [0.9, 0.9, 0.9, 0.2, 1, 1, nan, nan],
            "O": [3, 3, 3, 3, 3, 10, 3, 3],
        }
    ).modes
    assert modes["rate_from"].tolist() == ["life", "mtbf", "rate", *["probability"] * 3, "occurrence", "life"]
    expected = [
        1 / weibull_min.mean(2.5, scale=3 * COMMON_YEAR),
        1 / 500,
        2 / COMMON_YEAR,
        -np.log(0.8) / COMMON_YEAR,
        1 / COMMON_YEAR,
    ]
    assert modes["rate"].tolist() == pytest.approx([*expected, *rate_of([10, 3]), 1 / 900])


@pytest.mark.parametrize(
    ("header", "cell", "role", "value"),
    [
        ("Production loss (MW)", "200", "lost_mw", 200),
        ("Production loss ($/h)", "11,840.0", "loss_rate", 11_840),
        ("Production loss ($)", "$1.2M", "production_loss", 1.2e6),
        ("Production loss, k€ per day", 24, "loss_rate", 1000),
        ("Production loss per failure (kUSD)", 3, "production_loss", 3000),
        ("Production loss", "50 MW", "lost_mw", 50),
        ("production_loss_mw", 50, "lost_mw", 50),
        ("MW lost", "500 kW", "lost_mw", 0.5),
        ("Downtime cost per hour", 7, "loss_rate", 7),
        ("Repair cost ($'000)", 12, "fixed_cost", 12_000),
        ("Repair cost ($000s)", 12, "fixed_cost", 12_000),
        ("Repair cost (in thousands)", 12, "fixed_cost", 12_000),
        ("Repair cost (2024 US$)", "USD 1 500", "fixed_cost", 1500),
        ("Spares (k$)", "12 k$", "fixed_cost", 12_000),
        ("Spares (M€)", 1.5, "fixed_cost", 1.5e6),
        ("Repair cost ($/h)", 80, "variable_cost", 80),
        ("Cv", "$80/h", "variable_cost", 80),
        ("Selling price (c/kWh)", 5.92, "price", 59.2),
        ("Price", "５９．２", "price", 59.2),
        ("Price per MWh", 59.2, "price", 59.2),
        ("Downtime days", 2, "downtime", 48),
        ("Downtime (d)", "36 h", "downtime", 36),
        ("MTTR", "36:30", "downtime", 36.5),
        ("Planned downtime (weeks)", 1, "planned_downtime", 168),
        ("MTBF (1000 h)", 20, "rate", 1 / 20_000),
        ("MTTF", "18 months", "rate", 1 / (1.5 * COMMON_YEAR)),
        ("Failure rate (per 10^6 h)", 30, "rate", 3e-5),
        ("Failure rate per million hours", 30, "rate", 3e-5),
        ("Failure rate (1e-6/h)", 30, "rate", 3e-5),
        ("Failure rate (1/h)", "3E-05", "rate", 3e-5),
        ("Failure rate (1/a)", 2, "rate", 2 / COMMON_YEAR),
        ("Probability of failure (%)", 25, "probability", 0.25),
        ("Annual probability", "25%", "probability", 0.25),
        ("Failure probability", 25, "probability", 0.25),
        ("Probability in 2 years", 0.75, "probability", 0.5),
        ("Alert level", "< -0.85 bar", "alert", -0.85),
        ("Present reading", "4.2 mm/s", "reading", 4.2),
        ("Trend (mm/s per month)", -0.73, "trend", -0.001),
        ("Trend", "0.24 mm/day", "trend", 0.01),
        ("P-F interval (weeks)", 2, "pf_interval", 336),
        ("Monitoring cost ($/month)", 100, "monitoring_cost", 1200),
    ],
)
def test_units(header, cell, role, value):
    assert with_columns({header: [cell]}).modes[role][0] == pytest.approx(value)


def test_a_thousands_mark_is_settled_by_the_sheet(text_file):
    text = 'Part,Mode,S,Spares,MTBF (years)\nA,x,7,"$1,200",2\nB,x,7,"$15,000",3'
    assert read_fmea(text_file(text)).modes["fixed_cost"].tolist() == [1200, 15_000]


@pytest.mark.parametrize(
    "header",
    [
        "Labour cost ($)",
        "Variable cost ($/MWh)",
        "Price ($)",
        "Maintenance cost ($/year)",
        "Rate ($/h)",
        "Risk cost",
    ],
)
def test_money_of_another_kind_is_not_used(header):
    fmea = with_columns({header: [5]})
    assert header not in fmea.columns.values()
    assert said(fmea.warnings, header)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Failures", 3), ("PM", 104), ("Detection time (h)", 2), ("Date of occurrence", "2024-01-05")],
)
def test_headers_that_only_resemble_a_role(header, cell):
    assert header not in with_columns({header: [cell]}).columns.values()


def test_two_cost_columns_add_up():
    costs = {"Spares (k$)": [120, None], "Labour ($)": [500, 300]}
    fmea = with_columns(costs, column={"fixed_cost": "Spares (k$)+Labour ($)"})
    assert fmea.modes["fixed_cost"].tolist() == [120_500, 300]


def test_lost_energy_is_spread_over_the_downtime():
    assert with_columns({"Production loss (MWh)": [4800], "Downtime (h)": [48]}).modes["lost_mw"][0] == 100


def test_words_for_monitoring():
    words = ["On-line", "periodic", "None", "", "Yes", "online/offline", "N/A", "Thermography"]
    fmea = with_columns({"Condition monitoring": words})
    assert fmea.modes["monitoring"].tolist() == [
        "online",
        "offline",
        "none",
        "",
        "either",
        "either",
        "none",
        "either",
    ]
    assert said(fmea.warnings, "'Thermography'")


@pytest.mark.parametrize(
    ("columns", "problem"),
    [
        ({"Severity": [7, 11]}, "row 2: '11' in 'Severity' is not a score"),
        ({"Severity": [7, None]}, "row 2: the empty cell in 'Severity' should give"),
        ({"Severity": ["High", "Low"]}, "row 1: 'High' in 'Severity' is not a score"),
        ({"O": ["4", "3-5"]}, "row 2: '3-5' in 'O' is not a score"),
        ({"Part": ["", "A"]}, "row 1: the empty cell in 'Part' should name"),
        ({"Spares": [5, -1]}, "row 2: '-1' in 'Spares' must not be negative"),
        ({"Spares": ["5", "5-7"]}, "row 2: '5-7' in 'Spares' is not one number"),
        ({"Spares": ["5", "lots"]}, "row 2: 'lots' in 'Spares' is not a number"),
        ({"Spares ($)": [5], "Planned cost (€)": [5]}, "one currency"),
        ({"Production loss": [200]}, "could be in MW"),
        ({"Downtime (h)": ["3 MW"]}, "does not suit"),
        ({"Price": ["#DIV/0!"]}, "is not a number"),
        ({"MTBF (starts)": [300]}, "is in starts"),
        ({"MTBF (h)": [0]}, "above zero"),
        ({"Probability (%)": [120]}, "above 100%"),
        ({"Probability": [0.1, 0.2, 3]}, "row 3: '3' in 'Probability' is above 1"),
        ({"Trend": [0.1]}, "per month"),
        ({"Alert": ["7 mm/s"], "Reading": ["0.2 in/s"]}, "not in the unit"),
    ],
)
def test_bad_cells_are_refused(columns, problem):
    with pytest.raises(InputError, match=problem):
        with_columns(columns)


def test_a_sheet_without_severity_or_parts_is_refused():
    with pytest.raises(InputError, match="--column severity="):
        read_fmea(pd.DataFrame({"Part": ["A"], "O": [3]}))
    with pytest.raises(InputError, match="--column part="):
        read_fmea(pd.DataFrame({"Mode": ["A"], "S": [3]}))


def test_an_aiag_form(text_file):
    fmea = read_fmea(
        text_file(
            "Item / Function,Potential Failure Mode,Potential Effect(s) of Failure,Sev,Class,"
            "Potential Cause(s)/Mechanism(s) of Failure,Occur,Current Design Controls Detection,Detec,R.P.N.,"
            "Recommended Action(s),Responsibility & Target Date,Actions Taken,Sev,Occ,Det,R.P.N.\n"
            "Door,Corrodes,Rust,7,,Thin wax,6,Test T-118,7,294,Add a test,Body,Done,7,2,2,28"
        )
    )
    roles = ["part", "effect", "cause", "task", "severity", "occurrence", "detection"]
    assert fmea.modes.loc[0, roles].tolist() == ["Door", "Rust", "Thin wax", "Add a test", 7, 6, 7]
    assert not fmea.warnings


def test_the_modes_can_be_read_again():
    first = with_columns({"O": [3, 8], "Spares (k$)": [1, 2], "Production loss ($)": [5, 6]}).modes
    roles = ["part", "mode", "severity", "occurrence", "fixed_cost", "production_loss"]
    pd.testing.assert_frame_equal(read_fmea(first[roles]).modes, first)


@pytest.mark.parametrize(
    ("header", "cell", "role", "value"),
    [
        ("Production loss (MWh/day)", 4800, "lost_mw", 200),
        ("Price (p/kWh)", 8, "price", 80),
        ("Failure rate (10-6/h)", 5, "rate", 5e-6),
        ("Probability (per 1.5 years)", 0.2, "probability", 1 - 0.8 ** (1 / 1.5)),
        ("Failure rate (failures per 1000 operating hours)", 2, "rate", 2e-3),
    ],
)
def test_less_usual_units_are_converted(header, cell, role, value):
    fmea = with_columns({header: [cell]})
    assert fmea.modes[role][0] == pytest.approx(value) and not said(fmea.warnings, "known unit")


@pytest.mark.parametrize("header", ["Production loss (t/h)", "Downtime cost ($/shift)", "Spares ($ mil)"])
def test_an_unknown_unit_in_a_header_is_refused(header):
    with pytest.raises(InputError, match=r"is not a known unit|could be in MW"):
        with_columns({header: [2]})


def test_a_doubtful_word_in_a_header_is_named():
    assert said(with_columns({"Downtime (shifts)": [2]}).warnings, "'shifts' in 'Downtime (shifts)'")
    assert said(with_columns({"Trend (% per month)": [2]}).warnings, "points of the reading")
