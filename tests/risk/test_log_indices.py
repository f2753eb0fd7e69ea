"""Indices from an outage log, against the GADS cases, sums by hand, a slow twin and public data."""

import io

import index_twin as twin
import numpy as np
import pandas as pd
import pytest

from ppl_maint import InputError, events, indices

JANUARY = {"from_": "2023-01-01", "to": "2023-01-11"}  # 240 h


def log(header, *rows):
    return pd.read_csv(io.StringIO("\n".join([header, *rows])))


def hourly(header, *rows):
    """With start and end in hours from the start of 2023."""
    frame, origin = log(header, *rows), pd.Timestamp("2023")
    return frame.assign(**{edge: origin + pd.to_timedelta(frame[edge], "h") for edge in ("start", "end")})


def gads(*rows):
    cells = [row.split() for row in rows]
    text = [f"{c[0]},2023-{c[1]} {c[2]},2023-{c[3]} {c[4]},{c[5]},600,{''.join(c[6:])}" for c in cells]
    return log("Event type,Start,End,NAC,NMC,Dominant", *text)


def fleet(source, **options):
    return indices(source, **options).to_dict()["fleet"]


def said(result, words):
    return [text for text in (*result.notes, *result.warnings) if words in text]


CASE_3C = ("PD 01-13 08:00 01-13 13:00 550", "D1 01-13 10:00 01-14 20:00 350")
# Where the case has two forced deratings, the second is given as D4, so that each is seen by itself.
APPENDIX_G = {
    "2": (["D4 01-10 08:00 01-11 16:00 200"], {"emdh": 21.33}),
    "3A": (
        ["D1 03-09 08:45 03-09 18:00 525", "D4 03-09 10:00 03-09 11:00 450"],
        {"efdh": 1.16, "emdh": 0.13},
    ),
    "3B": (
        ["D4 07-03 14:30 07-23 11:45 575", "D1 07-19 11:15 07-19 12:00 360 D"],
        {"emdh": 19.85, "efdh": 0.3},
    ),
    "3B, not dominant": (
        ["D4 07-03 14:30 07-23 11:45 575", "D1 07-19 11:15 07-19 12:00 360"],
        {"emdh": 19.89, "efdh": 0.27},
    ),
    "3C": (CASE_3C, {"epdh": 0.42, "efdh": 11.33}),
    "3D": (
        ["D1 03-10 06:30 03-10 10:30 500", "D4 03-10 07:45 03-10 19:30 360 D"],
        {"efdh": 0.21, "emdh": 4.7},
    ),
    "4": (["D1 04-10 06:30 04-10 19:00 300 D", "D4 04-10 08:30 04-10 15:45 500"], {"efdh": 6.25, "emdh": 0}),
    "5": (["RS 05-31 19:30 06-03 08:30 600", "D4 06-01 08:00 06-02 15:30 400"], {"emdh": 10.5, "rsh": 61}),
    "6A": (["D1 02-27 09:45 03-04 18:30 500", "U1 03-02 01:15 03-05 09:22 0"], {"efdh": 10.58, "foh": 80.12}),
    "6B": (["D1 05-18 09:45 05-25 14:30 500", "U1 05-20 18:45 05-24 02:42 0"], {"efdh": 15.47, "foh": 79.95}),
}


@pytest.mark.parametrize("case", APPENDIX_G)
def test_deratings_match_gads_appendix_g(case):
    rows, published = APPENDIX_G[case]
    ours = fleet(gads(*rows), from_="2023", to="2024")
    assert {name: ours[name] for name in published} == pytest.approx(published, abs=0.005001)
    lost = sum(hours for name, hours in published.items() if name != "rsh")
    assert ours["eaf"] == pytest.approx(1 - lost / 8760, abs=0.011 / 8760)


@pytest.mark.parametrize(("case", "total"), [("3A", 1.28125), ("3D", 4.908333), ("4", 6.25)])
def test_cases_of_two_forced_deratings_as_published(case, total):
    rows = [row.replace("D4", "D1") for row in APPENDIX_G[case][0]]
    assert fleet(gads(*rows))["efdh"] == pytest.approx(total)


@pytest.mark.parametrize(("overlap", "rule", "left"), [(None, "gads", 400), ("least", "least", 350)])
def test_a_derating_that_ended_before_the_window_still_sizes_the_next(overlap, rule, left):
    result = indices(gads(*CASE_3C), from_="2023-01-14", to="2023-01-14 20:00", overlap=overlap)
    assert (result.overlap, result.to_dict()["fleet"]["eaf"]) == (rule, pytest.approx(left / 600))


@pytest.mark.parametrize("rule", ["gads", "least", "add"])
@pytest.mark.parametrize("seed", range(3))
def test_random_logs_match_the_count_by_minutes(rule, seed):
    rows = twin.random_log(np.random.default_rng(seed))
    end = twin.ORIGIN + pd.Timedelta(minutes=twin.MINUTES)
    result = indices(twin.as_frame(rows), from_=twin.ORIGIN, to=end, every="month", overlap=rule)
    ours = result.periods().set_index(["unit", "period"])
    names = [
        *twin.FULL.values(),
        *twin.PARTIAL.values(),
        "sh",
        "efdhrs",
        "esedh",
        "starts",
        "attempted_starts",
    ]
    for unit in "AB":
        for period, span in {"2023-01": (0, 2880), "2023-02": (2880, twin.MINUTES)}.items():
            counted = twin.count_hours([row for row in rows if row["unit"] == unit], rule, *span)
            expected = {name: counted[name] for name in names}
            assert ours.loc[(unit, period), names].to_dict() == pytest.approx(expected, abs=1e-6)


PEAKER = ("P,RS,0,100,", "P,SF,100,110,", "P,RS,130,200,", "P,U1,220,230,", "P,D1,90,120,50", "P,MO,235,240,")


def test_every_index_of_a_peaker_by_hand():
    ours = fleet(hourly("unit,type,start,end,NAC", *PEAKER), capacity=100, **JANUARY)
    sh, rsh, foh, efdh, efdhrs = 45, 170, 20, 10, 5
    f = (2 / foh + 4 / rsh) / (2 / foh + 4 / rsh + 3 / sh)  # 2 failures, 3 starts, 4 attempts
    expected = {"af": 215 / 240, "eaf": 205 / 240, "sf": sh / 240, "for": foh / 65, "mtbf": 22.5, "mttr": 10}
    expected |= {"efor": (foh + efdh) / (65 + efdhrs), "eford": (f * foh + efdh - efdhrs) / (sh + f * foh)}
    expected |= {"moh": 5, "poh": 0, "starts": 3, "attempted_starts": 4}
    assert {name: ours[name] for name in expected} == pytest.approx(expected)


def test_the_fleet_weights_terms_and_does_not_average_rates():
    rows = hourly("unit,type,start,end,NAC", *PEAKER, "B,U1,0,24,")
    result = indices(rows, capacity={"p": 100, "B": 300}, **JANUARY).to_dict()
    assert result["fleet"]["for"] == pytest.approx((100 * 20 + 300 * 24) / (100 * 65 + 300 * 240))
    assert result["fleet"]["eaf"] == pytest.approx((100 * 205 + 300 * 216) / (400 * 240))
    assert result["units"]["B"]["eford"] == result["units"]["B"]["efor"] == pytest.approx(0.1)


def test_without_reserve_shutdowns_the_assumption_is_stated_and_eford_left_out():
    result = indices(hourly("unit,type,start,end", "A,forced,0,24", "B,planned,0,48"), **JANUARY)
    ours = result.to_dict()["fleet"]
    assert (ours["eford"], ours["starts"], ours["sf"], ours["af"]) == (None, None, 0.85, 0.85)
    assert said(result, "no reserve shutdowns") and said(result, "count equally")


def test_mw_lost_add_across_outages_but_not_within_one():
    rows = ("forced,0,10,30,a", "forced,5,10,40,a", "forced,0,10,20,b", "planned,8,10,90,c")
    table = hourly("type,start,end,MW lost,outage id", *rows)
    result = indices(table, capacity=100, **JANUARY)
    ours = result.to_dict()["fleet"]
    assert (result.overlap, ours["af"], ours["efdh"], ours["epdh"]) == ("add", 1, 5.5, 0.8)
    assert not result.warnings
    with pytest.raises(InputError, match="the log itself"):
        indices(events(table), capacity=100)


def test_each_hour_counts_once_and_forced_hours_agree_with_events():
    rows = (
        "pump,forced,10,30",
        "fan,forced,20,40",
        "x,planned,0,50",
        "x,mothballed,200,",
        "fan,forced,210,215",
    )
    read = events(hourly("component,type,start,end", *rows), **JANUARY)
    result = indices(read)
    ours = result.to_dict()["fleet"]
    assert [ours[name] for name in ("ph", "foh", "poh", "failures")] == [200, 30, 20, 1]
    assert read.forced_hours == 30 + 5  # the five are inactive
    assert said(result, "overlap for 30.0 h") and said(result, "40.0 inactive hours")


def test_an_extension_takes_the_class_of_its_parent():
    rows = ("MO,0,10", "SE,10,12", "PO,20,30", "SE,30,35", "ME,50,51")
    ours = fleet(hourly("type,start,end", *rows), from_="2023-01-01 11:00", to="2023-01-11")
    assert (ours["moh"], ours["poh"]) == (2, 15)


def test_months_follow_the_clock_of_the_timezone():
    rows = log("type,start,end", "forced,2023-03-31T21:00Z,2023-04-01T01:00Z")
    read = events(rows, from_="2023-03", to="2023-05", timezone="Europe/Paris")
    periods = indices(read, every="month").to_dict()["periods"]
    figures = [(each["period"], *map(each["fleet"].get, ("ph", "foh", "failures"))) for each in periods]
    assert figures == [("2023-03", 743, 1, 1), ("2023-04", 720, 3, 0)]
    assert periods[1]["from"] == "2023-03-31T22:00:00Z"


def test_units_that_are_quiet_resized_or_of_unknown_capacity():
    rows = ("A,forced,0,24,100,50", "A,forced,120,144,200,50", "B,forced,900,901,50,0", "C,forced,0,120,,0")
    table = hourly("unit,type,start,end,capacity,available", *rows, "D,NC,0,1,40,40")
    result = indices(table, **JANUARY)
    units = result.summary().set_index("unit")
    assert units["capacity"].drop("C").tolist() == [150, 50, 40, 240]
    assert units["eaf"].tolist() == pytest.approx([210 / 240, 1, 0.5, 1, 1 - 150 * 30 / 240 / 240])
    assert said(result, "no capacity: 'C'") and said(result, "no row for 2 units") and said(result, "varies")
    assert said(result, "'A' differs by more than half")


def test_per_cent_needs_no_capacity_and_is_not_taken_for_one():
    table = hourly("unit,type,start,end,Available %", "A,forced,0,24,50", "B,forced,0,48,0")
    assert fleet(table, **JANUARY)["capacity"] is None
    assert fleet(table, capacity={"A": 300, "B": 100}, **JANUARY)["eaf"] == pytest.approx(1 - 0.35 / 4)


def test_deratings_of_unknown_size_are_never_silent():
    rows = ("A,D1,0,24,", "B,D1,0,24,50", "B,D1,30,40,", "B,D1,10,20,80")
    result = indices(hourly("unit,type,start,end,NAC", *rows), capacity=100, **JANUARY)
    units = result.to_dict()["units"]
    assert (units["A"]["af"], units["A"]["eaf"], units["B"]["eaf"]) == (1, None, 0.95)
    assert (
        said(result, "left out for 'A'") and said(result, "row 3 has no MW") and said(result, "row 4 leaves")
    )


@pytest.mark.parametrize(("header", "cell"), [("Dominant", "perhaps"), ("NDC", "lots"), ("NDC", 700)])
def test_a_bad_detail_stops_the_indices_but_not_the_reading(header, cell):
    read = events(hourly(f"type,start,end,NMC,{header}", f"U1,0,5,600,{cell}"))
    assert (read.failures, set(read.columns)) == (1, {"type", "start", "end", "capacity"})
    with pytest.raises(InputError, match=f"row 1: '{cell}' in '{header}'"):
        indices(read)


def test_french_figures_for_2025(public_data):
    table = pd.read_parquet(public_data / "outages/entsoe_fr_outages.parquet")
    nuclear = table[table["fuel"].eq("Nuclear") & ~table["unit_name"].str.match("FESSENHEIM|FLAMANVILLE 3")]
    result = indices(nuclear, from_="2025", to="2026", every="month").to_dict()
    published = {
        "BELLEVILLE 1": (0.62733, 0.63724),
        "BLAYAIS 3": (0.92498, 0.93982),
        "BUGEY 2": (0.69991, 0.73807),
    }
    for name, figures in published.items():
        assert (result["units"][name]["eaf"], result["units"][name]["af"]) == pytest.approx(figures, abs=5e-6)
    assert (result["overlap"], len(result["units"]), len(result["periods"])) == ("least", 56, 12)
    assert result["fleet"]["eaf"] == pytest.approx(0.73208, abs=5e-6)


def test_caiso_forced_hours_and_failures(public_data):
    result = indices(public_data / "outages/caiso_2024_coastal_units.csv").to_dict()
    assert (result["overlap"], result["fleet"]["failures"]) == ("add", 112)
    assert result["fleet"]["foh"] == pytest.approx(27_503.6, abs=0.05)
