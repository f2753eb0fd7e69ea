"""Indices from a table of period hours, against Pariaman et al. and sums by hand."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from ppl_maint import InputError, indices
from ppl_maint.core.bundled import bundled

PAPER = bundled("pariaman-hours.csv")
PUBLISHED_EAF = [73.46, 66.85, 68.72, 83.27, 92.45, 89.32, 99.87]


def table(*lines):
    return pd.read_csv(io.StringIO("\n".join(lines)), dtype=str)


def mended():
    return pd.read_csv(PAPER).replace({"SH": {501.47: 5701.47}})


def test_the_papers_seven_years_and_both_means():
    result = indices(PAPER, change=2013).to_dict()
    assert [round(100 * each["fleet"]["eaf"], 2) for each in result["periods"]] == PUBLISHED_EAF
    means = [result["change"]["mean_of_periods"][side]["eaf"] for side in ("before", "after")]
    assert means == pytest.approx([0.769489, 0.945917], abs=5e-7)
    early = indices(PAPER, to=2013).to_dict()
    assert early["fleet"]["eaf"] == pytest.approx(0.769555, abs=5e-7)
    assert early["mean_of_periods"]["eaf"] == means[0]
    assert [early["fleet"][name] for name in ("eford", "mtbf", "mttr")] == [None] * 3


def test_the_misprinted_service_hours_of_2010_are_flagged():
    result = indices(PAPER)
    (flag,) = result.flags().itertuples()
    assert (flag.row, flag.period, flag.identity, flag.cell) == (4, "2010", "AH = SH + RSH", "sh")
    assert (flag.gap, flag.likely, flag.touches) == (pytest.approx(5200), 5701.47, ("sf", "for", "efor"))
    assert result.warnings == (flag.message,)
    assert indices(mended()).warnings == ()


def test_the_table_as_the_paper_lays_it_out(tmp_path):
    header, *rows = PAPER.read_text().replace(",", "\t").splitlines()
    lines = [
        "The availability before FDT performed",
        header,
        "\t(HOUR)",
        *rows[:5],
        "Average" + "\t" * 9 + "76.95%",
    ]
    (tmp_path / "table.tsv").write_text("\n".join(lines))
    result = indices(tmp_path / "table.tsv")
    assert result.to_dict()["mean_of_periods"]["eaf"] == pytest.approx(0.7695, abs=5e-5)
    assert len(result.warnings) == 1


@pytest.mark.parametrize(
    ("cell", "wrong", "right", "identities"),
    [
        ("RSH", 72.17, 27.17, ["AH = SH + RSH"]),
        ("FOH", 45.573, 455.73, ["PH = AH + POH + MOH + FOH"]),
        ("AH", 6000, 6430.59, ["AH = SH + RSH", "PH = AH + POH + MOH + FOH"]),
        ("PH", 8784, 8760, ["PH = AH + POH + MOH + FOH", "PH = calendar hours"]),
    ],
)
def test_the_wrong_cell_is_found(cell, wrong, right, identities):
    hours = mended().drop(columns="EAF")
    hours.loc[1, cell] = wrong
    flags = indices(hours).flags()
    assert flags["identity"].tolist() == identities
    assert (set(flags["cell"]), flags["likely"][0]) == ({cell.lower()}, pytest.approx(right, abs=0.011))


def test_no_cell_is_blamed_without_evidence_and_rounding_passes():
    result = indices(
        table("Year,SH,RSH,AH", "2021,5000,1000,7234.56", "2022,5000,1000,6000.02", "2023,5000,1000,6000.03")
    )
    assert result.flags()["period"].tolist() == ["2021", "2023"]
    assert "Either AH 7234.56 should be 6000 or SH 5000 should be 6234.56 or RSH" in result.warnings[0]


def test_a_stated_index_and_derated_hours_are_checked():
    flags = indices(
        table("Year,AH,EFDH,EAF", "2021,8760,876,0.9", "2022,8760,876,0.95", "2023,10,20,")
    ).flags()
    assert flags[["period", "identity"]].to_numpy().tolist() == [
        ["2022", "stated EAF"],
        ["2023", "derated hours <= AH"],
    ]


@pytest.mark.parametrize(
    "missing", ["SH", "RSH", "POH", "MOH", "FOH", "AH", "PH", "AH PH", "AH RSH", "PH MOH"]
)
def test_missing_columns_follow_from_the_identities(missing):
    whole, partial = (
        indices(hours).periods() for hours in (mended(), mended().drop(columns=missing.split()))
    )
    pd.testing.assert_frame_equal(partial, whole, atol=0.021, rtol=0, check_exact=False)
    assert partial["efor"].tolist() == pytest.approx(whole["efor"].tolist(), abs=1e-5)


#: How much of the forced, maintenance and planned hours each column holds.
OUTAGE_SUMS = {"FOH": (1, 0, 0), "MOH": (0, 1, 0), "POH": (0, 0, 1), "UOH": (1, 1, 0), "SOH": (0, 1, 1)}
DERATED_SUMS = dict(zip(("EFDH", "EMDH", "EPDH", "EUDH", "ESDH"), OUTAGE_SUMS.values(), strict=True))


def determining(sums, parts, *known):
    """Each choice of columns from which the three parts follow, by the rank of its equations."""
    for names in (each for count in range(2, 6) for each in combinations(sums, count)):
        if np.linalg.matrix_rank([*known, *(sums[name] for name in names)]) == 3:
            yield {name: np.dot(sums[name], parts) for name in names}


@pytest.mark.slow
@pytest.mark.parametrize("total", [{"PH": 8760, "AH": 8000}, {"SH": 8000, "RSH": 0}, {"UH": 760}])
def test_outage_subtotals_count_maintenance_once(total):
    for columns in determining(OUTAGE_SUMS, (160, 100, 500), (1, 1, 1)):
        result = indices(pd.DataFrame([{"Year": 2023} | total | columns]))
        ours = result.summary().loc[0, ["foh", "moh", "poh", "for"]].tolist()
        assert (ours, result.warnings) == (pytest.approx([160, 100, 500, 160 / 8160]), ()), columns
        assert "all taken as" not in " ".join(result.notes)


def test_derated_subtotals_count_maintenance_once():
    for columns in determining(DERATED_SUMS, (100, 200, 50)):
        result = indices(pd.DataFrame([{"Year": 2023, "AH": 8000, "FOH": 160} | columns]))
        ours = result.summary().loc[0, ["efdh", "emdh", "epdh", "eaf", "efor"]].tolist()
        assert (ours, result.warnings) == (pytest.approx([100, 200, 50, 7650 / 8760, 260 / 8160]), ()), (
            columns
        )
        assert "all taken as" not in " ".join(result.notes)


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("AH,EUDH,ESDH", "8000,300,250", "both EUDH and ESDH, and so count twice. Add a column of EMDH"),
        ("PH,UOH,SOH", "8760,260,600", "both UOH and SOH, and so count twice. Add a column of MOH"),
        ("AH,UOH", "8000,260", "Unplanned outage hours are all taken as forced"),
        ("AH,SOH", "8000,600", "Scheduled outage hours are all taken as planned"),
        ("AH,UOH,SOH", "8000,100,600", "PH = calendar hours does not hold"),
        ("AH,EUDH,EPDH,ESDH", "8000,100,50,250", "EUDH = EFDH + EMDH does not hold"),
        ("AH,EFDH,EUDH,EPDH,ESDH", "8000,100,300,50,99", "ESDH = EPDH + EMDH does not hold"),
    ],
)
def test_subtotals_that_leave_the_parts_open_or_disagree(header, row, words):
    result = indices(table(f"Year,{header}", f"2023,{row}"))
    assert words in " ".join(result.notes + result.warnings)


def joining_fleet(first_year):
    """A is always 80% available, and B 99%."""
    units = (("A", 100, 0.8, 2015), ("B", 400, 0.99, first_year))
    rows = [
        (unit, year, size, share * (8760 if year % 4 else 8784))
        for unit, size, share, first in units
        for year in range(first, 2023)
    ]
    return indices(pd.DataFrame(rows, columns=["Unit", "Year", "NMC", "AH"]), change=2019)


def test_a_unit_that_joins_is_no_improvement():
    result = joining_fleet(2019)
    figures = result.to_dict()
    assert [figures["change"]["fleet"]["af"][side] for side in ("before", "after")] == pytest.approx(
        [0.8] * 2
    )
    assert figures["change"]["mean_of_periods"]["after"]["af"] == pytest.approx(0.8)
    assert [each["fleet"]["capacity"] for each in figures["periods"]] == [100] * 4 + [500] * 4
    assert "only one side: 'B'" in result.warnings[0]
    early = joining_fleet(2018)
    assert early.to_dict()["change"]["fleet"]["af"]["change"] == pytest.approx(0, abs=1e-12)
    assert "same share on both" in " ".join(early.notes)


def test_each_period_is_weighted_by_its_own_capacity():
    rows = ("A,2022,100,8760,0", "A,2023,400,4380,4380", "B,2022,100,4380,4380", "B,2023,100,8760,0")
    figures = indices(table("Unit,Year,NMC,AH,FOH", *rows)).to_dict()
    fleets = [each["fleet"] for each in (*figures["periods"], figures)]
    assert [each["af"] for each in fleets] == pytest.approx([150 / 200, 300 / 500, 450 / 700])
    assert [each["capacity"] for each in fleets] == [200, 500, 350]


def test_what_cannot_be_known_is_left_out():
    result = indices(table("Year,Available hours", "2023,7884"))
    ours = result.to_dict()["fleet"]
    assert (ours["af"], ours["eaf"], ours["for"], ours["efor"]) == (0.9, 0.9, None, None)
    assert any("FOR, EFOR and EFORd are left out" in note for note in result.notes)


def test_long_headers_a_fleet_and_eford_by_hand():
    header = (
        "Unit,Month,Net maximum capacity (MW),Service hours,Reserve shutdown hours,Forced outage hours,"
        "Planned outage hours,Equivalent forced derated hours,"
        "Number of forced outages,Actual starts,Attempted starts"
    )
    rows = (
        "GT,2023-01,100,200,500,44,0,14,4,20,25",
        "ST,2023-01,300,700,0,20,24,0,1,2,2",
        "ST,2023-02,300,672,0,0,0,0,0,0,0",
    )
    result = indices(table(header, *rows), every="year").to_dict()
    f = (4 / 44 + 25 / 500) / (4 / 44 + 25 / 500 + 20 / 200)
    above, below = f * 44 + 14 * 200 / 700, 200 + f * 44
    assert result["units"]["GT"]["eford"] == pytest.approx(above / below)
    assert result["fleet"]["eford"] == pytest.approx((100 * above + 300 * 20) / (100 * below + 300 * 1392))
    assert (result["units"]["ST"]["mtbf"], result["units"]["GT"]["mttr"]) == (1372, 11)
    assert ([each["period"] for each in result["periods"]], result["warnings"]) == (["2023"], [])


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Month", "2024-01", "2024-02"),
        ("Month", "Jan-24", "Feb-24"),
        ("Period", "01/2024", "02/2024"),
        ("Month", "202401", "202402"),
        ("Month", "01/01/2024", "01/02/2024"),
        ("Date", "2024-01-31", "2024-02-29"),
        ("Year,Month", "2024,January", ",Février"),
        ("Year,Month", "2024,1", "2024,2"),
        ("From,To", "2024-01-01,2024-01-31", "2024-02-01,2024-02-29"),
        ("Start,End", "2024-01-01,2024-02-01", "2024-02-01,2024-03-01"),
    ],
)
def test_ways_to_write_a_month(header, first, second):
    periods = indices(table(f"{header},AH,FOH", f"{first},700,44", f"{second},690,6")).to_dict()["periods"]
    assert [(each["period"], each["fleet"]["ph"]) for each in periods] == [("2024-01", 744), ("2024-02", 696)]


@pytest.mark.parametrize(
    ("lines", "periods"),
    [
        (["Year,Quarter,AH", "2023,1,20", "2023,2,20"], {"2023Q1": 2160, "2023Q2": 2184}),
        (["Year,Period,AH", "2023,before,20", "2024,after,20"], {"2023": 8760, "2024": 8784}),
        (["Date,AH", "12/03/2023,20", "13/03/2023,20"], {"2023-03-12": 24, "2023-03-13": 24}),
        (["Unit,AH,PH", "A,5,10", "B,5,30", "Fleet,10,40"], {"1": 40}),
        (["Month,AH", "2023-01,20", "Total 2023,20"], {"2023-01": 744}),
    ],
)
def test_other_periods_and_rows_of_totals(lines, periods):
    found = indices(table(*lines)).to_dict()["periods"]
    assert {each["period"]: each["fleet"]["ph"] for each in found} == periods


def test_a_month_may_hold_a_clock_change():
    hours = table("Month,AH,PH", "2023-03,743,743", "2023-07,743,743", "2023-10,744,744")
    assert indices(hours).flags()["period"].tolist() == ["2023-07"]
    assert indices(hours, timezone="Europe/Paris").flags()["period"].tolist() == ["2023-07", "2023-10"]


def test_periods_that_are_only_labels():
    result = indices(table("Year,AH,PH", "2021/22,90,100", "2022/23,150,300")).to_dict()
    assert (result["fleet"]["af"], result["mean_of_periods"]["af"], result["window"]["to"]) == (
        0.6,
        0.7,
        None,
    )


@pytest.mark.parametrize(
    ("lines", "options", "words"),
    [
        (["Year,AH", "2023,1", "2023,2"], {}, "row 2: '2023' repeats"),
        (["Period,AH", "2023,1", "2023-02,2"], {}, "overlaps another period"),
        (["Year,AH", "2023,-1"], {}, "row 1: '-1' in 'AH' is below zero"),
        (["Year,AH", "2023,1", "2O24,1"], {}, "row 2: '2O24'"),
        (["Year,SH", "2023,1"], {}, "available hours are not given"),
        (["Year,AH", "2023,1"], {"from_": "2023-06"}, "cannot be divided"),
        (["Year,AH", "2023,1"], {"every": "month"}, "not within one month"),
        (["Year,AH", "2023,1"], {"change": "2024"}, "no period after"),
        (["Year,AH", "2023,1"], {"overlap": "gads"}, "Leave out --overlap"),
        (["Year,AH", "2023,1"], {"capacity": {"GT": 1}}, "no unit 'GT'"),
        (["Year,AH,PH", "FY23,1,2"], {"to": "2024"}, "have no dates"),
        (["Colour,Size", "red,1"], {}, "not recognised"),
    ],
)
def test_refusals(lines, options, words):
    with pytest.raises(InputError, match=words):
        indices(table(*lines), **options)
