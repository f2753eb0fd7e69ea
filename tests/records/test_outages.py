import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ppl_maint
from ppl_maint.analysis.events import events
from ppl_maint.core.errors import InputError

ORIGIN = pd.Timestamp("2024-01-01")


def at(hour):
    return None if hour is None else ORIGIN + pd.Timedelta(hours=hour)


def log_of(*spans, **columns):
    """A log from (start, end) in hours, with any other columns."""
    frame = pd.DataFrame([(at(start), at(end)) for start, end in spans], columns=["start", "end"])
    return frame.assign(**{"unit": "A", "type": "forced", **columns})


def runs_on_a_grid(spans):
    """The slow twin of merging: mark every half hour that a span covers, and read off the runs."""
    covered = {tick for start, end in spans for tick in range(2 * start, 2 * end + 1)}
    starts = sorted(tick // 2 for tick in covered if tick - 1 not in covered)
    ends = sorted(tick // 2 for tick in covered if tick + 1 not in covered)
    return list(zip(starts, ends, strict=True))


ROWS = st.tuples(
    st.sampled_from("AB"),
    st.sampled_from(["fan", "mill"]),
    st.sampled_from(["forced", "forced", "planned"]),
    st.integers(0, 24),
    st.none() | st.integers(0, 3) | st.integers(0, 9),
)


@pytest.mark.slow
@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(
    st.lists(ROWS, min_size=4, max_size=16, unique_by=lambda row: row[:4]),
    st.integers(0, 8),
    st.integers(12, 30),
)
def test_episodes_match_a_walk_along_the_clock(rows, first, last):
    rows = [(*row[:4], 99 if row[4] is None else row[3] + row[4]) for row in rows]
    units, components, kinds, starts, ends = zip(*rows, strict=True)
    spans = [(start, None if end == 99 else end) for start, end in zip(starts, ends, strict=True)]
    frame = log_of(*spans, unit=units, component=components, type=kinds)
    log = events(frame, from_=at(first), to=at(last), column={"end": "end"})

    def is_over(row):
        return row[4] == 99 and any(other[0] == row[0] and other[3] > row[3] for other in rows)

    def outlasts(row):
        known = [other[4] - other[3] for other in rows if other[4] != 99]
        return sum(map(is_over, rows)) >= len(known) or max(starts) - row[3] > max(known)

    if any(map(is_over, rows)):  # a blank end is then an unknown length, unless it is recent
        rows = [(*r[:4], r[3]) if is_over(r) or (r[4] == 99 and outlasts(r)) else r for r in rows]
    expected = [
        (*key, at(max(start, first)), at(min(end, last)), start < first, end > last)
        for key in {row[:3] for row in rows}
        for start, end in runs_on_a_grid(row[3:] for row in rows if row[:3] == key)
        if start < last and (end > first or (end == first and (*key, first, first) in rows))
    ]
    columns = ["unit", "component", "kind", "start", "end", "began_before", "open"]
    assert sorted(log.episodes[columns].itertuples(index=False, name=None)) == sorted(expected)
    down = {
        (row[0], hour)
        for row in rows
        if row[2] == "forced"
        for hour in range(*row[3:])
        if first <= hour < last
    }
    assert log.forced_hours == len(down)
    assert log.failures == sum(episode[2] == "forced" and not episode[5] for episode in expected)
    assert list(log.ledger["row"]) == list(range(1, len(rows) + 1))
    assert log.ledger["used"].sum() == log.episodes["rows"].sum() == len(log.entries)


def test_every_row_is_used_or_has_a_reason(text_file):
    path = text_file("""
        Unit,Start,End,Type,Capacity,Available
        A,2024-01-01,2024-01-02,forced,100,0
        A,2024-01-01,2024-01-02,Forced,100,0
        A,2024-01-05,2024-01-04,forced,100,0
        ,2024-01-06,2024-01-07,forced,100,0
        A,,2024-01-07,forced,100,0
        A,2024-01-08,2024-01-09,,100,0
        A,2024-01-10,2024-01-11,forced,100,100
        A,2024-01-12,2024-01-13,forced,100,-5
        B,2024-03-01,2024-03-02,forced,100,0
    """)
    log = events(path, to="2024-03-01")
    assert list(log.ledger["reason"]) == [
        *["", "duplicate", "ends before it starts", "no unit", "no start", "no type"],
        *["no capacity lost", "negative MW", "outside the window"],
    ]
    assert (log.failures, log.units) == (1, ("A", "B"))
    assert sum(warning.startswith("Set aside") for warning in log.warnings) == 5


@pytest.mark.parametrize(
    ("foot", "reason"), [("All units,Total,,48", "total"), ("Figures are provisional, and rounded", "note")]
)
def test_the_foot_of_a_log_is_not_a_unit(text_file, foot, reason):
    rows = "A,2024-01-01,2024-01-02,24\nA,2024-02-01,2024-02-02,24\n"
    log = events(text_file(f"Unit,Start,End,Hours\n{rows}{foot}"))
    assert (log.units, log.ledger["reason"].iloc[-1]) == (("A",), reason)


def test_a_failure_of_no_length_counts_even_at_the_last_moment():
    log = events(log_of((0, 2), (9, 9)))
    assert (log.failures, log.forced_hours) == (2, 2)


def test_a_blank_end_is_censored_unless_the_unit_stops_again():
    log = events(log_of((0, None), (5, 6), (8, 10), unit=["A", "B", "B"]))
    assert log.episodes.loc[0, ["hours", "open"]].tolist() == [10, True]
    assert not log.warnings
    over = events(log_of((0, None), (5, 6), (8, 10)))
    assert (over.failures, over.forced_hours, over.episodes["hours"].isna().sum()) == (3, 3, 1)
    assert "no end in row 1, though the event is over" in over.warnings[0]


def test_units_are_told_apart_by_id_and_shown_by_name():
    frame = log_of(
        *[(10 * row, 10 * row + 1) for row in range(5)],
        unit=["GT", "GT", "Main", "Main (old)", "Main"],
        unit_id=["11W-1", "11W-2", "11W-3", "11W-3", ""],
    )
    summary = events(frame).summary().set_index("unit")
    assert summary["failures"].to_dict() == {"GT (11W-1)": 1, "GT (11W-2)": 1, "Main": 3}
    assert len(events(frame, column={"unit": "unit"}).units) == 3


def test_short_ids_belong_to_their_plant():
    frame = log_of((0, 1), (0, 1), unit="Unit 1", unit_id=1, plant=["North", "South"])
    assert events(frame).units == ("North Unit 1", "South Unit 1")


def test_spellings_of_a_name_are_one_unit():
    names = ["Süd 11", "Süd 11", "SÜD  11", "Su\u0308d11", "Süd 1 1"]
    log = events(log_of(*[(10 * row, 10 * row + 1) for row in range(5)], unit=names))
    assert log.units == ("Süd 1 1", "Süd 11")
    assert "taken as one unit" in log.notes[0]


def test_an_unknown_type_is_never_guessed():
    frame = log_of((0, 1), (5, 7), (9, 12), type=["forced", "Tube leak", "Test"])
    with pytest.raises(InputError, match=r"row 2: 'Tube leak'.*'Test'.*--meaning"):
        events(frame)
    assert events(frame, meaning={"tube leak": "forced", "Test": "ignore"}).forced_hours == 3
    untyped = events(frame, column={"type": ""})
    assert untyped.forced_hours == 6
    assert "every row was taken as forced" in untyped.warnings[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"Status": ["planned", "forced"]},
        {"Planned?": ["yes", "no"]},
        {"is_forced": [False, True]},
        {"Remark": ["Planned", "Unplanned"], "Type": "Coal"},
    ],
)
def test_a_type_under_another_header(columns):
    log = events(log_of((0, 1), (5, 7)).drop(columns="type").assign(**columns))
    assert list(log.episodes["kind"]) == ["planned", "forced"]


def test_bare_mw_need_the_flag():
    frame = log_of((0, 1), (5, 7), capacity=100, MW=[100, 0])
    with pytest.raises(InputError, match=r"lost=MW.*available=MW"):
        events(frame)
    assert events(frame, column={"lost": "MW"}).forced_hours == 1
    assert events(frame, column={"available": "MW"}).forced_hours == 2


@pytest.mark.parametrize(
    "columns",
    [
        {"Capacity (MW)": 2, "Lost (kW)": [2000, 500]},
        {"Capacity": [2, None], "MW lost": ["2 MW", "500 kW"]},
        {"Capacity": 2, "Available (%)": ["0%", "75%"]},
        {"Capacity": 2, "Lost %": [1, 0.25]},
        {"Available": [0, 1.5], "Unavailable": [2, 0.5]},
    ],
)
def test_ways_to_give_the_mw(columns):
    entries = events(log_of((0, 1), (5, 7), **columns)).entries
    assert entries[["kind", "lost"]].to_numpy().tolist() == [["forced", 2], ["forced derating", 0.5]]


def test_mw_lost_without_a_capacity_is_a_warning():
    assert "no capacity to compare 'lost' with" in events(log_of((0, 1), (5, 7), lost=[100, 5])).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Unit,Start\nA,2024-01-01\n", "is empty. Give --from and a later --to"),
        ("Colour,Shape\nred,round\n", r"not recognised as an outage log\. Its columns are 'Colour', 'Shape'"),
        ("Start,End,Net MW\n2024-01-01,2024-01-02,5\n", "'Net MW' could be the MW lost"),
        ("hours,event\n5,failed\n", "looks like a life table"),
        ("Unit,Date,Hours\nA,2024-01-01,5\n", "length of an outage or the age at a failure"),
        ("Start,End,Status\n2024-01-01,2024-01-02,Parked\n", "'Parked' in 'Status' is not a known status"),
        ("Start,End\n2024-01-01,2024-01-02\n2024-02-01,soon\n", "row 3: 'soon' in 'End' is not a date"),
        ("Start,End\n2024-01-02,2024-01-01\n", r"no row that can be used \(ends before it starts: 1\)"),
    ],
)
def test_a_table_that_is_no_usable_log_is_named(text_file, text, message):
    with pytest.raises(InputError, match=message):
        events(text_file(text))


@pytest.mark.parametrize(("header", "units"), [("Machine", 2), ("Turbine no", 2), ("System", 1)])
def test_machines_beside_their_parts_are_units(header, units):
    times = {"Start": ["2024-01-01", "2024-02-01"], "End": ["2024-01-02", "2024-02-02"]}
    log = pd.DataFrame({header: ["A", "B"], "Part": "Seal", **times})
    assert len(ppl_maint.events(log).summary()) == units
